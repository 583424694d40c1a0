"""Laplace transforms and integrals of functions given in pieces, in closed form where a small table has one.

The table holds sums of terms c (x + a)**p exp(-b x), sines and cosines included. SymPy's own integrators are not
called, because their running time has no bound.
"""

from dataclasses import dataclass

import sympy as sp

from symruin.algebra._rational import RationalFunction
from symruin.formula._evaluation import sign_of
from symruin.formula._functions import DefiniteIntegral, ScaledExpint, UpperGamma
from symruin.formula._residues import invert_rational
from symruin.formula._symbols import free, x
from symruin.formula.nodes._inverse_laplace import delay_form
from symruin.formula.nodes._laplace_integral import LaplaceIntegral
from symruin.formula.nodes._node import Node
from symruin.formula.nodes._roots import SumOverRoots, coefficients_of

_Y = sp.Dummy("x", positive=True)
_DEPTH = sp.Dummy("a", positive=True)
_TABLE_TERMS = 2000


@dataclass(frozen=True)
class Piece:
    """A function of the standard symbol x that is smooth on (low, high), and counts as zero elsewhere."""

    function: sp.Expr
    low: sp.Expr
    high: sp.Expr

    def beyond(self, point: sp.Expr) -> sp.Expr:
        """The function's formula at `point` plus a positive distance."""
        return self.function.xreplace({x: point + _Y})


@dataclass(frozen=True)
class Term:
    """scale * (y + shift)**power * exp(-rate y) * wave(frequency y), where wave is None, cos or sin."""

    scale: sp.Expr
    shift: sp.Expr = sp.S.Zero
    power: sp.Expr = sp.S.Zero
    rate: sp.Expr = sp.S.Zero
    wave: type | None = None
    frequency: sp.Expr = sp.S.Zero

    def transform(self, point: sp.Expr) -> sp.Expr:
        w, order = point + self.rate, self.power + 1
        if self.wave is not None:
            real, imaginary = sp.S.One, sp.S.Zero
            for _ in range(int(order)):
                real, imaginary = real * w - imaginary * self.frequency, imaginary * w + real * self.frequency
            top = sp.expand(real if self.wave is sp.cos else imaginary)
            return self.scale * sp.gamma(order) * top / (w**2 + self.frequency**2) ** order
        if self.shift == 0:
            return self.scale * sp.gamma(order) * w**-order
        return self.scale * self.shift**order * ScaledExpint(-self.power, self.shift * w)


def table_terms(function: sp.Expr) -> list[Term] | None:
    """A function of the positive distance as a sum of `Term`, or None if it is not of that kind."""
    if _Y not in free(function):
        return [Term(function)]
    if function.is_Add or function.is_Mul:
        parts = [table_terms(arg) for arg in function.args]
        if any(part is None for part in parts):
            return None
        lists = [part for part in parts if part is not None]
        return [term for part in lists for term in part] if function.is_Add else _product(lists)
    if function == _Y:
        return [Term(sp.S.One, power=sp.S.One)]
    if function.is_Pow and _Y not in free(function.base):
        return table_terms(sp.exp(sp.expand(function.exp) * sp.log(function.base), evaluate=False))
    if function.is_Pow and function.exp.is_Integer and 0 < function.exp < _TABLE_TERMS and function.base != _Y:
        base = table_terms(function.base)
        return None if base is None else _product([base] * int(function.exp))
    if not isinstance(function, sp.Pow | sp.exp | sp.cos | sp.sin) or function.is_Pow and _Y in free(function.exp):
        return None
    line = _linear(function.args[0])
    if function.is_Pow and line is None and (line := _linear(1 / function.base)):
        function = sp.Pow(1 / function.base, -function.exp, evaluate=False)
    if line is None:
        return None
    start, slope = line
    if function.is_Pow:
        if sign_of(slope) == -1 or sign_of(start) == -1:
            return None
        return [Term(slope**function.exp, start / slope, function.exp)]
    if isinstance(function, sp.exp):
        return [Term(sp.exp(start), rate=-slope)]
    scales = (sp.cos(start), -sp.sin(start)) if isinstance(function, sp.cos) else (sp.sin(start), sp.cos(start))
    return [Term(c, wave=wave, frequency=slope) for c, wave in zip(scales, (sp.cos, sp.sin), strict=True) if c != 0]


