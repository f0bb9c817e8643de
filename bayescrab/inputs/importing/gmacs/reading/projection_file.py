"""The projection file (.prj), which holds the reference points' years and the control rule."""

from dataclasses import dataclass

from bayescrab.inputs.errors import InputError
from bayescrab.inputs.importing.gmacs.reading.stock_data import StockData
from bayescrab.inputs.importing.gmacs.reading.tokens import Code, Reader, Words, first_that_fits
from bayescrab.inputs.years import LAST


@dataclass(frozen=True)
class Projection:
    msy: Code  # asks for a curve-based MSY
    is_fixed: list[Code]  # by fleet: held at its mean F, and so not directed
    years: dict[str, range]  # by what is averaged over them
    lines: dict[str, int]  # of those years, and of the rule
    spr: float
    tier: Code
    alpha: float
    beta: float
    gamma: float
    abc_share: float


def _years(file: Reader, data: StockData) -> tuple[dict[str, range], dict[str, int]]:
    years, lines = {}, {}
    for at, what in enumerate(["recruitment", "the sex ratio", "F", "M", "the seasons", "growth", "selectivity"]):
        first, last = (file.codes(f"a year for {what}", 1 if what == "growth" else 2, -1, LAST) * 2)[:2]
        unstated = data.first_year if at < 3 else data.last_year
        start = data.first_year + 1 if first == -1 and not at else first or unstated
        years[what], lines[what] = range(start, (last or data.last_year) + 1), first.line
    return years, lines


def parse(text: str, name: str, data: StockData) -> Projection:
    def read(words: Words, is_economic: bool) -> Projection:
        file = Reader(words)
        msy = file.code("the MSY switch", 0, 1)
        economic = file.codes("the economic-yield switch", is_economic, 0, 1)
        is_fixed = file.codes("a fleet's flag for a fixed F", len(data.fleets), 0, 1)
        years, lines = _years(file, data)
        lines["rule"] = file.next_line
        spr, tier = file.number("the SPR target"), file.code("the tier", 1, 5)
        alpha, beta, gamma, share = file.numbers("a number of the control rule", 4)
        file.integer("the yield-curve switch", 0, 1)
        file.numbers("a projection's last year or type", 2)
        file.numbers("a projection's F", file.count("projected Fs"))
        file.numbers("a projection's setting", 3 + 13 + 8 + 2)
        file.numbers("a value of the State's rule", file.count("the State rule's values"))
        file.numbers("an output setting", 2 + is_economic * (len(data.edges) + 2 * len(data.fleets)))
        file.end()
        for switch in economic:
            raise InputError(f"{name}, line {switch.line}: the economic-yield settings are not supported.")
        return Projection(msy, is_fixed, years, lines, spr, tier, alpha, beta, gamma, share)

    return first_that_fits(text, name, "projection file for these data", [True, False], read)
