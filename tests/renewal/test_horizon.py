"""Ruin by a finite time, and the law of the time of ruin."""

import mpmath
import numpy as np
import pytest
import sympy as sp
from hypothesis import given, settings
from hypothesis import strategies as st

import symruin as sr
from symruin import t, u
from symruin.ruin.renewal.horizon import _inversion, _lattice

EXP, ERLANG2, ERLANG3 = sr.Exponential(rate=1), sr.Erlang(2, rate=2), sr.Erlang(3, rate=3)
PARETO, GAMMA = sr.Pareto(shape=2, scale=1), sr.Gamma("1.5", rate="1.5")
TABLE = sr.Discrete({0: "1/2", 1: "1/5", 3: "1/5", 7: "1/10"})

ratios = st.fractions(min_value="1/10", max_value=5, max_denominator=10)


@pytest.mark.parametrize(
    ("model", "point", "digits", "value"),
    [
        (sr.CramerLundberg(EXP, premium="1.1"), (10, 10), 30, "0.0319030240904918535106628865110593"),
        (sr.CramerLundberg(EXP, premium="0.9"), (5, 20), 30, "0.459134655254828474072277602578001"),
        (sr.CramerLundberg(ERLANG3, premium="1.2"), (5, 10), 30, "0.0918362883002183648846223433377083"),
        (sr.SparreAndersen(ERLANG2, ERLANG2, "1.1"), (1, 10), 30, "0.529990407571116738120276788591446"),
        (sr.CramerLundberg(PARETO, premium="1.2"), (10, 10), 15, "0.0855439605903380958"),
    ],
)
def test_reference_values(assert_digits, model, point, digits, value):
    assert_digits(model.ruin_probability(horizon=t).evaluate(*point, digits=digits), value)


@pytest.mark.parametrize("premium", ["1/2", 1, "1.000001", 3])
@pytest.mark.parametrize("point", [(0, 1), (3, "1e-12"), (2000, 5), (500, 1000), (1, 10**9)])
def test_the_proved_integral_agrees_with_inversion(assert_digits, premium, point):
    model = sr.CramerLundberg(EXP, premium=premium)
    proved = model.ruin_probability(horizon=t).evaluate(*point, digits=28, proved=True)
    assert proved.proved
    assert_digits(_inversion.ruin_by(model._walk, t).evaluate(*point, digits=20), proved.mid)


@settings(max_examples=8)
@given(shape=st.integers(1, 3), waits=st.sampled_from([EXP, ERLANG2, GAMMA]), loading=ratios, reserve=ratios)
def test_it_rises_to_the_ultimate_probability(shape, waits, loading, reserve):
    model = sr.SparreAndersen(sr.Erlang(shape, rate=shape), waits, loading=loading)
    values = model.ruin_probability(horizon=t)(reserve, np.array([0, 0.1, 0.5, 2, 10**6]))
    assert np.all(np.diff(values) > 0)
    assert values[-1] == pytest.approx(model.ruin_probability()(reserve), rel=1e-10)


@settings(max_examples=8)
@given(money=st.integers(-9, 9), time=st.integers(-6, 6), claims=st.sampled_from([ERLANG3, TABLE, GAMMA]))
def test_units_change_nothing(money, time, claims):
    a, b = sp.Integer(10) ** money, sp.Integer(7) ** time
    plain = sr.SparreAndersen(claims, ERLANG2, 2).ruin_probability(horizon=3)(2)
    scaled = sr.SparreAndersen(a * claims, b * ERLANG2, 2 * a / b).ruin_probability(horizon=3 * b)(2 * a)
    assert scaled == pytest.approx(plain, rel=1e-10)


@pytest.mark.parametrize(("reserve", "printed"), [(0, "0.765864440648"), (5, "0.039901595038"), (15, "0.000004740559")])
def test_constant_claims_against_a_published_table(reserve, printed):
    """The figures are attributed to De Vylder, at second hand."""
    psi = sr.CramerLundberg(sr.Constant(1), premium="1.25").ruin_probability(horizon=10)
    assert sr.check(printed, psi.subs(u=reserve)).status == "confirmed"


@pytest.mark.parametrize("point", [(0, 3), ("2.5", "4.1"), (9, 1), (3, 2), (1, "0.01")])
def test_three_routes_on_a_lattice(assert_digits, point):
    model = sr.CramerLundberg(TABLE, 2, premium=3)
    expected = _lattice.ruin_by(model._walk, t).evaluate(*point, digits=40).mid
    assert_digits(model.ruin_probability(horizon=t).evaluate(*point, digits=30, proved=True), expected)
    assert_digits(model.seal_formula().evaluate(*point, digits=30), expected)
    slope = _lattice.density(model._walk).evaluate(*point, digits=25).mid
    assert_digits(model.ruin_time_density().evaluate(*point), slope)


