"""Ball arithmetic: working precision, and the few operations that python-flint lacks.

A `Ball` is an exact `fmpq`, a real `arb` or a complex `acb`. Rationals stay exact as long as they can, so that
floors and case distinctions are decided at the very boundary.
"""

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

import mpmath
from flint import acb, arb, ctx, fmpq, fmpq_series
from mpmath.libmp import from_man_exp

Ball = Any

_EXACT_POWER_BITS = 1 << 16
_context_lock = threading.RLock()


class Estimate(NamedTuple):
    """The result of an inexact method: a ball that holds the rounding error, and the method's own error."""

    value: Ball
    error: Ball

    def ball(self) -> Ball:
        return widen(self.value, self.error)


@contextmanager
def working_precision(bits: int, series_length: int | None = None) -> Iterator[None]:
    """Set flint's precision for a block. The setting is global, so threads take turns."""
    with _context_lock:
        before = ctx.prec, ctx.cap
        try:
            ctx.prec = bits
            if series_length is not None:
                ctx.cap = series_length
            yield
        finally:
            ctx.prec, ctx.cap = before


def inexact(value: Ball) -> Ball:
    """Turn an exact number into an `arb`, and leave anything else as it is."""
    return arb(value) if isinstance(value, fmpq | int) else value


def real_part(value: Ball) -> Ball:
    return value.real if isinstance(value, acb) else value


def midpoint(value: Ball) -> fmpq:
    """The exact midpoint of a ball's real part."""
    if isinstance(value, fmpq):
        return value
    mantissa, exponent = arb(real_part(value)).mid().man_exp()
    return mantissa * fmpq(2) ** int(exponent)


def rational_ends(value: Ball) -> tuple[fmpq, fmpq]:
    """Exact bounds below and above a finite real ball."""
    return (value, value) if isinstance(value, fmpq) else (midpoint(value.lower()), midpoint(value.upper()))


def magnitude(value: Ball) -> arb:
    """An exact upper bound on the absolute value."""
    return inexact(value).abs_upper()


def log2(value: Ball) -> float:
    """About log2 of the upper bound on |value|, for sizes far outside the range of floats."""
    bound = magnitude(value)
    if not bound.is_finite():
        return float("inf")
    if bound.is_zero():
        return float("-inf")
    mantissa, exponent = bound.man_exp()
    return float(max(min(exponent + mantissa.bit_length(), 1 << 1000), -(1 << 1000)))


def accuracy(value: Ball) -> int:
    """The number of correct leading bits; not positive where the ball holds zero or is not finite."""
    ball = inexact(value)
    return int(ball.rel_accuracy_bits()) if ball.is_finite() else -(1 << 62)


def widen(value: Ball, error: Ball) -> Ball:
    """Add `error` to the radius."""
    slack = arb(0, magnitude(error))
    return value + (acb(slack, slack) if isinstance(value, acb) else slack)


def sign(value: Ball) -> int | None:
    """The sign of a real ball, or None where it holds zero and more."""
    if value > 0:
        return 1
    if value < 0:
        return -1
    return 0 if value == 0 else None


def integer_power(base: Ball, exponent: int) -> Ball:
    if isinstance(base, fmpq):
        if base.height_bits() * abs(exponent) <= _EXACT_POWER_BITS or base.height_bits() <= 1:
            return base**exponent
        base = arb(base)
    if exponent == -1:
        return 1 / base
    if isinstance(base, fmpq_series) and exponent < 0:
        return 1 / base**-exponent
    if isinstance(base, arb) and not (base > 0 or base < 0):
        return (acb(base) ** exponent).real  # arb's own power is NaN on a ball around zero
    return base**exponent


def power(base: Ball, exponent: Ball) -> Ball:
    """The principal value of base**exponent."""
    if isinstance(exponent, fmpq) and exponent.q == 1:
        return integer_power(base, int(exponent.p))
    base = inexact(base)
    if isinstance(base, arb) and not base >= 0:
        base = acb(base)
    if isinstance(exponent, fmpq) and exponent == fmpq(1, 2) and hasattr(base, "sqrt"):
        return base.sqrt()
    return base ** inexact(exponent)


def to_mpmath(value: Ball) -> Any:
    """The midpoint of a ball as an `mpf` or `mpc`, unrounded whatever mpmath's precision is."""
    if isinstance(value, acb):
        return mpmath.mp.make_mpc((to_mpmath(value.real)._mpf_, to_mpmath(value.imag)._mpf_))
    middle = value.mid()
    if not middle.is_finite():
        return mpmath.mpf(float(middle))
    mantissa, exponent = middle.man_exp()
    return mpmath.mp.make_mpf(from_man_exp(int(mantissa), int(exponent)))
