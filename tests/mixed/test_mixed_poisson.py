"""The mixed Poisson model, against quadrature of classical values and simulation."""

import pickle

import mpmath
import pytest
import sympy as sp
from hypothesis import given
from hypothesis import strategies as st

import symruin as sr

EXPONENTIAL, GAMMA = sr.Exponential(rate=1), sr.Gamma(5, rate=5)


def polya(shape, premium):
    return sr.MixedPoisson(EXPONENTIAL, sr.Gamma(shape, rate=shape), premium)


def weighted(density, reserve, points):
    """For unit exponential claims and the premium 1.1, by mpmath's quadrature."""
    with mpmath.workdps(45):
        rate = mpmath.mpf(11) / 10
        safe = [*(point for point in points if point < rate), rate]
        return 1 - mpmath.quad(lambda y: (1 - y / rate * mpmath.exp(reserve * (y / rate - 1))) * density(y), safe)


@pytest.mark.parametrize(
    ("shape", "premium", "reserve", "reference"),
    [
        (5, "1.1", 20, "0.4008494942027088461680128465869189631308337"),
        (10, 1, 10, "0.5716661105819733892094057470118122609200989"),
        (2, "1.3", 70, "0.2746165083398634751676766337783264203412285"),
    ],
)
def test_the_project_reference_values(assert_digits, shape, premium, reserve, reference):
    value = polya(shape, premium).ruin_probability().evaluate(reserve, digits=40)
    assert_digits(value, reference)
    assert value.proved


@pytest.mark.parametrize("reserve", [0, 1, "2.75", 40])
def test_the_symbolic_polya_form_holds_before_at_and_beyond_the_singular_reserve(assert_digits, reserve):
    h, kappa = sp.symbols("h kappa", positive=True)
    psi = polya(h, 1 + kappa).ruin_probability()
    value = sr.Formula(psi.expr.subs({h: sp.Rational(5, 2), kappa: sp.Rational(1, 10)})).evaluate(reserve, digits=30)
    reference = weighted(lambda y: (2.5 * y) ** 2.5 / y * mpmath.exp(-2.5 * y) / mpmath.gamma(2.5), float(reserve), [0])
    assert_digits(value, reference)
    assert value.proved and psi.closed_form


@pytest.mark.parametrize(
    ("mixing", "density", "points", "reserve"),
    [
        (sr.Uniform("0.5", "1.5"), lambda y: 1, [0.5], 10),
        (sr.LogNormal(0, "0.25"), lambda y: mpmath.npdf(mpmath.log(y), 0, 0.25) / y, [0, 0.25, 0.5], 10),
        (
            sr.LogNormal(0, "1/512"),
            lambda y: mpmath.npdf(mpmath.log(y), 0, 1 / 512) / y,
            [0.9, 0.99, 1, 1.01, 1.03],
            10,
        ),
        (sr.Pareto(2, 1), lambda y: 2 / (1 + y) ** 3, [0, 1.09, 1.099, 1.0999, 1.09999], 10**5),
    ],
    ids=["uniform", "lognormal", "narrow", "boundary layer"],
)
def test_other_mixing_laws_match_quadrature(assert_digits, mixing, density, points, reserve):
    value = sr.MixedPoisson(EXPONENTIAL, mixing, "1.1").ruin_probability().evaluate(reserve, digits=20)
    assert_digits(value, weighted(density, reserve, points))


@pytest.mark.parametrize("claims", [sr.Erlang(3, rate=3), sr.Pareto(2, 1), sr.Constant(1)])
def test_other_claims_match_quadrature_of_classical_values(claims):
    model = sr.MixedPoisson(claims, sr.Uniform("0.5", 1), "1.1")
    with mpmath.workdps(12):
        reference = mpmath.quad(
            lambda y: 2 * model.given(float(y)).ruin_probability()(3), [0.5, 1], method="gauss-legendre", maxdegree=3
        )
    assert model.ruin_probability()(3) == pytest.approx(float(reference), rel=1e-9)


def test_point_masses_at_zero_and_at_the_critical_intensity():
    model = sr.MixedPoisson(EXPONENTIAL, sr.Discrete({0: "0.1", "0.5": "0.4", 1: "0.3", 2: "0.2"}), 1)
    assert model.ruin_probability().expr == sp.S.Half + sp.exp(-sr.u / 2) / 5
    assert model.ruin_limit().expr == sp.S.Half


def test_many_point_masses():
    values = [sp.Rational(k, 10) for k in range(20)]
    psi = sr.MixedPoisson(EXPONENTIAL, sr.Empirical(values), 1).ruin_probability()
    assert psi(2) == pytest.approx(float(sum(min(v * sp.exp(2 * (v - 1)), 1) for v in values) / 20), rel=1e-10)


