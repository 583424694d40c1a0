"""The cells of a large table, and their evaluation in a worker."""

import hashlib
import pickle
import threading
import time
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import sympy as sp
from flint import arb

from symruin._errors import ModelError, PrecisionError, SymruinError
from symruin.formula._evaluation import first_value
from symruin.formula._formula import Formula
from symruin.formula._specification import model_text
from symruin.formula._substitution import symbols_in
from symruin.formula._value import Value, ball_of
from symruin.numerics._balls import working_precision
from symruin.numerics._decimal import rounded

_MODEL_LENGTH = 1000
_ERROR_LENGTH = 1000
_worker = threading.local()


@dataclass(frozen=True)
class Cell:
    """One formula at one point. The numbers are text, as in the file.

    `value` shows correct digits only, and the true value lies within `radius` of it. A cell that failed has an
    `error`, and a value only if some digits were reached.
    """

    formula: str
    point: Mapping[str, str]
    value: str = ""
    radius: str = ""
    proved: bool = False
    method: str = ""
    error: str = ""


class Outcome(NamedTuple):
    value: str = ""
    radius: str = ""
    proved: bool = False
    method: str = ""
    error: str = ""


class Column:
    """A formula with what is asked of it. `key` tells its rows in a file from those of any other."""

    def __init__(
        self, name: str, formula: Formula, axes: Sequence[str], digits: int, proved: bool, seconds: float
    ) -> None:
        self.name, self.formula, self.digits = name, formula, digits
        if missing := sorted({symbol.name for symbol in symbols_in((formula.expr, formula.conditions))} - set(axes)):
            raise ModelError(f"the grid has no values for {', '.join(missing)}, which {name} needs; add them")
        self.axes = [axis for axis in axes if axis in {symbol.name for symbol in formula._symbols()}]
        text = describe(formula)
        self.model = one_line(text, _MODEL_LENGTH)
        hidden = [] if formula._recipe else sorted(getattr(atom, "_key", "") for atom in formula.expr.atoms())
        identity = (name, text, sorted(self.axes), digits, proved, "".join(hidden))
        self.key = hashlib.sha256(ascii(identity).encode()).hexdigest()[:16]
        try:
            self.payload = pickle.dumps((formula, digits, proved, seconds))
        except (pickle.PicklingError, AttributeError, TypeError) as error:
            raise ModelError(f"the formula {name!r} cannot be sent to a worker: {error}") from None


def describe(formula: Formula) -> str:
    """The call that gave a formula, or else its expression."""
    recipe = formula._recipe
    if recipe is None:
        return str(formula.expr)
    if recipe.method == "_fixed":
        return f"{describe(recipe.owner)}.subs({model_text(dict(recipe.arguments[0]))})"
    keywords = (f"{name}={model_text(value)}" for name, value in recipe.keywords if value is not None)
    arguments = ", ".join([*map(model_text, recipe.arguments), *keywords])
    return f"{recipe.owner!r}.{recipe.method.lstrip('_')}({arguments})"


def one_line(text: str, length: int) -> str:
    line = "".join(letter if letter.isprintable() else " " for letter in text[: length + 1])
    return line if len(line) <= length else line[: length - 3] + "..."


def failure(error: BaseException) -> Outcome:
    """A cell that failed, with the digits that it did reach."""
    message = one_line(
        str(error) if isinstance(error, SymruinError) else f"{type(error).__name__}: {error}", _ERROR_LENGTH
    )
    best = error.best if isinstance(error, PrecisionError) else None
    return (Outcome() if best is None else _outcome(best))._replace(error=message)


def printed_error(value: Value) -> str:
    """A bound on the distance from the printed decimal to the true value."""
    with working_precision(4 * value.digits + 64):
        text, ball = str(value), ball_of(value)
        if not ball.is_finite():
            return "0" if value.radius == 0 else "inf"
        words = text.removesuffix("j").replace("[+/- ", "[").split()
        parts = [arb(0 if word.startswith("[") else word) for word in words[::2]]
        if len(parts) == 2:
            distance = abs(ball.real - parts[0]) + abs(ball.imag - (-parts[1] if words[1] == "-" else parts[1]))
        else:
            distance = abs(ball - parts[0])
        return rounded((distance.upper() * 1.1).upper(), 2) or "inf"


def _outcome(value: Value) -> Outcome:
    return Outcome(str(value), printed_error(value), value.proved, value.method)


class _Evaluation:
    """A formula in a worker. It keeps what it derived for the last parameters, which change seldom."""

    def __init__(self, payload: bytes) -> None:
        self.payload = payload
        self._formula, self._digits, self._proved, self._seconds = pickle.loads(payload)
        self._parameters: Any = None
        self._fixed, self._evaluators = self._formula, {}  # type: ignore[var-annotated]

    def at(self, point: Mapping[str, sp.Expr]) -> Outcome:
        arguments = {symbol.name for symbol in self._formula.arguments}
        parameters = {name: value for name, value in point.items() if name not in arguments}
        try:
            if parameters != self._parameters:
                self._fixed = self._formula.subs(parameters) if parameters else self._formula
                self._parameters, self._evaluators = parameters, {}
            formula, rest = self._fixed._prepare((), {name: point[name] for name in point if name in arguments})
            if formula not in self._evaluators:
                self._evaluators = {formula: formula._evaluators(self._seconds, True if self._proved else None)}
            return _outcome(first_value(self._evaluators[formula], rest, self._digits))
        except Exception as error:  # whatever goes wrong in one cell must not stop the others
            return failure(error)


def evaluate_batch(
    payload: bytes, points: Sequence[Mapping[str, sp.Expr]], patience: float
) -> tuple[list[Outcome], float]:
    """The outcomes of as many points as start within `patience` seconds, and the time taken. This runs in a worker."""
    start, outcomes = time.monotonic(), []
    if getattr(_worker, "evaluation", None) is None or _worker.evaluation.payload != payload:
        _worker.evaluation = _Evaluation(payload)
    for point in points:
        outcomes.append(_worker.evaluation.at(point))
        if time.monotonic() - start > patience:
            break
    return outcomes, time.monotonic() - start
