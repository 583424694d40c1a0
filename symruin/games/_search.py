"""Finding a violated row among the 2^n of a stage's program.

Floats only choose which row to try. A row counts as violated or as satisfied on their word only when its slack is
beyond their rounding error; the others are decided in integers.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from flint import fmpq

from symruin.algebra._simplex import Row
from symruin.games._table import BLOCK, Slack, Table, blocks, indicator, subset_sums, to_float

_BATCH = 256
_ROUNDING = 2.0**-46  # above the relative error of a sum of thirty floats


class Key(NamedTuple):
    """The name of a row. A `plain` row has no margin: it only keeps the coalition from losing."""

    mask: int
    plain: bool


class Search:
    """The rows x(S) - w(S) margin >= v(S) of the free coalitions S, and with `imputations` also x(i) >= v(i).

    A point is the shares x followed by the margin. Rows that were once violated are kept in a pool, which is tried
    before all coalitions are.
    """

    def __init__(self, values: Table, weights: Table, imputations: bool) -> None:
        self.values, self.weights = values, weights
        self._floors = [values[1 << i] for i in range(values.size)] if imputations else []
        self._value_floats = values.floats()
        self._weight_floats = weights.floats() if any(weights.numbers.strides) else weights.numbers
        self._unit = fmpq(values.largest) / values.denominator
        self._margin_unit = self._unit * weights.denominator / weights.largest
        self._free = np.zeros(0, dtype=bool)
        singles = 1 << np.arange(values.size)
        self._pool = np.concatenate((singles, values.everyone - singles))

    def restrict(self, free: np.ndarray) -> None:
        """From now on only the coalitions marked in `free` have rows."""
        self._free = free
        self._set_pool(self._pool[free[self._pool]])

    def row(self, mask: int, plain: bool = False) -> Row:
        weight = fmpq(0) if plain else self.weights[mask]
        return Row(Key(mask, weight == 0), [*indicator(mask, self.values.size), -weight], self.values[mask])

    def violated(self, point: list[fmpq]) -> Row | None:
        for i, floor in enumerate(self._floors):
            if point[i] < floor:
                return self.row(1 << i, plain=True)
        rounded, error = self._rounded(point)
        slack = self._pool_rows @ np.append(rounded, 1)
        if len(slack) and slack.min() < -error:
            return self.row(int(self._pool[slack.argmin()]))
        exact = Slack(self.values, self.weights, point[:-1], point[-1])
        if len(found := _worst(self._pool[slack <= error], exact)):
            return self.row(int(found[0]))
        if len(found := self._scan(rounded, error, exact)):
            self._set_pool(np.concatenate((self._pool, found)))
            return self.row(int(found[0]))
        return None

    def _set_pool(self, masks: np.ndarray) -> None:
        self._pool = masks
        bits = masks[:, None] >> np.arange(self.values.size) & 1
        self._pool_rows = np.column_stack((bits, -self._weight_floats[masks], -self._value_floats[masks]))

    def _rounded(self, point: list[fmpq]) -> tuple[np.ndarray, float]:
        """The point in the units of the float tables, and a bound on the error of any slack computed from it."""
        scaled = [*(share / self._unit for share in point[:-1]), point[-1] / self._margin_unit]
        if max(map(abs, scaled)) > 2**900:
            return np.zeros(len(point)), np.inf
        rounded = np.array([to_float(number) for number in scaled])
        return rounded, _ROUNDING * (1 + float(np.abs(rounded).sum()))

    def _scan(self, rounded: np.ndarray, error: float, exact: Slack) -> np.ndarray:
        """Some of the most violated rows of all, the worst first."""
        masks, slacks, bar = np.zeros(0, dtype=np.int64), np.zeros(0), error
        for start, slack in self._all_slacks(rounded):
            near = np.flatnonzero((slack <= bar) & self._free[start : start + BLOCK])
            masks, slacks = np.append(masks, near + start), np.append(slacks, slack[near])
            clear = slacks < -error
            if clear.any():
                masks, slacks = masks[clear], slacks[clear]
                kept = np.argpartition(slacks, min(_BATCH, len(slacks) - 1))[:_BATCH]
                masks, slacks = masks[kept], slacks[kept]
                bar = slacks.max() - error if len(kept) == _BATCH else -error
            elif len(masks) > BLOCK:
                masks = _worst(masks, exact)
                slacks = np.zeros(len(masks))
        return masks[slacks.argsort()] if bar < 0 else _worst(masks, exact)

    def _all_slacks(self, rounded: np.ndarray) -> Iterator[tuple[int, np.ndarray]]:
        shares, margin, bits = rounded[:-1].tolist(), rounded[-1], BLOCK.bit_length() - 1
        low = subset_sums(shares[:bits], float)
        for k, high in enumerate(subset_sums(shares[bits:], float)):
            part = slice(k * BLOCK, (k + 1) * BLOCK)
            weights = self._weight_floats[part] if any(self._weight_floats.strides) else 1
            yield k * BLOCK, low - self._value_floats[part] + (high - margin * weights)


def _worst(masks: np.ndarray, exact: Slack) -> np.ndarray:
    """The most violated of these rows, decided exactly."""
    if not len(masks):
        return masks
    slack = np.concatenate([exact(block) for block in blocks(masks)])
    broken = slack < 0
    return masks[broken][slack[broken].argsort(kind="stable")[:_BATCH]]
