"""The solution of the Gerber–Shiu equation for a given ω.

With the waits' transform N/D at δ - cs, it has the transform (N ω̂ - q) / (D - N f̂). The polynomial q makes the
numerator vanish at the zeros of the denominator in the right half-plane, which are as many as the degree of D.
"""

from functools import cached_property
from typing import Any

import sympy as sp

from symruin._errors import ModelError
from symruin.algebra._rational import RationalFunction, tidy
from symruin.distributions._law import CLAIM_TRANSFORM, Law
from symruin.distributions._transform_law import inversion_hints
from symruin.formula._conditions import Condition
from symruin.formula._derivation import Step
from symruin.formula._display import Equation, Label, expand_labels
from symruin.formula._evaluation import sign_of
from symruin.formula._functions import DefiniteIntegral, Largest
from symruin.formula._printing import OrderedSum
from symruin.formula._residues import displayed, invert_rational, linear_root, residue_weights, rightmost_root, vertex
from symruin.formula._symbols import s, u
from symruin.formula.nodes._inverse_laplace import InverseLaplace
from symruin.formula.nodes._laplace_integral import LaplaceIntegral
from symruin.formula.nodes._roots import SumOverRoots
from symruin.ruin.penalty._forcing import SURPLUS, Transform, transform_with_delays

_ROOT = sp.Dummy("r")
_OMEGA_HAT = Label(r"\hat\omega", "omega_hat", s)
_M_HAT = Label(r"\hat m", "m_hat", s)

Lagrange = list[tuple[sp.Expr, sp.Expr]]
"""A polynomial as constants, each with a monic polynomial in s."""


