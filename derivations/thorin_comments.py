"""Thorin, "Comments on the Sparre Andersen model".

The printed formulas are model-labelled transcriptions of a machine-read scan. Thorin writes transforms with exp(+s y)
and exp(+z t), where symruin has exp(-s X) and exp(-z W): `thorin` turns one of our formulas into his by changing the
signs of s and z, which also swaps the half-planes. Our factors are his A_0 and B_0.
"""

import sympy as sp

import symruin as sr
from symruin import s, t, u, z

paper = sr.Paper("thorin_comments", "O. Thorin, Comments on the Sparre Andersen model, ASTIN Bulletin")

beta, theta, v, y = sp.symbols("beta theta v y", positive=True)
R, oo = sp.Rational, sp.oo
REST = R(1, 10**15)


def thorin(formula: sr.Formula, **point: sp.Expr | int) -> sp.Expr:
    """A formula in Thorin's signs, with his s or z at the given values."""
    return formula.expr.xreplace({ours: -sp.S(point.get(ours.name, ours)) for ours in (s, z)})


def at(formula: sr.Formula, *point: sp.Expr | int) -> sp.Expr:
    return formula.expr.xreplace(dict(zip(formula.arguments, map(sp.S, point), strict=False)))


def within(gap: sp.Expr, bound: sp.Expr) -> sp.Basic:
    return sp.Lt(sp.Abs(gap, evaluate=False), bound, evaluate=False)


def left_zeros(factors: sr.WienerHopf, point: sp.Expr) -> list[sp.Expr]:
    """The paper's zeros s_1(z) in its left half-plane."""
    return [-thorin(zero, z=point) for zero in factors.zeros["right"]]


def mass(law: sr.Law, point: sp.Expr, span: sp.Expr) -> sp.Expr:
    """The mass of a lattice law at one of its points."""
    return at(law.survival(), point - span / 2) - at(law.survival(), point + span / 2)


# Section 2, first for laws with densities. Identities are tried for his s = -y and z = -v, which are both negative.

claims, waits, c = sr.Exponential(rate=1), sr.Erlang(2, rate=2), 2
model = sr.SparreAndersen(claims, waits, premium=c)
dK, Phi = at(waits.density(), v), 1 - model.ruin_probability().expr
SIMPLE = "exponential claims, Erlang(2) waits"

unit = 1 - sr.SparreAndersen(sr.Constant(1), waits, premium=R(1, 2)).ruin_probability(horizon=t).expr
paper.claim(
    "(2.1)",
    sp.Integral(dK * unit.xreplace({u: v / 2, t: R(1, 2) - v}), (v, 0, R(1, 2))) + at(waits.survival(), R(1, 2)),
    unit.xreplace({u: sp.S.One, t: R(1, 2)}),
    printed_as="Phi(u, t) = int_0^t dK(v) int Phi(u + c v - x, t - v) dP(x) + int_t^oo dK(v)",
    derived_as="constant claims, Erlang(2) waits, at u = 1 and t = 1/2",
)
one_wait = sr.SparreAndersen(claims, sr.Constant(1), premium=c).ruin_probability()
paper.claim(
    "(2.2)",
    sp.Integral((1 - at(one_wait, u + c - y)) * at(claims.density(), y), (y, 0, u + c)),
    1 - one_wait.expr,
    assuming=[u < 100],
    printed_as="Phi(u) = int_0^oo dK(v) int Phi(u + c v - x) dP(x)",
    derived_as="exponential claims, constant waits",
)
# dF/dt is the integral of exp(-t - c v) dK(v) over the v at which t + c v is positive.
upper = sp.exp(-y) * at(waits.laplace(), c)
lower = sp.exp(-2 * y / c) * (R(1, 4) + y / c)
paper.claim(
    "(2.3)",
    sp.Integral(Phi.subs(u, u - y) * upper, (y, 0, u)) + sp.Integral(Phi.subs(u, u + y) * lower, (y, 0, oo)),
    Phi,
    printed_as="Phi(u) = int Phi(u - t) dF(t), with F(t) = int P(t + c v) dK(v)",
    derived_as=SIMPLE,
)

