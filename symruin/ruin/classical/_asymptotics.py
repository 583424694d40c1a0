"""The adjustment coefficient of the classical model, and the asymptotics and approximations of its ruin probability."""

from collections.abc import Callable

import sympy as sp

from symruin._errors import ModelError
from symruin.algebra._rational import tidy
from symruin.distributions._law import CLAIM_TRANSFORM
from symruin.formula._conditions import Condition
from symruin.formula._derivation import Derivation, Step
from symruin.formula._display import Equation, Label
from symruin.formula._evaluation import decide
from symruin.formula._formula import Formula
from symruin.formula._functions import Smallest
from symruin.formula._printing import OrderedSum
from symruin.formula._residues import rightmost_root
from symruin.formula._symbols import s, u
from symruin.formula.nodes._roots import ImplicitRoot
from symruin.ruin._lundberg import positive_at_end
from symruin.ruin._model import PSI
from symruin.ruin.classical._setting import Setting

_R = sp.Symbol("R")


def decay_of_ruin(setting: Setting) -> sp.Expr:
    """The exponential rate at which ψ falls, as far as it is known, and otherwise zero."""
    decay = setting.claims._decay
    if decay is None or decay == 0:
        return sp.S.Zero
    return decay if decide(_reaches_root(setting)) is False else _root(setting)


def _gain(setting: Setting, rate: sp.Expr) -> sp.Expr:
    """Negative below the adjustment coefficient, and positive above it."""
    return setting.intensity * (setting.claims._transform(-rate) - 1) - setting.premium * rate


def _reaches_root(setting: Setting) -> sp.Basic:
    """Whether the moment generating function grows far enough before it ends."""
    decay = setting.claims._decay
    if decay is sp.oo or setting.claims._rational is not None:
        return sp.true
    return positive_at_end(_gain(setting, decay))


def _root(setting: Setting) -> sp.Expr:
    if setting.ladder_transform is not None:
        return -rightmost_root(1 - setting.ladder_transform)
    # exp(y) > 1 + y + y**2 / 2 puts the root below half of this.
    beyond = 4 * setting.drift / (setting.intensity * setting.claims._moment(2))
    return ImplicitRoot(_gain(setting, _R), _R, 0, Smallest.of([setting.claims._decay, beyond]))


def _require_root(setting: Setting) -> list[Condition]:
    setting.require_profit("adjustment coefficient")
    law, decay = setting.claims._brief(), setting.claims._decay
    if decay is None:
        raise ModelError(
            f"cannot tell whether {law} has a light tail, which an adjustment coefficient needs;"
            " give its symbols values, or give FromTransform its decay="
        )
    if decay == 0:
        raise ModelError(
            f"there is no adjustment coefficient: {law} has a heavy tail, so E exp(r X) is infinite for every r > 0;"
            " use heavy_tail_asymptotic()"
        )
    reaches = _reaches_root(setting)
    if decide(reaches) is False:
        raise ModelError(
            f"there is no adjustment coefficient: for {law}, E exp(r X) is finite only up to r = {decay}, and it stays"
            " too small there for Lundberg's equation to have a root; it has one at a smaller premium"
        )
    return [*setting.conditions, Condition(reaches, "Lundberg's equation must have a positive root")]


def _with_root(setting: Setting, title: str) -> tuple[sp.Expr, sp.Expr, Derivation, list[Condition]]:
    """The coefficient's name and value, the steps to it, and its conditions."""
    conditions, root = _require_root(setting), _root(setting)
    name = root if isinstance(root, ImplicitRoot) else setting.model._label(sp.S.One, "R", "gamma")
    equation = Equation(setting.lam * OrderedSum(CLAIM_TRANSFORM(-name), sp.S.NegativeOne), setting.c * name)
    value = [] if name == root else [Equation(name, root)]
    step = Step("The adjustment coefficient is the positive root of Lundberg's equation:", equation, *value)
    return name, root, setting.opening(title).then(step), conditions


def adjustment_coefficient(setting: Setting) -> Formula:
    name, root, derivation, conditions = _with_root(setting, "Adjustment coefficient")
    return Formula(root, [], name=None if name == root else name, derivation=derivation, conditions=conditions)