def test_lattice_claims_with_erlang_waits_reach_the_ultimate_probability():
    model = sr.SparreAndersen(sr.Constant(1), ERLANG2, 3)
    assert model.ruin_probability(horizon=20)("1.5") == pytest.approx(model.ruin_probability()("1.5"), rel=1e-10)


@pytest.mark.parametrize("reserve", [0, 2])
def test_seals_formula_for_a_density(reserve):
    model = sr.CramerLundberg(ERLANG2, premium="1.2")
    assert model.seal_formula(1)(reserve) == pytest.approx(model.ruin_probability(1)(reserve), rel=1e-10)


def test_waits_on_a_lattice_give_a_step_function():
    model = sr.SparreAndersen(ERLANG2, sr.Discrete({1: "1/2", 2: "1/2"}), 1)
    psi, first = model.ruin_probability(horizon=t), ERLANG2.survival()(4) / 2
    assert list(psi(3, np.array([0, 0.99]))) == [0, 0]
    assert psi(3, np.array([1, 1.99])) == pytest.approx([first, first], rel=1e-10)
    assert psi(3, 5000) == pytest.approx(model.ruin_probability()(3), rel=1e-10)


def test_constant_waits_agree_with_discrete_time(assert_digits):
    psi = sr.SparreAndersen(ERLANG3, sr.Constant(2), "0.6").ruin_probability(horizon=11)
    assert_digits(psi.evaluate(1), sr.DiscreteTime(ERLANG3, "1.2").ruin_probability(5).evaluate(1, digits=20).mid)
    exact = sr.SparreAndersen(TABLE, sr.Constant(1), 2).ruin_probability(horizon=12).subs(u=2).expr
    assert exact == sp.Rational("0.379415458833")


@pytest.mark.parametrize(
    "model",
    [
        sr.SparreAndersen(PARETO, ERLANG2, "0.8"),
        sr.SparreAndersen(ERLANG2, sr.Pareto(3, 2), 1),
        sr.CramerLundberg(sr.Mixture([ERLANG2, -EXP], ["3/4", "1/4"]), premium="0.3"),
        sr.CramerLundberg(ERLANG2, premium=0),
    ],
)
def test_against_simulation(model):
    lower, upper = model.simulate(2, horizon=4, confidence="0.9999").interval
    assert lower < model.ruin_probability(horizon=4)(2) < upper


def test_double_inversion_keeps_its_digits_in_the_tail(assert_digits):
    """Sixteen phases go by double inversion, and the residues give the same by a single one."""
    model = sr.CramerLundberg(sr.Erlang(16, rate=16), premium="1.2")
    transform = model.ruin_time_transform().expr
    by_residues = sr.Formula(sr.InverseLaplace(transform / sr.z, sr.z, 1)).evaluate(12, digits=14)
    found = model.ruin_probability(horizon=1).evaluate(12, digits=10)
    assert "double inversion" in found.method
    assert_digits(found, by_residues.mid)


def test_grids_broadcast():
    psi = sr.SparreAndersen(ERLANG2, ERLANG2, "1.1").ruin_probability(horizon=t)
    table = psi(np.array([0, 1, 5])[:, None], np.array([0, 10]))
    assert table.shape == (3, 2)
    assert table[1] == pytest.approx([0, 0.529990407571116738], rel=1e-11)


@pytest.mark.parametrize("model", [sr.CramerLundberg(EXP, 2, premium=3), sr.SparreAndersen(ERLANG2, ERLANG3, "0.9")])
def test_the_density_is_the_derivative(model):
    psi, step = model.ruin_probability(horizon=t), sp.Rational(1, 10**8)
    with mpmath.workdps(40):
        later, earlier = (psi.evaluate(2, 3 + side * step, digits=25).mid for side in (1, -1))
        assert model.ruin_time_density()(2, 3) == pytest.approx(float((later - earlier) * 10**8 / 2), rel=1e-10)
    first = model.waits.density()(0) * model.claims.survival()(2)
    assert model.ruin_time_density()(2, 0) == pytest.approx(first)


