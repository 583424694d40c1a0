"""Thorin, "An outline of a generalization — started by E. Sparre Andersen — of the classical ruin theory".

The printed formulas are model-labelled transcriptions of a machine-read scan. The paper does not number them, so a
label gives the section. Thorin writes transforms with exp(+s y) and exp(+z t), where symruin has exp(-s X) and
exp(-z W): `thorin` turns one of our formulas into his by changing the signs of s and z.
"""

from collections.abc import Callable

import sympy as sp

import symruin as sr
from symruin import s, t, u, z

paper = sr.Paper(
    "thorin_outline",
    "O. Thorin, An outline of a generalization, started by E. Sparre Andersen, of the classical ruin theory,"
    " ASTIN Bulletin",
)

theta = sp.Symbol("theta", positive=True)
v, y = sp.symbols("v y", positive=True)
half, oo = sp.Rational(1, 2), sp.oo


def thorin(formula: sr.Formula, **point: sp.Expr | int) -> sp.Expr:
    """A formula in Thorin's signs, with his s or z at the given values."""
    return formula.expr.xreplace({ours: -sp.S(point.get(ours.name, ours)) for ours in (s, z)})


def at(formula: sr.Formula, *point: sp.Expr | int) -> sp.Expr:
    return formula.expr.xreplace(dict(zip(formula.arguments, map(sp.S, point), strict=False)))


def within(gap: sp.Expr, bound: sp.Expr) -> sp.Basic:
    return sp.Lt(sp.Abs(gap, evaluate=False), bound, evaluate=False)


# Exponential claims and Erlang(2) waits keep every formula elementary; the second model has three ladder roots.

claims, waits = sr.Exponential(rate=1), sr.Erlang(2, rate=2)
model, c = sr.SparreAndersen(claims, waits, premium=2), 2
larger = sr.SparreAndersen(sr.Erlang(3, rate=3), waits, premium="6/5")
poisson = sr.SparreAndersen(claims, sr.Exponential(rate=1), loading=theta)
SIMPLE, LARGER = "exponential claims, Erlang(2) waits", "Erlang(3) claims, Erlang(2) waits"

dP, dK = at(claims.density(), y), at(waits.density(), v)
ruin = model.ruin_probability()


def p(point: sp.Expr, law: sr.Law = claims) -> sp.Expr:
    return at(law.laplace(), -point)


def k(point: sp.Expr, law: sr.Law = waits) -> sp.Expr:
    return at(law.laplace(), -point)


def f(point: sp.Expr) -> sp.Expr:
    """The paper's f for the second model."""
    return p(point, larger.claims) * k(-larger.premium * point)


# Section 1.

R = larger.adjustment_coefficient().expr
paper.claim(
    "Section 1: Sparre Andersen's inequality",
    larger.ruin_probability().expr <= sp.exp(-R * u),
    assuming=[u < 100],
    printed_as="Psi(u) <= exp(-R u)",
    derived_as=LARGER,
)
margin = sp.Rational(1, 10**20)
paper.claim(
    "Section 1: R",
    [f(R - margin) < 1, f(R + margin) > 1],
    printed_as="R = sup {sigma < Q : p(sigma) k(-c sigma) < 1}",
    derived_as=LARGER,
)
paper.claim("Section 1: p(s)", sp.Integral(sp.exp(-v * y) * dP, (y, 0, oo)), p(-v), printed_as="int exp(s y) dP(y)")
paper.claim("Section 1: k(s)", sp.Integral(sp.exp(-y * v) * dK, (v, 0, oo)), k(-y), printed_as="int exp(s t) dK(t)")
paper.claim("Section 1: k(s), Poisson case", 1 / (1 - s), k(s, poisson.waits))
R_poisson = poisson.adjustment_coefficient().expr
paper.claim(
    "Section 1: R, Poisson case",
    1 + poisson.premium * R_poisson - p(R_poisson),
    0,
    printed_as="1 + c R - p(R) = 0",
    derived_as="exponential claims, any loading",
)
balanced = claims.mean().expr / waits.mean().expr
paper.claim(
    "Section 1: c > p_1 / k_1",
    [
        sp.Eq(sr.SparreAndersen(claims, waits, premium=balanced).ruin_probability().expr, 1),
        sr.SparreAndersen(claims, waits, premium=balanced + margin).ruin_probability().expr < 1,
    ],
    assuming=[u < 100],
    printed_as="a positive safety loading means c > p_1 / k_1",
    derived_as="ruin is certain at c = p_1 / k_1, and not above it",
)
renewals = sr.InverseLaplace(k(-s) / (1 - k(-s)) / s, s, t)  # the sum of all convolutions of K
paper.claim(
    "Section 1: V(T_1, T_2)",
    "1.00000000000000000000",
    claims.mean().expr * (renewals.subs(t, 23) - renewals.subs(t, 20)) / (3 * balanced),
    printed_as="V(T_1, T_2) -> (p_1 / k_1) (T_2 - T_1)",
    derived_as="the ratio of the two sides at T_1 = 20, T_2 = 23",
)


