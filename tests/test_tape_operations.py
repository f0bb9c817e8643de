"""Each operation on the tape against PyTensor's own value and gradient."""

import numpy as np
import pytensor
import pytensor.tensor as pt
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from pytensor.compile.builders import OpFromGraph
from pytensor.compile.ops import view_op
from pytensor.graph.traversal import ancestors
from pytensor.tensor.extra_ops import Repeat
from pytensor.tensor.math import Min
from pytensor.tensor.reshape import JoinDims, SplitDims
from pytensor.tensor.shape import Shape_i

from bayescrab.tape import Recording, elementwise, operations, rules
from tests.tape_reference import agree, by_python, examples, flat, lengths, seeds, tabulate

pytestmark = pytest.mark.usefixtures("no_compilers")

REAL, POSITIVE, NEGATIVE = (-3, 3), (0.05, 6), (-4, -0.01)
ELEMENTWISE = {
    "Add": (lambda x, y, z: pt.add(x, y, z), REAL, REAL, REAL),
    "Sub": (pt.sub, REAL, REAL),
    "Neg": (pt.neg, REAL),
    "Mul": (lambda x, y: pt.mul(x, y, x), REAL, REAL),
    "MulAdd": (lambda x, y, z: x * y + z, REAL, REAL, REAL),
    "TrueDiv": (lambda x, y: x / y + x / 3.0, REAL, POSITIVE),
    "Pow": (lambda x, y: x**y + y**2 + y**3 + x**-2 + x**0.5 + (-x) ** 5 + y**0, POSITIVE, REAL),
    "Exp": (pt.exp, REAL),
    "Expm1": (pt.expm1, REAL),
    "Log": (lambda x: pt.log(x) + pt.log(pt.exp(x)) + pt.log(pt.sigmoid(x)) * pt.log(1 - pt.sigmoid(x)), POSITIVE),
    "Log1p": (lambda x: pt.log1p(x) + pt.log1p(pt.exp(x)) * pt.log1p(-pt.sigmoid(x)), (-0.9, 3)),
    "Log2": (pt.log2, POSITIVE),
    "Log10": (pt.log10, POSITIVE),
    "Log1mexp": (pt.log1mexp, NEGATIVE),
    "Sqrt": (pt.sqrt, POSITIVE),
    "Sqr": (pt.sqr, REAL),
    "Reciprocal": (pt.reciprocal, POSITIVE),
    "Abs": (pt.abs, REAL),
    "Sign": (lambda x: pt.sign(x) + pt.sign(pt.floor(x)), REAL),
    "Floor": (pt.floor, REAL),
    "Ceil": (pt.ceil, REAL),
    "Sigmoid": (pt.sigmoid, REAL),
    "Softplus": (pt.softplus, REAL),
    "Tanh": (pt.tanh, REAL),
    "GammaLn": (pt.gammaln, (-5, 20)),
    "Erf": (pt.erf, REAL),
    "Erfc": (pt.erfc, REAL),
    "Erfcx": (pt.erfcx, (-2, 40)),
    # PyTensor's derivative in the shape is a slow and rough loop, so SciPy tests that one.
    "GammaInc": (lambda x: pt.gammainc(np.float64(2.5), x), POSITIVE),
    "GammaIncC": (lambda x: pt.gammaincc(np.float64(2.5), x), POSITIVE),
    "Maximum": (pt.maximum, REAL, REAL),
    "Minimum": (pt.minimum, REAL, REAL),
    "Clip": (pt.clip, REAL, (-2, 0.5), (0, 2)),
    "Switch": (lambda x, y, z: pt.switch(x > 0, y, z) + pt.switch(np.array(True), x, 2.0), REAL, REAL, REAL),
    "Second": (pt.second, REAL, REAL),
    "Identity": (pt.identity, REAL),
    "Cast": (lambda x: pt.floor(x).astype(bool).astype("int64").astype("float64") * x, REAL),
    "LT": (lambda x, y: pt.floor(x) < pt.floor(y), REAL, REAL),
    "LE": (lambda x, y: pt.floor(x) <= pt.floor(y), REAL, REAL),
    "GT": (lambda x, y: pt.floor(x) > pt.floor(y), REAL, REAL),
    "GE": (lambda x, y: pt.floor(x) >= pt.floor(y), REAL, REAL),
    "EQ": (lambda x, y: pt.eq(pt.floor(x), pt.floor(y)), REAL, REAL),
    "NEQ": (lambda x, y: pt.neq(pt.floor(x), pt.floor(y)), REAL, REAL),
    "IsNan": (lambda x: pt.isnan(pt.switch(x > 0, x, np.nan)), REAL),
    "IsInf": (lambda x: pt.isinf(pt.switch(x > 0, x, -np.inf)), REAL),
    "AND": (lambda x, y: (x > 0) & (y > 0), REAL, REAL),
    "OR": (lambda x, y: (x > 0) | (y > 0), REAL, REAL),
    "XOR": (lambda x, y: (x > 0) ^ (y > 0), REAL, REAL),
    "Invert": (lambda x: ~(x > 0), REAL),
}


