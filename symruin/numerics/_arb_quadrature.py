"""Arb's Gauss–Legendre quadrature with a proved error bound, for integrands that may raise."""

from collections.abc import Callable

from flint import acb, arb

from symruin.numerics._balls import Ball, inexact

Integrand = Callable[[acb, bool], acb]
"""If its second argument is true, it must be holomorphic on the box, or else give a value that is not finite."""


def integrate(function: Integrand, start: Ball, end: Ball, bits: int, floor: arb, evaluations: int = 10**8) -> acb:
    """The integral to about `bits` bits of its own size or of `floor`; a wider ball once `evaluations` are spent."""
    stopped: list[BaseException] = []

    def guarded(point: acb, holomorphic: bool) -> acb:
        try:
            return acb(0) if stopped else function(point, holomorphic)
        except BaseException as error:  # flint cannot pass an exception on, so zeros bring it to its end first
            stopped.append(error)
            return acb(0)

    tolerance = arb(2) ** -bits
    options = {
        "rel_tol": tolerance,
        "abs_tol": floor * tolerance,
        "eval_limit": evaluations,
        "depth_limit": evaluations,
    }
    value = acb.integral(guarded, acb(inexact(start)), acb(inexact(end)), use_heap=True, **options)
    if stopped:
        raise stopped[0]
    return value
