"""Formula: numbers in, digits out, substitution and the three back ends."""

import pickle
import threading
from decimal import Decimal
from fractions import Fraction

import flint
import mpmath
import numpy as np
import pytest
import sympy as sp
from hypothesis import given
from hypothesis import strategies as st

import symruin as sr
from symruin import u, x

a = sp.Symbol("a", positive=True)
mu, lam, theta = sp.symbols("mu lambda theta", positive=True)


@pytest.fixture(scope="module")
def psi():
    return sr.CramerLundberg(claims=sr.Exponential(mean=mu), intensity=lam, loading=theta).ruin_probability()


@pytest.mark.parametrize(
    "tenth",
    [0.1, "0.1", " 1/10 ", "1e-1", Fraction(1, 10), Decimal("0.1"), np.float64(0.1), np.float32(0.1), mpmath.mpf(0.1)]
    + [sp.Float(0.1), sp.Rational(1, 10), np.array(0.1)],
    ids=repr,
)
def test_every_kind_of_number_is_read_as_typed(tenth):
    assert sr.Exponential(rate=tenth).mean().expr == 10


@pytest.mark.parametrize("bad", [float("nan"), "nan", np.inf, "abc", "1/0", True, None, [1], 1j, "__import__('os')"])
def test_what_is_no_finite_real_number_is_refused(bad):
    with pytest.raises(sr.ModelError, match="rate"):
        sr.Exponential(rate=bad)


def test_a_huge_exponent_is_refused_before_it_is_expanded():
    with pytest.raises(sr.LimitError, match="exponent"):
        sr.Exponential(rate="1e999999999")


@pytest.mark.parametrize(
    "expr",
    [
        sp.exp(u) - 1 - u,
        sp.erfc(u * 10**7),
        sp.LambertW(-sp.exp(-1 - u), -1),
        sp.besseli(1, u) * sp.uppergamma(sp.Rational(1, 3), u),
        sp.expint(sp.Rational(7, 3), u * 10**8),
        sp.hyper([sp.Rational(1, 3)], [2], -u * 10**8),
        sp.Sum(u**a / sp.factorial(a), (a, 3, 40)),
    ],
    ids=str,
)
def test_closed_forms_are_proved_and_agree_with_mpmath(expr, assert_digits):
    value = sr.Formula(expr).evaluate("1e-6", digits=40, proved=True)
    assert value.proved
    assert_digits(value, sp.N(expr.doit().subs(u, sp.Rational(1, 10**6)), 120))


@given(st.fractions(min_value=-(10**6), max_value=10**6).filter(bool), st.integers(-30, 30), st.integers(1, 25))
def test_the_printed_digits_are_correctly_rounded(fraction, power, digits):
    expr = sp.Rational(fraction) * sp.Integer(10) ** power * sp.pi
    text = str(sr.Formula(expr).evaluate(digits=digits))
    assert len(Decimal(text).as_tuple().digits) == digits
    assert Decimal(text) == Decimal(f"{Decimal(str(sp.N(expr, 80))):.{digits - 1}e}")


@pytest.mark.parametrize(
    ("expr", "digits", "text"),
    [("0.99999", 3, "1.00"), (0, 5, "0"), ("0.15", 1, "0.15"), (12345, 2, "1.2e+4"), ("-1e-7", 2, "-1.0e-7")],
)
def test_carries_ties_and_zero_in_print(expr, digits, text):
    assert str(sr.Formula(expr).evaluate(digits=digits)) == text


def test_a_hidden_zero_raises_with_its_best_value():
    with pytest.raises(sr.PrecisionError, match="cannot be told from zero") as caught:
        sr.Formula(sp.sin(u) ** 2 + sp.cos(u) ** 2 - 1).evaluate(1)
    assert abs(caught.value.best.mid) <= caught.value.best.radius < 1e-100


def test_a_proof_that_cannot_be_had_is_refused():
    integral = sr.Formula(sp.Integral(sp.exp(-a) * sp.polygamma(1, 1 + a), (a, 0, sp.oo)))
    assert not integral.evaluate().proved
    with pytest.raises(sr.PrecisionError, match="no proof"):
        integral.evaluate(proved=True)


def test_global_precision_survives_success_failure_and_threads():
    def state():
        return mpmath.mp.prec, flint.ctx.prec, flint.ctx.cap

    before = state()
    lattice = sr.CramerLundberg(sr.Discrete({1: 0.5, 2: 0.5}), loading=0.2).ruin_probability()
    threads = [threading.Thread(target=lattice.evaluate, args=(30,), kwargs={"digits": 50 * k}) for k in range(1, 5)]
    for thread in threads:
        thread.start()
    for thread in threads:
        thread.join()
    lattice(np.arange(5.0))
    with pytest.raises(sr.ModelError, match="divides by zero"):
        sr.Formula(sp.exp(u) / (u - 1)).evaluate(1, digits=200)
    assert state() == before


def test_a_value_does_not_depend_on_the_callers_precision(psi):
    plain = psi.evaluate(1, mu=1, theta=1, digits=40)
    with mpmath.workdps(5):
        assert str(psi.evaluate(1, mu=1, theta=1, digits=40)) == str(plain)


