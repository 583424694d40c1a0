"""Integrals on `proved=True`, against their values in closed form."""

import mpmath
import pytest
import sympy as sp
from flint import arb
from hypothesis import given
from hypothesis import strategies as st

import symruin as sr
from symruin import x
from symruin.formula._growth import tail_integral
from symruin.formula._scope import Ledger, Scope

oo = sp.oo


def integral(text, low, high):
    return sr.Formula(sp.Integral(sr.parse_formula(text), (x, low, high)))


@pytest.mark.parametrize(
    ("text", "low", "high", "value"),
    [
        ("x^-0.9 * (1 - x)^-0.5", 0, 1, "beta(1/10, 1/2)"),
        ("1/sqrt(1 - x^2)", -1, 1, "pi"),
        ("log(x)^2", 1, 0, "-2"),
        ("x * (1 + x)^-2.01", 0, oo, "10000/101"),
        ("1/(x * log(x)^3)", 2, oo, "1/(2*log(2)^2)"),
        ("x^-2 / sqrt(log(x))", 1, oo, "sqrt(pi)"),
        ("x^-3 * exp(-x^-3)", 0, oo, "gamma(2/3)/3"),
        ("exp(-log(x)^2/2)", 0, oo, "sqrt(2*pi*E)"),
        ("x * exp(x)/(1 + exp(x))^2", 0, oo, "log(2)"),
        ("exp(-x)/sqrt(1 - exp(-x))", 0, oo, "2"),
        ("exp(-x^0.1)", 0, oo, "3628800"),
        ("exp(-(x - 10000)^2/2)", -oo, oo, "sqrt(2*pi)"),
        ("exp(-x^2/2) * (1 + erf(3*x))", -oo, oo, "sqrt(2*pi)"),
        ("exp(-abs(x - 1/3)) * sin(x)^2", -oo, oo, "1 - cos(2/3)/5"),
        ("abs(sin(x)) * exp(-x)", 0, oo, "coth(pi/2)/2"),
        ("2^-floor(x)", 0, oo, "2"),
        ("1 - x^2/(1 + x^2)", 0, oo, "pi/2"),
        ("pi/2 - atan(x^2)", 0, oo, "pi/sqrt(2)"),
        ("1 - tanh(x)", 0, oo, "log(2)"),
        ("(1 - cos(x)) * exp(-x)/x^2", 0, oo, "pi/4 - log(2)/2"),
        ("x * besselk(0, x)", 0, oo, "1"),
        ("exp(-2*x) * besseli(0, x)", 0, oo, "1/sqrt(3)"),
        ("exp(-x) * besselj(0, x)", 0, oo, "1/sqrt(2)"),
        ("uppergamma(1/3, x)", 0, oo, "gamma(4/3)"),
        ("lowergamma(1/3, x) * exp(-x)", 0, oo, "gamma(1/3)/2^(1/3)"),
        ("-Ei(-x)", 0, oo, "1"),
        ("LambertW(x)^2/x^2", 0, oo, "2"),
    ],
)
def test_tails_singular_ends_and_jumps_are_proved(text, low, high, value, assert_digits):
    found = integral(text, low, high).evaluate(digits=15, proved=True)
    assert found.proved
    assert_digits(found, sr.Formula(sr.parse_formula(value)).evaluate(digits=40).mid)


@pytest.mark.parametrize(("text", "low", "high"), [("1/x", 1, oo), ("1/x", 0, 1), ("sin(x)", 0, oo), ("x^-2", -1, 2)])
def test_a_divergent_integral_is_never_proved(text, low, high):
    with pytest.raises(sr.PrecisionError):
        integral(text, low, high).evaluate(proved=True, seconds=2)


def test_a_branch_cut_beside_the_path_is_noticed(assert_digits):
    near = sp.Rational(1, 1000)
    exact = sp.sqrt(1 + near**2) + near**2 * sp.asinh(1 / near)
    found = integral("sqrt(x^2 + 1/1000000)", -1, 1).evaluate(digits=25, proved=True)
    assert_digits(found, sr.Formula(exact).evaluate(digits=50).mid)


TAILS = ["erfc(x/9)", "uppergamma(3.3, x/4)", "uppergamma(-1/3, x/9)", "besselk(2.5, x/9)", "1/gamma(x/8)"]
TAILS += ["besseli(-1/3, x/9) * exp(-x/4)", "exp(-3*LambertW(x))", "Ei(x/9) * exp(-x/4)", "log(1 + 1/x)^2"]
TAILS += ["lowergamma(2.3, 1/x)", "besselk(1/3, 1/x)/x^3", "besseli(2.5, 1/x)", "LambertW(1/x)^2", "gamma(1/x)/x^4"]


@pytest.mark.parametrize("text", TAILS)
@given(st.sampled_from([16, 24, 64]))
def test_the_bound_on_a_tail_holds_where_it_is_still_wide(text, start):
    w = sp.Dummy(positive=True)
    expr = sr.parse_formula(text).xreplace({x: w})
    with Scope(Ledger(10), 0, {}).refined(40) as scope:
        bound = tail_integral(scope, expr, w, arb(start))
    reference = mpmath.quad(sp.lambdify(w, expr, "mpmath"), [start * k for k in (1, 2, 4, 16, 64, mpmath.inf)])
    assert bound.is_finite() or start < 64
    assert not bound.is_finite() or bound.overlaps(arb(float(reference.real)) * arb(1, 1e-8))


def test_the_mean_of_a_density_is_proved_on_demand(assert_digits):
    found = sr.FromDensity("6*x^2/(1 + x^3)^3").mean().evaluate(digits=30, proved=True)
    assert_digits(found, sr.Formula(4 * sp.pi / (9 * sp.sqrt(3))).evaluate(digits=50).mid)
