"""The advice with and without recent surveys that caught nothing."""

import pandas as pd

from bayescrab.advice.estimates import MASSES
from bayescrab.diagnostics import zeros
from bayescrab.report.finding import Check, Finding, Listing
from bayescrab.report.formatting import largest_shift, listing, number
from bayescrab.report.labels import in_sentence, label, unit_name
from bayescrab.runs.run import Run


def describe(run: Run) -> Finding | None:
    if (found := zeros.check(run)) is None:
        return None
    figures = [
        f"{in_sentence(run.spec, name)} is {number(x['median'])} ({number(x['q025'])} to {number(x['q975'])})"
        f"{f' {unit_name(run.spec)}' * (name in MASSES)} in place of {number(found.censored[name])}"
        for name, x in found.dropped.items()
    ]
    sentence = f"With the zero surveys dropped, {listing(figures)}."
    sentence += " That fit did not converge." * (not found.converged)
    table = pd.DataFrame(
        {"quantity": label(run.spec, name), "this run": found.censored[name], **x} for name, x in found.dropped.items()
    )
    caption = 'This run\'s medians, and the posterior under observation.zeros = "drop".'
    main = "ofl" if "ofl" in found.dropped else next(iter(found.dropped))
    effect = largest_shift(found.censored[main], [found.dropped[main]["median"]])
    return Finding(
        "Zero surveys",
        found.verdict,
        sentence,
        [Listing("zero-surveys", caption, table)],
        checks=[Check("zeros", found.verdict, [sentence], effect)],
    )
