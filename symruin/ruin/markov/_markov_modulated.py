"""The Markov-modulated model: its parameters and its public methods."""

import itertools
from functools import cached_property
from typing import Any

import numpy as np
import sympy as sp

from symruin._errors import ModelError
from symruin.distributions._law import Law
from symruin.distributions._validation import read_list
from symruin.formula._conditions import Condition
from symruin.formula._formula import Formula
from symruin.formula._functions import DefiniteIntegral
from symruin.formula._numbers import exact, number_text
from symruin.formula._specification import derived
from symruin.formula._substitution import symbols_in
from symruin.formula._symbols import free, t, u
from symruin.ruin._model import RuinModel
from symruin.ruin.markov import _asymptotics, _horizon, _quantities, _simulation, _ultimate
from symruin.ruin.markov._environment import Environment, Start, Vector, dot
from symruin.ruin.markov._formula_array import FormulaArray
from symruin.ruin.markov._validation import (
    OWNER,
    balanced,
    per_state,
    read_claims,
    read_generator,
    read_transitions,
    require_irreducible,
    require_probabilities,
)


class MarkovModulated(RuinModel):
    """A Markov chain, the environment, sets the claim intensity, the claim law and the premium rate.

    Give the chain by its `generator`, or by the `rates` at which it jumps from each state and the matrix
    `transitions` of where it jumps to. `intensities`, `claims` and `premiums` have one entry for each state, or are
    one value for all. States count from 0.

    Where the first state matters, a method takes `state=`, or its probabilities as `initial=`. With neither, the
    environment starts in its stationary law.

    >>> import symruin as sr
    >>> model = sr.MarkovModulated([[-1, 1], [3, -3]], [1, 2], sr.Exponential(mean=1), [2, 1])
    >>> print(model.ruin_probability(state=1).evaluate(10, digits=20))
    0.062077906781478912383
    """

    generator: tuple[Vector, ...]
    intensities: Vector
    claims: tuple[Law, ...]
    premiums: Vector
    _jump_rates: Vector

    def __init__(
        self,
        generator: Any = None,
        intensities: Any = None,
        claims: Any = None,
        premiums: Any = None,
        *,
        rates: Any = None,
        transitions: Any = None,
    ) -> None:
        self._one_of(generator=generator, transitions=transitions)
        if transitions is None:
            if rates is not None:
                raise ModelError(f"{OWNER}: rates= goes with transitions=; a generator holds the rates already")
            generator = matrix = read_generator(self, generator)
        else:
            transitions = read_transitions(self, transitions)
            rates = per_state(rates, len(transitions), "rates", self._positive)
            matrix = balanced([[rate * h for h in row] for rate, row in zip(rates, transitions, strict=True)])
        require_irreducible(matrix)
        parts = {
            "intensities": per_state(intensities, len(matrix), "intensities", self._nonnegative),
            "claims": per_state(claims, len(matrix), "claims", read_claims),
            "premiums": per_state(premiums, len(matrix), "premiums", self._positive),
        }
        if all(intensity == 0 for intensity in parts["intensities"]):
            raise ModelError(f"{OWNER}: all intensities are 0; give at least one state a positive intensity")
        self._set(generator=matrix, _jump_rates=rates or (), **parts)
        self._record(generator=generator, rates=rates, transitions=transitions, **parts)

    @cached_property
    def _environment(self) -> Environment:
        taken = frozenset(symbol.name for symbol in self._symbols())
        return Environment(self.generator, self.intensities, self.claims, self.premiums, taken, self._jump_rates)

    @cached_property
    def _lumped(self) -> Environment:
        return self._environment.lumped(by_premium=True)

    def _start(self, state: Any, initial: Any) -> Start:
        size = len(self.claims)
        if state is not None and initial is not None:
            raise ModelError(f"{OWNER}: give state= or initial=, not both")
        if state is not None:
            number = exact(state, f"{OWNER}: state")
            valid = number.is_Integer and 0 <= number < size
            self._require_now(bool(valid), f"state must be one of 0 to {size - 1}, but is {number_text(number)}")
            return Start(tuple(sp.Integer(int(i == number)) for i in range(size)), int(number))
        if initial is None or isinstance(initial, str) and initial == "stationary":
            return Start(None)
        entries = read_list(initial, f"{OWNER}: initial")
        self._require_now(len(entries) == size, f"initial must have {size} entries, but has {len(entries)}")
        weights = tuple(self._real(f"initial[{i}]", entry) for i, entry in enumerate(entries))
        require_probabilities(weights, "initial")
        return Start(weights)

    def ruin_probability(self, horizon: Any = None, *, state: Any = None, initial: Any = None) -> Formula:
        """ψ(u), or with a `horizon` the probability of ruin by that time; `horizon=t` leaves it as an argument.

        Ultimate ruin is a closed form if all claims have rational transforms. All else is an inverse transform.
        """
        return self._from_start("ruin", state, initial, self._horizon(horizon))

    def ruin_transform(self, *, state: Any = None, initial: Any = None) -> Formula:
        """The Laplace transform of ψ in `s`."""
        return self._from_start("transform", state, initial)

    def lundberg_bound(self, *, state: Any = None, initial: Any = None) -> Formula:
        """A multiple of exp(-R u) that is at least ψ(u). The factor exceeds 1 in a state that is worse than another."""
        return self._from_start("bound", state, initial)

    def cramer_asymptotic(self, *, state: Any = None, initial: Any = None) -> Formula:
        """C exp(-R u), whose ratio to ψ(u) tends to one."""
        return self._from_start("asymptotic", state, initial)

    def _from_start(self, kind: str, state: Any, initial: Any, horizon: sp.Expr | None = None) -> Formula:
        start = self._start(state, initial)
        return self._derive(kind, start.state, start.weights if start.state is None else None, horizon)

    @derived
    def _derive(self, kind: str, state: int | None, initial: Vector | None, horizon: sp.Expr | None) -> Formula:
        start = self._start(state, initial)
        if (time := self._horizon(horizon)) is not None:
            arguments = [u, t] if t in free(time) else [u]
            formula = _horizon.ruin_probability(self._environment.lumped(by_premium=False), start, time, arguments)
            formula._add_conditions([Condition(time >= 0, "horizon must not be negative")])
        else:
            formula = _FROM_START[kind](self._lumped, start)
        formula._add_conditions(Condition(weight >= 0, "initial must not be negative") for weight in initial or ())
        return formula

    @derived
    def adjustment_coefficient(self) -> Formula:
        """The least positive R with det T(-R) = 0, the same from every state. Where there is none, `ModelError`."""
        return _asymptotics.adjustment_coefficient(self._lumped)

    @derived
    def heavy_tail_asymptotic(self) -> Formula:
        """For subexponential claims, the rate of their excess over u divided by the net profit; from any state."""
        return _asymptotics.heavy_tail_asymptotic(self._environment)

    @derived
    def characteristic_polynomial(self) -> Formula:
        """det T(s) / s times the denominators of the claims' transforms, as a monic polynomial in `s`."""
        return _ultimate.characteristic_polynomial(self._environment)

    @derived
    def drift(self) -> Formula:
        """d, the long-run gain in surplus from one claim to the next. Ruin is certain unless it is positive."""
        return _quantities.drift(self._environment, per_claim=True)

    @derived
    def net_profit(self) -> Formula:
        """Premiums less expected claims per unit of time, in the long run."""
        return _quantities.drift(self._environment, per_claim=False)

    def stationary_law(self, at: str = "time") -> FormulaArray:
        """The long-run law of the state: at a given "time", at the "claims" (π), or at the "jumps" of the chain (η)."""
        self._require_now(at in ("time", "claims", "jumps"), f"at must be 'time', 'claims' or 'jumps', but is {at!r}")
        return self._array(at, axes=1)

    def kernel(self) -> FormulaArray:
        """V(t): from state i, the probability that the next claim comes by the time `t`, and in state j."""
        return self._array("kernel")

    def kernel_transform(self) -> FormulaArray:
        """v(s), the integral of exp(-s t) dV(t)."""
        return self._array("kernel_transform")

    def claim_transitions(self) -> FormulaArray:
        """P: from state i, the probability that the next claim comes in state j."""
        return self._array("claim_transitions")

    def expected_claims(self) -> FormulaArray:
        """M(t): from state i, the expected number of claims in state j by the time `t`."""
        return self._array("expected_claims")

    def recurrence_times(self) -> FormulaArray:
        """γ: from state i, the mean time until a claim in state j."""
        return self._array("recurrence_times")

    def payout_exponent(self) -> FormulaArray:
        """T(s) = diag(intensity (1 - E exp(-s X)) - premium s) - generator."""
        return self._array("payout_exponent")

    def payout_transform(self) -> FormulaArray:
        """exp(-T(s) t) in `(s, t)`: from state i, E[exp(-s C); state j at `t`], where C is claims less premiums."""
        return self._array("payout_transform")

    def _array(self, kind: str, axes: int = 2) -> FormulaArray:
        shape = (len(self.claims),) * axes
        return FormulaArray(tuple(self._entry(kind, index) for index in itertools.product(*map(range, shape))), shape)

    @derived
    def _entry(self, kind: str, index: tuple[int, ...]) -> Formula:
        return _quantities.entry(self._environment, kind, index)

    def _count_ruins(
        self,
        generator: np.random.Generator,
        paths: int,
        reserve: float,
        horizon: float | None,
        state: Any = None,
        initial: Any = None,
    ) -> int:
        start = self._start(state, initial)
        self._require_now(not symbols_in(start.weights), f"initial must hold numbers here, but is {initial}")
        environment = self._environment
        weights = environment.weights(start)
        if horizon is not None:
            return _simulation.count_ruins_by(environment, weights, generator, paths, reserve, horizon)
        if not environment.has_profit:
            return paths
        return _simulation.count_ultimate_ruins(environment, weights, generator, paths, reserve)

    def _requirements(self, candidate: Any) -> list[tuple[str, sp.Basic]]:
        """The equation integrated over the reserve, which needs neither a density nor a derivative."""
        environment, y = self._environment, sp.Dummy("y", positive=True)
        if not isinstance(candidate, list | tuple) or len(candidate) != environment.size:
            raise ModelError(f"{OWNER}: give a list of {environment.size} formulas, one for each state")
        found = []
        for i, psi in enumerate(candidate):
            claims = self.intensities[i] * (psi.xreplace({u: u - y}) - 1) * self.claims[i]._survival(y)
            switching = dot(self.generator[i], [other.xreplace({u: y}) for other in candidate])
            growth = DefiniteIntegral(claims - switching, (y, 0, u)) / self.premiums[i]
            limit = sp.Eq(sp.Limit(psi, u, sp.oo), int(not environment.has_profit), evaluate=False)
            found += [
                (f"the equation of state {i}", sp.Eq(psi, psi.xreplace({u: sp.S.Zero}) + growth, evaluate=False)),
                (f"the limit at infinity in state {i}", limit),
            ]
        return found


_FROM_START = {
    "ruin": _ultimate.ruin_probability,
    "transform": _ultimate.ruin_transform,
    "bound": _asymptotics.lundberg_bound,
    "asymptotic": _asymptotics.cramer_asymptotic,
}
