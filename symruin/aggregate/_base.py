"""The distribution function, tails and quantiles of a random sum: which method gives them, and its inputs."""

from functools import cached_property
from itertools import pairwise

import sympy as sp

from symruin._errors import LimitError
from symruin.aggregate._composed import WRITTEN_DEGREE, Composed, degree_of, substituted
from symruin.aggregate._costly_root import CostlyRoot
from symruin.aggregate._envelope import envelope, smooth_claims
from symruin.aggregate._inversion import SumInversion
from symruin.aggregate._lattice import LatticeCoefficient
from symruin.aggregate._least_integer import LeastInteger
from symruin.aggregate._quantity import Quantity
from symruin.algebra._rational import RationalFunction, tidy
from symruin.distributions._law import Law
from symruin.distributions._measure import Measure, merge_atoms
from symruin.distributions._mixture import joint_resonance
from symruin.distributions._transform_law import TransformLaw
from symruin.formula._evaluation import decide, sign_of
from symruin.formula._formula import Formula
from symruin.formula._functions import Cases
from symruin.formula._symbols import free, s, x, z
from symruin.formula._transforms import Piece, invert_to_pieces
from symruin.formula.nodes._inverse_laplace import delay_form
from symruin.formula.nodes._roots import ImplicitRoot
from symruin.formula.nodes._series import SeriesCoefficient

_FEW_CLAIMS = 200


class RandomSum(Composed, abstract=True):
    """A composed law with the functions that inverting its transform gives."""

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

    @cached_property
    def _density_at_zero(self) -> sp.Expr | None:
        """The limit from the right, where only one claim is positive; None if the claims' own is not plain."""
        if not self._is_nonnegative or self._support[0] != 0 or self._mass_at_zero is None:
            return None
        masses = {variable: 1 - part._survival(sp.S.Zero) for variable, part in self._parts.items()}
        total = sp.S.Zero
        for variable, part in self._parts.items():
            own = part._density_at_zero if isinstance(part, RandomSum) else part._measure.density(sp.S.Zero)
            if own is None or own.has(sp.nan, sp.zoo, sp.oo):
                return None
            total += substituted(self._generating.diff(variable), masses) * own
        return total

    def _measure_up_to(self, top: sp.Expr) -> Measure:
        """The law of min(X, top)."""
        if self._is_atomic or not (self._lattice and self._is_nonnegative and (top / self._lattice[0]).is_Rational):
            return self._measure
        atoms = self._masses(int(sp.ceiling(top / self._lattice[0])))
        return Measure(merge_atoms([*atoms.items(), (top, tidy(1 - sp.Add(*atoms.values())))]))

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
        if self._span or not self._is_nonnegative or degree_of(self._generating) > WRITTEN_DEGREE:
            return False
        if self._rational is not None:
            return self._rational.denominator.degree <= 2 * WRITTEN_DEGREE
        few = degree_of(self._generating) <= 4 and self._is_short and self._transform(s).count_ops() < 60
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
        smooth_start = self._mass_at_zero == 0 and quantity is not Quantity.STOP_LOSS
        return sp.Piecewise(
            (before, point <= low if smooth_start else point < low), (inside, point < high), (is_cdf, True)
        )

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
        claims = smooth_claims(self)
        sharpness, clearance = joint_resonance(claims) if self._is_nonnegative else (sp.S.Zero, sp.S.Zero)
        return SumInversion(
            self._transform(s),
            s,
            point,
            quantity,
            envelope=envelope(self),
            outline=self._outline,
            claims=[claim._transform(s) for claim in claims],
            resonance=(sharpness.xreplace({sp.zoo: 0}), clearance),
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
            if self._support == (0, sp.oo) and not (self._has_closed_form or self._has_jumps and not self._span):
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
        if not free(unit) and not unit.is_Rational:  # an inexact point would double the work
            unit = sp.Rational(str(Formula(unit).evaluate(digits=2)))
        search = CostlyRoot if not self._has_closed_form and delay_form(self._transform(s), s)[1] else ImplicitRoot
        root = unit * search(gap(unit * point), point, low, high if high is sp.oo else (high + 1) / unit)
        jump = sp.S.Zero if sign_of(low) == -1 else low
        cases = [(jump, self._jumps_past(jump, level))]
        if self._has_jumps and self._atomic_part and decide(self._terms < _FEW_CLAIMS):
            # A limit on the claims puts point masses at its multiples, and a root search is slow to find a jump.
            span, masses = self._atomic_part
            cell = LeastInteger(gap(span * point), point, 0, 1)
            below = Cases.within(self._cdf(span * cell)) - SeriesCoefficient(masses, z, cell)
            cases.append((span * cell, sp.Lt(below, level, evaluate=False)))
        return Cases(*(sp.Tuple(*case) for case in cases), sp.Tuple(root, True))

    @property
    def _has_jumps(self) -> bool:
        """Whether a nonnegative law has point masses on a lattice, beyond zero."""
        return self._is_nonnegative and self._atomic_part is not None and self._mass_at_zero is None

    def _jumps_past(self, point: sp.Expr, level: sp.Expr) -> sp.Basic:
        """The condition that the point mass at zero, or at the lower end, carries the cdf past `level`."""
        reached = Cases.within(self._cdf(point))
        sides = [sp.Le(level, reached, evaluate=False)]
        if point != self._support[0]:
            if not self._mass_at_zero:
                return sp.false
            sides.append(sp.Lt(reached - self._mass_at_zero, level, evaluate=False))
        verdicts = [decide(side) for side in sides]
        return sp.And(*(side if verdict is None else verdict for side, verdict in zip(sides, verdicts, strict=True)))
