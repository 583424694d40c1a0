"""Paths of the reserve and of the dam, on the same claims."""

from collections.abc import Iterator

import numpy as np

from symruin.formula._evaluation import approximate
from symruin.formula._symbols import u
from symruin.formula.nodes._volterra import Branches, over_arrays
from symruin.numerics._floats import Array
from symruin.numerics._kernel import gauss
from symruin.ruin._simulation import Draw

_POINTS_PER_DOUBLING = 512
_CELLS_AT_ONCE = 2_000_000


class Flow:
    """The motion between claims, from a table of the time that the reserve needs to grow from zero to each level.

    The table is exact at its levels, which lie 0.14% apart. The reserve stays at the last, 2**60 times `scale`.
    """

    def __init__(self, branches: Branches, scale: float) -> None:
        levels = scale * np.expm1(np.arange(60 * _POINTS_PER_DOUBLING) * (np.log(2) / _POINTS_PER_DOUBLING))
        premium, (nodes, weights) = over_arrays(branches, u), gauss(2)
        levels, times = np.union1d(levels, [approximate(start) for start, _ in branches]), [np.zeros(1)]
        for first in range(0, len(levels) - 1, _POINTS_PER_DOUBLING):
            edges = levels[first : first + _POINTS_PER_DOUBLING + 1]
            crossings = np.diff(edges) * (1 / premium(edges[:-1, None] + np.diff(edges)[:, None] * nodes) @ weights)
            times.append(times[-1][-1] + np.cumsum(crossings))
            if times[-1][-1] < times[-2][-1] * (1 + 1e-12) and edges[0] > approximate(branches[-1][0]):
                break  # a premium that takes the reserve to infinity in a finite time
        self._times = np.concatenate(times)
        self._levels = levels[: len(self._times)]

    def time_to(self, level: Array) -> Array:
        return np.interp(level, self._levels, self._times)

    def __call__(self, level: Array, time: Array) -> Array:
        """The reserve after `time`. For a negative time, this is the dam's content, which stops at zero."""
        return np.interp(self.time_to(level) + time, self._times, self._levels)


def histories(generator: np.random.Generator, paths: int, mean: float, claims: Draw) -> Iterator[tuple[Array, Array]]:
    """Batches of claim times as shares of the horizon, and of sizes, with one column for each path.

    `mean` is the expected number of claims. A path with fewer claims than others ends with claims of size zero.
    """
    batch = max(int(_CELLS_AT_ONCE / (2 * mean + 16)), 1)
    for done in range(0, paths, batch):
        counts = generator.poisson(mean, min(batch, paths - done))
        real = np.arange(np.max(counts))[:, None] < counts
        times, sizes = np.ones(real.shape), np.zeros(real.shape)
        times[real], sizes[real] = generator.random(np.sum(counts)), claims(int(np.sum(counts)))
        yield np.sort(times, axis=0), sizes


def is_ruined(flow: Flow, reserve: float, times: Array, sizes: Array) -> Array:
    """Whether each path of the reserve falls below zero."""
    level, ruined = np.full(times.shape[1], reserve), np.zeros(times.shape[1], dtype=bool)
    for wait, size in zip(np.diff(times, axis=0, prepend=0), sizes, strict=True):
        level = flow(level, wait) - size
        ruined |= level < 0
    return ruined


def dam_content(flow: Flow, times: Array, sizes: Array) -> Array:
    """The content, at the horizon, of a dam that starts empty and takes the same claims in reverse."""
    content = np.zeros(times.shape[1])
    for wait, size in zip(np.diff(times, axis=0, prepend=0)[::-1], sizes[::-1], strict=True):
        content = flow(content + size, -wait)
    return content


def count_before(barrier: float, flow: Flow, paths: int, reserve: float, waits: Draw, claims: Draw) -> int:
    """How many paths are ruined before they first reach the barrier."""
    level, ruined = np.full(paths, reserve), 0
    while len(level):
        level = flow(level, waits(len(level)))
        level = level[level < barrier]
        level = level - claims(len(level))
        ruined += int(np.count_nonzero(level < 0))
        level = level[level >= 0]
    return ruined
