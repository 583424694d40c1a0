import pickle

import mpmath
import numpy as np
import pytest
import sympy as sp
from hypothesis import given
from hypothesis import strategies as st

import symruin as sr


def as_transform(law):
    """The same law, with nothing known of it but its transform."""
    return sr.FromTransform(law.laplace().expr)


def poisson_exponential_density(mean, point):
    return mpmath.exp(-mean - point) * mpmath.sqrt(mean / point) * mpmath.besseli(1, 2 * mpmath.sqrt(mean * point))


def test_erlang_claims_are_proved(assert_digits):
    value = sr.Compound(sr.Poisson(10), sr.Erlang(2, rate=1)).cdf().evaluate(35, digits=30)
    with mpmath.workdps(50):
        terms = (mpmath.gammainc(2 * n, 0, 35, regularized=True) * 10**n / mpmath.factorial(n) for n in range(1, 120))
        assert_digits(value, (1 + sum(terms)) * mpmath.exp(-10))
    assert value.proved


@pytest.mark.parametrize(("mean", "point"), [(100_000, 100_300), (100_000, 500), (100_000, 10**6), (2, 3), (2, 900)])
def test_density_against_the_bessel_function(mean, point, assert_digits):
    value = sr.Compound(sr.Poisson(mean), sr.Exponential(mean=1)).density().evaluate(point, digits=30)
    with mpmath.workdps(50):
        assert_digits(value, poisson_exponential_density(mpmath.mpf(mean), point))


@given(
    st.sampled_from(
        [sr.Poisson(0.01), sr.Poisson(150), sr.NegativeBinomial(0.5, 0.2), sr.ZeroTruncated(sr.Poisson(2))]
    ),
    st.sampled_from(["0.3", "2.5", "60.5"]),
    st.sampled_from(["cdf", "survival", "stop_loss"]),
    st.sampled_from([0.03, 0.9, 1.2, 6]),
)
def test_inversion_agrees_with_the_gamma_series(count, shape, quantity, share):
    claims = sr.Gamma(shape, rate=shape)
    point = round(share * max(count.mean()(), 1), 3)
    series, inverted = (getattr(sr.Compound(count, law), quantity)() for law in (claims, as_transform(claims)))
    first, second = series.evaluate(point, digits=30), inverted.evaluate(point, digits=20)
    with mpmath.workdps(50):
        assert abs(first.mid - second.mid) <= first.radius + second.radius


@pytest.mark.parametrize(("count", "point"), [(sr.Poisson(3), 4), (sr.Poisson(3), 30), (sr.Poisson(110), 70)])
def test_inversion_agrees_with_the_uniform_series(count, point, assert_digits):
    exact = sr.Compound(count, sr.Uniform(0, 2)).survival().evaluate(point, digits=30)
    assert exact.proved
    assert_digits(sr.Compound(count, sr.FromDensity("1/2", 0, 2)).survival().evaluate(point, digits=18), exact.mid)


