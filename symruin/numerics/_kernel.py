"""A falling convolution kernel in floats, and its Galerkin integrals against Legendre polynomials on panels.

The kernel is held by its logarithm, and every integral is given relative to the kernel's largest value in it. So
nothing underflows, and a far tail keeps its relative accuracy.
"""

import bisect
import math
from collections.abc import Callable, Sequence
from functools import lru_cache

import numpy as np
from flint import arb
from numpy.polynomial import chebyshev, legendre

from symruin._limits import require_within
from symruin.numerics._balls import working_precision
from symruin.numerics._floats import EPSILON, Array

VANISHED = -2e4
"""A kernel whose logarithm is below this counts as zero."""
KERNEL_PIECES = 20_000
FEW_BREAKS = 12

_NODES = 17
_POINTS = chebyshev.chebpts1(_NODES)
_FIT = np.linalg.inv(chebyshev.chebvander(_POINTS, _NODES - 1))
_PAIRS_AT_ONCE = 200
_PARTS_AT_ONCE = 4000


@lru_cache(maxsize=32)
def gauss(count: int) -> tuple[Array, Array]:
    """The nodes and weights of Gauss's rule on [0, 1]."""
    with working_precision(80):  # NumPy's own weights are several units off in the last place
        pairs = [arb.legendre_p_root(count, k, weight=True) for k in range(count)]
        return np.array([float((1 - node) / 2) for node, _ in pairs]), np.array([float(w / 2) for _, w in pairs])


def basis(points: Array, degree: int) -> Array:
    """The Legendre polynomials of [0, 1], along a new last axis."""
    return legendre.legvander(2 * points - 1, degree)


