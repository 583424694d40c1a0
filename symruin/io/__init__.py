"""Reading tables and model text, and writing results."""

from symruin.io import _coalitions  # noqa: F401  (registers `CostGame.read`)
from symruin.io._empirical import Empirical
from symruin.io._model_text import parse_model
from symruin.io._printed_tables import check_table
from symruin.io._tabulate import Tabulation, tabulate
from symruin.io._tabulate_cells import Cell

__all__ = ["Cell", "Empirical", "Tabulation", "check_table", "parse_model", "tabulate"]