factors = model.wiener_hopf()
A, B = thorin(factors.A, s=-y, z=-v), thorin(factors.B, s=-y, z=-v)
paper.claim(
    "(2.7)",
    1 - at(waits.laplace(), v - c * y) * at(claims.laplace(), y),
    B / A,
    printed_as="B(s, z) / A(s, z) = 1 - k(z - c s) p(s)",
    derived_as=SIMPLE,
)
Psi = thorin(model.ruin_time_transform(), z=-1)
paper.claim(
    "(2.10)",
    1 - Psi.subs(u, 0) - sr.LaplaceIntegral(Psi.diff(u), u, y),
    thorin(factors.A, s=-y, z=-1) / thorin(factors.A, s=0, z=-1),
    assuming=[y < 100],
    printed_as="1 - int exp(s u) d_u Psi(u, z) = A(s, z) / A(0, z)",
    derived_as=SIMPLE,
)
H = -sp.log(thorin(factors.kernel, s=sp.I * y, z=-1))
both_halves = H / (sp.I * y + 1) + H.subs(y, -y) / (1 - sp.I * y)
paper.claim(
    "Section 3: the Cauchy integral",
    sp.Integral(both_halves, (y, 0, oo)) / (2 * sp.pi),
    sp.log(thorin(factors.A, s=-1, z=-1)),
    printed_as="log A(s, z) = (1 / (2 pi i)) int H(s', z) / (s' - s) ds', with H = -log(1 - k p)",
    derived_as=f"{SIMPLE}, at s = z = -1",
)

# Example 1: exponential waits. The claims have a heavy tail, since the paper assumes no adjustment coefficient.

pareto = sr.Pareto(shape=2, scale=1)
S, Z, PARETO = -y, -v, "Pareto claims"
near = [y < 100, v < 100, v > R(1, 100)]
p = at(pareto.laplace(), y)

first = sr.SparreAndersen(pareto, sr.Exponential(rate=3), premium=c).wiener_hopf()
(s_1,) = left_zeros(first, Z)
paper.claim("Example 1: k(z)", 1 / (1 - z / beta), at(sr.Exponential(rate=beta).laplace(), -z))
paper.claim("Example 1: the pole", (Z - 3) / c, -thorin(first.poles["right"][0], z=Z), printed_as="(z - beta) / c")
paper.claim(
    "Example 1: the zero",
    [within(3 + c * s_1 - Z - 3 * at(pareto.laplace(), -s_1), REST), within(s_1 - (Z - 3) / c, R(3, c))],
    assuming=near[1:],
    printed_as="g(s_1(z), z) = 0, and abs(s_1(z) - (z - beta) / c) < beta / c",
    derived_as=PARETO,
)
for label, printed, ours, text in (
    ("(3.1)", c * (S - s_1) / (3 + c * S - 3 * p - Z), first.A, "A = c (s - s_1(z)) / (beta + c s - beta p(s) - z)"),
    ("(3.2)", c * (S - s_1) / (3 + c * S - Z), first.B, "B = c (s - s_1(z)) / (beta + c s - z)"),
):
    paper.claim(label, printed, thorin(ours, s=S, z=Z), assuming=near, printed_as=text, derived_as=PARETO)

some_zero = sr.CramerLundberg(sr.Mixture([sr.Constant(0), claims], ["1/3", "2/3"]), 3, premium=c)
paper.claim(
    "Example 1: zero risk sums",
    thorin(sr.CramerLundberg(claims, 2, premium=c).wiener_hopf().A, s=S, z=Z),
    thorin(some_zero.wiener_hopf().A, s=S, z=Z),
    printed_as="the reduced process has the same A(s, z)",
    derived_as="exponential claims, a third of them zero",
)

# Example 2: waits that combine exponentials, here with a negative weight. Rational claims let symruin build A from
# the other half-plane's zeros, so the printed A is held against a second route.

weights, rates = (2, -1), (1, 2)
combined = sr.Mixture([sr.Exponential(rate=rate) for rate in rates], weights)
paper.claim(
    "Example 2: k(z)",
    sum(b / (1 - z / rate) for b, rate in zip(weights, rates, strict=True)),
    at(combined.laplace(), -z),
)
for law, name in ((pareto, PARETO), (sr.Erlang(3, rate=3), "Erlang(3) claims")):
    second = sr.SparreAndersen(law, combined, premium=c).wiener_hopf()
    top, gaps = sp.prod(c * (S - zero) for zero in left_zeros(second, Z)), [rate + c * S - Z for rate in rates]
    others = sum(b * rate * sp.prod(gaps) / gap for b, rate, gap in zip(weights, rates, gaps, strict=True))
    paper.claim(
        f"Example 2: B, {name}",
        top / sp.prod(gaps),
        thorin(second.B, s=S, z=Z),
        assuming=near,
        printed_as="B = prod_n c (s - s_1n(z)) / (beta_n + c s - z)",
        derived_as=name,
    )
    paper.claim(
        f"Example 2: A, {name}",
        top / (sp.prod(gaps) - at(law.laplace(), y) * others),
        thorin(second.A, s=S, z=Z),
        assuming=near,
        printed_as="A = prod_n c (s - s_1n(z)) / (prod_n g_n - p(s) sum_n b_n beta_n prod_{m != n} g_m),"
        " with g_n = beta_n + c s - z",
        derived_as=name,
    )

