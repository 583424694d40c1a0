"""The methods that the classical and the renewal model share for what happens at ruin."""

from symruin.ruin._model import RuinModel


class PenaltyModel(RuinModel, abstract=True):
    """A model with independent claims and waits, and a constant premium rate."""
