"""The base of laws whose transform is a generating function of other laws' transforms."""

import math
from collections.abc import Callable, Mapping
from functools import cached_property, reduce
from itertools import pairwise

import sympy as sp

from symruin._errors import LimitError, ModelError
from symruin._limits import TABLE_ROWS, require_within
from symruin.aggregate._convergence import decay_of_sum
from symruin.aggregate._inversion import SumInversion
from symruin.aggregate._lattice import LatticeCoefficient
from symruin.aggregate._least_integer import LeastInteger
from symruin.aggregate._quantity import Quantity
from symruin.algebra._rational import RationalFunction, tidy
from symruin.algebra._taylor import exponential_series, taylor
from symruin.distributions._arithmetic import _Scaled, _Sum
from symruin.distributions._law import Law, common_span
from symruin.distributions._measure import Measure, merge_atoms
from symruin.distributions._mixture import Mixture, joint_resonance, least_decay
from symruin.distributions._transform_law import TransformLaw
from symruin.formula._evaluation import decide, sign_of
from symruin.formula._functions import Largest, Smallest
from symruin.formula._symbols import free, s, x, z
from symruin.formula._transforms import Piece, invert_to_pieces, piece_transform
from symruin.formula.nodes._node import Node
from symruin.formula.nodes._roots import ImplicitRoot

EXACT_MASSES = 5000
_WRITTEN_DEGREE = 12


