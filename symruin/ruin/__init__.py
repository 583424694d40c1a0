"""Ruin models. Each subpackage holds one family."""

from symruin.ruin._model import RuinModel
from symruin.ruin._simulation import Simulation

__all__ = ["RuinModel", "Simulation"]
