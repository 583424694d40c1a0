"""Pictures. Each module registers its drawings with `draw`, and imports Matplotlib only when one is made."""

from symruin.plots import _games  # noqa: F401
