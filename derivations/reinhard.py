"""Reinhard, "On a class of semi-Markov risk models obtained as classical risk models in a Markovian environment".

The printed formulas are model-labelled transcriptions of a machine-read scan. The paper counts states from 1 and
symruin from 0. Its alpha is the claim intensity, lambda the rate of jumping, and R the probability of no ruin.
Numbered lines that only define something are not claims.
"""

from collections.abc import Callable
from typing import Any

import sympy as sp

import symruin as sr
from symruin import s, t, u

paper = sr.Paper(
    "reinhard",
    "J.-M. Reinhard, On a class of semi-Markov risk models obtained as classical risk models in a Markovian"
    " environment, ASTIN Bulletin 14",
)

alpha, lam, c, mu = (sp.symbols(f"{name}_1:4", positive=True) for name in ("alpha", "lambda", "c", "mu"))
y, step, rho = sp.symbols("y h rho", positive=True)
claims = [sr.Exponential(mean=mean) for mean in mu]
delta = sp.KroneckerDelta


def each(size: int, entry: Callable[[int], Any]) -> sp.Matrix:
    return sp.Matrix([entry(i) for i in range(size)])


def pairs(size: int, entry: Callable[[int, int], Any]) -> sp.Matrix:
    return sp.Matrix(size, size, lambda i, j: entry(int(i), int(j)))


def claim(label: str, text: str, printed: Any, derived: Any = True, **more: Any) -> None:
    paper.claim(label, printed, derived, printed_as=text, derived_as=more.pop("against", CASE), **more)


# Sections 3 to 5.2, the formulas without t: three states, of which the last may jump to itself.

CASE = "three states; alpha, lambda, c and mu symbolic"
H = sp.Matrix([[0, 3, 1], [4, 0, 0], [1, 1, 2]]) / 4
model = sr.MarkovModulated(rates=lam, transitions=H, intensities=alpha, claims=claims, premiums=c)
v, P, gamma = model.kernel_transform().expr, model.claim_transitions().expr, model.recurrence_times().expr
eta, pi = model.stationary_law("jumps").expr, model.stationary_law("claims").expr
one, ones = sp.eye(3), sp.ones(3, 1)
L = pairs(3, lambda i, j: H[i, j] * lam[i] / (alpha[i] + s + lam[i]))
E = pairs(3, lambda i, j: delta(i, j) * alpha[i] / (alpha[i] + s + lam[i]))
rows = [(one - L)[i, :] for i in range(3)]
inverse = sp.Matrix([rows[i - 2].cross(rows[i - 1]) for i in range(3)]).T / rows[0].dot(rows[1].cross(rows[2]))
D = sp.diag(*(lam[i] / (alpha[i] + lam[i]) for i in range(3)))

claim("(3.2), (3.3)", "[I - L(s)] V~(s) = E(s)/s", (one - L) * v / s, E / s)
claim("(3.4), (3.5)", "v(s) = s V~(s) = [I - L(s)]^-1 E(s)", inverse * E, v)
claim("(3.6), (4.3)", "P = [I - L(0)]^-1 E(0) = sum_n L(0)^n E(0)", (inverse * E).subs(s, 0), P)
claim("(4.1)", "sum_i eta_i h_ij = eta_j", H.T * eta, eta)
shares = each(3, lambda i: alpha[i] * eta[i] / lam[i])
claim("(4.2)", "pi_i = (alpha_i eta_i / lambda_i) / sum_j (alpha_j eta_j / lambda_j)", shares / sum(shares), pi)
claim("(4.4), (4.5)", "P = I - D + D H P", one - D + D * H * P, P)
claim("(4.6)", "pi P = pi", P.T * pi, pi)

waits = -(v * ones).diff(s).subs(s, 0)
gaps = each(3, lambda j: 1 / alpha[j])
returns = each(3, lambda i: gamma[i, i])
claim("(4.11)", "E zeta_i = sum_j pi_j z_j / pi_i, with Z = t", each(3, lambda i: pi.dot(waits) / pi[i]), returns)


def first_event(i: int, integrand: sp.Expr) -> sp.Expr:
    """The integral over t > 0 of exp(-(alpha_i + lambda_i) t) times an integrand that is linear in t."""
    rate = alpha[i] + lam[i]
    return integrand.subs(t, 0) / rate + integrand.diff(t) / rate**2


def line_4_14(i: int, j: int) -> sp.Expr:
    jump = lam[i] * sum(H[i, k] * (t + gamma[k, j]) for k in range(3))
    return first_event(i, alpha[i] * (t if i == j else t + gamma[i, j]) + jump)


