"""A market for risks: its agents and the law of the states."""

import numbers
from functools import cached_property
from typing import Any

import sympy as sp

from symruin._errors import ModelError
from symruin._limits import require_within
from symruin.algebra._rational import tidy
from symruin.distributions._discrete import Constant
from symruin.distributions._law import Law
from symruin.distributions._validation import read_list
from symruin.formula._specification import Specification
from symruin.formula._symbols import x
from symruin.markets._agent import Agent
from symruin.markets._exchange import Equilibrium, RiskExchange
from symruin.markets._risks import Independent, States
from symruin.markets._utility import at

AGENTS = 500
LOSSES = 1_000_000


class Market(Specification):
    """Agents who exchange risks. The states have the given `probabilities`, or else are equally likely.

    Risks that are laws are independent, and need no probabilities.

    >>> import sympy as sp, symruin as sr
    >>> agents = [sr.Agent(sp.log(sr.x), 10, [0, 2, 6]), sr.Agent(sp.log(sr.x), 20, [0, 5, 3])]
    >>> sr.Market(agents, probabilities=[0.7, 0.2, 0.1]).equilibrium().premium([0, 2, 6])
    P = 2220/1777
    """

    agents: tuple[Agent, ...]
    probabilities: tuple[sp.Expr, ...] | None

    def __init__(self, agents: Any, probabilities: Any = None) -> None:
        agents = tuple(read_list(agents, "Market: agents"))
        require_within("the number of agents", len(agents), AGENTS)
        for agent in agents:
            if not isinstance(agent, Agent):
                raise ModelError(f"Market: each of agents must be an Agent, but one is {repr(agent)[:60]}")
        names = [agent.name for agent in agents if agent.name is not None]
        if repeated := [name for name in names if names.count(name) > 1]:
            raise ModelError(f"Market: two agents are named {repeated[0]!r}; give each its own name")
        self._set(agents=agents)
        self._set(probabilities=self._read_probabilities(probabilities))
        self._record(agents, probabilities=None if probabilities is None else self.probabilities)

    def equilibrium(self) -> Equilibrium:
        """The prices at which the market clears, and the exchange that the agents then choose."""
        return Equilibrium(self)

    def pareto_optimum(self, receipts: Any = None) -> RiskExchange:
        """The Pareto-optimal exchange in which each agent gets its receipt if there are no claims; by default zero."""
        return RiskExchange(self, [0] * len(self.agents) if receipts is None else receipts)

    def risk_tolerance_equations(self) -> tuple[sp.Eq, ...]:
        """Bühlmann's system for the shares Z_0(x), Z_1(x), ... of the total claims x, as SymPy equations.

        Each agent takes a rise in the claims in proportion to its risk tolerance. Every Pareto optimum solves it.
        """
        shares = [sp.Function(f"Z_{k}", real=True)(x) for k in range(len(self.agents))]
        neutral = any(agent._utility.neutral for agent in self.agents)
        tolerances = [
            sp.Integer(agent._utility.neutral) if neutral else at(agent._utility.tolerance, agent.wealth - share)
            for agent, share in zip(self.agents, shares, strict=True)
        ]
        total = sp.Add(*tolerances)
        return tuple(sp.Eq(share.diff(x), own / total) for share, own in zip(shares, tolerances, strict=True))

    def _read_probabilities(self, given: Any) -> tuple[sp.Expr, ...] | None:
        lengths = [len(agent.risk) for agent in self.agents if isinstance(agent.risk, tuple)]
        if any(isinstance(agent.risk, Law) for agent in self.agents):
            if lengths:
                raise ModelError("Market: some risks are laws and others are lists; give all in the same way")
            if given is not None:
                raise ModelError("Market: the risks are laws, so there are no states; leave out probabilities=")
            return None
        if len(set(lengths)) > 1:
            raise ModelError(f"Market: each risk needs one loss for each state, but their lengths are {lengths}")
        count = lengths[0] if lengths else 1
        require_within("the number of agents times the number of states", count * len(self.agents), LOSSES)
        if given is None:
            return (sp.Rational(1, count),) * count
        chances = tuple(self._nonnegative("a probability", p) for p in read_list(given, "Market: probabilities"))
        if lengths and len(chances) != count:
            raise ModelError(f"Market: there are {len(chances)} probabilities for {count} states; give one for each")
        total = tidy(sp.Add(*chances))
        self._require(sp.Eq(total, 1), "the sum of the probabilities must be exactly 1 (write thirds as '1/3')", total)
        return chances

    @cached_property
    def _risks(self) -> States | Independent:
        risks = [agent.risk for agent in self.agents]
        if self.probabilities is None:
            return Independent([risk if isinstance(risk, Law) else Constant(risk) for risk in risks])
        losses = [risk if isinstance(risk, tuple) else (risk,) * len(self.probabilities) for risk in risks]
        return States(losses, self.probabilities)

    def _index(self, agent: Any) -> int:
        """The position of an agent that is given as itself, by its name, or by its number from 0."""
        if isinstance(agent, numbers.Integral) and not isinstance(agent, bool) and 0 <= int(agent) < len(self.agents):
            return int(agent)
        for same in (lambda own: own is agent, lambda own: own == agent, lambda own: own.name == agent is not None):
            if isinstance(agent, Agent | str) and (found := [k for k, own in enumerate(self.agents) if same(own)]):
                return found[0]
        raise ModelError(
            f"there is no agent {repr(agent)[:60]} in this market; give one of its agents, its name, or a number"
            f" from 0 to {len(self.agents) - 1}"
        )
