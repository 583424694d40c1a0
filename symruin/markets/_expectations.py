"""Expectations as expressions: by moments and transforms where that is possible, and otherwise as nodes."""

import hashlib
from collections.abc import Sequence
from functools import cached_property, lru_cache
from typing import Any

import sympy as sp
from flint import arb, fmpq

from symruin._errors import ModelError, PrecisionError
from symruin._limits import DEGREE
from symruin.algebra._rational import tidy, to_rational
from symruin.distributions._discrete import Discrete
from symruin.distributions._law import Law
from symruin.formula._conditions import Condition
from symruin.formula._display import Label
from symruin.formula._evaluation import decide
from symruin.formula._functions import ScaledExpint
from symruin.formula._numbers import number_text
from symruin.formula._printing import Latex, Text
from symruin.formula._scope import Scope
from symruin.formula._specification import Specification
from symruin.formula._substitution import substitute, symbols_in
from symruin.formula._symbols import by_name, free, s, x, z
from symruin.formula.nodes._node import Node
from symruin.markets._utility import at
from symruin.numerics._balls import Ball, accuracy, log2, real_part, widen
from symruin.numerics._gauss import GaussRule, converge, gauss_rule

TOTAL = Label("Z")
_EXPANDED_OPERATIONS = 200
_SERIES_TERMS = 2**20


def mean_of(expr: sp.Expr) -> Label:
    """E[expr], to show."""
    return Label(rf"\mathrm{{E}}\!\left[{Latex().doprint(expr)}\right]", f"E[{Text().doprint(expr)}]")


def exponential_terms(expr: sp.Expr) -> list[tuple[sp.Expr, int, sp.Expr]] | None:
    """The triples (c, k, a), where `expr` is a sum of terms c x**k exp(a x)."""
    hidden: dict[sp.Expr, sp.Dummy] = {}

    def hide(part: sp.Expr) -> sp.Expr:
        if x not in free(part):
            return part if part.is_Atom else hidden.setdefault(part, sp.Dummy())
        return (
            part if part == x or not (part.is_Add or part.is_Mul or part.is_Pow) else part.func(*map(hide, part.args))
        )

    if any(x in free(node) for node in expr.atoms(Node, sp.Integral, sp.Piecewise)):
        return None
    if sp.count_ops(skeleton := hide(expr)) > _EXPANDED_OPERATIONS:
        return None
    found, back = [], {dummy: part for part, dummy in hidden.items()}
    for term in sp.Add.make_args(sp.expand(skeleton, power_exp=False, power_base=False, log=False, deep=True)):
        constant, order, rate = sp.S.One, 0, sp.S.Zero
        for factor in sp.Mul.make_args(term):
            base, power = factor.as_base_exp()
            if x not in free(factor):
                constant *= factor
            elif base == x and power.is_Integer and power > 0:
                order += int(power)
            elif x not in free(base) and x not in free(slope := power.diff(x)):
                constant, rate = constant * base ** at(power, 0), rate + slope * sp.log(base)
            else:
                return None
        found.append((constant.xreplace(back), order, tidy(rate.xreplace(back))))
    return found


def tilted_moment(law: Law, order: int, rate: sp.Expr, conditions: list[Condition]) -> sp.Expr:
    """E[X**order exp(rate X)], or `ModelError` if it is infinite. What symbols leave open joins `conditions`."""
    if rate == 0:
        if law._has_moment(order) is False:
            raise ModelError(f"{law._brief()} has no finite moment of order {order}; limit it with .net(limit=...)")
        conditions += law._moment_conditions(order)
        return law._neat_moment(order)
    for side, end in ((1, law._support[1]), (-1, law._support[0])):
        if end is side * sp.oo and decide(side * rate <= 0) is not True:
            decay = (law if side > 0 else -law)._decay
            if decay is None:
                raise ModelError(f"it is not known how fast the tail of {law._brief()} falls; state its decay=")
            if decay == 0 or decide(finite := side * rate < decay) is False:
                remedy = f"a rate below {number_text(decay)} in size, or " if decay != 0 else ""
                raise ModelError(
                    f"E exp(r X) at r = {number_text(rate)} is beyond what the tail of {law._brief()} allows; it needs"
                    f" {remedy}a limit on the risk, such as .net(limit=...)"
                )
            conditions.append(Condition(finite, "the moment generating function must be finite"))
    transform = law._transform(s).replace(ScaledExpint, lambda n, w: ScaledExpint(n, w).doit())
    return ((-1) ** order * transform.diff(s, order)).xreplace({s: -rate})


