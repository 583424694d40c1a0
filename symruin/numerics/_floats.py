"""Arrays of floats that carry a running bound on their error.

The bounds take NumPy's elementary functions to be right to a few units in the last place. An entry that overflows
or is otherwise lost gets a radius that is not finite, and the caller then turns to ball arithmetic.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from flint import acb

from symruin.numerics._balls import Ball, inexact

EPSILON = 2.0**-53
_LIBRARY = 8 * EPSILON
_UNDERFLOW = 1e-320

Array = Any


@dataclass(frozen=True)
class Floats:
    """Each true value lies within `radius` of `mid`."""

    mid: Array
    radius: Array

    @classmethod
    def typed(cls, values: Array) -> "Floats":
        """Floats that stand for the decimals which they print as."""
        whole = (values == np.round(values)) & (np.abs(values) < 2.0**53)
        return cls(values, np.where(whole, 0.0, EPSILON * np.abs(values) + _UNDERFLOW))

    @classmethod
    def of_ball(cls, value: Ball) -> "Floats":
        ball = inexact(value)
        if ball.is_zero():
            return cls(np.float64(0), np.float64(0))
        mid = np.complex128(complex(ball.mid())) if isinstance(ball, acb) else np.float64(float(ball.mid()))
        whole = ball.is_exact() and mid == np.round(mid) and abs(mid) < 2.0**53
        return cls(mid, np.float64(0 if whole else 1.01 * float(ball.rad()) + EPSILON * abs(mid) + _UNDERFLOW))

    @classmethod
    def of_balls(cls, values: list[Ball]) -> "Floats":
        entries = [cls.of_ball(value) for value in values]
        return cls(np.array([entry.mid for entry in entries]), np.array([entry.radius for entry in entries]))

    def __add__(self, other: "Floats") -> "Floats":
        mid = self.mid + other.mid
        return Floats(mid, self.radius + other.radius + EPSILON * np.abs(mid))

    def __neg__(self) -> "Floats":
        return Floats(-self.mid, self.radius)

    def __sub__(self, other: "Floats") -> "Floats":
        return self + -other

    def __mul__(self, other: "Floats") -> "Floats":
        mid, mine, theirs = self.mid * other.mid, np.abs(self.mid), np.abs(other.mid)
        carried = mine * other.radius + self.radius * (theirs + other.radius)
        return Floats(mid, carried + 3 * EPSILON * mine * theirs + _UNDERFLOW)

    def __pow__(self, other: "Floats") -> "Floats":
        return (self.log() * other).exp()

    @property
    def real(self) -> "Floats":
        return Floats(np.real(self.mid), self.radius)

    def integer_power(self, exponent: int) -> "Floats":
        size = np.abs(self.mid)
        mid = self.mid ** float(exponent)
        edge = size + self.radius if exponent > 0 else np.maximum(size - self.radius, 0)
        carried = abs(exponent) * edge ** float(exponent - 1) * self.radius
        rounding = _LIBRARY * (abs(exponent) if np.iscomplexobj(mid) else 1)
        return Floats(mid, carried + rounding * np.abs(mid) + _UNDERFLOW)

    def exp(self) -> "Floats":
        mid = np.exp(self.mid)
        return Floats(mid, (np.abs(mid) + _UNDERFLOW) * (np.expm1(self.radius) + _LIBRARY) + _UNDERFLOW)

    def log(self) -> "Floats":
        mid = np.log(self.mid)
        near_cut = (np.real(self.mid) <= self.radius) & (np.abs(np.imag(self.mid)) <= self.radius)
        carried = -np.log1p(-self.radius / np.abs(self.mid)) + _LIBRARY * np.iscomplexobj(mid)
        return Floats(mid, np.where(near_cut, np.inf, carried + _LIBRARY * np.abs(mid)))

    def lipschitz(self, function: Callable[[Array], Array]) -> "Floats":
        """Apply a function whose slope on the real line is at most one, such as the sine."""
        if np.iscomplexobj(self.mid):
            return Floats(self.mid, np.inf + self.radius)
        mid = function(self.mid)
        return Floats(mid, self.radius + _LIBRARY * np.abs(mid))

    def erfc(self) -> "Floats":
        """SciPy's relative error reaches 6e-14 in the far tail. The slope over the value is at most 2 + 2 max(x, 0)."""
        from scipy.special import erfc  # slow to import

        if np.iscomplexobj(self.mid):
            return Floats(self.mid, np.inf + self.radius)
        mid = erfc(self.mid)
        carried = np.expm1((2 + 2 * np.maximum(self.mid + self.radius, 0)) * self.radius)
        return Floats(mid, mid * (carried + 2e-13) + 1e-307)

    def floor(self) -> "Floats":
        decided = np.floor(self.mid - 2 * self.radius) == np.floor(self.mid + 2 * self.radius)
        return Floats(np.floor(self.mid), np.where(decided, 0.0, np.inf))

    def maximum(self, other: "Floats") -> "Floats":
        apart = np.abs(self.mid - other.mid) > self.radius + other.radius
        of_larger = np.where(self.mid > other.mid, self.radius, other.radius)
        return Floats(np.maximum(self.mid, other.mid), np.where(apart, of_larger, self.radius + other.radius))

    def has_digits(self, digits: float) -> Array:
        """Where the relative error is below 10**-digits, or the value is certain to underflow."""
        size = np.abs(self.mid)
        return np.isfinite(size) & ((self.radius <= 10.0**-digits * size) | (size + self.radius < 1e-307))
