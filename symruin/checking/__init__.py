"""Verdicts on printed formulas and figures."""

from symruin.checking import _verify  # noqa: F401  (registers `RuinModel.verify`)
from symruin.checking._check import check
from symruin.checking._paper import Claim, Paper
from symruin.checking._verdict import Verdict

__all__ = ["Claim", "Paper", "Verdict", "check"]
