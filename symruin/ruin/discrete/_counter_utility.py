"""Exponential martingales in discrete time: Lundberg's coefficient, and Amsler's counter-utility of risk and ruin."""

import sympy as sp

from symruin._errors import ModelError
from symruin.distributions._law import CLAIM_TRANSFORM
from symruin.formula._conditions import Condition
from symruin.formula._derivation import Derivation, Step
from symruin.formula._display import Equation, Label
from symruin.formula._evaluation import decide, sign_of
from symruin.formula._formula import Formula
from symruin.formula._symbols import free, t, u
from symruin.formula.nodes._roots import ImplicitRoot
from symruin.ruin._model import PSI, definitions
from symruin.ruin.discrete._ruin import along_walk
from symruin.ruin.discrete._setting import Setting

_A = sp.Dummy("a", positive=True)
_ESSCHER = Label("P_E", "P_E")
_LIFETIME = Label(r"\mathrm{E}^{*}[T]", "E*[T]", u)
_DEFICIT = Label(r"\mathrm{E}^{*}[Z]", "E*[Z]", u)


def _with_root(setting: Setting, title: str) -> tuple[sp.Expr, Derivation, list[Condition]]:
    """The adjustment coefficient's name, the steps to it, and its conditions."""
    conditions, root = setting.require_root(), setting.root
    name = root if isinstance(root, ImplicitRoot) else setting.model._label(sp.S.One, "R", "gamma")
    equation = Equation(CLAIM_TRANSFORM(-name), sp.exp(name * setting.c))
    step = Step("The adjustment coefficient is the positive root of", equation, *definitions((name, root)))
    return name, setting.opening(title).then(setting.transform_step(), step), conditions


def adjustment_coefficient(setting: Setting) -> Formula:
    name, derivation, conditions = _with_root(setting, "Adjustment coefficient")
    return Formula(
        setting.root, [], name=name if isinstance(name, Label) else None, derivation=derivation, conditions=conditions
    )


def lundberg_bound(setting: Setting) -> Formula:
    name, derivation, conditions = _with_root(setting, "Lundberg's bound")
    step = Step("Lundberg's inequality is", Equation(PSI, sp.exp(-name * u), relation="<="))
    where = {name: setting.root} if isinstance(name, Label) else {}
    return Formula(sp.exp(-name * u), [u], where=where, derivation=derivation.then(step), conditions=conditions)


def stumping_for(horizon: sp.Expr, period: sp.Expr) -> sp.Expr:
    """The b for which the weights exp(-b n) of all future periods add up to the horizon."""
    return sp.log(1 + period / horizon)


def aversion_for(setting: Setting, horizon: sp.Expr) -> tuple[sp.Expr, list[Condition]]:
    """The positive a with log E exp(a X) - a P = b."""
    if horizon is sp.oo:
        conditions = setting.require_root()
        return setting.root, conditions
    law, decay = setting.claims._brief(), setting.claims._decay
    if setting.is_safe or decay is None or decay == 0:
        cause = "the claims never exceed the premium" if setting.is_safe else f"{law} is not known to have a light tail"
        raise ModelError(f"there is no aversion coefficient: {cause}")
    gap = setting.cumulants(_A) - setting.premium * _A - stumping_for(horizon, setting.period)
    if decide(setting.passes(gap, _A)) is False:
        raise ModelError(
            f"there is no aversion coefficient: E exp(a X) ends at a = {decay} for {law}; lengthen the horizon"
        )
    return ImplicitRoot(gap, _A, 0, decay), []


class Attitude:
    """An aversion coefficient a and its time-stumping coefficient b, from either a itself or a horizon."""

    def __init__(self, setting: Setting, aversion: sp.Expr | None, horizon: sp.Expr | None) -> None:
        self.setting, self.horizon, label = setting, horizon, setting.model._label
        if horizon is not None:
            self.aversion, self.conditions = aversion_for(setting, horizon)
            self.stumping = stumping_for(horizon, setting.period)
        else:
            assert aversion is not None
            self.aversion, self.conditions = aversion, self._finite(aversion)
            self.stumping = setting.cumulants(aversion) - aversion * setting.premium
        self.a = self.aversion if isinstance(self.aversion, ImplicitRoot) else label(self.aversion, "a", "alpha")
        self.b = label(sp.S.One, "b", "beta")
        self.esscher = setting.cumulants(_A).diff(_A).xreplace({_A: self.a})

    def _finite(self, aversion: sp.Expr) -> list[Condition]:
        law, decay = self.setting.claims._brief(), self.setting.claims._decay
        if decay is None:
            raise ModelError(f"cannot tell whether {law} has a light tail; give its symbols values")
        if decay is sp.oo:
            return []
        relation = sp.Lt(aversion, decay, evaluate=False)
        if decay == 0 or decide(relation) is False:
            limit = "it has a heavy tail" if decay == 0 else f"the aversion must be below {decay}"
            raise ModelError(f"E exp(a X) is infinite for {law} at the aversion {aversion}: {limit}")
        return [Condition(relation, "E exp(a X) must be finite")] if free(relation) else []

    def require_ruin(self) -> None:
        """The martingale is stopped for certain only if the claims, weighted by exp(a X), reach the premium."""
        if self.horizon is not None:
            return
        esscher = self.esscher.xreplace({self.a: self.aversion})
        relation = sp.Gt(esscher, self.setting.premium, evaluate=False)
        if self.setting.is_safe or not free(relation) and sign_of(esscher - self.setting.premium) in (0, -1):
            raise ModelError(
                f"the aversion {self.aversion} is too small: its Esscher premium must exceed the premium"
                f" {self.setting.premium}; raise it, or give horizon= instead"
            )
        if free(relation):
            self.conditions.append(Condition(relation, "the Esscher premium must exceed the premium"))

    def result(self, title: str, name: sp.Expr, shown: sp.Expr, *steps: Step) -> Formula:
        """A formula in the labels a, b and P_E, after the steps that define them."""
        setting, a, b = self.setting, self.a, self.b
        balance = Equation(sp.exp(a * setting.c), CLAIM_TRANSFORM(-a) * sp.exp(-b))
        values = definitions((a, self.aversion), (b, self.stumping))
        if self.horizon is None:
            text = "The aversion coefficient {a} gives the time-stumping coefficient {b} by"
        else:
            text = "The weights {weight} of all future periods add up to the horizon {horizon}, and {a} follows from"
        first = Step(text, balance, *values, a=a, b=b, horizon=self.horizon, weight=sp.exp(-b * Label("n")))
        known = {_ESSCHER: self.esscher, b: self.stumping, a: self.aversion}
        where: dict[Label, sp.Expr] = {}
        for label, value in known.items():
            if isinstance(label, Label) and any(part.has(label) for part in (shown, *where.values())):
                where[label] = value
        derivation = setting.opening(title).then(setting.transform_step(), first, *steps)
        named = None if name == shown else name
        if name == shown and name in where:
            shown, named = where.pop(name), name
        arguments = name.arguments if isinstance(name, Label) else ()
        return Formula(shown, arguments, name=named, where=where, derivation=derivation, conditions=self.conditions)


