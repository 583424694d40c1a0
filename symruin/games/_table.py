"""One exact number for each coalition. A coalition is a bit mask: player i belongs to it if bit i is set."""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from decimal import Decimal
from functools import cached_property
from typing import Any

import numpy as np
import sympy as sp
from flint import fmpq

from symruin._errors import ModelError
from symruin._limits import require_within
from symruin.algebra._rational import to_fmpq, to_rational
from symruin.formula._numbers import exact

BLOCK = 2**16
"""How many coalitions are worked on at once, so that temporary arrays stay small."""

SYMBOLIC_PLAYERS = 12

_MACHINE = 2**52  # below this, a sum of a thousand entries fits in 64 bits
_COMMON_BITS = 512


class Table:
    """The entries are `numbers / denominator`.

    `numbers` holds machine integers where they fit. Otherwise it holds Python's integers; or fractions, where they
    have no short common denominator; or, in a `symbolic` table, SymPy expressions.
    """

    def __init__(self, numbers: np.ndarray, denominator: int = 1, symbolic: bool = False) -> None:
        if numbers.dtype != object and max(int(numbers.max()), -int(numbers.min())) >= _MACHINE:
            numbers = numbers.astype(object)
        self.numbers, self.denominator, self.symbolic = numbers, denominator, symbolic
        self.size, self.everyone = len(numbers).bit_length() - 1, len(numbers) - 1

    @classmethod
    def read(cls, values: Iterable[Any], size: int, describe: Callable[[int], str]) -> "Table":
        """Read the values of the coalitions 1, 2, 3, ...; `describe` names an entry in a message."""
        if isinstance(values, list | tuple) and set(map(type, values)) in ({int}, {float}):
            array = np.array(values)
            values = array if (array.dtype.kind == "f") == (type(values[0]) is float) else values
        if isinstance(values, np.ndarray):
            if table := _read_array(values):
                return table
            values = values.tolist() if values.dtype == float else values
        entries: list[Any] = [0]
        for mask, value in enumerate(values, 1):
            entries.append(_read_entry(value, mask, describe))
            if size > SYMBOLIC_PLAYERS and isinstance(entries[-1], sp.Expr):
                require_within("the number of players for a game with symbols", size, SYMBOLIC_PLAYERS, "give numbers")
        return cls.of(entries)

    @classmethod
    def of(cls, entries: Sequence[Any]) -> "Table":
        """From integers, flint's fractions and irrational expressions, with the empty coalition first."""
        kinds = set(map(type, entries))
        if not kinds <= {int, fmpq}:
            exprs = [e if isinstance(e, sp.Expr) else to_rational(fmpq(e)) for e in entries]
            return cls(np.array(exprs, dtype=object), symbolic=True)
        common = 1
        if fmpq in kinds:
            for denominator in {int(entry.denominator) for entry in entries}:
                common = math.lcm(common, denominator)
                if common.bit_length() > _COMMON_BITS:
                    return cls(np.array([fmpq(entry) for entry in entries], dtype=object))
            entries = [int((entry * common).numerator) for entry in entries]
        return cls(np.array(entries, dtype=np.int64 if max(map(abs, entries)) < _MACHINE else object), common)

    @classmethod
    def ones(cls, size: int) -> "Table":
        return cls(np.broadcast_to(np.int64(1), 1 << size))

    def like(self, numbers: np.ndarray) -> "Table":
        return Table(numbers, self.denominator, self.symbolic)

    def __getitem__(self, mask: int) -> fmpq:
        return fmpq(self.numbers.item(mask)) / self.denominator

    def expr(self, mask: int) -> sp.Expr:
        return self.unscaled(self.numbers.item(mask))

    def exprs(self) -> list[sp.Expr]:
        return [self.unscaled(number) for number in self.numbers.tolist()]

    def unscaled(self, number: Any) -> sp.Expr:
        """The value of an entry of `numbers`, or of a sum of multiples of entries."""
        return sp.sympify(number, strict=True) if self.symbolic else to_rational(fmpq(number) / self.denominator)

    def additive(self, numbers: Sequence[Any]) -> np.ndarray:
        return subset_sums(numbers, self.numbers.dtype)

    def beyond_singles(self) -> "Table":
        """Each entry less those of the coalition's single members."""
        return self.like(self.numbers - self.additive([self.numbers[1 << i] for i in range(self.size)]))

    @cached_property
    def largest(self) -> Any:
        """The largest of the `numbers` in size, and 1 if all vanish."""
        return max(self.numbers.item(self.numbers.argmax()), -self.numbers.item(self.numbers.argmin())) or 1

    def floats(self) -> np.ndarray:
        """`numbers / largest`, each entry correctly rounded."""
        if isinstance(self.numbers.item(0), fmpq):
            return np.array([to_float(number / self.largest) for number in self.numbers])
        return np.asarray(self.numbers / self.largest, dtype=float)