def line_4_15(target: Callable[[int, int], int]) -> sp.Matrix:
    """Solved for the gamma_ij on its left. `target` gives the second index of h from j and k."""
    return pairs(
        3,
        lambda i, j: (
            (1 + lam[i] * sum(H[i, target(j, k)] * gamma[k, j] for k in range(3))) / (lam[i] + delta(i, j) * alpha[i])
        ),
    )


claim(
    "(4.14)",
    "gamma_ij as an integral over the first event",
    pairs(3, line_4_14),
    gamma,
    note="The scan's sigma_ij is read as delta_ij.",
)
claim(
    "(4.15)",
    "(lambda_i + delta_ij alpha_i) gamma_ij = 1 + lambda_i sum_k h_ij gamma_kj",
    line_4_15(lambda j, k: j),
    gamma,
    correction=line_4_15(lambda j, k: k),
    correction_as="(lambda_i + delta_ij alpha_i) gamma_ij = 1 + lambda_i sum_k h_ik gamma_kj",
)
claim("(4.16)", "z_i = sum_j p_ij / alpha_j", P * gaps, waits)
claim("(4.17)", "sum_i pi_i z_i = sum_j pi_j / alpha_j", pi.dot(gaps), pi.dot(waits))
claim("(4.18), Theorem 3", "gamma_ii = sum_j (pi_j / alpha_j) / pi_i", each(3, lambda i: pi.dot(gaps) / pi[i]), returns)
claim("(4.25)", "a_i = z_i / gamma_ii add up to 1", sum(waits[i] / gamma[i, i] for i in range(3)), 1)

# On a clock that counts premium, the time to the next claim is the premium earned until then.
per_premium = model.subs({rate[i]: rate[i] / c[i] for rate in (alpha, lam) for i in range(3)})
earned = -(per_premium.kernel_transform().expr * ones).diff(s).subs(s, 0)
margins = each(3, lambda j: c[j] / alpha[j] - mu[j])


def income(rate: Callable[[int, int], sp.Expr]) -> sp.Matrix:
    jumps = each(3, lambda i: lam[i] * sum(H[i, j] * (rate(i, j) * t + earned[j]) for j in range(3)))
    return each(3, lambda i: first_event(i, alpha[i] * c[i] * t + jumps[i]))


claim(
    "before (5.11)",
    "z_i^c = int_0^oo exp(-(alpha_i + lambda_i) t) [alpha_i c_i t + lambda_i sum_j h_ij (c_j t + z_j^c)] dt",
    income(lambda i, j: c[j]),
    earned,
    correction=income(lambda i, j: c[i]),
    correction_as="the same with c_i t for c_j t",
)
claim("(5.11)", "z_i^c = sum_j p_ij c_j / alpha_j", P * each(3, lambda j: c[j] / alpha[j]), earned)
sizes = v.subs(s, 0) * each(3, lambda j: claims[j].mean().expr)
claim("(5.10), (5.12)", "zeta_i = sum_j p_ij (c_j / alpha_j - mu_j)", P * margins, earned - sizes)
claim(
    "(5.14)",
    "E D_i = sum_j pi_j (c_j / alpha_j - mu_j) / pi_i",
    each(3, lambda i: pi.dot(margins) / pi[i]),
    returns * model.net_profit().expr,
)
claim("(5.15)", "d = sum_j pi_j (c_j / alpha_j - mu_j)", pi.dot(margins), model.drift().expr)

phi = [law.laplace().expr for law in claims]


def line_5_19(pick: Callable[[int, int], int]) -> sp.Matrix:
    own = [alpha[i] - alpha[i] * phi[i] - c[i] * s for i in range(3)]
    return pairs(3, lambda i, j: delta(i, j) * (own[i] + lam[pick(i, j)]) - lam[pick(i, j)] * H[i, j])


claim(
    "(5.19)",
    "T_ij(s) = delta_ij (alpha_i + lambda_j - alpha_i phi_i(s) - c_i s) - lambda_j h_ij",
    line_5_19(lambda i, j: j),
    model.payout_exponent().expr,
    correction=line_5_19(lambda i, j: i),
    correction_as="T_ij(s) = delta_ij (alpha_i + lambda_i - alpha_i phi_i(s) - c_i s) - lambda_i h_ij",
)

# Sections 3 to 5.2, the formulas in t: the two states of section 6.

CASE = "two states, all parameters symbolic"
h = sp.Matrix([[0, 1], [1, 0]])
two = sr.MarkovModulated(rates=lam[:2], transitions=h, intensities=alpha[:2], claims=claims[:2], premiums=c[:2])
V, M, g = two.kernel().expr, two.expected_claims().expr, two.recurrence_times().expr
p = two.claim_transitions().expr


