"""Claims off a lattice, against closed forms, the renewal model, quadrature and simulation."""

import pickle

import mpmath
import pytest
import sympy as sp
from hypothesis import given, settings
from hypothesis import strategies as st

import symruin as sr

TWO_SIDED = sr.FromDensity("exp(-Abs(x))/2", -sp.oo, sp.oo)


@pytest.mark.parametrize(("reserve", "digits"), [(0, 15), (5, 30), (60, 15)])
def test_the_grid_reproduces_a_closed_form(reserve, digits, assert_digits):
    """A shift of both claims and premium changes nothing, but hides the rational transform."""
    shifted = sr.DiscreteTime(sr.Erlang(2, rate=2) + "1/2", "1.7").ruin_probability().evaluate(reserve, digits=digits)
    exact = sr.DiscreteTime(sr.Erlang(2, rate=2), "1.2").ruin_probability().evaluate(reserve, digits=digits + 10)
    assert exact.proved and "polynomials" in shifted.method
    assert_digits(shifted, exact.mid)


@settings(max_examples=5)
@given(st.fractions("1/2", 3, max_denominator=5), st.fractions(0, 8, max_denominator=7), st.integers(1, 12))
def test_finite_horizons_reproduce_the_sum_for_exponential_claims(premium, reserve, periods):
    shifted, plain = (
        sr.DiscreteTime(sr.Exponential(mean=1) - d if d else sr.Exponential(mean=1), premium - d)
        for d in (sp.S.Half, 0)
    )
    at = float(reserve), periods
    assert shifted.ruin_probability(sr.t)(*at) == pytest.approx(plain.ruin_probability(sr.t)(*at), rel=1e-10)
    assert shifted.first_ruin_probability()(*at) == pytest.approx(plain.first_ruin_probability()(*at), rel=1e-10)


@pytest.mark.parametrize("law", [sr.Pareto(2, 1), sr.Gamma("1/2", rate="1/2")])
def test_the_grid_agrees_with_the_cauchy_integral(law):
    model = sr.DiscreteTime(law, "1.2")
    assert model.ruin_probability()(5) == pytest.approx(model.renewal_model().ruin_probability()(5), rel=1e-10)


@pytest.mark.parametrize("law", [sr.LogNormal(0, 1), sr.Gamma("1/2", rate=1), sr.Pareto("1/2", 1)])
def test_two_periods_by_quadrature(law):
    survival, density = law.survival().lambdify("mpmath"), law.density().lambdify("mpmath")
    expected = survival(3) + mpmath.quad(lambda r: 2 * r * density(r**2) * survival(5 - r**2), [0, 1, mpmath.sqrt(3)])
    assert sr.DiscreteTime(law, 2).ruin_probability(2)(1) == pytest.approx(float(expected), rel=1e-11)


@pytest.mark.parametrize("law", [sr.Uniform(-1, 1), TWO_SIDED])
def test_symmetric_steps_obey_sparre_andersens_law(law, assert_digits):
    assert_digits(sr.DiscreteTime(law, 0).ruin_probability(6).evaluate(0), 1 - mpmath.binomial(12, 6) / 4**6)


def test_claims_of_both_signs_reproduce_a_closed_form(assert_digits):
    shifted = sr.DiscreteTime(TWO_SIDED + 1, "1.5").ruin_probability().evaluate(2, digits=10)
    assert_digits(shifted, sr.DiscreteTime(TWO_SIDED, "0.5").ruin_probability().evaluate(2, digits=20).mid)


@pytest.mark.parametrize("at_zero", [False, True])
@pytest.mark.parametrize("horizon", [4, None])
def test_point_masses_beside_a_density(horizon, at_zero):
    model = sr.DiscreteTime(sr.Mixture([sr.Uniform(0, 1), sr.Constant(2)], ["0.7", "0.3"]), 1, at_zero)
    for reserve in (0, 1):
        estimate = model.simulate(reserve, horizon, paths=20_000, confidence="0.9999")
        assert estimate.lower < model.ruin_probability(horizon)(reserve) < estimate.upper