def lundberg_bound(setting: Setting) -> Formula:
    name, root, derivation, conditions = _with_root(setting, "Lundberg's bound")
    bound = sp.exp(-name * u)
    step = Step("Lundberg's inequality is", Equation(PSI, bound, relation="<="))
    where = {} if name == root else {name: root}
    return Formula(bound, [u], where=where, derivation=derivation.then(step), conditions=conditions)


def cramer_asymptotic(setting: Setting) -> Formula:
    name, root, derivation, conditions = _with_root(setting, "Cramér's asymptotic formula")
    constant = setting.model._label(sp.S.One, "C", "K")
    value = setting.drift / (-setting.intensity * setting.transform.diff(s).xreplace({s: -name}) - setting.premium)
    if root.is_rational_function() and not root.atoms(sp.Dummy):
        value = tidy(value.xreplace({name: root}))
    slope = Label(r"\hat f'", "f_hat'", -name)
    general = (setting.c - setting.lam * setting.mu) / (-setting.lam * slope - setting.c)
    asymptote = constant * sp.exp(-name * u)
    step = Step(
        "The pole of the ruin transform at {pole} decides the behaviour for large reserves:",
        Equation(PSI, asymptote, relation="~"),
        Equation(constant, general, value),
        pole=-name,
    )
    where = {constant: value} | ({} if name == root else {name: root})
    return Formula(asymptote, [u], where=where, derivation=derivation.then(step), conditions=conditions)


def heavy_tail_asymptotic(setting: Setting) -> Formula:
    if setting.has_profit and setting.claims._decay not in (0, None):
        raise ModelError(
            f"there is no heavy-tail asymptotic: {setting.claims._brief()} has a light tail; use cramer_asymptotic()"
        )
    text = "For a subexponential tail, ruin from a large reserve comes from one large claim:"
    return _approximation(setting, "Heavy-tail asymptotic", 1, text, lambda: _one_large_claim(setting))


def _one_large_claim(setting: Setting) -> list[Equation]:
    return [Equation(PSI, setting.claims._stop_loss(u) / tidy(setting.loading * setting.mean), relation="~")]


def de_vylder_approximation(setting: Setting) -> Formula:
    def equations() -> list[Equation]:
        second, third = (setting.claims._neat_moment(k) for k in (2, 3))
        rate = tidy(3 * second / third)
        intensity = tidy(setting.intensity * second * rate**2 / 2)
        premium = tidy(setting.drift + intensity / rate)
        start = tidy(intensity / (rate * premium))
        return [
            Equation(Label(r"\tilde\beta", "rate"), rate),
            Equation(Label(r"\tilde\lambda", "intensity"), intensity),
            Equation(Label(r"\tilde c", "premium"), premium),
            Equation(PSI, start * sp.exp(-tidy(rate * (1 - start)) * u), relation="approx"),
        ]

    text = "Exponential claims with this rate, intensity and premium give the surplus the same three moments:"
    return _approximation(setting, "De Vylder's approximation", 3, text, equations)


def diffusion_approximation(setting: Setting) -> Formula:
    def equations() -> list[Equation]:
        drift, variance = tidy(setting.drift), tidy(setting.intensity * setting.claims._neat_moment(2))
        return [
            Equation(Label("d", "drift"), drift),
            Equation(Label(r"\sigma^2", "variance"), variance),
            Equation(PSI, sp.exp(-tidy(2 * drift / variance) * u), relation="approx"),
        ]

    text = "A Brownian motion with the same drift and variance as the surplus gives"
    return _approximation(setting, "Diffusion approximation", 2, text, equations)


def _approximation(
    setting: Setting, title: str, moments: int, text: str, equations: Callable[[], list[Equation]]
) -> Formula:
    """The right side of the last equation, which needs so many moments of the claims."""
    if not setting.has_profit:
        return Formula(1, [u], derivation=setting.opening(title))
    if setting.claims._has_moment(moments) is False:
        raise ModelError(
            f"{title} needs a finite moment of order {moments}, but {setting.claims._brief()} has none;"
            " use heavy_tail_asymptotic()"
        )
    displays = equations()
    conditions = [*setting.conditions, *setting.claims._moment_conditions(moments)]
    return Formula(
        displays[-1].rhs, [u], derivation=setting.opening(title).then(Step(text, *displays)), conditions=conditions
    )
