"""The zeros of a Wiener–Hopf kernel on one side of its line, and sums and products over them."""

import math
from functools import cmp_to_key, lru_cache
from typing import Any, ClassVar

import sympy as sp
from flint import acb, arb, ctx, fmpq

from symruin._errors import LimitError
from symruin.algebra._rational import RationalFunction
from symruin.formula._arrays import LOST, ArrayScope
from symruin.formula._display import Equation, Label, Sentence
from symruin.formula._printing import Latex, Text
from symruin.formula._scope import Scope
from symruin.formula._sharing import exact_key
from symruin.formula._symbols import by_name, free
from symruin.formula.nodes._node import Node
from symruin.formula.nodes._roots import roots_of
from symruin.numerics._balls import Ball, inexact, sign
from symruin.numerics._floats import Floats
from symruin.numerics._roots import polynomial_roots
from symruin.numerics._zeros import DISC, LEFT, RIGHT, Region, ZeroSearch

_SIDES = ("left", "right", "disc")
_REGIONS = (LEFT, RIGHT, DISC)
_SMALL_DEGREE, _LARGE_DEGREE = 12, 400
_WRITTEN = 8
_KEPT = 20_000


class Zeros(Node):
    """The `count` zeros of `kernel` in the left or right half-plane or the unit disc, the shallowest first.

    The kernel is 1 - φ, and `poles` is the factored polynomial whose roots are the poles of φ in the region. Where
    `discount` is zero, the kernel vanishes on the boundary, at 0 or at 1. That zero counts for the left side if the
    sign `drift` is negative, for the other side if it is positive, and for both if it is zero.

    Its value is a list. The list is NaN unless exactly `count` zeros are certified to lie in the region.
    """

    _binds = (1, 2)
    _closed = True

    def __new__(
        cls,
        kernel: sp.Expr,
        variable: sp.Symbol,
        side: str,
        count: int,
        *,
        poles: Any = 1,
        discount: Any = 1,
        drift: int = 1,
    ) -> "Zeros":
        return cls._make(variable, kernel, poles, _SIDES.index(side), count, discount, drift)

    @property
    def kernel(self) -> sp.Expr:
        return self.args[1]

    @property
    def size(self) -> int:
        return int(self.args[4])

    def each(self) -> list[sp.Expr]:
        return [NthZero(self, index) for index in range(self.size)]

    def speed(self, symbol: sp.Symbol, zero: sp.Expr) -> sp.Expr:
        """The derivative of one of the zeros."""
        return (-self.kernel.diff(symbol) / self.kernel.diff(self.variable)).xreplace({self.variable: zero})

    def _ball(self, scope: Scope) -> Ball:
        scope.ledger.note("certified zeros, counted in their half-plane", proved=True)
        key = exact_key(*(scope(symbol) for symbol in by_name(free(self))))
        if key is None:
            return self._find(scope)
        kept = scope.remembered(("zeros", self, ctx.prec), frozenset(), dict)  # the rows of a grid share them
        if key not in kept:
            if len(kept) > _KEPT:
                kept.clear()
            kept[key] = self._find(scope)
        return kept[key]

    def _find(self, scope: Scope) -> list[acb]:
        variable, kernel, poles, side, _, discount, drift = self.args
        region = _REGIONS[side]
        order = 0 if scope(discount) != 0 else 2 if drift == 0 else 1
        if not order and acb(inexact(scope(discount))).contains(0):
            return [acb("nan")] * self.size
        own = [acb(region.edge)] if order and (drift <= 0 if region is LEFT else drift >= 0) else []
        count, methods = self.size - len(own), [self._by_polynomial, self._by_search]
        numerator = _numerator(kernel * poles, variable)
        if numerator is not None and numerator.degree > _SMALL_DEGREE:
            methods.reverse()
        real = not kernel.has(sp.I) and all(acb(inexact(scope(part))).imag.is_zero() for part in free(self))
        for method in methods:
            found = method(scope, region, order, count) if count else []
            if found is not None:
                return own + _shallowest_first(_snapped(found) if real else found, region)
        return [acb("nan")] * self.size

    def _by_polynomial(self, scope: Scope, region: Region, order: int, count: int) -> list[acb] | None:
        numerator = _numerator(self.kernel * self.args[2], self.variable)
        if numerator is None or numerator.degree > _LARGE_DEGREE:
            return None
        coefficients = [scope(term) for term in _coefficients(numerator)]
        for _ in range(order):
            for k in range(len(coefficients) - 2, 0, -1):
                coefficients[k] += region.edge * coefficients[k + 1]
            del coefficients[0]
        roots = polynomial_roots(coefficients)
        sides = [sign(region.depth(root)) for root in roots]
        inside = [root for root, side in zip(roots, sides, strict=True) if side == 1]
        return inside if None not in sides and len(inside) == count else None

    def _by_search(self, scope: Scope, region: Region, order: int, count: int) -> list[acb] | None:
        variable = self.variable
        poles: list[tuple[acb, int]] = []
        for base, power in (factor.as_base_exp() for factor in sp.Mul.make_args(self.args[2])):
            for root in roots_of(scope, base, variable) if variable in free(base) else ():
                earlier = sum(times for pole, times in poles if pole.overlaps(root))
                poles = [pair for pair in poles if not pair[0].overlaps(root)] + [(root, earlier + int(power))]
        if sum(times for _, times in poles) != self.size or not all(region.depth(pole) > 0 for pole, _ in poles):
            return None
        function, slope = (scope.function(part, variable) for part in (self.kernel, _slope(self.kernel, variable)))
        return ZeroSearch(function, slope, poles, region, order).find(count)

    def _name(self, printer: Latex | Text, index: Any) -> Label:
        """The name of one zero. A note says what they all are."""
        only, wish = self.size == 1, self.variable.name
        name, side = printer.name(self, wish, None if only else "k"), int(self.args[3])
        measure, bound = (sp.Abs(name, evaluate=False), 1) if side == 2 else (sp.re(name, evaluate=False), 0)
        closed = self.args[5] == 0 and (self.args[6] <= 0 if side == 0 else self.args[6] >= 0)
        relation = ((sp.Gt, sp.Ge) if side == 1 else (sp.Lt, sp.Le))[bool(closed)](measure, bound, evaluate=False)
        text = "the root with {relation}" if only else f"the {self.size} roots with {{relation}}"
        equation = Equation(0, self.kernel.xreplace({self.variable: name}), remark=Sentence(text, relation=relation))
        printer.explain(self, equation)
        return name if only else printer.name(self, wish, index)

    def _print_latex(self, printer: Latex | Text) -> str:
        return str(printer._print(self._name(printer, "k")))

    _print_text = _print_latex


