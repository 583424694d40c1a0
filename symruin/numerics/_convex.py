"""Bounds on a costly convex function at many points, from its values at few."""

from collections.abc import Callable

import numpy as np

from symruin.numerics._floats import EPSILON, Array, Floats

_ROUNDS = 40


class ConvexEnclosure:
    """A convex falling function on [0, end]. It lies below each chord, and above the lines of the chords beside it."""

    def __init__(self, function: Callable[[Array], Floats], end: float, tolerance: float) -> None:
        self._knots = np.linspace(0, end, 17)
        self._values = function(self._knots)
        for _ in range(_ROUNDS):
            middles = (self._knots[:-1] + self._knots[1:]) / 2
            cells = np.flatnonzero(self(middles).radius > max(tolerance / 2, 16 * np.max(self._values.radius)))
            if not len(cells):
                break
            found, known = function(middles[cells]), self._values
            self._knots = np.insert(self._knots, cells + 1, middles[cells])
            self._values = Floats(
                np.insert(known.mid, cells + 1, found.mid), np.insert(known.radius, cells + 1, found.radius)
            )

    def __call__(self, points: Array) -> Floats:
        knots, widths = self._knots, np.diff(self._knots)
        slack = self._values.radius + 4 * EPSILON * self._values.mid
        low, high = self._values.mid - slack, self._values.mid + slack
        cell = np.clip(np.searchsorted(knots, points, side="right") - 1, 0, len(widths) - 1)
        steepest = np.concatenate([[-np.inf], (low[1:] - high[:-1]) / widths])[cell]
        flattest = np.append(((high[1:] - low[:-1]) / widths)[1:], 0)[cell]
        from_left = low[cell] + np.where(points > knots[cell], steepest, 0) * (points - knots[cell])
        below = np.maximum(from_left, low[cell + 1] - flattest * (knots[cell + 1] - points))
        above = np.interp(points, knots, high)
        return Floats((above + below) / 2, np.abs(above - below) / 2 + 4 * EPSILON * above)
