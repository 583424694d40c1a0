"""Our SymPy nodes and the inversion by residues, against known transform pairs."""

import mpmath
import numpy as np
import pytest
import sympy as sp
from hypothesis import given
from hypothesis import strategies as st

import symruin as sr
from symruin import s, t, x, z
from symruin.algebra._rational import RationalFunction
from symruin.formula._residues import invert_rational
from symruin.formula.nodes._monotone_inverse import MonotoneInverse

a = sp.Symbol("a", positive=True)
half = sp.S.Half


@pytest.mark.parametrize(
    ("transform", "hints", "function"),
    [
        (1 / sp.sqrt(s), {"sharpness": 0}, 1 / sp.sqrt(sp.pi * t)),
        (sp.exp(-sp.sqrt(s)) / s, {"sharpness": 0}, sp.erfc(1 / (2 * sp.sqrt(t)))),
        (1 / sp.sqrt(s**2 + 1), {}, sp.besselj(0, t)),
        (
            (s + 9) ** -sp.Rational(81, 2),
            {"abscissa": -9},
            t ** sp.Rational(79, 2) * sp.exp(-9 * t) / sp.gamma(81 * half),
        ),
        (1 / (s - sr.PolynomialRoot(s**4 + 4, s, 2)), {}, sp.exp((sp.I - 1) * t)),
        (1 / (s - sp.I), {}, sp.exp(sp.I * t)),
        (sp.exp(-s / 5) / (s * (1 - sp.exp(-s / 5))), {}, sp.floor(5 * t)),
        (sp.exp(-s / 7) / s ** (3 * half), {}, 2 * sp.sqrt((t - sp.Rational(1, 7)) / sp.pi)),
    ],
    ids=str,
)
@pytest.mark.parametrize("time", [sp.Rational(3, 10), 2])
def test_inverse_laplace(transform, hints, function, time, assert_digits):
    value = sr.Formula(sr.InverseLaplace(transform, s, t, **hints)).evaluate(time, digits=25)
    assert not value.proved
    assert_digits(value, sp.N(function.subs(t, time), 60))


def test_a_ripple_beyond_the_usual_terms_is_found_through_the_sharpness(assert_digits):
    transform = 1 / sp.sqrt(s) + 1 / ((s + 1) ** 2 + 200**2)
    value = sr.Formula(sr.InverseLaplace(transform, s, t, sharpness=20_000)).evaluate(5, digits=15)
    assert_digits(value, sp.N(1 / sp.sqrt(5 * sp.pi) + sp.exp(-5) * sp.sin(1000) / 200, 40))


def test_a_hidden_kink_gives_an_honest_radius():
    with pytest.raises(sr.PrecisionError) as caught:
        sr.Formula(sr.InverseLaplace(sp.expint(1, s) / s, s, t)).evaluate(2, digits=30)
    best = caught.value.best
    assert abs(best.mid - mpmath.log(2)) < best.radius < best.mid


def test_inversions_nest(assert_digits):
    inner = sr.InverseLaplace(1 / ((s + 1) * (z + 2) ** (3 * half)), s, 1)
    value = sr.Formula(sr.InverseLaplace(inner, z, 1), []).evaluate(digits=10)
    assert_digits(value, sp.N(2 * sp.exp(-3) / sp.sqrt(sp.pi), 40))


@given(st.fractions(0, 10**4), st.fractions("1/1000", 1000), st.integers(1, 40))
def test_the_proved_contour_bound_covers_a_single_exponential(rate, time, digits):
    node = MonotoneInverse(1 / (s + sp.Rational(rate)) + 1 / s, s, t, initial=2)
    value = sr.Formula(node).evaluate(time, digits=digits, proved=True)
    with mpmath.workdps(90):
        exponent = rate * time
        assert abs(value.mid - 1 - mpmath.exp(-mpmath.mpf(exponent.numerator) / exponent.denominator)) <= value.radius


@pytest.mark.parametrize("kind", [sr.InverseLaplace, MonotoneInverse])
def test_many_floats_of_an_inverse_transform(kind):
    from scipy.special import erfcx

    times = np.concatenate([[0], np.geomspace(1e-3, 1e3, 3000)])
    formula = sr.Formula(kind(1 / (sp.sqrt(s) * (sp.sqrt(s) + 1)), s, t, sharpness=0, initial=1))
    np.testing.assert_allclose(formula(times), erfcx(np.sqrt(times)), rtol=1e-10)


@given(
    st.lists(st.tuples(st.lists(st.integers(-4, 4), min_size=1, max_size=4), st.integers(1, 3)), min_size=1, max_size=3)
)
def test_residues_invert_any_rational_function(factors):
    bottom = sp.prod(sp.Poly([1, *lower], s).as_expr() ** power for lower, power in factors)
    closed = invert_rational(RationalFunction.of(1 / bottom, s), t).expr
    value = sr.Formula(closed, [t]).evaluate(half, digits=20, proved=True)
    # The Taylor series of the function comes from the expansion of its transform at infinity.
    degree, reverse = sp.degree(bottom, s), sp.Poly(bottom, s).all_coeffs()
    series = [sp.S.One]
    for n in range(1, 80):
        series.append(-sum(reverse[k] * series[n - k] for k in range(1, min(n, degree) + 1)))
    expected = sum(c * half ** (n + degree - 1) / sp.factorial(n + degree - 1) for n, c in enumerate(series))
    assert abs(value.mid / sp.N(expected, 40) - 1) < 1e-19


