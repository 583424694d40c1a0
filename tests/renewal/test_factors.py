"""The factorization, and what follows from it for the infinite horizon."""

import pickle

import mpmath
import numpy as np
import pytest
import sympy as sp
from hypothesis import given
from hypothesis import strategies as st

import symruin as sr
from symruin import s, u, z
from symruin.ruin.renewal._general import ByIntegral

EXP, ERLANG2, ERLANG3 = sr.Exponential(rate=1), sr.Erlang(2, rate=2), sr.Erlang(3, rate=3)
PARETO, GAMMA = sr.Pareto(shape=2, scale=1), sr.Gamma("1.5", rate="1.5")
BOTH_SIGNS = sr.Mixture([EXP, -sr.Exponential(rate=2)], weights=["3/4", "1/4"])
TABLE = sr.Discrete({0: "1/2", 1: "1/5", 3: "1/5", 7: "1/10"})

ratios = st.fractions(min_value="1/20", max_value=5, max_denominator=20)


@pytest.mark.parametrize(
    ("claims", "waits", "premium", "reserve", "digits", "value"),
    [
        (ERLANG3, ERLANG2, "1.2", 10, 45, "0.0138793626073255092716479099105152803761050688624"),
        (EXP, sr.Constant(1), "1.2", 5, 45, "0.14299728249195669892881090170667186537964698174055781"),
        (EXP, sr.Pareto(3, 2), "1.5", 5, 40, "0.2348775316584780117461518042797748445283495"),
        (PARETO, ERLANG2, "1.2", 50, 30, "0.135766872143227968703566773347404"),
        (BOTH_SIGNS, EXP, 1, 4, 40, "0.1861126813026123148274182799206846002722119"),
    ],
)
def test_reference_values_are_proved(assert_digits, claims, waits, premium, reserve, digits, value):
    found = sr.SparreAndersen(claims, waits, premium).ruin_probability().evaluate(reserve, digits=digits)
    assert_digits(found, value)
    assert found.proved


@given(shape=st.integers(1, 4), rate=ratios, intensity=ratios, loading=ratios, reserve=ratios)
def test_exponential_waits_reproduce_the_classical_model(shape, rate, intensity, loading, reserve):
    claims = sr.Mixture([sr.Erlang(shape, rate=rate), EXP], ["1/3", "2/3"])
    renewal = sr.SparreAndersen(claims, sr.Exponential(rate=intensity), loading=loading)
    classical = sr.CramerLundberg(claims, intensity, loading=loading)
    for method in ("ruin_probability", "cramer_asymptotic", "lundberg_bound", "ruin_transform"):
        assert getattr(renewal, method)()(reserve) == pytest.approx(getattr(classical, method)()(reserve), rel=1e-10)


@pytest.mark.parametrize("claims", [PARETO, GAMMA, sr.Uniform(0, 2), sr.Constant(1)])
def test_exponential_waits_reproduce_it_for_other_claims(assert_digits, claims):
    classical = sr.CramerLundberg(claims, 2, loading="0.3").ruin_probability().evaluate("3.5", digits=30)
    renewal = sr.SparreAndersen(claims, sr.Exponential(rate=2), loading="0.3").ruin_probability()
    assert_digits(renewal.evaluate("3.5", digits=20), classical.mid)


@given(money=st.integers(-9, 9), time=st.integers(-6, 6), waits=st.sampled_from([ERLANG2, GAMMA, sr.Constant(1)]))
def test_units_change_nothing(money, time, waits):
    a, b = sp.Integer(10) ** money, sp.Integer(7) ** time
    plain = sr.SparreAndersen(ERLANG3, waits, "1.2").ruin_probability()(2)
    scaled = sr.SparreAndersen(a * ERLANG3, b * waits, sp.Rational(6, 5) * a / b).ruin_probability()(2 * a)
    assert scaled == pytest.approx(plain, rel=1e-10)


@pytest.mark.parametrize(("claims", "waits"), [(ERLANG3, GAMMA), (PARETO, ERLANG2), (EXP, sr.Constant(1))])
def test_the_cauchy_integral_agrees_with_the_zeros(assert_digits, claims, waits):
    model = sr.SparreAndersen(claims, waits, "1.2")
    general = ByIntegral(model._walk, sp.S.Zero)
    found = model._walk.formula(general.ruin()[0], [u], general.where).evaluate(4, digits=12)
    assert_digits(found, model.ruin_probability().evaluate(4, digits=20).mid)


def test_neither_side_rational_against_spitzers_series(assert_digits):
    """1 - ψ(0) = exp(-Σ P(S_n > 0) / n), and a ratio of gamma variables has a beta law."""
    with mpmath.workdps(25):
        terms = (mpmath.betainc(1.5 * n, 2.5 * n, 0, mpmath.mpf(1) / 11, regularized=True) / n for n in range(1, 40))
        expected = 1 - mpmath.exp(-mpmath.fsum(terms))
    model = sr.SparreAndersen(sr.Gamma("2.5", rate=1), sr.Gamma("1.5", rate=1), 10)
    assert_digits(model.ruin_probability().evaluate(0, digits=12), expected)


