"""The exact arithmetic behind the bounds, against plain fractions."""

from itertools import accumulate, pairwise

import numpy as np
import pytest
from flint import arb, fmpq
from hypothesis import given, settings
from hypothesis import strategies as st

from symruin.numerics._balls import working_precision
from symruin.numerics._fixed_point import ONE, convolve, subdivided
from symruin.numerics._polygon_renewal import solve
from symruin.numerics._polygons import convex_slopes, enclose
from symruin.numerics._reciprocals import around_spline, polygon_reciprocal, stepped_reciprocal

entries = st.lists(st.integers(0, 2**48), min_size=1, max_size=12)


def at(corners, place):
    cell = min(int(place.floor()), len(corners) - 2)
    return int(corners[cell]) + int(corners[cell + 1] - corners[cell]) * (place - cell)


@settings(max_examples=100)
@given(st.lists(st.tuples(st.integers(0, 170), st.integers(1, 10**6)), min_size=1, max_size=9), st.booleans())
def test_polygons_enclose_a_kinked_function_between_their_corners(kinks, floored):
    def function(place):
        return sum(weight * max(fmpq(tenth, 10) - place, fmpq(0)) for tenth, weight in kinks)

    below, above, last = enclose(function, 16, least=0 if floored else None)
    assert all(at(below, place) <= function(place) <= at(above, place) for place in (fmpq(k, 10) for k in range(161)))
    assert function(fmpq(16)) - 1 <= last <= function(fmpq(16))
    if floored:
        assert all(side == sorted(side, reverse=True) and side[-1] >= 0 for side in (below, above))


def test_the_gap_is_of_second_order():
    def gap(steps):
        below, above, _ = enclose(lambda k: 10**12 / (1 + 8 * k / steps), steps, least=0)
        return sum(high - low for low, high in zip(below, above, strict=True)) / steps

    assert gap(100) / gap(1000) == pytest.approx(100, rel=0.2)


@given(st.lists(st.integers(-1000, 1000), min_size=2, max_size=20))
def test_slopes_are_those_of_the_convex_hull(corners):
    down, up = (convex_slopes(corners, side) for side in (False, True))
    assert down == sorted(down) and up == sorted(up) and all(0 <= b - a <= 1 for a, b in zip(down, up, strict=True))
    assert all(mine <= given for mine, given in zip(accumulate(down, initial=corners[0]), corners, strict=True))
    assert corners[0] + sum(up) >= corners[-1]


@given(entries, entries)
def test_a_convolution_rounds_its_exact_value(first, second):
    exact = np.convolve(np.array(first, object), np.array(second, object))
    assert convolve(np.array(first), np.array(second), False).tolist() == [value // ONE for value in exact]
    assert convolve(np.array(first), np.array(second), True).tolist() == [-(-value // ONE) for value in exact]


def test_a_convolution_refuses_to_overflow():
    with pytest.raises(OverflowError):
        convolve(np.array([2**55]), np.array([2**55]), True)


@given(entries, st.integers(1, 9))
def test_subdividing_rounds_outwards(corners, parts):
    corners = [*corners, 5]
    low, high = (subdivided(np.array(corners), parts, up).tolist() for up in (False, True))
    exact = [at(corners, fmpq(k, parts)) for k in range(len(low))]
    assert low == [value.floor() for value in exact] and high == [value.ceil() for value in exact]


@given(st.lists(st.integers(0, 10**6), min_size=4, max_size=10))
def test_polygons_enclose_a_quadratic_spline(spline):
    below, above = (around_spline(np.array(spline), up) for up in (False, True))
    for k in range(len(spline) - 3):
        for t in (fmpq(j, 8) for j in range(9)):
            value = ((1 - t) ** 2 * spline[k] + (1 + 2 * t - 2 * t**2) * spline[k + 1] + t**2 * spline[k + 2]) / 2
            assert at(below, k + t) <= value <= at(above, k + t)


def test_the_polygon_equation_gives_the_ruin_probability_of_equal_claims():
    """With claims of one at the rate b, survival is (1 - b) times the sum of (b (k - u))**k exp(b (u - k)) / k!."""
    with working_precision(100):
        found, b = solve([4, 2, 0, 0, 0, 0, 0, 0], arb(1))[7], arb(4) / 5
        exact = (1 - b) * sum((b * (k - 3.5)) ** k * (b * (3.5 - k)).exp() / arb(k).fac() for k in range(4))
    assert found.overlaps(exact) and found.rad() < 1e-25


@pytest.mark.parametrize("method", [polygon_reciprocal, stepped_reciprocal])
@given(st.lists(st.integers(0, 200), min_size=3, max_size=30))
def test_reciprocals_enclose_the_solution_in_ball_arithmetic(method, falls):
    corners = list(accumulate(falls))[::-1]
    kernel = np.array([(1024 + corner) * ONE // 1024 for corner in corners])
    with working_precision(100):
        doubled = [value for a, b in pairwise(corners) for value in (2 * a, a + b)] + [2 * corners[-1]]
        exact = solve(doubled, arb(2048)).coeffs()
        below, above = method(kernel, False), method(kernel, True)
        for k, value in enumerate(exact):
            assert not value * ONE < at(below, fmpq(k, 2)) and not value * ONE > at(above, fmpq(k, 2))
    assert max(above - below) < ONE / 2
