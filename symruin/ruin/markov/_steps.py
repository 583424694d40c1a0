"""A finite horizon for claims on points, whose corners stall a double inversion, but not a grid."""

import math
from functools import lru_cache, partial
from typing import Any

import numpy as np
import sympy as sp
from flint import arb

from symruin.distributions._law import Law
from symruin.formula._evaluation import approximate
from symruin.formula._numbers import exact
from symruin.formula._printing import Latex, Text
from symruin.formula._scope import Scope
from symruin.formula._symbols import u
from symruin.formula.nodes._node import Node
from symruin.numerics._balls import Ball, inexact, real_part
from symruin.numerics._characteristics import Lane, Travel, jumps_of, over_lanes
from symruin.numerics._floats import Array
from symruin.ruin.markov._environment import Environment, Vector

_LEAST_TOLERANCE = 1e-11


class SteppedHorizon(Node):
    """ψ(u, horizon), weighted by the law of the first state, from the backward equations on extrapolated grids.

    Each state is held as its premium, its row of the generator, its intensity times the claims' survival function,
    and the span or else the sizes of its claims. None of these may hold a parameter.
    """

    _shortcut = True

    def __new__(cls, environment: Environment, weights: Vector, horizon: sp.Expr) -> Any:
        size = sp.Dummy("x", positive=True)

        def claims(intensity: sp.Expr, law: Law) -> tuple[Any, ...]:
            if intensity == 0:
                return 0, 0, ()
            span = 0 if law._is_atomic or law._lattice is None else law._lattice[0]
            return intensity * law._survival(size), span, () if span else tuple(a for a in law._measure.atoms if a != 0)

        parts = environment.premiums, environment.generator, environment.intensities, environment.claims
        states = [(premium, row, *claims(intensity, law)) for premium, row, intensity, law in zip(*parts, strict=True)]
        return cls._make(size, sp.Tuple(*states), sp.Tuple(*weights), u, horizon)

    def _ball(self, scope: Scope) -> Ball:
        point, time = (float(inexact(real_part(scope(argument)))) for argument in self.args[3:])
        if not (0 <= point < math.inf and 0 < time < math.inf):
            return arb("nan")
        scope.ledger.note("extrapolated grids along the characteristics", proved=False)
        tolerance, found = max(2.0 ** (8 - min(scope.goal, 100)), _LEAST_TOLERANCE), _found(self, point, time)
        if not found or found[1] > tolerance * found[0] and found[1] <= found[2] * found[0]:  # it had stopped early
            lanes, weights = self._lanes(point, time), np.array([approximate(w) for w in self.args[2]])
            tick = partial(scope.ledger.tick, always=True)
            found[:] = (
                *(over_lanes(lanes, weights, point, time, tolerance, tick) if lanes else (0, math.inf)),
                tolerance,
            )
        return arb(*found[:2]) if found[1] < found[0] else arb("nan")

    def _lanes(self, point: float, time: float) -> list[Lane]:
        """Empty where the claims have too many sizes."""
        lanes, rise = [], time * max(approximate(state[0]) for state in self.args[1])
        for own, (premium, row, tail, span, sizes) in enumerate(self.args[1]):
            speed, kinks = approximate(premium), [approximate(size) for size in sizes]
            jumps = jumps_of(partial(self._heights, tail), kinks, approximate(span), point + 2 * rise)
            if jumps is None:
                return []
            beyond, falls, rates = jumps
            others = [state for state, rate in enumerate(row) if state != own and rate != 0]
            lanes.append(
                Lane(
                    Travel(partial(np.full_like, fill_value=speed), (), rise, point, rise / speed),
                    beyond,
                    np.append(falls, np.zeros(len(others))),
                    np.append(rates, [approximate(row[state]) for state in others]),
                    np.array([own] * len(falls) + others),
                )
            )
        return lanes

    def _heights(self, tail: sp.Expr, points: Array) -> Array:
        return np.array([approximate(tail.xreplace({self.variable: exact(at, "a size")})) for at in points])

    def _print_latex(self, printer: Latex | Text) -> str:
        return str(printer._print(printer.name(self.args[1:3], "psi")(*self.args[3:])))

    _print_text = _print_latex


@lru_cache(maxsize=64)
def _found(node: SteppedHorizon, point: float, time: float) -> list[float]:
    """The place for a value, its error and the tolerance aimed at, so that a higher precision need not solve again."""
    return []
