"""The options that an import cannot reproduce, and the values that no model can have. Each is named, with its line."""

from collections.abc import Iterator
from itertools import groupby

from bayescrab.inputs.importing.gmacs.reading.control import GIVEN_CURVE, Curve
from bayescrab.inputs.importing.gmacs.reading.folder import Model
from bayescrab.inputs.importing.gmacs.reading.parameters import BETA, GAMMA, LOGNORMAL, UNIFORM, Row, in_reading_order
from bayescrab.inputs.importing.gmacs.reading.stock_data import Row as DataRow

type Findings = Iterator[tuple[object, int, str]]  # whether it holds, the line, and what it is

_INITIAL = {1: "a fished equilibrium", 4: "unknown", 5: "an empty stock"}
_MATRICES = {2: "given with molting included", **dict.fromkeys((5, 6, 7), "von Bertalanffy")}
_CURVES = {1: "by class, then level", 4: "double normal", 7: "double normal with a flat top", 9: "a spline"}
_CURVES |= {12: "a spline with level ends", 13: "stacked logistic", 14: "ascending normal"}
_LATER_SWITCHES = ["Tanner crab's form of the recruit sizes (control 18)", "females that grow as males do (control 19)"]


def _general(model: Model) -> Findings:
    general, data, control = model.control.general, model.data, model.control
    state, first, last = general.initial_state, general.first_deviation, general.last_deviation
    yield state in _INITIAL, state.line, f"initial state {state} ({_INITIAL.get(state)})"
    yield state == 0 and data.sexes == 2, state.line, "an unfished initial state with two sexes"
    yield general.stock_recruit, general.stock_recruit.line, "a stock-recruit curve (Beverton-Holt)"
    yield general.male_weight != 1, general.male_weight_line, "a male weight in mature biomass other than 1"
    is_all = (first or data.first_year, last) == (data.first_year, data.last_year)
    yield not is_all, last.line, "a run of recruitment deviations that is not all the model's years"
    yield not model.vector.recruitment[0].phase, general.recruitment_phase.line, "fixing the recruitment deviations"
    molt = general.terminal_molt
    yield molt != data.maturities - 1, molt.line, f"terminal molt {molt} with {data.maturities} maturity states"
    for switch, option in zip(general.later_switches, _LATER_SWITCHES):
        yield switch, switch.line, option
    sigma = control.core[3 + 2 * data.sexes]
    yield sigma.phase, sigma.line, "an estimated sigmaR"
    for row in control.core:
        yield row.group, row.line, "a time block on a core parameter"
    yield control.functional_maturity, control.functional_maturity.line, "functional maturity"
    if state == 0 or model.projection.tier == 3:  # GMACS runs these years, where we solve for their end
        lowest = min(abs(own.rows[0].start) for own in control.mortality if own.rows and not own.relative_to)
        years = general.equilibrium_years
        yield lowest * years < 11.5, years.line, f"an equilibrium run of {years} years, which is too few to settle,"


def _life(model: Model) -> Findings:
    for sex in model.control.growth:
        yield sex.matrix in _MATRICES, sex.matrix.line, f"growth matrix {sex.matrix} ({_MATRICES.get(sex.matrix)})"
        yield sex.matrix != 1 and sex.increment not in (1, 3, 4), sex.increment.line, f"increment model {sex.increment}"
        yield sex.molt in (0, 3), sex.molt.line, f"molting code {sex.molt} (given, or free by class)"
        if sex.maturing is not None:
            yield sex.maturing, sex.maturing.line, f"maturing code {sex.maturing} (anything but a given table)"
    states = model.control.mortality
    for at, own in enumerate(states):
        yield own.spline, own.spline.line, "a spline in M"
        yield own.link, own.link.line, "a covariate link on M"
        yield own.walk, own.walk.line, "a random walk in M"
        for other in (own.relative_to, own.copies, own.follows):
            yield other > at, other.line, "an M that depends on its own row or a later one"
        if not own.copies:
            yield own.breaks and own.relative_to, own.break_count.line, "a size break in a relative M"
            has_breaks = own.follows and (own.breaks or states[own.follows - 1].breaks or own.blocks)
            yield has_breaks, own.follows.line, "copying M's changes along with size breaks or blocks of its own"
            yield sorted(set(own.breaks)) != own.breaks, own.break_count.line, "a list of size breaks in M out of order"
    for own in (own for own in states if own.relative_to and not own.copies):
        yield states[own.relative_to - 1].copies, own.relative_to.line, "an M that is relative to a copy"