def limited_survival(mean, limit, point):
    """For Poisson counts of exponential claims up to a limit. A sum of n has a finite transform in the delays."""
    total = mpmath.mpf(1)
    for n in range(1, 110):
        below = mpmath.gammainc(n, 0, point, regularized=True)
        for k in range(1, min(n, point // limit) + 1):
            y = mpmath.mpf(point - k * limit)
            terms = (sp.binomial(k - 1, j).p * (-1) ** j * y ** (n - k + j) / mpmath.fac(n - k + j) for j in range(k))
            below += sp.binomial(n, k).p * mpmath.exp(-point) * sum(terms)
        total += below * mpmath.mpf(mean) ** n / mpmath.fac(n)
    return 1 - total * mpmath.exp(-mean)


@pytest.mark.parametrize("point", [4, 5, 40])
def test_limited_claims_on_and_between_their_jumps(point, assert_digits):
    value = sr.Compound(sr.Poisson(3), sr.Exponential(mean=1).net(limit=2)).survival().evaluate(point, digits=20)
    with mpmath.workdps(90):
        assert_digits(value, limited_survival(3, 2, point))


def test_the_radius_holds_where_most_claims_are_at_the_limit(assert_digits):
    survival = sr.Compound(sr.Poisson(90), sr.Gamma(2.5, rate=1).net(limit=0.3)).survival()
    assert_digits(survival.evaluate(26, digits=5), survival.evaluate(26, digits=14).mid)


def test_a_logarithmic_number_of_bounded_claims(assert_digits):
    laws = (sr.Compound(sr.Logarithmic(0.8), claims) for claims in (sr.FromDensity("1", 0, 1), sr.Uniform(0, 1)))
    inverted, series = (law.survival() for law in laws)
    assert_digits(inverted.evaluate(3, digits=20), series.evaluate(3, digits=30).mid)


def test_a_quantile_may_be_a_multiple_of_the_limit():
    law = sr.Compound(sr.Poisson(1), sr.Exponential(mean=1).net(limit=1))
    assert law.cdf()(1) - law.point_mass()(1) < 0.75 < law.cdf()(1)
    assert law.quantile(0.75)() == 1
    assert law.quantile(0.3)() == 0


@pytest.mark.parametrize(
    "claims",
    [
        sr.Pareto(1.5, 1),
        sr.Pareto(0.5, 0.01),
        sr.LogNormal(0, 0.1),
        sr.Weibull(2, 1),
        sr.InverseGaussian(1, 2),
        sr.Pareto(2, 1).net(deductible=1, limit=3),
        sr.Compound(sr.Geometric(0.5), sr.Pareto(3, 2)),
    ],
    ids=repr,
)
def test_every_claim_law_lies_between_its_discretizations(claims):
    law = sr.Compound(sr.NegativeBinomial(3, 0.4), claims)
    low, high = (law.distribution(1025, span=4.5 / 1024, method=method).cdf[-1] for method in ("lower", "upper"))
    assert low < law.cdf()(4.5) < high < low + 0.02


@pytest.mark.parametrize("claims", [sr.LogNormal(0, 0.5), sr.Uniform(-1, 2), sr.Pareto(2, 1).net(limit=10)], ids=repr)
def test_a_poisson_mean_of_100_000_against_the_edgeworth_series(claims):
    law = sr.Compound(sr.Poisson(100_000), claims)
    mean, variance, third, fourth = (law.cumulant(k)() for k in (1, 2, 3, 4))
    point = round(mean + variance**0.5)
    y, skew, kurtosis = (point - mean) / variance**0.5, third / variance**1.5, fourth / variance**2
    terms = skew * (y**2 - 1) / 6 + kurtosis * (y**3 - 3 * y) / 24 + skew**2 * (y**5 - 10 * y**3 + 15 * y) / 72
    assert law.cdf()(point) == pytest.approx(float(mpmath.ncdf(y) - mpmath.npdf(y) * terms), abs=1e-7)


def test_a_heavy_tail_far_out_is_that_of_the_largest_claim():
    law, point = sr.Compound(sr.Poisson(100_000), sr.Pareto(2.5, 1)), 10**12
    expected = 100_000 * (1 + point - 100_000 / 1.5) ** -2.5
    assert law.survival()(point) == pytest.approx(expected, rel=1e-10, abs=0)


@pytest.mark.parametrize("point", [-30, -1, 0, 0.01, 40])
def test_claims_of_either_sign_in_a_geometric_number(point, assert_digits):
    """The sum is zero, or has a two-sided exponential density of rate 1/2."""
    law = sr.Compound(sr.Geometric(0.25), sr.Exponential(mean=1) - sr.Exponential(mean=1))
    with mpmath.workdps(40):
        tail = 3 * mpmath.exp(-abs(mpmath.mpf(str(point))) / 2) / 8
        assert_digits(law.survival().evaluate(point, digits=20), tail if point >= 0 else 1 - tail)
        assert_digits(law.stop_loss().evaluate(point, digits=20), 2 * tail + max(-point, 0))


@pytest.mark.parametrize("side", [1, -1])
def test_claims_with_one_bound_against_the_gamma_series(side, assert_digits):
    claims = sr.Gamma(2.5, rate=2)
    known, general = (sr.Compound(sr.Poisson(2), side * (law - 1)) for law in (claims, as_transform(claims)))
    for quantity in ("cdf", "stop_loss"):
        exact = getattr(known, quantity)().evaluate(-1, digits=25)
        assert_digits(getattr(general, quantity)().evaluate(-1, digits=12), exact.mid)


def test_normal_claims():
    law = sr.Compound(sr.Binomial(2, 0.5), sr.FromDensity("exp(-(x - 1)^2/8) / sqrt(8*pi)", -sp.oo, sp.oo))
    expected = 0.25 + mpmath.ncdf(3, 1, 2) / 2 + mpmath.ncdf(3, 2, 8**0.5) / 4
    assert law.cdf()(3) == pytest.approx(float(expected), rel=1e-12)


def test_rational_transforms_give_closed_forms():
    p, mu = sp.symbols("p mu", positive=True)
    law = sr.Compound(sr.Geometric(p), sr.Exponential(mean=mu))
    assert sr.check((1 - p) * sp.exp(-p * sr.x / mu), law.survival(), assuming=[sr.x >= 0]).status == "confirmed"


@pytest.mark.parametrize("level", ["0.5", "0.999", "0." + "9" * 30])
def test_quantile_and_tail_expectation(level, assert_digits):
    """Beyond its mass at zero, this sum is exponential with mean 4e9."""
    law = sr.Compound(sr.NegativeBinomial(1, 0.25), 2 * sr.Gamma(1, rate="2e-9"))
    with mpmath.workdps(70):
        quantile = 4 * 10**9 * mpmath.log(0.75 / (1 - mpmath.mpf(level)))
        assert_digits(law.quantile(level).evaluate(digits=25), quantile)
        assert_digits(law.tail_expectation(level).evaluate(digits=25), quantile + 4 * 10**9)


@pytest.mark.parametrize("level", ["1e-40", "0.995"])
def test_a_quantile_inverts_the_cdf(level, assert_digits):
    law = sr.Compound(sr.Poisson(100_000), sr.Gamma(0.5, rate=1))
    quantile = law.quantile(level).evaluate(digits=30)
    assert_digits(law.cdf().evaluate(quantile.mid, digits=20), level)


def test_cumulants_of_any_order():
    mean, shape = sp.symbols("lambda alpha", positive=True)
    assert (
        sr.Compound(sr.Poisson(mean), sr.Gamma(shape, rate=1)).cumulant(6).expr
        == mean * sp.rf(shape, 6).expand(func=True).factor()
    )
    # A Poisson number of logarithmic counts is negative binomial.
    claims = sr.Uniform(0, 3)
    nested = sr.Compound(sr.Poisson(2 * sp.log(2)), sr.Compound(sr.Logarithmic(0.5), claims))
    assert nested.cumulant(9).expr == sr.Compound(sr.NegativeBinomial(2, 0.5), claims).cumulant(9).expr
    assert sr.Compound(sr.Poisson(1), sr.Pareto(2, 1)).variance().expr is sp.oo


def test_the_cumulant_generating_function_knows_where_it_ends():
    function = sr.Compound(sr.Poisson(3), sr.Exponential(mean=2)).cumulant_generating_function()
    assert function(0.25) == pytest.approx(3)
    with pytest.raises(sr.ModelError, match="must be finite"):
        function(1)


def test_a_compound_law_serves_as_claims():
    claims = sr.Compound(sr.Geometric(0.5), sr.Exponential(mean=1))
    assert sr.CramerLundberg(claims, loading=0.2).ruin_probability().expr == 5 * sp.exp(-sr.u / 12) / 6
    model = sr.CramerLundberg(sr.Compound(sr.Poisson(2), sr.Gamma(1.5, rate=1)), loading=0.25)
    assert model.ruin_probability()(300) == pytest.approx(model.cramer_asymptotic()(300), rel=1e-9, abs=0)


def test_samples_substitution_and_pickling():
    mean = sp.Symbol("lambda", positive=True)
    law = sr.Compound(sr.Poisson(mean), sr.Compound(sr.Binomial(3, 0.5), sr.Pareto(3, 1)))
    formula = pickle.loads(pickle.dumps(law.survival()))
    assert sr.parse_model(repr(law)) == law
    assert np.mean(law.subs({mean: 4}).sample(40_000) > 3) == pytest.approx(formula(3, lambda_=4), abs=0.01)


def test_derivations_compile(pdflatex):
    count = sr.ZeroTruncated(sr.NegativeBinomial(2, 0.5))
    formulas = [
        sr.Compound(count, sr.Discrete({0: 0.5, 1: 0.25, 2: 0.25})).cdf(),
        sr.Compound(sr.Poisson(2), sr.Gamma(2.5, rate=1)).stop_loss(),
        sr.Compound(sr.Poisson(2), sr.Pareto(3, 1)).quantile(0.9),
    ]
    steps = [step for formula in formulas for step in formula.derivation]
    assert pdflatex(sr.Derivation(steps).latex(document=True)) < 1


@pytest.mark.parametrize("level", ["0.3", "0.99"])
def test_a_quantile_of_limited_claims_brackets_its_level(level):
    total = sr.Compound(sr.Poisson(4), sr.Exponential(mean=1).net(limit=2))
    quantile = total.quantile(level)
    point = sp.Rational(str(quantile.evaluate(digits=12)))
    below, above = (total.cdf().evaluate(point * (1 + side * sp.Rational(1, 10**11)), digits=16) for side in (-1, 1))
    assert sp.Rational(str(below)) < sp.Rational(level) < sp.Rational(str(above))
    assert "least such integer" in quantile.latex()
