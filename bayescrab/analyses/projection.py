"""A fit's projections: every case under every strategy, on shared random numbers."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from bayescrab.advice import projection, recruitment
from bayescrab.assessments.base import Specification
from bayescrab.inputs import priors
from bayescrab.inputs.errors import InputError
from bayescrab.inputs.settings import Case, Disease, Strategy
from bayescrab.population.stock import Outcome, Stock
from bayescrab.progress import progress_bar

DEFAULT_STRATEGIES = {"No fishing": Strategy(kind="none")} | {
    f"{share:.0%} of the OFL rule": Strategy(kind="rule", value=share) for share in (0.5, 0.75, 1.0)
}
FAN = [0.05, 0.25, 0.5, 0.75, 0.95]


def _infect(spec: Specification, stock: Stock, diseases: list[Disease], rng: np.random.Generator) -> Stock:
    extra = np.zeros((len(stock.numbers), len(stock.sizes)))
    for disease in diseases:
        if (disease.min_size or disease.max_size) and not stock.sizes.any():
            spec.fail("a disease has sizes, but this model has none. Leave min_size and max_size out.")
        name, stated = ("prevalence", disease.prevalence) if disease.prevalence else ("rate", disease.rate)
        assert stated
        support = priors.PROPORTION if disease.prevalence else priors.POSITIVE
        default = priors.or_zero(priors.parameter(name, priors.fixed(0), support))
        prior = priors.resolve({name: default}, {name: [stated]}, f"{spec.origin}, in a disease")[name].priors[0]
        draws = (
            np.full(len(extra), prior.centre) if prior.fixed else prior.distribution().rvs(len(extra), random_state=rng)
        )
        affected = (stock.sizes >= disease.min_size) & (stock.sizes < (disease.max_size or np.inf))
        extra += np.outer(-np.log1p(-np.minimum(draws, 1 - 1e-12)) if disease.prevalence else draws, affected)
    return replace(stock, M=stock.M + extra[:, None, None]) if diseases else stock


def paths(
    spec: Specification, outcome: Outcome, quantities: dict[str, np.ndarray], seed: int
) -> Iterator[tuple[str, str, projection.Paths, recruitment.Curve | None]]:
    if outcome.stock is None or outcome.recruits is None:
        raise InputError(
            f"{spec.settings.stock} cannot be projected: its model has no recruitment and catch. "
            "Use a mass balance, a catch-survey analysis or a size model."
        )
    settings, draws = spec.settings.projection, len(outcome.recruits)
    for case_name, case in (settings.cases or {"base": Case()}).items():
        error_rng, recruit_rng, disease_rng = np.random.default_rng(seed).spawn(3)
        errors = recruitment.autocorrelated(
            error_rng, (draws, settings.years), settings.biomass_error, settings.biomass_error_rho
        )
        source = case.recruitment or settings.recruitment
        default = spec.reference_years() if spec.tier == 3 else spec.years[1:]
        years = (
            spec.years_among("projection.recruitment.years", source.years, spec.years[1:]) if source.years else default
        )
        past = outcome.recruits[:, [year - spec.years[1] for year in years]]
        stock, f_msy, b_msy, history = outcome.stock, quantities["f_msy"], quantities["b_msy"], outcome.series["mmb"]
        # A survey-time Bmsy has an equivalent at mating, which is where the curve is stated.
        at_mating = b_msy
        if spec.settings.reference.equation != "projected" or case.start:
            settled = stock.equilibrium(f_msy, past.mean(axis=1))
            if spec.settings.reference.equation != "projected":
                at_mating = b_msy * settled.mmb(f_msy) / settled.biomass()
        future = recruitment.future(source, stock, past, f_msy, at_mating, settings.years, recruit_rng)
        if future.curve and source.max_recruits:
            b_msy, at_mating = b_msy * future.curve.b_msy / at_mating, future.curve.b_msy
        if case.start:
            level = case.start * at_mating
            stock = replace(settled, numbers=settled.numbers * (level / settled.mmb(f_msy))[:, None, None, None])
            history = level[:, None]
        stock = _infect(spec, stock, case.disease, disease_rng)
        manager = projection.Manager(
            f_msy, b_msy, quantities["M"], spec.settings.reference, spec.bycatch_allowance(), spec.settings.unit
        )
        for name, strategy in (settings.strategies or DEFAULT_STRATEGIES).items():
            yield case_name, name, projection.simulate(stock, history, strategy, manager, future, errors), future.curve


def run(
    spec: Specification, outcome: Outcome, quantities: dict[str, np.ndarray], seed: int, progress: bool
) -> dict[str, Any]:
    settings, runs = spec.settings.projection, []
    total = max(len(settings.cases), 1) * len(settings.strategies or DEFAULT_STRATEGIES)
    with progress_bar(progress) as update:
        update("Projecting", 0)
        for case, strategy, path, curve in paths(spec, outcome, quantities, seed):
            fans = {
                name: np.quantile(getattr(path, name), FAN, axis=0).tolist()
                for name in ("mmb", "status", "catch", "retained", "f")
            }
            runs.append(
                {"case": case, "strategy": strategy, "statistics": projection.statistics(path), "fans": fans}
                | {"rebuilt_by": np.maximum.accumulate(path.status >= 1, axis=1).mean(axis=0).tolist()}
                | {"steepness": float(np.median(curve.steepness)) if curve else None}
            )
            update("Projecting", len(runs) / total)
    return {"runs": runs, "seed": seed, "settings": settings.model_dump(mode="json")}