# Example 3: constant waits h, and claims on the multiples of c h. Here the step can be zero, so that the jump of M at
# zero matters, and the general formulas of section 2 are tried on it too.

a = {0: R(3, 5), 1: R(1, 5), 2: R(1, 10), 4: R(1, 10)}
h, c, ch = R(1, 2), 3, R(3, 2)
lattice = sr.Discrete({j * ch: a_j for j, a_j in a.items()})
third = sr.SparreAndersen(lattice, sr.Constant(h), premium=c).wiener_hopf()
LATTICE = "claims 0, 1, 2 or 4 times c h"


def generating(w: sp.Expr) -> sp.Expr:
    return sum(a_j * w**j for j, a_j in a.items())


g = 1 - sp.exp(h * Z - ch * S) * generating(sp.exp(ch * S))
(s_10,) = left_zeros(third, Z)
w_1 = sp.exp(ch * s_10)
B_0 = 1 - sp.exp(-ch * (S - s_10))
for label, printed, derived, text in (
    ("(3.3)", g, thorin(third.kernel, s=S, z=Z), "g = 1 - exp(h z) sum_j a_j exp(c h (j - 1) s)"),
    ("(3.4)", sp.exp(h * Z) * generating(w_1) / w_1, 1, "exp(h z) sum_j a_j w_1^(j-1) = 1"),
    ("(3.5)", generating(w_1), sp.exp(-h * Z) * w_1, "sum_j a_j w_1^j = exp(-h z) w_1"),
    ("Example 3: B_0", B_0, thorin(third.B, s=S, z=Z), "B_0 = 1 - exp(-c h (s - s_10(z)))"),
    ("Example 3: A_0", B_0 / g, thorin(third.A, s=S, z=Z), "A_0 = B_0 / g"),
):
    paper.claim(label, printed, derived, assuming=near, printed_as=text, derived_as=LATTICE)
paper.claim(
    "Example 3: the zeros",
    [within(thorin(third.kernel, s=s_10.subs(v, 1) + 2 * sp.pi * sp.I * n / ch, z=-1), REST) for n in (-1, 0, 2)],
    printed_as="g = 0 at log(w_1(z)) / (c h) + 2 pi i n / (c h)",
    derived_as="n = -1, 0, 2 at z = -1",
)

# Series (2.6) at z = -6, where the terms after the twelfth add up to less than 1e-17.

FAR, TERMS = -6, 12
jumps: dict[int, sp.Expr] = {}  # of M(x, z), at x = j c h
for n in range(1, TERMS + 1):
    for (j,), chance in (sp.Poly(generating(y), y) ** n).terms():
        jumps[j - n] = jumps.get(j - n, 0) + chance * sp.exp(FAR * n * h) / n
jump, s_10 = jumps[0], s_10.subs(v, -FAR)
kappa = sp.sqrt(a[0]) * sp.exp(h * FAR / 2 - ch * s_10 / 2)


def A_series(point: sp.Expr) -> sp.Expr:
    return sp.exp(sum(sp.exp(point * j * ch) * size for j, size in jumps.items() if j > 0) + jump / 2, evaluate=False)


def B_series(point: sp.Expr) -> sp.Expr:
    return sp.exp(-sum(sp.exp(point * j * ch) * size for j, size in jumps.items() if j < 0) - jump / 2, evaluate=False)


def far(factor: sr.Formula, point: int) -> sp.Expr:
    return thorin(factor, s=point, z=FAR)