class Slack:
    """x(S) - v(S) - margin w(S), exactly, for any array of coalitions S. The results are multiplied by `scale`."""

    def __init__(self, values: Table, weights: Table, shares: Sequence[fmpq], margin: fmpq) -> None:
        factors = [*shares, fmpq(1, values.denominator), margin / weights.denominator]
        self.scale = math.lcm(*(int(factor.q) for factor in factors))
        *whole, self._on_values, self._on_weights = (int((factor * self.scale).p) for factor in factors)
        self._values, self._weights, self._half = values.numbers, weights.numbers, len(whole) // 2
        reach = sum(map(abs, whole)) + self._on_values * values.largest + abs(self._on_weights) * weights.largest
        fits = reach < 2**63 and object not in (self._values.dtype, self._weights.dtype)
        self._kind = np.int64 if fits else object
        self._low, self._high = (
            subset_sums(whole[: self._half], self._kind),
            subset_sums(whole[self._half :], self._kind),
        )

    def __call__(self, masks: np.ndarray) -> np.ndarray:
        slack = self._low[masks & len(self._low) - 1] + self._high[masks >> self._half]
        slack -= self._values[masks].astype(self._kind) * self._on_values
        return slack - self._weights[masks].astype(self._kind) * self._on_weights if self._on_weights else slack


def subset_sums(numbers: Sequence[Any], kind: Any) -> np.ndarray:
    """The sum over each coalition, by doubling."""
    sums = np.zeros(1 << len(numbers), dtype=kind)
    for i, number in enumerate(numbers):
        sums[1 << i : 2 << i].fill(number)  # adding a bare polynomial would add the array of its coefficients
        sums[1 << i : 2 << i] += sums[: 1 << i]
    return sums


def blocks(masks: np.ndarray) -> Iterator[np.ndarray]:
    return (masks[start : start + BLOCK] for start in range(0, len(masks), BLOCK))


def members(mask: int) -> list[int]:
    return [i for i in range(mask.bit_length()) if mask >> i & 1]


def indicator(mask: int, size: int) -> list[int]:
    return [mask >> i & 1 for i in range(size)]


def by_size(mask: int) -> tuple[int, list[int]]:
    """The key that sorts coalitions as people list them."""
    return mask.bit_count(), members(mask)


def to_float(number: fmpq) -> float:
    return int(number.p) / int(number.q)


def _read_array(values: np.ndarray) -> Table | None:
    """Integers, and floats that are short decimals, need no loop."""
    if values.dtype.kind in "iu":
        whole = values.astype(np.int64 if values.max() < _MACHINE else object, copy=False)
        return Table(np.concatenate((np.zeros(1, whole.dtype), whole)))
    if values.dtype == float:
        for places in range(10):
            if not np.abs(values).max() < 10.0 ** (15 - places):
                break
            whole = np.rint(values * 10**places)
            if np.array_equal(whole / 10**places, values):
                return Table(np.concatenate(([0], whole.astype(np.int64))), 10**places)
    return None


def _read_entry(value: Any, mask: int, describe: Callable[[int], str]) -> Any:
    if type(value) is int:
        return value
    if type(value) is float and math.isfinite(value):
        return fmpq(*Decimal(repr(value)).as_integer_ratio())
    try:
        number = exact(value, "a value")
    except ModelError:
        number = exact(value, describe(mask))  # fails again; naming every coalition beforehand would be slow
    if number.is_Rational:
        return to_fmpq(number)
    if number.is_extended_real is False or number.has(sp.I, sp.oo, -sp.oo) and number.is_real is not True:
        raise ModelError(f"{describe(mask)} must be a real number, but is {number}")
    return number
