"""Goovaerts and De Vylder, "A stable recursive algorithm for evaluation of ultimate ruin probabilities".

The printed formulas and figures are model-labelled transcriptions of a machine-read scan. The paper's x is the
reserve, p the mean claim, eta the loading, and h the claims' stop-loss transform.
"""

import sympy as sp

import symruin as sr
from symruin import u

paper = sr.Paper(
    "goovaerts_de_vylder",
    "M. Goovaerts and F. De Vylder, A stable recursive algorithm for evaluation of ultimate ruin probabilities,"
    " ASTIN Bulletin 14",
)

lam, eta, beta, alpha = sp.symbols("lambda eta beta alpha", positive=True)
y = sp.Symbol("y", positive=True)


def at(formula: sr.Formula, point: sp.Expr | int) -> sp.Expr:
    return formula.subs({formula.arguments[0]: point}).expr


def convolve(first: sp.Expr, second: sp.Expr) -> sp.Expr:
    """The paper's product first * second of two functions of u, over the closed interval."""
    smooth = sp.Integral(first.subs(u, u - y) * second.diff(u).subs(u, y), (y, 0, u))
    return first * second.subs(u, 0) + smooth


# Section 1. The equations hold for any claims; they are tried on a symbolic law with two terms.

claims = sr.Erlang(2, rate=beta)
model = sr.CramerLundberg(claims, intensity=lam, loading=eta)
ruin = model.ruin_probability()
psi, c, p = ruin.expr, model.premium, claims.mean().expr
tail, h = at(claims.survival(), y), at(claims.stop_loss(), u)

ERLANG, PARETO = "Erlang(2) claims, all parameters symbolic", "Pareto claims, all parameters symbolic"

paper.claim(
    "(1)",
    lam / c * sp.Integral(psi.subs(u, u - y) * tail, (y, 0, u)) + lam / c * sp.Integral(tail, (y, u, sp.oo)),
    ruin,
    printed_as="psi(x) = (lambda/c) [int_0^x psi(x-y) (1-F(y)) dy + int_x^oo (1-F(y)) dy]",
    derived_as=f"psi for {ERLANG}",
)
paper.claim("(2) psi(0)", lam * p / c, sp.simplify(at(ruin, 0)), printed_as="lambda p / c")
paper.claim("(2) c", lam * p * (1 + eta), c, printed_as="lambda p (1 + eta)")
paper.claim("(3)", sp.Integral(tail, (y, 0, sp.oo)), claims.mean(), printed_as="p = int_0^oo (1-F(y)) dy")
paper.claim("(4)", sp.Integral(tail, (y, u, sp.oo)), h, printed_as="h(x) = int_x^oo (1-F(y)) dy")
paper.claim("(4) h(0)", p, at(claims.stop_loss(), 0), printed_as="h(0) = p")

# Section 2. The theorem, with exponential claims of the same mean for the larger h_0.

RENEWAL = "psi * (p - h) = p (1 + eta) psi - h"
paper.claim("(5)", p * (1 + eta) * psi - h, convolve(psi, p - h), printed_as=RENEWAL, derived_as=f"psi for {ERLANG}")

larger = sr.Exponential(mean=p)
psi_0, h_0 = sr.CramerLundberg(larger, intensity=lam, loading=eta).ruin_probability().expr, at(larger.stop_loss(), u)
paper.claim(
    "Theorem and corollary",
    [h <= h_0, psi <= psi_0],
    printed_as="h <= h_0 gives psi <= psi_0",
    derived_as="Erlang(2) against exponential claims of the same mean",
)

# The recursions. Each printed right side takes our values at the earlier grid points, and must give the next one.

pareto = sr.Pareto(shape=1 + alpha, scale=1)
heavy = sr.CramerLundberg(pareto, intensity=lam, loading=eta)
rate, mean, n = lam / heavy.premium, pareto.mean().expr, 4
h_at = [at(pareto.stop_loss(), i * u / n) for i in range(n + 1)]
pairs = [heavy.recursive_bounds(j) for j in range(1, n + 1)]
lower = [rate * mean] + [at(pair[0], j * u / n) for j, pair in enumerate(pairs, 1)]
upper = [rate * mean] + [at(pair[1], j * u / n) for j, pair in enumerate(pairs, 1)]
finer = heavy.recursive_bounds(2 * n)
BOUNDS = f"bounds with {n} steps for {PARETO}"

paper.claim(
    "(6)",
    rate * h_at[n] + rate * sum((h_at[i - 1] - h_at[i]) * upper[n - i] for i in range(1, n + 1)),
    upper[n],
    printed_as="psi_u(j) = (lambda/c) [h(j) + sum_{i=1..j} (h(i-1) - h(i)) psi_u(j-i)]",
    derived_as=BOUNDS,
)
paper.claim(
    "(7)",
    rate / (1 - rate * (mean - h_at[1])) * (h_at[n] + sum((h_at[i] - h_at[i + 1]) * lower[n - i] for i in range(1, n))),
    lower[n],
    printed_as="psi_l(j) = (lambda/c) [h(j) + sum_{i=1..j-1} (h(i) - h(i+1)) psi_l(j-i)] / [1 - (lambda/c) (p - h(1))]",
    derived_as=BOUNDS,
)
paper.claim(
    "(8)",
    [rate * mean] * 2,
    [bound.subs({u: 0}) for bound in pairs[-1]],
    printed_as="psi_u(0) = psi_l(0) = lambda p / c",
    derived_as=BOUNDS,
)
paper.claim("(9)", lower[n] <= upper[n], printed_as="psi_l <= psi_u", derived_as=BOUNDS)
paper.claim(
    "After (9), doubling n",
    [lower[n] <= finer[0].expr, finer[1].expr <= upper[n]],
    printed_as="psi_l does not fall, and psi_u does not rise",
    derived_as=BOUNDS,
)
paper.claim(
    "After (9), stability",
    rate * sum(h_at[i - 1] - h_at[i] for i in range(1, n + 1)) < 1,
    printed_as="(lambda/c) sum_{i=1..j} (h(i-1) - h(i)) < 1",
    derived_as=f"h for {PARETO}",
)

