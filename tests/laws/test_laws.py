"""Every law against SciPy, against its own defining integrals, and against its samples."""

import pickle

import numpy as np
import pytest
import sympy as sp
import sympy.stats
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, stats

import symruin as sr
from symruin import s, x

a, b = sp.symbols("a b", positive=True)
PHASES = [0.5, 0.3, 0.2], [[-3, 2, 0], [0, -3, 2], [1, 0, -3]]


def phase_survival(y):
    rates, vectors = np.linalg.eig(PHASES[1])
    return (PHASES[0] @ vectors * np.exp(rates * y) @ np.linalg.solve(vectors, np.ones(3))).real


def net(survival, deductible=0, limit=np.inf, share=1):
    return lambda y: survival(deductible + y / share) * (y < share * limit)


SURVIVALS = [
    (sr.Exponential(mean=2), stats.expon(scale=2).sf),
    (sr.Erlang(30, rate=20), stats.gamma(30, scale=1 / 20).sf),
    (sr.Gamma(2.5, scale=0.5), stats.gamma(2.5, scale=0.5).sf),
    (sr.Pareto(4.5, 2), stats.lomax(4.5, scale=2).sf),
    (sr.LogNormal(-0.5, 0.8), stats.lognorm(0.8, scale=np.exp(-0.5)).sf),
    (sr.Weibull(0.5, 0.2), stats.weibull_min(0.5, scale=0.2).sf),
    (sr.Weibull(2, 2), stats.weibull_min(2, scale=2).sf),
    (sr.Weibull(1.7, 2), stats.weibull_min(1.7, scale=2).sf),
    (sr.InverseGaussian(2, 3), stats.invgauss(2 / 3, scale=3).sf),
    (sr.Uniform(1, 3), stats.uniform(1, 2).sf),
    (sr.Constant(2), lambda y: float(y < 2)),
    (sr.Discrete({0: 0.2, 1: 0.5, 3: 0.3}), lambda y: 0.5 * (y < 1) + 0.3 * (y < 3)),
    (sr.Empirical([k / 4 for k in range(1, 17)]), lambda y: max(16 - int(4 * y), 0) / 16),
    (sr.PhaseType(*PHASES), phase_survival),
    (sr.Mixture([sr.Exponential(rate=1), sr.Exponential(rate=2)], [2, -1]), lambda y: 2 * np.exp(-y) - np.exp(-2 * y)),
    (sr.Mixture([sr.Pareto(5, 2), sr.Constant(1)], [0.5, 0.5]), lambda y: ((1 + y / 2) ** -5 + (y < 1)) / 2),
    (sr.Exponential(rate=1) + sr.Erlang(2, rate=1), stats.gamma(3).sf),
    (sr.Gamma(1.5, rate=1) + sr.Exponential(rate=1), stats.gamma(2.5).sf),
    (sr.Uniform(0, 1) + sr.Uniform(0, 2), stats.trapezoid(1 / 3, 2 / 3, scale=3).sf),
    (1 + 2 * sr.Exponential(rate=1), stats.expon(1, 2).sf),
    (sr.Pareto(1, 1).net(deductible=1, limit=4, share=0.5), net(stats.lomax(1).sf, 1, 4, 0.5)),
    (sr.Gamma(2.5, rate=1).net(deductible=1), net(stats.gamma(2.5).sf, 1)),
    (sr.LogNormal(0, 1).net(limit=3), net(stats.lognorm(1).sf, limit=3)),
    (sr.PhaseType(*PHASES).net(deductible=0.5), net(phase_survival, 0.5)),
    (sr.FromDensity("1 - abs(x - 1)", 0, 2), stats.triang(0.5, scale=2).sf),
    (sr.FromDensity(sp.sqrt(2 / sp.pi) * sp.exp(-(x**2) / 2)), stats.halfnorm().sf),
    (
        sr.FromDensity("exp(-x) * (1 - cos(2*x)) * 5/4"),
        lambda y: np.exp(-y) * (5 - np.cos(2 * y) + 2 * np.sin(2 * y)) / 4,
    ),
    (sr.FromTransform("exp(1 - sqrt(1 + 2*s))"), stats.invgauss(1).sf),
    (sr.FromTransform(sp.exp(sp.exp(-s) - 1)), stats.poisson(1).sf),
    (sr.from_stats(sympy.stats.Beta("B", 2.5, 1.5)), stats.beta(2.5, 1.5).sf),
    (sr.from_stats(sympy.stats.Pareto("P", 1, 5)), stats.pareto(5).sf),
    (sr.from_stats(sympy.stats.Weibull("W", 2, 3) / 2), stats.weibull_min(3).sf),
    (sr.from_stats(sympy.stats.Die("D", 4)), stats.randint(1, 5).sf),
]
each_law = pytest.mark.parametrize(("law", "survival"), SURVIVALS, ids=[repr(law)[:50] for law, _ in SURVIVALS])


