"""Proofs by exact algebra, case by case and under conditions. Failing to find one says nothing.

A condition is used by changing a variable: under c > a, the symbol c becomes a + d with a new positive d. The new
variables cover at least the old range, so what holds for all of their values holds under the condition.
"""

from collections.abc import Callable, Sequence
from typing import TypeVar

import sympy as sp

from symruin._errors import SymruinError
from symruin.checking._exponentials import linear
from symruin.checking._normal import normal
from symruin.checking._ring import Inert, NoProof, Ring, factors
from symruin.checking._signs import NEGATIVE, POSITIVE, REAL, ZERO, Signs, plain, signs
from symruin.formula._budget import within
from symruin.formula._functions import Largest
from symruin.formula._scope import SIGNS
from symruin.formula._symbols import by_name, free
from symruin.formula._vocabulary import modestly_replaced

SECONDS = 1.5

Fact = tuple[sp.Expr, Signs]
"""An expression, and the signs that it is known or claimed to have."""
Result = TypeVar("Result")


class _Case(Inert):
    """_Case(switch, a, b, c) is a, b or c as the switch is negative, zero or positive."""


def proves(relation: sp.Basic, conditions: Sequence[sp.Basic] = (), seconds: float = SECONDS) -> bool:
    """Whether the relation holds wherever it is defined, and its symbols' assumptions and the conditions hold."""
    parts = (part for condition in conditions for part in sp.And.make_args(condition))
    return bool(_attempt(seconds, lambda: _proves(relation, [_fact(part) for part in parts if part.is_Relational])))


def residue(relation: sp.Basic, seconds: float = SECONDS) -> sp.Expr | None:
    """The difference of the sides after all that cancels exactly, so that a tiny one can be told from zero."""

    def reduce() -> sp.Expr:
        ring = Ring(normal(relation.lhs - relation.rhs))
        terms = (plain(ring.written(part)) * sp.exp(plain(exponent)) for exponent, part in ring.by_exponent(ring.top))
        return sp.Add(*terms) / plain(ring.written(ring.bottom))

    return _attempt(seconds, reduce)


def integrated(expr: sp.Expr, seconds: float = SECONDS) -> sp.Expr:
    """The expression without its integrals if all are elementary, and otherwise as it is."""
    found = _attempt(seconds, lambda: plain(normal(expr))) if expr.has(sp.Integral) else None
    return expr if found is None or found.has(sp.Integral, sp.nan, sp.zoo) else found


def _attempt(seconds: float, work: Callable[[], Result]) -> Result | None:
    try:
        return within(seconds, work)
    except (NoProof, TimeoutError, SymruinError, ArithmeticError, RecursionError, TypeError, ValueError):
        return None  # SymPy raises the last two when a substitution makes it compare what is not real


def _fact(relation: sp.Basic) -> Fact:
    return relation.lhs - relation.rhs, frozenset(SIGNS[relation.rel_op])


def _proves(relation: sp.Basic, facts: list[Fact]) -> bool:
    if isinstance(relation, sp.And | sp.Or):
        return (all if isinstance(relation, sp.And) else any)(_proves(part, facts) for part in relation.args)
    if not relation.is_Relational:
        return relation is sp.true
    if relation.lhs == relation.rhs:
        return 0 in SIGNS[relation.rel_op]
    gap, allowed = _fact(relation)
    if _has_signs(gap, allowed):
        return True
    cases = _with_cases(gap)
    facts = [fact for fact in facts if not free(fact[0]).isdisjoint(free(gap))]
    return bool(facts or cases != gap) and _holds(cases, allowed, facts)


def _has_signs(gap: sp.Expr, allowed: Signs) -> bool:
    form = normal(gap)
    return 0 in allowed and Ring(form).is_zero() or allowed != ZERO and signs(form) <= allowed


def _holds(gap: sp.Expr, allowed: Signs, facts: list[Fact]) -> bool:
    """Use up the facts, one sign at a time; then split at a case distinction, whose outcome is a new fact."""
    if any(signs(normal(known)) <= REAL - given for known, given in facts):
        return True  # this case cannot occur
    if facts:
        (known, given), *others = facts
        changes = [_change(known, side) for side in sorted(given & signs(normal(known)))]
        if signs(normal(known)) <= given or not any(changes):
            return _holds(gap, allowed, others)
        return all(
            _holds(_changed(gap, change), allowed, [(_changed(k, change), s) for k, s in others]) for change in changes
        )
    switch = min((case.args[0] for case in gap.atoms(_Case)), key=lambda s: (s.count(_Case), str(s)), default=None)
    if switch is None:
        return _has_signs(gap, allowed)
    possible = signs(normal(switch))
    return possible <= REAL and all(
        _holds(_chosen(gap, switch, side), allowed, [(switch, frozenset((side,)))]) for side in sorted(possible)
    )


