"""The effect of bitter crab disease on rebuilding, to set beside Siddeek et al. (2010)."""

from typing import Any

import pandas as pd

import bayescrab
from bayescrab.report.formatting import percent
from validation.markdown import table


def disease_table(fit: Any) -> str:
    found = bayescrab.project(fit).table
    rows = [
        [
            row.case,
            row.strategy,
            "never" if pd.isna(row.years_to_rebuild) else str(row.years_to_rebuild),
            percent(row.p_rebuilt),
            f"{row.final_status:.2f}",
        ]
        for row in found.itertuples()
    ]
    return table(["Case", "Strategy", "Median years to rebuild", "Rebuilt within 30 years", "Final MMB/Bmsy"], rows)
