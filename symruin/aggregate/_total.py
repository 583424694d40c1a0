"""What every law of total claims offers, beyond what every law does."""

from collections.abc import Iterable
from typing import Any

import sympy as sp

from symruin._errors import ModelError, PrecisionError
from symruin._limits import GRID_POINTS
from symruin.aggregate._base import RandomSum
from symruin.aggregate._composed import logarithm
from symruin.aggregate._grid import GridDistribution, on_grid
from symruin.aggregate._normal_power import NormalPower
from symruin.aggregate._quantity import Quantity
from symruin.distributions._continuous import Gamma
from symruin.distributions._law import Law, require_numeric
from symruin.distributions._validation import read_list
from symruin.formula._conditions import Condition
from symruin.formula._derivation import Derivation, Step
from symruin.formula._display import Equation, Label
from symruin.formula._evaluation import sign_of
from symruin.formula._formula import Formula
from symruin.formula._grid import Grid
from symruin.formula._numbers import exact, number_text, whole_number
from symruin.formula._specification import derived
from symruin.formula._symbols import s, x, z
from symruin.formula.nodes._series import SeriesCoefficient


class Total(RandomSum, abstract=True):
    """A random sum with its public methods. A subclass may give `_lead_up`, the first steps of its derivations."""

    @derived
    def density(self) -> Formula:
        """The density in `x`, without any point masses."""
        formula, start = super().density(), self._density_at_zero
        if start is None or self._has_closed_form:
            return formula
        expr = sp.Piecewise((0, x < 0), (start, sp.Eq(x, 0)), (self._inverted(x, Quantity.DENSITY), True))
        return self._result("density", Label("f", "f", x), expr, [x])

    @derived
    def point_mass(self) -> Formula:
        """P(X = x) in `x`."""
        lattice = self._lattice or self._has_jumps and self._atomic_part
        if lattice and not self._is_short:
            index, (low, high) = x / lattice[0], self._support
            cell = sp.floor(index)
            mass = self._coefficient(cell, Quantity.DENSITY) if self._span else SeriesCoefficient(lattice[1], z, cell)
            expr = sp.Piecewise((mass, sp.Eq(cell, index, evaluate=False) & (x >= low) & (x <= high)), (0, True))
        else:
            expr = sp.Piecewise(*((mass, sp.Eq(x, value)) for value, mass in self._atoms().items()), (0, True))
        return self._result("point mass", Label("g", "g", x), expr, [x])

    def masses(self, points: int) -> dict[sp.Expr, sp.Expr]:
        """The exact masses at the first `points` multiples of the span. Parameters may be symbols."""
        if not (self._span and self._is_nonnegative):
            raise ModelError(f"{self._brief()} is not a nonnegative law on a lattice; see Discretized")
        return self._masses(whole_number(points, "points", least=1))

    def distribution(self, points: int, *, span: Any = None, method: str = "rounding") -> GridDistribution:
        """The law at the first `points` multiples of `span`, in floats, by FFT.

        Claims that do not lie on these points are moved there by `method`; see `Discretized`. `span` may be left out
        for claims on a lattice.
        """
        require_numeric(self, "tabulate")
        points = whole_number(points, "points", least=1, limit=GRID_POINTS)
        if span is None and self._span is None:
            raise ModelError(f"{self._brief()} does not lie on a lattice; give span=, the distance between the points")
        return on_grid(self, self._span if span is None else self._positive("span", span), points, method)

    @derived
    def cumulant_generating_function(self) -> Formula:
        """log E exp(s X) in `s`, as far as it is finite."""
        name, steps = Label("C", "C", s), self._nesting()
        expr, decay = cumulant_function(self), self._decay
        finite = [] if decay in (None, sp.oo) else [s <= 0 if decay == 0 else sp.Lt(s, decay, evaluate=False)]
        return Formula(
            expr,
            [s],
            name=name,
            derivation=[*steps, Step("The cumulant generating function is", Equation(name, expr))],
            conditions=[Condition(relation, "E exp(s X) must be finite") for relation in finite],
        )

    def normal_power(self) -> NormalPower:
        """The normal-power approximation, from the first three cumulants."""
        mean, variance, third = self._three_cumulants("normal-power")
        return NormalPower(mean, sp.sqrt(variance), third / variance ** sp.Rational(3, 2))

    def translated_gamma(self) -> Law:
        """The shifted gamma law with the same first three cumulants; mirrored where the third is negative."""
        mean, variance, third = self._three_cumulants("translated-gamma")
        if (side := sign_of(third)) == 0:
            raise ModelError(f"{self._brief()} has no skewness, which no gamma law matches; use normal_power()")
        side = side or 1
        shape, rate = 4 * variance**3 / third**2, 2 * side * variance / third
        return side * Gamma(shape, rate=rate) + (mean - side * shape / rate)

    def compare_approximations(self, amounts: Iterable[Any], *, digits: int = 6) -> Grid:
        """A table of P(X > x), exactly and by the two approximations."""
        require_numeric(self, "tabulate")
        points = [exact(amount, "an amount") for amount in read_list(amounts, "amounts")]
        columns = [law.survival() for law in (self, self.normal_power(), self.translated_gamma())]
        rows = [(number_text(point), *(_figure(column, point, digits) for column in columns)) for point in points]
        return Grid(("x", "Exact P(X > x)", "Normal power", "Translated gamma"), rows)

    def _three_cumulants(self, purpose: str) -> list[sp.Expr]:
        if self._has_moment(3) is False:
            raise ModelError(
                f"the {purpose} approximation needs a third moment, which {self._brief()} lacks; limit the claims"
            )
        found = [self._cumulant(k) for k in (1, 2, 3)]
        if found[1] == 0:
            raise ModelError(f"the {purpose} approximation needs a variance, but {self._brief()} is constant")
        return found

    def _lead_up(self, what: str) -> list[Step]:
        return []

    def _nesting(self) -> list[Step]:
        """The steps to the cumulant generating function."""
        return []

    def _result(
        self, what: str, name: Label, expr: sp.Expr, arguments: list[sp.Symbol], moments: int = 0, **more: Any
    ) -> Formula:
        formula = super()._result(what, name, expr, arguments, moments, **more)
        formula._derivation = Derivation((*self._lead_up(what), *formula._derivation))
        return formula


def cumulant_function(law: Law) -> sp.Expr:
    """log E exp(s X), nested as the law is."""
    if isinstance(law, RandomSum):
        return logarithm(law._generating).xreplace({v: part._transform(-s) for v, part in law._parts.items()})
    return logarithm(law._transform(-s))


def _figure(formula: Formula, point: sp.Expr, digits: int) -> str:
    """The digits asked for, or as many as can be had."""
    try:
        return str(formula.evaluate(point, digits=digits))
    except PrecisionError as error:
        if error.best is None:
            raise
        return str(error.best)
