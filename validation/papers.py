"""Point estimates against the figures printed in the papers."""

from typing import Any

import numpy as np

import bayescrab
from bayescrab.analyses import profile
from validation.comparison import Row, near, within

# Woodby (1994), Table 3: q and legal males in 1993.
WOODBY = {
    "10": (1.25e-4, 21882),
    "11 except Seymour": (1.63e-4, 21875),
    "11 Seymour Canal": (1.48e-4, 21914),
    "12": (1.94e-4, 39337),
    "13": (1.40e-4, 31630),
    "14": (1.32e-4, 12975),
    "15": (3.77e-4, 9028),
}
# Zheng et al. (1997), Table 1: legal males at St Matthew, 1980-1996, by what was estimated.
ZHENG = {
    "M": [2.680, 3.501, 4.576, 3.129, 1.589, 0.961, 0.541, 0.845, 1.091,
          1.555, 1.825, 2.403, 2.520, 2.648, 2.546, 2.312, 3.150],
    "q": [2.603, 3.419, 4.544, 3.099, 1.568, 0.940, 0.521, 0.818, 1.058,
          1.504, 1.760, 2.330, 2.439, 2.555, 2.447, 2.209, 2.982],
    "q and M": [2.123, 2.979, 4.040, 2.815, 1.391, 0.818, 0.445, 0.686, 0.887,
                1.224, 1.474, 1.942, 1.992, 2.123, 2.079, 1.884, 2.586],
}  # fmt: skip


def _point(name: str, overrides: dict[str, Any] | None = None) -> dict[str, float]:
    summary = bayescrab.point(bayescrab.load(name, overrides))
    return summary["quantities"] | summary.get("components", {})


def tanner() -> list[Row]:
    x = _point("tanner")
    return [
        near("Tanner: Bmsy, kt", 83.80, x["b_msy"], 0.005),
        near("Tanner: MMB at mating, kt", 26.07, x["mmb"], 0.01),
        near("Tanner: male OFL, t", 1445.5, 1000 * x["ofl"], 0.6),
        near("Tanner: non-directed losses, t", 1312.1, 1000 * (x["other_pot"] + x["groundfish"]), 0.5),
        near("Tanner: retained, t", 87.0, 1000 * x["retained"], 0.5),
        near("Tanner: directed discards, t", 46.4, 1000 * x["directed_discard"], 0.2),
        near("Tanner: females, t", 166.6, 1000 * x["females"], 1.5),
        near("Tanner: OFL of both sexes, t", 1612.1, 1000 * x["ofl_both_sexes"], 0.6 + 1.5),
    ]


def woodby() -> list[Row]:
    summary = bayescrab.point("southeast-red-king")
    rows = [within("Woodby: legal males in 1993, all districts", 158641, summary["series"]["legal"]["1993"], 0.005)]
    expanded = summary["quantities"]["expanded_biomass"]
    rows.append(within("Woodby: legal biomass in 1993 with the unsurveyed districts, lb", 1261761, expanded, 0.005))
    for district, (q, legal) in WOODBY.items():
        area = summary["areas"][district]
        rows.append(within(f"Woodby, district {district}: q x 10,000", q * 1e4, area["quantities"]["q"] * 1e4, 0.015))
        rows.append(within(f"Woodby, district {district}: legal males", legal, area["series"]["legal"]["1993"], 0.015))
    return [row.given("catches derived from his output") for row in rows]


def zheng_1997() -> list[Row]:
    """The SAFE's survey is stratified differently from the paper's, so parameters are held to one printed SD."""
    printed = {
        "M": {"M": (0.294, 0.051)},
        "q": {"q": (0.043, 0.088)},
        "q and M": {"M": (0.184, 0.104), "q": (0.203, 0.156)},
    }
    rows = []
    for way, legal in ZHENG.items():
        summary = bayescrab.point(bayescrab.load("st-matthew-legal", {"point.estimate": way.split(" and ")}))
        name = f"Zheng 1997, estimating {way}:"
        for parameter, (value, sd) in printed[way].items():
            x = summary["quantities"][parameter]
            rows.append(
                near(f"{name} {'ln q' if parameter == 'q' else 'M'}", value, np.log(x) if parameter == "q" else x, sd)
            )
        gaps = 100 * np.abs(np.array(list(summary["series"]["legal"].values())) / legal - 1)
        rows += [
            near(f"{name} mean gap in legal males, %", 0, gaps.mean(), 7),
            near(f"{name} worst gap, %", 0, gaps.max(), 20),
        ]
    return rows


