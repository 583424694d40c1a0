"""Two-sided bounds on a nonnegative law's stop-loss transform, on grids of equal steps from zero."""

from collections.abc import Callable
from functools import partial

import numpy as np
from flint import acb

from symruin.distributions._arithmetic import summands
from symruin.distributions._law import Law
from symruin.formula._arrays import bounded_floats, is_elementary, tabulate
from symruin.formula._evaluation import Evaluator
from symruin.formula._symbols import s, u
from symruin.formula.nodes._node import is_closed_form
from symruin.formula.nodes._table import Table
from symruin.numerics._convex import ConvexEnclosure
from symruin.numerics._floats import EPSILON, Array, Floats
from symruin.numerics._series import multiplication_error, multiply
from symruin.numerics._smoothing import ROUNDING, shortfall_bounds


def stop_loss_on_grids(law: Law, end: float, tolerance: float) -> Callable[[int], Floats]:
    """From a number of steps up to `end` to the bounds, which are within `tolerance` and a multiple of the step.

    They are rigorous where the stop-loss transform is a closed form, the law is a sum of such laws, or its Laplace
    transform and its mean are closed forms and floats can reach the tolerance. Otherwise they rest on the estimated
    radii of its values.
    """
    expr = law._stop_loss(u)
    if not is_closed_form(expr):
        parts = summands(law)
        separate = [part._stop_loss(u) for part in parts if part._is_nonnegative]
        if len(separate) == len(parts) and all(map(is_closed_form, separate)):
            return partial(_of_sum, [Evaluator(part) for part in separate], end)
        transform = law._transform(s)
        closed = is_closed_form(transform) and is_closed_form(law._mean) and not transform.has(Table)
        if closed and ROUNDING * end < 4 * tolerance:
            return partial(
                _from_transform, Evaluator(transform), Floats.of_ball(Evaluator(law._mean).ball({}, 96)), end
            )
    direct = partial(tabulate, Evaluator(expr), u, tolerance=tolerance / 32)
    at = direct if is_elementary(expr) else ConvexEnclosure(direct, end, tolerance)
    return lambda steps: at(np.linspace(0, end, steps + 1))


def _of_sum(parts: list[Evaluator], end: float, steps: int) -> Floats:
    """Spread one part after another over the grid, keeping its mean, and add it to the rest by FFT.

    Spreading raises the sum's stop-loss transform, and moves no outcome by more than one step.
    """
    step = end / steps
    points = step * np.arange(steps + 2 * len(parts))
    first, *others = (tabulate(part, u, points, 0) for part in parts)
    upper, slack = first.mid, _slack(first)
    for other in others:
        size = len(upper) - 1
        slopes = np.diff(other.mid[: size + 1]) / step
        masses = np.diff(slopes, prepend=-1.0)
        shortfall: Array = upper[:size] - upper[0] + points[:size]  # E max(x - X, 0), which vanishes left of zero
        bending = np.sum(np.abs(np.diff(shortfall, 2, prepend=0))) + 4 * step
        noise = _slack(other) * (1 + 2 * bending / step) + multiplication_error(masses, shortfall)
        upper = multiply(masses, shortfall, size) + upper[0] + other.mid[0] - points[:size]
        slack = 4 * slack + noise + 16 * EPSILON * (end + upper[0])
    above, below = upper[: steps + 1], upper[len(others) : len(others) + steps + 1]
    below = np.maximum(below, upper[0] - points[: steps + 1])
    return _between(below, above, slack)


def _from_transform(evaluator: Evaluator, mean: Floats, end: float, steps: int) -> Floats:
    evaluator.ledger.restart()

    def transform(points: Array) -> Floats:
        values = Floats(np.zeros(len(points), complex), np.full(len(points), np.inf))
        if is_elementary(evaluator.expr):
            found = bounded_floats(evaluator, {s: points})
            values.mid[:], values.radius[:] = found.mid, found.radius
        for goal in (32, 256):
            with evaluator.root.refined(goal) as scope:
                function = scope.function(evaluator.expr, s)
                for k in np.flatnonzero(~(values.radius < 1e-13)):
                    entry = Floats.of_ball(function(acb(points[k].real, points[k].imag)))
                    values.mid[k], values.radius[k] = entry.mid, entry.radius
        return values

    line = mean - Floats.typed(np.linspace(0, end, steps + 1))
    total = line + shortfall_bounds(transform, mean.mid, end, steps)
    slack = mean.radius + 8 * EPSILON * end
    above, below = np.minimum(total.mid + total.radius, mean.mid), np.maximum(total.mid - total.radius, line.mid)
    return _between(below, above, slack)


def _between(below: Array, above: Array, slack: float) -> Floats:
    return Floats((above + below) / 2, np.abs(above - below) / 2 + slack)


def _slack(values: Floats) -> float:
    """The largest error of a convex falling function, with that of rounding its points."""
    return float(np.max(values.radius) + 8 * EPSILON * values.mid[0])