def test_a_mixing_law_on_a_lattice():
    model = sr.MixedPoisson(EXPONENTIAL, sr.Poisson(2), 3)
    lost = 1 - 5 * sp.exp(-2)
    safe = 2 * sp.exp(-2) * (sp.exp(-sp.Rational(10, 3)) + 2 * sp.exp(-sp.Rational(5, 3))) / 3
    assert model.ruin_probability()(5) == pytest.approx(float(lost + safe), rel=1e-10)
    assert float(model.ruin_limit()) == pytest.approx(float(lost), rel=1e-10)


@pytest.mark.parametrize(
    ("model", "horizon"),
    [
        (sr.MixedPoisson(sr.Pareto(2, 1), GAMMA, "1.1"), None),
        (sr.MixedPoisson(EXPONENTIAL, GAMMA, "1.1"), 10),
        (sr.MixedPoisson(EXPONENTIAL, sr.Poisson(2), 3), 2),
        (sr.MixedPoisson(EXPONENTIAL, sr.Mixture([sr.Constant(1), GAMMA], ["0.5", "0.5"]), "1.2"), None),
        (sr.MixedPoisson(EXPONENTIAL, GAMMA, "1.3", clock=sr.GammaProcess(2, 2)), None),
    ],
)
def test_simulation_agrees(model, horizon):
    lower, upper = model.simulate(5, horizon, paths=50_000, confidence="0.999").interval
    assert lower < float(model.ruin_probability(horizon).evaluate(5, digits=6)) < upper


def test_a_finite_horizon_without_premium_is_the_negative_binomial_tail(assert_digits):
    psi = sr.MixedPoisson(sr.Constant(1), GAMMA, 0).ruin_probability(sr.t)
    value = psi.evaluate("3.5", 2, digits=15)
    assert psi(1, 0) == 0
    assert_digits(value, sr.NegativeBinomial(5, "5/7").survival().evaluate(3, digits=25).mid)


def test_without_a_mean_every_portfolio_with_claims_is_ruined():
    model = sr.MixedPoisson(sr.Pareto(1, 1), sr.Discrete({0: "0.25", 1: "0.75"}), 5)
    assert model.ruin_probability().expr == model.ruin_limit().expr == sp.Rational(3, 4)


def test_required_capital_exists_only_above_the_limit():
    model = polya(5, 2)
    assert model.ruin_probability()(float(model.required_capital("0.1"))) == pytest.approx(0.1, rel=1e-9)
    with pytest.raises(sr.ModelError, match="never falls below 0.0292"):
        model.required_capital("0.01")


def test_bad_input():
    with pytest.raises(sr.ModelError, match="mixing must not be negative"):
        sr.MixedPoisson(EXPONENTIAL, sr.Uniform(-1, 1), 1)
    with pytest.raises(sr.ModelError, match="give premium= or loading="):
        sr.MixedPoisson(EXPONENTIAL, GAMMA)
    with pytest.raises(sr.ModelError, match="needs finite expected claims"):
        sr.MixedPoisson(EXPONENTIAL, sr.Pareto(1, 1), loading="0.1")


def test_round_trips_and_printing(pdflatex):
    model = sr.MixedPoisson(sr.Pareto(2, 1), GAMMA, loading="0.1", clock=sr.InverseGaussianProcess(1, 2))
    assert sr.parse_model(repr(model)) == model == pickle.loads(pickle.dumps(model))
    assert pickle.loads(pickle.dumps(model.ruin_probability())) == model.ruin_probability()
    h = sp.Symbol("h", positive=True)
    steps = (*model.ruin_probability().derivation, *polya(h, 2).ruin_probability().derivation)
    assert pdflatex(sr.Derivation(steps).latex(document=True)) < 10


amounts = st.fractions("1/4", 6, max_denominator=8)


@given(shape=amounts, premium=amounts, reserve=amounts)
def test_ruin_falls_to_its_limit(shape, premium, reserve):
    model = polya(shape, premium)
    psi, limit = model.ruin_probability(), float(model.ruin_limit())
    assert 1 > psi(reserve) > psi(reserve + 1) > limit
    assert psi(10**12) == pytest.approx(limit, rel=1e-8)


@given(shape=amounts, time=amounts, money=st.sampled_from(["1e-6", "1e9"]))
def test_units_do_not_matter(shape, time, money):
    time, money = sp.Rational(time), sp.Rational(money)
    scaled = sr.MixedPoisson(money * sr.Erlang(2, rate=2), time * sr.Gamma(shape, rate=shape), money * time * 2)
    plain = sr.MixedPoisson(sr.Erlang(2, rate=2), sr.Gamma(shape, rate=shape), 2)
    assert scaled.ruin_probability()(3 * money) == pytest.approx(plain.ruin_probability()(3), rel=1e-10)
