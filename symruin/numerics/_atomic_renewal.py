"""The renewal equation of `_renewal` where g(x) is the sum of w_i max(x_i - x, 0), for thousands of atoms x_i.

Then f = 1 - y solves the delay equation f'(u) = b f(u) - sum of w_i f(u - x_i), with b the sum of the weights.
The atoms are spread over a grid by cubic interpolation, which keeps four moments. On a grid of step h the equation
has the exact solution

    sum over k of z**k f(k h + r) = f(0) exp(r K(z)) / (1 - z exp(h K(z))),    K(z) = b - sum of w_j z**j.

Spreading blurs the kink of f at each atom, so the kinks next to u are put back.
"""

import numpy as np
from flint import arb, arb_series, ctx, fmpq

from symruin.numerics._balls import Estimate, magnitude, working_precision
from symruin.numerics._floats import EPSILON, Array


class AtomicRenewal:
    """The solution on a grid of `cells` steps up to `end`."""

    def __init__(self, atoms: Array, weights: Array, end: fmpq, cells: int) -> None:
        self._step = end / cells
        position = atoms / float(self._step)
        near = position < cells + 3
        self._position, self._weights = position[near], weights[near]
        self._first = np.maximum(np.floor(self._position) - 1, 0).astype(int)
        a = self._position - self._first
        b, c, d = a - 1, a - 2, a - 3
        self._shares = np.array([-b * c * d / 6, a * c * d / 2, -a * b * d / 2, a * b * c / 6]) * self._weights
        nodes = self._first + np.arange(4)[:, None]
        spread = [arb(w) for w in np.bincount(nodes.ravel(), self._shares.ravel(), 1).tolist()]
        # The rate and the mass are summed from the rounded weights, so that y still vanishes at infinity.
        self._rate = sum(spread, arb(float(np.sum(weights[~near]))))
        mass = sum((j * w for j, w in enumerate(spread)), arb(0)) * self._step
        self._start = 1 - mass - float(np.sum(weights[~near] * atoms[~near]))
        self._kernel = [self._rate - spread[0], *(-w for w in spread[1 : cells + 1])]
        self._cells = cells
        with working_precision(ctx.prec, cells + 1):
            advance = (arb_series(self._kernel) * self._step).exp()
            self._derivatives = [(self._start / (1 - arb_series([0, 1]) * advance))]
        self._columns = [self._derivatives[0].coeffs()]

    def __call__(self, reserve: fmpq) -> Estimate:
        """y(reserve), with the error that comes from holding the weights as floats."""
        cell = int((reserve / self._step).floor())
        rest = arb(reserve - cell * self._step)
        total, factor, order = self._derivative(0)[cell], arb(1), 0
        while not rest.is_zero():
            order += 1
            factor *= rest / order
            term = factor * self._derivative(order)[cell]
            total += term
            if order > 2 and not magnitude(term.mid()) > EPSILON * magnitude(1 - total) + term.rad():
                break
        solution = 1 - total + self._start * self._kinks(float(reserve / self._step))
        drift = 64 * EPSILON * (1 + abs(magnitude(solution).log())) / self._start
        return Estimate(solution, magnitude(solution.mid() * drift))

    def _derivative(self, order: int) -> list[arb]:
        if order == len(self._columns):
            with working_precision(ctx.prec, self._cells + 1):
                self._derivatives.append(self._derivatives[-1] * arb_series(self._kernel))
            self._columns.append(self._derivatives[-1].coeffs())
        return self._columns[order] or [arb(0)] * (self._cells + 1)

    def _kinks(self, position: float) -> float:
        step, rate = float(self._step), float(self._rate)

        def kink(distance: Array) -> Array:
            return np.maximum(distance, 0) * step * np.exp(rate * step * distance)

        close = (self._first < position) & (position < self._first + 3)
        blurred = self._shares[:, close] * kink(position - self._first[close] - np.arange(4)[:, None])
        return float(np.sum(self._weights[close] * kink(position - self._position[close])) - np.sum(blurred))
