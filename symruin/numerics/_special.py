"""Special functions on which flint alone loses too many digits."""

from flint import acb, arb, ctx, fmpq

from symruin.numerics._balls import Ball, accuracy, inexact, magnitude, widen, working_precision


def scaled_expint(order: Ball, w: Ball) -> Ball:
    """G(w) = exp(w) E_order(w), rigorously and to nearly the working precision.

    Arb's series loses up to 2|w| nats, and magnifies the radius of w as much. So it is summed at the midpoint with
    more bits, and the radius is carried by the differential equation G' = G + ((order - 1) G - 1) / w.
    """
    w = inexact(w)
    w = acb(w) if isinstance(order, acb) or not (isinstance(w, acb) or w >= 0) else w
    least = w.abs_lower()
    if least > 10_000 and least > max(4 * ctx.prec, 4 * magnitude(order)):
        return w.hypgeom_u(1, inexact(2 - order))  # the same function, without two huge factors
    slope = 1 + abs(order - 1) / least
    off_cut = w.real > 0 or w.imag.is_zero() or not w.imag.contains(0)
    if not (isinstance(order, fmpq) and off_cut and 2 * slope * w.rad() < 1):
        return w.exp() * w.expint(inexact(order))
    point, size, precision = w.mid(), float(magnitude(w)), ctx.prec
    value = point.exp() * point.expint(inexact(order)) if size > 0.69 * precision else arb("nan")
    if accuracy(value) < precision - 16 and size < 50_000:
        with working_precision(precision + 16 + int(1.45 * (size + max(float(point.real), 0)))):
            value = point.exp() * point.expint(inexact(order))
    return widen(+value, 2 * w.rad() * (slope * magnitude(value) + 1 / least))
