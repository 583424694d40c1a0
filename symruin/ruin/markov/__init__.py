"""Ruin in a Markov environment."""

__all__: list[str] = []
