"""The base of laws whose transform is a generating function of other laws' transforms."""

from collections.abc import Callable
from functools import cached_property

import sympy as sp

from symruin._errors import ModelError
from symruin.algebra._rational import RationalFunction, tidy
from symruin.algebra._taylor import exponential_series, taylor
from symruin.distributions._law import Law, common_span
from symruin.distributions._mixture import joint_resonance, least_decay
from symruin.distributions._transform_law import TransformLaw
from symruin.formula._evaluation import sign_of
from symruin.formula._functions import Largest, Smallest
from symruin.formula._symbols import free, z
from symruin.formula.nodes._roots import ImplicitRoot

_RATE = sp.Dummy("r", positive=True)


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

    @cached_property
    def _lattice(self) -> tuple[sp.Expr, sp.Expr] | None:
        lattices = {part: part._lattice for part in self._parts.values() if part._support != (0, 0)}
        if None in lattices.values():
            return None
        span = common_span([found[0] for found in lattices.values() if found] or [sp.S.One])
        if span is None:
            return None
        own = {part: found[1].xreplace({z: z ** tidy(found[0] / span)}) for part, found in lattices.items() if found}
        return span, self._compose(lambda part: own.get(part, sp.S.One))

    def _atoms(self) -> dict[sp.Expr, sp.Expr]:
        if any(value != 0 for part in self._parts.values() for value in part._measure.atoms):
            raise ModelError(f"{self._brief()} has too many point masses to list; use its cdf()")
        at_zero = self._compose(lambda part: part._measure.atoms.get(sp.S.Zero, sp.S.Zero))
        return {sp.S.Zero: at_zero} if at_zero != 0 else {}

    def _derivative(self, expr: sp.Expr, order: int) -> sp.Expr:
        """A derivative at zero of `expr`, with the parts' moment generating functions for its variables."""
        given = {
            variable: exponential_series([part._neat_moment(k) for k in range(order + 1)])
            for variable, part in self._parts.items()
        }
        try:
            return tidy(taylor(expr, given)[order] * sp.factorial(order))
        except ZeroDivisionError:
            raise ModelError(
                f"{self._brief()}: the generating function is singular at 1, so its moments cannot be found"
            ) from None

    def _moment(self, order: int) -> sp.Expr:
        return self._derivative(self._generating, order)

    def _cumulant(self, order: int) -> sp.Expr:
        whole = self._generating
        return self._derivative(whole.args[0] if isinstance(whole, sp.exp) else sp.log(whole), order)

    @cached_property
    def _tail_index(self) -> sp.Expr:
        return sp.Min(*(part._tail_index for part in self._parts.values()))

    @cached_property
    def _decay(self) -> sp.Expr | None:
        if self._support[1] is not sp.oo:
            return sp.oo
        own = least_decay(list(self._parts.values()))
        margins = _margins(self._generating, set(self._parts))
        if own == 0 or own is None or margins == []:
            return own
        if margins is None:
            return None
        growths = {variable: part._transform(-_RATE) for variable, part in self._parts.items()}
        return Smallest.of([_first_zero(margin.xreplace(growths), own) for margin in margins])

    @cached_property
    def _resonance(self) -> tuple[sp.Expr, sp.Expr]:
        sharpness, clearance = joint_resonance(list(self._parts.values()))
        own_sharpness, own_clearance = super()._resonance
        return Largest.of([sharpness, own_sharpness]), Smallest.of([clearance, own_clearance])


def _margins(generating: sp.Expr, variables: set[sp.Symbol]) -> list[sp.Expr] | None:
    """Rising polynomials that are negative as far as the generating function converges; None if that is not known."""
    found = []
    for part in sp.preorder_traversal(generating):
        if free(part).isdisjoint(variables) or part.is_Add or part.is_Mul or part.is_Symbol or isinstance(part, sp.exp):
            continue
        if part.is_Pow and (free(part.base).isdisjoint(variables) or part.exp.is_integer and part.exp.is_positive):
            continue
        if not (part.is_Pow or isinstance(part, sp.log)) or not part.args[0].is_polynomial(*variables):
            return None
        base = sp.Poly(part.args[0], *sorted(variables, key=str))
        head = base.coeff_monomial(1)
        # A generating function converges inside the unit disc, so an open sign of a linear term is the falling one.
        slopes = [sign_of(c / head) if head != 0 else 1 for powers, c in base.terms() if any(powers)]
        if 1 in slopes or None in slopes and base.total_degree() > 1:
            return None
        found.append(-part.args[0] / head)
    return found


def _first_zero(margin: sp.Expr, end: sp.Expr) -> sp.Expr:
    """Where a convex function of the rate turns positive, or `end` if it has not by then."""
    for growth in margin.atoms(sp.exp):
        line, slope = margin.xreplace({growth: z}), growth.args[0] / _RATE
        if _RATE not in free(line) | free(slope) and line.diff(z, 2) == 0:
            return sp.log(tidy(-line.xreplace({z: 0}) / line.diff(z))) / slope
    if (rational := RationalFunction.of(margin, _RATE)) is not None and rational.degree == 1:
        start, slope = rational.numerator.coefficients()
        return (-start / slope).factored()
    inside = margin if end is sp.oo else sp.Piecewise((margin, end > _RATE), (1, True))
    return ImplicitRoot(inside, _RATE)
