"""Ruin in a Markov environment."""

import sympy as sp
from harness import Case

import symruin as sr

STATES = 10
TEN_STATES = "0.0023486295936264396600805372642031756971327161985553"
"""Confirmed by the matrix sign function of the equivalent fluid model, as in tests/markov/conftest.py."""


def ten_states() -> str:
    states = range(STATES)
    rates = [[sp.Rational(1 + (3 * i + 7 * j) % 5, 10) for j in states] for i in states]
    model = sr.MarkovModulated(
        generator=[[rate - sum(row) if i == j else rate for j, rate in enumerate(row)] for i, row in enumerate(rates)],
        intensities=[sp.Rational(5 + i, 10) for i in states],
        claims=[sr.Erlang(3, rate=sp.Rational(20 + 3 * i, 10)) for i in states],
        premiums=[sp.Rational(12 + i % 3, 10) for i in states],
    )
    return str(model.ruin_probability(state=0).evaluate(10, digits=50))


def theorem_6() -> sr.Formula:
    alpha, lam, c, mu = (sp.symbols(f"{name}_1:3", positive=True) for name in ("alpha", "lambda", "c", "mu"))
    model = sr.MarkovModulated([[-lam[0], lam[0]], [lam[1], -lam[1]]], alpha, [sr.Exponential(mean=m) for m in mu], c)
    psi = model.ruin_probability(state=0)
    psi.latex()
    return psi


def _is_the_known_example(psi: sr.Formula, _: None) -> bool:
    values = {"alpha_1": 1, "alpha_2": "2/5", "lambda_1": "1/4", "lambda_2": "3/4", "c_1": "4/3", "c_2": "5/3"}
    values |= {"mu_1": 1, "mu_2": 2}
    return str(sr.Formula(psi.expr).evaluate(5, digits=20, **values)) == "0.17815561395569695501"


CASES = [
    Case(
        "Markov environment: 10 states with Erlang(3) claims, derived and evaluated to 50 digits",
        ten_states,
        lambda ours, _: ours == TEN_STATES,
        seconds=2,
    ),
    Case("Markov environment: Reinhard's Theorem 6 in eight symbols", theorem_6, _is_the_known_example, seconds=5),
]
