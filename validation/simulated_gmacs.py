"""Writes a small simulated model in GMACS's own files: `python -m validation.simulated_gmacs`.

Replaying the stock's truth from them tests the import and the size model together.
"""

from itertools import product
from pathlib import Path

import numpy as np

from validation.simulated_king_crab import (
    BLOCK,
    DIE_OFF,
    EDGES,
    FIRST,
    HANDLING,
    INITIAL,
    LAST,
    MATURE,
    NO_TRAWL_CATCH,
    POT,
    SHARES,
    SURVEY,
    TOP,
    TRAWL,
    WEIGHT,
    YEARS,
    Design,
    Stock,
)

FOLDER = Path(__file__).parent.parent / "data" / "gmacs-simulated"
UNIFORM, NORMAL, LOGNORMAL = 0, 1, 2


def _line(*values: object, remark: str = "") -> str:
    words = [f"{x:.12g}" if isinstance(x, float) else str(x) for value in values for x in np.ravel(value).tolist()]
    return " ".join(words) + f"  # {remark}" * bool(remark)


def _catch_frames(stock: Stock) -> list[list[str]]:
    frames: list[list[str]] = [[], [], [], []]
    for year in stock.fished[POT]:
        caught = stock.available(POT, year) * stock.f(POT, year, 1) * WEIGHT
        amounts = [(caught * stock.retention(POT, year)).sum(), caught[0].sum(), caught[1].sum()]
        for frame, amount, (sex, kind, cv) in zip(frames, amounts, [(1, 1, 0.03), (1, 0, 0.1), (2, 2, 0.15)]):
            frame.append(_line(year, 2, 1, sex, stock.seen(amount, cv), cv, kind, 1, 1, 0, HANDLING[POT]))
    for year in YEARS:
        f = stock.f(TRAWL, year, 2)
        amount = stock.seen((stock.available(TRAWL, year) * f * WEIGHT).sum(), 0.15) * (year not in NO_TRAWL_CATCH)
        frames[3].append(_line(year, 3, 2, 0, amount, 0.15, 2, 1, 1, stock.seen(5000 * f[0, 0], 0.1), HANDLING[TRAWL]))
    return frames


def _composition_frames(stock: Stock) -> list[list[str]]:
    frames: list[list[str]] = [[], [], [], [], [], []]
    for year in stock.fished[POT]:
        males = stock.available(POT, year)[0]
        frames[0].append(_line(year, 2, 1, 1, 1, 0, 0, 100, stock.sample(males * stock.retention(POT, year)[0], 100)))
        frames[1].append(_line(year, 2, 1, 1, 0, 0, 0, 100, stock.sample(males, 100)))
    joined = [(2, year, 3, TRAWL, 50, stock.available(TRAWL, year)) for year in YEARS]
    joined += [
        (4, year, 1, SURVEY, 200, stock.numbers[year, 0] * stock.selectivity(SURVEY)) for year in [*YEARS, LAST + 1]
    ]
    for first, year, season, fleet, count, cells in joined:
        males, females = stock.sample(cells, count)
        for sex, own in enumerate([males, [*females[:4], females[4:].sum()]]):
            frames[first + sex].append(_line(year, season, fleet + 1, sex + 1, 0, 0, 0, count / 2, own))
    return frames


def _tags(stock: Stock) -> list[str]:
    rows = []
    for release, years_out in product(range(5), (1, 2)):
        reached = np.linalg.matrix_power(stock.transition(0, FIRST), years_out)[release] * stock.selectivity(POT)[0]
        counts = enumerate(stock.sample(reached, 40).tolist(), 1)
        rows += [_line(release + 1, 1, size, years_out, 1, 1, 2010, count) for size, count in counts if count]
    return rows


