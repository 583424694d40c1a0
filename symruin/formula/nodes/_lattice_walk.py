"""Passage probabilities of a walk on the integers as nodes. They become rational numbers as soon as they can."""

import math
from functools import lru_cache
from typing import Any

import sympy as sp
from flint import arb, arb_poly, fmpq, fmpq_poly

from symruin._errors import LimitError, PrecisionError
from symruin._limits import DEGREE, GRID_POINTS, SECONDS_PER_VALUE, require_within
from symruin.algebra._rational import to_fmpq, to_rational
from symruin.formula._display import Equation, Label, Sentence
from symruin.formula._printing import Latex, OrderedSum, Text
from symruin.formula._scope import Ledger, Scope
from symruin.formula._symbols import free
from symruin.formula.nodes._node import Node
from symruin.formula.nodes._series import SeriesCoefficient
from symruin.formula.nodes._table import TableSum
from symruin.numerics import _lattice_walk as walk
from symruin.numerics._balls import Ball, inexact, log2, real_part, widen

_EXACT_BITS = 13_000
_EXACT_WORK = 10**10
_WORK = 10**9
_QUICK_DEGREE = 120
_SERIES_LEVELS = 4000
_STEPS = 2**19
_CANCELLED_BITS = 20_000
_ROUND = "round the premium and the claims to a coarser unit"
_COARSER = "shorten the horizon, or round the claims to a coarser unit"


@lru_cache(maxsize=64)
def _monomials(generating: sp.Expr, variable: sp.Symbol) -> list[tuple[int, fmpq]] | None:
    """The exponents and rational coefficients of a polynomial that is written term by term."""
    if isinstance(generating, TableSum):
        table = generating.args[2]
        terms = [
            to_rational(weight) * generating._summand(to_rational(value))
            for value, weight in zip(table.values, table.weights, strict=True)
        ]
    else:
        terms = sp.Add.make_args(generating)
    pairs = [term.as_coeff_exponent(variable) for term in terms]
    plain = all(mass.is_Rational and power.is_Integer and power >= 0 for mass, power in pairs)
    return [(int(power), to_fmpq(mass)) for mass, power in pairs] if plain else None


@lru_cache(maxsize=64)
def exact_quotient(generating: sp.Expr, variable: sp.Symbol) -> tuple[fmpq_poly, fmpq_poly] | None:
    """The numerator and denominator of a rational function with rational coefficients, if it is of modest size."""
    one = fmpq_poly([1])
    if (atoms := _monomials(generating, variable)) is not None:
        if (degree := max(atoms)[0]) > GRID_POINTS // 8:
            return None
        coefficients = [fmpq(0)] * (degree + 1)
        for power, mass in atoms:
            coefficients[power] += mass
        return fmpq_poly(coefficients), one
    is_power = generating.is_Pow and generating.exp.is_Integer
    if not (is_power or generating.is_Add or generating.is_Mul):
        return None
    top, bottom = fmpq_poly([0] if generating.is_Add else [1]), one
    for part in [generating.base] if is_power else generating.args:
        if (found := exact_quotient(part, variable)) is None:
            return None
        top, bottom = top * found[1] + found[0] * bottom if generating.is_Add else top * found[0], bottom * found[1]
    if is_power:
        count = int(generating.exp)
        if abs(count) * max(top.degree(), bottom.degree()) > 2 * DEGREE:
            return None
        top, bottom = (top**count, bottom**count) if count > 0 else (bottom**-count, top**-count)
    common = top.gcd(bottom)
    return top // common, bottom // common


