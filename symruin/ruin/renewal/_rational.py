"""The factors where the kernel has finitely many zeros and poles on one side."""

import math
from functools import cached_property

import sympy as sp

from symruin._limits import require_within
from symruin.algebra._rational import RationalFunction, tidy
from symruin.distributions._law import CLAIM_TRANSFORM
from symruin.formula._derivation import Step
from symruin.formula._display import Equation, expand_labels
from symruin.formula._evaluation import Evaluator, sign_of
from symruin.formula._printing import OrderedSum
from symruin.formula._residues import InDecimals, invert_rational, rightmost_root
from symruin.formula._symbols import free, s, u
from symruin.formula.nodes._roots import PolynomialRoot
from symruin.formula.nodes._table import Table, TableTail
from symruin.formula.nodes._table_excess import TableExcess
from symruin.formula.nodes._zeros import NthZero, ProductOverZeros, SumOverZeros, Zeros
from symruin.ruin.renewal._factors import Factors
from symruin.ruin.renewal._walk import Walk, degree, exponential_rate, in_s

ZEROS = 200
"""The most zeros that a factor may have."""

_ROOT, _OTHER = sp.Dummy("r"), sp.Dummy("q")


class _Side:
    """The zeros and poles of the kernel in a half-plane where it is rational."""

    def __init__(self, factors: Factors, side: str) -> None:
        self.factors, self.walk, self.side, self.discount = factors, factors.walk, side, factors.discount
        poles = self.walk.poles(side, self.discount)
        assert poles is not None
        self.poles, self.count = poles, degree(poles)
        require_within(f"the number of zeros in the {side} half-plane", self.count, ZEROS, "use fewer phases")
        drift = self.walk.drift_at(self.discount)
        self.has_origin = self.discount == 0 and (drift <= 0 if side == "left" else drift >= 0)

    @cached_property
    def zeros(self) -> Zeros:
        return self.walk.zeros(self.side, self.discount)

    @cached_property
    def numerator(self) -> RationalFunction | None:
        """The polynomial of all the kernel's zeros but the origin, if the kernel is rational."""
        whole = RationalFunction.of(self.walk.expand(self.factors.kernel) * self.poles, s)
        if whole is None:
            return None
        top = whole.monic()
        for _ in range(0 if self.discount != 0 else 1 if self.walk.drift else 2):
            if not top.at(0).is_zero:
                return None  # irrational constants hide the root at the origin from exact algebra
            top = top / top.variable
        return top

    @cached_property
    def exact(self) -> RationalFunction | None:
        """The monic polynomial of this side's zeros but the origin, if it needs no new irrational numbers."""
        top, wanted = self.numerator, self.count - self.has_origin
        if top is None or top.degree == wanted:
            return top
        if self.discount != 0 or self.walk.model._symbols():
            return None
        mirror = 1 if self.side == "left" else -1
        own = [
            factor.monic() ** power
            for factor, power in top.factors()
            if sign_of(sp.re(rightmost_root(factor.at(mirror * factor.variable)), evaluate=False)) == -1
        ]
        found = math.prod(own, start=top / top)
        return found if found.degree == wanted else None

    @cached_property
    def closed_root(self) -> sp.Expr | None:
        """The one zero besides the origin, if radicals or Lambert's function give it."""
        if self.count - self.has_origin != 1:
            return None
        if self.exact is not None:
            return (-self.exact.at(0)).factored()
        if self.numerator is not None and self.numerator.degree == 2:
            constant, linear, _ = self.numerator.coefficients()
            top, bottom = (linear * linear - 4 * constant).whole()
            gap = _root_of(top.factored() / bottom.factored())
            return ((-linear).factored() + (-gap if self.side == "left" else gap)) / 2
        rate, period = exponential_rate(self.walk.claims), self.walk.period
        if self.side == "left" and rate is not None and period is not None and self.walk.premium != 0:
            income = self.walk.premium * period
            return -rate - sp.LambertW(-rate * income * sp.exp(-rate * income - self.discount * period)) / income
        return None

    @cached_property
    def root(self) -> sp.Expr | None:
        """`closed_root`, or a label for it."""
        if self.closed_root is None or sp.count_ops(self.closed_root) < 4:
            return self.closed_root
        letter = ("r", "r_0") if self.side == "left" else ("rho", "rho_0")
        label = self.walk.name(*letter)(*self.factors.A_name.arguments[1:])
        self.factors.where[label] = self.closed_root
        return label

    def product(self, point: sp.Expr, origin: bool = True) -> sp.Expr:
        """The monic polynomial of the zeros at `point`; without the factor for the origin unless `origin`."""
        own = point if self.has_origin and origin else sp.S.One
        if self.count == self.has_origin:
            return own
        if self.root is not None:
            return own * (point - self.root)
        if self.exact is not None:
            return own * self.exact.collected(point)
        return ProductOverZeros(point - _ROOT, _ROOT, self.zeros, 0 if self.has_origin and not origin else None)

    def listed(self) -> tuple[list[sp.Expr], list[sp.Expr]]:
        zeros = [sp.S.Zero] * self.has_origin
        if self.count > self.has_origin:
            zeros = self.zeros.each() if self.closed_root is None else [*zeros, self.closed_root]
        return zeros, roots_in(self.poles)

    def counting(self) -> str:
        poles, zeros = ("one pole", "one zero") if self.count == 1 else (f"{self.count} poles", "as many zeros")
        origin = ", counting the one at the origin" if self.has_origin else ""
        if not self.count:
            return f"In the {self.side} half-plane the kernel has no pole and no zero."
        return (
            f"In the {self.side} half-plane the kernel has {poles}. By Rouché's theorem it has {zeros} there{origin}."
            " Each evaluation encloses the zeros and checks this count."
        )


