"""The points of a curve: which ones, and their values to the few digits that a picture shows."""

import contextlib
import time
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
import sympy as sp

from symruin._errors import LimitError, ModelError, PrecisionError, SymruinError
from symruin._limits import SECONDS_PER_VALUE, require_within
from symruin.formula._arrays import bounded_floats
from symruin.formula._evaluation import approximate, first_value
from symruin.formula._formula import Formula
from symruin.formula._numbers import exact, whole_number
from symruin.formula._symbols import free
from symruin.numerics._floats import Array

POINTS = 100_000
_DIGITS = 4
_SECONDS = 20
_DECADES = 15


def read_numbers(given: Any, name: str) -> list[sp.Expr]:
    items = list(given) if isinstance(given, Iterable) and not isinstance(given, str) else [given]
    require_within(f"the number of values of {name}", len(items), POINTS)
    numbers = [exact(item, name) for item in items]
    if not numbers or any(free(number) or not number.is_extended_real for number in numbers):
        raise ModelError(f"{name} must be real numbers in a picture, but is {given!r:.60}")
    return numbers


def read_points(given: Any, name: str, count: Any, smooth: bool) -> Array:
    """The points across a picture: from a pair (low, high), from zero to one number, or as listed.

    Unless `count` says otherwise, a `smooth` curve that is costly to evaluate gets few, and more near its start.
    """
    numbers = [approximate(number) for number in read_numbers(given, f"the range of {name}")]
    if len(numbers) > 2:
        return np.sort(numbers)
    low, high = numbers if len(numbers) == 2 else (0, *numbers)
    if not (low < high and np.isfinite(high - low)):
        raise ModelError(f"the range of {name} must be (low, high) with low < high, but is {given!r:.60}")
    if count is not None:
        shares = np.linspace(0, 1, whole_number(count, "points", least=2, limit=POINTS))
    else:
        shares = np.linspace(0, 1, 33) ** 1.6 if smooth else np.linspace(0, 1, 401)
    places = 5 - int(np.floor(np.log10(high - low)))  # short decimals are quicker to evaluate exactly
    return np.clip([round(float(point), places) for point in low + (high - low) * shares], low, high)


def sample(formula: Formula, variable: sp.Symbol, points: Array) -> Array:
    """A formula in one variable at the points; NaN where it has no real value, unless that is nearly everywhere."""
    values, errors = np.full(len(points), np.nan), []
    if variable in formula.arguments and formula.closed_form:
        with contextlib.suppress(PrecisionError, LimitError):
            floats = bounded_floats(formula._evaluators(_SECONDS)[0], {variable: points}, formula.conditions)
            values = np.where(floats.has_digits(_DIGITS) & (floats.mid.imag == 0), floats.mid.real, np.nan)
    evaluators = {formula: formula._evaluators(_SECONDS)}
    deadline = time.thread_time() + SECONDS_PER_VALUE
    for k in np.flatnonzero(np.isnan(values)):
        if time.thread_time() > deadline:
            raise LimitError(f"a curve takes over {SECONDS_PER_VALUE} s; draw a shorter range, or fewer points=")
        try:
            fixed, point = formula._at({variable: exact(points[k], variable.name)})
            known = evaluators.get(fixed) or fixed._evaluators(_SECONDS)
            value = complex(first_value(known, point, _DIGITS, _DIGITS - 1))
            values[k] = np.nan if value.imag else value.real
        except SymruinError as error:
            errors.append(error)
            if len(errors) > 3 and all(isinstance(last, PrecisionError | LimitError) for last in errors[-4:]):
                raise
    if len(errors) > 0.9 * len(points) or not np.isfinite(values).any():
        raise errors[0] if errors else ModelError("the formula has no finite real value in this range")
    return values


def round_point(holds: Callable[[float], bool]) -> float | None:
    """The least of the numbers 1, 2 and 5 times a power of ten from which on `holds` is true, if there is one."""
    power = 0
    step = -1 if holds(1.0) else 1
    while holds(10.0 ** (power + step)) == (step < 0):
        if abs(power := power + step) > _DECADES:
            return None
    power = min(power, power + step)
    return next((point for k in (2, 5) if holds(point := float(f"{k}e{power}"))), float(f"1e{power + 1}"))


def fading_point(formula: Formula, variable: sp.Symbol, share: float) -> float | None:
    """A round number by which a positive formula has fallen to `share` of its value at zero, or most of the way."""

    def value(point: float) -> float:
        return float(sample(formula, variable, np.array([point]))[0])

    try:
        start = value(0) if variable in free(formula.expr) else 0
        if not start > 0:
            return None
        if end := round_point(lambda point: value(point) <= share * start):
            return end
        limit = value(10.0**_DECADES)
        return round_point(lambda point: value(point) - limit <= (start - limit) / 10) if limit < 0.99 * start else None
    except SymruinError:
        return None
