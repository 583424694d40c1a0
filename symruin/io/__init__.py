"""Reading tables and model text, and writing results."""

from symruin.io._empirical import Empirical
from symruin.io._model_text import parse_model

__all__ = ["Empirical", "parse_model"]
