import itertools
import math

import mpmath
import numpy as np
import pytest
import sympy as sp
from hypothesis import given
from hypothesis import strategies as st

import symruin as sr

ONE_OR_TWO = sr.Discrete({1: "1/2", 2: "1/2"})
COUNTS = [
    sr.Poisson(2.5),
    sr.NegativeBinomial(1.5, 0.6),
    sr.Binomial(20, 0.8),
    sr.Geometric(0.6),
    sr.Logarithmic(0.4),
    sr.ZeroTruncated(sr.Poisson(1)),
    sr.ZeroModified(sr.NegativeBinomial(2, 0.7), 0.4),
    sr.ZeroModified(sr.Logarithmic(0.3), 0.2),
    sr.Compound(sr.Poisson(1), sr.Geometric(0.8)),
]


def by_convolution(count, weights):
    """The masses of the sum, from the masses of the count and repeated convolution."""
    total, power = np.zeros(90 * len(weights)), np.ones(1)
    for mass in count.point_mass()(np.arange(90)):
        total[: len(power)] += mass * power
        power = np.convolve(power, weights)
    return total


@given(st.sampled_from(COUNTS), st.lists(st.integers(0, 5), min_size=2, max_size=22).filter(lambda w: any(w[1:])))
def test_the_recursion_and_the_fft_agree_with_convolution(count, weights):
    law = sr.Compound(
        count, sr.Discrete({sp.Rational(k, 4): sp.Rational(w, sum(weights)) for k, w in enumerate(weights)})
    )
    masses = by_convolution(count, np.array(weights) / sum(weights))
    cells = np.arange(len(masses))
    assert law.cdf()(cells[:60] / 4) == pytest.approx(np.cumsum(masses)[:60], rel=1e-10, abs=0)
    assert law.stop_loss()(1.1) == pytest.approx(np.maximum(cells / 4 - 1.1, 0) @ masses, rel=1e-9)
    grid = law.distribution(60, span=0.25)
    assert np.max(np.abs(grid.cdf - np.cumsum(masses)[:60])) <= grid.error < 1e-9
    assert law.quantile(0.77)() == np.searchsorted(np.cumsum(masses), 0.77) / 4


@pytest.mark.parametrize("count", COUNTS[:3] + COUNTS[4:6], ids=repr)
def test_negative_values_agree_with_convolution(count):
    law = sr.Compound(count, sr.Discrete({-1: 0.25, 0: 0.25, 2: 0.5}))
    values, masses, power = np.arange(-90, 181), np.zeros(271), np.eye(271)[90]
    for mass in count.point_mass()(np.arange(90)):
        masses, power = masses + mass * power, np.roll(power, -1) / 4 + power / 4 + np.roll(power, 2) / 2
    for point in (-3, 0, 4.5):
        assert law.cdf()(point) == pytest.approx(masses[values <= point].sum(), rel=1e-10)
        assert law.stop_loss()(point) == pytest.approx(np.maximum(values - point, 0) @ masses, rel=1e-10)
    assert law.quantile(0.05)() == values[np.searchsorted(np.cumsum(masses), 0.05)]


def test_masses_are_exact_and_may_be_symbolic():
    mean, p = sp.symbols("lambda p", positive=True)
    masses = sr.Compound(sr.Poisson(mean), sr.Discrete({10: p, 20: 1 - p})).masses(3)
    assert sp.expand(masses[20] - sp.exp(-mean) * (mean * (1 - p) + (mean * p) ** 2 / 2)) == 0
    law = sr.Compound(sr.NegativeBinomial(2, "1/2"), sr.Discrete({0: "1/2", 1: "1/4", 2: "1/4"}))
    assert sum(law.masses(3).values()) == sp.Rational(7, 9)


