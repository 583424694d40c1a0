"""A generating function over arrays of complex floats."""

import operator
from collections.abc import Callable, Sequence
from functools import reduce

import numpy as np
import sympy as sp

from symruin._errors import ModelError
from symruin.formula._evaluation import approximate
from symruin.formula._symbols import free
from symruin.numerics._floats import Array

_FUNCTIONS: dict[type, Callable[..., Array]] = {
    sp.Add: lambda *terms: reduce(operator.add, terms),
    sp.Mul: lambda *factors: reduce(operator.mul, factors),
    sp.Pow: operator.pow,
    **{getattr(sp, name): getattr(np, name) for name in ("exp", "log", "sin", "cos", "sinh", "cosh")},
}


def in_numpy(expr: sp.Expr, variables: Sequence[sp.Symbol]) -> Callable[..., Array]:
    """`expr` as a function of one array for each variable, without the error bounds that a formula's call carries."""

    def evaluate(*arrays: Array) -> Array:
        known = dict(zip(variables, arrays, strict=True))

        def value(part: sp.Expr) -> Array:
            if part not in known:
                if free(part) and type(part) not in _FUNCTIONS:
                    raise ModelError(f"the FFT cannot take a generating function that holds {type(part).__name__}")
                known[part] = _FUNCTIONS[type(part)](*map(value, part.args)) if free(part) else approximate(part)
            return known[part]

        return np.broadcast_to(value(expr), arrays[0].shape)

    return evaluate
