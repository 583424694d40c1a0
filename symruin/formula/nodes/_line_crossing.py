"""The probability that a walk on the integers crosses a line of any slope, as a node."""

import math
from collections.abc import Iterator
from itertools import count
from typing import Any

import sympy as sp
from flint import arb, arb_poly, fmpq, fmpz, fmpz_poly

from symruin._errors import PrecisionError
from symruin._limits import require_within
from symruin.formula._display import Equation, Label
from symruin.formula._printing import Latex, OrderedSum, Text
from symruin.formula._scope import Scope
from symruin.formula._symbols import free
from symruin.formula.nodes._lattice_walk import probabilities
from symruin.formula.nodes._node import Node
from symruin.numerics._balls import Ball, inexact, log2, real_part

_VALUES = 2**16
_WORK = 3 * 10**8
_SPARE_BITS = 36


def crossing_work(gain: float, variance: float, start: float, bits: int) -> float:
    """Roughly the periods times the lattice points that an infinite horizon takes."""
    memory = 0.7 * bits * variance / gain
    return (1 + (2 * memory + start) / gain) * (memory + start + bits)


class LineCrossing(Node):
    """The probability that a sum of n copies of K - L exceeds start + n * slope for some n up to `periods`.

    K and L are independent nonnegative integers with the generating functions `up` and `down`. With `touch`, reaching
    the line is enough. With `last`, the first such n must be `periods` itself.

    An infinite horizon needs the root `growth` > 1 of up(z) down(1/z) = exp(discount) z**slope, and counts a crossing
    at n as exp(-discount n). Weighting the steps by the powers of that root makes a crossing certain, so the weight
    that has not crossed bounds the error, that of rounding down included.
    """

    is_real = True
    _binds = (1, 2)

    def __new__(
        cls,
        up: sp.Expr,
        down: sp.Expr,
        variable: sp.Symbol,
        start: Any,
        slope: Any,
        periods: Any,
        *,
        touch: bool,
        last: bool = False,
        growth: Any = 1,
        discount: Any = 0,
    ) -> "LineCrossing":
        return cls._make(variable, up, down, start, slope, periods, int(touch), int(last), growth, discount)

    def _ball(self, scope: Scope) -> Ball:
        scope.ledger.note("recursion on the lattice", proved=True)
        periods = None if self.args[5] is sp.oo else scope.integer(self.args[5])
        if self.args[5] is not sp.oo and not periods:
            return arb("nan") if periods is None else fmpq(0)
        bits = scope.goal + _SPARE_BITS
        with scope.refined(bits + 32) as fine:
            return self._crossing(fine, periods, bits)

    def _crossing(self, scope: Scope, periods: int | None, bits: int) -> arb:
        variable, up, down, start, slope, _, _, last, root, _ = self.args
        growth, one = inexact(real_part(scope(root))), fmpz(1) << bits
        symbols = free(sp.Tuple(up, down, root)) - {variable}
        steps, largest = scope.remembered(("steps", up, down, root), symbols, lambda: self._steps(scope, growth, bits))
        first, rise = real_part(scope(start)), real_part(scope(slope))
        _require_affordable(steps, largest - float(inexact(rise)), float(inexact(first)), periods, bits)
        # The power of a term of `alive` is the distance below the last barrier.
        barrier = int(inexact(first).mid().floor().unique_fmpz())
        alive, crossed, total, term = fmpz_poly([one]).left_shift(barrier), fmpz(0), arb(0), arb(0)
        for line, following in self._barriers(first, rise, periods):
            scope.ledger.tick()
            if following is None:
                return arb("nan")
            moved, cut, barrier = alive * steps // one, largest - following + barrier, following
            over, alive = moved.truncate(max(cut, 0)), moved.right_shift(cut) if cut > 0 else moved.left_shift(-cut)
            term = arb_poly(over)(growth) * growth ** (line - barrier - cut)
            total, crossed = total + term, crossed + over(1)
            if periods is None and alive(1) << bits - _SPARE_BITS + 2 < one:
                break
        unknown = one - crossed - (0 if periods is None else alive(1))
        value = term if last else total
        return value.union(value + unknown) / one * growth ** -inexact(first)

    def _barriers(self, first: Ball, rise: Ball, periods: int | None) -> Iterator[tuple[Ball, int | None]]:
        """The line at each period, and the largest sum that has not crossed it."""
        for n in count(1) if periods is None else range(1, periods + 1):
            line = first + n * rise
            rounded = line.ceil() - 1 if self.args[6] else line.floor()
            whole = rounded.unique_fmpz() if isinstance(rounded, arb) else rounded
            yield line, None if whole is None else int(whole)

    def _steps(self, scope: Scope, growth: arb, bits: int) -> tuple[fmpz_poly, int]:
        """The weighted probabilities rounded down, from the largest step that matters; and that step."""
        up = _weighted(scope, self.args[1], self.variable, growth, bits)
        down = _weighted(scope, self.args[2], self.variable, 1 / growth, bits)
        return fmpz_poly(up.coeffs()[::-1]) * down // (fmpz(1) << bits), up.degree()

    def _print_latex(self, printer: Latex | Text) -> str:
        variable, up, down, start, slope, periods, touch, last, _, discount = self.args
        key, n = self.args[1:5] + (touch,), printer.name("period index", "n")
        time, walk = printer.name((key, "N"), "N"), Label("S_n", "S_n")
        crossing = (sp.Ge if touch else sp.Gt)(walk, OrderedSum(start, n * slope), evaluate=False)
        least = Label(
            rf"\min\{{{n} \ge 1 : {Latex().doprint(crossing)}\}}", f"least {n} >= 1 with {Text().doprint(crossing)}"
        )
        printer.explain((key, "N"), Equation(time, least))
        mean = Label(rf"\mathrm{{E}}\,{variable.name}^{{S_n}}", f"E[{variable.name}**S_n]")
        step = self._named(printer, up * down.xreplace({variable: 1 / variable}), "G")
        printer.explain(key[:2], Equation(mean, sp.Pow(step, n, evaluate=False)))
        event = printer._print((sp.Lt if periods is sp.oo else sp.Eq if last else sp.Le)(time, periods, evaluate=False))
        if discount == 0:
            return rf"\Pr\left({event}\right)" if isinstance(printer, Latex) else f"P({event})"
        inside = f"{printer._print(sp.exp(-discount * time))}; {event}"
        return rf"\mathrm{{E}}\left[{inside}\right]" if isinstance(printer, Latex) else f"E[{inside}]"

    _print_text = _print_latex


