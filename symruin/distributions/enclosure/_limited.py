"""What an enclosure of a law is, and the two functions with which each kind of law registers its own."""

from collections.abc import Callable, Iterable
from functools import reduce, singledispatch
from typing import NamedTuple

import sympy as sp
from flint import fmpq

from symruin.distributions._law import Law
from symruin.formula._scope import Scope
from symruin.numerics._balls import Ball, midpoint, real_part, widen


class Grid(NamedTuple):
    """How sharp an enclosure is to be: `scope.goal` bits of its range, or else about the square of 1 / `cells`."""

    scope: Scope
    cells: int

    def number(self, expr: sp.Expr) -> Ball:
        return real_part(self.scope(expr))

    @property
    def negligible(self) -> fmpq:
        """The share of the range at which a series or a tail may be cut off."""
        return fmpq(1, 16 * self.cells**2)


class Limited(NamedTuple):
    """A ball around E min(X, x) at each rational x of a range. The function is concave, with slopes from 1 to 0.

    A grid is sharper if it has corners at the point masses. They lie on multiples of `span`, unless that is zero.
    """

    at: Callable[[fmpq], Ball]
    span: fmpq = fmpq(0)

    def __call__(self, point: Ball) -> Ball:
        return self.at(point) if isinstance(point, fmpq) else widen(self.at(midpoint(point)), point.rad())

    def shifted(self, amount: Ball) -> "Limited":
        """The enclosure of X + `amount`."""
        span = rational_span([self.span, amount]) if self.span else self.span
        return Limited(lambda point: amount + self(point - amount), span)


@singledispatch
def limited_mean(law: Law, start: fmpq, end: fmpq, grid: Grid) -> Limited:
    """The enclosure from `start` to `end`. Where there is no proof, this or its values raise `NoProofError`."""
    raise NotImplementedError


@singledispatch
def mean(law: Law, grid: Grid) -> Ball:
    """The mean, which must be finite."""
    return grid.number(law._mean)


def rational_span(values: Iterable[Ball]) -> fmpq:
    """The greatest common divisor of those values that are rational."""
    return reduce(fmpq.gcd, (value for value in values if isinstance(value, fmpq)), fmpq(0))
