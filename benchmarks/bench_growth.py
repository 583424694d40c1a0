"""How time and memory grow at ten times the digits, the degree, the grid and the number of claims."""

from functools import partial

import numpy as np
from bench_classical import erlang, pareto
from harness import Case

import symruin as sr

LOSSES = np.random.default_rng(0).lognormal(0, 1, 100_000).round(6).tolist()


def value(model, digits):
    return model().ruin_probability().evaluate(10, digits=digits)


def observed(count):
    return sr.CramerLundberg(sr.Empirical(LOSSES[:count]), loading=0.2)


def total(mean):
    return sr.Compound(sr.Poisson(mean), sr.Discrete({1: 0.5, 2: 0.5})).cdf().evaluate(1.5 * mean, digits=30)


STEPS = [
    ("Digits: Pareto claims, {:,}", (50, 500), partial(value, pareto)),
    ("Digits: Erlang(20) claims, {:,}", (1000, 10_000), partial(value, partial(erlang, 20))),
    ("Degree: Erlang({:,}) claims, 30 digits", (10, 100, 1000), lambda shape: value(partial(erlang, shape), 30)),
    ("Grid: bounds on ψ(100), 1/{:,} apart", (10**6, 10**8), lambda n: pareto().ruin_bounds(100, 1 / n)),
    (
        "Grid: floats at {:,} reserves",
        (10**5, 10**6),
        lambda n: pareto().ruin_probability()(np.linspace(0, 100, n))[-1],
    ),
    ("Claims: {:,} observed, 8 digits", (10_000, 100_000), lambda count: value(partial(observed, count), 8)),
    ("Claims: Poisson mean {:,} on a lattice, 30 digits", (10_000, 100_000), total),
]
CASES = [Case(text.format(size), partial(work, size), None) for text, sizes, work in STEPS for size in sizes]
