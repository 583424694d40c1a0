"""Mixed and subordinated Poisson models."""

from symruin.ruin.mixed._clocks import BunchSizes, Clock, GammaProcess, InverseGaussianProcess, Subordinator
from symruin.ruin.mixed._mixed_poisson import MixedPoisson
from symruin.ruin.mixed._subordinated import MixedClock, SubordinatedPoisson

__all__ = [
    "BunchSizes",
    "Clock",
    "GammaProcess",
    "InverseGaussianProcess",
    "MixedClock",
    "MixedPoisson",
    "SubordinatedPoisson",
    "Subordinator",
]
