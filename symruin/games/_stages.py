"""The sequence of linear programs behind every nucleolus, for a game of gains."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np
from flint import fmpq

from symruin.algebra._simplex import Infeasible, Row, minimize
from symruin.games._search import Key, Search
from symruin.games._span import Span
from symruin.games._table import Table, by_size, indicator, members


class Stage(NamedTuple):
    """A solved program: it kept the totals in `settled`, and its rows in `duals` are tight at every optimum.

    A stage is `forced` when only coalitions of weight zero are left. They get weight one in it, and a margin of zero
    then shows that their plain constraints can only hold as equalities.
    """

    settled: dict[int, fmpq]
    shares: list[fmpq]
    margin: fmpq
    duals: dict[Key, fmpq]
    forced: bool


class Unsatisfiable(Exception):
    """The coalitions in this balanced `collection` claim more together than there is to share."""

    def __init__(self, duals: Iterable[tuple[Key, fmpq]]) -> None:
        super().__init__("the coalitions claim more than the total")
        self.collection = balanced(duals)


def balanced(duals: Iterable[tuple[Key, fmpq]]) -> dict[int, fmpq]:
    """The dual weights of a first stage, scaled so that those of each player's coalitions add up to one."""
    weights: dict[int, fmpq] = {}
    for key, weight in duals:
        weights[key.mask] = weights.get(key.mask, 0) + weight
    total = sum(weight for mask, weight in weights.items() if mask & 1)
    return {mask: weights[mask] / total for mask in sorted(weights, key=by_size)}


def stages(values: Table, weights: Table, imputations: bool) -> Iterator[Stage]:
    """Maximise the least margin (x(S) - v(S)) / w(S), then the next, until the shares x are determined.

    Only coalitions with a positive dual weight are fixed, and one whose total follows from fixed ones has no row. So
    each stage removes at least one dimension. The weights must not be negative.
    """
    size, everyone = values.size, values.everyone
    span, settled, forced = Span(size), {everyone: values[everyone]}, False
    search = Search(values, weights, imputations)
    point = [values[everyone] / size] * size + [fmpq(0)]
    while span.directions:
        free = span.outside()
        weighted = free & (search.weights.numbers > 0)
        if not weighted.any():
            search, weighted, forced = Search(values, Table.ones(size), False), free, True
        search.restrict(free)
        first = int(np.argmax(weighted))
        equalities = [Row(mask, [*indicator(mask, size), 0], total) for mask, total in settled.items()]
        start = [search.row(first), search.row(everyone - first)]
        try:
            point, support = minimize([0] * size + [-1], equalities, start, search.violated, point)
        except Infeasible as error:
            raise Unsatisfiable((row.key, weight) for row, weight in error.weights) from None
        duals = {row.key: weight for row, weight in sorted(support, key=lambda pair: by_size(pair[0].key.mask))}
        if forced and point[-1] < 0:
            raise Unsatisfiable(duals.items())
        yield Stage(dict(settled), point[:-1], point[-1], duals, forced)
        for key in duals:
            if span.add(key.mask):
                settled[key.mask] = sum(point[i] for i in members(key.mask))
