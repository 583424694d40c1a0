"""The random cases of the sweep. Loadings go down to 1e-9, and reserves run from 1e-9 to 1e9 mean claims."""

from collections.abc import Callable
from random import Random
from typing import NamedTuple

import sympy as sp

import symruin as sr


class Trial(NamedTuple):
    """`twin` builds the same quantity by another route."""

    text: str
    build: Callable[[], sr.Formula]
    at: tuple[sp.Rational, ...]
    digits: int
    twin: Callable[[], sr.Formula] | None = None


def spread(chance: Random, low: float, high: float) -> sp.Rational:
    """A three-digit number between 10**low and 10**high."""
    return sp.Rational(f"{10 ** chance.uniform(low, high):.3g}")


def sometimes_extreme(chance: Random, usual: tuple[float, float], extreme: tuple[float, float]) -> sp.Rational:
    return spread(chance, *(extreme if chance.random() < 0.4 else usual))


def loading(chance: Random) -> sp.Rational:
    return sometimes_extreme(chance, (-1.5, 0.3), (-9, 1.5))


def unit(chance: Random) -> sp.Rational:
    return chance.choice([1, 1, 1, sp.Integer(10) ** 9, sp.Rational(1, 1000)])


def mean_of(law: sr.Law) -> sp.Rational:
    return sp.Rational(f"{law.mean()():.3g}")


def reserve(chance: Random, law: sr.Law) -> sp.Rational:
    return sometimes_extreme(chance, (-1, 2), (-9, 9)) * abs(mean_of(law))


def rational_law(chance: Random) -> sr.Law:
    rate, share = spread(chance, -1, 1), sp.Rational(chance.randint(1, 19), 20)
    close = rate * (1 + spread(chance, -14, -1))
    return chance.choice(
        [
            lambda: sr.Exponential(rate=rate),
            lambda: sr.Erlang(chance.randint(2, 6), rate=rate),
            lambda: sr.Exponential(rate=rate) + sr.Exponential(rate=close),
            lambda: sr.Mixture([sr.Exponential(rate=rate), sr.Erlang(2, rate=close)], [share, 1 - share]),
            lambda: sr.Mixture([sr.Exponential(rate=rate), sr.Exponential(rate=rate * 1000)], [share, 1 - share]),
            lambda: sr.PhaseType([share, 1 - share, 0], [[-rate, rate, 0], [0, -close, close], [share, 0, -1]]),
        ]
    )()


def smooth_law(chance: Random) -> sr.Law:
    return chance.choice(
        [
            lambda: sr.Pareto(1 + spread(chance, -1, 1), spread(chance, -1, 1)),
            lambda: sr.Gamma(spread(chance, -2, 1.7) + sp.Rational(1, 7000), rate=spread(chance, -1, 1)),
            lambda: sr.InverseGaussian(spread(chance, -1, 1), spread(chance, -1, 1)),
            lambda: sr.Mixture([sr.Pareto(3, 2), sr.Gamma(spread(chance, -1, 1), rate=1)], ["0.1", "0.9"]),
        ]
    )()


def quadrature_law(chance: Random) -> sr.Law:
    if chance.random() < 0.5:
        return sr.LogNormal(spread(chance, -1, 0.5), spread(chance, -0.3, 0.4))
    return sr.Weibull(spread(chance, -0.5, 0.4), spread(chance, -1, 1))


def lattice_law(chance: Random) -> sr.Law:
    values = chance.sample(range(1, 9), chance.randint(1, 3))
    counts = [chance.randint(1, 9) for _ in values]
    return sr.Discrete({value: sp.Rational(count, sum(counts)) for value, count in zip(values, counts, strict=True)})


def kinked_law(chance: Random) -> sr.Law:
    size = spread(chance, -0.5, 1)
    return chance.choice(
        [
            lambda: sr.Uniform(chance.choice([0, size / 2]), size),
            lambda: sr.Exponential(rate=1) + size,
            lambda: sr.Erlang(2, rate=1).net(limit=size),
            lambda: sr.Pareto(spread(chance, 0, 0.5), 1).net(deductible=1, limit=size),
            lambda: sr.Mixture([sr.Constant(size), sr.Gamma("0.5", rate=1)], ["0.3", "0.7"]),
        ]
    )()


