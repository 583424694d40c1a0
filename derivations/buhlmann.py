"""Bühlmann, "The general economic premium principle".

The printed formulas are model-labelled transcriptions of a machine-read scan. The paper has no figures, so its
general statements are tried on examples. Its zeta, the total claims, is x here, and agents are numbered from 0.
"""

import sympy as sp

import symruin as sr
from symruin import x

paper = sr.Paper("buhlmann", "H. Bühlmann, The general economic premium principle, ASTIN Bulletin 14")

a0, a1, w, y = sp.symbols("alpha_0 alpha_1 w y", positive=True)
CHANCES = [sp.Rational(7, 10), sp.Rational(1, 5), sp.Rational(1, 10)]
RISKS = [[0, 2, 6], [0, 5, 3]]
TOTALS = [sum(state) for state in zip(*RISKS, strict=True)]


def market(utilities: list[sp.Expr], wealths: list[sp.Expr | int]) -> sr.Market:
    return sr.Market([sr.Agent(*row) for row in zip(utilities, wealths, RISKS, strict=True)], probabilities=CHANCES)


def at(function: sp.Expr, point: sp.Expr | int) -> sp.Expr:
    return function.subs(x, point)


def mean(values: list[sp.Expr]) -> sp.Expr:
    return sum(chance * value for chance, value in zip(CHANCES, values, strict=True))


def parts(exchange: sr.RiskExchange) -> tuple[sp.Expr, list[sp.Expr], list[list[sp.Expr]]]:
    """The price density, the shares Z_i, and what each agent gets from the others in each state, Y_i = X_i - Z_i."""
    shares = [exchange.share(i).expr for i in (0, 1)]
    trades = [[loss - at(shares[i], total) for loss, total in zip(RISKS[i], TOTALS, strict=True)] for i in (0, 1)]
    return exchange.price_density().expr, shares, trades


def price(density: sp.Expr, payoffs: list[sp.Expr]) -> sp.Expr:
    return mean([payoff * at(density, total) for payoff, total in zip(payoffs, TOTALS, strict=True)])


# Sections 2 to 4, on a market without a closed form.

GENERAL = "the equilibrium of log(x) and sqrt(x)"
utilities, wealths = [sp.log(x), sp.sqrt(x)], [10, 20]
general = market(utilities, wealths)
equilibrium = general.equilibrium()
phi, Z, Y = parts(equilibrium)
marginals = [[at(utilities[i].diff(x), wealths[i] - at(Z[i], total)) for total in TOTALS] for i in (0, 1)]

paper.claim(
    "(1)", price(phi, RISKS[0]), equilibrium.premium(RISKS[0]), printed_as="Price[Y] = E[Y phi]", derived_as=GENERAL
)


def expected_utility(i: int, trade: list[sp.Expr]) -> sp.Expr:
    paid = price(phi, trade)
    return mean([at(utilities[i], wealths[i] - loss + got - paid) for loss, got in zip(RISKS[i], trade, strict=True)])


def loss_from(i: int, state: int, change: sp.Expr) -> sp.Expr:
    changed = [got + change * int(k == state) for k, got in enumerate(Y[i])]
    return expected_utility(i, Y[i]) - expected_utility(i, changed)


cent = sp.Rational(1, 100)
paper.claim(
    "Section 3 (a)",
    [sp.Gt(loss_from(i, k, change), 0, evaluate=False) for i in (0, 1) for k in range(3) for change in (cent, -cent)],
    printed_as="Y_i maximises E u_i(W_i - X_i + Y_i - Price[Y_i])",
    derived_as="a change of 0.01 in any one state lowers the expected utility",
)
paper.claim("Section 3 (b)", Y[0], [-got for got in Y[1]], printed_as="sum_i Y_i = 0", derived_as=GENERAL)
paper.claim(
    "(4) and (c)",
    [[mean(marginals[i]) * at(phi, total) for total in TOTALS] for i in (0, 1)],
    marginals,
    printed_as="u_i'(W_i - Z_i) = C_i phi, with C_i = E u_i'(W_i - Z_i)",
    derived_as=GENERAL,
)
paper.claim("Corollary to (c)", 1, price(phi, [1, 1, 1]), printed_as="E phi = 1", derived_as=GENERAL)
paper.claim(
    "(14) and (d)",
    [price(phi, RISKS[i]) for i in (0, 1)],
    [price(phi, [at(Z[i], total) for total in TOTALS]) for i in (0, 1)],
    printed_as="E[phi (X_i - Z_i)] = 0",
    derived_as=GENERAL,
)
between = sp.Rational(7, 2)
paper.claim(
    "(5)",
    [mean(marginals[0]) * at(phi, between), mean(marginals[1]) * at(phi, between), between],
    [*(at(utilities[i].diff(x), wealths[i] - at(Z[i], between)) for i in (0, 1)), at(sum(Z), between)],
    printed_as="u_i'(W_i - Z_i(zeta)) = C_i phi(zeta), with sum_i Z_i(zeta) = zeta",
    derived_as=f"{GENERAL}, at a total between the states",
)

