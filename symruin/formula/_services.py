"""Methods of low layers whose work is done in higher ones, which register their implementations here."""

from functools import singledispatch
from typing import Any

from symruin._errors import ModelError


@singledispatch
def draw(subject: Any, *arguments: Any, **options: Any) -> Any:
    """The work behind `.plot()`; see `symruin.plots`."""
    raise ModelError(f"there is no picture of a {type(subject).__name__}")


@singledispatch
def verify(model: Any, candidate: Any, **options: Any) -> Any:
    """The work behind `.verify()`; see `symruin.checking`."""
    raise ModelError(f"a {type(model).__name__} has no defining equation to verify a formula against")
