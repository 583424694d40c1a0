"""A function of a random sum on the whole numbers, as a node."""

from collections.abc import Callable
from itertools import accumulate
from typing import Any

import numpy as np
import sympy as sp
from flint import acb, arb, arb_series, ctx, fmpq, fmpq_series

from symruin._errors import LimitError, ModelError
from symruin.aggregate._composed import logarithm
from symruin.aggregate._numpy import in_numpy
from symruin.aggregate._quantity import Quantity, find_saddle, named, negligible, rough_goal
from symruin.formula._arrays import LOST, ArrayScope
from symruin.formula._printing import Latex, Text
from symruin.formula._scope import Scope
from symruin.formula._symbols import free
from symruin.formula.nodes._node import Node
from symruin.formula.nodes._table import TableSum
from symruin.numerics._balls import Ball, inexact, midpoint, real_part, working_precision
from symruin.numerics._floats import Floats
from symruin.numerics._lattice_floats import compose, loud_frequencies
from symruin.numerics._panjer import Recursion, panjer, sparse_panjer
from symruin.numerics._tilting import Line, Saddle, log_size

TABLE_POINTS = 2**20
_TABLE_BITS = 2**28
_EXACT_PRODUCTS = 40_000
_SEARCH_STEPS = 100
_SCREENED_TERMS = 2**22
_EXACT_POWER = 1000
_PRODUCTS = 3_000_000
_BOUNDING_POINTS = 2**19


