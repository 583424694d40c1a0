"""Shares and prices without a closed form: the solver of one market, and the node that reads from it."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import sympy as sp
from flint import arb, fmpq

from symruin._errors import ModelError
from symruin.formula._arrays import ArrayScope
from symruin.formula._display import Equation, Label, Sentence
from symruin.formula._printing import Latex, Text
from symruin.formula._scope import Scope
from symruin.formula._symbols import x
from symruin.formula.nodes._node import Node, is_closed_form
from symruin.markets._expectations import TOTAL, Held, Quadrature, mean_of
from symruin.markets._newton import Economy, Point, certify, midpoints, search, to_balls
from symruin.markets._risks import own_risk
from symruin.markets._utility import at
from symruin.numerics._balls import Ball, inexact, real_part
from symruin.numerics._floats import Array
from symruin.numerics._gauss import converge

DENSITY = Label(r"\varphi", "phi")
KERNEL = Label("k")
_FLOAT_STEPS = 600
_BALL_WORK = 400_000
_SEARCH_BITS = 320


def share_label(agent: int | str) -> Label:
    return Label(f"Z_{{{agent}}}", f"Z_{agent}")


def indexed(letter: str, agent: int | str, primes: str = "") -> Label:
    latex = rf"\{letter}" if len(letter) > 1 else letter
    return Label(f"{latex}_{{{agent}}}{primes}", f"{letter}_{agent}{primes}")


def borch(density: Label) -> list[Equation]:
    """Borch's condition and market clearing, to show."""
    marginal = indexed("u", "i", "'")(indexed("W", "i") - share_label("i")(x))
    total = Label(r"\sum_i Z_{i}", "sum_i Z_i", x)
    return [Equation(marginal, indexed("C", "i") * density(x), remark="for each agent"), Equation(total, x)]


def budgets() -> Equation:
    trade = DENSITY(TOTAL) * (own_risk("i") - share_label("i")(TOTAL))
    return Equation(mean_of(trade), 0, remark=Sentence("with {norm}", norm=sp.Eq(mean_of(DENSITY(TOTAL)), 1)))