def data_file(stock: Stock) -> str:
    catches, compositions, tags, is_late = (
        _catch_frames(stock),
        _composition_frames(stock),
        _tags(stock),
        stock.design.layout > 2,
    )
    index = []
    for sex, year in product((0, 1), [*YEARS, LAST + 1]):
        biomass = stock.q(year) * (stock.numbers[year, 0] * stock.selectivity(SURVEY) * WEIGHT)[sex].sum()
        index.append(_line(1, year, 1, 3, sex + 1, 0, stock.seen(biomass, 0.15), 0.15, 1, 0, *[1] * is_late))
    for year in stock.fished[POT]:
        legal = (
            stock.numbers[year, 1]
            * stock.selectivity(POT)
            * stock.retention(POT, year)
            * np.exp(-stock.deaths(year, 1) / 2)
        )
        index.append(_line(2, year, 2, 1, 1, 0, stock.seen(0.01 * legal.sum(), 0.2), 0.12, 2, 0.5, *[2] * is_late))
    lines = [
        "# Simulated data. They describe no real stock. Biomass is in t, and numbers are in thousands.",
        _line(
            FIRST, LAST, 4, 3, 2, 1, 1, 6, remark="years; seasons, fleets, sexes, shell and maturity states, classes"
        ),
        _line(4, 4, 4, 1, remark="seasons of recruitment, growth, mating and output"),
        _line(TOP, remark="each sex's highest class"),
        _line(EDGES, remark="size breaks"),
        _line(1, remark="one row of the seasons' shares of M"),
        _line(SHARES),
        "Pot Trawl Survey",
        _line([1] * 4, remark="every season is continuous"),
        _line(0, 4, [len(frame) for frame in catches], remark="catch frames, and their rows"),
        "# year season fleet sex obs cv type units mult effort discard_mortality",
        *(row for frame in catches for row in frame),
        _line(0, 2, 1, 2, len(index), remark="index series, their kinds, and rows"),
        "# q year season fleet sex maturity obs cv units timing" + " series" * is_late,
        *index,
        *["999"] * is_late,
        _line(
            0,
            6,
            [len(frame) for frame in compositions],
            6,
            6,
            6,
            5,
            6,
            5,
            remark="composition frames, rows and columns",
        ),
        "# year season fleet sex type shell maturity sample_size bins",
        *(row for frame in compositions for row in frame),
        _line(3, len(tags), remark="tags"),
        "# release sex recapture years_out period fleet recapture_year count",
        *tags,
        *(
            [_line(0, 1, 2010, 2011), "1 2010 2.5", "1 2011 3.5"]
            if stock.design.extras
            else [_line(0, 0, remark="no covariates")]
        ),
        "9999",
    ]
    return "\n".join(lines) + "\n"


class _Control:
    """The control file as it is written, and beside it the true value of each parameter, on gmacs.par's scale."""

    def __init__(self, design: Design) -> None:
        self.design, self.lines, self.truth = (
            design,
            ["# A simulated model. It describes no real stock."],
            list[float](),
        )

    def put(self, remark: str, *values: object) -> None:
        self.lines.append(_line(*values, remark=remark))

    def row(
        self,
        remark: str,
        truth: float,
        start: float | None = None,
        bounds: tuple[float, float] | None = None,
        phase: int = -1,
        prior: tuple[float, ...] = (UNIFORM, 0, 1),
        tail: tuple[int, ...] = (),
        logged: bool = False,
    ) -> None:
        bounds = bounds or ((truth / 2, truth * 2) if logged else (truth - 1, truth + 1))
        is_core = tail == (-1,)
        middle = (phase, *prior) if is_core and self.design.layout < 4 else (*prior, phase)
        tail = (() if self.design.layout < 4 else _set(0)) if is_core else tail
        self.put(remark, truth if start is None else start, bounds, *middle, *tail)
        self.truth.append(float(np.log(truth) if logged else truth))


def _set(group: int) -> tuple[int, ...]:
    """The columns after the phase, in a set of parameters."""
    return (group, 0, 0, 0, 0, 0, 1)


