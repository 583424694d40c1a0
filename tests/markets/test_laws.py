"""Markets whose risks are independent laws, and the premium principles."""

import itertools

import mpmath
import numpy as np
import pytest
import sympy as sp
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from scipy.integrate import quad
from sympy import exp, log, sqrt

import symruin as sr
from symruin import x


def equilibrium(utilities, risks, wealths=(10, 20), probabilities=None):
    return sr.Market(
        [sr.Agent(*row) for row in zip(utilities, wealths, risks, strict=True)], probabilities
    ).equilibrium()


def test_exponential_utilities_give_the_esscher_premium():
    a, b, shape, rate = sp.symbols("a b k beta", positive=True)
    claims = sr.Gamma(shape, rate=rate)
    premium = equilibrium([-exp(-a * x), -exp(-b * x)], [claims, sr.Uniform(0, 1)]).premium(claims)
    assert sp.simplify(premium.expr - shape / (rate - a * b / (a + b))) == 0
    assert sp.simplify(premium.expr - sr.esscher_premium(claims, a * b / (a + b)).expr) == 0
    assert "Esscher" in premium.derivation.text()
    with pytest.raises(sr.ModelError, match="tail"):
        premium.subs(a=4, b=4, k=1, beta=1)


def test_a_layer_under_exponential_utilities_is_priced_by_the_tilted_law(assert_digits):
    market = equilibrium([-exp(-x / 2), -exp(-x / 2)], [sr.Exponential(rate=1)] * 2)
    with mpmath.workdps(40):
        rate = mpmath.mpf(3) / 4
        assert_digits(market.premium(sp.Max(x - 2, 0), of=0).evaluate(digits=20), mpmath.exp(-2 * rate) / rate)
        total = mpmath.exp(-2 * rate) * (2 + 2 * rate) / rate
        assert_digits(market.premium(sp.Max(x - 2, 0)).evaluate(digits=20), total)


def test_quadratic_utilities_give_the_variance_principle():
    risks = [sr.LogNormal(0, 1), sr.Pareto(3, 2)]
    room = (50 - 10) + (30 - 20) + sum(risk.mean().expr for risk in risks)
    premium = equilibrium([x - x**2 / 100, x - x**2 / 60], risks).premium(risks[1])
    assert sp.simplify(premium.expr - sr.variance_premium(risks[1], 1 / room).expr) == 0


@pytest.mark.parametrize("utilities", [(log(x), sqrt(x)), (log(x), log(x)), (-exp(-x), -exp(-x / 3))])
def test_discrete_laws_equal_their_list_of_states(utilities):
    tables = [{0: sp.S.Half, 4: sp.S.Half}, {0: sp.Rational(1, 4), 1: sp.S.Half, 5: sp.Rational(1, 4)}]
    states = list(itertools.product(*tables))
    chances = [tables[0][first] * tables[1][second] for first, second in states]
    both = (
        equilibrium(utilities, map(sr.Discrete, tables)),
        equilibrium(utilities, zip(*states, strict=True), probabilities=chances),
    )
    for result in (lambda e: e.premium(sp.Min(x, 2), of=1), lambda e: e.gain(0), lambda e: e.receipt(1)):
        first, second = (result(one).evaluate(digits=25) for one in both)
        assert str(first) == str(second) and first.proved


@pytest.mark.parametrize(
    ("utilities", "risks", "rule", "scales"),
    [
        ((log(x), sqrt(x)), (sr.Uniform(0, 6), sr.Uniform(0, 5)), "legendre", (6, 5)),
        ((log(x), log(x)), (sr.Uniform(0, 6), sr.Uniform(0, 5)), "legendre", (6, 5)),
        ((-exp(-x / 5) - exp(-x / 9), -exp(-x / 3)), (sr.Exponential(mean=1), sr.Exponential(mean=0.5)), "", (1, 0.5)),
    ],
)
def test_continuous_laws_agree_with_a_product_rule(utilities, risks, rule, scales):
    nodes, weights = np.polynomial.legendre.leggauss(14) if rule else np.polynomial.laguerre.laggauss(14)
    nodes = (nodes + 1) / 2 if rule else nodes
    masses = [sp.Rational(weight) for weight in np.outer(weights, weights).ravel()]
    losses = [np.repeat(nodes * scales[0], 14), np.tile(nodes * scales[1], 14)]
    listed = equilibrium(utilities, losses, probabilities=[mass / sum(masses) for mass in masses])
    market = equilibrium(utilities, risks)
    for result in (lambda e: e.premium(x, of=0), lambda e: e.receipt(0), lambda e: e.gain(1)):
        value = result(market).evaluate(digits=12)
        assert float(value) == pytest.approx(result(listed)(), rel=1e-10) and not value.proved


