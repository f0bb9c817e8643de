"""Writes the bundled simulated data and their truth: `python -m validation.simulate`.

These simulators use plain loops and nothing from bayescrab, so recovering their truth also tests its dynamics.
"""

from pathlib import Path

import numpy as np
import pandas as pd
from scipy import optimize, special, stats

DATA = Path(__file__).parent.parent / "data"


def _write(path: Path, rows: list[dict]) -> None:
    path.parent.mkdir(exist_ok=True)
    pd.DataFrame(rows).to_csv(path, index=False, float_format="%.5g", lineterminator="\n")


def autocorrelated(rng: np.random.Generator, count: int, sd: float, rho: float) -> np.ndarray:
    series = [rng.normal(0, sd)]
    while len(series) < count:
        series.append(rho * series[-1] + rng.normal(0, sd * np.sqrt(1 - rho**2)))
    return np.array(series)


def southeast_tanner(rng: np.random.Generator) -> None:
    """Four areas under equation 1 of Zheng et al. (2006), as corrected in docs/csa.md, and one stock of females.

    The areas' selectivity and molting are those of four stocks in its Table 1, which span that table's range.
    """
    M, handled, timing, years = 0.28, 0.3 * 0.5, 0.6, range(1985, 2006)
    survey, catch = [], []
    truth = [{"area": "", "quantity": "M", "value": M}]
    for area, q, entering, selectivity, usual_molting in (
        ("A", 7e-5, 90_000, 0.52, 0.93),
        ("B", 2e-4, 25_000, 0.41, 0.66),
        ("C", 5e-5, 60_000, 1.0, 0.32),
        ("D", 6e-5, 50_000, 0.90, 0.85),
    ):
        name = f"Simulated {area}"
        recruits = entering * np.exp(autocorrelated(rng, len(years), 0.6, 0.4))
        walk = np.cumsum(rng.normal(0, 0.2, len(years)))
        molting = special.expit(special.logit(usual_molting) + walk - walk[:-1].mean())
        pre, recruit, post = entering * 1.2, entering * 0.6, entering * 0.5
        known = {"q": q, "selectivity": selectivity, "molting_probability": usual_molting}
        truth += [{"area": name, "quantity": quantity, "value": value} for quantity, value in known.items()]
        for t, year in enumerate(years):
            seen = q * np.array([pre * selectivity, recruit, post]) * rng.lognormal(0, 0.3, 3)
            survey.append({"year": year, "area": name, **dict(zip(["prerecruit", "recruit", "postrecruit"], seen))})
            truth.append({"area": name, "quantity": "legal", "year": year, "value": recruit + post})
            rate = 0.0 if 1994 <= year <= 1996 else rng.uniform(0.15, 0.6)
            landed = rate * (recruit + post) * np.exp(-M * timing)
            if year < years[-1]:
                catch.append({"year": year, "area": name, "catch": round(landed * rng.lognormal(0, 0.05))})
            alive = pre * (1 - handled * rate) * np.exp(-M)
            molted = alive * molting[t]
            post = (recruit + post) * np.exp(-M) - landed * np.exp((timing - 1) * M) + 0.036 * molted
            pre, recruit = alive - molted + 0.041 * molted + recruits[t], 0.923 * molted
    females, old = [], 8.0
    for year, new in zip(years, 3 * np.exp(autocorrelated(rng, len(years), 0.6, 0.4))):
        females.append(
            {"year": year, "newshell": 0.55 * new * rng.lognormal(0, 0.3), "oldshell": old * rng.lognormal(0, 0.3)}
        )
        truth.append({"area": "females", "quantity": "abundance", "year": year, "value": new + old})
        old = (new + old) * np.exp(-0.32)
    for file, rows in (("survey", survey), ("catch", catch), ("female-survey", females), ("truth", truth)):
        _write(DATA / "southeast-tanner-simulated" / f"{file}.csv", rows)


EDGES = np.arange(25.0, 140.0, 5.0)
SIZES = EDGES[:-1] + 2.5
WEIGHT = np.array([2.3e-7 * SIZES**3.12948, 6.75e-7 * SIZES**2.943352])  # kg, so millions of crab weigh kt
M, Q, INTERCEPT, SLOPE = np.array([0.29, 0.25]), np.array([0.7, 0.55]), [6.5, 7.0], [0.14, 0.03]
TIMING, POT_HANDLING, TRAWL_HANDLING = 0.62, 0.3, 0.8


