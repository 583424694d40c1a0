"""Sums along a random walk that is stopped below zero, for any law of the steps and to any precision.

The unknown is a polynomial on each of some equal cells. The error is estimated by raising the degree, and by moving
the level at which the half-line is cut off.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any

from flint import arb, arb_mat, ctx, fmpq, fmpz_poly

from symruin._errors import LimitError, PrecisionError
from symruin._limits import require_within
from symruin.numerics._balls import Ball, Estimate, inexact, log2, magnitude, midpoint
from symruin.numerics._quadrature import between
from symruin.numerics._walk_operator import Cells, WalkOperator, fixed_point, legendre_values

Function = Callable[[fmpq, Ball], Ball]
"""The value at a point. Its error is relative to the value, or to the second argument if that is larger."""

_SIZE = 2 * 10**9
"""The limit on cells times squared order times bits."""
_ORDER = 160
_HALVINGS = 4


@dataclass(frozen=True, eq=False)
class StoppedWalk:
    """The sum over n of discount**n E[forcing(U_n); U_0, ..., U_n >= 0], where each step subtracts a copy of Y.

    `survival` is P(Y > v), which is smooth but for the `corners` and for multiples of `width`. Y is at least `lowest`,
    if that is given. The forcing is the survival function unless another is given. `balance` holds -E Y and the
    function E max(Y - v, 0), which close the equation of the undiscounted passage probability at the cut.
    """

    survival: Function
    corners: Sequence[fmpq]
    width: fmpq
    lowest: fmpq | None
    discount: Ball
    forcing: Function | None
    balance: tuple[Ball, Function] | None
    goal: int
    tick: Callable[[], None]
    _kept: dict[Any, Any] = field(default_factory=dict)

    def value(self, point: fmpq, periods: int | None, last: bool, from_left: bool) -> Estimate:
        """The sum of the first `periods` terms, or with `last` only the last of them, for U_0 = point."""
        search = _Search(self, point, periods, last, from_left)
        try:
            search.run()
        except (LimitError, PrecisionError):
            if search.best is None:
                raise
        assert search.best is not None
        return search.best

    def solution(self, width: fmpq, order: int, cells: int, bits: int, periods: int | None, last: bool) -> Any:
        """The function on the cells from -1 on, and the constant that the cut adds to it."""
        key = width, order, cells, bits, periods, last
        if key not in self._kept:
            require_within("the size of the grid for this reserve and precision", cells * order**2 * bits, _SIZE)
            self._kept[key] = self._solve(*key)
        return self._kept[key]

    def _solve(self, width: fmpq, order: int, cells: int, bits: int, periods: int | None, last: bool) -> Any:
        reach = cells if self.lowest is None else min(max(int((-self.lowest / width).ceil()), 1), cells)
        moments = [self._moments(self.survival, width, order, cell) for cell in range(-reach - 1, cells + 1)]
        scaled = [[fixed_point(self.discount * m, bits) for m in row] for row in moments]
        operator = WalkOperator(scaled, -reach - 1, bits, self.tick)
        given = [self._moments(self.forcing or self.survival, width, order, cell) for cell in range(-1, cells)]
        extended = [fmpz_poly([fixed_point(row[k], bits) for row in given]) * (2 * k + 1) for k in range(order)]
        forcing = [part.right_shift(1) for part in extended]
        if periods is None:
            function = operator.solve(forcing, cells)
        elif periods == 1:
            return extended, arb(0)
        else:
            function = forcing
            for _ in range(periods - 2):
                image = operator.apply(function, cells)
                function = image if last else _add(image, forcing)
        image = operator.apply(function, cells + 1, first=-1)
        if self.balance is None or periods is not None:
            return image if last else _add(image, extended), arb(0)
        # The mean flow of the solution across any level vanishes, which fixes its size at the cut.
        drift, stop_loss = self.balance
        flow = sum(
            (-1) ** k * moment * part[cell]
            for cell in range(cells)
            for k, (moment, part) in enumerate(zip(given[cells - cell], function, strict=True))
        )
        flow = flow * width / arb(2) ** bits + stop_loss(cells * width, 0)
        return _add(image, extended), flow / (flow + drift)

    def _moments(self, function: Function, width: fmpq, order: int, cell: int) -> list[arb]:
        key = function, width, order, cell
        if key not in self._kept:
            self.tick()
            inside = [corner / width - cell for corner in self.corners if cell <= corner / width <= cell + 1]
            cuts = tuple(sorted({fmpq(0), fmpq(1), *inside})) if inside else ()
            if self.lowest is not None and function is self.survival and (cell + 1) * width <= self.lowest:
                return [arb(k == 0) for k in range(order)]
            nodes, weights = _rule(order, cuts, self.goal, ctx.prec)
            size = function((cell + cuts[1] / 2) * width, 0) if cuts else 0  # spares digits beside a corner's zero
            values = arb_mat([[inexact(function((cell + node) * width, size)) for node in nodes]])
            self._kept[key] = (values * weights).entries()
            if not self._kept[key][0].is_finite():
                del self._kept[key]
                raise PrecisionError("the law's survival function is undefined at a point of the grid")
        return self._kept[key]


def _add(first: Cells, second: Cells) -> Cells:
    return [a + b for a, b in zip(first, second, strict=True)]


@lru_cache(maxsize=32)
def _rule(order: int, cuts: tuple[fmpq, ...], goal: int, precision: int) -> tuple[list[fmpq], arb_mat]:
    """Nodes in the unit interval, and their weights for each Legendre moment: Gauss's, or tanh-sinh between cuts."""
    if cuts:
        step = arb(fmpq(12, 8 * order + goal))
        count = math.ceil(math.asinh((goal + 24) * math.log(2) / 3) / float(step))
        paths = [between(low, high) for low, high in zip(cuts, cuts[1:], strict=False)]
        pairs = [
            (node, slope * step) for path in paths for k in range(-count, count + 1) for node, slope in [path(k * step)]
        ]
    else:
        roots = (arb.legendre_p_root(order, k, weight=True) for k in range(order))
        pairs = [(midpoint((1 + root) / 2), weight / 2) for root, weight in roots]
    weights = arb_mat([[weight * value for value in legendre_values(arb(node), order)] for node, weight in pairs])
    return [node for node, _ in pairs], weights


