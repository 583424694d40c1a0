"""Discrete-time models that come from a Poisson process: equidistant inspection, its discretizations, and Ammeter's."""

from typing import Any

import sympy as sp

from symruin._errors import ModelError
from symruin.aggregate._compound import Compound
from symruin.aggregate._counts import Binomial, Logarithmic, NegativeBinomial, Poisson
from symruin.distributions._law import CLAIM_TRANSFORM, Law
from symruin.distributions._stats import as_law
from symruin.formula._derivation import Step
from symruin.formula._display import Equation, Label
from symruin.formula._formula import Formula
from symruin.formula._symbols import s, z
from symruin.ruin.classical._cramer_lundberg import CramerLundberg
from symruin.ruin.discrete._discrete_time import DiscreteTime
from symruin.ruin.discrete._rounded import rounded

_SCHEMES = ("I", "II", "III", "IV")


class _FromProcess(DiscreteTime, abstract=True):
    """Single claims of the law `severity` arrive at the mean rate `intensity`, and premium at `premium_rate`."""

    severity: Law
    intensity: sp.Expr
    premium_rate: sp.Expr

    def _read_process(self, claims: Law, intensity: Any, premium: Any, period: Any) -> dict[str, Any]:
        name = type(self).__name__
        self._set(severity=as_law(claims, f"{name}: claims"), intensity=self._positive("intensity", intensity))
        self._set(premium_rate=self._positive("premium", premium), period=self._positive("period", period))
        if not self.severity._is_nonnegative:
            raise ModelError(f"{name}: claims must not be negative, but {self.severity._brief()} can be")
        return {
            "claims": self.severity,
            "intensity": self.intensity,
            "premium": self.premium_rate,
            "period": self.period,
        }

    def _count(self, period: sp.Expr) -> Law:
        """The law of the number of claims in a period of this length."""
        raise NotImplementedError

    def _preamble(self) -> tuple[Step, ...]:
        text = "A period has a number of claims with the law {count}, each with the law {law}."
        return (Step(text, count=self._count(self.period)._brief(), law=self.severity._brief()),)

    def continuous_limit(self) -> CramerLundberg:
        """The classical model that this one tends to as its period tends to zero."""
        return CramerLundberg(self.severity, self.intensity, premium=self.premium_rate)

    def limit_kernel(self) -> Formula:
        """The limit of `kernel()` / period in (s, z) as the period tends to zero.

        Rounding moves a claim by less than the premium of one period, so it has no part in the limit.
        """
        h, claim = sp.Dummy("h", positive=True), sp.Dummy("q")
        count = self._count(h)._generating.xreplace({z: claim})  # type: ignore[attr-defined]
        kernel = 1 - sp.exp(h * (self.premium_rate * s - z)) * count
        name, shown = Label(r"\lim_{h \to 0} \frac{g(s, z)}{h}", "limit(g(s, z)/h)"), kernel.diff(h).xreplace({h: 0})
        kernel, shown = (part.xreplace({claim: CLAIM_TRANSFORM}) for part in (kernel, shown))
        steps = [
            Step(
                "With {f} the transform of one claim, a period of length {h} has the kernel",
                Equation(Label("g", "g", s, z), kernel),
                f=CLAIM_TRANSFORM,
                h=h,
            ),
            Step(
                "It vanishes at {zero}, and its derivative there is",
                Equation(name, shown),
                zero=sp.Eq(h, 0, evaluate=False),
            ),
        ]
        where, conditions = {CLAIM_TRANSFORM: self.severity._transform(s)}, self.continuous_limit()._conditions()
        return Formula(shown, [s, z], name=name, where=where, derivation=steps, conditions=conditions)


class InspectedPoisson(_FromProcess):
    """The classical model, whose surplus is inspected only at the multiples of `period`.

    The arguments are those of `CramerLundberg`, so `claims` is one claim and `premium` a rate. The attributes
    `claims` and `premium` are those of a period, as for any `DiscreteTime`.

    A `scheme` is a discretization of Giezendanner, Straub and Wettenschwiler, to multiples of one period's premium.
    "I" rounds the period's total claims up, and "II" down. "III" and "IV" allow one claim in a period, with the
    probability intensity * period, and round it up and down.
    """

    scheme: str | None

    def __init__(
        self,
        claims: Law,
        intensity: Any = 1,
        *,
        premium: Any,
        period: Any,
        scheme: str | None = None,
        ruin_at_zero: bool = False,
    ) -> None:
        given = self._read_process(claims, intensity, premium, period)
        if scheme is not None and (not isinstance(scheme, str) or scheme not in _SCHEMES):
            raise ModelError(f"InspectedPoisson: scheme must be 'I', 'II', 'III', 'IV' or None, but is {scheme!r:.60}")
        self._set(scheme=scheme)
        span, expected = self.premium_rate * self.period, self.intensity * self.period
        if scheme in ("III", "IV"):
            self._require(expected <= 1, f"scheme {scheme} needs intensity * period to be at most 1", expected)
            total: Law = Compound(self._count(self.period), rounded(self.severity, span, up=scheme == "III"))
        else:
            total = Compound(self._count(self.period), self.severity)
            total = total if scheme is None else rounded(total, span, up=scheme == "I")
        self._read(total, span, ruin_at_zero, self.period)
        self._record(**given, scheme=scheme, ruin_at_zero=self.ruin_at_zero or None)

    def _count(self, period: sp.Expr) -> Law:
        expected = self.intensity * period
        return Binomial(1, expected) if self.scheme in ("III", "IV") else Poisson(expected)


class Ammeter(_FromProcess):
    """Ammeter's model: each period draws its own Poisson intensity, from a gamma law with the mean `intensity`.

    `fluctuation` is the shape h₀ of that law, so the intensity has the relative variance 1/h₀. As in
    `InspectedPoisson`, the argument `claims` is one claim and `premium` a rate.
    """

    fluctuation: sp.Expr

    def __init__(
        self,
        claims: Law,
        intensity: Any = 1,
        *,
        fluctuation: Any,
        premium: Any,
        period: Any = 1,
        ruin_at_zero: bool = False,
    ) -> None:
        given = self._read_process(claims, intensity, premium, period)
        self._set(fluctuation=self._positive("fluctuation", fluctuation))
        total = Compound(self._count(self.period), self.severity)
        self._read(total, self.premium_rate * self.period, ruin_at_zero, self.period)
        self._record(**given, fluctuation=self.fluctuation, ruin_at_zero=self.ruin_at_zero or None)

    def _count(self, period: sp.Expr) -> Law:
        return NegativeBinomial(self.fluctuation, self.fluctuation / (self.fluctuation + self.intensity * period))

    def as_poisson(self) -> InspectedPoisson:
        """The same model as an inspected Poisson process, whose claims come in logarithmic clusters."""
        odds = self.intensity * self.period / self.fluctuation
        return InspectedPoisson(
            Compound(Logarithmic(odds / (1 + odds)), self.severity),
            self.fluctuation * sp.log(1 + odds) / self.period,
            premium=self.premium_rate,
            period=self.period,
            ruin_at_zero=self.ruin_at_zero,
        )
