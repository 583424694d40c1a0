"""The distribution of a random sum on a long grid, in floats."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import sympy as sp

from symruin._errors import ModelError
from symruin.aggregate._base import RandomSum
from symruin.aggregate._discretized import Discretized
from symruin.aggregate._numpy import in_numpy
from symruin.distributions._law import Law
from symruin.distributions._mixture import Mixture
from symruin.formula._evaluation import approximate
from symruin.numerics._floats import Array
from symruin.numerics._lattice_floats import compose


@dataclass(frozen=True, eq=False)
class GridDistribution:
    """The `masses` and the `cdf` of a law at equally spaced `values`, as read-only arrays.

    `error` is a conservative estimate of the absolute error in any entry, apart from that of discretizing.
    """

    values: Array
    masses: Array
    cdf: Array
    error: float

    def __post_init__(self) -> None:
        for array in (self.values, self.masses, self.cdf):
            array.flags.writeable = False

    def quantile(self, probability: Any) -> Any:
        """The least value at which `cdf` reaches each probability."""
        levels = np.asarray(probability, dtype=float)
        if not np.all((levels > 0) & (levels < 1)):
            raise ModelError(f"probability must lie between 0 and 1, but is {probability}")
        if np.any(levels > self.cdf[-1]):
            raise ModelError(f"the grid ends where the cdf is {self.cdf[-1]:.12g}; use more points or a larger span")
        return self.values[np.searchsorted(self.cdf, levels)]

    def __repr__(self) -> str:
        return (
            f"<GridDistribution on {len(self.values):,} points from 0 to {self.values[-1]:g},"
            f" holding a mass of {self.cdf[-1]:.9g}, error below {self.error:.0e}>"
        )


def on_grid(law: RandomSum, span: sp.Expr, points: int, method: str) -> GridDistribution:
    """Discretize the innermost claims, and apply the generating functions to their Fourier transforms."""
    claims: dict[Law, sp.Symbol] = {}

    def generating(part: Law) -> sp.Expr:
        if isinstance(part, RandomSum):
            return part._compose(generating)
        return part._mix(generating) if _holds_sums(part) else claims.setdefault(part, sp.Dummy())  # type: ignore[attr-defined]

    function = in_numpy(generating(law), list(claims.values()))
    tables = [_masses(claim, span, points, method) for claim in claims]
    terms = approximate(law._terms)
    masses, error = compose(function, [table for table, _ in tables], terms)
    error += terms * max(own for _, own in tables)
    return GridDistribution(np.arange(points) * approximate(span), masses, np.minimum(np.cumsum(masses), 1), error)


def _holds_sums(law: Law) -> bool:
    return isinstance(law, Mixture) and law._is_convex and any(isinstance(part, RandomSum) for part in law.parts)


def _masses(claim: Law, span: sp.Expr, points: int, method: str) -> tuple[Array, float]:
    moved = Discretized(claim, span, limit=span * points, method=method)
    masses, error = (claim if isinstance(claim, Discretized) and claim.span == span else moved)._floats
    return np.pad(masses[:points], (0, max(points - len(masses), 0))), error
