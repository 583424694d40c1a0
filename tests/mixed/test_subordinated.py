"""Clocks, their bunches, and the subordinated Poisson model."""

import pickle

import mpmath
import numpy as np
import pytest
import sympy as sp
from hypothesis import given
from hypothesis import strategies as st

import symruin as sr

EXPONENTIAL = sr.Exponential(rate=1)
CLOCKS = [
    sr.GammaProcess(2, 3, drift="0.5"),
    sr.InverseGaussianProcess(1, 2),
    sr.Subordinator("x*exp(-2*x) + exp(-x)/x^(5/4)"),
    sr.Subordinator({1: "0.5", "2.5": "0.1"}, drift=1),
]


def test_the_project_reference_value(assert_digits):
    psi = sr.SubordinatedPoisson(EXPONENTIAL, sr.GammaProcess(2, 2), "1.2").ruin_probability()
    assert_digits(psi.evaluate(10, digits=30), "0.219743893891258119006019091964841")


@pytest.mark.parametrize(
    ("clock", "law"),
    [(sr.GammaProcess("1.5", 3), sr.Gamma("1.5", rate=3)), (sr.InverseGaussianProcess(2, 3), sr.InverseGaussian(2, 3))],
)
def test_a_clock_has_its_law_at_time_one(clock, law):
    assert np.exp(-clock.laplace_exponent()(0.7)) == pytest.approx(law.laplace()(0.7), rel=1e-12)
    assert float(clock.mean()) == pytest.approx(float(law.mean()), rel=1e-12)


@pytest.mark.parametrize("clock", CLOCKS)
def test_bunch_weights_add_up_and_are_the_law_of_the_sizes(clock):
    weight = clock.bunch_weight()
    weights, total = np.array([weight(k=k) for k in range(1, 50)]), float(clock.bunch_intensity())
    assert weights.sum() == pytest.approx(total, rel=1e-10)
    assert weights @ np.arange(1, 50) == pytest.approx(float(clock.mean()), rel=1e-10)
    assert clock.bunch_sizes().survival()(2) == pytest.approx(weights[2:].sum() / total, rel=1e-9)


@pytest.mark.parametrize("clock", CLOCKS)
def test_ruin_is_the_inverse_of_the_levy_process_transform(clock):
    """This route knows nothing of bunches: the surplus has the exponent c s - Phi(1 - E exp(-s X))."""
    exponent, mean = sp.lambdify(sr.s, clock.laplace_exponent().expr, "mpmath"), float(clock.mean())
    model = sr.SubordinatedPoisson(EXPONENTIAL, clock, 4)
    with mpmath.workdps(25):
        reference = mpmath.invertlaplace(
            lambda s: 1 / s - (4 - mean) / (4 * s - exponent(s / (1 + s))), 2, method="dehoog"
        )
    assert model.ruin_probability()(2) == pytest.approx(float(reference), rel=1e-9)


def test_a_levy_density_without_closed_forms():
    clock = sr.Subordinator("Piecewise((2, x < 1), (0, True))")
    assert float(clock.bunch_weight(1)) == pytest.approx(2 - 4 / np.e, rel=1e-10)
    with mpmath.workdps(25):

        def transform(s):
            w = s / (1 + s)
            return 1 / s - 1 / (2 * s - 2 - 2 * mpmath.expm1(-w) / w)

        reference = mpmath.invertlaplace(transform, 3, method="dehoog")
    value = sr.SubordinatedPoisson(EXPONENTIAL, clock, 2).ruin_probability().evaluate(3, digits=8)
    assert float(value) == pytest.approx(float(reference), rel=1e-8)


def test_a_finite_horizon_matches_paths_of_the_clock_itself():
    generator, paths, steps = np.random.default_rng(0), 20_000, 200
    counts = generator.poisson(generator.gamma(2 * 2 / steps, 1 / 2, (steps, paths)))
    paid, income = np.cumsum(generator.gamma(counts), axis=0), 1.2 * 2 * np.arange(steps + 1)[:, None] / steps
    least, most = (np.mean(np.any(paid > 2 + premium, axis=0)) for premium in (income[1:], income[:-1]))
    psi = sr.SubordinatedPoisson(EXPONENTIAL, sr.GammaProcess(2, 2), "1.2").ruin_probability(2)
    assert least - 0.009 < float(psi.evaluate(2, digits=6)) < most + 0.009