class Solution:
    """One model with one discount. `where` collects the labels of the expressions that it has built."""

    def __init__(self, model: Any, discount: sp.Expr) -> None:
        self.model, self.walk, self.discount = model, model._walk, discount
        self.claims: Law = model.claims
        kind, waits = type(model).__name__, model.waits._rational
        if waits is None:
            raise ModelError(
                f"{kind}: what happens at ruin needs waits with a rational transform, such as Erlang or PhaseType,"
                f" but they are {model.waits._brief()}"
            )
        if not self.claims._is_nonnegative or model.premium == 0:
            raise ModelError(f"{kind}: what happens at ruin needs a positive premium, and claims that are not negative")
        scale = waits.denominator.coefficients()[-1]
        self.top, self.bottom = (
            (part / scale).factored(discount - model.premium * s) for part in (waits.numerator, waits.denominator)
        )
        self.count = waits.denominator.degree
        self.lead = (-model.premium) ** self.count
        at_once = (waits.numerator / scale).coefficients()[-1].factored() if waits.degree == self.count - 1 else 0
        self._leading = at_once * (-model.premium) ** (self.count - 1)
        self.drift = self.walk.drift if discount == 0 else None
        self.has_origin = self.drift in (0, 1)
        self.where: dict[Label, sp.Expr] = {CLAIM_TRANSFORM: transform_with_delays(self.claims)}
        self.denominator = self.bottom - self.top * CLAIM_TRANSFORM

    @cached_property
    def conditions(self) -> list[Condition]:
        if self.discount == 0:
            return list(self.walk.conditions)
        return [Condition(self.discount > 0, "the discount must be positive")]

    @cached_property
    def polynomial(self) -> RationalFunction | None:
        """The polynomial of the denominator's zeros other than the origin, for rational claims."""
        whole = RationalFunction.of(self.expand(self.denominator), s)
        if whole is None:
            return None
        top = whole.numerator
        while top.at(0).is_zero:
            top = top / top.variable
        return top

    @property
    def has_repeated_zero(self) -> bool:
        if self.count - self.has_origin < 2 or self.polynomial is None:
            return False
        return any(times > 1 for _, times in self.polynomial.factors())

    @cached_property
    def zeros(self) -> list[sp.Expr]:
        """The zeros in the right half-plane, in labels."""
        origin, others = [sp.S.Zero] * self.has_origin, self.count - self.has_origin
        if others == 1 and self.polynomial is not None:
            return [*origin, self.define("rho", rightmost_root(self.polynomial))]
        if not others:
            return origin
        return [*origin, *self.walk.expand(self.walk.zeros("right", self.discount)).each()[self.has_origin :]]

    def define(self, letter: str, value: sp.Expr, index: int | None = None) -> sp.Expr:
        if value.is_Atom:
            return value
        taken = {symbol.name for symbol in self.model._symbols() | self.discount.free_symbols}
        name = letter if index is None else f"{letter}_{index}"
        prime = "'" if name in taken else ""
        label = Label(sp.latex(sp.Symbol(name)) + prime, name + prime)
        self.where[label] = value
        return label

    def expand(self, expr: sp.Expr) -> sp.Expr:
        return expand_labels(expr, self.where)

    def interpolant(self, forcing: Transform, named: bool = True) -> Lagrange:
        """q(s)."""
        terms = []
        for k, zero in enumerate(self.zeros):
            others = self.zeros[:k] + self.zeros[k + 1 :]
            value = self.top.xreplace({s: zero}) * forcing.at(zero) / sp.Mul(*(zero - other for other in others))
            value = tidy(value) if self.count == 1 and zero == 0 else value
            name = self.define("q", value, None if self.count == 1 else k + 1) if named else value
            terms.append((name, sp.Mul(*(s - other for other in others))))
        return terms

    def solve(self, forcing: Transform) -> tuple[sp.Expr, list[sp.Expr], list[Step]]:
        """The solution in `u`, equal expressions, and the steps to it."""
        q = self.interpolant(forcing)
        inverse, closed = self._by_inversion(forcing, q), self._by_residues(forcing, q)
        shown = sp.Add(*(sp.exp(-delay * s) * part for delay, part in forcing.parts.items()))
        zeros = "zero {zeros}" if self.count == 1 else "zeros {zeros}"
        steps = [
            Step("The Laplace transform of {omega} is", Equation(_OMEGA_HAT, shown), omega=Label(r"\omega", "omega")),
            Step(
                f"Conditioning on the first claim and taking transforms leaves unknown constants. They follow from the"
                f" {zeros} of the denominator in the right half-plane, where the numerator must vanish too:",
                Equation(_M_HAT, OrderedSum(self.top * _OMEGA_HAT, -_summed(q)) / self.denominator),
                *(Equation(label, value) for label, value in self.where.items() if _is_constant(label)),
                zeros=self.zeros[0] if self.count == 1 else sp.Tuple(*self.zeros),
            ),
        ]
        if closed is None:
            return inverse, [], steps
        return closed, [inverse] if forcing.falls_with_claims else [], steps

    def green(self, level: sp.Expr) -> sp.Expr:
        """The discounted density of the surplus at `level` just before a claim, on the paths not yet ruined."""
        if self.count == 1 and self.drift == 1 and self.polynomial is None:
            psi = Label(r"\psi", "psi", u)
            self.where[psi] = self.model.ruin_probability().expr
            before = sp.Piecewise((1, u < level), (psi(u - level), True))
            return (before - psi) / self.walk.gain
        forcing = Transform({sp.S.Zero: sp.S.Zero, level: sp.S.One}, lambda point: sp.exp(-point * level))
        q = self.interpolant(forcing, named=False)
        closed = self._by_residues(forcing, q)
        return self._by_inversion(forcing, q) if closed is None else closed

    def by_integral(self, omega: sp.Expr) -> tuple[sp.Expr, list[Step]]:
        """The solution for any ω, as its integral against `green`."""
        kernel = Label("G", "G", u, SURPLUS)
        self.where[kernel] = self.green(SURPLUS)
        text = "The discounted density of a surplus {v} just before a claim, on the paths not yet ruined, is"
        parts = [DefiniteIntegral(kernel * omega, (SURPLUS, *ends)) for ends in ((0, u), (u, sp.oo))]
        return OrderedSum(*parts), [Step(text, Equation(kernel, self.where[kernel]), v=SURPLUS)]

    def _by_inversion(self, forcing: Transform, q: Lagrange) -> sp.Expr:
        hints: dict[str, Any] = inversion_hints(self.claims)
        if self.count > 1 or any(part.has(LaplaceIntegral) for part in forcing.parts.values()):
            hints = {**hints, "sharpness": hints["sharpness"] or None}
        if len(forcing.parts) == 1:
            hints["abscissa"] = -self.walk.decay if forcing.falls_with_claims else 0
        else:  # each term has poles at the zeros, which cancel only in the sum
            hints["abscissa"] = Largest.of([sp.Abs(zero, evaluate=zero == 0) for zero in self.zeros])

        def inverse(top: sp.Expr, leading: sp.Expr, delay: sp.Expr = sp.S.Zero) -> sp.Expr:
            """`leading` is the limit of top / s**(count - 1)."""
            return InverseLaplace(top / self.denominator, s, u - delay, initial=leading / self.lead, **hints)

        (_, first), *later = forcing.parts.items()
        # A lone constant stays outside, so that an integral over it inverts only once. Several may be complex, and
        # only their sum is the real transform that the inversion takes it for.
        if first == 0 and self.count == 1:
            total = -_summed(q) * inverse(sp.S.One, sp.S.One)
        else:
            total = inverse(self.top * first - _summed(q), -sp.Add(*(constant for constant, _ in q)))
        for delay, part in later:
            total += inverse(self.top * part, self._leading if part == 1 else sp.S.Zero, delay)
        return total

    def _by_residues(self, forcing: Transform, q: Lagrange) -> sp.Expr | None:
        if self.polynomial is None:
            return None
        denominator = self.expand(self.denominator)
        quotients = RationalFunction.of_all([denominator, *(self.top * part for part in forcing.parts.values())], s)
        if quotients is None:
            return None
        bottom, *tops = quotients
        if len(tops) == 1 and self.count == 1 and self.has_origin:
            total = invert_rational((tops[0] - tops[0].at(0)) / bottom, u)
            self.where.update(total.where)
            return total.shown
        if len(tops) == 1 and self.count == 1 and self.drift is None and self.polynomial.degree == 2:
            return self._by_one_pole(forcing)
        right = self.zeros[self.drift == 0 :]
        result = self._left([(tops[0] / bottom, sp.S.One), (bottom**-1, -_summed(q))], u)
        for delay, top in list(zip(forcing.parts, tops, strict=True))[1:]:
            # Before its delay a term is absent, so its residues on the right no longer cancel those of the others.
            weight = self._weight(top / bottom.derivative())
            missing = -sp.Add(*(weight.xreplace({_ROOT: zero}) * sp.exp(zero * (u - delay)) for zero in right))
            result += sp.Piecewise((missing, u < delay), (self._left([(top / bottom, sp.S.One)], u - delay), True))
        return result

    def _by_one_pole(self, forcing: Transform) -> sp.Expr:
        """Exponential claims: both zeros have names, so the right one cancels in exact algebra."""
        assert self.polynomial is not None and self.claims._rational is not None
        (right,), left = self.zeros, self._lower_root(self.polynomial)
        top = self.top * (forcing.parts[sp.S.Zero] - forcing.at(right)) * self.claims._rational.denominator.collected()
        slope = self.claims._rational.denominator.coefficients()[-1].factored()
        transform = RationalFunction.of(top / (self.lead * slope * (s - right) * (s - left)), s)
        assert transform is not None
        total = invert_rational(transform, u)
        self.where.update(total.where)
        return total.shown

    def _lower_root(self, quadratic: RationalFunction) -> sp.Expr:
        centre, square = vertex(quadratic)
        return self.define("r", centre.factored() - sp.sqrt(square.factored()))

    def _weight(self, weight: RationalFunction) -> sp.Expr:
        """A weight at the root, under a name if it is long."""
        value = weight.factored(_ROOT)
        if sp.count_ops(value) < 10 or _ROOT not in value.free_symbols:
            return value
        known = [label for label in self.where if label.arguments == (_ROOT,)]
        label = Label(f"A_{{{len(known) + 1}}}", f"A_{len(known) + 1}", _ROOT)
        label = next((other for other in known if self.where[other] == value), label)
        self.where[label] = value
        return label

    def _left(self, products: list[tuple[RationalFunction, sp.Expr]], time: sp.Expr) -> sp.Expr:
        """The residues, at the poles that are not on the right, of rational functions times entire ones."""
        terms: dict[sp.Expr, tuple[RationalFunction, sp.Expr]] = {}
        for rational, entire in products:
            for factor, multiplicity in rational.denominator.factors():
                point = linear_root(factor) if factor.degree == 1 else factor.variable
                derivative, key = entire.xreplace({s: _ROOT}), displayed(factor, _ROOT)
                for weight in residue_weights(rational, multiplicity, point):
                    terms[key] = factor, terms.get(key, (None, 0))[1] + self._weight(weight) * derivative
                    derivative = derivative.diff(_ROOT) + time * derivative
        return sp.Add(*(self._over(factor, weight * sp.exp(_ROOT * time)) for factor, weight in terms.values()))

    def _over(self, factor: RationalFunction, term: sp.Expr) -> sp.Expr:
        """The sum of a term over the roots of one factor that are not on the right."""
        assert self.polynomial is not None
        polynomial, strictly = displayed(factor, _ROOT), self.count - self.has_origin
        quotient = RationalFunction.of(self.polynomial.collected(_ROOT) / polynomial, _ROOT)
        is_mixed = strictly > 0 and quotient is not None and quotient.denominator.degree == 0
        if factor.degree == 1:
            root = linear_root(factor).factored()
            side = sign_of(root) if is_mixed else -1
            if root == 0 and self.drift == 1 or side == 1:
                return sp.S.Zero
            if side is not None:
                return term.xreplace({_ROOT: root})
        elif is_mixed and strictly == 1 and factor.degree == self.polynomial.degree == 2:
            return term.xreplace({_ROOT: self._lower_root(factor)})
        return SumOverRoots(term, polynomial, _ROOT, "left" if is_mixed else "all")


def _summed(polynomial: Lagrange) -> sp.Expr:
    return sp.Add(*(constant * basis for constant, basis in polynomial))


def _is_constant(label: Label) -> bool:
    return not label.arguments and label.args[1].name.startswith(("q", "rho"))