def _population(file: _Control) -> None:
    layout, extras, core = file.design.layout, file.design.extras, (-1,)
    file.put("block groups, and their sizes", 2, 1, 1)
    file.put("their years", BLOCK, LAST + 1, DIE_OFF, DIE_OFF)
    file.lines += ["0  # covariate treatments"] * (layout >= 4)
    file.put(
        "general controls",
        FIRST,
        LAST,
        0,
        2,
        2,
        0.5,
        3,
        2,
        1,
        0,
        1,
        200,
        5,
        1900,
        1901,
        2100,
        2101,
        *[0] * ((layout >= 3) + (layout >= 5)),
    )
    file.row("log R0, unused", 8.0, tail=core)
    file.row("log of all crab in the first year", 9.6, 9.0, (0, 20), 1, tail=core)
    file.row("log mean recruits", 7.6, 7.0, (0, 20), 1, tail=core)
    for remark, value in {
        "recruits' mean size": 80.0,
        "its scale": 1.0,
        "females' offset": 0.0,
        "and another": 0.0,
    }.items():
        file.row(remark, value, tail=core)
    for remark, value in {"log sigmaR": float(np.log(0.6)), "steepness, unused": 0.75, "rho": 0.0}.items():
        file.row(remark, value, tail=core)
    for value in np.delete(INITIAL.ravel(), 1).tolist():
        file.row("log share in the first year", value, *(() if value < -10 else (0.0, (-10, 5), 3)), tail=core)
    file.put("weight is a size^b", 1, 4e-7, 3.15, 3e-6, 2.65)
    file.put("shares mature and legal", MATURE, [0, 0, 0, 0, 1, 1], [0] * 6)
    file.put("recruits' classes, functional maturity; growth and molting by sex", 2, 2, 0, 3, 1, 0, 3, 1, 0, 2, 0, 1, 0)
    file.row("male increment at size 0", 20.0, 18.0, (5, 40), 4, tail=_set(0))
    for remark, value in {
        "its decline": 0.04,
        "scale": 1.5,
        "female increment": 18.0,
        "decline": 0.09,
        "their scale": 1.5,
    }.items():
        file.row(remark, value, tail=_set(0))
    file.row("size at which half of males molt", 135.0, 140.0, (90, 200), 4, tail=_set(int(extras)))
    file.row("its CV", 0.1, tail=_set(0))
    if extras:
        file.row("that size, later", 128.0, 140.0, (90, 200), 4, tail=(0,))
    file.put("male M has a block, as a log multiplier", 0, 0, 0, 0, 0, 2, 1, 0, 0, 0, 0, 1, 0)
    file.put("female M is relative to it, and follows it", 1, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 1, 1)
    file.row("M", 0.2, 0.2, (0.05, 0.6), 4, (LOGNORMAL, 0.2, 0.1))
    file.row("the die-off", 1.0, 0.5, (-1, 3), 4)
    file.row("females' log ratio", 0.1, 0.0, (-1, 1), 4, (NORMAL, 0, 0.1))