inspected = sr.DiscreteTime(lattice, ch, period=h)
for label, gap, text in (
    ("(2.4), (2.6) and (3.8)", A_series(-1) - kappa * far(third.A, -1), "exp(int exp(s u) dM + DM/2) = kappa A_0"),
    ("(2.5), (2.6) and (3.9)", B_series(1) - kappa * far(third.B, 1), "exp(-int exp(s u) dM - DM/2) = kappa B_0"),
    ("(2.8)", kappa * far(third.A, -40) - sp.exp(jump / 2), "A(-oo, z) = exp(DM(0, z) / 2)"),
    ("(2.9)", kappa * far(third.B, 40) - sp.exp(-jump / 2), "B(oo, z) = exp(-DM(0, z) / 2)"),
    (
        "(2.11)",
        1 - sp.exp(jump / 2) / A_series(0) - at(inspected.ruin_time_transform(), 0, -FAR),
        "Psi(0, z) = 1 - exp(DM(0, z) / 2) / A(0, z)",
    ),
    (
        "Example 3: the limit of A_0",
        far(third.A, -40) - sp.exp(ch * s_10 - h * FAR) / a[0],
        "A_0(-oo, z) = exp(c h s_10(z) - h z) / a_0",
    ),
    ("(3.6)", A_series(0) / far(third.A, 0) - kappa, "kappa(z) = sqrt(a_0) exp(h z / 2 - c h s_10(z) / 2)"),
    ("(3.7)", -sp.log(a[0]) + ch * s_10 - h * FAR - jump, "DM(0, z) = -log a_0 + c h s_10(z) - h z"),
):
    paper.claim(label, within(gap, REST), printed_as=text, derived_as=f"{LATTICE}, within 1e-15 of series (2.6)")

# The discretizations of a Poisson process with beta = 1, whose claims Q lie off the lattice.

size, c = R(5, 7), 2
Q = sr.Constant(size)


def F(amount: sp.Expr, time: sp.Expr) -> sp.Expr:
    """(3.10), where the n-th convolution of Q jumps at n times the size."""
    return sum(sp.exp(-time) * time**n / sp.factorial(n) for n in range(sp.floor(amount / size) + 1))


def scheme(name: str | None, period: sp.Expr, law: sr.Law = Q) -> sr.InspectedPoisson:
    return sr.InspectedPoisson(law, premium=c, period=period, scheme=name)


paper.claim("(3.10) and (5.1)", F(R(3), h), at(scheme(None, h).claims.cdf(), 3), printed_as="F(y, t) at y = 3, t = h")
h = R(1, 4)
ch, columns = c * h, range(4)
step = [at(Q.cdf(), j * ch) for j in range(5)]  # no jump of F or Q lies on these points but zero
PRINTED = {
    "I": [F(0, h)] + [F(j * ch, h) - F((j - 1) * ch, h) for j in columns[1:]],
    "II": [F(ch, h)] + [F((j + 1) * ch, h) - F(j * ch, h) for j in columns[1:]],
    "III": [1 - h] + [h * (step[j] - step[j - 1]) for j in columns[1:]],
    "IV": [1 - h * (1 - step[1])] + [h * (step[j + 1] - step[j]) for j in columns[1:]],
}
continuous = sr.CramerLundberg(Q, premium=c).wiener_hopf()
(s_1,), small = left_zeros(continuous, sp.S.NegativeOne), R(1, 100)
lundberg = 2 - c - at(Q.laplace(), 1)  # beta + c s - z - beta q(s) at s = z = -1
for name, printed in PRINTED.items():
    ours_a = [mass(scheme(name, h).claims, j * ch, ch) for j in columns]
    paper.claim(f"Choice {name}", printed, ours_a, printed_as="a_0 to a_3", derived_as="the masses of one period")
    fine = scheme(name, small).wiener_hopf()
    paper.claim(
        f"(3.11), choice {name}",
        [
            within(thorin(fine.kernel, s=-1, z=-1) / small - lundberg, 3 * small),
            within(thorin(fine.B, s=-1, z=-1) / small - c * (-1 - s_1), 3 * small),
            within(thorin(fine.A, s=-1, z=-1) - c * (-1 - s_1) / lundberg, 3 * small),
        ],
        printed_as="g = h (beta + c s - z - beta q) + o(h), B = h c (s - s_1) + o(h), A = B / g + o(1)",
        derived_as="g / h, B / h and A within 3 h of these, for h = 1/100",
    )

# Section 4: equidistant inspection.