def _linear(expr: sp.Expr) -> tuple[sp.Expr, sp.Expr] | None:
    rational = RationalFunction.of(expr, _Y)
    if rational is None or rational.degree != 1 or rational.denominator.degree > 0:
        return None
    start, slope = rational.coefficients()
    return start.factored(), slope.factored()


def _product(sums: list[list[Term]]) -> list[Term] | None:
    total = [Term(sp.S.One)]
    for factors in sums:
        merged: dict[tuple[object, ...], sp.Expr] = {}
        for first in total:
            for second in factors:
                terms = _times(first, second)
                if terms is None or len(merged) > _TABLE_TERMS:
                    return None
                for term in terms:
                    key = term.shift, term.power, term.rate, term.wave, term.frequency
                    merged[key] = merged.get(key, 0) + term.scale
        total = [Term(scale, *key) for key, scale in merged.items() if scale != 0]  # type: ignore[arg-type]
    return total


def _times(first: Term, second: Term) -> list[Term] | None:
    if first.shift == 0 and first.power.is_Integer and first.power >= 0:
        first, second = second, first
    scale, rate = first.scale * second.scale, first.rate + second.rate
    if first.shift == second.shift:
        powers = [(scale, first.power + second.power)]
    elif second.shift == 0 and second.power.is_Integer and second.power >= 0:
        n = int(second.power)  # y**n in powers of y + shift
        powers = [(scale * sp.binomial(n, k) * (-first.shift) ** (n - k), first.power + k) for k in range(n + 1)]
    else:
        return None
    waves: list[tuple[sp.Expr, type | None, sp.Expr]] = [
        (sp.S.One, first.wave or second.wave, first.frequency + second.frequency)
    ]
    if first.wave and second.wave:
        a, b = (first, second) if first.wave is sp.sin else (second, first)
        kind = sp.cos if a.wave is b.wave else sp.sin
        sum_sign = -1 if b.wave is sp.sin else 1
        waves = [(sp.S.Half * sum_sign, kind, a.frequency + b.frequency), (sp.S.Half, kind, a.frequency - b.frequency)]
    found = [Term(c * d, first.shift, p, rate, wave, f) for c, p in powers for d, wave, f in waves]
    whole = all(term.shift == 0 and term.power.is_Integer and term.power >= 0 for term in found)
    return found if whole or waves[0][1] is None else None


def _half_line_transform(function: sp.Expr, point: sp.Expr) -> sp.Expr | None:
    """The transform of a function of the positive distance, if the table has it."""
    total = sp.S.Zero
    for part in sp.Add.make_args(function):
        scale, rest = part.as_independent(_Y, as_Add=False)
        if isinstance(rest, SumOverRoots):
            found = _root_sum_transform(rest, point)
        elif rest.is_Add:
            found = _half_line_transform(rest, point)
        else:
            terms = table_terms(rest)
            found = None if terms is None else sp.Add(*(term.transform(point) for term in terms))
        if found is None:
            return None
        total += scale * found
    return total


def _root_sum_transform(node: SumOverRoots, point: sp.Expr) -> sp.Expr | None:
    """Sum of C(r) / (point - k r) as one fraction in `point`, whose coefficients are sums over the roots."""
    root, weight = node.variable, node.term.xreplace({_Y: sp.S.Zero})
    slope = sp.cancel(sp.powsimp(node.term.diff(_Y) / node.term) / root)
    if free(slope) & {_Y, root} or node.args[3] != 0:
        return None
    coefficients, w = coefficients_of(node.polynomial, root), point / slope
    top = sp.Add(
        *(
            w**k * node.with_term(weight * sp.Add(*(c * root**j for j, c in enumerate(coefficients[k + 1 :]))))
            for k in range(len(coefficients) - 1)
        )
    )
    return top / (slope * sp.Add(*(c * w**k for k, c in enumerate(coefficients))))


def piece_transform(piece: Piece, point: sp.Expr) -> sp.Expr:
    """The integral of exp(-point x) times the piece."""
    if piece.low is -sp.oo:
        return piece_transform(Piece(piece.function.xreplace({x: -x}), -piece.high, sp.oo), -point)
    ends = [(1, piece.low)] if piece.high is sp.oo else [(1, piece.low), (-1, piece.high)]
    closed = [_half_line_transform(piece.beyond(end), point) for _, end in ends]
    if None in closed:
        return sp.exp(-piece.low * point) * LaplaceIntegral(piece.beyond(piece.low), _Y, point, piece.high - piece.low)
    return sp.Add(*(sign * sp.exp(-end * point) * found for (sign, end), found in zip(ends, closed, strict=True)))