class RandomSum(TransformLaw, abstract=True):
    """The sum of N_j independent copies of each part j, where the counts have a joint generating function.

    A subclass gives `_generating`, an expression in the keys of `_parts`, and `_support`.
    """

    _generating: sp.Expr
    _parts: dict[sp.Symbol, Law]

    def _compose(self, quantity: Callable[[Law], sp.Expr]) -> sp.Expr:
        return self._generating.xreplace({variable: quantity(part) for variable, part in self._parts.items()})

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
            self._generating, lambda p, k: p._terms if k and isinstance(p, RandomSum) else sp.S.One, 1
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
        return self._generating.is_polynomial(*self._parts) is True and _degree(self._generating) <= _WRITTEN_DEGREE

    @cached_property
    def _measure(self) -> Measure:
        if self._is_atomic:
            return Measure(self._atoms())
        if self._has_closed_form:
            return super()._measure
        return Measure(self._atoms(), self._pieces())

    def _pieces(self) -> tuple[Piece, ...]:
        (low, high), density = self._support, self._inverted(x, Quantity.DENSITY)
        ends = [low, sp.S.Zero, high] if sign_of(low) == -1 and sign_of(high) == 1 else [low, high]
        return tuple(Piece(density, start, end) for start, end in pairwise(ends))

    def _atoms(self) -> dict[sp.Expr, sp.Expr]:
        if self._is_short:
            return _expanded_atoms(self._generating, self._parts)
        if self._mass_at_zero is None:
            raise ModelError(
                f"{self._brief()} has too many point masses to list; use its cdf(), point_mass() or stop_loss()"
            )
        return {sp.S.Zero: self._mass_at_zero} if self._mass_at_zero != 0 else {}

    def _measure_up_to(self, top: sp.Expr) -> Measure:
        """The law of min(X, top)."""
        if self._is_atomic or not (self._lattice and self._is_nonnegative and (top / self._lattice[0]).is_Rational):
            return self._measure
        atoms = self._masses(int(sp.ceiling(top / self._lattice[0])))
        return Measure(merge_atoms([*atoms.items(), (top, tidy(1 - sp.Add(*atoms.values())))]))

    def _masses(self, length: int) -> dict[sp.Expr, sp.Expr]:
        """The exact masses at the first points of the lattice."""
        assert self._lattice is not None
        require_within("the number of exact masses", length, EXACT_MASSES, "use point_mass() or distribution()")
        span = self._lattice[0]
        return {k * span: mass for k, mass in enumerate(_mass_series(self, span, length))}

    @cached_property
    def _mass_at_zero(self) -> sp.Expr | None:
        """The mass at zero if there is no other point mass, and otherwise None."""
        masses = {part: _only_at_zero(part) for part in self._parts.values()}
        return None if None in masses.values() else self._compose(masses.__getitem__)

    # The functions of the law.

    def _survival(self, point: sp.Expr) -> sp.Expr:
        return self._function(point, Quantity.SURVIVAL)

    def _cdf(self, point: sp.Expr) -> sp.Expr:
        return self._function(point, Quantity.CDF)

    def _stop_loss(self, point: sp.Expr) -> sp.Expr:
        return self._function(point, Quantity.STOP_LOSS)

    @cached_property
    def _rational(self) -> RationalFunction | None:
        try:
            return super()._rational
        except LimitError:
            return None

    @cached_property
    def _has_closed_form(self) -> bool:
        """Whether the transform is short and rational, apart from delays."""
        if self._span or not self._is_nonnegative or _degree(self._generating) > _WRITTEN_DEGREE:
            return False
        if self._rational is not None:
            return self._rational.denominator.degree <= 2 * _WRITTEN_DEGREE
        few = _degree(self._generating) <= 4 and self._is_short and self._transform(s).count_ops() < 60
        return few and invert_to_pieces(self._transform(s), s) is not None

    def _function(self, point: sp.Expr, quantity: Quantity) -> sp.Expr:
        if self._is_atomic or self._has_closed_form:
            base = Law if self._is_atomic else TransformLaw
            if quantity is Quantity.STOP_LOSS:
                return base._stop_loss(self, point)
            return 1 - base._survival(self, point) if quantity is Quantity.CDF else base._survival(self, point)
        (low, high), is_cdf = self._support, int(quantity is Quantity.CDF)
        before = self._mean - point if quantity is Quantity.STOP_LOSS else 1 - is_cdf
        inside = self._on_cells(point, quantity) if self._span else self._between(point, quantity)
        return sp.Piecewise((before, point < low), (inside, point < high), (is_cdf, True))

    def _on_cells(self, point: sp.Expr, quantity: Quantity) -> sp.Expr:
        span = self._span
        cell = sp.floor(point / span)
        if quantity is not Quantity.STOP_LOSS:
            return self._coefficient(cell, quantity)
        rest = span * (cell + 1) - point
        return span * self._coefficient(cell + 1, quantity) + rest * self._coefficient(cell, Quantity.SURVIVAL)

    def _coefficient(self, index: sp.Expr, quantity: Quantity) -> sp.Expr:
        span, (left, right, mean, terms) = self._span, self._outline
        rates = (rate if rate is sp.oo else rate * span for rate in (left, right))
        if len(self._parts) == 1:
            ((variable, part),) = self._parts.items()
            outer, inner = self._generating.xreplace({variable: z}), self._on_span(part)
        else:
            outer, inner = self._compose(self._on_span), z
        return LatticeCoefficient(
            outer,
            inner,
            z,
            index,
            quantity,
            outline=sp.Tuple(*rates, mean if mean is sp.oo else mean / span, terms),
            recursion=self._recursion if self._is_nonnegative else (),
            two_sided=not self._is_nonnegative,
        )

    @property
    def _recursion(self) -> tuple[sp.Expr, ...]:
        """The constants of Panjer's recursion, where it applies."""
        return ()

    def _between(self, point: sp.Expr, quantity: Quantity) -> sp.Expr:
        """The function inside the support, off a lattice."""
        return self._inverted(point, quantity)

    def _inverted(self, point: sp.Expr, quantity: Quantity, shortcut: sp.Expr | None = None) -> sp.Expr:
        at_zero = self._mass_at_zero
        if at_zero is None and self._is_nonnegative:
            at_zero = self._compose(lambda part: 1 - part._survival(sp.S.Zero))
        return SumInversion(
            self._transform(s),
            s,
            point,
            quantity,
            envelope=_envelope(self),
            outline=self._outline,
            resonance=_term_resonance(self),
            at_zero=at_zero,
            two_sided=not self._is_nonnegative,
            shortcut=shortcut,
        )

    def _quantile(self, level: sp.Expr) -> sp.Expr:
        if self._is_atomic or self._support[0] == self._support[1]:
            return super()._quantile(level) if self._is_atomic else self._support[0]
        # Each tail has its own function, so that a level near 0 or 1 keeps its digits.
        lower = decide(level < sp.S.Half) is True

        def gap(point: sp.Expr) -> sp.Expr:
            value = self._function(point, Quantity.CDF if lower else Quantity.SURVIVAL)
            if self._support == (0, sp.oo) and not self._has_closed_form:
                value = value.args[-1][0]  # the search needs no case for negative points
            return value - level if lower else 1 - level - value

        finite = self._has_moment(2) is True
        if self._span:
            span, k = self._span, sp.Dummy("k", integer=True)
            guess, stride = (self._mean / span, sp.sqrt(self._cumulant(2)) / span) if finite else (0, 1)
            return span * LeastInteger(gap(span * k), k, guess, stride)
        # The search starts one unit above its lower end, so the unit is made the law's own.
        point, (low, high) = sp.Dummy("q", real=True), self._support
        unit = sp.sqrt(self._neat_moment(2)) if finite and low is -sp.oo else sp.S.One
        unit = self._mean if self._is_nonnegative and self._has_moment(1) is True and low == 0 else unit
        root = unit * ImplicitRoot(gap(unit * point), point, low, high if high is sp.oo else (high + 1) / unit)
        jump = sp.S.Zero if sign_of(low) == -1 else low
        return sp.Piecewise((jump, self._jumps_past(jump, level)), (root, True))

    def _jumps_past(self, point: sp.Expr, level: sp.Expr) -> sp.Basic:
        """The condition that the point mass at zero, or at the lower end, carries the cdf past `level`."""
        reached = self._cdf(point)
        sides = [sp.Le(level, reached, evaluate=False)]
        if point != self._support[0]:
            if not self._mass_at_zero:
                return sp.false
            sides.append(sp.Lt(reached - self._mass_at_zero, level, evaluate=False))
        verdicts = [decide(side) for side in sides]
        return sp.And(*(side if verdict is None else verdict for side, verdict in zip(sides, verdicts, strict=True)))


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