class NthZero(Node):
    """One of some `Zeros`, counted from 0."""

    _binds = ()
    _closed = True

    def __new__(cls, zeros: Zeros, index: int) -> "NthZero":
        return cls._make(zeros.variable, zeros, index)

    def _ball(self, scope: Scope) -> Ball:
        return _exact_if_zero(scope(self.args[1])[int(self.args[2])])

    def _eval_derivative(self, symbol: sp.Symbol) -> sp.Expr:
        return self.args[1].speed(symbol, self)

    def _print_latex(self, printer: Latex | Text) -> str:
        return str(printer._print(self.args[1]._name(printer, self.args[2] + 1)))

    _print_text = _print_latex


class _OverZeros(Node):
    """`term` combined over some `Zeros`. `skip` is the value of one zero to leave out."""

    _closed = True
    _operation: ClassVar[Any]
    _word: ClassVar[str]
    precedence = 45

    def __new__(cls, term: sp.Expr, variable: sp.Symbol, zeros: Zeros, skip: Any = None) -> sp.Expr:
        if zeros.size == 1:
            return cls._operation.identity if skip is not None else term.xreplace({variable: NthZero(zeros, 0)})
        return cls._make(variable, term, zeros, sp.Tuple() if skip is None else sp.Tuple(skip))

    def written_out(self) -> sp.Expr:
        """The same as a plain sum or product, which is quicker to evaluate at very many points."""
        variable, term, zeros, skip = self.args
        if skip and skip[0] not in zeros.each():
            return self
        return self._operation(
            *(write_out(term.xreplace({variable: zero})) for zero in zeros.each() if zero not in skip)
        )

    def _points(self, scope: Scope) -> list[acb]:
        zeros = scope(self.args[2])
        if not self.args[3]:
            return list(zeros)
        skipped = acb(inexact(scope(self.args[3][0])))
        others = [zero for zero in zeros if not zero.overlaps(skipped)]
        return others if len(others) == len(zeros) - 1 else [acb("nan")]

    def _terms(self, scope: Scope) -> list[Ball]:
        points = self._points(scope)
        if not all(point.is_finite() for point in points):
            return [arb("nan")]
        return list(map(scope.function(self.args[1], self.variable), points))

    def _total_derivative(self, symbol: sp.Symbol) -> sp.Expr:
        variable, term, zeros, _ = self.args
        moving = term.diff(variable) * zeros.speed(symbol, variable) if symbol in free(zeros) else 0
        return term.diff(symbol) + moving

    def _parts(self, printer: Latex | Text) -> tuple[sp.Expr, Label, sp.Expr | None]:
        variable, term, zeros, skip = self.args
        names = (zeros._name(printer, letter) for letter in ("jilmnpq" if skip else "kjilmnpq"))
        name = next(name for name in names if not sp.Tuple(term, skip).has(name))
        return term.xreplace({variable: name}), name, skip[0] if skip else None

    def _print_latex(self, printer: Latex) -> str:
        term, name, skip = self._parts(printer)
        limits = f"_{{{_index(name)}=1}}^{{{self.args[2].size}}}"
        if skip is not None:
            limits = rf"_{{{printer._print(name)} \ne {printer._print(skip)}}}"
        return rf"\{self._word}{limits} {printer.parenthesize(term, 50, strict=True)}"

    def _print_text(self, printer: Text) -> str:
        term, name, skip = self._parts(printer)
        over = f"{_index(name)} in 1..{self.args[2].size}" if skip is None else f"{name} != {printer._print(skip)}"
        return f"{self._word}({printer._print(term)} for {over})"


