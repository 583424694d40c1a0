"""The methods that every model with independent claims and waits gets from its random walk."""

import math
from functools import cached_property
from typing import Any

import numpy as np
import sympy as sp

from symruin._errors import ModelError, NoProofError, SymruinError
from symruin.distributions._law import Law, require_numeric
from symruin.formula._conditions import Condition
from symruin.formula._derivation import Step
from symruin.formula._display import Equation
from symruin.formula._evaluation import approximate, decide
from symruin.formula._formula import Formula
from symruin.formula._functions import DefiniteIntegral
from symruin.formula._numbers import exact, whole_number
from symruin.formula._specification import derived
from symruin.formula._substitution import Recipe
from symruin.formula._symbols import STANDARD, free, standardize, t, u, x, z
from symruin.ruin._bounds import Bounds, Pair
from symruin.ruin._model import PSI
from symruin.ruin._simulation import count_ruins_by, require_affordable
from symruin.ruin.penalty._methods import PenaltyModel
from symruin.ruin.renewal import _results
from symruin.ruin.renewal._proved_bounds import lacks_profit, proved_bounds
from symruin.ruin.renewal._walk import Walk, exponential_rate
from symruin.ruin.renewal._wiener_hopf import WienerHopf, assemble, parts_of
from symruin.ruin.renewal.horizon import _inversion, _lattice, _poisson

MOMENT_ORDER = 12
_NEGLIGIBLE = 1e-10


