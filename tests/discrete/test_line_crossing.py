"""Whole claims with any premium, claims of both signs, and rational transforms at a finite horizon."""

import itertools
import math
import pickle

import mpmath
import numpy as np
import pytest
import sympy as sp
from scipy import stats

import symruin as sr


def first_ruins(masses, lowest, premium, reserve, periods, touch=False):
    """The law of the period of ruin, in floats, for whole claims with these masses from `lowest` on."""
    alive, low, found = np.ones(1), 0, []
    for n in range(1, periods + 1):
        alive, low, line = np.convolve(alive, masses), low + lowest, reserve + n * premium
        kept = max((math.ceil(line) - 1 if touch else math.floor(line)) - low + 1, 0)
        found.append(alive[kept:].sum())
        skipped = max(kept - 600, 0)
        alive, low = alive[skipped:kept], low + skipped
    return np.array(found)


@pytest.mark.parametrize("premium", [sp.Rational("3.80761"), sp.pi + sp.Rational(2, 3)])
@pytest.mark.parametrize("reserve", [0, sp.Rational(21, 4)])
def test_whole_claims_with_any_premium(premium, reserve):
    model = sr.DiscreteTime(sr.Poisson(3.173), premium=premium)
    law = first_ruins(stats.poisson(3.173).pmf(range(60)), 0, float(premium), float(reserve), 900)
    value = model.ruin_probability().evaluate(reserve, digits=20)
    assert value.proved and float(value) == pytest.approx(law.sum(), rel=1e-12)
    discounted = law @ np.exp(-0.1 * np.arange(1, 901))
    assert model.ruin_time_transform()(reserve, 0.1) == pytest.approx(discounted, rel=1e-12)


def test_a_premium_just_above_a_coarse_one_has_its_ruin_probability():
    claims = sr.NegativeBinomial(3, "1/2")
    coarse, fine = (sr.DiscreteTime(claims, premium).ruin_probability() for premium in ("4.5", "4.500000001"))
    assert str(fine.evaluate(40, digits=25)) == str(coarse.evaluate(40, digits=25))


@pytest.mark.parametrize("touch", [False, True])
def test_a_difference_of_counts(touch):
    model = sr.DiscreteTime(2 * (sr.Poisson(3) - sr.Poisson(2)) + 1, premium=5, ruin_at_zero=touch)
    law = first_ruins(stats.skellam(3, 2).pmf(range(-40, 50)), -40, 2, 3, 500, touch)
    assert model.ruin_probability()(6) == pytest.approx(law.sum(), rel=1e-11)
    assert model.ruin_probability(horizon=7)(6) == pytest.approx(law[:7].sum(), rel=1e-11)
    assert model.first_ruin_probability()(6, 7) == pytest.approx(law[6], rel=1e-11)


def test_a_crossing_prints_and_pickles():
    psi = sr.DiscreteTime(sr.Poisson(3) - sr.Poisson(2), premium=2).ruin_probability()
    assert "least n >= 1" in str(psi) and r"\min" in psi.derivation.latex()
    assert pickle.loads(pickle.dumps(psi))(3) == psi(3)


def test_a_huge_reserve_over_two_periods():
    """For Erlang(2) claims, the second period's convolution is elementary."""
    y, level = sp.symbols("y level", positive=True)
    polynomial = 1 + level + sp.integrate(y * (2 + level - y), (y, 0, level)) / sp.E
    exact = (polynomial * sp.exp(-level)).subs(level, 10**7 + 1).evalf(40)
    value = sr.DiscreteTime(sr.Erlang(2, rate=1), premium=1).ruin_probability(horizon=2).evaluate(10**7, digits=30)
    with mpmath.workdps(40):
        assert value.proved and abs(value.mid / mpmath.mpf(exact) - 1) < 1e-29


@pytest.mark.parametrize(
    "claims",
    [
        sr.Exponential(rate=2) + sr.Exponential(rate="2.000000000001"),
        sr.Mixture([sr.Erlang(3, rate=2), sr.Erlang(2, rate=5), sr.Constant(0)], weights=[0.4, 0.5, 0.1]),
        sr.PhaseType([1, 0, 0], [[-4, 4, 0], [0, -5, 5], [1, 0, -3]]),
    ],
)
def test_principal_parts_agree_with_inversion_in_time(claims):
    model = sr.DiscreteTime(claims, premium=1.2)
    by_time = model.renewal_model().ruin_probability(horizon=sr.t)
    assert "principal" not in by_time.evaluate(2, 9, digits=6).method
    assert model.ruin_probability(horizon=9)(2) == pytest.approx(by_time(2, 9), rel=1e-12)
    assert model.first_ruin_probability()(2, 9) == pytest.approx(by_time(2, 9) - by_time(2, 8), rel=1e-11)


@pytest.mark.parametrize("touch", [False, True])
def test_values_that_share_no_lattice(touch):
    """Two claims of 2√2 and one of 0 cancel three premiums exactly, which matters from the reserve zero."""
    chances = {0: sp.S.Half, 1: sp.Rational(1, 6), 2 * sp.sqrt(2): sp.Rational(1, 3)}
    premium, ruined = 4 * sp.sqrt(2) / 3, 0
    for path in itertools.product(chances, repeat=4):
        lowest = min(itertools.accumulate((premium - claim for claim in path), initial=sp.Integer(2)))
        ruined += math.prod(map(chances.get, path)) if (lowest <= 0 if touch else lowest < 0) else 0
    psi = sr.DiscreteTime(sr.Discrete(chances), premium, touch).ruin_probability(4)
    assert psi(2) == pytest.approx(float(ruined), rel=1e-14)
    assert psi.evaluate(0, digits=30).proved and "least n" in str(psi)
