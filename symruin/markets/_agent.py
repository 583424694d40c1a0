"""An agent of a market."""

from collections.abc import Iterable
from typing import Any

import sympy as sp

from symruin._errors import ModelError
from symruin._limits import require_within
from symruin.distributions._law import Law
from symruin.distributions._stats import as_law
from symruin.distributions._validation import read_function, read_list
from symruin.formula._evaluation import decide
from symruin.formula._numbers import exact
from symruin.formula._specification import Specification
from symruin.formula._symbols import x
from symruin.markets._risks import extremes
from symruin.markets._utility import Utility

STATES = 100_000


def read_preferences(owner: str, utility: Any, risk_aversion: Any, domain: Any) -> dict[str, Any]:
    """The keywords of `Utility`, from a user's."""
    if (utility is None) == (risk_aversion is None):
        raise ModelError(f"{owner}: give utility= or risk_aversion=" + ("" if utility is None else ", not both"))
    keyword, name, given = (
        ("aversion", "risk_aversion", risk_aversion) if utility is None else ("function", "utility", utility)
    )
    if callable(given) and not isinstance(given, sp.Basic) and not hasattr(given, "_sympy_"):
        raise ModelError(f"{owner}: {name} must be a SymPy expression in sr.x, such as log(sr.x), not a function")
    preferences: dict[str, Any] = {keyword: read_function(given, x, f"{owner}: {name}")}
    if domain is not None:
        ends = tuple(exact(end, f"{owner}: an end of domain", True) for end in read_list(domain, f"{owner}: domain"))
        if len(ends) != 2 or decide(ends[0] < ends[1]) is False:
            raise ModelError(f"{owner}: domain must be a pair (low, high) with low < high, but is {ends}")
        preferences["domain"] = ends
    return preferences


class Agent(Specification):
    """A holder of `wealth` who faces the loss `risk`: one amount for each state, a law, or one sure amount.

    Give an increasing concave `utility` in `sr.x`, or its `risk_aversion` -u''/u'. The utility's domain is the
    interval around the wealth on which it is defined and increasing; `domain=(low, high)` narrows it.

    >>> import sympy as sp, symruin as sr
    >>> sr.Agent(sp.log(sr.x), wealth=10, risk=[0, 2, 6], name="Insurer")
    Agent(utility=log(x), wealth=10, risk=[0, 2, 6], name='Insurer')
    """

    wealth: sp.Expr
    risk: tuple[sp.Expr, ...] | Law | sp.Expr
    name: str | None
    _utility: Utility

    def __init__(
        self,
        utility: Any = None,
        wealth: Any = 0,
        risk: Any = 0,
        *,
        risk_aversion: Any = None,
        domain: Any = None,
        name: str | None = None,
    ) -> None:
        if not (name is None or isinstance(name, str) and name):
            raise ModelError(f"Agent: name must be text, but is {repr(name)[:60]}")
        owner = "Agent" if name is None else f"Agent {name[:60]!r}"
        preferences = read_preferences(owner, utility, risk_aversion, domain)
        wealth, risk = self._real("wealth", wealth), self._read_risk(risk)
        losses = list(risk._support) if isinstance(risk, Law) else extremes(risk if isinstance(risk, tuple) else [risk])
        left = [-loss if loss in (sp.oo, -sp.oo) else wealth - loss for loss in losses]
        finite = [amount for amount in left if amount not in (sp.oo, -sp.oo)] or [wealth]
        inner = [sp.Add(*finite) / len(finite)] if len(finite) == len(left) else []
        outer = [finite[0] + sp.sign(amount) for amount in left if amount in (sp.oo, -sp.oo)]
        own = Utility(owner, [*inner, *finite, *outer], **preferences)
        own.require_smooth()
        for amount in left:
            for relation in own.require_inside(amount, "the wealth after a loss"):
                self._require(relation, "wealth must stay where the utility is increasing and concave", amount)
        self._set(wealth=wealth, risk=risk, name=name, _utility=own)
        self._record(
            utility=preferences.get("function"),
            risk_aversion=preferences.get("aversion"),
            wealth=wealth,
            risk=risk,
            domain=preferences.get("domain"),
            name=name,
        )

    @property
    def utility(self) -> sp.Expr:
        """The utility in `sr.x`. From a risk aversion it is known up to a positive factor and a constant."""
        return self._utility.function

    @property
    def risk_aversion(self) -> sp.Expr:
        """-u''/u' in `sr.x`."""
        return self._utility.aversion

    @property
    def domain(self) -> tuple[sp.Expr, sp.Expr]:
        """The ends of the interval on which the utility is used."""
        return self._utility.low, self._utility.high

    def _read_risk(self, risk: Any) -> Any:
        random = isinstance(risk, sp.Expr) and any(hasattr(part, "pspace") for part in sp.preorder_traversal(risk))
        if random or isinstance(risk, Law):
            return as_law(risk, "Agent: risk")
        if isinstance(risk, str) or not isinstance(risk, Iterable | sp.MatrixBase):
            return self._real("risk", risk)
        losses = read_list(risk, "Agent: risk")
        require_within("the number of states", len(losses), STATES)
        return tuple(self._real("a loss", loss) for loss in losses)
