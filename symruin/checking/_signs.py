"""The signs that an expression in normal form can take."""

from functools import lru_cache

import sympy as sp

from symruin._errors import SymruinError
from symruin.checking._ring import Exp, Inert, Log, NoProof, Root, factors, product
from symruin.formula._evaluation import Evaluator
from symruin.formula._symbols import free
from symruin.formula.nodes._node import Node, is_closed_form
from symruin.numerics._balls import sign

Signs = frozenset[int]

REAL, POSITIVE, NEGATIVE, ZERO = frozenset((-1, 0, 1)), frozenset((1,)), frozenset((-1,)), frozenset((0,))
UNKNOWN = REAL | {2}
"""The extra member stands for a value that is not real."""


def plain(expr: sp.Basic) -> sp.Basic:
    """A normal form in SymPy's own functions."""
    if not expr.has(Inert):
        return expr
    arguments = [plain(argument) for argument in expr.args]
    if isinstance(expr, Root):
        return arguments[0] ** (1 / arguments[1])
    return {Exp: sp.exp, Log: sp.log}.get(type(expr), expr.func)(*arguments)


@lru_cache(maxsize=4096)
def signs(expr: sp.Expr) -> Signs:
    """A set that holds every sign that `expr` takes where it is defined."""
    found = _by_structure(expr)
    if len(found) > 1 and (expr.is_Add or expr.is_Mul or expr.is_Pow):
        try:
            found &= _by_structure(product(*factors(expr)))
        except NoProof:
            return found
    return found


@lru_cache(maxsize=4096)
def _by_structure(expr: sp.Expr) -> Signs:
    if expr.is_Add or expr.is_Mul or expr.is_Pow and expr.exp.is_Integer:
        found = _of_arithmetic(expr)
    elif isinstance(expr, Inert):
        found = _of_function(expr)
    else:
        found = _declared(expr)
    return _of_constant(expr, found) if len(found) > 1 and not free(expr) else found


def _of_arithmetic(expr: sp.Expr) -> Signs:
    parts = [_by_structure(argument) for argument in expr.args]
    if not all(part <= REAL for part in parts):
        return UNKNOWN
    if expr.is_Pow:
        return frozenset(side ** abs(int(expr.exp)) for side in parts[0] if side or expr.exp > 0) or UNKNOWN
    found = parts[0]
    for part in parts[1:]:
        if expr.is_Add and {-1, 1} <= found | part and found != ZERO != part:
            return REAL
        found = frozenset(a * b if expr.is_Mul else a or b for a in found for b in part)
    return found


def _of_function(expr: Inert) -> Signs:
    if not isinstance(expr, Exp | Log | Root):
        return UNKNOWN
    inside = signs(expr.args[0])
    if isinstance(expr, Exp):
        vanishes = any(0 in signs(part.args[0]) for part in expr.atoms(Log))  # u**a is exp(a log u), also at u = 0
        return UNKNOWN if not inside <= REAL else POSITIVE | ZERO if vanishes else POSITIVE
    if not inside <= POSITIVE | ZERO:
        return UNKNOWN
    return inside if isinstance(expr, Root) else signs(expr.args[0] - 1) & REAL


def _declared(expr: sp.Expr) -> Signs:
    """What SymPy's assumptions say."""
    if expr.has(Node, Inert, sp.Integral, sp.Sum, sp.Product) and not isinstance(expr, Node):
        return UNKNOWN
    if not expr.is_extended_real:
        return UNKNOWN
    denied = {-1: expr.is_extended_negative, 0: expr.is_zero, 1: expr.is_extended_positive}
    return frozenset(side for side, possible in denied.items() if possible is not False)


def _of_constant(expr: sp.Expr, found: Signs) -> Signs:
    if not found <= REAL or not is_closed_form(expr):
        return found
    evaluator = Evaluator(plain(expr), 1)
    try:
        ball = evaluator.ball({}, 256)
    except SymruinError:
        return found
    side = sign(ball) if ball.is_finite() and evaluator.ledger.proved and ball.imag == 0 else None
    return found if side is None else frozenset((side,))
