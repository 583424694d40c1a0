"""Reports on checked papers, as JSON and Markdown, and what all reports share."""

import json
from collections import Counter
from collections.abc import Sequence

from symruin.checking._paper import CORRECTED, Claim, Paper, claims_grid
from symruin.checking._verdict import STATUSES, Verdict
from symruin.formula._display import markdown_text
from symruin.formula._grid import Grid

SCHEMA = 1
DIFFERENCES = "What differs from the text as transcribed"


def evidence_text(claim: Claim) -> str:
    """The evidence and the note. The source may be a scan, so a difference is laid on no author."""
    verdict = claim.verdict
    opening = "differs from the text as transcribed: " if verdict.status == "refuted" else ""
    return opening + verdict.evidence + (f". {claim.note}" if claim.note else "")


def is_unread(verdict: Verdict) -> bool:
    return verdict.evidence.startswith("not transcribed")


def findings(paper: Paper) -> list[Claim]:
    """The claims that a reader should look at."""
    return [
        claim for claim in paper.run() if claim.verdict.status != "confirmed" or claim.note or not claim.as_declared
    ]


def misprints(paper: Paper) -> list[tuple[Claim, Claim | None]]:
    """Each refuted claim, with its correction if one was declared."""
    claims = paper.run()
    return [
        (claim, after if after and after.label == claim.label + CORRECTED else None)
        for claim, after in zip(claims, (*claims[1:], None), strict=False)
        if claim.verdict.status == "refuted"
    ]


def tally(papers: Sequence[Paper]) -> Grid:
    """The number of each verdict, paper by paper."""
    counts = [Counter(claim.verdict.status for claim in paper.run()) for paper in papers]
    rows = [(paper.name, *(count[status] for status in STATUSES)) for paper, count in zip(papers, counts, strict=True)]
    return Grid(("Paper", *STATUSES), rows, right=range(1, len(STATUSES) + 1))


def summary(papers: Sequence[Paper]) -> str:
    claims = [claim for paper in papers for claim in paper.run()]
    counts = Counter(claim.verdict.status for claim in claims)
    tally = ", ".join(f"{counts[status]} {status}" for status in STATUSES if counts[status])
    surprises = sum(not claim.as_declared for claim in claims)
    declared = f" {surprises} not as declared." if surprises else " All as declared."
    return f"{len(claims)} claim{'s' * (len(claims) != 1)}: {tally}." + declared * any(c.expected for c in claims)


def as_json(papers: Sequence[Paper]) -> str:
    def entry(claim: Claim) -> dict[str, object]:
        verdict = claim.verdict
        return {
            "label": claim.label,
            "status": verdict.status,
            "proved": verdict.proved,
            "printed": verdict.printed,
            "derived": verdict.derived,
            "evidence": evidence_text(claim),
        }

    listed = [{"name": p.name, "citation": p.citation, "claims": list(map(entry, p.run()))} for p in papers]
    return json.dumps({"schema": SCHEMA, "papers": listed}, indent=2) + "\n"


def as_markdown(papers: Sequence[Paper]) -> str:
    rows = [
        (
            paper.name,
            claim.label,
            claim.verdict.printed,
            corrected.verdict.printed if corrected else claim.verdict.derived,
        )
        for paper in papers
        for claim, corrected in misprints(paper)
    ]
    parts = [f"## {DIFFERENCES}", Grid(("Paper", "Claim", "Printed", "Right"), rows).markdown()] if rows else []
    for paper in papers:
        notes = "\n".join(f"- **{markdown_text(c.label)}**: {markdown_text(evidence_text(c))}" for c in findings(paper))
        parts += [
            f"## {markdown_text(paper.name)}",
            markdown_text(paper.citation),
            claims_grid(paper.run()).markdown(),
            notes,
        ]
    return "\n\n".join(part for part in (*parts, summary(papers)) if part) + "\n"