def _curve(curve: Curve, others: list[Curve], bins: int) -> Findings:
    yield curve.kind in _CURVES, curve.kind.line, f"selectivity type {curve.kind} ({_CURVES.get(curve.kind)})"
    yield curve.rows and curve.has_maximum, curve.has_maximum.line, "an estimated maximum of retention"
    is_scaled_inside = curve.rows and not curve.scaled and curve.scaled_at not in (0, bins)
    yield is_scaled_inside, curve.scaled_at.line, "scaling selectivity at a chosen class"
    yield curve.kind == 8 and curve.extra > bins, curve.kind.line, "more free classes than there are classes"
    yield (
        curve.within and others[curve.within - 1].within,
        curve.within.line,
        "a fleet within one that is itself within",
    )
    yield curve.kind < 0 and others[-curve.kind - 1].kind < 0, curve.kind.line, "a copy of a copy of a curve"


def _fitting(model: Model) -> Findings:
    control = model.control
    for table in (control.selectivity, control.retention):
        for x, curves in enumerate(table):
            for curve in (curve for curve in curves if curve.by_sex or not x):
                yield from _curve(curve, curves, len(model.data.edges) - 1)
    for index, extra in zip(control.indices, control.extra_cvs):
        yield index.analytic, index.line, "an analytic q"
        yield index.precision != 1, index.line, "an index lambda other than 1"
        yield extra.group, extra.group.line, "a change in an extra CV over time"
        yield (
            extra.row and extra.row.phase and extra.row.prior,
            extra.copies.line,
            "a prior on an extra CV, but uniform,",
        )
        for what, own, series in (
            ("q", index.q, [i.q for i in control.indices]),
            ("extra CV", extra, control.extra_cvs),
        ):
            yield own.link, own.link.line, f"a covariate link on a {what}"
            yield own.walk, own.walk.line, f"a random walk in a {what}"
            yield own.copies and series[own.copies - 1].copies, own.copies.line, f"a copy of a copy of a {what}"
    groups = [list(own) for _, own in groupby(control.frames, lambda frame: frame.group)]
    for at, (*_, frame) in enumerate(groups):
        yield frame.likelihood not in (1, 2, 6), frame.likelihood.line, f"composition likelihood {frame.likelihood}"
        yield (
            any(own[0].group == frame.group for own in groups[:at]),
            frame.group.line,
            "a group of frames that lie apart",
        )
        multiplier = model.vector.log_multipliers[frame.group - 1]
        is_free = multiplier.phase and frame.likelihood != 6
        yield is_free, multiplier.line, "an estimated sample-size multiplier, but for likelihood 6,"
    for frame in control.frames:
        yield frame.compressed, frame.compressed.line, "tail compression"


def _rows(model: Model) -> Findings:
    for row in model.vector.with_priors:
        yield row.link, row.line, "a covariate link"
        yield row.walk, row.line, "a random walk in a parameter"
        yield row.is_relative, row.line, "a block value that is relative to the base"
        yield row.phase and row.prior in (BETA, GAMMA), row.line, "a beta or gamma prior on an estimated parameter"


def _data(model: Model) -> Findings:
    data, frames = model.data, model.control.frames
    yield data.shells == data.maturities == 2, data.states_line, "two shell states along with two maturity states"
    for kind in data.season_types:
        yield kind != 1, kind.line, f"season type {kind} ({'an exploitation rate' if kind else 'a pulse'})"
    yield data.effort_method, data.effort_method.line, "effort method 1 (averaged)"
    yield data.maturity, next((row["line"] for row in data.maturity), 0), "fitting male maturity data"
    kind = data.growth_kind
    yield kind == 2 and data.growth, kind.line, "growth data of kind 2 (tags by size)"
    yield kind == 3 and data.growth and data.maturities == 2, kind.line, "tag data with a terminal molt"
    for row in (row for row in data.index if data.first_year <= row["year"] <= data.last_year + 1):
        line, is_late = row["line"], row["year"] > data.last_year
        yield row["sex"] == "both", line, "an index of both sexes, which does not work in GMACS,"
        yield row["maturity"] == "immature" and data.maturities == 1, line, "an immature index with one maturity state"
        yield model.control.layout >= 3 and row["q_id"] != row["frame"] + 1, line, "a q number that is not the series'"
        yield (
            is_late and (row["timing"] or row["season"] > 1),
            line,
            "an index after the start of the year after the last",
        )
    for row in (row for row in data.composition if data.first_year <= row["year"] <= data.last_year + 1):
        line, is_late = row["line"], row["year"] > data.last_year
        yield (
            is_late and (frames[row["frame"]].predicted_as == 1 or row["season"] > 1),
            line,
            ("a composition that needs the mortality of the year after the last"),
        )
        yield (
            row["shell"] == "old" and data.shells == data.maturities == 1,
            line,
            "an old-shell row with one shell state",
        )


