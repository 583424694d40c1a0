"""A premium that depends on the reserve."""

from symruin.ruin.reserve._reserve_dependent import ReserveDependent

__all__ = ["ReserveDependent"]