def after_jump(function: sp.Matrix, i: int, j: int, rate: sp.Expr) -> sp.Expr:
    return lam[i] * sp.Integral(sp.exp(-rate * y) * (h * function)[i, j].subs(t, t - y), (y, 0, t))


def line_3_1(i: int, j: int) -> sp.Expr:
    rate = alpha[i] + lam[i]
    return delta(i, j) * alpha[i] / rate * (1 - sp.exp(-rate * t)) + after_jump(V, i, j, rate)


def line_4_9(pick: Callable[[int, int], int]) -> sp.Matrix:
    return pairs(2, lambda i, j: alpha[i] * delta(i, j) - lam[pick(i, j)] * M[i, j] + lam[i] * (h * M)[i, j])


claim(
    "(3.1)",
    "V_ij(t) = delta_ij alpha_i (1 - exp(-(alpha_i + lambda_i) t)) / (alpha_i + lambda_i)"
    " + lambda_i sum_k h_ik int_0^t exp(-(alpha_i + lambda_i) u) V_kj(t-u) du",
    each(2, lambda j: line_3_1(0, j)),
    V[0, :],
)
claim(
    "(3.7)",
    "V_ij'(t) = alpha_i delta_ij + sum_k [lambda_i h_ik - (alpha_i + lambda_i) delta_ik] V_kj(t)",
    sp.diag(*alpha[:2]) + pairs(2, lambda i, k: lam[i] * h[i, k] - (alpha[i] + lam[i]) * delta(i, k)) * V,
    V.diff(t),
)
claim(
    "(4.8)",
    "M_ij(t) = delta_ij alpha_i (1 - exp(-lambda_i t)) / lambda_i"
    " + sum_k lambda_i h_ik int_0^t exp(-lambda_i u) M_kj(t-u) du",
    each(2, lambda j: delta(0, j) * alpha[0] * (1 - sp.exp(-lam[0] * t)) / lam[0] + after_jump(M, 0, j, lam[0])),
    M[0, :],
)
claim(
    "(4.9)",
    "M_ij'(t) = alpha_i delta_ij - lambda_j M_ij(t) + lambda_i sum_k h_ik M_kj(t)",
    line_4_9(lambda i, j: j),
    M.diff(t),
    correction=line_4_9(lambda i, j: i),
    correction_as="M_ij'(t) = alpha_i delta_ij - lambda_i M_ij(t) + lambda_i sum_k h_ik M_kj(t)",
)
counts = M * sp.ones(2, 1)
claim(
    "(4.10)",
    "M_i'(t) = alpha_i - lambda_i M_i(t) + lambda_i sum_k h_ik M_k(t)",
    each(2, lambda i: alpha[i] - lam[i] * counts[i] + lam[i] * (h * counts)[i]),
    counts.diff(t),
)


def terms(function: sp.Expr) -> list[tuple[sp.Expr, sp.Expr]]:
    """A sum of exponentials in t as pairs of a coefficient and a rate. The other terms have the rate 0."""
    parts = [(term, term.atoms(sp.exp)) for term in sp.Add.make_args(function)]
    return [(term / sp.Mul(*found), sp.Add(*(e.args[0] for e in found)).diff(t)) for term, found in parts]


def eventually(function: sp.Expr) -> sp.Expr:
    """The function without its decaying exponentials."""
    return sp.Add(*(coefficient for coefficient, rate in terms(function) if rate == 0))


def stieltjes(function: sp.Expr) -> sp.Expr:
    """The Laplace–Stieltjes transform of a linear function plus exponentials, which starts at zero."""
    return eventually(function).diff(t) / s + sum(weight * rate / (s - rate) for weight, rate in terms(function))


# Without claims in the first state, the kernel is the law of the time until a claim in the second.
G_12 = sr.MarkovModulated(two.generator, [0, alpha[1]], claims[:2], c[:2]).kernel_transform()[0, 1].expr
claim(
    "(4.19)",
    "M_ij(t) = int_0^t [1 + M_ij(t-u)] dG_ij(u)",
    (1 + stieltjes(M[0, 1])) * G_12,
    stieltjes(M[0, 1]),
    correction=(1 + stieltjes(M[1, 1])) * G_12,
    correction_as="M_ij(t) = int_0^t [1 + M_jj(t-u)] dG_ij(u)",
    against=f"the transforms in t; {CASE}",
)
late = M.applyfunc(eventually)
claim(
    "(4.20)",
    "lim [M_ij(t+h) - M_ij(t)] = h / gamma_jj",
    pairs(2, lambda i, j: step / g[j, j]),
    late.subs(t, t + step) - late,
)
claim(
    "(4.21)",
    "lim M_ij(t) / t = 1 / gamma_ij",
    pairs(2, lambda i, j: 1 / g[i, j]),
    late.diff(t),
    correction=pairs(2, lambda i, j: 1 / g[j, j]),
    correction_as="lim M_ij(t) / t = 1 / gamma_jj",
)
paper.not_transcribed("(4.22)", "the definition of R_jk breaks off in the scan")
claim(
    "(4.23), (4.26)",
    "R_jk^0(u) = (p_jk / gamma_jj) int_0^u [1 - F_jk(y)] dy",
    each(2, lambda k: sum(p[j, k] / g[j, j] * (1 - V[j, k] / p[j, k]) for j in range(2))),
    V.diff(t).T * two.stationary_law().expr,
    against=f"the density of the next claim from the stationary state, which is the sum over j; {CASE}",
)

