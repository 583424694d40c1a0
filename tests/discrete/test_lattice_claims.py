"""Lattice claims, against the enumeration of paths."""

from collections import defaultdict
from fractions import Fraction

import mpmath
import numpy as np
import pytest
import sympy as sp
from flint import fmpq_poly
from hypothesis import given
from hypothesis import strategies as st

import symruin as sr
from symruin.numerics._balls import working_precision
from symruin.numerics._lattice_walk import tail_by_roots

SKEWED = {0: "1/2", 1: "1/5", 3: "1/5", 7: "1/10"}


def first_ruins(chances, premium, reserve, periods, at_zero=False):
    alive, found = {Fraction(reserve): Fraction(1)}, []
    for _ in range(periods):
        after = defaultdict(Fraction)
        for surplus, mass in alive.items():
            for claim, chance in chances.items():
                after[surplus + Fraction(premium) - Fraction(claim)] += mass * Fraction(chance)
        alive = {surplus: mass for surplus, mass in after.items() if surplus > 0 or surplus == 0 and not at_zero}
        found.append(sum(after.values()) - sum(alive.values()))
    return found


@st.composite
def laws(draw):
    weights = draw(st.dictionaries(st.integers(-3, 9), st.integers(1, 6), min_size=2, max_size=4))
    return {Fraction(value, 2): Fraction(weight, sum(weights.values())) for value, weight in weights.items()}


amounts = st.fractions(0, 6, max_denominator=4)


@given(laws(), amounts, amounts, st.integers(1, 6), st.booleans())
def test_finite_horizons_are_exact(chances, premium, reserve, periods, at_zero):
    model = sr.DiscreteTime(sr.Discrete(chances), premium, at_zero)
    firsts = first_ruins(chances, premium, reserve, periods, at_zero)
    assert model.ruin_probability(periods).subs(u=reserve).expr == sum(firsts)
    assert model.first_ruin_probability().subs(u=reserve, t=periods).expr == firsts[-1]


@given(laws(), st.sampled_from([Fraction(1, 2), 1, Fraction(3, 2)]), amounts, st.booleans())
def test_the_finite_horizon_rises_to_the_infinite_one(chances, margin, reserve, at_zero):
    premium = int(2 * sum(value * chance for value, chance in chances.items()) + 8) / Fraction(2) - 3 + margin
    model = sr.DiscreteTime(sr.Discrete(chances), max(premium, 0), at_zero)
    values = model.ruin_probability(sr.t)(float(reserve), [0, 1, 5, 300])
    assert values[0] == 0 and np.all(np.diff(values) >= 0)
    assert values[-1] == pytest.approx(model.ruin_probability()(float(reserve)), rel=1e-9)


@given(laws(), amounts, st.sampled_from([Fraction(1, 1000), 7, 10**9]), st.sampled_from([Fraction(1, 12), 5]))
def test_units_of_money_and_time_change_nothing(chances, reserve, money, period):
    plain = sr.DiscreteTime(sr.Discrete(chances), 3)
    scaled = sr.DiscreteTime(money * sr.Discrete(chances), 3 * money, period=period)
    for ours, theirs in ((None, None), (4, 4 * period)):
        expected = plain.ruin_probability(ours).subs(u=reserve)()
        assert scaled.ruin_probability(theirs).subs(u=reserve * money)() == pytest.approx(expected, rel=1e-12)


def test_the_recursion_of_giezendanner_straub_and_wettenschwiler():
    a = [sp.Rational(n, 10) for n in (6, 2, 1, 0, 1)] + [0] * 8
    survival = [(1 - sum(j * p for j, p in enumerate(a))) / a[0]]
    for k in range(8):
        survival.append(((1 - a[1]) * survival[k] - sum(a[j + 1] * survival[k - j] for j in range(1, k + 1))) / a[0])
    law = sr.Discrete({3 * j: p for j, p in enumerate(a)})
    below, touching = (sr.DiscreteTime(law, 3, at_zero).ruin_probability() for at_zero in (False, True))
    assert [1 - below.subs(u=3 * k + 2).expr for k in range(9)] == survival
    assert [1 - touching.subs(u=3 * k).expr for k in range(10)] == [a[0] * survival[0], *survival]


def test_the_gamblers_ruin_is_symbolic():
    p = sp.Symbol("p", positive=True)
    psi = sr.DiscreteTime(sr.Discrete({0: 1 - p, 2: p}), 1).ruin_probability()
    assert sp.simplify(psi.subs(u=3).expr - (p / (1 - p)) ** 4) == 0
    assert psi(3, p=0.5) == 1