# Exponential utilities.

exponential = market([1 - sp.exp(-a0 * x), 1 - sp.exp(-a1 * x)], [w, 20]).equilibrium()
alpha = 1 / (1 / a0 + 1 / a1)
paper.claim(
    "(2) with (3)",
    sp.exp(alpha * x) / mean([sp.exp(alpha * total) for total in TOTALS]),
    exponential.price_density(),
    printed_as="phi = exp(alpha Z) / E exp(alpha Z), with 1/alpha = sum_i 1/alpha_i",
    derived_as="exponential utilities with symbolic risk aversions",
)

# Sections 5 to 7. The derivatives are those of a closed form, with a symbolic wealth.

LINEAR = "a Pareto optimum of -1/x and -1/(x + 3), symbolic wealth"
powers = market([-1 / x, -1 / (x + 3)], [10 + w, 20])
optimum = powers.pareto_optimum([1, -1])
phi_T, Z_T, Y_T = parts(optimum)
rho_i = [at(agent.risk_aversion, agent.wealth - share) for agent, share in zip(powers.agents, Z_T, strict=True)]
rho, slope = optimum.risk_aversion().expr, phi_T.diff(x) / phi_T
inside = [x > 0, x < 20]


def on_closed_form(label: str, printed: object, derived: object, printed_as: str) -> None:
    paper.claim(label, printed, derived, assuming=inside, printed_as=printed_as, derived_as=LINEAR)


u_0 = powers.agents[0].utility
paper.claim(
    "Section 5: risk aversion, before (6)",
    u_0.diff(x, 2) / u_0.diff(x),
    powers.agents[0].risk_aversion,
    assuming=inside,
    correction=-u_0.diff(x, 2) / u_0.diff(x),
    correction_as="rho_i(x) = -u_i''(x) / u_i'(x)",
    note="The line above, (6) and hypothesis (H) all need rho_i = -u_i''/u_i'.",
    printed_as="rho_i(x) = u_i''(x) / u_i'(x)",
    derived_as="2/x for the utility -1/x",
)
on_closed_form("(6)", [rho_i[i] * Z_T[i].diff(x) for i in (0, 1)], [slope] * 2, "rho_i Z_i' = phi'/phi")
on_closed_form("(7)", 1, slope * sum(1 / own for own in rho_i), "1 = (phi'/phi) sum_i 1/rho_i")
on_closed_form("(8) and (12)", sum(1 / own for own in rho_i), 1 / rho, "sum_i 1/rho_i(W_i - Z_i) = 1/rho")
on_closed_form("(9)", [rho / own for own in rho_i], [share.diff(x) for share in Z_T], "Z_i' = rho / rho_i(W_i - Z_i)")
on_closed_form("Section 6 (B)", [-1, 1], [at(share, 0) for share in Z_T], "Z_i(0) = -T_i")
on_closed_form("(11)", slope, rho, "rho = phi'/phi")
on_closed_form(
    "Section 4: free amounts",
    [price(phi_T, trade) for trade in Y_T] + [0],
    [optimum.free_amount(0), optimum.free_amount(1), optimum.free_amount(0).expr + optimum.free_amount(1).expr],
    "A_i = E[phi Y_i], with sum_i A_i = 0",
)

# The integrated forms, where there is no closed form. The shares come from Borch's condition, not from (9).

total_aversion = equilibrium.risk_aversion().expr
own_aversion = at(general.agents[0].risk_aversion, wealths[0] - Z[0])
paper.claim(
    "(10)",
    sp.Integral(at(total_aversion / own_aversion, y), (y, 0, 7)),
    at(Z[0], 7) + equilibrium.receipt(0).expr,
    printed_as="dZ_i = (1/rho_i) / (1/rho) dzeta, integrated from 0 to 7",
    derived_as=GENERAL,
)
paper.claim(
    "(13)",
    sp.Integral(at(total_aversion, y), (y, 0, 9)),
    sp.log(at(phi, 9) / at(phi, 0)),
    printed_as="phi(Z) = exp(int_0^Z rho) / E exp(int_0^Z rho)",
    derived_as=f"log(phi(9) / phi(0)) for {GENERAL}",
)

# Section 8. The map from T to S has the equilibrium receipts as a fixed point.

receipts = [equilibrium.receipt(i).expr for i in (0, 1)]
paper.claim(
    "Section 8 (i), fixed point",
    [price(phi, [receipts[i] - got for got in Y[i]]) for i in (0, 1)],
    receipts,
    printed_as="E[phi (Z_i + T_i - X_i)] = T_i",
    derived_as=GENERAL,
)
paper.claim(
    "Section 8 (ii)",
    [sp.Le(at(Z[i], total) + receipts[i], total, evaluate=False) for i in (0, 1) for total in (7, 9)]
    + [sp.Ge(at(Z[i], -2) + receipts[i], -2, evaluate=False) for i in (0, 1)],
    printed_as="Z_i + T_i <= zeta for zeta >= 0, and >= zeta for zeta <= 0",
    derived_as=GENERAL,
)