W, T = two.payout_transform().expr / s, pairs(2, lambda i, k: delta(i, k) * (alpha[i] + lam[i]) - lam[i] * h[i, k])
T -= sp.diag(*(alpha[i] * phi[i] + c[i] * s for i in range(2)))
claim(
    "(5.20) to (5.22)",
    "d/dt W~_ij + sum_k [delta_ik (alpha_i + lambda_i - alpha_i phi_i(s) - c_i s) - lambda_i h_ik] W~_kj = 0",
    -T * W,
    W.diff(t),
    note="(5.22) is the transform of (5.21), the limit of (5.20). Its subscripts 1 in the scan are read as i.",
)
claim(
    "(5.18), (5.23), Theorem 5",
    "W~(s, t) = exp(-T(s) t) / s",
    sp.eye(2) / s,
    W.xreplace({t: sp.S.Zero}),
    against=f"the value at t = 0, which with (5.22) singles out the exponential; {CASE}",
)

# Section 5.3. The equations are summed over the last state j, and transformed in t. The transform of W comes from
# the residues of (T(s) + y I)^-1, and that of R is the one that `ruin_probability(horizon=t)` inverts.

CASE = "the transforms in t at 1/2, summed over j; two states with numbers"
half, place = sp.Rational(1, 2), sp.Rational(3, 2)


def seal(premiums: list[int]) -> dict[str, Any]:
    values = dict(zip((*alpha[:2], *lam[:2], *mu[:2], *c[:2]), (1, 2, 1, 3, 1, half, *premiums), strict=True))
    example = two.subs(values)
    inverses = [example.ruin_probability(horizon=t, state=i).expr for i in range(2)]
    R = sp.Matrix([1 / half - node.transform.xreplace({node.variable: half}) for node in inverses])
    shifted = example.payout_exponent().expr + half * sp.eye(2)
    top, bottom = sp.fraction(sp.cancel(shifted.det()))
    residues = (shifted.adjugate() * bottom).applyfunc(sp.cancel) / top.diff(s) * sp.exp(s * u)
    density = residues.applyfunc(lambda term: sr.SumOverRoots(term, top, s, "left"))
    below = each(2, lambda i: 1 / half + sr.SumOverRoots(sum(residues[i, :]) / s, top, s, "left"))
    right = below - density * sp.diag(*premiums) * R.xreplace({u: sp.S.Zero})
    return {"R": R, "right": right, "shifted": shifted, "values": values}


def at(functions: sp.Matrix, reserve: Any) -> sp.Matrix:
    return functions.xreplace({u: sp.sympify(reserve)})


def convolution(function: sp.Expr, i: int) -> sp.Expr:
    return sp.Integral(function.xreplace({u: u - y}) * sp.exp(-y / mu[i]) / mu[i], (y, 0, u))


unequal, equal = seal([2, 1]), seal([2, 2])
R, values = unequal["R"], unequal["values"]
sources = each(2, lambda i: -(alpha[i] + lam[i]) * R[i] + alpha[i] * convolution(R[i], i) + lam[i] * (h * R)[i])
claim(
    "(5.25), (5.26)",
    "dR_ij/dt - c_i dR_ij/du = -(alpha_i + lambda_i) R_ij + alpha_i int_0^u R_ij(u-y, t) dF_i(y)"
    " + lambda_i sum_k h_ik R_kj",
    at(sources.xreplace(values), place),
    at(each(2, lambda i: half * R[i] - 1 - c[i] * R[i].diff(u)).xreplace(values), place),
)


def in_reserve(function: sp.Expr) -> sp.Expr:
    """The Laplace transform at s = 3 of a constant plus sums of exp(r u) over roots r."""
    sums = function.atoms(sr.SumOverRoots)
    shares = {node: node.with_term(node.term.xreplace({u: sp.S.Zero}) * 3 / (3 - node.variable)) for node in sums}
    return function.xreplace(shares) / 3


