"""Claims that arrive as a Poisson process run by a random clock."""

from functools import cached_property
from typing import Any

import numpy as np
import sympy as sp

from symruin._errors import ModelError
from symruin.algebra._rational import tidy
from symruin.distributions._validation import read_list
from symruin.formula._derivation import Derivation, Step
from symruin.formula._display import Equation, Label
from symruin.formula._evaluation import approximate
from symruin.formula._formula import Formula
from symruin.formula._specification import Specification, derived
from symruin.formula._symbols import t, u
from symruin.ruin._bounds import Bounds
from symruin.ruin._model import PSI
from symruin.ruin.classical._cramer_lundberg import CramerLundberg
from symruin.ruin.mixed._clocks import Clock
from symruin.ruin.mixed._model import LIMIT, WeightedModel, weighted


class MixedClock(Specification):
    """One of the clocks `parts`, drawn once with these `weights`. Its increments are interchangeable."""

    parts: tuple[Clock, ...]
    weights: tuple[sp.Expr, ...]

    def __init__(self, parts: Any, weights: Any) -> None:
        parts = tuple(read_list(parts, "MixedClock: parts"))
        weights = tuple(self._positive("a weight", weight) for weight in read_list(weights, "MixedClock: weights"))
        for part in parts:
            if not isinstance(part, Clock):
                raise ModelError(f"MixedClock: a part must be a clock such as GammaProcess(2, 2), but is {part!r:.60}")
        if len(parts) != len(weights):
            raise ModelError(f"MixedClock: there are {len(parts)} parts and {len(weights)} weights; give one for each")
        total = tidy(sp.Add(*weights))
        self._require(sp.Eq(total, 1), "the sum of the weights must be 1", total)
        self._set(parts=parts, weights=weights)
        self._record(parts, weights)


