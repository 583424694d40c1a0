"""How a market shares its total claims x and prices them: in closed form, or as the solution of Borch's condition."""

import copy
from collections.abc import Sequence
from functools import cached_property
from typing import Any

import sympy as sp

from symruin._errors import ModelError
from symruin._limits import SECONDS_PER_VALUE
from symruin.algebra._rational import tidy
from symruin.formula._conditions import Condition
from symruin.formula._derivation import Step
from symruin.formula._display import Equation, Label
from symruin.formula._evaluation import decide
from symruin.formula._grid import Grid
from symruin.formula._numbers import number_text
from symruin.formula._scope import Ledger, Scope
from symruin.formula._symbols import free, x
from symruin.formula.nodes._node import Node
from symruin.markets._expectations import TOTAL, Held, mean_of
from symruin.markets._risks import own_risk
from symruin.markets._solution import DENSITY, KERNEL, Solved, Solver, borch, budgets, indexed, share_label
from symruin.markets._utility import at

AVERSION = Label(r"\rho", "rho")
_SHOWN_AGENTS = 12
_NEAT_OPERATIONS = 300


def neat(expr: sp.Expr) -> sp.Expr:
    """One factored fraction, where that is short work and hardly longer than `expr`."""
    if expr.has(Node, sp.Integral) or (size := sp.count_ops(expr)) > _NEAT_OPERATIONS:
        return expr
    return other if sp.count_ops(other := tidy(expr)) <= size + 1 else expr


def _total_aversion(tolerance: sp.Expr) -> sp.Expr:
    return tidy(1 / tolerance) if len(sp.Add.make_args(tolerance)) <= 2 else 1 / tolerance


def price_of(what: sp.Expr) -> Label:
    return Label("P", "P", what)


def sharing_of(market: Any, receipts: Sequence[sp.Expr] | None) -> "Sharing":
    """The equilibrium, or with `receipts` the Pareto optimum that starts from them."""
    utilities = [agent._utility for agent in market.agents]
    lines = [utility.line for utility in utilities]
    alike = all(lines) and all(tidy(line[1] - lines[0][1]) == 0 for line in lines)
    return (_Linear if alike or any(utility.neutral for utility in utilities) else _Implicit)(market, receipts)


class Sharing:
    """The price density is `kernel` over `norm`, and `aversion` is the total risk aversion."""

    kernel: sp.Expr
    norm: sp.Expr
    aversion: sp.Expr
    conditions: list[Condition]

    def __init__(self, market: Any, receipts: Sequence[sp.Expr] | None) -> None:
        self.market, self.agents, self._given = market, market.agents, receipts
        self.risks, self.conditions = market._risks.apart(), []

    def apart(self) -> Any:
        """A copy to build one result with, so that what its expectations assume does not reach other results."""
        other = copy.copy(self)
        other.risks = self.risks.apart(self.risks.conditions)
        return other

    def share(self, agent: int) -> tuple[sp.Expr, dict[Label, sp.Expr]]:
        """The share in x, and the definitions of the labels in it."""
        raise NotImplementedError

    def receipt(self, agent: int) -> sp.Expr:
        raise NotImplementedError

    def _steps(self) -> list[Step]:
        raise NotImplementedError

    def price(self, payoff: sp.Expr, agent: int | None = None) -> sp.Expr:
        """The premium of a function of the total claims, or of one agent's own risk."""
        if x not in free(payoff):
            return payoff
        mean = (
            self.risks.mean(self.kernel, payoff) if agent is None else self.risks.own_mean(self.kernel, agent, payoff)
        )
        return neat(mean / self.norm)

    @cached_property
    def steps(self) -> list[Step]:
        rows = [(k, *([a.name or ""] if self._named else []), a.wealth, a.risk_aversion) for k, a in self._shown]
        header = (Label("i"), *(["Name"] if self._named else []), indexed("W", "i"), indexed("rho", "i")(x))
        more = "" if len(rows) == len(self.agents) else f" The first {len(rows)} of {len(self.agents)} are shown."
        opening = Step(
            "Each agent has a wealth {w}, a risk {risk} and a risk aversion {rho}, and {z} is the sum of the risks."
            + more,
            Grid(header, rows),
            w=indexed("W", "i"),
            risk=own_risk("i"),
            rho=sp.Eq(indexed("rho", "i"), Label("-u_i''/u_i'")),
            z=TOTAL,
        )
        optimum = Step(
            "In a Pareto optimum agent {i} pays the share {share} of total claims {x}, and Borch's condition holds:",
            *borch(DENSITY),
            i=Label("i"),
            share=share_label("i")(x),
            x=x,
        )
        return [opening, optimum, *self._steps()]

    @property
    def _named(self) -> bool:
        return any(agent.name for agent in self.agents)

    @property
    def _shown(self) -> list[tuple[int, Any]]:
        return list(enumerate(self.agents[:_SHOWN_AGENTS]))

    def _tolerance_step(self) -> Step:
        own = indexed("rho", "i")(indexed("W", "i") - share_label("i")(x))
        total = Label(r"\sum_i \frac{1}{\rho_{i}(W_{i} - Z_{i}(x))}", "sum_i 1/rho_i(W_i - Z_i(x))")
        return Step(
            "Its logarithmic derivative gives the risk-tolerance equations, in which the constants no longer occur:",
            Equation(indexed("Z", "i", "'")(x), AVERSION(x) / own),
            Equation(1 / AVERSION(x), total),
            Equation(Label(r"\varphi'", "phi'", x), AVERSION(x) * DENSITY(x)),
        )

    def _receipts_step(self) -> Step:
        assert self._given is not None
        values = [Equation(indexed("T", k), self._given[k]) for k, _ in self._shown]
        return Step("The initial receipts {t} are given:", *values, t=sp.Eq(indexed("T", "i"), -share_label("i")(0)))


