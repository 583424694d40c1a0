"""The functions of a law that its transform gives, and the saddle point from which they are found."""

import math
from collections.abc import Callable
from enum import IntEnum

import sympy as sp
from flint import arb, fmpq

from symruin.formula._display import Equation
from symruin.formula._printing import Latex, Text
from symruin.formula._scope import Scope
from symruin.numerics._balls import Ball, inexact, log2, real_part
from symruin.numerics._tilting import Saddle, Transform

_OWN = sp.Dummy()


class Quantity(IntEnum):
    DENSITY = 0
    """On a lattice, the point mass."""
    CDF = 1
    SURVIVAL = 2
    STOP_LOSS = 3

    @property
    def order(self) -> int:
        """How often the law is integrated."""
        return (0, 1, 1, 2)[self]

    def kernel(self, transform: sp.Expr, divisor: sp.Expr, mean: sp.Expr) -> sp.Expr:
        """The function's one-sided transform, from the law's. Dividing by `divisor` integrates."""
        tail = (1 - transform) / divisor
        return (transform, transform / divisor, tail, (mean - tail) / divisor)[self]

    def from_side(self, value: Ball, side: int, excess: Callable[[], Ball]) -> Ball:
        """The function, from the inversion integral on one side of zero. `excess` gives the mean less the point."""
        if self is Quantity.CDF:
            return value if side > 0 else 1 + value
        if self is Quantity.SURVIVAL:
            return 1 - value if side > 0 else -value
        return value + excess() if self is Quantity.STOP_LOSS and side > 0 else value


def named(printer: Latex | Text, body: sp.Expr, variable: sp.Symbol, wish: str) -> sp.Expr:
    """A function name for `body`, which a note defines. Even a short one would stack fractions in its formula."""
    owner = (wish, body.xreplace({variable: _OWN}))
    label = printer.name(owner, wish)(variable)
    printer.explain(owner, Equation(label, body))
    return label


def rough_goal(scope: Scope, outline: sp.Tuple) -> int:
    """Enough bits to find the saddle: more for a law that is narrow beside its mean."""
    with scope.refined(32) as rough:
        count = log2(rough(outline[3]))
    return 48 + 16 * math.ceil(min(max(count, 0), 256) / 16)


def find_saddle(
    scope: Scope, transform: Transform, point: fmpq, quantity: Quantity, outline: sp.Tuple, lattice: bool
) -> Saddle | None:
    """The saddle for the tail that `point` lies in, or for the other where the transform diverges on that side.

    `outline` holds the rates of decay of the left and the right tail, the mean, and the mean number of terms.
    """
    left, right, mean = (inexact(real_part(scope(entry))) for entry in outline[:3])
    edges = [side * _below(rate) for side, rate in ((1, left), (-1, right))]
    usable = [edge for edge in (edges[::-1] if point > mean else edges) if edge]
    unit = abs(float(arb(point))) or abs(float(mean)) or 1.0
    if not usable or not 1e-290 < unit < 1e290:
        return None
    saddle = Saddle(transform, point, quantity.order, usable[0], unit, lattice)
    return saddle if math.isfinite(saddle.bound) else None


def negligible(saddle: Saddle, quantity: Quantity, excess: Callable[[], Ball], goal: int) -> Ball | None:
    """The function, where Chernoff's bound alone gives it: a probability near one, for instance."""
    if quantity is Quantity.DENSITY:
        return None
    value = quantity.from_side(arb(0, (arb(saddle.bound) + 1).exp()), saddle.side, excess)
    return value if value.rel_accuracy_bits() > goal else None


def _below(rate: arb) -> float:
    return math.inf if rate == arb.pos_inf() else max(float(rate.lower()) * (1 - 1e-15), 0) if rate.is_finite() else 0
