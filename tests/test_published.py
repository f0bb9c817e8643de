"""Every comparison of the validation table that needs no sampling."""

import re
from functools import cache

import pandas as pd
import pytest

import bayescrab
from bayescrab.assessments import catalog
from bayescrab.assessments.specification import specify
from bayescrab.inputs.tables import Table
from tests.conftest import needs_reference
from validation import papers, reasons
from validation.points import PEERS, PRINTED

# Printed figures that the printed data do not give. Each has a row beside it for what those data do give.
MISSES = {
    "Pribilof red: Bmsy": 8.549,
    "Pribilof blue: Bmsy, from survey and catch": 9.416,
    "Pribilof blue: OFL": 0.002621,
    "Aleutian golden: OFL": 11.06,
    "Pribilof golden: OFL": 0.1884,
    "St Matthew point estimate: Bmsy": 7.431,
    "Golden king 2010 replayed, east: legal biomass, 1998-2009: worst yearly gap, %": 316.4,
    "Golden king 2010 replayed, east: MMB in 2008/09, t": 78049,
    "Golden king 2010 replayed, east: OFL at gamma 0.25, t": 5570,
}


@cache
def printed():
    return {row.what: row for rows in PRINTED for row in rows()}


def test_figures_reproduce_except_those_known_not_to():
    assert {what: float(row.computed.replace(",", "")) for what, row in printed().items() if not row.met} == MISSES


@needs_reference
@pytest.mark.parametrize("comparisons", PEERS)
def test_peers_reproduce(comparisons):
    rows = comparisons()
    assert rows and [row.cells() for row in rows if not row.met] == []


def test_a_row_that_was_handed_a_published_value_says_so():
    for what in (
        "Pribilof blue: Bmsy, from the printed column",
        "Pribilof red: total OFL",
        "Snow crab 2010 replayed: F35%",
    ):
        assert printed()[what].handed and printed()[what].met
    assert not printed()["Tanner: male OFL, t"].handed


def test_st_matthews_b_msy_comes_of_the_surveys_selectivities():
    row = printed()["St Matthew point estimate, with the SAFE's selectivities: Bmsy"]
    (why,) = (figure.why for figure in bayescrab.load("st-matthew").settings.published if figure.quantity == "b_msy")
    assert (
        float(row.computed) == pytest.approx(6.98, abs=0.005) and "selectivities" in why and "sample sizes" not in why
    )


def test_the_snow_crab_replay_gives_the_printed_spawner_recruit_curve():
    steepness, r0 = (
        printed()[f"Snow crab 2010 replayed: {name}"] for name in ("Beverton-Holt steepness", "R0, million")
    )
    assert (float(steepness.computed), r0.computed) == (pytest.approx(0.738, abs=0.001), "1,203")


def test_every_row_of_the_validation_page_has_a_criterion_and_the_known_misses_say_no():
    page = (catalog.ROOT / "docs" / "validation.md").read_text("utf-8")
    lines = re.sub(r"## GMACS.*<!-- /gmacs -->", "", page, flags=re.S).splitlines()  # whose tables are side by side
    rows = {cells[0]: cells[1:] for line in lines if line.startswith("| ") and (cells := line[2:-2].split(" | "))}
    rows = {what: cells for what, cells in rows.items() if what not in ("Figure", "---")}
    assert (
        len(rows) > 150
        and [what for what, cells in rows.items() if not cells[2] or cells[3] not in ("yes", "**no**")] == []
    )
    for what in ("snow-crab: ofl", "southeast-red-king: legal 1993"):
        assert rows[what][3] == "**no**"
    assert "priors from the published fit" in rows["snow-crab: b_msy"][4]


def test_every_stock_with_reasons_has_them_tested():
    assert {name for name in catalog.bundled() if bayescrab.load(name).settings.published} == set(reasons.STOCKS)
    for name in ("adak-red-king", "aleutian-golden-king", "pribilof-golden-king"):  # the others sample
        assert [row.cells() for row in reasons.of_stock(name, None) if not row.met] == []


def test_tanner_biomass_at_mating_matches_the_printed_column():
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
    summary = bayescrab.point(specify(spec.document, spec.tables | {"catch": Table("catch", rows)}, "test"))
    for area in pounds:
        assert summary["areas"][area]["series"]["legal"]["1993"] == pytest.approx(papers.WOODBY[area][1], rel=0.08)
    assert summary["series"]["legal"]["1993"] == pytest.approx(158641, rel=0.02)
