"""Probability laws of claims and waiting times."""

from symruin.distributions import _arithmetic  # noqa: F401  (gives laws their + and *)
from symruin.distributions._continuous import (
    Erlang,
    Exponential,
    Gamma,
    InverseGaussian,
    LogNormal,
    Pareto,
    Uniform,
    Weibull,
)
from symruin.distributions._density import FromDensity
from symruin.distributions._discrete import Constant, Discrete
from symruin.distributions._law import Law
from symruin.distributions._mixture import Mixture
from symruin.distributions._net import Net
from symruin.distributions._phase_type import PhaseType
from symruin.distributions._stats import from_stats
from symruin.distributions._transform_law import FromTransform

__all__ = [
    "Constant",
    "Discrete",
    "Erlang",
    "Exponential",
    "FromDensity",
    "FromTransform",
    "Gamma",
    "InverseGaussian",
    "Law",
    "LogNormal",
    "Mixture",
    "Net",
    "Pareto",
    "PhaseType",
    "Uniform",
    "Weibull",
    "from_stats",
]