class Solver:
    """The equilibrium of a market with numbers for all symbols, or its Pareto optimum with given `receipts`."""

    def __init__(self, market: Any, receipts: Sequence[sp.Expr] | None) -> None:
        self.market, self._receipts = market, receipts
        self._utilities = [agent._utility for agent in market.agents]
        self._wealth = sp.Add(*(agent.wealth for agent in market.agents))
        self._states = market._risks.listed
        self._quadrature = None if self._states or receipts else Quadrature(market._risks.laws)
        self._proved = self._quadrature is None and all(is_closed_form(u.log_marginal) for u in self._utilities)
        self._bits = -1
        self._base: Point | None = None
        self._known: dict[fmpq, tuple[Array, arb]] = {}

    def at(self, scope: Scope, total: Ball) -> tuple[Array, arb]:
        """Each agent's final wealth and the log price, where the total claims are `total`."""
        base = self.solve(scope)
        if isinstance(total, fmpq) and total in self._known:
            return self._known[total]
        with scope.refined(self._bits + 32) as fine:
            economy = self._economy(fine, [total])
            self._require_feasible(economy, total)
            nearest = int(np.argmin(np.abs((base.wealth.sum(axis=0) - economy.totals[0]).astype(float))))
            start = Point(base.wealth[:, [nearest]], base.log_price[[nearest]], base.constants)
            found = self._find(fine, economy, start, self._bits) if base.constants.sum().is_finite() else None
        if found is None:
            return np.array([arb("nan")] * len(self._utilities)), arb("nan")
        result = found.wealth[:, 0], found.log_price[0]
        if isinstance(total, fmpq):
            self._known[total] = result
        return result

    def solve(self, scope: Scope) -> Point:
        """The solution in all states, to the goal of `scope` at least."""
        method = "interval Newton method" if self._quadrature is None else "Newton's method on Gauss rules"
        scope.ledger.note(method, self._proved)
        if self._base is None or scope.goal > self._bits:
            bits = scope.goal + 8
            with scope.refined(bits + 32) as fine:
                totals = [fine(total) for total in self._states.totals] if self._states else []
                base = self._by_quadrature(fine, bits) if self._quadrature else self._on_states(fine, totals, bits)
            self._bits, self._base = bits, base
            columns = enumerate(totals)
            self._known = {t: (base.wealth[:, k], base.log_price[k]) for k, t in columns if isinstance(t, fmpq)}
        return self._base

    def _on_states(self, scope: Scope, totals: list[Ball], bits: int) -> Point:
        if self._receipts is None:
            columns = [self._states.masses, *map(self._states.own_weights, range(len(self._utilities)))]
            weights = [[scope(column.get(total, sp.S.Zero)) for total in self._states.totals] for column in columns]
            economy, start = self._with_budgets(scope, totals, weights[0], weights[1:])
        else:
            pairs = zip(self.market.agents, self._receipts, strict=True)
            economy = self._economy(scope, totals or [fmpq(0)])
            start = _riskless(economy, _balls([scope(agent.wealth + receipt) for agent, receipt in pairs]))
        if self._base is not None:
            near = self._base if self._receipts is None else self._base._replace(constants=start.constants)
            return certify(economy, near, bits, proved=True) or near
        return self._found(self._find(scope, economy, start, bits))

    def _by_quadrature(self, scope: Scope, bits: int) -> Point:
        points = []

        def constants(size: int) -> Sequence[Ball]:
            assert self._quadrature is not None
            economy, start = self._with_budgets(scope, *self._quadrature.rule(scope, size))
            points.append(self._found(self._find(scope, economy, start, bits)))
            return list(points[-1].constants)

        limit = np.array(converge(constants, bits, floor=1))
        return points[-1]._replace(constants=limit)

    def _found(self, point: Point | None) -> Point:
        if point is None:
            raise ModelError(
                "the search for the shares does not converge. An agent may be driven to an end of its domain, or be"
                " indifferent to risk over a range of wealth; use utilities with a positive risk aversion, whose"
                " marginal utility grows without bound towards the lowest wealth"
            )
        return point

    def _find(self, scope: Scope, economy: Economy, start: Point, bits: int) -> Point | None:
        """Search in floats, and where they fail in ball arithmetic, and then prove what was found."""

        def proof(found: Point | None) -> Point | None:
            if found is None:
                return None
            near = Point(*map(to_balls, found))
            return certify(economy, near if economy.endowments is not None else near._replace(constants=start[2]), bits)

        rough = Point(*(part.astype(float) for part in start))
        if result := proof(search(self._in_floats(scope, economy), rough, _FLOAT_STEPS)):
            return result
        with scope.refined(max(scope.goal, _SEARCH_BITS if self._proved else 0)):
            steps = min(_FLOAT_STEPS, _BALL_WORK // start.wealth.size)
            return proof(search(economy, Point(*map(midpoints, start)), steps))

    def _economy(self, scope: Scope, totals: Sequence[Ball]) -> Economy:
        def on_balls(expr: sp.Expr) -> Callable[[Array], Array]:
            function = scope.function(expr, x)
            return lambda row: _balls([function(value) for value in row])

        def end(value: sp.Expr) -> arb | None:
            return None if value in (sp.oo, -sp.oo) else inexact(scope(value))

        return Economy(
            [on_balls(utility.log_marginal) for utility in self._utilities],
            [on_balls(utility.tolerance) for utility in self._utilities],
            [(end(utility.low), end(utility.high)) for utility in self._utilities],
            _balls([scope(self._wealth) - total for total in totals]),
        )

    def _with_budgets(self, scope: Scope, totals: Any, masses: Any, weights: Any) -> tuple[Economy, Point]:
        """The equilibrium problem and its start. `weights[i]` are the masses times the mean loss of agent i."""
        masses, weights = _balls(masses), np.array([_balls(row) for row in weights])
        wealths = _balls([scope(agent.wealth) for agent in self.market.agents])
        endowments = wealths[:, None] - weights / masses
        economy = replace(self._economy(scope, totals), endowments=endowments, log_probabilities=np.log(masses))
        return economy, _riskless(economy, wealths - weights.sum(axis=1))

    def _in_floats(self, scope: Scope, economy: Economy) -> Economy:
        def on_floats(expr: sp.Expr) -> Callable[[Array], Array]:
            def function(row: Array) -> Array:
                scope.ledger.tick()
                values = ArrayScope(scope, {x: row})(expr) if np.all(np.isfinite(row)) else None
                return row * np.nan if values is None else np.where(values.radius < np.inf, values.mid.real, np.nan)

            return lambda row: np.broadcast_to(function(row), row.shape)

        data = (economy.totals, economy.endowments, economy.log_probabilities)
        return Economy(
            [on_floats(utility.log_marginal) for utility in self._utilities],
            [on_floats(utility.tolerance) for utility in self._utilities],
            [tuple(None if end is None else float(end) for end in ends) for ends in economy.domains],
            *(None if array is None else array.astype(float) for array in data),  # type: ignore[arg-type]
        )

    def _require_feasible(self, economy: Economy, total: Ball) -> None:
        for side, ends in zip((1, -1), zip(*economy.domains, strict=True), strict=True):
            if all(end is not None for end in ends) and side * (economy.totals[0] - sum(ends)) <= 0:
                raise ModelError(
                    f"total claims of {float(total):.10g} cannot be shared: some agent's wealth would lie outside"
                    " the domain of its utility"
                )


def _balls(values: Sequence[Ball]) -> Array:
    return np.array([value if type(value) is arb else inexact(real_part(value)) for value in values], dtype=object)


def _riskless(economy: Economy, wealths: Array) -> Point:
    """The solution where the agents have `wealths` in every state."""
    count = len(economy.totals)
    constants = economy.each(economy.log_marginals, wealths[:, None])[:, 0]
    return Point(np.repeat(wealths[:, None], count, axis=1), np.array([arb(0)] * count), constants)


class Solved(Node):
    """At the total claims `point`: the share of the agent number `index`, or for the index -1 the price.

    The price is the density in an equilibrium, and otherwise the multiple of the density that is one at zero.
    """

    _binds = ()
    is_real = True

    def __new__(cls, held: Held, index: int, point: sp.Expr) -> "Solved":
        return cls._make(sp.Symbol("y"), point, held, index, *held.symbols)

    def _ball(self, scope: Scope) -> Ball:
        _, point, held, index, *values = self.args
        solver = held.content(values, scope)
        wealth, log_price = solver.at(scope, real_part(scope(point)))
        return log_price.exp() if index == -1 else scope(solver.market.agents[index].wealth) - wealth[int(index)]

    def _eval_derivative(self, symbol: sp.Symbol) -> sp.Expr | None:
        variable, point, held, index, *values = self.args
        if any(value.has(symbol) for value in values):
            return None
        tolerances = [
            at(agent._utility.tolerance, agent.wealth - self.func(variable, point, held, k, *values))
            for k, agent in enumerate(held.content(values).market.agents)
        ]
        return (self if index == -1 else tolerances[index]) / sp.Add(*tolerances) * point.diff(symbol)

    def _print_latex(self, printer: Latex | Text) -> str:
        _, point, held, index, *_ = self.args
        receipts = held._given[1]
        price = DENSITY if receipts is None else KERNEL
        start = Equation(share_label("i")(0), -indexed("T", "i"), remark=Sentence("{one}", one=sp.Eq(KERNEL(0), 1)))
        for k, equation in enumerate([*borch(price), budgets() if receipts is None else start]):
            printer.explain((held, k), equation)
        return str(printer._print((price if index == -1 else share_label(index))(point)))

    _print_text = _print_latex
