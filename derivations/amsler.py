"""Amsler, "The ruin problem with a finite time horizon".

The printed formulas and figures are model-labelled transcriptions of a machine-read scan. The paper's R_0 is the
reserve u, X the claims of a year, a the aversion, b the time-stumping coefficient and theta the horizon. Z is the
deficit at ruin, and q_t the probability that ruin first occurs in year t.
"""

from itertools import accumulate

import sympy as sp

import symruin as sr
from symruin import s, t, u, x

paper = sr.Paper("amsler", "M.-H. Amsler, The ruin problem with a finite time horizon, ASTIN Bulletin 14")

a, theta, alpha, gap, P = sp.symbols("a theta alpha gamma P", positive=True)
year = sp.Symbol("n", integer=True, positive=True)

# The formulas for one year hold for any claims. They are tried on gamma claims, whose rate exceeds a by gamma.

claims = sr.Gamma(alpha, rate=a + gap)
model = sr.DiscreteTime(claims, premium=P)
y = sp.Symbol("y", positive=True)
f = claims.density().subs({x: y}).expr
M = claims.laplace().subs({s: -a}).expr
b = model.stumping_coefficient(aversion=a).expr
esscher = model.esscher_premium(aversion=a).expr
risk = model.risk_counter_utility(aversion=a)
GAMMA = "gamma claims, all parameters symbolic"


def slope(expr: sp.Expr) -> sp.Expr:
    """The derivative in a at a fixed rate of the claims."""
    return expr.diff(a) - expr.diff(gap)


def counter_utility(formula: sr.Formula, time: sp.Expr | int) -> sp.Expr:
    return formula.subs({t: time}).expr


fair = sr.DiscreteTime(claims, premium=sp.log(M) / a)
paper.claim(
    "(1) M", sp.Integral(sp.exp(a * y) * f, (y, 0, sp.oo)), M, printed_as="M(a) = int e^(ax) f(x) dx", derived_as=GAMMA
)
paper.claim(
    "(1) and (2)",
    a,
    fair.adjustment_coefficient(),
    printed_as="P = ln M(a) / a makes a the coefficient of (4)",
    derived_as=f"the adjustment coefficient for {GAMMA}",
)
paper.claim(
    "(5)",
    [sp.exp(a * x).diff(x, order) > 0 for order in range(3)],
    printed_as="e^(ay) is positive, rising and convex",
)
paper.claim(
    "(6)",
    sp.exp(-a * u),
    counter_utility(fair.risk_counter_utility(aversion=a), year),
    printed_as="U(R_t) = e^(-a R_0)",
    derived_as=f"the premium (2) and {GAMMA}",
)
paper.claim("(9)", M * sp.exp(-b), sp.exp(a * P), printed_as="e^(aP) = M(a) e^(-b)", derived_as=GAMMA)
paper.claim(
    "(10)",
    counter_utility(risk, year) * sp.exp(b),
    counter_utility(risk, year + 1),
    printed_as="U(R_{t+1}) = U(R_t) e^b",
    derived_as=GAMMA,
)
paper.claim(
    "(11)",
    sp.exp(-a * u + b * 3),
    sp.exp(-a * (u + 3 * P)) * (claims + claims + claims).laplace().subs({s: -a}).expr,
    printed_as="U(R_t) = e^(-a R_0 + b t)",
    derived_as=f"E exp(-a R_3) for {GAMMA}",
)

stumping = model.stumping_coefficient(theta).expr
factor = sp.Symbol("v", positive=True)
weights = sp.summation(factor**year, (year, 1, sp.oo)).args[0][0].subs(factor, sp.exp(-stumping))
paper.claim("Before (14)", 1 / (sp.exp(stumping) - 1), weights, printed_as="sum_{t=1..oo} e^(-bt) = 1 / (e^b - 1)")
paper.claim("(14)", 1 / (sp.exp(stumping) - 1), theta, printed_as="theta = 1 / (e^b - 1)")
paper.claim("After (14)", (theta + 1) / theta, sp.exp(stumping), printed_as="e^b = (theta + 1) / theta")
paper.claim(
    "(20)",
    [slope(sp.log(M)), slope(M) / M, sp.Integral(y * sp.exp(a * y) * f, (y, 0, sp.oo)) / M],
    [esscher] * 3,
    printed_as="[ln M(a)]' = M'(a) / M(a) = int x e^(ax) f(x) dx / M(a) = P_E",
    derived_as=GAMMA,
)
paper.claim("After (20)", esscher - P, slope(b), printed_as="b' = P_E - P", derived_as=GAMMA)

# The sums over all years are tried on the portfolio of section 7, where the deficit is always 5. The years after the
# hundredth add less than 1e-15.