def test_moments_for_exponential_claims_are_symbolic():
    mean, intensity, theta = sp.symbols("mu lambda theta", positive=True)
    model = sr.CramerLundberg(sr.Exponential(mean=mean), intensity, loading=theta)
    assert sr.check((1 + u / (mean * (1 + theta))) / (intensity * theta), model.ruin_time_moment(1)).proved
    assert sr.CramerLundberg(EXP, loading=0).ruin_time_moment(1).expr is sp.oo
    # Without profit, Wald's identity gives (u + mean deficit) / drift.
    assert sr.CramerLundberg(EXP, premium="1/2").ruin_time_moment().expr == 2 * u + 2


@pytest.mark.parametrize("claims", [ERLANG3, GAMMA, sr.Pareto(3, 2), sr.Pareto("2.5", 1)])
def test_the_mean_time_from_zero(assert_digits, claims):
    model = sr.CramerLundberg(claims, premium=2)
    mean, square = claims.mean().expr, claims.moment(2).expr
    assert_digits(model.ruin_time_moment().evaluate(0), (square / (2 * mean * (2 - mean))).evalf(30))


def test_exact_and_numerical_moments_agree(assert_digits):
    moment = sr.SparreAndersen(ERLANG2, GAMMA, "1.2").ruin_time_moment(2)
    assert_digits(sr.Formula(moment._alternatives[0]).evaluate(3), moment.evaluate(3, digits=25, proved=True).mid)
    assert sr.CramerLundberg(PARETO, premium=2).ruin_time_moment().expr is sp.oo


@pytest.mark.parametrize("claims", [ERLANG3, PARETO])
def test_the_transform_without_discount_is_the_ruin_probability(claims):
    model = sr.SparreAndersen(claims, ERLANG2, "1.2")
    assert model.ruin_time_transform()(3, 0) == pytest.approx(model.ruin_probability()(3), rel=1e-10)


def test_horizons_of_every_kind():
    model, length = sr.CramerLundberg(ERLANG2, premium=2), sp.Symbol("T", positive=True)
    assert model.ruin_probability(horizon=float("inf")) == model.ruin_probability()
    assert model.ruin_probability(horizon=0).expr == 0
    assert model.ruin_probability(horizon=length)(1, T=3) == model.ruin_probability(horizon=sp.Symbol("t"))(1, 3)
    for bad in (-1, u, "soon"):
        with pytest.raises(sr.ModelError, match="horizon"):
            model.ruin_probability(horizon=bad)


@pytest.mark.parametrize("time", [1, "1.7654321"])
def test_kinked_claims_on_refined_lattices(assert_digits, time):
    model = sr.CramerLundberg(sr.Uniform(0, 2), premium="1.2")
    found = model.ruin_probability(horizon=time).evaluate(0, digits=10)
    assert "lattices" in found.method
    assert_digits(found, model.seal_formula(time).evaluate(0, digits=18).mid)


def test_kinked_claims_with_a_reserve_reach_the_ultimate_probability():
    model = sr.CramerLundberg(sr.Uniform(0, 2), premium=8)
    assert model.ruin_probability(horizon=8)("0.5") == pytest.approx(model.ruin_probability()("0.5"), rel=1e-10)


@pytest.mark.parametrize("claims", [EXP, ERLANG2, sr.Constant(1)])
def test_required_capital_for_a_horizon(claims):
    model = sr.CramerLundberg(claims, premium="1.1")
    capital = model.required_capital("0.01", horizon=3).evaluate(digits=8)
    assert model.ruin_probability(horizon=3)(capital.mid) == pytest.approx(0.01, rel=1e-6)


def test_a_horizon_too_long_for_the_series_on_a_lattice(assert_digits):
    model = sr.CramerLundberg(TABLE, loading="0.1")
    psi = model.ruin_probability(horizon=t)
    assert_digits(sr.Formula(psi._alternatives[0]).evaluate("2.5", 300, digits=3), psi.evaluate("2.5", 300).mid)
    assert psi("2.5", 10**9) == pytest.approx(model.ruin_probability()("2.5"), rel=1e-10)


def test_narrow_waits_ripple_in_time(assert_digits):
    """The ripples lie far up the line, where a few terms alone would not see them."""
    psi = sr.SparreAndersen(EXP, sr.Gamma("400.5", rate=400), "1.2").ruin_probability(horizon="30.3")
    assert_digits(psi.evaluate(1, digits=6), psi.evaluate(1, digits=16).mid)


def test_nearly_constant_waits_keep_their_steps():
    """No claim can be expected between these two times, so ψ is flat there. Without the ripple it would rise."""
    psi = sr.SparreAndersen(EXP, sr.Uniform("0.99", "1.01"), "1.05").ruin_probability(horizon=t)
    early, late = (float(psi.evaluate(1, time, digits=6)) for time in ("60.3", "60.7"))
    assert early == pytest.approx(late, rel=2e-6)
