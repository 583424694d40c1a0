"""A law from a user's density."""

from functools import cached_property
from typing import Any

import sympy as sp

from symruin._errors import ModelError, PrecisionError
from symruin.algebra._rational import tidy
from symruin.distributions._law import BARELY, Law
from symruin.distributions._measure import Measure
from symruin.distributions._validation import read_function, require_nonnegative
from symruin.formula._evaluation import Evaluator, decide, sign_of
from symruin.formula._integrals import kinks
from symruin.formula._symbols import free, x
from symruin.formula._transforms import Piece, in_order, tail_terms
from symruin.formula._value import ball_of

_SWITCHES = (sp.Abs, sp.Heaviside, sp.Max, sp.Min, sp.sign)


class FromDensity(Law):
    """The law with this density between `low` and `high`: an expression or text in `x`, which may be piecewise.

    >>> print(FromDensity("x * exp(-x)").laplace().expr)
    (s + 1)**(-2)
    """

    def __init__(self, density: Any, low: Any = 0, high: Any = sp.oo) -> None:
        function = read_function(density, x, "FromDensity: the density")
        low, high = self._real("low", low, infinite=True), self._real("high", high, infinite=True)
        if x not in free(function) and (strangers := free(function) - free(low) - free(high)):
            raise ModelError(
                f"FromDensity: the density must be a function of x, but is one of {min(map(str, strangers))}"
            )
        self._require(high > low, f"high must exceed low = {low}", high)
        self._set(_measure=Measure({}, _smooth_pieces(function, low, high)))
        self._record(function, low, high)
        if not self._symbols():
            require_nonnegative(self._measure, "FromDensity")
        self._require_total()

    def _require_total(self) -> None:
        total = tidy(self._measure.moment(0)) if self._measure.pieces else sp.S.Zero
        if self._measure.pieces and self._has_moment(0) and decide(self._tail_index > 0) is False:
            total = sp.oo
        if total.is_Rational or total.has(sp.oo, sp.zoo, sp.nan) and not total.has(sp.Integral):
            self._require(sp.Eq(total, 1), "the integral of the density must be 1", total)
        elif not free(total):
            try:
                value = Evaluator(total, seconds=20).value({}, 30)
            except PrecisionError as error:
                if (value := error.best) is None:
                    raise ModelError("FromDensity: the density has no finite integral; check low= and high=") from None
            if not ball_of(value).contains(1):
                raise ModelError(f"FromDensity: the integral of the density must be 1, but is {value}")

    @property
    def _support(self) -> tuple[sp.Expr, sp.Expr]:
        return self._measure.pieces[0].low, self._measure.pieces[-1].high

    @cached_property
    def _decay(self) -> sp.Expr | None:
        return _tail_of(self._measure.pieces[-1])[0]

    @cached_property
    def _tail_index(self) -> sp.Expr:
        first, last = self._measure.pieces[0], self._measure.pieces[-1]
        return sp.Min(_tail_of(last)[1], _tail_of(Piece(first.function.xreplace({x: -x}), -first.high, -first.low))[1])

    def _scaled(self, factor: sp.Expr) -> Law | None:
        if self._is_nonnegative or sign_of(factor) != -1:
            return None
        function, low, high = self._arguments
        return FromDensity(function.xreplace({x: x / factor}) / -factor, factor * high, factor * low)


def _smooth_pieces(function: sp.Expr, low: sp.Expr, high: sp.Expr) -> tuple[Piece, ...]:
    inner = kinks(function, x) | ({sp.S.Zero} if (low, high) == (-sp.oo, sp.oo) else set())
    inner = {point for point in inner - {low, high} if decide((low < point) & (point < high)) is not False}
    ordered = in_order(list(inner))
    if ordered is None:
        raise ModelError(f"FromDensity: cannot order the points {sorted(map(str, inner))}; give their symbols values")
    pieces = []
    for start, end in zip([low, *ordered], [*ordered, high], strict=True):
        inside = end - 1 if start is -sp.oo else start + 1 if end is sp.oo else (start + end) / 2
        if (branch := _branch(function, inside)) != 0:
            pieces.append(Piece(branch, start, end))
    return tuple(pieces)


def _branch(function: sp.Expr, inside: sp.Expr) -> sp.Expr:
    """The formula that holds around the point `inside`."""
    if x not in free(function) or function == x:
        return function
    if isinstance(function, _SWITCHES):
        function = function.rewrite(sp.Piecewise)
    if not isinstance(function, sp.Piecewise):
        return function.func(*(_branch(arg, inside) for arg in function.args))
    for value, condition in function.args:
        relations = condition.atoms(sp.core.relational.Relational)
        verdict = decide(condition.xreplace({x: inside}))
        if verdict is None or any(x in free((r.lhs - r.rhs).diff(x)) for r in relations):
            raise ModelError(
                f"FromDensity: cannot tell where {condition} holds; write it as bounds on x, such as x < 2"
            )
        if verdict:
            return _branch(value, inside)
    return sp.S.Zero


def _tail_of(piece: Piece) -> tuple[sp.Expr | None, sp.Expr]:
    """The exponential rate of decay at the piece's upper end, and the order from which its moments diverge."""
    if piece.high is not sp.oo:
        return sp.oo, sp.oo
    terms = tail_terms(piece)
    if terms and (rate := sp.Min(*(term.rate for term in terms))) != 0:
        return rate, sp.oo if sign_of(rate) != -1 else sp.S.Zero
    far = sp.Dummy(positive=True)
    logarithm = sp.expand_log(sp.log(piece.function.xreplace({x: far})), force=True)
    rate = _limit(-logarithm / far, far)
    power = _limit(-logarithm / sp.log(far), far) if rate == 0 else None
    if power is not None and power.is_Integer:
        slower = _limit((-logarithm - power * sp.log(far)) / sp.log(sp.log(far)), far)
        power += BARELY if slower is not None and (slower - 1).is_extended_positive else 0
    return rate, sp.oo if power is None else power - 1


def _limit(expr: sp.Expr, far: sp.Symbol) -> sp.Expr | None:
    try:
        value = sp.limit(expr, far, sp.oo)
    except (NotImplementedError, ValueError, sp.PoleError):
        return None
    unclear = value.has(sp.nan, sp.zoo, sp.Limit, sp.AccumBounds, sp.I) or value.has(sp.oo) and value is not sp.oo
    return None if unclear else value