def _logistic(l50: float, slope: float) -> np.ndarray:
    return special.expit(slope * (SIZES - l50))


def _gamma_bins(mean: float, scale: float, origin: float) -> np.ndarray:
    return np.diff(np.r_[0, stats.gamma.cdf(EDGES[1:-1] - origin, mean / scale, scale=scale), 1])


GROWTH = np.array([[_gamma_bins(a + b * size, 0.75, size) for size in SIZES] for a, b in zip(INTERCEPT, SLOPE)])
ENTRY = _gamma_bins(11.5, 4, 25) * (np.arange(22) < 6) / _gamma_bins(11.5, 4, 25)[:6].sum()
MATURING = np.array([_logistic(95, 0.09), _logistic(50, 0.25)])
POT, TRAWL = np.array([_logistic(100, 0.17), _logistic(68, 0.2)]), _logistic(95, 0.07)
RETAINED = np.array([_logistic(98, 0.35), 0 * SIZES])
SURVEY, STUDY = (
    Q[:, None] * np.array([_logistic(40, 0.15), _logistic(38, 0.17)]),
    np.array([[0.3], [0.2]]) * _logistic(45, 0.12),
)


def _year(crab: np.ndarray, f_pot: np.ndarray, f_trawl: float, recruits: np.ndarray, die_off: float = 1.0) -> dict:
    """One year of `crab[sex, state, size]`, whose states are immature, new-shell mature and old-shell mature."""
    m = M[:, None, None] - np.log([die_off, 1, 1])[:, None]
    pot = f_pot[:, None] * POT
    z = pot * (RETAINED + POT_HANDLING * (1 - RETAINED)) + TRAWL_HANDLING * f_trawl * TRAWL + 1e-12
    at_fishery = crab * np.exp(-m * TIMING)
    fished = at_fishery * (-np.expm1(-z) / z)[:, None]
    alive = crab * np.exp(-m - z[:, None])
    grown = np.array([alive[sex, 0] @ GROWTH[sex] for sex in range(2)])
    later = np.stack(
        [grown * (1 - MATURING) + recruits[:, None] * ENTRY, grown * MATURING, alive[:, 1] + alive[:, 2]], 1
    )
    return {
        "later": later,
        "fished": fished,
        "pot": fished * pot[:, None],
        "trawl": fished * f_trawl * TRAWL,
        "mmb": (at_fishery[0, 1:] * np.exp(-z[0]) * WEIGHT[0]).sum(),
        "dead": (fished * (z * WEIGHT)[:, None]).sum(),
    }


def _settled(f_pot: float, f_trawl: float, recruits: np.ndarray) -> dict:
    state = {"later": np.zeros((2, 3, 22))}
    for _ in range(150):
        state = _year(state["later"], np.array([f_pot, 0]), f_trawl, recruits)
    return state


