"""Pictures. Each module registers its drawings with `draw`, and imports Matplotlib only when one is made."""

from symruin.plots import _formulas, _games, _markets, _roots, _ruin  # noqa: F401
