"""The equation y(x) + (integral of G(x - t) dy(t) over [0, x]) = 1, solved in ball arithmetic where G is a polygon.

A falling G >= 0 makes y the distribution function of a geometric sum, with y(0) = 1 / (1 + G(0)). For two such
functions, y_1 - y_2 is the convolution of G_2 - G_1 with dy_1 and dy_2. So y falls wherever G is raised.
"""

from itertools import pairwise

from flint import arb, arb_series, ctx, fmpz_poly

from symruin.numerics._balls import working_precision


def solve(corners: list[int], unit: arb) -> arb_series:
    """The generating function of y at the corners, where G times `unit` has these values at equal steps.

    A delay of one step is a factor z. Within a step the equation is y' = K(z) y, where K holds the bends of G.
    """
    length, total = len(corners), unit + corners[0]
    falls = [0, *(before - after for before, after in pairwise(corners))]
    bends = fmpz_poly([after - before for before, after in pairwise(falls)])
    with working_precision(ctx.prec + 2 * length.bit_length(), length):
        # Arb is slow where coefficients differ vastly in size. A ball beside zero keeps them from dwindling away.
        floor = arb_series([arb(1, 1) * arb(2) ** -ctx.prec] * length, prec=length)
        across = (arb_series(bends, prec=length) / total + floor).exp()
        return (1 - arb_series([0, 1], prec=length) * across).inv() * (unit / total)
