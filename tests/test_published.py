"""Every comparison of the validation table that needs no sampling."""

import pytest

import bayescrab
from bayescrab.inputs.tables import Table
from tests.conftest import needs_reference
from validation import papers
from validation.points import PEERS, PRINTED


@pytest.mark.parametrize(
    "comparisons",
    [*PRINTED, *(pytest.param(rows, marks=needs_reference) for rows in PEERS)],
)
def test_figures_reproduce(comparisons):
    rows = comparisons()
    assert rows and [row.cells() for row in rows if not row.met] == []


def test_tanner_biomass_at_mating_matches_the_printed_column():
    import pandas as pd

    from bayescrab import catalog

    printed = pd.read_csv(catalog.ROOT / "data/tanner/survey.csv", index_col="year")["printed_at_mating"].dropna()
    computed = bayescrab.point("tanner")["series"]["mmb"]
    assert computed == pytest.approx({str(year): value for year, value in printed.items()}, abs=0.015)


def test_woodby_from_his_catches_in_pounds():
    """The bundled catches are derived from his output. His Table 1, over Table 5's weights, is independent of it."""
    pounds = {
        "10": [168363, 163723, 114378, 77418, 79463, 58723],
        "12": [39545, 7949, 32716, 97998, 30222, 13981],
        "13": [79434, 73067, 116707, 70823, 46747, 51892],
        "14": [89083, 5158, 32782, 79469, 50139, 48898],
        "15": [11838, 39931, 52551, 20457, 1854, 6180],
    }
    spec = bayescrab.load("southeast-red-king")
    rows = spec.tables["catch"].rows.copy()
    for area, landed in pounds.items():
        crab = [lb / weight for lb, weight in zip(landed, [7.25, 7.19, 7.23, 7.54, 7.24, 7.56])]
        rows.loc[(rows["area"] == area) & (rows["year"] <= 1984), "catch"] = crab
    summary = bayescrab.point(type(spec)(spec.document, spec.tables | {"catch": Table("catch", rows)}, "test"))
    for area in pounds:
        assert summary["areas"][area]["series"]["legal"]["1993"] == pytest.approx(papers.WOODBY[area][1], rel=0.08)
    assert summary["series"]["legal"]["1993"] == pytest.approx(158641, rel=0.02)
