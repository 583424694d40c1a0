"""Reading the environment of a Markov-modulated model."""

from collections.abc import Callable, Iterable
from typing import Any, TypeVar

import sympy as sp

from symruin._errors import ModelError
from symruin._limits import require_within
from symruin.algebra._rational import tidy
from symruin.distributions._law import Law
from symruin.distributions._stats import as_law
from symruin.distributions._validation import read_list, read_matrix
from symruin.formula._evaluation import sign_of
from symruin.formula._numbers import number_text
from symruin.formula._specification import Specification
from symruin.ruin.markov._environment import Vector

STATES = 30
OWNER = "MarkovModulated"
Item = TypeVar("Item")


def read_square(given: Any, name: str) -> list[list[Any]]:
    rows = read_list(given.tolist() if hasattr(given, "tolist") else given, f"{OWNER}: {name}")
    require_within("the number of states", len(rows), STATES)
    return read_matrix(rows, len(rows), f"{OWNER}: {name}")


def per_state(given: Any, size: int, name: str, read: Callable[[str, Any], Item]) -> tuple[Item, ...]:
    """One value for each state. A single value serves them all."""
    if given is None:
        raise ModelError(f"{OWNER}: give {name}=, as a list with one entry for each of the {size} states")
    if isinstance(given, str) or not isinstance(given, Iterable | sp.MatrixBase) or getattr(given, "ndim", None) == 0:
        return (read(name, given),) * size
    entries = read_list(given, f"{OWNER}: {name}")
    if len(entries) != size:
        raise ModelError(f"{OWNER}: {name} must have one entry for each of the {size} states, but has {len(entries)}")
    return tuple(read(f"{name}[{i}]", entry) for i, entry in enumerate(entries))


def read_claims(name: str, given: Any) -> Law:
    law = as_law(given, f"{OWNER}: {name}")
    if not law._is_nonnegative:
        raise ModelError(f"{OWNER}: {name} must not be negative, but {law._brief()} can be")
    if law._support[1] == 0:
        raise ModelError(f"{OWNER}: {name} is always 0; for a state without claims, set its intensity to 0")
    return law


def read_generator(model: Specification, given: Any) -> tuple[Vector, ...]:
    rows = []
    for i, row in enumerate(read_square(given, "generator")):
        rates = [
            model._real(f"generator[{i}][{j}]", rate)
            if i == j
            else model._nonnegative(f"in row {i}, the rate generator[{i}][{j}]", rate)
            for j, rate in enumerate(row)
        ]
        if not _vanishes(total := tidy(sp.Add(*rates))):
            remedy = f"set its diagonal entry to {number_text(tidy(rates[i] - total))}"
            hint = ", or give probabilities of jumps as transitions= with rates=" if total == 1 else ""
            raise ModelError(
                f"{OWNER}: row {i} of generator must sum to 0, but sums to {number_text(total)}; {remedy}{hint}"
            )
        rows.append(rates)
    return balanced(rows)


def read_transitions(model: Specification, given: Any) -> tuple[Vector, ...]:
    rows = []
    for i, row in enumerate(read_square(given, "transitions")):
        rows.append(tuple(model._nonnegative(f"in row {i}, transitions[{i}][{j}]", h) for j, h in enumerate(row)))
        require_probabilities(rows[-1], f"row {i} of transitions")
    return tuple(rows)


def require_probabilities(entries: Vector, name: str) -> None:
    if negative := [entry for entry in entries if sign_of(entry) == -1]:
        raise ModelError(f"{OWNER}: {name} must not be negative, but holds {number_text(negative[0])}")
    if not _vanishes((total := tidy(sp.Add(*entries))) - 1):
        raise ModelError(
            f"{OWNER}: {name} must sum to 1, but sums to {number_text(total)};"
            " write one entry as 1 less the others, and a fraction as text such as '1/3'"
        )


def _vanishes(total: sp.Expr) -> bool:
    return total == 0 or sign_of(total) == 0


def balanced(rows: list[list[sp.Expr]]) -> tuple[Vector, ...]:
    """The generator with these rates off its diagonal."""
    return tuple((*row[:i], -sp.Add(*row[:i], *row[i + 1 :]), *row[i + 1 :]) for i, row in enumerate(rows))


def require_irreducible(generator: tuple[Vector, ...]) -> None:
    states = range(len(generator))
    reach = [{j for j in states if i == j or generator[i][j] != 0} for i in states]
    for k in states:
        reach = [found | reach[k] if k in found else found for found in reach]
    classes = list(dict.fromkeys(tuple(j for j in sorted(reach[i]) if i in reach[j]) for i in states))
    if len(classes) > 1:
        closed = [members for members in classes if len(members) == len(reach[members[0]])]
        raise ModelError(
            f"{OWNER}: the environment is reducible: its states fall into the classes {_listed(classes)}, and it never"
            f" leaves {_listed(closed)}; add a rate so that every state leads to every other, or model one closed"
            " class on its own"
        )


def _listed(classes: list[tuple[int, ...]]) -> str:
    return ", ".join("{" + ", ".join(map(str, members)) + "}" for members in classes)
