"""Verdicts on printed formulas and figures."""

from symruin.checking._check import check
from symruin.checking._paper import Claim, Paper
from symruin.checking._verdict import Verdict

__all__ = ["Claim", "Paper", "Verdict", "check"]
