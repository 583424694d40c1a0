"""Bounds on ψ where no proof can be had: the recursions of Goovaerts and De Vylder, in floats."""

import math
from functools import partial

import numpy as np

from symruin._errors import PrecisionError
from symruin._limits import GRID_POINTS, require_within
from symruin.formula._arrays import is_elementary, tabulate
from symruin.formula._evaluation import Evaluator, approximate
from symruin.formula._symbols import u
from symruin.numerics._convex import ConvexEnclosure
from symruin.numerics._floats import EPSILON, Floats
from symruin.numerics._renewal import bracket
from symruin.ruin._bounds import Pair
from symruin.ruin.classical._setting import Setting


def estimated_bounds(setting: Setting, reserve: float, tolerance: float) -> Pair:
    """Step functions above and below the stop-loss transform, whose radii may be estimates. The gap falls like 1/n."""
    if not setting.has_profit:
        return 1.0, 1.0
    start = approximate(setting.at_zero)
    if reserve == 0:
        return start * (1 - 4 * EPSILON), min(start * (1 + 4 * EPSILON), 1.0)
    rate, expr = Floats.of_ball(Evaluator(setting.rate).ball({}, 64)), setting.claims._stop_loss(u)
    jumps = min(1 / (1 - start + EPSILON), 4 + 4 * reserve * rate.mid / start)
    accuracy = tolerance / (32 * jumps * rate.mid)
    direct = partial(tabulate, Evaluator(expr), u, tolerance=accuracy / 32)
    stop_loss = direct if is_elementary(expr) else ConvexEnclosure(direct, reserve, accuracy)
    steps, gap = 256, math.inf
    while True:
        tail = rate * stop_loss(np.linspace(0, reserve, steps + 1))
        # The grid points are rounded too. The tail is convex, so u times its slope is at most its value at zero.
        lower, upper = bracket(Floats(tail.mid, tail.radius + 8 * EPSILON))
        if upper - lower <= tolerance:
            return lower, upper
        if gap < upper - lower < 1e-4:
            raise PrecisionError(f"rounding keeps the bounds {gap:.1e} apart; use ruin_probability().evaluate instead")
        gap = upper - lower
        # Once the grid resolves the claims, the gap falls like 1/steps.
        needed = 1.05 * steps * gap / tolerance
        resolved = tail.mid[1] > 0.9 * tail.mid[0]
        if resolved or steps >= GRID_POINTS // 2:
            remedy = "raise the tolerance, or use ruin_probability().evaluate"
            require_within("the number of grid points for this tolerance", needed, GRID_POINTS, remedy)
        steps = math.ceil(needed if resolved else min(needed, 8 * steps, GRID_POINTS // 2 + steps // 2))