def after_first_claim(function: sp.Expr) -> sp.Expr:
    """The inner integral of the paper's equations, for a function 1 - C exp(r u) and the density exp(-y)."""
    level, start = u + c * v, 1 - function.subs(u, 0)
    r = -function.diff(u).subs(u, 0) / start
    return 1 - sp.exp(-level) - start * (sp.exp(r * level) - sp.exp(-level)) / (1 + r)


Phi = 1 - ruin.expr
paper.claim(
    "Section 1: the equation for Phi(u)",
    sp.Integral(dK * after_first_claim(Phi), (v, 0, oo)),
    Phi,
    printed_as="Phi(u) = int_0^oo dK(v) int Phi(u + c v - x) dP(x)",
    derived_as=SIMPLE,
)

# Section 2. The equation for Phi(u, T) is tried on constant claims, for which the inner integral is one term.

unit = sr.SparreAndersen(sr.Constant(1), waits, premium=half)
by_time = 1 - unit.ruin_probability(horizon=t).expr
paper.claim(
    "Section 2: the equation for Phi(u, T)",
    sp.Integral(dK * by_time.xreplace({u: half + v / 2, t: half - v}), (v, 0, half)) + at(waits.survival(), half),
    by_time.xreplace({u: 1 + half, t: half}),
    printed_as="Phi(u, T) = int_0^T dK(v) int Phi(u + c v - x, T - v) dP(x) + int_T^oo dK(v)",
    derived_as="constant claims, Erlang(2) waits, at u = 3/2 and T = 1/2",
)

classical = sr.CramerLundberg(claims, premium=2)
paper.claim(
    "Section 2: Psi(u, z)",
    sp.Integral(sp.exp(-v) * at(classical.ruin_time_density(), 1, v), (v, 0, oo)),
    thorin(classical.ruin_time_transform(), z=-1).subs(u, 1),
    printed_as="Psi(u, z) = int_0^oo exp(z T) d_T Psi(u, T)",
    derived_as="exponential claims and waits, at u = 1 and z = -1",
)

# From here on z has one value.

Z = sp.Rational(-7, 5)
factors = model.wiener_hopf()
A, B, kernel = (thorin(part, z=Z) for part in (factors.A, factors.B, factors.kernel))
A_0 = A.subs(s, 0)
Phi_z = 1 - thorin(model.ruin_time_transform(), z=Z)
paper.claim(
    "Section 2: the equation for Phi(u, z)",
    sp.Integral((1 - sp.exp(Z * v) + sp.exp(Z * v) * after_first_claim(Phi_z)) * dK, (v, 0, oo)),
    Phi_z,
    printed_as="Phi(u, z) = int (1 - exp(z v)) dK(v) + int exp(z v) dK(v) int Phi(u + c v - x, z) dP(x)",
    derived_as=SIMPLE,
)
paper.claim(
    "Section 2: Phi(u, 0) = Phi(u)",
    1 - thorin(larger.ruin_time_transform(), z=0),
    1 - larger.ruin_probability().expr,
    assuming=[u < 100],
    printed_as="Phi(u, z) at z = 0",
    derived_as=LARGER,
)
paper.claim(
    "Section 2: the kernel, Poisson case",
    1 - p(s) / (1 + poisson.premium * s - z),
    thorin(poisson.wiener_hopf().kernel),
    printed_as="1 - k(z - c s) p(s) = 1 - p(s) / (1 + c s - z)",
)
inside = [y < half]  # the strip 0 < s < R, with y for s
paper.claim(
    "Section 2: the factorization",
    1 - k(Z - c * y) * p(y),
    (B / A).subs(s, y),
    assuming=inside,
    printed_as="1 - k(z - c s) p(s) = B(s, z) / A(s, z)",
    derived_as=SIMPLE,
)
paper.claim(
    "Section 2: phi(s, z)",
    Phi_z.subs(u, 0) + sp.Integral(sp.exp(-y * u) * Phi_z.diff(u), (u, 0, oo)),
    A.subs(s, -y) / A_0,
    printed_as="int exp(s u) d_u Phi(u, z) = A(s, z) / A(0, z)",
    derived_as=SIMPLE,
)