def area(function, start=0.0):
    edges = [start, *(edge for edge in (*np.arange(1, 17) / 4, *range(5, 20), 40, np.inf) if edge > start + 1e-9)]
    return sum(integrate.quad(function, *ends, epsabs=1e-13)[0] for ends in zip(edges, edges[1:], strict=False))


@each_law
def test_all_quantities_follow_from_the_survival_function(law, survival):
    points = [0, 0.3, 1, 2.6]
    expected = [survival(point) for point in points]
    np.testing.assert_allclose(law.survival()([-1, *points]), [1, *expected], rtol=1e-8)
    np.testing.assert_allclose(law.cdf()([-1, 0.3, 2.6]), [0, 1 - expected[1], 1 - expected[3]], atol=1e-9)
    mean, second = area(survival), area(lambda y: 2 * y * survival(y))
    assert law.mean()() == pytest.approx(mean, rel=1e-8)
    assert law.moment(2)() == pytest.approx(second, rel=1e-8)
    assert law.cumulant(2)() == pytest.approx(second - mean**2, abs=1e-7)
    assert law.stop_loss()([-1, 0.6]) == pytest.approx([mean + 1, area(survival, 0.6)], rel=1e-8)
    assert law.laplace()([0, 0.7]) == pytest.approx([1, 1 - 0.7 * area(lambda y: np.exp(-0.7 * y) * survival(y))])


@each_law
def test_quantiles_and_samples(law, survival):
    quantile = law.quantile(0.9)()
    assert survival(quantile * (1 + 1e-8)) <= 0.1 <= survival(quantile * (1 - 1e-8))
    assert law.tail_expectation(0.9)() == pytest.approx(quantile + 10 * area(survival, quantile), rel=1e-7)
    draws = law.sample(40_000, seed=1)
    assert np.array_equal(draws[:100], law.sample(40_000, seed=1)[:100])
    assert [np.mean(draws > point) for point in (0.3, 1.6)] == pytest.approx([survival(0.3), survival(1.6)], abs=0.01)


@each_law
def test_laws_are_immutable_values_that_read_back(law, survival):
    assert pickle.loads(pickle.dumps(law)) == law
    assert sr.parse_model(repr(law)).survival()(0.3) == pytest.approx(survival(0.3), rel=1e-8)
    assert {law: 1}[pickle.loads(pickle.dumps(law))] == 1
    with pytest.raises(AttributeError, match="immutable"):
        law.shape = 3


@pytest.mark.parametrize(
    "build",
    [
        lambda p, q: sr.Gamma(p, rate=q),
        lambda p, q: sr.Pareto(p, q),
        lambda p, q: sr.LogNormal(p, q),
        lambda p, q: sr.Weibull(p, q),
        lambda p, q: sr.InverseGaussian(p, q),
        lambda p, q: sr.Uniform(q, p),
        lambda p, q: sr.Discrete({p: q, 2 * p: 1 - q}),
        lambda p, q: sr.PhaseType([q, 1 - q], [[-p, 1], [0, -2]]),
        lambda p, q: sr.Mixture([sr.Exponential(rate=p), sr.Erlang(2, rate=1)], [q, 1 - q]),
        lambda p, q: q * sr.Exponential(rate=1) + sr.Exponential(rate=p),
        lambda p, q: sr.Exponential(rate=1).net(deductible=q, limit=p),
        lambda p, q: sr.FromDensity(p * q**p / (q + x) ** (p + 1)),
        lambda p, q: sr.FromTransform((1 + q * s) ** -p),
    ],
)
def test_symbolic_expressions_agree_with_numeric_laws(build):
    values = {a: sp.Rational(7, 2), b: sp.Rational(2, 5)}
    symbolic, numeric = build(a, b), build(*values.values())
    assert symbolic.subs(values) == numeric
    for quantity, at in (("laplace", [0.5]), ("survival", [1]), ("stop_loss", [1]), ("mean", []), ("variance", [])):
        general = getattr(symbolic, quantity)()
        plain = sr.Formula(general.expr.subs(values), general.arguments)
        assert plain(*at) == pytest.approx(getattr(numeric, quantity)()(*at), rel=1e-10)