def expect(law: Law, expr: sp.Expr, conditions: list[Condition]) -> sp.Expr:
    """E expr(X), for a function of x."""
    if (terms := exponential_terms(expr)) is not None:
        return sp.Add(*(constant * tilted_moment(law, order, rate, conditions) for constant, order, rate in terms))
    law = with_atoms(law)
    if not law._is_atomic and law._support[0] is not -sp.oo and law._lattice is not None:
        return Mean(expr, Held(Series, law), name=Label("X"))
    return law._measure.expect(lambda value: at(expr, value))


def with_atoms(law: Law) -> Law:
    """A law on a bounded lattice, such as a binomial, as a table. Any other stays as it is."""
    low, high = law._support
    if law._is_atomic or low is -sp.oo or high is sp.oo or law._lattice is None:
        return law
    span, generating = law._lattice
    if not (decide(high / span <= DEGREE) and generating.is_polynomial(z)):
        return law
    return Discrete({k * span: mass for (k,), mass in sp.Poly(generating, z).terms()})


class Held(sp.AtomicExpr):
    """Long data as one leaf of an expression: the object `kind(*arguments)`, built when it is first needed.

    A node hides the symbols of the data in this way, so it lists them as its own last arguments.
    """

    is_commutative = True
    _cases: dict[tuple[sp.Expr, ...], Any]

    def __new__(cls, kind: type, *arguments: Any) -> "Held":
        held = sp.AtomicExpr.__new__(cls)
        held._kind, held._given, held._cases = kind, arguments, {}
        held._key = hashlib.sha256(_canonical((kind.__name__, arguments)).encode()).hexdigest()
        return held

    def __getnewargs__(self) -> tuple[Any, ...]:
        return self._kind, *self._given

    def _hashable_content(self) -> tuple[str]:
        return (self._key,)

    def sort_key(self, order: Any = None) -> Any:
        return self.class_key(), (1, (self._key,)), sp.S.One.sort_key(), sp.S.One

    def _sympystr(self, printer: Any) -> str:
        return f"<{self._kind.__name__}>"

    @cached_property
    def symbols(self) -> tuple[sp.Symbol, ...]:
        return tuple(by_name(symbols_in(self._given)))

    def content(self, values: Sequence[sp.Expr], scope: Scope | None = None) -> Any:
        """The object with `values` for its symbols; those that `scope` binds are filled in."""
        if scope is not None and values:
            exact = {k: to_rational(v) for k, v in scope.values().items() if isinstance(v, fmpq)}
            values = [value.xreplace(exact) for value in values]
            if missing := by_name(symbols_in(values)):
                raise ModelError(f"{missing[0]} has no exact value; give it one with subs")
        if (key := tuple(values)) not in self._cases:
            changes = {symbol: value for symbol, value in zip(self.symbols, key, strict=True) if symbol != value}
            self._cases = {key: self._kind(*(substitute(self._given, changes) if changes else self._given))}
        return self._cases[key]


def _canonical(item: Any) -> str:
    if isinstance(item, sp.Basic):
        return f"{item.p:x}/{item.q:x}" if item.is_Rational else str(sp.srepr(item))
    if isinstance(item, Specification):
        return type(item).__name__ + _canonical((item._arguments, item._keywords))
    if isinstance(item, dict):
        return _canonical(tuple(item.items()))
    return f"({','.join(map(_canonical, item))})" if isinstance(item, tuple | list) else repr(item)


class Weights:
    """Values of the total Z, each with its probability times the mean there of some factor."""

    def __init__(self, totals: Sequence[sp.Expr], weights: Sequence[sp.Expr]) -> None:
        self.totals, self.weights = totals, weights

    def mean(self, scope: Scope, function: Any) -> Ball:
        pairs = zip(self.totals, self.weights, strict=True)
        return sum((scope(weight) * function(scope(total)) for total, weight in pairs if weight != 0), fmpq(0))