def _changed(expr: sp.Expr, change: dict[sp.Symbol, sp.Expr]) -> sp.Expr:
    touched = set(change).union(*map(free, change.values()))
    if any(not touched.isdisjoint(part.variables) for part in expr.atoms(sp.Integral, sp.Sum, sp.Product)):
        raise NoProof  # the symbol also serves as a variable of integration or summation
    if any(part.args[1] in touched for part in expr.atoms(sp.Limit)):
        raise NoProof
    return modestly_replaced(expr, change)


def _chosen(gap: sp.Expr, switch: sp.Expr, side: int) -> sp.Expr:
    return gap.replace(lambda part: isinstance(part, _Case) and part.args[0] == switch, lambda c: c.args[2 + side])


def _change(known: sp.Expr, side: int) -> dict[sp.Symbol, sp.Expr]:
    """A change of one variable that gives `known` this sign; empty if none is found."""
    scale, parts = factors(normal(known))
    open_parts = [(part, count) for part, count in parts if signs(part) not in (POSITIVE, NEGATIVE)]
    if len(open_parts) != 1 or open_parts[0][1] != 1:
        return {}
    for part, count in parts:
        side *= -1 if signs(part) == NEGATIVE and count % 2 else 1
    side *= int(sp.sign(scale))
    part, slack = open_parts[0][0], sp.Dummy(positive=True)
    fallback: dict[sp.Symbol, sp.Expr] = {}
    for symbol in by_name(free(part)):
        line = linear(part, symbol)
        if line is None or signs(line[1]) not in (POSITIVE, NEGATIVE):
            continue
        edge, own, direction = -line[0] / line[1], signs(symbol), side * min(signs(line[1]))
        if direction < 0 and own <= POSITIVE | ZERO and signs(edge) == POSITIVE:
            slack = slack if own == POSITIVE else sp.Dummy(nonnegative=True)
            return {symbol: plain(edge) * slack / (1 + slack)}
        value = edge + direction * slack
        if signs(value) <= own:
            return {symbol: plain(value)}
        fallback = {symbol: plain(value)} if side == 0 else fallback  # the symbol's own sign is forgotten
    return fallback


def _with_cases(expr: sp.Basic) -> sp.Basic:
    """Every case distinction as a `_Case`, except under an integral, a sum or a node."""
    if isinstance(expr, sp.Piecewise):
        result = sp.nan  # where no case applies
        for value, condition in reversed(expr.args):
            result = _branch(condition, _with_cases(value), result)
        return result
    if not (expr.is_Add or expr.is_Mul or expr.is_Pow or expr.is_Function or isinstance(expr, sp.Max | sp.Min)):
        return expr
    first, *others = arguments = [_with_cases(argument) for argument in expr.args]
    if isinstance(expr, sp.Max | sp.Min | Largest):
        for other in others:
            below, above = (other, first) if getattr(expr, "plain", expr.func) is sp.Max else (first, other)
            first = _Case(first - other, below, first, above)
        return first
    if isinstance(expr, sp.Abs | sp.sign):
        size = first if isinstance(expr, sp.Abs) else 1
        return _Case(first, -size, 0, size)
    if isinstance(expr, sp.Heaviside):
        return _Case(first, 0, others[0], 1)
    return expr if tuple(arguments) == expr.args else expr.func(*arguments)


def _branch(condition: sp.Basic, yes: sp.Expr, no: sp.Expr) -> sp.Expr:
    if condition is sp.true:
        return yes
    if condition.is_Relational:
        switch, given = _fact(condition)
        return _Case(_with_cases(switch), *(yes if side in given else no for side in (-1, 0, 1)))
    if not isinstance(condition, sp.And | sp.Or):
        raise NoProof
    first, rest = condition.args[0], _branch(condition.func(*condition.args[1:]), yes, no)
    return _branch(first, rest, no) if isinstance(condition, sp.And) else _branch(first, yes, rest)
