"""What a control file (.ctl) says, in GMACS's own codes. Sexes, fleets and series count from 0 here."""

from dataclasses import dataclass, field

from bayescrab.inputs.importing.gmacs.reading.parameters import Row
from bayescrab.inputs.importing.gmacs.reading.tokens import Code

type Matrix = list[list[float]]

# The first and the last version, 2.20.x, that write each layout.
VERSIONS = {1: (14, 14), 2: (15, 28), 3: (29, 31), 4: (32, 32), 5: (32, 37)}
GIVEN_CURVE = 11


@dataclass(frozen=True)
class General:
    first_deviation: Code
    last_deviation: Code
    terminal_molt: Code
    recruitment_phase: Code
    sex_ratio_phase: Code
    male_share: float
    initial_state: Code
    reference_class: Code
    male_weight: float
    male_weight_line: int
    stock_recruit: Code
    equilibrium_years: Code
    bias_ramp: list[float]
    later_switches: list[Code]  # Tanner crab's recruit sizes; females that grow as males do


@dataclass
class Growth:
    """Of one sex. The given tables are by period."""

    recruit_classes: Code
    matrix: Code
    increment: Code
    group: Code
    molt: Code = field(default_factory=lambda: Code(1))
    molt_group: Code = field(default_factory=lambda: Code(0))
    maturing: Code | None = None
    maturing_group: Code = field(default_factory=lambda: Code(0))
    rows: list[Row] = field(default_factory=list)
    molt_rows: list[Row] = field(default_factory=list)
    matrices: list[Matrix] = field(default_factory=list)  # a row is a size after the molt
    maturing_shares: Matrix = field(default_factory=list)


@dataclass
class Mortality:
    """Of one sex and maturity. `relative_to`, `copies` and `follows` count from 1, with 0 for none."""

    relative_to: Code
    spline: Code
    knots: int
    break_count: Code
    copies: Code
    group: Code
    block_function: Code  # 0: a block's value is M itself. 1: it is a log multiplier.
    link: Code
    links: int
    walk: Code
    follows: Code
    breaks: list[Code] = field(default_factory=list)
    rows: list[Row] = field(default_factory=list)  # the base, then one for each size break
    blocks: list[Row] = field(default_factory=list)


@dataclass
class Curve:
    """The selectivity or the retention of one fleet and sex."""

    kind: Code
    by_sex: Code
    extra: int
    within: Code  # a fleet, from 1
    scaled: Code
    scaled_at: Code
    lands: Code
    has_maximum: Code
    rows: list[Row] = field(default_factory=list)
    given: Matrix = field(default_factory=list)


@dataclass
class SeriesParameter:
    """An index's catchability or its extra CV."""

    copies: Code  # a series, from 1
    group: Code
    link: Code
    links: int
    walk: Code
    row: Row | None = None


@dataclass(frozen=True)
class Index:
    line: int
    analytic: Code
    precision: float  # GMACS's lambda
    weight: float
    q: SeriesParameter


@dataclass(frozen=True)
class Fishing:
    line: int
    start: float
    female_start: float
    target_sd: float
    phase: int
    female_phase: int
    mean_bounds: tuple[float, float]
    deviation_bounds: tuple[float, float]
    female_bounds: tuple[float, float]


@dataclass(frozen=True)
class Frame:
    """How one frame of compositions is fitted."""

    likelihood: Code
    compressed: Code
    group: Code
    predicted_as: Code  # 1 a catch, 2 a survey
    multiplier: float  # GMACS's lambda
    weight: float
    index: Code  # a series, from 1


@dataclass(frozen=True)
class Weights:
    line: int
    growth: float
    catches: list[float]
    fishing: Matrix  # by fleet
    penalties: dict[int, float]  # by GMACS's number


@dataclass(frozen=True)
class Control:
    layout: int
    groups: list[list[tuple[int, int]]]  # of time blocks; group 0 has none
    general: General
    core: list[Row]
    weight_code: int
    weights_at_size: list[Matrix]  # by sex and maturity: a and b, one row, or a row for each year
    mature: Matrix
    functional_maturity: Code
    growth: list[Growth]
    growth_rows: list[Row]
    mortality: list[Mortality]
    selectivity: list[list[Curve]]  # sex, fleet
    retention: list[list[Curve]]
    indices: list[Index]
    extra_cvs: list[SeriesParameter]
    fishing: list[Fishing]
    frames: list[Frame]
    multipliers: list[Row]
    weights: Weights


def periods(blocks: list[tuple[int, int]], years: range) -> list[int]:
    """For each year, its period: the blocks, and the years in none, numbered in order of first appearance."""
    labels = [max((b for b, (first, last) in enumerate(blocks) if first <= y <= last), default=-1) for y in years]
    order = list(dict.fromkeys(labels))
    return [order.index(label) for label in labels]
