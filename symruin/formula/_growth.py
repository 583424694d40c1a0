"""Proved bounds on a real expression along a whole half-line, and on its integral there.

Ball arithmetic cannot tell x**3 / exp(x) from infinity over infinity. So each part is enclosed as a ball times
exp(E), where the exponent E stays an expression, and exponents are subtracted before they are bounded.
"""

from collections.abc import Iterable
from functools import reduce
from typing import NamedTuple

import sympy as sp
from flint import acb, arb

from symruin._errors import ModelError
from symruin.formula._asymptotes import elementary_form
from symruin.formula._operations import operation
from symruin.formula._scope import SIGNS, Scope, joint_verdict
from symruin.formula._symbols import free
from symruin.numerics._balls import Ball, inexact

_DEPTH = 80
_ARGUMENT = sp.Dummy("a", real=True)
_SWITCHES = (sp.Max, sp.Min, sp.Heaviside, sp.sign)
_STEPS = (sp.floor, sp.ceiling, sp.frac)


class _Form(NamedTuple):
    """At each point of the half-line, the value lies in `factor` times exp(`exponent`)."""

    factor: arb
    exponent: sp.Expr = sp.S.Zero

    def times(self, other: "_Form") -> "_Form":
        return _Form(self.factor * other.factor, self.exponent + other.exponent)


_Split = tuple[sp.Expr, _Form]
"""An exact constant and the rest. Constants that cancel, as in 1 - exp(-1/x), then leave the size of the rest."""


class _UnboundedError(Exception):
    """No rule applies, at least from this start."""


def tail_integral(scope: Scope, expr: sp.Expr, variable: sp.Symbol, start: arb) -> arb:
    """The integral from an exact `start` of 16 or more to infinity; not finite if it cannot be bounded."""
    try:
        return _HalfLine(scope, variable, start).integral(expr)
    except (_UnboundedError, ModelError):
        return arb("nan")


