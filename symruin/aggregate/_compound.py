"""The compound law: a random number of independent claims."""

from functools import cached_property

import numpy as np
import sympy as sp

from symruin._limits import SIMULATED_PATHS, require_within
from symruin.aggregate._base import RandomSum
from symruin.aggregate._counts import CountLaw, as_count
from symruin.distributions._law import Law
from symruin.distributions._stats import as_law
from symruin.formula._evaluation import sign_of
from symruin.formula._symbols import z
from symruin.numerics._floats import Array

_BATCH = 1 << 22


class Compound(RandomSum):
    """The sum of `count` independent claims of the law `severity`. Either may be compound itself."""

    count: Law
    severity: Law
    _count: CountLaw

    def __init__(self, count: Law, severity: Law) -> None:
        self._set(count=count, _count=as_count(count, "Compound: count"))
        self._set(severity=as_law(severity, "Compound: severity"))
        self._set(_generating=self._count._generating, _parts={z: self.severity})
        self._record(count, self.severity)

    @cached_property
    def _support(self) -> tuple[sp.Expr, sp.Expr]:
        return bounds_of_sum(self._count._support, self.severity)

    def _sample(self, generator: np.random.Generator, size: int) -> Array:
        return draw_sums(self._count._sample(generator, size), self.severity, generator)


def bounds_of_sum(counts: tuple[sp.Expr, sp.Expr], part: Law) -> tuple[sp.Expr, sp.Expr]:
    """Bounds on a sum of copies of `part`, from bounds on their number."""

    def times(count: sp.Expr, end: sp.Expr) -> sp.Expr:
        if count == 0 or end == 0:
            return sp.S.Zero
        if count is sp.oo or end in (sp.oo, -sp.oo):
            return -sp.oo if sign_of(end) == -1 else sp.oo
        return count * end

    (fewest, most), (low, high) = counts, part._support
    return times(most if sign_of(low) == -1 else fewest, low), times(fewest if sign_of(high) == -1 else most, high)


def draw_sums(counts: Array, part: Law, generator: np.random.Generator) -> Array:
    """For each count, the sum of that many draws of `part`."""
    ends = np.cumsum(np.rint(counts))
    number, totals = int(ends[-1]) if len(ends) else 0, np.zeros(len(counts))
    require_within("the number of claims to draw", number, 10 * SIMULATED_PATHS)
    for start in range(0, number, _BATCH):
        owners = np.searchsorted(ends, np.arange(start, min(start + _BATCH, number)), side="right")
        totals += np.bincount(owners, part._sample(generator, len(owners)), len(counts))
    return totals
