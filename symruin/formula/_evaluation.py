"""Digits out: raise the working precision until a value has the digits asked for, or say why it cannot."""

import math
from collections.abc import Mapping, Sequence
from contextlib import suppress

import sympy as sp
from flint import acb, arb

import symruin.formula._integrals  # noqa: F401  (teaches the evaluator SymPy's Integral)
from symruin._errors import LimitError, ModelError, PrecisionError, SymruinError
from symruin._limits import SECONDS_PER_VALUE
from symruin.algebra._rational import to_fmpq
from symruin.formula._numbers import number_text
from symruin.formula._scope import GUARD_BITS, Ledger, Scope
from symruin.formula._symbols import free
from symruin.formula._value import Value, digits_known, value_of
from symruin.numerics._balls import Ball, accuracy, inexact, log2, working_precision
from symruin.numerics._decimal import rounded

_PROVED_BITS = 1 << 17
_ESTIMATED_BITS = 4000
_UNDERFLOW_BITS = -1080
_DECIDING_SECONDS = 5


class Evaluator:
    """Evaluates one expression at many points. What does not depend on the point is computed once."""

    def __init__(self, expr: sp.Expr, seconds: float = SECONDS_PER_VALUE, proof: bool | None = False) -> None:
        """`proof` is True to demand a proof, None to take one where it is cheap, and False to go for speed."""
        self.expr, self.ledger = expr, Ledger(seconds, proof)
        self.root = Scope(self.ledger, 0, {})

    def ball(self, point: Mapping[sp.Symbol, sp.Expr], goal: int) -> Ball:
        """One attempt, at the precision for `goal` bits."""
        with self.root.refined(goal) as scope:
            try:
                result = inexact(scope.bind({symbol: scope(value) for symbol, value in point.items()})(self.expr))
            except ZeroDivisionError:
                raise ModelError(f"the formula divides by zero{_at(point)}") from None
            if isinstance(result, acb) and result.imag.contains(0):
                return result.real + arb(0, result.imag.abs_upper())
            return result

    def value(self, point: Mapping[sp.Symbol, sp.Expr], digits: int, for_float: bool = False) -> Value:
        """The value to `digits` digits. For a float, a value that is sure to underflow is good enough."""
        self.ledger.restart()
        need = math.ceil(digits * math.log2(10)) + 1
        goal, best, failures, settled = need + (0 if for_float else 10), None, 0, for_float
        try:
            while True:
                self.ledger.tick(always=True)
                ball = self.ball(point, goal)
                if isinstance(ball, arb) and ball.is_exact() and abs(ball) == arb.pos_inf():
                    return self._wrap(ball, digits)
                if not ball.is_finite():
                    if (failures := failures + 1) > (8 if self.ledger.proved else 2):
                        raise PrecisionError("the formula is undefined there, or its method does not converge")
                    goal *= 2
                    continue
                gained = math.inf if best is None else log2(best.rad()) - log2(ball.rad())
                best = ball if gained >= 0 else best
                if accuracy(best) >= need or for_float and log2(best) < _UNDERFLOW_BITS:
                    if settled or isinstance(best, acb) or rounded(best, digits):
                        return self._wrap(best, digits)
                    settled = True  # the last digit is near a tie: one more try, so that it can be printed
                elif gained < 10 and not self.ledger.proved:
                    raise PrecisionError("its numerical method converges no further")
                missing = need - accuracy(best) if accuracy(best) > 0 else max(goal, min(log2(best), 8 * goal))
                goal += 32 * math.ceil((max(missing, 0) + 16) / 32)
                if goal > 4 * need + (_PROVED_BITS if self.ledger.proved else _ESTIMATED_BITS):
                    zero = "it cannot be told from zero" if ball.contains(0) else "too many digits cancel"
                    raise PrecisionError(f"{zero} at {goal // 2} bits")
        except (PrecisionError, LimitError) as error:
            if best is None and isinstance(error, LimitError):
                raise
            found = None if best is None else self._wrap(best, digits)
            if found is not None and accuracy(best) >= need:
                return found
            reached = "" if found is None else f"; the best value is {found}, with {digits_known(found)} digits"
            raise PrecisionError(f"could not reach {digits} digits{_at(point)}: {error}{reached}", found) from None

    def _wrap(self, ball: Ball, digits: int) -> Value:
        with working_precision(GUARD_BITS):
            return value_of(ball, self.ledger.proved, ", ".join(self.ledger.methods) or "ball arithmetic", digits)


def first_value(
    evaluators: Sequence[Evaluator], point: Mapping[sp.Symbol, sp.Expr], digits: int, float_digits: int | None = None
) -> Value:
    """The value from the first of several equal expressions that reaches the digits.

    With `float_digits`, a value that falls short of `digits` but has that many is accepted.
    """
    failures: list[SymruinError] = []
    for evaluator in evaluators:
        try:
            return evaluator.value(point, digits, for_float=float_digits is not None)
        except SymruinError as error:
            if float_digits is not None and _reached(error) >= float_digits:
                return error.best  # type: ignore[attr-defined]
            failures.append(error)
    raise max(failures, key=lambda error: (_reached(error), not isinstance(error, LimitError)))


def _reached(error: SymruinError) -> int:
    best = getattr(error, "best", None)
    return -1 if best is None else digits_known(best)


def _at(point: Mapping[sp.Symbol, sp.Expr]) -> str:
    return " at " + ", ".join(f"{symbol} = {number_text(value)}" for symbol, value in point.items()) if point else ""


def decide(condition: sp.Basic) -> bool | None:
    """The truth of a condition: by ball arithmetic if it has no symbols, and None if it has or stays open."""
    if isinstance(condition, bool | sp.logic.boolalg.BooleanAtom):
        return bool(condition)
    if free(condition):
        return None
    root = Scope(Ledger(SECONDS_PER_VALUE), 0, {})
    for goal in (32, 128, 512):
        with root.refined(goal) as scope:
            if (verdict := scope.holds(condition)) is not None:
                return verdict
        if goal > 100 and not root.ledger.proved:
            break
    if condition.has(sp.Integral):  # the proved quadrature also reaches tails that are too slow for the estimate
        with suppress(PrecisionError), Scope(Ledger(_DECIDING_SECONDS, proof=True), 0, {}).refined(20) as scope:
            return scope.holds(condition)
    return None


def sign_of(expr: sp.Expr) -> int | None:
    """The sign of a real expression, from its value or from its symbols' assumptions; None if neither tells."""
    if expr.is_Rational or expr in (sp.oo, -sp.oo):
        return 1 if expr.is_extended_positive else -1 if expr.is_extended_negative else 0
    if free(expr):
        for form in (expr, sp.factor_terms(sp.together(expr))):
            if form.is_extended_positive or form.is_extended_negative or form.is_zero:
                return 1 if form.is_extended_positive else -1 if form.is_extended_negative else 0
        return None
    verdict = decide(sp.Gt(expr, 0, evaluate=False))
    if verdict is None:
        return 0 if sp.expand(expr) == 0 else None
    return 1 if verdict else -1 if decide(sp.Lt(expr, 0, evaluate=False)) else 0


def approximate(expr: sp.Expr) -> float:
    """A real constant as a float."""
    if expr.is_Rational:
        return float(arb(to_fmpq(expr)))
    return float(first_value([Evaluator(expr)], {}, 15, float_digits=6))