class Kernel:
    """A nonincreasing function on the half-line, positive at zero, from a function that gives its logarithm.

    It is smooth except at zero, at `breaks` and at the multiples of `period`. Other kinks are found by bisection.
    `scale` is about the distance over which it loses most of its height.
    """

    def __init__(self, logarithm: Callable[[float], float], breaks: Sequence[float], period: float = 0.0) -> None:
        require_within("the number of kinks in the kernel", len(breaks), KERNEL_PIECES // 2, "group the claims")
        self._logarithm, self.breaks, self.period = logarithm, sorted(b for b in breaks if b > 0), period
        self._edges, self._series = np.zeros(1), np.zeros((0, _NODES))
        self.scale, self._finest = self._falls_by(2), self._falls_by(0.1)

    def _falls_by(self, amount: float) -> float:
        """The first power of two at which the logarithm has lost `amount`."""
        level, exponent = self._logarithm(2.0**-900) - amount, 0
        while exponent > -300 and self._logarithm(2.0 ** (exponent - 1)) < level:
            exponent -= 1
        while exponent < 300 and self._logarithm(2.0**exponent) >= level:
            exponent += 1
        return 2.0**exponent

    def kinks(self, others: Sequence[float], most: int) -> list[float]:
        """Where a solution is least smooth: at `others` and zero plus few of the breaks, up to `most` points."""
        steps = [self.period] if self.period else self.breaks if len(self.breaks) <= FEW_BREAKS else []
        found = newest = {0.0, *others}
        for _ in range(most if self.period else 8):
            newest = {point + step for point in newest for step in steps}
            if len(found | newest) > most + len(others):
                break
            found = found | newest
        points = sorted(found)
        return [b for a, b in zip(points, points[1:], strict=False) if b > a * (1 + 1e-14)]

    def log(self, points: Array) -> Array:
        self._extend(float(np.max(points, initial=0)))
        return self._log_in(self._pieces_at(points), points)

    def against_basis(self, gaps: Array, widths: Array, degree: int) -> Array:
        """The means of P_a(x) k(gap + width x) / k(gap) over [0, 1], with one row for each gap."""
        return self._moments(gaps, widths, self.log(gaps), degree)

    def own_blocks(self, widths: Array, degree: int) -> Array:
        """The integrals of P_a(x) k(width (x - y)) P_b(y) / k(0) over 0 < y < x < 1."""
        zeros, corner = np.zeros(len(widths)), _corner(degree)
        weights = self._weights(zeros, widths, self.log(zeros), 2 * degree + 2)[:, ::-1]
        return np.tensordot(weights, corner, 1) * _signs(degree)[:, None]

    def blocks(self, gaps: Array, targets: Array, sources: Array, degree: int) -> Array:
        """The means of P_a(x) k(gap + target x + source (1 - y)) P_b(y) / k(gap) over the unit square."""
        cuts = (slice(k, k + _PAIRS_AT_ONCE) for k in range(0, len(gaps), _PAIRS_AT_ONCE))
        parts = [self._blocks(gaps[cut], targets[cut], sources[cut], degree) for cut in cuts]
        return np.concatenate([np.zeros((0, degree + 1, degree + 1)), *parts])

    def _blocks(self, gaps: Array, targets: Array, sources: Array, degree: int) -> Array:
        """Along lines of equal distance the integrand is a polynomial. They cross two corners and a band."""
        short, long, top = np.minimum(targets, sources), np.maximum(targets, sources), self.log(gaps)
        corners = self._weights(np.append(gaps, gaps + long), np.tile(short, 2), np.tile(top, 2), 2 * degree + 2)
        near, far = np.split(corners, 2)
        middle = self._weights(gaps + short, long - short, top, degree + 1)
        (nodes, shares), ratio, signs = gauss(degree + 1), (short / long)[:, None, None], _signs(degree)
        weighted = shares[:, None] * basis(nodes, degree)

        # Rows belong to the longer panel, and both panels are measured from their facing ends.
        shrunk = (
            ratio * basis(ratio[:, 0] * nodes, degree).transpose(0, 2, 1) @ weighted * (2 * np.arange(degree + 1) + 1)
        )
        first, last = (shrunk @ np.tensordot(weights, _corner(degree), 1) for weights in (near, far[:, ::-1]))
        in_band = basis(ratio * (1 - nodes) + (1 - ratio) * nodes[:, None], degree)
        band = np.einsum("pi,pija->paj", middle, in_band) @ weighted
        total = first + (1 - ratio) * band + last * np.outer(signs, signs)
        return np.where((targets >= sources)[:, None, None], total, total.transpose(0, 2, 1)) * signs

    def _weights(self, starts: Array, lengths: Array, tops: Array, count: int) -> Array:
        """Weights at `count` Gauss nodes that integrate the kernel times any polynomial of lower degree."""
        nodes, weights = gauss(count)
        moments = self._moments(starts, lengths, tops, count - 1)
        return (moments * (2 * np.arange(count) + 1)) @ basis(nodes, count - 1).T * weights

    def _moments(self, starts: Array, lengths: Array, tops: Array, degree: int) -> Array:
        """The means of P_a(x) exp(log k(start + length x) - top), by Gauss's rule on each piece of the table."""
        self._extend(float(np.max(starts + lengths)))
        first, last = self._pieces_at(starts), self._pieces_at(starts + lengths)
        counts = last - first + 1
        owners = np.repeat(np.arange(len(starts)), counts)
        pieces = np.arange(len(owners)) - (np.cumsum(counts) - counts - first)[owners]
        (nodes, weights), total = gauss(degree // 2 + 16), np.zeros((len(starts), degree + 1))
        for k in range(0, len(owners), _PARTS_AT_ONCE):
            owner, piece = owners[k : k + _PARTS_AT_ONCE], pieces[k : k + _PARTS_AT_ONCE]
            start, length = starts[owner], lengths[owner]
            with np.errstate(all="ignore"):
                low = np.where(piece == first[owner], 0, np.clip((self._edges[piece] - start) / length, 0, 1))
                high = np.where(piece == last[owner], 1, np.clip((self._edges[piece + 1] - start) / length, 0, 1))
            local = low[:, None] + (high - low)[:, None] * nodes
            logs = self._log_in(piece[:, None], start[:, None] + length[:, None] * local) - tops[owner, None]
            values = np.exp(np.minimum(logs, 1)) * (high - low)[:, None] * weights
            np.add.at(total, owner, np.einsum("pi,pia->pa", values, basis(local, degree)))
        return total

    def _pieces_at(self, points: Array) -> Array:
        return np.searchsorted(self._edges, points, side="right") - 1

    def _log_in(self, pieces: Array, points: Array) -> Array:
        low, high = self._edges[pieces], self._edges[pieces + 1]
        local = np.clip(2 * (points - low) / (high - low) - 1, -1, 1)
        return chebyshev.chebval(local, np.moveaxis(self._series[pieces], -1, 0), tensor=False)

    def _extend(self, reach: float) -> None:
        if self._edges[-1] > reach:
            return
        edges, series = self._edges.tolist(), list(self._series)
        while (low := edges[-1]) <= reach:
            require_within("the number of pieces in the kernel", len(series), KERNEL_PIECES)
            high = min(max(2 * low, self._finest), self._next_break(low))
            ended = low > 0 and self._logarithm(low + (high - low) * 1e-9) < VANISHED
            for end, coefficients in [(math.inf, _constant(-math.inf))] if ended else self._fit(low, high):
                edges.append(end)
                series.append(coefficients)
        self._edges, self._series = np.array(edges), np.array(series)

    def _next_break(self, low: float) -> float:
        if self.period:
            return (math.floor(low / self.period + 1e-9) + 1) * self.period
        place = bisect.bisect(self.breaks, low)
        return self.breaks[place] if place < len(self.breaks) else math.inf

    def _fit(self, low: float, high: float) -> list[tuple[float, Array]]:
        """Chebyshev series on parts of an interval. A narrow part, as at a singularity, may be less accurate."""
        points = low + (high - low) * (1 + _POINTS) / 2
        first, last = self._logarithm(points[0]), self._logarithm(points[-1])
        if first == last:
            return [(high, _constant(first))]
        values = np.maximum([first, *map(self._logarithm, points[1:-1]), last], 1e6 * VANISHED)
        coefficients = _FIT @ (values - first)
        coefficients[0] += first
        share, rest = (high - low) / max(high, self._finest), np.max(np.abs(coefficients[-2:]))
        if rest * share < 8 * EPSILON * (1 + min(np.max(np.abs(values)), -4 * VANISHED)):
            return [(high, coefficients)]
        if share < 1e-14 or first < VANISHED:
            return [(high, _constant(first))]
        middle = (low + high) / 2
        return self._fit(low, middle) + self._fit(middle, high)


def _constant(logarithm: float) -> Array:
    return np.array([-1e290 if logarithm < VANISHED else logarithm] + [0.0] * (_NODES - 1))


def _signs(degree: int) -> Array:
    return (-1.0) ** np.arange(degree + 1)


@lru_cache(maxsize=16)
def _corner(degree: int) -> Array:
    """At each of Gauss's nodes d, the integral of P_a(x) P_b(d - x) over [0, d]."""
    along, (across, shares) = gauss(2 * degree + 2)[0][:, None], gauss(degree + 1)
    return np.einsum(
        "ij,ija,ijb->iab", along * shares, basis(along * across, degree), basis(along * (1 - across), degree)
    )
