"""Ruin in discrete time, and the Gerber–Shiu function."""

import math

from harness import Case

import symruin as sr


def near(expected: float):
    return lambda ours, _: math.isclose(float(ours), expected, rel_tol=1e-13)


def ruin(claims: sr.Law, premium: str, reserve: int, digits: int, horizon: int | None = None):
    return lambda: sr.DiscreteTime(claims, premium).ruin_probability(horizon).evaluate(reserve, digits=digits).mid


def renewal_penalty():
    model = sr.SparreAndersen(sr.Erlang(3, rate=3), sr.Erlang(2, rate=2), premium="1.2")
    return model.gerber_shiu(1, "0.1").evaluate(2, digits=50).mid


AMSLER = sr.Discrete({80: "0.1", 90: "0.2", 100: "0.4", 110: "0.2", 120: "0.1"})

# The expected values come from other routes: a closed form, the Cauchy integral, and the transform of the ruin time.
CASES = [
    Case(
        "Discrete time, Amsler's portfolio, 1,000 years, 30 digits",
        ruin(AMSLER, "110", 25, 30, 1000),
        near(0.002445558031254288),
        seconds=1,
    ),
    Case(
        "Discrete time, Pareto claims, 15 digits",
        ruin(sr.Pareto(2, 1), "1.2", 5, 15),
        near(0.487827313845032),
        seconds=1,
    ),
    Case("Gerber–Shiu, Erlang claims and waits, 50 digits", renewal_penalty, near(0.188319440844909), seconds=1),
]
