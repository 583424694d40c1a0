"""A seeded search for bounds that miss: `python benchmarks/sweep_bounds.py [CASES] [--jobs N] [--family NAME]`.

`ruin_bounds(proved=True)` is held against the model's formula for ψ, which shares none of its numerical methods.
"""

import sys
from collections.abc import Callable
from random import Random

import sympy as sp
from sweep import SECONDS, best_value, main
from sweep_cases import kinked_law, lattice_law, loading, quadrature_law, rational_law, smooth_law, spread, unit

import symruin as sr
from symruin import s, x

OUTCOMES = ("proved", "refused", "no reference", "missed", "crashed")


def named_law(chance: Random) -> sr.Law:
    return chance.choice([rational_law, smooth_law, quadrature_law, lattice_law, kinked_law])(chance)


def density_law(chance: Random) -> sr.Law:
    """Burr, Fréchet, generalized gamma, Kumaraswamy, Gompertz and exponentiated exponential laws, by their tails."""
    a, b = (sp.Rational(chance.randint(3, 25), 10) for _ in range(2))
    tail, high = chance.choice(
        [
            ((1 + x ** (a + 1)) ** -(b + 1), sp.oo),
            (1 - sp.exp(-(x ** -(a + 1))), sp.oo),
            ((1 + x**a) * sp.exp(-(x**a)), sp.oo),
            ((1 - x**a) ** b, 1),
            (sp.exp(a * (1 - sp.exp(b * x))), sp.oo),
            (1 - (1 - sp.exp(-x)) ** a, sp.oo),
        ]
    )
    return sr.FromDensity(sp.factor_terms(-tail.diff(x)), 0, high)


def transform_law(chance: Random) -> sr.Law:
    a, b = (sp.Rational(chance.randint(1, 9), 10) for _ in range(2))
    return sr.FromTransform(
        chance.choice(
            [sp.exp(3 * b * (1 - (1 + s) ** a)), 1 / (1 + b * sp.log(1 + s)), (1 + s) ** -a * (1 + 2 * s) ** -b]
        )
    )


def composed_law(chance: Random) -> sr.Law:
    first, second = (chance.choice([rational_law, smooth_law, quadrature_law, transform_law])(chance) for _ in range(2))
    count = chance.choice([sr.Poisson(spread(chance, -1, 1)), sr.NegativeBinomial(2.5, 0.6), sr.Binomial(5, 0.3)])
    size = spread(chance, -0.5, 0.5)
    return chance.choice(
        [
            lambda: first + second,
            lambda: first + lattice_law(chance),
            lambda: sr.Compound(count, first),
            lambda: sr.Compound(count, lattice_law(chance)),
            lambda: sr.Mixture([sr.Compound(count, first), second], ["0.4", "0.6"]),
            lambda: transform_law(chance).net(deductible=size / 4, limit=size),
            lambda: sr.Discretized(first, size, limit=10 * size, method=chance.choice(["lower", "mean"])),
        ]
    )()


def plain_law(chance: Random) -> sr.Law:
    shape = spread(chance, 0, 0.5)
    return chance.choice(
        [
            sr.Erlang(2, rate=2),
            sr.Gamma(shape, rate=shape),
            sr.LogNormal(0, shape / 4),
            sr.Uniform(0, 2),
            sr.Pareto(4, 3),
        ]
    )


Case = tuple[sr.RuinModel, sp.Rational, sp.Rational]


def classical(laws: Callable[[Random], sr.Law]) -> Callable[[Random], Case]:
    def case(chance: Random) -> Case:
        claims = unit(chance) * laws(chance)
        reserve = spread(chance, *((-9, 3) if chance.random() < 0.3 else (-1, 2))) * sp.Rational(
            f"{claims.mean()():.3g}"
        )
        return sr.CramerLundberg(claims, loading=loading(chance)), reserve, spread(chance, -6, -2)

    return case


def renewal(chance: Random) -> Case:
    claims = chance.choice([sr.LogNormal(0, spread(chance, -0.5, 0)), sr.Weibull(spread(chance, -0.1, 0.3), 1)])
    waits = chance.choice(
        [sr.Erlang(2, rate=2), sr.Mixture([sr.Exponential(mean=1), sr.Exponential(mean=3)], [0.5, 0.5])]
    )
    if chance.random() < 0.5:
        claims, waits = sr.Erlang(chance.randint(1, 3), rate=1), claims
    model = sr.SparreAndersen(unit(chance) * claims, waits, loading=spread(chance, -1.3, 0.5))
    return model, spread(chance, -2, 1.5) * sp.Rational(f"{model.claims.mean()():.3g}"), spread(chance, -4, -2)


def both_signs(chance: Random) -> Case:
    gains = sr.Exponential(mean=spread(chance, -1, 0))
    claims = sr.Mixture([plain_law(chance), -gains], ["0.8", "0.2"])
    return sr.CramerLundberg(claims, loading=spread(chance, -1, 0.5)), spread(chance, -2, 1.3), spread(chance, -3.5, -2)


FAMILIES = {
    "named laws": classical(named_law),
    "densities": classical(density_law),
    "transforms": classical(transform_law),
    "sums, compounds and net claims": classical(composed_law),
    "renewal": renewal,
    "claims of both signs": both_signs,
}


def judge(model: sr.RuinModel, reserve: sp.Rational, tolerance: sp.Rational, twin=None) -> tuple[str, str]:
    try:
        lower, upper = model.ruin_bounds(reserve, tolerance, proved=True)
    except (sr.LimitError, sr.PrecisionError) as error:
        return "refused", str(error)
    reference, _ = best_value((twin or model).ruin_probability(), (reserve,), 12, 2 * SECONDS)
    detail = f"({lower!r}, {upper!r}) against {reference!r}"
    if upper - lower > tolerance:
        return "missed", detail
    if reference is None:
        return "no reference", detail
    if not lower - reference.radius <= reference.mid <= upper + reference.radius:
        return "missed", detail
    return "proved" if reference.radius < tolerance / 100 else "no reference", detail


def trial(family: str, chance: Random) -> tuple[str, Callable[[], tuple[str, str]]]:
    model, reserve, tolerance = FAMILIES[family](chance)
    return f"{model!r} at {reserve} within {float(tolerance):g}", lambda: judge(model, reserve, tolerance)


if __name__ == "__main__":
    sys.exit(main(__doc__, tuple(FAMILIES), OUTCOMES, trial))
