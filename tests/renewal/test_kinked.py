"""The integral equation for kinked claims, against the zeros that rational waits have."""

import pytest

import symruin as sr
from symruin import u, z
from symruin.ruin.renewal._kinked import at_ruin

UNIFORM = sr.Uniform(0, 2)


@pytest.mark.parametrize("claims", [UNIFORM, sr.Discrete({1: "1/2", 2: "1/2"})])
def test_the_discounted_equation_agrees_with_the_zeros(claims):
    model = sr.SparreAndersen(claims, sr.Erlang(2, rate=2), premium=2)
    by_equation = sr.Formula(at_ruin(model._walk, z), [u, z]).evaluate(1.5, 0.5, digits=7)
    assert float(by_equation) == pytest.approx(model.ruin_time_transform()(1.5, 0.5), rel=1e-7)


def test_cramers_constant_for_constant_waits():
    model = sr.SparreAndersen(UNIFORM, sr.Constant(1), premium=1.2)
    asymptote = model.cramer_asymptotic().evaluate(10, digits=8)
    assert float(asymptote) == pytest.approx(model.ruin_probability()(10), rel=1e-8)


def test_the_factor_for_constant_waits_gives_the_value_at_zero():
    model = sr.SparreAndersen(UNIFORM, sr.Constant(1), premium=1.2)
    factor = model.wiener_hopf("1/10").A.evaluate(0, digits=8)
    transform = sr.DiscreteTime(UNIFORM, premium=1.2).ruin_time_transform()
    assert 1 - 1 / float(factor) == pytest.approx(transform(0, 0.1), rel=1e-7)
