"""Results from the ladder heights: the recursions of Goovaerts and De Vylder, and simulation without a horizon."""

import numpy as np
import sympy as sp

from symruin.formula._arrays import tabulate
from symruin.formula._derivation import Step
from symruin.formula._display import Equation, Label
from symruin.formula._evaluation import Evaluator, approximate
from symruin.formula._formula import Formula
from symruin.formula._symbols import u, z
from symruin.formula.nodes._series import SeriesCoefficient
from symruin.numerics._floats import EPSILON
from symruin.numerics._sampling import TailTable
from symruin.ruin._simulation import require_affordable
from symruin.ruin.classical._setting import Setting

RECURSION_STEPS = 5000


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