R_tilde, outflow = R.applyfunc(in_reserve), sp.diag(2, 1) * at(R, 0)
claim(
    "(5.27)",
    "d/dt R~ + T(s) R~ + C R(0, t) = 0",
    (half * sp.eye(2) + T.subs(values).subs(s, 3)) * R_tilde + outflow,
    sp.ones(2, 1) / 3,
)
resolvent = unequal["shifted"].subs(s, 3).inv()
claim(
    "(5.28), (5.29)",
    "R~_ij(s, t) = W~_ij(s, t) - s sum_k int_0^t W~_ik(s, t-u) c_k R_kj(0, u) du",
    resolvent * (sp.ones(2, 1) / 3 - outflow),
    R_tilde,
)
SEAL = "R_ij({0}, t) = W_ij({0}, t) - sum_k c_k int_0^t W_ik'({0}, u) R_kj(0, t-u) du"
claim("(5.30)", SEAL.format("x"), at(unequal["right"], place), at(R, place))
claim("(5.31)", SEAL.format("0"), at(unequal["right"], 0), at(R, 0))
SEAL = "R_ij({0}, t) = S_ij({1}c t, t) - c sum_k int_0^t S_ik'({1}c u, u) R_kj(0, t-u) du"
claim("(5.32)", SEAL.format("x", "x + "), at(equal["right"], place), at(equal["R"], place))
claim("(5.33)", SEAL.format("0", ""), at(equal["right"], 0), at(equal["R"], 0))

# Sections 5.4 and 6, with exponential claims and net profit.

CASE = "two states, all parameters symbolic"
(a1, a2), (l1, l2), (c1, c2), (m1, m2) = alpha[:2], lam[:2], c[:2], mu[:2]
d = two.drift().expr
R = sp.Matrix([1 - two.ruin_probability(state=i).expr for i in range(2)])
R1, R2 = R
k2, k1 = sorted(R1.atoms(sr.PolynomialRoot), key=lambda root: root.args[2])
cubic = two.characteristic_polynomial().expr
k3 = sr.PolynomialRoot(cubic, s, 0)
A1, A2 = (R1.coeff(sp.exp(k * u)) for k in (k1, k2))
B1, B2 = (R2.coeff(sp.exp(k * u)) for k in (k1, k2))
start = at(R, 0)
first_slope = k1 * sp.Matrix([A1, B1]) + k2 * sp.Matrix([A2, B2])
# A constant solves the differential equations, so they hold if each of the two exponential terms does.
modes = [(k1, sp.S.One, B1 / A1), (k2, sp.S.One, B2 / A2)]


def profitable(label: str, text: str, printed: Any, derived: Any = True, given: Any = sp.true, **more: Any) -> None:
    claim(label, text, printed, derived, assuming=[d > 0, given], **more)


def integral(weight: Callable[[sp.Expr], sp.Expr], first: sp.Expr, second: sp.Expr) -> sp.Expr:
    """An integral of first exp(k_1 y) + second exp(k_2 y), from that of exp(k y)."""
    return first * weight(k1) + second * weight(k2)


def with_tail(k: sp.Expr) -> sp.Expr:
    """The integral of exp(k (u - y)) (1 - F_1(y)) over y from 0 to u."""
    return (sp.exp(k * u) - sp.exp(-u / m1)) / (k + 1 / m1)


smoothed = with_tail(sp.S.Zero) + integral(with_tail, A1, A2)
fair = {c1: a1 * m1, c2: a2 * m2}
claim(
    "Theorem 4",
    "R_i(u) = 0 if d = 0 or d < 0",
    [0, 0],
    [1 - two.subs(rates).ruin_probability(state=0).expr for rates in (fair, {**fair, c2: a2 * m2 / 2})],
)
profitable("Theorem 4 (i)", "R_i(u) > 0 if d > 0", sp.Gt(start[0], 0, evaluate=False))
profitable(
    "(5.34)",
    "c_i R_i' = (alpha_i + lambda_i) R_i - alpha_i int_0^u R_i(u-y) dF_i(y) - lambda_i sum_k h_ik R_k",
    (a1 + l1) * R1 - a1 * smoothed / m1 - l1 * R2,
    c1 * integral(lambda k: k * sp.exp(k * u), A1, A2),
)
profitable(
    "(5.35)",
    "c_i R_i(t) = c_i R_i(0) + alpha_i int_0^t R_i(t-y) (1 - F_i(y)) dy + lambda_i int_0^t (R_i - sum_k h_ik R_k) du",
    c1 * start[0] + a1 * smoothed + l1 * integral(lambda k: (sp.exp(k * u) - 1) / k, A1 - B1, A2 - B2),
    c1 * R1,
)
profitable(
    "(5.36)",
    "R_i(0) = 1 - alpha_i mu_i / c_i - (lambda_i / c_i) int_0^oo (R_i - sum_k h_ik R_k) du",
    1 - a1 * m1 / c1 - l1 / c1 * integral(lambda k: -1 / k, A1 - B1, A2 - B2),
    start[0],
)
profitable(
    "(5.37)",
    "R_i'' = ((alpha_i + lambda_i)/c_i - 1/mu_i) R_i' - (lambda_i/c_i) sum_j h_ij R_j'"
    " + lambda_i/(c_i mu_i) (R_i - sum_j h_ij R_j)",
    [((a1 + l1) / c1 - 1 / m1) * k * A - l1 / c1 * k * B + l1 / (c1 * m1) * (A - B) for k, A, B in modes],
    [k**2 * A for k, A, _ in modes],
)
profitable(
    "(5.38)",
    "R_i'(0) = ((alpha_i + lambda_i)/c_i) R_i(0) - (lambda_i/c_i) sum_j h_ij R_j(0)",
    (a1 + l1) / c1 * start[0] - l1 / c1 * start[1],
    first_slope[0],
)

