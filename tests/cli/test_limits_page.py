"""docs/limits.md states the limits that the code has."""

import re
from pathlib import Path

import pytest

from symruin import _limits

DOCS = Path(__file__).parents[2] / "docs"
PAGE = (DOCS / "limits.md").read_text(encoding="utf-8")


@pytest.mark.parametrize("name", [name for name in vars(_limits) if name.isupper()])
def test_each_limit_is_stated(name):
    assert f"| {getattr(_limits, name):,} |" in PAGE


def test_each_page_with_limits_is_linked():
    pages = {page.name for page in DOCS.glob("*.md") if "\n## Limits\n" in page.read_text(encoding="utf-8")}
    assert set(re.findall(r"\(([\w-]+\.md)#limits\)", PAGE)) == pages