law = sr.Discrete({80: "0.1", 90: "0.2", 100: "0.4", 110: "0.2", 120: "0.1"})
portfolio = sr.DiscreteTime(law, premium=110)
R_0, Z = 25, 5
psi = portfolio.ruin_probability().subs({u: R_0})
first = portfolio.first_ruin_probability().subs({u: R_0})
q = {n: first.subs({t: n}).expr for n in range(1, 101)}
PORTFOLIO = "the portfolio of section 7, to 12 digits"


def figure(expr: sp.Expr) -> str:
    """A printed sum as a figure of twelve digits."""
    return str(sr.Formula(expr).evaluate(digits=12))


def at_start(formula: sr.Formula) -> sr.Formula:
    return formula.subs({u: R_0})


paper.claim(
    "(3)", figure(sum(q.values())), psi, printed_as="psi = sum_{t=1..oo} int_0^oo g_t(z) dz", derived_as=PORTFOLIO
)
paper.claim(
    "(4)",
    portfolio.ruin_probability().expr < portfolio.lundberg_bound().expr,
    printed_as="psi < e^(-a R_0)",
    derived_as="the portfolio of section 7",
)

for horizon, labels in ((None, "(7) and (8)"), (5, "(12), (13) and (18)")):
    averse, stumped = portfolio.aversion_coefficient(horizon).expr, portfolio.stumping_coefficient(horizon).expr
    paper.claim(
        labels,
        figure(sp.exp(averse * Z) * sum(sp.exp(-stumped * n) * q[n] for n in q)),
        at_start(portfolio.ruin_counter_utility(horizon)),
        printed_as=f"sum_{{t=1..oo}} {'e^(-bt) ' if horizon else ''}int_0^oo e^(az) g_t(z) dz = e^(-a R_0)",
        derived_as=f"{'theta = 5 and ' if horizon else ''}{PORTFOLIO}",
    )

weight = {n: sp.exp(-stumped * n) * q[n] for n in q}
lifetime = sum(n * weight[n] for n in q) / sum(weight.values())
deficit, shortfall = at_start(portfolio.weighted_deficit(5)), portfolio.esscher_premium(5).expr - 110
FIVE = f"theta = 5 and {PORTFOLIO}"

paper.not_transcribed(
    "(15)", "the exponent reads a(z-b)t; the sentence after it gives az - bt, which (16) and (17) use here"
)
paper.claim("(16)", Z, deficit, printed_as="E^*(Z) = sum_t int z g*_t(z) dz", derived_as=FIVE)
paper.claim(
    "(17)",
    figure(lifetime),
    at_start(portfolio.weighted_lifetime(5)),
    printed_as="E^*(T) = sum_t t int g*_t(z) dz",
    derived_as=FIVE,
)
b_slope = portfolio.stumping_coefficient(aversion=a).expr.diff(a).subs(a, averse)
paper.claim("(19)", figure(-b_slope * lifetime + Z), -R_0, printed_as="-R_0 = -b'(a) E^*(T) + E^*(Z)", derived_as=FIVE)
paper.claim(
    "(21)",
    figure(shortfall * lifetime),
    R_0 + deficit.expr,
    printed_as="R_0 + E^*(Z) = (P_E - P) E^*(T)",
    derived_as=FIVE,
)

# Section 7.

paper.not_transcribed("Section 7: E(X) and Var(X)", "both lose their last digit at the edge of the table")
paper.claim("(22)", Z, at_start(portfolio.weighted_deficit()), printed_as="Z = z_0 = 5")
paper.claim("(23)", "0.002446", psi)

# A bare 0 in the table is read with its column's decimals.
TABLE_1 = {
    1: ("0.000000", "0.000000", "0.0000", "0.0000"),
    2: ("0.000000", "0.000000", "0.0000", "0.0000"),
    3: ("0.001000", "0.001000", "0.4088", "0.4088"),
    4: ("0.000600", "0.001600", "0.2453", "0.6541"),
    5: ("0.000360", "0.001960", "0.1472", "0.8013"),
    6: ("0.000206", "0.002166", "0.0842", "0.8855"),
    7: ("0.000118", "0.002284", "0.0482", "0.9337"),
    8: ("0.000068", "0.002352", "0.0278", "0.9615"),
    9: ("0.000039", "0.002391", "0.0160", "0.9775"),
    10: ("0.000023", "0.002414", "0.0094", "0.9869"),
    11: ("0.000013", "0.002427", "0.0053", "0.9922"),
    12: ("0.000008", "0.002435", "0.0033", "0.9955"),
    13: ("0.000005", "0.002440", "0.0020", "0.9975"),
    14: ("0.000003", "0.002443", "0.0013", "0.9988"),
    15: ("0.000002", "0.002445", "0.0008", "0.9996"),
    16: ("0.000001", "0.002446", "0.0004", "1.0000"),
    17: ("0.000000", "0.002446", "0.0000", "1.0000"),
}
# The scan has 0 for the horizon 10, and 00 or 80 for infinity; the text names these horizons.
TABLE_2 = {
    3: ("0.239340", "0.28768", "0.75000", "0.002520"),
    5: ("0.225743", "0.18232", "0.83333", "0.003540"),
    10: ("0.214008", "0.09531", "0.90909", "0.004747"),
    sp.oo: ("0.200449", "0.00000", "1.00000", "0.006663"),
}
TABLE_3 = {
    3: ("0.001000", "0.002520"),
    5: ("0.001960", "0.003540"),
    10: ("0.002414", "0.004747"),
    sp.oo: ("0.002446", "0.006663"),
}
ONE_UNIT = {
    "Table 1, column 2": (17,),
    "Table 1, column 3": (10, 11, 12, 13, 17),
    "Table 1, column 4": (3, 8, 10, 11, 12, 13, 15),
    "Table 1, column 5": (3, 4, 10),
    "Table 3, column 2": (10,),
}
DIFFERENT = {
    "Table 1, column 3": {14: "0.002441", 15: "0.002443", 16: "0.002444"},
    "Table 1, column 4": {14: "0.0011", 17: "0.0002"},
    "Table 1, column 5": {
        5: "0.8015",
        6: "0.8857",
        7: "0.9339",
        12: "0.9953",
        13: "0.9972",
        14: "0.9983",
        15: "0.9990",
        16: "0.9994",
        17: "0.9996",
    },
}
ROUNDED = "The printed figure follows from column 2 of Table 1 as rounded to six decimals."


