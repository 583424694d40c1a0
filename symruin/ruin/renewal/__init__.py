"""The renewal model of Sparre Andersen, and Wiener–Hopf factorization."""

from symruin.ruin.renewal._sparre_andersen import SparreAndersen
from symruin.ruin.renewal._wiener_hopf import WienerHopf, wiener_hopf

__all__ = ["SparreAndersen", "WienerHopf", "wiener_hopf"]