q = at(claims.laplace(), y)
paper.claim(
    "Section 4: g",
    1 - sp.exp(-theta * (beta + c * S - Z - beta * q)),
    thorin(sr.InspectedPoisson(claims, beta, premium=c, period=theta).kernel(), s=S, z=Z),
    printed_as="g = 1 - exp(-h (beta + c s - z - beta q(s)))",
    derived_as="exponential claims, any beta and h",
)
shifted = [-1 + 2 * sp.pi * sp.I * n / h for n in (-2, 1, 3)]
zeros = [left_zeros(continuous, point)[0] for point in shifted]
paper.claim(
    "Section 4: the zeros",
    [within(thorin(scheme(None, h).kernel(), s=zero, z=-1), REST) for zero in zeros],
    printed_as="g = 0 at s_1(z + 2 pi i n / h)",
    derived_as="n = -2, 1, 3 at z = -1",
)
paper.claim(
    "(4.1)",
    [within(zero - (point - 1) / c, R(1, c)) for zero, point in zip(zeros, shifted, strict=True)],
    printed_as="abs(s_1(z + 2 pi i n / h) - (z + 2 pi i n / h - beta) / c) < beta / c",
    derived_as="n = -2, 1, 3 at z = -1",
)
b = {1: R(2, 3), 3: R(1, 3)}
on_lattice = scheme(None, h, sr.Discrete({j * ch: b_j for j, b_j in b.items()}))
always = on_lattice.continuous_limit().wiener_hopf()
(s_1,) = left_zeros(always, Z)
paper.claim(
    "Section 4: periodic zeros",
    left_zeros(always, shifted[1])[0],
    s_1.subs(v, 1) + 2 * sp.pi * sp.I / ch,
    printed_as="s_1(z + 2 pi i n / h) = s_1(z) + 2 pi i n / (c h)",
    derived_as="claims c h or 3 c h, at n = 1 and z = -1",
)
B_0, q = 1 - sp.exp(-ch * (S - s_1)), sum(b_j * sp.exp(j * ch * S) for j, b_j in b.items())
paper.claim(
    "Section 4: B and A",
    [B_0, B_0 / (1 - sp.exp(-h * (1 + c * S - Z - q)))],
    [thorin(factor, s=S, z=Z) for factor in (on_lattice.wiener_hopf().B, on_lattice.wiener_hopf().A)],
    assuming=near,
    printed_as="B = kappa (1 - exp(-c h (s - s_1(z)))), A = B / g",
    derived_as="claims c h or 3 c h",
)
identity = sp.exp(-h * (1 - sum(b_j * y**j for j, b_j in b.items())))
paper.claim(
    "(4.2)",
    [identity.diff(y, j).subs(y, 0) / sp.factorial(j) for j in range(5)],
    [mass(on_lattice.claims, j * ch, ch) for j in range(5)],
    printed_as="sum_j a_j x^j = exp(-beta h (1 - sum_n b_n x^n))",
    derived_as="a_0 to a_4 for claims c h or 3 c h",
)

# Section 5: Ammeter's model, with unit claims so that the total is the count.

h_0 = R(5, 2)
ammeter = sr.Ammeter(sr.Constant(1), fluctuation=h_0, premium=c, period=h)
dU = h_0**h_0 / sp.gamma(h_0) * sp.exp(-h_0 * y) * y ** (h_0 - 1)
paper.claim(
    "(5.2) and (5.3)",
    [sr.LaplaceIntegral((y * h) ** n / sp.factorial(n) * dU, y, h) for n in range(3)],
    [mass(ammeter.claims, sp.S(n), sp.S.One) for n in range(3)],
    printed_as="P_n(h) = int exp(-x h) (x h)^n / n! dU(x), with U a gamma law of mean 1",
    derived_as="n = 0, 1, 2",
)
paper.claim(
    "Section 5: the reduction to the Poisson case",
    at(ammeter.as_poisson().claims.laplace(), y),
    at(ammeter.claims.laplace(), y),
    printed_as="P(y) = sum_n exp(-h_1) h_1^n / n! Q_1^n*(y)",
    derived_as="the transform of one period's claims",
)

# Section 6: the recursions, on the lattice of example 3.

h, ch, alpha = R(1, 2), R(3, 2), sum(j * a_j for j, a_j in a.items())
a_ = [a.get(j, 0) for j in range(9)]


def survival(formula: sr.Formula, *more: sp.Expr) -> list[sp.Expr]:
    """One less the formula, at the first lattice points."""
    return [1 - at(formula, n * ch, *more) for n in range(8)]


def recursion(label: str, printed: list[sp.Expr], derived: list[sp.Expr], text: str) -> None:
    paper.claim(label, printed, derived, printed_as=text, derived_as=f"{LATTICE}, {len(derived)} values")


