"""The errors and the warning that symruin raises."""

from typing import Any


class SymruinError(Exception):
    """The base of every error that symruin raises on purpose."""


class ModelError(SymruinError, ValueError):
    """The input does not describe a valid model, or the quantity asked for does not exist."""


class LimitError(SymruinError):
    """The input lies beyond a stated limit on size."""


class PrecisionError(SymruinError):
    """The digits asked for could not be reached. `best` is the best `Value` found, or None."""

    def __init__(self, message: str, best: Any = None) -> None:
        super().__init__(message)
        self.best = best


class NoProofError(PrecisionError):
    """A proof was demanded, but only an estimate can be had."""


class PrecisionWarning(UserWarning):
    """A float result has fewer than ten correct digits, or a pair of bounds is not proved."""