def esscher_premium(attitude: Attitude) -> Formula:
    return attitude.result("Esscher premium", _ESSCHER, _ESSCHER, _esscher_step(attitude))


def _esscher_step(attitude: Attitude) -> Step:
    ratio = Label(r"\frac{\mathrm{E}[X e^{aX}]}{\mathrm{E}[e^{aX}]}", "E[X*exp(a*X)]/E[exp(a*X)]")
    return Step("The Esscher premium is", Equation(_ESSCHER, ratio, attitude.esscher))


def of_risk(attitude: Attitude) -> Formula:
    name = Label(r"\bar U", "Ubar", u, t)
    shown = sp.exp(-attitude.a * u + attitude.b * attitude.setting.periods(t))
    text = "Each period multiplies the counter-utility {mean} by {factor}, so"
    step = Step(
        text, Equation(name, shown), mean=Label(r"\mathrm{E}\,e^{-aU_n}", "E[exp(-a*U_n)]"), factor=sp.exp(attitude.b)
    )
    return attitude.result("Counter-utility of risk", name, shown, step)


def of_ruin(attitude: Attitude) -> Formula:
    attitude.require_ruin()
    name, shown = Label(r"\bar U_Z", "Ubar_Z", u), sp.exp(-attitude.a * u)
    mean = Label(r"\mathrm{E}\left[e^{aZ - bT};\, T < \infty\right]", "E[exp(a*Z - b*T); T < oo]")
    step = Step(
        "Stopping the martingale {martingale} in the period {T} of ruin, with the deficit {Z}, gives",
        Equation(name, mean, shown),
        martingale=Label("e^{-aU_n - bn}", "exp(-a*U_n - b*n)"),
        T=Label("T"),
        Z=Label("Z"),
    )
    return attitude.result("Counter-utility of ruin", name, shown, step)


def _means(attitude: Attitude) -> tuple[sp.Expr, sp.Expr, list[Step]]:
    """The weighted means of the period of ruin and of the deficit."""
    attitude.require_ruin()
    setting = attitude.setting
    shortfall = _ESSCHER - setting.premium
    relation = Step(
        "Weight each path to ruin by {weight}. The claims then have the mean {P}, and Wald's identity gives",
        Equation(u + _DEFICIT, (_ESSCHER - setting.c) * _LIFETIME),
        weight=Label("e^{aZ - bT}", "exp(a*Z - b*T)"),
        P=_ESSCHER,
    )
    if setting.surplus_lattice is not None and setting.loses_single_steps:
        span = setting.surplus_lattice.span
        deficit = span * (setting.level + 1) - u
        if setting.touch:  # from zero, only a loss in the first period goes below zero
            first = span * setting.worst_chance * sp.exp(attitude.a * span - attitude.b)
            deficit = sp.Piecewise((first, sp.Eq(u, 0)), (deficit, True))
        lifetime = (u + deficit) / shortfall
        step = Step(
            "A period loses one step at most, so the deficit is known:",
            Equation(_DEFICIT, deficit),
            Equation(_LIFETIME, lifetime),
        )
    else:
        forcing, discount = sp.exp(-attitude.aversion * u), sp.exp(-attitude.stumping)
        lifetime = sp.exp(attitude.a * u) * along_walk(setting, sp.oo, forcing=forcing, discount=discount)
        deficit = shortfall * lifetime - u
        step = Step("The weighted chances of surviving each period add up to", Equation(_LIFETIME, lifetime))
    return lifetime, deficit, [_esscher_step(attitude), relation, step]


def weighted_lifetime(attitude: Attitude) -> Formula:
    lifetime, _, steps = _means(attitude)
    return attitude.result("Weighted mean lifetime", _LIFETIME, attitude.setting.period * lifetime, *steps)


def weighted_deficit(attitude: Attitude) -> Formula:
    _, deficit, steps = _means(attitude)
    return attitude.result("Weighted mean deficit", _DEFICIT, deficit, *steps)
