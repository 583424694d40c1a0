"""A paper: what it printed, beside what we derive."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from typing import Any

import sympy as sp

from symruin._errors import LimitError, ModelError
from symruin.checking._check import check
from symruin.checking._verdict import STATUSES, Status, Verdict
from symruin.formula._formula import Formula
from symruin.formula._grid import Grid

CORRECTED = ", corrected"


@dataclass(frozen=True)
class Claim:
    """One checked statement of a paper. `label` holds the paper's own equation or table number.

    `expected` is None where nothing was declared, as in a printed table; then only "confirmed" is as it should be.
    """

    label: str
    verdict: Verdict
    expected: Status | None = "confirmed"
    note: str = ""

    @property
    def as_declared(self) -> bool:
        return self.verdict.status == (self.expected or "confirmed")


class Paper:
    """The claims of one paper. A derivation file makes one, named `paper`, and `symruin check` runs it.

    >>> paper = Paper("example", "An example, 2026")
    >>> paper.claim("(1)", "0.334", sp.Rational(1, 7), correction="0.143")
    >>> [(claim.label, claim.verdict.status) for claim in paper.run()]
    [('(1)', 'refuted'), ('(1), corrected', 'confirmed')]
    """

    def __init__(self, name: str, citation: str = "") -> None:
        self.name, self.citation = str(name), str(citation)
        self._entries: list[Callable[[], list[Claim]]] = []
        self._results: list[list[Claim]] = []

    def claim(
        self,
        label: str,
        printed: Any,
        derived: Any = True,
        *,
        assuming: Iterable[sp.Basic | str] = (),
        expect: Status | None = None,
        correction: Any = None,
        note: str = "",
        printed_as: str | None = None,
        derived_as: str | None = None,
        correction_as: str | None = None,
    ) -> None:
        """Add a claim for `check`. `derived` may be a function of no arguments, which is called when the paper runs.

        A claim is expected to be confirmed, unless `expect` names another verdict. A `correction` declares a
        misprint: the printed form is then expected to be refuted, and the correction to be confirmed.

        Reports show both sides. Where they are long expressions, give the paper's own short notation as
        `printed_as` and `correction_as`, and say in `derived_as` what it was held against.
        """
        if expect not in (None, *STATUSES):
            raise ModelError(f"expect must be one of {', '.join(STATUSES)}, but is {expect!r}")
        conditions = [assuming] if isinstance(assuming, sp.Basic | str) else list(assuming)

        def run() -> list[Claim]:
            lazy = callable(derived) and not isinstance(derived, Formula | sp.Basic)
            ours = derived() if lazy else derived
            expected = expect or ("confirmed" if correction is None else "refuted")
            verdict = _described(check(printed, ours, assuming=conditions), printed_as, derived_as)
            claims = [Claim(str(label), verdict, expected, note)]
            if correction is not None:
                second = check(correction, ours, assuming=conditions)
                shown = correction_as or ("as in the note" if printed_as and note else None)
                claims.append(Claim(f"{label}{CORRECTED}", _described(second, shown, derived_as)))
            return claims

        def labelled() -> list[Claim]:
            try:
                return run()
            except (ModelError, LimitError) as error:
                raise type(error)(f"claim {label}: {error}") from error

        self._entries.append(labelled)

    def not_transcribed(self, label: str, reason: str) -> None:
        """List a formula or a cell that cannot be read in the source."""
        verdict = Verdict("undecided", False, f"not transcribed: {reason}")
        self._entries.append(lambda: [Claim(str(label), verdict, "undecided")])

    def run(self) -> tuple[Claim, ...]:
        """Check every claim, once."""
        return tuple(claim for claims in self._steps() for claim in claims)

    def _steps(self) -> Iterator[list[Claim]]:
        """The claims of one entry after another, each checked when it is first asked for."""
        for k, entry in enumerate(self._entries):
            if k == len(self._results):
                self._results.append(entry())
            yield self._results[k]

    def __repr__(self) -> str:
        return f"<Paper {self.name}: {len(self._entries)} claims>"

    def _repr_markdown_(self) -> str:
        return claims_grid(self.run()).markdown()


def _described(verdict: Verdict, printed: str | None, derived: str | None) -> Verdict:
    sides = tuple(None if words else side for words, side in zip((printed, derived), verdict._sides, strict=True))
    return replace(verdict, printed=printed or verdict.printed, derived=derived or verdict.derived, _sides=sides)


def verdict_text(claim: Claim) -> str:
    text = claim.verdict.status + (", proved" if claim.verdict.proved else "")
    return text if claim.as_declared or claim.expected is None else f"{text} (declared {claim.expected})"


def claims_grid(claims: Iterable[Claim]) -> Grid:
    rows = [(c.label, c.verdict.printed, c.verdict.derived, verdict_text(c)) for c in claims]
    return Grid(("Claim", "Printed", "Derived", "Verdict"), rows)
