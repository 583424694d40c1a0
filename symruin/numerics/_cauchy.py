"""The Wiener–Hopf factor of a function without zeros on the contour, by Cauchy's integral of its logarithm.

The contour is two conjugate rays from a real vertex. Leaning them away from the vertical makes a factor exp(d w)
decay instead of oscillate. Along a ray the trapezoid rule runs in the logarithm of the distance, which copes with a
branch point at the vertex and with slow decay at infinity.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

from flint import acb, acb_mat, arb, fmpq

from symruin.numerics._balls import Ball, Estimate, accuracy, log2, magnitude

Sampler = Callable[[acb, int], Ball]
"""The function at an offset from the vertex, computed with so many extra bits."""

_FIRST_STEP = 0.25
_LEVELS = 7
_FARTHEST = 30_000


class Level(NamedTuple):
    """The nodes that one halving of the step adds, and the logarithm there times the path's derivative."""

    offsets: list[acb]
    weights: acb_mat


class Rays:
    """The integral of -log(function) / (point - w) over 2 π i, for points at distances within `window`.

    The rays leave the vertex at the angle `turn` times π, and `window` holds natural logarithms of distances. A term
    that is analytic left of the contour is subtracted, so that the integrand vanishes at the vertex.
    """

    def __init__(self, function: Sampler, limit: Ball, turn: fmpq, window: tuple[int, int], bits: int, real: bool):
        self.turn, self.window = turn, window
        self._function, self._bits, self._real = function, bits, real
        self._at_vertex, self._scale = -acb(limit).log(), arb(sum(window) // 2).exp().mid()
        self._direction = acb(turn).exp_pi_i()
        self._samples: dict[float, tuple[acb, arb, list[acb]]] = {}
        self._levels: list[Level] = []
        self._ends = self._walk(-1), self._walk(1)

    def subtracted(self, offset: Ball) -> acb:
        return self._at_vertex * self._scale / (self._scale - offset)

    def integral(self, offset: acb, inverses: Callable[[int, Level], acb_mat]) -> Estimate | None:
        """The integral for the point at `offset` from the vertex; None where these rays will not do.

        `inverses` gives a level's row of 1 / (offset - node), which does not depend on the function.
        """
        total, changes, tolerance = acb(0), [arb("inf")] * 2, arb(2) ** -self._bits
        for index in range(_LEVELS):
            level = self._level(index)
            if level is None:
                return None
            added = (inverses(index, level) * level.weights)[0, 0] * (_FIRST_STEP / 2**index)
            if index:
                changes.append(magnitude((added - total / 2).mid()))
            total = total / 2 + added
            if index > 1 and changes[-1] < tolerance + 2 * total.rad():
                break
        if not self._encloses_no_zero():
            return None
        error = changes[-1] if changes[-1] < changes[-2] / 1024 else 4 * max(changes[-2:])
        return Estimate(total / acb(0, 2 * arb.pi()), error + tolerance)

    @property
    def ends(self) -> tuple[float | None, float | None]:
        return self._ends

    def _exponent(self, place: float) -> tuple[arb, arb]:
        low, high = self.window
        below, above = arb(low - place).exp(), arb(place - high).exp()
        return place - below + above, 1 + below + above

    def _sample(self, place: float) -> tuple[acb, arb, list[acb]]:
        """The upper node, the derivative of its logarithm, and the function's values there and at its conjugate."""
        if place not in self._samples:
            exponent, slope = self._exponent(place)
            offset = (exponent.exp() * self._direction).mid()
            upper = self._value(offset)
            self._samples[place] = (
                offset,
                slope,
                [upper, upper.conjugate() if self._real else self._value(offset.conjugate())],
            )
        return self._samples[place]

    def _value(self, offset: acb) -> acb:
        """Near the vertex the function may be a small difference, which takes more bits."""
        closeness = max(log2(self._scale) - log2(offset), 0)
        value = acb("nan")
        for extra in (0, *(64 << max(math.ceil(math.log2(k * closeness / 64 + 0.5)), 0) for k in (1, 2.5))):
            value = acb(self._function(offset, extra))
            if accuracy(value) >= self._bits - 8 or not closeness:
                break
        return value

    def _walk(self, direction: int) -> float | None:
        """The place beyond which the integrand is negligible; None if the function does not tend to its limit."""
        place, quiet = float(self.window[direction > 0]), 0
        while abs(float(self._exponent(place)[0])) < _FARTHEST:
            offset, slope, values = self._sample(place)
            rest = [
                (value.log() + self.subtracted(w))
                for value, w in zip(values, (offset, offset.conjugate()), strict=True)
            ]
            if not all(part.is_finite() for part in rest) or direction > 0 and log2(values[0]) > 64:
                return None
            quiet = quiet + 1 if all(log2(part.abs_lower() * slope) < -self._bits - 4 for part in rest) else 0
            if quiet == 2:
                return place
            place += direction * _FIRST_STEP
        return None

    def _level(self, index: int) -> Level | None:
        first, last = self._ends
        if first is None or last is None:
            return None
        if index == len(self._levels):
            step = _FIRST_STEP / 2**index
            count = round((last - first) / step)
            places = [first + k * step for k in (range(1, count, 2) if index else range(count + 1))]
            samples = list(map(self._sample, places))
            offsets, weights = [], []
            for side, way in enumerate((1, -1)):
                for offset, slope, values in samples:
                    offsets.append(offset.conjugate() if side else offset)
                    weights.append(-way * slope * offsets[-1] * (values[side].log() + self.subtracted(offsets[-1])))
            self._levels.append(Level(offsets, acb_mat(len(weights), 1, weights)))
            self._checked: bool | None = None
        return self._levels[index]

    def _encloses_no_zero(self) -> bool:
        """Whether the function keeps off the negative axis, so that it winds around no zero that the rays passed."""
        if self._checked is None:
            rows = [self._samples[place][2] for place in sorted(self._samples)]
            angles = [[float(value.mid().arg()) for value in row] for row in rows]
            self._checked = all(
                abs(a - b) < 2
                for before, after in zip(angles, angles[1:], strict=False)
                for a, b in zip(before, after, strict=True)
            )
        return self._checked
