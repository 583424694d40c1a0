"""The Gerber–Shiu function and the laws at ruin, against simulation, martingales and one another."""

import functools
import pickle

import mpmath
import numpy as np
import pytest
import sympy as sp
from hypothesis import given
from hypothesis import strategies as st

import symruin as sr
from symruin import u, x

y = sp.Symbol("y")
ERLANG = sr.Erlang(3, rate=3)
TABLE = sr.Discrete({sp.Rational(k, 4): sp.Rational(1, 14) for k in range(1, 15)})
MODELS = {
    "rational": sr.CramerLundberg(ERLANG, premium=2),
    "no profit": sr.CramerLundberg(ERLANG, premium="0.5"),
    "renewal": sr.SparreAndersen(ERLANG, sr.Erlang(2, rate=2), premium="1.5"),
    "complex zeros": sr.SparreAndersen(sr.Exponential(mean=1), sr.Erlang(4, rate=4), premium="0.6"),
    "heavy": sr.CramerLundberg(sr.Pareto(5, 4), premium="0.5"),
    "heavy renewal": sr.SparreAndersen(sr.Pareto(5, 4), sr.Erlang(3, rate=3), premium="0.5"),
    "atoms": sr.CramerLundberg(sr.Discrete({1: "1/2", "2.5": "1/2"}), premium=4),
    "uniform": sr.CramerLundberg(sr.Uniform("1/2", 2), premium="2.5"),
    "lattice": sr.CramerLundberg(sr.Poisson(2), premium=5),
    "lattice without profit": sr.CramerLundberg(sr.Poisson(2), premium=1),
    "table": sr.CramerLundberg(TABLE, premium=4),
}
PATHS = 40_000


@functools.cache
def ruins(name):
    """The time, the surplus before and the deficit of the ruined paths from the reserve 1."""
    model, time, surplus, found = MODELS[name], np.zeros(PATHS), np.ones(PATHS), []
    for seed in range(150):
        wait, claim = model.waits.sample(len(time), seed=2 * seed), model.claims.sample(len(time), seed=2 * seed + 1)
        time, before = time + wait, surplus + float(model.premium) * wait
        surplus = before - claim
        found.append(np.array([time, before, -surplus])[:, surplus < 0])
        time, surplus = (array[(surplus >= 0) & (surplus < 40)] for array in (time, surplus))
    return np.hstack(found)


def assert_mean(value, samples):
    assert abs(value - samples.sum() / PATHS) < 4.5 * np.sqrt(np.sum(samples**2)) / PATHS


@pytest.mark.parametrize("name", MODELS)
def test_against_simulation(name):
    model, (time, before, deficit) = MODELS[name], ruins(name)
    assert_mean(model.gerber_shiu(x * sp.exp(-y), "0.2")(1), np.exp(-0.2 * time - deficit) * before)
    assert_mean(model.gerber_shiu("y")(1), deficit)
    assert_mean(model.deficit_cdf()(1, 0.7), deficit <= 0.7)
    for level in (0.7, 1.6):
        assert_mean(model.surplus_before_ruin_cdf()(1, level), before <= level)


@pytest.mark.parametrize("name", MODELS)
def test_densities_are_derivatives_and_the_mass_is_psi(name):
    model, step = MODELS[name], sp.Rational(1, 10**7)
    pairs = (
        (model.deficit_cdf(), model.deficit_density()),
        (model.surplus_before_ruin_cdf(), model.surplus_before_ruin_density()),
    )
    for (cdf, density), level in zip(pairs, (sp.Rational(3, 5), sp.Rational(7, 10)), strict=True):
        above, below = (cdf.evaluate("1.3", level + side * step, digits=18).mid for side in (1, -1))
        assert float((above - below) / 2e-7) == pytest.approx(density(1.3, float(level)), rel=1e-8)
    assert model.gerber_shiu()(1.3) == pytest.approx(model.ruin_probability()(1.3), rel=1e-10)


