"""The tape's instructions and their derivatives. To add a function, add a line to RULES under PyTensor's name."""

import inspect
from collections.abc import Callable
from functools import cache

from bayescrab.tape import special
from bayescrab.tape.packs import WIDTH, Pack, total, where
from bayescrab.tape.special import ERF_SLOPE, exp, log, power, sigmoid

type Formula = Callable[..., Pack]


def same(g: Pack) -> Pack:
    """The adjoint of an operand that is just added. It costs nothing where it is the operand's only share."""
    return g


# The value, then each operand's adjoint, where it has one. x, y and z are the operands, r is the result and g is its
# adjoint. An adjoint gets the arguments that it names.
RULES: dict[str, tuple[Formula, ...]] = {
    "Add": (lambda x, y: x + y, same, same),
    "Sub": (lambda x, y: x - y, same, lambda g: -g),
    "Neg": (lambda x: -x, lambda g: -g),
    "Mul": (lambda x, y: x * y, lambda g, y: g * y, lambda g, x: g * x),
    "MulAdd": (lambda x, y, z: x * y + z, lambda g, y: g * y, lambda g, x: g * x, same),
    "TrueDiv": (lambda x, y: x / y, lambda g, y: g / y, lambda g, y, r: -g / y * r),
    "Pow": (
        power,
        lambda g, x, y: where(y.equals(0), 0, g * y * power(x, y - 1)),
        lambda g, x, r: where(x.equals(0), 0, g * r * log(x)),
    ),
    "Exp": (lambda x: exp(x), lambda g, r: g * r),
    "Expm1": (lambda x: exp(x, minus=1.0), lambda g, x: g * exp(x)),
    "Log": (log, lambda g, x: g / x),
    "Log1p": (special.log1p, lambda g, x: g / (1 + x)),
    "Sqrt": (lambda x: x.call("sqrt"), lambda g, r: 0.5 * g / r),
    "Abs": (lambda x: abs(x), lambda g, x: where(x < 0, -g, where(x > 0, g, 0))),
    "Sigmoid": (sigmoid, lambda g, r: g * r * (1 - r)),
    "Softplus": (special.softplus, lambda g, x: g * sigmoid(x)),
    "Tanh": (special.tanh, lambda g, r: g * (1 - r * r)),
    "GammaLn": (special.gammaln, lambda g, x: g * special.digamma(x)),
    "Erf": (special.erf, lambda g, x: g * ERF_SLOPE * exp(-x * x)),
    "Erfc": (special.erfc, lambda g, x: g * -ERF_SLOPE * exp(-x * x)),
    "Erfcx": (special.erfcx, lambda g, x, r: g * special.erfcx_slope(x, r)),
    "Maximum": (
        lambda x, y: where((x < y) | y.differs(y), y, x),
        lambda g, x, y: where(x < y, 0, g),
        lambda g, x, y: where(x < y, g, 0),
    ),
    "Minimum": (
        lambda x, y: where((y < x) | y.differs(y), y, x),
        lambda g, x, y: where(y < x, 0, g),
        lambda g, x, y: where(y < x, g, 0),
    ),
    # PyTensor's Switch with the condition last, since it has no adjoint.
    "Select": (
        lambda x, y, z: where(z.differs(0), x, y),
        lambda g, z: where(z.differs(0), g, 0),
        lambda g, z: where(z.differs(0), 0, g),
    ),
    "Floor": (lambda x: x.call("floor"),),
    "LT": (lambda x, y: where(x < y, 1, 0),),
    "LE": (lambda x, y: where(x <= y, 1, 0),),
    "EQ": (lambda x, y: where(x.equals(y), 1, 0),),
    # The sum of the lanes of x that y marks, in every lane.
    "Total": (lambda x, y: total(where(y.differs(0), x, 0)), lambda g, y: where(y.differs(0), total(g), 0)),
}

# Functions of two operands whose derivatives fall out of the same loop as their value. Each writes three packs.
WITH_PARTIALS: dict[str, Callable[[Pack, Pack], tuple[Pack, Pack, Pack]]] = {
    "GammaInc": lambda x, y: special.incomplete_gamma(x, y, upper=False),
    "GammaIncC": lambda x, y: special.incomplete_gamma(x, y, upper=True),
}

# These make a pack from single slots, and this is how many each takes.
MOVES = {"Splat": 1, "Gather": WIDTH}


@cache
def arguments(formula: Callable[..., object]) -> list[str]:
    return list(inspect.signature(formula).parameters)


def _accumulating(name: str, adjoint: Formula) -> Formula:
    """The instruction that adds an adjoint's share to a running sum."""
    if name == "Total":
        return lambda so_far, *xs: so_far + adjoint(*xs)
    # A lane that the result does not use has g = 0, and may hold NaN.
    return lambda so_far, g, *xs: where(g.differs(0), so_far + adjoint(g, *xs), so_far)


# The backward sweep is just more instructions: "Mul.1" adds a product's share to the adjoint of its second operand.
FORMULAS: dict[str, Formula] = {name: rule[0] for name, rule in RULES.items()}
OPERAND_COUNTS = {name: len(arguments(formula)) for name, formula in (FORMULAS | WITH_PARTIALS).items()} | MOVES
for _name, (_, *_adjoints) in RULES.items():
    for _i, _adjoint in enumerate(_adjoints):
        if _adjoint is not same:
            FORMULAS[f"{_name}.{_i}"] = _accumulating(_name, _adjoint)
            OPERAND_COUNTS[f"{_name}.{_i}"] = 1 + len(arguments(_adjoint))

# Instructions with one formula are run as one kind, which makes for fewer and longer batches.
RUN_AS = dict.fromkeys(["Mul.1", "MulAdd.0", "MulAdd.1", "Exp.0"], "Mul.0") | {"Neg.0": "Sub.1"}
OPERAND_COUNTS = {name: count for name, count in OPERAND_COUNTS.items() if name not in RUN_AS}

OPCODES = {name: code for code, name in enumerate(OPERAND_COUNTS)}
