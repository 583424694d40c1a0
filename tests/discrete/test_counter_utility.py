"""Amsler's quantities, against sums over the paths to ruin."""

import math
from collections import defaultdict

import pytest
import sympy as sp

import symruin as sr

CHANCES = {0: 0.5, 1: 0.2, 3: 0.2, 7: 0.1}


def weighted_sums(premium, reserve, a, b, at_zero):
    """The sums of 1, T and Z over the paths to ruin, with the weights exp(a Z - b T)."""
    alive, sums = {reserve: 1.0}, [0.0, 0.0, 0.0]
    for year in range(1, 150):
        after = defaultdict(float)
        for surplus, mass in alive.items():
            for claim, chance in CHANCES.items():
                after[surplus + premium - claim] += mass * chance
        alive = {surplus: mass for surplus, mass in after.items() if surplus > 0 or surplus == 0 and not at_zero}
        for surplus in after.keys() - alive.keys():
            weight = after[surplus] * math.exp(-a * surplus - b * year)
            sums = [total + weight * factor for total, factor in zip(sums, (1, year, -surplus), strict=True)]
    return sums


@pytest.mark.parametrize(
    ("premium", "reserve", "at_zero", "options"),
    [
        (2, 3.5, False, {"horizon": 4}),
        (1, 2, True, {"horizon": 2}),
        (5, 1, False, {}),
        (6, 2.25, False, {"aversion": 3}),
        (6, 1, True, {}),
        (5, 2, False, {"aversion": 0.9}),
    ],
)
def test_the_weighted_means(premium, reserve, at_zero, options):
    model = sr.DiscreteTime(sr.Discrete(CHANCES), premium, at_zero)
    a, b = options.get("aversion") or model.aversion_coefficient(**options)(), model.stumping_coefficient(**options)()
    total, years, deficits = weighted_sums(premium, reserve, a, b, at_zero)
    assert model.ruin_counter_utility(**options)(reserve) == pytest.approx(total, rel=1e-9)
    assert model.weighted_lifetime(**options)(reserve) == pytest.approx(years / total, rel=1e-9)
    if (premium, at_zero) != (6, True):
        assert model.weighted_deficit(**options)(reserve) == pytest.approx(deficits / total, rel=1e-9)
    else:
        assert model.weighted_deficit(**options)(reserve) == deficits == 0


def test_exponential_claims_leave_an_exponential_deficit():
    model = sr.DiscreteTime(sr.Exponential(mean=1), "1.2")
    assert model.weighted_deficit(5)(3) == pytest.approx(1 / (1 - model.aversion_coefficient(5)()), rel=1e-10)


def test_symbolic_coefficients():
    a, mean = sp.symbols("a m", positive=True)
    model = sr.DiscreteTime(sr.Poisson(mean), 3)
    assert model.esscher_premium(aversion=a).expr == mean * sp.exp(a)
    assert sp.expand(model.stumping_coefficient(aversion=a).expr) == mean * sp.exp(a) - mean - 3 * a


def test_a_horizon_is_a_time():
    quarters = sr.DiscreteTime(sr.Poisson(2), 3, period="1/4")
    assert quarters.aversion_coefficient(2)() == sr.DiscreteTime(sr.Poisson(2), 3).aversion_coefficient(8)()


@pytest.mark.parametrize(
    ("claims", "options", "message"),
    [
        (sr.Exponential(mean=1), {"aversion": 1}, "must be below 1"),
        (sr.Exponential(mean=1), {"aversion": 0.1}, "too small"),
        (sr.Exponential(mean=1), {"aversion": 0.5, "horizon": 3}, "not both"),
        (sr.Exponential(mean=1), {"horizon": 0}, "must be positive"),
        (sr.LogNormal(0, 1), {"horizon": 3}, "light tail"),
    ],
)
def test_bad_input(claims, options, message):
    with pytest.raises(sr.ModelError, match=message):
        sr.DiscreteTime(claims, 2).ruin_counter_utility(**options)
