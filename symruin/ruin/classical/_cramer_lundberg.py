"""The classical model: its parameters and its public methods."""

from functools import cached_property
from typing import Any

import numpy as np
import sympy as sp

from symruin._errors import LimitError, ModelError, PrecisionError
from symruin.algebra._rational import tidy
from symruin.distributions._continuous import Exponential
from symruin.distributions._law import Law
from symruin.distributions._stats import as_law
from symruin.formula._evaluation import approximate
from symruin.formula._formula import Formula
from symruin.formula._numbers import whole_number
from symruin.formula._specification import derived
from symruin.formula._symbols import t, u
from symruin.ruin._bounds import Pair
from symruin.ruin.classical import _asymptotics, _ladder, _ultimate
from symruin.ruin.classical._estimated_bounds import estimated_bounds
from symruin.ruin.classical._proved_bounds import proved_bounds
from symruin.ruin.classical._setting import Setting
from symruin.ruin.renewal._model import RenewalModel
from symruin.ruin.renewal.horizon import _poisson


class CramerLundberg(RenewalModel):
    """Claims arrive as a Poisson process of this `intensity`, and premium comes in at a constant rate.

    Give that rate as `premium`, or as the `loading` θ in premium = (1 + θ) * intensity * mean claim. Claims may
    have both signs.

    >>> import symruin as sr
    >>> sr.CramerLundberg(claims=sr.Exponential(mean=1), loading=0.25).ruin_probability()
    psi(u) = 4*exp(-u/5)/5
    """

    claims: Law
    intensity: sp.Expr
    premium: sp.Expr
    _family = "Cramér–Lundberg"

    def __init__(self, claims: Law, intensity: Any = 1, *, premium: Any = None, loading: Any = None) -> None:
        claims = as_law(claims, "CramerLundberg: claims")
        intensity = self._positive("intensity", intensity)
        given = self._read_premium(claims, intensity, premium=premium, loading=loading)
        self._set(intensity=intensity, waits=Exponential(rate=intensity))
        self._record(claims=claims, intensity=intensity, **given)

    @cached_property
    def loading(self) -> sp.Expr:
        if self.claims._has_moment(1) is False:
            return sp.S.NegativeOne
        return tidy(self.premium / (self.intensity * self.claims._mean) - 1)

    @cached_property
    def _setting(self) -> Setting:
        if self._two_sided:
            raise ModelError(
                f"CramerLundberg: this result needs claims that are not negative, but {self.claims._brief()} can be;"
                " use ruin_probability()"
            )
        return Setting(self, self.claims, self.intensity, self.premium, self.loading)

    @property
    def _two_sided(self) -> bool:
        """Negative claims leave the formulas of Pollaczek and Khinchine, so the results come from the factors."""
        return not self.claims._is_nonnegative

    def _ultimate_ruin(self) -> Formula:
        return super()._ultimate_ruin() if self._two_sided else _ultimate.ruin_probability(self._setting)

    @derived
    def seal_formula(self, horizon: Any = t) -> Formula:
        """ψ(u, t) by Seal's formulas, from the law of the total claims. `ruin_probability` is the faster route."""
        time = self._horizon(horizon)
        if time is None:
            raise ModelError("CramerLundberg: Seal's formula needs a finite horizon; use ruin_probability()")
        return _poisson.seal(self._walk, time)

    @derived
    def ruin_transform(self) -> Formula:
        """The Laplace transform of ψ in `s`, by the formula of Pollaczek and Khinchine."""
        if self._two_sided:
            return super().ruin_transform()
        return _ultimate.ruin_transform(self._setting)

    @derived
    def characteristic_polynomial(self) -> Formula:
        """The monic polynomial in `s` whose roots are the nonzero solutions of c s = λ (1 - E exp(-s X))."""
        if self._two_sided:
            return super().characteristic_polynomial()
        return _ultimate.characteristic_polynomial(self._setting)

    @derived
    def adjustment_coefficient(self) -> Formula:
        """The positive R with λ (E exp(R X) - 1) = c R. Where there is none, `ModelError` says why."""
        if self._two_sided:
            return super().adjustment_coefficient()
        return _asymptotics.adjustment_coefficient(self._setting)

    @derived
    def lundberg_bound(self) -> Formula:
        """exp(-R u), which is at least ψ(u)."""
        if self._two_sided:
            return super().lundberg_bound()
        return _asymptotics.lundberg_bound(self._setting)

    @derived
    def cramer_asymptotic(self) -> Formula:
        """C exp(-R u), whose ratio to ψ(u) tends to one."""
        if self._two_sided:
            return super().cramer_asymptotic()
        return _asymptotics.cramer_asymptotic(self._setting)

    @derived
    def heavy_tail_asymptotic(self) -> Formula:
        """E max(X - u, 0) / (θ E X), whose ratio to ψ(u) tends to one if that tail is subexponential."""
        if self._two_sided:
            return super().heavy_tail_asymptotic()
        return _asymptotics.heavy_tail_asymptotic(self._setting)

    @derived
    def de_vylder_approximation(self) -> Formula:
        """ψ(u) of the model with exponential claims whose surplus has the same first three moments."""
        return _asymptotics.de_vylder_approximation(self._setting)

    @derived
    def diffusion_approximation(self) -> Formula:
        """ψ(u) of the Brownian motion with the same drift and variance."""
        return _asymptotics.diffusion_approximation(self._setting)

    def _bounds(self, reserves: list[sp.Expr], tolerance: float, proved: bool) -> tuple[list[Pair], str | None]:
        if self._two_sided:
            return super()._bounds(reserves, tolerance, proved)
        pairs, doubt = [], None
        for reserve in reserves:
            try:
                pairs.append(proved_bounds(self._setting, reserve, tolerance))
            except (PrecisionError, LimitError) as error:
                if proved:
                    raise
                pairs.append(estimated_bounds(self._setting, approximate(reserve), tolerance))
                doubt = str(error).partition(";")[0]
        return pairs, doubt

    def recursive_bounds(self, steps: int, *, looser: bool = False) -> tuple[Formula, Formula]:
        """Formulas (lower, upper) in `u`: recursions (7) and (6) of Goovaerts and De Vylder, with `steps` steps.

        With `looser`, the lower recursion is the one that gives the paper's table: its first term is taken one step
        further out, and its sum has one more term.
        """
        steps = whole_number(steps, "steps", least=1, limit=_ladder.RECURSION_STEPS)
        return self._recursion("looser" if looser else "lower", steps), self._recursion("upper", steps)

    @derived
    def _recursion(self, kind: str, steps: int) -> Formula:
        return _ladder.recursion(self._setting, kind, steps)

    def _count_ruins(self, generator: np.random.Generator, paths: int, reserve: float, horizon: float | None) -> int:
        if horizon is None and not self._two_sided:
            return _ladder.count_ultimate_ruins(self._setting, generator, paths, reserve)
        return super()._count_ruins(generator, paths, reserve, horizon)

    def _requirements(self, candidate: Any) -> list[tuple[str, sp.Basic]]:
        jumps = self.intensity * (candidate - self._after_claim(candidate, u))
        equation = sp.Eq(self.premium * candidate.diff(u), jumps, evaluate=False)
        return [("the integro-differential equation", equation), self._at_infinity(candidate)]
