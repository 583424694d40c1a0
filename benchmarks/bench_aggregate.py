"""Compound laws: a long float grid beside actuar's recursion, and single values to many digits."""

import numpy as np
from harness import Case, actuar

import symruin as sr

POINTS, MEAN, SPAN = 2**16, 100, 0.125
READ_AT = [4000, 8000, 16000, POINTS - 1]
SEVERITY = f"discretize(ppareto(x, 2.5, 15), from = 0, to = {POINTS * SPAN}, step = {SPAN}, method = 'rounding')"


def grid():
    law = sr.Compound(sr.Poisson(MEAN), sr.Pareto(2.5, 15))
    return law.distribution(POINTS, span=SPAN).cdf[READ_AT]


def grid_in_actuar():
    return actuar(
        f"F <- suppressWarnings(aggregateDist('recursive', model.freq = 'poisson', model.sev = {SEVERITY},"
        f" lambda = {MEAN}, tol = 0, maxit = {POINTS - 1})); F(c({', '.join(map(str, READ_AT))}))"
    )


def digits(law, amount):
    return lambda: float(law().cdf().evaluate(amount, digits=30))


def near_normal_power(law, amount):
    return lambda ours, _: abs(ours - law().normal_power().cdf()(amount)) < 1e-4


def on_lattice():
    return sr.Compound(sr.Poisson(100_000), sr.Discrete({1: 0.5, 2: 0.5}))


def lognormal():
    return sr.Compound(sr.Poisson(100_000), sr.LogNormal(0, 1))


CASES = [
    Case(
        "Compound Poisson with Pareto claims, discretized and tabulated on 2^16 points",
        grid,
        lambda ours, theirs: theirs is None or np.allclose(ours, theirs, rtol=0, atol=1e-10),
        "actuar aggregateDist",
        grid_in_actuar,
        ratio=20,
    ),
    Case(
        "Poisson mean 100,000 on a lattice, cdf to 30 digits",
        digits(on_lattice, 150_500),
        near_normal_power(on_lattice, 150_500.5),
        seconds=1,
    ),
    Case(
        "Poisson mean 100,000 with lognormal claims, cdf to 30 digits",
        digits(lognormal, 166_000),
        near_normal_power(lognormal, 166_000),
        seconds=2,
    ),
]