@given(
    st.integers(1, 3),
    st.integers(1, 3),
    st.fractions("1/2", 2, max_denominator=4),
    st.fractions("1/10", "9/10", max_denominator=10),
)
def test_the_exponential_martingale(claims, waits, premium, rate):
    """The discount is chosen so that exp(-discount t - rate U) is a martingale at the claims."""
    model = sr.SparreAndersen(sr.Erlang(claims, rate=1), sr.Erlang(waits, rate=2), premium=premium)
    discount = 2 / (1 - sp.Rational(rate)) ** sp.Rational(claims, waits) - 2 - premium * rate
    if discount > 0:
        assert model.gerber_shiu(sp.exp(rate * y), discount)(2) == pytest.approx(float(sp.exp(-2 * rate)), rel=1e-10)


@given(st.fractions("1/2", 2, max_denominator=4), st.sampled_from([0, sp.Rational(1, 10)]), st.sampled_from([3, 10**9]))
def test_exponential_waits_and_other_units_change_nothing(premium, discount, money):
    classical = sr.CramerLundberg(ERLANG, premium=premium).gerber_shiu("x*y", discount)
    renewal = sr.SparreAndersen(money * ERLANG, sr.Exponential(rate=12), premium=12 * money * premium)
    assert renewal.gerber_shiu("x*y", 12 * discount)(2 * money) == pytest.approx(money**2 * classical(2), rel=1e-10)


@pytest.mark.parametrize("claims", [sr.Gamma("2.5", rate=2), sr.Uniform(0, 2), sr.Poisson(1), sr.InverseGaussian(1, 3)])
def test_the_martingale_for_other_claims(claims, assert_digits):
    rate = sp.S.Half
    discount = claims.laplace().subs(s=-rate).expr - 1 - rate
    with mpmath.workdps(40):
        expected = mpmath.exp("-1.25")
    model = sr.CramerLundberg(claims, premium=1)
    assert_digits(model.gerber_shiu(sp.exp(rate * y), discount).evaluate("2.5", digits=20), expected)


def test_the_symbolic_form_for_exponential_claims():
    beta, lam, c, delta, a = sp.symbols("beta lambda c delta a", positive=True)
    m = sr.CramerLundberg(sr.Exponential(rate=beta), lam, premium=c).gerber_shiu(sp.exp(-a * y), delta)
    half = (c * beta - lam - delta) / (2 * c)
    decay = half + sp.sqrt(half**2 + beta * delta / c)
    assert sr.check((beta - decay) / (beta + a) * sp.exp(-decay * u), m).status == "confirmed"
    assert m.subs(delta=0, beta=1, c=2, a=1, lambda_=1).expr == sp.exp(-u / 2) / 4
    assert pickle.loads(pickle.dumps(m)) == m


def test_rational_laws_give_proved_digits_far_in_the_tail(assert_digits):
    model = MODELS["renewal"]
    value = model.gerber_shiu(1, "0.1").evaluate(2000, digits=40)
    assert value.proved
    assert_digits(value, model.ruin_time_transform().evaluate(2000, "0.1", digits=50).mid)


@pytest.mark.parametrize(
    ("penalty", "function", "corner"),
    [
        ("sqrt(y)", lambda v, w: mpmath.sqrt(w), lambda v: 1),
        ("Min(y, 1) * cos(x)", lambda v, w: min(w, 1) * mpmath.cos(v), lambda v: 1),
        ("Max(x + y, 3)", lambda v, w: max(v + w, 3), lambda v: max(3 - v, 0)),
        (lambda v, w: 1 / (1 + v + w), lambda v, w: 1 / (1 + v + w), lambda v: 1),
    ],
)
def test_any_penalty_from_a_reserve_of_zero(penalty, function, corner):
    """From zero, the surplus before ruin and the deficit have the density f(x + y) intensity / premium."""
    from scipy.integrate import quad

    def inner(v):
        parts = ((0, corner(v)), (corner(v), 30))
        return sum(
            quad(lambda w: float(function(v, w)) * 4 * (v + w) * np.exp(-2 * (v + w)), *ends, epsabs=1e-12)[0]
            for ends in parts
        )

    value = sr.CramerLundberg(sr.Erlang(2, rate=2), premium=2).gerber_shiu(penalty)(0)
    assert value == pytest.approx(quad(inner, 0, 30, points=[3], epsabs=1e-11)[0] / 2, rel=1e-8)


