"""The passage probability of a walk whose steps are X - premium, where X >= 0 has a rational transform f.

After n steps it is a sum of polynomials times exponentials, so its transform m_n is a sum of principal parts at the
poles of f. They are those of exp(premium s) f(s) (m_(n-1)(s) - 1/s).
"""

import math
from collections.abc import Callable, Sequence

from flint import acb, acb_poly, acb_series, arb, ctx

from symruin.numerics._balls import Ball, working_precision

Pole = tuple[acb, int]
Part = list[acb]
"""The coefficients of 1/(s - pole), 1/(s - pole)**2, and so on."""


def principal_parts(
    top: acb_poly, poles: Sequence[Pole], premium: Ball, periods: int, tick: Callable[[], None]
) -> list[list[Part]]:
    """The parts of the transform after `periods` - 1 and `periods` steps. f is `top` over the monic of its poles."""
    steps = [_local_step(top, poles, k, premium, periods) for k in range(len(poles))]
    before: list[Part] = []
    now: list[Part] = [[] for _ in poles]
    for _ in range(periods):
        before, now = now, []
        for k, ((pole, order), step) in enumerate(zip(poles, steps, strict=True)):
            tick()
            others = [(other, before[j]) for j, (other, _) in enumerate(poles) if j != k] + [(acb(0), [acb(-1)])]
            regular = [sum(_taylor(part, pole - other, n) for other, part in others) for n in range(order)]
            length = len(before[k]) + order
            product = acb_poly([*reversed(before[k]), *regular]) * acb_poly(step[:length])
            now.append([product[n] for n in reversed(range(length))])
    return [before, now]


def inverse_at(poles: Sequence[Pole], parts: Sequence[Part], point: Ball) -> arb:
    """The function whose transform has these principal parts."""
    total = acb(0)
    for (pole, _), part in zip(poles, parts, strict=True):
        total += acb_poly([term / arb.fac_ui(n) for n, term in enumerate(part)])(acb(point)) * (pole * point).exp()
    return total.real


def _local_step(top: acb_poly, poles: Sequence[Pole], index: int, premium: Ball, periods: int) -> list[acb]:
    """The Taylor coefficients of exp(premium s) f(s) (s - pole)**order at one pole."""
    pole, order = poles[index]
    length = order * periods + 1
    with working_precision(ctx.prec, length):
        series = acb_series(top(acb_poly([pole, 1])).coeffs(), prec=length)
        series *= (acb_series([pole, 1], prec=length) * acb(premium)).exp()
        for other, times in (*poles[:index], *poles[index + 1 :]):
            inverse = 1 / (other - pole)
            terms = [math.comb(times + n - 1, n) * inverse ** (times + n) for n in range(length)]
            series *= acb_series(terms, prec=length) * (-1) ** times
        return list(series.coeffs())


def _taylor(part: Part, gap: acb, order: int) -> acb:
    """One Taylor coefficient of a principal part, at the distance `gap` from its pole."""
    terms = [term * math.comb(n + order, order) for n, term in enumerate(part)] if order else part
    return (-1) ** order * acb_poly(terms)(1 / gap) / gap ** (order + 1)
