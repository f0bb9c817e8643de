"""The tape against PyTensor's Python linker and SciPy."""

import os
import pickle
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pymc as pm
import pytensor
import pytensor.tensor as pt
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from pytensor.compile.builders import OpFromGraph
from pytensor.compile.mode import Mode
from pytensor.compile.ops import view_op
from pytensor.compile.rewriting import inline_ofg_node
from pytensor.graph.rewriting.basic import dfs_rewriter, node_rewriter
from pytensor.graph.traversal import ancestors
from pytensor.raise_op import Assert
from pytensor.tensor.extra_ops import Repeat
from pytensor.tensor.math import Min
from pytensor.tensor.reshape import JoinDims, SplitDims
from pytensor.tensor.shape import Shape_i
from scipy import special, stats

from bayescrab.system import machine_code
from bayescrab.tape import Recording, Unsupported, elementwise, free_shapes, log_density, operations, rules

examples = settings(derandomize=True, deadline=None, database=None, max_examples=6)
lengths = st.sampled_from([19, 3, 8, 1, 5, 2, 9, 16])  # on each side of half a pack, of one and of two
seeds = st.integers(0, 2**32 - 1)


@pytest.fixture(autouse=True)
def no_compilers(monkeypatch):
    """Neither the tape nor its reference may start a compiler."""
    started = []
    for compiler in ("numba.core.compiler.compile_extra", "pytensor.link.c.basic.CLinker.make_thunk"):
        monkeypatch.setattr(compiler, lambda *args, compiler=compiler, **kwargs: started.append(compiler))
    yield
    assert not started


def by_python(inputs, outputs):
    """PyTensor's own function. It would compile the inside of an OpFromGraph, so those are laid open."""
    mode = Mode(linker="py", optimizer=dfs_rewriter(lay_open))
    return pytensor.function(inputs, outputs, mode=mode, on_unused_input="ignore")


@node_rewriter([OpFromGraph])
def lay_open(fgraph, node):
    return inline_ofg_node(node)


def flat(arrays):
    return np.concatenate([np.ravel(array) for array in arrays])


def agree(build, *values):
    """Hold a function's values, and the gradient of a weighted sum of them, to PyTensor's."""
    inputs = [pt.tensor(shape=np.shape(value)) for value in values]
    output = build(*inputs)
    recording, point = Recording({x: x.type.shape for x in inputs}), flat(values)
    (found,) = recording.outputs([output])(point[None])
    scalar = (output * np.random.default_rng(0).normal(size=found.shape[1:])).sum()
    slopes = pytensor.grad(scalar, inputs, disconnected_inputs="ignore")
    expected, total, *gradients = by_python(inputs, [output, scalar, *slopes])(*values)
    assert found.dtype == expected.dtype
    assert_allclose(found[0], expected, rtol=1e-11, atol=1e-13, strict=True)
    value, gradient = recording.density(scalar)(point)
    assert_allclose(value, total, rtol=1e-10, atol=1e-11)
    assert_allclose(gradient, flat(gradients), rtol=1e-9, atol=1e-11)


def tabulate(function, *columns):
    """An elementwise function's values, and its derivatives in each argument."""
    inputs = [pt.dvector() for _ in columns]
    recording, point = Recording({x: (len(columns[0]),) for x in inputs}), flat(columns)
    output = function(*inputs)
    slopes = recording.density(output.sum())(point)[1].reshape(len(columns), -1)
    return recording.outputs([output])(point[None])[0][0], *slopes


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


WIDE = np.concatenate([-np.logspace(-12, 2.5, 59), np.logspace(-310, 300, 62), np.linspace(-9.05, 27, 200)])
EDGES = np.array([0, 1, -1, -2, np.inf, -np.inf, np.nan])