def roots_in(factored: sp.Expr) -> list[sp.Expr]:
    """The roots of a factored polynomial in s, repeated by multiplicity."""
    found = []
    for base, power in (factor.as_base_exp() for factor in sp.Mul.make_args(factored) if s in free(factor)):
        size = degree(base)
        linear = size == 1 and [tidy(-base.xreplace({s: sp.S.Zero}) / base.diff(s))]
        found += (linear or [PolynomialRoot(base.xreplace({s: _ROOT}), _ROOT, k) for k in range(size)]) * int(power)
    return found


def _root_of(square: sp.Expr) -> sp.Expr:
    """The principal square root, with a positive denominator taken out."""
    top, bottom = sp.fraction(square)
    outside = sp.sqrt(bottom)
    return sp.sqrt(top) / outside if bottom.is_positive and outside.is_rational_function() else sp.sqrt(square)


class _OnSides(Factors):
    def singularities(self) -> dict[str, tuple[list[sp.Expr], list[sp.Expr]]]:
        sides = (side for side in ("left", "right") if self.walk.poles(side, self.discount) is not None)
        return {side: _Side(self, side).listed() for side in sides}


class RationalClaims(_OnSides):
    """A is rational, since the claims' transform is so in the left half-plane. The waits may have any law."""

    def __init__(self, walk: Walk, discount: sp.Expr) -> None:
        super().__init__(walk, discount)
        self.left = _Side(self, "left")
        self.A = self.left.poles / self.left.product(s)

    @cached_property
    def B(self) -> sp.Expr:  # type: ignore[override]
        if self.walk.poles("right", self.discount) is None or self.walk.premium == 0:
            return self.kernel * self.A
        right = _Side(self, "right")
        return right.product(s) / right.poles

    def _explanation(self) -> list[Step]:
        return [Step(self.left.counting() + " They make up a rational factor:", *self._displays())]

    def weight(self, root: sp.Expr) -> sp.Expr:
        """The coefficient of exp(root u)."""
        pairs = (factor.as_base_exp() for factor in sp.Mul.make_args(self.left.poles))
        share = sp.Mul(*(in_s(base / base.xreplace({s: sp.S.Zero})).collected(root) ** n for base, n in pairs))
        return share * ProductOverZeros(_OTHER / (_OTHER - root), _OTHER, self.left.zeros, root)

    @cached_property
    def rational_transform(self) -> RationalFunction | None:
        if self.left.exact is None or self.discount != 0:
            return None
        factor = RationalFunction.of(self.left.poles / self.left.exact.collected(), s)
        assert factor is not None
        return (1 - factor / factor.at(0)) / factor.variable

    def ruin(self, real: bool = True) -> tuple[sp.Expr, list[sp.Expr]]:
        if self.rational_transform is not None:
            total = invert_rational(self.rational_transform, u)
            self.where.update(total.where)
            return total.shown, [] if self.rational_transform.is_numeric else [self.inverse(real)]
        if self.left.count == 1:
            root = NthZero(self.left.zeros, 0) if self.left.root is None else self.left.root
            return self.weight(root) * sp.exp(root * u), []
        # The residues are undefined where two zeros coincide, but the inverse transform is not.
        return SumOverZeros(self.weight(_ROOT) * sp.exp(_ROOT * u), _ROOT, self.left.zeros), [self.inverse(real)]

    def _inversion_text(self) -> str:
        return "This is a rational function, whose residues give"

    def to_ruin(self, shown: sp.Expr) -> list[Step]:
        steps, expr = super().to_ruin(shown), expand_labels(shown, {**self.where, **self.walk.where})
        if isinstance(expr, SumOverZeros) and free(expr) == {u} and self.left.count <= 8:
            display: InDecimals = _ZerosInDecimals(self.name, expr, u)
        elif InDecimals.suits(expr, u):
            display = InDecimals(self.name, expr, u)
        else:
            return steps
        text = "With the constants rounded to six digits, and each conjugate pair of roots as one damped wave,"
        return [*steps, Step(text, display)]

    @cached_property
    def adjustment(self) -> sp.Expr | None:
        """The adjustment coefficient, if it has a closed form."""
        if self.left.closed_root is not None:
            return -self.left.closed_root
        return None if self.left.exact is None else -rightmost_root(self.left.exact)

    def cramer_constant(self, root: sp.Expr) -> sp.Expr:
        if self.left.count == 1 or self.left.exact is None:
            return self.weight(-root)
        slope = self.left.exact.derivative().collected(-root)
        return self.left.poles.xreplace({s: -root}) / (self.at_zero * root * slope)


