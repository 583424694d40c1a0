"""Results that follow from the ladder heights: two-sided bounds on ψ, and its simulation without a horizon."""

import math

import numpy as np
import sympy as sp

from symruin._errors import PrecisionError
from symruin._limits import GRID_POINTS, require_within
from symruin.distributions._enclosure import stop_loss_on_grids
from symruin.formula._arrays import tabulate
from symruin.formula._derivation import Step
from symruin.formula._display import Equation, Label
from symruin.formula._evaluation import Evaluator, approximate
from symruin.formula._formula import Formula
from symruin.formula._symbols import u, z
from symruin.formula.nodes._series import SeriesCoefficient
from symruin.numerics._floats import EPSILON, Floats
from symruin.numerics._renewal import bracket
from symruin.numerics._sampling import TailTable
from symruin.ruin._simulation import require_affordable
from symruin.ruin.classical._setting import Setting

RECURSION_STEPS = 5000


def ruin_bounds(setting: Setting, reserve: float, tolerance: float) -> tuple[float, float]:
    if not setting.has_profit:
        return 1.0, 1.0
    start = approximate(setting.at_zero)
    if reserve == 0:
        return start * (1 - 4 * EPSILON), min(start * (1 + 4 * EPSILON), 1.0)
    rate = Floats.of_ball(Evaluator(setting.rate).ball({}, 64))
    jumps = min(1 / (1 - start + EPSILON), 4 + 4 * reserve * rate.mid / start)
    stop_loss = stop_loss_on_grids(setting.claims, reserve, tolerance / (32 * jumps * rate.mid))
    steps, gap = 256, math.inf
    while True:
        tail = rate * stop_loss(steps)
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


def recursion(setting: Setting, kind: str, steps: int) -> Formula:
    """A linear recursion, as the coefficient of its generating function. h is the claims' stop-loss transform."""
    name = Label(rf"\psi_{{{'u' if kind == 'upper' else 'l'}}}^{{({steps})}}", f"psi_{kind}", u)
    derivation = setting.opening("Bounds of Goovaerts and De Vylder")
    if not setting.has_profit:
        return Formula(1, [u], name=name, derivation=derivation)
    j = sp.Dummy("j", integer=True, nonnegative=True)
    h = Label("h", "h", j)
    before, here, after = h(j - 1), h, h(j + 1)
    if kind == "upper":
        first, forcing, weights = 0, here, sp.Sum((before - here) * z**j, (j, 1, steps))
    else:
        first, forcing = 1, here if kind == "lower" else after + setting.at_zero * (here - after)
        weights = sp.Sum((here - after) * z**j, (j, 0, steps))
    generating = setting.rate * sp.Sum(forcing * z**j, (j, first, steps)) / (1 - setting.rate * weights)
    shown, where = SeriesCoefficient(generating, z, steps), {h: setting.claims._stop_loss(j * u / steps)}
    step = Step(
        "Replace the stop-loss transform by the step function just {side} it, on {steps} equal steps up to {u}. The"
        " renewal equation becomes a linear recursion, which its generating function solves:",
        Equation(name, shown),
        Equation(h, where[h]),
        side="above" if kind == "upper" else "below",
        steps=steps,
        u=u,
    )
    return Formula(shown, [u], name=name, where=where, derivation=derivation.then(step), conditions=setting.conditions)


def count_ultimate_ruins(setting: Setting, generator: np.random.Generator, paths: int, reserve: float) -> int:
    """Add up each path's falls below its last low, which end after a geometric number. No horizon is cut off."""
    if not setting.has_profit:
        return paths
    start = approximate(setting.at_zero)
    if reserve == 0:
        return int(generator.binomial(paths, start))
    require_affordable(paths, min(1 / (1 - start + EPSILON), 1 + 2 * reserve / approximate(setting.mean)))
    evaluator = Evaluator(setting.ladder_tail)
    falls = TailTable(lambda points: tabulate(evaluator, u, points, 1e-9).mid, 0.0, reserve)
    depth, ruined = np.zeros(paths), 0
    while len(depth):
        levels = generator.random(len(depth))
        depth = depth[levels < start] + falls.inverse(levels[levels < start], beyond=np.inf)
        ruined += int(np.count_nonzero(depth > reserve))
        depth = depth[depth <= reserve]
    return ruined
