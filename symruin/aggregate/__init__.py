"""Claim counts and total claims."""

from symruin.aggregate import _enclosure  # noqa: F401  (registers these laws for proved bounds)
from symruin.aggregate._compound import Compound
from symruin.aggregate._counts import (
    Binomial,
    FromGeneratingFunction,
    Geometric,
    Logarithmic,
    NegativeBinomial,
    Poisson,
    ZeroModified,
    ZeroTruncated,
)
from symruin.aggregate._discretized import Discretized
from symruin.aggregate._grid import GridDistribution
from symruin.aggregate._joint import CommonShockPoisson, GammaMixedPoisson, JointCounts, JointSeverity, Multinomial
from symruin.aggregate._kappa import accident_cumulant, kappa, total_cumulant
from symruin.aggregate._multivariate import Accident, TotalClaims
from symruin.aggregate._normal_power import NormalPower

__all__ = [
    "Accident",
    "TotalClaims",
    "CommonShockPoisson",
    "GammaMixedPoisson",
    "JointCounts",
    "JointSeverity",
    "Multinomial",
    "accident_cumulant",
    "kappa",
    "total_cumulant",
    "Binomial",
    "Compound",
    "Discretized",
    "FromGeneratingFunction",
    "Geometric",
    "GridDistribution",
    "Logarithmic",
    "NegativeBinomial",
    "NormalPower",
    "Poisson",
    "ZeroModified",
    "ZeroTruncated",
]