def snow_crab(rng: np.random.Generator) -> None:
    years = range(1996, 2021)
    ratio = rng.normal(0, 0.3, len(years) - 1)
    recruits = 900 * np.exp(autocorrelated(rng, len(years) - 1, 0.7, 0.3)[:, None] + np.outer(ratio, [-0.5, 0.5]))
    f_pot = np.array([0.5, 0.01]) * rng.lognormal(0, 0.4, (len(years) - 1, 2))
    f_trawl = 0.004 * rng.lognormal(0, 0.5, len(years) - 1)
    crab = _settled(0.5, 0.004, np.array([900.0, 900.0]))["later"] * rng.lognormal(0, 0.2, (2, 3, 1))
    tables: dict[str, list[dict]] = {name: [] for name in ("index", "catch", "composition", "growth", "truth")}
    sexes = ["male", "female"]

    def amount(table: str, value: float, cv: float, **who: object) -> None:
        noisy = value * rng.lognormal(0, np.sqrt(np.log1p(cv**2)))
        tables[table].append({"year": year, **who, "value" if table == "index" else "catch": noisy, "cv": cv})

    def sizes(
        numbers: np.ndarray,
        n: int,
        fleet: str,
        sex: str,
        maturity: str = "all",
        shell: str = "all",
        kind: str = "total",
    ) -> None:
        who = {
            "year": year,
            "fleet": fleet,
            "sex": sex,
            "maturity": maturity,
            "shell": shell,
            "type": kind,
            "sample_size": n,
        }
        tables["composition"].append(who | dict(zip(SIZES, rng.multinomial(n, numbers / numbers.sum()))))

    for t, year in enumerate(years):
        for g, sex in enumerate(sexes if year != 2016 else []):  # one survey is missed
            seen = crab[g] * SURVEY[g]
            amount(
                "index", (seen[1:] * WEIGHT[g]).sum(), 0.15, fleet="survey", sex=sex, maturity="mature", units="biomass"
            )
            sizes(seen[0], 100, "survey", sex, "immature")
            sizes(seen[1:].sum(axis=0), 100, "survey", sex, "mature")
            for fleet, net in (
                (("study_net", STUDY[g]), ("survey_in_study", STUDY[g] * SURVEY[g]))
                if year in (2009, 2010, 2017)
                else ()
            ):
                amount("index", (crab[g] * net).sum(), 0.12, fleet=fleet, sex=sex, maturity="all", units="numbers")
                sizes((crab[g] * net).sum(axis=0), 150, fleet, sex)
            if g == 0:
                amount(
                    "index",
                    seen[:, SIZES > 100].sum(),
                    0.2,
                    fleet="survey",
                    sex=sex,
                    maturity="all",
                    units="numbers",
                    min_size=100,
                )
        if year == years[-1]:
            break
        state = _year(crab, f_pot[t], f_trawl[t], recruits[t], die_off=0.4 if year == 2014 else 1.0)
        landed, discarded = state["pot"] * RETAINED[:, None], state["pot"] * (1 - RETAINED[:, None])
        amount("catch", (landed[0] * WEIGHT[0]).sum(), 0.05, fleet="pot", sex="male", type="retained")
        for g, sex in enumerate(sexes):
            amount("catch", (discarded[g] * WEIGHT[g]).sum(), 0.2, fleet="pot", sex=sex, type="discard")
        amount("catch", (state["trawl"] * WEIGHT[:, None]).sum(), 0.2, fleet="trawl", sex="both", type="total")
        cpue = 0.8 * (state["fished"][0] * POT[0] * RETAINED[0]).sum()
        amount("index", cpue, 0.25, fleet="pot", sex="male", maturity="all", units="numbers")
        if t:  # the first year's shell mix is the one thing that the model only approximates
            sizes(landed[0, :2].sum(axis=0), 80, "pot", "male", shell="new", kind="retained")
            sizes(landed[0, 2], 40, "pot", "male", shell="old", kind="retained")
        sizes(state["pot"][0].sum(axis=0), 100, "pot", "male")
        sizes(discarded[1].sum(axis=0), 30, "pot", "female", kind="discard")
        sizes(state["trawl"].sum(axis=(0, 1)), 30, "trawl", "both")
        tables["truth"].append({"quantity": "mmb", "year": year, "value": state["mmb"]})
        crab = state["later"]
    for g, sex in enumerate(sexes):
        for size in rng.uniform(26, [95, 55][g], 40):
            tables["growth"].append(
                {"size": size, "sex": sex, "increment": (INTERCEPT[g] + SLOPE[g] * size) * rng.lognormal(0, 0.1)}
            )

    mean_recruits, recent_trawl = recruits[:-1].mean(axis=0), f_trawl[-5:].mean()
    b35 = 0.35 * _settled(0, 0, mean_recruits)["mmb"]
    f35 = optimize.brentq(lambda f: _settled(f, recent_trawl, mean_recruits)["mmb"] - b35, 0, 50)
    by_sex = f_pot[-5:].sum(axis=0) / f_pot[-5:, 0].sum()

    def next_year(f: float) -> dict:
        return _year(crab, f * by_sex, recent_trawl, mean_recruits)

    f_ofl = optimize.brentq(lambda f: f - f35 * (min(next_year(f)["mmb"] / b35, 1) - 0.1) / 0.9, 0, f35 * 1.001)
    known = {
        "M": M[0],
        "M_female": M[1],
        "q": Q[0],
        "q_female": Q[1],
        "growth_intercept": INTERCEPT[0],
        "growth_slope": SLOPE[0],
    }
    known |= {
        "l50_pot": 100,
        "retention_l50": 98,
        "f_msy": f35,
        "b_msy": b35,
        "f_ofl": f_ofl,
        "ofl": next_year(f_ofl)["dead"],
    }
    tables["truth"] += [{"quantity": name, "value": value} for name, value in known.items()]
    for name, rows in tables.items():
        _write(DATA / "snow-crab-simulated" / f"{name}.csv", rows)


if __name__ == "__main__":
    southeast_tanner(np.random.default_rng(1))
    snow_crab(np.random.default_rng(1))