class SumOverZeros(_OverZeros):
    _operation, _word = sp.Add, "sum"

    def _ball(self, scope: Scope) -> Ball:
        return sum(self._terms(scope), fmpq(0))

    def _floats(self, scope: ArrayScope) -> Floats:
        if scope.varies(*self.args[2:]):
            return LOST
        terms = (scope.bind({self.variable: point})(self.args[1]) for point in self._points(scope.constants))
        return sum(terms, Floats.of_ball(fmpq(0)))

    def _eval_derivative(self, symbol: sp.Symbol) -> sp.Expr:
        term = self._total_derivative(symbol)
        return sp.S.Zero if term == 0 else self.func(self.variable, term, *self.args[2:])


class ProductOverZeros(_OverZeros):
    _operation, _word = sp.Mul, "prod"

    def _ball(self, scope: Scope) -> Ball:
        return _exact_if_zero(math.prod(self._terms(scope), start=fmpq(1)))

    def _eval_derivative(self, symbol: sp.Symbol) -> sp.Expr:
        term = self._total_derivative(symbol) / self.args[1]
        return sp.S.Zero if term == 0 else self * SumOverZeros._make(self.variable, term, *self.args[2:])


@lru_cache(maxsize=64)
def write_out(expr: sp.Expr) -> sp.Expr:
    """`expr` with its sums and products over a few zeros written out."""
    return expr.xreplace({node: node.written_out() for node in expr.atoms(_OverZeros) if node.args[2].size <= _WRITTEN})


@lru_cache(maxsize=64)
def _numerator(function: sp.Expr, variable: sp.Symbol) -> RationalFunction | None:
    try:
        rational = RationalFunction.of(function, variable)
    except LimitError:
        return None
    return None if rational is None else rational.numerator


@lru_cache(maxsize=64)
def _coefficients(polynomial: RationalFunction) -> tuple[sp.Expr, ...]:
    return tuple(term.factored() for term in polynomial.coefficients())


@lru_cache(maxsize=64)
def _slope(function: sp.Expr, variable: sp.Symbol) -> sp.Expr:
    return function.diff(variable)


def _index(name: Label) -> str:
    return str(name)[-1]


def _exact_if_zero(value: Ball) -> Ball:
    """A division by the zero at the origin then fails at once, and not after every precision has been tried."""
    return fmpq(0) if value == 0 else value


def _snapped(zeros: list[acb]) -> list[acb]:
    """The zeros of a real function come in conjugate pairs, so one whose mirror image meets no other is real."""
    return [
        acb(zero.real) if all(other is zero or not other.overlaps(zero.conjugate()) for other in zeros) else zero
        for zero in zeros
    ]


def _shallowest_first(zeros: list[acb], region: Region) -> list[acb]:
    def compare(first: acb, second: acb) -> int:
        return sign(region.depth(first) - region.depth(second)) or sign(second.imag - first.imag) or 0

    return sorted(zeros, key=cmp_to_key(compare))
