"""Judging a formula or a relation: look for a counterexample in ball arithmetic, and then for a proof."""

import itertools
import time
from dataclasses import dataclass

import sympy as sp
from flint import arb

from symruin._errors import SymruinError
from symruin.checking._points import Point, points
from symruin.checking._proofs import proves
from symruin.checking._verdict import Verdict
from symruin.formula._evaluation import Evaluator
from symruin.formula._formula import Formula
from symruin.formula._numbers import number_text
from symruin.formula._scope import SIGNS
from symruin.formula._symbols import by_name, free, standardize
from symruin.formula._value import value_of
from symruin.formula.nodes._node import is_closed_form
from symruin.numerics._balls import Ball, log2, real_part, sign, widen, working_precision

SECONDS = 30
_LEAST_POINTS = 3
_LEAST_BITS = 24
_ESTIMATE_MARGIN = 100


@dataclass(frozen=True)
class _Outcome:
    """At one point: whether the relation holds, and to how many bits if the sides cannot be told apart."""

    holds: bool
    proved: bool
    bits: float = float("inf")
    sides: str = ""


def check_relation(relation: sp.Basic, derived: Formula | None, assuming: list[sp.Basic]) -> Verdict:
    """Judge `relation`. If `derived` is given, it is the right side, and brings its own conditions."""
    conditions = [*map(standardize, map(sp.sympify, assuming)), *(derived.conditions if derived else ())]
    relation, conditions = _share_symbols(relation, derived, conditions)
    symbols = by_name(free(relation).union(*map(free, conditions)))
    closed = is_closed_form(relation)
    wanted = 1 if not symbols else 24 if closed else 6
    deadline, outcomes = time.thread_time() + SECONDS, []
    for point in itertools.islice(points(symbols, conditions, relation), 3 * wanted):
        outcome = _test(relation, derived, point, 200 if closed else 70)
        if outcome is not None and not outcome.holds:
            place = ", ".join(f"{symbol} = {number_text(value)}" for symbol, value in point.items())
            return Verdict("refuted", outcome.proved, (f"at {place}: " if place else "") + outcome.sides, point)
        outcomes += [outcome] if outcome else []
        if len(outcomes) in (_LEAST_POINTS, wanted) and proves(relation):
            return Verdict(
                "confirmed", True, "the sides are identical" if isinstance(relation, sp.Eq) else "it always holds"
            )
        if len(outcomes) >= wanted or not symbols or time.thread_time() > deadline:
            break
    if len(outcomes) < min(wanted, _LEAST_POINTS):
        if proves(relation):
            return Verdict("confirmed", True, "the sides are identical")
        return Verdict("undecided", False, "no proof was found, and too few points could be evaluated")
    bits = min(outcome.bits for outcome in outcomes)
    manner = "it holds" if bits == float("inf") else f"the sides agree to {int(bits * 0.30103)} digits"
    if not symbols:
        return Verdict("confirmed", outcomes[0].proved and bits == float("inf"), manner)
    return Verdict("confirmed", False, f"{manner} at {len(outcomes)} random points")


def _share_symbols(
    relation: sp.Basic, derived: Formula | None, conditions: list[sp.Basic]
) -> tuple[sp.Basic, list[sp.Basic]]:
    """Symbols of one name become one symbol: the derived formula's, or else the one with the most assumptions."""
    everything = free(relation).union(*map(free, conditions))
    ranked = sorted(everything, key=lambda symbol: len(symbol.assumptions0))
    chosen = {symbol.name: symbol for symbol in (*ranked, *(derived._symbols() if derived else ()))}
    swaps = {symbol: chosen[symbol.name] for symbol in everything if not symbol.is_Dummy}
    if relation.is_Relational:
        relation = relation.func(*(side.xreplace(swaps) for side in relation.args), evaluate=False)
    else:
        relation = relation.xreplace(swaps)
    return relation, [sp.sympify(condition.xreplace(swaps)) for condition in conditions]


def _test(relation: sp.Basic, derived: Formula | None, point: Point, goal: int) -> _Outcome | None:
    """None where a side is undefined, or known too poorly."""
    if isinstance(relation, sp.And | sp.Or):
        parts = [_test(part, None, point, goal) for part in relation.args]
        decisive = [part for part in parts if part and part.holds == isinstance(relation, sp.Or)]
        known = [part for part in parts if part]
        if decisive or len(known) < len(parts):
            return decisive[0] if decisive else None
        return min(known, key=lambda part: (part.proved, part.bits))
    if not relation.is_Relational:
        return _Outcome(relation is sp.true, True, sides="the statement is false") if not free(relation) else None
    for bits in (goal, 4 * goal):
        try:
            left, left_proved = _side(relation.lhs, None, point, bits)
            right, right_proved = _side(relation.rhs, derived, point, bits)
        except SymruinError:
            return None
        with working_precision(bits + 64):
            outcome = _compare(relation.rel_op, left, right, left_proved and right_proved, bits, derived is not None)
        if outcome and (outcome.bits >= goal // 2 or bits > goal or not (left_proved and right_proved)):
            return outcome
        if not (left_proved and right_proved):
            break
    return None


def _side(expr: sp.Expr, formula: Formula | None, point: Point, goal: int) -> tuple[Ball, bool]:
    evaluators, at = [Evaluator(expr, SECONDS)], point
    if formula is not None:
        formula, at = formula._at({symbol: value for symbol, value in point.items() if symbol in formula._symbols()})
        evaluators = formula._evaluators(SECONDS)
    for evaluator in evaluators[:-1]:
        try:
            return evaluator.ball(at, goal), evaluator.ledger.proved
        except SymruinError:
            continue
    return evaluators[-1].ball(at, goal), evaluators[-1].ledger.proved


def _compare(operator: str, left: Ball, right: Ball, proved: bool, goal: int, named: bool) -> _Outcome | None:
    infinite = [isinstance(side, arb) and abs(side) == arb.pos_inf() for side in (left, right)]
    if not all(side.is_finite() or endless for side, endless in zip((left, right), infinite, strict=True)):
        return None
    gap = arb(0) if all(infinite) and left == right else left - right
    blurred = gap if proved else widen(gap, _ESTIMATE_MARGIN * gap.rad())
    side = sign(abs(blurred) if operator in ("==", "!=") else real_part(blurred))
    if side is None:
        # Two sides that both vanish have no relative accuracy, so there the absolute one counts.
        size = 0 if left.contains(0) and right.contains(0) else max(log2(left), log2(right))
        bits = size - log2(gap)
        return _Outcome(True, proved, min(bits, goal)) if 0 in SIGNS[operator] and bits >= _LEAST_BITS else None
    digits = (
        6 if any(infinite) or side == 0 else max(6, int((log2(left) - log2(gap)) * 0.30103) + 3 if left != 0 else 0)
    )
    texts = [str(value_of(ball, proved, "", digits)) for ball in (left, right)]
    names = ("the claim gives", "the derived value is") if named else ("the left side is", "the right side is")
    return _Outcome(side in SIGNS[operator], proved, sides=f"{names[0]} {texts[0]}, but {names[1]} {texts[1]}")
