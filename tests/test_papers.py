"""Every bundled paper gets the verdicts that its file declares, and the report on them compiles."""

import shutil

from symruin.checking._latex_report import as_latex
from symruin.checking._library import bundled_papers, run_file
from symruin.formula._display import latex_text


def test_all_papers_and_their_report(request):
    """One test, so that the papers run once however the tests are shared between processes."""
    papers = [paper for path in bundled_papers().values() for paper in run_file(path)]
    assert [paper.name for paper in papers] == list(bundled_papers())
    claims = [(paper.name, claim) for paper in papers for claim in paper.run()]
    assert [(name, claim.label, claim.verdict) for name, claim in claims if not claim.as_declared] == []
    assert {name for name, claim in claims if claim.verdict.status == "confirmed"} == set(bundled_papers())

    report = as_latex(papers)
    differences, others = report.split("What differs")[1].split(r"\section*{All claims}")
    for _, claim in claims:
        assert latex_text(claim.label) in (differences if claim.verdict.status == "refuted" else others)
    assert r"\frac" in others and r"\int" in others and "{*}{*}" not in report
    if shutil.which("pdflatex"):
        assert request.getfixturevalue("pdflatex")(report) <= 10
