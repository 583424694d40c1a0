"""The quantities of one classical model that all of its results start from."""

from dataclasses import dataclass
from functools import cached_property

import sympy as sp

from symruin._errors import ModelError
from symruin.algebra._rational import RationalFunction, tidy
from symruin.distributions._law import CLAIM_TRANSFORM, Law
from symruin.formula._conditions import Condition
from symruin.formula._derivation import Derivation, Step
from symruin.formula._display import Equation, Label
from symruin.formula._evaluation import sign_of
from symruin.formula._printing import OrderedSum
from symruin.formula._symbols import free, s, t, u
from symruin.ruin._model import PSI, RuinModel, definitions, sign_of_profit


@dataclass(frozen=True, eq=False)
class Setting:
    """`c`, `lam` and `mu` are the names that a derivation gives to the premium, the intensity and the mean claim."""

    model: RuinModel
    claims: Law
    intensity: sp.Expr
    premium: sp.Expr
    loading: sp.Expr

    @cached_property
    def c(self) -> sp.Expr:
        return self.model._label(self.premium, "c", "p")

    @cached_property
    def lam(self) -> sp.Expr:
        return self.model._label(self.intensity, "lambda", "nu")

    @cached_property
    def mu(self) -> sp.Expr:
        return self.model._label(self.mean, "mu", "m")

    @cached_property
    def mean(self) -> sp.Expr:
        return sp.oo if self.claims._has_moment(1) is False else self.claims._mean

    @cached_property
    def transform(self) -> sp.Expr:
        return self.claims._transform(s)

    @cached_property
    def has_profit(self) -> bool:
        """Whether the premium exceeds the expected claims. Where symbols leave it open, that becomes a condition."""
        sign = sign_of_profit(self.loading, [self.claims])
        return sign == 1 or sign is None and bool(free(self.loading))

    @cached_property
    def conditions(self) -> list[Condition]:
        if not self.has_profit:
            return []
        open_profit = sign_of(self.loading) is None
        relation = self.loading > 0 if self.loading.is_Symbol else self.premium > self.intensity * self.mean
        profit = [Condition(relation, "the premium must exceed the expected claims")] if open_profit else []
        return [*self.claims._moment_conditions(1), *profit]

    @cached_property
    def at_zero(self) -> sp.Expr:
        """ψ(0)."""
        return tidy(1 / (1 + self.loading))

    @cached_property
    def rate(self) -> sp.Expr:
        """The number of claims per unit of premium."""
        return self.at_zero / self.mean if self.premium.has(self.mean) else self.intensity / self.premium

    @cached_property
    def drift(self) -> sp.Expr:
        return self.loading * self.intensity * self.mean

    @cached_property
    def ladder_tail(self) -> sp.Expr:
        """The probability that the surplus ever falls below its start, and at once by more than u."""
        return self.rate * self.claims._stop_loss(u)

    @cached_property
    def ladder_transform(self) -> RationalFunction | None:
        """The transform of that first fall, if it is rational.

        Its value at zero is taken from the claim transform's own coefficients, so that the root s = 0 of Lundberg's
        equation cancels exactly even where those hold constants such as exp(-1).
        """
        if self.claims._rational is None:
            return None
        by_loading = "loading" in dict(self.model._keywords)
        claims, scale = RationalFunction.of_all([self.transform, self.at_zero if by_loading else self.rate], s) or []
        tail = (claims.at(0) - claims) / claims.variable
        return scale * tail / tail.at(0) if by_loading else scale * tail

    def labels(self) -> dict[Label, sp.Expr]:
        pairs = (
            (self.c, self.premium),
            (self.lam, self.intensity),
            (self.mu, self.mean),
            (CLAIM_TRANSFORM, self.transform),
        )
        return {label: value for label, value in pairs if isinstance(label, Label)}

    def require_profit(self, what: str) -> None:
        if not self.has_profit:
            raise ModelError(
                f"there is no {what}: the premium {self.premium} does not exceed the expected claims"
                f" {self.intensity * self.mean}, so ruin is certain"
            )

    def opening(self, title: str) -> Derivation:
        """The steps that state the model."""
        total = Label(r"\sum_{i=1}^{N(t)} X_i", "sum(X_i for i in 1..N(t))")
        steps = [
            Step(
                "Premiums come in at the rate {c}, and claims arrive as a Poisson process {N} of intensity {lam}."
                " From the reserve {u}, the surplus is",
                Equation(Label("U", "U", t), OrderedSum(u, self.c * t, -total)),
                *definitions((self.c, self.premium), (self.lam, self.intensity)),
                c=self.c,
                lam=self.lam,
                N=Label("N", "N", t),
                u=u,
            ),
            Step(
                "The claims are independent, with the law {law}. Their Laplace transform and mean are",
                Equation(CLAIM_TRANSFORM, Label(r"\mathrm{E}\,e^{-sX}", "E[exp(-s*X)]"), self.transform),
                Equation(*dict.fromkeys((self.mu, Label(r"\mathrm{E}\,X", "E[X]"), self.mean))),
                law=self.claims._brief(),
            ),
        ]
        outgo = self.lam * self.mu
        if self.has_profit:
            text = "Ruin means that the surplus falls below zero. With net profit, {profit}, its probability starts at"
            display = Equation(*dict.fromkeys((PSI(0), outgo / self.c, self.at_zero)))
        else:
            text, display = "There is no net profit, since {loss}. So ruin is certain:", Equation(PSI, 1)
        profit, loss = sp.Gt(self.c, outgo, evaluate=False), sp.Le(self.c, outgo, evaluate=False)
        return Derivation(
            (*steps, Step(text, display, profit=profit, loss=loss)), f"{title} in the Cramér–Lundberg model"
        )
