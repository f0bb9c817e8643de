"""The control file, section by section. It reads options that the import refuses too, so that those can be named."""

from bayescrab.inputs.errors import LIMITS
from bayescrab.inputs.importing.gmacs.reading import control
from bayescrab.inputs.importing.gmacs.reading.control import Control, Curve, Growth, Matrix, SeriesParameter
from bayescrab.inputs.importing.gmacs.reading.parameters import Row, RowReader, in_reading_order
from bayescrab.inputs.importing.gmacs.reading.stock_data import StockData
from bayescrab.inputs.importing.gmacs.reading.tokens import Code, Words, first_that_fits
from bayescrab.inputs.years import LAST

_NONE = Code(0)
_CURVE_ROWS = {2: 2, 3: 2, 4: 3, 7: 4, 10: 1, 13: 5, 14: 2}


class _Reader(RowReader):
    def __init__(self, words: Words, layout: int, data: StockData) -> None:
        super().__init__(words)
        self.layout, self.data, self.bins = layout, data, len(data.edges) - 1
        self.years = range(data.first_year, data.last_year + 2)

    def flag(self, what: str) -> Code:
        return self.code(what, 0, 1)

    def matrix(self, what: str, rows: int, columns: int) -> Matrix:
        return [self.numbers(what, columns) for _ in range(rows)]

    def blocks(self) -> None:
        count = self.integer("the number of block groups", 0, 1000)
        for size in self.codes("a group's number of blocks", count, 0, LIMITS["years"]):
            ends = [self.codes("a block's year", 2, 0, 10 * LAST) for _ in range(size)]
            self.groups.append([(int(first), int(last or self.data.last_year)) for first, last in ends])
        if self.layout >= 4:
            sizes = self.codes("a treatment's number of links", self.count("covariate treatments"), 0, 1000)
            self.treatments = [sum(self.codes("a link", 4, -LAST, LAST)[1] for _ in range(size)) for size in sizes]

    def general(self) -> control.General:
        first, last = self.codes("a year of recruitment deviations", 2, 0, LAST)
        terminal = self.flag("the terminal-molt switch")
        recruitment, sex_ratio = self.codes("a phase of recruitment", 2, -1000, 1000)
        share, initial = self.number("the recruits' sex ratio"), self.code("the initial state", 0, 5)
        reference = self.code("the reference size class", -1, 8 * self.bins)
        line, male_weight = self.next_line, self.number("the males' weight in mature biomass")
        curve, _ = self.code("the stock-recruit curve", 0, 2), self.number("the sex ratio of projections")
        years = self.code("the years to equilibrium", 0, 100_000)
        self.integer("the phase of random walks", -1000, 1000)
        ramp = self.numbers("a year of the bias ramp", 4)
        later = self.codes("a switch for recruit sizes or female growth", (self.layout >= 3) + (self.layout >= 5), 0, 1)
        # A file that lacks one number hereabouts would otherwise pass for one in the layout before its own.
        if ramp[3] <= 1 < ramp[2]:
            self.reject(f"the last year of the bias ramp should be a year, not {ramp[3]:g}")
        if len({line for line, _ in self.words[self.at : self.at + 2]}) > 1:
            self.reject("a number is left over between the general controls and the first core parameter")
        return control.General(
            first, last, terminal, recruitment, sex_ratio, share, initial, reference, male_weight, line, curve, years,
            ramp, later,
        )  # fmt: skip

    def core(self, initial_state: int) -> list[Row]:
        data = self.data
        classes = data.sexes * data.maturities * data.shells * self.bins
        count = 6 + 2 * data.sexes + {1: len(data.fleets), 2: classes, 3: classes - 1}.get(initial_state, 0)
        if self.layout >= 4:
            return self.set("a core parameter", count)
        return [self.row("a core parameter", phase_first=True) for _ in range(count)]

    def weights_at_size(self) -> tuple[int, list[Matrix]]:
        code = self.integer("the code for weight at size", 1, 3)
        shape = {1: (1, 2), 2: (1, self.bins), 3: (len(self.years), self.bins)}[code]
        return code, [self.matrix("a weight at size", *shape) for _ in range(self.data.sexes * self.data.maturities)]

    def growth_controls(self) -> tuple[Code, list[Growth]]:
        tops = self.codes("the highest class of recruits", self.data.sexes, 1, self.bins)
        functional = self.flag("the functional-maturity switch")
        sexes = [
            Growth(top, self.code("a growth matrix code", 1, 8), self.code("an increment", -9, 9), self.group("growth"))
            for top in tops
        ]
        for sex in sexes:
            sex.molt, sex.molt_group = self.code("a molting code", 0, 3), self.group("molting")
        for sex in sexes if self.data.maturities == 2 else ():
            sex.maturing, sex.maturing_group = self.code("a maturing code", 0, 3), self.group("maturing")
        return functional, sexes

    def growth_rows(self, sexes: list[Growth]) -> list[Row]:
        by_increment, by_chance = {1: 3, 2: self.bins + 1, 3: self.bins + 1, 4: 3, 5: 5}, {2: 2, 3: self.bins}
        for sex in sexes:
            count = {5: 3, 6: 3, 7: 4}.get(sex.matrix, by_increment.get(sex.increment, 0))
            sex.rows = self.set("a growth parameter", count)
        for sex in sexes:
            sex.molt_rows = self.set("a molting parameter", by_chance.get(sex.molt, 0))
        maturing = [self.set("a maturing parameter", by_chance.get(sex.maturing or 0, 0)) for sex in sexes]
        sets = [*(sex.rows for sex in sexes), *(sex.molt_rows for sex in sexes), *maturing]
        return [row for rows in sets for row in in_reading_order(rows)]

    def growth_tables(self, sexes: list[Growth]) -> None:
        def periods(group: int) -> int:
            return max(control.periods(self.groups[group], self.years)) + 1

        pairs = list(zip(sexes, self.data.top_bins))
        for sex, top in pairs:
            if sex.matrix in (1, 2):
                sex.matrices = [self.matrix("a growth matrix's cell", top, top) for _ in range(periods(sex.group))]
        for sex, top in pairs:
            if sex.molt == 0:
                self.matrix("a chance of molting", periods(sex.molt_group), top)
        for sex, top in pairs:
            if sex.maturing == 0:
                sex.maturing_shares = self.matrix("a chance of maturing", periods(sex.maturing_group), top)

    def mortality(self) -> list[control.Mortality]:
        count, states = self.data.sexes * self.data.maturities, []
        for _ in range(count):
            relative, spline = self.code("the row that M is relative to", 0, count), self.flag("M's spline switch")
            knots, breaks = self.count("M's knots"), self.code("the number of M's size breaks", 0, self.bins)
            copies, group = self.code("the row that M copies", 0, count), self.group("M")
            function, changes = self.flag("M's block function"), self.changes("M")
            follows = self.code("the row whose changes M copies", 0, count)
            states.append(
                control.Mortality(relative, spline, knots, breaks, copies, group, function, *changes, follows)
            )
        for state in states:
            state.breaks = self.codes("the class of a size break in M", state.break_count, 1, self.bins)
        for state in (state for state in states if not state.copies):
            state.rows = [self.row("M") for _ in range(1 + state.break_count)]
            for _ in range(2 * state.knots * state.spline):
                self.row("a knot of M")
            state.blocks = [self.row("a block of M") for _ in self.groups[state.group]]
            for _ in range(state.links):
                self.row("a covariate's effect on M")
        return states

    def curves(self) -> tuple[list[list[Curve]], list[list[Curve]]]:
        fleets, sexes = range(len(self.data.fleets)), range(self.data.sexes)

        def line(what: str, high: int = 1, low: int = 0) -> list[Code]:
            return self.codes(what, len(fleets), low, high)

        def lines(what: str, high: int = 1, low: int = 0) -> list[list[Code]]:
            return [line(what, high, low) for _ in sexes]

        by_sex, kind = line("a switch for selectivity by sex"), lines("a selectivity type", 14, -len(fleets))
        within, extra = line("the fleet that another is within", len(fleets)), lines("an extra count", 1000)
        scaled, at = lines("a switch to scale selectivity"), lines("the class that is scaled to 1", self.bins)
        selectivity = [
            [Curve(kind[x][k], by_sex[k], extra[x][k], within[k], scaled[x][k], at[x][k], _NONE, _NONE) for k in fleets]
            for x in sexes
        ]
        by_sex, kind = line("a switch for retention by sex"), lines("a retention type", 14, -len(fleets))
        lands, _, most = lines("a retention switch"), lines("an extra count", 1000), lines("a switch for a maximum")
        retention = [
            [Curve(kind[x][k], by_sex[k], extra[x][k], _NONE, _NONE, _NONE, lands[x][k], most[x][k]) for k in fleets]
            for x in sexes
        ]
        nested = [(x, curve) for table in (selectivity, retention) for x in sexes for curve in table[x]]
        for curve in (curve for x, curve in nested if curve.by_sex or not x):
            counts = {0: self.bins, 1: curve.extra, 8: 2 + curve.extra, 9: 2 * curve.extra, 12: 2 * curve.extra}
            count = (_CURVE_ROWS | counts).get(curve.kind, 0)
            curve.rows = self.set("a selectivity or retention", count + (curve.has_maximum if count else 0), True)
        for curve in (curve for _, curve in nested if curve.kind == control.GIVEN_CURVE):
            curve.given = self.matrix("a given selectivity", len(self.years), self.bins)
        return selectivity, retention

    def _series_parameter(self, what: str) -> SeriesParameter:
        copies = self.code(f"the series that {what} copies", 0, self.data.index_series)
        return SeriesParameter(copies, self.group(what), *self.changes(what))

    def _series_rows(self, what: str, series: list[SeriesParameter], logged: bool) -> None:
        for one in (one for one in series if not one.copies):
            one.row = self.row(what, logged)
            one.row.group, one.row.blocks = one.group, [self.row(what, logged) for _ in self.groups[one.group]]
            for _ in range(one.links):
                self.row(f"a covariate's effect on {what}")

    def indices(self) -> tuple[list[control.Index], list[SeriesParameter]]:
        indices = []
        for _ in range(self.data.index_series):
            line, analytic = self.next_line, self.flag("the switch for an analytic q")
            precision, weight = self.numbers("an index's lambda or weight", 2)
            indices.append(control.Index(line, analytic, precision, weight, self._series_parameter("a q")))
        self._series_rows("a q", [index.q for index in indices], False)
        extra_cvs = [self._series_parameter("an extra CV") for _ in indices]
        self._series_rows("an extra CV", extra_cvs, True)
        return indices, extra_cvs

    def fishing(self) -> control.Fishing:
        line, (start, female, _, sd) = self.next_line, self.numbers("a start or an SD of F", 4)
        phase, female_phase = self.codes("a phase of F", 2, -1000, 1000)
        bounds = [(lower, upper) for lower, upper in self.matrix("a bound of F", 3, 2)]
        return control.Fishing(line, start, female, sd, phase, female_phase, *bounds)

    def frames(self) -> list[control.Frame]:
        count, is_first = self.data.composition_frames, self.layout == 1
        likelihood = self.codes("a composition likelihood", count, 0, 6)
        compressed = self.codes("a tail-compression switch", count, 0, 1)
        self.numbers("a tail-compression threshold", 0 if is_first else count)
        group = self.codes("a composition's group", count, 1, 1000)
        predicted_as = self.codes("the code for a catch or a survey composition", count, 1, 2)
        multiplier, weight = self.matrix("a composition's lambda or weight", 2, count)
        index = [_NONE] * count if is_first else self.codes("a composition's index", count, 0, self.data.index_series)
        return list(map(control.Frame, likelihood, compressed, group, predicted_as, multiplier, weight, index))

    def weights(self) -> control.Weights:
        line, growth = self.next_line, self.number("the weight of growth data")
        catches = self.numbers("a catch's weight", self.data.catch_frames)
        fishing = self.matrix("a weight on F's deviations", len(self.data.fleets), 4)
        return control.Weights(
            line, growth, catches, fishing, dict(enumerate(self.numbers("a penalty's weight", 13), 1))
        )

    def read(self) -> Control:
        self.blocks()
        general = self.general()
        core, (weight_code, weights_at_size) = self.core(general.initial_state), self.weights_at_size()
        mature, _ = (self.matrix(f"a share {what}", self.data.sexes, self.bins) for what in ("mature", "legal"))
        functional, growth = self.growth_controls()
        growth_rows = self.growth_rows(growth)
        self.growth_tables(growth)
        mortality, curves, indices = self.mortality(), self.curves(), self.indices()
        fishing, frames = [self.fishing() for _ in self.data.fleets], self.frames()
        groups = max((frame.group for frame in frames), default=0)
        multipliers, weights = [self.row("a sample-size multiplier", True) for _ in range(groups)], self.weights()
        self.end()
        return Control(
            self.layout, self.groups, general, core, weight_code, weights_at_size, mature, functional, growth,
            growth_rows, mortality, *curves, *indices, fishing, frames, multipliers, weights,
        )  # fmt: skip


def parse(text: str, name: str, data: StockData) -> Control:
    kind = "control file, from version 2.20.14 to 2.20.37, for these data"
    return first_that_fits(
        text, name, kind, control.VERSIONS, lambda words, layout: _Reader(words, layout, data).read()
    )