# M(0, z) = -log A(0, z). Term n of the series is below k(z)^n, so a few terms enclose the sum.

TERMS, FAR = 5, sp.Integer(-6)


def agrees(one: sr.SparreAndersen, weight: Callable[[int], sp.Expr]) -> sp.Basic:
    """Whether the series for M(0, z), with this weight of its n-th integrand, is that of our factor."""
    tails = (weight(n) * at(sr.Erlang(n, rate=1).survival(), c * v) for n in range(1, TERMS + 1))
    total = sr.LaplaceIntegral(sum(tails), v, -FAR)
    return within(sp.log(thorin(one.wiener_hopf().A, s=0, z=FAR)) - total, k(FAR, one.waits) ** (TERMS + 1))


def epoch(n: int) -> sp.Expr:
    """The density of the time of claim n."""
    return at(sr.Erlang(2 * n, rate=2).density(), v)


ENCLOSED = "-log A(0, z), within the bound on the remaining terms"
paper.claim(
    "Section 2: M(x, z), Poisson case",
    agrees(sr.SparreAndersen(claims, poisson.waits, premium=c), lambda n: v ** (n - 1) * sp.exp(-v) / sp.factorial(n)),
    printed_as="M(x, z) = sum_n (1/n!) int v^(n-1) exp(-(1 - z) v) (P^n*(x + c v) - 1) dv",
    derived_as=ENCLOSED,
)
paper.claim(
    "Section 2: M(x, z), general case",
    agrees(model, lambda n: epoch(n) / sp.factorial(n)),
    correction=agrees(model, lambda n: epoch(n) / n),
    note="The weight is 1/n, as in (2.6) of Thorin's later comments. In the Poisson case the density of the n-th epoch"
    " supplies the rest of the factorial.",
    printed_as="M(x, z) = sum_n (1/n!) int exp(z v) (P^n*(x + c v) - 1) dK^n*(v)",
    correction_as="M(x, z) = sum_n (1/n) int exp(z v) (P^n*(x + c v) - 1) dK^n*(v)",
    derived_as=ENCLOSED,
)

# The line integral, closed to the right. Its only pole there is the zero of the kernel, whose residue gives it.

root = -factors.zeros["left"][0].subs({z: -Z}).expr
integrand = sp.exp(-s * u) * k(Z - c * s) * p(s) * B / s
paper.claim(
    "Section 2: the integral for Psi(u, z)",
    -(integrand / kernel.diff(s)).subs(s, root) / A_0,
    1 - Phi_z,
    printed_as="Psi(u, z) = (1 / (2 pi i A(0, z))) int exp(-s u) k p B / (s (1 - k p)) ds",
    derived_as=SIMPLE,
)

# The integrand is about exp(-u) / eta^2 for large eta, so stopping at r leaves about exp(-u) / (pi r).

levy = (1 - sp.exp(-sp.I * v)) / (2 * sp.pi * sp.I * v) * thorin(classical.ruin_time_transform(), z=sp.I * v).subs(u, 1)
paper.claim(
    "Section 2: the inversion formula for Psi(u, T)",
    within(
        sr.LaplaceIntegral(levy + levy.subs(v, -v), v, 0, 60) - at(classical.ruin_probability(horizon=1), 1),
        sp.Rational(1, 400),
    ),
    printed_as="Psi(u, T) = (1 / (2 pi i)) lim int_{-r}^{r} (1 - exp(-i eta T)) Psi(u, i eta) / eta d eta",
    derived_as="within 1/400 at r = 60, for exponential claims and waits and u = T = 1",
)

plain = larger.wiener_hopf(0)
at_origin = larger.wiener_hopf(0).A.subs({s: 0}).expr
paper.claim(
    "Section 2: C",
    f(R) * thorin(plain.B, s=R) / (at_origin * R * f(s).diff(s).subs(s, R)),
    larger.cramer_asymptotic().subs({u: 0}),
    printed_as="C = f(R) B(R, 0) / (A(0, 0) R f'(R))",
    derived_as=LARGER,
)
paper.claim(
    "Section 2: the asymptotic formula",
    within(larger.ruin_probability().expr - larger.cramer_asymptotic().expr, sp.exp(-(R + 1) * u)),
    assuming=[u < 20],
    printed_as="Psi(u) = C exp(-R u) + O(exp(-(R + theta) u))",
    derived_as=f"theta = 1 for {LARGER}",
)
