"""A market of ten agents with unlike utilities on a thousand states."""

import numpy as np
import sympy as sp
from harness import Case

import symruin as sr
from symruin import x

UTILITIES = [
    *(sp.log(x), sp.sqrt(x), -1 / x, -1 / x**3, x ** sp.Rational(1, 3), -sp.exp(-x / 40), x - x**2 / 900),
    *(sp.log(x) + sp.sqrt(x), -sp.exp(-x / 20) - sp.exp(-x / 90), sp.log(x + 10) - 5 / x),
]
LOSSES = np.minimum(np.random.default_rng(0).lognormal(2, 1, (10, 1000)), 90).round(4)
WEALTHS = 100 + 10 * np.arange(10)


def equilibrium():
    return sr.Market([sr.Agent(*row) for row in zip(UTILITIES, WEALTHS, LOSSES, strict=True)]).equilibrium()


def premium():
    value = equilibrium().premium(LOSSES[0]).evaluate(digits=15)
    return float(value), value.proved


def agrees(ours, _):
    """The premium is also what the first agent's own marginal utility, 1/x, makes it."""
    marginal = 1 / (WEALTHS[0] - equilibrium().share(0)(LOSSES.sum(axis=0)))
    return ours[1] and abs(LOSSES[0] @ marginal / marginal.sum() / ours[0] - 1) < 1e-10


CASES = [Case("Market of 10 agents and 1,000 states: a premium to 15 proved digits", premium, agrees, seconds=2)]
