"""The linear program of one stage, in SymPy."""

from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple

import sympy as sp
from flint import fmpq

from symruin.algebra._rational import to_rational
from symruin.formula._derivation import Step
from symruin.formula._grid import Grid
from symruin.formula._printing import Latex, OrderedSum, Text
from symruin.games._coalitions import Coalition, Player
from symruin.games._notation import IN_FULL, as_set, share_symbols, shown, terms_of
from symruin.games._search import Key
from symruin.games._span import Span
from symruin.games._stages import Stage
from symruin.games._table import Table, by_size, members

if TYPE_CHECKING:
    from symruin.games._game import Game

MARGIN, TAX = sp.symbols("delta varepsilon", real=True)


class _Row(NamedTuple):
    mask: int
    coefficient: sp.Rational
    relation: str
    bound: sp.Rational
    dual: sp.Rational | None


class LinearProgram:
    """A solved program: `sense` ("maximize" or "minimize") the `objective` over the `variables` and `constraints`.

    The variables are the shares and then the objective. Unless the program is `complete`, only the equalities and the
    binding rows are listed; they alone already give the `optimum`. `duals` has one weight for each constraint, and
    None for an equality. `fixed` holds the coalitions with a positive weight, which are tight at every optimum.
    """

    def __init__(self, game: "Game", weights: Table, stage: Stage, imputations: bool, tax: bool = False) -> None:
        size, sign, turn = len(game.players), game._sign, -1 if tax else 1
        self.sense, self.objective = ("minimize", TAX) if tax else ("maximize", MARGIN)
        self.variables = (*share_symbols(size), self.objective)
        self.optimum, self.complete = turn * to_rational(stage.margin), size <= IN_FULL
        self.solution: dict[Player, sp.Rational] = game._shares_of(stage.shares)
        self._masks = list(dict.fromkeys(key.mask for key in stage.duals))
        self.fixed: tuple[Coalition, ...] = tuple(map(game._members, self._masks))
        keys = list(stage.duals)
        if self.complete:
            span = Span(size)
            for mask in stage.settled:
                span.add(mask)
            free = [mask for mask in sorted(range(1 << size), key=by_size) if mask not in span]
            keys = [Key(mask, weights[mask] == 0 and not stage.forced) for mask in free]
            floors = [Key(mask, True) for mask in free if mask.bit_count() == 1 and imputations and not stage.forced]
            keys = list(dict.fromkeys(keys + floors))
        self._rows = [_Row(mask, sp.S.Zero, "=", sign * to_rational(t), None) for mask, t in stage.settled.items()]
        for key in keys:
            weight = 0 if key.plain else 1 if stage.forced else weights.expr(key.mask)
            coefficient, dual = sp.S(-sign * turn * weight), to_rational(stage.duals.get(key, fmpq(0)))
            self._rows.append(_Row(key.mask, coefficient, ">=" if sign > 0 else "<=", game._table.expr(key.mask), dual))

    @cached_property
    def constraints(self) -> tuple[sp.Basic, ...]:
        def relation(row: _Row) -> sp.Basic:
            left = sp.Add(*(self.variables[i] for i in members(row.mask)), row.coefficient * self.objective)
            return sp.Rel(left, row.bound, "==" if row.relation == "=" else row.relation)

        return tuple(map(relation, self._rows))

    @property
    def duals(self) -> tuple[sp.Rational | None, ...]:
        return tuple(row.dual for row in self._rows)

    def text(self) -> str:
        printer = Text()
        rows = [(self._left(row, printer), row.relation, shown(row.bound), row.dual or "") for row in self._rows]
        table = Grid((f"{self.sense} {printer.doprint(self.objective)} subject to", "", "", "dual weight"), rows).text()
        return "\n".join(line for k, line in enumerate(table.splitlines()) if k != 1)

    def latex(self) -> str:
        """LaTeX for math mode, with the positive dual weights beside their rows."""
        printer = Latex()
        lines = [
            rf"\text{{{self.sense} }} {printer.doprint(self.objective)} &\text{{ subject to}} && \text{{dual weight}}"
        ]
        for row in self._rows:
            relation = {"=": "=", "<=": r"\le", ">=": r"\ge"}[row.relation]
            dual = printer.doprint(row.dual) if row.dual else ""
            lines.append(f"{self._left(row, printer)} &{relation} {printer.doprint(shown(row.bound))} && {dual}")
        body = " \\\\\n  ".join(lines).replace(r"\frac", r"\tfrac")
        return f"\\begin{{aligned}}\n  {body}\n\\end{{aligned}}"

    def __repr__(self) -> str:
        return self.text()

    def _repr_latex_(self) -> str:
        return f"$\\displaystyle {self.latex()}$"

    def _left(self, row: _Row, printer: Latex | Text) -> str:
        terms = terms_of(row.mask, len(self.variables) - 1)
        if row.coefficient:
            terms.append(sp.sign(row.coefficient) * shown(abs(row.coefficient)) * self.objective)
        return str(printer.doprint(OrderedSum(*terms)))

    def _steps(self, opening: str) -> list[Step]:
        """The program and its outcome, for a derivation."""
        note = "" if self.complete else " Only the binding rows are shown; all the others hold at the optimum."
        fixed = {f"S{k}": as_set(mask) for k, mask in enumerate(self._masks)}
        *others, last = (f"{{{gap}}}" for gap in fixed)
        listed = f"{', '.join(others)} and {last}" if self.complete else f"these {len(fixed)} coalitions"
        outcome = (
            "The optimum is {optimum}: adding the rows with their dual weights shows that none is better."
            f" So the rows of {listed} are tight at every optimum, which fixes their totals."
        )
        optimum = sp.Eq(self.objective, shown(self.optimum), evaluate=False)
        return [
            Step(opening + note, _Displayed(self)),
            Step(outcome, optimum=optimum, **fixed),
        ]


class _Displayed(NamedTuple):
    """A program as a block of a derivation."""

    program: LinearProgram

    def text(self) -> str:
        return self.program.text()

    def markdown(self) -> str:
        return f"$$\n{self.program.latex()}\n$$"

    def latex(self) -> str:
        """A long program may break across pages, but not after its heading."""
        body = self.program.latex().replace("{aligned}", "{align*}")
        return body.replace("\\\\\n", "\\\\*\n", -1 if len(self.program.duals) < 12 else 2)
