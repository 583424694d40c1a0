"""The classical model of Cramér and Lundberg."""

from symruin.ruin.classical._cramer_lundberg import CramerLundberg

__all__ = ["CramerLundberg"]
