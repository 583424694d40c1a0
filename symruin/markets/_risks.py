"""The risks of all agents together: on finitely many states, or as independent laws.

Prices and shares depend on the total Z alone. So both kinds offer the same few expectations, of a function of x
that stands for Z, times a factor.
"""

import copy
import operator
from collections.abc import Iterable, Sequence
from functools import cached_property, lru_cache, reduce

import sympy as sp

from symruin._errors import ModelError
from symruin.distributions._law import Law
from symruin.distributions._measure import WRITTEN_ATOMS, merge_atoms
from symruin.formula._conditions import Condition
from symruin.formula._display import Label
from symruin.formula._evaluation import approximate
from symruin.formula._symbols import free, x
from symruin.formula.nodes._node import Node
from symruin.markets._expectations import Held, Mean, Quadrature, Weights, expect, exponential_terms, with_atoms
from symruin.markets._utility import at

PAYOFF = Label("Y")
_LISTED_PAIRS = 100_000
_LISTED_TOTALS = 10_000


def own_risk(agent: int | str) -> Label:
    return Label(f"X_{{{agent}}}", f"X_{agent}")


def extremes(values: Iterable[sp.Expr]) -> list[sp.Expr]:
    """The least and the greatest number, and every value that holds a symbol."""
    distinct = list(dict.fromkeys(values))
    numbers = [value for value in distinct if value.is_Rational or not free(value)]
    key = None if all(number.is_Rational for number in numbers) else approximate
    ends = [min(numbers, key=key), max(numbers, key=key)] if numbers else []  # type: ignore[arg-type,type-var]
    return list(dict.fromkeys(ends + [value for value in distinct if not value.is_Rational and free(value)]))


class States:
    """One loss for each agent in each state."""

    def __init__(self, losses: Sequence[Sequence[sp.Expr]], probabilities: Sequence[sp.Expr]) -> None:
        self._losses, self._probabilities = losses, probabilities
        self._by_state = [reduce(operator.add, column) for column in zip(*losses, strict=True)]
        self.conditions: list[Condition] = []
        self.masses = self._gathered([sp.S.One] * len(probabilities))
        self.totals = list(self.masses)

    @property
    def listed(self) -> "States":
        return self

    def apart(self, assumed: Iterable[Condition] = ()) -> "States":
        """A finite sum assumes nothing, so there is nothing to keep apart."""
        return self

    @cached_property
    def ends(self) -> list[sp.Expr]:
        return extremes(self.totals)

    def own_weights(self, agent: int, payoff: sp.Expr = x) -> dict[sp.Expr, sp.Expr]:
        """E[payoff(X_agent); Z = total] for each total."""
        losses = self._losses[agent]
        return self._gathered(losses if payoff == x else [at(payoff, loss) for loss in losses])

    def mean(self, term: sp.Expr, payoff: sp.Expr = sp.S.One) -> sp.Expr:
        """E[term(Z) payoff(Z)]."""
        return _summed(term * payoff, self.masses)

    def own_mean(self, term: sp.Expr, agent: int, payoff: sp.Expr = x) -> sp.Expr:
        """E[term(Z) payoff(X_agent)]."""
        return _summed(term, self.own_weights(agent, payoff), own_risk(agent) if payoff == x else PAYOFF)

    def alone(self, agent: int, payoff: sp.Expr) -> sp.Expr:
        """E payoff(X_agent)."""
        masses = merge_atoms(zip(self._losses[agent], self._probabilities, strict=True))
        return _summed(payoff, masses, variable=own_risk(agent))

    def state_mean(self, term: sp.Expr, payoffs: Sequence[sp.Expr]) -> sp.Expr:
        """E[term(Z) Y], for one value of Y in each state."""
        if len(payoffs) != len(self._by_state):
            raise ModelError(
                f"payoffs must have one entry for each of {len(self._by_state)} states, not {len(payoffs)}"
            )
        return _summed(term, self._gathered(payoffs), PAYOFF)

    def _gathered(self, values: Sequence[sp.Expr]) -> dict[sp.Expr, sp.Expr]:
        rows = zip(self._by_state, self._probabilities, values, strict=True)
        return merge_atoms((total, chance * value) for total, chance, value in rows)


def _summed(
    term: sp.Expr, weights: dict[sp.Expr, sp.Expr], factor: sp.Expr = sp.S.One, variable: Label | None = None
) -> sp.Expr:
    """The sum of weight times term: written out where it is short or comes to a rational number."""
    if x not in free(term):
        return term * sp.Add(*weights.values())
    if len(weights) <= WRITTEN_ATOMS or free(term) == {x} and not term.has(Node) and term.is_polynomial(x):
        return sp.Add(*(weight * at(term, total) for total, weight in weights.items()))
    return Mean(term, Held(Weights, tuple(weights), tuple(weights.values())), factor, variable)


