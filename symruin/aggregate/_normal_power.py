"""The normal-power law."""

from functools import cached_property
from typing import Any

import sympy as sp

from symruin.distributions._continuous import _normal_tail
from symruin.distributions._law import Law
from symruin.distributions._measure import Measure
from symruin.formula._evaluation import sign_of
from symruin.formula._symbols import x
from symruin.formula._transforms import Piece


def _normal_density(point: sp.Expr) -> sp.Expr:
    return sp.exp(-(point**2) / 2) / sp.sqrt(2 * sp.pi)


class NormalPower(Law):
    """The law of mean + deviation (Z + skewness (Z**2 - 1) / 6) for a standard normal Z.

    The parabola turns at Z = -3 / skewness. The mass beyond that is put at its vertex. The law's own moments are
    near its parameters, but not equal to them. A skewness of unknown sign is taken to be positive.
    """

    centre: sp.Expr
    deviation: sp.Expr
    skewness: sp.Expr
    _side: int

    def __init__(self, mean: Any, deviation: Any, skewness: Any) -> None:
        self._set(centre=self._real("mean", mean), deviation=self._positive("deviation", deviation))
        self._set(skewness=self._real("skewness", skewness))
        side = sign_of(self.skewness)
        if side is None:
            self._require(self.skewness > 0, "a skewness of unknown sign must be positive", self.skewness)
        self._set(_side=1 if side is None else side)
        self._record(mean=self.centre, deviation=self.deviation, skewness=self.skewness)

    def _value(self, normal: sp.Expr) -> sp.Expr:
        return self.centre + self.deviation * (normal + self.skewness * (normal**2 - 1) / 6)

    def _normal(self, point: sp.Expr) -> sp.Expr:
        """The inverse of `_value`, in the form that stays accurate for a small skewness."""
        shifted = (point - self.centre) / self.deviation + self.skewness / 6
        return 2 * shifted / (1 + sp.sqrt(1 + 2 * self.skewness * shifted / 3))

    @property
    def _turn(self) -> sp.Expr:
        return -3 / self.skewness

    @cached_property
    def _support(self) -> tuple[sp.Expr, sp.Expr]:
        vertex = self._side and self._value(self._turn)
        return vertex if self._side > 0 else -sp.oo, vertex if self._side < 0 else sp.oo

    @cached_property
    def _measure(self) -> Measure:
        normal, (low, high) = self._normal(x), self._support
        density = _normal_density(normal) / (self.deviation * (1 + self.skewness * normal / 3))
        atoms = {self._value(self._turn): _normal_tail(-self._side * self._turn)} if self._side else {}
        return Measure(atoms, (Piece(density, low, self.centre), Piece(density, self.centre, high)))

    @property
    def _decay(self) -> sp.Expr:
        return 3 / (self.deviation * self.skewness) if self._side > 0 else sp.oo

    def _survival(self, point: sp.Expr) -> sp.Expr:
        low, high = self._support
        return sp.Piecewise((1, point < low), (_normal_tail(self._normal(point)), point < high), (0, True))

    def _excess(self, normal: sp.Expr, point: sp.Expr) -> sp.Expr:
        """The integral of the parabola less `point`, from `normal` on."""
        bulge = self.deviation * (1 + self.skewness * normal / 6) * _normal_density(normal)
        return bulge - (point - self.centre) * _normal_tail(normal)

    def _stop_loss(self, point: sp.Expr) -> sp.Expr:
        low, high = self._support
        inside = self._excess(self._normal(point), point) - (self._excess(self._turn, high) if self._side < 0 else 0)
        return sp.Piecewise((self._mean - point, point <= low), (inside, point < high), (0, True))

    def _moment(self, order: int) -> sp.Expr:
        """From the moments of the normal law on the rising side of the parabola."""
        normal, side = sp.Dummy(), self._side or 1
        edge = side * self._turn if self._side else sp.S.Zero
        rim = _normal_density(edge) if self._side else 0
        partial = [_normal_tail(edge) if self._side else sp.S.One, rim]
        for k in range(2, 2 * order + 1):
            partial.append(edge ** (k - 1) * rim + (k - 1) * partial[k - 2])
        terms = sp.Poly(self._value(side * normal) ** order, normal, domain="EX").terms()
        atoms = (mass * value**order for value, mass in self._measure.atoms.items())
        return sp.Add(*(factor * partial[k] for (k,), factor in terms), *atoms)

    def _quantile(self, level: sp.Expr) -> sp.Expr:
        normal = sp.sqrt(2) * sp.erfinv(2 * level - 1)
        if not self._side:
            return self._value(normal)
        beyond = sp.Lt(self._side * (normal - self._turn), 0, evaluate=False)
        return sp.Piecewise((self._value(self._turn), beyond), (self._value(normal), True))