def test_the_integral_agrees_with_the_residues():
    hidden = sp.Abs(x + y + 1 - sp.sin(x * y) ** 2 - sp.cos(x * y) ** 2)
    model = sr.SparreAndersen(sr.Exponential(mean=1), sr.Erlang(2, rate=2), premium="1.5")
    assert not model.gerber_shiu(hidden, "0.1").closed_form
    assert model.gerber_shiu(hidden, "0.1")(1) == pytest.approx(model.gerber_shiu("x + y", "0.1")(1), rel=1e-10)


def test_laws_given_ruin():
    deficit = sr.CramerLundberg(sr.Exponential(mean=2), loading="0.1").deficit_cdf(given_ruin=True)
    assert sr.check(1 - sp.exp(-x / 2), deficit, assuming=[x > 0]).status == "confirmed"
    table = MODELS["renewal"].surplus_before_ruin_cdf(given_ruin=True)([[0], [5]], [-1, 60])
    assert table == pytest.approx(np.array([[0, 1], [0, 1]]))
    assert MODELS["uniform"].deficit_density()(1, 5) == 0


def test_derivations_compile(pdflatex):
    w, delta = sp.Function("w"), sp.Symbol("delta", positive=True)
    for formula in (
        MODELS["renewal"].gerber_shiu("y", delta),
        MODELS["rational"].gerber_shiu(w(x, y)),
        MODELS["lattice"].deficit_cdf(),
    ):
        assert pdflatex(formula.derivation.latex(document=True)) < 5


@pytest.mark.parametrize(
    ("attempt", "message"),
    [
        (lambda: MODELS["rational"].gerber_shiu("exp(3*y)"), "grows too fast in the deficit"),
        (lambda: MODELS["rational"].gerber_shiu("exp(4*x)"), "grows too fast in the surplus"),
        (lambda: sr.CramerLundberg(sr.Pareto(3, 1), premium=1).gerber_shiu("x*y"), "no moment of order 3"),
        (lambda: MODELS["rational"].gerber_shiu(1, -1), "discount must not be negative"),
        (lambda: MODELS["rational"].gerber_shiu("u*y"), "holds u"),
        (
            lambda: sr.CramerLundberg(sr.Exponential(mean=sp.Symbol("y", positive=True)), premium=2).gerber_shiu("y"),
            "another name",
        ),
        (lambda: sr.SparreAndersen(ERLANG, sr.Constant(1), premium=2).deficit_cdf(), "rational transform"),
    ],
)
def test_bad_input(attempt, message):
    with pytest.raises(sr.ModelError, match=message):
        attempt()


def test_coinciding_zeros():
    """The zero 5/4 is double. Exponential claims leave an exponential deficit, whatever the waits."""
    waits = sr.Mixture([sr.Erlang(k, rate=1) for k in (1, 2, 3)], weights=["26/64", "33/64", "5/64"])
    model = sr.SparreAndersen(sr.Exponential(rate=2), waits, premium=1)
    psi = model.ruin_probability()(1)
    assert model.gerber_shiu("y")(1) == pytest.approx(psi / 2, rel=1e-11)
    assert model.deficit_cdf()(1, 0.5) == pytest.approx(psi * (1 - np.exp(-1)), rel=1e-11)
    assert model.surplus_before_ruin_cdf()(1, 40) == pytest.approx(psi, rel=1e-11)
