"""A law as point masses and pieces of density, from which any of its quantities can be built."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property

import sympy as sp

from symruin.algebra._rational import to_fmpq, to_rational
from symruin.formula._functions import DefiniteIntegral
from symruin.formula._symbols import x
from symruin.formula._transforms import Piece, piece_integral, piece_transform
from symruin.formula.nodes._table import Table, TableSum, TableTail

WRITTEN_ATOMS = 12
"""More point masses than this are held as a table and printed as a sum."""


def merge_atoms(pairs: Iterable[tuple[sp.Expr, sp.Expr]]) -> dict[sp.Expr, sp.Expr]:
    merged: dict[sp.Expr, sp.Expr] = {}
    for value, mass in pairs:
        merged[value] = merged[value] + mass if value in merged else mass
    return {value: mass for value, mass in merged.items() if mass != 0}


@dataclass(frozen=True, eq=False)
class Measure:
    """`atoms` maps values to their masses. The pieces add up, may overlap, and have at least one finite end."""

    atoms: Mapping[sp.Expr, sp.Expr]
    pieces: tuple[Piece, ...] = ()

    @cached_property
    def table(self) -> Table | None:
        """The atoms as a table, if they are all rational."""
        if not self.atoms or not all(value.is_Rational and mass.is_Rational for value, mass in self.atoms.items()):
            return None
        rows = sorted((to_fmpq(value), to_fmpq(mass)) for value, mass in self.atoms.items())
        return Table([value for value, _ in rows], [mass for _, mass in rows])

    @property
    def _long_table(self) -> Table | None:
        return self.table if len(self.atoms) > WRITTEN_ATOMS else None

    def over_atoms(self, term: Callable[[sp.Expr], sp.Expr]) -> sp.Expr:
        """The sum of mass times term(value)."""
        if self._long_table is not None:
            value = sp.Dummy("y")
            return TableSum(term(value), value, self._long_table)
        return sp.Add(*(mass * term(value) for value, mass in self.atoms.items()))

    def expect(self, term: Callable[[sp.Expr], sp.Expr]) -> sp.Expr:
        """The expectation of any function, with plain integrals over the pieces."""
        y = sp.Dummy("y", real=True)
        integrals = (DefiniteIntegral(p.function.xreplace({x: y}) * term(y), (y, p.low, p.high)) for p in self.pieces)
        return sp.Add(self.over_atoms(term), *integrals)

    def transform(self, point: sp.Expr) -> sp.Expr:
        atoms = self.over_atoms(lambda value: sp.exp(-value * point))
        return sp.Add(atoms, *(piece_transform(piece, point) for piece in self.pieces))

    def moment(self, order: int) -> sp.Expr:
        pieces = (piece_integral(Piece(x**order * p.function, p.low, p.high)) for p in self.pieces)
        if (table := self._long_table) is None:
            return sp.Add(*(mass * value**order for value, mass in self.atoms.items()), *pieces)
        atoms = sum(mass * value**order for value, mass in zip(table.values, table.weights, strict=True))
        return sp.Add(to_rational(atoms), *pieces)

    def density(self, point: sp.Expr) -> sp.Expr:
        return sp.Add(
            *(
                sp.Piecewise((0, point < p.low), (p.function.xreplace({x: point}), point < p.high), (0, True))
                for p in self.pieces
            )
        )

    def tail(self, point: sp.Expr, order: int) -> sp.Expr:
        """The survival function for order 0, and the stop-loss transform E max(X - point, 0) for order 1."""
        if self._long_table is not None:
            total = TableTail(self._long_table, point, order)
        else:
            total = self.over_atoms(lambda value: sp.Piecewise(((value - point) ** order, point < value), (0, True)))
        level = sp.Dummy("level", real=True)
        for piece in self.pieces:
            parts = [piece] if order == 0 else [Piece(x * piece.function, piece.low, piece.high), piece]
            weights = [1, -level][: order + 1]
            cases = [
                (sp.Add(*(w * piece_integral(part, start) for w, part in zip(weights, parts, strict=True))), condition)
                for start, condition in ((None, point <= piece.low), (level, point < piece.high))
                if condition is not sp.false
            ]
            total += sp.Piecewise(*((value.xreplace({level: point}), when) for value, when in cases), (0, True))
        return total

    def affine(self, factor: sp.Expr, shift: sp.Expr, flipped: bool = False) -> "Measure":
        """The law of factor * X + shift. `flipped` says that the factor is negative."""

        def image(end: sp.Expr) -> sp.Expr:
            return (-end if flipped else end) if end in (sp.oo, -sp.oo) else factor * end + shift

        size = -factor if flipped else factor
        pieces = (
            Piece(
                p.function.xreplace({x: (x - shift) / factor}) / size,
                *map(image, (p.low, p.high)[:: -1 if flipped else 1]),
            )
            for p in self.pieces
        )
        return Measure({factor * value + shift: mass for value, mass in self.atoms.items()}, tuple(pieces))


def combine(weighted: Iterable[tuple[sp.Expr, Measure]]) -> Measure:
    """A weighted sum of measures."""
    parts = list(weighted)
    atoms = merge_atoms((value, weight * mass) for weight, part in parts for value, mass in part.atoms.items())
    return Measure(atoms, tuple(Piece(w * p.function, p.low, p.high) for w, part in parts for p in part.pieces))
