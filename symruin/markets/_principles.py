"""Premium principles for one risk of any law."""

from typing import Any

import sympy as sp

from symruin._errors import ModelError
from symruin.distributions._law import Law
from symruin.distributions._stats import as_law
from symruin.formula._conditions import Condition
from symruin.formula._derivation import Step
from symruin.formula._display import Equation, Label
from symruin.formula._evaluation import decide
from symruin.formula._formula import Formula
from symruin.formula._functions import Largest, Smallest
from symruin.formula._specification import Specification, derived
from symruin.formula._symbols import free, x
from symruin.formula.nodes._roots import ImplicitRoot
from symruin.markets._agent import read_preferences
from symruin.markets._expectations import expect, mean_of, tilted_moment, with_atoms
from symruin.markets._sharing import neat
from symruin.markets._utility import Utility, at

_RISK, _PREMIUM = Label("X"), Label("P")
_VARIANCE = Label(r"\mathrm{Var}[X]", "Var[X]")


def esscher_premium(risk: Law, parameter: Any) -> Formula:
    """E[X exp(h X)] / E exp(h X) for the `parameter` h.

    It is the equilibrium premium where risks are independent and utilities are exponential; 1/h is then the sum of
    the agents' risk tolerances.

    >>> import symruin as sr
    >>> sr.esscher_premium(sr.Gamma(3, rate=2), "1/2")
    P = 2
    """
    return _Principle("esscher_premium", risk, parameter).esscher()


def exponential_premium(risk: Law, risk_aversion: Any) -> Formula:
    """log(E exp(a X)) / a for the `risk_aversion` a: the zero-utility premium of an exponential utility."""
    return _Principle("exponential_premium", risk, risk_aversion).exponential()


def variance_premium(risk: Law, loading: Any) -> Formula:
    """The mean plus `loading` times the variance."""
    return _Principle("variance_premium", risk, loading).spread(sp.S.One)


def standard_deviation_premium(risk: Law, loading: Any) -> Formula:
    """The mean plus `loading` times the standard deviation."""
    return _Principle("standard_deviation_premium", risk, loading).spread(sp.S.Half)


def zero_utility_premium(
    risk: Law, utility: Any = None, wealth: Any = 0, *, risk_aversion: Any = None, domain: Any = None
) -> Formula:
    """The premium P that leaves an insurer indifferent: E u(wealth + P - X) = u(wealth).

    The preferences are given as for `Agent`, but here the utility may have kinks.

    >>> import sympy as sp, symruin as sr
    >>> premium = sr.zero_utility_premium(sr.Discrete({0: 0.5, 6: 0.5}), sp.log(sr.x), wealth=4)
    >>> print(premium.evaluate(digits=10))
    4.000000000
    """
    preferences = read_preferences("zero_utility_premium", utility, risk_aversion, domain)
    return _Principle("zero_utility_premium", risk, wealth).zero_utility(tuple(preferences.items()))


def _has_atom(law: Law, value: sp.Expr) -> bool:
    return law._lattice is not None or value in law._measure.atoms


