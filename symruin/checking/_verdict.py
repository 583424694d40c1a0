"""The outcome of one check."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal

import sympy as sp

from symruin.formula._display import markdown_text

Status = Literal["confirmed", "rounding", "undecided", "refuted"]
STATUSES: tuple[Status, ...] = ("confirmed", "rounding", "undecided", "refuted")
"""From best to worst."""


@dataclass(frozen=True, repr=False)
class Verdict:
    """What `check` found. It is true only when the claim is confirmed.

    `status` is "confirmed", "rounding" (one unit off in the last printed place), "refuted" or "undecided". `proved`
    tells a proof from agreement at random points or from an estimated value. `counterexample` maps the symbols to
    values at which a refuted formula fails; it is empty for a refuted number, and None for any other status.
    `printed` and `derived` are the two sides as text.
    """

    status: Status
    proved: bool
    evidence: str
    counterexample: Mapping[sp.Symbol, sp.Expr] | None = None
    printed: str = ""
    derived: str = ""
    _sides: tuple[sp.Basic | None, ...] = field(default=(None, None), compare=False)  # for typesetting

    def __bool__(self) -> bool:
        return self.status == "confirmed"

    def __repr__(self) -> str:
        return f"{self.status}{' (proved)' if self.proved else ''}: {self.evidence}"

    def _repr_markdown_(self) -> str:
        return f"**{self.status}**{' (proved)' if self.proved else ''}: {markdown_text(self.evidence)}"
