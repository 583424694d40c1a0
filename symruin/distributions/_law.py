"""The base of all laws."""

import math
from functools import cached_property, reduce
from itertools import accumulate
from typing import Any

import numpy as np
import sympy as sp

from symruin._errors import ModelError
from symruin._limits import DEGREE, SIMULATED_PATHS
from symruin.algebra._rational import RationalFunction, tidy
from symruin.distributions._measure import Measure
from symruin.formula._arrays import tabulate
from symruin.formula._conditions import Condition, probability_condition
from symruin.formula._derivation import Step
from symruin.formula._display import Equation, Label, ModelText
from symruin.formula._evaluation import Evaluator, approximate, decide
from symruin.formula._formula import Formula
from symruin.formula._functions import Binding, ScaledExpint
from symruin.formula._numbers import whole_number
from symruin.formula._specification import Specification, derived
from symruin.formula._symbols import by_name, free, s, x, z
from symruin.formula._transforms import in_order
from symruin.formula.nodes._inverse_laplace import delay_form
from symruin.formula.nodes._roots import ImplicitRoot
from symruin.numerics._floats import Array
from symruin.numerics._sampling import TailTable

CLAIM_TRANSFORM = Label(r"\hat f", "f_hat", s)
BARELY = sp.Rational(1, 10**30)
"""What a tail index gains where only a logarithm keeps the moment of that order finite."""


