"""`ruin_bounds` in the classical model, against formulas for ψ that share none of its methods."""

import pickle

import numpy as np
import pytest
import sympy as sp
from hypothesis import given
from hypothesis import strategies as st

import symruin as sr
from symruin import x
from symruin.ruin.classical._estimated_bounds import estimated_bounds


def model(claims, loading=0.2):
    return sr.CramerLundberg(sr.parse_model(claims), loading=loading)


def assert_bounds(ruin_model, reserve, tolerance, value):
    bounds = ruin_model.ruin_bounds(reserve, tolerance, proved=True)
    assert bounds.proved and bounds[0] <= value <= bounds[1] <= bounds[0] + tolerance


@given(st.floats(1e-3, 50), st.floats(0.01, 5), st.sampled_from(["Pareto(1.5, 1)", "Erlang(2, rate=1)", "Constant(1)"]))
def test_bounds_enclose_the_proved_value(reserve, loading, claims):
    classical = model(claims, round(loading, 3))
    assert_bounds(classical, reserve, 1e-4, classical.ruin_probability().evaluate(reserve, proved=True).mid)


@pytest.mark.parametrize(
    "claims",
    [
        "FromDensity(2*x/(1 + x^2)^2)",
        "FromDensity(sqrt(2/pi)*exp(-x^2/2))",
        "FromTransform(2*exp(s)*expint(3, s))",
        "Net(FromDensity(2/(pi*(1 + x^2))), limit=10)",
        "Compound(Poisson(2), LogNormal(0, 1))",
        "Compound(Geometric(0.5), Weibull(0.7, 1))",
        "Compound(Poisson(2), Empirical([1.25, 2.5, 7]))",
        "Mixture([Compound(Poisson(2), Weibull(1.5, 1)), Gamma(0.3, rate=1)], [0.5, 0.5])",
    ],
)
def test_every_kind_of_law_is_proved(claims):
    assert_bounds(model(claims), 2.5, 1e-6, model(claims).ruin_probability().evaluate(2.5, digits=8).mid)


def test_a_limit_on_a_law_that_is_known_by_its_transform():
    laws = "FromTransform(2*exp(s)*expint(3, s))", "Pareto(2, 1)"
    by_transform, by_name = (model(f"Net({law}, deductible=0.5, limit=3)") for law in laws)
    assert_bounds(by_transform, 4, 1e-4, by_name.ruin_probability().evaluate(4, digits=7).mid)


def test_a_mean_that_only_a_logarithm_keeps_finite():
    law = sr.FromDensity("E * (log(x) + 2)/(x^2 * log(x)^3)", sp.E)
    assert law.variance().expr is sp.oo
    with pytest.raises(sr.PrecisionError):  # and not the value 1 of a model without net profit
        sr.CramerLundberg(law, premium=8).ruin_probability().evaluate(2, seconds=5)
    # No claim is below e, so up to there the survival probability is exp(u / c) times its value at zero.
    assert_bounds(sr.CramerLundberg(law, premium=8), 2, 1e-3, 1 - (1 - 2 * np.e / 8) * np.exp(2 / 8))


def test_a_mean_that_cannot_be_found_is_no_reason_for_certain_ruin():
    law = sr.FromDensity("E * (log(x) + 2)/(x^2 * log(x)^3)", sp.E)
    unknown = sr.Mixture([law, sr.FromDensity(-sp.polygamma(3, 1 + x) / sp.polygamma(2, 1))], [0.5, 0.5])
    with pytest.raises(sr.PrecisionError):
        sr.CramerLundberg(unknown, premium=100).ruin_probability()
    for other in (sr.SparreAndersen(unknown, sr.Erlang(2, rate=2), premium=100), sr.DiscreteTime(unknown, 100)):
        with pytest.raises(sr.PrecisionError):
            other.ruin_probability()
    with pytest.raises(sr.PrecisionError):
        sr.MarkovModulated([[-1, 1], [1, -1]], [1, 1], [unknown] * 2, [100, 100]).ruin_probability(state=0)


def test_the_unit_of_money_does_not_matter():
    claims = "Net(FromDensity(2*x/(1 + x^2)^2) + FromDensity(exp(-x^2/2)/sqrt(2*pi), -oo, oo))"
    pairs = [model(f"{unit} * {claims}").ruin_bounds(3 * unit, 1e-3, proved=True) for unit in (1, 10**9)]
    assert max(lower for lower, _ in pairs) < min(upper for _, upper in pairs)


def test_a_huge_unit_of_money_does_not_end_the_search_for_a_floor():
    def bounds(unit):
        claims = (sr.Erlang(2, rate=sp.Rational(1, unit)) - sr.Exponential(mean=unit)).net()
        return sr.CramerLundberg(claims, loading=0.2).ruin_bounds(3 * unit, 1e-3, proved=True)

    pairs = [bounds(1), bounds(10**120)]
    assert max(lower for lower, _ in pairs) < min(upper for _, upper in pairs)


