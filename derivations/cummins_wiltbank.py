"""Cummins and Wiltbank, "A multivariate model of the total claims process".

The printed formulas are model-labelled transcriptions of a machine-read scan. Equations (1) to (8), (11), (13) and (15)
are definitions, which the portfolio below follows. The paper's t is taken at -w, where every transform is finite.
"""

import itertools
import math
from collections.abc import Sequence
from typing import Any

import sympy as sp

import symruin as sr
from symruin import kappa

paper = sr.Paper(
    "cummins_wiltbank",
    "J. D. Cummins and L. J. Wiltbank, A multivariate model of the total claims process, ASTIN Bulletin 14",
)

w, a, b, c = sp.symbols("w a b c", positive=True)
half, third, sixth = sp.Rational(1, 2), sp.Rational(1, 3), sp.Rational(1, 6)


def mgf(law: sr.Law) -> sp.Expr:
    return law.laplace().expr.subs(sr.s, w)


def cgf(law: Any) -> sp.Expr:
    return law.cumulant_generating_function().expr.subs(sr.s, -w)


def joint_mgf(counts: sr.JointCounts, points: list[sp.Expr]) -> sp.Expr:
    function = counts.generating_function()
    return function.expr.subs(dict(zip(function.arguments, map(sp.exp, points), strict=True)))


def joint_cgf(counts: sr.JointCounts, points: list[sp.Expr]) -> sp.Expr:
    return sp.log(joint_mgf(counts, points))


def allocations(accidents: int, chances: list[sp.Expr]) -> dict[tuple[int, ...], sp.Expr]:
    """The paper's (9): the probability of each way to spread the accidents over the patterns."""
    ways = (n for n in itertools.product(range(accidents + 1), repeat=len(chances)) if sum(n) == accidents)
    return {
        n: sp.factorial(accidents) * math.prod(p**k / sp.factorial(k) for p, k in zip(chances, n, strict=True))
        for n in ways
    }


def convolution(laws: Sequence[sr.Law], powers: tuple[int, ...]) -> sr.Law:
    return sum((law for law, power in zip(laws, powers, strict=True) for _ in range(power)), sr.Constant(0))


def cdf(law: sr.Law) -> list[sp.Expr]:
    formula = law.cdf().expr
    return [formula.subs(sr.x, y) for y in (0, 2, 5, 9)]


def mixed(weighted: list[tuple[sp.Expr, sr.Law]]) -> list[sp.Expr]:
    return [sum(column) for column in zip(*([p * value for value in cdf(law)] for p, law in weighted), strict=True)]


# A portfolio with all three kinds of dependence. `given` holds the laws S(x | pattern) of the first type, written out.

q = {(0, 0): third, (1, 1): half, (2, 1): sixth}
patterns = {(0, 0): sixth, (1, 0): half, (1, 1): third}
small, pair = sr.Discrete({1: half, 2: half}), sr.JointSeverity({(1, 1): half, (2, 4): half})
first = sr.Accident({(1, 0): small, (1, 1): pair}, claims=patterns)
second = sr.Discrete({1: third, 3: 2 * third})
total = sr.TotalClaims(q, [first, second])
given, p = [sr.Constant(0), small, sr.Discrete({2: half, 6: half})], list(patterns.values())
PORTFOLIO = "a portfolio with dependent accidents, claims and severities"