def common_law(chance: Random) -> sr.Law:
    return chance.choice([rational_law, rational_law, smooth_law])(chance)


def ultimate(chance: Random, model: sr.RuinModel, law: sr.Law, twin: sr.RuinModel | None = None, **options) -> Trial:
    digits = chance.choice([6, 10, 15, 20, 30])
    other = twin and twin.ruin_probability
    return Trial(
        f"{model!r} {options or ''}", lambda: model.ruin_probability(**options), (reserve(chance, law),), digits, other
    )


def classical(laws: Callable[[Random], sr.Law]) -> Callable[[Random], Trial]:
    def draw(chance: Random) -> Trial:
        law = unit(chance) * laws(chance)
        return ultimate(chance, sr.CramerLundberg(law, spread(chance, -2, 2), loading=loading(chance)), law)

    return draw


def observed(chance: Random) -> Trial:
    law = sr.Empirical([f"{chance.paretovariate(2.5):.6f}" for _ in range(chance.randint(50, 400))])
    model = sr.CramerLundberg(law, loading=spread(chance, -2, 0.3))
    at = spread(chance, -1, 2.5)
    return Trial(f"{len(law.samples)} observed claims, loading {model.loading}", model.ruin_probability, (at,), 6)


def on_grids(chance: Random) -> Trial:
    """The grids that take over where an inversion fails, against that inversion or a closed form."""
    law = chance.choice([kinked_law, kinked_law, lattice_law])(chance)
    model = sr.CramerLundberg(law, loading=spread(chance, -2, 0.3))
    tail = model.intensity / model.premium * law.stop_loss().subs({sr.x: sr.u}).expr
    grids = sr.Formula(sr.RenewalSolution(tail, sr.u, sr.u))
    at = spread(chance, -1, 1.3) * mean_of(law)
    return Trial(f"grids for {model!r}", lambda: grids, (at,), chance.choice([4, 6]), model.ruin_probability)


def around_psi(chance: Random) -> Trial:
    law = unit(chance) * chance.choice([rational_law, lattice_law, kinked_law])(chance)
    model = sr.CramerLundberg(law, loading=loading(chance))
    if chance.random() < 0.5:
        return Trial(f"Cramér's formula for {model!r}", model.cramer_asymptotic, (reserve(chance, law),), 20)
    model, level = sr.CramerLundberg(common_law(chance), loading=loading(chance)), spread(chance, -9, -1)
    return Trial(f"capital at {level} for {model!r}", lambda: model.required_capital(level), (), 12)


def renewal(chance: Random) -> Trial:
    claims, waits = rational_law(chance), chance.choice([rational_law, smooth_law, lattice_law])(chance)
    if chance.random() < 0.3:
        claims, waits = smooth_law(chance), sr.Erlang(2, rate=spread(chance, -1, 1))
    return ultimate(chance, sr.SparreAndersen(claims, waits, loading=loading(chance)), claims)


def finite(chance: Random) -> Trial:
    claims = chance.choice([rational_law, rational_law, lattice_law, lambda _: sr.Pareto("2.5", 1)])(chance)
    terms, horizon = {"loading": chance.choice([1, 1, -1]) * spread(chance, -9, -0.1)}, spread(chance, -3, 2)
    model = sr.CramerLundberg(claims, **terms)
    if claims._rational is not None and chance.random() < 0.4:
        model = sr.SparreAndersen(claims, sr.Erlang(2, rate=2), **terms)
    at = sometimes_extreme(chance, (-1, 1.2), (-9, 2)) * mean_of(claims)
    return Trial(f"{model!r} by {horizon}", lambda: model.ruin_probability(horizon), (at,), chance.choice([6, 10, 15]))


def discrete(chance: Random) -> Trial:
    claims = chance.choice([lattice_law, lattice_law, rational_law])(chance)
    on_lattice = claims._rational is None
    premium = sp.floor(claims.mean().expr) + 1 if on_lattice else claims.mean().expr * (1 + loading(chance))
    model = sr.DiscreteTime(claims, premium, ruin_at_zero=chance.random() < 0.5)
    return ultimate(chance, model, claims, **chance.choice([{}, {"horizon": chance.randint(1, 30)}]))