class _HalfLine:
    def __init__(self, scope: Scope, variable: sp.Symbol, start: arb) -> None:
        self._scope, self._variable, self._start = scope, variable, start
        self._known: dict[sp.Expr, _Split] = {}
        self._depth = 0

    def integral(self, expr: sp.Expr) -> arb:
        """Compare with x**-p and with 1 / (x log(x)**p), for the expression's own p and for some others."""
        form, first = self._form(expr), sp.log(self._variable)
        found = []
        for level, before in ((first, sp.S.Zero), (sp.log(first), -first)):
            for power in (-form.exponent.coeff(level), sp.Integer(4), sp.Rational(3, 2), sp.Rational(33, 32)):
                if self._is_constant(power) and (excess := _real(self._scope(power - 1))) > 0:
                    whole = (-excess * self._at_start(level)).exp() / excess
                    try:
                        found.append(form.factor * self._size(form.exponent - before + power * level) * whole)
                    except _UnboundedError:
                        continue
        return min(found, key=arb.rad, default=arb("nan"))

    # The range of values.

    def _ends(self, expr: sp.Expr) -> tuple[arb, arb]:
        """Exact bounds below and above, which may be infinite."""
        if self._height(expr) >= 0:
            return self._at_start(expr).lower(), arb.pos_inf()
        for first, second in (expr.args, expr.args[::-1]) if expr.is_Add and len(expr.args) == 2 else ():
            heights = self._height(first), self._height(-second)
            # The difference of two iterated logarithms is monotone from where both are positive.
            if min(heights) >= 0 and self._at_start(first) > 0 and self._at_start(second) < 0:
                edge = self._at_start(expr)
                return (arb.neg_inf(), edge.upper()) if heights[0] > heights[1] else (edge.lower(), arb.pos_inf())
        factor, exponent = self._form(expr)
        sizes = self._exponential(exponent)
        return _product(factor.lower(), sizes, "lower"), _product(factor.upper(), sizes, "upper")

    def _exponential(self, exponent: sp.Expr) -> tuple[arb, arb]:
        if exponent == 0:
            return arb(1), arb(1)
        low, high = self._ends(exponent)
        top = high.exp()
        bottom = min(low, arb(1 << 60)).exp().lower() if low.is_finite() else arb(0)
        return max(bottom, arb(0)), top.upper() if top.is_finite() else arb.pos_inf()

    def _size(self, exponent: sp.Expr) -> arb:
        """A ball that holds exp(exponent)."""
        low, high = self._exponential(exponent)
        return _real(low.union(high))

    def _height(self, expr: sp.Expr) -> int:
        """How many logarithms of the variable make up `expr`; -1 for any other expression."""
        height = 0
        while isinstance(expr, sp.log):
            expr, height = expr.args[0], height + 1
        return height if expr == self._variable else -1

    def _at_start(self, expr: sp.Expr) -> arb:
        return _real(self._scope.bind({self._variable: self._start})(expr))

    def _is_constant(self, expr: sp.Basic) -> bool:
        return self._variable not in free(expr)

    def _vanishes(self, form: _Form) -> bool:
        """This only chooses between rules that all hold."""
        low, high = self._ends(form.exponent)
        return form.factor.is_zero() or high.is_finite() and not low.is_finite()

    # The forms of sums, products and functions.

    def _form(self, expr: sp.Expr) -> _Form:
        constant, rest = self._split(expr)
        return self._sum([self._constant(constant), rest])

    def _constant(self, constant: sp.Expr) -> _Form:
        return _Form(_real(self._scope(constant)))

    def _sum(self, forms: Iterable[_Form]) -> _Form:
        terms = [form for form in forms if not form.factor.is_zero()] or [_Form(arb(0))]
        leading = terms[0].exponent
        for term in terms[1:]:
            if not self._exponential(term.exponent - leading)[1].is_finite():
                leading = term.exponent
        return _Form(sum((term.factor * self._size(term.exponent - leading) for term in terms), arb(0)), leading)

    def _split(self, expr: sp.Expr) -> _Split:
        if self._is_constant(expr):
            return expr, _Form(arb(0))
        if expr not in self._known:
            if self._depth > _DEPTH:
                raise _UnboundedError
            self._scope.ledger.tick()
            self._depth += 1
            try:
                self._known[expr] = self._work_out(expr)
            finally:
                self._depth -= 1
        return self._known[expr]

    def _work_out(self, expr: sp.Expr) -> _Split:
        if self._height(expr) >= 0:
            if not self._at_start(expr) > 0:
                raise _UnboundedError
            return sp.S.Zero, _Form(arb(1), sp.log(expr))
        if expr.is_Add:
            constants, rests = zip(*map(self._split, expr.args), strict=True)
            constant, rest = sp.Add(*constants), self._sum(rests)
            cancels = self._sum([self._constant(constant), rest]).factor.contains(0)
            return self._split(other) if cancels and (other := _one_fraction(expr)) != expr else (constant, rest)
        if expr.is_Mul:
            return reduce(self._times, map(self._split, expr.args))
        if expr.is_Pow and not self._is_constant(expr.exp):
            return self._split(sp.exp(expr.exp * sp.log(expr.base), evaluate=False))
        if isinstance(expr, _SWITCHES):
            return self._split(expr.rewrite(sp.Piecewise))
        return self._cases(expr) if isinstance(expr, sp.Piecewise) else self._function(expr)

    def _times(self, first: _Split, second: _Split) -> _Split:
        (a, left), (b, right) = first, second
        if not (self._vanishes(left) and self._vanishes(right)):
            return sp.S.Zero, self._sum([self._constant(a), left]).times(self._sum([self._constant(b), right]))
        return a * b, self._sum([self._constant(a).times(right), self._constant(b).times(left), left.times(right)])

    def _cases(self, expr: sp.Piecewise) -> _Split:
        possible = []
        for value, condition in expr.args:
            if (verdict := self._holds(condition)) is not False:
                possible.append(value)
            if verdict:
                break
        else:
            raise _UnboundedError
        if len(possible) == 1:
            return self._split(possible[0])
        return sp.S.Zero, self._sum(_Form(f.factor.union(0), f.exponent) for f in map(self._form, possible))

    def _holds(self, condition: sp.Basic) -> bool | None:
        if self._is_constant(condition):
            return self._scope.holds(condition)
        if isinstance(condition, sp.And | sp.Or):
            return joint_verdict(condition, self._holds)
        if not condition.is_Relational:
            return None
        gap = self._form(condition.lhs - condition.rhs).factor
        return None if gap.contains(0) else (1 if gap > 0 else -1) in SIGNS[condition.rel_op]

    def _function(self, expr: sp.Expr) -> _Split:
        varying = [argument for argument in expr.args if not self._is_constant(argument)]
        if len(varying) != 1 or operation(expr) is None:
            raise _UnboundedError
        (argument,), (limit, rest) = varying, self._split(varying[0])
        if isinstance(expr, sp.Abs):
            factor, exponent = self._form(argument)
            return sp.S.Zero, _Form(abs(factor), exponent)
        general = expr.func(*(_ARGUMENT if part == argument else part for part in expr.args))
        singular = limit == 0 and isinstance(expr, sp.Pow | sp.log)
        smooth = not singular and not isinstance(expr, _STEPS)
        if smooth and self._vanishes(rest) and (near := self._taylor(general, limit, rest)):
            return near
        if isinstance(expr, sp.exp):
            return sp.S.Zero, _Form(arb(1), sp.expand(argument))
        factor, exponent = self._form(argument)
        if expr.is_Pow:
            power = self._over(general, factor)
            return sp.S.Zero, _Form(_real(power), sp.expand_mul(expr.exp * exponent, deep=False))
        if isinstance(expr, sp.log):
            return sp.S.Zero, self._sum([_Form(_real(factor.log())), self._form(exponent)])
        low, high = self._ends(argument)
        value = self._over(general, low.union(high))
        # A bounded argument needs no rule, but where it falls to zero, a rule may tell how fast the function does.
        wanted = (value is None or limit == 0 and self._vanishes(rest)) and argument == expr.args[-1]
        if not (wanted and (found := elementary_form(self._scope, expr, low, high, factor > 0))):
            return sp.S.Zero, _Form(_real(value))
        plain, factor, scaled = found
        constant, rest = self._split(plain)
        return constant, self._sum([rest, _Form(_real(factor)).times(self._form(scaled))])

    def _taylor(self, function: sp.Expr, limit: sp.Expr, rest: _Form) -> _Split | None:
        """A function of `_ARGUMENT` at `limit` plus `rest`, by Lagrange's remainder at the first order that counts."""
        between = self._constant(limit).factor + (rest.factor * self._size(rest.exponent)).union(0)
        derivative, power = function, _Form(arb(1))
        for order in range(1, 5):
            derivative, power = derivative.diff(_ARGUMENT) / order, power.times(rest)
            if (slope := self._over(derivative, between)) is None:
                return None
            if derivative.xreplace({_ARGUMENT: limit}) != 0:
                break
        return function.xreplace({_ARGUMENT: limit}), _Form(slope).times(power)

    def _over(self, expr: sp.Expr, ball: arb) -> arb | None:
        """The values of a function of `_ARGUMENT` on a ball, if they are finite and real."""
        try:
            return _real(self._scope.function(expr, _ARGUMENT)(ball)) if ball.is_finite() else None
        except (_UnboundedError, ModelError, ZeroDivisionError):
            return None


def _one_fraction(expr: sp.Expr) -> sp.Expr:
    top, bottom = expr.rewrite([sp.sinh, sp.cosh, sp.tanh, sp.coth], sp.exp).as_numer_denom()
    return sp.expand(top) / bottom


def _real(value: Ball | None) -> arb:
    ball = inexact(value)
    if ball is None or not ball.is_finite() or isinstance(ball, acb) and not ball.imag.is_zero():
        raise _UnboundedError
    return ball.real


def _product(factor: arb, sizes: tuple[arb, arb], side: str) -> arb:
    """One end of an exact `factor` times a range of nonnegative `sizes`."""
    size = sizes[(factor > 0) == (side == "upper")]
    if factor == 0 or size.is_finite():
        return arb(0) if factor == 0 else getattr(factor * size, side)()
    return arb.pos_inf() if factor > 0 else arb.neg_inf()