class Law(Specification, abstract=True):
    """The law of a real random variable X. `X + Y` is the sum of independent variables; `a * X` and `-X` scale it.

    A subclass gives `_support` and `_measure`. Every other private hook has a default that follows from those, which
    the subclass replaces where it knows a neater form.
    """

    __array_ufunc__ = None

    @derived
    def laplace(self) -> Formula:
        """E exp(-s X) in `s`. Outside its strip of convergence a closed form gives its analytic continuation."""
        expr = self._transform(s).replace(ScaledExpint, lambda order, w: ScaledExpint(order, w).doit())
        at_zero = sp.Piecewise((1, sp.Eq(s, 0)), (expr, True))
        return self._result("Laplace transform", CLAIM_TRANSFORM, expr, [s], alternatives=[at_zero])

    @derived
    def survival(self) -> Formula:
        """P(X > x) in `x`."""
        return self._result("survival function", Label(r"\bar F", "S", x), _folded(self._survival(x)), [x])

    @derived
    def cdf(self) -> Formula:
        """P(X <= x) in `x`."""
        return self._result("distribution function", Label("F", "F", x), _folded(self._cdf(x)), [x])

    @derived
    def density(self) -> Formula:
        """The density in `x`, without any point masses."""
        if not self._measure.pieces:
            raise ModelError(f"{self._brief()} has no density, since all its mass lies in points; use cdf()")
        return self._result("density", Label("f", "f", x), _folded(self._measure.density(x)), [x])

    @derived
    def stop_loss(self) -> Formula:
        """E max(X - x, 0) in `x`."""
        expr = _folded(self._stop_loss(x)) if self._has_moment(1) is not False else sp.oo
        return self._result("stop-loss transform", Label(r"\pi", "pi", x), expr, [x], moments=1)

    def mean(self) -> Formula:
        return self.moment(1)

    def variance(self) -> Formula:
        return self.cumulant(2)

    @derived
    def moment(self, k: int) -> Formula:
        """E X**k, which is infinite where the tail is too heavy."""
        k = whole_number(k, "the order of a moment", limit=DEGREE)
        name = Label(r"\mathrm{E}[X]", "E[X]") if k == 1 else Label(rf"\mathrm{{E}}[X^{{{k}}}]", f"E[X**{k}]")
        expr = self._infinite_moment(k) if self._has_moment(k) is False else self._neat_moment(k)
        return self._result("mean" if k == 1 else f"moment of order {k}", name, expr, [], moments=k)

    @derived
    def cumulant(self, k: int) -> Formula:
        k = whole_number(k, "the order of a cumulant", least=1, limit=DEGREE)
        expr = self._infinite_moment(k) if self._has_moment(k) is False else self._cumulant(k)
        return self._result(f"cumulant of order {k}", Label(rf"\kappa_{{{k}}}", f"kappa_{k}"), expr, [], moments=k)

    @derived
    def quantile(self, probability: Any) -> Formula:
        """The least x with P(X <= x) >= probability: the value at risk."""
        level, valid = self._level(probability)
        name = Label(r"\mathrm{VaR}", "VaR", level)
        return self._result("quantile", name, self._quantile(level), [], conditions=[valid])

    @derived
    def tail_expectation(self, probability: Any) -> Formula:
        """The mean of the quantiles above `probability`. For a continuous law it is E[X | X > quantile]."""
        level, valid = self._level(probability)
        quantile = self._quantile(level)
        expr = sp.oo if self._has_moment(1) is False else quantile + self._stop_loss(quantile) / (1 - level)
        name = Label(r"\mathrm{TVaR}", "TVaR", level)
        return self._result("tail expectation", name, expr, [], moments=1, conditions=[valid])

    def sample(self, size: int, *, seed: int = 0) -> Array:
        """Independent draws, the same for the same seed."""
        require_numeric(self, "draw from")
        generator = np.random.default_rng(whole_number(seed, "seed"))
        return self._sample(generator, whole_number(size, "size", limit=SIMULATED_PATHS))

    def net(self, *, deductible: Any = None, limit: Any = None, share: Any = None) -> "Law":
        """The law of share * min(max(X - deductible, 0), limit); see `Net`."""
        return Specification.KINDS["Net"](self, deductible=deductible, limit=limit, share=share)

    # The hooks. Each takes and gives SymPy expressions.

    @cached_property
    def _support(self) -> tuple[sp.Expr, sp.Expr]:
        """Bounds on X, which may be infinite."""
        raise NotImplementedError

    @cached_property
    def _measure(self) -> Measure:
        raise NotImplementedError

    @property
    def _is_atomic(self) -> bool:
        """Whether the law is finitely many point masses."""
        return False

    @cached_property
    def _decay(self) -> sp.Expr | None:
        """The supremum of the r with E exp(r X) finite: zero for a heavy tail, and None if it is not known."""
        return None if self._support[1] is sp.oo else sp.oo

    @cached_property
    def _tail_index(self) -> sp.Expr:
        """The moments of lower order than this are finite, and the others are not."""
        return sp.oo

    @property
    def _is_completely_monotone(self) -> bool:
        """Whether the law is known to be a mixture of exponentials, apart from mass at zero."""
        return False

    @property
    def _resonance(self) -> tuple[sp.Expr, sp.Expr]:
        """The `sharpness` and `clearance` that `InverseLaplace` needs for sums of these variables.

        A narrow law makes such a sum ripple. Its poles lie within a parabola whose width is mean over variance, and
        none is nearer to the real axis than mean over second moment. Kinks count as narrow.
        """
        if self._has_moment(1) is False:
            return sp.S.Zero, sp.oo
        mean, high = self._mean, self._support[1]
        if not self._is_nonnegative:
            mean = high = sp.sqrt(self._moment(2)) if self._has_moment(2) is not False else sp.S.One
        if high is not sp.oo:
            return 4 / mean, 1 / high
        if self._has_moment(2) is False:
            return 1 / mean, 1 / (4 * mean)
        return mean / (self._moment(2) - mean**2), mean / self._moment(2)

    def _transform(self, point: sp.Expr) -> sp.Expr:
        return self._measure.transform(point)

    def _survival(self, point: sp.Expr) -> sp.Expr:
        return self._measure.tail(point, 0)

    def _cdf(self, point: sp.Expr) -> sp.Expr:
        return 1 - self._survival(point)

    def _measure_up_to(self, top: sp.Expr) -> Measure:
        """A measure that is the law's own below `top`, and has the same mass from there on."""
        return self._measure

    def _stop_loss(self, point: sp.Expr) -> sp.Expr:
        return self._measure.tail(point, 1)

    def _moment(self, order: int) -> sp.Expr:
        """The formula for a moment of positive order, which need hold only where the moment is finite."""
        return self._measure.moment(order)

    def _cumulant(self, order: int) -> sp.Expr:
        moments, found = [self._neat_moment(k) for k in range(order + 1)], [sp.S.Zero]
        for n in range(1, order + 1):
            found.append(
                tidy(moments[n] - sum(math.comb(n - 1, k - 1) * found[k] * moments[n - k] for k in range(1, n)))
            )
        return found[order]

    def _quantile(self, level: sp.Expr) -> sp.Expr:
        low, high = self._support
        if self._is_atomic and (values := in_order(list(self._measure.atoms))):
            reached = zip(values, accumulate(self._measure.atoms[value] for value in values), strict=True)
            if level.is_Rational and self._measure.table:
                return next(value for value, mass in reached if mass >= level)
            return sp.Piecewise(*((value, level <= mass) for value, mass in list(reached)[:-1]), (values[-1], True))
        point = sp.Dummy("q", real=True)
        root = ImplicitRoot(1 - level - self._survival(point), point, low, high + 1)
        if self._is_nonnegative and self._lattice:
            root = self._lattice[0] * sp.floor(root / self._lattice[0] + sp.S.Half)
        if low is -sp.oo:
            return root
        at_once = sp.Le(self._survival(low), 1 - level, evaluate=False)
        verdict = decide(at_once)
        return sp.Piecewise((low, at_once if verdict is None else verdict), (root, True))

    def _sample(self, generator: np.random.Generator, size: int) -> Array:
        return self._tail_table.inverse(generator.random(size), beyond=self._range[1])

    def _scaled(self, factor: sp.Expr) -> "Law | None":
        """The law of factor * X if the class can say it better than the general wrapper."""
        return None

    # What follows from the hooks.

    @cached_property
    def _mean(self) -> sp.Expr:
        return self._neat_moment(1)

    @cached_property
    def _rational(self) -> RationalFunction | None:
        """The transform as a rational function of `s`, if it is one."""
        return RationalFunction.of(self._transform(s), s)

    @cached_property
    def _lattice(self) -> tuple[sp.Expr, sp.Expr] | None:
        """The span h and the generating function E z**(X/h), if X lies on multiples of a span."""
        if self._is_atomic:
            span = common_span([value for value in self._measure.atoms if value != 0])
            return None if span is None else (span, self._measure.over_atoms(lambda value: z ** (value / span)))
        formal, shifts = delay_form(self._transform(s), s)
        span = None if s in free(formal) else common_span(list(shifts))
        return None if span is None else (span, formal.xreplace({w: z ** (d / span) for d, w in shifts.items()}))

    @property
    def _is_nonnegative(self) -> bool:
        """False only where negative values are known to occur."""
        return decide(self._support[0] >= 0) is not False

    def _level(self, probability: Any) -> tuple[sp.Expr, Condition]:
        level = self._real("probability", probability)
        valid = probability_condition(level)
        if decide(valid.relation) is False:
            raise ModelError(f"{valid.reason}, but is {probability}")
        return level, valid

    def _has_moment(self, order: int) -> bool | None:
        return self._tail_index is sp.oo or order == 0 or decide(self._tail_index > order)

    def _moment_conditions(self, order: int) -> list[Condition]:
        if self._has_moment(order) is not None:
            return []
        return [Condition(self._tail_index > order, f"the moment of order {order} must be finite")]

    def _neat_moment(self, order: int) -> sp.Expr:
        expr = self._moment(order) if order else sp.S.One
        return tidy(expr) if free(expr) else expr

    def _infinite_moment(self, order: int) -> sp.Expr:
        low, high = self._support
        if order % 2 and low is -sp.oo and high is sp.oo:
            raise ModelError(f"{self._brief()} has no moment of order {order}: a tail is too heavy")
        return -sp.oo if order % 2 and low is -sp.oo else sp.oo

    @cached_property
    def _range(self) -> tuple[float, float]:
        """An interval outside which the law has a mass below 1e-10."""
        survival = Formula(self._survival(x), [x])
        low, high = (float(end) if end in (sp.oo, -sp.oo) else approximate(end) for end in self._support)
        reach = next((r for r in 2.0 ** np.arange(-60, 1000, 4) if _covers(survival, low, high, r)), 1e300)
        return low if low > -math.inf else min(high, 0) - reach, high if high < math.inf else max(low, 0) + reach

    @cached_property
    def _tail_table(self) -> TailTable:
        evaluator = Evaluator(self._survival(x))
        return TailTable(lambda points: tabulate(evaluator, x, points, 1e-9).mid, *self._range)

    def _brief(self) -> str:
        text = repr(self)
        return ModelText(text) if len(text) <= 120 else f"{type(self).__name__}(...)"

    def _result(
        self, what: str, name: Label, expr: sp.Expr, arguments: list[sp.Symbol], moments: int = 0, **more: Any
    ) -> Formula:
        step = Step("The {what} of {law} is", Equation(name, expr), what=what, law=self._brief())
        conditions = [*self._moment_conditions(moments), *more.pop("conditions", ())]
        return Formula(expr, arguments, name=name, derivation=[step], conditions=conditions, **more)

    def __add__(self, other: Any) -> "Law":
        return OPERATORS["add"](self, other)

    def __radd__(self, other: Any) -> "Law":
        return self if isinstance(other, int) and other == 0 else OPERATORS["add"](other, self)

    def __mul__(self, factor: Any) -> "Law":
        return OPERATORS["scale"](self, factor)

    __rmul__ = __mul__

    def __neg__(self) -> "Law":
        return self * -1

    def __sub__(self, other: Any) -> "Law":
        return self + -(other if isinstance(other, Law) else self._real("a term", other))

    def __rsub__(self, other: Any) -> "Law":
        return -self + other

    def __truediv__(self, divisor: Any) -> "Law":
        return self * (1 / self._real("a divisor", divisor))


