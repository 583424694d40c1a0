"""A Wiener–Hopf factor that has no closed form, as a node."""

import math
from typing import Any

import sympy as sp
from flint import acb, acb_mat, arb, ctx, fmpq

from symruin.formula._printing import Latex, Text
from symruin.formula._scope import Scope
from symruin.formula._sharing import exact_key, sharing_function
from symruin.formula._symbols import free
from symruin.formula.nodes._node import Node
from symruin.numerics._balls import Ball, Estimate, inexact, log2, real_part
from symruin.numerics._cauchy import Level, Rays

_LEANS = (fmpq(1, 6), fmpq(1, 16), fmpq(1, 48))
_KEPT_ENTRIES = 2_000_000


class CauchyFactor(Node):
    """The factor A of `function` = B / A that is analytic right of the line Re w = `vertex` and tends to one there.

    The function has no zero on the line, tends to one at both ends, and has the value `limit` at the vertex. `scales`
    are the distances from the vertex at which it changes. `lean` is -1 or 1 if it continues without poles into the
    left or the right half-plane, apart from the real axis, and decays there.
    """

    def __new__(
        cls, function: sp.Expr, variable: sp.Symbol, point: Any, *, vertex: Any, limit: Any, scales: Any, lean: int
    ) -> "CauchyFactor":
        return cls._make(variable, function, point, vertex, limit, sp.Tuple(*scales), lean)

    def _ball(self, scope: Scope) -> Ball:
        variable, function, point, vertex, limit, _, lean = self.args
        scope.ledger.note("Cauchy integral on two rays", proved=False)
        offset = acb(0) if point == vertex else acb(inexact(scope(point) - scope(vertex)))
        if not offset.is_finite() or acb(inexact(scope(limit))).contains(0):
            return arb("nan")
        angle = abs(float(offset.mid().arg())) / math.pi
        best: Ball = arb("nan")
        for turn in [fmpq(1, 2) - int(lean) * size for size in _LEANS if lean] + [fmpq(1, 2)]:
            if abs(angle - float(turn)) < abs(float(turn) - 0.5) / 2:
                continue
            rays = self._rays(scope, turn, offset)
            found = self._integral(scope, rays, offset)
            if found is None:
                continue
            value = found.ball().exp()
            if angle > float(turn):
                value *= (-rays.subtracted(offset)).exp() / scope.function(function, variable)(scope(point))
            if not best.is_finite() or value.rad() < best.rad():
                best = value
            if log2(found.error) < 8 - scope.goal / 2:
                break
        return best

    def _integral(self, scope: Scope, rays: Rays, offset: acb) -> Estimate | None:
        kept = scope.remembered(("inverses", ctx.prec), frozenset(), lambda: {"entries": 0})

        def inverses(index: int, level: Level) -> acb_mat:
            scope.ledger.tick(always=True)
            key = exact_key(offset), str(rays.turn), rays.window, rays.ends, index
            if key in kept:
                return kept[key]
            row = acb_mat(1, len(level.offsets), [1 / (offset - node) for node in level.offsets])
            # Only a function with symbols meets the same point again.
            if key[0] is not None and free(self.args[1]) != {self.variable} and kept["entries"] < _KEPT_ENTRIES:
                kept[key], kept["entries"] = row, kept["entries"] + len(level.offsets)
            return row

        return rays.integral(offset, inverses)

    def _rays(self, scope: Scope, turn: fmpq, offset: acb) -> Rays:
        """Rays whose window holds the point. The points of one line of inversion share them."""
        variable, function, _, vertex, limit, scales, _ = self.args
        symbols = (free(function) - {variable}) | free(vertex)
        known = scope.remembered(("rays", function, vertex), symbols, list)
        reach = [] if offset.contains(0) else [log2(offset) * math.log(2)]
        for rays in known:
            if rays.turn == turn and all(rays.window[0] < size < rays.window[1] - 1 for size in reach):
                return rays
        sizes = [log2(scope(scale)) * math.log(2) for scale in scales] + reach + [size + 3 for size in reach]
        sizes = [size for size in sizes if math.isfinite(size)]
        window = 2 * math.floor(min(sizes) / 2) - 2, 2 * math.ceil(max(sizes) / 2) + 2
        functions: dict[int, Any] = {}

        def sample(node: acb, extra: int) -> Ball:
            with scope.refined(scope.goal + extra) as fine:
                if extra not in functions:
                    functions[extra] = sharing_function(fine, function, variable), real_part(fine(vertex))
                evaluate, origin = functions[extra]
                return evaluate(origin + node if origin != 0 else node)

        real = scope.is_real(function)
        known.append(Rays(sample, inexact(scope(limit)), turn, window, scope.goal + 4, real))
        return known[-1]

    def _print_latex(self, printer: Latex) -> str:
        variable, function, point, vertex = self.args[:4]
        body, name = printer._print(self._named(printer, function, "G")), printer._print(variable)
        start = "" if vertex == 0 else printer._print(vertex)
        limits = rf"_{{{start} - i\infty}}^{{{start}{' + ' if start else ''}i\infty}}"
        gap = printer._print(variable - point)
        return (
            rf"\exp\!\left(\frac{{1}}{{2\pi i}} \int{limits} \frac{{\ln\left({body}\right)}}{{{gap}}}\, d{name}\right)"
        )

    def _print_text(self, printer: Text) -> str:
        variable, function, point, vertex = self.args[:4]
        body, gap = printer._print(self._named(printer, function, "G")), printer._print(variable - point)
        line = f"{variable.name} with re({variable.name}) = {printer._print(vertex)}"
        return f"exp(integral(log({body})/({gap}), {line})/(2*pi*I))"
