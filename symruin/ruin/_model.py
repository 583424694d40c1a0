"""What all ruin models share."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import sympy as sp

from symruin._errors import ModelError
from symruin._limits import SIMULATED_PATHS
from symruin.algebra._rational import tidy
from symruin.distributions._law import Law, require_numeric
from symruin.formula import _services
from symruin.formula._conditions import probability_condition
from symruin.formula._derivation import Step
from symruin.formula._display import Equation, Label
from symruin.formula._evaluation import approximate, decide, sign_of
from symruin.formula._formula import Formula
from symruin.formula._numbers import exact, whole_number
from symruin.formula._specification import Specification, derived
from symruin.formula._symbols import STANDARD, free, standardize, t, u
from symruin.formula.nodes._roots import ImplicitRoot
from symruin.ruin._simulation import Simulation

PSI = Label(r"\psi", "psi", u)
PSI_HAT = Label(r"\hat\psi", "psi_hat")
_BATCH = 200_000


class RuinModel(Specification, abstract=True):
    """A surplus process that starts at the reserve u. A subclass gives `ruin_probability` and `_count_ruins`."""

    def ruin_probability(self, horizon: Any = None) -> Formula:
        """The probability that the surplus falls below zero: ever, or by the time `horizon`."""
        raise NotImplementedError

    @derived
    def required_capital(self, probability: Any, **options: Any) -> Formula:
        """The least reserve whose ruin probability is at most `probability`; `options` go to `ruin_probability`."""
        level = self._real("probability", probability)
        valid = probability_condition(level)
        self._require_now(valid.relation, f"{valid.reason}, but is {probability}")
        ruin = self.ruin_probability(**options)
        if u not in free(ruin.expr) and decide(ruin.expr <= level) is False:
            raise ModelError(
                f"no reserve is enough: the ruin probability is {ruin.expr} at every reserve; raise the premium"
            )
        name = Label(r"u^{*}", "capital")
        at_zero = ruin.subs({u: 0}).expr
        enough = sp.Le(at_zero, level, evaluate=False)
        step = Step("The required capital is the least reserve with", sp.Le(PSI(name), level, evaluate=False))
        common: dict[str, Any] = {"name": name, "derivation": ruin.derivation.then(step)}
        arguments = [t] if t in ruin.arguments else []
        verdict = decide(enough)
        if verdict:
            return Formula(0, arguments, **common)

        def capital(psi: sp.Expr) -> sp.Expr:
            reserve = _solve_exponential(psi, level)
            if reserve is not None:
                return reserve if verdict is False else sp.Max(reserve, 0)
            root = ImplicitRoot(level - psi, u, 0, sp.oo)
            return root if verdict is False else sp.Piecewise((0, enough), (root, True))

        formula = Formula(ruin.expr, conditions=ruin._conditions) if _solve_exponential(ruin.expr, level) else ruin
        result = formula._mapped(capital, arguments, **common)
        result._add_conditions([valid])
        return result

    def simulate(
        self,
        reserve: Any,
        horizon: Any = None,
        *,
        paths: int = 100_000,
        seed: int = 0,
        confidence: Any = 0.95,
        **options: Any,
    ) -> Simulation:
        """Estimate the ruin probability from simulated paths. The same seed gives the same result."""
        require_numeric(self, "simulate")
        start = self._number("reserve", reserve)
        end = None if horizon is None else self._number("horizon", horizon, infinite=True)
        paths, seed = whole_number(paths, "paths", least=1, limit=SIMULATED_PATHS), whole_number(seed, "seed")
        level = self._number("confidence", confidence)
        self._require_now(0 < level < 1, f"confidence must lie between 0 and 1, but is {confidence}")
        generator = np.random.default_rng(seed)
        batches = [_BATCH] * (paths // _BATCH) + [paths % _BATCH]
        ruined = sum(self._count_ruins(generator, size, start, end, **options) for size in batches if size)
        return Simulation.of(ruined, paths, level, seed)

    def verify(self, candidate: Any, **options: Any) -> Any:
        """Judge a formula for ψ(u) by the model's defining equation and boundary conditions, and give a `Verdict`."""
        return _services.verify(self, candidate, **options)

    def plot(self, *ranges: Any, **options: Any) -> Any:
        """Draw the ruin probability with its bounds and asymptotes, and return the Matplotlib axes."""
        return _services.draw(self, *ranges, **options)

    def _count_ruins(self, generator: np.random.Generator, paths: int, reserve: float, horizon: float | None) -> int:
        """How many of `paths` simulated paths are ruined; a horizon of None is infinite."""
        raise NotImplementedError

    def _requirements(self, candidate: Any) -> list[tuple[str, sp.Basic]]:
        """Named relations that together single out ψ: the defining equation in `u`, and the boundary conditions.

        `candidate` is an expression in `u`, or one for each state. Build them from the model's inputs and never from
        its solution. A value at infinity is written `sp.Limit(candidate, u, sp.oo)`.
        """
        raise NotImplementedError

    def _horizon(self, horizon: Any) -> sp.Expr | None:
        """A horizon as an expression, which may hold `t`; None for an infinite one."""
        if horizon is None:
            return None
        time = standardize(exact(horizon, f"{type(self).__name__}: horizon", infinite=True))
        own = free(time) & set(STANDARD.values()) <= {t}
        self._require_now(own, f"horizon may hold the time t and parameters, but is {time}")
        self._require_now(time.is_extended_real is not False, f"horizon must be real, but is {time}")
        self._require_now(time >= 0, f"horizon must not be negative, but is {horizon}")
        return None if time is sp.oo else time

    def _number(self, name: str, value: Any, infinite: bool = False) -> Any:
        """A nonnegative argument of a numerical method as a float; None for infinity."""
        number = self._constant(name, value, infinite)
        return None if number is sp.oo else approximate(number)

    def _constant(self, name: str, value: Any, infinite: bool = False) -> sp.Expr:
        """The same, kept exact."""
        number = self._real(name, value, infinite)
        self._require_now(not free(number), f"{name} must be a number here, but is {number}")
        self._require_now(number >= 0, f"{name} must not be negative, but is {value}")
        return number

    def _require_now(self, relation: Any, message: str) -> None:
        """Refuse a method's argument. Unlike `_require`, this leaves no condition on the model."""
        if decide(relation) is False:
            raise ModelError(f"{type(self).__name__}: {message}")

    def _label(self, value: sp.Expr, *names: str) -> sp.Expr:
        """What a derivation calls a parameter: its own symbol, or the first of `names` that the user has not taken."""
        if value.is_Symbol:
            return value
        taken = {symbol.name for symbol in self._symbols()}
        name = next((name for name in names if name not in taken), names[0] + "_0")
        return Label(sp.latex(sp.Symbol(name)), name)


def sign_of_profit(profit: sp.Expr, laws: Iterable[Law]) -> int | None:
    """Like `sign_of`. A sign that is open only because a mean cannot be found raises, and is not taken for zero."""
    sign = sign_of(profit)
    if sign is None and not free(profit):
        for law in (law for law in laws if law._has_moment(1) and not free(law._mean)):
            approximate(law._mean if law._is_nonnegative else 1 + law._mean**2)  # a mean of zero has no digits
    return sign


def definitions(*pairs: tuple[sp.Expr, sp.Expr]) -> list[Equation]:
    """The equations label = value, leaving out a symbol that stands for itself."""
    return [Equation(label, value) for label, value in pairs if label != value]


def _solve_exponential(psi: sp.Expr, level: sp.Expr) -> sp.Expr | None:
    """The u at which C exp(-R u) equals `level`; None for a function of any other form."""
    constant, rest = psi.as_independent(u, as_Add=False)
    if not isinstance(rest, sp.exp) or u in free(rate := tidy(-rest.args[0] / u)):
        return None
    return sp.log(constant / level) / rate