def test_kinked_claims_solve_the_integral_equation():
    model = sr.SparreAndersen(sr.Uniform(0, 2), sr.Uniform(0, 2), 2)
    psi = model.ruin_probability()
    lower, upper = model.simulate(1, paths=50_000, confidence="0.9999").interval
    assert lower < psi(1) < upper
    assert psi.evaluate(1, digits=12).radius < 1e-12


@pytest.mark.parametrize(
    ("claims", "waits"),
    [
        (ERLANG3, ERLANG2),
        (ERLANG3, sr.Pareto(3, 2)),
        (PARETO, ERLANG2),
        (BOTH_SIGNS, GAMMA),
        (sr.Mixture([PARETO, -EXP], ["2/3", "1/3"]), ERLANG2),
        (TABLE, sr.Constant(1)),
        (PARETO, GAMMA),
    ],
)
def test_factors_multiply_to_the_kernel_and_keep_to_their_half_planes(claims, waits):
    factors = sr.SparreAndersen(claims, waits, 2).wiener_hopf()
    point, discount = sp.I * sp.Rational(7, 10), sp.Rational(1, 3)
    a, b, kernel = (part(point, discount) for part in (factors.A, factors.B, factors.kernel))
    assert b / a == pytest.approx(kernel, rel=1e-9)
    # 1 - 1/A is the transform of a defective law on the positive half-line.
    ladder = [1 - factors.A(10**6, discount) / factors.A(k, discount) for k in (0, 1, 3)]
    assert 1 > ladder[0] > ladder[1] > ladder[2] > 0
    for side, zeros in factors.zeros.items():
        for zero in zeros:
            assert (complex(zero(discount)).real < 0) == (side == "left")
            assert abs(factors.kernel(zero.expr.subs(z, discount) + sp.Rational(1, 10**12), discount)) < 1e-8


def test_zeros_are_as_many_as_poles_also_without_discount():
    factors = sr.SparreAndersen(ERLANG3, ERLANG2, "1.2").wiener_hopf().subs(z=0)
    assert {side: len(zeros) for side, zeros in factors.zeros.items()} == {"left": 3, "right": 2}
    assert [pole() for pole in factors.poles["left"]] == [-3] * 3
    assert factors.zeros["right"][0]() == 0
    assert pickle.loads(pickle.dumps(factors)) == factors


def test_a_users_own_rational_kernel():
    factors = sr.wiener_hopf("2*(s^3 - 2*s - 7)*(s + 1)^2/((s + 5)^4*(s - 4))")
    assert [len(factors.zeros[side]) for side in ("left", "right")] == [4, 1]
    assert factors.B(2) / factors.A(2) == pytest.approx(factors.kernel(2), rel=1e-12)
    a = sp.Symbol("a", positive=True)
    symbolic = sr.wiener_hopf((s**2 - a) / (s**2 - 4 * a**2))
    assert symbolic.A(1, a=9) == pytest.approx(19 / 4)
    assert symbolic.subs(a=9).A.expr == (s + 18) / (s + 3)


@pytest.mark.parametrize(("kernel", "message"), [("(s^2 + 1)/(s + 1)", "imaginary axis"), ("exp(s)", "rational")])
def test_kernels_that_cannot_be_factorized(kernel, message):
    with pytest.raises(sr.ModelError, match=message):
        sr.wiener_hopf(kernel)


def test_exponential_claims_with_constant_waits_give_lamberts_function():
    mean, premium = sp.symbols("mu c", positive=True)
    psi = sr.SparreAndersen(sr.Exponential(mean=mean), sr.Constant(1), premium).ruin_probability()
    assert psi.expr.has(sp.LambertW)
    assert psi.conditions == (premium > mean,)
    assert psi.subs(mu=2, c=1).expr == 1


@pytest.mark.parametrize(
    ("claims", "waits"),
    [(ERLANG3, GAMMA), (GAMMA, ERLANG2), (GAMMA, sr.Gamma("2.5", rate="2.5")), (TABLE, sr.Constant(1))],
)
def test_cramers_constant_is_the_limit(claims, waits):
    model = sr.SparreAndersen(claims, waits, 2)
    psi = model.ruin_probability()("80.5")
    assert model.cramer_asymptotic()("80.5") == pytest.approx(psi, rel=1e-8, abs=0)
    assert psi < model.lundberg_bound()("80.5")