def test_an_estimated_radius_covers_the_error(assert_digits):
    def receipt(digits):
        return equilibrium([log(x), sqrt(x)], [sr.Uniform(0, 8), sr.Uniform(0, 12)]).receipt(0).evaluate(digits=digits)

    assert_digits(receipt(8), receipt(20).mid)


LAWS = [sr.Uniform(1, 3), sr.Weibull(2, 1), sr.Gamma("5/2", rate=2), sr.LogNormal(0, 1).net(limit=4)]


@pytest.mark.parametrize("law", LAWS, ids=repr)
def test_principles_agree_with_quadrature_of_the_survival_function(law):
    survival = law.survival()

    def mean(slope):
        return quad(lambda y: slope(y) * survival(y), 0, 40, points=[1, 3, 4], epsabs=1e-12, epsrel=1e-12)[0]

    first, second = mean(lambda y: 1), mean(lambda y: 2 * y)
    generating = 1 + mean(lambda y: np.exp(y / 2) / 2)
    tilted = mean(lambda y: (1 + y / 2) * np.exp(y / 2))
    assert sr.esscher_premium(law, 0.5)() == pytest.approx(tilted / generating, rel=1e-9)
    assert sr.exponential_premium(law, 0.5)() == pytest.approx(2 * np.log(generating), rel=1e-9)
    assert sr.variance_premium(law, 0.3)() == pytest.approx(first + 0.3 * (second - first**2), rel=1e-9)
    assert sr.standard_deviation_premium(law, 2)() == pytest.approx(first + 2 * (second - first**2) ** 0.5, rel=1e-9)


@pytest.mark.parametrize(
    ("law", "density", "end", "utility", "wealth"),
    [
        (sr.Uniform(0, 5), lambda y: mpmath.mpf(1) / 5, 5, log(x), 4),
        (sr.Exponential(rate=1), lambda y: mpmath.exp(-y), mpmath.inf, x - x**2 / 100, 4),
        (sr.Exponential(rate=1), lambda y: mpmath.exp(-y), mpmath.inf, x - exp(-x / 2), 4),
        (sr.Exponential(rate=1), lambda y: mpmath.exp(-y), mpmath.inf, 1 - exp(-x / 3), 4),
        (sr.Exponential(rate=1), lambda y: mpmath.exp(-y), mpmath.inf, sp.Min(x, 2 * x), 0),
    ],
)
def test_the_zero_utility_premium_leaves_the_insurer_indifferent(law, density, end, utility, wealth):
    premium = sr.zero_utility_premium(law, utility, wealth).evaluate(digits=20).mid
    function = sp.lambdify(x, utility.rewrite(sp.Piecewise), "mpmath")
    with mpmath.workdps(30):
        after = mpmath.quad(lambda y: density(y) * function(wealth + premium - y), [0, premium, end])
        assert abs(after - function(mpmath.mpf(wealth))) < 1e-19


@pytest.mark.parametrize(
    ("law", "masses", "utility", "proved"),
    [
        (sr.Binomial(20, 0.1), lambda k: stats.binom.pmf(k, 20, 0.1), sp.Min(x, 2 * x - 30), True),
        (sr.Poisson(3), lambda k: stats.poisson.pmf(k, 3), sp.Min(x, 2 * x - 30), False),
        (sr.NegativeBinomial(3, 0.5), lambda k: stats.nbinom.pmf(k, 3, 0.5), x - sqrt(1 + (x - 30) ** 2) / 2, False),
    ],
)
def test_the_zero_utility_premium_of_a_count(law, masses, utility, proved):
    premium, counts = sr.zero_utility_premium(law, utility, 30).evaluate(), np.arange(200)
    function = sp.lambdify(x, utility)
    assert masses(counts) @ function(30 + float(premium) - counts) == pytest.approx(function(30), rel=1e-13)
    assert premium.proved == proved