class _Convolved(States):
    """Independent laws on finitely many points, with their total as the state."""

    def __init__(self, laws: Sequence[Law], masses: dict[sp.Expr, sp.Expr]) -> None:
        self._laws, self.masses, self.totals, self.conditions = laws, masses, list(masses), []

    def own_weights(self, agent: int, payoff: sp.Expr = x) -> dict[sp.Expr, sp.Expr]:
        parts = [dict(law._measure.atoms) for law in self._laws]
        parts[agent] = {value: mass * at(payoff, value) for value, mass in parts[agent].items()}
        return reduce(_convolve, parts)


def _convolve(first: dict[sp.Expr, sp.Expr], second: dict[sp.Expr, sp.Expr]) -> dict[sp.Expr, sp.Expr]:
    return merge_atoms((a + b, p * q) for a, p in first.items() for b, q in second.items())


@lru_cache(maxsize=8)
def _listed(given: tuple[Law, ...]) -> States | None:
    laws = [with_atoms(law) for law in given]
    if not all(law._is_atomic for law in laws):
        return None
    masses = {sp.S.Zero: sp.S.One}
    for atoms in (dict(law._measure.atoms) for law in laws):
        if len(masses) * len(atoms) > _LISTED_PAIRS or len(masses := _convolve(masses, atoms)) > _LISTED_TOTALS:
            return None
    return _Convolved(laws, masses)


class Independent:
    """One law for each agent. `conditions` gathers what the expectations taken so far assume."""

    def __init__(self, laws: Sequence[Law]) -> None:
        self.laws, self._total = tuple(laws), reduce(operator.add, laws)
        self.conditions: list[Condition] = []
        self.ends = list(dict.fromkeys(self._total._support))
        self._held: dict[tuple[tuple[Law, ...], int | None], Held] = {}

    @property
    def listed(self) -> States | None:
        """The same risks on finitely many states, if there are not too many."""
        return _listed(self.laws)

    def apart(self, assumed: Iterable[Condition] = ()) -> "Independent":
        """The same risks with their own list of conditions, which starts as `assumed`."""
        other = copy.copy(self)
        other.conditions = list(assumed)
        return other

    def mean(self, term: sp.Expr, payoff: sp.Expr = sp.S.One) -> sp.Expr:
        if (terms := exponential_terms(term * payoff)) is not None:
            return self._by_transforms(terms, self.laws)
        if self.listed is not None:
            return self.listed.mean(term, payoff)
        if not payoff.is_polynomial(x):  # a Gauss rule needs a smooth integrand
            return expect(self._total, term * payoff, self.conditions)
        return self._by_quadrature(term * payoff, self.laws)

    def own_mean(self, term: sp.Expr, agent: int, payoff: sp.Expr = x) -> sp.Expr:
        law, others = self.laws[agent], self.laws[:agent] + self.laws[agent + 1 :]
        own = sp.Dummy("y", real=True)
        if (terms := exponential_terms(at(term, x + own))) is not None:
            given = self._by_transforms(terms, others).xreplace({own: x})
            return expect(law, given * payoff, self.conditions)
        if self.listed is not None:
            return self.listed.own_mean(term, agent, payoff)
        if payoff == x:
            return self._by_quadrature(term, self.laws, agent)
        if all(with_atoms(other)._is_atomic for other in others):
            given = Independent(others).mean(at(term, x + own)) if others else at(term, own)
        else:
            given = self._by_quadrature(at(term, x + own), others, name=Label(f"Z_{{-{agent}}}", "Z_others"))
        return expect(law, payoff * given.xreplace({own: x}), self.conditions)

    def alone(self, agent: int, payoff: sp.Expr) -> sp.Expr:
        return expect(self.laws[agent], payoff, self.conditions)

    def state_mean(self, term: sp.Expr, payoffs: Sequence[sp.Expr]) -> sp.Expr:
        raise ModelError(
            "the risks are laws, so there are no states to list payoffs for; give an agent, or a function of the"
            " total claims sr.x"
        )

    def _by_transforms(self, terms: list[tuple[sp.Expr, int, sp.Expr]], laws: Sequence[Law]) -> sp.Expr:
        """E of the sum of c Z**k exp(a Z), from the same moments of each law."""
        total = sp.S.Zero
        for constant, order, rate in terms:
            moments = [sp.S.One] + [sp.S.Zero] * order
            for law in laws:
                own = [expect(law, x**k * sp.exp(rate * x), self.conditions) for k in range(order + 1)]
                moments = [
                    sp.Add(*(sp.binomial(n, k) * moments[k] * own[n - k] for k in range(n + 1)))
                    for n in range(order + 1)
                ]
            total += constant * moments[order]
        return total

    def _by_quadrature(
        self, term: sp.Expr, laws: tuple[Law, ...], part: int | None = None, name: Label | None = None
    ) -> sp.Expr:
        if (laws, part) not in self._held:
            self._held[laws, part] = held = Held(Quadrature, laws, part)
            held.content(held.symbols)
        return Mean(term, self._held[laws, part], sp.S.One if part is None else own_risk(part), name)
