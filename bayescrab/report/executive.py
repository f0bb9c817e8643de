"""The executive summary of a SAFE chapter, written from the fit."""

import numpy as np

from bayescrab.advice import determinations
from bayescrab.advice.control_rule import status_quantity
from bayescrab.inputs.years import format_years
from bayescrab.report import advice, data, plan_team, status, stock
from bayescrab.report.finding import Finding, ForAuthor
from bayescrab.report.formatting import listing, number, with_interval
from bayescrab.report.labels import in_sentence, unit_name
from bayescrab.runs.run import Run


def _stock(run: Run) -> Finding:
    spec = run.spec
    areas = f" It has {len(spec.data.areas)} areas: {listing(spec.data.areas, 12)}." * (len(spec.data.areas) > 1)
    source = f" Source of the data: {spec.settings.source.removesuffix('.')}." * bool(spec.settings.source)
    sentence = f"{spec.settings.stock}. The assessment spans {format_years(spec.years)}.{areas}{source}"
    return Finding("Stock", "", sentence, body=[ForAuthor("the species, and the stock's boundaries.")])


def _catches(run: Run) -> Finding:
    spec, catches = run.spec, data.catches(run.spec)
    if catches.empty or not (catches["catch"] > 0).any():
        return Finding("Catches", "", "This assessment has no catches.")
    (name, unit), main = next(iter(catches.groupby(["series", "unit"], sort=False)))
    main = main.set_index("year")["catch"].dropna()
    sentence = "The catches are in the table."
    if len(main):
        sentence = (
            f"The main series, '{name}', peaked at {number(main.max())} {unit} in {spec.year_label(main.idxmax())}, "
            f"and was {number(main.iloc[-1])} in {spec.year_label(main.index[-1])}."
        )
    if closed := format_years(main.index[main == 0]):
        sentence += f" It was zero in {closed}."
    return Finding("Catches", "", sentence, see=["Figure catches", "Table catches"])


def _biomass(run: Run) -> Finding:
    spec, estimates = run.spec, run.estimates
    if not estimates.series:
        return Finding("Stock biomass", "", "A Tier 5 assessment does not estimate biomass.")
    sentence = stock.trend(run, stock.status_series(run))
    if "status" in estimates.quantities:
        name = status_quantity(spec.settings.reference)
        sentence += (
            f" For {spec.year_label(spec.years[-1])}{', if the OFL is taken,' * (name == 'mmb')} "
            f"{in_sentence(spec, name)} is {with_interval(estimates.quantities[name])} {unit_name(spec)}, which is "
            f"{with_interval(estimates.quantities['status'])} times Bmsy."
        )
    sentence += " Brackets hold 95% intervals."
    return Finding("Stock biomass", "", sentence, see=["Figure biomass", "Figure earlier-assessments", "Table series"])


def _recruitment(run: Run) -> Finding:
    if "recruits" not in run.estimates.series:
        return Finding("Recruitment", "", "This model does not estimate recruitment.")
    recruits, unit = stock.as_shown(run, "recruits")
    recent, years = min(5, recruits.shape[1] - 1), run.spec.years[1:]
    median, ratio = np.median(recruits, axis=0), recruits[:, -recent:].mean(axis=1) / recruits.mean(axis=1)
    sentence = (
        f"Recruitment was highest in {years[median.argmax()]}, at {number(median.max())} "
        f"{unit}. Its mean over {format_years(years[-recent:])} is {with_interval(ratio)} "
        "times its mean over all years."
    )
    return Finding("Recruitment", "", sentence, see=["Figure recruitment"])


def _performance(run: Run) -> Finding:
    spec = run.spec
    coming, last = spec.year_label(spec.years[-1]), spec.year_label(spec.years[-2])
    ours = f"The row for {coming} is this assessment's."
    if "status" in run.estimates.quantities:
        ours = f"The row for {coming}, and MSST and biomass in {last}, are this assessment's posterior medians."
    others = "The rest are adopted figures" + (
        ", as supplied." if "history" in spec.tables else ", which data.history can supply."
    )
    sentence = " ".join([*status.sentences(spec, run.estimates), ours, others])
    return Finding("Management performance", "", sentence, plan_team.status(run))


def _basis(run: Run) -> Finding:
    spec, quantities = run.spec, run.estimates.quantities
    sentence = f"The stock is in Tier {plan_team.level(run)}."
    if "status" in quantities:
        sentence += (
            f" Bmsy is {with_interval(quantities['b_msy'])} {unit_name(spec)}, Fmsy is "
            f"{with_interval(quantities['f_msy'])} a year, and F_OFL is {with_interval(quantities['f_ofl'])}."
        )
    else:
        sentence += f" The OFL rests on the mean catch of {format_years(spec.data.reference_years)}."
    tables = plan_team.basis(run)
    sentence += " Earlier years are shown where data.history gives their basis." * (len(tables[0].frame) == 1)
    return Finding("Basis for the OFL", "", sentence, tables)


def _density(run: Run) -> Finding:
    spec, quantities = run.spec, run.estimates.quantities
    low, high = np.quantile(quantities["ofl"], [0.025, 0.975])
    sentence = (
        f"The OFL for {spec.year_label(spec.years[-1])} is {number(run.estimates.central('ofl'))} {unit_name(spec)}, "
        f"with a 95% interval of {number(low)} to {number(high)}."
    )
    if "ofl_both_sexes" in quantities:
        sentence += f" That is for males. With females' losses it is {with_interval(quantities['ofl_both_sexes'])}."
    return Finding(
        "Probability density of the OFL", "", f"{sentence} {advice.coverage(run)}", plots=[advice.density(run)]
    )


def _abc(run: Run) -> Finding:
    rule, adopted = run.spec.settings.reference, determinations.adopted(run.spec, run.estimates)
    sentence = (
        f"The maximum ABC, at a P* of {rule.p_star}, is {number(adopted['max_abc'])} {unit_name(run.spec)}. With a "
        f"buffer of {rule.buffer:.0%} below the OFL, the ABC is {number(adopted['abc'])}."
    )
    body = [ForAuthor("the reasons for this buffer.")]
    return Finding("Basis for the ABC", "", sentence, [plan_team.buffers(run)], see=["Table risk"], body=body)


def summary(run: Run) -> list[Finding]:
    parts = [_stock(run), _catches(run), data.overview(run.spec), _biomass(run), _recruitment(run)]
    return parts + (
        [_performance(run), _basis(run), _density(run), _abc(run)] if "ofl" in run.estimates.quantities else []
    )
