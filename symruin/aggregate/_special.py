"""The distribution functions of sums of gamma and of uniform claims, in forms that stay fast for many claims."""

import itertools
from typing import Any

import sympy as sp
from flint import arb, ctx, fmpq, fmpz

from symruin.formula._scope import Scope
from symruin.numerics._balls import Ball, inexact, magnitude, rational_ends, real_part, widen

_K = sp.Dummy("k", nonnegative=True, integer=True)


class _Spelled(sp.Function):
    """A function that prints as its definition, which `doit` gives."""

    def _latex(self, printer: Any) -> str:
        return str(printer._print(self.doit()))

    def _sympystr(self, printer: Any) -> str:
        return f"({printer._print(self.doit())})"


class UpperShare(_Spelled):
    """The upper incomplete gamma function over the complete one."""

    nargs = 2
    plain = sp.uppergamma

    def doit(self, **hints: Any) -> sp.Expr:
        return self.plain(*self.args, evaluate=False) / sp.gamma(self.args[0], evaluate=False)

    def _ball(self, scope: Scope) -> Ball:
        shape, point = (inexact(real_part(scope(arg))) for arg in self.args)
        if not (2 * point < shape or point < shape - 4 * shape.sqrt()):
            upper = point.gamma_upper(shape) * shape.rgamma()
            return 1 - upper if self.plain is sp.lowergamma else upper
        # Arb's own lower function loses all its digits at some large shapes, so its series is summed here.
        total, term, ratio, small = arb(0), arb(1), arb(1), arb(2) ** -ctx.prec
        for k in itertools.count(1):
            ratio = point / (shape + k)
            total, term = total + term, term * ratio
            if not abs(term) > small:
                break
        rise = point**shape if point > 0 else arb(0).union(magnitude(point) ** shape)
        lower = rise * (-point).exp() * (shape + 1).rgamma() * widen(total, term / (1 - abs(ratio)))
        return lower if self.plain is sp.lowergamma else 1 - lower


class LowerShare(UpperShare):
    plain = sp.lowergamma


class IrwinHall(_Spelled):
    """The sum of (-1)**k C(n, k) (y - k)**m / m! over k up to y, as a function of (n, m, y). It rises with y."""

    nargs = 3

    def doit(self, **hints: Any) -> sp.Expr:
        n, m, y = self.args
        return sp.Sum((-1) ** _K * sp.binomial(n, _K) * sp.Max(y - _K, 0) ** m / sp.factorial(m), (_K, 0, n))

    def _ball(self, scope: Scope) -> Ball:
        n, m, y = (real_part(scope(arg)) for arg in self.args)
        if not inexact(y).is_finite():
            return y

        def at(point: fmpq) -> arb:
            """The terms cancel in about n bits, so they are added as whole numbers."""
            total, ways = fmpz(0), fmpz(1)
            for k in range(min(int(n), int(point.floor())) + 1):
                scope.ledger.tick()
                total, ways = total + ways * (point.p - k * point.q) ** int(m), -ways * (int(n) - k) // (k + 1)
            return arb(total) / (point.q ** int(m) * fmpz.fac_ui(int(m)))

        return at(y) if isinstance(y, fmpq) else arb.union(*map(at, rational_ends(y)))
