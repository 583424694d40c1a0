"""The dam equation solved in closed form, for exponential claims and a premium made of straight pieces."""

import sympy as sp

from symruin.algebra._rational import tidy
from symruin.formula._evaluation import sign_of
from symruin.formula._functions import UpperGamma
from symruin.formula._symbols import u
from symruin.formula.nodes._volterra import piecewise
from symruin.ruin.reserve._premium import Premium, slope_of


class ExponentialDam:
    """With the kernel `height` exp(-`rate` x), p h = height E, where E(u) = exp(integral of height/p - rate up to u).

    `density` is h(u). `tail` is its integral beyond u, in terms of `masses`, the integrals over whole branches.
    """

    def __init__(self, premium: Premium, height: sp.Expr, rate: sp.Expr) -> None:
        self._height, self._rate = height, rate
        self._starts = [start for start, _ in premium.branches]
        densities, self._tails, self.masses, level = [], [], [], sp.S.One
        for (start, formula), end in zip(premium.branches, premium.ends, strict=True):
            growth, primitive = self._on_branch(start, formula)
            tail = level * primitive if end is sp.oo else level * (primitive - primitive.xreplace({u: end}))
            densities.append((start, height * level * growth / formula))
            self._tails.append(tail)
            self.masses.append(tail.xreplace({u: start}))
            level = level if end is sp.oo else sp.powsimp(level * growth.xreplace({u: end}), combine="exp")
        self.density = piecewise(densities, u)

    def tail(self, masses: list[sp.Expr]) -> sp.Expr:
        """`masses` are the names or the values of the branches' masses."""
        tails = [own + sp.Add(*masses[k + 1 :]) for k, own in enumerate(self._tails)]
        return piecewise(list(zip(self._starts, tails, strict=True)), u)

    def _on_branch(self, start: sp.Expr, formula: sp.Expr) -> tuple[sp.Expr, sp.Expr]:
        """E(u) / E(start), and a function whose derivative is -h(u) / E(start)."""
        height, rate, slope = self._height, self._rate, slope_of(formula)
        if slope == 0:
            decay = tidy(rate - height / formula)
            if sign_of(decay) == 0:
                return sp.S.One, -rate * u
            growth = sp.exp(-decay * (u - start))
            return growth, tidy(height / (formula * decay)) * growth
        order, argument = gamma_arguments(formula, height, rate)
        first = argument.xreplace({u: start})
        growth = _power(formula / formula.xreplace({u: start}), order) * sp.exp(-rate * (u - start))
        return growth, order * sp.exp(first) * _power(first, -order) * UpperGamma(order, argument)


def gamma_arguments(formula: sp.Expr, height: sp.Expr, rate: sp.Expr) -> tuple[sp.Expr, sp.Expr]:
    """The order and the argument of the incomplete gamma function on a branch with a slope."""
    slope = slope_of(formula)
    return tidy(height / slope), tidy(rate * formula.xreplace({u: sp.S.Zero}) / slope) + rate * u


def _power(base: sp.Expr, exponent: sp.Expr) -> sp.Expr:
    """A power that SymPy does not multiply out, as it would for a tiny rate of interest."""
    large = exponent.is_Rational and max(abs(exponent.p), exponent.q) > 12
    return sp.UnevaluatedExpr(base) ** exponent if large else base**exponent
