"""Inversion of a transform in time, or in time and reserve at once, as weighted sums along vertical lines.

Each line has three sets of weights, for three term counts. Their results differ by more than the last one's error.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import accumulate

from flint import acb, arb, arb_mat, fmpq, fmpz_poly

from symruin.numerics._balls import Ball, Estimate, log2, magnitude
from symruin.numerics._inversion import BromwichLine

Row = Callable[[acb], Callable[[acb | None], Ball]]
"""From a point of the line in time to the real-valued function of a point of the other line."""

_DOUBLINGS = 9
_GRID_CELLS = 400_000


@dataclass(frozen=True)
class Axis:
    """A Bromwich line. With `steps`, the transform has the period 2 π i steps / time, and the rule is a finite one."""

    line: BromwichLine
    steps: int | None = None

    @property
    def is_finite(self) -> bool:
        return self.steps is not None and self.steps < self.line.terms

    @property
    def terms(self) -> int:
        return self.steps + 1 if self.steps is not None and self.is_finite else self.line.terms

    def points(self) -> list[acb]:
        return self.line.points()[: self.terms]

    def doubled(self) -> "Axis":
        return replace(self, line=replace(self.line, height=self.line.height + math.pi * self.line.terms / 2))

    @cached_property
    def weights(self) -> arb_mat:
        line, terms, count = self.line, self.terms, self.line.accelerated
        scale = arb(line.abscissa * line.latest + fmpq(line.damping, 2)).exp() / line.latest
        if self.is_finite:
            rows = [[arb(1)] * (terms - 1) + [arb(0.5)]] * 3
        else:
            sizes = [abs(c) for c in fmpz_poly.chebyshev_t(count)(fmpz_poly([-1, 2])).coeffs()]
            tails = list(accumulate(reversed(sizes)))[::-1]
            taper = [arb(tail) / tails[0] for tail in tails]
            ends = (terms // 2 + 1, 3 * terms // 4, terms)
            rows = [[arb(1)] * (end - count - 1) + taper + [arb(0)] * (terms - end) for end in ends]
        signs = [scale / 2, *(-scale if k % 2 else scale for k in range(1, terms))]
        return arb_mat([[sign * weight for sign, weight in zip(signs, row, strict=True)] for row in rows])


def invert_on_lines(row: Row, time: Axis, reserve: Axis | None, tolerance: arb) -> Estimate:
    """Sum over one line or two, doubling the terms of each while that still helps to meet `tolerance`."""
    functions: list[Callable[[acb | None], Ball]] = []
    table: list[list[Ball]] = []
    history: list[float] = []
    while True:
        columns: Sequence[acb | None] = [None] if reserve is None else reserve.points()
        functions += map(row, time.points()[len(functions) :])
        table += [[] for _ in range(len(functions) - len(table))]
        for function, cells in zip(functions, table, strict=True):
            cells += map(function, columns[len(cells) :])
            if not cells[-1].is_finite():
                return Estimate(arb("nan"), arb("inf"))
        sums = (
            time.weights * arb_mat(table) * (arb_mat([[1, 1, 1]]) if reserve is None else reserve.weights.transpose())
        )
        value = sums[2, 2]
        in_time = 8 * max(magnitude(value.mid() - sums[k, 2].mid()) for k in (0, 1))
        in_reserve = 8 * max(magnitude(value.mid() - sums[2, k].mid()) for k in (0, 1))
        error, enough = in_time + in_reserve, (tolerance + 16 * value.rad()).mid()
        history.append(log2(error))
        # A kink gives a few bits for each doubling. A steep rise gives none, until the line is long enough for it.
        slow = len(history) > 3 and history[-3] - history[-1] < 24 and error < magnitude(value) / 2**16
        if not error > 2 * enough or slow or len(history) > _DOUBLINGS or len(table) * len(columns) > _GRID_CELLS / 2:
            return Estimate(value, error)
        time = time.doubled() if in_time > enough else time
        reserve = reserve.doubled() if reserve is not None and in_reserve > enough else reserve