def test_residues_show_radicals_damped_sines_and_named_roots():
    def invert(bottom):
        return invert_rational(RationalFunction.of(1 / bottom, s), t).expr

    assert invert(s**2 + 2 * s + 5) == sp.exp(-t) * sp.sin(2 * t) / 2
    assert sp.simplify(invert(s**2 - 2) - sp.sinh(sp.sqrt(2) * t) / sp.sqrt(2)) == 0
    assert invert(s**2 + a**2) == sp.sin(a * t) / a
    assert isinstance(invert(s**3 + s + 1), sr.SumOverRoots)


def test_sums_over_roots_by_half_plane_with_parameters():
    polynomial = sp.expand((s - a) * (s**2 + 2 * s + 5) * (s - 7) ** 2)
    totals = {side: sr.Formula(sr.SumOverRoots(s, polynomial, s, side), []) for side in ("left", "right", "all")}
    assert [total(a=3) for total in totals.values()] == [-2, 17, 15]
    assert sr.Formula(sr.PolynomialRoot(polynomial, s, 3), [])(a=3) == -1 + 2j


def test_an_implicit_root_is_proved_and_works_in_sympy(assert_digits):
    root = sr.ImplicitRoot(x * sp.exp(x) - a, x)
    assert root.free_symbols == {a}
    assert root == sr.ImplicitRoot(x * sp.exp(x) - a, x)
    for size in (sp.Integer(10) ** -40, 1, sp.Integer(10) ** 40):
        assert_digits(sr.Formula(root).evaluate(a=size, digits=50, proved=True), sp.N(sp.LambertW(size), 80))
    assert abs(sp.N(2 * root.subs(a, 1), 30) - 2 * sp.LambertW(1)).n(40) < 1e-29
    assert sr.Formula(root.diff(a))(a=sp.E) == pytest.approx(1 / (2 * np.e), rel=1e-12)
    assert "x" in sp.latex(root) and "exp" in str(root)


def test_a_series_coefficient_is_exact_at_any_index():
    fibonacci = sr.Formula(sr.SeriesCoefficient(z / (1 - z - z**2), z, sp.floor(x)))
    assert str(fibonacci.evaluate(300, digits=63, proved=True)) == str(sp.fibonacci(300))
    assert fibonacci([-1, 0, 10.5]).tolist() == [0, 0, 55]


@pytest.mark.parametrize("point", [0, 3, 1 + 40j])
def test_a_transform_by_quadrature(point, assert_digits):
    value = sr.Formula(sr.LaplaceIntegral(sp.exp(-x - 1 / x) / sp.sqrt(x), x, s)).evaluate(point, digits=30)
    root = sp.sqrt(sp.nsimplify(point) + 1)
    assert_digits(value, sp.N(sp.sqrt(sp.pi) * sp.exp(-2 * root) / root, 60))


def test_a_path_is_not_turned_across_a_pole(assert_digits):
    function = 1 / ((x - 3) ** 2 + 1)
    value = sr.Formula(sr.LaplaceIntegral(function, x, s)).evaluate(1 + 5j, digits=20)
    with mpmath.workdps(45):
        assert_digits(value, mpmath.quad(lambda y: mpmath.exp(-(1 + 5j) * y) / ((y - 3) ** 2 + 1), range(100)))


@pytest.mark.parametrize(
    ("integral", "exact"),
    [
        (sp.Integral(sp.Abs(a - 1) / sp.sqrt(a), (a, 0, 4)), sp.Rational(4, 3) + sp.Rational(8, 3)),
        (sp.Integral(a ** -sp.Rational(11, 10), (a, 1, sp.oo)), 10),
        (sp.Integral(sp.exp(-((x / 10**9) ** 2)), (x, -sp.oo, sp.oo)), sp.sqrt(sp.pi) * 10**9),
        (sp.Integral(sp.log(1 - a), (a, 1, 0)), 1),
    ],
    ids=str,
)
def test_integrals(integral, exact, assert_digits):
    assert_digits(sr.Formula(integral).evaluate(digits=30), sp.N(exact, 60))


def test_a_divergent_integral_gives_no_number():
    with pytest.raises(sr.PrecisionError):
        sr.Formula(sp.Integral(1 / a, (a, 1, sp.oo))).evaluate()


@pytest.mark.parametrize("claims", [sr.Erlang(3, rate=3), sr.Pareto(2, 1), sr.Discrete({1: 0.5, 2: 0.5})], ids=repr)
def test_sympy_can_simplify_and_differentiate_a_result(claims):
    psi, point = sr.CramerLundberg(claims, loading=0.2).ruin_probability(), sp.Rational(5, 2)
    assert float(sp.simplify(psi.expr).subs(sr.u, point)) == pytest.approx(psi(point), rel=1e-12)
    slope = (psi(2.5001) - psi(2.4999)) / 0.0002
    assert float(psi.expr.diff(sr.u).subs(sr.u, point)) == pytest.approx(slope, rel=1e-7)


def test_the_roots_get_a_name_that_the_user_has_not_taken():
    claims = sr.Erlang(3, rate=sp.Symbol("r", positive=True))
    assert "for w with Q(w) = 0" in repr(sr.CramerLundberg(claims, loading=1).ruin_probability())
