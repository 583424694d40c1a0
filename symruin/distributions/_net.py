"""A claim net of a deductible, a limit and a quota share."""

from functools import cached_property
from typing import Any

import numpy as np
import sympy as sp

from symruin.distributions._law import Law
from symruin.distributions._measure import Measure, merge_atoms
from symruin.distributions._stats import as_law
from symruin.formula._evaluation import approximate, decide
from symruin.formula._functions import Largest, Smallest
from symruin.formula._symbols import x
from symruin.formula._transforms import Piece
from symruin.numerics._floats import Array


class Net(Law):
    """What is paid on a loss X: share * min(max(X - deductible, 0), limit).

    A loss below the deductible counts as a claim of zero, so the claim intensity stays that of the losses. The limit
    applies after the deductible, and `share` is the part that is kept.
    """

    loss: Law
    deductible: sp.Expr
    limit: sp.Expr
    share: sp.Expr

    def __init__(self, loss: Law, *, deductible: Any = None, limit: Any = None, share: Any = None) -> None:
        terms = {
            "deductible": None if deductible is None else self._nonnegative("deductible", deductible),
            "limit": None if limit is None else self._positive("limit", limit, infinite=True),
            "share": None if share is None else self._positive("share", share),
        }
        defaults = {"deductible": sp.S.Zero, "limit": sp.oo, "share": sp.S.One}
        self._set(loss=as_law(loss, "Net: loss"), **{k: defaults[k] if v is None else v for k, v in terms.items()})
        self._require(self.share <= 1, "share must be at most 1", self.share)
        self._record(self.loss, **terms)

    @property
    def _top(self) -> sp.Expr:
        """The loss from which the limit applies."""
        return sp.oo if self.limit is sp.oo else self.deductible + self.limit

    @property
    def _only_shared(self) -> bool:
        return self.deductible == 0 and self.limit is sp.oo and self.loss._is_nonnegative

    def _paid(self, loss: sp.Expr) -> sp.Expr:
        if loss is sp.oo and self.limit is sp.oo:
            return sp.oo
        if loss in (sp.oo, -sp.oo):
            return self.share * self.limit if loss is sp.oo else sp.S.Zero
        excess = _larger(loss - self.deductible, sp.S.Zero)
        return self.share * (excess if self.limit is sp.oo else -_larger(-excess, -self.limit))

    @cached_property
    def _measure(self) -> Measure:
        gross = self.loss._measure_up_to(self._top)
        atoms = [(self._paid(value), mass) for value, mass in gross.atoms.items()]
        pieces = []
        if gross.pieces:
            points, smooth_mass = Measure(gross.atoms), 1 - sp.Add(*gross.atoms.values())

            def smooth_beyond(level: sp.Expr) -> sp.Expr:
                return self.loss._survival(level) - points.tail(level, 0)

            atoms.append((sp.S.Zero, smooth_mass - smooth_beyond(self.deductible)))
            if self.limit is not sp.oo:
                atoms.append((self.share * self.limit, smooth_beyond(self._top)))
            for piece in gross.pieces:
                low, high = self._paid(piece.low), self._paid(piece.high)
                if low != high:
                    function = piece.function.xreplace({x: self.deductible + x / self.share}) / self.share
                    pieces.append(Piece(function, low, high))
        return Measure(merge_atoms(atoms), tuple(pieces))

    @property
    def _support(self) -> tuple[sp.Expr, sp.Expr]:
        low, high = self.loss._support
        return self._paid(low), self._paid(high)

    @property
    def _is_atomic(self) -> bool:
        return self.loss._is_atomic or not self._only_shared and not self._measure.pieces

    @property
    def _is_completely_monotone(self) -> bool:
        return self.limit is sp.oo and self.loss._is_completely_monotone

    @property
    def _decay(self) -> sp.Expr | None:
        decay = self.loss._decay if self.limit is sp.oo else sp.oo
        return decay if decay is None or decay is sp.oo else decay / self.share

    @property
    def _tail_index(self) -> sp.Expr:
        return self.loss._tail_index if self.limit is sp.oo and self.loss._support[1] is sp.oo else sp.oo

    @property
    def _resonance(self) -> tuple[sp.Expr, sp.Expr]:
        if self._is_atomic:
            return super()._resonance
        sharpness, clearance = (rate if rate is sp.oo else rate / self.share for rate in self.loss._resonance)
        if self.limit is sp.oo:
            return sharpness, clearance
        # The mass at the limit ripples like a lattice, but only on the limit's own scale.
        ripple = Smallest.of([4 / self._mean, 500 / (self.share * self.limit)])
        return Largest.of([sharpness, ripple]), 1 / (self.share * self.limit)

    def _transform(self, point: sp.Expr) -> sp.Expr:
        return self.loss._transform(self.share * point) if self._only_shared else super()._transform(point)

    def _survival(self, point: sp.Expr) -> sp.Expr:
        if self._is_atomic:
            return super()._survival(point)
        inside = self.loss._survival(self.deductible + point / self.share)
        return sp.Piecewise((1, point < 0), (inside, point < self._paid(sp.oo)), (0, True))

    def _stop_loss(self, point: sp.Expr) -> sp.Expr:
        if self._is_atomic or self.loss._has_moment(1) is False:
            return super()._stop_loss(point)
        inside = self._layer(self.deductible + point / self.share)
        return sp.Piecewise((self._mean - point, point < 0), (inside, point < self._paid(sp.oo)), (0, True))

    def _layer(self, start: sp.Expr) -> sp.Expr:
        return self.share * (
            self.loss._stop_loss(start) - (0 if self.limit is sp.oo else self.loss._stop_loss(self._top))
        )

    def _moment(self, order: int) -> sp.Expr:
        if self._only_shared:
            return self.share**order * self.loss._moment(order)
        if order == 1 and not self._is_atomic and self.loss._has_moment(1) is not False:
            return self._layer(self.deductible)
        return super()._moment(order)

    def _sample(self, generator: np.random.Generator, size: int) -> Array:
        excess = self.loss._sample(generator, size) - approximate(self.deductible)
        return approximate(self.share) * np.clip(excess, 0, None if self.limit is sp.oo else approximate(self.limit))


def _larger(first: sp.Expr, second: sp.Expr) -> sp.Expr:
    if first.is_Rational and second.is_Rational:
        return max(first, second)
    verdict = decide(first >= second)
    return sp.Max(first, second) if verdict is None else first if verdict else second
