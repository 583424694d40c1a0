"""What a result assumes."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass

import sympy as sp

from symruin._errors import ModelError
from symruin.formula._evaluation import decide
from symruin.formula._numbers import number_text
from symruin.formula._symbols import describe, free


@dataclass(frozen=True)
class Condition:
    """A relation between parameters, and its meaning as a clause: "the rate must be positive"."""

    relation: sp.Basic
    reason: str


def probability_condition(level: sp.Expr) -> Condition:
    return Condition((level > 0) & (level < 1), "probability must lie between 0 and 1")


def substitute_conditions(conditions: Iterable[Condition], values: Mapping[sp.Symbol, sp.Expr]) -> list[Condition]:
    """The conditions that stay open after a substitution. One that fails raises `ModelError`."""
    remaining = []
    for condition in conditions:
        if not (used := free(condition.relation) & values.keys()):
            remaining.append(condition)
            continue
        try:
            relation = sp.sympify(condition.relation.xreplace(values))
        except TypeError:  # SymPy refuses to compare a value that is not real
            relation = sp.false
        verdict = decide(relation)
        if verdict is False:
            given = ", ".join(sorted(f"{symbol} = {number_text(values[symbol])}" for symbol in used))
            raise ModelError(f"{condition.reason}, but {condition.relation} fails for {given}")
        if verdict is None:
            remaining.append(Condition(relation, condition.reason))
    return remaining


def require_assumptions(symbol: sp.Symbol, value: sp.Expr) -> None:
    """Refuse a value that contradicts what its symbol was declared to be, since SymPy may have relied on that."""
    for quality in ("real", "positive", "negative", "nonnegative", "nonpositive", "integer"):
        if getattr(symbol, "is_" + quality) and getattr(value, "is_" + quality) is False:
            what = describe(symbol)
            demand = {"nonnegative": "must not be negative", "integer": "must be a whole number"}
            raise ModelError(f"{what} {demand.get(quality, 'must be ' + quality)}, but is {number_text(value)}")


def assumed_relations(symbol: sp.Symbol) -> list[sp.Basic]:
    """The symbol's declared sign and kind, as relations."""
    relations = {"positive": sp.Gt, "negative": sp.Lt, "nonnegative": sp.Ge, "nonpositive": sp.Le}
    found = [
        relation(symbol, 0, evaluate=False) for name, relation in relations.items() if getattr(symbol, "is_" + name)
    ]
    return found + ([sp.Eq(sp.floor(symbol, evaluate=False), symbol, evaluate=False)] if symbol.is_integer else [])
