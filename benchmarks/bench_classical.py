"""The classical model beside mpmath, SymPy and R's actuar. Our time includes the derivation."""

import multiprocessing
import subprocess
import sys
import time
from functools import partial

import mpmath
import numpy as np
import sympy as sp
from harness import Case, Timed, actuar

import symruin as sr

RESERVES = np.linspace(0, 100, 10_000)
SAMPLED = slice(500, None, 1000)
PATIENCE = 20


def pareto():
    return sr.CramerLundberg(sr.Pareto(2, 1), loading=0.2)


def erlang(shape):
    return sr.CramerLundberg(sr.Erlang(shape, rate=shape), loading=0.2)


def invertlaplace(reserve, digits):
    def transform(s):
        return 1 / s - 1 / (6 * s - 5 + 10 * mpmath.exp(s) * mpmath.expint(3, s))

    with mpmath.workdps(digits):
        return mpmath.invertlaplace(transform, reserve)


def agree_to(digits):
    def agree(ours, theirs):
        with mpmath.workdps(digits + 10):
            return abs(ours.mid / theirs - 1) < mpmath.mpf(10) ** (1 - digits)

    return agree


def sampled_invertlaplace():
    start = time.perf_counter()
    values = [float(invertlaplace(reserve, 15)) for reserve in RESERVES[SAMPLED]]
    return Timed((time.perf_counter() - start) * len(RESERVES) / len(values), values)


ACTUAR_RUIN = """psi <- ruin(claims = "Erlang", par.claims = list(shape = 20, rate = 20),
    wait = "exponential", par.wait = list(rate = 1), premium.rate = 1.2); psi(seq(0, 100, length.out = 10000))"""
# Beekman's formula: the ladder height is Pareto(1, 1), and the step gives bounds just under 2e-5 apart.
ACTUAR_BOUNDS = """h <- 100 / 49000; sapply(c("upper", "lower"), function(side) {
    masses <- discretize(x / (1 + x), from = 0, to = 100 + 2 * h, step = h, method = side)
    total <- suppressWarnings(aggregateDist("recursive", model.freq = "geometric", model.sev = masses,
        prob = 1 / 6, x.scale = h, maxit = 49002))
    1 - total(100 + h / 2) })"""


def bounds_agree(ours, theirs):
    narrow = all(upper - lower <= 2e-5 for lower, upper in (ours, theirs))
    return narrow and max(ours[0], theirs[0]) < min(ours[1], theirs[1])


def sympy_inversion():
    """SymPy's own inversion, stopped after `PATIENCE` seconds, which makes the ratio a lower bound."""
    transform, start = erlang(3).ruin_transform().expr, time.perf_counter()
    work = multiprocessing.get_context("fork").Process(
        target=sp.inverse_laplace_transform, args=(transform, sr.s, sr.u)
    )
    work.start()
    work.join(PATIENCE)
    work.kill()
    return Timed(time.perf_counter() - start, None)


def import_time(statement):
    code = f"import time; start = time.perf_counter(); {statement}; print(time.perf_counter() - start)"
    runs = [subprocess.run([sys.executable, "-c", code], capture_output=True, check=True) for _ in range(3)]
    return Timed(min(float(run.stdout) for run in runs), None)


def within_bounds(model, reserve):
    def agree(value, _):
        lower, upper = model().ruin_bounds(reserve, tolerance=1e-5)
        return value.proved and lower < value.mid < upper

    return agree


CASES = [
    Case(
        "Erlang(20) claims: floats at 10,000 reserves",
        lambda: erlang(20).ruin_probability()(RESERVES),
        lambda ours, theirs: np.allclose(ours, theirs, rtol=1e-7, atol=0),
        "actuar `ruin`",
        partial(actuar, ACTUAR_RUIN),
        ratio=30,
    ),
    *(
        Case(
            f"Pareto claims: ψ(100) to {digits} proved digits",
            lambda digits=digits: pareto().ruin_probability().evaluate(100, digits=digits, proved=True),
            agree_to(digits),
            "`mpmath.invertlaplace`",
            partial(invertlaplace, 100, digits),
            ratio=60,
        )
        for digits in (50, 100)
    ),
    Case(
        "Pareto claims: bounds on ψ(100), 2e-5 apart",
        lambda: pareto().ruin_bounds(100, tolerance=2e-5),
        bounds_agree,
        "actuar `aggregateDist`",
        partial(actuar, ACTUAR_BOUNDS),
        ratio=100,
    ),
    Case(
        "Pareto claims: floats at 10,000 reserves",
        lambda: pareto().ruin_probability()(RESERVES),
        lambda ours, theirs: np.allclose(ours[SAMPLED], theirs, rtol=1e-10, atol=0),
        "`mpmath.invertlaplace`, from 10 reserves",
        sampled_invertlaplace,
        ratio=1000,
    ),
    Case(
        "Erlang(3) claims: the closed form",
        lambda: erlang(3).ruin_probability(),
        lambda ours, _: ours.closed_form and within_bounds(partial(erlang, 3), 10)(ours.evaluate(10), None),
        f"SymPy's inversion, stopped at {PATIENCE} s",
        sympy_inversion,
        seconds=0.05,
    ),
    Case(
        "Erlang(100) claims: ψ(10) to 1,000 proved digits",
        lambda: erlang(100).ruin_probability().evaluate(10, digits=1000, proved=True),
        within_bounds(partial(erlang, 100), 10),
        seconds=10,
    ),
    *(
        Case(
            f"`{ours}`", partial(import_time, ours), None, "`import sympy`", partial(import_time, "import sympy"), ratio
        )
        for ours, ratio in (("import symruin", 1 / 1.5), ("from symruin import CramerLundberg", None))
    ),
]