def zheng_1997_profiles() -> list[Row]:
    """Its profiles are only drawn, so ours are set against the estimates and SDs of its Table 1.

    Its recruits are free, and its errors have the SD that its log-likelihood of -12.93 implies.
    """
    as_theirs = {"priors.selectivity": 1.0, "priors.recruitment_sd": 10.0, "priors.recruitment_rho": 0.0}
    as_theirs |= {"priors.survey_sd": float(np.sqrt(np.exp(12.93 / 17) / 34)), "priors.F_sd": 10.0}
    free = {"dist": "uniform", "lower": 0.01, "upper": 3.0}
    ways = {
        "M, with q at 1": ("M", {"priors.q": 1.0}, 0.294, 0.051),
        "q, with M at 0.3": ("q", {"priors.M": 0.3}, 1.04, 1.04 * 0.088),
        "M, with q free": ("M", {"priors.q": free}, 0.184, 0.104),
        "q, with M free": ("q", {"priors.M": free}, 1.23, 1.23 * 0.156),
    }
    rows = []
    for way, (parameter, held, estimate, sd) in ways.items():
        spec = bayescrab.load("st-matthew-legal", as_theirs | held)
        grid = np.linspace(*{"M": (0.04, 0.48), "q": (0.7, 1.58)}[parameter], 12).tolist()
        found = profile.assess(profile.compute(spec, parameter, grid, lambda *_: None))
        low, high = found.interval(0.5)
        rows.append(near(f"Zheng 1997, profile of {way}: peak", estimate, found.best(), round(sd, 3)))
        rows.append(within(f"Zheng 1997, profile of {way}: SD", sd, (high - low) / 2, 0.25))
    return [row.given("its error SD") for row in rows]


def pribilof_islands() -> list[Row]:
    red, given = _point("pribilof-red-king"), _point("pribilof-red-king", {"reference.b_msy": 8.44})
    spec = bayescrab.load("pribilof-blue-king")
    raw = bayescrab.load("pribilof-blue-king", data={"survey": spec.tables["survey"].rows.drop(columns="adopted_mmb")})
    blue = _point("pribilof-blue-king")
    handed = [
        near("Pribilof red: F_OFL", 0.11, given["f_ofl"], 0.005),
        near("Pribilof red: MMB", 5.44, given["mmb"], 0.015),
        near("Pribilof red: legal OFL", 0.62, given["legal_males"], 0.015),
        near("Pribilof red: total OFL", 0.77, given["ofl"], 0.015),
    ]
    return [
        near("Pribilof red: Bmsy", 8.44, red["b_msy"], 0.005),
        near("Pribilof red: Bmsy, against the mean of the printed column", 8.549, red["b_msy"], 0.0005).given(
            "MMB at mating"
        ),
        *(row.given("Bmsy") for row in handed),
        near("Pribilof blue: Bmsy, from survey and catch", 9.28, bayescrab.point(raw)["quantities"]["b_msy"], 0.005),
        near("Pribilof blue: Bmsy, from the printed column", 9.28, blue["b_msy"], 0.005).given("MMB at mating"),
        near("Pribilof blue: MMB", 0.63, blue["mmb"], 0.005),
        near("Pribilof blue: OFL", 0.004, blue["ofl"], 0.0005),
        near("Pribilof blue: OFL, against the mean of the printed bycatch", 0.0026, blue["ofl"], 0.00005),
    ]


def tier_5() -> list[Row]:
    aleutian, golden = _point("aleutian-golden-king"), _point("pribilof-golden-king")
    adak_retained = _point("adak-red-king", {"reference.years": "1984-2007", "bycatch": {}})
    return [
        near("Aleutian golden: retained", 9.18, aleutian["retained"], 0.005),
        near("Aleutian golden: OFL", 11.0, aleutian["ofl"], 0.05),
        near("Aleutian golden: OFL, against the printed data's", 11.06, aleutian["ofl"], 0.005),
        near("Pribilof golden: retained", 0.17, golden["retained"], 0.005),
        near("Pribilof golden: OFL", 0.18, golden["ofl"], 0.005),
        near("Pribilof golden: OFL, against the printed data's", 0.188, golden["ofl"], 0.0005),
        near("Adak: retained, 1984/85-2007/08", 0.50, adak_retained["ofl"], 0.005),
        near("Adak: OFL", 0.12, _point("adak-red-king")["ofl"], 0.005),
    ]


ST_MATTHEW_SELECTIVITY = {"priors.selectivity": [0.47, 0.89]}  # the trawl survey's, from the SAFE's Table 11


def st_matthew() -> list[Row]:
    """A refit without the SAFE's sample sizes, which it does not print."""
    printed = {"b_msy": ("Bmsy", 6.861), "mmb": ("MMB", 15.292), "ofl": ("OFL", 2.293)}
    plain, handed = _point("st-matthew"), _point("st-matthew", ST_MATTHEW_SELECTIVITY)
    rows = [
        within(f"St Matthew point estimate: {what}", value, plain[name], 0.05)
        for name, (what, value) in printed.items()
    ]
    what = "St Matthew point estimate, with the SAFE's selectivities: Bmsy"
    return [*rows, within(what, 6.861, handed["b_msy"], 0.05).given("the survey's selectivities")]
