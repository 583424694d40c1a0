"""Seal's formula in the limit of fine lattices, as a node."""

import math
from collections.abc import Sequence
from functools import lru_cache, reduce
from typing import Any

import numpy as np
import sympy as sp
from flint import arb, fmpq

from symruin._errors import LimitError
from symruin.formula._arrays import tabulate
from symruin.formula._display import Equation, Label, Sentence
from symruin.formula._evaluation import Evaluator
from symruin.formula._printing import Latex, Text
from symruin.formula._scope import Scope
from symruin.formula.nodes._node import Node
from symruin.numerics._balls import Ball, inexact, real_part
from symruin.numerics._seal_grid import dispersed, extrapolated, fitted, most_jumps, passage

_WORK = 2**23
_CELLS = 2**19
_HALVINGS = 5


class SealLimit(Node):
    """The probability that a compound Poisson process passes the line from `level` to `end`.

    There are `expected` jumps by then, whose stop-loss transform is `stop_loss`, with kinks at the `corners`. Each
    jump is spread over the two nearest points of a lattice, which changes the result by the square of the span. If
    the corners lie on a coarse lattice, extrapolation gives 10 to 12 decimals; if not, there are about 8.
    """

    def __new__(
        cls, stop_loss: sp.Expr, variable: sp.Symbol, level: Any, end: Any, expected: Any, corners: Sequence[sp.Expr]
    ) -> "SealLimit":
        return cls._make(variable, stop_loss, level, end, expected, sp.Tuple(*corners))

    def _ball(self, scope: Scope) -> Ball:
        level, end, expected = (real_part(scope(part)) for part in self.args[2:5])
        if expected == 0:
            return fmpq(0)
        scope.ledger.note("Seal's formula on refined lattices", proved=False)
        key = tuple(float(inexact(part)) for part in (level, end, expected))
        kept = _kept(self.args[1], self.variable)
        if key not in kept:
            kept.clear()
            corners = [corner for corner in map(scope, self.args[5]) if corner != 0 and not corner > 2 * end]
            spans = (_span([level, end, *corners]), _span(corners or [end])) if self.args[5] else (None, None)
            kept[key] = _Grids(scope, self, *key).limit(*(span and float(inexact(span)) for span in spans))
        return arb(*kept[key])

    def _print_latex(self, printer: Latex | Text) -> str:
        variable, stop_loss, level, end, expected, _ = self.args
        name, tail = printer.name(self, "P"), printer.name((stop_loss, "pi"), "pi")(variable)
        event = Label(
            r"\Pr\bigl(S(\tau) > a + (b - a)\tau \text{ for some } \tau \le 1\bigr)",
            "Pr(S(tau) > a + (b - a)*tau for some tau <= 1)",
        )
        remark = Sentence("jumps at the rate {n} with the stop-loss transform {tail}", n=Label("n"), tail=tail)
        printer.explain(self, Equation(name(Label("a"), Label("b"), Label("n")), event, remark=remark))
        printer.explain((stop_loss, "pi"), Equation(tail, stop_loss))
        return str(printer._print(name(level, end, expected)))

    _print_text = _print_latex


class _Grids:
    """The lattices for one line. Each method gives a value and its error."""

    def __init__(self, scope: Scope, node: SealLimit, level: float, end: float, expected: float) -> None:
        self._tick, self._variable, self._stop_loss = scope.ledger.tick, node.variable, Evaluator(node.args[1])
        self._level, self._end, self._expected = level, end, expected
        self._most = min(_CELLS, _WORK // most_jumps(expected))
        if self._most < 8 * expected or not (level < end * (1 - 1e-9) and expected > 1e-300):
            raise LimitError("the horizon is too long or too short for a lattice")

    def limit(self, with_ends: float | None, of_corners: float | None) -> tuple[float, float]:
        """The arguments are the largest spans that hold the corners, with the line's ends and without them."""
        if with_ends and self._end / with_ends * 2**_HALVINGS <= self._most:
            return self._by_halving(with_ends)
        if of_corners and self._end / of_corners * 1024 <= self._most:
            return self._by_fitting(of_corners)
        (coarse, _), (middle, _), (fine, rounding) = (self._on(self._end / (self._most // k - 2)) for k in (4, 2, 1))
        return fine, 4 * max(abs(fine - middle), abs(middle - coarse) / 4) + rounding

    def _on(self, span: float, aligned: bool = False) -> tuple[float, float]:
        level, end = (round(mark / span) if aligned else mark / span for mark in (self._level, self._end))
        excess = tabulate(self._stop_loss, self._variable, np.arange(int(end) + 2) * span, 1e-14 * self._end).mid
        return passage(dispersed(excess, span), level, end, self._expected, lambda: self._tick(always=True))

    def _by_halving(self, span: float) -> tuple[float, float]:
        cells, best = round(self._end / span), (math.nan, math.inf)
        values: list[float] = []
        while (count := cells << len(values)) <= self._most:
            found, rounding = self._on(self._end / count, aligned=True)
            values.append(found)
            # A coarser lattice may not resolve the jumps.
            if len(values) > _HALVINGS and count > min(8 * max(self._expected, 64), self._most // 2):
                value, error = extrapolated(values[-_HALVINGS - 1 :])
                best = min(best, (value, error + 4 * rounding), key=lambda pair: pair[1])
                if error < 4 * rounding:
                    break
        return best

    def _by_fitting(self, span: float) -> tuple[float, float]:
        finest, fits = self._most / 3 * span / self._end, []
        for top in (finest / 2, finest):
            spans = span / np.round(top * 2.0 ** np.linspace(-1, 0, 8))
            values, rounding = np.array([self._on(one) for one in spans]).T
            fits.append(fitted(spans, values, (self._level, self._end)))
        (coarse, _), (fine, misfit) = fits
        return fine, abs(fine - coarse) + 8 * misfit + 4 * rounding[-1]


def _span(marks: list[Ball]) -> fmpq | None:
    return reduce(fmpq.gcd, marks, fmpq(0)) if all(isinstance(mark, fmpq) for mark in marks) else None


@lru_cache(maxsize=4)
def _kept(stop_loss: sp.Expr, variable: sp.Symbol) -> dict[tuple[float, ...], tuple[float, float]]:
    """The latest result, which serves every precision."""
    return {}
