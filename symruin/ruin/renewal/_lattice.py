"""The factors where the step lies on a lattice."""

from functools import cached_property
from typing import Any

import sympy as sp

from symruin._limits import require_within
from symruin.algebra._rational import tidy
from symruin.distributions._law import common_span
from symruin.formula._derivation import Step
from symruin.formula._evaluation import sign_of
from symruin.formula._symbols import s, u, z
from symruin.formula.nodes._series import SeriesCoefficient
from symruin.formula.nodes._zeros import ProductOverZeros, Zeros
from symruin.ruin.renewal._factors import Factors
from symruin.ruin.renewal._rational import ZEROS
from symruin.ruin.renewal._walk import Walk

_ROOT, _OMEGA = sp.Dummy("r"), sp.Dummy("omega")


class OnLattice(Factors):
    """The step lies on a lattice, so the kernel is a function of ω = exp(-span s) with one pole, at ω = 0."""

    def __init__(self, walk: Walk, discount: sp.Expr, span: sp.Expr, generating: sp.Expr, depth: int) -> None:
        super().__init__(walk, discount)
        require_within("the premium of one wait in lattice steps", depth, ZEROS, "round it to a coarser lattice")
        self.span, self.depth = span, depth
        self.G = walk.name("G", "G_1")(_OMEGA, *self.A_name.arguments[1:])
        self.where[self.G] = generating
        root, drift = sp.Dummy("omega"), walk.drift_at(discount)
        kernel = 1 - self._generating(root) / root**depth
        self.zeros = Zeros(kernel, root, "disc", depth, poles=root**depth, discount=discount, drift=drift)
        self.B = self._product(1 - _ROOT * sp.exp(span * s))
        self.A = self.B / self.kernel

    @classmethod
    def of(cls, walk: Walk, discount: sp.Expr) -> "OnLattice | None":
        """None unless the waits have finitely many values, and the step lies on a lattice."""
        claims, waits = walk.claims, walk.waits
        if not waits._is_atomic or not (claims._is_atomic or claims._is_nonnegative and claims._lattice):
            return None
        lattice: Any = None if claims._is_atomic else claims._lattice
        incomes = [walk.premium * wait for wait in waits._measure.atoms]
        least = claims._support[0] if claims._is_atomic else sp.S.Zero
        gaps = [value - least for value in claims._measure.atoms] if claims._is_atomic else [lattice[0]]
        most = walk.premium * waits._support[1]
        span = common_span([gap for gap in (*gaps, *(income - least for income in incomes)) if gap != 0])
        if span is None or sign_of(span) is None:
            return None
        span = span * sign_of(span)
        if claims._is_atomic:
            own = claims._measure.over_atoms(lambda value: _OMEGA ** ((value - least) / span))
        else:
            own = lattice[1].xreplace({z: _OMEGA ** tidy(lattice[0] / span)})
        discounted = waits._measure.over_atoms(
            lambda wait: sp.exp(-discount * wait) * _OMEGA ** tidy((most - walk.premium * wait) / span)
        )
        depth = tidy((most - least) / span)
        if depth < 0:
            own, depth = own * _OMEGA**-depth, 0
        return cls(walk, discount, span, own * discounted, int(depth))

    def _generating(self, point: sp.Expr) -> sp.Expr:
        return self.G(point, *self.G.arguments[1:])

    def _product(self, term: sp.Expr, skip: int | None = None) -> sp.Expr:
        return ProductOverZeros(term, _ROOT, self.zeros, skip) if self.depth else sp.S.One

    @cached_property
    def at_zero(self) -> sp.Expr:
        if self.discount == 0:
            return self.span * self._product(1 - _ROOT, 1) / self.walk.gain
        return self._product(1 - _ROOT) / (1 - self.walk.waits._transform(self.discount))

    def singularities(self) -> dict[str, tuple[list[sp.Expr], list[sp.Expr]]]:
        return {"right": ([-sp.log(zero) / self.span for zero in self.zeros.each()], [])}

    def _explanation(self) -> list[Step]:
        text = (
            "The step is a multiple of {span}, so the kernel is {kernel} in {omega}. By Rouché's theorem it has as many"
            " zeros as poles in the unit disc, {depth}. Each evaluation encloses the zeros and checks this count."
        )
        omega = sp.Eq(_OMEGA, sp.exp(-self.span * s), evaluate=False)
        gaps = {"span": self.span, "kernel": 1 - self.G / _OMEGA**self.depth, "omega": omega, "depth": self.depth}
        return [Step(text, *self._displays(), **gaps)]

    def ruin(self, real: bool = True) -> tuple[sp.Expr, list[sp.Expr]]:
        factor = self._product(_OMEGA - _ROOT) / (_OMEGA**self.depth - self.G)
        return SeriesCoefficient((1 - factor / self.start) / (1 - _OMEGA), _OMEGA, sp.floor(u / self.span)), []

    def _inversion_text(self) -> str:
        return "The result is constant between the lattice points, where it is a coefficient of a power series:"

    def cramer_constant(self, root: sp.Expr) -> sp.Expr:
        return super().cramer_constant(root) * root * self.span / (sp.exp(root * self.span) - 1)
