"""Panjer's recursion: exact for rationals, and otherwise in balls, whose exponents cannot underflow.

With the masses f of one term, the masses g of the sum solve

    (1 - a f[0]) g[n] = extra f[n] + sum of (a + b k/n) f[k] g[n - k] over k from 1 to n.
"""

import heapq
from collections.abc import Callable, Mapping
from typing import NamedTuple

from flint import arb_poly, fmpq

from symruin.numerics._balls import Ball, inexact

_BLOCK = 16


class Recursion(NamedTuple):
    a: Ball
    b: Ball
    launch: Ball
    """extra + (a + b) g[0], whose two terms may nearly cancel."""
    start: Ball
    """g[0]."""


def panjer(recursion: Recursion, masses: Mapping[int, Ball], length: int, tick: Callable[[], None]) -> list[Ball]:
    """The first `length` masses. Long sums are split in halves and handed to fast polynomial products.

    The weight is written as (a (n - k) + (a + b) k) / n, where both terms are positive unless the count is binomial.
    """
    a, b, launch, start = recursion
    scale, steps = 1 - a * masses.get(0, 0), sorted(k for k in masses if 0 < k < length)
    found, moments = [start], [fmpq(0)]  # g[n] and a n g[n]
    waiting: list[Ball] = [fmpq(0)] * length
    for k in steps:
        waiting[k] = launch * k * masses[k]
    found[0], plain = fmpq(0), a == 0
    near = [(k, masses[k], (a + b) * k * masses[k]) for k in steps]

    def directly(low: int, high: int) -> None:
        for n in range(max(low, 1), high):
            tick()
            total = waiting[n]
            for k, mass, moment in near:
                if k > n - low:
                    break
                total += moment * found[n - k] if plain else moment * found[n - k] + mass * moments[n - k]
            found.append(total / (scale * n))
            moments.append(a if plain else a * n * found[n])

    def in_halves(low: int, high: int) -> None:
        if high - low <= _BLOCK:
            return directly(low, high)
        middle = (low + high) // 2
        in_halves(low, middle)
        first, size = max(low, middle - steps[-1]), min(high - low, steps[-1] + 1)
        if size not in factors:
            factors[size] = [arb_poly(column[:size]) for column in columns]
        product = arb_poly(found[first:middle]) * factors[size][0]
        if not plain:
            product += arb_poly(moments[first:middle]) * factors[size][1]
        for n in range(middle, min(high, first + len(product))):
            waiting[n] += product[n - first]
        return in_halves(middle, high)

    if len(steps) <= _BLOCK or all(isinstance(number, fmpq) for number in (*recursion, *masses.values())):
        directly(0, length)
    else:
        dense = [inexact(masses.get(k, 0) if k else 0) for k in range(steps[-1] + 1)]
        columns, factors = ([(a + b) * k * mass for k, mass in enumerate(dense)], dense), dict[int, list[arb_poly]]()
        in_halves(0, length)
    return [start, *found[1:]]


def sparse_panjer(recursion: Recursion, masses: Mapping[int, Ball], last: int, work: int) -> dict[int, Ball] | None:
    """The masses at the sums that can occur up to `last`; None if that takes more than `work` products."""
    a, b, launch, start = recursion
    scale, steps = 1 - a * masses.get(0, 0), sorted(k for k in masses if 0 < k <= last)
    waiting = {k: launch * k * masses[k] for k in steps}
    found, queue = {0: start}, list(steps)
    while queue:
        n = heapq.heappop(queue)
        found[n] = mass = waiting.pop(n) / (scale * n)
        for k in steps:
            if n + k > last:
                break
            if (work := work - 1) < 0:
                return None
            if n + k not in waiting:
                heapq.heappush(queue, n + k)
            waiting[n + k] = waiting.get(n + k, 0) + (a * (n + k) + b * k) * masses[k] * mass
    return found