def _weighted(scope: Scope, generating: sp.Expr, variable: sp.Symbol, weight: arb, bits: int) -> fmpz_poly:
    """The coefficients of G(weight z) / G(weight) in fixed point, rounded down, as far as they matter."""
    whole, length = inexact(real_part(scope.bind({variable: weight})(generating))), 32
    while True:
        require_within("the number of values of the claims that matter", length, _VALUES, "round them more coarsely")
        masses = probabilities(scope, generating, variable, length).coeffs()
        terms = [mass * weight**k / whole for k, mass in enumerate(masses)]
        missing = 1 - sum(terms, arb(0))
        if not missing.is_finite():
            raise PrecisionError("the probabilities of the claims were not found")
        if log2(missing.mid()) < max(-bits, log2(missing.rad()) + 2):
            return fmpz_poly([max((term.lower() * 2**bits).lower().floor().unique_fmpz(), 0) for term in terms])
        length *= 2


def _require_affordable(steps: fmpz_poly, top: float, start: float, periods: int | None, bits: int) -> None:
    """`top` is the largest step, less the slope."""
    mass, slope = steps(1), steps.derivative()
    mean = fmpq(slope(1), mass)
    variance, drift = float(fmpq(slope.derivative()(1), mass) + mean - mean**2), abs(top - float(mean))
    if periods is None:
        work = crossing_work(max(drift, 1e-30), variance, start, bits - _SPARE_BITS)
    else:
        work = periods * (start + periods * drift + math.sqrt(periods * variance * bits))
    remedy = "round the premium and the claims to a coarser unit" if periods is None else "shorten the horizon"
    require_within("the number of periods times lattice points", int(min(work, 1e300)), _WORK, remedy)
