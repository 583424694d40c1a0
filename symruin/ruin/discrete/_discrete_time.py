"""The discrete-time model: its parameters and its public methods."""

import math
from functools import cached_property
from typing import Any

import numpy as np
import sympy as sp

from symruin._errors import ModelError
from symruin.distributions._law import CLAIM_TRANSFORM, Law
from symruin.distributions._stats import as_law
from symruin.formula._derivation import Step
from symruin.formula._display import Equation, Label
from symruin.formula._evaluation import approximate, decide
from symruin.formula._formula import Formula
from symruin.formula._numbers import exact
from symruin.formula._specification import derived
from symruin.formula._symbols import free, s, t, u, z
from symruin.ruin._model import RuinModel
from symruin.ruin._simulation import require_affordable
from symruin.ruin.discrete import _counter_utility, _ruin
from symruin.ruin.discrete._counter_utility import Attitude
from symruin.ruin.discrete._setting import Setting
from symruin.ruin.renewal._sparre_andersen import SparreAndersen
from symruin.ruin.renewal._wiener_hopf import WienerHopf

_NEGLIGIBLE = 25
"""A simulated path is given up as safe once Lundberg's bound on its ruin is exp(-25)."""


class DiscreteTime(RuinModel):
    """Each period brings the `premium` and independent total `claims`, and the surplus is inspected at its end.

    Ruin is a surplus below zero, or with `ruin_at_zero` one of zero or less. `period` is the length of a period in
    the unit of a horizon.

    >>> import symruin as sr
    >>> model = sr.DiscreteTime(claims=sr.Discrete({0: "3/5", 1: "1/5", 3: "1/5"}), premium=1)
    >>> model.ruin_probability().subs(u=2).expr, model.ruin_probability(horizon=3).subs(u=2).expr
    (11/27, 13/125)
    """

    claims: Law
    premium: sp.Expr
    ruin_at_zero: bool
    period: sp.Expr

    def __init__(self, claims: Law, premium: Any, ruin_at_zero: bool = False, *, period: Any = 1) -> None:
        self._read(as_law(claims, "DiscreteTime: claims"), self._nonnegative("premium", premium), ruin_at_zero, period)
        length = None if self.period == 1 else self.period
        self._record(claims=self.claims, premium=self.premium, ruin_at_zero=self.ruin_at_zero or None, period=length)

    def _read(self, claims: Law, premium: sp.Expr, ruin_at_zero: Any, period: Any) -> None:
        if not isinstance(ruin_at_zero, bool | np.bool_ | sp.logic.boolalg.BooleanAtom):
            raise ModelError(f"{type(self).__name__}: ruin_at_zero must be True or False, but is {ruin_at_zero!r:.60}")
        self._set(claims=claims, premium=premium, ruin_at_zero=bool(ruin_at_zero))
        self._set(period=self._positive("period", period))

    @cached_property
    def _setting(self) -> Setting:
        return Setting(self, self.claims, self.premium, self.period, self.ruin_at_zero, self._preamble())

    def _preamble(self) -> tuple[Step, ...]:
        """The steps from a subclass's own parameters to the claims of one period."""
        return ()

    @derived
    def ruin_probability(self, horizon: Any = None) -> Formula:
        """ψ(u), or the probability of ruin at an inspection up to `horizon`; `horizon=sr.t` gives ψ(u, t)."""
        time = self._horizon(horizon)
        return _ruin.ultimate(self._setting) if time is None else _ruin.within(self._setting, time)

    @derived
    def first_ruin_probability(self) -> Formula:
        """The law of the period of ruin in (u, t): the probability that ruin first occurs at the inspection at t.

        Between two inspections it keeps the value at the earlier one.
        """
        return _ruin.within(self._setting, t, last=True)

    @derived
    def ruin_time_transform(self) -> Formula:
        """E[exp(-z T); T < ∞] in (u, z) for the time T of ruin, and real z >= 0."""
        return _ruin.time_transform(self._setting)

    @derived
    def kernel(self) -> Formula:
        """1 - exp(-z period) E exp(-s (X - premium)) in (s, z): the function that Wiener and Hopf factorize."""
        setting, name = self._setting, Label("g", "g", s, z)
        shown = 1 - sp.exp(self.premium * s - self.period * z) * CLAIM_TRANSFORM
        steps = setting.transform_step(), Step("So the kernel is", Equation(name, shown))
        where = {CLAIM_TRANSFORM: self.claims._transform(s)}
        return Formula(shown, [s, z], name=name, where=where, derivation=setting.opening("Kernel").then(*steps))

    def renewal_model(self) -> SparreAndersen:
        """The Sparre Andersen model whose waits all last one period. For it, a surplus of zero is not ruin."""
        return self._setting.renewal

    def wiener_hopf(self, discount: Any = z) -> WienerHopf:
        """The factors of `kernel()`, as those of `renewal_model()`."""
        return self.renewal_model().wiener_hopf(discount)

    @derived
    def adjustment_coefficient(self) -> Formula:
        """The positive R with E exp(R X) = exp(R premium). Where there is none, `ModelError` says why."""
        return _counter_utility.adjustment_coefficient(self._setting)

    @derived
    def lundberg_bound(self) -> Formula:
        """exp(-R u), which is at least ψ(u)."""
        return _counter_utility.lundberg_bound(self._setting)

    @derived
    def aversion_coefficient(self, horizon: Any = None) -> Formula:
        """Amsler's a > 0 with exp(a premium) = E exp(a X) exp(-b), for the b of a horizon θ.

        For the infinite horizon it is the adjustment coefficient.
        """
        attitude = self._attitude(None, horizon)
        return attitude.result("Aversion coefficient", attitude.a, attitude.a)

    @derived
    def stumping_coefficient(self, horizon: Any = None, *, aversion: Any = None) -> Formula:
        """Amsler's b, by which ruin in period n gets the weight exp(-b n).

        For a horizon θ it is log(1 + period/θ), and for an aversion a it is log E exp(a X) - a premium. This method
        and the next five take either; the default is the infinite horizon.
        """
        attitude = self._attitude(aversion, horizon)
        return attitude.result("Time-stumping coefficient", attitude.b, attitude.b)

    @derived
    def esscher_premium(self, horizon: Any = None, *, aversion: Any = None) -> Formula:
        """E[X exp(a X)] / E exp(a X)."""
        return _counter_utility.esscher_premium(self._attitude(aversion, horizon))

    @derived
    def risk_counter_utility(self, horizon: Any = None, *, aversion: Any = None) -> Formula:
        """E exp(-a U) in (u, t), for the surplus U at the time t, whether ruined or not."""
        return _counter_utility.of_risk(self._attitude(aversion, horizon))

    @derived
    def ruin_counter_utility(self, horizon: Any = None, *, aversion: Any = None) -> Formula:
        """E[exp(a Z - b T); T < ∞] in `u`, for the period T of ruin and the deficit Z."""
        return _counter_utility.of_ruin(self._attitude(aversion, horizon))

    @derived
    def weighted_lifetime(self, horizon: Any = None, *, aversion: Any = None) -> Formula:
        """Amsler's E*(T | T < ∞) in `u`: the mean time of ruin when each path has the weight exp(a Z - b T)."""
        return _counter_utility.weighted_lifetime(self._attitude(aversion, horizon))

    @derived
    def weighted_deficit(self, horizon: Any = None, *, aversion: Any = None) -> Formula:
        """Amsler's E*(Z | T < ∞) in `u`: the mean deficit at ruin with the same weights."""
        return _counter_utility.weighted_deficit(self._attitude(aversion, horizon))

    @derived
    def required_capital(self, probability: Any, **options: Any) -> Formula:
        """The least reserve whose ruin probability is at most `probability`; `options` go to `ruin_probability`.

        On a lattice it is exact. With `ruin_at_zero` it is the reserve that must be exceeded.
        """
        general, lattice = super().required_capital(probability, **options), self._setting.surplus_lattice
        if lattice is None or free(general.expr) or self._symbols() or general.expr == 0:
            return general
        ruin, level = self.ruin_probability(**options).expr, self._real("probability", probability)

        def is_enough(steps: int) -> bool:
            inside = ruin.xreplace({u: (steps + sp.S.Half) * lattice.span})
            return decide(sp.Le(inside, level, evaluate=False)) is not False

        low, high = -1, 0
        while not is_enough(high):
            low, high = high, 2 * high + 1
        while high - low > 1:
            middle = (low + high) // 2
            low, high = (low, middle) if is_enough(middle) else (middle, high)
        capital = high * lattice.span
        step = Step(
            "The ruin probability changes only at multiples of {span}, and bisection gives",
            Equation(general._name, capital),
            span=lattice.span,
        )
        return Formula(capital, [], name=general._name, derivation=general.derivation.then(step))

    def _attitude(self, aversion: Any, horizon: Any) -> Attitude:
        self._require_now(aversion is None or horizon is None, "give horizon= or aversion=, not both")
        name, given = ("horizon", sp.oo if horizon is None else horizon) if aversion is None else ("aversion", aversion)
        value = self._real(name, given, infinite=aversion is None)
        self._require_now(value > 0, f"{name} must be positive, but is {given}")
        return Attitude(self._setting, *((None, value) if aversion is None else (value, None)))

    def _requirements(self, candidate: Any) -> list[tuple[str, sp.Basic]]:
        def after(claim: sp.Expr) -> sp.Expr:
            surplus = u + self.premium - claim
            ruined = surplus <= 0 if self.ruin_at_zero else surplus < 0
            return sp.Piecewise((1, ruined), (candidate.xreplace({u: surplus}), True))

        limit = 0 if self._setting.has_profit or self._setting.is_safe else 1
        return [
            ("the equation of the first period", sp.Eq(candidate, self.claims._measure.expect(after), evaluate=False)),
            ("the limit for large reserves", sp.Eq(sp.Limit(candidate, u, sp.oo), limit, evaluate=False)),
        ]

    def _count_ruins(self, generator: np.random.Generator, paths: int, reserve: float, horizon: float | None) -> int:
        setting, premium = self._setting, approximate(self.premium)
        if horizon is not None:
            periods, safe = int(setting.periods(exact(horizon, "horizon"))), math.inf
        elif setting.is_safe:
            periods, safe = 1, math.inf
        elif not setting.has_profit:
            return paths
        elif decide(setting.reaches_root):
            periods, safe = 10**9, _NEGLIGIBLE / approximate(setting.root)
        else:
            raise ModelError(f"{type(self).__name__}: without an adjustment coefficient, simulate needs a horizon")
        require_affordable(paths, periods if safe == math.inf else safe / approximate(self.premium - setting.mean))
        surplus, ruined = np.full(paths, reserve), 0
        for n in range(1, periods + 1):
            surplus += premium - self.claims._sample(generator, len(surplus))
            blur = 1e-12 * (reserve + n * premium)  # a lattice path can land on zero, which rounding must not decide
            solvent = surplus > blur if self.ruin_at_zero else surplus >= -blur
            ruined += int(np.count_nonzero(~solvent))
            if not len(surplus := surplus[solvent & (surplus < safe)]):
                break
        return ruined
