"""The base of laws whose transform is a generating function of other laws' transforms."""

import math
from collections.abc import Callable, Mapping
from functools import cached_property, reduce

import sympy as sp

from symruin._errors import ModelError
from symruin._limits import TABLE_ROWS, require_within
from symruin.aggregate._convergence import decay_of_sum
from symruin.algebra._rational import tidy
from symruin.algebra._taylor import exponential_series, taylor
from symruin.distributions._law import Law, common_span
from symruin.distributions._measure import Measure, merge_atoms
from symruin.distributions._mixture import joint_resonance, least_decay
from symruin.distributions._transform_law import TransformLaw
from symruin.formula._evaluation import sign_of
from symruin.formula._functions import Largest, Smallest
from symruin.formula._symbols import free, s, z
from symruin.formula.nodes._node import Node

EXACT_MASSES = 5000
WRITTEN_DEGREE = 12
_WORKED_POWER = 2000


class Composed(TransformLaw, abstract=True):
    """The sum of N_j independent copies of each part j, where the counts have a joint generating function.

    A subclass gives `_generating`, an expression in the keys of `_parts`, and `_support`.
    """

    _generating: sp.Expr
    _parts: dict[sp.Symbol, Law]

    def _compose(self, quantity: Callable[[Law], sp.Expr]) -> sp.Expr:
        return substituted(self._generating, {variable: quantity(part) for variable, part in self._parts.items()})

    def _transform(self, point: sp.Expr) -> sp.Expr:
        return self._compose(lambda part: part._transform(point))

    # Moments.

    def _derivative(self, expr: sp.Expr, moments: Callable[[Law, int], sp.Expr], order: int) -> sp.Expr:
        """A derivative at zero of `expr`, with the parts' moment generating functions for its variables."""
        given = {v: exponential_series([moments(part, k) for k in range(order + 1)]) for v, part in self._parts.items()}
        try:
            return tidy(taylor(expr, given)[order] * sp.factorial(order))
        except ZeroDivisionError:
            raise ModelError(
                f"{self._brief()}: the generating function is singular at 1, so its moments cannot be found"
            ) from None

    def _moment(self, order: int) -> sp.Expr:
        return self._derivative(self._generating, Law._neat_moment, order)

    def _cumulant(self, order: int) -> sp.Expr:
        return self._derivative(logarithm(self._generating), Law._neat_moment, order)

    @cached_property
    def _terms(self) -> sp.Expr:
        """The mean number of claims in the sum, those of nested sums included."""
        return self._derivative(
            self._generating, lambda p, k: p._terms if k and isinstance(p, Composed) else sp.S.One, 1
        )

    # Tails.

    @cached_property
    def _tail_index(self) -> sp.Expr:
        return sp.oo if self._support == (0, 0) else sp.Min(*(part._tail_index for part in self._parts.values()))

    @cached_property
    def _decay(self) -> sp.Expr | None:
        return self._decay_on(1)

    def _decay_on(self, side: int) -> sp.Expr | None:
        if self._support[side > 0] not in (sp.oo, -sp.oo):
            return sp.oo
        own = least_decay([side * part for part in self._parts.values()])
        return decay_of_sum(self._generating, self._parts, own, side)

    @cached_property
    def _resonance(self) -> tuple[sp.Expr, sp.Expr]:
        sharpness, clearance = joint_resonance(list(self._parts.values()))
        if self._support[0] == self._support[1]:
            return sharpness, clearance
        own_sharpness, own_clearance = super()._resonance
        return Largest.of([sharpness, own_sharpness]), Smallest.of([clearance, own_clearance])

    @cached_property
    def _outline(self) -> sp.Tuple:
        """What `find_saddle` needs. A tail whose decay is not known counts as heavy."""
        mean = sp.oo if self._has_moment(1) is False else self._mean
        return sp.Tuple(self._decay_on(-1) or 0, self._decay or 0, mean, self._terms)

    # Point masses.

    @cached_property
    def _lattice(self) -> tuple[sp.Expr, sp.Expr] | None:
        return None if self._span is None else (self._span, self._compose(self._on_span))

    @cached_property
    def _span(self) -> sp.Expr | None:
        """The common span of the parts."""
        lattices = [part._lattice for part in self._parts.values() if part._support != (0, 0)]
        span = None if None in lattices else common_span([found[0] for found in lattices if found] or [sp.S.One])
        return -span if span is not None and sign_of(span) == -1 else span

    def _on_span(self, part: Law) -> sp.Expr:
        """A part's generating function on the common span."""
        if part._support == (0, 0) or part._lattice is None:
            return sp.S.One
        step, generating = part._lattice
        return generating if step == self._span else generating.xreplace({z: z ** tidy(step / self._span)})

    @cached_property
    def _is_atomic(self) -> bool:  # type: ignore[override]
        """True only where the values are few enough to list."""
        if not all(part._is_atomic for part in self._parts.values()) or not self._is_short:
            return False
        most = sp.Poly(self._generating, *self._parts).total_degree()
        values = sum(len(part._measure.atoms) for part in self._parts.values())
        return bool(sp.binomial(values + most, most) <= EXACT_MASSES)

    @cached_property
    def _is_short(self) -> bool:
        """Whether the counts are bounded, and by little."""
        return self._generating.is_polynomial(*self._parts) is True and degree_of(self._generating) <= WRITTEN_DEGREE

    def _atoms(self) -> dict[sp.Expr, sp.Expr]:
        if self._is_short:
            return _expanded_atoms(self._generating, self._parts)
        if self._mass_at_zero is None:
            raise ModelError(
                f"{self._brief()} has too many point masses to list; use its cdf(), point_mass() or stop_loss()"
            )
        return {sp.S.Zero: self._mass_at_zero} if self._mass_at_zero != 0 else {}

    def _masses(self, length: int) -> dict[sp.Expr, sp.Expr]:
        """The exact masses at the first points of the lattice."""
        assert self._lattice is not None
        require_within("the number of exact masses", length, EXACT_MASSES, "use point_mass() or distribution()")
        span = self._lattice[0]
        return {k * span: mass for k, mass in enumerate(_mass_series(self, span, length))}

    @cached_property
    def _atomic_part(self) -> tuple[sp.Expr, sp.Expr] | None:
        """A span and the generating function of the point masses alone; None if they have no common span."""
        found = {part: _atomic_part(part) for part in self._parts.values()}
        lattices = {part: lattice for part, lattice in found.items() if lattice}
        span = common_span([step for step, masses in lattices.values() if z in free(masses)] or [sp.S.One])
        if span is None or len(lattices) < len(found):
            return None
        span = -span if sign_of(span) == -1 else span
        return span, self._compose(lambda part: lattices[part][1].xreplace({z: z ** tidy(lattices[part][0] / span)}))

    @property
    def _mass_at_zero(self) -> sp.Expr | None:
        """The mass at zero if there is no other point mass, and otherwise None."""
        return self._atomic_part[1] if self._atomic_part and z not in free(self._atomic_part[1]) else None