@pytest.mark.parametrize("at_zero", [False, True])
@pytest.mark.parametrize("reserve", [0, 10, 10**6])
def test_root_squaring_agrees_with_certified_roots(reserve, at_zero, assert_digits):
    psi = sr.DiscreteTime(sr.Discrete(SKEWED), "1.85", at_zero).ruin_probability()
    quick, proved = psi.evaluate(reserve, digits=25), psi.evaluate(reserve, digits=32, proved=True)
    assert proved.proved and not quick.proved
    assert_digits(quick, proved.mid)


@pytest.mark.parametrize(
    "law",
    [
        sr.Poisson(2),
        sr.NegativeBinomial(2, "1/2"),
        sr.Poisson(3) - 1,
        sr.Compound(sr.Poisson("1.2"), sr.Discrete(SKEWED)),
    ],
)
def test_unbounded_lattices_reach_their_limit(law):
    model = sr.DiscreteTime(law, "4.5")
    assert model.ruin_probability()(3) == pytest.approx(model.ruin_probability(120)(3), rel=1e-9)


def test_repeated_roots():
    """The outer factor is (1 - z/2)**2, so the maximum is negative binomial."""
    z = fmpq_poly([0, 1])
    with working_precision(100):
        tail = tail_by_roots(z**2 - (2 - z) ** 2 * (z - 1) * (2 * z + 1), fmpq_poly([1]), 2)
        assert abs(tail(5) - (1 - sum((k + 1) / 2**k for k in range(6)) / 4)) < 1e-20


def test_fine_and_irrational_lattices():
    chances = {0: "1/2", "1.234567": "3/10", "7.654321": "1/5"}
    assert sr.DiscreteTime(sr.Discrete(chances), 2).ruin_probability(8).subs(u=5).expr == sum(
        first_ruins(chances, 2, 5, 8)
    )
    irrational = sr.DiscreteTime(sr.Discrete(SKEWED), sp.sqrt(5)).ruin_probability(8).evaluate(2, digits=30)
    assert irrational.proved
    assert float(irrational) == pytest.approx(float(sum(first_ruins(SKEWED, "2.2360679775", 2, 8))), rel=1e-14)


@pytest.mark.parametrize("at_zero", [False, True])
@pytest.mark.parametrize("premium", [1, 2])
@pytest.mark.parametrize("reserve", [0, 3])
def test_the_transform_of_the_time_of_ruin(reserve, premium, at_zero):
    firsts = first_ruins(SKEWED, premium, reserve, 50, at_zero)
    expected = mpmath.fsum(float(q) * mpmath.exp(-0.6 * n) for n, q in enumerate(firsts, 1))
    model = sr.DiscreteTime(sr.Discrete(SKEWED), premium, at_zero, period=2)
    assert model.ruin_time_transform()(reserve, 0.3) == pytest.approx(float(expected), rel=1e-10)
    assert model.ruin_time_transform()(reserve, 0) == model.ruin_probability()(reserve)


def test_certain_and_impossible_ruin():
    law = sr.Discrete({1: "3/4", 5: "1/4"})
    assert sr.DiscreteTime(law, 2).ruin_probability().expr == 1
    assert sr.DiscreteTime(law, 5).ruin_probability().expr == 0
    assert sr.DiscreteTime(law, 5, True).ruin_probability()([0, 0.1]).tolist() == [0.25, 0]
    assert sr.DiscreteTime(sr.Constant(2), 2).ruin_probability(9)(0) == 0
    assert sr.DiscreteTime(sr.Constant(3), 2).ruin_probability(sr.t)(2.5, [2, 3]).tolist() == [0, 1]


def test_the_required_capital_is_a_lattice_point():
    model = sr.DiscreteTime(sr.Discrete(SKEWED), 2)
    for options in ({}, {"horizon": 3}):
        capital, psi = model.required_capital("0.01", **options).expr, model.ruin_probability(**options)
        assert capital.is_Integer and psi(capital) <= 0.01 < psi(capital - sp.Rational(1, 1000))


def test_limits_answer_quickly():
    with pytest.raises(sr.LimitError, match="round the premium"):
        sr.DiscreteTime(sr.Poisson(2), "2.000000001").ruin_probability().evaluate(1)
    with pytest.raises(sr.LimitError, match="infinite horizon"):
        sr.DiscreteTime(sr.Discrete(SKEWED), 2).ruin_probability(10**9).evaluate(1)
