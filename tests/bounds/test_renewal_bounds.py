"""Bounds from the law of the step, against ψ from the roots of the kernel and other routes."""

import numpy as np
import pytest
import sympy as sp
from flint import fmpq
from hypothesis import given, settings
from hypothesis import strategies as st

import symruin as sr
from symruin.distributions.enclosure import Grid
from symruin.distributions.enclosure._tails import difference_tail
from symruin.formula._scope import Ledger, Scope
from symruin.numerics._fixed_point import ONE
from symruin.ruin.renewal._proved_bounds import _Problem, proved_bounds


def model(claims, waits, loading=0.2):
    return sr.SparreAndersen(sr.parse_model(claims), sr.parse_model(waits), loading=loading)


def assert_walk_bounds(renewal, reserves, tolerance):
    pairs = proved_bounds(renewal._walk, [sp.Rational(str(reserve)) for reserve in reserves], tolerance)
    for reserve, (lower, upper) in zip(reserves, pairs, strict=True):
        assert lower <= renewal.ruin_probability().evaluate(reserve, digits=8).mid <= upper <= lower + tolerance


@pytest.mark.parametrize(
    ("first", "second"),
    [
        ("Erlang(2, rate=1)", "Exponential(mean=2)"),
        ("Discrete({1: 0.5, 2.37: 0.5})", "Uniform(0.1, 3)"),
        ("Gamma(0.5, rate=1)", "Constant(0.77)"),
        ("Uniform(-1, 2)", "Discrete({0.2: 0.5, 1.3: 0.5})"),
        ("Net(Pareto(2, 1), limit=2)", "Discrete({0.33: 0.5, 1: 0.5})"),
    ],
)
def test_polygons_enclose_the_tail_of_the_step(first, second):
    first, second = sr.parse_model(first), sr.parse_model(second)
    with Scope(Ledger(60, proof=True), 0, {}).refined(72) as scope:
        below, above = difference_tail(first, second, fmpq(1, 8), 64, Grid(scope, 64))
    places = np.arange(-64, 64, 0.7)
    exact = (first - second).survival()(places / 8)
    low, high = (np.interp(places, np.arange(-64, 65), side / ONE) for side in (below, above))
    assert np.all(low <= exact + 1e-10) and np.all(exact <= high + 1e-10) and np.mean(high - low) < 0.03


@settings(max_examples=8)
@given(st.integers(1, 3), st.integers(1, 3), st.sampled_from([0.05, 0.3, 4]), st.sampled_from([0.05, 1e-3]))
def test_bounds_enclose_the_sum_over_roots(claims, waits, loading, tolerance):
    assert_walk_bounds(model(f"Erlang({claims}, rate=1)", f"Erlang({waits}, rate=3)", loading), [0, 0.3, 7], tolerance)


@pytest.mark.parametrize(
    ("claims", "waits", "reserves", "tolerance"),
    [
        ("Exponential(mean=1)", "Constant(1)", [0, 5], 1e-4),
        ("Pareto(2, 1)", "Erlang(2, rate=2)", [1, 30], 2e-2),
        ("Exponential(mean=1)", "Pareto(2.5, 1)", [2], 2e-3),
        ("Exponential(mean=1)", "Exponential(mean=1)", [1, 10**9], 1e-3),
        ("Discrete({1: 0.5, 3: 0.5})", "Constant(1)", [3.1], 1e-2),
        ("Mixture([Pareto(4, 3), -Exponential(mean=0.5)], [0.8, 0.2])", "Exponential(mean=1)", [4], 2e-3),
        ("Compound(Poisson(2), Exponential(mean=1))", "Erlang(2, rate=2)", [4], 2e-3),
    ],
)
def test_heavy_tails_jumps_and_both_signs(claims, waits, reserves, tolerance):
    assert_walk_bounds(model(claims, waits), reserves, tolerance)


@pytest.mark.parametrize(
    ("claims", "waits"),
    [
        ("Pareto(3, 2)", "Exponential(mean=1)"),
        ("Exponential(mean=1)", "Uniform(0, 2)"),
        ("Exponential(mean=1)", "Mixture([Exponential(mean=0.2), Exponential(mean=4)], [0.8, 0.2])"),
        ("Mixture([Exponential(mean=0.2), Exponential(mean=30)], [0.99, 0.01])", "Constant(1)"),
    ],
)
@pytest.mark.parametrize("end", [1, 4, 12])
def test_the_bounds_hold_on_a_range_that_is_far_too_short(claims, waits, end):
    renewal = model(claims, waits, 1)
    with Scope(Ledger(60, proof=True), 0, {}).refined(72) as scope:
        problem = _Problem(renewal.claims, renewal.premium * renewal.waits, Grid(scope, 512))
        above, below = problem._laws(fmpq(end, 512), 512, 1e-6)
    survival = 1 - renewal.ruin_probability()([0, end / 2, end])
    assert np.all(below[::256] / ONE <= survival) and np.all(survival <= above[::256] / ONE)
    assert end < 12 or np.max(above - below) / ONE < 0.1


def test_a_model_whose_formula_has_no_proof_still_has_proved_bounds():
    renewal = model("LogNormal(0, 0.5)", "Erlang(2, rate=2)")
    psi = renewal.ruin_probability()
    with pytest.raises(sr.PrecisionError, match="no proof"):
        psi.evaluate(3, proved=True)
    bounds = renewal.ruin_bounds([0, 3])
    assert bounds.proved and np.all(bounds[0] < psi([0, 3])) and np.all(psi([0, 3]) < bounds[1])
    assert np.all(bounds[1] - bounds[0] <= 1e-4)


def test_a_premium_from_a_mean_that_only_an_enclosure_bounds():
    claims = sr.parse_model("Net(FromTransform(exp(1 - sqrt(1 + 2*s))), limit=4)")
    lower, upper = sr.SparreAndersen(claims, sr.Exponential(mean=1), loading=0.5).ruin_bounds(2, 5e-3)
    inner = sr.CramerLundberg(claims, loading=0.5).ruin_bounds(2, 1e-5)
    assert lower < inner[0] < inner[1] < upper <= lower + 5e-3


def test_a_net_loss_is_proved_too():
    bounds = sr.SparreAndersen(sr.FromDensity("2*x*exp(-x^2)"), sr.Uniform(0, 2), premium=0.88).ruin_bounds(3)
    assert bounds == (1, 1) and bounds.proved


def test_waits_without_a_mean():
    renewal = sr.SparreAndersen(sr.Exponential(mean=1), sr.Pareto(0.8, 1), premium=1)
    assert_walk_bounds(renewal, [0, 3], 1e-2)


def test_a_jump_of_psi_and_a_tiny_tolerance_are_refused():
    with pytest.raises(sr.PrecisionError, match="where ψ jumps"):
        proved_bounds(model("Discrete({1: 0.5, 3: 0.5})", "Constant(1)")._walk, [sp.Integer(3)], 1e-3)
    with pytest.raises(sr.LimitError, match="raise the tolerance"):
        model("LogNormal(0, 0.5)", "Erlang(2, rate=2)").ruin_bounds(3, 1e-12)
