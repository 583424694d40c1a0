"""A Pareto-optimal exchange of risks and the equilibrium: shares, prices, gains and residuals."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import mpmath
import numpy as np
import sympy as sp

from symruin._errors import ModelError
from symruin._limits import DIGITS, SECONDS_PER_VALUE
from symruin.algebra._rational import tidy
from symruin.distributions._law import Law, require_numeric
from symruin.distributions._validation import read_function, read_list
from symruin.formula import _services
from symruin.formula._derivation import Derivation, Step
from symruin.formula._display import Equation, Label, expand_labels
from symruin.formula._evaluation import approximate
from symruin.formula._formula import Formula
from symruin.formula._numbers import exact, whole_number
from symruin.formula._scope import Ledger, Scope
from symruin.formula._specification import Specification, derived
from symruin.formula._symbols import free, x
from symruin.markets._agent import Agent
from symruin.markets._expectations import TOTAL, mean_of
from symruin.markets._risks import PAYOFF, extremes, own_risk
from symruin.markets._sharing import AVERSION, Sharing, neat, sharing_of
from symruin.markets._solution import DENSITY, Solved, indexed, share_label
from symruin.markets._utility import at
from symruin.numerics._balls import magnitude, to_mpmath


@dataclass(frozen=True)
class Residuals:
    """Upper bounds on how far the computed exchange is from meeting its conditions, over all agents and states.

    `clearing` is for the sum of the shares minus the total, and `budgets` for the price of each agent's trade: both
    are amounts of money. `borch` is for the relative change of marginal utility over price between states.
    """

    clearing: Any
    borch: Any
    budgets: Any

    def __repr__(self) -> str:
        return f"Residuals({', '.join(f'{name}={mpmath.nstr(size, 2)}' for name, size in vars(self).items())})"


class RiskExchange(Specification):
    """The Pareto optimum of a `market` in which the agents get the `receipts` if there are no claims.

    Its formulas take the total claims as `sr.x`. An agent is given as itself, by its name, or by its number from 0.
    """

    market: Any
    _sharing: Sharing

    def __init__(self, market: Any, receipts: Any) -> None:
        self._set_market(market)
        if isinstance(receipts, Mapping):
            by_agent = {market._index(agent): amount for agent, amount in receipts.items()}
            receipts = [by_agent.get(k, 0) for k in range(len(market.agents))]
        amounts = tuple(self._real("a receipt", amount) for amount in read_list(receipts, "receipts"))
        if len(amounts) != len(market.agents):
            raise ModelError(f"there are {len(amounts)} receipts for {len(market.agents)} agents; give one for each")
        total = tidy(sp.Add(*amounts))
        self._require(sp.Eq(total, 0), "the sum of the receipts must be 0", total)
        for agent, amount in zip(market.agents, amounts, strict=True):
            for relation in agent._utility.require_inside(agent.wealth + amount, "the wealth with its receipt", False):
                self._require(relation, "a receipt must leave the wealth inside the domain", amount)
        self._record(market, receipts=amounts)
        self._set(_sharing=sharing_of(market, amounts))

    @property
    def derivation(self) -> Derivation:
        """The steps that all the formulas of this exchange start with."""
        return Derivation(tuple(self._sharing.steps))

    def share(self, agent: Any) -> Formula:
        """What an agent pays in all, claims and premiums together, when the total claims are `x`."""
        return self._share(self.market._index(agent))

    def receipt(self, agent: Any) -> Formula:
        """What an agent gets if there are no claims."""
        return self._receipt(self.market._index(agent))

    @derived
    def price_density(self) -> Formula:
        """The price of a unit of money when the total claims are `x`, over the probability of that event."""
        sharing = self._sharing
        return _result(sharing, "The price density is", DENSITY(x), sharing.kernel / sharing.norm, [x])

    @derived
    def risk_aversion(self) -> Formula:
        """The market's risk aversion at the total claims `x`: one over the sum of the agents' risk tolerances."""
        return _result(self._sharing, "The total risk aversion is", AVERSION(x), self._sharing.aversion, [x])

    def premium(self, payoffs: Any, *, of: Any = None) -> Formula:
        """The price of a payoff.

        This is a list with one amount for each state; or an agent, or its law, for that agent's whole risk; or an
        expression in `x`, which stands for the total claims, or with `of=` for the risk of that agent.
        """
        if isinstance(payoffs, Agent | Law):
            owners = [k for k, agent in enumerate(self.market.agents) if agent.risk == payoffs]
            if of is not None or isinstance(payoffs, Law) and not owners:
                raise ModelError(
                    "premium: a law must be the risk of one of the agents, and of= goes with an expression in sr.x;"
                    " a risk that is independent of the market costs its mean"
                )
            return self._premium(x, owners[0] if owners else self.market._index(payoffs))
        if isinstance(payoffs, str) or not isinstance(payoffs, Iterable | sp.MatrixBase):
            return self._premium(read_function(payoffs, x, "payoffs"), None if of is None else self.market._index(of))
        if of is not None:
            raise ModelError("premium: of= goes with an expression in sr.x, but payoffs is a list; leave of= out")
        return self._premium(tuple(self._real("a payoff", y) for y in read_list(payoffs, "payoffs")), None)

    def gain(self, agent: Any) -> Formula:
        """What the exchange is worth to an agent in money: the rise of its certainty equivalent."""
        return self._gain(self.market._index(agent), True)

    def utility_gain(self, agent: Any) -> Formula:
        """The rise of an agent's expected utility."""
        return self._gain(self.market._index(agent), False)

    def free_amount(self, agent: Any) -> Formula:
        """The price of what an agent gets from the others. It is zero in equilibrium."""
        return self._free_amount(self.market._index(agent))

    def residuals(self, digits: int = 15) -> Residuals:
        """Put the shares and prices, computed to `digits`, back into the conditions that define an equilibrium.

        Where the risks have no list of states, the first two conditions are tried at nine totals around the mean.
        """
        require_numeric(self, "find the residuals of")
        goal = int(whole_number(digits, "digits", least=1, limit=DIGITS) * 3.33) + 10
        sharing, agents = self._sharing.apart(), range(len(self.market.agents))
        with Scope(Ledger(SECONDS_PER_VALUE), 0, {}).refined(goal) as scope:
            totals = [scope(total) for total in self._sample_totals()]
            shares = [scope.function(_share_expr(sharing, k), x) for k in agents]
            paid = [[share(total) for total in totals] for share in shares]
            clearing = [sum(column) - total for column, total in zip(zip(*paid, strict=True), totals, strict=True)]
            kernel, borch = list(map(scope.function(sharing.kernel, x), totals)), []
            for agent, row in zip(self.market.agents, paid, strict=True):
                marginal, wealth = scope.function(agent._utility.marginal, x), scope(agent.wealth)
                ratios = [marginal(wealth - amount) / price for amount, price in zip(row, kernel, strict=True)]
                borch += [ratio / ratios[0] - 1 for ratio in ratios]
            budgets = [scope(_trade_price(sharing, k)) for k in agents]
            return Residuals(*(to_mpmath(max(map(magnitude, part))) for part in (clearing, borch, budgets)))

    def plot(self, *ranges: Any, **options: Any) -> Any:
        """Draw each agent's share over the total claims, and return the Matplotlib axes."""
        return _services.draw(self, *ranges, **options)

    def _set_market(self, market: Any) -> None:
        if not isinstance(market, Specification.KINDS["Market"]):
            raise ModelError(f"{type(self).__name__}: market must be a Market, but is {repr(market)[:60]}")
        self._set(market=market)

    def _sample_totals(self) -> list[sp.Expr]:
        risks = self._sharing.risks
        if risks.listed is not None:
            return list(risks.listed.totals)
        return [exact(total, "a total") for total in np.linspace(*self._usual_totals(), 11)[1:-1]]

    def _usual_totals(self) -> tuple[float, float]:
        """An interval that holds all the total claims, or the bulk of them."""
        risks = self._sharing.risks.apart()
        ends = [float(end) if end in (sp.oo, -sp.oo) else approximate(end) for end in risks.ends]
        low, high = min(ends), max(ends)
        if risks.listed is not None or np.isfinite(high - low):
            return low, high
        mean = approximate(risks.mean(sp.S.One, x))
        reach = 4 * sum(approximate(law._cumulant(2)) if law._has_moment(2) else mean**2 for law in risks.laws) ** 0.5
        return max(low, mean - reach), min(high, mean + reach)

    @derived
    def _share(self, agent: int) -> Formula:
        sharing = self._sharing.apart()
        shown, where = sharing.share(agent)
        return _result(sharing, f"The share of agent {agent} is", share_label(agent)(x), shown, [x], where)

    @derived
    def _receipt(self, agent: int) -> Formula:
        sharing = self._sharing.apart()
        return _result(sharing, f"The initial receipt of agent {agent} is", indexed("T", agent), sharing.receipt(agent))

    @derived
    def _premium(self, payoff: Any, agent: int | None) -> Formula:
        sharing = self._sharing.apart()
        if isinstance(payoff, tuple):
            price, factor = neat(sharing.risks.state_mean(sharing.kernel, payoff) / sharing.norm), PAYOFF
        else:
            price = sharing.price(payoff, agent)
            factor = payoff.xreplace({x: sp.Symbol("Z" if agent is None else f"X_{agent}", real=True)})
        return _result(sharing, "The premium is", Label("P"), price, middle=mean_of(factor * DENSITY(TOTAL)))

    @derived
    def _free_amount(self, agent: int) -> Formula:
        trade = mean_of(DENSITY(TOTAL) * (own_risk(agent) - share_label(agent)(TOTAL)))
        sharing = self._sharing.apart()
        amount = sp.S.Zero if isinstance(self, Equilibrium) else neat(_trade_price(sharing, agent))
        return _result(sharing, f"The free amount of agent {agent} is", indexed("A", agent), amount, middle=trade)

    @derived
    def _gain(self, agent: int, in_money: bool) -> Formula:
        own, sharing = self.market.agents[agent], self._sharing.apart()
        utility, risks, share = own._utility, sharing.risks, _share_expr(sharing, agent)
        function = utility.standard if in_money else utility.function
        losses = own.risk._support if isinstance(own.risk, Law) else self._losses(agent)
        sides = (
            (lambda f: risks.mean(at(f, own.wealth - share)), x not in free(share) or len(risks.ends) == 1),
            (lambda f: risks.alone(agent, at(f, own.wealth - x)), len(set(losses)) == 1),
        )
        levels = [
            mean(function) if not in_money else mean(x) if sure else utility.inverse(mean(function), mean(x))
            for mean, sure in sides
        ]
        letter, what = ("c", "certainty equivalent") if in_money else ("U", "expected utility")
        after, before = (
            Label(rf"\tilde {letter}_{{{agent}}}", f"{letter}_after"),
            Label(f"{letter}_{{{agent}}}", f"{letter}_before"),
        )
        where = {after: neat(levels[0]), before: neat(levels[1])}
        sentence = f"The gain of agent {agent} is the rise of its {what}:"
        return _result(sharing, sentence, indexed("G", agent), after - before, where=where)

    def _losses(self, agent: int) -> list[sp.Expr]:
        """The extreme losses of an agent in the states that can occur."""
        risk = self.market.agents[agent].risk
        if not isinstance(risk, tuple):
            return [risk]
        return extremes(loss for loss, chance in zip(risk, self.market.probabilities, strict=True) if chance != 0)


