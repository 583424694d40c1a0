"""A utility function: its risk aversion, the interval on which it is increasing and concave, and its inverse."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np
import sympy as sp
from flint import acb, arb, fmpq

from symruin._errors import ModelError
from symruin._limits import SECONDS_PER_VALUE
from symruin.algebra._rational import RationalFunction, tidy, to_rational
from symruin.formula._evaluation import approximate, decide, sign_of
from symruin.formula._functions import DefiniteIntegral
from symruin.formula._integrals import kinks
from symruin.formula._numbers import number_text
from symruin.formula._scope import Ledger, Scope
from symruin.formula._symbols import free, x
from symruin.formula.nodes._roots import ImplicitRoot
from symruin.numerics._balls import inexact, midpoint, real_part

_SCAN_BITS = 160
_INTEGRATED_OPERATIONS = 40
_OFFSETS = np.union1d(np.geomspace(2.0**-20, 2.0**60, 161), np.linspace(0, 4, 201)[1:])


def at(expr: sp.Expr, point: Any) -> sp.Expr:
    """A function of x at a point."""
    return expr.xreplace({x: sp.sympify(point, strict=True)})


class Utility:
    """A utility given as a function of x, or by its risk aversion -u''/u'.

    `wealths` are amounts that its owner may have, the most typical first. They tell on which side of a singularity
    the function is meant. It is defined between `low` and `high`, which stay infinite while symbols leave them open.
    """

    def __init__(
        self,
        owner: str,
        wealths: Sequence[sp.Expr],
        function: sp.Expr | None = None,
        aversion: sp.Expr | None = None,
        domain: tuple[sp.Expr, sp.Expr] = (-sp.oo, sp.oo),
    ) -> None:
        self._owner, self._function = owner, None if function is None else _by_cases(function)
        if aversion is None:
            self._name, slope = f"the utility {function}", sp.diff(self._function, x)
            if slope == 0:
                raise ModelError(f"{owner}: {self._name} does not depend on x; write it in sr.x, such as log(sr.x)")
            self._slope, self.aversion = slope, _neat(-slope.diff(x) / slope)
        else:
            self._name, self._slope = f"the utility with risk aversion {aversion}", sp.S.One
            self.aversion = _neat(_by_cases(aversion))
        self.by_cases = self._slope.has(sp.Piecewise)  # it may have kinks, which the risk aversion does not show
        self.neutral = self.aversion == 0 and not self.by_cases
        self.tolerance = sp.oo if self.aversion == 0 else _neat(1 / self.aversion)
        self.line = None if self.neutral or self.by_cases else _line(self.tolerance)
        self.low, self.high = domain
        self.anchor = self._anchor(wealths)
        if self.line is not None and (side := sign_of(self.line[1])):
            self._narrow(tidy(-self.line[0] / self.line[1]), -side)
        elif not (self.neutral or self.line or free(sp.Tuple(self._slope, self.aversion, *wealths, *domain)) - {x}):
            self._explore(wealths)

    @cached_property
    def log_marginal(self) -> sp.Expr:
        """log u'(x), up to a constant."""
        if self.line is not None:
            return -x / self.line[0] if self.line[1] == 0 else -sp.log(self.tolerance) / self.line[1]
        return -_antiderivative(self.aversion, self.anchor) if self._function is None else sp.log(self._slope)

    @cached_property
    def marginal(self) -> sp.Expr:
        return sp.exp(self.log_marginal) if self._function is None else self._slope

    @cached_property
    def function(self) -> sp.Expr:
        if self._function is not None:
            return self._function
        return self.standard if self.neutral or self.line else _antiderivative(self.marginal, self.anchor)

    @cached_property
    def standard(self) -> sp.Expr:
        """A function with the same preferences, which `inverse` undoes."""
        if self.line is None:
            return x if self.neutral else self.function
        start, slope = self.line
        if slope == 0:
            return -sp.exp(-x / start)
        return sp.log(self.tolerance) if slope == 1 else self.tolerance ** tidy(1 - 1 / slope) / (slope - 1)

    def inverse(self, level: sp.Expr, above: sp.Expr) -> sp.Expr:
        """The wealth at which `standard` equals `level`. It must be less than `above`."""
        if self.neutral:
            return level
        if self.line is None:
            gap = sp.Dummy("d", positive=True)
            room = sp.oo if self.low is -sp.oo else above - self.low
            return above - ImplicitRoot(level - at(self.function, above - gap), gap, 0, room)
        start, slope = self.line
        if slope == 0:
            return -start * sp.log(-level)
        return ((sp.exp(level) if slope == 1 else ((slope - 1) * level) ** tidy(slope / (slope - 1))) - start) / slope

    def require_inside(self, wealth: sp.Expr, what: str, closed: bool = True) -> list[sp.Basic]:
        """Refuse a wealth outside the domain, and give the relations that symbols leave open.

        With `closed`, an end belongs to the domain if the utility is finite there.
        """
        relations = []
        for end, side in ((self.low, 1), (self.high, -1)):
            if end is not -side * sp.oo:
                reached = closed and self.is_finite_at(end)
                gap = side * wealth if wealth in (sp.oo, -sp.oo) else side * (wealth - end)
                relations.append(gap >= 0 if reached else gap > 0)
        if self.line and not relations and wealth not in (sp.oo, -sp.oo):
            relations.append(at(self.tolerance, wealth) > 0)
        if any(decide(relation) is False for relation in relations):
            size = "is unbounded" if wealth in (sp.oo, -sp.oo) else f"is {_brief(wealth)}"
            raise ModelError(
                f"{self._owner}: {what} {size}, outside the domain ({_brief(self.low)}, {_brief(self.high)}) on which"
                f" {self._name} is increasing and concave; change the wealth or the utility, or limit the risk"
            )
        return [relation for relation in (*relations, self._rising(self.anchor)) if decide(relation) is None]

    def is_finite_at(self, end: sp.Expr) -> bool:
        return not at(self.standard, end).has(sp.zoo, sp.nan, sp.oo, -sp.oo)

    def require_smooth(self) -> None:
        """Refuse a jump in the marginal utility, since Borch's condition is then no equation."""
        for point in kinks(self._slope, x):
            if free(sp.Tuple(point, self._slope)) <= {x} and decide((self.low < point) & (point < self.high)):
                step = (1 + abs(point)) / sp.Integer(10) ** 60
                for expr in (self.function, self._slope):
                    left, right = at(expr, point - step), at(expr, point + step)
                    if decide(abs(left - right) > (1 + abs(left)) / sp.Integer(10) ** 30):
                        raise ModelError(
                            f"{self._owner}: {self._name} has a kink at x = {_brief(point)}; a market needs a"
                            " utility with a continuous derivative"
                        )

    def _rising(self, point: sp.Expr) -> sp.Basic:
        slope = sp.powsimp(at(self._slope, point), combine="exp")
        powers = [factor for factor in sp.Mul.make_args(slope) if factor.is_Pow and factor.base == point]
        positive = self.low == 0 and powers  # the domain already makes the base positive
        return sp.Gt(slope / sp.Mul(*powers) if positive else slope, 0)

    def _anchor(self, wealths: Sequence[sp.Expr]) -> sp.Expr:
        faults = []
        for wealth in wealths:
            if (fault := self._fault(wealth)) is None:
                return wealth
            faults.append(f"{self._owner}: {self._name} {fault}")
        raise ModelError(faults[0])

    def _fault(self, point: sp.Expr) -> str | None:
        values = [at(expr, point) for expr in (self._function or x, self._slope, self.aversion)]
        place = f"at the wealth {_brief(point)}"
        if decide(self.low < point) is False or decide(point < self.high) is False:
            return f"is used {place}, outside its domain ({_brief(self.low)}, {_brief(self.high)})"
        if any(value.has(sp.zoo, sp.nan, sp.oo, -sp.oo) or value.is_extended_real is False for value in values):
            return f"is not defined {place}, which lies outside its domain; change the wealth or the utility"
        if sign_of(values[1]) in (-1, 0):
            return f"is not increasing {place}, which lies outside its domain; change the wealth or the utility"
        return f"is not concave {place}; give a utility with u'' <= 0" if sign_of(values[2]) == -1 else None

    def _narrow(self, end: sp.Expr, side: int) -> None:
        if side < 0 and (self.low is -sp.oo or decide(end > self.low)):
            self.low = end
        if side > 0 and (self.high is sp.oo or decide(end < self.high)):
            self.high = end

    def _explore(self, wealths: Sequence[sp.Expr]) -> None:
        """Walk outwards until the utility is undefined or stops rising. It must be concave all the way."""
        for point in _singular_points(sp.Tuple(self._function or x, self.aversion), self._function is None):
            self._narrow(point, sign_of(point - self.anchor) or 0)
        reach = max(abs(approximate(size)) for wealth in wealths for size in (wealth, wealth - self.anchor)) or 1.0
        with Scope(Ledger(SECONDS_PER_VALUE), 0, {}).refined(_SCAN_BITS) as scope:
            functions = [scope.function(expr, x) for expr in (self._function or x, self._slope, self.aversion)]
            origin = midpoint(scope(self.anchor))
            for side, end in ((-1, self.low), (1, self.high)):
                offsets = [fmpq(*float(offset * reach).as_integer_ratio()) for offset in _OFFSETS]
                if end not in (sp.oo, -sp.oo):
                    room = abs(midpoint(scope(end)) - origin)
                    offsets = sorted({*(o for o in offsets if o < room), *(room - room / 2**k for k in range(1, 40))})
                self._walk(functions, origin, side, offsets)

    def _walk(self, functions: list[Any], origin: fmpq, side: int, offsets: list[fmpq]) -> None:
        def probe(point: fmpq) -> list[arb] | None:
            try:
                values = [inexact(function(point)) for function in functions]
            except ZeroDivisionError:
                return None
            undefined = any(isinstance(value, acb) and not value.imag.contains(0) for value in values)
            return None if undefined or real_part(values[1]) <= 0 else [real_part(value) for value in values]

        last, slope = origin, arb("nan")
        for point in (origin + side * offset for offset in offsets):
            if (values := probe(point)) is None:
                for _ in range(_SCAN_BITS // 2):
                    middle = (last + point) / 2
                    last, point = (middle, point) if probe(middle) else (last, middle)
                self._narrow(to_rational(last), side)
                return
            if values[2] < 0 or side * (values[1] - slope) > 0:
                raise ModelError(
                    f"{self._owner}: {self._name} is not concave near x = {float(point):.6g}; give a utility with"
                    " u'' <= 0, or confine it with domain=(low, high)"
                )
            last, slope = point, values[1]


def _brief(number: sp.Expr) -> str:
    text = number_text(number)
    return text if len(text) <= 20 or free(number) else f"{approximate(number):.10g}"


def _by_cases(expr: sp.Expr) -> sp.Expr:
    cornered = expr.has(sp.Min, sp.Max, sp.Abs, sp.Heaviside, sp.Piecewise)
    return sp.piecewise_fold(expr.rewrite(sp.Piecewise)) if cornered else expr


def _neat(expr: sp.Expr) -> sp.Expr:
    if not expr.has(sp.Piecewise):
        return tidy(sp.powsimp(tidy(expr), combine="exp"))
    folded = sp.piecewise_fold(expr)
    return sp.Piecewise(*((_neat(value), when) for value, when in folded.args)) if folded.is_Piecewise else folded


def _line(tolerance: sp.Expr) -> tuple[sp.Expr, sp.Expr] | None:
    """(a, b) where the risk tolerance is a + b x; b is called the cautiousness."""
    if tolerance.has(sp.Piecewise):
        return None
    slope = tidy(tolerance.diff(x))
    start = tidy(tolerance - slope * x)
    return None if x in free(sp.Tuple(start, slope)) else (start, slope)


def _singular_points(exprs: sp.Basic, poles: bool) -> list[sp.Expr]:
    """The real zeros of the linear and quadratic factors under a logarithm, a root or a fraction bar of the utility.

    With `poles`, those of the risk aversion count too.
    """
    points: list[sp.Expr] = []
    for expr in exprs if poles else exprs[:1]:
        bases = [part.args[0] for part in expr.atoms(sp.log)]
        bases += [part.base for part in expr.atoms(sp.Pow) if not (part.exp.is_Integer and part.exp > 0)]
        for base in [] if expr.has(sp.Piecewise) else bases:
            if x in free(base) and RationalFunction.of(base, x) is not None:
                factors = [factor.as_base_exp()[0] for factor in sp.Mul.make_args(tidy(base))]
                small = [f for f in factors if f.is_polynomial(x) and sp.degree(f, x) in (1, 2)]
                points += [root for factor in small for root in sp.roots(factor, x) if root.is_real]
    return points


def _antiderivative(expr: sp.Expr, anchor: sp.Expr) -> sp.Expr:
    """A real antiderivative around `anchor`: elementary where a quick method finds one, and otherwise an integral."""
    simple = sp.count_ops(expr) <= _INTEGRATED_OPERATIONS and not expr.has(sp.Integral)
    tame = all(RationalFunction.of(part.args[0], x) is not None for part in expr.atoms(sp.exp))
    if simple and tame and not any(part.exp.is_Rational and part.exp.q > 2 for part in expr.atoms(sp.Pow)):
        found = sp.integrate(expr, x, meijerg=False, heurisch=False, manual=False, conds="none")
        if not found.has(sp.Integral, sp.RootSum, sp.I):
            logs = [part for part in found.atoms(sp.log) if sign_of(at(part.args[0], anchor)) == -1]
            return found.xreplace({part: sp.log(-part.args[0]) for part in logs})
    variable = sp.Dummy("y", real=True)
    return DefiniteIntegral(at(expr, variable), (variable, anchor, x))
