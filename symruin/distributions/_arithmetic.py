"""Sums of independent laws, and multiples of a law."""

import math
from functools import cached_property, reduce
from typing import Any

import numpy as np
import sympy as sp

from symruin._errors import ModelError
from symruin._limits import DEGREE, TABLE_ROWS, require_within
from symruin.distributions._difference import difference_tail
from symruin.distributions._discrete import Constant
from symruin.distributions._law import OPERATORS, Law
from symruin.distributions._measure import Measure, combine, merge_atoms
from symruin.distributions._mixture import joint_resonance, least_decay
from symruin.distributions._transform_law import TransformLaw
from symruin.formula._evaluation import approximate, sign_of
from symruin.formula._functions import Largest, Smallest
from symruin.formula._specification import Specification, model_text
from symruin.formula._substitution import Values, substitute
from symruin.formula._symbols import x
from symruin.formula._transforms import Piece
from symruin.numerics._floats import Array


def add(first: Any, second: Any) -> Law:
    laws = [term if isinstance(term, Law) else Constant(term) for term in (first, second)]
    return _Sum(*(part for law in laws for part in (law.parts if isinstance(law, _Sum) else [law])))


def summands(law: Law) -> list[Law]:
    """Independent laws that add up to this one."""
    if isinstance(law, _Scaled) and isinstance(law.law, _Sum):
        return [law.factor * part for part in law.law.parts]
    return list(law.parts) if isinstance(law, _Sum) else [law]


def scale(law: Law, factor: Any) -> Law:
    if isinstance(factor, Law):
        raise ModelError("a law can be multiplied by a number, but not by another law")
    factor = law._real("a factor", factor)
    if factor in (0, 1):
        return law if factor == 1 else Constant(0)
    return law._scaled(factor) or _Scaled(law, factor)


OPERATORS.update(add=add, scale=scale)


def _as_random_sum(law: Law) -> Law | None:
    """A law with negative values on a long lattice as a sum of one claim, since a random sum has methods for that."""
    if law._is_atomic or law._is_nonnegative or not law._lattice:
        return None
    return Specification.KINDS["Compound"](Constant(1), law)


class _Scaled(Law):
    """factor * X. A factor of unknown sign is taken to be positive."""

    law: Law
    factor: sp.Expr
    _flipped: bool

    def __init__(self, law: Law, factor: sp.Expr) -> None:
        self._set(law=law, factor=factor, _flipped=sign_of(factor) == -1)
        if not self._flipped:
            self._require(factor > 0, "the factor must be positive", factor)
        self._record(law, factor)

    def __repr__(self) -> str:
        law = f"({self.law!r})" if isinstance(self.law, _Sum) else repr(self.law)
        factor = model_text(self.factor)
        return f"-{law}" if self.factor == -1 else f"{f'({factor})' if self.factor.is_Add else factor} * {law}"

    def _substituted(self, values: Values) -> Any:
        return scale(*substitute(self._arguments, values))

    def _scaled(self, factor: sp.Expr) -> Law:
        return scale(self.law, self.factor * factor)

    @cached_property
    def _measure(self) -> Measure:
        return self.law._measure.affine(self.factor, sp.S.Zero, self._flipped)

    @property
    def _support(self) -> tuple[sp.Expr, sp.Expr]:
        size = -self.factor if self._flipped else self.factor
        low, high = (end if end in (sp.oo, -sp.oo) else size * end for end in self.law._support)
        return (-high, -low) if self._flipped else (low, high)

    @property
    def _is_atomic(self) -> bool:
        return self.law._is_atomic

    @property
    def _is_completely_monotone(self) -> bool:
        return self.law._is_completely_monotone and not self._flipped

    @property
    def _decay(self) -> sp.Expr | None:
        return super()._decay if self._flipped else self._per_unit(self.law._decay)

    @property
    def _tail_index(self) -> sp.Expr:
        return self.law._tail_index

    @property
    def _resonance(self) -> tuple[sp.Expr, sp.Expr]:
        sharpness, clearance = self.law._resonance
        return self._per_unit(sharpness), self._per_unit(clearance)

    def _per_unit(self, rate: sp.Expr | None) -> Any:
        return rate if rate is None or rate is sp.oo else rate / (-self.factor if self._flipped else self.factor)

    def _transform(self, point: sp.Expr) -> sp.Expr:
        return self.law._transform(self.factor * point)

    def _survival(self, point: sp.Expr) -> sp.Expr:
        if self._flipped and (whole := _as_random_sum(self)):
            return whole._survival(point)
        tail = self.law._survival(point / self.factor)
        if not self._flipped:
            return tail
        at_point = self._measure.over_atoms(lambda value: sp.Piecewise((1, sp.Eq(value, point)), (0, True)))
        return 1 - tail - at_point

    def _cdf(self, point: sp.Expr) -> sp.Expr:
        if self._flipped:
            return whole._cdf(point) if (whole := _as_random_sum(self)) else super()._cdf(point)
        return self.law._cdf(point / self.factor)

    def _quantile(self, level: sp.Expr) -> sp.Expr:
        return whole._quantile(level) if (whole := _as_random_sum(self)) else super()._quantile(level)

    def _stop_loss(self, point: sp.Expr) -> sp.Expr:
        if self._flipped:
            return whole._stop_loss(point) if (whole := _as_random_sum(self)) else super()._stop_loss(point)
        return self.factor * self.law._stop_loss(point / self.factor)

    def _moment(self, order: int) -> sp.Expr:
        return self.factor**order * self.law._moment(order)

    def _sample(self, generator: np.random.Generator, size: int) -> Array:
        return approximate(self.factor) * self.law._sample(generator, size)


