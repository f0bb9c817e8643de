"""Whitening, the hand-over to nutpie, and the fallback from the tape."""

import ast
import ctypes
import pickle
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from pathlib import Path
from types import SimpleNamespace

import numba
import numpy as np
import nutpie
import pymc as pm
import pytensor
import pytensor.tensor as pt
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

from bayescrab.inference import backends, target
from bayescrab.inference.target import Target
from bayescrab.tape import Entry, Recording, interpreter
from bayescrab.tape.convention import PROTOTYPE


def normal(mean):
    x = pt.dvector()
    return Recording({x: mean.shape}).density(-0.5 * ((x - mean) ** 2).sum())


def status(target, size):
    """What nutpie is told."""
    model, arrays = target.for_nutpie(np.zeros(len(target.centre))), [np.zeros(size) for _ in range(3)]
    return PROTOTYPE(model.compiled_logp_func.address)(size, *(a.ctypes.data for a in (*arrays, model.user_data)))


@settings(derandomize=True, deadline=None, database=None, max_examples=25)
@given(size=st.integers(1, 40), whitened=st.booleans())
def test_whitening_against_algebra(size, whitened):
    rng = np.random.default_rng(size)
    mean, centre, z = rng.normal(size=(3, size))
    factor = np.tril(rng.normal(size=(size, size))).astype(np.float32) if whitened else np.eye(size)
    found = Target(normal(mean), centre)
    found = replace(found, factor=factor) if whitened else found
    point = centre + factor @ z
    logp, gradient = found(z)
    assert_allclose(logp, -0.5 * ((point - mean) ** 2).sum())
    assert_allclose(gradient, factor.T @ (mean - point))
    assert_allclose(found.point(z), point)
    assert_allclose(found.point(np.array([[z, 0 * z]])), [[point, centre]])


def test_threads_and_copies_get_the_same_answers():
    rng = np.random.default_rng(0)
    found = Target(normal(np.zeros(300)), np.ones(300), 2 * np.eye(300))
    zs = rng.normal(size=(300, 300))
    with ThreadPoolExecutor(4) as pool:
        assert_allclose([gradient for _, gradient in pool.map(found, zs)], -2 * (1 + 2 * zs))
    assert pickle.loads(pickle.dumps(found))(zs[0])[0] == found(zs[0])[0]
    assert found.seconds(3) > 0


@pytest.mark.parametrize("factor", [np.empty((0, 0)), np.eye(2)])
def test_what_is_not_finite_is_minus_infinity_and_is_forgotten(factor):
    x = pt.dvector()
    found = Target(Recording({x: (2,)}).density(pt.sqrt(x).sum()), np.zeros(2), factor)
    for z in ([-1, 1], [0, 1], [np.nan, 1], [np.inf, 1]):  # at zero only the gradient is infinite
        logp, gradient = found(z)
        assert (logp, gradient.tolist()) == (-np.inf, [0, 0])
        assert found([1, 4])[0] == 3
    assert status(found, 2) > 0


def test_shapes_are_checked_before_compiled_code_sees_them():
    density = normal(np.zeros(3))
    found = Target(density, np.zeros(3))
    for wrong, named in [
        (lambda: Target(density, np.zeros(4)), "centre"),
        (lambda: replace(found, factor=np.eye(2)), "factor"),
        (lambda: replace(found, factor=np.ones((3, 3))), "triangular"),
        (lambda: found(np.zeros(2)), "3 numbers"),
        (lambda: found.for_nutpie(np.zeros(2)), "start"),
    ]:
        with pytest.raises(ValueError, match=named):
            wrong()
    assert status(found, 3) == 0
    assert status(found, 2) < 0


