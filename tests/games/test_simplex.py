"""The exact dual simplex on programs that are no games."""

from fractions import Fraction

import pytest
from flint import fmpq
from hypothesis import given, settings
from hypothesis import strategies as st

from symruin.algebra._simplex import Infeasible, Row, minimize

small = st.integers(-2, 2)


@settings(max_examples=60)
@given(
    extra=st.lists(st.tuples(st.tuples(small, small, small), small), max_size=9),
    costs=st.tuples(*[st.integers(0, 2)] * 3),
)
def test_agrees_with_a_plain_solver(maximum, extra, costs):
    floors = [Row(j, [int(j == k) for k in range(3)], fmpq(-3)) for j in range(3)]
    rows = floors + [Row(None, coefficients, fmpq(bound)) for coefficients, bound in extra]

    def violated(point):
        return next((row for row in rows if sum(map(fmpq.__mul__, point, row.coefficients)) < row.bound), None)

    def combined(weights):
        return [sum(weight * (*row.coefficients, row.bound)[j] for row, weight in weights) for j in range(4)]

    expected = maximum([-c for c in costs], [([-a for a in row.coefficients], -int(row.bound)) for row in rows])
    start = [floor for floor, cost in zip(floors, costs, strict=True) if cost] or floors[:1]
    if expected is None:
        with pytest.raises(Infeasible) as failure:
            minimize(costs, [], start, violated, [fmpq(0)] * 3)
        *left, right = combined(failure.value.weights)
        assert left == [0, 0, 0] and right > 0 and all(weight > 0 for _, weight in failure.value.weights)
    else:
        point, weights = minimize(costs, [], start, violated, [fmpq(0)] * 3)
        least = sum(map(fmpq.__mul__, point, costs))
        assert Fraction(str(least)) == -expected and violated(point) is None
        assert combined(weights) == [*costs, least] and all(weight > 0 for _, weight in weights)
