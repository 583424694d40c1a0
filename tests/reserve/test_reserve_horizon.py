"""Finite horizons and the duality with the dam."""

import math

import mpmath
import numpy as np
import pytest
import sympy as sp
from hypothesis import given
from hypothesis import strategies as st

import symruin as sr
from symruin import u
from symruin.ruin.reserve import _paths

EXPONENTIAL = sr.Exponential(rate=1)
STEP = sp.Piecewise((sp.Rational(3, 2), u < 5), (sp.Rational(11, 10), True))


def covers(value, reference):
    with mpmath.workdps(40):
        return abs(value.mid - reference) <= value.radius


def test_the_project_reference_value(assert_digits):
    psi = sr.ReserveDependent(EXPONENTIAL, 1, "1.1 + u/20").ruin_probability(horizon=sr.t)
    assert_digits(psi.evaluate(5, 10, digits=8), "0.126227484235")
    assert psi(5, 0) == 0


@pytest.mark.parametrize(
    ("claims", "premium", "reserve", "horizon"),
    [
        (EXPONENTIAL, "1.1", 0, "1e-6"),
        (EXPONENTIAL, "1.1", 40, 1),
        (EXPONENTIAL, "0.5", 20, 30),
        (EXPONENTIAL, "1.1", 10, 10**4),
        (sr.Gamma("0.5", rate="0.5"), "1.1", 3, 10),
        (sr.Pareto(2, 1), "1.1", 10, 20),
    ],
)
def test_the_solver_covers_the_classical_value(claims, premium, reserve, horizon):
    value = sr.ReserveDependent(claims, 1, premium)._dam.finite(sp.Rational(horizon)).evaluate(reserve, digits=8)
    classical = sr.CramerLundberg(claims, premium=premium).ruin_probability(horizon)
    assert covers(value, classical.evaluate(reserve, digits=16).mid)


def test_a_step_that_is_reached_just_at_the_horizon_has_no_effect():
    value = sr.ReserveDependent(EXPONENTIAL, 1, STEP).ruin_probability(2).evaluate(2, digits=8)
    assert covers(value, sr.CramerLundberg(EXPONENTIAL, premium="1.5").ruin_probability(2).evaluate(2, digits=16).mid)


@pytest.mark.parametrize("premium", [STEP, "1.1 + u/20"])
def test_a_long_horizon_gives_the_ultimate_value(premium):
    model = sr.ReserveDependent(EXPONENTIAL, 1, premium)
    value = model.ruin_probability(10**5).evaluate(2, digits=8)
    assert covers(value, model.ruin_probability().evaluate(2, digits=20).mid)


@pytest.mark.parametrize(
    ("claims", "premium"), [(sr.Uniform(0, 2), STEP), (sr.Constant(1), "1.1 + u/20"), (sr.Constant(1), STEP)]
)
def test_claims_with_kinks_match_simulation(claims, premium):
    model = sr.ReserveDependent(claims, 1, premium)
    lower, upper = model.simulate(2, 10, paths=50_000, confidence="0.999").interval
    assert lower < float(model.ruin_probability(10).evaluate(2, digits=6)) < upper


def least_safe_reserve(times, sizes, rate, interest):
    """With p(u) = rate + interest u, the reserve must cover the discounted net outgo at every claim."""
    outgo = np.cumsum(sizes * np.exp(-interest * times), axis=0) + rate * np.expm1(-interest * times) / interest
    return np.max(outgo, axis=0, initial=0)


def test_the_dam_ends_at_the_least_reserve_that_avoids_ruin():
    model, generator = sr.ReserveDependent(EXPONENTIAL, 1, "1.1 + u/20"), np.random.default_rng(1)
    shares, sizes = next(_paths.histories(generator, 2000, 10, lambda n: generator.exponential(size=n)))
    content = _paths.dam_content(model._flow, 10 * shares, sizes)
    assert content == pytest.approx(least_safe_reserve(10 * shares, sizes, 1.1, 0.05), abs=1e-4)
    assert 0.1 < np.mean(content > 2) < 0.9


FLOWS = [
    sr.ReserveDependent(sr.Pareto(2, 1), 1, premium)._flow
    for premium in ("1.1 + u/20", STEP, "0.5 + sqrt(u)", "0.6 + 2*exp(-u)")
]