def mass_of_ones_and_twos(mean, total):
    """The ones and the twos are independent Poisson counts."""
    half = mpmath.mpf(mean) / 2
    term = found = mpmath.exp(-mean) * half**total / mpmath.factorial(total)
    for twos in range(total // 2):
        term *= (total - 2 * twos) * (total - 2 * twos - 1) / (half * (twos + 1))
        found += term
    return found


@pytest.mark.parametrize(("mean", "total"), [(100_000, 150_500), (100_000, 2_000), (1, 9_000), (1000, 1550)])
def test_large_means_and_far_tails_are_proved(mean, total, assert_digits):
    value = sr.Compound(sr.Poisson(mean), ONE_OR_TWO).point_mass().evaluate(total, digits=30)
    with mpmath.workdps(50):
        assert_digits(value, mass_of_ones_and_twos(mean, total))
    assert value.proved


def test_a_far_tail_is_the_sum_of_its_masses(assert_digits):
    value = sr.Compound(sr.Poisson(100), ONE_OR_TWO).survival().evaluate(6_000, digits=15)
    with mpmath.workdps(30):
        assert_digits(value, sum(mass_of_ones_and_twos(100, 6_001 + k) for k in range(24)))


def test_three_methods_agree_at_a_poisson_mean_of_100_000():
    law = sr.Compound(sr.Poisson(100_000), sr.Discrete({0: "1/2", 1: "1/4", 2: "1/4"}))
    points = np.arange(70_000, 80_000, 500)
    recursion, grid = law.cdf()(points), law.distribution(2**17)
    assert [law.cdf()(point) for point in points[::5]] == pytest.approx(recursion[::5], rel=1e-11, abs=0)
    assert np.max(np.abs(grid.cdf[points] - recursion)) < grid.error < 1e-8
    assert law.quantile(0.995)() == grid.quantile(0.995)


def test_a_long_nested_law_is_a_negative_binomial_one(assert_digits):
    nested = sr.Compound(sr.Poisson(500 * sp.log(20)), sr.Compound(sr.Logarithmic(0.95), ONE_OR_TWO))
    plain = sr.Compound(sr.NegativeBinomial(500, 0.05), ONE_OR_TWO)
    assert_digits(nested.survival().evaluate(19_000, digits=20), plain.survival().evaluate(19_000, digits=30).mid)


def test_a_huge_binomial_portfolio_is_nearly_poisson():
    law, limit = (sr.Compound(count, ONE_OR_TWO) for count in (sr.Binomial(10**9, "1e-8"), sr.Poisson(10)))
    assert law.cdf()(15) == pytest.approx(limit.cdf()(15), rel=1e-8)


def test_a_modified_mass_at_zero_does_not_cancel_the_rest():
    plain = sr.Compound(sr.Poisson(100_000), ONE_OR_TWO).point_mass().evaluate(20)
    modified = sr.Compound(sr.ZeroModified(sr.Poisson(100_000), 0.5), ONE_OR_TWO).point_mass().evaluate(20)
    assert abs(modified.mid / plain.mid - 0.5) < 1e-14


def test_few_values_on_a_fine_lattice_are_enumerated():
    law = sr.Compound(sr.Poisson(2), sr.Discrete({"1.0000001": 0.5, "2.5": 0.5}))
    pairs = [(i, j) for i, j in itertools.product(range(9), repeat=2) if 1.0000001 * i + 2.5 * j <= 7]
    assert law.cdf()(7) == pytest.approx(sum(math.exp(-2) / math.factorial(i) / math.factorial(j) for i, j in pairs))


def test_many_values_on_a_fine_lattice():
    claims = sr.Empirical(np.round(1 + np.random.default_rng(1).exponential(size=150), 6))
    for mean, point in ((300, 620), (5, 12)):
        law = sr.Compound(sr.Poisson(mean), claims)
        low, high = (law.distribution(2**16 + 1, span=point / 2**16, method=m).cdf[-1] for m in ("lower", "upper"))
        value = law.cdf().evaluate(point, digits=20 if mean > 5 else 3)
        assert low < value.mid < high
        assert value.proved == (mean > 5)
    with pytest.raises(sr.PrecisionError, match="best value"):
        law.cdf().evaluate(point, digits=12)


@pytest.mark.parametrize("law", [sr.Gamma(2.5, rate=1), sr.Pareto(2, 3), sr.Discrete({1: 0.5, 2.3: 0.5})], ids=repr)
def test_the_four_discretizations(law):
    moved = {m: sr.Discretized(law, 0.5, limit=20, method=m) for m in ("upper", "lower", "rounding", "mean")}
    points = np.arange(0, 19, 0.5)
    assert moved["lower"].cdf()(points) == pytest.approx(law.cdf()(points))
    assert moved["upper"].cdf()(points) == pytest.approx(law.cdf()(points + 0.5 - 1e-9), abs=1e-8)
    assert moved["rounding"].cdf()(points) == pytest.approx(law.cdf()(points + 0.25))
    assert moved["mean"].mean()() == pytest.approx(law.net(limit=20).mean()(), rel=1e-12)
    totals = {method: sr.Compound(sr.Poisson(3), claims) for method, claims in moved.items()}
    assert totals["lower"].cdf()(9) < sr.Compound(sr.Poisson(3), law).cdf()(9) < totals["upper"].cdf()(9)
    for method, total in totals.items():
        grid = sr.Compound(sr.Poisson(3), law).distribution(19, span=0.5, method=method)
        assert abs(grid.cdf[-1] - total.cdf()(9)) < grid.error
        assert sr.parse_model(repr(total)) == total


def test_rounding_agrees_with_actuar():
    """The figure is from actuar 3.3: discretize(pgamma(x, 2, 1), 0, 22, 0.5, "rounding") and aggregateDist."""
    law = sr.Compound(sr.Poisson(10), sr.Discretized(sr.Gamma(2, rate=1), 0.5, limit=22))
    assert law.cdf()(20) == pytest.approx(0.547173001072238, rel=1e-12)


def test_mass_beyond_the_grid_does_not_wrap_round():
    grid = sr.Compound(sr.Poisson(400), ONE_OR_TWO).distribution(128)
    assert grid.cdf[-1] < grid.error
    with pytest.raises(sr.ModelError, match="more points"):
        grid.quantile(0.5)


def test_a_limit_on_the_total():
    law = sr.Compound(sr.Poisson(2), ONE_OR_TWO)
    assert law.net(limit=4.5).mean()() == pytest.approx(3 - law.stop_loss()(4.5), rel=1e-12)


@pytest.mark.parametrize(
    ("call", "error", "message"),
    [
        (lambda: sr.Discretized(sr.Pareto(2, 1), 1), sr.ModelError, "give limit="),
        (lambda: sr.Discretized(sr.Pareto(2, 1), 2, limit=5), sr.ModelError, "whole multiple"),
        (lambda: sr.Discretized(sr.Uniform(0, 1), 1, method="up"), sr.ModelError, "one of rounding"),
        (lambda: sr.Compound(sr.Poisson(1), sr.Uniform(0, 1)).distribution(8), sr.ModelError, "give span="),
        (lambda: sr.Compound(sr.Poisson(1), -ONE_OR_TWO).distribution(8), sr.ModelError, "negative values"),
        (lambda: sr.Compound(sr.Poisson(1), ONE_OR_TWO).distribution(10**9), sr.LimitError, "points"),
        (lambda: sr.Compound(sr.Poisson(1), ONE_OR_TWO).masses(10**6), sr.LimitError, "exact masses"),
    ],
)
def test_bad_grids_are_refused(call, error, message):
    with pytest.raises(error, match=message):
        call()
