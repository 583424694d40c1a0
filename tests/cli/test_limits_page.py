"""docs/limits.md states the limits that the code has."""

from pathlib import Path

import pytest

from symruin import _limits

PAGE = (Path(__file__).parents[2] / "docs" / "limits.md").read_text(encoding="utf-8")


@pytest.mark.parametrize("name", [name for name in vars(_limits) if name.isupper()])
def test_each_limit_is_stated(name):
    assert f"| {getattr(_limits, name):,} |" in PAGE
