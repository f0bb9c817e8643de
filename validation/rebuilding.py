"""The effect of bitter crab disease on rebuilding, to set beside Siddeek et al. (2010)."""

from typing import Any

import bayescrab
from validation.markdown import table


def disease_table(fit: Any) -> str:
    """The paper's two comparisons: from half of Bmsy under the limit rules, and from 2008 under the target rules."""
    finding = bayescrab.project(fit)
    page = next(own.page for own in finding.tables if own.name == "projection-quartiles")
    is_wanted = finding.table["case"].str.contains("2008") == finding.table["strategy"].str.startswith("75%")
    page = page[is_wanted].drop(columns=[column for column in page if column.startswith("Yield")])
    return table(list(page), page.to_numpy().tolist())
