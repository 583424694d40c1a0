"""Evaluating a function of two variables on a grid, without repeating the parts that hold only one of them."""

from collections.abc import Callable
from functools import lru_cache
from typing import Any

import sympy as sp
from flint import acb, ctx, fmpq

from symruin.formula._operations import operation
from symruin.formula._scope import Scope
from symruin.formula._symbols import free
from symruin.numerics._balls import Ball

_KEPT = 100_000


def exact_key(*values: Ball) -> tuple[Any, ...] | None:
    """Exact numbers as a key of a dictionary; None if one of them is not exact."""
    parts = [part for value in values for part in ((value.real, value.imag) if isinstance(value, acb) else (value,))]
    if not all(isinstance(part, fmpq) or hasattr(part, "man_exp") and part.is_exact() for part in parts):
        return None
    return tuple((part.p, part.q, "/") if isinstance(part, fmpq) else part.man_exp() for part in parts)


def sharing_function(scope: Scope, expr: sp.Expr, variable: sp.Symbol) -> Callable[[Ball], Ball]:
    """As `scope.function`, but the parts that hold only `variable` are kept for other values of the other symbols."""
    outer, parts, names = _split(expr, variable)
    function = scope.function(outer, variable, *names)
    kept = scope.remembered(("shared", parts, ctx.prec), frozenset(), dict)

    def together(point: Ball) -> list[Ball]:
        scope.ledger.tick()
        return list(map(scope.bind({variable: point}), parts))

    def evaluate(point: Ball) -> Ball:
        key = exact_key(point)
        values = kept.get(key) or together(point)
        if key is not None and len(kept) < _KEPT:
            kept[key] = values
        return function(point, *values)

    return evaluate


@lru_cache(maxsize=64)
def _split(expr: sp.Expr, variable: sp.Symbol) -> tuple[sp.Expr, tuple[sp.Expr, ...], tuple[sp.Symbol, ...]]:
    names: dict[sp.Expr, sp.Symbol] = {}

    def visit(part: sp.Expr) -> sp.Expr:
        if free(part) == {variable} and part != variable:
            return names.setdefault(part, sp.Dummy())
        if variable not in free(part) or part == variable or operation(part) is None or isinstance(part, sp.hyper):
            return part
        own = [arg for arg in part.args if free(arg) <= {variable}] if part.is_Add or part.is_Mul else []
        if len(own) > 1:
            return part.func(visit(part.func(*own)), *(visit(arg) for arg in part.args if arg not in own))
        return part.func(*map(visit, part.args))

    return visit(expr), tuple(names), tuple(names.values())