class _Principle(Specification):
    """A risk and the one number of a principle, so that `subs` derives a premium again."""

    _caller: str
    _law: Law
    _number: sp.Expr

    def __init__(self, caller: str, risk: Any, number: Any) -> None:
        names = {"esscher": "parameter", "exponential": "risk_aversion", "zero": "wealth"}
        name = names.get(caller.partition("_")[0], "loading")
        try:
            number = self._real(name, number) if name in ("parameter", "wealth") else self._nonnegative(name, number)
        except ModelError as error:
            raise ModelError(str(error).replace(type(self).__name__, caller)) from None
        self._set(_caller=caller, _law=as_law(risk, f"{caller}: risk"), _number=number)
        self._record(caller, self._law, number)

    @derived
    def esscher(self) -> Formula:
        conditions: list[Condition] = []
        top, bottom = (tilted_moment(self._law, order, self._number, conditions) for order in (1, 0))
        tilt = sp.exp(self._number * _RISK)
        parts = {mean_of(_RISK * tilt): top, mean_of(tilt): bottom}
        return self._result("Esscher", mean_of(_RISK * tilt) / mean_of(tilt), neat(top / bottom), parts, conditions)

    @derived
    def exponential(self) -> Formula:
        return self._exponential(self._number)

    @derived
    def spread(self, power: sp.Expr) -> Formula:
        conditions: list[Condition] = []
        parts = self._moments(conditions, 1 if self._number == 0 else 2)
        rule = mean_of(_RISK) + self._number * _VARIANCE**power
        return self._result(
            "variance" if power == 1 else "standard-deviation", rule, rule.xreplace(parts), parts, conditions
        )

    @derived
    def zero_utility(self, preferences: tuple[tuple[str, Any], ...]) -> Formula:
        wealth, (least, most) = self._number, self._law._support
        utility = Utility(self._caller, [wealth], **dict(preferences))
        reason = "wealth must stay where the utility is increasing and concave"
        conditions = [Condition(relation, reason) for relation in utility.require_inside(wealth, "the wealth", False)]
        for loss in (least, most):
            if loss in (sp.oo, -sp.oo):
                utility.require_inside(-loss, "the wealth after a loss")
        balance = Equation(mean_of(Label("u", "u", wealth + _PREMIUM - _RISK)), Label("u", "u", wealth))
        opening = Step("With the risk aversion {rho}, the premium solves", balance, rho=utility.aversion)
        if utility.neutral or least == most:
            result = self._exponential(sp.S.Zero, opening, conditions)
        elif utility.line is not None and utility.line[1] == 0:
            result = self._exponential(utility.aversion, opening, conditions)
        else:
            result = self._solved(utility, opening, conditions)
        if "domain" in dict(preferences) and not free(result.expr):
            for loss in {least, most} - {sp.oo, -sp.oo}:
                utility.require_inside(wealth + result.expr - loss, "the wealth after a loss")
        return result

    def _solved(self, utility: Utility, opening: Step, conditions: list[Condition]) -> Formula:
        law, wealth, (least, most) = with_atoms(self._law), self._number, self._law._support
        premium, mean = sp.Dummy("p", real=True), tilted_moment(law, 1, sp.S.Zero, conditions)
        surplus = expect(law, at(utility.standard, wealth + premium - x), conditions) - at(utility.standard, wealth)
        # The premium lies between the mean and the largest loss, and must keep every outcome inside the domain.
        lows = [mean - 1 if utility.by_cases else mean]  # a utility that is linear over the outcomes gives the mean
        lows += [] if utility.low is -sp.oo else [utility.low - wealth + most]
        highs = [most] + ([] if utility.high is sp.oo else [utility.high - wealth + least])
        low, high = Largest.of(lows), Smallest.of(highs)
        if free(sp.Tuple(surplus, low, high)) <= {premium}:
            hair = (high - low) / 10**30 if high is not sp.oo else sp.S.Zero
            abyss = len(lows) > 1 and not utility.is_finite_at(utility.low) and _has_atom(law, most)
            trials = [sp.Ge(low, high, evaluate=False)]
            if len(lows) > 1 and not abyss and decide(sp.Gt(lows[1], lows[0], evaluate=False)):
                trials.append(sp.Gt(surplus.xreplace({premium: low + hair}), 0, evaluate=False))
            if len(highs) > 1 and decide(sp.Lt(highs[1], highs[0], evaluate=False)):
                trials.append(sp.Lt(surplus.xreplace({premium: high - hair}), 0, evaluate=False))
            if any(map(decide, trials)):
                raise ModelError(
                    f"{self._caller}: no premium both leaves the insurer indifferent and keeps its wealth inside the"
                    f" domain of the utility; change the wealth {wealth} or the utility, or limit the risk"
                )
        if utility.line is not None and utility.line[1] == -1:
            parts, room = self._moments(conditions, 2), at(utility.tolerance, wealth)
            rule = mean_of(_RISK) + room - sp.sqrt(room**2 - _VARIANCE)
            return self._result("zero-utility", rule, rule.xreplace(parts), parts, conditions, opening)
        return self._result("zero-utility", None, ImplicitRoot(surplus, premium, low, high), {}, conditions, opening)

    def _exponential(
        self, aversion: sp.Expr, opening: Step | None = None, conditions: list[Condition] | None = None
    ) -> Formula:
        conditions = list(conditions or ())
        if aversion == 0:
            parts, rule = self._moments(conditions, 1), mean_of(_RISK)
        else:
            generating = mean_of(sp.exp(aversion * _RISK))
            parts, rule = {generating: tilted_moment(self._law, 0, aversion, conditions)}, sp.log(generating) / aversion
        name = "zero-utility" if opening else "exponential"
        return self._result(name, rule, rule.xreplace(parts), parts, conditions, opening)

    def _moments(self, conditions: list[Condition], order: int) -> dict[Label, sp.Expr]:
        tilted_moment(self._law, order, sp.S.Zero, conditions)
        return {mean_of(_RISK): self._law._mean} | ({_VARIANCE: self._law._cumulant(2)} if order == 2 else {})

    def _result(
        self,
        principle: str,
        rule: sp.Expr | None,
        value: sp.Expr,
        parts: dict[Label, sp.Expr],
        conditions: list[Condition],
        opening: Step | None = None,
    ) -> Formula:
        steps = [] if opening is None else [opening]
        if rule is not None:
            steps.append(Step("The {name} premium is", Equation(_PREMIUM, rule), name=principle))
            facts = (Equation(label, part) for label, part in parts.items())
            steps.append(Step("The risk {law} has", *facts, law=self._law._brief()))
        steps.append(Step("This gives", Equation(_PREMIUM, value)))
        return Formula(value, [], name=_PREMIUM, derivation=steps, conditions=conditions)
