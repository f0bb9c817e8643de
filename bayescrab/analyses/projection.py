"""A fit's projections: every case under every strategy, on shared random numbers."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from bayescrab.advice import outlook, projection, recruitment
from bayescrab.assessments.specification import Specification
from bayescrab.inputs import priors
from bayescrab.inputs.errors import InputError
from bayescrab.inputs.settings import Case, Disease, Strategy
from bayescrab.inputs.years import format_years
from bayescrab.population.stock import Outcome, Stock
from bayescrab.system.progress import progress_bar

DEFAULT_STRATEGIES = {"No fishing": Strategy(kind="none")} | {
    f"{share:.0%} of the OFL rule": Strategy(kind="rule", value=share) for share in (0.5, 0.75, 1.0)
}
FAN = [0.05, 0.25, 0.5, 0.75, 0.95]


def _infect(spec: Specification, stock: Stock, diseases: list[Disease], rng: np.random.Generator) -> Stock:
    extra = np.zeros((len(stock.numbers), len(stock.sizes)))
    for disease in diseases:
        if (disease.min_size or disease.max_size) and not stock.sizes.any():
            spec.data.inputs.fail("a disease has sizes, but this model has none. Leave min_size and max_size out.")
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


@dataclass(frozen=True)
class World:
    """One case: where the stock starts, and the years that every strategy will meet."""

    stock: Stock
    past_mmb: np.ndarray
    manager: projection.Manager
    future: recruitment.Future
    errors: np.ndarray
    recruitment_years: list[int]

    def under(self, strategy: Strategy) -> projection.Paths:
        return projection.simulate(self.stock, self.past_mmb, strategy, self.manager, self.future, self.errors)


def world(spec: Specification, outcome: Outcome, quantities: dict[str, np.ndarray], case: Case, seed: int) -> World:
    if outcome.stock is None or outcome.recruits is None:
        raise InputError(
            f"{spec.settings.stock} cannot be projected: its model has no recruitment and catch. "
            "Use a mass balance, a catch-survey analysis or a size model."
        )
    settings, shape = spec.settings.projection, (len(outcome.recruits), spec.settings.projection.years)
    error_rng, recruit_rng, disease_rng = np.random.default_rng(seed).spawn(3)
    errors = recruitment.autocorrelated(error_rng, shape, settings.biomass_error, settings.biomass_error_rho)
    source = case.recruitment or settings.recruitment
    years = outlook.recruitment_years(spec, source)
    past, latest = outcome.recruits[:, [year - spec.years[1] for year in years]], outcome.recruits[:, -1].sum(axis=1)
    stock, f_msy, b_msy, history = outcome.stock, quantities["f_msy"], quantities["b_msy"], outcome.series["mmb"]

    # A survey-time Bmsy has an equivalent at mating, which is where the curve is stated.
    settled = stock.equilibrium(f_msy, past.mean(axis=1))
    at_mating = (
        b_msy if spec.settings.reference.equation == "projected" else b_msy * settled.mmb(f_msy) / settled.biomass()
    )
    future = recruitment.future(source, stock, past, latest, f_msy, at_mating, settings.years, recruit_rng)
    if future.curve and source.max_recruits:
        b_msy, at_mating = b_msy * future.curve.b_msy / at_mating, future.curve.b_msy
    if case.start:
        stock, history = settled.times(case.start * at_mating / settled.mmb(f_msy)), case.start * at_mating[:, None]
    manager = outlook.manager(spec, outcome, quantities | {"b_msy": b_msy})
    return World(_infect(spec, stock, case.disease, disease_rng), history, manager, future, errors, years)


def _digest(path: projection.Paths, beta: float, knows_retained: bool) -> dict[str, Any]:
    names = ["mmb", "biomass", "status", "catch", *["retained"] * knows_retained, "f"]
    return {
        "statistics": projection.statistics(path, beta),
        "fans": {name: np.quantile(getattr(path, name), FAN, axis=0).tolist() for name in names},
        "rebuilt_by": np.maximum.accumulate(path.status >= 1, axis=1).mean(axis=0).tolist(),
    }


def _later_periods(spec: Specification, years: list[int]) -> list[Case]:
    """The default years less their first third, and less their first two, if the user has not chosen among them."""
    settings = spec.settings.projection
    if settings.cases or settings.recruitment.years or settings.recruitment.model != "resample" or len(years) < 15:
        return []
    periods = [format_years(years[len(years) * thirds // 3 :]) for thirds in (1, 2)]
    return [Case(recruitment=settings.recruitment.model_copy(update={"years": period})) for period in periods]


def project(
    spec: Specification, outcome: Outcome, quantities: dict[str, np.ndarray], seed: int, progress: bool
) -> dict[str, Any]:
    settings, beta, runs = spec.settings.projection, spec.settings.reference.beta, []
    cases, strategies = settings.cases or {"base": Case()}, settings.strategies or DEFAULT_STRATEGIES
    with progress_bar(progress) as update:
        update("Projecting", 0)
        for case_name, case in cases.items():
            here = world(spec, outcome, quantities, case, seed)
            steepness = np.median(here.future.curve.steepness) if here.future.curve else np.nan
            assumed = {
                "steepness": float(steepness) if np.isfinite(steepness) else None,
                "recruitment_years": format_years(here.recruitment_years),
                "rho": float(np.median(here.future.rho)),
            }
            for name, strategy in strategies.items():
                path = _digest(
                    here.under(strategy), beta, knows_retained=outcome.has_fleets or outcome.split is not None
                )
                runs.append({"case": case_name, "strategy": name} | path | assumed)
                update("Projecting", len(runs) / (len(cases) * len(strategies)))
    name, strategy = next(iter(strategies.items()))
    others = [world(spec, outcome, quantities, case, seed) for case in _later_periods(spec, here.recruitment_years)]
    periods = [
        {
            "recruitment_years": format_years(other.recruitment_years),
            "strategy": name,
            "statistics": projection.statistics(other.under(strategy), beta),
        }
        for other in others
    ]
    return {"runs": runs, "other_periods": periods, "seed": seed, "settings": settings.model_dump(mode="json")}


def rests_on_recruitment_years(content: dict[str, Any]) -> bool:
    """Whether other years of recruitment change the median time to rebuild by half or more, or end it."""
    runs = [content["runs"][0], *content.get("other_periods", ())]
    waits = [run["statistics"]["years_to_rebuild"] or np.inf for run in runs]
    return bool(max(waits) >= max(1.5 * min(waits), min(waits) + 2) and np.isfinite(min(waits)))
