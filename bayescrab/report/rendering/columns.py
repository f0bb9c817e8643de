"""A table as a reader sees it: words for its headers, and digits that suit each column. Its CSV has neither."""

import math
import re
from collections.abc import Callable
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from bayescrab.report.finding import Listing
from bayescrab.report.formatting import cell, number, percent

HEADERS = {
    "q025": "Lower 95%",
    "q975": "Upper 95%",
    "ofl_q025": "OFL, lower 95%",
    "ofl_q975": "OFL, upper 95%",
    "mmb": "MMB at mating",
    "b_msy": "Bmsy",
    "f_msy": "Fmsy",
    "ofl": "OFL",
    "ghl": "GHL",
    "q": "q",
    "biomass": "Biomass at the survey",
    "mating_biomass": "Biomass at mating",
    "ofl_change": "Change in the OFL",
    "through_f_msy": "Through Fmsy",
    "p_overfished": "Chance overfished",
    "p_rebuilt": "Chance rebuilt",
    "share_overfished": "Years overfished",
    "share_closed": "Years closed",
    "final_status": "Final B/Bmsy",
    "yield_1_10": "Yield, years 1-10",
    "yield_11_20": "Yield, years 11-20",
    "pareto_k": "Pareto k",
    "high_pareto_k": "Data with a high Pareto k",
    "elpd_loo": "LOO score",
    "elpd_difference": "Below the best",
    "its_se": "SE of that",
    "rhat": "R-hat",
    "ess_bulk": "Effective draws, bulk",
    "ess_tail": "Effective draws, tails",
    "n": "Values",
    "sd": "SD",
    "z": "Departure, in SDs",
    "p": "p-value",
    "rms": "RMS residual",
    "one_step": "One-step residual",
    "one_step_rms": "RMS one-step residual",
    "one_step_sd": "SD of one-step residuals",
    "one_step_p": "p-value for their size",
    "size_p": "p-value for size",
    "runs_p": "p-value for runs",
    "bias_p": "p-value for bias",
    "predictive_p": "Predictive p-value",
    "coverage_p": "p-value for coverage",
    "uniformity_p": "p-value for uniform ranks",
    "loo_pit": "LOO-PIT",
    "quantile_residual": "Leave-one-out residual",
    "standardised": "Standardised residual",
    "likelihood_noise": "Its Monte Carlo noise",
    "assumed": "Assumed size",
    "implied": "Implied size",
    "mase": "MASE",
    "rho": "Mohn's rho",
    "P(overfished)": "Chance overfished",
    "F_OFL": "F_OFL",
    "point": "Point estimate",
}
_CHANCES = re.compile(r"chance_of.*|p_.*|share_.*|P\(.*\)|in \d0% interval|Buffer")
_YEARS = re.compile(r"(?i)year|from|to|last_survey|year_compared")
_PLACES = {"rhat": 3, "to_prior": 3, "to_likelihood": 3, "likelihood_noise": 3, "ess_bulk": 0, "ess_tail": 0}
_SCORES = (
    r"z|shift|width|one_step(_rms|_sd)?|rms|standardised|quantile_residual|pareto_k|loo_pit|rho|mase|below the best"
)
_OWN_SCALES = ("quantity", "parameter", "component")  # in a table of these, each row has a scale of its own


def header(name: str) -> str:
    return HEADERS.get(name) or (name[:1].upper() + name[1:]).replace("_", " ")


def _spaced(name: str) -> str:
    """GMACS's names have underscores for spaces, and would not wrap."""
    return re.sub("_(?!OFL)", " ", name)


def _exact_places(values: np.ndarray, most: int) -> int:
    return next((n for n in range(most) if np.allclose(values, values.round(n), rtol=1e-9, atol=0)), most)


def three_digits(value: float) -> str:
    """With no trailing zeros on a value that is exact, such as a fixed 0.2."""
    text = number(value)
    if "e" in text or "." not in text:
        return text
    return f"{value:,.{_exact_places(np.array([value]), len(text.partition('.')[2]))}f}"


def _style(name: str, values: np.ndarray, by_cell: bool) -> Callable[[float], str]:
    sizes = np.abs(values[np.isfinite(values) & (values != 0)])
    if _CHANCES.fullmatch(name):
        return percent
    if name == "p" or name.endswith("_p"):
        return lambda p: "<0.001" if p < 0.0005 else f"{p:.3f}"
    if _YEARS.fullmatch(name):
        return "{:.0f}".format
    if name == "relative_difference":
        return "{:+.1%}".format
    if name in _PLACES or re.fullmatch(_SCORES, name):
        places = _PLACES.get(name, 2)
    elif not by_cell and len(sizes) > 9 and sizes.max() < 1000 and _exact_places(sizes, 3) < 3:  # data, as given
        places = _exact_places(sizes, 3)
    elif by_cell or not len(sizes) or sizes.max() > 300 * sizes.min() or sizes.min() < 1e-5:
        return three_digits
    else:  # three digits in a middling value, and two or three in the smallest
        wanted = max(2 - math.floor(math.log10(np.median(sizes))), 1 - math.floor(math.log10(sizes.min())), 0)
        wanted = max(wanted, 2 - math.floor(math.log10(sizes.min()))) if sizes.max() < 10 * sizes.min() else wanted
        places = _exact_places(sizes, wanted)
    return lambda value: f"{round(value, places) + 0.0:,.{places}f}"


def _is_number(value: Any) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool | np.bool_)


def texts(table: Listing) -> tuple[list[str], list[list[str]], list[bool]]:
    """The headers, the cells by row, and which columns hold numbers."""
    frame, columns, numeric = table.visible, [], list[bool]()
    by_cell = bool(len(frame.columns)) and str(frame.columns[0]).lower() in _OWN_SCALES
    for name, column in frame.items():
        cells = column.astype(object).where(column.notna(), None).tolist()
        style = _style(str(name), np.array([x for x in cells if _is_number(x)], float), by_cell)
        columns.append([(style(x) if math.isfinite(x) else "") if _is_number(x) else cell(x) for x in cells])
        numeric.append(
            any(map(_is_number, cells)) or pd.api.types.is_float_dtype(column) or (table.own_headers and bool(numeric))
        )
    names = [_spaced(str(name)) if table.own_headers else header(str(name)) for name in frame]
    return names, [list(row) for row in zip(*columns)], numeric
