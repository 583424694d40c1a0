"""The adjustment coefficient in a Markov environment, with Lundberg's bound and Cramér's asymptotic formula."""

import sympy as sp

from symruin._errors import ModelError
from symruin.algebra._rational import tidy
from symruin.formula._conditions import Condition
from symruin.formula._derivation import Derivation, Step
from symruin.formula._display import Equation, Label
from symruin.formula._evaluation import decide
from symruin.formula._formula import Formula
from symruin.formula._functions import Smallest
from symruin.formula._residues import displayed, linear_root, vertex
from symruin.formula._symbols import free, s, u
from symruin.formula.nodes._matrices import PerronRoot, determinant
from symruin.formula.nodes._roots import ImplicitRoot, PolynomialRoot
from symruin.ruin._lundberg import positive_at_end
from symruin.ruin.markov._boundary import Boundary, boundary, characteristic
from symruin.ruin.markov._environment import Environment, Start, dot
from symruin.ruin.markov._inversion import bordered
from symruin.ruin.markov._residues import require_degree

_RATE = sp.Symbol("r")


def decay_of_ruin(environment: Environment) -> sp.Expr:
    """The exponential rate at which ψ falls, as far as it is known, and otherwise zero."""
    if any(law._decay is None or law._decay == 0 for law in environment.laws):
        return sp.S.Zero
    return _decay(environment) if decide(_reaches_root(environment)) is False else _root(environment)


def _decay(environment: Environment) -> sp.Expr:
    return Smallest.of([law._decay for law in environment.laws if law._decay is not None])


def _growth(environment: Environment, rate: sp.Expr) -> list[list[sp.Expr]]:
    """-T(-rate), whose largest eigenvalue is negative below the adjustment coefficient and positive above it."""
    return [[-entry.xreplace({s: -rate}) for entry in row] for row in environment.exponent()]


def _reaches_root(environment: Environment) -> sp.Basic:
    """Whether the moment generating functions grow far enough before the first of them ends."""
    decay = _decay(environment)
    if decay is sp.oo or environment.is_rational:
        return sp.true
    return positive_at_end(PerronRoot(_growth(environment, decay)))


def _root(environment: Environment) -> sp.Expr:
    rate = sp.Dummy("r") if "r" in environment.taken else _RATE
    if not environment.is_rational:
        return ImplicitRoot(PerronRoot(_growth(environment, rate)), rate, 0, _decay(environment))
    require_degree(environment)
    polynomial = characteristic(environment)
    root = PolynomialRoot(displayed(polynomial, rate), rate, environment.size - 1)  # the roots before it lie right
    factors = [factor for factor, _ in polynomial.factors()]
    if len(factors) > 1 and not free(root) and any(factor.degree <= 2 for factor in factors):
        factors = [f for f in factors if not decide(sp.Ne(f.collected(root), 0, evaluate=False))]
    if len(factors) > 1 or factors[0].degree > 2:
        return -root
    if factors[0].degree == 1:
        return tidy(-linear_root(factors[0]).factored())
    centre, square = (part.factored() for part in vertex(factors[0]))
    larger = environment.size == 1 or not free(root) and decide(sp.Lt(centre + sp.sqrt(square), 0, evaluate=False))
    return -centre - sp.sqrt(square) if larger else -centre + sp.sqrt(square)


def _require_root(environment: Environment) -> list[Condition]:
    environment.require_profit("adjustment coefficient")
    for law in environment.laws:
        if law._decay is None:
            raise ModelError(
                f"cannot tell whether {law._brief()} has a light tail, which an adjustment coefficient needs;"
                " give its symbols values, or give FromTransform its decay="
            )
        if law._decay == 0:
            raise ModelError(
                f"there is no adjustment coefficient: {law._brief()} has a heavy tail, so E exp(r X) is infinite for"
                " every r > 0; use heavy_tail_asymptotic()"
            )
    reaches = _reaches_root(environment)
    if decide(reaches) is False:
        raise ModelError(
            f"there is no adjustment coefficient: E exp(r X) is finite in every state only up to r ="
            f" {_decay(environment)}, and it stays too small there for Lundberg's equation to have a root"
        )
    return [*environment.conditions, Condition(reaches, "Lundberg's equation must have a positive root")]


def _with_root(environment: Environment, title: str) -> tuple[Label, sp.Expr, Derivation, list[Condition]]:
    """The coefficient's name and value, the steps to it, and its conditions."""
    conditions, root, name = _require_root(environment), _root(environment), environment.label("R")
    step = Step(
        "The adjustment coefficient is the least positive {R} at which {T} is singular:",
        Equation(name, root),
        R=name,
        T=environment.label("T", None, -name),
    )
    derivation = environment.opening(title).then(environment.profit_step(), environment.exponent_step(), step)
    return name, root, derivation, conditions


