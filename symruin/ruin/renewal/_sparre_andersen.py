"""The renewal model: its parameters."""

from functools import cached_property
from typing import Any

import sympy as sp

from symruin._errors import ModelError
from symruin.algebra._rational import tidy
from symruin.distributions._law import Law
from symruin.distributions._stats import as_law
from symruin.formula._evaluation import decide
from symruin.ruin.renewal._model import RenewalModel


class SparreAndersen(RenewalModel):
    """The `waits` between claims are independent and positive, and premium comes in at a constant rate.

    Give that rate as `premium`, or as the `loading` θ in premium = (1 + θ) * mean claim / mean wait. Claims may have
    both signs. The first wait starts at time zero.

    >>> import symruin as sr
    >>> model = sr.SparreAndersen(claims=sr.Erlang(3, rate=3), waits=sr.Erlang(2, rate=2), premium=1.2)
    >>> print(model.ruin_probability().evaluate(10, digits=20))
    0.013879362607325509272
    """

    def __init__(self, claims: Law, waits: Law, premium: Any = None, *, loading: Any = None) -> None:
        claims, waits = as_law(claims, "SparreAndersen: claims"), as_law(waits, "SparreAndersen: waits")
        if not waits._is_nonnegative or _is_zero_at_times(waits):
            raise ModelError(
                f"SparreAndersen: waits must be positive, but {waits._brief()} is not always;"
                " state claims that arrive together as one Compound claim"
            )
        rate = None if waits._has_moment(1) is False else 1 / waits._mean
        given = self._read_premium(claims, rate, premium=premium, loading=loading)
        self._set(waits=waits)
        self._record(claims=claims, waits=waits, **given)

    @cached_property
    def loading(self) -> sp.Expr:
        gain = self._walk.gain
        if gain in (sp.oo, -sp.oo):
            return sp.oo if gain is sp.oo else sp.S.NegativeOne
        return tidy(gain / self.claims._mean)


def _is_zero_at_times(law: Law) -> bool:
    return law._support[0] == 0 and decide(law._survival(sp.S.Zero) < 1) is True