symbolic = [value / (a + b + c) for value in (a, b, c)]
trials = sr.Multinomial(3, symbolic).generating_function()
masses = sp.Poly(trials.expr, *trials.arguments)
paper.claim(
    "(9)",
    list(allocations(3, symbolic).values()),
    [masses.coeff_monomial(n) for n in allocations(3, symbolic)],
    printed_as="p(n(0), ..., n(Pi) | n) = n! / (n(0)! ... n(Pi)!) p(0)^{n(0)} ... p(Pi)^{n(Pi)}",
    derived_as="the multinomial law of 3 accidents over 3 patterns",
)
paper.claim(
    "(10)",
    mixed([(chance, convolution(given, n)) for n, chance in allocations(2, p).items()]),
    cdf(sr.Compound(sr.Constant(2), first)),
    printed_as="H(y | n) = sum p(n(0), ..., n(Pi) | n) S(y | 0)^{n(0)*} * ... * S(y | Pi)^{n(Pi)*}",
    derived_as="the cost of 2 accidents, at 4 amounts",
)
paper.claim(
    "(12)",
    mixed([(chance, convolution([first, second], n)) for n, chance in q.items()]),
    cdf(total),
    printed_as="F(y) = sum q(n_1, ..., n_A) H_1(y | n_1) * ... * H_A(y | n_A)",
    derived_as=f"{PORTFOLIO}, at 4 amounts",
)

# The generating functions.

psi = [sum(chance * mgf(law) for chance, law in zip(p, given, strict=True)), mgf(second)]
logs = [sp.log(value) for value in psi]
paper.claim(
    "(14)",
    sum(chance * mgf(convolution([first], n[:1])) * mgf(convolution([second], n[1:])) for n, chance in q.items()),
    mgf(total),
    printed_as="M_Y(t) = sum q(n_1, ..., n_A) prod_i Upsilon_i(t | n_i)",
    derived_as=PORTFOLIO,
)
paper.claim(
    "(16)",
    [sum(chance * math.prod(map(pow, map(mgf, given), n)) for n, chance in allocations(3, p).items()), psi[0] ** 3],
    [mgf(sr.Compound(sr.Constant(3), first))] * 2,
    printed_as="Upsilon(t | n) = sum p(n(0), ... | n) prod Psi(t | pi)^{n(pi)} = [sum p(pi) Psi(t | pi)]^n",
    derived_as="the cost of 3 accidents",
)
paper.claim(
    "(17)",
    sum(chance * math.prod(map(pow, psi, n)) for n, chance in q.items()),
    mgf(total),
    printed_as="M_Y(t) = sum q(n_1, ..., n_A) prod_i [sum_pi p_i(pi) Psi_i(t | pi)]^{n_i}",
    derived_as=PORTFOLIO,
)
paper.claim(
    "(18)",
    joint_mgf(total.accidents, logs),
    mgf(total),
    printed_as="M_Y(t) = M_N(log sum_pi p_1(pi) Psi_1(t | pi), ...)",
    derived_as=PORTFOLIO,
    note="The scan has lost this formula's number; the text after it calls it (18).",
)
paper.claim(
    "(19)",
    joint_cgf(total.accidents, logs),
    cgf(total),
    printed_as="C_Y(t) = C_N(log sum_pi p_1(pi) Psi_1(t | pi), ...)",
    derived_as=PORTFOLIO,
)
paper.claim(
    "(20)",
    mixed(list(zip(p, given, strict=True))),
    cdf(first),
    printed_as="S_i(x) = sum_pi p_i(pi) S_i(x | pi)",
    derived_as="the cost of one accident, at 4 amounts",
)
paper.claim(
    "(21)",
    joint_cgf(total.accidents, [cgf(first), sp.log(mgf(second))]),
    cgf(total),
    printed_as="C_Y(t) = C_N(C_X1(t), ..., C_XA(t))",
    derived_as=PORTFOLIO,
)

# Independent severities, with symbolic parameters.

claims = [sr.Exponential(mean=a), sr.Gamma(2, scale=b)]
accidents = [sr.Accident(claims, patterns), sr.Accident(claims[::-1], sr.Multinomial(2, [third, 2 * third]))]
nested = sr.TotalClaims(sr.CommonShockPoisson([1, 2], common=c), accidents)
paper.claim(
    "(22)",
    sum(chance * math.prod(map(pow, map(mgf, claims), k)) for k, chance in patterns.items()),
    mgf(accidents[0]),
    printed_as="Psi_i(t) = sum_pi p_i(pi) Psi_i1(t | pi)^{k_1} ... Psi_iB(t | pi)^{k_B}",
    derived_as="an accident with exponential and gamma claims",
)
paper.claim(
    "(23)",
    joint_cgf(
        nested.accidents,
        [joint_cgf(accident.claims, [sp.log(mgf(law)) for law in accident.severities]) for accident in accidents],
    ),
    cgf(nested),
    printed_as="C_Y(t) = C_N(C_K1(C_X11(t), ...), ..., C_KA(C_XA1(t), ...))",
    derived_as="common-shock Poisson accidents with exponential and gamma claims",
)

