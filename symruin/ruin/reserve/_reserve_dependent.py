"""The model with a premium that depends on the reserve: its parameters and its public methods."""

from functools import cached_property
from typing import Any

import numpy as np
import sympy as sp

from symruin._errors import ModelError
from symruin.distributions._law import Law
from symruin.distributions._stats import as_law
from symruin.distributions._validation import read_function
from symruin.formula._derivation import Step
from symruin.formula._evaluation import approximate
from symruin.formula._formula import Formula
from symruin.formula._functions import DefiniteIntegral
from symruin.formula._specification import derived
from symruin.formula._symbols import u, x
from symruin.formula.nodes._volterra import piecewise
from symruin.ruin._model import RuinModel
from symruin.ruin._simulation import require_affordable
from symruin.ruin.classical._cramer_lundberg import CramerLundberg
from symruin.ruin.reserve import _paths
from symruin.ruin.reserve._dam import Dam
from symruin.ruin.reserve._premium import Premium

_BARRIER_SHARE = 1e-3
_CLAIMS_TO_BARRIER = 1000


class ReserveDependent(RuinModel):
    """Claims arrive as a Poisson process, and between them the reserve grows at the rate `premium`.

    The premium is a positive expression or text in `u`, and may use `Piecewise`, `Min` and `Max`. A rate c with the
    force of interest δ on the reserve is c + δ u.

    >>> import symruin as sr
    >>> model = sr.ReserveDependent(sr.Exponential(mean=1), intensity=1, premium="1.1 + 0.05*u")
    >>> model.ruin_probability()
    psi(u) = 20*uppergamma(20, u + 22)/uppergamma(21, 22)
    """

    claims: Law
    intensity: sp.Expr
    premium: sp.Expr
    _dam: Dam

    def __init__(self, claims: Law, intensity: Any = 1, premium: Any = None) -> None:
        claims = as_law(claims, "ReserveDependent: claims")
        intensity = self._positive("intensity", intensity)
        if not claims._is_nonnegative or claims._support[1] == 0:
            raise ModelError(
                f"ReserveDependent: claims must be positive at times and never negative, but are {claims._brief()}"
            )
        if premium is None:
            raise ModelError('ReserveDependent: give premium=, an expression in u such as "1.1 + 0.05*u"')
        premium = read_function(premium, u, "ReserveDependent: premium")
        rule = Premium(premium)
        for demand in rule.demands:
            self._require(*demand)
        self._set(claims=claims, intensity=intensity, premium=premium, _dam=Dam(self, claims, intensity, rule))
        self._record(claims=claims, intensity=intensity, premium=premium)

    @derived
    def ruin_probability(self, horizon: Any = None) -> Formula:
        """ψ(u), or ψ(u, t) within a horizon: the probability that the dual dam holds more than u.

        For exponential claims and a premium made of straight pieces, ψ(u) is a closed form. Otherwise it is the
        solution of the dam equation, to any precision if the claims have a rational transform.
        """
        horizon = self._horizon(horizon)
        if self._classical is None:
            return self._dam.ruin_probability() if horizon is None else self._dam.finite(horizon)
        ruin = self._classical.ruin_probability(horizon)
        step = Step(
            "With a constant premium, the dam is the workload of an M/G/1 queue, and the risk process is the classical"
            " one."
        )
        derivation = self._dam.opening("Ruin probability").then(step, *ruin.derivation)
        return ruin._mapped(lambda psi: psi, ruin.arguments, name=ruin._name, derivation=derivation)

    def is_proper(self) -> Any:
        """True if ψ(u) < 1 for all u, and False if the process is terminating: ψ(u) = 1 for all u.

        Where that depends on symbols, the result is the relation under which the process is proper.
        """
        proper = self._dam.ergodicity.proper
        return bool(proper) if proper in (sp.true, sp.false) else proper

    def dam_equation(self) -> sp.Eq:
        """The equation for the dam's stationary density `g(x)` and its atom `pi_0`."""
        content, before = sp.Dummy("x", positive=True), sp.Symbol("y", positive=True)
        before = sp.Dummy("y", positive=True) if "y" in map(str, self._symbols()) else before
        density, atom = sp.Function("g"), sp.Symbol("pi_0", positive=True)
        jumps = sp.Integral(self._dam.kernel(content, before) * density(before), (before, 0, content))
        return sp.Eq(density(x), (atom * self._dam.kernel(content, sp.S.Zero) + jumps).xreplace({content: x}))

    @derived
    def dam_density(self) -> Formula:
        """The density g(x) of the stationary dam, which is -ψ'(x)."""
        return self._dam.density()

    @derived
    def dam_atom(self) -> Formula:
        """The probability that the stationary dam is empty, which is 1 - ψ(0)."""
        return self._dam.atom()

    @cached_property
    def _classical(self) -> CramerLundberg | None:
        rule = self._dam.premium
        return CramerLundberg(self.claims, self.intensity, premium=rule.branches[0][1]) if rule.is_constant else None

    @cached_property
    def _flow(self) -> _paths.Flow:
        sizes = self.claims._sample(np.random.default_rng(0), 1000)
        scale = np.quantile(sizes[sizes > 0], 0.25) if np.any(sizes > 0) else 1.0
        return _paths.Flow(self._dam.premium.branches, float(scale))

    def _count_ruins(
        self, generator: np.random.Generator, paths: int, reserve: float, horizon: float | None, dam: bool = False
    ) -> int:
        """With `dam`, the paths are those of the dam, on the claims that the same seed gives to the reserve."""
        if horizon is None:
            self._require_now(not dam, "the dam is simulated up to a finite time; give a horizon")
            return self._count_ultimate_ruins(generator, paths, reserve)
        mean, ruined = approximate(self.intensity) * horizon, 0
        require_affordable(paths, 4 * mean)
        for shares, sizes in _paths.histories(generator, paths, mean, lambda n: self.claims._sample(generator, n)):
            if dam:
                events = _paths.dam_content(self._flow, horizon * shares, sizes) > reserve
            else:
                events = _paths.is_ruined(self._flow, reserve, horizon * shares, sizes)
            ruined += int(np.count_nonzero(events))
        return ruined

    def _count_ultimate_ruins(self, generator: np.random.Generator, paths: int, reserve: float) -> int:
        """Follow each path up to a high barrier. From there, it is ruined with the computed probability."""
        if self._classical is not None:
            return self._classical._count_ruins(generator, paths, reserve, None)
        if not self.is_proper():
            return paths
        ruin, intensity, flow = self.ruin_probability(), approximate(self.intensity), self._flow

        def at(level: float) -> float:
            return float(ruin.evaluate(level, digits=4))

        def claims_to(level: float) -> float:
            return float(intensity * (flow.time_to(level) - flow.time_to(reserve)))

        start, rise = at(reserve), float(flow(reserve, 1 / intensity)) - reserve
        if start * paths < 1e-12:
            return 0
        while at(reserve + rise) > _BARRIER_SHARE * start and 0 < claims_to(reserve + 2 * rise) < _CLAIMS_TO_BARRIER:
            rise *= 2
        require_affordable(paths, 4 * claims_to(reserve + rise))
        ruined = _paths.count_before(
            reserve + rise,
            flow,
            paths,
            reserve,
            lambda size: generator.exponential(1 / intensity, size),
            lambda size: self.claims._sample(generator, size),
        )
        return ruined + int(generator.binomial(paths - ruined, at(reserve + rise)))

    def _requirements(self, candidate: Any) -> list[tuple[str, sp.Basic]]:
        y = sp.Dummy("y", positive=True)
        rate, tail = piecewise(self._dam.premium.branches, u), self.claims._survival
        start, slope = candidate.xreplace({u: sp.S.Zero}), candidate.diff(u)
        inside = slope.xreplace({u: y})
        jumps = self.intensity * (DefiniteIntegral(tail(u - y) * inside, (y, 0, u)) - (1 - start) * tail(u))
        limit = sp.Eq(sp.Limit(candidate, u, sp.oo), int(self.is_proper() is False), evaluate=False)
        found = [("the dam equation", sp.Eq(rate * slope, jumps, evaluate=False)), ("the limit at infinity", limit)]
        if candidate.has(sp.Piecewise):
            found.append(("continuity", sp.Eq(candidate, start + DefiniteIntegral(inside, (y, 0, u)), evaluate=False)))
        return found