def test_a_compound_of_many_observed_claims_agrees_with_simulation():
    losses = sr.Empirical(np.random.default_rng(0).lognormal(size=500).round(6))
    classical = sr.CramerLundberg(sr.Compound(sr.Poisson(3), losses), loading=0.5)
    bounds, simulated = (
        classical.ruin_bounds(10, 1e-5),
        classical.simulate(10, horizon=150, paths=20_000, confidence=0.999),
    )
    assert bounds.proved and simulated.interval[0] < bounds[0] < bounds[1] < simulated.interval[1]


@pytest.mark.parametrize(
    ("claims", "loading", "reserve", "tolerance"),
    [
        ("Exponential(rate=1)", "1e-9", 100, 1e-7),
        ("Gamma(2.5, rate=1)", "1e-9", 100, 1e-7),
        ("Exponential(rate=1)", 0.2, 10**9, 1e-12),
        ("Exponential(rate=1)", 0.2, 200, 1e-16),
        ("Pareto(2, 1)", 0.2, "1e-9", 1e-14),
        ("Pareto(2, 1)", 0.2, sp.pi, 1e-8),
        ("Pareto(1.5, 1)", 0.2, 10**6, 3e-7),
        ("10^9 * Pareto(1.1, 1)", 10**6, 10**18, 1e-12),
        ("Constant(pi)", 0.2, sp.pi + sp.Rational(1, 1000), 1e-7),
    ],
)
def test_extreme_loadings_reserves_and_tolerances(claims, loading, reserve, tolerance):
    classical = model(claims, loading)
    assert_bounds(classical, reserve, tolerance, classical.ruin_probability().evaluate(reserve, digits=25).mid)


def test_the_net_profit_is_decided_by_the_proved_mean():
    half_normal, size = sr.FromDensity("sqrt(2/pi) * exp(-x^2/2)"), sp.sqrt(2 / sp.pi)
    assert sr.CramerLundberg(half_normal, premium=0.79).ruin_bounds(3) == (1, 1)
    assert_bounds(sr.CramerLundberg(half_normal, premium=size), 3, 1e-9, 1)
    assert_bounds(sr.CramerLundberg(half_normal, 2, premium=4), 0, 1e-14, size.evalf(30) / 2)


@pytest.mark.parametrize("clock", ["InverseGaussianProcess(1, 2, drift=0.5)", "Subordinator(exp(-x^2)/x)"])
def test_bunches_of_claims(clock):
    subordinated = sr.SubordinatedPoisson(sr.Exponential(mean=1), sr.parse_model(clock), loading=0.2)
    assert_bounds(subordinated, 5, 1e-4, subordinated.ruin_probability().evaluate(5, digits=6).mid)


def test_without_a_proof_the_bounds_say_so():
    trigamma = sr.FromDensity(-sp.polygamma(3, 1 + x) / sp.polygamma(2, 1))
    classical = sr.CramerLundberg(trigamma, loading=0.2)
    with pytest.raises(sr.PrecisionError, match="no proof .* polygamma"):
        classical.ruin_bounds(1, 1e-2, proved=True)
    with pytest.warns(sr.PrecisionWarning, match="estimated errors: no proof") as caught:
        bounds = classical.ruin_bounds(1, 1e-2)
    assert caught[0].filename == __file__
    assert not bounds.proved and 0.5 < bounds[0] < bounds[1] < min(bounds[0] + 1e-2, 5 / 6)


@pytest.mark.parametrize("claims", ["Pareto(2, 1)", "Gamma(2.5, rate=1)"])
def test_the_estimated_bounds_hold_too(claims):
    lower, upper = estimated_bounds(model(claims)._setting, 10.0, 1e-4)
    assert lower < model(claims).ruin_probability()(10) < upper <= lower + 1e-4


def test_bounds_are_a_pair_that_broadcasts():
    bounds = pickle.loads(pickle.dumps(model("Pareto(2, 1)").ruin_bounds([[0, 10]])))
    lower, upper = bounds
    assert bounds.proved and lower.shape == (1, 2)
    assert np.all(lower <= [5 / 6, 0.435091468]) and np.all(upper >= [5 / 6, 0.435091469])
    assert [type(bound) for bound in model("Pareto(2, 1)").ruin_bounds(1)] == [float, float]


def test_what_no_grid_can_give_is_refused():
    for proved in (False, True):
        with pytest.raises(sr.LimitError, match="raise the tolerance"):
            model("Pareto(2, 1)").ruin_bounds(100, tolerance=1e-12, proved=proved)
    with pytest.raises(sr.ModelError, match="must not be negative"):
        model("Pareto(2, 1)").ruin_bounds(-1)
    with pytest.raises(sr.ModelError, match="tolerance must be positive"):
        model("Pareto(2, 1)").ruin_bounds(1, 0)