def test_bounded_claims_cannot_reach_a_far_reserve():
    psi = sr.DiscreteTime(sr.Uniform(0, 2), "1.2").ruin_probability(3)
    assert psi(2.3) == pytest.approx(0.05**3 / 6, rel=1e-10)
    assert psi(2.4) == 0


def test_money_in_billions_and_a_tiny_loading():
    def psi(unit, premium):
        return sr.DiscreteTime(sr.Gamma("2.5", scale=unit), premium * unit).ruin_probability().evaluate(5 * unit).mid

    assert psi(10**9, 3) == pytest.approx(psi(1, 3), rel=1e-14)
    first, second = (1 - psi(1, sp.Rational(5, 2) + sp.Rational(k, 10**7)) for k in (1, 2))
    assert second / first == pytest.approx(2, rel=1e-5)


def test_the_closed_form_satisfies_the_defining_equation():
    model = sr.DiscreteTime(sr.Exponential(mean=1), "1.2")
    assert model.verify(model.ruin_probability()).status == "confirmed"
    assert model.verify("exp(-u/3)").status == "refuted"


@pytest.mark.parametrize(
    "model",
    [
        sr.DiscreteTime(sr.Discrete({0: "1/2", 1: "1/4", 5: "1/4"}), 2, ruin_at_zero=True, period="1/4"),
        sr.DiscreteTime(sr.Pareto(2, 1), "1.2"),
        sr.DiscreteTime(sr.Rounded(sr.Pareto(3, 1), 1, up=False), 1),
        sr.InspectedPoisson(sr.Exponential(mean=1), premium=2, period="1/2", scheme="IV"),
        sr.Ammeter(sr.Constant(1), 2, fluctuation=3, premium=3),
    ],
)
def test_models_and_results_survive_text_and_pickling(model, pdflatex):
    assert sr.parse_model(repr(model)) == model == pickle.loads(pickle.dumps(model))
    for psi in (model.ruin_probability(), model.ruin_probability(sr.t)):
        assert pickle.loads(pickle.dumps(psi)) == psi
        assert pdflatex(psi.derivation.latex(document=True)) < 5


@pytest.mark.parametrize(
    ("attempt", "message"),
    [
        (lambda: sr.DiscreteTime(sr.Poisson(1), -1), "premium must not be negative"),
        (lambda: sr.DiscreteTime(sr.Poisson(1), 2, "no"), "ruin_at_zero must be True or False"),
        (lambda: sr.DiscreteTime(sr.Poisson(1), 2, period=0), "period must be positive"),
        (lambda: sr.DiscreteTime(sr.Poisson(1), 2).ruin_probability(-1), "horizon must not be negative"),
        (lambda: sr.DiscreteTime(sr.Pareto(2, 1), 2).adjustment_coefficient(), "heavy tail"),
        (lambda: sr.DiscreteTime(sr.Poisson(2), 2).lundberg_bound(), "ruin is certain"),
        (lambda: sr.DiscreteTime(sr.Pareto(2, 1), 2).simulate(1), "needs a horizon"),
        (lambda: sr.InspectedPoisson(sr.Constant(1), premium=2, period=1, scheme="V"), "scheme must be"),
        (lambda: sr.InspectedPoisson(sr.Constant(1), premium=2, period=2, scheme="III"), "at most 1"),
    ],
)
def test_bad_input(attempt, message):
    with pytest.raises(sr.ModelError, match=message):
        attempt()


def test_compound_pareto_claims_need_no_grid():
    claims = sr.Compound(sr.Poisson(2), sr.Pareto(3, 2))
    value = sr.DiscreteTime(claims, premium=2.5).ruin_probability(horizon=1).evaluate(5, digits=6)
    assert "Cauchy" in value.method and float(value) == pytest.approx(claims.survival()(7.5), rel=1e-6)
