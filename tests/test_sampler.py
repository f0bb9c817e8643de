"""What the sampler does besides NUTS: its scales, its straightened ridges, running on, and minor modes."""

from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytensor.tensor as pt
import pytest

import bayescrab
from bayescrab.inference import modes, nuts
from bayescrab.inference.sample import sample
from bayescrab.inference.straightening import straighten
from bayescrab.inference.target import Target
from bayescrab.inputs.settings import Sampler
from bayescrab.population import transforms
from bayescrab.runs.engines import engine_for
from bayescrab.tape import Recording
from tests.conftest import quiet_fit, survey_stock
from tests.test_likelihoods import MODE
from validation.calibration import small_size_model


def jacobian(function, x, step=1e-6):
    shifts = step * np.eye(x.size).reshape(-1, *x.shape)
    return np.array([(function(x + shift) - function(x - shift)).ravel() / (2 * step) for shift in shifts])


@pytest.mark.parametrize(
    "transform",
    [
        transforms.OwnScale(),
        transforms.Probit(),
        transforms.RootScale(),
        transforms.RootAbove(0.1, np.array([[True], [False], [True]])),
        transforms.RootOfTotal(),
        transforms.RootBySex(),
        transforms.SoftWalls(),
        transforms.RootWithinWalls(1.0),
    ],
    ids=lambda x: type(x).__name__,
)
def test_a_transform_inverts_and_has_its_jacobian(transform):
    u, inputs = np.array([[-0.7, 1.1], [0.3, -0.2], [2.1, 1.9]]), (pt.constant(-2.5), pt.constant(2.0))

    def backward(u):
        return transform.backward(pt.constant(u), *inputs).eval(mode=MODE)

    np.testing.assert_allclose(transform.forward(pt.constant(backward(u)), *inputs).eval(mode=MODE), u, rtol=1e-5)
    stated = transform.log_jac_det(pt.constant(u), *inputs).eval(mode=MODE).sum()
    assert stated == pytest.approx(np.linalg.slogdet(jacobian(backward, u))[1], abs=1e-4)


def test_straightening_changes_neither_a_density_nor_a_volume():
    engine = engine_for(small_size_model())
    origin = engine.prior_points[0]
    straight, points = straighten(engine, origin), engine.prior_points[1:4]
    moved = straight.from_model(points)
    assert np.abs(moved - points).max() > 0.01
    np.testing.assert_allclose(straight.to_model(moved), points, atol=1e-9)
    own = replace(engine.target, centre=np.zeros(len(origin)))
    np.testing.assert_allclose([straight.target(x)[0] for x in moved], [own(x)[0] for x in points], rtol=1e-9)
    assert np.linalg.det(jacobian(lambda x: straight.from_model(x[None]), points[0])) == pytest.approx(1, abs=1e-4)


def test_a_bend_at_a_loose_catchs_wall_keeps_the_posterior():
    """The density changes by the log of the volume, which is taken here by differences."""
    rows = small_size_model().tables["catch"].rows.assign(cv=1.3)
    tables = {name: table.rows for name, table in small_size_model().tables.items()} | {"catch": rows}
    settings = {"dynamics.fishing": "deviations", "priors.F": None, "priors.F_sd": None}
    engine = engine_for(bayescrab.load(small_size_model().document, settings, data=tables))
    origin = np.median(engine.prior_points, axis=0)
    straight, own = straighten(engine, origin), replace(engine.target, centre=np.zeros(len(origin)))
    for point in origin + np.random.default_rng(0).normal(0, 0.3, (3, len(origin))):
        moved = straight.from_model(point[None])
        np.testing.assert_allclose(straight.to_model(moved)[0], point, atol=1e-8)
        volume = np.linalg.slogdet(jacobian(lambda x: straight.from_model(x[None]), point))[1]
        assert volume > 0.1 and straight.target(moved[0])[0] + volume == pytest.approx(own(point)[0], abs=1e-3)


@pytest.mark.parametrize("most", [None, 2, 64])
def test_short_chains_run_on_until_they_converge_or_reach_the_cap(most, monkeypatch):
    lengths, run_chains = [], nuts.run_chains

    def counted(target, starts, sampler, *others):
        lengths.append(sampler.draws * sampler.thin)
        return run_chains(target, starts, sampler, *others)

    monkeypatch.setattr(nuts, "run_chains", counted)
    biomass = 100 * np.random.default_rng(0).lognormal(0, 0.2, 15)
    spec = survey_stock(biomass, sampler__thin=1, sampler__most_thin=most, sampler__draws=250)
    fit = quiet_fit(spec)
    assert fit.idata["posterior"].sizes["draw"] == 250 and sum(lengths[1:]) == 250 * fit.record["thin"]
    assert fit.record["thin"] <= (most or 1) and (fit.record["thin"] > 1) == bool(most)
    assert fit.converged or most != 64


def two_modes(share):
    """Unit normals at 0 and at 40 on the first axis, the second with this share of the mass."""
    x = pt.dvector("x")
    near, far = (-((x - np.array([centre, 0.0])) ** 2).sum() / 2 for centre in (0, 40))
    density = Recording({x: (2,)}).density(pt.logaddexp(near + np.log1p(-share), far + np.log(share)))
    target, peaks = Target(density, np.zeros(2)), np.array([[0.0, 0], [40, 0]])
    found = [modes.Mode(peak, target(peak)[0]) for peak in peaks]
    engine = {"seed": 1, "target": target, "compile_s": 0, "model": None, "request": SimpleNamespace(shifts={})}
    return SimpleNamespace(**engine, find_modes=lambda origins: found), peaks


@pytest.mark.parametrize("share", [0.0005, 0.2])
def test_a_chain_is_moved_only_from_a_mode_with_next_to_no_mass(share):
    engine, peaks = two_modes(share)
    drawn = sample(engine, Sampler(draws=400, tune=300, thin=1), origins=peaks)
    is_far = (drawn.points[:, 0] > 20).reshape(4, -1).mean(axis=1)
    if share < 0.01:
        assert not is_far.any() and [own for own, _ in drawn.left] == pytest.approx([share] * 2, rel=0.3)
    else:
        assert is_far.tolist() == [0, 1, 0, 1] and not drawn.left
