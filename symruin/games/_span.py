"""The coalitions whose totals follow from those of a few others."""

import math

import numpy as np

from symruin.games._table import members, subset_sums


class Span:
    """The linear span of the grand coalition and of those added since.

    It is kept as its `directions`: integer vectors that span the transfers which change none of their totals.
    """

    def __init__(self, size: int) -> None:
        self.size = size
        self.directions = [[int(i == j) for j in range(size)] for i in range(size)]
        self.add((1 << size) - 1)

    def __contains__(self, mask: int) -> bool:
        return not any(self._totals(mask))

    def add(self, mask: int) -> bool:
        """Add a coalition, and tell whether it lay outside."""
        totals = self._totals(mask)
        if not any(totals):
            return False
        k = next(k for k, total in enumerate(totals) if total)
        pivot, scale = self.directions.pop(k), totals.pop(k)
        for direction, total in zip(self.directions, totals, strict=True):
            direction[:] = [a * scale - b * total for a, b in zip(direction, pivot, strict=True)]
            common = math.gcd(*direction)
            direction[:] = [a // common for a in direction]
        return True

    def outside(self) -> np.ndarray:
        """For every coalition, whether it lies outside the span.

        The directions are packed into one long integer for each player. A coalition lies inside when the sum over its
        members in the first half of the players cancels that over the second half.
        """
        width = max((sum(map(abs, direction)) for direction in self.directions), default=0).bit_length() + 1
        packed = [sum(d[i] << k * width for k, d in enumerate(self.directions)) for i in range(self.size)]
        half, names = self.size // 2, dict[int, int]()
        low = np.array([names.setdefault(total, len(names)) for total in subset_sums(packed[:half], object)], np.int16)
        high = np.array([names.get(-total, -1) for total in subset_sums(packed[half:], object)], np.int16)
        return np.ravel(high[:, None] != low)

    def _totals(self, mask: int) -> list[int]:
        inside = members(mask)
        return [sum(direction[i] for i in inside) for direction in self.directions]