@pytest.mark.filterwarnings("ignore::pytest.PytestUnraisableExceptionWarning")
def test_a_compiled_function_that_raises_or_reports_an_error_is_not_a_success():
    @numba.cfunc("int64(uint64, CPointer(float64), CPointer(float64), CPointer(float64), voidptr)")
    def raises(size, x, gradient, logp, data):
        logp[0] = 1.0
        if x[0] == 0:
            raise ValueError
        gradient[0] = 2.0
        return 0

    reports = PROTOTYPE(lambda *_: -7)
    first, second = (
        Target(SimpleNamespace(size=1, entry=lambda address=address: Entry(address, np.zeros(1), None)), np.zeros(1))
        for address in (raises.address, ctypes.cast(reports, ctypes.c_void_p).value)
    )
    assert [first([1.0])[0], first([0.0])[0], second([0.0])[0]] == [1, -np.inf, -np.inf]
    assert status(first, 1) != 0
    assert status(second, 1) == -7


def sample(found):
    chain = found.for_nutpie(np.zeros(len(found.centre)))
    trace = nutpie.sample(chain, chains=1, tune=200, draws=1000, seed=1, progress_bar=False)
    assert list(trace.posterior.data_vars) == ["z"]
    return found.point(trace.posterior["z"].values[0])


def test_nutpie_samples_a_whitened_target():
    mean = np.array([5.0, -3.0])
    draws = sample(Target(normal(mean), np.ones(2), np.array([[2, 0], [0.5, 1]])))
    assert_allclose([draws.mean(0), draws.std(0)], [mean, [1, 1]], atol=0.2)


@pytest.mark.parametrize(("link", "backend"), [(np.tanh, "tape"), (np.sin, "nutpie")])
def test_a_model_goes_to_nutpie_only_if_the_tape_lacks_an_operation(link, backend):
    with pm.Model() as model:
        shift = pm.Data("shift", 1.0)
        z = pm.Normal("z", shape=2)  # before "a", so that a sorted order would show
        a = pm.Normal("a", link(z[0]) + shift)
    compiled = backends.prepare(model, model.replace_rvs_by_values([a + shift]), "tape")
    pm.set_data({"shift": 9.0}, model=model)
    assert (compiled.backend, compiled.shapes, compiled.density.size) == (backend, [(2,), ()], 3)
    assert compiled.reason == (None if backend == "tape" else "The tape cannot trace Sin")
    x = np.array([0.0, 0.5, 3.0])
    for logp, gradient in (compiled.density(x), Target(compiled.density, x, np.eye(3))(np.zeros(3))):
        assert_allclose(logp, stats.norm.logpdf([0, 0.5, 2]).sum())
        assert_allclose(gradient, [2, -0.5, -2])
    assert_array_equal(compiled.outputs([x, 2 * x])[0], [4, 7])
    assert_allclose(sample(Target(compiled.density, x)).mean(0), [0, 0, 1], atol=0.25)


@pytest.mark.parametrize("link", [np.tanh, np.sin])
def test_a_bare_graph_falls_back_too(link):
    x, unused = pt.dmatrix(), pt.dscalar()
    with pytensor.config.change_flags(mode="FAST_COMPILE"):
        density, outputs = backends.function({x: (1, 2), unused: ()}, link(x).sum() + 1, [2 * x])
    value, gradient = density(np.zeros(3))
    assert (value, gradient.tolist()) == (1, [1, 1, 0])
    assert_array_equal(outputs([[1, 2, 3]])[0], [[[2, 4]]])
    assert outputs(np.empty((0, 3)))[0].shape == (0, 1, 2)


def test_what_no_backend_can_do_is_refused():
    with pm.Model() as model:
        pm.Poisson("count", 3)
    with pytest.raises(ValueError, match="discrete variables count"):
        backends.prepare(model, [], "tape")
    with pytest.raises(ValueError, match="jax"):
        backends.prepare(model, [], "jax")


@pytest.mark.parametrize("library", [interpreter.LIBRARY, target.LIBRARY])
def test_the_cache_key_covers_every_module_of_the_tape_that_the_code_is_written_from(library):
    sources = {Path(source) for source in library.sources}
    imported = {
        name
        for source in sources
        for node in ast.walk(ast.parse(source.read_text()))
        if isinstance(node, ast.ImportFrom) and node.module.startswith("bayescrab.tape")
        for name in (node.module.split(".")[2:] or [alias.name for alias in node.names])
    }
    assert imported
    assert imported <= {source.stem for source in sources}
