"""Reports on checked papers, as JSON, Markdown and LaTeX."""

import json
from collections import Counter
from collections.abc import Sequence

from symruin.checking._paper import Claim, Paper, claims_grid, verdict_text
from symruin.checking._verdict import STATUSES
from symruin.formula._derivation import latex_document
from symruin.formula._display import latex_text, markdown_text

SCHEMA = 1


def evidence_text(claim: Claim) -> str:
    """The evidence and the note. The source may be a scan, so a difference is laid on no author."""
    verdict = claim.verdict
    opening = "differs from the text as transcribed: " if verdict.status == "refuted" else ""
    return opening + verdict.evidence + (f". {claim.note}" if claim.note else "")


def findings(paper: Paper) -> list[Claim]:
    """The claims that a reader should look at."""
    return [
        claim for claim in paper.run() if claim.verdict.status != "confirmed" or claim.note or not claim.as_declared
    ]


def summary(papers: Sequence[Paper]) -> str:
    claims = [claim for paper in papers for claim in paper.run()]
    counts = Counter(claim.verdict.status for claim in claims)
    tally = ", ".join(f"{counts[status]} {status}" for status in STATUSES if counts[status])
    surprises = sum(not claim.as_declared for claim in claims)
    return f"{len(claims)} claims: {tally}. " + (f"{surprises} not as declared." if surprises else "All as declared.")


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
    parts = []
    for paper in papers:
        notes = "\n".join(f"- **{markdown_text(c.label)}**: {markdown_text(evidence_text(c))}" for c in findings(paper))
        parts += [
            f"## {markdown_text(paper.name)}",
            markdown_text(paper.citation),
            claims_grid(paper.run()).markdown(),
            notes,
        ]
    return "\n\n".join(part for part in (*parts, summary(papers)) if part) + "\n"


def as_latex(papers: Sequence[Paper]) -> str:
    columns = "".join(rf">{{\raggedright\arraybackslash}}p{{{width}\linewidth}}" for width in (0.18, 0.27, 0.27, 0.16))
    parts = []
    for paper in papers:
        parts += [rf"\section*{{{latex_text(paper.name)}}}", latex_text(paper.citation), r"{\small"]
        parts += [
            rf"\begin{{longtable}}{{{columns}}}",
            r"\toprule Claim & Printed & Derived & Verdict \\ \midrule\endhead",
        ]
        for claim in paper.run():
            cells = (claim.label, claim.verdict.printed, claim.verdict.derived, verdict_text(claim))
            parts.append("{}" + " & ".join(latex_text(cell).replace("*", r"*\allowbreak{}") for cell in cells) + r" \\")
        parts += [r"\bottomrule", r"\end{longtable}}"]
        parts += [rf"\textbf{{{latex_text(c.label)}}}: {latex_text(evidence_text(c))}\par" for c in findings(paper)]
    return latex_document("\n".join([*parts, latex_text(summary(papers))]))