r1, r2 = (rate for _, rate in terms(V[0, 1]) if rate != 0)


def line_6_2(top: Callable[[sp.Expr], sp.Expr], first: sp.Expr | None = None) -> sp.Expr:
    """The printed form of all four entries. `first` replaces the numerator of the first term."""
    falling = -(top(r1) if first is None else first) / (r1 * (r1 - r2)) * (1 - sp.exp(r1 * t))
    return falling + top(r2) / (r2 * (r1 - r2)) * (1 - sp.exp(r2 * t))


FORM = "V_{0} = -{1} (1 - exp(r_1 t)) / (r_1 (r_1 - r_2)) + {2} (1 - exp(r_2 t)) / (r_2 (r_1 - r_2))"
claim(
    "(6.2) V_11",
    FORM.format(11, "alpha_1 (alpha_1 + lambda_2 + r_1)", "alpha_1 (alpha_2 + lambda_2 + r_2)"),
    line_6_2(lambda r: a1 * (a2 + l2 + r), a1 * (a1 + l2 + r1)),
    V[0, 0],
    correction=line_6_2(lambda r: a1 * (a2 + l2 + r)),
    correction_as="the same with alpha_2 + lambda_2 + r_1 in the first term",
)
claim("(6.2) V_12", FORM.format(12, *["lambda_1 alpha_2"] * 2), line_6_2(lambda r: l1 * a2), V[0, 1])
claim(
    "(6.2) V_22",
    FORM.format(22, "alpha_2 (alpha_1 + lambda_1 + r_1)", "alpha_2 (alpha_1 + lambda_1 + r_2)"),
    line_6_2(lambda r: a2 * (a1 + l1 + r)),
    V[1, 1],
)
claim("(6.2) V_21", FORM.format(21, *["lambda_2 alpha_1"] * 2), line_6_2(lambda r: l2 * a1), V[1, 0])
claim(
    "(6.3)",
    "(alpha_1 + lambda_1 + r) (alpha_2 + lambda_2 + r) = lambda_1 lambda_2",
    [(a1 + l1 + r) * (a2 + l2 + r) for r in (r1, r2)],
    [l1 * l2] * 2,
)
claim("(6.3) roots", "r_1 and r_2 are distinct and negative", [sp.Ne(r1, r2), r1 < 0, r2 < 0])
claim(
    "(6.4)",
    "(pi_1, pi_2) = (alpha_1 lambda_2, alpha_2 lambda_1) / (alpha_1 lambda_2 + alpha_2 lambda_1)",
    sp.Matrix([a1 * l2, a2 * l1]) / (a1 * l2 + a2 * l1),
    two.stationary_law("claims").expr,
)
settling = (1 - sp.exp(-(l1 + l2) * t)) / (l1 + l2) ** 2
M11, M12 = a1 * l2 / (l1 + l2) * t + a1 * l1 * settling, a2 * l1 / (l1 + l2) * t - a2 * l1 * settling
swap = {a1: a2, a2: a1, l1: l2, l2: l1}
claim(
    "(6.5)",
    "M_11 = alpha_1 lambda_2 t / l + alpha_1 lambda_1 (1 - exp(-l t)) / l^2, M_12 = alpha_2 lambda_1 t / l"
    " - alpha_2 lambda_1 (1 - exp(-l t)) / l^2, with l = lambda_1 + lambda_2",
    sp.Matrix([[M11, M12], [M12.xreplace(swap), M11.xreplace(swap)]]),
    M,
)
paper.claim("(6.6)", [(l1 + l2) / (a1 * l2), (l1 + l2) / (a2 * l1)], [g[0, 0], g[1, 1]])
paper.claim("(6.7)", [(a2 + l1 + l2) / (a2 * l1), (a1 + l1 + l2) / (a1 * l2)], [g[0, 1], g[1, 0]])
paper.claim("(6.8)", (l2 * (c1 - a1 * m1) + l1 * (c2 - a2 * m2)) / (a1 * l2 + a2 * l1), d)
paper.claim("(6.9)", 1 - sp.exp(-sr.x / m1), claims[0].cdf(), assuming=[sr.x >= 0])
profitable(
    "(6.10)",
    "c_1 R_1'' = (alpha_1 + lambda_1 - c_1/mu_1) R_1' + (lambda_1/mu_1) (R_1 - R_2) - lambda_1 R_2', and so for R_2",
    [(a1 + l1 - c1 / m1) * k * A + l1 / m1 * A - l1 / m1 * B - l1 * k * B for k, A, B in modes]
    + [(a2 + l2 - c2 / m2) * k * B + l2 / m2 * B - l2 / m2 * A - l2 * k * A for k, A, B in modes],
    [c1 * k**2 * A for k, A, _ in modes] + [c2 * k**2 * B for k, _, B in modes],
)
profitable(
    "(6.11)",
    "c_1 R_1'(0) - (alpha_1 + lambda_1) R_1(0) + lambda_1 R_2(0) = 0, and so for R_2",
    [(a1 + l1) * start[0] - l1 * start[1], (a2 + l2) * start[1] - l2 * start[0]],
    [c1 * first_slope[0], c2 * first_slope[1]],
)

