"""Models and laws from text."""

from typing import Any

from symruin._errors import ModelError
from symruin.distributions._net import Net
from symruin.formula._parsing import Reader
from symruin.formula._specification import Specification
from symruin.io._empirical import Empirical


def parse_model(text: str) -> Any:
    """Read a law or a model as `repr` writes it. Only symruin's own classes and plain mathematics may appear.

    A name such as `theta` is a positive symbol; write `Symbol('mu', real=True)` for other assumptions.

    >>> parse_model("CramerLundberg(claims=Pareto(2, 1).net(limit=50), loading=theta)")
    CramerLundberg(claims=Net(Pareto(shape=2, scale=1), limit=50), intensity=1, loading=theta)
    """
    result = Reader(text, {**Specification.KINDS, "Empirical.read": Empirical.read, ".net": Net}).read()
    if not isinstance(result, Specification):
        raise ModelError(
            f"{text[:60]!r} is not a model; write one such as CramerLundberg(Exponential(mean=1), loading=0.2)"
        )
    return result
