"""p(x) y(x) = k(x) + the integral of k(x - v) y(v) over [0, x], by Galerkin's method on adaptive panels, in floats.

The panels are solved from left to right. They shrink at kinks and grow geometrically in a tail that falls like a
power. Each holds its own scale, so the solution keeps its relative accuracy however far it rises or falls.
"""

import bisect
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from flint import arb
from numpy.polynomial import legendre

from symruin._errors import LimitError, PrecisionError
from symruin.numerics._balls import Estimate, magnitude
from symruin.numerics._floats import EPSILON, Array
from symruin.numerics._kernel import FEW_BREAKS, Kernel, basis, gauss

PANELS = 700
_NEGLIGIBLE = 39.0
_UNDERFLOW = 800.0

Tick = Callable[[], None]


@dataclass(frozen=True)
class Remainder:
    """For a p that tends to `limit`: the integral of k from x to infinity, and by how much the limit exceeds it at 0.

    Integrating the equation from x to infinity then gives the mass beyond x from the solution before x.
    """

    kernel: Kernel
    limit: float
    margin: float


@dataclass(frozen=True)
class Equation:
    """`coefficient` is p over arrays; it is smooth between its `breaks`. The solution falls beyond `onset`."""

    kernel: Kernel
    coefficient: Callable[[Array], Array]
    breaks: Sequence[float]
    onset: float = 0.0
    remainder: Remainder | None = None

    @property
    def settled(self) -> float:
        """Beyond this, a solution that has begun to fall does not rise again."""
        return max([self.onset, *self.breaks])

    @cached_property
    def scale(self) -> float:
        """A distance over which the kernel, the coefficient and the solution all change little at first."""
        points = self.kernel.scale * 2.0 ** -np.arange(61)
        values = self.coefficient(points)
        steady = (np.abs(np.log(values / values[-1])) < 1) & (points * np.exp(self.kernel.log(points)) < 8 * values)
        return float(points[np.argmax(steady) if np.any(steady) else -1])


@dataclass(frozen=True)
class _Panel:
    """`mass` and `level` are the logarithms of the integral of y and the mean of p y. `shape` has the mean one,
    and rounding may have changed it by `noise`."""

    low: float
    high: float
    mass: float
    level: float
    shape: Array
    noise: float = 0.0

    @cached_property
    def ends(self) -> Array:
        return legendre.legval([-1.0, 1.0], self.shape)

    @cached_property
    def roughness(self) -> float:
        least = np.min(self.ends)
        return float(np.sum(np.abs(self.shape[-2:])) / least) if least > 0 else math.inf

    @cached_property
    def beyond(self) -> float:
        """About the logarithm of the mass to the right, if y goes on to fall like a power; infinite if it does not."""
        left, right = self.ends
        if self.low == 0 or not left > right > 0:
            return math.inf
        power = math.log(left / right) / math.log1p((self.high - self.low) / self.low)
        density = self.mass + math.log(right / (self.high - self.low))
        return density + math.log(self.high / min(power - 1, 1)) if power > 1.001 else math.inf