class LatticeCoefficient(Node):
    """A `quantity` at the whole number `index`, for the law whose generating function is `outer` of `inner`.

    `recursion` holds the constants of Panjer's recursion, if `outer` has one. `outline` is that of `find_saddle`.
    Near zero the masses are tabulated. Far out, and for a law with negative values, Cauchy's integral is summed over
    a circle near the saddle point.
    """

    _binds = (1, 2)
    _closed = True
    precedence = 45

    def __new__(
        cls,
        outer: sp.Expr,
        inner: sp.Expr,
        variable: sp.Symbol,
        index: Any,
        quantity: Quantity,
        *,
        outline: sp.Tuple,
        recursion: tuple[sp.Expr, ...],
        two_sided: bool,
    ) -> "LatticeCoefficient":
        return cls._make(variable, outer, inner, index, int(quantity), outline, sp.Tuple(*recursion), int(two_sided))

    @property
    def quantity(self) -> Quantity:
        return Quantity(int(self.args[4]))

    def _ball(self, scope: Scope) -> Ball:
        index = scope.integer(self.args[3])
        return arb("nan") if index is None else _law(self, scope).value(index, self.quantity)

    def _floats(self, scope: ArrayScope) -> Floats:
        if self.args[7] or scope.varies(self.func(*self.args[:3], 0, *self.args[4:])):
            return LOST
        index, law = scope(self.args[3]), _law(self, scope.constants)
        usable = (index.radius < 0.25) & (index.mid > -0.5) & (index.mid < min(TABLE_POINTS, 2**24 // ctx.prec * 4))
        wanted, places = np.unique(np.where(usable, np.rint(index.mid), 0).astype(int), return_inverse=True)
        if wanted[-1] > 20_000 * len(wanted):
            return LOST
        law.tabulate(int(wanted[-1]) + 1, exact=False)
        values = Floats.of_balls([law.tabulated(k, self.quantity) for k in wanted.tolist()])
        return Floats(values.mid[places], np.where(usable, values.radius[places], np.inf))

    def _eval_derivative(self, symbol: sp.Symbol) -> sp.Expr | None:
        """The derivative between the jumps of the index."""
        return None if symbol in free(self.args[1]) | free(self.args[2]) else sp.S.Zero

    def _print_latex(self, printer: Latex | Text) -> str:
        variable, outer, inner, index, _, outline = self.args[:6]
        name = named(printer, outer.xreplace({variable: inner}), variable, "G")
        kernel = self.quantity.kernel(name, 1 - variable, outline[2])
        if self.quantity is Quantity.STOP_LOSS:
            kernel = (outline[2] * (1 - variable) - variable * (1 - name)) / (1 - variable) ** 2
        if self.args[7]:
            # Laurent series: inside the unit circle for the distribution function, and outside it for the tails.
            kernel = (kernel, kernel, name / (variable - 1), variable * name / (variable - 1) ** 2)[self.quantity]
        if isinstance(printer, Text):
            return "coefficient({}, {}, {})".format(*map(printer._print, (kernel, variable, index)))
        body = printer.parenthesize(kernel, 50, strict=True)
        return rf"\left[{printer._print(variable)}^{{{printer._print(index)}}}\right] {body}"

    _print_text = _print_latex


def _law(node: LatticeCoefficient, scope: Scope) -> "_Law":
    variable, outer, inner = node.args[:3]
    symbols = (free(outer) | free(inner)) - {variable}
    law: _Law = scope.remembered(("lattice law", outer, inner), symbols, lambda: _Law(node, scope))
    return law


class _Law:
    """One law at one precision, with the table of its masses as far as it has been needed."""

    def __init__(self, node: LatticeCoefficient, scope: Scope) -> None:
        self.variable, self.outer, self.inner, _, _, self.outline, self.recursion, self.two_sided = node.args
        self.scope, self.sums = scope, list[list[Ball]]()
        self.masses = polynomial_terms(self.inner, self.variable, scope)

    def value(self, index: int, quantity: Quantity) -> Ball:
        if index < 0 and not self.two_sided:
            return quantity.from_side(fmpq(0), 1, lambda: self._excess(index))
        width = min(len(self.masses or range(16)), 16)
        cost = (index + 1) * width * max(ctx.prec / 160, 1) ** 2
        fits = not self.two_sided and index < TABLE_POINTS and index * ctx.prec < _TABLE_BITS
        if not (fits and (cost < 60_000 or index < 200 or self.sums and index < len(self.sums[0]))):
            value = self._on_circle(
                index, quantity, int(min(cost / 8, _PRODUCTS)) if fits else _PRODUCTS, self.scope.goal
            )
            if value is not None or not fits:
                return self._scattered(index, quantity) if value is None else value
        self.tabulate(index + 1, exact=True)
        return self.tabulated(index, quantity)

    def _excess(self, index: int) -> Ball:
        return self.scope(self.outline[2]) - index

    def tabulate(self, length: int, exact: bool) -> None:
        if self.sums and length <= len(self.sums[0]):
            return
        scope = self.scope
        length = max(length, min(3 * len(self.sums[0]) // 2, TABLE_POINTS) if self.sums else 0)
        exact = exact and length * min(length, len(self.masses or range(length))) <= _EXACT_PRODUCTS and length < 2000
        constants = [scope(constant) for constant in self.recursion]
        # The binomial recursion subtracts, and loses bits at every step.
        if constants and (constants[0] >= 0 or exact and all(isinstance(c, fmpq) for c in constants)):
            scope.ledger.note("Panjer's recursion", proved=True)
            masses = self.masses or dict(enumerate(self._series(self.inner, length, exact)))
            if not exact:
                constants, masses = list(map(inexact, constants)), {k: inexact(mass) for k, mass in masses.items()}
            found = panjer(Recursion(*constants), masses, length, scope.ledger.tick)
        else:
            scope.ledger.note("power series in ball arithmetic", proved=True)
            found = self._series(self.outer.xreplace({self.variable: self.inner}), length, exact)
        self.sums = [found]

    def tabulated(self, index: int, quantity: Quantity) -> Ball:
        while len(self.sums) <= quantity.order:
            self.sums.append(list(accumulate(self.sums[-1])))
        place = index - (quantity is Quantity.STOP_LOSS)
        value = self.sums[quantity.order][place] if place >= 0 else fmpq(0)
        return quantity.from_side(value, 1, lambda: self._excess(index))

    def _series(self, expr: sp.Expr, length: int, exact: bool) -> list[Ball]:
        """The first coefficients of `expr`. Its long sums are read off as polynomials, and never multiplied out."""
        long = (part for part in expr.atoms(TableSum, sp.Sum) if self.variable in free(part))
        sums = {part: terms for part in long if (terms := polynomial_terms(part, self.variable, self.scope))}
        names = [sp.Dummy() for _ in sums]
        plain = expr.xreplace(dict(zip(sums, names, strict=True)))
        powers = [part for part in plain.atoms(sp.Pow) if part.exp.is_Integer]
        exact = exact and all(abs(part.exp) <= _EXACT_POWER for part in powers)
        # An exact series has no negative powers, but it has a reciprocal.
        plain = plain.replace(
            lambda part: part.is_Pow and part.exp.is_Integer and part.exp < -1,
            lambda part: 1 / sp.UnevaluatedExpr(1 / part),
        )
        function = self.scope.function(plain, self.variable, *names)
        tables = [{1: fmpq(1)}, *sums.values()]
        self.scope.ledger.tick(always=True)
        for kind in (fmpq_series, arb_series) if exact else (arb_series,):
            with working_precision(ctx.prec, length + 1):
                try:
                    columns = [[table.get(k, 0) for k in range(min(max(table), length) + 1)] for table in tables]
                    series = function(*(kind(column, prec=length + 1) for column in columns))
                except (ValueError, ZeroDivisionError, TypeError, AttributeError) as error:
                    if kind is arb_series and isinstance(error, TypeError | AttributeError):
                        raise ModelError(f"symruin cannot expand {self.outer} as a power series") from None
                    continue
            found = series.coeffs() if hasattr(series, "coeffs") else [series]
            return (found + [fmpq(0)] * length)[:length]
        return [arb("nan")] * length

    def _on_circle(self, index: int, quantity: Quantity, products: int, bits: int) -> Ball | None:
        """Cauchy's integral, unless it takes more than so many products."""
        scope, point = self.scope, fmpq(index - (quantity is Quantity.STOP_LOSS))
        most = products // (len(self.masses or range(8)) + 8)
        if most < _SEARCH_STEPS and products < _PRODUCTS:
            return None
        with scope.refined(rough_goal(scope, self.outline)) as rough:
            saddle = find_saddle(rough, self._transform(rough), point, quantity, self.outline, True)
        if saddle is None:
            return None
        if (value := negligible(saddle, quantity, lambda: self._excess(index), scope.goal)) is not None:
            scope.ledger.note("Chernoff's bound", proved=True)
            return value
        with scope.refined(rough.goal):
            line = saddle.line(bits)
            if line is None:
                return None
            terms: Any = range(1, int(line.period) // 2 + 1)
            if line.period > 2000:
                screen = self._loud_terms if self.masses and len(self.masses) > 1 else self._screened_terms
                terms = screen(rough, saddle, line) or terms
        if terms[most:]:
            return None
        # With fewer bits than the goal, more precision cannot help; the evaluator stops only for an estimate.
        scope.ledger.note("Cauchy's integral near the saddle point", proved=bits == scope.goal)
        value = scope.settle(lambda fine: saddle.total(self._transform(fine), line, terms), bits + line.loss)
        return quantity.from_side(value, saddle.side, lambda: self._excess(index))

    def _transform(self, scope: Scope) -> Callable[[Ball], Ball]:
        outer, masses = scope.function(self.outer, self.variable), polynomial_terms(self.inner, self.variable, scope)
        if masses is None:
            inner = scope.function(self.inner, self.variable)
            return lambda s: outer(inner((-s).exp()))
        terms = [(-k, inexact(mass)) for k, mass in masses.items()]
        return lambda s: outer(sum(mass * (k * s).exp() for k, mass in terms))

    def _loud_terms(self, rough: Scope, saddle: Saddle, line: Line) -> list[int] | None:
        """The terms of the rule at which one claim's transform is large enough for the sum's to matter."""
        assert self.masses is not None
        values, c = sorted(self.masses), arb(line.abscissa)
        if values[-1] - values[0] >= 2**52 or max(-values[0], values[-1]) >= 2**52:
            return None
        tilted = [self.masses[k] * (-c * k).exp() for k in values]
        whole, outer = sum(tilted), rough.function(self.outer, self.variable)
        quiet, loud = 0.0, 1.0
        for _ in range(30):
            level = (quiet + loud) / 2
            matters = not log_size(outer(whole * level)) < saddle.quiet_size(line)
            quiet, loud = (quiet, level) if matters else (level, loud)
        weights = np.array([float(weight / whole) for weight in tilted])
        most = 30 * _PRODUCTS // (len(values) + 300)
        return loud_frequencies(np.array(values), weights, int(line.period), quiet, most) if quiet else None

    def _screened_terms(self, rough: Scope, saddle: Saddle, line: Line) -> list[int] | None:
        """The terms of the rule that a pass in floats, with error bounds, cannot show to be negligible."""
        if line.period > _SCREENED_TERMS:
            return None
        k, radius, step = sp.symbols("k radius step", cls=sp.Dummy)
        exponent = logarithm(self.outer).xreplace({self.variable: self.inner})
        if exponent.has(Node, sp.Sum):
            return None
        exponent = exponent.xreplace({self.variable: radius * sp.exp(k * step)})
        constants = rough.bind({radius: arb(-line.abscissa).exp(), step: acb(0, -2 * arb.pi() / line.period)})
        terms = np.arange(1.0, int(line.period) // 2 + 1)
        with np.errstate(all="ignore"):
            size = ArrayScope(constants, {k: terms})(exponent)
            quiet = np.real(size.mid) + size.radius < saddle.quiet_size(line)
        return terms[~np.broadcast_to(quiet, terms.shape)].astype(int).tolist()  # type: ignore[no-any-return]

    def _scattered(self, index: int, quantity: Quantity) -> Ball:
        """A sum of few claims on a lattice that is too fine for a table."""
        scope = self.scope
        if self.masses is None or self.two_sided or self.inner == self.variable:
            raise LimitError(
                f"the point is {abs(index):,} steps out on the claims' lattice, too far for this law;"
                " round the claims, or use distribution() with a larger span"
            )
        if self.recursion:
            constants = Recursion(*map(scope, self.recursion))
            if found := sparse_panjer(constants, self.masses, index, _PRODUCTS // 10):
                scope.ledger.note("Panjer's recursion", proved=True)
                terms = (mass * (index - k) ** (quantity.order - 1) for k, mass in found.items())
                value = sum(terms, fmpq(0)) if quantity.order else found.get(index, fmpq(0))
                return quantity.from_side(value, 1, lambda: self._excess(index))
        for bits in (128, 64, 40, 24):
            if bits < scope.goal and (value := self._on_circle(index, quantity, _PRODUCTS, bits)) is not None:
                return value
        if quantity is Quantity.DENSITY:
            raise LimitError(f"too many sums of claims lie below the point, {index:,} steps out on their lattice")
        scope.ledger.note("claims rounded up and down, by FFT", proved=False)
        step, outer = index // _BOUNDING_POINTS + 1, in_numpy(self.outer, [self.variable])
        length, result = index // step + 1, None
        for shift in (0, step - 1):
            cells = [min((k + shift) // step, length) for k in self.masses]
            rounded = np.bincount(cells, [float(inexact(mass)) for mass in self.masses.values()], length + 1)[:length]
            masses, error = compose(outer, [rounded], float(inexact(scope(self.outline[3]))))
            weights = (index - step * np.arange(length, dtype=float)) ** (quantity.order - 1)
            bound = arb(float(np.sum(masses * weights)), 2 * error * weights[0])
            result = bound if result is None else result.union(bound)
        return quantity.from_side(result, 1, lambda: self._excess(index))


def polynomial_terms(expr: sp.Expr, variable: sp.Symbol, scope: Scope) -> dict[int, Ball] | None:
    """The coefficient of each power in a sum of powers of the variable; None for any other expression."""
    found: dict[int, Ball] = {}
    for term in sp.Add.make_args(expr):
        factor, rest = term.as_independent(variable, as_Add=False)
        rows: Any = [(fmpq(0), fmpq(1))]
        index, body = sp.Dummy(), rest
        if isinstance(rest, TableSum):
            index, body, rows = rest.variable, rest.args[1], zip(rest.args[2].values, rest.args[2].weights, strict=True)
        elif isinstance(rest, sp.Sum):
            body, (index, low, high) = rest.function, rest.limits[0]
            rows = ((fmpq(k), fmpq(1)) for k in range(scope.integer(low) or 0, (scope.integer(high) or 0) + 1))
        weight, power = body.as_independent(variable, as_Add=False)
        base, exponent = (variable, sp.S.Zero) if power == 1 else power.as_base_exp()
        if base.is_Pow and base.base == variable:
            base, exponent = variable, base.exp * exponent
        if base != variable or variable in free(exponent):
            return None
        scale, weights, exponents = scope(factor), scope.function(weight, index), scope.function(exponent, index)
        for value, mass in rows:
            k = int((midpoint(exponents(value)) + fmpq(1, 2)).floor())
            found[k] = found.get(k, 0) + scale * mass * real_part(weights(value))
    return found
