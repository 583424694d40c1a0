"""The probability of ruin by a given time, as an inverse transform in time."""

import sympy as sp

from symruin.formula._derivation import Step
from symruin.formula._display import Equation, Label
from symruin.formula._formula import Formula
from symruin.formula._functions import Largest, Smallest
from symruin.formula._printing import OrderedSum
from symruin.formula._substitution import symbols_in
from symruin.formula._symbols import s, u, z
from symruin.formula.nodes._inverse_laplace import InverseLaplace
from symruin.formula.nodes._time_inverse import TimeInverse
from symruin.ruin.markov._asymptotics import decay_of_ruin
from symruin.ruin.markov._boundary import boundary
from symruin.ruin.markov._environment import Environment, Start
from symruin.ruin.markov._inversion import at_zero, transform
from symruin.ruin.markov._ladder import LeftResidues
from symruin.ruin.markov._residues import left_residues, require_degree
from symruin.ruin.markov._steps import SteppedHorizon
from symruin.ruin.markov._ultimate import classical, from_classical

_WRITTEN_DEGREE = 8
"""With more than two states, longer residues are too long to read, and slower than a matrix exponential."""


def ruin_probability(environment: Environment, start: Start, horizon: sp.Expr, arguments: list[sp.Symbol]) -> Formula:
    if environment.size == 1:
        return from_classical(environment, classical(environment).ruin_probability(horizon), start.name(u, horizon))
    constants, weights = boundary(environment, z), environment.weights(start)
    name, discounted = start.name(u, horizon), environment.label("m", None, u, z)
    hat = Label(r"\hat m", "m_hat", s, z)
    if environment.is_rational and (require_degree(environment) <= _WRITTEN_DEGREE or environment.size == 2):
        total = left_residues(environment, weights, constants.names, z)
        where = {discounted: total.shown, **total.where}
        text = "The transform is rational in {s}, and its residues in the left half-plane add up to"
    elif environment.is_rational:
        where = {
            discounted: LeftResidues(hat, environment, weights, constants.names[0]),
            hat: transform(environment, weights, constants.names, z),
        }
        text = "The transform is rational in {s}, so its residues invert it. By Cramer's rule,"
    else:
        first = environment.label("m", 0, z)
        where = {
            discounted: InverseLaplace(hat, s, u, initial=first, **_hints_in_money(environment)),
            hat: transform(environment, weights, constants.names, z),
            first: at_zero(environment, weights, constants.names),
        }
        text = "The transform is not rational in {s}, so it is left as an inverse. By Cramer's rule,"
    shown = TimeInverse(discounted / z, z, horizon, initial=0, **_hints_in_time(environment))
    steps = [
        start.step(environment),
        environment.exponent_step(),
        _transform_step(environment),
        constants.step,
        Step(text, *(Equation(*pair) for pair in where.items()), s=s),
        Step("Dividing by {z} gives the transform in time of the ruin probability, so", Equation(name, shown), z=z),
    ]
    derivation = environment.opening("Probability of ruin by a given time").then(*steps)
    numeric = not environment.taken and not symbols_in(weights)
    stepped = numeric and all(law._is_atomic or law._lattice for law in environment.laws)
    others = [SteppedHorizon(environment, weights, horizon)] if stepped else []
    return constants.formula(shown, arguments, where, name=name, derivation=derivation, alternatives=others)


def _transform_step(environment: Environment) -> Step:
    a, w, matrix = environment.label("a"), environment.label("w"), environment.label("T", z, s)
    solved = Label(
        rf"{sp.latex(a)}\,{sp.latex(matrix)}^{{-1}} \left({sp.latex(w)} - \frac{{z}}{{s}}\,\mathbf{{1}}\right)",
        f"{a}*{matrix}**-1*({w} - z/s)",
    )
    return Step(
        "Let {tau} be the time of ruin, and {m}. Conditioning on the first event and taking Laplace transforms in the"
        " reserve leaves a vector {w} of unknown functions of {z}:",
        Equation(Label(r"\hat m", "m_hat", s, z), OrderedSum(1 / s, solved)),
        Equation(matrix, OrderedSum(environment.label("T", None, s), Label("zI", "z*I"))),
        tau=environment.label("tau"),
        m=sp.Eq(environment.label("m", None, u, z), Label(r"\mathrm{E}\,e^{-z\tau}", "E[exp(-z*tau)]"), evaluate=False),
        w=w,
        z=z,
    )


def _hints_in_time(environment: Environment) -> dict[str, sp.Expr]:
    """Premiums turn the ripples of narrow claims into ripples in time."""
    sharpness, clearance = zip(*(law._resonance for law in environment.laws), strict=True)
    nearest = Smallest.of(clearance)
    return {
        "sharpness": Largest.of(sharpness) * Largest.of(environment.premiums),
        "clearance": nearest if nearest is sp.oo else nearest * Smallest.of(environment.premiums),
    }


def _hints_in_money(environment: Environment) -> dict[str, sp.Expr]:
    sharpness, clearance = zip(*(law._resonance for law in environment.laws), strict=True)
    decay = decay_of_ruin(environment) if environment.has_profit and not environment.conditions else sp.S.Zero
    return {"abscissa": -decay, "sharpness": Largest.of(sharpness), "clearance": Smallest.of(clearance)}
