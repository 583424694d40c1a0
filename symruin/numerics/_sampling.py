"""Random draws from a law that is known only by its falling tail."""

from collections.abc import Callable

import numpy as np

from symruin.numerics._floats import Array

TOLERANCE = 1e-6


class TailTable:
    """A falling function on [low, high], tabulated until straight lines follow it to within `TOLERANCE`."""

    def __init__(self, tail: Callable[[Array], Array], low: float, high: float) -> None:
        points = np.linspace(low, high, 65)
        values = tail(points)
        rough = np.ones(len(points) - 1, bool)
        for _ in range(80):
            cells = np.flatnonzero(rough)
            if not len(cells):
                break
            middles = (points[cells] + points[cells + 1]) / 2
            found = tail(middles)
            rough[cells] = np.abs(found - (values[cells] + values[cells + 1]) / 2) > TOLERANCE
            rough[cells] |= values[cells] - values[cells + 1] > 1 / 64
            rough[cells] &= (points[cells] < middles) & (middles < points[cells + 1])
            points, values = np.insert(points, cells + 1, middles), np.insert(values, cells + 1, found)
            rough = np.insert(rough, cells + 1, rough[cells])
        self._points, self._values = points[::-1], np.minimum.accumulate(values)[::-1]

    def inverse(self, levels: Array, beyond: float) -> Array:
        """The points where the function falls to `levels`; `beyond` for a level that it does not reach."""
        return np.interp(levels, self._values, self._points, left=beyond)