def _degree(expr: sp.Expr) -> float:
    """A bound on the degree of a rational function, found without multiplying out; infinite for anything else."""
    if not any(map(_is_variable, free(expr))):
        return 0
    if expr.is_Add or expr.is_Mul:
        return (max if expr.is_Add else sum)(map(_degree, expr.args))
    if expr.is_Pow and expr.exp.is_Integer:
        return abs(int(expr.exp)) * _degree(expr.base)
    return 1 if expr.is_Symbol else math.inf


def _expanded_atoms(generating: sp.Expr, parts: dict[sp.Symbol, Law]) -> dict[sp.Expr, sp.Expr]:
    def convolve(first: dict[sp.Expr, sp.Expr], second: Mapping[sp.Expr, sp.Expr]) -> dict[sp.Expr, sp.Expr]:
        require_within("the number of pairs of values in a sum", len(first) * len(second), TABLE_ROWS)
        return merge_atoms((a + b, p * q) for a, p in first.items() for b, q in second.items())

    found = []
    for counts, weight in sp.Poly(generating, *parts, domain="EX").terms():
        copies = [part._measure.atoms for part, count in zip(parts.values(), counts, strict=True) for _ in range(count)]
        found += reduce(convolve, copies, {sp.S.Zero: weight}).items()
    return merge_atoms(found)


def _mass_series(law: Law, span: sp.Expr, length: int) -> list[sp.Expr]:
    if law._is_atomic:
        return [law._measure.atoms.get(k * span, sp.S.Zero) for k in range(length)]
    if isinstance(law, RandomSum):
        return taylor(law._generating, {v: _mass_series(part, span, length) for v, part in law._parts.items()})
    assert law._lattice is not None
    generating = law._lattice[1].xreplace({z: z ** (law._lattice[0] / span)})
    return taylor(generating, {z: [sp.Integer(k == 1) for k in range(length)]})


def _only_at_zero(law: Law) -> sp.Expr | None:
    if isinstance(law, RandomSum):
        return law._mass_at_zero
    try:
        atoms = law._measure.atoms
    except ModelError:  # too many to list
        return None
    return None if any(value != 0 for value in atoms) else atoms.get(sp.S.Zero, sp.S.Zero)


def _envelope(law: Law, point: sp.Expr = s) -> sp.Expr:
    """A bound on the size of the transform in which neither point masses nor separate parts can interfere."""
    if isinstance(law, RandomSum):
        return law._compose(lambda part: _envelope(part, point))
    if isinstance(law, Mixture) and law._is_convex:
        return law._mix(lambda part: _envelope(part, point))
    if isinstance(law, _Sum):
        return sp.Mul(*(_envelope(part, point) for part in law.parts))
    if isinstance(law, _Scaled):
        return _envelope(law.law, law.factor * point)
    real = sp.re(point, evaluate=False)
    if law._is_atomic or law._lattice:
        return law._transform(real)
    if isinstance(law, TransformLaw | Mixture) or not law._measure.atoms and len(law._measure.pieces) == 1:
        return sp.Abs(law._transform(point), evaluate=False)
    pieces = (sp.Abs(piece_transform(piece, point), evaluate=False) for piece in law._measure.pieces)
    return sp.Add(Measure(law._measure.atoms).transform(real), *pieces)


def _term_resonance(law: Law) -> tuple[sp.Expr, sp.Expr]:
    """The sharpness and the clearance of a sum's terms: as a claim's own, but never blunter than its spread."""
    if isinstance(law, RandomSum):
        pairs = [_term_resonance(part) for part in law._parts.values() if part._support != (0, 0)]
        if law._has_moment(2) is True and law._is_nonnegative:
            pairs.append((law._mean / law._cumulant(2), sp.oo))
        return Largest.of([pair[0] for pair in pairs]), Smallest.of([pair[1] for pair in pairs])
    if law._has_moment(2) is False:
        # Without a variance, the scale is the median of the positive claims.
        sharpness, clearance = law._resonance if law._is_nonnegative else (sp.S.Zero, sp.S.Zero)
        point = sp.Dummy("m", positive=True)
        median = ImplicitRoot(law._survival(sp.S.Zero) / 2 - law._survival(point), point)
        return Largest.of([sharpness, 1 / median]) if law._support[1] is sp.oo else sharpness, clearance
    if law._is_atomic:
        return law._resonance
    spread = sp.Abs(law._mean) / law._cumulant(2)
    if not law._is_nonnegative:
        return spread, sp.S.Zero
    return Largest.of([law._resonance[0], spread]), law._resonance[1]
