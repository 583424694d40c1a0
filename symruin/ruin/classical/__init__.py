"""The classical model of Cramér and Lundberg."""

import symruin.ruin.renewal  # noqa: F401  (it and `horizon` import each other, and only this order resolves)
from symruin.ruin.classical._cramer_lundberg import CramerLundberg

__all__ = ["CramerLundberg"]