class _Linear(Sharing):
    """Risk tolerances a_i + b x with one cautiousness b, or agents who are neutral to risk: quota shares."""

    def __init__(self, market: Any, receipts: Sequence[sp.Expr] | None) -> None:
        super().__init__(market, receipts)
        self._neutral = [agent._utility.neutral for agent in self.agents]
        self._prices: dict[int | None, tuple[sp.Expr, list[Condition]]] = {}
        if any(self._neutral):
            self.kernel, self.aversion, self._cautiousness = sp.S.One, sp.S.Zero, sp.S.Zero
            self._tolerances = [sp.Integer(neutral) for neutral in self._neutral]
            self._total = sp.Add(*self._tolerances)
        else:
            self._cautiousness = slope = self.agents[0]._utility.line[1]
            self._tolerances = [agent._utility.line[0] + slope * agent.wealth for agent in self.agents]
            self._total = sp.Add(*self._tolerances)
            self.aversion = _total_aversion(self._total) if slope == 0 else 1 / (self._total - slope * x)
            self.kernel = sp.exp(x * self.aversion) if slope == 0 else self._power(self._total - slope * x, slope)
        self._require_finite_prices()
        self.norm = neat(self.risks.mean(self.kernel))
        self._require_domains()

    def _power(self, tolerance: sp.Expr, slope: sp.Expr) -> sp.Expr:
        self.conditions.append(Condition(tolerance > 0, "the total claims must leave wealth inside the domains"))
        base = sp.expand(tolerance / abs(slope)) if slope.is_Rational else sp.expand(tolerance / slope)
        return (base if slope.is_Rational or slope.is_positive else tolerance) ** tidy(-1 / slope)

    def _require_finite_prices(self) -> None:
        ends = [end for end in self.risks.ends if end not in (sp.oo, -sp.oo)]
        for end in ends if self.conditions else ():
            if decide(at(self.conditions[0].relation, end)) is False:
                raise ModelError(
                    f"Market: total claims of {number_text(end)} leave every agent at an end of its domain, where no"
                    " price is finite and positive; change a wealth"
                )

    def _require_domains(self) -> None:
        """In equilibrium a share stays inside the natural domain if the total does. Other cases must be tested."""
        for k, agent in enumerate(self.agents):
            if "domain" in dict(agent._keywords) or self._given is not None:
                quota, receipt = self._quota(k), self.receipt(k)
                for end in self.risks.ends if quota != 0 else [sp.S.Zero]:
                    left = -end if end in (sp.oo, -sp.oo) else agent.wealth + receipt - quota * end
                    agent._utility.require_inside(left, "the wealth after the exchange", closed=False)

    def price(self, payoff: sp.Expr, agent: int | None = None) -> sp.Expr:
        if self._esscher and agent is not None and x in free(payoff):  # the other risks' factors cancel
            return neat(self.risks.alone(agent, self.kernel * payoff) / self.risks.alone(agent, self.kernel))
        if self._esscher and payoff == x:
            return sp.Add(*map(self._risk_price, range(len(self.agents))))
        return super().price(payoff, agent)

    def share(self, agent: int) -> tuple[sp.Expr, dict[Label, sp.Expr]]:
        parts = {indexed("q", agent): self._quota(agent), indexed("T", agent): self.receipt(agent)}
        where = {label: value for label, value in parts.items() if not value.is_Atom}
        quota, receipt = (label if label in where else value for label, value in parts.items())
        return quota * x - receipt, where

    def receipt(self, agent: int) -> sp.Expr:
        if self._given is not None:
            return self._given[agent]
        return neat(self._quota(agent) * self._risk_price() - self._risk_price(agent))

    @property
    def _esscher(self) -> bool:
        return self.market.probabilities is None and self._cautiousness == 0

    def _risk_price(self, agent: int | None = None) -> sp.Expr:
        """The premium of an agent's whole risk, or of the total."""
        if agent not in self._prices:
            own = copy.copy(self)
            own.risks = self.risks.apart()
            self._prices[agent] = own.price(x, agent), own.risks.conditions
        price, assumed = self._prices[agent]
        self.risks.conditions += assumed
        return price

    def _quota(self, agent: int) -> sp.Expr:
        own, slope = self._tolerances[agent], self._cautiousness
        if slope == 0 or self._given is not None:
            return neat((own + (slope * self._given[agent] if self._given else 0)) / self._total)
        return neat((own - slope * self._risk_price(agent)) / (self._total - slope * self._risk_price()))

    def _steps(self) -> list[Step]:
        quota, receipt, slope = indexed("q", "i"), indexed("T", "i"), self._cautiousness
        line = Equation(share_label("i")(x), quota * x - receipt)
        if any(self._neutral):
            sentence = "Agents who are neutral to risk fix the price, and take all the risk, here in equal quotas:"
            steps = [Step(sentence, Equation(DENSITY(x), 1), line)]
        else:
            norm = mean_of(KERNEL(TOTAL))
            steps = [
                self._tolerance_step(),
                Step(
                    "All risk tolerances are linear with the slope {b}. So their sum does not depend on the shares,"
                    " and the shares are quotas:",
                    Equation(AVERSION(x), self.aversion),
                    line,
                    b=slope,
                ),
                Step(
                    "Integrating and norming gives the price density",
                    Equation(DENSITY(x), KERNEL(x) / norm),
                    Equation(KERNEL(x), self.kernel),
                    Equation(norm, self.norm),
                ),
            ]
        if self._esscher and not any(self._neutral):
            tilt = sp.exp(AVERSION * own_risk("i"))
            esscher = Equation(price_of(own_risk("i")), mean_of(own_risk("i") * tilt) / mean_of(tilt))
            steps.append(Step("The risks are independent, so the premium of each is that of Esscher:", esscher))
        if self._given is not None:
            return [*steps, self._receipts_step()]
        tolerance = 1 / indexed("rho", "i")(indexed("W", "i") - price_of(own_risk("i")))
        balanced = [Equation(receipt, quota * price_of(TOTAL) - price_of(own_risk("i")))]
        balanced += [] if any(self._neutral) else [Equation(quota, AVERSION(price_of(TOTAL)) * tolerance)]
        premium = sp.Eq(price_of(Label("Y")), mean_of(Label("Y") * DENSITY(TOTAL)))
        return [*steps, Step("With the premium {p}, the budgets balance if", *balanced, p=premium)]


