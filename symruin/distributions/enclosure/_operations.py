"""Enclosures of mixtures, multiples and net claims, which are linear in those of their parts."""

import sympy as sp
from flint import fmpq

from symruin.distributions._arithmetic import _Scaled
from symruin.distributions._mixture import Mixture
from symruin.distributions._net import Net
from symruin.distributions.enclosure._limited import Grid, Limited, limited_mean, mean, rational_span
from symruin.numerics._balls import Ball, rational_ends, widen


@limited_mean.register
def _of_mixture(law: Mixture, start: fmpq, end: fmpq, grid: Grid) -> Limited:
    parts = [(grid.number(weight), limited_mean(part, start, end, grid)) for part, weight in law._weighted.items()]
    span = rational_span(part.span for _, part in parts)
    return Limited(lambda point: sum(weight * part.at(point) for weight, part in parts), span)


@mean.register
def _mean_of_mixture(law: Mixture, grid: Grid) -> Ball:
    return sum(grid.number(weight) * mean(part, grid) for part, weight in law._weighted.items())


@limited_mean.register
def _of_multiple(law: _Scaled, start: fmpq, end: fmpq, grid: Grid) -> Limited:
    factor = grid.number(law.factor)
    ends = [*rational_ends(start / factor), *rational_ends(end / factor)]
    inner = limited_mean(law.law, min(ends), max(ends), grid)
    span = rational_span([factor * inner.span])
    if not law._flipped:
        return Limited(lambda point: factor * inner(point / factor), span)
    whole = mean(law, grid)
    return Limited(lambda point: whole + point - factor * inner(point / factor), span)


@mean.register
def _mean_of_multiple(law: _Scaled, grid: Grid) -> Ball:
    return grid.number(law.factor) * mean(law.law, grid)


@limited_mean.register
def _of_net(law: Net, start: fmpq, end: fmpq, grid: Grid) -> Limited:
    deductible, share = grid.number(law.deductible), grid.number(law.share)
    most = None if law.limit is sp.oo else grid.number(law.share * law.limit)
    top = None if most is None else rational_ends(most)[1]
    reach = max(end if top is None else min(end, top), fmpq(0))
    gross = limited_mean(law.loss, rational_ends(deductible)[0], rational_ends(deductible + reach / share)[1], grid)
    unpaid = gross(deductible)

    def at(point: fmpq) -> Ball:
        if point <= 0:
            return point
        paid = share * (gross(deductible + min(point, reach) / share) - unpaid)
        return paid if most is None or top == most or point <= most else widen(paid, top - most)

    inner = rational_span([share * gross.span, share * deductible]) if gross.span else fmpq(0)
    return Limited(at, rational_span([inner, most]))


@mean.register
def _mean_of_net(law: Net, grid: Grid) -> Ball:
    if law.limit is not sp.oo:
        top = rational_ends(grid.number(law.share * law.limit))[1]
        return limited_mean(law, top, top, grid).at(top)
    deductible = grid.number(law.deductible)
    unpaid = limited_mean(law.loss, *rational_ends(deductible), grid)(deductible)
    return grid.number(law.share) * (mean(law.loss, grid) - unpaid)