class _Sum(TransformLaw):
    """The sum of independent parts."""

    parts: tuple[Law, ...]

    def __init__(self, *parts: Law) -> None:
        require_within("the number of laws in a sum", len(parts), DEGREE)
        self._set(parts=parts)
        self._record(*parts)

    def __repr__(self) -> str:
        return " + ".join(map(repr, self.parts)).replace(") + -", ") - ")

    def _scaled(self, factor: sp.Expr) -> Law | None:
        return _Sum(*(factor * part for part in self.parts)) if sign_of(factor) == -1 else None

    @cached_property
    def _conditioning(self) -> tuple[Law, Law] | None:
        """A part to average over and the sum of the others, where that is better than inverting the transform."""
        candidates = [k for k, part in enumerate(self.parts) if part._is_atomic]
        candidates += [k for k, part in enumerate(self.parts) if not part._is_nonnegative]
        if not candidates:
            return None
        return self.parts[candidates[0]], reduce(add, self.parts[: candidates[0]] + self.parts[candidates[0] + 1 :])

    @cached_property
    def _measure(self) -> Measure:
        if self._is_atomic:
            return Measure(self._atoms())
        if self._conditioning is None:
            return super()._measure
        first, rest = (law._measure for law in self._conditioning)
        shifted = [(mass, rest.affine(sp.S.One, value)) for value, mass in first.atoms.items()]
        if first.pieces:
            smooth = Measure({}, first.pieces)
            shifted += [(mass, smooth.affine(sp.S.One, value)) for value, mass in rest.atoms.items()]
            density = smooth.expect(lambda value: rest.density(x - value))
            shifted.append(
                (sp.S.One, Measure({}, (Piece(density, -sp.oo, sp.S.Zero), Piece(density, sp.S.Zero, sp.oo))))
            )
        return combine(shifted)

    def _atoms(self) -> dict[sp.Expr, sp.Expr]:
        atoms = {sp.S.Zero: sp.S.One}
        for others in (part._measure.atoms for part in self.parts):
            require_within("the number of pairs of values in a sum", len(atoms) * len(others), TABLE_ROWS)
            atoms = merge_atoms((a + b, p * q) for a, p in atoms.items() for b, q in others.items())
        return atoms

    @property
    def _support(self) -> tuple[sp.Expr, sp.Expr]:
        lows, highs = zip(*(part._support for part in self.parts), strict=True)
        return -sp.oo if -sp.oo in lows else sp.Add(*lows), sp.oo if sp.oo in highs else sp.Add(*highs)

    @property
    def _is_atomic(self) -> bool:
        return all(part._is_atomic for part in self.parts)

    @cached_property
    def _decay(self) -> sp.Expr | None:
        return least_decay(self.parts)

    @property
    def _tail_index(self) -> sp.Expr:
        return sp.Min(*(part._tail_index for part in self.parts))

    @property
    def _resonance(self) -> tuple[sp.Expr, sp.Expr]:
        sharpness, clearance = joint_resonance(self.parts)
        own_sharpness, own_clearance = super()._resonance
        return Largest.of([sharpness, own_sharpness]), Smallest.of([clearance, own_clearance])

    def _transform(self, point: sp.Expr) -> sp.Expr:
        return sp.Mul(*(part._transform(point) for part in self.parts))

    def _survival(self, point: sp.Expr) -> sp.Expr:
        return self._tail(point, 0)

    def _stop_loss(self, point: sp.Expr) -> sp.Expr:
        return self._tail(point, 1)

    def _quantile(self, level: sp.Expr) -> sp.Expr:
        return whole._quantile(level) if (whole := _as_random_sum(self)) else super()._quantile(level)

    def _tail(self, point: sp.Expr, order: int) -> sp.Expr:
        if self._is_atomic:
            return self._measure.tail(point, order)
        if self._conditioning is None:
            return super()._stop_loss(point) if order else super()._survival(point)
        ups, downs = ([part for part in self.parts if part._is_nonnegative == side] for side in (True, False))
        if ups and downs and all(part._support[1] == 0 for part in downs):
            closed = difference_tail(reduce(add, ups), reduce(add, (-part for part in downs)), point, order)
            if closed is not None:
                return closed
        first, rest = self._conditioning
        if not first._is_atomic and (whole := _as_random_sum(self)):
            return whole._stop_loss(point) if order else whole._survival(point)
        if isinstance(first, TransformLaw) and not any(part._lattice for part in self.parts):
            # The density of a random sum is an inverse transform, so one inversion of the whole is quicker.
            joint = Specification.KINDS["TotalClaims"]([Constant(1)] * len(self.parts), self.parts)
            return joint._stop_loss(point) if order else joint._survival(point)
        return first._measure.expect(lambda value: (rest._stop_loss if order else rest._survival)(point - value))

    def _moment(self, order: int) -> sp.Expr:
        if order == 1:
            return sp.Add(*(part._mean for part in self.parts))
        total = [sp.S.One] + [sp.S.Zero] * order
        for part in self.parts:
            own = [part._neat_moment(k) for k in range(order + 1)]
            total = [sp.Add(*(math.comb(n, k) * total[k] * own[n - k] for k in range(n + 1))) for n in range(order + 1)]
        return total[order]

    def _cumulant(self, order: int) -> sp.Expr:
        return sp.Add(*(part._cumulant(order) for part in self.parts))

    def _sample(self, generator: np.random.Generator, size: int) -> Array:
        return sum(part._sample(generator, size) for part in self.parts)
