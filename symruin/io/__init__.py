"""Reading tables and model text, and writing results."""

from symruin.io import _coalitions  # noqa: F401  (registers `CostGame.read`)
from symruin.io._empirical import Empirical
from symruin.io._model_text import parse_model
from symruin.io._printed_tables import check_table

__all__ = ["Empirical", "check_table", "parse_model"]
