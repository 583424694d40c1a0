"""A compound law as a series over the number of claims, where sums of a fixed number are known."""

from typing import Any

import sympy as sp
from flint import arb, fmpq

from symruin._errors import LimitError
from symruin.aggregate._quantity import Quantity, named
from symruin.aggregate._special import IrwinHall, LowerShare, UpperShare
from symruin.distributions._arithmetic import _Scaled, _Sum
from symruin.distributions._continuous import Gamma, Uniform, _normal_tail
from symruin.distributions._density import FromDensity
from symruin.distributions._discrete import Constant
from symruin.distributions._law import Law
from symruin.formula._arrays import LOST, ArrayScope
from symruin.formula._evaluation import sign_of
from symruin.formula._functions import Largest
from symruin.formula._printing import Latex, Text
from symruin.formula._scope import Scope
from symruin.formula._symbols import free, s, x
from symruin.formula.nodes._inverse_laplace import InverseLaplace
from symruin.formula.nodes._node import Node
from symruin.numerics._balls import Ball, inexact, log2, magnitude, real_part, widen
from symruin.numerics._floats import Floats

n = sp.Dummy("n", positive=True, integer=True)


class CountSeries(Node):
    """The sum of `weight` times `term` over n from 1, where the weights are the masses of a count.

    - `bound` is the pair (c, d) for which every |term| is at most c + d n. It is empty if the terms fall.
    - `count` holds the sum of the weights and their mean, and then Panjer's a and b if the weights have them.
    - `otherwise` may hold an equal expression, for where the series would take more than `most` terms.
    """

    _binds = (1, 2)
    _closed = True
    precedence = 45

    def __new__(
        cls,
        weight: sp.Expr,
        term: sp.Expr,
        variable: sp.Symbol,
        *,
        bound: tuple[Any, ...],
        count: tuple[sp.Expr, ...],
        most: int,
        otherwise: sp.Expr | None = None,
    ) -> "CountSeries":
        other = sp.Tuple() if otherwise is None else sp.Tuple(otherwise)
        return cls._make(variable, weight, term, sp.Tuple(*bound), sp.Tuple(*count), most, other)

    def _ball(self, scope: Scope) -> Ball:
        most, otherwise = int(self.args[5]), self.args[6]
        value = self._sum(scope, most) if not otherwise or scope(self.args[4][1]) < most // 3 else None
        if value is None and not otherwise:
            raise LimitError(f"the series over the number of claims needs more than {most:,} terms")
        return scope(otherwise[0]) if value is None else value

    def _sum(self, scope: Scope, most: int) -> Ball | None:
        weight, term = (scope.function(part, self.variable) for part in self.args[1:3])
        bound, (mass, moment, *panjer) = ([real_part(scope(c)) for c in group] for group in self.args[3:5])
        total = fmpq(0)
        for k in range(1, most + 1):
            share = real_part(weight(fmpq(k)))
            value = fmpq(1) if share == 0 else real_part(term(fmpq(k)))
            total, (flat, slope) = total + share * value, bound or (value, 0)
            mass, moment = mass - share, moment - k * share
            rest = magnitude(flat * mass + slope * moment)
            settled = inexact(mass).contains(0)
            if panjer:
                ratio = inexact(panjer[0] + panjer[1] / (k + 1)).max(inexact(panjer[0])).max(arb(0))
                geometric = share * ratio / (1 - ratio) * (flat + slope * (k + 1 / (1 - ratio)))
                rest, settled = min(rest, magnitude(geometric)) if ratio < 1 else rest, False
            if (
                settled
                or not inexact(total).is_finite()
                or log2(rest) <= max(log2(total) - scope.goal, log2(inexact(total).rad())) - 4
            ):
                scope.ledger.note("series over the number of claims", proved=True)
                return total if rest == 0 else widen(inexact(total), rest)
        return None

    def _floats(self, scope: ArrayScope) -> Floats:
        return LOST if self.args[2].has(IrwinHall, InverseLaplace) else scope.interpolated(self)

    def _eval_derivative(self, symbol: sp.Symbol) -> sp.Expr | None:
        return self.args[6][0].diff(symbol) if self.args[6] else None

    def _print_latex(self, printer: Latex | Text) -> str:
        variable, weight, term = self.args[:3]
        factors = named(printer, weight, variable, "p"), named(printer, term, variable, "H")
        body = sp.Mul(*factors, evaluate=False)
        if isinstance(printer, Text):
            return f"sum({printer._print(body)} for {variable.name} >= 1)"
        return rf"\sum_{{{printer._print(variable)}=1}}^{{\infty}} {printer._print(body)}"

    _print_text = _print_latex