def rows(x):
    return np.arange(7) ** 2 % x.type.shape[1]  # with repeats


def cells(x):
    return np.arange(11) ** 2 % x.type.shape[2]


# Each takes an array of three dimensions and some axes, of which there is at least one.
TENSOR = {
    "AdvancedSubtensor": lambda x, axes: x[:, rows(x)][..., cells(x)],
    "Subtensor": lambda x, axes: x[-1, ::-1, 1::2],
    "DimShuffle": lambda x, axes: x.dimshuffle(2, "x", 0, 1) * 2,
    "ExtractDiag": lambda x, axes: pt.diagonal(x, axis1=1, axis2=2),
    "JoinDims": lambda x, axes: JoinDims(1, 2)(x) ** 2,
    "SplitDims": lambda x, axes: SplitDims(2)(x, [1, x.type.shape[2]]) ** 2,
    "Repeat": lambda x, axes: Repeat(axis=2)(x, np.arange(x.type.shape[2]) % 3 + 1),
    "Reshape": lambda x, axes: pt.tile(x.reshape((-1, x.shape[0])), (2, 3)) ** 2,
    "SpecifyShape": lambda x, axes: pt.specify_shape(x[pt.arange(x.shape[0])], x.type.shape),
    "Split": lambda x, axes: pt.split(x, [1, x.type.shape[2] - 1], n_splits=2, axis=2)[1],
    "ViewOp": lambda x, axes: view_op(x),
    "Shape": lambda x, axes: x * x.shape.prod(),
    "Shape_i": lambda x, axes: x * Shape_i(axes[0])(x),
    "ScalarFromTensor": lambda x, axes: pt.tensor_from_scalar(pt.scalar_from_tensor(x.sum())),
    "TensorFromScalar": lambda x, axes: pt.tensor_from_scalar(pt.scalar_from_tensor(x[0, 0, 0])),
    "Alloc": lambda x, axes: pt.broadcast_to(x[:, :1], (2, *x.type.shape)) * x,
    "Join": lambda x, axes: pt.concatenate([x, np.ones(x.type.shape), x**2], axis=axes[0]) * 3,
    "MakeVector": lambda x, axes: pt.exp(pt.stack([x[0, 0, 0], 2.0, x.mean()])),
    "IncSubtensor": lambda x, axes: x[..., ::2].inc(x[..., :1] ** 2)[0].set(x[-1] * 2),
    "AdvancedIncSubtensor": lambda x, axes: x[:, rows(x)].inc(x[:, rows(x)[::-1]])[..., cells(x)].inc(x[..., :1] ** 2),
    "Elemwise": lambda x, axes: (x > 0) + (x > 1),  # on truths, a sum is "or"
    "Sum": lambda x, axes: x.sum(axes) + (x > 0).sum(axes),
    "All": lambda x, axes: (x > -1).all(axes),
    "Any": lambda x, axes: (x > 1).any(axes),
    "Prod": lambda x, axes: (1 + x / 9).prod(axes),
    "Max": lambda x, axes: x.max(axes),
    "Min": lambda x, axes: Min(axis=axes)(x) + x.min(axes),
    "CumOp": lambda x, axes: x.cumsum(axes[0]) + (1 + x / 9).cumprod(axes[-1]),
    "Dot": lambda x, axes: pt.dot(x[0].T, x[-1]) @ x[0, 0],
    "matmul": lambda x, axes: x @ pt.triu(x.mT @ x[0]),
    "softmax": lambda x, axes: pt.special.softmax(x, axis=axes) + pt.logsumexp(x, axis=axes, keepdims=True),
    "batches": lambda x, axes: pt.vectorize(lambda row: row[:1].set(row.max()), signature="(n)->(n)")(x[:1, :3]),
}


def test_every_operation_has_a_case():
    instructions = {*rules.RULES, *rules.WITH_PARTIALS} - {"Select", "Total"}  # which are Switch and Sum
    assert {*instructions, *elementwise.COMPOSED, *elementwise.LOGICAL} <= set(ELEMENTWISE)
    assert set(operations.OPERATIONS) <= set(TENSOR)