class _March:
    """One discretization. `gain` is the logarithm of a factor on the kernel."""

    def __init__(self, equation: Equation, degree: int, tolerance: float, gain: float) -> None:
        self._equation, self._degree, self._tolerance, self._gain = equation, degree, tolerance, gain
        self._kinks = [*equation.kernel.kinks(equation.breaks, 100), math.inf]
        self._panels: list[_Panel] = []
        self._remainders: dict[int, Estimate | None] = {}
        self._width, self._ideal = equation.scale * degree / 40, math.inf

    def value(self, point: float, tick: Tick) -> Estimate:
        place = self._find(point, tick)
        panel = self._panels[place]
        size = arb(panel.mass).exp() / (panel.high - panel.low)
        if point >= panel.high:
            return Estimate(arb(0), size)
        value = legendre.legval(2 * (point - panel.low) / (panel.high - panel.low) - 1, panel.shape)
        return Estimate(size * float(value), size * float(np.sum(np.abs(panel.shape[-2:]))))

    def tail(self, point: float, bits: int, tick: Tick) -> Estimate:
        place = self._find(point, tick)
        panel = self._panels[place]
        if point >= panel.high:
            return Estimate(arb(0), arb(panel.beyond).exp())
        total, settled = arb(self._mass_from(point, place)).exp(), self._equation.settled
        while True:
            rest, error = self._beyond(place) if self._panels[place].low >= settled else (arb(0), arb.pos_inf())
            if error < (total + rest) * 2.0 ** -min(bits + 4, 52):
                return Estimate(total + rest, error)
            if (place := place + 1) == len(self._panels) and not self._advance(tick):
                if error < total:
                    return Estimate(total + rest, error)
                raise LimitError(f"the solution of the Volterra equation has not died out after {PANELS} panels")
            total += arb(self._panels[place].mass).exp()

    def _beyond(self, place: int) -> Estimate:
        """The mass to the right of a panel, from the remainder where p is near its limit, and else as an error."""
        panel, remainder = self._panels[place], self._equation.remainder
        neglected = Estimate(arb(0), 4 * arb(panel.beyond).exp())
        if remainder is None:
            return neglected
        if place not in self._remainders:
            ahead = self._equation.coefficient(panel.high * 1.5 ** np.arange(40))
            doubt = 2 * float(np.max(np.abs(ahead - remainder.limit))) / remainder.margin
            self._remainders[place] = None if doubt > 0.5 else self._from_remainder(remainder, place, doubt)
        found = self._remainders[place]
        return found if found is not None and found.error < neglected.error else neglected

    def _from_remainder(self, remainder: Remainder, place: int, doubt: float) -> Estimate:
        panels, end = self._panels[: place + 1], self._panels[place].high
        lows, highs, masses, shapes = (
            np.array([getattr(p, k) for p in panels]) for k in ("low", "high", "mass", "shape")
        )
        means = remainder.kernel.against_basis(end - highs, highs - lows, self._degree)
        shares = np.append(np.sum(means * shapes * (-1.0) ** np.arange(self._degree + 1), axis=1), 1)
        sizes = remainder.kernel.log(np.append(end - highs, end)) + np.append(masses, 0)
        mass = arb(np.max(sizes)).exp() * float(shares @ np.exp(sizes - np.max(sizes))) / remainder.margin
        return Estimate(mass, mass * doubt)

    def _find(self, point: float, tick: Tick) -> int:
        """The panel that holds `point`; or the last, if that is too far and the solution is negligible by then."""
        while not self._panels or self._panels[-1].high <= point:
            last = self._panels[-1] if self._panels else None
            if last and last.low >= self._equation.settled and last.beyond < -_UNDERFLOW:
                return len(self._panels) - 1
            if not self._advance(tick):
                raise LimitError(f"the Volterra equation needs more than {PANELS} panels to reach {point:g}")
        return bisect.bisect(self._panels, point, key=lambda panel: panel.high)

    def _mass_from(self, point: float, place: int) -> float:
        panel = self._panels[place]
        if point == panel.low:
            return panel.mass
        if self._tolerance > 1e-10:
            # The mass of a whole panel is far more accurate than the polynomial inside it.
            before = self._panels[:place]
            return self._solve(point, panel.high, [*before, self._solve(panel.low, point, before)]).mass
        share, (nodes, weights) = (panel.high - point) / (panel.high - panel.low), gauss(self._degree)
        return panel.mass + math.log(share * (weights @ legendre.legval(1 - 2 * share * nodes, panel.shape)))

    def _advance(self, tick: Tick) -> bool:
        low, scale = self._panels[-1].high if self._panels else 0.0, self._equation.scale
        if len(self._panels) >= PANELS or low > 1e250:
            return False
        width, kink = self._width, self._kinks[bisect.bisect(self._kinks, low)]
        while True:
            tick()
            high = kink if low + 1.1 * width > kink else low + width
            if high - low < 8 * EPSILON * low or high - low < 1e-200:
                raise PrecisionError(f"the Volterra equation cannot be resolved at {low:g}")
            panel = self._solve(low, high, self._panels)
            excess = panel.roughness * min(1, 8 * (high - low) / scale) / max(self._tolerance, panel.noise)
            factor = 0.92 * max(excess, 1e-30) ** (-1 / self._degree)
            if excess <= 1:
                break
            width = (high - low) * min(max(factor, 0.2), 0.6 if low else 0.2)
        ideal = (high - low) * factor
        trend = min(max(ideal / self._ideal, 1), 2)
        self._width = max(min(ideal * trend, 3 * (high - low)), high - low, width if high == kink else 0)
        self._ideal = ideal
        self._panels.append(panel)
        return True

    def _solve(self, low: float, high: float, before: list[_Panel]) -> _Panel:
        kernel, degree, width = self._equation.kernel, self._degree, high - low
        gaps = low - np.array([0.0, *(panel.high for panel in before)])
        logs = kernel.log(np.append(gaps, 0.0)) + self._gain
        sizes = logs[:-1] + np.array([0.0, *(panel.mass for panel in before)])
        top = np.max(sizes)
        felt = np.flatnonzero(sizes[1:] > min(top, before[-1].level if before else top) - _NEGLIGIBLE - 12)
        sources, weights = [before[k] for k in felt], np.exp(sizes - top)
        widths = np.array([panel.high - panel.low for panel in sources])
        blocks = kernel.blocks(gaps[1:][felt], np.full(len(felt), width), widths, degree)
        shapes = np.array([panel.shape for panel in sources]).reshape(-1, degree + 1) * weights[1:][felt, None]
        known = np.einsum("pab,pb->a", blocks, shapes)
        known += weights[0] * kernel.against_basis(gaps[:1], np.array([width]), degree)[0]

        nodes, shares = gauss(2 * degree + 2)
        values = basis(nodes, degree)
        product = values.T * (shares * self._equation.coefficient(low + width * nodes)) @ values
        own = kernel.own_blocks(np.array([width]), degree)[0] * (width * math.exp(logs[-1]))
        with np.errstate(all="ignore"):
            solution, *inverse = np.linalg.solve(product - own, np.column_stack([known, product])).T
            mean, level = solution[0], product[0] @ solution
            if not (mean > 0 and level > 0 and np.all(np.isfinite(solution))):
                return _Panel(low, high, math.inf, math.inf, np.zeros(degree + 1))
        noise = min(200 * EPSILON * np.max(np.abs(inverse)), 1e-7)
        return _Panel(low, high, top + math.log(mean * width), top + math.log(level), solution / mean, noise)


