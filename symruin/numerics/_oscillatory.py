"""Fourier integrals of slowly falling functions, by the double exponential rule of Ooura and Mori."""

import itertools
import math
from collections.abc import Callable

from flint import acb, arb, fmpq

from symruin._errors import PrecisionError
from symruin.numerics._balls import Ball, Estimate, log2, magnitude
from symruin.numerics._quadrature import Rule, beyond

_FINEST = 6000


def fourier_integral(function: Callable[[Ball], Ball], time: fmpq, scale: float, height: float, bits: int) -> Estimate:
    """The real part of the integral of exp(i w time) function(w) over w > 0.

    The function changes on the given `scale` near zero, and may have narrow peaks up to `height`.
    """
    if time == 0:
        return Rule(lambda w: acb(function(w)).real, beyond(0, arb(scale)), bits).integral()
    fineness, found = max(bits // 2, math.ceil(height * abs(float(time)) / 2)), []
    while fineness <= max(_FINEST, 8 * bits):
        value, size = _rule(function, time, fineness, bits)
        found.append(value)
        changes = [magnitude(value.mid() - other.mid()) for other in found[-3:-1]]
        if len(changes) == 2 and max(changes) < size * arb(2) ** -bits + value.rad():
            return Estimate(value, max(changes) + size * arb(2) ** -bits)
        fineness += fineness // 2 + 1
    if len(found) < 4:
        raise PrecisionError("the Fourier integral needs too many terms")
    return Estimate(found[-1], 16 * max(magnitude(found[-1].mid() - other.mid()) for other in found[-4:-1]))


def _rule(function: Callable[[Ball], Ball], time: fmpq, fineness: int, bits: int) -> tuple[arb, arb]:
    """The rule whose nodes approach the zeros of the sine and the cosine, and the size of its terms."""
    step, beta = arb.pi() / fineness, 0.25
    alpha = beta / math.sqrt(1 + fineness * math.log(1 + fineness) / (4 * math.pi))
    total, size = arb(0), arb(0)
    for direction in (1, -1):
        quiet = 0
        for k in itertools.count(0 if direction > 0 else -1, direction):
            t = k * step / 2
            if k:
                fall = (-2 * t + alpha * (-t).expm1() - beta * t.expm1()).exp()
                slope = 2 + alpha * (-t).exp() + beta * t.exp()
                node, weight = t / (1 - fall), (1 - fall - t * slope * fall) / (1 - fall) ** 2
            else:
                rise = 2 + arb(alpha) + beta
                node, weight = 1 / rise, fmpq(1, 2) + (arb(alpha) - beta) / (2 * rise**2)
            angle = fineness * node
            value = acb(function(angle / abs(time)))
            wave = value.real * angle.cos() if k % 2 else value.imag * angle.sin() * (-1 if time > 0 else 1)
            total, size = total + wave * weight, size + magnitude(wave * weight)
            small = log2((wave * weight).mid()) < log2(size) - bits - 16
            quiet = quiet + 1 if small and log2(node if k < 0 else node - t) < -bits - 16 else 0
            if quiet >= 4 or abs(t) > 14 or not total.is_finite():
                break
    return total * arb.pi() / abs(time), size * arb.pi() / abs(time)
