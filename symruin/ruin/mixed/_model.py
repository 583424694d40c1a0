"""What the models share whose ruin probability is a weighted mean of classical ones."""

from typing import Any

import sympy as sp

from symruin._errors import ModelError
from symruin.algebra._rational import tidy
from symruin.distributions._law import Law
from symruin.distributions._stats import as_law
from symruin.formula._display import Label
from symruin.formula._evaluation import decide
from symruin.formula._formula import Formula
from symruin.formula._specification import derived
from symruin.formula._symbols import free
from symruin.ruin._model import RuinModel
from symruin.ruin.classical._cramer_lundberg import CramerLundberg

LIMIT = Label(r"\psi(\infty)", "psi(oo)")


class WeightedModel(RuinModel, abstract=True):
    """A subclass gives `ruin_limit`."""

    claims: Law
    premium: sp.Expr

    def ruin_limit(self) -> Formula:
        """The limit of ψ(u) for a large reserve: the probability of a portfolio without net profit."""
        raise NotImplementedError

    @derived
    def required_capital(self, probability: Any, **options: Any) -> Formula:
        """The least reserve whose ruin probability is at most `probability`; `options` go to `ruin_probability`."""
        level, limit = self._real("probability", probability), self.ruin_limit()
        testable = self._horizon(options.get("horizon")) is None and not free(limit.expr - level) and level > 0
        if testable and decide(sp.Ge(limit.expr, level, evaluate=False)):
            raise ModelError(
                f"no reserve is enough: the ruin probability never falls below {limit.evaluate(digits=4)}, the"
                " chance that there is no net profit; raise the premium, or give a horizon"
            )
        return super().required_capital(probability, **options)

    def _read_premium(self, claims: Law, count: sp.Expr, premium: Any, loading: Any) -> dict[str, sp.Expr]:
        """Set the claims and the premium, for `count` expected claims per unit of time; give the keyword to record."""
        owner = type(self).__name__
        claims = as_law(claims, f"{owner}: claims")
        if claims._support[1] == 0:
            raise ModelError(f"{owner}: claims must be positive at times, but {claims._brief()} never is")
        name, value = self._one_of(premium=premium, loading=loading)
        if name == "premium":
            premium = value = self._nonnegative(name, value)
        else:
            value = self._real(name, value)
            self._require(value >= -1, "loading must be at least -1", value)
            if count is sp.oo or claims._has_moment(1) is False:
                raise ModelError(f"{owner}: a loading needs finite expected claims; give premium= instead")
            self._require(claims._mean > 0, "with a loading, the mean claim must be positive", claims._mean)
            premium = tidy((1 + value) * count * claims._mean)
        self._set(claims=claims, premium=premium)
        return {name: value}

    def _is_profitable(self, count: sp.Expr) -> sp.Basic:
        """Whether there is a net profit at `count` expected claims per unit of time."""
        if self.claims._has_moment(1) is False:
            return sp.false
        relation = self.premium > tidy(count * self.claims._mean)
        return relation if (verdict := decide(relation)) is None else sp.sympify(verdict)

    def _part(self, model: CramerLundberg, count: sp.Expr, time: sp.Expr | None) -> list[sp.Expr]:
        """Equal forms of one classical ruin probability, which hold with or without a net profit."""
        profit = sp.true if time is not None else self._is_profitable(count)
        if profit is sp.false:
            return [sp.S.One]
        ruin = model.ruin_probability(time)
        return [sp.Piecewise((form, profit), (1, True)) for form in (ruin.expr, *ruin._alternatives)]


def weighted(parts: list[tuple[sp.Expr, list[sp.Expr]]]) -> list[sp.Expr]:
    """Equal forms of a weighted sum, from the equal forms of its terms."""
    most = max((len(forms) for _, forms in parts), default=1)
    return [sp.Add(*(weight * forms[min(k, len(forms) - 1)] for weight, forms in parts)) for k in range(most)]