@given(st.lists(st.floats(1e-12, 700), min_size=1, max_size=30))
def test_floats_keep_ten_digits_through_cancellation(points):
    found = sr.Formula(sp.exp(-u) - 1 + u - u**2 / 2)(np.array(points))
    with mpmath.workdps(80):
        for point, value in zip(map(mpmath.mpf, map(repr, points)), found, strict=True):
            assert abs(value / (mpmath.exp(-point) - 1 + point - point**2 / 2) - 1) < 1e-10


def test_floats_mean_their_decimals_at_a_jump():
    steps = sr.Formula(sp.floor(10 * x) + sp.Piecewise((100, x >= sp.Rational(3, 10)), (0, True)))
    assert steps(np.array([0.3, 0.7, 0.29999999999999993])).tolist() == [103, 107, 2]


def test_calls_broadcast_over_arguments_and_parameters(psi):
    reserves, loadings = np.array([[0.0], [2.0]]), np.array([0.25, 1.0, 4.0])
    expected = np.exp(-loadings * reserves / (3 * (1 + loadings))) / (1 + loadings)
    np.testing.assert_allclose(psi(reserves, mu=3, theta=loadings), expected, rtol=1e-13)
    assert type(psi(1, mu=1, theta=1)) is float
    assert psi([], mu=1, theta=1).shape == (0,)
    assert psi(["1/3", 2], mu=1, theta=1).shape == (2,)


def test_an_array_of_parameters_may_cross_the_net_profit_condition():
    formula = sr.CramerLundberg(sr.Exponential(rate=1), premium=a).ruin_probability()
    assert formula.conditions == (a > 1,)
    assert formula(0, a=np.array([0.5, 1, 2])).tolist() == [1, 1, 0.5]


def test_lambdify(psi):
    assert psi.lambdify("numpy")(0, mu=1, theta=1, lambda_=2) == 0.5
    with mpmath.workdps(60):
        found = psi.lambdify("mpmath")(2, mu=1, theta=1)
        assert abs(found - mpmath.exp(-1) / 2) < mpmath.mpf(10) ** -60
    with pytest.raises(sr.ModelError, match="backend"):
        psi.lambdify("torch")


def test_substitution_matches_by_name_in_any_order(psi):
    first = psi.subs({sp.Symbol("u"): 3}).subs({"mu": 2, sp.Symbol("theta"): "0.5"})
    assert first.expr == psi.subs(mu=2, theta=0.5, u=3).expr == 2 * sp.exp(-sp.S.Half) / 3
    assert first.arguments == ()
    assert psi.subs({u: 2 * u}).arguments == (u,)
    assert psi.subs({u: mu}).subs(mu=5, theta=1).expr == sp.exp(-sp.S.Half) / 2


def test_substitution_derives_again_where_roots_coincide():
    b = sp.Symbol("b", positive=True)
    general = sr.CramerLundberg(sr.Exponential(rate=a) + sr.Exponential(rate=b), loading=1).ruin_probability()
    assert general.subs(a=2, b=2).expr == sr.CramerLundberg(sr.Erlang(2, rate=2), loading=1).ruin_probability().expr


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda psi: psi(1), "no value for mu, theta"),
        (lambda psi: psi.evaluate(mu=1, theta=1), "no value for u"),
        (lambda psi: psi(-1, mu=1, theta=1), "reserve u must not be negative, but is -1"),
        (lambda psi: psi([1, -2.5], mu=1, theta=1), "reserve u must not be negative, but is -2.5"),
        (lambda psi: psi(np.array([1, np.nan]), mu=1, theta=1), "reserve u is NaN"),
        (lambda psi: psi.subs({u: -1}), "must not be negative"),
        (lambda psi: psi(1, mu=-1, theta=1), "mean must be positive"),
        (lambda psi: psi(1, mu=1, thetta=1), "no symbol named 'thetta'"),
        (lambda psi: psi([[1, 2], [3]], mu=1, theta=1), "differ in length"),
        (lambda psi: psi(1, 2), "takes u, but got 2"),
        (lambda psi: psi([1, 2], mu=[1, 2, 3], theta=1), "do not broadcast"),
        (lambda psi: psi.evaluate(1, mu=1, theta=1, digits=0), "digits must be a whole number"),
    ],
)
def test_bad_calls_name_their_cause(psi, call, message):
    with pytest.raises(sr.ModelError, match=message):
        call(psi)


def test_too_many_digits_are_refused():
    with pytest.raises(sr.LimitError, match="digits"):
        sr.Formula(sp.pi).evaluate(digits=10**9)


def test_a_float_with_too_few_digits_warns():
    rough = sr.Formula(sp.Integral(sp.sqrt(sp.Abs(sp.sin(7 * a))), (a, 0, 1)))
    with pytest.warns(sr.PrecisionWarning, match=r"only \d digits"):
        assert rough() == pytest.approx(0.7419, abs=1e-2)


@pytest.mark.parametrize(
    "claims", [sr.Erlang(3, rate=a), sr.Pareto(2, a), sr.LogNormal(0, a), sr.Constant(a)], ids=repr
)
def test_results_pickle_and_render(claims):
    formula = sr.CramerLundberg(claims, loading=0.2).ruin_probability()
    copy = pickle.loads(pickle.dumps(formula))
    assert copy == formula
    assert copy.derivation.latex() == formula.derivation.latex()
    value = copy.evaluate(1, a=1, digits=6)
    assert pickle.loads(pickle.dumps(value)) == value
    assert r"\psi" in formula._repr_latex_()
    assert "$$" in formula.derivation._repr_markdown_()
    assert str(value) in value._repr_latex_()
