"""A proved value of ψ for lattice claims at reserves where the exact series would be far too long.

The function y(u) = exp(R u) ψ(u) lies between 0 and 1, and beyond the largest claim each of its values is a weighted
mean of those over the last largest claim. So once y stays close to a constant over one such window, it does for ever.
"""

from functools import partial
from typing import Any

import sympy as sp
from flint import arb, arb_series, ctx, fmpq

from symruin._errors import LimitError
from symruin.formula._printing import Latex, Text
from symruin.formula._scope import Scope
from symruin.formula.nodes._node import Node
from symruin.formula.nodes._series import require_modest_series
from symruin.formula.nodes._table import Table
from symruin.numerics._balls import Ball, Estimate, inexact, log2, magnitude, midpoint, real_part, working_precision


class SettledRuin(Node):
    """ψ(reserve) for claims of `span` times the whole numbers in `table`, at `rate` claims per unit of premium."""

    _binds = ()
    _closed = _shortcut = True

    def __new__(cls, table: Table, span: Any, rate: Any, at_zero: Any, coefficient: Any, reserve: Any) -> "SettledRuin":
        return cls._make(sp.Symbol("k"), table, span, rate, at_zero, coefficient, reserve)

    def _ball(self, scope: Scope) -> Ball:
        _, table, span, _, _, coefficient, reserve = self.args
        cell, window = midpoint(scope(reserve / span)), int(table.values[-1])
        cells = window * (scope.goal // 2 + 20)
        while 2 * cells < cell:
            growth = 1.45 * cells * float(inexact(real_part(scope(coefficient * span))))
            level = scope.settle(partial(self._level, cells=cells), scope.goal + int(growth) + 32)
            if log2(level.rad()) < log2(level) - scope.goal:
                scope.ledger.note("Cramér's formula with a proved remainder", proved=True)
                return level * scope(sp.exp(-coefficient * reserve))
            cells *= 2
        raise LimitError("the reserve is too small for the ruin probability to have settled")

    def _level(self, scope: Scope, cells: int) -> Estimate:
        """y after so many cells, and how far it can still move."""
        require_modest_series(cells)
        scope.ledger.tick(always=True)
        table, (span, rate, at_zero, decay) = self.args[1], (inexact(real_part(scope(a))) for a in self.args[2:6])
        window = int(table.values[-1])
        kernel = [fmpq(1)] + [fmpq(0)] * window
        for value, weight in zip(table.values, table.weights, strict=True):
            kernel[int(value)] -= weight
        with working_precision(ctx.prec, cells + 1):
            advance = (arb_series([rate * span * entry for entry in kernel])).exp()
            survival = ((1 - at_zero) / (1 - arb_series([0, 1]) * advance)).coeffs()
        tilted = [(1 - entry) * (decay * span * k).exp() for k, entry in enumerate(survival)]
        # Inside a cell, y has a Taylor series whose m-th coefficient mixes the values up to m windows back, and
        # vanishes for a constant. Each order gains a factor of at most `speed`.
        level, speed = tilted[-1], 2 * (rate + decay) * span
        drift, factor, widest = arb(0), arb(1), arb(0)
        for order in range(cells // window - 2):
            block = tilted[cells - (order + 1) * window : cells - order * window + 1]
            widest = max(widest, *(magnitude(entry - level.mid()) for entry in block))
            drift, factor = drift + factor * widest, factor * speed / (order + 1)
        return Estimate(level, magnitude(drift + factor * speed.exp()))

    def _print_latex(self, printer: Latex | Text) -> str:
        return str(printer._print(sp.Function("psi")(self.args[-1])))

    _print_text = _print_latex