class SubordinatedPoisson(WeightedModel):
    """The number of claims by the time t is M(Λ(t)), for a Poisson process M of intensity one and the `clock` Λ.

    Claims then come in bunches, which makes this a classical model; with a `MixedClock`, a mixture of such models.
    Give the rate of `premium`, or its `loading` on the expected claims.

    >>> import symruin as sr
    >>> model = sr.SubordinatedPoisson(sr.Exponential(mean=1), sr.GammaProcess(2, rate=2), premium="1.2")
    >>> print(model.ruin_probability().evaluate(10, digits=12))
    0.219743893891
    """

    clock: Clock | MixedClock
    _clocks: list[tuple[sp.Expr, Clock]]

    def __init__(self, claims: Any, clock: Clock | MixedClock, premium: Any = None, *, loading: Any = None) -> None:
        if not isinstance(clock, Clock | MixedClock):
            raise ModelError(
                f"SubordinatedPoisson: clock must be a clock such as GammaProcess(2, 2), but is {clock!r:.60}"
            )
        clocks = [(sp.S.One, clock)] if isinstance(clock, Clock) else list(zip(clock.weights, clock.parts, strict=True))
        given = self._read_premium(claims, sp.Add(*(weight * part._mean for weight, part in clocks)), premium, loading)
        self._set(clock=clock, _clocks=clocks)
        self._record(claims=self.claims, clock=clock, **given)

    def classical_model(self) -> CramerLundberg:
        """The Cramér–Lundberg model with the same surplus process, whose claims are whole bunches."""
        if len(self._clocks) > 1:
            raise ModelError(
                "SubordinatedPoisson: a mixture of clocks has no single classical model, and so no adjustment"
                " coefficient or defining equation; build a model for each clock"
            )
        return self._models[0]

    @derived
    def ruin_probability(self, horizon: Any = None) -> Formula:
        """ψ(u), or ψ(u, t) within a horizon: that of the classical model, weighted over the clocks."""
        time = self._horizon(horizon)
        if len(self._clocks) == 1:
            return self._through_classical("Ruin probability", self._models[0].ruin_probability(time))
        at = (u,) if time is None else (u, time)
        parts, where, steps = [], {}, []
        for k, ((weight, clock), model) in enumerate(zip(self._clocks, self._models, strict=True), 1):
            forms, name = self._part(model, clock._mean, time), Label(rf"\psi_{{{k}}}", f"psi_{k}", *at[:1])
            parts.append((weight, forms))
            where[name] = forms[0]
            text = "With clock {k}, the bunches are the claims of a classical model, so"
            steps += [*clock._steps(), Step(text, Equation(name, forms[0]), k=k)]
        shown = sp.Add(*(weight * name for (weight, _), name in zip(parts, where, strict=True)))
        last = Step("The clock is drawn once, so the ruin probability is the weighted mean", Equation(PSI(*at), shown))
        return Formula(
            shown,
            [u, t] if time is not None and time.has(t) else [u],
            name=PSI(*at),
            where=where,
            derivation=Derivation((*steps, last), "Ruin probability with a mixture of clocks"),
            alternatives=weighted(parts)[1:],
        )

    @derived
    def ruin_limit(self) -> Formula:
        """The limit of ψ(u) for a large reserve: the probability of a clock that leaves no net profit."""
        lost = (sp.Piecewise((0, self._is_profitable(clock._mean)), (weight, True)) for weight, clock in self._clocks)
        return Formula(sp.Add(*lost), [], name=LIMIT)

    @derived
    def ruin_transform(self) -> Formula:
        """The Laplace transform of ψ in `s`."""
        return self._through_classical("Ruin transform", self.classical_model().ruin_transform())

    @derived
    def adjustment_coefficient(self) -> Formula:
        """The positive R with -Φ(1 - E exp(R X)) = c R, where Φ is the clock's Laplace exponent."""
        return self._through_classical("Adjustment coefficient", self.classical_model().adjustment_coefficient())

    @derived
    def lundberg_bound(self) -> Formula:
        """exp(-R u), which is at least ψ(u)."""
        return self._through_classical("Lundberg's bound", self.classical_model().lundberg_bound())

    @derived
    def cramer_asymptotic(self) -> Formula:
        """C exp(-R u), whose ratio to ψ(u) tends to one."""
        return self._through_classical("Cramér's asymptotic formula", self.classical_model().cramer_asymptotic())

    def ruin_bounds(self, u: Any, tolerance: Any = 1e-4, *, proved: bool = False) -> Bounds:
        """Floats (lower, upper) around ψ(u), from the classical model."""
        model, loading = self.classical_model(), dict(self._keywords).get("loading")
        if loading is not None:  # the premium would hold the mean claim's own formula, which may have no proof
            model = CramerLundberg(model.claims, model.intensity, loading=loading)
        return model.ruin_bounds(u, tolerance, proved=proved)

    @cached_property
    def _models(self) -> list[CramerLundberg]:
        return [
            CramerLundberg(clock._bunch(self.claims), clock._intensity, premium=self.premium)
            for _, clock in self._clocks
        ]

    def _through_classical(self, title: str, result: Formula) -> Formula:
        step = Step(
            "Each bunch is paid at once. Taken as one claim, it makes the surplus that of a classical model, with the"
            " single claims of the law {law}.",
            law=self.claims._brief(),
        )
        steps = (*self._clocks[0][1]._steps(), step, *result.derivation)
        derivation = Derivation(steps, f"{title} in a subordinated Poisson model")
        return result._mapped(lambda expr: expr, result.arguments, name=result._name, derivation=derivation)

    def _count_ruins(self, generator: np.random.Generator, paths: int, reserve: float, horizon: float | None) -> int:
        counts = generator.multinomial(paths, [approximate(weight) for weight, _ in self._clocks])
        return sum(
            model._count_ruins(generator, int(count), reserve, horizon)
            for model, count in zip(self._models, counts, strict=True)
            if count
        )

    def _requirements(self, candidate: Any) -> list[tuple[str, sp.Basic]]:
        return self.classical_model()._requirements(candidate)