OPERATORS: dict[str, Any] = {}
"""Addition and scaling, filled in by `_arithmetic`, whose classes are laws themselves."""


def require_numeric(item: Specification, action: str) -> None:
    if symbols := by_name(item._symbols()):
        names = ", ".join(map(str, symbols))
        raise ModelError(f"cannot {action} {type(item).__name__} with no value for {names}; give one with subs")


def common_span(values: list[sp.Expr]) -> sp.Expr | None:
    """The largest h of which all the values are whole multiples; None if their ratios are not rational."""
    if not values:
        return None
    unit = sp.S.One if values[0].is_Rational else values[0]
    ratios = values if unit == 1 else [tidy(value / unit) for value in values]
    if not all(ratio.is_Rational for ratio in ratios):
        return None
    return unit * sp.Rational(reduce(math.gcd, (r.p for r in ratios), 0), reduce(math.lcm, (r.q for r in ratios)))


def _folded(expr: sp.Expr) -> sp.Expr:
    """One case distinction at the top, where there are only a few."""
    nested = any(part.atoms(sp.Piecewise) for part in expr.atoms(Binding, sp.Sum))
    return expr if nested or len(expr.atoms(sp.Piecewise)) > 4 else sp.piecewise_fold(expr)


def _covers(survival: Formula, low: float, high: float, reach: float) -> bool:
    def at(point: float) -> float:
        return float(tabulate(survival._evaluators()[0], x, np.array([point]), 1e-12).mid[0])

    right = math.isfinite(high) or at(max(low, 0) + reach) < 1e-10
    return right and (math.isfinite(low) or at(min(high, 0) - reach) > 1 - 1e-10)