@pytest.mark.parametrize("name", operations.OPERATIONS)
def test_each_case_has_the_operation_that_it_is_named_for(name):
    output = TENSOR[name](pt.tensor(shape=(2, 3, 5)), (1,))
    assert name in {type(v.owner.op).__name__ for v in ancestors([output]) if v.owner}


@pytest.mark.parametrize("name", ELEMENTWISE)
@examples
@given(shape=st.lists(lengths, max_size=2), seed=seeds)
def test_elementwise_operations_with_broadcasting(name, shape, seed):
    (build, *ranges), rng = ELEMENTWISE[name], np.random.default_rng(seed)
    shapes = [[size if rng.random() < 0.7 else 1 for size in shape][rng.random() < 0.2 :] for _ in ranges]
    agree(build, *(rng.uniform(*limits, size) for limits, size in zip(ranges, shapes)))


@pytest.mark.parametrize("name", TENSOR)
@examples
@given(
    shape=st.tuples(st.sampled_from([2, 1, 5]), lengths, lengths),
    axes=st.sets(st.integers(0, 2), min_size=1),
    seed=seeds,
)
def test_tensor_operations(name, shape, axes, seed):
    agree(lambda x: TENSOR[name](x, tuple(axes)), np.random.default_rng(seed).normal(size=shape))


@settings(examples, max_examples=30)
@given(shape=st.tuples(lengths, lengths), seed=seeds)
def test_random_graphs_that_reuse_their_parts(shape, seed):
    rng = np.random.default_rng(seed)
    mask = rng.integers(0, 3, shape).astype(float)  # its zeros and ones are simplified away
    moves = [
        lambda x, y: x * y + x,
        lambda x, y: pt.tanh(x) - y * mask,
        lambda x, y: x[::-1, ::-1] + y.mean(axis=1, keepdims=True),
        lambda x, y: pt.where(mask > 0, x, y.mean(axis=0)),
        lambda x, y: pt.sigmoid(x[:1, :1]) * y,
        lambda x, y: pt.zeros_like(x)[:, :3].set(y[:, :3]),
    ]

    def build(*parts):
        for move in rng.choice(moves, 7):
            parts += (move(parts[-1], parts[rng.integers(len(parts))]),)
        return parts[-1] + parts[-3]

    agree(build, rng.normal(size=shape), rng.normal(size=shape))


def test_the_branch_not_taken_cannot_spoil_the_gradient():
    value, slope = tabulate(lambda x: pt.switch(x > 0, pt.sqrt(x), 0.0), np.array([-1.0, 0, 4]))
    assert_array_equal([value, slope], [[0, 0, 2], [0, 0, 0.25]])


@settings(examples, max_examples=3)
@given(steps=st.sampled_from([6, 1, 3]), size=lengths, seed=seeds)
def test_scan(steps, size, seed):
    def step(recruits, before_last, last, numbers, growth):
        return 0.5 * last - 0.2 * before_last + numbers.mean(), pt.tanh(numbers @ growth) + recruits, numbers * last

    def build(recruits, lags, numbers, growth):
        states = [{"initial": lags, "taps": [-2, -1]}, numbers, None]
        results = pytensor.scan(step, [recruits], states, [growth], return_updates=False)
        return results[0][:, None] + results[1] * results[2]

    # The reference is the same loop unrolled, which PyTensor differentiates far sooner.
    def unrolled(recruits, lags, numbers, growth):
        series, results = [lags[0], lags[1]], []
        for t in range(steps):
            lag, numbers, extra = step(recruits[t], *series[-2:], numbers, growth)
            series.append(lag)
            results.append(lag + numbers * extra)
        return pt.stack(results)

    rng = np.random.default_rng(seed)
    values = [rng.normal(size=shape) for shape in [(steps, size), (2,), (size,), (size, size)]]
    inputs = [pt.tensor(shape=value.shape) for value in values]
    total = (unrolled(*inputs) ** 2).sum()
    expected = by_python(inputs, [total, *pytensor.grad(total, inputs)])(*values)
    found = Recording({x: x.type.shape for x in inputs}).density((build(*inputs) ** 2).sum())(flat(values))
    assert_allclose(flat(found), flat(expected), rtol=1e-9, atol=1e-12)


def test_graphs_that_differ_only_inside_a_scan_or_an_op_from_graph():
    x, inner = pt.dscalar(), pt.dscalar()
    recording = Recording({x: ()})
    for rate in (2.0, 3.0):
        looped = pytensor.scan(lambda n, rate=rate: n * rate, outputs_info=[x], n_steps=4, return_updates=False)[-1]
        wrapped = OpFromGraph([inner], [inner * rate**4])(x)
        for graph in (looped, wrapped):
            assert_allclose(flat(recording.density(graph)([0.5])), [0.5 * rate**4, rate**4])
