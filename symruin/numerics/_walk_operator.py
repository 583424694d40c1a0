"""The operator m(v) -> E m(v - Y) on piecewise polynomials, by Galerkin's method in fixed-point arithmetic.

Cells have unit width. A function is a list of integer polynomials: entry k holds, cell by cell, the coefficient of
the Legendre polynomial of degree k, times 2**bits. The operator is block Toeplitz, so applying it is a matrix of
polynomial products. It depends on the law of Y only through the Legendre moments of its survival function, so point
masses and singular densities need no treatment of their own.
"""

from collections.abc import Callable, Sequence
from functools import cached_property, lru_cache

import numpy as np
from flint import arb, fmpq, fmpq_mat, fmpz, fmpz_mat, fmpz_poly

from symruin._errors import PrecisionError
from symruin.numerics._floats import Array

Cells = list[fmpz_poly]

_FLOAT_BITS = 60


def fixed_point(value: arb, bits: int) -> fmpz:
    mantissa, exponent = value.mid().man_exp()
    shift = int(exponent) + bits
    if shift + mantissa.bit_length() < 0:
        return fmpz(0)
    return mantissa << shift if shift >= 0 else ((mantissa >> (-shift - 1)) + 1) >> 1


def legendre_values(point: arb, count: int) -> list[arb]:
    """The first Legendre polynomials of the unit interval at a point."""
    centred = (2 * point - 1).mid()
    values = [arb(1), centred]
    for k in range(1, count - 1):
        values.append((((2 * k + 1) * centred * values[k] - k * values[k - 1]) / (k + 1)).mid())
    return values[:count]


@lru_cache(maxsize=12)
def _convolutions(order: int) -> list[tuple[fmpz_mat, fmpz]]:
    """For each k, the Legendre coefficients of the derivative of P_a * P_k in row a, over a common denominator.

    Convolving with P_(k+1) - P_(k-1) is 2(2k + 1) times the integral of convolving with P_k.
    """
    size = 2 * order
    integral = fmpq_mat(size, size)
    for k in range(size - 1):
        integral[k, k + 1] = fmpq(1, 2 * k + 1)
        integral[k, max(k - 1, 0)] = fmpq(-1 if k else 1, 2 * k + 1)
    first = fmpq_mat([[int(a == k) for k in range(size)] for a in range(order)])
    found = [first, first * integral - first]
    for k in range(1, order - 1):
        found.append((2 * k + 1) * found[k] * integral + found[k - 1])
    return [(matrix * first.transpose()).numer_denom() for matrix in found[:order]]


class WalkOperator:
    """`moments` holds, for each cell from `first` < 0 on, the fixed-point Legendre moments of P(Y > v)."""

    def __init__(self, moments: Sequence[Sequence[fmpz]], first: int, bits: int, tick: Callable[[], None]) -> None:
        self._order, self._reach, self._bits, self._tick = len(moments[0]), -first - 1, bits, tick
        plain = fmpz_mat([list(row) for row in moments]).transpose()
        mirrored = fmpz_mat([[-m if k % 2 else m for k, m in enumerate(row)] for row in moments]).transpose()
        self._blocks: list[Cells] = [[] for _ in range(self._order)]
        for k, (table, denominator) in enumerate(_convolutions(self._order)):
            tick()
            for a, (left, right) in enumerate(zip((table * plain).tolist(), (table * mirrored).tolist(), strict=True)):
                block = (-1) ** k * fmpz_poly(left[:-1]) - (-1) ** a * fmpz_poly(right[1:])
                self._blocks[a].append(_rounded(block * (2 * a + 1), denominator))

    def apply(self, function: Cells, cells: int, first: int = 0) -> Cells:
        """The image on so many cells from `first` on. The function counts as zero outside its own cells."""
        offset, image = self._reach + first, []
        for row in self._blocks:
            self._tick()
            products = (block.mul_low(part, offset + cells) for block, part in zip(row, function, strict=True))
            total = sum(products, fmpz_poly())
            image.append(_rounded(total.right_shift(offset), fmpz(1) << self._bits))
        return image

    def solve(self, forcing: Cells, cells: int) -> Cells:
        """The m with m = forcing + apply(m): corrections in floats, until the residual is down to the rounding."""
        correct = _float_solver(self._float_blocks, self._reach, cells)
        solution, residual, previous = [fmpz_poly()] * self._order, forcing, None
        while (size := max(part.height_bits() for part in residual)) > 12:
            if previous is not None and size > previous - 4:
                raise PrecisionError("the linear system of the random walk is too ill-conditioned")
            previous, shift = size, max(size - _FLOAT_BITS, 0)
            step = correct(_floats(residual, shift, cells).T)
            solution = [
                part + fmpz_poly([round(value) for value in column.tolist()]) * (fmpz(1) << shift)
                for part, column in zip(solution, step.T, strict=True)
            ]
            residual = [
                f + image - m for f, image, m in zip(forcing, self.apply(solution, cells), solution, strict=True)
            ]
        return solution

    @cached_property
    def _float_blocks(self) -> Array:
        length = max(len(block) for row in self._blocks for block in row)
        rows = np.array([_floats(row, self._bits - _FLOAT_BITS, length) for row in self._blocks])
        return rows.transpose(2, 0, 1) * 2.0**-_FLOAT_BITS


def _rounded(polynomial: fmpz_poly, divisor: fmpz) -> fmpz_poly:
    """A quotient rounded to nearest, so that negligible coefficients vanish and leave the polynomial short."""
    return 2 * polynomial // divisor - polynomial // divisor


def _floats(function: Cells, shift: int, length: int) -> Array:
    table = np.zeros((len(function), length))
    for row, part in zip(table, function, strict=True):
        coefficients = (part // (fmpz(1) << shift)).coeffs()
        row[: len(coefficients)] = [float(int(c)) for c in coefficients]
    return table


def _float_solver(blocks: Array, reach: int, cells: int) -> Callable[[Array], Array]:
    """GMRES with FFT products. The preconditioner is skew-circulant, since a circulant one would be singular."""
    from scipy.sparse.linalg import LinearOperator, gmres  # slow to import

    order, lags = blocks.shape[1], np.arange(len(blocks)) - reach
    near, size = np.abs(lags) < cells, 2 * cells
    whole = np.zeros((size, order, order))
    whole[lags[near]] = blocks[near]
    spectrum = np.fft.fft(whole, axis=0)
    inverse = np.linalg.inv(np.eye(order) - spectrum[1::2])
    twist = np.exp(-1j * np.pi * np.arange(cells) / cells)[:, None]

    def precondition(vector: Array) -> Array:
        waves = np.fft.fft(vector.reshape(cells, order) * twist, axis=0)
        return (np.fft.ifft(np.einsum("nak,nk->na", inverse, waves), axis=0) / twist).real

    def multiply(vector: Array) -> Array:
        table = precondition(vector)
        waves = np.einsum("nak,nk->na", spectrum[: cells + 1], np.fft.rfft(table, size, axis=0))
        return (table - np.fft.irfft(waves, size, axis=0)[:cells]).ravel()

    operator = LinearOperator((cells * order,) * 2, matvec=multiply, dtype=float)
    return lambda right: precondition(gmres(operator, right.ravel(), rtol=1e-11, restart=120, maxiter=2)[0])
