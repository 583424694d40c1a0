"""Long tables of claims, against the routes for short ones."""

import numpy as np
import pytest
import sympy as sp

import symruin as sr

VALUES = [sp.Rational("0.713251"), sp.Rational("2.300017")]
SHORT = sr.Discrete(dict.fromkeys(VALUES, sp.S.Half))
# Each value is split into seven, too close to change eleven digits.
LONG = sr.Empirical([value + sp.Rational(k, 10**13) for value in VALUES for k in range(-3, 4)])


@pytest.mark.parametrize(
    ("waits", "premium", "penalty", "discount"),
    [
        (sr.Exponential(mean=1), 2, "y**2", 0),
        (sr.Exponential(mean=1), 1, "x*exp(-y)", 0),
        (sr.Erlang(3, rate=3), 2, "x*y", "0.1"),
    ],
)
def test_penalties(waits, premium, penalty, discount):
    long, short = (sr.SparreAndersen(law, waits, premium).gerber_shiu(penalty, discount) for law in (LONG, SHORT))
    value = long.evaluate(3, digits=8)
    assert "grids" in value.method and abs(value.mid - short.evaluate(3, digits=12).mid) <= value.radius


@pytest.mark.parametrize("method", ["deficit_cdf", "surplus_before_ruin_cdf", "ruin_time_transform"])
@pytest.mark.parametrize("reserve", [0, 0.4, 3])
def test_laws_at_ruin(method, reserve):
    long, short = (getattr(sr.CramerLundberg(law, premium=2), method)() for law in (LONG, SHORT))
    value = long.evaluate(reserve, 0.9, digits=8)
    assert abs(value.mid - short.evaluate(reserve, 0.9, digits=12).mid) <= value.radius + 1e-12


def test_the_penalty_one_gives_the_ruin_probability():
    losses = sr.Empirical(np.round(1 + np.random.default_rng(1).pareto(2.5, 600), 6))
    model = sr.CramerLundberg(losses, loading=0.2)
    assert float(model.gerber_shiu().evaluate(10, digits=9)) == pytest.approx(model.ruin_probability()(10), rel=1e-9)
