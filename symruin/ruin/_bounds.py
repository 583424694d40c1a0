"""What `ruin_bounds` returns, and how a grid is refined until the bounds are close enough."""

import math
import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np

from symruin._errors import PrecisionError, PrecisionWarning
from symruin._limits import PROVED_STEPS, require_within
from symruin.numerics._balls import Ball, inexact

Pair = tuple[float, float]

_LARGEST_FACTOR = 12
_RESOLVED = 1 << 13


class Bounds(tuple[Any, Any]):
    """The pair (lower, upper). `proved` tells whether it is a theorem, rounding included."""

    proved: bool

    @classmethod
    def of(cls, pairs: Sequence[Pair], shape: tuple[int, ...], doubt: str | None = None) -> "Bounds":
        """Floats for no `shape`, and else arrays. `doubt` says why there is no proof, and is given as a warning."""
        table = np.array(pairs, dtype=float).reshape(*shape, 2)
        bounds = cls((table[..., 0], table[..., 1]) if shape else table.tolist())
        bounds.proved = doubt is None
        if doubt is not None:
            warnings.warn(f"these bounds rest on estimated errors: {doubt}", PrecisionWarning, stacklevel=3)
        return bounds


def outwards(lower: Ball, upper: Ball) -> Pair:
    """Floats within [0, 1] below the first ball and above the second."""
    low, high = inexact(lower).lower(), inexact(upper).upper()
    if not (low.is_finite() and high.is_finite()):
        return 0.0, 1.0
    below, above = float(low), float(high)
    below = below if below <= low else math.nextafter(below, -1)
    above = above if above >= high else math.nextafter(above, 2)
    return min(max(below, 0.0), 1.0), min(max(above, 0.0), 1.0)


class Refinement:
    """The number of steps to try next. The gap falls like its square at best, and like the number itself at worst."""

    def __init__(self, steps: int, tolerance: float, limit: int = PROVED_STEPS) -> None:
        self.steps, self.stalls, self._tolerance, self._limit = steps, 0, tolerance, limit
        self.wanted = float(steps)
        self._last: tuple[int, float] | None = None

    def is_slow(self, lower: float, upper: float) -> bool:
        """Whether the last refinement gained less than any grid should."""
        return upper - lower < 0.1 and self._order(lower, upper) < 0.7

    def _order(self, lower: float, upper: float) -> float:
        if self._last is None:
            return 2.0
        return math.log(self._last[1] / (upper - lower)) / math.log(self.steps / self._last[0])

    def after(self, lower: float, upper: float) -> None:
        """Take note of bounds that are too far apart, and refuse at once what no grid within the limit can give."""
        gap, order = upper - lower, self._order(lower, upper)
        resolved = gap < lower / 10 and gap < (1 - lower) / 2
        if order < 0.25 and resolved:
            self.stalls += 1
            if self.stalls > 2:
                raise PrecisionError(f"the proved bounds come no closer than {gap:.1e}; raise the tolerance")
        least = self.steps * math.sqrt(gap / self._tolerance)
        # On a grid that is still too coarse, the logarithm of a light tail's upper bound grows with the steps.
        hopeless = self.steps >= _RESOLVED and upper ** (self._limit / self.steps) > self._tolerance
        if resolved and order >= 0.25 or hopeless or self.steps >= self._limit:
            remedy = "raise the tolerance, or use ruin_probability().evaluate"
            require_within("the number of steps for this tolerance", max(least, self.steps + 1), self._limit, remedy)
        factor = (1.04 if self.steps < 2000 else 1.15) * (gap / self._tolerance) ** (1 / min(max(order, 1), 2))
        self._last, self.wanted = (self.steps, gap), self.steps * factor
        self.steps = min(math.ceil(self.steps * min(max(factor, 1.2), _LARGEST_FACTOR)), self._limit)