def markov(chance: Random) -> Trial:
    size, theta = chance.randint(2, 3), loading(chance)
    generator = [[spread(chance, -2, 1) * int(i != j) for j in range(size)] for i in range(size)]
    for i, row in enumerate(generator):
        row[i] = -sum(row)
    intensities = [spread(chance, -1, 1) for _ in range(size)]
    # With one law and one loading, the environment only changes the speed of time.
    shared = chance.random() < 0.4
    claims = [common_law(chance)] * size if shared else [rational_law(chance) for _ in range(size)]
    premiums = [(1 + theta) * rate * law.mean().expr for rate, law in zip(intensities, claims, strict=True)]
    model = sr.MarkovModulated(generator, intensities, claims, premiums)
    return ultimate(chance, model, claims[0], sr.CramerLundberg(claims[0], loading=theta) if shared else None, state=1)


def mixed(chance: Random) -> Trial:
    claims, shape = sr.Exponential(mean=unit(chance)), spread(chance, -0.5, 2)
    premium = (1 + loading(chance)) * claims.mean().expr
    if chance.random() < 0.5:
        return ultimate(
            chance, sr.SubordinatedPoisson(claims, clock=sr.GammaProcess(shape, shape), premium=premium), claims
        )
    return ultimate(chance, sr.MixedPoisson(claims, sr.Gamma(shape, rate=shape), premium), claims)


def reserve_dependent(chance: Random) -> Trial:
    claims = chance.choice([sr.Exponential(rate=1), sr.Exponential(rate=1), sr.Erlang(2, rate=2)])
    start, step = 1 + loading(chance), spread(chance, -1, 1.5)
    interest = start * chance.choice([1, sp.S.Half]) + sometimes_extreme(chance, (-2, 0), (-9, 1)) * sr.u
    premium = chance.choice([interest, interest, sp.Piecewise((2 * start, sr.u < step), (start, True))])
    return ultimate(chance, sr.ReserveDependent(claims, 1, premium), claims)


def aggregate(chance: Random) -> Trial:
    size = spread(chance, -2, 3)
    count = chance.choice([sr.Poisson(size), sr.NegativeBinomial(size, "0.5"), sr.Binomial(int(size) + 1, "0.3")])
    law = sr.Compound(count, chance.choice([lattice_law, rational_law, smooth_law])(chance))
    quantity = chance.choice(["cdf", "survival", "stop_loss"])
    at = sometimes_extreme(chance, (-0.2, 0.2), (-2, 1)) * mean_of(law)
    return Trial(f"{quantity} of {law!r}", getattr(law, quantity), (at,), chance.choice([6, 15, 30]))


def market(chance: Random) -> Trial:
    states, money = chance.randint(2, 5), unit(chance)
    utilities = [sp.log(sr.x), sp.sqrt(sr.x), -1 / sr.x, -sp.exp(-sr.x * spread(chance, -2, 0) / money)]
    losses = [[chance.randint(0, 9) * money for _ in range(states)] for _ in range(chance.randint(2, 3))]
    agents = [sr.Agent(chance.choice(utilities), (9 + spread(chance, -2, 2)) * money, risk) for risk in losses]
    model = sr.Market(agents, probabilities=[sp.Rational(1, states)] * states)
    return Trial(repr(model), lambda: model.equilibrium().premium([1 + loss for loss in losses[0]]), (), 25)


FAMILIES: dict[str, Callable[[Random], Trial]] = {
    "classical, rational": classical(rational_law),
    "classical, closed transform": classical(smooth_law),
    "classical, lognormal and Weibull": classical(quadrature_law),
    "classical, lattice": classical(lattice_law),
    "classical, kinked": classical(kinked_law),
    "classical, observed": observed,
    "classical, on grids": on_grids,
    "capital and asymptotes": around_psi,
    "renewal": renewal,
    "finite horizon": finite,
    "discrete time": discrete,
    "Markov": markov,
    "mixed and subordinated": mixed,
    "reserve-dependent": reserve_dependent,
    "compound laws": aggregate,
    "markets": market,
}
