"""Formulas: their expressions, derivations, printing and evaluation."""

from symruin.formula._derivation import Derivation, Step
from symruin.formula._display import Equation, Label
from symruin.formula._formula import Formula
from symruin.formula._parsing import parse_formula
from symruin.formula._symbols import s, t, u, x, z
from symruin.formula._value import Value
from symruin.formula.nodes._inverse_laplace import InverseLaplace
from symruin.formula.nodes._laplace_integral import LaplaceIntegral
from symruin.formula.nodes._renewal import RenewalSolution
from symruin.formula.nodes._roots import ImplicitRoot, PolynomialRoot, SumOverRoots
from symruin.formula.nodes._series import SeriesCoefficient

__all__ = [
    "Derivation",
    "Equation",
    "Formula",
    "ImplicitRoot",
    "InverseLaplace",
    "Label",
    "LaplaceIntegral",
    "PolynomialRoot",
    "RenewalSolution",
    "SeriesCoefficient",
    "Step",
    "SumOverRoots",
    "Value",
    "parse_formula",
    "s",
    "t",
    "u",
    "x",
    "z",
]