class _Implicit(Sharing):
    """Any other utilities."""

    def __init__(self, market: Any, receipts: Sequence[sp.Expr] | None) -> None:
        super().__init__(market, receipts)
        self._held = Held(Solver, market, receipts)
        self.kernel = Solved(self._held, -1, x)
        self.norm = sp.S.One if receipts is None else self.risks.mean(self.kernel)
        if not self._held.symbols:
            with Scope(Ledger(SECONDS_PER_VALUE), 0, {}).refined(64 if self.risks.listed else 24) as scope:
                self._held.content(()).solve(scope)

    @cached_property
    def aversion(self) -> sp.Expr:  # type: ignore[override]
        shares = (self.share(k)[0] for k in range(len(self.agents)))
        return 1 / sp.Add(*(at(a._utility.tolerance, a.wealth - z) for a, z in zip(self.agents, shares, strict=True)))

    def share(self, agent: int) -> tuple[sp.Expr, dict[Label, sp.Expr]]:
        return Solved(self._held, agent, x), {}

    def receipt(self, agent: int) -> sp.Expr:
        return -Solved(self._held, agent, sp.S.Zero) if self._given is None else self._given[agent]

    def _steps(self) -> list[Step]:
        if self._given is not None:
            density = Equation(DENSITY(x), KERNEL(x) / mean_of(KERNEL(TOTAL)))
            fixed = Step("They fix the constants, and so the multiple {k} of the density:", density, k=KERNEL)
            return [self._tolerance_step(), self._receipts_step(), fixed]
        sentence = "These have no closed form. The constants are found by Newton's method from the budgets:"
        return [self._tolerance_step(), Step(sentence, budgets())]
