"""Ruin in a Markov environment."""

from symruin.ruin.markov._formula_array import FormulaArray
from symruin.ruin.markov._markov_modulated import MarkovModulated

__all__ = ["FormulaArray", "MarkovModulated"]
