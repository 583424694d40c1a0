"""The inverse transform of a completely monotone function, whose digits are proved."""

import numpy as np
import sympy as sp
from flint import fmpq

from symruin.formula._arrays import LOST, ArrayScope
from symruin.formula._scope import Scope
from symruin.formula.nodes._inverse_laplace import InverseLaplace
from symruin.numerics._balls import Ball, Estimate, inexact, real_part
from symruin.numerics._floats import Floats
from symruin.numerics._stieltjes import invert_monotone, monotone_floats, shortfall


class MonotoneInverse(InverseLaplace):
    """An `InverseLaplace` whose function, times exp(-abscissa t), is a mixture of exponentials. It needs `initial`."""

    def _invert(self, scope: Scope, time: fmpq) -> Ball:
        scope.ledger.note("parabolic contour with a proved error bound", proved=True)
        abscissa, initial = self._abscissa(scope, time), self.initial
        with scope.refined(48) as rough:
            transform = rough.function(self.transform, self.variable)
            bits = scope.goal + 4 + shortfall(transform, time, abscissa, inexact(real_part(rough(initial))))

        def invert(fine: Scope) -> Estimate:
            transform = fine.function(self.transform, self.variable)
            return Estimate(*invert_monotone(transform, time, abscissa, fine(initial), bits))

        return scope.settle(invert, int(1.13 * bits))

    _around = InverseLaplace._over_ends

    def _floats(self, scope: ArrayScope) -> Floats:
        if self.time not in scope.arrays or scope.varies(self.transform, self.initial):
            return LOST
        times = scope.arrays[self.time]
        inside = np.isfinite(times) & (times > 0)
        mid, radius = np.zeros(len(times)), np.full(len(times), np.inf)
        if inside.any():
            with scope.constants.refined(96) as fine:
                transform, initial = (
                    fine.function(self.transform, self.variable),
                    inexact(real_part(fine(self.initial))),
                )
                abscissa = self._abscissa(fine, fmpq(int(times[inside].max()) + 1))
                values = monotone_floats(transform, times[inside], abscissa, initial)
            mid[inside], radius[inside] = values.mid, values.radius
        return Floats(mid, radius)

    @property
    def initial(self) -> sp.Expr:
        return self.args[6][0]