class Equilibrium(RiskExchange):
    """The Pareto optimum of a `market` in which every agent pays the full price for what it gets."""

    def __init__(self, market: Any) -> None:
        self._set_market(market)
        self._record(market)
        self._set(_sharing=sharing_of(market, None))


def _share_expr(sharing: Sharing, agent: int) -> sp.Expr:
    return expand_labels(*sharing.share(agent))


def _trade_price(sharing: Sharing, agent: int) -> sp.Expr:
    return sharing.price(x, agent) - sharing.risks.mean(sharing.kernel * _share_expr(sharing, agent)) / sharing.norm


def _result(
    sharing: Sharing,
    sentence: str,
    name: Label,
    expr: sp.Expr,
    arguments: Any = (),
    where: Any = None,
    middle: Label | None = None,
) -> Formula:
    named = not (isinstance(expr, Solved) and arguments)  # such a node prints as this very name
    sides = [name] * named + [middle] * (middle is not None) + [expr]
    definitions = [Equation(label, value) for label, value in (where or {}).items()]
    return Formula(
        expr,
        arguments,
        name=name if named else None,
        where=where,
        derivation=[*sharing.steps, Step(sentence, Equation(*sides), *definitions)],
        conditions=[*sharing.risks.conditions, *(sharing.conditions if arguments else ())],
    )
