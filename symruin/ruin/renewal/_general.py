"""The factors where neither side of the kernel is rational: Thorin's Cauchy integral."""

from functools import cached_property
from typing import Any

import sympy as sp

from symruin._errors import ModelError
from symruin.algebra._rational import RationalFunction
from symruin.distributions._law import Law
from symruin.formula._derivation import Step
from symruin.formula._symbols import free, s
from symruin.formula.nodes._cauchy import CauchyFactor
from symruin.formula.nodes._inverse_laplace import delay_form
from symruin.formula.nodes._table import TableSum
from symruin.ruin.renewal._factors import Factors
from symruin.ruin.renewal._walk import Walk

_W = sp.Dummy("w")


class ByIntegral(Factors):
    """Without discount the kernel vanishes at the vertex of the contour, so a rational factor is taken out first."""

    def __init__(self, walk: Walk, discount: sp.Expr) -> None:
        super().__init__(walk, discount)
        rate = 1 / typical(walk.claims)
        scales, vertex, self._ours, theirs = [rate], sp.S.Zero, sp.S.One, sp.S.One
        if walk.premium != 0:
            scales += [1 / (walk.premium * typical(walk.waits)), discount / walk.premium]
        if discount != 0:
            vertex = -walk.root if walk.decay != 0 and walk.reaches_root == sp.true else vertex
            limit = 1 - walk.waits._transform(discount) if vertex == 0 else walk.kernel(discount, vertex)
            scales.append(vertex)
        elif walk.drift > 0 and walk.reaches_root != sp.false:
            vertex, self._ours = -walk.root, (s + walk.root + rate) / (s + walk.root)
            limit, scales = self.slope(walk.root) * rate, [*scales, walk.root]
        else:
            self._ours = (s + rate) / s if walk.drift <= 0 else sp.S.One
            theirs = (s - rate) / s if walk.drift >= 0 else sp.S.One
            limit, scales = self._at_origin(rate), [*scales, walk.gain * rate**2]
        self._vertex, self._rate = vertex, rate
        self._function = (self.kernel * self._ours * theirs).xreplace({s: _W})
        self._hints_of_contour: dict[str, Any] = {
            "vertex": vertex,
            "limit": limit,
            "scales": scales,
            "lean": self._lean,
        }
        self.A = self._ours * self._integral(s)
        self.B = self.kernel * self.A

    def _at_origin(self, rate: sp.Expr) -> sp.Expr:
        walk = self.walk
        spread = walk.drift == 0 and all(law._has_moment(2) is not False for law in (walk.claims, walk.waits))
        if spread:
            return (walk.claims._cumulant(2) + walk.premium**2 * walk.waits._cumulant(2)) * rate**2 / 2
        if walk.drift == 0 or walk.gain in (sp.oo, -sp.oo):
            raise ModelError(
                "the kernel cannot be factorized without discount: neither law is rational, the claims have no"
                " adjustment coefficient, and a mean is infinite; give a finite horizon"
            )
        return walk.drift * walk.gain * rate

    def _integral(self, point: sp.Expr) -> sp.Expr:
        return CauchyFactor(self._function, _W, point, **self._hints_of_contour)

    @cached_property
    def _lean(self) -> int:
        """The waits' transform decays to the left, and the claims' to the right; the other one has to continue."""
        return -1 if _continues(self.walk.claims) else 1 if _continues(self.walk.waits) else 0

    @property
    def _abscissa(self) -> sp.Expr:
        return self._vertex

    def _hints(self, real: bool) -> dict[str, Any]:
        hints = super()._hints(real)
        return {**hints, "sharpness": hints["sharpness"] or None}  # Talbot's contour would cross ours

    def cramer_constant(self, root: sp.Expr) -> sp.Expr:
        return self._rate * self._integral(self._vertex) / (root * self.start)

    def _explanation(self) -> list[Step]:
        text = "The kernel is rational in neither half-plane. Cauchy's integral splits its logarithm"
        if self.discount == 0:
            text += ", once a rational factor has taken out its zero on the contour"
        return [Step(text + ":", *self._displays())]


def typical(law: Law) -> sp.Expr:
    """A size of the law's values, within a modest factor."""
    if not law._is_nonnegative and law._has_moment(2) is not False:
        return sp.sqrt(law._moment(2))
    if law._is_nonnegative and law._has_moment(1) is not False:
        return law._mean
    return getattr(law, "scale", sp.S.One)


def has_kinks(law: Law) -> bool:
    """Whether the distribution function has a kink or a jump away from zero, which the transform shows as a delay."""
    transform, (low, high) = law._transform(s), law._support
    return bool(delay_form(transform, s)[1]) or transform.has(TableSum) or bool({low, high} - {0, sp.oo, -sp.oo})


def _continues(law: Law) -> bool:
    """Whether the transform has only real singularities, and no delay that would make it grow left of the axis."""
    transform = law._transform(s)
    if has_kinks(law):
        return False
    bases = [power.base for power in transform.atoms(sp.Pow) if not (power.exp.is_Integer and power.exp > 0)]
    bases += [logarithm.args[0] for logarithm in transform.atoms(sp.log)]
    forms = (RationalFunction.of(base, s) for base in bases if s in free(base))
    return all(
        form is not None
        and all(factor.degree == 1 for part in (form, form.denominator) for factor, _ in part.factors())
        for form in forms
    )
