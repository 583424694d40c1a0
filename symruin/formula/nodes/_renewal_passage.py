"""A renewal process with jumps on a lattice, and its first passage over a rising line."""

import math
from typing import Any

import sympy as sp
from flint import arb, arb_poly, ctx, fmpq

from symruin._limits import require_within
from symruin.formula._display import Equation, Label, Sentence
from symruin.formula._printing import Latex, Text
from symruin.formula._scope import Scope
from symruin.formula.nodes._node import Node
from symruin.formula.nodes._series import SeriesCoefficient
from symruin.numerics._balls import Ball, inexact, log2, magnitude, real_part

Matrix = list[list[arb_poly]]

_WORK = 5_000_000


class RenewalPassage(Node):
    """The probability that the jumps add up to more than `level` + `pace` * τ at some τ up to `time`.

    The jumps have the generating function `generating`. The waits have the transform a(z) / d(z), whose coefficients,
    from the constant up and with d monic, are `top` and `bottom`. With `density`, it is the derivative in `time`.

    The generating functions of the total, one for each derivative of the waits' density, obey a linear differential
    equation. Whenever the line passes a whole number, the terms above it are cut off.
    """

    _closed = True
    precedence = 45

    def __new__(
        cls,
        generating: sp.Expr,
        variable: sp.Symbol,
        top: Any,
        bottom: Any,
        line: Any,
        time: Any,
        density: bool = False,
    ) -> "RenewalPassage":
        return cls._make(variable, generating, sp.Tuple(*top), sp.Tuple(*bottom), *line, time, int(density))

    def _ball(self, scope: Scope) -> Ball:
        variable, generating, top, bottom, level, pace, time, density = self.args
        first, last = (scope.integer(sp.floor(end, evaluate=False)) for end in (level, level + pace * time))
        if first is None or last is None:
            return arb("nan")
        size = len(bottom)
        work = (last + 1) * size**2 * (last - first + 100 * size)
        require_within("the work of a finite horizon on this lattice", work, _WORK, "use a coarser lattice")
        scope.ledger.note("matrix exponentials of power series in ball arithmetic", proved=True)
        masses = [scope(SeriesCoefficient(generating, variable, k)) for k in range(last, -1, -1)][::-1]
        jumps = arb_poly([inexact(real_part(mass)) for mass in masses])
        a, d = ([inexact(real_part(scope(c))) for c in part] for part in (top, bottom))
        a += [arb(0)] * (size - len(a))
        flow = _Flow(scope, jumps, a, d, last + 1)
        start, speed, end = (real_part(scope(part)) for part in (level, pace, time))
        state = [[arb_poly([c]) for c in a]]
        if last > first:
            state = _product(state, flow.over((first + 1 - start) / speed), first + 1)
            whole = flow.over(1 / speed) if last > first + 1 else []
            for bound in range(first + 1, last):
                scope.ledger.tick(always=True)
                state = _product(state, whole, bound + 1)
            end -= (last - start) / speed
        row = _product(state, flow.over(end), last + 1)[0]
        if density:
            return row[-1](1) - (row[-1] * jumps).truncate(last + 1)(1)
        return 1 - row[0](1) / d[0]

    def _print_latex(self, printer: Latex | Text) -> str:
        variable, generating, top, bottom, level, pace, time, density = self.args
        powers = [variable**k for k in range(len(bottom) + 1)]
        waits = sum(map(sp.Mul, top, powers)) / sum(map(sp.Mul, (*bottom, 1), powers))
        name = printer.name(self, "W" if density else "P")(level, pace, time)
        remark = Sentence("jumps {jumps}, waits {waits}", jumps=generating, waits=waits)
        sign, total = (r"\frac{d}{dt} ", "d/dt ") if density else ("", ""), r"S(\tau) > v + b\tau"
        event = Label(
            rf"{sign[0]}\Pr\bigl({total} \text{{ for some }} \tau \le t\bigr)",
            f"{sign[1]}Pr(S(tau) > v + b*tau for some tau <= t)",
        )
        printer.explain(self, Equation(name(Label("v"), Label("b"), Label("t")), event, remark=remark))
        return str(printer._print(name))

    _print_text = _print_latex


class _Flow:
    """The exponential of the companion matrix of d(z) - a(z) G, in power series of this `length`."""

    def __init__(self, scope: Scope, jumps: arb_poly, a: list[arb], d: list[arb], length: int) -> None:
        self._scope, self._length, size = scope, length, len(d)
        self._matrix = [[arb_poly([int(j == i + 1)]) for j in range(size)] for i in range(size - 1)]
        self._matrix.append([jumps * gain - loss for gain, loss in zip(a, d, strict=True)])
        # With the k-th coordinate in units of `rate`**k, no row of the matrix has a larger sum than twice `rate`.
        sizes = [magnitude(gain) + magnitude(loss) for gain, loss in zip(a, d, strict=True)]
        self._rate = 2 * max(magnitude(c ** fmpq(1, size - k)) for k, c in enumerate(sizes) if c > 0).mid()

    def over(self, time: Ball) -> Matrix:
        size, length, reach = len(self._matrix), self._length, 2 * self._rate * magnitude(time)
        halvings = int(max(log2(reach) + math.isqrt(ctx.prec) // 2 + 1, 0))
        step, small = inexact(time) / 2**halvings, reach / 2**halvings
        total = term = [[arb_poly([int(i == j)]) for j in range(size)] for i in range(size)]
        rest, order = small, 1
        while log2(rest) > -ctx.prec:
            term = [[entry * (step / order) for entry in row] for row in _product(term, self._matrix, length)]
            total = [[x + y for x, y in zip(*rows, strict=True)] for rows in zip(total, term, strict=True)]
            order += 1
            rest *= small / order
        total = [
            [
                entry + arb_poly([arb(0, magnitude(2 * rest * self._rate ** (i - j)))] * length)
                for j, entry in enumerate(row)
            ]
            for i, row in enumerate(total)
        ]
        for _ in range(halvings):
            self._scope.ledger.tick(always=True)
            total = _product(total, total, length)
        return total


def _product(first: Matrix, second: Matrix, length: int) -> Matrix:
    columns = list(zip(*second, strict=True))
    return [
        [sum((x * y for x, y in zip(row, column, strict=True)), arb_poly()).truncate(length) for column in columns]
        for row in first
    ]
