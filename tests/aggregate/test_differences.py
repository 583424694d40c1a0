"""Differences of counts and of compound laws."""

import mpmath
import pytest

import symruin as sr


def poisson(mean, n):
    return mpmath.exp(-mean) * mpmath.mpf(mean) ** n / mpmath.factorial(n)


@pytest.mark.parametrize(
    ("law", "value"),
    [
        (sr.Poisson(3) - sr.Poisson(2), lambda m, n: m - n),
        (sr.Poisson(3) - 2.5 * sr.Poisson(2) + 0.25, lambda m, n: m - 2.5 * n + 0.25),
        (4 - sr.Poisson(3), lambda m, n: 4 - m),
        (-sr.Poisson(2), lambda m, n: -n),
        (sr.Poisson(3) - 4, lambda m, n: m - 4),
    ],
    ids=lambda item: repr(item) if isinstance(item, sr.Law) else "",
)
def test_counts_against_enumeration(assert_digits, law, value):
    with mpmath.workdps(50):
        masses = [(value(m, n), poisson(3, m) * poisson(2, n)) for m in range(50) for n in range(50)]
        assert_digits(law.survival().evaluate(-2, digits=25), sum(p for v, p in masses if v > -2))
        assert_digits(law.cdf().evaluate(-2, digits=25), sum(p for v, p in masses if v <= -2))
        assert_digits(law.stop_loss().evaluate(-1.5, digits=25), sum(p * max(v + 1.5, 0) for v, p in masses))
        quantile = law.quantile(0.8)()
        assert sum(p for v, p in masses if v < quantile) < 0.8 <= sum(p for v, p in masses if v <= quantile)
        assert quantile in dict(masses)


def test_compound_laws_against_a_race(assert_digits):
    """The sum of m exponentials exceeds that of n others if at least n of the first m + n - 1 to end are those."""
    first, second = (sr.Compound(sr.Poisson(mean), sr.Exponential(rate=1)) for mean in (3, 2))
    with mpmath.workdps(30):
        expected = sum(
            poisson(3, m) * poisson(2, n) * mpmath.binomial(m + n - 1, k) / 2 ** (m + n - 1)
            for m in range(1, 30)
            for n in range(30)
            for k in range(n, m + n)
        )
    assert_digits((first - second).survival().evaluate(0, digits=12), expected)
