"""The renewal equation of `_renewal` where g(x) is the sum of w_i max(x_i - x, 0), for thousands of atoms x_i.

Then f = 1 - y solves the delay equation f'(u) = b f(u) - sum of w_i f(u - x_i), with b the sum of the weights.
The atoms are spread over a grid by cubic interpolation, which keeps four moments. With the step as the unit, the
equation on the grid has the exact solution

    sum over k of z**k f(k + r) = f(0) exp(r K) / (1 - z exp(K)),    K(z) = b - sum of w_j z**j.

Dividing out its pole at z = 1 leaves a stable recursion for y, with the weights z T E1(K) and the forcing
T2 + T - z T**2 E2(K). Here T and T2 are the single and double tail sums of the w_j, E1(x) = (exp(x) - 1) / x and
E2(x) = (E1(x) - 1) / x. All series are tilted by the rate at which y falls, so that FFT products keep their relative
accuracy in the tail. Spreading blurs the kink of f at each atom, so the kinks next to u are put back.
"""

import math

import numpy as np
from flint import arb

from symruin.numerics._balls import Estimate
from symruin.numerics._floats import EPSILON, Array
from symruin.numerics._series import multiply, solve_recursion


class AtomicRenewal:
    """The solution on a grid of `cells` steps up to `end`. The atoms are in rising order."""

    def __init__(self, atoms: Array, weights: Array, end: float, cells: int) -> None:
        self._step, self._length = end / cells, cells + 1
        position, weights = atoms / self._step, weights * self._step
        near = position < cells + 3
        self._position, self._weights = position[near], weights[near]
        self._first = np.maximum(np.floor(self._position) - 1, 0).astype(int)
        a = self._position - self._first
        b, c, d = a - 1, a - 2, a - 3
        self._shares = np.array([-b * c * d / 6, a * c * d / 2, -a * b * d / 2, a * b * c / 6]) * self._weights
        spread = np.bincount((self._first + np.arange(4)[:, None]).ravel(), self._shares.ravel(), self._length)

        far, far_moment = np.sum(weights[~near]), np.sum(weights[~near] * position[~near])
        single = _tail_sums(spread)
        double = _tail_sums(single)[: self._length] + far_moment - far * np.arange(1, self._length + 1)
        single = single[: self._length] + far
        self._rate, self._start = float(np.sum(weights)), 1 - float(np.sum(weights * position))
        # With atoms beyond the grid, y falls no faster than g does.
        self._tilt = _tilt_to_unit_mass(single)
        if double[-1] > 0:
            self._tilt = min(self._tilt, math.log((1 - self._start) / double[-1]) / cells)
        self._kernel = self._tilted(np.concatenate([single[:1], -spread[1 : self._length]]))
        single, double = self._tilted(single), self._tilted(double)

        remainder = self._second_remainder(single)  # T E2(K)
        recursion = self._shifted(single + self._times(self._kernel, remainder))
        solution = solve_recursion(double + single - self._shifted(self._times(single, remainder)), recursion)
        self._derivatives = [solution, self._times(self._kernel, solution) - single]
        self._noise = EPSILON * np.max(np.abs(solution)) * (4 * math.sqrt(cells) + 32 * self._rate * cells + 32)

    def __call__(self, reserve: float) -> Estimate:
        """y(reserve), with an estimate of the rounding error."""
        rest, cell = math.modf(reserve / self._step)
        total, order = 0.0, 0
        while order < 2 or (4 * self._rate * rest) ** order / math.factorial(order) > EPSILON:
            if order == len(self._derivatives):
                self._derivatives.append(self._times(self._kernel, self._derivatives[-1]))
            total += self._derivatives[order][int(cell)] * rest**order / math.factorial(order)
            order += 1
        untilt = (-arb(self._tilt) * cell).exp()
        return Estimate(total * untilt + self._start * self._kinks(cell + rest), self._noise * untilt)

    def _second_remainder(self, series: Array) -> Array:
        size, term, total, order = np.sum(np.abs(self._kernel)), series / 2, series / 2, 2
        while size ** (order - 1) / math.factorial(order + 1) > EPSILON:
            order += 1
            term = self._times(self._kernel, term) / order
            total = total + term
        return total

    def _times(self, first: Array, second: Array) -> Array:
        return multiply(first, second, self._length)

    def _tilted(self, series: Array) -> Array:
        return series * np.exp(self._tilt * np.arange(len(series)) * (series != 0))

    def _shifted(self, series: Array) -> Array:
        return np.concatenate([[0.0], series[:-1] * math.exp(self._tilt)])

    def _kinks(self, position: float) -> float:
        def kink(distance: Array) -> Array:
            return np.maximum(distance, 0) * np.exp(self._rate * distance)

        close = slice(np.searchsorted(self._first, position - 3, "right"), np.searchsorted(self._first, position))
        blurred = self._shares[:, close] * kink(position - self._first[close] - np.arange(4)[:, None])
        return float(np.sum(self._weights[close] * kink(position - self._position[close])) - np.sum(blurred))


def _tail_sums(series: Array) -> Array:
    """Entry k is the sum of the entries after k, added up in extended precision where the platform has it."""
    return np.append(np.cumsum(series[:0:-1], dtype=np.longdouble)[::-1], 0).astype(float)


def _tilt_to_unit_mass(tail: Array) -> float:
    """About the t with sum of tail[k] exp(t (k + 1/2)) = 1, by Newton's method on the logarithm."""
    places = np.flatnonzero(tail > 0)
    logs, tilt = np.log(tail[places]), 0.0
    for _ in range(50 if len(places) else 0):
        heights = logs + tilt * (places + 0.5)
        masses = np.exp(heights - heights.max())
        step = (heights.max() + math.log(masses.sum())) * masses.sum() / np.sum(masses * (places + 0.5))
        tilt -= step
        if abs(step) * len(tail) < 0.01:
            break
    return float(tilt)