class _Search:
    """Refines one value until two degrees, and two cuts, agree."""

    def __init__(self, walk: StoppedWalk, point: fmpq, periods: int | None, last: bool, from_left: bool) -> None:
        self.walk, self.point, self.periods, self.last, self.from_left = walk, point, periods, last, from_left
        self.bits = 64 * math.ceil((walk.goal + 64) / 64)
        self.best: Estimate | None = None
        self.enough = None
        if periods is not None and walk.lowest is not None:
            self.enough = point + (periods - 1) * max(-walk.lowest, fmpq(0))

    def run(self) -> None:
        walk = self.walk
        width, order = walk.width, 4 + walk.goal // 5
        margin, cut_error = self._margin(width, order)
        for _ in range(_HALVINGS + 1):
            previous, changes, degree = self._at(width, order, margin), [], order
            while (degree := degree + 2 + degree // 6) <= _ORDER:
                value = self._at(width, degree, margin)
                changes.append(magnitude((value - previous).mid()))
                if self._settled(changes[-1], value):
                    self.best = Estimate(value, 4 * (changes[-1] + cut_error))
                    return
                if len(changes) > 1:
                    found = Estimate(value, 32 * (max(changes[-2:]) + cut_error))
                    self.best = found if self.best is None or found.error < self.best.error else self.best
                    if changes[-1] * 2 ** (2 + degree // 7) > changes[-2]:
                        break
                previous = value
            width /= 2
        if self.best is None:
            raise LimitError(f"the degree that so many digits need is above the limit of {_ORDER}; ask for fewer")

    def _margin(self, width: fmpq, order: int) -> tuple[fmpq, arb]:
        """How far above the point to cut, and the error that this leaves."""
        fall = width if self.walk.lowest is None else max(-self.walk.lowest, width)
        margin = max(width * (self.walk.goal // 4), 2 * fall)
        previous = None
        while self.enough is None or self.point + margin < self.enough:
            value = self._at(width, order, margin)
            if previous is not None and self._settled(change := magnitude((value - previous).mid()), value):
                return margin, change
            previous, margin = value, margin * 3 / 2
        return margin, arb(0)

    def _settled(self, change: arb, value: arb) -> bool:
        return log2(change) <= max(log2(value) - self.walk.goal - 2, log2(value.rad()))

    def _at(self, width: fmpq, order: int, margin: fmpq) -> arb:
        """One discretization, with as many fixed-point bits as the size of the value needs."""
        top = self.point + margin if self.enough is None else min(self.point + margin, self.enough)
        cells = int((top / width).floor()) + 1
        cells += -cells % (1 << max(cells.bit_length() - 4, 2))  # nearby points then share a solution
        position = self.point / width
        cell = int(position.ceil() - 1 if self.from_left else position.floor())
        basis = legendre_values(arb(position - cell), order)
        while True:
            function, lift = self.walk.solution(width, order, cells, self.bits, self.periods, self.last)
            unit = arb(2) ** -self.bits
            value = sum(part[cell + 1] * p for part, p in zip(function, basis, strict=True)) * unit
            value += lift * (1 - value)
            rounding = unit * 4096 * order * (self.periods or cells**2)
            missing = log2(rounding) + self.walk.goal + 4 - log2(value)
            if missing <= 0:
                return value + arb(0, rounding)
            self.bits += 64 * math.ceil((missing if missing < self.walk.goal else self.bits) / 64)
