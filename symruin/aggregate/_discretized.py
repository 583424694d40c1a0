"""A claim law moved onto a lattice."""

from functools import cached_property
from typing import Any

import numpy as np
import sympy as sp

from symruin._errors import ModelError
from symruin._limits import GRID_POINTS, require_within
from symruin.distributions._law import Law
from symruin.distributions._measure import WRITTEN_ATOMS, Measure, merge_atoms
from symruin.distributions._stats import as_law
from symruin.formula._arrays import tabulate
from symruin.formula._evaluation import Evaluator, approximate
from symruin.formula._functions import Cases, DefiniteIntegral
from symruin.formula._symbols import x, z
from symruin.numerics._floats import EPSILON, Array

METHODS = ("rounding", "upper", "lower", "mean")
OFFSETS = {"rounding": sp.S.Half, "upper": sp.S.One, "lower": sp.S.Zero}
_K = sp.Dummy("k", integer=True, nonnegative=True)


class _FiniteSum(sp.Sum):
    """A sum that SymPy does not start to evaluate when it wants to know a sign."""

    is_number = False


class Discretized(Law):
    """A nonnegative law on the multiples of `span` up to `limit`, where the mass beyond the limit is put.

    `method` says where a claim between two multiples goes:

    - "rounding": to the nearer one, and down from the middle.
    - "upper": down, so that the distribution function is an upper bound. A claim on a multiple stays there.
    - "lower": up, so that the distribution function is a lower bound below the limit.
    - "mean": to both, in the shares that keep its mean.

    `limit` may be left out for a bounded law.
    """

    law: Law
    span: sp.Expr
    limit: sp.Expr
    method: str
    _cells: int
    _is_atomic = True

    def __init__(self, law: Law, span: Any, *, limit: Any = None, method: str = "rounding") -> None:
        self._set(law=as_law(law, "Discretized: law"), span=self._positive("span", span), method=method)
        if method not in METHODS:
            raise ModelError(f"the method of discretizing must be one of {', '.join(METHODS)}, but is {method!r}")
        if not self.law._is_nonnegative:
            raise ModelError(f"only a nonnegative law can be discretized, but {self.law._brief()} has negative values")
        end = self.law._support[1] if limit is None else self._positive("limit", limit)
        if end is sp.oo:
            raise ModelError(f"Discretized: {self.law._brief()} is unbounded; give limit=, the last point to keep")
        cells = sp.Max(sp.ceiling(end / self.span), 1) if limit is None else end / self.span
        if not cells.is_Integer:
            raise ModelError(f"Discretized: limit must be a whole multiple of span = {self.span}, but is {end}")
        require_within("the number of points in Discretized", cells, GRID_POINTS)
        self._set(limit=cells * self.span, _cells=int(cells))
        self._record(self.law, span=self.span, limit=None if limit is None else end, method=method)

    def _beyond(self, cell: sp.Expr) -> sp.Expr:
        """The mass above a cell that lies below the limit."""
        law, start = self.law, cell * self.span
        if self.method != "mean":
            edge = start + OFFSETS[self.method] * self.span
            on_edge = (sp.Piecewise((mass, sp.Eq(edge, value)), (0, True)) for value, mass in self._on_multiples)
            return law._survival(edge) + sp.Add(*on_edge)
        if law._has_moment(1) is False:
            y = sp.Dummy("y", positive=True)
            return DefiniteIntegral(law._survival(y), (y, start, start + self.span)) / self.span
        return (law._stop_loss(start) - law._stop_loss(start + self.span)) / self.span

    @cached_property
    def _on_multiples(self) -> list[tuple[sp.Expr, sp.Expr]]:
        """The point masses that rounding down must leave where they are."""
        try:
            atoms = self.law._measure.atoms if self.method == "upper" else {}
        except ModelError:  # too many to list; moving them down a step still gives an upper bound
            return []
        return [(value, mass) for value, mass in atoms.items() if value != 0 and (value / self.span).is_Integer]

    @cached_property
    def _is_listed(self) -> bool:
        """Whether the law itself is a list of numbers, which can be moved one by one."""
        return self.law._is_atomic and all((value / self.span).is_Rational for value in self.law._measure.atoms)

    @cached_property
    def _measure(self) -> Measure:
        if self._is_listed:
            moved = (pair for atom in self.law._measure.atoms.items() for pair in self._moved(*atom))
            return Measure(merge_atoms((min(cell, self._cells) * self.span, mass) for cell, mass in moved))
        tails = [sp.S.One, *(self._beyond(sp.Integer(k)) for k in range(self._cells)), sp.S.Zero]
        return Measure(merge_atoms((k * self.span, tails[k] - tails[k + 1]) for k in range(self._cells + 1)))

    def _moved(self, value: sp.Expr, mass: sp.Expr) -> list[tuple[int, sp.Expr]]:
        ratio = value / self.span
        cell, rest = divmod(ratio.p, ratio.q)
        if self.method == "mean":
            share = sp.Rational(rest, ratio.q)
            return [(cell, mass * (1 - share)), (cell + 1, mass * share)]
        return [(cell + {"upper": 0, "lower": rest > 0, "rounding": 2 * rest > ratio.q}[self.method], mass)]

    @property
    def _is_written_out(self) -> bool:
        return self._is_listed or self._cells <= WRITTEN_ATOMS

    @cached_property
    def _support(self) -> tuple[sp.Expr, sp.Expr]:
        if self._is_listed:
            return tuple(pick(self._measure.atoms, key=lambda value: value / self.span) for pick in (min, max))
        return sp.S.Zero, self.limit

    @cached_property
    def _lattice(self) -> tuple[sp.Expr, sp.Expr] | None:
        if self._is_written_out:
            return self.span, self._measure.over_atoms(lambda value: z ** (value / self.span))
        last = sp.Integer(self._cells)
        inner = _FiniteSum(Cases.within(self._beyond(_K - 1) - self._beyond(_K)) * z**_K, (_K, 1, last - 1))
        return self.span, sp.Add(1 - self._beyond(sp.S.Zero), inner, self._beyond(last - 1) * z**last)

    def _survival(self, point: sp.Expr) -> sp.Expr:
        if self._is_listed:
            return super()._survival(point)
        return sp.Piecewise((1, point < 0), (self._beyond(sp.floor(point / self.span)), point < self.limit), (0, True))

    def _moment(self, order: int) -> sp.Expr:
        if self._is_written_out:
            return super()._moment(order)
        rises = sp.expand((_K + 1) ** order - _K**order)
        return self.span**order * _FiniteSum(rises * Cases.within(self._beyond(_K)), (_K, 0, self._cells - 1))

    def _sample(self, generator: np.random.Generator, size: int) -> Array:
        masses = self._floats[0]
        return approximate(self.span) * generator.choice(len(masses), size, p=masses / masses.sum())

    @cached_property
    def _floats(self) -> tuple[Array, float]:
        """The masses of all cells, and a bound on the error in the distribution function."""
        if self._is_listed:
            atoms = self._measure.atoms
            cells, masses = [int(value / self.span) for value in atoms], list(map(approximate, atoms.values()))
            return np.bincount(cells, masses, self._cells + 1), 2 * EPSILON
        cell = sp.Dummy(integer=True, nonnegative=True)
        tails = tabulate(Evaluator(self._beyond(cell).xreplace({cell: x})), x, np.arange(float(self._cells)), 1e-13)
        return np.maximum(-np.diff(tails.mid, prepend=1, append=0), 0), float(np.max(tails.radius))