@pytest.mark.parametrize(
    ("function", "reference", "atol"),
    [
        (pt.exp, np.exp, 1e-307),
        (pt.expm1, np.expm1, 0),
        (pt.log, np.log, 0),
        (pt.log1p, np.log1p, 0),
        (pt.sigmoid, special.expit, 0),
        (pt.softplus, lambda x: np.logaddexp(0, x), 0),
        (pt.tanh, np.tanh, 0),
        (pt.sign, np.sign, 0),
        (pt.erf, special.erf, 0),
        (pt.erfc, special.erfc, 1e-307),
        (pt.erfcx, special.erfcx, 0),
        (lambda x: pt.maximum(1.0, x), lambda x: np.maximum(1, x), 0),
        (lambda x: pt.log(pt.sigmoid(x)), special.log_expit, 0),
    ],
)
def test_functions_over_their_whole_range(function, reference, atol):
    x = np.concatenate([WIDE, EDGES])
    with np.errstate(all="ignore"):
        assert_allclose(tabulate(function, x)[0], reference(x), rtol=2e-13, atol=atol)


def test_gammaln_on_both_sides_of_zero():
    x = WIDE[(abs(WIDE) > 1e-300) & ((WIDE > 0) | (WIDE % 1 != 0))]
    value, slope = tabulate(pt.gammaln, x)
    assert_allclose(value, special.gammaln(x), rtol=1e-13, atol=2e-14)
    assert_allclose(slope, special.digamma(x), rtol=1e-11)
    assert_array_equal(tabulate(pt.gammaln, np.array([0, -1, -2, np.inf]))[0], np.inf)


def test_powers_of_negative_numbers_and_of_zero():
    x, y = (a.ravel() for a in np.meshgrid([-2.5, -1, 0, 1, 2, np.inf, np.nan], [-3, -0.5, 0, 1, 2, 2.5, 7, np.inf]))
    with np.errstate(all="ignore"):
        assert_allclose(tabulate(pt.pow, x, y)[0], x**y, rtol=1e-14)
    _, dx, dy = tabulate(pt.pow, np.array([0.0, 0, 0, -2]), np.array([0, 1, 2.5, 5]))
    assert_allclose(dx, [0, 1, 0, 80])
    assert_array_equal(dy[:3], 0)


@pytest.mark.parametrize(
    ("function", "reference", "sign"), [(pt.gammainc, special.gammainc, 1), (pt.gammaincc, special.gammaincc, -1)]
)
def test_the_incomplete_gamma_function_into_its_tails(function, reference, sign):
    a, ratio = (v.ravel() for v in np.meshgrid(np.logspace(-2, 3.5, 23), np.logspace(-2, 1.5, 43)))
    x, h = a * ratio, 1e-5 * np.minimum(a, np.sqrt(a))
    value, da, dx = tabulate(function, a, x)
    assert_allclose(value, reference(a, x), rtol=1e-10, atol=1e-300)
    assert_allclose(da, (reference(a + h, x) - reference(a - h, x)) / (2 * h), rtol=1e-6, atol=1e-8)
    assert_allclose(dx, sign * stats.gamma.pdf(x, a), rtol=1e-10, atol=1e-300)
    a, x = np.array([2, 2, 2, -1, np.nan, 2, np.inf, 0]), np.array([0, np.inf, -1, 1, 1, np.nan, 1, 1])
    assert_array_equal(tabulate(function, a, x)[0], reference(a, x))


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


