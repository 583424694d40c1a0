"""A relation at one point, in ball arithmetic."""

import math
import time
from dataclasses import dataclass

import sympy as sp
from flint import arb

from symruin._errors import SymruinError
from symruin.checking._points import Point
from symruin.formula._evaluation import Evaluator
from symruin.formula._formula import Formula
from symruin.formula._scope import SIGNS
from symruin.formula._symbols import free
from symruin.formula._value import value_of
from symruin.numerics._balls import Ball, log2, real_part, sign, widen, working_precision

_LEAST_BITS = 24
_ESTIMATE_MARGIN = 100
_SHOWN_DIGITS = 40


@dataclass(frozen=True)
class Outcome:
    """Whether the relation holds, and to how many bits if the sides cannot be told apart."""

    holds: bool
    proved: bool
    bits: float = math.inf
    sides: str = ""


class Comparer:
    """Evaluates relations until a deadline. If `derived` is given, it is their right side."""

    def __init__(self, derived: Formula | None, seconds: float) -> None:
        self._derived, self._deadline = derived, time.thread_time() + seconds
        self._evaluators: dict[sp.Expr, Evaluator] = {}
        self.obstacle = ""

    @property
    def seconds_left(self) -> float:
        return self._deadline - time.thread_time()

    def test(self, relation: sp.Basic, point: Point, goal: int) -> Outcome | None:
        """None where a side is undefined, or known too poorly."""
        if isinstance(relation, sp.And | sp.Or):
            parts = [self.test(part, point, goal) for part in relation.args]
            decisive = [part for part in parts if part and part.holds == isinstance(relation, sp.Or)]
            known = [part for part in parts if part]
            if decisive or len(known) < len(parts):
                return decisive[0] if decisive else None
            return min(known, key=lambda part: (part.proved, part.bits))
        if not relation.is_Relational:
            return None if free(relation) else Outcome(relation is sp.true, True, sides="the statement is false")
        outcome = self._test(relation, point, goal, afresh=False)
        if self._derived is not None and not (outcome and outcome.holds):
            # The model has the last word: at this point its general formula may be undefined, or not apply.
            return self._test(relation, point, goal, afresh=True)
        return outcome

    def difference(self, gap: sp.Expr, point: Point, goal: int) -> Outcome | None:
        """The failure of gap = 0, if the gap can be told from zero."""
        try:
            ball, proved = self._ball(gap, point, goal)
        except SymruinError:
            return None
        with working_precision(goal + 64):
            if not ball.is_finite() or _blurred(ball, proved).contains(0):
                return None
            return Outcome(False, proved, sides=f"the sides differ by {value_of(abs(ball), proved, '', 3)}")

    def _test(self, relation: sp.Basic, point: Point, goal: int, afresh: bool) -> Outcome | None:
        for bits in (goal, 4 * goal):
            try:
                left, left_proved = self._ball(relation.lhs, point, bits)
                right, right_proved = self._rederived(point, bits) if afresh else self._ball(relation.rhs, point, bits)
            except SymruinError as error:
                self.obstacle = str(error)
                return None
            proved = left_proved and right_proved
            with working_precision(bits + 64):
                outcome = _compare(relation.rel_op, left, right, proved, bits, self._derived is not None)
            if not proved or outcome and outcome.bits >= goal // 2:
                break
        return outcome

    def _ball(self, expr: sp.Expr, point: Point, goal: int) -> tuple[Ball, bool]:
        """Each expression keeps its evaluator, which remembers what does not depend on the point."""
        if expr not in self._evaluators:
            self._evaluators[expr] = Evaluator(expr, max(self.seconds_left, 0))
        evaluator = self._evaluators[expr]
        evaluator.ledger.tick(always=True)
        return evaluator.ball(point, goal), evaluator.ledger.proved

    def _rederived(self, point: Point, goal: int) -> tuple[Ball, bool]:
        assert self._derived is not None
        formula, at = self._derived._at({s: value for s, value in point.items() if s in self._derived._symbols()})
        *first, last = (evaluator.expr for evaluator in formula._evaluators())
        for expr in first:
            try:
                if (found := self._ball(expr, at, goal))[0].is_finite():
                    return found
            except SymruinError:
                continue
        return self._ball(last, at, goal)


def _blurred(gap: Ball, proved: bool) -> Ball:
    return gap if proved else widen(gap, _ESTIMATE_MARGIN * gap.rad())


def _compare(operator: str, left: Ball, right: Ball, proved: bool, goal: int, named: bool) -> Outcome | None:
    infinite = [isinstance(side, arb) and abs(side) == arb.pos_inf() for side in (left, right)]
    if not all(side.is_finite() or endless for side, endless in zip((left, right), infinite, strict=True)):
        return None
    gap = arb(0) if all(infinite) and left == right else left - right
    blurred = gap if any(infinite) else _blurred(gap, proved)
    if operator not in ("==", "!=") and not blurred.imag.contains(0):
        return Outcome(False, proved, sides="a side is not real")
    side = sign(abs(blurred) if operator in ("==", "!=") else real_part(blurred))
    if side is None:
        # Two sides that both vanish have no relative accuracy, so there the absolute one counts.
        size = 0 if left.contains(0) and right.contains(0) else max(log2(left), log2(right))
        bits = size - log2(gap)
        return Outcome(True, proved, min(bits, goal)) if 0 in SIGNS[operator] and bits >= _LEAST_BITS else None
    if side in SIGNS[operator]:
        return Outcome(True, proved)
    digits = 6 if any(infinite) or side == 0 or left == 0 else max(6, int((log2(left) - log2(gap)) * 0.30103) + 3)
    if digits > _SHOWN_DIGITS:
        return Outcome(False, proved, sides=f"the sides differ by {value_of(abs(gap), proved, '', 3)}")
    texts = [str(value_of(ball, proved, "", digits)) for ball in (left, right)]
    names = ("the claim gives", "the derived value is") if named else ("the left side is", "the right side is")
    return Outcome(False, proved, sides=f"{names[0]} {texts[0]}, but {names[1]} {texts[1]}")
