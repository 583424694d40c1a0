"""A number with its error."""

from dataclasses import dataclass
from typing import Any

import mpmath
from flint import acb, arb

from symruin.formula._numbers import exact
from symruin.numerics._balls import Ball, accuracy, inexact, to_mpmath, working_precision
from symruin.numerics._decimal import correct_digits


@dataclass(frozen=True, repr=False)
class Value:
    """The true value lies within `radius` of `mid`.

    `proved` is true where that is a theorem, and false where the radius is a conservative estimate. `method` names
    the route taken, and `digits` is the number of digits that were asked for. `str` shows correct digits only.
    """

    mid: Any
    radius: Any
    proved: bool
    method: str
    digits: int

    def __str__(self) -> str:
        if not isinstance(self.mid, mpmath.mpc):
            return correct_digits(ball_of(self), self.digits)
        ball = ball_of(self)
        real, imaginary = (correct_digits(part, self.digits) for part in (ball.real, ball.imag))
        return f"{real} {'-' if imaginary[0] == '-' else '+'} {imaginary.lstrip('-')}j"

    def __repr__(self) -> str:
        return f"<Value {self}, {'proved' if self.proved else 'estimated'}: {self.method}>"

    def __float__(self) -> float:
        return float(self.mid)

    def __complex__(self) -> complex:
        return complex(self.mid)

    def __format__(self, spec: str) -> str:
        return format(float(self), spec) if spec[-1:] in tuple("eEfFgG%") else format(str(self), spec)

    def _mpmath_(self, prec: int, rounding: str) -> Any:
        return self.mid

    def _sympy_(self) -> Any:
        return exact(self.mid, "a value")

    def latex(self) -> str:
        return numeral_latex(str(self))

    def _repr_latex_(self) -> str:
        return f"${self.latex()}$"


def numeral_latex(text: str) -> str:
    """A decimal numeral for math mode, with its exponent as a power of ten."""
    words = {"inf": r"\infty", "-inf": r"-\infty", "[+/-": r"[\pm"}
    parts = []
    for word in text.split():
        core = word.rstrip("]j")
        figures, _, exponent = core.partition("e")
        parts.append(
            words.get(word) or figures + (rf" \cdot 10^{{{int(exponent)}}}" if exponent else "") + word[len(core) :]
        )
    return " ".join(parts).replace("j", r"\,i")


def value_of(ball: Ball, proved: bool, method: str, digits: int) -> Value:
    ball = inexact(ball)
    return Value(to_mpmath(ball), to_mpmath(ball.rad()), proved, method, digits)


def ball_of(value: Value) -> Ball:
    """The value as a flint ball, unrounded."""
    if isinstance(value.mid, mpmath.mpc):
        return acb(arb(value.mid.real, value.radius), arb(value.mid.imag, value.radius))
    return arb(value.mid, value.radius) if mpmath.isfinite(value.mid) else arb(float(value.mid))


def digits_known(value: Value) -> int:
    with working_precision(64):
        return max(int(min(accuracy(ball_of(value)), 1 << 30) * 0.30103), 0)
