"""Proved bounds on E min(X, x) and on the mean, for every law, by the way in which the law was put together."""

from symruin.distributions.enclosure import _operations, _sources, _sums  # noqa: F401  (each registers its laws)
from symruin.distributions.enclosure._limited import Grid, Limited, limited_mean, mean

__all__ = ["Grid", "Limited", "limited_mean", "mean"]
