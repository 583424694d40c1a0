"""The ball evaluator: the value of an expression with a rigorous or estimated radius, at one working precision."""

import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from functools import lru_cache, singledispatch
from typing import Any

import sympy as sp
from flint import acb, arb, ctx, fmpq

from symruin._errors import ModelError, NoProofError, PrecisionError
from symruin._limits import GRID_POINTS, require_within
from symruin.algebra._rational import to_fmpq
from symruin.formula._functions import Cases
from symruin.formula._operations import CONSTANTS, Operation, operation
from symruin.formula._symbols import free
from symruin.numerics._balls import Ball, Estimate, inexact, log2, real_part, sign, working_precision

GUARD_BITS = 32
_SUM_COST = 10**11


class Ledger:
    """What one evaluation relied on, and the processor time that it may still use.

    A node that has both a rigorous and a faster inexact method reads `wants_proof`, which welcomes a cheap proof, and
    `demands_proof`.
    """

    def __init__(self, seconds: float, proof: bool | None = False) -> None:
        self.proved, self.wants_proof, self.demands_proof = True, proof is not False, proof is True
        self.methods: list[str] = []
        self._seconds, self._ticks = seconds, 0
        self.restart()

    def restart(self) -> None:
        self._deadline = time.thread_time() + self._seconds

    def note(self, method: str, proved: bool) -> None:
        """Record a method. One whose radius is only an estimate makes the whole result unproved."""
        if self.demands_proof and not proved:
            raise NoProofError(f"no proof is available for its method ({method}); leave out proved=True")
        self.proved &= proved
        if method not in self.methods:
            self.methods.append(method)

    def tick(self, always: bool = False) -> None:
        """Call this inside long loops: it raises once the time is up."""
        self._ticks += 1
        if (always or self._ticks % 16 == 0) and time.thread_time() > self._deadline:
            raise PrecisionError(f"the limit of {self._seconds:g} s passed; raise it with seconds=")


class Scope:
    """Values for symbols. Calling a scope evaluates an expression.

    `goal` is the number of correct bits that inexact methods aim for. A part of an expression that does not depend
    on a scope's own symbols is evaluated, and remembered, by its parent.
    """

    def __init__(
        self, ledger: Ledger, goal: int, values: Mapping[sp.Symbol, Ball], parent: "Scope | None" = None
    ) -> None:
        self.ledger, self.goal = ledger, goal
        self._own, self._parent = values, parent
        self._known: dict[Any, Any] = dict(values)

    def __call__(self, expr: sp.Basic) -> Ball:
        if expr.is_Rational:
            return to_fmpq(expr)
        value = self._known.get(expr)
        if value is None:
            if self._parent is not None and free(expr).isdisjoint(self._own):
                return self._parent(expr)
            plain = operation(expr)
            value = plain[0](*map(self, plain[1])) if plain else evaluate_special(expr, self)
            self._known[expr] = value
        return value

    def bind(self, values: Mapping[sp.Symbol, Ball]) -> "Scope":
        return Scope(self.ledger, self.goal, values, self)

    def values(self) -> dict[sp.Symbol, Ball]:
        return {**(self._parent.values() if self._parent else {}), **self._own}

    def remembered(self, key: Any, symbols: frozenset[sp.Symbol], build: Callable[[], Any]) -> Any:
        """Build something once for as long as `symbols` keep their values."""
        if self._parent is not None and symbols.isdisjoint(self._own):
            return self._parent.remembered(key, symbols, build)
        if key not in self._known:
            self._known[key] = build()
        return self._known[key]

    @contextmanager
    def refined(self, goal: int) -> Iterator["Scope"]:
        """The same values at another goal and the matching precision."""
        with working_precision(goal + GUARD_BITS):
            yield self._at(goal)

    def _at(self, goal: int) -> "Scope":
        if ("goal", goal) not in self._known:
            self._known["goal", goal] = Scope(self.ledger, goal, self._own, self._parent and self._parent._at(goal))
        return self._known["goal", goal]

    def settle(self, method: Callable[["Scope"], Estimate], bits: int) -> Ball:
        """Run an inexact method at `bits`, and at more while rounding, not the method, limits its accuracy."""
        for _ in range(5):
            with self.refined(bits) as scope:
                value, error = method(scope)
                result = Estimate(value, error).ball()
            lost = log2(value.rad()) - max(log2(error), log2(value.mid()) - self.goal)
            if value.is_finite() and not lost > 0:
                break
            bits += int(min(lost + 32, 2 * bits)) if value.is_finite() else bits
        return result

    def function(self, expr: sp.Expr, *variables: sp.Symbol) -> Callable[..., Ball]:
        """`expr` as a fast function of `variables`, which may also be given power series."""
        constants, steps, result = _plan(expr, variables)
        fixed, tick = [self(constant) for constant in constants], self.ledger.tick

        def evaluate(*values: Ball) -> Ball:
            tick()
            slots, inner = [*values, *fixed], None
            for function, operands in steps:
                if function is not None:
                    slots.append(function(*[slots[k] for k in operands]))
                else:
                    inner = inner or self.bind(dict(zip(variables, values, strict=True)))
                    slots.append(inner(operands))
            return slots[result]

        return evaluate

    def is_real(self, expr: sp.Expr) -> bool:
        """Whether `expr` has real coefficients at the present values."""
        known = self.values().keys()

        def real(part: sp.Basic) -> bool:
            plain = isinstance(part, sp.Add | sp.Mul | sp.exp | sp.Piecewise) or part.is_Pow and part.exp.is_Integer
            if plain or not (isinstance(part, sp.Expr) and free(part) <= known):
                return all(map(real, part.args))
            if part.is_Atom and not part.is_Symbol:
                return part is not sp.I
            try:
                with self.refined(24) as rough:
                    value = rough(part)
            except (ModelError, ZeroDivisionError):  # a case that does not apply here
                return True
            return not isinstance(value, acb) or bool(value.imag.contains(0))

        return real(expr)

    def integer(self, expr: sp.Expr) -> int | None:
        """A value that must be a whole number; None while the precision leaves it open."""
        value = real_part(self(expr))
        if isinstance(value, fmpq) and value.q != 1:
            raise ModelError(f"{expr} must be a whole number, but is {value}")
        whole = value.p if isinstance(value, fmpq) else value.unique_fmpz()
        return None if whole is None else int(whole)

    def holds(self, condition: sp.Basic) -> bool | None:
        """The truth of a condition; None while the precision leaves it open."""
        if isinstance(condition, sp.logic.boolalg.BooleanAtom):
            return bool(condition)
        if isinstance(condition, sp.And | sp.Or):
            return joint_verdict(condition, self.holds)
        if not condition.is_Relational:
            return self.holds(condition.to_nnf()) if condition.to_nnf() != condition else None
        gap = self(condition.lhs) - self(condition.rhs)
        side = sign(abs(gap) if condition.rel_op in ("==", "!=") else real_part(gap))
        return None if side is None else side in SIGNS[condition.rel_op]


