"""Mixed and subordinated Poisson models, and a premium that depends on the reserve."""

from collections.abc import Callable

from harness import Case

import symruin as sr

EXPONENTIAL, GAMMA, INTEREST = sr.Exponential(rate=1), sr.Gamma(5, rate=5), "1.1 + u/20"


def case(work: str, model: Callable[[], sr.RuinModel], reserve: int, answer: str, horizon: int | None = None) -> Case:
    """Derive the ruin probability, and evaluate it to as many digits as `answer` has."""
    digits = len(answer.lstrip("0."))
    return Case(
        f"{work}, {digits} digits",
        lambda: str(model().ruin_probability(horizon).evaluate(reserve, digits=digits)),
        lambda ours, _: ours == answer,
        seconds=2,
    )


CASES = [
    case(
        "Pólya model, exponential claims",
        lambda: sr.MixedPoisson(EXPONENTIAL, GAMMA, "1.1"),
        20,
        "0.400849494202708846168012846587",
    ),
    case("Pólya model, Pareto claims", lambda: sr.MixedPoisson(sr.Pareto(2, 1), GAMMA, "1.1"), 10, "0.550770407483259"),
    case(
        "Gamma clock, exponential claims",
        lambda: sr.SubordinatedPoisson(EXPONENTIAL, sr.GammaProcess(2, 2), "1.2"),
        10,
        "0.219743893891258119006019091965",
    ),
    case(
        "Interest, Erlang(2) claims",
        lambda: sr.ReserveDependent(sr.Erlang(2, rate=2), 1, "1.1 + u/10"),
        5,
        "0.05807153466239329081777396",
    ),
    case("Interest, Pareto claims", lambda: sr.ReserveDependent(sr.Pareto(2, 1), 1, INTEREST), 10, "0.1070252080"),
    case("Interest, horizon 10", lambda: sr.ReserveDependent(EXPONENTIAL, 1, INTEREST), 5, "0.12622748", horizon=10),
]