def cell(table: int, row: int, column: int, printed: str, derived: sp.Expr | sr.Formula) -> None:
    key, heading = f"Table {table}, column {column}", "theta" if table == 2 or (table, column) == (3, 4) else "t"
    correction = DIFFERENT.get(key, {}).get(row)
    paper.claim(
        f"Table {table}, {heading}={row}, column {column}",
        printed,
        derived,
        expect="rounding" if row in ONE_UNIT.get(key, ()) else None,
        correction=correction,
        note=ROUNDED if correction else "",
    )


for n, row in TABLE_1.items():
    so_far = at_start(portfolio.ruin_probability(n)).expr
    for column, printed, ours in zip(
        (2, 3, 4, 5), row, (q[n], so_far, q[n] / psi.expr, so_far / psi.expr), strict=True
    ):
        cell(1, n, column, printed, ours)

chances = [sp.Rational(row[0]) for row in TABLE_1.values()]
shares = [sp.Rational(row[2]) for row in TABLE_1.values()]
for column, recomputed in (
    (3, list(accumulate(chances))),
    (4, [chance / sum(chances) for chance in chances]),
    (5, list(accumulate(shares))),
):
    paper.claim(
        f"Table 1, column {column} from the printed column {2 if column < 5 else 4}",
        [row[column - 2] for row in TABLE_1.values()],
        recomputed,
        printed_as="the 17 printed figures",
        derived_as="the same arithmetic on the rounded figures",
        expect="rounding" if column == 4 else None,
    )

adjustment = portfolio.aversion_coefficient()
paper.claim("First case: a", "0.2004494", adjustment)
paper.claim("(24)", "0.006663", at_start(portfolio.ruin_counter_utility()))
paper.claim("(24) risk", "0.006663", portfolio.risk_counter_utility().subs({u: R_0, t: 10}))
paper.claim("(24) bound", "0.006663", at_start(portfolio.lundberg_bound()))
paper.claim("After (24): e^(a z_0)", "2.724397", sp.exp(adjustment.expr * Z))
paper.claim("After (24): sum of q_t", sp.exp(-adjustment.expr * (R_0 + Z)), psi, printed_as="e^(-a R_0) / e^(a z_0)")

for horizon, row in TABLE_2.items():
    stumped = portfolio.stumping_coefficient(horizon).expr
    utility = at_start(portfolio.ruin_counter_utility(horizon))
    for column, printed, ours in zip(
        (2, 3, 4, 5), row, (portfolio.aversion_coefficient(horizon), stumped, sp.exp(-stumped), utility), strict=True
    ):
        cell(2, horizon, column, printed, ours)
    cell(3, horizon, 2, TABLE_3[horizon][0], at_start(portfolio.ruin_probability(horizon)))
    cell(3, horizon, 4, TABLE_3[horizon][1], utility)

paper.claim("Section 7: E(T)", "4.407", at_start(portfolio.weighted_lifetime()), correction="4.410", note=ROUNDED)
paper.claim("Section 7: E(T) from the printed column 4", "4.407", sum(n * share for n, share in enumerate(shares, 1)))
paper.claim("Section 7: P_E", "116.803", portfolio.esscher_premium())
paper.claim(
    "Section 7: (21)",
    25 + 5,
    (portfolio.esscher_premium().expr - 110) * at_start(portfolio.weighted_lifetime()).expr,
    printed_as="25 + 5 = (P_E - 110) E(T)",
    note="It holds exactly. With the printed 116.803 and 4.407 the right side is 29.98.",
)
