"""Ruin in discrete time."""

from symruin.ruin.discrete._discrete_time import DiscreteTime
from symruin.ruin.discrete._poisson import Ammeter, InspectedPoisson
from symruin.ruin.discrete._rounded import Rounded

__all__ = ["Ammeter", "DiscreteTime", "InspectedPoisson", "Rounded"]