def probabilities(scope: Scope, generating: sp.Expr, variable: sp.Symbol, length: int) -> Any:
    """The first coefficients as a polynomial of balls."""
    quotient = exact_quotient(generating, variable)
    if quotient and quotient[1].degree() == 0:
        return arb_poly((quotient[0] / quotient[1][0]).truncate(length))
    # A function of a power of the variable is expanded in that power.
    powers = {power: power.exp for power in generating.atoms(sp.Pow) if power.base == variable}
    plain = all(exponent.is_Integer for exponent in powers.values()) and not generating.has(TableSum)
    alone = variable in free(generating.xreplace(dict.fromkeys(powers, sp.Dummy())))
    stride = math.gcd(*map(int, powers.values())) if powers and plain and not alone else 1
    coarse = generating.xreplace({power: variable ** (exponent / stride) for power, exponent in powers.items()})
    masses = [arb(0)] * length
    masses[::stride] = map(real_part, SeriesCoefficient(coarse, variable, 0)._coefficients(scope, -(-length // stride)))
    return arb_poly(masses)


def _height(*polynomials: fmpq_poly) -> int:
    return sum(max(p.numer().height_bits(), p.denom().bit_length()) for p in polynomials if not p.is_one())


class _Walk(Node):
    """The second argument is the generating function G of a nonnegative integer K."""

    is_real = True

    @classmethod
    def _make(cls, variable: sp.Symbol, *others: Any) -> Any:
        node = super()._make(variable, *others)
        if not free(node) and (value := node._exact(Scope(Ledger(SECONDS_PER_VALUE), 0, {}))) is not None:
            return to_rational(value)
        return node

    def _exact(self, scope: Scope) -> fmpq | None:
        raise NotImplementedError

    def _generating_name(self, printer: Latex | Text) -> Label:
        if isinstance(self.args[1], Label):
            return self.args[1]
        name = printer.name((self.args[1], "G"), "G")(self.variable)
        printer.explain((self.args[1], "G"), Equation(name, self.args[1]))
        return name

    def _print_text(self, printer: Any) -> str:
        return self._print_latex(printer)


class LatticePassage(_Walk):
    """The probability that K_1 + ... + K_n exceeds start + n * slope for some n up to `periods`.

    With `touch`, reaching the line is enough. With `last`, the first such n must be `periods` itself.
    """

    _closed = True

    def __new__(
        cls, generating: sp.Expr, variable: sp.Symbol, start: Any, slope: Any, periods: Any, touch: bool, last: bool
    ) -> "LatticePassage":
        return cls._make(variable, generating, start, slope, periods, int(touch), int(last))

    def _barriers(self, scope: Scope) -> list[int] | None:
        start, slope, periods, touch = self.args[2:6]
        if (count := scope.integer(periods)) is None:
            return None
        require_within("the number of periods", count, GRID_POINTS // 8, "use the infinite horizon")
        first, rise = real_part(scope(start)), real_part(scope(slope))
        lines = (first + n * rise for n in range(1, count + 1))
        rounded = [line.ceil() - 1 if touch else line.floor() for line in lines]
        whole = [value.unique_fmpz() if isinstance(value, arb) else value for value in rounded]
        return None if any(value is None for value in whole) else [int(value) for value in whole]

    def _exact(self, scope: Scope) -> fmpq | None:
        if not all(argument.is_Rational for argument in self.args[2:5]) or self.args[4] > _EXACT_BITS:
            return None
        try:
            return self._passage(scope, self._barriers(scope) or [], exact_only=True)
        except LimitError:
            return None

    def _ball(self, scope: Scope) -> Ball:
        scope.ledger.note("recursion on the lattice", proved=True)
        barriers = self._barriers(scope)
        return arb("nan") if barriers is None else self._passage(scope, barriers)

    def _passage(self, scope: Scope, barriers: list[int], exact_only: bool = False) -> Ball:
        variable, generating = self.args[:2]
        count, length = len(barriers), max([0, *barriers]) + 1
        atoms, quotient = _monomials(generating, variable), exact_quotient(generating, variable)
        if atoms:
            length = min(length, count * max(atoms)[0] + 1)
            barriers = [min(barrier, length) for barrier in barriers]
        if atoms and count < 1000 and 20 * len(atoms) * math.comb(count + len(atoms) - 1, count) < length:
            alive = walk.sparse_survivors(atoms, barriers)
        else:
            require_within("the reserve and the premiums in lattice steps", length, GRID_POINTS // 8, _COARSER)
            require_within("the number of periods times lattice points", count * length, _WORK, _COARSER)
            bits = _height(*quotient) * (count + length * (quotient[1].degree() > 0)) if quotient else 0
            if quotient and bits <= _EXACT_BITS and bits * count * length <= _EXACT_WORK // (1 if exact_only else 100):
                alive = walk.survivors(walk.exact_series(*quotient, length), barriers)
            elif exact_only:
                return None
            else:
                alive = walk.survivors(probabilities(scope, generating, variable, length), barriers)
        before = now = fmpq(1)
        for mass in alive:
            scope.ledger.tick(always=True)
            before, now = now, mass
        return (before if self.args[6] else 1) - now

    def _print_latex(self, printer: Latex | Text) -> str:
        variable, _, start, slope, periods, touch, last = self.args
        generating, key = self._generating_name(printer), self.args[1:4] + (touch,)
        alive, n, j = printer.name((key, "V"), "V"), printer.name("period index", "n"), printer.name("power", "j")
        line = OrderedSum(start, n * slope)
        top = Label(rf"\lceil {Latex().doprint(line)} \rceil - 1", f"ceiling({line}) - 1") if touch else None
        top = top or Label(rf"\lfloor {Latex().doprint(line)} \rfloor", f"floor({line})")
        product = generating * alive(n - 1, variable)
        power = variable.name
        kept = Label(
            rf"\sum_{{{j} \le {top.args[0]}}} {power}^{{{j}}} \left[{power}^{{{j}}}\right] {Latex().doprint(product)}",
            f"terms of {Text().doprint(product)} up to the power {top}",
        )
        remark = Sentence("{start}", start=sp.Eq(alive(0, variable), 1, evaluate=False))
        printer.explain((key, "V"), Equation(alive(n, variable), kept, remark=remark))
        return str(printer._print(OrderedSum(alive(periods - 1, 1) if last else sp.S.One, -alive(periods, 1))))

    precedence = 40


class LatticeMaximum(_Walk):
    """The probability that a walk with the steps K - fall is ever above `level`, which is -1 or more.

    The steps have no common divisor, and `mean` = E K is below `fall`. `growth` is the root above 1 of
    G(z) = z**fall, or 1 if there is none, which is allowed only for fall = 1.
    """

    def __new__(
        cls, generating: sp.Expr, variable: sp.Symbol, fall: Any, level: Any, mean: Any, growth: Any
    ) -> "LatticeMaximum":
        return cls._make(variable, generating, fall, level, mean, growth)

    @property
    def _closed(self) -> bool:  # type: ignore[override]
        return self.args[2] == 1 or 0 < self._degree() <= _QUICK_DEGREE

    def _degree(self) -> int:
        """The degree of G(z) = z**fall, or zero if that is no polynomial equation over the rationals."""
        quotient = exact_quotient(self.args[1], self.variable)
        return max(quotient[0].degree(), quotient[1].degree() + int(self.args[2])) if quotient else 0

    def _exact(self, scope: Scope) -> fmpq | None:
        variable, generating, fall, level, mean, _ = self.args
        quotient = exact_quotient(generating, variable)
        if not (fall == 1 and quotient and level.is_Integer and mean.is_Rational):
            return None
        top, bottom = quotient
        if level < 0 or _height(top, bottom) * level > _EXACT_BITS:
            return to_fmpq(mean) if level < 0 else None
        return 1 - (1 - to_fmpq(mean)) * walk.exact_series(bottom, top - bottom.left_shift(1), level + 1)[int(level)]

    def _ball(self, scope: Scope) -> Ball:
        variable, generating, fall, position, mean, growth = self.args
        if (level := scope.integer(position)) is None:
            return arb("nan")
        degree, proof = self._degree(), scope.ledger.demands_proof
        by_roots = 0 < degree <= (2 * DEGREE if proof else _QUICK_DEGREE)
        if fall == 1 and level < 0:
            return scope(mean)
        if fall == 1 and (growth == 1 or not by_roots and (proof or level <= _SERIES_LEVELS)):
            tails = (1 - generating) / (1 - variable)
            return 1 - scope((1 - mean) * SeriesCoefficient(1 / (1 - variable) / (1 - tails), variable, level))
        symbols = (free(generating) | free(growth)) - {variable}

        def value(at: Scope) -> Ball:
            tail = at.remembered(("maximum", generating, fall), symbols, lambda: self._tail(at, by_roots))
            if level >= 0:
                return tail(level)
            steps = enumerate(probabilities(at, generating, variable, int(fall)).coeffs())
            return 1 - sum(mass * (1 - tail(int(fall) - 1 - k)) for k, mass in steps if not mass.is_zero())

        scope.ledger.note("certified polynomial roots" if by_roots else "root squaring", proved=by_roots)
        if by_roots:
            return value(scope)
        bits = scope.goal + 64 + 2 * level.bit_length() // 32 * 32
        found: list[arb] = []
        while len(found) < 2 or not log2(found[-1].mid() - found[-2].mid()) < log2(found[-1]) - scope.goal - 4:
            require_within("the bits that cancel in the Wiener–Hopf factors", bits - 4 * scope.goal, _CANCELLED_BITS)
            with scope.refined(bits) as fine:
                found.append(value(fine))
            bits += bits // 2
        return widen(found[-1], 4 * (found[-1].mid() - found[-2].mid()))

    def _tail(self, scope: Scope, by_roots: bool) -> walk.Tail:
        variable, generating, fall, _, _, growth = self.args
        quotient = exact_quotient(generating, variable)
        if quotient and by_roots:
            return walk.tail_by_roots(*quotient, int(fall))
        root, length = inexact(real_part(scope(growth))), 2 * int(fall) + 32
        finite = quotient[0].length() if quotient and quotient[1].degree() == 0 else None
        while True:  # the weighted probabilities add up to one, which tells how many of them matter
            require_within(
                "the number of steps that the surplus can move in a period", finite or length, _STEPS, _ROUND
            )
            masses = probabilities(scope, generating, variable, finite or length).coeffs()
            weighted = [mass if mass.is_zero() else mass * root ** (k - int(fall)) for k, mass in enumerate(masses)]
            missing = 1 - sum(weighted, arb(0))
            if not missing.is_finite():
                raise PrecisionError("the root of Lundberg's equation was not found")
            if finite or log2(missing.mid()) < max(-scope.goal, log2(missing.rad()) + 2):
                break
            length += length // 2
        return walk.tail_by_squaring(weighted, int(fall), root, scope.goal, lambda: scope.ledger.tick(always=True))

    def _print_latex(self, printer: Latex | Text) -> str:
        variable, _, fall, level, mean, _ = self.args
        generating = self._generating_name(printer)
        if fall == 1:
            series = SeriesCoefficient((1 - mean) / OrderedSum(generating, -variable), variable, level)
            return str(printer._print(mean if level == -1 else OrderedSum(sp.S.One, -series)))
        outer, inner = (printer.name((self.args[1:3], letter), letter) for letter in "AB")
        remark = Sentence("split at the unit circle, with {one}", one=sp.Eq(outer(0), 1, evaluate=False))
        kernel = OrderedSum(sp.S.One, -generating / variable**fall)
        printer.explain(self.args[1:3], Equation(outer(variable) * inner(variable), kernel, remark=remark))
        if level == -1:
            return str(printer._print(1 - outer(1) * inner(sp.oo)))
        return str(
            printer._print(SeriesCoefficient((1 - outer(1) / outer(variable)) / (1 - variable), variable, level))
        )

    precedence = 40