def test_many_phases_and_a_tiny_loading():
    model = sr.SparreAndersen(sr.Erlang(15, rate=15), GAMMA, loading="1e-12")
    variance = 1 / 15 + 2 / 3
    assert float(model.adjustment_coefficient()) == pytest.approx(2e-12 / variance, rel=1e-9, abs=0)
    assert model.ruin_probability()(10**12) == pytest.approx(np.exp(-2 / variance), rel=1e-9)


def test_the_classical_model_takes_claims_of_both_signs():
    model = sr.CramerLundberg(BOTH_SIGNS, premium=1)
    assert model.ruin_probability()(4) == pytest.approx(0.1861126813026123, rel=1e-12)
    lower, upper = model.ruin_bounds(4)
    assert lower < 0.1861126813026123148 < upper
    assert model.verify(model.ruin_probability()).status == "confirmed"
    with pytest.raises(sr.ModelError, match="not negative"):
        model.recursive_bounds(10)


def test_certain_and_impossible_ruin():
    assert sr.SparreAndersen(EXP, ERLANG2, 1).ruin_probability().expr == 1
    assert sr.SparreAndersen(sr.Pareto(1, 1), ERLANG2, 100).ruin_probability().expr == 1
    assert sr.SparreAndersen(sr.Uniform(0, 1), sr.Constant(1), 1).ruin_probability().expr == 0
    assert 0 < sr.SparreAndersen(EXP, sr.Pareto("1/2", 1), "0.01").ruin_probability()(1) < 1


def test_verify_uses_the_equation_of_the_first_claim():
    model = sr.SparreAndersen(EXP, sr.Constant(1), 2)
    assert model.verify(model.ruin_probability()).status == "confirmed"
    assert model.verify(sp.exp(-u / 2) / 2).status == "refuted"


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"waits": sr.Uniform(-1, 3)}, "waits must be positive"),
        ({"waits": sr.Discrete({0: "1/2", 1: "1/2"})}, "waits must be positive"),
        ({"claims": -EXP}, "positive at times"),
        ({"premium": -1}, "premium must not be negative"),
        ({"loading": 1}, "not both"),
        ({"premium": None, "loading": 1, "waits": sr.Pareto(1, 1)}, "finite mean"),
    ],
)
def test_bad_input(arguments, message):
    with pytest.raises(sr.ModelError, match=message):
        sr.SparreAndersen(**{"claims": EXP, "waits": ERLANG2, "premium": 2, **arguments})


def test_a_model_is_read_back_from_its_text():
    model = sr.SparreAndersen(BOTH_SIGNS, GAMMA, loading="0.2")
    assert sr.parse_model(repr(model)) == model == pickle.loads(pickle.dumps(model))
    assert pickle.loads(pickle.dumps(model.ruin_probability()))(1) == model.ruin_probability()(1)


def test_a_long_table_of_claims_goes_by_its_ladder_heights():
    claims = sr.Empirical(np.round(np.random.default_rng(0).pareto(3, 40) + 0.1, 6))
    psi = sr.SparreAndersen(claims, ERLANG3, loading="0.2").ruin_probability()
    found, inverted = psi.evaluate(20, digits=7), sr.Formula(psi._alternatives[0]).evaluate(20, digits=5)
    assert "renewal equation" in found.method
    assert float(found) == pytest.approx(float(inverted), rel=1e-5)


def test_derivations_compile(pdflatex):
    formulas = [
        sr.SparreAndersen(ERLANG3, ERLANG2, "1.2").ruin_time_moment(2),
        sr.SparreAndersen(PARETO, GAMMA, 2).ruin_probability(horizon=sr.t),
        sr.SparreAndersen(TABLE, ERLANG2, 2).ruin_probability(horizon=sr.t),
        sr.SparreAndersen(TABLE, sr.Constant(1), 2).cramer_asymptotic(),
        sr.CramerLundberg(EXP, premium=2).ruin_probability(horizon=sr.t),
        sr.CramerLundberg(TABLE, premium=2).ruin_probability(horizon=sr.t),
        sr.CramerLundberg(sr.Uniform(0, 2), premium=2).ruin_probability(horizon=sr.t),
    ]
    steps = [step for formula in formulas for step in formula.derivation]
    assert pdflatex(sr.Derivation(steps).latex(document=True)) < 20


@pytest.mark.parametrize(
    ("premium", "discount", "point"), [("0.8", 0, 2), (1, 0, 2), ("1.2", 1 + 5 * sp.I, 3 * sp.I - 1)]
)
def test_the_cauchy_integral_gives_the_factor_for_every_drift(premium, discount, point):
    model = sr.SparreAndersen(ERLANG3, ERLANG2, premium)
    general = ByIntegral(model._walk, sp.S(discount))
    found = model._walk.formula(general.A, [s], general.where)(point)
    assert found == pytest.approx(model.wiener_hopf(discount).A(point), rel=1e-10)
