"""Each "why they differ" in models/, tested by making the change that it names.

A row's expected value is the published figure, so "yes" means that the change closes the gap. A reason that claims
only a direction is held to that. One that says it is not tested, because what it needs is not printed, has no row.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

import bayescrab
from bayescrab.advice.estimates import advise
from bayescrab.inputs.documents import flatten
from bayescrab.report.provenance import look_up
from validation.comparison import FITTED_PRIORS, Row, above, below, near, within
from validation.papers import ST_MATTHEW_SELECTIVITY
from validation.posteriors import Fitter
from validation.structures import RESIDUAL_CHECKS

type Reasons = list[tuple[str, Row]]  # the published quantity that each row bears on

CLOSED = 0.05  # a gap this small is closed


def _edited(name: str, table: str, edit: Callable[[pd.DataFrame], pd.DataFrame], overrides: Any = None) -> Any:
    return bayescrab.load(name, overrides, data={table: edit(bayescrab.load(name).tables[table].rows)})


def _exact(name: str, years: list[int], overrides: Any = None) -> Any:
    """With these years' surveys all but free of error."""
    return _edited(
        name, "survey", lambda rows: rows.assign(cv=np.where(rows["year"].isin(years), 0.01, np.nan)), overrides
    )


def _closes(change: str, result: Any, *quantities: str, share: float = CLOSED, handed: str = "") -> Reasons:
    """`result` is a fit, or a specification for its point estimate."""
    spec, rows = getattr(result, "spec", result), []
    summary = bayescrab.point(spec) if result is spec else result.summary()
    for figure in (figure for figure in spec.settings.published if figure.quantity in quantities):
        found = look_up(spec, summary, figure)
        row = within(f"{change}: {figure.quantity}", figure.value, found if result is spec else found["median"], share)
        rows.append((figure.quantity, row.given(handed)))
    return rows


def _width(fit: Any, name: str) -> float:
    low, high = np.quantile(fit.estimates.quantities[name], [0.025, 0.975])
    return high / low


def tanner(fitter: Fitter) -> Reasons:
    base, early = fitter("tanner"), fitter("tanner-early", bayescrab.load("tanner", {"priors.early_survey_sd": 0.1}))
    safe = {"priors.M": 0.23, "priors.q": 1.0, "reference.b_msy": 83.8}
    as_safe = fitter("tanner-as-safe", _exact("tanner", [2010], safe))
    rounded = _edited("tanner", "bycatch", lambda rows: rows.assign(groundfish=0.52))
    change, handed = "M 0.23, q 1, Bmsy 83.8 and an exact 2010 survey", "M, q and Bmsy"
    return [
        (
            "b_msy",
            below(
                "early surveys with an SD of 0.1: Bmsy's upper limit over its lower",
                _width(early, "b_msy"),
                _width(base, "b_msy"),
            ),
        ),
        (
            "b_msy",
            below("early surveys with an SD of 0.1: b_msy", *(x.estimates.central("b_msy") for x in (early, base))),
        ),
        *_closes(change, as_safe, "mmb", "ofl", "ofl_both_sexes", handed=handed),
        *_closes(change, as_safe, "f_ofl", "retained", "directed_discard", share=0.1, handed=handed),
        *_closes("groundfish bycatch at its printed mean, point estimate", rounded, "females", share=0.01),
    ]


def pribilof_red_king(fitter: Fitter) -> Reasons:
    name = "pribilof-red-king"
    no_1999 = _edited(name, "survey", lambda rows: rows.assign(biomass=rows["biomass"].mask(rows["year"] == 1999)))
    b_msy = fitter(f"{name}-no-1999", no_1999).estimates.central("b_msy")
    long = {"sampler.draws": 10_000}  # by default, the median OFL's Monte Carlo error is as large as the criterion
    adopted = fitter(f"{name}-adopted", bayescrab.load(name, long | {"reference.b_msy": 8.44}))
    return [
        ("b_msy", above("without the survey of 1999: b_msy", b_msy, 8.44)),
        *_closes("Bmsy 8.44", adopted, "mmb", "f_ofl", "ofl", "legal_males", share=0.03, handed="Bmsy"),
    ]


def pribilof_blue_king(fitter: Fitter) -> Reasons:
    name = "pribilof-blue-king"
    peaks, last = (
        fitter(f"{name}-peaks", _exact(name, [1980, 1981, 1995])),
        fitter(f"{name}-last", _exact(name, [2010])),
    )
    printed_mean = bayescrab.load(name).tables["catch"].rows.query("1999 <= year <= 2005")["catch"].mean()
    return [
        ("b_msy", above("exact surveys in 1980-81 and 1995: b_msy", peaks.estimates.central("b_msy"), 9.28)),
        *_closes("an exact 2010 survey", last, "mmb", share=0.02),
        ("ofl", near("the mean of the printed bycatch", 0.0026, printed_mean, 0.00005)),
    ]


def tier_5(name: str) -> Callable[[Fitter], Reasons]:
    def reasons(fitter: Fitter) -> Reasons:
        rows = _closes("the plain average", bayescrab.load(name), "ofl" if name == "adak-red-king" else "retained")
        if name == "aleutian-golden-king":
            ofl = bayescrab.point(bayescrab.load(name, {"bycatch.rate": 0.2}))["advice"]["ofl"]
            rows.append(("ofl", near("a bycatch rate of 0.2: ofl", 11.0, ofl, 0.05)))
        if name == "pribilof-golden-king":
            ofl = bayescrab.point(_edited(name, "catch", lambda rows: rows.assign(retained=0.17)))["advice"]["ofl"]
            rows.append(("ofl", near("a retained catch of 0.17: ofl", 0.18, ofl, 0.005).given("the retained catch")))
        return rows

    return reasons