def joint_verdict(condition: sp.And | sp.Or, holds: Callable[[sp.Basic], bool | None]) -> bool | None:
    """The truth of a conjunction or disjunction whose parts may stay open."""
    verdicts, decisive = list(map(holds, condition.args)), isinstance(condition, sp.Or)
    return decisive if decisive in verdicts else None if None in verdicts else not decisive


SIGNS = {"<": (-1,), "<=": (-1, 0), ">": (1,), ">=": (0, 1), "==": (0,), "!=": (-1, 1)}


@lru_cache(maxsize=512)
def _plan(expr: sp.Expr, variables: tuple[sp.Symbol, ...]) -> tuple[list[sp.Expr], list[tuple[Any, Any]], int]:
    """A straight-line program: the constants, the steps, and the slot of the result.

    Slots hold the variables, then the constants, then each step's value. A step is an operation with the slots of
    its operands, or None with an expression that needs a scope.
    """
    constants: dict[sp.Expr, None] = {}
    steps: dict[sp.Expr, tuple[Operation, Any] | None] = {}

    def visit(part: sp.Expr) -> None:
        if free(part).isdisjoint(variables):
            constants[part] = None
        elif part not in steps and part not in variables:
            plain = operation(part)
            for operand in plain[1] if plain else ():
                visit(operand)
            steps[part] = plain

    visit(expr)
    slot = {part: k for k, part in enumerate((*variables, *constants, *steps))}
    program = [(plain[0], [slot[o] for o in plain[1]]) if plain else (None, part) for part, plain in steps.items()]
    return list(constants), program, slot[expr]


@singledispatch
def evaluate_special(expr: sp.Basic, scope: Scope) -> Ball:
    """Evaluate what is not a plain function of its operands."""
    if hasattr(expr, "_ball"):
        return expr._ball(scope)
    if expr in CONSTANTS:
        return CONSTANTS[expr]()
    if expr.is_Symbol:
        raise ModelError(f"{expr} has no value; give it one with subs")
    raise ModelError(f"symruin cannot evaluate {type(expr).__name__}; rewrite the expression without it")


@evaluate_special.register(Cases)
@evaluate_special.register(sp.Piecewise)
def _piecewise(expr: sp.Piecewise, scope: Scope) -> Ball:
    candidates = []
    for value, condition in expr.args:
        verdict = scope.holds(condition)
        if verdict is not False:
            candidates.append(scope(value))
        if verdict:
            break
    else:
        return arb("nan")
    result = candidates.pop()
    for other in map(inexact, candidates):
        result = acb(inexact(result)).union(acb(other))
    return result


@evaluate_special.register(sp.Sum)
@evaluate_special.register(sp.Product)
def _finite_sum(expr: sp.Expr, scope: Scope) -> Ball:
    *inner, (index, low, high) = expr.limits
    if high is sp.oo or low is -sp.oo:
        raise ModelError("symruin cannot evaluate an infinite sum or product; give its closed form")
    first, last = scope.integer(low), scope.integer(high)
    if first is None or last is None:
        return arb("nan")
    require_within("the number of terms in a sum", last - first + 1, GRID_POINTS)
    require_within("the cost of a sum, in terms times squared bits", (last - first + 1) * ctx.prec**2, _SUM_COST)
    term = scope.function(expr.func(expr.function, *inner) if inner else expr.function, index)
    adding = isinstance(expr, sp.Sum)
    total = fmpq(0 if adding else 1)
    for k in range(first, last + 1):
        total = total + term(fmpq(k)) if adding else total * term(fmpq(k))
    return total