class RenewalModel(PenaltyModel, abstract=True):
    """A subclass sets `claims`, `waits` and `premium`, and `loading` if that was given."""

    claims: Law
    waits: Law
    premium: sp.Expr
    _family = "Sparre Andersen"

    @cached_property
    def _walk(self) -> Walk:
        return Walk(self, self.claims, self.waits, self.premium, dict(self._keywords).get("loading"), self._family)

    def _read_premium(self, claims: Law, rate: sp.Expr | None, **options: Any) -> dict[str, sp.Expr]:
        """Check the claims and set the premium. `rate` is the number of claims per unit of time in the long run."""
        kind, (name, value) = type(self).__name__, self._one_of(**options)
        if decide(claims._support[1] <= 0):
            raise ModelError(f"{kind}: claims must be positive at times, but {claims._brief()} never is")
        if name == "premium":
            premium = value = self._nonnegative(name, value)
        else:
            value = self._real(name, value)
            self._require(value >= -1, "loading must be at least -1", value)
            if claims._has_moment(1) is False:
                raise ModelError(f"{kind}: a loading needs a finite mean claim, but {claims._brief()} has none")
            if rate is None:
                raise ModelError(f"{kind}: a loading needs waits with a finite mean; give premium= instead")
            if not claims._is_nonnegative:
                self._require(claims._mean > 0, "with a loading, the mean claim must be positive", claims._mean)
            premium = (1 + value) * rate * claims._mean
            self._set(loading=value)
        self._set(claims=claims, premium=premium)
        return {name: value}

    @derived
    def ruin_probability(self, horizon: Any = None) -> Formula:
        """The probability that the surplus falls below zero: ever, or by the time `horizon`.

        It is a formula in `u`, and with `horizon=sr.t` in `u` and `t`.
        """
        time = self._horizon(horizon)
        if time is None:
            return self._ultimate_ruin()
        walk, formula = self._walk, None
        if time == 0 or walk.is_safe:
            cause = "No time has passed" if time == 0 else "No claim exceeds the premium of the wait before it"
            derivation = walk.opening(_inversion.TITLE).then(Step(cause + ", so", Equation(PSI(u, time), 0)))
            formula = Formula(0, _inversion.arguments(time), name=PSI(u, time), derivation=derivation)
        elif walk.intensity is not None:
            formula = _poisson.ruin_by(walk, time)
        formula = formula or _lattice.ruin_by(walk, time) or self._ruin_by(time)
        formula._add_conditions([Condition(time >= 0, "the horizon must not be negative")])
        return formula

    def _ultimate_ruin(self) -> Formula:
        if self._walk.period is not None and self.claims._lattice and not _results.trivial(self._walk):
            return self._in_discrete_time(None)
        return _results.ruin_probability(self._walk)

    def _ruin_by(self, time: sp.Expr) -> Formula:
        walk = self._walk
        if walk.period is not None and (walk.poles("left", z) is None or exponential_rate(self.claims) is not None):
            return self._in_discrete_time(time)
        return _inversion.ruin_by(walk, time)

    def _in_discrete_time(self, time: sp.Expr | None) -> Formula:
        """Constant waits make the model a `DiscreteTime`, which is built on this one and so is found by name."""
        period = self._walk.period
        result = self.KINDS["DiscreteTime"](self.claims, self.premium * period, period=period).ruin_probability(time)
        opening = self._walk.opening("Ruin probability")
        result._derivation = opening.then(
            Step("With constant waits this is a model in discrete time."), *result.derivation
        )
        return result  # type: ignore[no-any-return]

    def wiener_hopf(self, discount: Any = z) -> WienerHopf:
        """The factors in 1 - k(z - c s) f(s) = B(s, z) / A(s, z), where f(s) = E exp(-s X) and k(z) = E exp(-z W).

        They are formulas in `s` and `z`, or in `s` alone for a given `discount` z. Zero gives the factors of ψ(u).
        """
        rate = standardize(exact(discount, f"{type(self).__name__}: discount"))
        own = free(rate) & set(STANDARD.values()) <= {z}
        self._require_now(own, f"discount may hold z and parameters, but is {rate}")
        self._require_now(sp.re(rate) >= 0, f"the real part of discount must not be negative, but it is {discount}")
        parts, conditions = parts_of(self._walk, rate), self._conditions()
        parts = {key: part._from(Recipe(self, "_factor", (rate, *key), ()), conditions) for key, part in parts.items()}
        return assemble(parts, Recipe(self, "wiener_hopf", (rate,), ()))

    @derived
    def _factor(self, discount: sp.Expr, *key: Any) -> Formula:
        part = parts_of(self._walk, discount).get(key)
        if part is None:
            raise ModelError(f"these values leave the kernel fewer {key[0]}; substitute into the factorization instead")
        return part

    @derived
    def ruin_transform(self) -> Formula:
        """The Laplace transform of ψ in `s`."""
        return _results.ruin_transform(self._walk)

    @derived
    def characteristic_polynomial(self) -> Formula:
        """The monic polynomial in `s` whose roots are the nonzero solutions of E exp(-s (X - c W)) = 1."""
        return _results.characteristic_polynomial(self._walk)

    @derived
    def adjustment_coefficient(self) -> Formula:
        """The positive R with E exp(R (X - c W)) = 1. Where there is none, `ModelError` says why."""
        return _results.adjustment_coefficient(self._walk)

    @derived
    def lundberg_bound(self) -> Formula:
        """exp(-R u), which is at least ψ(u)."""
        return _results.lundberg_bound(self._walk)

    @derived
    def cramer_asymptotic(self) -> Formula:
        """C exp(-R u), whose ratio to ψ(u) tends to one. If the step lies on a lattice, u is rounded down to it."""
        return _results.cramer_asymptotic(self._walk)

    @derived
    def heavy_tail_asymptotic(self) -> Formula:
        """E max(X - u, 0) / (c E W - E X), whose ratio to ψ(u) tends to one if that tail is subexponential."""
        return _results.heavy_tail_asymptotic(self._walk)

    @derived
    def ruin_time_transform(self) -> Formula:
        """E[exp(-z T); T finite] in `u` and `z`, where T is the time of ruin."""
        return _results.ruin_time_transform(self._walk)

    @derived
    def ruin_time_moment(self, k: int = 1) -> Formula:
        """E[T**k | T finite] in `u`. It is infinite without drift, and where a tail is too heavy."""
        return _results.ruin_time_moment(self._walk, whole_number(k, "the order k", least=1, limit=MOMENT_ORDER))

    @derived
    def ruin_time_density(self) -> Formula:
        """The derivative of ψ(u, t) in `t`. Its total mass is ψ(u); divide by that for the density given ruin."""
        walk = self._walk
        if walk.is_safe:
            return Formula(0, [u, t], name=_inversion.DENSITY, derivation=self.ruin_probability().derivation)
        special = _lattice.density(walk) if walk.intensity is None else _poisson.density(walk)
        return special or _inversion.density(walk)

    def ruin_bounds(self, u: Any, tolerance: Any = 1e-4, *, proved: bool = False) -> Bounds:
        """Floats (lower, upper) around ψ(u), at most `tolerance` apart; arrays for an array of reserves.

        They are a theorem, rounding included, and their attribute `proved` says so. Where no proof can be had, the
        classical model warns and gives bounds that rest on estimated errors, unless `proved=True` forbids that.

        >>> import symruin as sr
        >>> bounds = sr.CramerLundberg(sr.LogNormal(0, 1), loading=0.2).ruin_bounds(10, tolerance=1e-6)
        >>> [round(bound, 4) for bound in bounds], bounds.proved
        ([0.3714, 0.3714], True)
        """
        require_numeric(self, "bound")
        gap, given = self._number("tolerance", tolerance), np.asarray(u, dtype=object)
        self._require_now(gap > 0, f"tolerance must be positive, but is {tolerance}")
        pairs, doubt = self._bounds([self._constant("the reserve u", one) for one in given.flat], gap, proved)
        return Bounds.of(pairs, given.shape, doubt)

    def _bounds(self, reserves: list[sp.Expr], tolerance: float, proved: bool) -> tuple[list[Pair], str | None]:
        """The bounds at each reserve, and the reason if they are not all proved."""
        self._require_now(tolerance >= 1e-15, f"tolerance must be at least 1e-15, but is {tolerance}")
        try:
            psi = self.ruin_probability()
            middles = [float(psi.evaluate(reserve, digits=18, proved=True)) for reserve in reserves]
        except SymruinError:
            if self.claims._has_moment(1) is False:
                raise
            return proved_bounds(self._walk, reserves, tolerance), None
        if psi.expr in (0, 1):
            doubt = None if psi.expr == 0 or lacks_profit(self._walk) else "no proof is available for the net loss"
            if proved and doubt:
                raise NoProofError(f"{doubt}; leave out proved=True")
            return [(mid, mid) for mid in middles], doubt
        return [(max(math.nextafter(mid, -1), 0.0), min(math.nextafter(mid, 2), 1.0)) for mid in middles], None

    def _count_ruins(self, generator: np.random.Generator, paths: int, reserve: float, horizon: float | None) -> int:
        premium = approximate(self.premium)

        def waits(size: int) -> Any:
            return self.waits._sample(generator, size)

        def claims(size: int) -> Any:
            return self.claims._sample(generator, size)

        if horizon is not None:
            require_affordable(paths, horizon / float(np.mean(np.minimum(waits(1000), horizon)) or 1))
            return count_ruins_by(horizon, paths, reserve, premium, waits, claims)
        if known := _results.trivial(self._walk):
            return known[0] * paths
        if self._walk.decay == 0:
            raise ModelError(
                f"cannot simulate an infinite horizon: with claims {self.claims._brief()}, no surplus is known to be"
                " safe; give a horizon"
            )
        # From this surplus on, Lundberg's inequality leaves a chance of ruin that no number of paths could see.
        safe, surplus, ruined = -math.log(_NEGLIGIBLE) / approximate(self._walk.decay), np.full(paths, reserve), 0
        require_affordable(paths, 1 if self._walk.gain is sp.oo else safe / approximate(self._walk.gain))
        while len(surplus := surplus[surplus < safe]):
            surplus = surplus + premium * waits(len(surplus)) - claims(len(surplus))
            solvent = surplus >= -1e-12 * safe
            ruined, surplus = ruined + int(np.count_nonzero(~solvent)), surplus[solvent]
        return ruined

    def _requirements(self, candidate: Any) -> list[tuple[str, sp.Basic]]:
        def after_wait(wait: sp.Expr) -> sp.Expr:
            return self._after_claim(candidate, u + self.premium * wait)

        equation = sp.Eq(candidate, self.waits._measure.expect(after_wait), evaluate=False)
        return [("the equation from the first claim", equation), self._at_infinity(candidate)]

    def _after_claim(self, candidate: sp.Expr, level: sp.Expr) -> sp.Expr:
        """The mean of the candidate at `level` less a claim, where it counts as one below zero."""
        measure, size = self.claims._measure, sp.Dummy("y", real=True)

        def left(amount: sp.Expr) -> sp.Expr:
            return candidate.xreplace({u: level - amount})

        total = measure.over_atoms(lambda value: sp.Piecewise((left(value), value <= level), (0, True)))
        for piece in measure.pieces:
            end = sp.Min(piece.high, sp.Max(level, piece.low))
            total += DefiniteIntegral(piece.function.xreplace({x: size}) * left(size), (size, piece.low, end))
        return total + self.claims._survival(level)

    def _at_infinity(self, candidate: sp.Expr) -> tuple[str, sp.Basic]:
        certain = not self._walk.is_safe and self._walk.drift < 1
        return "the limit for a large reserve", sp.Eq(sp.Limit(candidate, u, sp.oo), int(certain), evaluate=False)
