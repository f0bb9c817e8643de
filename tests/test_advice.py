from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import bayescrab
from bayescrab.advice import components, control_rule, ofl, reference_points
from bayescrab.inputs.settings import Reference
from validation.replay import snow_crab_2010

RULE, ONE = Reference(), np.ones(1)
TANNER = bayescrab.load("tanner")
OUTCOME = TANNER.kind.point(TANNER.data, TANNER.parameters)


def biomass_stock(biomass, M):
    return replace(OUTCOME.stock, numbers=np.full((1, 1, 1, 1), biomass), M=np.full((1, 1, 1, 1), M))


@pytest.mark.parametrize(
    ("status", "f", "level"), [(1.5, 0.2, 0), (1, 0.2, 1), (0.55, 0.1, 1), (0.25, 0, 2), (0.1, 0, 2)]
)
def test_the_control_rule(status, f, level):
    assert control_rule.fishing_rate(status * ONE, 0.2 * ONE, RULE)[0] == pytest.approx(f)
    assert control_rule.level(status * ONE, RULE)[0] == level


@given(st.floats(5, 200), st.floats(0.05, 1))
def test_f_ofl_solves_the_rule_or_leaves_the_stock_at_beta(biomass, M):
    found = ofl.overfishing_limit(biomass_stock(biomass, M), M * ONE, 100 * ONE, M * ONE, RULE, "projected", None)
    (status,), (f,), (limit,) = found.status, found.f_ofl, found.ofl
    unfished = biomass * np.exp(-M * TANNER.settings.dynamics.fishery_time)
    assert limit == pytest.approx(unfished * (1 - np.exp(-f)), abs=1e-9) and status == pytest.approx(
        (unfished - limit) / 100
    )
    if unfished <= 25:
        assert f == 0
    elif unfished * np.exp(-M * 0.15 / 0.9) < 25:  # the rule's least F would take it below beta
        assert status == pytest.approx(0.25) and status > 0.25
    else:
        assert f == pytest.approx(M * (min(status, 1) - 0.1) / 0.9)


def test_the_linear_equation_gives_the_2025_snow_crab_ofl():
    limit = ofl.overfishing_limit(
        biomass_stock(105.21, 0.27), 0.27 * ONE, 142.79 * ONE, 0.27 * ONE, RULE, "linear", None
    ).ofl
    assert limit[0] == pytest.approx(20.11, abs=0.015)


@pytest.mark.parametrize("equation", ofl.EQUATIONS)
def test_at_level_c_the_ofl_is_the_allowance(equation):
    found = ofl.overfishing_limit(biomass_stock(10, 0.2), 0.2 * ONE, 100 * ONE, 0.2 * ONE, RULE, equation, 0.3)
    assert (found.f_ofl[0], found.ofl[0]) == (0, 0.3)


@given(st.floats(0, 10), st.booleans())
def test_components_add_up_and_are_never_negative(limit, closed):
    parts = components.split_catch(OUTCOME.split, limit * ONE, np.array([closed]))
    assert not (closed and parts["retained"][0])
    assert min(part[0] for part in parts.values()) >= 0
    assert sum(part[0] for name, part in parts.items() if name != "females") == pytest.approx(limit)


def test_a_partly_mature_bin_counts_in_part():
    stock = biomass_stock(100, 0.2)
    partly = replace(stock, currency=0.25 * stock.currency)
    assert ofl.overfishing_limit(partly, 0.2 * ONE, ONE, 0.2 * ONE, RULE, "linear", None).ofl[0] == pytest.approx(5)


def test_abc_and_the_chance_of_overfishing():
    draws = np.linspace(0, 100, 1001)
    assert ofl.acceptable_catch(draws, RULE) == pytest.approx({"ofl": 50, "max_abc": 49, "abc": 40})
    assert ofl.acceptable_catch(draws, Reference(buffer=0, p_star=0.3))["abc"] == pytest.approx(30)
    np.testing.assert_allclose(ofl.chance_of_overfishing(draws, [0, 49, 200]), [0, 0.49, 1], atol=0.001)


def test_the_equilibrium_is_where_stepping_ends():
    stock, f, recruits = snow_crab_2010()[0], 0.7 * ONE, np.array([[500.0]])
    settled = stock.equilibrium(f, recruits)
    for _ in range(200):
        stock = stock.step(f, recruits)
    np.testing.assert_allclose(stock.numbers, settled.numbers, rtol=1e-9, atol=1e-12)


def test_f35_of_a_biomass_model_matches_algebra():
    # MMB per recruit is proportional to x / (1 - s x), with x = exp(-F) and s = exp(-M).
    s = np.exp(-0.2)
    c = 0.35 / (1 - s)
    assert reference_points.tier3(biomass_stock(1, 0.2), np.ones((1, 1)))[0][0] == pytest.approx(
        -np.log(c / (1 + c * s))
    )


def test_f35_is_capped_when_mature_males_are_too_small_to_catch():
    stock = snow_crab_2010()[0]
    spared = replace(stock, retained=stock.retained * (stock.sizes > 125), discarded=0 * stock.discarded)
    assert reference_points.tier3(spared, np.ones((1, 1)))[0][0] == control_rule.MAX_F