class Series:
    """A law on a lattice with a least point. Its terms are added in blocks of doubling length, until they fade."""

    def __init__(self, law: Law) -> None:
        assert law._lattice is not None
        self._law, self._span = law, law._lattice[0]

    def mean(self, scope: Scope, function: Any) -> Ball:
        low, high, span = *map(scope, self._law._support), scope(self._span)
        survival = scope.function(self._law._survival(x), x)
        tails = scope.remembered(self, frozenset(), lambda: [fmpq(1)])  # tails[k] is the mass from point k on
        total, size, done = arb(0), arb(0), 0
        while done < _SERIES_TERMS:
            block = arb(0)
            for k in range(done, done := 2 * done + 16):
                if low + k * span > high:
                    return total
                if len(tails) < k + 2:
                    tails.append(real_part(survival(low + (2 * k + 1) * span / 2)))
                term = (tails[k] - tails[k + 1]) * real_part(function(low + k * span))
                total, block = total + term, block + abs(term)
            size += block
            noise = max(log2(size) - scope.goal, log2(total.rad()) + 4)
            if log2(tails[done]) < -scope.goal and log2(block) < noise:
                scope.ledger.note("sum over a lattice", proved=False)
                return widen(total, 2 * block)
        raise PrecisionError(f"the sum over the lattice has not settled after {done:,} terms")


@lru_cache(maxsize=4096)
def _moment(law: Law, order: int) -> sp.Expr:
    return law._moment(order) if order else sp.S.One


class Quadrature:
    """The total Z of independent laws. The factor is the law number `part`, or one if that is None."""

    def __init__(self, laws: Sequence[Law], part: int | None = None) -> None:
        for law in laws:
            low, high = law._support
            if high is sp.oo and not law._decay or low is -sp.oo and not (-law)._decay:
                raise ModelError(
                    f"with these utilities every risk needs a tail that falls exponentially, but {law._brief()} has"
                    " none; limit it with .net(limit=...)"
                )
        self._laws, self._part = laws, part
        self._rules: dict[int, tuple[int, GaussRule]] = {}

    def rule(self, scope: Scope, size: int) -> GaussRule:
        scope.ledger.note("Gauss rules from moments", proved=False)
        if size in self._rules and self._rules[size][0] >= scope.goal:
            return self._rules[size][1]
        moments = [[_moment(law, k) for k in range(2 * size + 1)] for law in self._laws]
        for extra in (12, 30, 80, 250):
            scope.ledger.tick(always=True)
            with scope.refined(scope.goal + 64 + extra * size) as fine:
                rule = gauss_rule([[real_part(fine(m)) for m in row] for row in moments], size, scope.goal + 64)
            if rule is not None and min(map(accuracy, rule.weights)) > scope.goal + 64:
                self._rules[size] = (scope.goal + 32, rule)
                return rule
        raise PrecisionError("the moments of the risks give no quadrature rule")

    def mean(self, scope: Scope, function: Any) -> Ball:
        def approximation(size: int) -> list[Ball]:
            rule = self.rule(scope, size)
            weights = rule.weights if self._part is None else rule.parts[self._part]
            terms = [w * real_part(function(node.fmpq())) for node, w in zip(rule.nodes, weights, strict=True)]
            return [sum(terms, arb(0))]

        return converge(approximation, scope.goal)[0]


class Mean(Node):
    """E[factor * term(Z)]. `held` gives `Weights`, `Series` or `Quadrature`; `factor` and `name` are for print."""

    def __new__(cls, term: sp.Expr, held: Held, factor: sp.Expr = sp.S.One, name: Label | None = None) -> "Mean":
        return cls._make(x, term, held, factor, TOTAL if name is None else name, *held.symbols)

    @property
    def _closed(self) -> bool:  # type: ignore[override]
        return self.args[2]._kind is Weights

    def _ball(self, scope: Scope) -> Ball:
        variable, term, held, _, _, *values = self.args
        return held.content(values, scope).mean(scope, scope.function(term, variable))

    def _shown(self) -> sp.Expr:
        return self.args[3] * self.args[1].xreplace({self.variable: self.args[4]})

    def _print_latex(self, printer: Latex) -> str:
        return rf"\mathrm{{E}}\!\left[{printer._print(self._shown())}\right]"

    def _print_text(self, printer: Text) -> str:
        return f"E[{printer._print(self._shown())}]"
