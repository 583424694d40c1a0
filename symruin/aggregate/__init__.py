"""Claim counts and total claims."""

from symruin.aggregate._compound import Compound
from symruin.aggregate._counts import (
    Binomial,
    Geometric,
    Logarithmic,
    NegativeBinomial,
    Poisson,
    ZeroModified,
    ZeroTruncated,
)

__all__ = [
    "Binomial",
    "Compound",
    "Geometric",
    "Logarithmic",
    "NegativeBinomial",
    "Poisson",
    "ZeroModified",
    "ZeroTruncated",
]
