"""Polygons below and above a convex falling function, with whole numbers at equal steps for their corners.

The gap between the two is of second order in the step. All arithmetic here is exact, and rounds outwards.
"""

from collections.abc import Callable, Iterable, Sequence
from itertools import accumulate, pairwise
from typing import NamedTuple

from flint import arb, fmpq

from symruin._errors import NoProofError
from symruin.numerics._balls import Ball
from symruin.numerics._fixed_point import divide

_PARTS = 4
_BENT_SHARE = 8


class Polygons(NamedTuple):
    """`last` bounds the function from below at the last corner, and may be sharper than `below` there."""

    below: list[int]
    above: list[int]
    last: int


def enclose(function: Callable[[fmpq], Ball], steps: int, least: int | None = None, subdivide: bool = True) -> Polygons:
    """The polygons from 0 to `steps`, for the larger of `least` and a function that is known from -1 to `steps` + 2.

    A chord lies above the function, and below it once it is extended. With `subdivide`, the cells that bend most are
    sampled between their corners as well. With `least`, both polygons fall and stay at or above it.
    """

    def sample(places: Iterable[fmpq]) -> tuple[list[int], list[int]]:
        low, high = map(list, zip(*(whole_bounds(function(place)) for place in places), strict=True))
        if least is not None:
            low, high = [max(value, least) for value in low], [max(value, least) for value in high]
        return list(accumulate(reversed(low), max))[::-1], list(accumulate(high, min))

    low, high = sample(map(fmpq, range(-1, steps + 3)))
    sags = _sags(low, high)[:steps]
    usual = sorted(sags)[-1 - steps // _BENT_SHARE] if subdivide else max(sags)
    threshold = max(usual, sum(sags) // (2 * steps))
    lefts, rights = [], []
    for k, sag in enumerate(sags):
        left, right, after = low[k + 1 : k + 4]
        if sag > threshold and sag > 8 * (high[k + 1] - left):
            sag = min(sag, _sampled_sag(left, right, *sample(k + fmpq(j, _PARTS) for j in range(-1, _PARTS + 2))))
        # The next chord, extended, keeps a steep cell from dragging its flat neighbour down.
        extended = min(max(2 * right - high[k + 3], right), left)
        falls = left - sag >= right and right - sag >= after
        lowered = falls or least is None and 64 * sag < left - extended
        lefts.append(left - sag if lowered else extended)
        rights.append(right - sag if lowered else right)
    below = [lefts[0], *map(min, rights, lefts[1:]), rights[-1]]
    return Polygons(below, high[1 : steps + 2], low[steps + 1])


def _sags(low: list[int], high: list[int]) -> list[int]:
    """For each cell but the two outermost, how far the function may hang below the chord of `low`."""
    # The neighbouring chords, extended, cross at a depth of a b / (a + b) for the second differences a and b.
    bends = [before - 2 * here + after for before, here, after in zip(high, low[1:], high[2:], strict=False)]
    return [divide(a * b, a + b, True) if a > 0 and b > 0 else 0 for a, b in pairwise(bends)]


def _sampled_sag(left: int, right: int, low: list[int], high: list[int]) -> int:
    drops = [left - (left - right) * j // _PARTS - low[j + 1] for j in range(_PARTS + 1)]
    return max(0, *(max(ends) + sag for ends, sag in zip(pairwise(drops), _sags(low, high), strict=True)))


def whole_bounds(value: Ball) -> tuple[int, int]:
    if isinstance(value, fmpq):
        whole = int(value.floor())
        return whole, whole + 1
    if not value.is_finite():
        raise NoProofError("no proof is available, since a formula of the law is undefined at a point of the grid")
    middle, radius = _floor(value.mid()), _floor(value.rad()) + 1
    return middle - radius, middle + radius + 1


def _floor(exact: arb) -> int:
    mantissa, exponent = map(int, exact.man_exp())
    return mantissa << exponent if exponent >= 0 else mantissa >> min(-exponent, mantissa.bit_length())


def convex_slopes(corners: list[int], up: bool) -> list[int]:
    """The slope in each cell of the greatest convex function below the corners, rounded `up` or else down."""
    runs: list[tuple[int, int]] = []
    for before, after in pairwise(corners):
        rise, length = after - before, 1
        while runs and runs[-1][0] * length > rise * runs[-1][1]:
            earlier = runs.pop()
            rise, length = rise + earlier[0], length + earlier[1]
        runs.append((rise, length))
    return [slope for rise, length in runs for slope in [divide(rise, length, up)] * length]


def between(below: Sequence[Ball], above: Sequence[Ball], place: fmpq) -> arb:
    """A ball that holds both polygons at a place before their last corner."""
    cell = int(place.floor())
    share = arb(place - cell)
    first, second = (side[cell] + (side[cell + 1] - side[cell]) * share for side in (below, above))
    return first.union(second)