rho1, rho2 = 1 / m1 - a1 / c1, 1 / m2 - a2 / c2
margin = l2 / (c2 * m2) * rho1 + l1 / (c1 * m1) * rho2
claim(
    "(6.12), (6.13)",
    "d > 0 if and only if lambda_2 rho_1 / (c_2 mu_2) + lambda_1 rho_2 / (c_1 mu_1) > 0",
    sp.Gt(sp.factor(margin / d), 0, evaluate=False),
    against="the ratio of the two is positive",
)
claim(
    "after (6.13)",
    "rho_1 > 0 if d > 0 and rho_1 >= rho_2",
    sp.Gt(sp.factor(-margin.subs({a1: c1 * (1 / m1 + rho), a2: c2 * (1 / m2 + rho + step)})), 0, evaluate=False),
    against="the other way round: with rho_2 < rho_1 < 0, the left side of (6.13) is negative",
)


def ratio(k: sp.Expr) -> sp.Expr:
    """D(k), in the first form of (6.15)."""
    return (c1 * m1 * k**2 + (c1 - a1 * m1 - l1 * m1) * k - l1) / (l1 * m1 * k + l1)


def below(*chain: sp.Expr) -> sp.Basic:
    return sp.And(*(sp.Lt(low, high, evaluate=False) for low, high in zip(chain, chain[1:], strict=False)))


