"""The defective renewal equation y(u) = g(u) - integral of y(u - x) dg(x) over [0, u], on a grid of floats.

The function g falls from g(0) < 1 and stays nonnegative. The solution rises with g at every point.
"""

import numpy as np

from symruin.numerics._floats import EPSILON, Array, Floats
from symruin.numerics._series import multiplication_error, multiply, solve_recursion


def bracket(tail: Floats) -> tuple[float, float]:
    """Lower and upper bounds on y(u), from g at equal steps from 0 to u, with all rounding accounted for.

    The step functions just below and just above g give lattice equations whose solutions enclose y. Each computed
    solution is put back into its equation, a contraction, so its residual bounds its distance from the true one.
    """
    slack = tail.radius * (1 + 1e-9) + 4 * EPSILON * tail.mid
    above = np.minimum.accumulate(tail.mid + slack)
    below = np.maximum.accumulate(np.maximum(tail.mid - slack, 0)[::-1])[::-1]
    if not above[0] < 1:
        return 0.0, 1.0
    # Rounding each jump down to the grid gives P(sum > u - step), which is at most y(u) for a continuous g.
    lower, lower_error = _lattice_tail(below[0], below[1:])
    upper, upper_error = _lattice_tail(above[0], above)
    return max(lower - lower_error, 0.0), min(upper + upper_error, 1.0)


def _lattice_tail(mass: float, tail: Array) -> tuple[float, float]:
    weights = -np.diff(tail, prepend=mass)
    solution = solve_recursion(tail, weights)
    residual = np.max(np.abs(tail + multiply(weights, solution, len(tail)) - solution))
    # An error comes back once for each jump that stays inside the grid. Wald's identity bounds their mean number.
    jumps = min(1 / (1 - mass), 2.01 * len(tail) / np.sum(tail + (1 - mass)))
    return float(solution[-1]), float((residual + multiplication_error(weights, solution) + 8 * EPSILON) * jumps)


def extrapolate(tail: Floats) -> tuple[float, float]:
    """y(u) and an error estimate, from g at 2**k equal steps: second-order grids with Richardson's correction.

    A kink of g between grid points makes the error irregular, so the estimate takes no credit for the correction.
    """
    values = [_second_order(tail.mid[::stride]) for stride in (1, 2, 4, 8)]
    change = max(abs(step) / 4**k for k, step in enumerate(np.diff(values)))
    noise = 4 * np.max(tail.radius) + 8 * EPSILON * np.sqrt(len(tail.mid))
    return (4 * values[0] - values[1]) / 3, float(4 * change + noise / (1 - tail.mid[0]))


def _second_order(tail: Array) -> float:
    """Take y as linear on each double step, and g at the middle of the step as its mean there."""
    nodes, means = tail[::2], np.append(tail[1::2], tail[-1])
    forcing = nodes - nodes[0] * (nodes - means)
    return float(solve_recursion(forcing, -np.diff(means, prepend=nodes[0]))[-1])