P, N = survival(inspected.ruin_probability()), range(6)
between = [1 - at(inspected.ruin_probability(), (n + R(2, 3)) * ch) for n in N]
recursion(
    "(6.1)",
    [sum(P[n - j] * a_[j + 1] for j in range(-1, n + 1)) for n in N],
    between,
    "Phi(u) = sum_{j=-1..[u/ch]} Phi(u - c h j) a_{j+1}",
)
recursion(
    "(6.2)",
    [(1 - a_[1]) * P[n] - sum(a_[j + 1] * P[n - j] for j in range(1, n + 1)) for n in N],
    [a_[0] * P[n + 1] for n in N],
    "a_0 Phi_{n+1} = (1 - a_1) Phi_n - sum_{j=1..n} a_{j+1} Phi_{n-j}",
)
paper.claim("Section 6: Phi(0)", (1 - alpha) / a_[0], P[0], printed_as="(1 - alpha) / a_0")
paper.claim(
    "Section 6: A(0, 0)",
    within((1 - alpha) / sp.sqrt(a_[0]) - 1 / (sp.sqrt(a_[0]) * thorin(third.A, s=0, z=-(REST**2))), REST),
    printed_as="1 / A(0, z) -> (1 - alpha) / sqrt(a_0)",
    derived_as="kappa A_0 at z = -1e-30",
)
losing = sr.DiscreteTime(sr.Discrete({0: R(1, 2), 3 * ch: R(1, 2)}), ch, period=h)
paper.claim(
    "Section 6: w_1(0)",
    [
        sp.Eq(left_zeros(third, sp.S.Zero)[0], 0, evaluate=False),
        sp.re(left_zeros(losing.wiener_hopf(), sp.S.Zero)[0]) < 0,
    ],
    printed_as="w_1(0) = 1 if alpha <= 1, and 0 < w_1(0) < 1 if alpha > 1",
    derived_as="alpha = 4/5 and 3/2",
)
paper.claim("Section 6: alpha >= 1", 0, 1 - losing.ruin_probability().expr, printed_as="Phi(u) = 0")

Q_ = survival(sr.DiscreteTime(lattice, ch, ruin_at_zero=True, period=h).ruin_probability())
recursion("Section 6: Q_n", P[:6], Q_[1:7], "Q_n = Phi_{n-1}")
recursion(
    "Section 6: the recursion for Q",
    [(1 - a_[1]) * Q_[n] - sum(a_[j + 1] * Q_[n - j] for j in range(1, n)) for n in N[1:]],
    [a_[0] * Q_[n + 1] for n in N[1:]],
    "a_0 Q_{n+1} = (1 - a_1) Q_n - sum_{j=1..n-1} a_{j+1} Q_{n-j}",
)
paper.claim("Section 6: Q_1", (1 - alpha) / a_[0], Q_[1], printed_as="(1 - alpha) / a_0")
paper.claim(
    "Section 6: Q_0",
    Q_[1],
    Q_[0],
    correction=a_[0] * Q_[1],
    note="From the reserve zero, the first period must be free of claims. The scan may have lost the factor a_0.",
    printed_as="Q_0 = Q_1",
    correction_as="Q_0 = a_0 Q_1",
)

by_time = inspected.ruin_probability(horizon=t)
recursion("Section 6: Phi_{n,0}", [sp.S.One] * 8, survival(by_time, h / 2), "Phi_{n,0} = 1")
before, after = survival(by_time, 3 * h), survival(by_time, 4 * h)
recursion(
    "Section 6: Phi_{n,m}",
    [sum(before[n + 1 - j] * a_[j] for j in range(n + 2)) for n in N],
    after[:6],
    "Phi_{n,m} = sum_{j=0..n+1} Phi_{n+1-j,m-1} a_j",
)
bar, grown = survival(inspected.ruin_time_transform(), sp.S.One), sp.exp(h)  # his z is -1
recursion(
    "(6.3)",
    [1 - grown + (grown - a_[1]) * bar[n] - sum(bar[n + 1 - j] * a_[j] for j in range(2, n + 2)) for n in N],
    [a_[0] * bar[n + 1] for n in N],
    "a_0 Phi_{n+1}(z) = 1 - exp(-z h) + (exp(-z h) - a_1) Phi_n(z) - sum_{j=2..n+1} Phi_{n+1-j}(z) a_j",
)
