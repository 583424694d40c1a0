"""Many values of a costly smooth function from few: Chebyshev interpolation of its logarithm, panel by panel."""

from collections.abc import Callable

import numpy as np
from numpy.polynomial import chebyshev

from symruin.numerics._floats import EPSILON, Array, Floats

_NODES = 24
_TOLERANCE = 5e-13


def interpolate(function: Callable[[Array], Floats], points: Array) -> Floats:
    """The function at `points`. Entries that interpolation cannot give, or cannot give cheaply, have radius inf.

    A panel is accepted when the last four coefficients of log f against log x are negligible.
    """
    mid, radius = np.zeros(len(points)), np.full(len(points), np.inf)
    grid = chebyshev.chebpts1(_NODES)
    panels = [np.flatnonzero(points > 0)]
    while panels:
        members = panels.pop()
        if len(members) < 2 * _NODES:
            continue
        logs = np.log(points[members])
        centre, half = (logs.max() + logs.min()) / 2, (logs.max() - logs.min()) / 2
        if half < 1e-6:
            continue
        if half < 1.2:
            values = function(np.exp(centre + half * grid))
            if not np.all(values.has_digits(11.5) & np.isreal(values.mid) & (values.mid.real > 1e-300)):
                continue
            heights = np.log(values.mid.real)
            coefficients = chebyshev.chebfit(grid, heights, _NODES - 1)
            rest = np.max(np.abs(coefficients[-4:]))
            if rest < _TOLERANCE:
                mid[members] = np.exp(chebyshev.chebval((logs - centre) / half, coefficients))
                noise = np.max(values.radius / values.mid.real) + 4 * EPSILON * np.max(np.abs(heights)) * (
                    1 + abs(centre)
                )
                radius[members] = mid[members] * (8 * rest + 4 * noise)
                continue
        panels += [members[logs <= centre], members[logs > centre]]
    return Floats(mid, radius)