def st_matthew(fitter: Fitter) -> Reasons:
    name = "st-matthew"
    fixed = fitter(f"{name}-fixed", bayescrab.load(name, {"priors.M": 0.18, "priors.q": 1.0}))
    sharper = _edited(
        name, "index", lambda x: x.assign(cv=x["cv"].mask((x["year"] == 2010) & (x["fleet"] == "trawl_survey"), 0.1))
    )
    selective, base = bayescrab.load(name, ST_MATTHEW_SELECTIVITY), fitter(name)
    return [
        (
            "b_msy",
            below(
                "M 0.18 and q 1: b_msy", fixed.estimates.central("b_msy"), (6.861 + base.estimates.central("b_msy")) / 2
            ),
        ),
        *_closes("the SAFE's selectivities, point estimate", selective, "b_msy", handed="the survey's selectivities"),
        (
            "mmb",
            below(
                "a 2010 CV of 0.1: MMB's upper limit over its lower",
                _width(fitter(f"{name}-sharper", sharper), "mmb"),
                _width(base, "mmb"),
            ),
        ),
        *_closes("M 0.18 and q 1", fixed, "ofl", "retained", "directed_discard", handed="M and q"),
    ]


def st_matthew_legal(fitter: Fitter) -> Reasons:
    name = "st-matthew-legal"
    fixed = fitter(f"{name}-fixed", bayescrab.load(name, {"priors.q": 1.0, "priors.selectivity": 1.0}))
    return [("M", near("q and selectivity 1: M, to one printed SD", 0.294, fixed.estimates.central("M"), 0.051))]


def southeast_red_king(fitter: Fitter) -> Reasons:
    name = "southeast-red-king"
    constant = flatten(bayescrab.load(name).settings.scenarios["Constant M and q"])
    fixed = fitter(f"{name}-fixed", bayescrab.load(name, constant | {"priors.M": 0.32, "priors.selectivity": 1.0}))
    change, figures = "constant M and q, M 0.32 and selectivity 1", ("legal", "biomass", "expanded_biomass")
    failed = sum(fixed.summary()["checks"][check] != "pass" for check in RESIDUAL_CHECKS)
    return [
        *_closes(change, fixed, *figures, share=0.25, handed="M and selectivity"),
        ("legal", above(f"{change}: residual checks failed", failed, 0)),
    ]


def snow_crab(fitter: Fitter) -> Reasons:
    base, borrowed = (
        fitter("snow-crab"),
        [n for n, x in bayescrab.load("snow-crab").parameters.items() if x.priors[0].from_fit],
    )
    short = {"sampler.draws": 400}  # these need a median, and no more
    vague = fitter(
        "snow-crab-vague", bayescrab.load("snow-crab", short | {f"priors.{name}": None for name in borrowed})
    )
    low = fitter("snow-crab-low-m", bayescrab.load("snow-crab", short | {"priors.M": 0.23}))
    stock = base.outcome.stock.times(np.full(len(base.draws["M"]), 170 / base.estimates.central("biomass")))
    smaller = advise(base.spec, replace(base.outcome, stock=stock), brief=True)
    central = base.estimates.central
    return [
        ("M", below("vague priors: M", vague.estimates.central("M"), (0.23 + central("M")) / 2)),
        ("b_msy", above("M 0.23: b_msy", low.estimates.central("b_msy"), 1.1 * central("b_msy")).given(FITTED_PRIORS)),
        *_closes("vague priors", vague, "b_msy", share=0.1),
        ("f_msy", above("vague priors: f_msy", vague.estimates.central("f_msy"), 2 * central("f_msy"))),
        ("f_msy", below("M 0.23: f_msy", low.estimates.central("f_msy"), 0.9 * central("f_msy")).given(FITTED_PRIORS)),
        (
            "ofl",
            within("170 kt of mature males in 2010: ofl", 44.4, smaller.central("ofl"), 0.1).given(
                f"that biomass, and {FITTED_PRIORS}"
            ),
        ),
    ]


STOCKS: dict[str, Callable[[Fitter], Reasons]] = {
    "tanner": tanner,
    "pribilof-red-king": pribilof_red_king,
    "pribilof-blue-king": pribilof_blue_king,
    "st-matthew": st_matthew,
    "st-matthew-legal": st_matthew_legal,
    "southeast-red-king": southeast_red_king,
    "snow-crab": snow_crab,
} | {name: tier_5(name) for name in ("adak-red-king", "aleutian-golden-king", "pribilof-golden-king")}
STOCKS |= dict.fromkeys(("bristol-bay-red-king", "norton-sound-red-king"), lambda fitter: [])  # which claim no reason


def of_stock(name: str, fitter: Fitter) -> list[Row]:
    """Its rows, and one that fails for each reason that has none and does not say that it is untested."""
    found = STOCKS[name](fitter)
    claimed = {figure.quantity for figure in bayescrab.load(name).settings.published if "Not tested" not in figure.why}
    missing = [Row(quantity, "", "no test", "a test", False) for quantity in sorted(claimed - set(dict(found)))]
    return [replace(row, what=f"{name}, {row.what}") for row in [*(row for _, row in found), *missing]]


def tested(fitter: Fitter) -> list[Row]:
    return [row for name in STOCKS for row in of_stock(name, fitter)]
