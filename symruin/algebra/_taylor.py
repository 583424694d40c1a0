"""Taylor coefficients of an expression whose variables are power series with SymPy coefficients."""

from collections.abc import Callable, Mapping, Sequence
from functools import reduce

import sympy as sp

from symruin._errors import ModelError
from symruin.algebra._rational import tidy

Series = list[sp.Expr]


def taylor(expr: sp.Expr, given: Mapping[sp.Symbol, Sequence[sp.Expr]], neat: Callable[..., sp.Expr] = tidy) -> Series:
    """The first coefficients of `expr`, as many as each of the `given` series has. `neat` normalizes each one.

    Raises `ZeroDivisionError` where the expression is not analytic at the constant terms.
    """
    return _Expansion(given, neat)(expr)


def exponential_series(derivatives: Sequence[sp.Expr]) -> Series:
    """The series with these derivatives at zero, as a generating function has its moments or cumulants."""
    return [value / sp.factorial(k) for k, value in enumerate(derivatives)]


class _Expansion:
    def __init__(self, given: Mapping[sp.Symbol, Sequence[sp.Expr]], neat: Callable[..., sp.Expr]) -> None:
        self._known: dict[sp.Expr, Series] = {symbol: list(series) for symbol, series in given.items()}
        self._variables, self._neat = set(given), neat
        self._length = len(next(iter(given.values())))

    def __call__(self, expr: sp.Expr) -> Series:
        if expr not in self._known:
            self._known[expr] = self._expand(expr)
        return self._known[expr]

    def _varies(self, expr: sp.Basic) -> bool:
        return not self._variables.isdisjoint(expr.free_symbols)

    def _constant(self, value: sp.Expr) -> Series:
        return [value] + [sp.S.Zero] * (self._length - 1)

    def _expand(self, expr: sp.Expr) -> Series:
        if not self._varies(expr):
            return self._constant(expr)
        if expr.is_Add:
            return [self._neat(sp.Add(*column)) for column in zip(*map(self, expr.args), strict=True)]
        if expr.is_Mul:
            return reduce(self._times, map(self, expr.args))
        if expr.is_Pow and self._varies(expr.exp):
            return self._exp(self(expr.exp * sp.log(expr.base)))
        if expr.is_Pow:
            return self._power(self(expr.base), expr.exp)
        if isinstance(expr, sp.exp):
            return self._exp(self(expr.args[0]))
        if isinstance(expr, sp.log):
            return self._log(self(expr.args[0]))
        return self._function(expr)

    def _times(self, first: Series, second: Series) -> Series:
        used = [k for k, value in enumerate(first) if value != 0]
        return [self._neat(sp.Add(*(first[k] * second[n - k] for k in used if k <= n))) for n in range(self._length)]

    def _recur(self, start: sp.Expr, series: Series, weight: Callable[[int, int], sp.Expr]) -> Series:
        found, used = [sp.S.One], [k for k, value in enumerate(series) if k and value != 0]
        for n in range(1, self._length):
            found.append(self._neat(sp.Add(*(weight(k, n) * series[k] * found[n - k] for k in used if k <= n))))
        return [start * value for value in found]

    def _exp(self, series: Series) -> Series:
        return self._recur(sp.exp(series[0]), series, sp.Rational)

    def _power(self, series: Series, exponent: sp.Expr) -> Series:
        head = series[0]
        if head != 0:
            return self._recur(head**exponent, series, lambda k, n: ((exponent + 1) * k - n) / (n * head))
        if not (exponent.is_Integer and exponent > 0):
            raise ZeroDivisionError("a series without a constant term has no such power")
        return reduce(self._times, [series] * min(int(exponent), self._length))

    def _log(self, series: Series) -> Series:
        if series[0] == 0:
            raise ZeroDivisionError("a series without a constant term has no logarithm")
        found = [sp.log(series[0])]
        for n in range(1, self._length):
            known = sp.Add(*(k * found[k] * series[n - k] for k in range(1, n))) / n
            found.append(self._neat((series[n] - known) / series[0]))
        return found

    def _function(self, expr: sp.Expr) -> Series:
        """Any function of one varying argument, from its derivatives."""
        varying = [arg for arg in expr.args if self._varies(arg)]
        if len(varying) != 1 or not isinstance(expr, sp.Function):
            raise ModelError(f"symruin cannot expand {expr} as a power series")
        point, (head, *rest) = sp.Dummy(), self(varying[0])
        derivative = expr.func(*(point if arg == varying[0] else arg for arg in expr.args))
        total, power = self._constant(sp.S.Zero), self._constant(sp.S.One)
        for k in range(self._length):
            value = derivative.subs(point, head) / sp.factorial(k)
            if value.xreplace(dict.fromkeys(value.atoms(sp.Integral), point)).has(sp.nan, sp.zoo, sp.oo):
                raise ZeroDivisionError("the function is singular there")
            total = [self._neat(a + value * b) for a, b in zip(total, power, strict=True)]
            derivative, power = derivative.diff(point), self._times([sp.S.Zero, *rest], power)
        return total