profitable(
    "(6.14), (6.18), Theorem 6",
    "R_1 = 1 + A_1 exp(k_1 u) + A_2 exp(k_2 u), R_2 = 1 - D(k_1) A_1 exp(k_1 u) - D(k_2) A_2 exp(k_2 u)",
    [
        1 + A1 * sp.exp(k1 * u) + A2 * sp.exp(k2 * u),
        1 - ratio(k1) * A1 * sp.exp(k1 * u) - ratio(k2) * A2 * sp.exp(k2 * u),
    ],
    [R1, R2],
)
profitable(
    "(6.15)",
    "D(k) = (c_1 mu_1 k^2 + (c_1 - alpha_1 mu_1 - lambda_1 mu_1) k - lambda_1) / (lambda_1 mu_1 k + lambda_1)"
    " = (lambda_2 mu_2 k + lambda_2) / (c_2 mu_2 k^2 + (c_2 - alpha_2 mu_2 - lambda_2 mu_2) k - lambda_2)",
    [(l2 * m2 * k + l2) / (c2 * m2 * k**2 + (c2 - a2 * m2 - l2 * m2) * k - l2) for k in (k1, k2, k3)],
    [ratio(k) for k in (k1, k2, k3)],
)
linear = (rho1 - l1 / c1) * (rho2 - l2 / c2) - l2 / (c2 * m2) - l1 / (c1 * m1) - l1 * l2 / (c1 * c2)
claim(
    "(6.16)",
    "P(k) = k^3 + (rho_1 + rho_2 - lambda_1/c_1 - lambda_2/c_2) k^2 + [(rho_1 - lambda_1/c_1) (rho_2 - lambda_2/c_2)"
    " - lambda_2/(c_2 mu_2) - lambda_1/(c_1 mu_1) - lambda_1 lambda_2/(c_1 c_2)] k"
    " - (lambda_2 rho_1/(c_2 mu_2) + lambda_1 rho_2/(c_1 mu_1))",
    s**3 + (rho1 + rho2 - l1 / c1 - l2 / c2) * s**2 + linear * s - margin,
    cubic,
    against=f"characteristic_polynomial(); {CASE}",
)
claim(
    "after (6.16)",
    "P(-rho_1) = alpha_1 lambda_1 (rho_1 - rho_2) / c_1^2, P(-rho_2) = alpha_2 lambda_2 (rho_2 - rho_1) / c_2^2",
    [a1 * l1 / c1**2 * (rho1 - rho2), a2 * l2 / c2**2 * (rho2 - rho1)],
    [cubic.subs(s, -rho1), cubic.subs(s, -rho2)],
)
profitable("after (6.16), signs", "P(0) < 0 < k_1 k_2 k_3", below(cubic.subs(s, 0), 0, k1 * k2 * k3))
profitable(
    "(6.17) rho_1 > rho_2",
    "k_1 < -rho_1 < k_2 < min(0, -rho_2), k_3 > 0",
    below(k1, -rho1, k2, sp.Min(0, -rho2)) & below(0, k3),
    given=rho1 > rho2,
)
tied = two.subs({m1: 1 / (rho + a1 / c1), m2: 1 / (rho + a2 / c2)}).characteristic_polynomial().expr
roots = [sr.PolynomialRoot(tied, s, index) for index in (2, 1, 0)]
claim(
    "(6.17) rho_1 = rho_2",
    "k_1 < k_2 = -rho < 0 < k_3, and P'(-rho) < 0",
    [below(roots[0], -rho, 0, roots[2]), sp.Eq(tied.subs(s, -rho), 0), below(sp.factor(tied.diff(s).subs(s, -rho)), 0)],
)
profitable(
    "after (6.18)",
    "sum_n [c_1 k_n - alpha_1 - lambda_1 - lambda_1 D(k_n)] A_n = alpha_1,"
    " sum_n [(-c_2 k_n + alpha_2 + lambda_2) D(k_n) + lambda_2] A_n = alpha_2",
    [
        integral(lambda k: c1 * k - a1 - l1 - l1 * ratio(k), A1, A2),
        integral(lambda k: (-c2 * k + a2 + l2) * ratio(k) + l2, A1, A2),
    ],
    [a1, a2],
)
profitable(
    "(6.19)",
    "sum_n A_n / (mu_1 k_n + 1) = -1, sum_n D(k_n) A_n / (mu_2 k_n + 1) = 1",
    [integral(lambda k: 1 / (m1 * k + 1), A1, A2), integral(lambda k: ratio(k) / (m2 * k + 1), A1, A2)],
    [-1, 1],
)
profitable(
    "before (6.20)",
    "P(1/mu_1) < 0 if mu_1 <= mu_2",
    below(cubic.subs(s, 1 / m1), 0),
    given=m1 <= m2,
    correction=below(cubic.subs(s, -1 / m1), 0),
    correction_as="P(-1/mu_1) < 0 if mu_1 <= mu_2",
)
profitable("(6.20)", "-1/min(mu_1, mu_2) < k_1", below(-1 / sp.Min(m1, m2), k1))

CASE = "two states that differ only in lambda, all parameters symbolic"
same = {a2: a1, m2: m1, c2: c1}
alike = two.subs(same)
claim(
    "(6.21)",
    "P(k) = (k + rho) (k^2 + (rho - (lambda_1 + lambda_2)/c) k - (lambda_1 + lambda_2)/(c mu))",
    (s + rho1) * (s**2 + (rho1 - (l1 + l2) / c1) * s - (l1 + l2) / (c1 * m1)),
    alike.characteristic_polynomial().expr,
)
claim(
    "after (6.21)",
    "k_2 = -rho, D(k_2) = -1, D(k_1) = lambda_2/lambda_1, A_1 + A_2 = A_2 = -alpha mu / c",
    [-rho1, -1, l2 / l1, -a1 * m1 / c1, -a1 * m1 / c1],
    [value.xreplace(same) for value in (k2, ratio(k2), ratio(k1), A1 + A2, A2)],
    assuming=[c1 > a1 * m1],
)
claim(
    "(6.22)",
    "R_1(u) = R_2(u) = 1 - (alpha mu / c) exp(-rho u)",
    [1 - a1 * m1 / c1 * sp.exp(-rho1 * u)] * 2,
    [1 - alike.ruin_probability(state=i).expr for i in range(2)],
    assuming=[rho1 > 0],
)