def test_zero_utility_premiums_at_the_ends_of_their_range():
    rare = sr.Discrete({0: 0.99, 100: 0.01})
    assert sr.zero_utility_premium(rare, log(x), 4)() == pytest.approx(96)
    assert sr.zero_utility_premium(sr.Uniform(0, 1), sp.Min(x, 2 * x), 5)() == pytest.approx(0.5)
    assert sr.zero_utility_premium(sr.Constant(7), log(x), 1).expr == 7
    with pytest.raises(sr.ModelError, match="no premium"):
        sr.zero_utility_premium(rare, sqrt(x), 4)


@given(st.lists(st.integers(0, 30), min_size=2, max_size=20, unique=True), st.integers(1, 40))
def test_premiums_lie_in_order_and_add_over_independent_risks(claims, hundredths):
    law, aversion = sr.Empirical(claims), sp.Rational(hundredths, 100)
    exponential, esscher = sr.exponential_premium(law, aversion)(), sr.esscher_premium(law, aversion)()
    assert law.mean()() < exponential < esscher <= max(claims)
    assert sr.zero_utility_premium(law, risk_aversion=aversion)() == pytest.approx(exponential)
    assert law.mean()() < sr.zero_utility_premium(law, log(x), 40)() < max(claims)
    assert sr.esscher_premium(law + sr.Exponential(rate=1), aversion)() == pytest.approx(esscher + 1 / (1 - aversion))


def test_a_symbolic_premium_is_derived_again_at_zero():
    a = sp.Symbol("a", nonnegative=True)
    assert sr.exponential_premium(sr.Uniform(0, 2), a).subs(a=0).expr == 1


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: sr.esscher_premium(sr.Pareto(3, 1), 0.1), "limit on the risk"),
        (lambda: sr.exponential_premium(sr.Exponential(rate=1), 1), "a rate below 1"),
        (lambda: sr.exponential_premium(sr.Exponential(rate=1), -1), "exponential_premium: risk_aversion must not"),
        (lambda: sr.variance_premium(sr.Pareto(2, 1), 1), "no finite moment of order 2"),
        (lambda: sr.variance_premium([1, 2], 1), "must be a law"),
        (lambda: sr.zero_utility_premium(sr.Exponential(rate=1), log(x), 5), "unbounded"),
        (lambda: sr.zero_utility_premium(sr.Uniform(0, 1), x**2, 5), "not concave"),
        (lambda: equilibrium([log(x)] * 2, [sr.Exponential(rate=1), 0]), "unbounded"),
        (lambda: equilibrium([-exp(-x)] * 2, [sr.LogNormal(0, 1), 0]), "limit on the risk"),
        (lambda: equilibrium([-exp(-x), x - exp(-x)], [sr.LogNormal(0, 1), 0]), "falls exponentially"),
        (lambda: equilibrium([-exp(-x)] * 2, [sr.Uniform(0, 1), 0]).premium([1, 2]), "no states"),
        (lambda: equilibrium([-exp(-x)] * 2, [sr.Uniform(0, 1), 0]).premium(sr.Uniform(0, 2)), "one of the agents"),
    ],
)
def test_bad_input_is_named(build, message):
    with pytest.raises(sr.ModelError, match=message):
        build()


def test_what_one_payoff_assumes_does_not_reach_other_results():
    rate, tilt = sp.symbols("r h", positive=True)
    market = sr.Market([sr.Agent(risk_aversion=1, risk=sr.Exponential(rate=rate)), sr.Agent(risk_aversion=1)])
    pool = market.equilibrium()

    def assumed(exchange):
        results = exchange.premium(x), exchange.share(0), exchange.receipt(1), exchange.price_density()
        return [result.conditions for result in results]

    before = assumed(pool)
    assert tilt in sp.And(*pool.premium(exp(tilt * x)).conditions).free_symbols
    assert assumed(pool) == assumed(market.equilibrium()) == before
    assert pool.premium(2 * x)(r=1) == pytest.approx(4)


def test_a_remembered_price_keeps_what_it_assumes():
    shape = sp.Symbol("a", positive=True)
    pool = sr.Market([sr.Agent(x, risk=sr.Pareto(shape, 1)), sr.Agent(risk_aversion=1)]).equilibrium()
    assert pool.receipt(0).conditions == pool.share(0).conditions == (shape > 1,)