class _ZerosInDecimals(InDecimals):
    def equations(self) -> list[Equation]:
        variable, term, zeros, _ = self._expr.args
        terms = []
        for root in zeros.each():
            real, imaginary = _rounded(root)
            weight = term.xreplace({self._time: sp.S.Zero}).xreplace({variable: root})
            cosine, sine = _rounded(weight)
            decay, angle = sp.exp(real * self._time), imaginary * self._time
            if imaginary > 0:
                wave = OrderedSum(2 * cosine * sp.cos(angle), -2 * sine * sp.sin(angle))
                terms.append(sp.Mul(decay, wave, evaluate=False))
            elif imaginary == 0:
                terms.append(cosine * decay)
        return [Equation(self._name, OrderedSum(*terms), relation="approx")]


def _rounded(constant: sp.Expr) -> list[sp.Expr]:
    """The real and imaginary parts to six digits; zero for one that is negligible."""
    value = complex(Evaluator(constant).value({}, 15))
    parts = (value.real, value.imag)
    return [sp.Float(f"{part:.9e}", 6) if abs(part) > 1e-12 * abs(value) else sp.S.Zero for part in parts]


class RationalWaits(_OnSides):
    """B is rational, since the waits' transform is, and the claims' is so in the right half-plane."""

    def __init__(self, walk: Walk, discount: sp.Expr) -> None:
        super().__init__(walk, discount)
        self.right = _Side(self, "right")
        self.B = self.right.product(s) / self.right.poles
        self.A = self.right.product(s) / self._cleared

    @cached_property
    def _cleared(self) -> sp.Expr:
        """The kernel times the polynomial of its poles, with those cancelled."""
        walk, poles = self.walk, self.right.poles
        if walk.premium == 0 and poles == 1:
            return self.kernel
        if walk.claims._is_nonnegative:
            return poles - tidy(poles * walk.waits._transform(self.discount - walk.premium * s)) * CLAIM_TRANSFORM
        return poles - tidy(poles * walk.expand(walk.step(self.discount)))

    @cached_property
    def at_zero(self) -> sp.Expr:
        poles = self.right.poles.xreplace({s: sp.S.Zero})
        if self.discount == 0:
            return self.right.product(sp.S.Zero, origin=False) / tidy(-poles * self.walk.gain)
        return self.right.product(sp.S.Zero) / tidy(poles * (1 - self.walk.waits._transform(self.discount)))

    def ladder_tail(self, table: Table) -> sp.Expr:
        """The chance of ever falling below the start, and at once by more than u, for nonnegative claims in `table`.

        It inverts the partial fractions of 1 - 1/A, one for each zero.
        """
        top = tidy(self.right.poles * self.walk.waits._transform(-self.walk.premium * s))

        def weight(root: sp.Expr) -> sp.Expr:
            return -top.xreplace({s: root}) / ProductOverZeros(root - _OTHER, _OTHER, self.right.zeros, root)

        excess = (TableExcess(table, u, 0, 0) - TableExcess(table, u, 0, _ROOT)) / _ROOT
        others = SumOverZeros(weight(_ROOT) * excess, _ROOT, self.right.zeros, 0)
        tail = weight(sp.S.Zero) * TableTail(table, u, 1) + others
        return tail if others == 0 else sp.re(tail, evaluate=False)

    def _explanation(self) -> list[Step]:
        return [Step(self.right.counting() + " They make up a rational factor:", *self._displays())]
