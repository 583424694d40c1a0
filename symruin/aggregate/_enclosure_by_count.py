"""The enclosure of a random sum as a mean over its numbers of claims, which may have both signs.

It is slower than composing power series, and serves where those do not exist.
"""

import sympy as sp
from flint import arb, arb_series, ctx, fmpq

from symruin.aggregate._composed import Composed
from symruin.aggregate._compound import Compound
from symruin.algebra._taylor import taylor
from symruin.distributions.enclosure import Grid, Limited, limited_mean
from symruin.distributions.enclosure._lattices import Bracket, Lattice
from symruin.distributions.enclosure._sums import above_floor, floor_of
from symruin.numerics._balls import Ball, magnitude, working_precision

Masses = list[dict[tuple[int, ...], Ball]]
"""For each total number of claims, the probabilities of its splits among the parts."""


def by_count(law: Composed, claims: Ball, start: fmpq, end: fmpq, grid: Grid) -> Limited:
    """`claims` is the mean number of claims. All of them are moved up alike, so that none is negative."""
    masses = _likely_counts(law, grid)
    floors = [floor_of(part, start, end, grid) for part in law._parts.values()]
    most, lowest = len(masses) - 1, min(fmpq(0), *(floor for floor, _ in floors))
    width = max(end, -lowest) - most * lowest
    reach = Lattice.reach(2 * width, grid)
    parts = [above_floor(part, *floor, reach, grid) for part, floor in zip(law._parts.values(), floors, strict=True)]
    lattice = Lattice.over(width, parts, grid)
    offset, lattice = int((-lowest / lattice.step).ceil()), lattice._replace(steps=lattice.steps + most)
    lift = offset * lattice.step
    with working_precision(ctx.prec + 2 * lattice.steps.bit_length(), lattice.steps):
        moved = (part.shifted(floor + lift) for part, (floor, _) in zip(parts, floors, strict=True))
        brackets = [Bracket.of(part, lattice, grid.scope.goal) for part in moved]
        (below, _), (above, left) = (_mixed(masses, [pair[k] for pair in brackets], offset, grid) for k in (0, 1))
        below, above = lattice.shortfalls(below), lattice.shortfalls(above)
    uncounted = claims - sum(total * sum(splits.values()) for total, splits in enumerate(masses))
    more = left * max(end, fmpq(0)) - lowest * uncounted + claims * max(magnitude(excess) for _, excess in floors)
    less, depth = claims * max(bracket.slack for bracket in brackets), most * lift
    found = lattice.limited([value - less for value in below], [value + more for value in above]).shifted(-depth)
    return Limited(lambda point: found.at(point) if point > -depth else point - arb(0).union(more), lattice.span)


def _mixed(masses: Masses, parts: list[arb_series], offset: int, grid: Grid) -> tuple[arb_series, Ball]:
    """The sums, each moved up as far as the longest one is, and a bound on the mass in range that was left out."""
    one, shift = arb_series([1]), arb_series([0] * offset + [1])
    total, left, powers = 0 * one, arb(1), {(0,) * len(parts): one}
    for splits in masses:
        grid.scope.ledger.tick(always=True)
        total = sum((mass * powers[split] for split, mass in splits.items()), total * shift)
        left -= sum(splits.values())
        if offset == 0 and (rest := left * sum(sum(p.coeffs(), arb(0)) for p in powers.values())) < grid.negligible:
            return total, rest
        longer = {(*n[:j], n[j] + 1, *n[j + 1 :]): (n, j) for n in powers for j in range(len(parts))}
        powers = {split: powers[shorter] * parts[j] for split, (shorter, j) in longer.items()}
    return total, left


def _likely_counts(law: Composed, grid: Grid) -> Masses:
    most = 2
    while True:
        masses = _masses(law, most, grid)
        if not 1 - sum(sum(splits.values()) for splits in masses) > grid.negligible or 8 * most > grid.cells:
            return masses
        most += most // 2


def _masses(law: Composed, most: int, grid: Grid) -> Masses:
    if isinstance(law, Compound):
        limited = limited_mean(law.count, fmpq(-1), fmpq(most + 1), grid)
        values = [limited.at(fmpq(k)) for k in range(-1, most + 2)]
        return [{(k,): 2 * values[k + 1] - values[k] - values[k + 2]} for k in range(most + 1)]
    series = taylor(law._generating, {v: [v * int(k == 1) for k in range(most + 1)] for v in law._parts})
    terms = (sp.Poly(term, *law._parts, domain="EX").terms() for term in series)
    return [{split: grid.number(mass) for split, mass in splits if mass != 0} for splits in terms]
