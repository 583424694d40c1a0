"""Methods of low layers whose work is done in higher ones, which register their implementations here."""

from collections.abc import Callable
from functools import singledispatch, wraps
from typing import Any

from symruin._errors import ModelError
from symruin._subjects import load_everything


def service(refusal: Callable[..., Any]) -> Any:
    """A function that dispatches on its first argument's type, and calls `refusal` if no layer has registered it."""

    @singledispatch
    @wraps(refusal)
    def dispatcher(subject: Any, *arguments: Any, **options: Any) -> Any:
        load_everything()
        found = dispatcher.dispatch(type(subject))
        return (refusal if found is dispatcher.registry[object] else found)(subject, *arguments, **options)

    return dispatcher


@service
def draw(subject: Any, *arguments: Any, **options: Any) -> Any:
    """The work behind `.plot()`; see `symruin.plots`."""
    raise ModelError(f"there is no picture of a {type(subject).__name__}")


@service
def verify(model: Any, candidate: Any, **options: Any) -> Any:
    """The work behind `.verify()`; see `symruin.checking`."""
    raise ModelError(f"a {type(model).__name__} has no defining equation to verify a formula against")