def _fleets(file: _Control, stock: Stock) -> None:
    layout, extras = file.design.layout, file.design.extras
    one, zero = (5, 6) if layout < 3 else (6, 5)
    file.put("selectivity: by sex, types, within, extra, scaled, at", [0] * 3, [2] * 6, [0] * 9, [1] * 6, [0] * 6)
    file.put("retention: by sex, types", 1, 0, 0, 2, zero, one if extras else zero, zero, zero, zero)
    file.put("retained, extra, maximum", 1, [0] * 17)
    for fleet, truth, start in (
        ("pot", (112.0, 8.0), (105, 10)),
        ("trawl", (105.0, 15.0), (100, 12)),
        ("survey", (80.0, 10.0), (85, 10)),
    ):
        file.row(f"{fleet} midpoint", truth[0], start[0], (40, 170), 3, tail=_set(0), logged=True)
        file.row(
            f"{fleet} width", truth[1], *((start[1], (1, 40), 3) if fleet == "pot" else ()), tail=_set(0), logged=True
        )
    file.row("retention midpoint", 124.0, 126, (80, 170), 3, tail=_set(1), logged=True)
    file.row("retention width", 4.0, tail=_set(0), logged=True)
    file.row("retention midpoint, later", 130.0, 126, (80, 170), 3, tail=(0,), logged=True)
    file.truth += [-1.2, -4.5, -4.0, *stock.deviations[POT], *stock.deviations[TRAWL], 0.0, -2.0, 1e-14, 0.0]
    file.truth += [
        *stock.female_deviations,
        0.0,
        0.0,
        *stock.recruitment,
        *stock.sex_logits,
        0.0,
        0.0,
        0.0,
        np.log(2) * extras,
    ]

    file.put("the survey's q", 0, 1, 1, 0, int(extras), 0, 0, 0, 0, 1)
    file.put("the CPUE's q", 0, 1, 2 if extras else 1, 0, 0, 0, 0, 0, 0, 1)
    file.row("survey q", 0.9, 0.9, (0.1, 2), 4, (NORMAL, 0.9, 0.05))
    if extras:
        file.row("survey q, later", 0.7, 0.9, (0.1, 2), 4)
    file.row("CPUE q", 0.01, 0.02, (0, 1), 1)
    file.put("extra CVs", [0, 0, 0, 0, 0, 0, 1] * 2)
    file.row("of the survey", 0.0001, logged=True)
    file.row("of the CPUE", 0.16, 0.1, (0.001, 2), 4, logged=True)
    for remark, start, female, phases in (
        ("pot F", 0.3, 0.1, (1, 1)),
        ("trawl F", 0.01, 1, (1, -1)),
        ("the survey has none", 0, 0, (-1, -1)),
    ):
        file.put(remark, start, female, 1, 20, phases, -12, 4, -10, 10, -10, 10)
    likelihoods, groups = [1] * 4 + [6 if extras else 1] * 2, [1, 2, 3, 3, 4, 4]
    file.put("composition likelihoods, and no tail compression", likelihoods, [0] * (6 if layout == 1 else 12))
    file.put(
        "groups; catch or survey; lambda; weight; index", groups, [1] * 4, 2, 2, [1] * 12, *[[0] * 6] * (layout > 1)
    )
    for group in range(4):
        file.put("sample-size multiplier", 1, 0.1, 100, UNIFORM, 0, 1, 4 if extras and group == 3 else -4)
    file.put("weights on tags and catches", [1] * 5)
    file.put("weights on F's deviations", 1, 1, 0, 0, 1, 0, 0, 0, 0, 0, 0, 0)
    file.put("penalties", 10000, 0, 0, 0, 0, 0, 3, 0, 0, 1, 0, 0, 0)
    file.truth.append(0.0)


def files(design: Design) -> tuple[dict[str, str], Stock]:
    """With the truth as gmacs.par, which is in no way GMACS's own."""
    stock, control = Stock(design), _Control(design)
    _population(control)
    _fleets(control, stock)
    run = ["simulated.dat simulated.ctl simulated.prj", "t thousands Simulated_king_crab"]
    run += [
        _line([0] * (8 if design.layout == 5 else 7), remark="jitter and output"),
        "0 10  # peel, last phase",
        "-1 1 0 0",
        "9999",
    ]
    projection = [
        "0  0 1 1  # no MSY; the pot fleet is directed",
        f"{FIRST} {LAST - 1}  0 0  {LAST - 4} 0  0 0  0 0  0  {LAST - 4} 0  # years of recruits, sex ratio, F, M, "
        "seasons, growth, gear",
        "0.35 3 0.1 0.25 1 0.8 0  # SPR, tier, alpha, beta, gamma, ABC, yield curve",
        _line(LAST + 5, 1, 1, 0.2, 1, 1, -1, [0] * 23, 0, 0, 0, remark="projections, which the OFL does not use"),
        "9999",
    ]
    texts = {"gmacs.dat": run, "simulated.ctl": [*control.lines, "9999"], "simulated.prj": projection}
    texts["gmacs.par"] = ["# The values that the data were simulated from.", *map(_line, map(float, control.truth))]
    return {name: "\n".join(lines) + "\n" for name, lines in texts.items()} | {"simulated.dat": data_file(stock)}, stock


if __name__ == "__main__":
    FOLDER.mkdir(exist_ok=True)
    written, truth = files(Design())
    del written["gmacs.par"]
    written["truth.csv"] = "year,mmb\n" + "".join(f"{year},{truth.mmb(year):.6g}\n" for year in YEARS)
    for name, text in written.items():
        (FOLDER / name).write_text(text, "utf-8")
