"""Asmussen and Petersen, "Ruin probabilities expressed in terms of storage processes".

The printed formulas are model-labelled transcriptions of a poor machine-read scan. The paper's alpha is the
intensity, B the distribution function of the claims, p the premium rule and V the content of the dam.
"""

import sympy as sp

import symruin as sr
from symruin import u, x

paper = sr.Paper(
    "asmussen_petersen",
    "S. Asmussen and S. Schock Petersen, Ruin probabilities expressed in terms of storage processes",
)

alpha, beta, c, mu, w, y = sp.symbols("alpha beta c mu w y", positive=True)
THEOREM = "psi(u, T) = P_0(V_T > u)"

paper.not_transcribed("(1)", "the definitions of psi(u, T) and psi(u) are lost in the scan")

# The theorem, where the dam's side can be written down. Claims have the size 1, and p(r) = 1 + r, so that the dam
# falls from 1 to u in the time log(2 / (1 + u)). Within T = 1/2, it ends above u = 1/2 after any two claims, and
# after a single claim unless that comes too early.

horizon, reserve = sp.S.Half, sp.S.Half
too_early = horizon - sp.log(2 / (1 + reserve))
paper.claim(
    "Theorem, claims of one size",
    str(sp.N(1 - sp.exp(-2 * horizon) * (1 + 2 * too_early), 6)),
    sr.ReserveDependent(sr.Constant(1), 2, 1 + u).ruin_probability(horizon).subs({u: reserve}),
    printed_as=THEOREM,
    derived_as="psi(1/2, 1/2) for alpha = 2 and p(r) = 1 + r",
)

# The theorem and its proof on simulated paths. The same seed gives the dam the reserve's claims, in reverse.

RULES = {"interest": sp.Rational(11, 10) + u / 20, "a step down": sp.Piecewise((2, u < 4), (1, True))}
for name, rule in RULES.items():
    model = sr.ReserveDependent(sr.Exponential(mean=1), 1, rule)
    dam, surplus = (model.simulate(3, 10, paths=20_000, confidence="0.999", dam=side) for side in (True, False))
    value = sp.Rational(str(model.ruin_probability(10).evaluate(3, digits=6)))
    paper.claim(
        f"Theorem, {name}",
        dam.lower < value < dam.upper,
        printed_as=THEOREM,
        derived_as=f"psi(3, 10) = {float(value)}, and the simulated dam gives {dam}",
    )
    paper.claim(
        f"Proof of the theorem, {name}",
        round(dam.estimate * dam.paths),
        round(surplus.estimate * surplus.paths),
        printed_as="the events {tau <= T} and {V_T > u} coincide",
        derived_as="the number of ruined paths, on the same claims",
    )

# The dam equation and the corollary, for the paper's linear rule with every parameter symbolic.

claims = sr.Exponential(mean=mu)
model = sr.ReserveDependent(claims, alpha, c + beta * u)
atom, density = model.dam_atom().expr, model.dam_density().expr
LINEAR = "exponential claims and p(r) = c + beta r"


def q(content: sp.Expr, before: sp.Expr | int) -> sp.Expr:
    return alpha * (1 - claims.cdf().expr.subs(x, w).subs(w, content - before)) / (c + beta * content)


paper.claim(
    "(3)",
    atom * q(w, 0) + sp.Integral(q(w, y) * density.subs(x, y), (y, 0, w)),
    density.subs(x, w),
    printed_as="g(x) = pi_0 Q(x, 0) + int_0^x Q(x, y) g(y) dy, with Q(x, y) = alpha (1 - B(x - y)) / p(x)",
    derived_as=f"g for {LINEAR}",
)
paper.claim(
    "(4)",
    atom + sp.Integral(density.subs(x, y), (y, 0, sp.oo)),
    1,
    printed_as="1 = pi_0 + int_0^oo g(y) dy",
    derived_as=f"pi_0 and g for {LINEAR}",
)
paper.claim(
    "Corollary, (5)",
    sp.Integral(density.subs(x, y), (y, u, sp.oo)),
    model.ruin_probability(),
    printed_as="psi(u) = int_u^oo g(y) dy",
    derived_as=f"psi for {LINEAR}",
)

erlang = sr.ReserveDependent(sr.Erlang(2, rate=2), 1, "0.9 + u/2")
paper.claim(
    "Corollary, as the limit of the theorem",
    str(erlang.ruin_probability().evaluate(2, digits=6)),
    erlang.ruin_probability(40).subs({u: 2}),
    printed_as="psi(u) = P(V > u)",
    derived_as="psi(2, 40) for Erlang(2) claims and p(r) = 0.9 + r/2",
)
paper.claim(
    "Corollary, the proper case",
    model.ruin_probability().expr < 1,
    printed_as="psi(u) < 1 for all u",
    derived_as=f"psi for {LINEAR}",
)
terminating = sr.ReserveDependent(sr.Exponential(mean=1), 1, sp.Piecewise((2, u < 4), (sp.S.Half, True)))
paper.claim(
    "Corollary, the terminating case",
    ["1.000000", "1.000000"],
    [terminating.ruin_probability(end).subs({u: 6}) for end in (None, 5000)],
    printed_as="psi(u) = 1 where the dam is not ergodic",
    derived_as="psi(6) and psi(6, 5000) for a premium that steps down below the expected claims",
)

# The M/G/1 case, p = 1. Both sides of the first claim are the transform of the stationary waiting time at 2;
# beyond 20 its integrand is below 1e-20.

service = sr.Erlang(2, rate=3)
queue = sr.ReserveDependent(service, 1, 1)
paper.claim(
    "The M/G/1 case, stationary",
    str(sp.N((1 - service.mean().expr) * 2 / (2 - (1 - service.laplace().subs(s=2).expr)), 10)),
    queue.dam_atom().expr + sp.Integral(sp.exp(-2 * y) * queue.dam_density().expr.subs(x, y), (y, 0, 20)),
    printed_as="V is the virtual waiting time, with the Pollaczek-Khinchine transform",
    derived_as="E exp(-2 V) from the dam equation, for Erlang(2) service",
)
paper.claim(
    "The M/G/1 case, ultimate ruin",
    -queue.dam_density().expr.subs(x, u),
    sr.CramerLundberg(service, 1, premium=1).ruin_probability().expr.diff(u),
    printed_as="psi(u) = P(V > u)",
    derived_as="the slope of the classical psi",
)
work = sr.Compound(sr.Poisson(4), service)
paper.claim(
    "The M/G/1 case, finite horizon",
    (work.mean().expr - work.stop_loss().subs({x: 4}).expr) / 4,
    queue.ruin_probability(4).subs({u: 0}),
    printed_as="psi(0, T) = P_0(V_T > 0), which is E min(S_T / T, 1) for the work S_T that has arrived",
    derived_as="psi(0, 4) for Erlang(2) service",
)
