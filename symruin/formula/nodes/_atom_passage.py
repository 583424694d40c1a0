"""The passage probability within some steps of a walk whose few values share no lattice, as a node."""

from collections import defaultdict
from collections.abc import Mapping
from typing import Any

import sympy as sp
from flint import arb, fmpq

from symruin._limits import require_within
from symruin.formula._display import Equation, Label
from symruin.formula._printing import Latex, Text
from symruin.formula._scope import Scope
from symruin.formula.nodes._node import Node
from symruin.numerics._balls import Ball, inexact, real_part, sign

_STATES = 100_000


class AtomPassage(Node):
    """The probability that a sum of n steps exceeds `point` for some n up to `periods`.

    `steps` gives the chance of each value. With `touch`, reaching the point is enough. With `last`, the first such n
    must be `periods` itself.
    """

    is_real = True
    _binds = ()
    _closed = True

    def __new__(cls, steps: Mapping[sp.Expr, sp.Expr], point: Any, periods: Any, touch: bool, last: bool) -> Any:
        return cls._make(sp.Symbol("y"), sp.Tuple(*steps.items()), point, periods, int(touch), int(last))

    def _ball(self, scope: Scope) -> Ball:
        _, steps, point, length, touch, last = self.args
        if (periods := scope.integer(length)) is None:
            return arb("nan")
        scope.ledger.note("enumeration of the totals", proved=True)
        # A total is held by its coefficients, so that irrational parts cancel exactly.
        parts = [sp.expand(value).as_coefficients_dict() for value, _ in steps]
        units = sorted({unit for part in parts for unit in part}, key=sp.default_sort_key)
        moves = [[scope(part.get(unit, sp.S.Zero)) for unit in units] for part in parts]
        chances, sizes = [scope(chance) for _, chance in steps], [real_part(scope(unit)) for unit in units]
        alive: dict[tuple[Any, ...], Ball] = {(fmpq(0),) * len(units): fmpq(1)}
        level, ruined, doubtful = real_part(scope(point)), fmpq(0), fmpq(0)
        for _ in range(periods):
            require_within("the number of distinct totals", len(alive), _STATES, "round the claims to a lattice")
            following: dict[tuple[Any, ...], Ball] = defaultdict(fmpq)
            for total, mass in alive.items():
                scope.ledger.tick()
                for move, chance in zip(moves, chances, strict=True):
                    following[tuple(a + b for a, b in zip(total, move, strict=True))] += mass * chance
            alive, ruined = {}, fmpq(0) if last else ruined
            for total, mass in following.items():
                side = sign(sum((k * size for k, size in zip(total, sizes, strict=True) if k), -level))
                if side is None:
                    doubtful += mass
                elif side > 0 or side == 0 and touch:
                    ruined += mass
                else:
                    alive[total] = mass
        return ruined if doubtful == 0 else inexact(ruined).union(inexact(ruined + doubtful))

    def _print_latex(self, printer: Latex | Text) -> str:
        _, steps, point, periods, touch, last = self.args
        time, step = printer.name((steps, point, touch), "N"), Label("Y_i", "Y_i")
        event = (sp.Ge if touch else sp.Gt)(Label(r"Y_1 + \dots + Y_n", "Y_1 + ... + Y_n"), point, evaluate=False)
        least = Label(rf"\min\{{n \ge 1 : {Latex().doprint(event)}\}}", f"least n >= 1 with {Text().doprint(event)}")
        printer.explain((steps, point, touch), Equation(time, least))
        chance = Label(r"\Pr", "P")
        for value, mass in steps:
            printer.explain((steps, value), Equation(chance(sp.Eq(step, value, evaluate=False)), mass))
        return str(printer._print(chance((sp.Eq if last else sp.Le)(time, periods, evaluate=False))))

    _print_text = _print_latex