def piece_integral(piece: Piece, start: sp.Expr | None = None) -> sp.Expr:
    """The integral of the piece, which must converge; or its integral from `start`, a point inside it."""
    if start is None and piece.low is -sp.oo:
        return piece_integral(Piece(piece.function.xreplace({x: -x}), -piece.high, sp.oo))
    if start is None:
        low, back = piece.low, {}
    elif piece.low is -sp.oo:
        low, back = piece.high - _DEPTH, {_DEPTH: piece.high - start}
    else:
        low, back = piece.low + _DEPTH, {_DEPTH: start - piece.low}
    terms = table_terms(piece.beyond(low))
    parts = [None] if terms is None else [_term_integral(term, piece.high - low) for term in terms]
    if None not in parts:
        return sp.Add(*parts).xreplace(back)
    variable = sp.Dummy("y")
    return DefiniteIntegral(piece.function.xreplace({x: variable}), (variable, low.xreplace(back), piece.high))


def _term_integral(term: Term, length: sp.Expr) -> sp.Expr | None:
    order, start, end = term.power + 1, term.shift, term.shift + length
    if term.rate == 0 and term.wave is None:
        if order == 0:
            return term.scale * sp.log(end / start)
        return term.scale * ((0 if length is sp.oo else end**order) - start**order) / order
    if term.wave is not None:
        if length is sp.oo:
            return term.transform(sp.S.Zero)
        shifted = table_terms((_Y + length) ** term.power * term.wave(term.frequency * (_Y + length))) or []
        rest = sp.Add(*(part.transform(term.rate) for part in shifted))
        return term.transform(sp.S.Zero) - term.scale * sp.exp(-term.rate * length) * rest
    if sign_of(term.rate) == -1 and not (order.is_Integer and order > 0):
        return None
    first = sp.gamma(order) if start == 0 else UpperGamma(order, term.rate * start)
    rest = 0 if length is sp.oo else UpperGamma(order, term.rate * end)
    return term.scale * sp.exp(term.rate * start) * term.rate**-order * (first - rest)


def tail_terms(piece: Piece) -> list[Term] | None:
    """The piece's terms in the distance from its lower end, if the table has it."""
    return table_terms(piece.beyond(piece.low))


def invert_to_pieces(transform: sp.Expr, variable: sp.Symbol) -> tuple[dict[sp.Expr, sp.Expr], list[Piece]] | None:
    """The point masses and the density of a sum of rational transforms times delays; None for any other transform."""
    formal, shifts = delay_form(transform, variable)
    if any(variable in free(node) for node in formal.atoms(Node)) or not formal.is_polynomial(
        *shifts.values(), sp.Dummy()
    ):
        return None
    groups: dict[sp.Expr, sp.Expr] = {}
    for powers, coefficient in sp.Poly(formal, *shifts.values(), domain="EX").terms() if shifts else [((), formal)]:
        delay = sp.Add(*(k * d for k, d in zip(powers, shifts, strict=True)))
        groups[delay] = groups.get(delay, 0) + coefficient
    delays = in_order(list(groups))
    if delays is None:
        return None
    atoms, pieces, density = {}, [], sp.S.Zero
    for delay, end in zip(delays, [*delays[1:], sp.oo], strict=True):
        rational = RationalFunction.of(groups[delay], variable)
        if rational is None or rational.degree > rational.denominator.degree:
            return None
        if rational.degree == rational.denominator.degree:
            atoms[delay] = (rational.numerator.coefficients()[-1] / rational.denominator.coefficients()[-1]).factored()
        density += invert_rational(rational, x - delay).expr
        density = sp.expand(density) if density.is_polynomial(x) else density
        if density != 0:
            pieces.append(Piece(density, delay, end))
    return atoms, pieces


def in_order(points: list[sp.Expr]) -> list[sp.Expr] | None:
    """Distinct points in rising order; None if their symbols leave the order open."""
    if all(point.is_Rational for point in points):
        return sorted(points)
    ordered: list[sp.Expr] = []
    for point in points:
        sides = [sign_of(point - other) for other in ordered]
        if None in sides:
            return None
        ordered.insert(sides.count(1), point)
    return ordered
