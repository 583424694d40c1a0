"""The classical model: its parameters and its public methods."""

from functools import cached_property
from typing import Any

import numpy as np
import sympy as sp

from symruin._errors import ModelError
from symruin.algebra._rational import tidy
from symruin.distributions._law import Law, require_numeric
from symruin.distributions._stats import as_law
from symruin.formula._evaluation import approximate
from symruin.formula._formula import Formula
from symruin.formula._numbers import whole_number
from symruin.formula._specification import derived
from symruin.ruin._simulation import count_ruins_by, require_affordable
from symruin.ruin.classical import _asymptotics, _bounds, _ultimate
from symruin.ruin.classical._setting import Setting
from symruin.ruin.penalty._methods import PenaltyModel


class CramerLundberg(PenaltyModel):
    """Claims arrive as a Poisson process of this `intensity`, and premium comes in at a constant rate.

    Give that rate as `premium`, or as the `loading` θ in premium = (1 + θ) * intensity * mean claim.

    >>> import symruin as sr
    >>> sr.CramerLundberg(claims=sr.Exponential(mean=1), loading=0.25).ruin_probability()
    psi(u) = 4*exp(-u/5)/5
    """

    claims: Law
    intensity: sp.Expr
    premium: sp.Expr

    def __init__(self, claims: Law, intensity: Any = 1, *, premium: Any = None, loading: Any = None) -> None:
        claims = as_law(claims, "CramerLundberg: claims")
        intensity = self._positive("intensity", intensity)
        name, value = self._one_of(premium=premium, loading=loading)
        if not claims._is_nonnegative:
            raise ModelError(f"CramerLundberg: claims must not be negative, but {claims._brief()} can be")
        if claims._support[1] == 0:
            raise ModelError(f"CramerLundberg: claims must be positive at times, but {claims._brief()} is always 0")
        if name == "premium":
            premium = value = self._nonnegative(name, value)
        else:
            value = self._real(name, value)
            self._require(value >= -1, "loading must be at least -1", value)
            if claims._has_moment(1) is False:
                raise ModelError(f"CramerLundberg: a loading needs a finite mean claim, but {claims._brief()} has none")
            premium = (1 + value) * intensity * claims._mean
            self._set(loading=value)
        self._set(claims=claims, intensity=intensity, premium=premium)
        self._record(claims=claims, intensity=intensity, **{name: value})

    @cached_property
    def loading(self) -> sp.Expr:
        if self.claims._has_moment(1) is False:
            return sp.S.NegativeOne
        return tidy(self.premium / (self.intensity * self.claims._mean) - 1)

    @cached_property
    def _setting(self) -> Setting:
        return Setting(self, self.claims, self.intensity, self.premium, self.loading)

    @derived
    def ruin_probability(self, horizon: Any = None) -> Formula:
        """ψ(u), the probability that the surplus ever falls below zero.

        It is a closed form for claims with a rational transform or on a lattice. For other claims it is an inverse
        transform, or for a long table of claims a renewal equation.
        """
        if horizon is not None:
            raise ModelError("CramerLundberg: only the infinite horizon is available; leave out horizon=")
        return _ultimate.ruin_probability(self._setting)

    @derived
    def ruin_transform(self) -> Formula:
        """The Laplace transform of ψ in `s`, by the formula of Pollaczek and Khinchine."""
        return _ultimate.ruin_transform(self._setting)

    @derived
    def characteristic_polynomial(self) -> Formula:
        """The monic polynomial in `s` whose roots are the nonzero solutions of c s = λ (1 - E exp(-s X))."""
        return _ultimate.characteristic_polynomial(self._setting)

    @derived
    def adjustment_coefficient(self) -> Formula:
        """The positive R with λ (E exp(R X) - 1) = c R. Where there is none, `ModelError` says why."""
        return _asymptotics.adjustment_coefficient(self._setting)

    @derived
    def lundberg_bound(self) -> Formula:
        """exp(-R u), which is at least ψ(u)."""
        return _asymptotics.lundberg_bound(self._setting)

    @derived
    def cramer_asymptotic(self) -> Formula:
        """C exp(-R u), whose ratio to ψ(u) tends to one."""
        return _asymptotics.cramer_asymptotic(self._setting)

    @derived
    def heavy_tail_asymptotic(self) -> Formula:
        """E max(X - u, 0) / (θ E X), whose ratio to ψ(u) tends to one if that tail is subexponential."""
        return _asymptotics.heavy_tail_asymptotic(self._setting)

    @derived
    def de_vylder_approximation(self) -> Formula:
        """ψ(u) of the model with exponential claims whose surplus has the same first three moments."""
        return _asymptotics.de_vylder_approximation(self._setting)

    @derived
    def diffusion_approximation(self) -> Formula:
        """ψ(u) of the Brownian motion with the same drift and variance."""
        return _asymptotics.diffusion_approximation(self._setting)

    def ruin_bounds(self, u: Any, tolerance: Any = 1e-4) -> tuple[Any, Any]:
        """Floats (lower, upper) around ψ(u), at most `tolerance` apart; arrays for an array of reserves.

        They are the bounds of Goovaerts and De Vylder on a grid of n steps, found by FFT in O(n log n) and widened
        by a bound on the rounding error. The gap falls like 1/n.
        """
        require_numeric(self, "bound")
        gap = self._number("tolerance", tolerance)
        self._require_now(gap > 0, f"tolerance must be positive, but is {tolerance}")
        reserves = np.asarray(u, dtype=object)
        pairs = [_bounds.ruin_bounds(self._setting, self._number("the reserve u", one), gap) for one in reserves.flat]
        if reserves.ndim == 0:
            return pairs[0]
        table = np.array(pairs).reshape(*reserves.shape, 2)
        return table[..., 0], table[..., 1]

    def recursive_bounds(self, steps: int, *, looser: bool = False) -> tuple[Formula, Formula]:
        """Formulas (lower, upper) in `u`: recursions (7) and (6) of Goovaerts and De Vylder, with `steps` steps.

        With `looser`, the lower recursion is the one that gives the paper's table: its first term is taken one step
        further out, and its sum has one more term.
        """
        steps = whole_number(steps, "steps", least=1, limit=_bounds.RECURSION_STEPS)
        return self._recursion("looser" if looser else "lower", steps), self._recursion("upper", steps)

    @derived
    def _recursion(self, kind: str, steps: int) -> Formula:
        return _bounds.recursion(self._setting, kind, steps)

    def _count_ruins(self, generator: np.random.Generator, paths: int, reserve: float, horizon: float | None) -> int:
        if horizon is None:
            return _bounds.count_ultimate_ruins(self._setting, generator, paths, reserve)
        intensity = approximate(self.intensity)
        require_affordable(paths, intensity * horizon)
        return count_ruins_by(
            horizon,
            paths,
            reserve,
            approximate(self.premium),
            lambda size: generator.exponential(1 / intensity, size),
            lambda size: self.claims._sample(generator, size),
        )
