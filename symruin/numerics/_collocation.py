"""One long step for a stiff linear differential equation in companion form, by collocation at Chebyshev points.

The points include the right end and not the left, which damps the modes that the step does not resolve. An
exponential may be taken out first, so that one step can cross any number of orders of magnitude.
"""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

from flint import arb, arb_mat, arb_poly, ctx, fmpq, fmpz_poly

from symruin.numerics._balls import log2, working_precision


class Curve(NamedTuple):
    """A polynomial in the distance, times exp(rate * distance)."""

    polynomial: arb_poly
    rate: arb = arb(0)

    def __call__(self, at: arb) -> arb:
        return self.polynomial(at) * (self.rate * at).exp()

    def growth(self, at: arb) -> arb:
        """The logarithmic derivative."""
        return (self.rate + self.polynomial.derivative()(at) / self.polynomial(at)).mid()

    def integral(self, low: arb, high: arb) -> arb:
        if self.rate == 0:
            primitive = Curve(self.polynomial.integral())
        else:
            terms = [arb(0)]
            for k, coefficient in reversed(list(enumerate(self.polynomial.coeffs()))):
                terms.append((coefficient - (k + 1) * terms[-1]) / self.rate)
            primitive = Curve(arb_poly(terms[:0:-1]), self.rate)
        return primitive(high) - primitive(low)


class Collocated(NamedTuple):
    """y, the state at the end, and the bits to which y is resolved there."""

    solution: Curve
    state: list[arb]
    bits: float


class Collocation:
    """Steps for D(d/dx) w = y and N(d/dx) w = p y. `top` is N, and `bottom` is the monic D without its leading term."""

    def __init__(self, top: Sequence[arb], bottom: Sequence[arb], count: int) -> None:
        self._top, self._bottom, self.count = top, bottom, count
        self._precision = ctx.prec + 3 * count + 40 * len(top)
        with working_precision(self._precision):
            self._nodes = [((1 - arb.cos_pi_fmpq(fmpq(k, count))) / 2).mid() for k in range(1, count + 1)]
            identity = arb_mat([[int(j == k) for j in range(count)] for k in range(count)])
            powers = arb_mat([[node**k for k in range(count)] for node in self._nodes])
            self._to_powers = powers.solve(identity, algorithm="approx")
            integral = arb_mat([[node**k / k for k in range(1, count + 1)] for node in self._nodes]) * self._to_powers
            self._integrals = [identity]
            for _ in top:
                self._integrals.append((self._integrals[-1] * integral).mid())

    def step(self, state: Sequence[arb], length: arb, coefficient: Callable[[arb], arb], rate: arb) -> Collocated:
        """`coefficient` gives p at a distance from the start. The unknown is w over exp(rate * distance)."""
        order, count = len(state), self.count
        slowness = [(1 / coefficient((length * node).mid())).mid() for node in self._nodes]
        with working_precision(self._precision):
            top, bottom = _shifted(self._top, rate), _shifted([*self._bottom, arb(1)], rate)[:-1]
            state = _times_exponential(state, -rate)
            ones = arb_mat([[1]] * count)
            scaled = [matrix * length**k for k, matrix in enumerate(self._integrals)]
            spread = [matrix * ones for matrix in scaled]

            # Each derivative of w is a repeated integral of the highest, plus what its starting values carry.
            carried = [_combined([entry.mid() for entry in state[k:]], spread) for k in range(order)]
            repeated = scaled[:0:-1]
            output = _rows_times(slowness, _combined(top, repeated))
            start = _rows_times(slowness, _combined(top, carried))
            matrix = scaled[0] + _combined(bottom, repeated) - output
            highest = matrix.mid().solve((start - _combined(bottom, carried)).mid(), algorithm="approx")

            heights = (output * highest + start).mid()
            shape = arb_poly((self._to_powers * heights).mid().entries())
            after = [(a * highest + b)[count - 1, 0].mid() for a, b in zip(repeated, carried, strict=True)]
            after = [(entry * (rate * length).exp()).mid() for entry in _times_exponential(after, rate)]
            solution = Curve(arb_poly([(entry / length**k).mid() for k, entry in enumerate(shape.coeffs())]), rate)
            last = heights[count - 1, 0]
            return Collocated(solution, after, log2(last) - _last_terms(shape, count) if last > 0 else 0)


def _shifted(terms: Sequence[arb], by: arb) -> list[arb]:
    """The coefficients of a polynomial in s + by."""
    return [sum(math.comb(n, k) * terms[n] * by ** (n - k) for n in range(k, len(terms))) for k in range(len(terms))]


def _times_exponential(state: Sequence[arb], rate: arb) -> list[arb]:
    """The derivatives at zero of exp(rate x) times a function, from those of the function."""
    return [sum(math.comb(n, k) * state[k] * rate ** (n - k) for k in range(n + 1)) for n in range(len(state))]


def _combined(weights: Sequence[arb], matrices: Sequence[arb_mat]) -> arb_mat:
    terms = [matrix * weight for weight, matrix in zip(weights, matrices, strict=False)]
    return sum(terms[1:], terms[0])


def _rows_times(factors: Sequence[arb], matrix: arb_mat) -> arb_mat:
    return arb_mat([[factor * entry for entry in row] for factor, row in zip(factors, matrix.tolist(), strict=True)])


def _last_terms(polynomial: arb_poly, count: int) -> float:
    """log2 of the largest of the last three Chebyshev coefficients on [0, 1]."""
    sizes = []
    for degree in range(count - 1, count - 4, -1):
        chebyshev = arb_poly(fmpz_poly.chebyshev_t(degree)(fmpz_poly([-1, 2])))
        size = polynomial[degree] / chebyshev[degree]
        polynomial -= chebyshev * size
        sizes.append(log2(size.mid()))
    return max(sizes)
