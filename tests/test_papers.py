"""Every bundled paper gets the verdicts that its file declares."""

import pytest

from symruin.checking._library import bundled_papers, run_file


@pytest.mark.parametrize("name", bundled_papers())
def test_verdicts_are_as_declared(name):
    (paper,) = run_file(bundled_papers()[name])
    assert paper.name == name
    assert [(claim.label, claim.verdict) for claim in paper.run() if not claim.as_declared] == []
    assert any(claim.verdict.status == "confirmed" for claim in paper.run())