def known_sum(law: Law, point: sp.Expr, quantity: Quantity) -> tuple[sp.Expr, int] | None:
    """The quantity for the sum of `n` claims in closed form, and the most terms that are worth adding."""
    law, factor, shift = _unwrapped(law)
    if isinstance(law, Uniform) and quantity is not Quantity.DENSITY:
        ends = [end * factor + shift for end in law._support]
        return _uniform_sum(point, quantity, *ends[:: -1 if sign_of(factor) == -1 else 1]), 400
    if isinstance(law, Gamma) and quantity is not Quantity.DENSITY and sign_of(factor) in (1, -1):
        return _gamma_sum(point - n * shift, quantity, n * law.shape, law.rate / factor), 1500
    if quantity is not Quantity.DENSITY and (normal := _as_normal(law)):
        mean, deviation = n * (normal[0] * factor + shift), sp.sqrt(n * normal[1] * factor**2)
        return _normal_sum((point - mean) / deviation, quantity, deviation), 400_000
    return None


def _as_normal(law: Law) -> tuple[sp.Expr, sp.Expr] | None:
    """The mean and the variance of a law with a normal density."""
    if not isinstance(law, FromDensity) or law._support != (-sp.oo, sp.oo):
        return None
    density, *others = {piece.function for piece in law._measure.pieces}
    _, bell = sp.powsimp(density).as_independent(x, as_Add=False)
    if others or not isinstance(bell, sp.exp) or x in free(curvature := sp.expand(bell.args[0].diff(x, 2))):
        return None
    return -bell.args[0].diff(x).xreplace({x: 0}) / curvature, -1 / curvature


def _normal_sum(score: sp.Expr, quantity: Quantity, deviation: sp.Expr) -> sp.Expr:
    if quantity is Quantity.STOP_LOSS:
        return deviation * (sp.exp(-(score**2) / 2) / sp.sqrt(2 * sp.pi) - score * _normal_tail(score))
    return _normal_tail(-score if quantity is Quantity.CDF else score)


def _unwrapped(law: Law) -> tuple[Law, sp.Expr, sp.Expr]:
    """The law as factor * X + shift."""
    if isinstance(law, _Scaled):
        inner, factor, shift = _unwrapped(law.law)
        return inner, factor * law.factor, shift * law.factor
    if isinstance(law, _Sum):
        fixed = [part._support[0] for part in law.parts if isinstance(_unwrapped(part)[0], Constant)]
        others = [part for part in law.parts if not isinstance(_unwrapped(part)[0], Constant)]
        if len(others) == 1:
            inner, factor, shift = _unwrapped(others[0])
            return inner, factor, shift + sp.Add(*fixed)
    return law, sp.S.One, sp.S.Zero


def _uniform_sum(point: sp.Expr, quantity: Quantity, low: sp.Expr, high: sp.Expr) -> sp.Expr:
    """The Irwin-Hall law, counted from the end that the tail lies at."""
    depth = (point - n * low if quantity is Quantity.CDF else n * high - point) / (high - low)
    return (high - low) ** (quantity.order - 1) * IrwinHall(n, n + quantity.order - 1, depth)


def _gamma_sum(point: sp.Expr, quantity: Quantity, shape: sp.Expr, rate: sp.Expr) -> sp.Expr:
    """A negative rate stands for the mirrored law."""
    scaled, rising = rate * point, sign_of(rate) != -1
    inside = scaled if rising and n not in free(point) else Largest(scaled, 0)
    below, above = (LowerShare, UpperShare)[:: 1 if rising else -1]
    if quantity is Quantity.STOP_LOSS:
        return (shape * above(shape + 1, inside) - scaled * above(shape, inside)) / rate
    return (below if quantity is Quantity.CDF else above)(shape, inside)


def shifted_sum(law: Law, point: sp.Expr, quantity: Quantity) -> sp.Expr | None:
    """The quantity for the sum of `n` claims with a bound on one side, by moving that bound to zero."""
    low, high = law._support
    if low is -sp.oo and (high is sp.oo or law._measure.atoms):
        return None
    side, end = (-1, high) if low is -sp.oo else (1, low)
    moved = sp.powsimp(sp.expand_mul(law._transform(side * s) * sp.exp(side * end * s)), combine="exp")
    sharpness = (side * (law - end))._resonance[0].xreplace({sp.zoo: 0})
    value = InverseLaplace(
        moved**n / s**quantity.order,
        s,
        side * (point - n * end),
        sharpness=None if sharpness == 0 else sharpness,
        initial=(None, law._measure.atoms.get(end, sp.S.Zero) ** n if end in law._measure.atoms else 0, 0)[
            quantity.order
        ],
    )
    if quantity is Quantity.STOP_LOSS:
        return value + (n * law._mean - point if side > 0 else 0)
    return value if quantity is Quantity.DENSITY or (quantity is Quantity.CDF) == (side > 0) else 1 - value