# Section 3. Pareto claims with eta = 0.2.

law = sr.Pareto(shape=2, scale=1)
example = sr.CramerLundberg(law, loading="0.2")
paper.claim("Section 3: F", 1 - 1 / (1 + y) ** 2, at(law.cdf(), y))
paper.claim("Section 3: p", 1, law.mean())
paper.claim("Section 3: h", 1 / (1 + y), at(law.stop_loss(), y))

RESERVES = (10, 50, 100)
UPPER = {
    20: ("0.455529", "0.193577", "0.119406"),
    40: ("0.449979", "0.164704", "0.087263"),
    80: ("0.439944", "0.153144", "0.076432"),
    160: ("0.439944", "0.148211", "0.072358"),
}
LOWER = {
    20: ("0.411083", "0.121643", "0.058221"),
    40: ("0.422112", "0.129821", "0.061631"),
    80: ("0.428309", "0.135709", "0.064429"),
    160: ("0.431619", "0.139413", "0.066421"),
}
MISPRINTS = {("Upper", 40, 10): "0.444980", ("Upper", 160, 10): "0.437495"}
# The tables mostly cut off the seventh decimal instead of rounding it.
ONE_UNIT_LOW = {
    *((table, 20, reserve) for table in ("Upper", "Lower") for reserve in RESERVES),
    *(("Upper", 80, 10), ("Lower", 80, 10), ("Lower", 80, 50), ("Lower", 160, 10)),
}

for table, cells in (("Upper", UPPER), ("Lower", LOWER)):
    for steps, row in cells.items():
        bound = example.recursive_bounds(steps, looser=True)[table == "Upper"]
        for reserve, printed in zip(RESERVES, row, strict=True):
            cell = (table, steps, reserve)
            paper.claim(
                f"{table} table, n={steps}, x={reserve}",
                printed,
                bound.subs({u: reserve}),
                correction=MISPRINTS.get(cell),
                expect="rounding" if cell in ONE_UNIT_LOW else None,
            )

paper.claim(
    "(7) against the lower table, n=20, x=10",
    LOWER[20][0],
    example.recursive_bounds(20)[0].subs({u: 10}),
    correction="0.417616",
    note="The whole lower table follows from (7) with h((j+1)x/n) as its first term and the sum running to j,"
    " which is a valid but looser bound.",
)
for reserve, below, above in zip(RESERVES, LOWER[160], UPPER[160], strict=True):
    exact = example.ruin_probability().subs({u: reserve})
    paper.claim(
        f"Section 3: enclosure at x={reserve}",
        [sp.Rational(below) < exact.expr, exact.expr < sp.Rational(above)],
        printed_as=f"{below} < psi < {above}",
        derived_as=str(exact.evaluate(digits=12)),
    )

# The appendix, with the two laws of section 2 at different means.

other = sr.Exponential(mean=alpha)
p_0, h_0 = other.mean().expr, at(other.stop_loss(), u)
psi_0 = sr.CramerLundberg(other, intensity=lam, loading=eta).ruin_probability().expr
xi, H = psi - psi_0, (1 - h / p) / (1 + eta)

BOTH = f"psi for {ERLANG}; psi_0 for exponential claims"

paper.claim("(A2)", p * (1 + eta) * psi - h, convolve(psi, p - h), printed_as=RENEWAL, derived_as=f"psi for {ERLANG}")
paper.claim(
    "(A3)",
    p - p * (1 + eta) * psi,
    convolve(1 - psi, p - h),
    printed_as="p - p (1 + eta) psi = (1 - psi) * (p - h)",
    derived_as=f"psi for {ERLANG}",
)
paper.claim(
    "(A4)",
    p_0 - p_0 * (1 + eta) * psi_0,
    convolve(1 - psi_0, p_0 - h_0),
    printed_as="p_0 - p_0 (1 + eta) psi_0 = (1 - psi_0) * (p_0 - h_0)",
    derived_as="psi_0 for exponential claims",
)
paper.claim(
    "(A5)",
    h / p - h_0 / p_0 + convolve(xi, 1 - h / p) + convolve(psi_0, h_0 / p_0 - h / p),
    (1 + eta) * xi,
    printed_as="(1 + eta) (psi - psi_0) = h/p - h_0/p_0 + (psi - psi_0) * (1 - h/p) + psi_0 * (h_0/p_0 - h/p)",
    derived_as=BOTH,
)
paper.claim(
    "(A1) with (A6)",
    convolve(1 - psi_0, h / p - h_0 / p) / (1 + eta) + convolve(xi, H),
    xi,
    correction=convolve(1 - psi_0, h / p - h_0 / p_0) / (1 + eta) + convolve(xi, H),
    note="The function f needs h_0/p_0 where the text has h_0/p.",
    printed_as="xi = f + xi * H, with f = (1 - psi_0) * (h/p - h_0/p) / (1 + eta)",
    correction_as="the same with h_0/p_0 for h_0/p",
    derived_as=BOTH,
)
paper.claim("(A6) H at infinity", 1 / (1 + eta), sp.factor(sp.limit(H, u, sp.oo)))
