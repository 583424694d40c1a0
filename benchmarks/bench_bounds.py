"""Proved bounds on ψ(10) at a loading of 0.2, for laws whose formulas have estimated digits."""

from functools import partial

from harness import Case

import symruin as sr

MODELS = [
    ("Lognormal claims", "CramerLundberg(LogNormal(0, 1), loading=0.2)", 1e-8),
    ("A log-logistic density", "CramerLundberg(FromDensity(2*x/(1 + x^2)^2), loading=0.2)", 1e-6),
    ("A transform", "CramerLundberg(FromTransform(exp(1 - sqrt(1 + 2*s))), loading=0.2)", 1e-6),
    ("Compound lognormal claims", "CramerLundberg(Compound(Poisson(2), LogNormal(0, 1)), loading=0.2)", 1e-6),
    ("Weibull claims, Erlang waits", "SparreAndersen(Weibull(1.5, 1), Erlang(2, rate=2), loading=0.2)", 1e-6),
    ("Lognormal claims, Erlang waits", "SparreAndersen(LogNormal(0, 1), Erlang(2, rate=2), loading=0.2)", 1e-4),
]


def bounds(text, tolerance):
    return sr.parse_model(text).ruin_bounds(10, tolerance, proved=True)


def holds(text, pair, _):
    return pair[0] < sr.parse_model(text).ruin_probability()(10) < pair[1]


CASES = [
    Case(f"{name}: bounds on ψ(10), {tolerance:.0e} apart", partial(bounds, text, tolerance), partial(holds, text))
    for name, text, tolerance in MODELS
]
