"""Finite horizons. Each case builds its model and formula, and evaluates it once."""

import mpmath
from harness import Case

import symruin as sr


def erlang():
    model = sr.SparreAndersen(claims=sr.Erlang(2, rate=2), waits=sr.Erlang(2, rate=2), premium="1.1")
    return model.ruin_probability(horizon=10).evaluate(1, digits=30)


def pareto():
    model = sr.CramerLundberg(claims=sr.Pareto(shape=2, scale=1), premium="1.2")
    return model.ruin_probability(horizon=10).evaluate(10, digits=15)


def equals(reference):
    def agree(value, _):
        with mpmath.workdps(50):
            return abs(value.mid / mpmath.mpf(reference) - 1) < mpmath.mpf(10) ** -value.digits

    return agree


CASES = [
    Case(
        "ψ(1, 10), Erlang(2) claims and waits, 30 digits",
        erlang,
        equals("0.529990407571116738120276788591446"),
        seconds=1,
    ),
    Case("ψ(10, 10), Pareto claims, 15 digits", pareto, equals("0.0855439605903380958"), seconds=3),
]
