"""One document on all checked papers: first what differs from the printed text, and then every claim."""

import itertools
from collections.abc import Iterator, Sequence

import sympy as sp

from symruin.checking._paper import Claim, Paper, verdict_text
from symruin.checking._prose import latex_prose
from symruin.checking._reports import DIFFERENCES, findings, is_unread, misprints, summary, tally
from symruin.checking._verdict import Verdict
from symruin.formula._derivation import latex_document
from symruin.formula._display import latex_text
from symruin.formula._grid import paragraph_column
from symruin.formula._lines import flowing, width
from symruin.formula._numbers import DECIMAL
from symruin.formula._printing import Latex
from symruin.formula._symbols import free

_SMALL_LINE = 480
"""The width of a line in points of 11 pt type, when it is set in small type."""
_FORMULA_SHARES = (0.19, 0.35, 0.26, 0.12)
_FIGURE_SHARES = (0.41, 0.16, 0.17, 0.18)
_DIFFERENCE_SHARES = (0.27, 0.335, 0.335)
_LARGEST_PARTS = 150
_LONGEST_LINES = 8


def as_latex(papers: Sequence[Paper]) -> str:
    parts = [
        r"\begin{center}\LARGE Printed formulas and figures, checked\end{center}",
        latex_text(summary(papers)) + " A difference may be the scan's, the transcription's or the printer's.",
        tally(papers).latex(),
    ]
    if any(map(misprints, papers)):
        parts += [rf"\section*{{{DIFFERENCES}}}", *(part for paper in papers for part in _differences(paper))]
    parts += [r"\section*{All claims}", *(part for paper in papers for part in _claims(paper))]
    return latex_document("\n".join(parts))


def _heading(paper: Paper) -> str:
    """A heading moves to the next page unless there is room for some rows below it."""
    room = r"\par\penalty0\ifdim\dimexpr\pagegoal-\pagetotal\relax<14\baselineskip\newpage\fi"
    return rf"{room}\subsection*{{\raggedright {latex_text(paper.name)}}}" + "\n" + latex_text(paper.citation)


def _differences(paper: Paper) -> Iterator[str]:
    """A row for each, and under it the counterexample and the note."""
    rows, noted, room = [], "", _DIFFERENCE_SHARES[1] * _SMALL_LINE
    below = rf"& \multicolumn{{2}}{{{paragraph_column(sum(_DIFFERENCE_SHARES[1:]))}@{{}}}}"
    for claim, corrected in misprints(paper):
        verdict = claim.verdict
        right = _side(corrected.verdict, 0, room) if corrected and corrected.verdict else _side(verdict, 1, room)
        lines = [f"{latex_text(claim.label)} & {_side(verdict, 0, room)} & {right}"]
        remarks = [verdict.evidence[:1].upper() + verdict.evidence[1:] + "."] if verdict.counterexample else []
        remarks += [claim.note if claim.note != noted else "As above."] if claim.note else []
        if remarks:
            lines.append(rf"{below}{{\footnotesize {latex_prose(' '.join(remarks), room)}}}")
        rows.append(" \\\\*\n".join(lines) + r" \\")
        noted = claim.note
    if rows:
        yield _heading(paper)
        yield _longtable(_DIFFERENCE_SHARES, r"Claim & Printed & Right \\ \midrule", rows, spaced=True)


def _claims(paper: Paper) -> Iterator[str]:
    """One table of formulas and statements, and a closer one of single figures."""
    yield _heading(paper)
    for figures, shares, title in ((False, _FORMULA_SHARES, "Claim"), (True, _FIGURE_SHARES, "Figure")):
        rows = [_row(claim, shares) for claim in paper.run() if _is_figure(claim.verdict) == figures]
        if rows:
            yield _longtable(shares, title + r" & Printed & Derived & Verdict \\ \midrule", rows, spaced=not figures)
    for claim in findings(paper):
        if claim.verdict.status != "refuted" and (claim.note or claim.verdict.status != "rounding"):
            words = latex_prose(claim.verdict.evidence + (f". {claim.note}" if claim.note else ""), _SMALL_LINE / 3)
            yield rf"{{\small\raggedright\textbf{{{latex_text(claim.label)}}}: {words}\par}}"


def _is_figure(verdict: Verdict) -> bool:
    return all(len(text) <= 16 and DECIMAL.fullmatch(text) for text in (verdict.printed, verdict.derived))


def _row(claim: Claim, shares: Sequence[float]) -> str:
    sides = (_side(claim.verdict, k, shares[k + 1] * _SMALL_LINE) for k in (0, 1))
    return " & ".join((latex_text(claim.label), *sides, latex_text(verdict_text(claim)))) + r" \\"


def _longtable(shares: Sequence[float], header: str, rows: list[str], spaced: bool) -> str:
    opening = rf"\begingroup\small\begin{{longtable}}{{@{{}}{''.join(map(paragraph_column, shares))}@{{}}}}"
    body = ("\n\\addlinespace[4pt]\n" if spaced else "\n").join(rows)
    return "\n".join([opening, rf"\toprule {header}\endhead", body, r"\bottomrule", r"\end{longtable}\endgroup"])


def _side(verdict: Verdict, which: int, room: float) -> str:
    """A side as mathematics: from its expression, or else from the text that describes it."""
    expr, text = verdict._sides[which], (verdict.printed, verdict.derived)[which]
    if expr is None:
        return "not transcribed" if which == 0 and is_unread(verdict) else latex_prose(text, room)
    if next(itertools.islice(sp.preorder_traversal(expr), _LARGEST_PARTS, None), None) is None:
        printer = Latex(map(str, free(expr)))
        whole = r",\ \text{where } ".join([printer.doprint(expr), *map(printer.inline, printer.with_notes([]))])
        if width(whole) <= _LONGEST_LINES * room:
            return rf"$\displaystyle {flowing(whole, room)}$"
    return "a long expression"