def every_distribution():
    rng = np.random.default_rng(1)
    with pm.Model(coords={"year": range(5), "size": range(3)}) as model:
        seen = pm.Data("seen", rng.uniform(1, 2, 5), dims="year")
        sd = pm.HalfNormal("sd", 1.0)
        level = pm.LogNormal("level", 0.1, sd, dims="year")
        mu = pm.Normal("mu", 0.0, 1.0, dims=("size", "year"))
        p = pm.Beta("p", 2.0, 1 + sd)
        pm.TruncatedNormal("between", mu[0], sd, lower=-1.0, upper=2.0)
        pm.TruncatedNormal("above", p, sd, lower=0.0, upper=np.inf)
        pm.TruncatedNormal("mixed", p, sd, lower=np.array([0, -np.inf, -1]), upper=np.array([np.inf, 1, 1]))
        rate = pm.Gamma("rate", 2 + p, sd)
        pm.Uniform("uniform", -1.0, rate)
        nu = pm.Exponential("nu", 0.1)
        shares = pm.Dirichlet("shares", rate * np.ones(3), dims="size")
        effect = pm.ZeroSumNormal("effect", sigma=sd, dims="year")
        pm.StudentT("t", nu=nu, mu=level + effect, sigma=sd, observed=seen, dims="year")
        pm.Binomial("binomial", 9, p, observed=[0, 4, 9])
        pm.Poisson("poisson", level, observed=[0, 1, 2, 3, 4])
        pm.NegativeBinomial("negative", mu=level, alpha=rate, observed=[0, 1, 2, 3, 4])
        pm.Multinomial("multinomial", 6, shares, observed=[0, 2, 4])
        pm.DirichletMultinomial("overdispersed", 6, shares * nu, observed=[0, 2, 4])
        pm.CustomDist("custom", level, logp=lambda value, m: -((value - m) ** 2), observed=np.ones(5))
        pm.CustomDist("derived", p, dist=lambda m, size: pt.exp(pm.Normal.dist(m, 1, size=size)), observed=[1.5, 2])
        pm.Normal("downstream", model["t"], sd, dims="year")
        pm.GaussianRandomWalk("walk", sigma=sd, init_dist=pm.Normal.dist(), dims="year")
        with pytest.warns(pm.exceptions.ImputationWarning):
            pm.Normal("gappy", p, sd, observed=np.array([1, np.nan, 2]))
        pm.Potential("censored", pm.logcdf(pm.Normal.dist(mu, sd), 0.3))
    return model


def test_a_model_has_pymcs_density_and_compiles_nothing():
    model = every_distribution()
    tabulate(pt.exp, np.zeros(1))  # loads the interpreter
    before = dict(machine_code.counts)
    free = free_shapes(model)
    recording = Recording(free)
    density, without = (recording.density(log_density(model, jacobian)) for jacobian in (True, False))
    point = np.random.default_rng(2).normal(0, 0.5, density.size)
    value, gradient = density(point)
    assert dict(machine_code.counts) == before
    assert list(free) == model.value_vars

    pieces = np.split(point, np.cumsum([np.prod(shape, dtype=int) for shape in free.values()]))
    reference = by_python(list(free), [model.logp(), model.logp(jacobian=False)])
    expected = reference(*(piece.reshape(shape) for piece, shape in zip(pieces, free.values())))
    assert np.isfinite(value)
    assert_allclose([value, without(point)[0]], expected, rtol=1e-7)  # PyMC keeps some constants as float32
    differences = [(density(point + h)[0] - density(point - h)[0]) / 2e-6 for h in 1e-6 * np.eye(len(point))]
    assert_allclose(gradient, differences, rtol=1e-5, atol=1e-6)


def test_a_failed_check_is_never_a_finite_density():
    x = pt.dscalar()
    recording = Recording({x: ()})
    checked = recording.density(pm.distributions.dist_math.check_parameters(x**2, x > 0))
    assert (checked([3.0])[0], checked([-3.0])[0]) == (9, -np.inf)
    asserted = recording.density(Assert()(x**2, x > 0))
    assert_array_equal([asserted([3.0])[0], asserted([-3.0])[0]], [9, np.nan])
    assert recording.density(pm.logp(pm.Normal.dist(x, -1.0), 0.0))([1.0])[0] == -np.inf
    with pytest.raises(AssertionError, match="never"):
        recording.density(Assert("never")(x, pt.constant(1) < 0))


@pytest.mark.parametrize(
    ("build", "named"),
    [
        (lambda x: pt.sin(x), "Sin"),
        (lambda x: pt.sort(x), "Sort"),
        (lambda x: x.astype("int64"), "Cast"),
        (lambda x: x.astype("float32"), "Cast"),
        (lambda x: x[(x[0] > 0).astype("int64")], "index"),
        (lambda x: x[x > 0], "index|Nonzero"),
        (lambda x: pt.zeros(3)[(x > 0).astype("int64")].inc(1.0), "index"),
        (lambda x: (x > 0).sum() & 2, "AND"),
        (lambda x: x + pm.Normal.dist(), "random"),
        (lambda x: x + pm.ZeroSumNormal.dist(shape=3), "random"),
        (lambda x: pytensor.gradient.zero_grad(x), "ZeroGrad"),
        (lambda x: pytensor.scan(lambda n: 2 * n, None, [x], n_steps=(x > 0).sum(), return_updates=False), "depends"),
    ],
)
def test_what_the_tape_cannot_do_is_named(build, named):
    x = pt.dvector()
    with pytest.raises(Unsupported, match=named):
        Recording({x: (3,)}).density(build(x).sum())