def test_laws_of_both_signs():
    difference = sr.Exponential(rate=1) - sr.Exponential(rate=1)
    points = np.array([-2, 0, 0.5])
    np.testing.assert_allclose(difference.cdf()(points), stats.laplace.cdf(points), rtol=1e-10)
    np.testing.assert_allclose(difference.density()(points), stats.laplace.pdf(points), rtol=1e-10)
    assert difference.cdf().closed_form
    assert difference.stop_loss()(points) == pytest.approx(np.maximum(-points, 0) + np.exp(-np.abs(points)) / 2)
    assert difference.quantile(0.1)() == pytest.approx(stats.laplace.ppf(0.1), rel=1e-10)
    assert sp.simplify(difference.laplace().expr - 1 / (1 - s**2)) == 0
    assert (-sr.Discrete({1: 0.25, 2: 0.75})).cdf()([-2, -1.5, -1]).tolist() == [0.75, 0.75, 1]
    normal = sr.from_stats(sympy.stats.Normal("N", 1, 2))
    assert (normal.cdf()(-1), normal.variance()()) == pytest.approx((stats.norm.cdf(-1), 4), rel=1e-10)


@given(st.lists(st.integers(1, 5), min_size=2, max_size=4), st.integers(1, 5))
def test_cumulants_of_a_sum_follow_from_its_moments(rates, order):
    total = sum(sr.Exponential(rate=rate) for rate in rates)
    assert total.cumulant(order).expr == sr.FromTransform(total.laplace().expr).cumulant(order).expr
    assert total.moment(order).expr == (-1) ** order * total.laplace().expr.diff(s, order).subs(s, 0)


def test_heavy_tails_have_infinite_moments():
    assert sr.Pareto(2, 1).moment(2).expr == sp.oo
    assert sr.Pareto(2, 1).variance()() == np.inf
    assert sr.FromDensity("2/(pi*(1 + x^2))").mean().expr == sp.oo
    assert sr.FromTransform("exp(-sqrt(s))").mean().expr == sp.oo
    symbolic = sr.Pareto(a, 1).mean()
    assert symbolic.conditions == (a > 1,)
    assert symbolic.subs(a=0.5).expr == sp.oo


def test_a_density_may_touch_zero_but_not_dip_below():
    def mixture(dip):
        """The density is proportional to exp(-x) ((1 - 2 exp(-x))**2 - dip)."""
        weights = [1 - dip, -2, sp.Rational(4, 3)]
        return sr.Mixture([sr.Exponential(rate=k) for k in (1, 2, 3)], [w / sum(weights) for w in weights])

    assert mixture(0).mean().expr == sp.Rational(4, 3)
    with pytest.raises(sr.ModelError, match="density is negative at x = 0.693"):
        mixture(sp.Rational(1, 10**12))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("Exponential(rate=-1)", "rate must be positive, but is -1"),
        ("Exponential(rate=1, mean=1)", "rate= or mean=, not both"),
        ("Gamma(2)", "give rate= or scale="),
        ("Erlang(2.5, rate=1)", "whole number"),
        ("Exponential(rate=u)", "stands for the reserve"),
        ("Uniform(2, 1)", "high must exceed low"),
        ("Discrete({1: 0.5, 2: 0.4})", "sum of the probabilities must be 1, but is 0.9"),
        ("Discrete({1: 1.5, 2: -0.5})", "probability of 2 must not be negative"),
        ("Empirical([])", "empty"),
        ("Empirical([1, nan])", "sample 2 is NaN"),
        ("Mixture([Constant(1), Constant(2)], [0.5, 0.6])", "sum of the weights must be 1, but is 1.1"),
        ("Mixture([Constant(1)], [0.5, 0.5])", "1 parts but 2 weights"),
        ("Mixture([1], [1])", "must be a law"),
        ("Mixture([Exponential(rate=1), Exponential(rate=2)], [-0.001, 1.001])", "density is negative"),
        ("Mixture([Constant(1), Constant(2)], [2, -1])", "probability of 2 is negative"),
        ("PhaseType([1, 0], [[-1, 2], [0, -1]])", "row 0"),
        ("PhaseType([1, 0], [[-1, 1], [1, -1]])", "never leaves"),
        ("PhaseType([1], [[-1, 0]])", "1 rows of 1"),
        ("Pareto(2, 1).net(share=2)", "share must be at most 1"),
        ("FromDensity(exp(-2*x))", "integral of the density must be 1, but is 0.5"),
        ("FromDensity(exp(-x^3))", "must be 1, but is 0.89297"),
        ("FromDensity(1/(1 + x))", "integral of the density"),
        ("FromDensity(2*y, 0, 1)", "function of x, but is one of y"),
        ("FromDensity(4*x - 1, 0, 1)", "density is negative"),
        ("FromTransform(2/(1 + s))", "at s = 0 must be 1"),
        ("FromTransform(1/(1 - s))", "pole"),
        ("FromTransform(2/(s^2 + 2*s + 2))", "density is negative"),
        ("FromTransform(exp(s))", "falling and convex"),
    ],
)
def test_bad_laws_name_their_cause(text, message):
    with pytest.raises(sr.ModelError, match=message):
        sr.parse_model(text)


def test_a_huge_degree_is_refused():
    with pytest.raises(sr.LimitError, match="shape of Erlang"):
        sr.Erlang(10**9, rate=1)