def substituted(generating: sp.Expr, values: Mapping[sp.Symbol, sp.Expr]) -> sp.Expr:
    """A generating function at these values. A huge power of a fraction is left unworked."""
    if any(part.exp.is_Rational and abs(part.exp) > _WORKED_POWER for part in generating.atoms(sp.Pow)):
        values = {v: sp.UnevaluatedExpr(at) if at.is_Rational and at != 1 else at for v, at in values.items()}
    return generating.xreplace(values)


def logarithm(expr: sp.Expr) -> sp.Expr:
    """The logarithm of a generating function or a transform, split into those of its positive factors."""
    origin = {symbol: sp.Integer(symbol != s) for symbol in free(expr) if symbol == s or _is_variable(symbol)}
    powers = [factor.as_base_exp() for factor in sp.Mul.make_args(expr)]
    starts = (sp.nan if base.has(Node) else base.xreplace(origin) for base, _ in powers if base != sp.E)
    if all(not start.has(sp.nan, sp.zoo) and sign_of(tidy(start)) == 1 for start in starts):
        return sp.Add(*(exponent * sp.log(base) for base, exponent in powers))
    return sp.log(expr)


def _is_variable(symbol: sp.Symbol) -> bool:
    return symbol == z or bool(symbol.is_Dummy)


def degree_of(expr: sp.Expr) -> float:
    """A bound on the degree of a rational function, found without multiplying out; infinite for anything else."""
    if not any(map(_is_variable, free(expr))):
        return 0
    if expr.is_Add or expr.is_Mul:
        return (max if expr.is_Add else sum)(map(degree_of, expr.args))
    if expr.is_Pow and expr.exp.is_Integer:
        return abs(int(expr.exp)) * degree_of(expr.base)
    return 1 if expr.is_Symbol else math.inf


def _expanded_atoms(generating: sp.Expr, parts: dict[sp.Symbol, Law]) -> dict[sp.Expr, sp.Expr]:
    def convolve(first: dict[sp.Expr, sp.Expr], second: Mapping[sp.Expr, sp.Expr]) -> dict[sp.Expr, sp.Expr]:
        require_within("the number of pairs of values in a sum", len(first) * len(second), TABLE_ROWS)
        return merge_atoms((a + b, p * q) for a, p in first.items() for b, q in second.items())

    found: list[tuple[sp.Expr, sp.Expr]] = []
    for counts, weight in sp.Poly(generating, *parts, domain="EX").terms():
        copies = [part._measure.atoms for part, count in zip(parts.values(), counts, strict=True) for _ in range(count)]
        found += reduce(convolve, copies, {sp.S.Zero: weight}).items()
    return merge_atoms(found)


def _mass_series(law: Law, span: sp.Expr, length: int) -> list[sp.Expr]:
    if law._is_atomic:
        return [law._measure.atoms.get(k * span, sp.S.Zero) for k in range(length)]
    if isinstance(law, Composed):
        return taylor(law._generating, {v: _mass_series(part, span, length) for v, part in law._parts.items()})
    assert law._lattice is not None
    generating = law._lattice[1].xreplace({z: z ** (law._lattice[0] / span)})
    return taylor(generating, {z: [sp.Integer(k == 1) for k in range(length)]})


def _atomic_part(law: Law) -> tuple[sp.Expr, sp.Expr] | None:
    if isinstance(law, Composed):
        return law._atomic_part
    if law._lattice:
        return law._lattice
    try:
        points = Measure(law._measure.atoms)
    except ModelError:  # too many to list
        return None
    span = common_span([value for value in points.atoms if value != 0] or [sp.S.One])
    return None if span is None else (span, points.over_atoms(lambda value: z ** tidy(value / span)))