def _advice(model: Model) -> Findings:
    tier = model.projection.tier
    yield tier not in (3, 4), tier.line, f"Tier {tier}"


def _bad_parameter(row: Row) -> str:
    if not row.lower < row.upper or (row.logged and row.lower < 0):
        return "an estimated parameter's lower bound must be below its upper one, and above 0 if it is logged"
    if row.prior != UNIFORM and (row.p2 <= 0 or (row.prior == LOGNORMAL and (row.p1 <= 0 or row.upper <= 0))):
        return "a prior's SD must be above 0, and so must a lognormal's median"
    return ""


def _bad_row(model: Model, kind: str, row: DataRow) -> str:
    is_inside = model.data.first_year <= row["year"] <= model.data.last_year + (kind != "catch")
    if row["sex"] == "female" and model.data.sexes == 1:
        return "this row is of females, and the model has one sex"
    if kind == "composition":
        return "a count or a sample size is negative" * (min(*row["bins"], row["sample_size"]) < 0)
    if min(row["obs"], row["cv"], row.get("effort", 0), row.get("mult", 0), row.get("timing", 0)) < 0:
        return "a value is negative"
    if kind == "index":
        if not 1 <= row["q_id"] <= model.data.index_series:
            return f"there are {model.data.index_series} index series, so {row['q_id']} is not one"
        return "an index of 0 has no log" * (is_inside and row["obs"] == 0)
    if not 0 <= row["discard_mortality"] <= 1:
        return "discard mortality must be from 0 to 1"
    return "a catch's CV must be above 0" * (row["cv"] == 0 and model.control.weights.catches[row["frame"]] != 0)


def _impossible(model: Model) -> Iterator[tuple[str, int, str]]:
    data, control, prj = model.data, model.control, model.projection
    for row in (row for row in model.vector.rows if row.phase):
        yield "ctl", row.line, _bad_parameter(row)
    general, weights = control.general, control.weights
    classes = data.sexes * data.maturities * data.shells * (len(data.edges) - 1)
    is_outside = general.initial_state == 3 and not 1 <= general.reference_class <= classes
    yield "ctl", general.reference_class.line, f"the reference class must be from 1 to {classes}" * is_outside
    every = [
        weights.growth,
        *weights.catches,
        *weights.penalties.values(),
        *(x for row in weights.fishing for x in row),
    ]
    yield "ctl", weights.line, "a weight from here on is negative" * (min(every) < 0)
    for kind in ("catch", "index", "composition"):
        for row in getattr(data, kind):
            yield "dat", row["line"], _bad_row(model, kind, row)
    for what, years in prj.years.items():
        last = data.last_year + (what == "selectivity")
        if what != "the sex ratio" and not (years and data.first_year <= years[0] and years[-1] <= last):
            yield "prj", prj.lines[what], f"the years for {what} must run forwards, from {data.first_year} to {last}"
    fished = {row["fleet"] for row in data.catch}
    if not any(fleet in fished for fleet, is_fixed in zip(data.fleets, prj.is_fixed) if not is_fixed):
        yield "prj", prj.is_fixed[0].line, "no fleet that has a catch is marked 0, as directed. The OFL needs one"
    for curve in (curve for table in (control.selectivity, control.retention) for sex in table for curve in sex):
        if curve.kind != GIVEN_CURVE and any(row.start <= 0 for row in in_reading_order(curve.rows)):
            yield (
                "ctl",
                curve.rows[0].line,
                "a value of this curve starts at or beyond its bounds, whose middle has no log",
            )


def check(model: Model) -> None:
    if peel := model.switches.peel:
        model.refuse("run", peel.line, f"a retrospective peel of {peel} (set it to 0, and use `bayescrab retro`)")
    if model.control.mortality[0].relative_to or model.control.mortality[0].copies:
        model.refuse("ctl", model.control.mortality[0].copies.line, "an M that depends on its own row or a later one")
    if not model.vector.recruitment:
        model.refuse("ctl", model.control.general.last_deviation.line, "a model with no recruitment deviations")
    checks = (("dat", _data), ("ctl", _rows), ("ctl", _general), ("ctl", _life), ("ctl", _fitting), ("prj", _advice))
    for file, findings in checks:
        for holds, line, option in findings(model):
            if holds:
                model.refuse(file, line, option)
    for file, line, fault in _impossible(model):
        if fault:
            model.fail(file, line, f"{fault}.")
