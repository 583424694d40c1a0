"""Arrays of nonnegative multiples of 2**-40, held as whole numbers, whose products round in a chosen direction."""

import gmpy2
import numpy as np

from symruin.numerics._floats import Array

BITS = 40
ONE = 1 << BITS
LARGEST = 1 << 60


def convolve(first: Array, second: Array, up: bool) -> Array:
    """The convolution, by one exact product of long integers. It raises `OverflowError` near `LARGEST`."""
    if min(first.min(), second.min()) < 0:
        raise ValueError("a convolution in fixed point takes no negative entries")
    if float(first.max()) * float(second.sum(dtype=float)) > LARGEST * ONE:
        raise OverflowError("a convolution in fixed point is too large")
    length = len(first) + len(second) - 1
    product = _packed(first) * _packed(second)
    low, high = np.frombuffer(product.to_bytes(16 * length, "little"), "<u8").reshape(length, 2).T
    result = ((high << np.uint64(64 - BITS)) | (low >> np.uint64(BITS))).astype(np.int64)
    return result + (low % np.uint64(ONE) != 0) if up else result


def scale(values: Array, factor: int, up: bool) -> Array:
    if factor > LARGEST:
        raise OverflowError("a factor in fixed point is too large")
    return convolve(values, np.array([factor]), up)


def divide(top: int | Array, bottom: int, up: bool) -> Array:
    return -(-top // bottom) if up else top // bottom


def subdivided(corners: Array, parts: int, up: bool) -> Array:
    """A polygon at `parts` equal steps in each cell, without its last corner."""
    whole, rest = np.divmod(np.diff(corners)[:, None], parts)
    shares = np.arange(parts)
    return (corners[:-1, None] + whole * shares + divide(rest * shares, parts, up)).ravel()


def _packed(values: Array) -> gmpy2.mpz:
    slots = np.zeros((len(values), 2), "<u8")
    slots[:, 0] = values
    return gmpy2.mpz.from_bytes(slots.tobytes(), "little")