# The cumulants, against the general expansion in abstract joint cumulants.


def k(*orders_and_names: Any) -> sp.Symbol:
    """The paper's kappa, with its subscripts in the printed order: k(2, "N1", 1, "N2")."""
    return kappa(**dict(zip(orders_and_names[1::2], orders_and_names[::2], strict=True)))


def third_cumulant(types: int) -> sp.Expr:
    n, cost = ([f"{letter}{i + 1}" for i in range(types)] for letter in "NX")
    mean, variance = ([k(order, name) for name in cost] for order in (1, 2))
    single = sum(
        k(3, n[i]) * mean[i] ** 3 + k(1, n[i]) * k(3, cost[i]) + 3 * k(2, n[i]) * mean[i] * variance[i]
        for i in range(types)
    )
    double = sum(
        3 * k(1, n[i], 1, n[g]) * variance[i] * mean[g] + 3 * k(2, n[i], 1, n[g]) * mean[i] ** 2 * mean[g]
        for i, g in itertools.permutations(range(types), 2)
    )
    triple = sum(
        6 * k(1, n[i], 1, n[g], 1, n[h]) * mean[i] * mean[g] * mean[h]
        for i, g, h in itertools.combinations(range(types), 3)
    )
    return single + double + triple


for types in (1, 2, 3, 4):
    paper.claim(
        f"(24), A = {types}",
        third_cumulant(types),
        sr.total_cumulant(3, types),
        printed_as="kappa_3Y as single, double and triple sums over the accident types",
        derived_as="the coefficient of t^3/3! in (21)",
        note="The triple sum takes each set of three types once, as the text says." if types == 3 else "",
    )

mu, alpha_2, alpha_3 = (sum(sp.Symbol(f"p_{pi}") * sp.Symbol(f"alpha_{m}_{pi}") for pi in range(3)) for m in (1, 2, 3))
for label, order, printed, text in (
    ("(25)", 1, mu, "kappa_1X = sum p mu"),
    ("(26)", 2, alpha_2 - mu**2, "kappa_2X = sum p alpha_2 - (sum p mu)^2"),
    (
        "(27)",
        3,
        alpha_3 - 3 * mu * alpha_2 + 2 * mu**3,
        "kappa_3X = sum p alpha_3 - 3 (sum p mu) (sum p alpha_2) + 2 (sum p mu)^3",
    ),
):
    derived = sr.accident_cumulant(order, patterns=3)
    paper.claim(label, printed, derived, printed_as=text, derived_as="the logarithm of the mixture (20) of 3 patterns")

count, claim = ([f"{letter}1{j}" for j in (1, 2, 3)] for letter in "KX")
within = sum(
    k(1, n) * k(2, y) + k(2, n) * k(1, y) ** 2 + (k(2, n) + k(1, n) ** 2 - k(1, n)) * k(1, y + "1", 1, y + "2")
    for n, y in zip(count, claim, strict=True)
)
between = sum(
    k(1, n, 1, m) * k(1, y) * k(1, v) + (k(1, n, 1, m) + k(1, n) * k(1, m)) * k(1, y, 1, v)
    for (n, y), (m, v) in itertools.permutations(zip(count, claim, strict=True), 2)
)
paper.claim(
    "(28)",
    within + between,
    sr.accident_cumulant(2, claim_types=3, dependent=True),
    printed_as="kappa_2X as sums within and between the claim types",
    derived_as="the expansion for 3 types of dependent claims",
    note="The second sum is read as over j != h, as the text defines it; the scan shows i != h.",
)
