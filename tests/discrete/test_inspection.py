"""Equidistant inspection, its discretizations, and Ammeter's model."""

import mpmath
import pytest
import sympy as sp

import symruin as sr


def inspected(period, scheme=None, claims=sr.Exponential(mean=1), premium="1.5"):  # noqa: B008
    return sr.InspectedPoisson(claims, premium=premium, period=period, scheme=scheme)


def test_rounding_up_and_down_encloses_the_inspected_process():
    upper, middle, lower = (inspected("1/2", scheme).ruin_probability(2)(1.5) for scheme in ("I", None, "II"))
    assert lower < middle < upper
    estimate = inspected("1/2").simulate(1.5, 2, confidence="0.9999")
    assert estimate.lower < middle < estimate.upper


@pytest.mark.parametrize("scheme", ["I", "II", "III", "IV"])
def test_the_schemes_have_the_probabilities_of_their_definitions(scheme):
    law, span = sr.Gamma("3/2", rate=2), 0.75
    one = law.cdf()
    total = sr.Compound(sr.Poisson("1/2"), law).cdf() if scheme in ("I", "II") else lambda y: 0.5 + 0.5 * one(y)
    rounded = inspected("1/2", scheme, law).claims.cdf()
    for j in range(4):
        assert rounded(j * span) == pytest.approx(total((j + (scheme in ("II", "IV"))) * span), rel=1e-10)


@pytest.mark.parametrize("scheme", ["I", "II", "III", "IV"])
def test_every_scheme_tends_to_the_classical_model(scheme):
    exact = inspected(1).continuous_limit().ruin_probability()(3)
    coarse, fine = (inspected(sp.Rational(1, n), scheme).ruin_probability()(3) - exact for n in (20, 40))
    assert coarse / fine == pytest.approx(2, rel=0.1)


def test_a_claim_on_the_lattice_is_rounded_neither_way():
    models = [inspected("1/2", scheme, sr.Discrete({1: "1/2", 2: "1/2"}), premium=2) for scheme in (None, "I", "II")]
    plain, up, down = (model.ruin_probability()(3) for model in models)
    assert up == pytest.approx(plain, rel=1e-12) and down == pytest.approx(plain, rel=1e-12)


def test_the_kernel_tends_to_that_of_the_classical_model():
    h = sp.Symbol("h", positive=True)
    limit = sp.Rational(3, 2) * -sr.s + sr.z + 1 - 1 / (1 + sr.s)
    for model in (
        inspected(h),
        inspected(h, "III"),
        sr.Ammeter(sr.Exponential(mean=1), fluctuation=4, premium="1.5", period=h),
    ):
        assert sp.simplify(model.limit_kernel().expr - limit) == 0
        assert model.kernel()(0.5, 2, h=1e-9) / 1e-9 == pytest.approx(model.limit_kernel()(0.5, 2), rel=1e-7)


def test_ammeters_model_is_a_poisson_model_of_clusters():
    model = sr.Ammeter(sr.Discrete({1: "3/4", 2: "1/4"}), 4, fluctuation="2.5", premium=7, period="1/2")
    assert model.claims.variance().expr == 2 * sp.Rational(7, 4) + sp.Rational(5, 2) ** 2 / sp.Rational(5, 2)
    for horizon in (None, 5):
        assert model.as_poisson().ruin_probability(horizon)(4) == pytest.approx(
            model.ruin_probability(horizon)(4), rel=1e-11
        )


def test_moments_of_rounded_laws(assert_digits):
    with mpmath.workdps(50):
        first, second, light = (
            mpmath.zeta(1.5),
            2 * mpmath.zeta(2) - 3 * mpmath.zeta(3) + 1,
            mpmath.nsum(lambda j: mpmath.exp(-(j**2) / 16), [0, mpmath.inf]) / 4,
        )
    assert_digits(sr.Rounded(sr.Pareto("1.5", 1), 1, up=True).mean().evaluate(digits=30), first)
    assert_digits(sr.Rounded(sr.Pareto(3, 1), 1, up=False).moment(2).evaluate(), second)
    assert_digits(sr.Rounded(sr.Weibull(2, 1), "1/4", up=True).mean().evaluate(digits=30), light)