@given(flow=st.sampled_from(FLOWS), reserve=st.floats(0, 8), horizon=st.floats(2, 30), seed=st.integers(0, 10**6))
def test_duality_path_by_path(flow, reserve, horizon, seed):
    generator = np.random.default_rng(seed)
    shares, sizes = next(_paths.histories(generator, 1000, horizon, lambda n: generator.pareto(2, n)))
    ruined = _paths.is_ruined(flow, reserve, horizon * shares, sizes)
    assert np.array_equal(ruined, _paths.dam_content(flow, horizon * shares, sizes) > reserve)
    assert 0 < np.sum(ruined) < 1000


def test_duality_needs_the_reversal():
    generator = np.random.default_rng(0)
    shares, sizes = next(_paths.histories(generator, 1000, 10, lambda n: generator.pareto(2, n)))
    unreversed = _paths.dam_content(FLOWS[0], 10 * (1 - shares[::-1]), sizes[::-1]) > 2
    assert not np.array_equal(_paths.is_ruined(FLOWS[0], 2.0, 10 * shares, sizes), unreversed)


def test_the_flow_follows_the_differential_equation():
    assert FLOWS[0](3.0, 7.0) == pytest.approx(25 * math.exp(0.35) - 22, rel=1e-6)
    assert FLOWS[1](2.0, 3.0) == pytest.approx(6.1, rel=1e-12)


def test_required_capital_within_a_horizon():
    model = sr.ReserveDependent(EXPONENTIAL, 1, "1.1 + u/20")
    capital = model.required_capital("0.12622748423", horizon=10).evaluate(digits=5)
    assert float(capital) == pytest.approx(5, rel=1e-5)


@pytest.mark.parametrize("claims", [sr.Constant(1), sr.Geometric("0.5")])
def test_point_masses_keep_six_digits_at_a_corner(claims):
    """The step at 5 is reached just at the horizon, so the classical model is exact."""
    value = sr.ReserveDependent(claims, 1, STEP).ruin_probability(2).evaluate(2, digits=6)
    assert covers(value, sr.CramerLundberg(claims, premium="1.5").ruin_probability(2).evaluate(2, digits=16).mid)


@pytest.mark.parametrize("horizon", ["0.95", 1, "1.2"])
def test_point_masses_with_interest_keep_six_digits(horizon):
    """From the reserve 1 a first claim of size 1 is always survived, and a third never is."""
    value = sr.ReserveDependent(sr.Constant(1), 1, "1 + u/10").ruin_probability(horizon).evaluate(1, digits=6)
    end = mpmath.mpf(horizon)

    def safe_time_for_second(first):
        left = 11 * mpmath.exp(first / 10) - 11
        return max(end - first - max(10 * mpmath.log(11 / (10 + left)), 0), 0)

    corners = [10 * mpmath.log(mpmath.mpf(12) / 11), -10 * mpmath.log(11 * (1 - mpmath.exp(-end / 10)))]
    two = mpmath.quad(safe_time_for_second, sorted([0, end, *(corner for corner in corners if 0 < corner < end)]))
    assert covers(value, 1 - mpmath.exp(-end) * (1 + end + two))


def test_point_masses_keep_six_digits_where_interest_starts_at_a_barrier():
    claims, premium = sr.Discrete({1: "0.5", 2: "0.3", 5: "0.2"}), "Max(2, 2 + (u - 5)/10)"
    value = sr.ReserveDependent(claims, 1, premium).ruin_probability(2).evaluate(1, digits=6)
    assert covers(value, sr.CramerLundberg(claims, premium=2).ruin_probability(2).evaluate(1, digits=16).mid)


@pytest.mark.parametrize("digits", [3, 4, 5])
@pytest.mark.parametrize(
    ("sizes", "premium", "reserve", "horizon"), [(("0.7", "1.3"), "1.47", "2.3", "4.9"), ((1, 2), "1.51", 3, "2.9")]
)
def test_a_corner_just_beside_a_node_is_inside_the_radius(sizes, premium, reserve, horizon, digits):
    claims = sr.Discrete(dict.fromkeys(sizes, "0.5"))
    value = sr.ReserveDependent(claims, 1, premium)._dam.finite(sp.Rational(horizon)).evaluate(reserve, digits=digits)
    classical = sr.CramerLundberg(claims, premium=premium).ruin_probability(horizon)
    assert covers(value, classical.evaluate(reserve, digits=16).mid)
