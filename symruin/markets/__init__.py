"""Markets for risks, and premium principles."""

from symruin.markets._agent import Agent
from symruin.markets._exchange import Equilibrium, RiskExchange
from symruin.markets._market import Market
from symruin.markets._principles import (
    esscher_premium,
    exponential_premium,
    standard_deviation_premium,
    variance_premium,
    zero_utility_premium,
)

__all__ = [
    "Agent",
    "Equilibrium",
    "Market",
    "RiskExchange",
    "esscher_premium",
    "exponential_premium",
    "standard_deviation_premium",
    "variance_premium",
    "zero_utility_premium",
]
