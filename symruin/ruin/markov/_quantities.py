"""The vectors and matrices of a Markov environment: its claim arrivals, and the transform of its net pay-out.

A is the diagonal matrix of the intensities, and Q the generator.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import lru_cache

import sympy as sp

from symruin._errors import ModelError
from symruin.algebra._matrices import Solution, as_column, diagonal, solve
from symruin.algebra._rational import RationalFunction, tidy
from symruin.formula._derivation import Step
from symruin.formula._display import Equation, Label
from symruin.formula._formula import Formula
from symruin.formula._residues import invert_rational
from symruin.formula._symbols import s, t, z
from symruin.formula.nodes._matrices import MatrixExponential
from symruin.ruin.markov._environment import Environment, dot


@dataclass(frozen=True)
class _Entry:
    """One entry, and the sentence and the equation that lead to the whole array."""

    shown: sp.Expr
    steps: Sequence[Step]
    where: dict[Label, sp.Expr] = field(default_factory=dict)
    alternatives: Sequence[sp.Expr] = ()


def entry(environment: Environment, kind: str, index: tuple[int, ...]) -> Formula:
    title, letter, arguments, build = KINDS[kind]
    found = build(environment, *index)
    name = environment.label(letter, ("," if environment.size > 10 else "").join(map(str, index)), *arguments)
    last = Step(
        "For the state{plural} {states} this is",
        Equation(name, found.shown),
        *(Equation(*pair) for pair in found.where.items() if pair[0] not in environment.thetas),
        plural="s" * (len(index) - 1),
        states=" and ".join(map(str, index)),
    )
    derivation = environment.opening(title).then(*found.steps, last)
    return Formula(
        found.shown, arguments, name=name, where=found.where, derivation=derivation, alternatives=found.alternatives
    )


def drift(environment: Environment, per_claim: bool) -> Formula:
    name, value, steps = environment.label("g"), environment.profit, [environment.profit_step()]
    if per_claim:
        rate = tidy(dot(environment.stationary, environment.intensities))
        name, value = environment.label("d"), value if value is -sp.oo else tidy(value / rate)
        text = "Dividing by the number of claims per unit of time gives the mean gain from one claim to the next:"
        steps.append(Step(text, Equation(name, environment.label("g") / rate, value)))
    conditions = [condition for law in environment.laws for condition in law._moment_conditions(1)]
    return Formula(value, [], name=name, derivation=environment.opening("Drift").then(*steps), conditions=conditions)


def _says(sentence: str, latex: str, text: str) -> Step:
    return Step(sentence, Equation(Label(latex, text)), A=Label("A"))


_KERNEL = _says(
    "Let {A} be the diagonal matrix of the intensities. Conditioning on the first event gives the transform of the"
    " time to the next claim, on each state of that claim:",
    r"v(s) = (sI + A - Q)^{-1} A",
    "v(s) = (s*I + A - Q)**-1*A",
)


@lru_cache(maxsize=8)
def _resolvent(environment: Environment, until_claim: bool) -> Solution:
    """(s I - Q)^-1 A, with A added inside if the first claim stops the clock."""
    matrix = [[-rate for rate in row] for row in environment.generator]
    for i in environment.states:
        matrix[i][i] += s + (environment.intensities[i] if until_claim else 0)
    return solve(matrix, diagonal(environment.intensities), s)


def _integrated(transform: RationalFunction, steps: Sequence[Step]) -> _Entry:
    """The function of t with this Laplace–Stieltjes transform. It starts at zero."""
    if transform.is_zero:
        return _Entry(sp.S.Zero, steps)
    total = invert_rational(transform / transform.variable, t)
    # The terms cancel at t = 0, which no precision can show.
    return _Entry(total.shown, steps, total.where, [sp.Piecewise((0, sp.Eq(t, 0)), (total.shown, True))])


def _kernel_transform(environment: Environment, i: int, j: int) -> _Entry:
    return _Entry(_resolvent(environment, True).at(i, j).collected(), [_KERNEL])


def _kernel(environment: Environment, i: int, j: int) -> _Entry:
    step = _says("Residues invert it:", r"V(t) = \mathcal{L}^{-1}_s[v(s)/s](t)", "V(t) = inverse_laplace(v(s)/s, s, t)")
    return _integrated(_resolvent(environment, True).at(i, j), [_KERNEL, step])


def _claim_transitions(environment: Environment, i: int, j: int) -> _Entry:
    step = _says("The states of successive claims form a Markov chain with the matrix", "P = v(0)", "P = v(0)")
    return _Entry(_resolvent(environment, True).at(i, j).at(0).factored(), [_KERNEL, step])


def _expected_claims(environment: Environment, i: int, j: int) -> _Entry:
    step = _says(
        "Let {A} be the diagonal matrix of the intensities. The expected numbers of claims in each state start at zero"
        " and solve",
        r"M'(t) = A + Q\,M(t), \qquad M(t) = \mathcal{L}^{-1}_s[(sI - Q)^{-1} A/s](t)",
        "M'(t) = A + Q*M(t),  M(t) = inverse_laplace((s*I - Q)**-1*A/s, s, t)",
    )
    return _integrated(_resolvent(environment, False).at(i, j), [step])


@lru_cache(maxsize=64)
def _times_to(environment: Environment, j: int) -> Solution:
    matrix = [[-rate for rate in row] for row in environment.generator]
    matrix[j][j] += environment.intensities[j]
    return solve(matrix, as_column([sp.S.One] * environment.size), s)


def _recurrence_times(environment: Environment, i: int, j: int) -> _Entry:
    step = _says(
        "Conditioning on the first event gives a linear system for the mean times until a claim in a given state:",
        r"\delta_{ij}\,\alpha_j \gamma_{jj} - \sum_k Q_{ik}\,\gamma_{kj} = 1",
        "delta_ij*alpha_j*gamma_jj - sum(Q_ik*gamma_kj) = 1",
    )
    return _Entry(sp.oo if environment.intensities[j] == 0 else _times_to(environment, j).at(i).factored(), [step])


_STATIONARY = _says("The long-run shares of time solve", r"p\,Q = 0, \qquad \sum_i p_i = 1", "p*Q = 0,  sum(p_i) = 1")


def _stationary(environment: Environment, i: int) -> _Entry:
    return _Entry(environment.stationary[i], [_STATIONARY])


def _at_events(environment: Environment, rates: Sequence[sp.Expr], i: int) -> sp.Expr:
    return tidy(environment.stationary[i] * rates[i] / dot(environment.stationary, rates))


def _at_claims(environment: Environment, i: int) -> _Entry:
    step = _says(
        "Weighting them by the intensities gives the shares of the claims:",
        r"\pi_i = p_i \alpha_i \Big/ \sum_j p_j \alpha_j",
        "pi_i = p_i*alpha_i/sum(p_j*alpha_j)",
    )
    return _Entry(_at_events(environment, environment.intensities, i), [_STATIONARY, step])


def _at_jumps(environment: Environment, i: int) -> _Entry:
    rates = environment.jump_rates or [-environment.generator[k][k] for k in environment.states]
    if all(rate == 0 for rate in rates):
        raise ModelError("an environment with one state never jumps; use stationary_law()")
    step = _says(
        "Weighting them by the rates of jumping gives the shares of the jumps:",
        r"\eta_i = p_i \lambda_i \Big/ \sum_j p_j \lambda_j",
        "eta_i = p_i*lambda_i/sum(p_j*lambda_j)",
    )
    return _Entry(_at_events(environment, rates, i), [_STATIONARY, step])


def _exponent(environment: Environment, i: int, j: int) -> _Entry:
    return _Entry(environment.diagonal[i] if i == j else -environment.generator[i][j], [environment.exponent_step()])


def _payout_transform(environment: Environment, i: int, j: int) -> _Entry:
    step = _says(
        "Claims less premiums up to a time, on each state at that time, have the transform",
        r"w(s, t) = e^{-T(s)\,t}",
        "w(s, t) = expm(-T(s)*t)",
    )
    steps, matrix = [environment.exponent_step(), step], environment.exponent(named=True)
    general = MatrixExponential([[-entry for entry in row] for row in matrix], t, i, j)
    if environment.size > 2:
        return _Entry(general, steps, dict(environment.thetas))
    resolvent = solve(environment.exponent(z, named=True), diagonal([sp.S.One] * environment.size), z)
    total = invert_rational(resolvent.at(i, j), t)
    return _Entry(total.shown, steps, {**total.where, **environment.thetas}, [general])


KINDS: dict[str, tuple[str, str, list[sp.Symbol], Callable[..., _Entry]]] = {
    "kernel": ("Semi-Markov kernel", "V", [t], _kernel),
    "kernel_transform": ("Transform of the semi-Markov kernel", "v", [s], _kernel_transform),
    "claim_transitions": ("States of successive claims", "P", [], _claim_transitions),
    "expected_claims": ("Expected numbers of claims", "M", [t], _expected_claims),
    "recurrence_times": ("Mean times until a claim", "gamma", [], _recurrence_times),
    "time": ("Stationary law", "p", [], _stationary),
    "claims": ("Stationary law at claims", "pi", [], _at_claims),
    "jumps": ("Stationary law at jumps", "eta", [], _at_jumps),
    "payout_exponent": ("Exponent of the net pay-out", "T", [s], _exponent),
    "payout_transform": ("Transform of the net pay-out", "w", [s, t], _payout_transform),
}