def test_a_mixture_of_steady_clocks_is_a_mixed_poisson_model():
    clock = sr.MixedClock([sr.Subordinator(drift=rate) for rate in ("0.5", 2)], ["0.75", "0.25"])
    model = sr.SubordinatedPoisson(EXPONENTIAL, clock, 1)
    mixed = sr.MixedPoisson(EXPONENTIAL, sr.Discrete({"0.5": "0.75", 2: "0.25"}), 1)
    assert model.ruin_probability().expr == mixed.ruin_probability().expr
    assert model.ruin_limit().expr == sp.Rational(1, 4)
    assert model.ruin_probability(sr.t)(2, 3) == pytest.approx(mixed.ruin_probability(3)(2), rel=1e-10)


def test_a_mixture_of_clocks_matches_simulation():
    clock = sr.MixedClock([sr.GammaProcess(2, 2), sr.GammaProcess(1, 4, drift="0.5")], ["0.3", "0.7"])
    model = sr.SubordinatedPoisson(EXPONENTIAL, clock, loading="0.3")
    lower, upper = model.simulate(3, 5, paths=50_000, confidence="0.999").interval
    assert lower < float(model.ruin_probability(5).evaluate(3, digits=5)) < upper


def test_capital_and_lundberg_bound():
    model = sr.SubordinatedPoisson(EXPONENTIAL, sr.GammaProcess(2, 2), "1.2")
    capital, rate = float(model.required_capital("0.05")), float(model.adjustment_coefficient())
    assert model.ruin_probability()(capital) == pytest.approx(0.05, rel=1e-9)
    assert -2 * np.log1p(-rate / (1 - rate) / 2) == pytest.approx(1.2 * rate, rel=1e-10)
    assert model.lundberg_bound()(capital) > 0.05


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: sr.GammaProcess(-1, 2), "shape must be positive"),
        (lambda: sr.Subordinator(), "never moves"),
        (lambda: sr.Subordinator("exp(-x)/x^2"), "must exceed -2"),
        (lambda: sr.Subordinator("exp(-x^2)/x^2"), "must be integrable"),
        (lambda: sr.Subordinator("x^(-3/2)"), "needs a factor"),
        (lambda: sr.Subordinator("(1 - x)*exp(-x)"), "negative"),
        (lambda: CLOCKS[0].bunch_weight("1.5"), "whole number"),
        (lambda: sr.MixedClock(CLOCKS[:2], ["0.5", "0.6"]), "must be 1"),
        (lambda: sr.SubordinatedPoisson(EXPONENTIAL, EXPONENTIAL, 1), "must be a clock"),
    ],
)
def test_bad_input(build, message):
    with pytest.raises(sr.ModelError, match=message):
        build()


@pytest.mark.parametrize("clock", [*CLOCKS, sr.MixedClock(CLOCKS[:2], ["0.5", "0.5"])])
def test_round_trips(clock):
    model = sr.SubordinatedPoisson(EXPONENTIAL, clock, 4)
    assert sr.parse_model(repr(model)) == model == pickle.loads(pickle.dumps(model))


@given(shape=st.fractions("1/4", 8, max_denominator=4), reserve=st.fractions("1/2", 10, max_denominator=4))
def test_bunches_keep_the_start_and_raise_the_rest(shape, reserve):
    psi = sr.SubordinatedPoisson(EXPONENTIAL, sr.GammaProcess(shape, shape), "1.25").ruin_probability()
    assert psi(0) == pytest.approx(0.8, rel=1e-10)
    assert sr.CramerLundberg(EXPONENTIAL, premium="1.25").ruin_probability()(reserve) < psi(reserve) < 0.8
