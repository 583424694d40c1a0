"""The float call of a formula: broadcasting, one pass in NumPy, and ball arithmetic for the entries left over."""

import warnings
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
import sympy as sp

from symruin._errors import LimitError, ModelError, PrecisionError, PrecisionWarning
from symruin.formula._arrays import bounded_floats
from symruin.formula._conditions import assumed_relations
from symruin.formula._evaluation import Evaluator, first_value
from symruin.formula._numbers import exact
from symruin.formula._symbols import describe
from symruin.formula._value import Value, digits_known
from symruin.numerics._floats import Array

if TYPE_CHECKING:
    from symruin.formula._formula import Formula

FLOAT_DIGITS = 10
_AIM = 12


def call_in_floats(formula: "Formula", given: Mapping[sp.Symbol, Any]) -> Any:
    try:
        single = {symbol: value for symbol, value in given.items() if np.ndim(value) == 0}
    except ValueError:
        raise ModelError("the rows of a nested list differ in length; give a rectangular one") from None
    scalars = {symbol: exact(value, describe(symbol)) for symbol, value in single.items()}
    formula, point = formula._at(scalars)
    entries = _Entries(formula, point)
    if len(scalars) == len(given):
        result = entries.at({})
    else:
        arrays = {symbol: np.asarray(value) for symbol, value in given.items() if symbol not in scalars}
        try:
            shaped = np.broadcast_arrays(*arrays.values())
        except ValueError:
            shapes = ", ".join(f"{symbol} has shape {array.shape}" for symbol, array in arrays.items())
            raise ModelError(f"the arrays do not broadcast together: {shapes}") from None
        result = entries.over(dict(zip(arrays, (array.ravel() for array in shaped), strict=True)))
        result = result.reshape(shaped[0].shape)
    if entries.worst is not None:
        message = f"only {digits_known(entries.worst)} digits could be reached ({entries.worst.method})"
        warnings.warn(message, PrecisionWarning, stacklevel=3)
    return result


class _Entries:
    """The values of one call. `worst` is the least accurate of those that have too few digits."""

    def __init__(self, formula: "Formula", point: dict[sp.Symbol, sp.Expr]) -> None:
        self._formula, self._point = formula, point
        self._evaluators: dict[Formula, list[Evaluator]] = {}
        self.worst: Value | None = None

    def at(self, values: Mapping[sp.Symbol, Any]) -> float | complex:
        formula, point = self._formula._at({symbol: exact(value, describe(symbol)) for symbol, value in values.items()})
        if formula not in self._evaluators:
            self._evaluators[formula] = formula._evaluators()
        try:
            value = first_value(self._evaluators[formula], {**self._point, **point}, _AIM, FLOAT_DIGITS)
        except PrecisionError as error:
            if error.best is None:
                raise
            value = error.best
            self.worst = min(value, self.worst or value, key=digits_known)
        number = complex(value)
        return number if number.imag else number.real + 0.0

    def over(self, arrays: Mapping[sp.Symbol, Array]) -> Array:
        length = len(next(iter(arrays.values())))
        result, waiting = np.zeros(length), np.arange(length)
        if length and all(array.dtype.kind in "iu" or array.dtype == np.float64 for array in arrays.values()):
            evaluator = Evaluator(self._formula.expr.xreplace(self._point))
            declared = [relation for symbol in arrays for relation in assumed_relations(symbol)]
            finite = [sp.Lt(sp.Abs(symbol, evaluate=False), 10**308, evaluate=False) for symbol in arrays]
            conditions = (*(sp.sympify(c.xreplace(self._point)) for c in self._formula.conditions), *declared, *finite)
            # Constants that cancel, such as the residues at close roots, need a second pass with more bits.
            for goal in (96, 1024) if self._formula.closed_form else (44,):
                try:
                    floats = {symbol: array[waiting].astype(float) for symbol, array in arrays.items()}
                    values = bounded_floats(evaluator, floats, conditions, goal)
                except (PrecisionError, LimitError):
                    break
                good = values.has_digits(FLOAT_DIGITS + 0.5)
                result = result.astype(np.result_type(result, values.mid))
                result[waiting[good]], waiting = values.mid[good], waiting[~good]
                if len(waiting) < 20:
                    break
        rest = np.array([self.at({symbol: array[k] for symbol, array in arrays.items()}) for k in waiting])
        result = result.astype(np.result_type(result, rest))
        result[waiting] = rest
        return result
