"""Whole models on the tape, what it refuses, and its use from Python."""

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
from numpy.testing import assert_allclose, assert_array_equal
from pytensor.raise_op import Assert
from scipy import stats

from bayescrab.system import machine_code
from bayescrab.tape import Recording, Unsupported, free_shapes, log_density
from tests.tape_reference import by_python, flat, tabulate

pytestmark = pytest.mark.usefixtures("no_compilers")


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