def test_outputs_may_be_constant_whole_numbers_or_empty():
    x, data = pt.dvector(), pytensor.shared(np.arange(4))
    graphs = [x, data * 2, (x > 0).sum(), x[:0], pt.add(*[data[1]] * 40), x.sum()]
    outputs = Recording({x: (3,)}).outputs(graphs)
    points = np.random.default_rng(0).normal(size=(5, 6))[:, ::2]
    data.set_value(np.zeros(4, int))
    expected = [
        points,
        np.tile([0, 2, 4, 6], (5, 1)),
        (points > 0).sum(1),
        points[:, :0],
        np.full(5, 40),
        points.sum(1),
    ]
    for found, wanted in zip(outputs(points), expected, strict=True):
        assert_allclose(found, wanted, strict=True)
    assert [array.shape for array in outputs(points[:0])] == [(0, 3), (0, 4), (0,), (0, 0), (0,), (0,)]
    assert Recording({x: (3,)}).outputs([])(points) == []


def test_a_density_may_be_constant_or_just_an_input():
    x = pt.dvector()
    recording = Recording({x: (10,)})
    assert_array_equal(flat(recording.density(pt.constant(2.5))(np.ones(10))), [2.5] + [0] * 10)
    assert_array_equal(flat(recording.density(x[9])(np.arange(10))), [9] + [0] * 9 + [1])


def test_wrong_shapes_are_refused():
    x = pt.dvector()
    recording = Recording({x: (3,)})
    with pytest.raises(ValueError, match="3 numbers"):
        recording.density(x.sum())(np.ones(4))
    with pytest.raises(ValueError, match=r"\(n, 3\)"):
        recording.outputs([x])(np.ones(3))
    with pytest.raises(ValueError, match="scalar"):
        recording.density(x)
    with pytest.raises(ValueError, match="stranger"):
        recording.density(pt.dscalar("stranger"))
    with pytest.raises(ValueError, match="cannot have the shape"):
        Recording({x: (3, 2)})


def test_threads_and_copies_do_not_share_a_workspace():
    x = pt.dvector()
    recording, points = Recording({x: (4000,)}), np.random.default_rng(0).normal(size=(100, 4000))
    density, outputs = recording.density(pt.exp(x).sum()), recording.outputs([pt.exp(x)])
    with ThreadPoolExecutor(4) as pool:
        assert_allclose([gradient for _, gradient in pool.map(density, points)], np.exp(points))
        assert_allclose([found[0] for (found,) in pool.map(outputs, points[:, None])], np.exp(points))
    assert_allclose(pickle.loads(pickle.dumps(density))(points[0])[1], np.exp(points[0]))


def test_single_precision_and_no_numba_cache():
    script = """
import numpy as np, pymc as pm
from bayescrab.tape import Recording, free_shapes, log_density
with pm.Model(coords={"year": range(2)}) as model:
    pm.Poisson("seen", pm.LogNormal("rate", 0, 1, dims="year"), observed=[1, 3])
value, gradient = Recording(free_shapes(model)).density(log_density(model))(np.zeros(2))
print(value, *gradient)
"""
    environment = os.environ | {"PYTENSOR_FLAGS": "floatX=float32,numba__cache=False"}
    printed = subprocess.check_output([sys.executable, "-c", script], env=environment, cwd=Path(__file__).parents[1])
    expected = 2 * stats.norm.logpdf(0) + stats.poisson.logpmf([1, 3], 1).sum()
    assert_allclose([float(word) for word in printed.split()], [expected, 0, 2], atol=1e-6)
