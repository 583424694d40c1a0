"""The probability of ultimate ruin in a Markov environment, and its transform."""

import sympy as sp

from symruin._errors import ModelError
from symruin.formula._derivation import Derivation, Step
from symruin.formula._display import Equation, Label
from symruin.formula._formula import Formula
from symruin.formula._printing import OrderedSum
from symruin.formula._residues import InDecimals
from symruin.formula._substitution import symbols_in
from symruin.formula._symbols import s, u
from symruin.formula.nodes._inverse_laplace import InverseLaplace
from symruin.ruin.classical._cramer_lundberg import CramerLundberg
from symruin.ruin.markov import _two_exponential
from symruin.ruin.markov._asymptotics import decay_of_ruin
from symruin.ruin.markov._boundary import Boundary, boundary, characteristic, written_out
from symruin.ruin.markov._environment import Environment, Start
from symruin.ruin.markov._grid import LadderRenewal
from symruin.ruin.markov._inversion import at_zero, hints, transform
from symruin.ruin.markov._residues import left_residues, require_degree

_TITLE = "Ruin probability"


def ruin_probability(environment: Environment, start: Start) -> Formula:
    name = start.name(u)
    if not environment.has_profit:
        return Formula(1, [u], name=name, derivation=_certain_ruin(environment, name))
    if environment.size == 1:
        return from_classical(environment, classical(environment).ruin_probability(), name)
    if _two_exponential.applies(environment):
        return _two_exponential.ruin_probability(environment, start, _to_equation(environment, start))
    constants, weights = boundary(environment), environment.weights(start)
    derivation = _to_transform(environment, start, constants)
    common = {"name": name, "conditions": environment.conditions}
    if not environment.is_rational:
        shown, where = _inverse(environment, start, constants)
        text = "The transform is not rational, so the ruin probability is left as its inverse. By Cramer's rule,"
        step = Step(text, Equation(name, shown), *(Equation(*pair) for pair in where.items()))
        tabled = not environment.taken and not symbols_in(weights) and all(law._is_atomic for law in environment.laws)
        others = [LadderRenewal(environment, weights)] if tabled else []
        return constants.formula(shown, [u], where, derivation=derivation.then(step), alternatives=others, **common)
    total = left_residues(environment, weights, constants.names, sp.S.Zero)
    step = Step(
        "The transform is rational. The residues of {integrand} in the left half-plane add up to",
        Equation(name, total.shown),
        *(Equation(*pair) for pair in total.where.items()),
        integrand=start.name(s, hat=True) * sp.exp(s * u),
    )
    formula = constants.formula(total.shown, [u], total.where, derivation=derivation.then(step), **common)
    if InDecimals.suits(formula.expr, u):
        text = "With the constants rounded to six digits, and each conjugate pair of roots as one damped wave,"
        formula._derivation = formula.derivation.then(Step(text, InDecimals(name, formula.expr, u)))
    return formula


def ruin_transform(environment: Environment, start: Start) -> Formula:
    name = start.name(s, hat=True)
    if not environment.has_profit:
        return Formula(1 / s, [s], name=name, derivation=_certain_ruin(environment, start.name(u)))
    if environment.size == 1:
        return from_classical(environment, classical(environment).ruin_transform(), name)
    constants = boundary(environment)
    shown = transform(environment, environment.weights(start), constants.names)
    derivation = _to_transform(environment, start, constants).then(Step("By Cramer's rule,", Equation(name, shown)))
    return constants.formula(shown, [s], {}, name=name, derivation=derivation, conditions=environment.conditions)


def characteristic_polynomial(environment: Environment) -> Formula:
    if not environment.is_rational:
        law = next(law for law in environment.laws if law._rational is None)
        raise ModelError(
            f"there is no characteristic polynomial: the transform of {law._brief()} is not rational;"
            " take the determinant of payout_exponent() instead"
        )
    require_degree(environment)
    name, polynomial = environment.label("P", None, s), written_out(characteristic(environment))
    step = Step(
        "Without the claims' denominators and its zero at {zero}, the determinant is a multiple of",
        Equation(name, polynomial),
        zero=sp.Eq(s, 0, evaluate=False),
    )
    derivation = environment.opening("Characteristic polynomial").then(environment.exponent_step(), step)
    return Formula(polynomial, [s], name=name, derivation=derivation)


def classical(environment: Environment) -> CramerLundberg:
    """The model of an environment with one state."""
    return CramerLundberg(environment.claims[0], environment.intensities[0], premium=environment.premiums[0])


def from_classical(environment: Environment, formula: Formula, name: Label) -> Formula:
    steps = (Step("With one state, this is the classical model."), *formula.derivation)
    return formula._mapped(
        lambda expr: expr, formula.arguments, name=name, derivation=environment.opening(_TITLE).then(*steps)
    )


def _certain_ruin(environment: Environment, name: Label) -> Derivation:
    step = Step("There is no net profit, so ruin is certain:", Equation(name, 1))
    return environment.opening(_TITLE).then(environment.profit_step(), step)


def _to_equation(environment: Environment, start: Start) -> Derivation:
    """The steps to the equation for the ruin probabilities."""
    alpha, c = environment.label("alpha", "i"), environment.label("c", "i")
    psi, law = Label(r"\psi_i", "psi_i", u), Label("F_i", "F_i", u)
    convolution = Label(r"\int_0^u \psi_i(u - x)\,dF_i(x)", "integral(psi_i(u - x) dF_i(x), x in [0, u])")
    switching = Label(r"\sum_j Q_{ij}\,\psi_j(u)", "sum(Q_ij*psi_j(u))")
    step = Step(
        "Let {psi} be the probability of ruin from state {i}, and {F} the distribution function of its claims."
        " Conditioning on the first event gives",
        Equation(
            c * Label(r"\psi_i'", "psi_i'", u),
            OrderedSum(alpha * psi, -alpha * convolution, -alpha * (1 - law), -switching),
        ),
        psi=psi,
        i=Label("i"),
        F=law(),
    )
    steps = (start.step(environment), environment.profit_step(), step, environment.exponent_step())
    return environment.opening(_TITLE).then(*steps)


def _to_transform(environment: Environment, start: Start, constants: Boundary) -> Derivation:
    a, matrix, w = (environment.label(letter) for letter in "aTw")
    solved = Label(rf"{sp.latex(a)}\,{sp.latex(matrix(s))}^{{-1}} {sp.latex(w)}", f"{a}*{matrix(s)}**-1*{w}")
    step = Step(
        "Taking Laplace transforms leaves the unknown constants {w}:",
        Equation(start.name(s, hat=True), OrderedSum(1 / s, solved)),
        w=sp.Eq(
            environment.label("w", "j"),
            environment.label("c", "j") * (1 - Label(r"\psi_j", "psi_j", 0)),
            evaluate=False,
        ),
    )
    return _to_equation(environment, start).then(step, constants.step)


def _inverse(environment: Environment, start: Start, constants: Boundary) -> tuple[sp.Expr, dict[Label, sp.Expr]]:
    weights, hat = environment.weights(start), start.name(s, hat=True)
    known = {"abscissa": -decay_of_ruin(environment), "initial": at_zero(environment, weights, constants.names)}
    return InverseLaplace(hat, s, u, **known, **hints(environment)), {
        hat: transform(environment, weights, constants.names)
    }