class VolterraSolver:
    """The solution and its integrals, each from several discretizations that differ in degree, mesh and rounding.

    One of them has its kernel scaled by a few units in the last place. So the estimate also covers an equation so
    close to critical that it magnifies the rounding of its data.
    """

    def __init__(self, equation: Equation) -> None:
        kinks = len(equation.kernel.breaks) + bool(equation.kernel.period)
        if kinks == 0:
            plans = [(15, 5e-12), (14, 1e-11)]
        elif kinks <= FEW_BREAKS:
            plans = [(13, 1e-9), (12, 2e-9), (11, 4e-9)]
        else:
            plans = [(9, 1e-3), (8, 2e-3), (7, 4e-3)]
        gains = (0.0, 64 * EPSILON, 0.0)
        self._marches = [_March(equation, *plan, gain) for plan, gain in zip(plans, gains, strict=False)]

    def value(self, point: float, tick: Tick) -> Estimate:
        return self._compared([march.value(point, tick) for march in self._marches])

    def tail(self, point: float, bits: int, tick: Tick) -> Estimate:
        """The integral of y from `point` to infinity, which is followed as far as `bits` bits need."""
        return self._compared([march.tail(point, bits, tick) for march in self._marches])

    @staticmethod
    def _compared(found: list[Estimate]) -> Estimate:
        value, error = found[0]
        spread = max(magnitude(value - other.value) for other in found[1:])
        rounding = value * 32 * EPSILON * (8 + abs(value.log())) if value > 0 else 0
        return Estimate(value, error + 4 * spread + rounding)
