"""A law rounded up or down to a lattice."""

from functools import cached_property
from typing import Any

import numpy as np
import sympy as sp
from flint import fmpq

from symruin._errors import ModelError
from symruin.aggregate._counts import Geometric
from symruin.distributions._continuous import Gamma
from symruin.distributions._discrete import Discrete
from symruin.distributions._law import Law
from symruin.distributions._measure import Measure, merge_atoms
from symruin.distributions._stats import as_law
from symruin.distributions.enclosure import Grid, Limited, limited_mean, mean
from symruin.distributions.enclosure._rounding import CELL, on_lattice, rounded_tails
from symruin.formula._evaluation import approximate
from symruin.formula._functions import DefiniteIntegral
from symruin.formula._symbols import free, s, z
from symruin.formula.nodes._inverse_laplace import delay_form
from symruin.formula.nodes._power_sum import PowerSum
from symruin.numerics._balls import Ball, inexact, rational_ends
from symruin.numerics._floats import Array

_J = sp.Dummy("j", nonnegative=True)
_LISTED_CELLS = 5000


def rounded(law: Law, span: sp.Expr, up: bool) -> Law:
    """`Rounded`, or a plainer law that equals it."""
    general, high = Rounded(law, span, up=up), law._support[1]
    if law._is_atomic and not law._symbols() and not free(span):
        return Discrete(merge_atoms((general._round(value), mass) for value, mass in law._measure.atoms.items()))
    if isinstance(law, Gamma) and law.shape == 1:
        cells = span * Geometric(1 - sp.exp(-law.rate * span))
        return cells + span if up else cells
    if high is not sp.oo and (last := sp.ceiling(high / span)).is_Integer and last < _LISTED_CELLS:
        tails = [sp.S.One, *(general._exceeds(sp.Integer(j)) for j in range(last + 1))]
        if all(tail.is_Rational for tail in tails):
            return Discrete({j * span: tails[j] - tails[j + 1] for j in range(last + 1)})
    return general


class Rounded(Law):
    """A nonnegative law rounded to the multiples of `span`: `up` to the next one, or else down.

    >>> import symruin as sr
    >>> print(sr.Rounded(sr.Pareto(2, 1), 1, up=True).mean().evaluate(digits=20))
    1.6449340668482264365
    """

    law: Law
    span: sp.Expr
    up: bool

    def __init__(self, law: Law, span: Any, *, up: bool) -> None:
        self._set(law=as_law(law, "Rounded: law"), span=self._positive("span", span), up=bool(up))
        if not isinstance(up, bool | np.bool_ | sp.logic.boolalg.BooleanAtom):
            raise ModelError(f"Rounded: up must be True or False, but is {up!r:.60}")
        if not self.law._is_nonnegative:
            raise ModelError(f"Rounded: the law must not be negative, but {self.law._brief()} can be")
        self._record(self.law, self.span, up=self.up)

    def _round(self, value: sp.Expr) -> sp.Expr:
        return value if value is sp.oo else self.span * (sp.ceiling if self.up else sp.floor)(value / self.span)

    @cached_property
    def _support(self) -> tuple[sp.Expr, sp.Expr]:
        return self._round(self.law._support[0]), self._round(self.law._support[1])

    @property
    def _measure(self) -> Measure:  # type: ignore[override]
        raise ModelError(f"{self._brief()} has too many point masses to list; use its cdf()")

    @property
    def _decay(self) -> sp.Expr | None:
        return self.law._decay

    @property
    def _tail_index(self) -> sp.Expr:
        return self.law._tail_index

    def _exceeds(self, cell: sp.Expr) -> sp.Expr:
        """The probability of more than so many spans."""
        law, point = self.law, self.span * (cell if self.up else cell + 1)
        if self.up:
            return law._survival(point)
        if law._lattice and not law._is_atomic:
            return law._survival((sp.ceiling(point / law._lattice[0]) - 1) * law._lattice[0])
        atoms = Measure({value: mass for value, mass in law._measure.atoms.items() if value != 0})
        return law._survival(point) + atoms.over_atoms(lambda value: sp.Piecewise((1, sp.Eq(value, point)), (0, True)))

    def _series(self, point: sp.Expr, order: int = 1) -> sp.Expr:
        """The sum of ((j + 1)**order - j**order) P(more than j spans) point**j."""
        term, law = sp.expand((_J + 1) ** order - _J**order) * self._exceeds(_J), self.law
        if order == 1:
            rest = law._stop_loss(self.span * (_J if self.up else _J + 1)) / self.span
        else:
            y = sp.Dummy("y", positive=True)
            rest = DefiniteIntegral(term.xreplace({_J: y}), (y, _J, sp.oo))
        kinked = law._lattice or law._support[1] is not sp.oo or delay_form(law._transform(s), s)[1]
        return PowerSum(term, _J, point, rest, sp.oo if kinked else 0)

    def _generating(self, point: sp.Expr) -> sp.Expr:
        return 1 - (1 - point) * self._series(point)

    @cached_property
    def _lattice(self) -> tuple[sp.Expr, sp.Expr]:
        return self.span, self._generating(z)

    def _transform(self, point: sp.Expr) -> sp.Expr:
        return self._generating(sp.exp(-self.span * point))

    def _survival(self, point: sp.Expr) -> sp.Expr:
        return sp.Piecewise((1, point < 0), (self._exceeds(sp.floor(point / self.span)), True))

    def _stop_loss(self, point: sp.Expr) -> sp.Expr:
        cell, j = sp.floor(point / self.span), sp.Dummy("j", integer=True, nonnegative=True)
        passed = self.span * sp.Sum(self._exceeds(j), (j, 0, cell - 1)) + (point - self.span * cell) * self._exceeds(
            cell
        )
        return sp.Piecewise((self._mean - point, point < 0), (self._mean - passed, True))

    def _moment(self, order: int) -> sp.Expr:
        return self.span**order * self._series(sp.S.One, order)

    def _sample(self, generator: np.random.Generator, size: int) -> Array:
        span = approximate(self.span)
        cells = self.law._sample(generator, size) / span
        return span * (np.ceil(cells * (1 - 1e-14)) if self.up else np.floor(cells * (1 + 1e-14)))


@limited_mean.register
def _enclosure(law: Rounded, start: fmpq, end: fmpq, grid: Grid) -> Limited:
    span, reach = grid.number(law.span), max(end, fmpq(0))
    return on_lattice(span, rounded_tails(law._exceeds(CELL), law.law, span, fmpq(int(not law.up)), reach, grid), reach)


@mean.register
def _proved_mean(law: Rounded, grid: Grid) -> Ball:
    """Beyond a far point, the rounded law lies between the law itself and the law moved by one span."""
    span, whole = grid.number(law.span), mean(law.law, grid)
    far = 4 * span
    while True:
        end = rational_ends(far + span)[1]
        gross = limited_mean(law.law, fmpq(0), end, grid)
        moved = inexact(gross(far - span if law.up else far + span))
        if not abs(moved - gross(far)) > whole * grid.negligible or far > 16 * grid.cells * (whole + span):
            return limited_mean(law, fmpq(0), end, grid)(far) + whole - moved.union(gross(far))
        far *= 2