def adjustment_coefficient(environment: Environment) -> Formula:
    name, root, derivation, conditions = _with_root(environment, "Adjustment coefficient")
    return Formula(root, [], name=name, derivation=derivation, conditions=conditions)


def _at(matrix: list[list[sp.Expr]], point: sp.Expr) -> list[list[sp.Expr]]:
    return [[entry.xreplace({s: point}) for entry in row] for row in matrix]


def lundberg_bound(environment: Environment, start: Start) -> Formula:
    """h(state) exp(R * net pay-out) is a martingale, and ruin can happen only in a state with claims."""
    name, root, derivation, conditions = _with_root(environment, "Lundberg's bound")
    matrix, ones = _at(environment.exponent(named=True), -name), (sp.S.One,) * environment.size
    units = [tuple(sp.Integer(i == j) for j in environment.states) for i in environment.states]
    vector = {environment.label("h", i): bordered(matrix, units[i], ones) for i in environment.states}
    least = Smallest.of([h for h, rate in zip(vector, environment.intensities, strict=True) if rate != 0])
    bound = dot(environment.weights(start), list(vector)) / least * sp.exp(-name * u)
    steps = (
        Step(
            "The row sums of the adjugate of {T} are a positive vector in its kernel:",
            *(Equation(*pair) for pair in vector.items()),
            T=environment.label("T", None, -name),
        ),
        start.step(environment),
        Step(
            "Weighted by this vector, the exponential of {R} times the net pay-out is a martingale. Stopping it at"
            " ruin gives Lundberg's inequality",
            Equation(start.name(u), bound, relation="<="),
            R=name,
        ),
    )
    plain = Boundary((), dict(environment.thetas), {}, steps[0])
    return plain.formula(bound, [u], {**vector, name: root}, derivation=derivation.then(*steps), conditions=conditions)


def cramer_asymptotic(environment: Environment, start: Start) -> Formula:
    """The residue of the transform at s = -R. Only the diagonal of T varies, which gives the slope of det T."""
    name, root, derivation, conditions = _with_root(environment, "Cramér's asymptotic formula")
    constants, matrix = boundary(environment), _at(environment.exponent(named=True), -name)
    slopes = {
        Label(f"{sp.latex(theta())}'", f"{theta()}'", s): value.diff(s) for theta, value in environment.thetas.items()
    }
    minors = [determinant([row[:i] + row[i + 1 :] for row in matrix[:i] + matrix[i + 1 :]]) for i in environment.states]
    constant = environment.label("C")
    value = bordered(matrix, environment.weights(start), constants.names) / dot([f(-name) for f in slopes], minors)
    shown = constant * sp.exp(-name * u)
    step = Step(
        "The rightmost pole of the transform is simple and lies at {pole}. Its residue gives",
        Equation(start.name(u), shown, relation="~"),
        Equation(constant, value),
        pole=-name,
    )
    derivation = derivation.then(start.step(environment), constants.step, step)
    where = {constant: value, name: root, **slopes}
    return constants.formula(shown, [u], where, derivation=derivation, conditions=conditions)


def heavy_tail_asymptotic(environment: Environment) -> Formula:
    """Ruin from a large reserve comes late and by one claim, so the environment has forgotten its first state."""
    environment.require_profit("asymptotic formula")
    if all(law._decay is not None and law._decay != 0 for law in environment.laws):
        raise ModelError(
            "there is no heavy-tail formula: the claims of every state have a light tail; use cramer_asymptotic()"
        )
    heavy = [
        i for i in environment.states if environment.intensities[i] != 0 and environment.claims[i]._decay in (0, None)
    ]
    where = {environment.label("pi", i, u): environment.claims[i]._stop_loss(u) for i in heavy}
    rates = [tidy(environment.stationary[i] * environment.intensities[i] / environment.profit) for i in heavy]
    shown = dot(rates, list(where))
    step = Step(
        "Let {pi} be the expected excess of a claim over {u}. If the heavy tails are subexponential, one large claim"
        " causes ruin. Its rate in the long run, over the net profit, gives from every state",
        Equation(Start(None).name(u), shown, relation="~"),
        *(Equation(*pair) for pair in where.items()),
        pi=environment.label("pi", "i", u),
        u=u,
    )
    derivation = environment.opening("Heavy-tail asymptotic formula").then(environment.profit_step(), step)
    return Formula(shown, [u], where=where, derivation=derivation, conditions=environment.conditions)
