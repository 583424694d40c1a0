"""The inverse Laplace transform as a node, and the choice of a numerical method for it."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import lru_cache
from typing import Any

import sympy as sp
from flint import arb, fmpq

from symruin._errors import LimitError
from symruin.algebra._rational import RationalFunction
from symruin.formula._arrays import LOST, ArrayScope
from symruin.formula._printing import Latex, Text
from symruin.formula._scope import Scope
from symruin.formula._symbols import free
from symruin.formula.nodes._laplace_integral import LaplaceIntegral
from symruin.formula.nodes._node import Node
from symruin.formula.nodes._roots import roots_of
from symruin.numerics._balls import (
    Ball,
    Estimate,
    inexact,
    log2,
    midpoint,
    rational_ends,
    real_part,
    sign,
    widen,
    working_precision,
)
from symruin.numerics._delays import BAND, invert_delayed, zero_free_corner
from symruin.numerics._floats import Floats
from symruin.numerics._inversion import BromwichLine, bromwich, initial_value, talbot, talbot_precision

_RIPPLE_HEIGHT = 4000


class InverseLaplace(Node):
    """The right-continuous function of `time` whose Laplace transform is `transform`.

    What is known of the singularities decides the method:

    - None lies to the right of `abscissa`. The error is relative to exp(abscissa * time), so the true abscissa
      gives full accuracy in the tail at no extra cost.
    - `sharpness` is zero if all of them are real, which allows Talbot's contour. Otherwise one at a depth a to the
      left of the abscissa has |Im s| below sqrt(2 * sharpness * a). None means that nothing is known.
    - None off the real axis has |Im s| below `clearance`.

    `initial` is the value at time zero, if known. Factors exp(-d s) are expanded into delayed terms. A subclass
    that knows a rigorous method for its own kind of transform replaces `_invert`, and may keep `details` for it.
    """

    def __new__(
        cls,
        transform: sp.Expr,
        variable: sp.Symbol,
        time: Any,
        *,
        abscissa: Any = 0,
        sharpness: Any = None,
        clearance: Any = 0,
        initial: Any = None,
        details: Sequence[sp.Expr] = (),
    ) -> "InverseLaplace":
        known = sp.Tuple() if initial is None else sp.Tuple(initial)
        hints = abscissa, -1 if sharpness is None else sharpness, clearance
        return cls._make(variable, transform, time, *hints, known, sp.Tuple(*details))

    @property
    def transform(self) -> sp.Expr:
        return self.args[1]

    @property
    def time(self) -> sp.Expr:
        return self.args[2]

    @property
    def details(self) -> sp.Tuple:
        return self.args[7]

    def _ball(self, scope: Scope) -> Ball:
        with scope.refined(2 * scope.goal + 32 if not self.time.has(Node) else scope.goal) as fine:
            time = real_part(fine(self.time))
        side = sign(time)
        if side is None or side < 0:
            return arb("nan") if side is None else fmpq(0)
        if side == 0 and self.args[6]:
            return scope(self.args[6][0])
        if side == 0:
            scope.ledger.note("initial value theorem", proved=False)
            scaled = self.variable * self.transform
            return scope.settle(lambda at: initial_value(at.function(scaled, self.variable), scope.goal), scope.goal)
        if isinstance(time, fmpq):
            return self._invert(scope, time)
        return self._around(scope, time)

    def _invert(self, scope: Scope, time: fmpq) -> Ball:
        """The value at an exact positive time."""
        return _Inversion(self, scope, time).run()

    def _around(self, scope: Scope, time: arb) -> Ball:
        """The value at an inexact time, allowing for a steep function."""
        scope.ledger.note("inexact argument", proved=False)
        value = self._invert(scope, midpoint(time))
        return widen(value, value * time.rad() / time * (1 << 16))

    def _over_ends(self, scope: Scope, time: arb) -> Ball:
        """`_around` for a monotone function."""
        first, last = (inexact(self._invert(scope, end)) for end in rational_ends(time))
        return first.union(last)

    def _abscissa(self, scope: Scope, time: fmpq) -> fmpq:
        """An upper bound on the abscissa that is sharp on the scale of 1/time; zero where it has no value."""
        for bits in (32, 128, 512, 2048):
            with scope.refined(bits) as rough:
                bound = inexact(real_part(rough(self.args[3])))
                if not bound.is_finite() or log2(bound.rad() * time) < -4:
                    break
        with working_precision(bits + 32):
            return midpoint(bound.upper()) if bound.is_finite() else fmpq(0)

    def _floats(self, scope: ArrayScope) -> Floats:
        return LOST if delay_form(self.transform, self.variable)[1] else scope.interpolated(self)

    def _eval_derivative(self, symbol: sp.Symbol) -> sp.Expr | None:
        variable, transform, time, *hints, known, _ = self.args
        moves = symbol in free(time)
        if moves and not known:
            return None
        slope = (variable * transform - known[0]) * time.diff(symbol) if moves else 0
        return InverseLaplace._make(variable, slope + transform.diff(symbol), time, *hints, sp.Tuple(), sp.Tuple())

    def _print_latex(self, printer: Latex) -> str:
        body = printer._print(self._named(printer, self.transform, "F"))
        variable, time = printer._print(self.variable), printer._print(self.time)
        return rf"\mathcal{{L}}^{{-1}}_{{{variable}}}\!\left[{body}\right]\!\left({time}\right)"

    def _print_text(self, printer: Text) -> str:
        body = printer._print(self._named(printer, self.transform, "F"))
        return f"inverse_laplace({body}, {self.variable.name}, {printer._print(self.time)})"


@lru_cache(maxsize=128)
def delay_form(transform: sp.Expr, variable: sp.Symbol) -> tuple[sp.Expr, dict[sp.Expr, sp.Symbol]]:
    """The transform with a symbol in place of each exp(-delay * variable), and the symbol for each delay.

    A delay may turn out negative once its symbols have values.
    """
    shifts: dict[sp.Expr, sp.Symbol] = {}
    replacements = {}
    integrals = (node for node in transform.atoms(LaplaceIntegral) if variable in free(node))
    transform = transform.xreplace({node: node.with_delay() for node in integrals})
    for factor in sorted(transform.atoms(sp.exp), key=sp.default_sort_key):
        exponent = factor.args[0]
        if variable in free(exponent) and free(exponent) <= free(transform):
            terms = [term.as_independent(variable, as_Add=False) for term in sp.Add.make_args(sp.expand_mul(exponent))]
            if (delay := -sp.Add(*(scale for scale, rest in terms if rest == variable))) != 0:
                others = sp.Add(*(scale * rest for scale, rest in terms if rest != variable))
                replacements[factor] = shifts.setdefault(delay, sp.Dummy("w")) * sp.exp(others)
    return transform.xreplace(replacements), shifts


class _Inversion:
    """One inversion at one positive time."""

    def __init__(self, node: InverseLaplace, scope: Scope, time: fmpq) -> None:
        self.node, self.scope, self.time = node, scope, time
        self.real = scope.is_real(node.transform)
        self.abscissa = node._abscissa(scope, time)
        with scope.refined(32) as rough:
            self.sharpness, self.clearance = (float(inexact(real_part(rough(hint)))) for hint in node.args[4:6])

    def run(self) -> Ball:
        if math.isnan(self.sharpness):  # it holds a moment that no quadrature reaches
            return arb("nan")
        scope, (formal, shifts) = self.scope, delay_form(self.node.transform, self.node.variable)
        delays, ripples = [real_part(scope(delay)) for delay in shifts], 0.0
        if delays and all(delay > 0 for delay in delays):
            # After n delays the function has n derivatives. Far enough out, a longer plain line is cheaper.
            loss = (scope.goal + 12) * math.log(2) * float(arb(max(map(midpoint, delays)) / self.time))
            if loss > 2:
                ripples = self.sharpness * float(arb(self.time)) * math.exp(min(loss, 100)) / 4
                if not 0 < ripples < _RIPPLE_HEIGHT:
                    try:
                        return self._by_delayed_terms(formal, shifts)
                    except (LimitError, TypeError, AttributeError):
                        ripples = min(max(ripples, 0), _RIPPLE_HEIGHT)  # too many terms, or no expansion in delays
        elif self.sharpness == 0:
            scope.ledger.note("Talbot contour", proved=False)
            return scope.settle(
                lambda fine: talbot(self._transform(fine), self.time, self.abscissa, scope.goal, self.real),
                talbot_precision(scope.goal),
            )
        scope.ledger.note("accelerated Bromwich line", proved=False)
        line = self._line(self.time, self.abscissa)
        line = replace(line, height=max(line.height, ripples))
        return scope.settle(lambda fine: bromwich(self._transform(fine), line, self.real), line.precision)

    def _transform(self, scope: Scope) -> Callable[[Ball], Ball]:
        return scope.function(self.node.transform, self.node.variable)

    def _line(self, latest: fmpq, abscissa: fmpq, earliest: float = 1.0) -> BromwichLine:
        """A line whose plain terms pass every singularity that can matter at this precision."""
        span = float(arb(latest))
        height = math.sqrt(2 * max(self.sharpness, 0) * span * (self.scope.goal + 12) * math.log(2))
        if height < self.clearance * span:
            height = 0
        return BromwichLine(latest, abscissa, self.scope.goal, height + max(float(abscissa * latest), 0), earliest)

    def _by_delayed_terms(self, formal: sp.Expr, shifts: dict[sp.Expr, sp.Symbol]) -> Ball:
        abscissa = self._abscissa_of_terms(formal, shifts)
        growth = int(1.5 * float((abscissa - min(self.abscissa, 0)) * self.time))
        if growth > 8000:
            raise LimitError("the delayed terms cancel in too many digits")
        scope = self.scope
        bits = scope.goal + growth + 8

        def line_for(latest: fmpq) -> BromwichLine:
            height = self._line(latest, abscissa).height
            return BromwichLine(latest, abscissa, bits, height, 1 / BAND)

        def invert(fine: Scope) -> Estimate:
            transform = fine.function(formal, self.node.variable, *shifts.values())
            return invert_delayed(transform, [midpoint(fine(d)) for d in shifts], self.time, line_for, self.real)

        # A term may change sign and grow, which the line's own estimate of aliasing misses: vary the damping too.
        first = scope.settle(invert, line_for(self.time).precision)
        bits += 16
        value = scope.settle(invert, line_for(self.time).precision)
        scope.ledger.note("delayed terms, each on a Bromwich line", proved=False)
        return widen(value, inexact(value).mid() - inexact(first).mid())

    def _abscissa_of_terms(self, formal: sp.Expr, shifts: dict[sp.Expr, sp.Symbol]) -> fmpq:
        """A bound on the singularities of the delayed terms: the zeros of each denominator without its delays."""
        variable = self.node.variable
        bases = {
            power.base
            for power in formal.atoms(sp.Pow)
            if not (power.exp.is_Integer and power.exp > 0) and free(power.base) <= free(formal)
        }
        bases |= {part.args[0] for part in formal.atoms(sp.log) if free(part) <= free(formal)}
        with self.scope.refined(48) as rough:
            bound, searched = max(float(self.abscissa), 0.0), []
            for base in bases:
                head = base.xreplace(dict.fromkeys(shifts.values(), sp.S.Zero))
                rational = RationalFunction.of(head, variable) if variable in free(head) else None
                if rational is not None and rational.degree > 0:
                    for factor, _ in rational.factors():
                        roots = roots_of(rough, factor.collected(), variable)
                        bound = max(
                            [bound, *(float(abs(r)) for r in roots if not r.real <= 0 or head != base and r.imag != 0)]
                        )
                elif rational is None and head != base and variable in free(head):
                    searched.append(rough.function(head, variable))
            left = bound + 1 / float(self.time)
            corners = [zero_free_corner(head, left, max(self.sharpness, 0)) for head in searched]
            return midpoint(arb(max([bound, *corners])))
