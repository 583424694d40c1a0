"""Two states with exponential claims: the ruin probabilities in the two negative roots of a cubic."""

import sympy as sp

from symruin.algebra._rational import RationalFunction, tidy
from symruin.formula._derivation import Derivation, Step
from symruin.formula._display import Equation
from symruin.formula._formula import Formula
from symruin.formula._printing import OrderedSum
from symruin.formula._symbols import s, u
from symruin.formula.nodes._roots import PolynomialRoot
from symruin.ruin.markov._boundary import characteristic
from symruin.ruin.markov._environment import Environment, Start, dot


def applies(environment: Environment) -> bool:
    """A cubic that factors is left to the general method, which then needs fewer named roots."""
    if environment.size != 2 or 0 in environment.intensities or not environment.is_rational:
        return False
    transforms = [law._rational for law in environment.claims]
    if any(f is None or (f.degree, f.denominator.degree) != (0, 1) for f in transforms):
        return False
    return [factor.degree for factor, _ in characteristic(environment).factors()] == [3]


def ruin_probability(environment: Environment, start: Start, derivation: Derivation) -> Formula:
    """Each root k gives the solution (1, -D(k)) exp(k u) of the equation, up to terms exp(-u / mean)."""
    k = sp.Dummy("k") if "k" in environment.taken else sp.Symbol("k")
    cubic, ratio = environment.label("P", None, k), environment.label("D", None, k)
    roots, constants = ([environment.label(letter, n) for n in (1, 2)] for letter in "kA")
    quotient = RationalFunction.of(environment.diagonal[0] / -environment.generator[0][1], s)
    assert quotient is not None
    means = [tidy(law._mean) for law in environment.claims]
    modes = [[sp.S.One] * 2, [-ratio(root) for root in roots]]
    (a, b), (c, d) = system = [[modes[i][n] / (means[i] * roots[n] + 1) for n in (0, 1)] for i in (0, 1)]
    named = {root: PolynomialRoot(cubic(k), k, index) for root, index in zip(roots, (2, 1), strict=True)}
    solved = {constants[0]: (b - d) / (a * d - b * c), constants[1]: (c - a) / (a * d - b * c)}
    functions = {ratio: quotient.collected(k), cubic: characteristic(environment).collected(k)}
    shares = [dot(environment.weights(start), column) for column in zip(*modes, strict=True)]
    shown = sp.Add(*(-share * c * sp.exp(root * u) for share, c, root in zip(shares, constants, roots, strict=True)))
    name = start.name(u)
    steps = [
        Step(
            "The claims are exponential, so the ruin probabilities are sums of exponentials. The rates are zeros of the"
            " determinant of {T}, which apart from zero are the roots of a cubic. With net profit, one root is positive"
            " and cannot occur, and the others are {second} and the smaller {first}:",
            Equation(cubic, functions[cubic]),
            T=environment.label("T", None, k),
            first=roots[0],
            second=sp.Lt(roots[1], 0, evaluate=False),
        ),
        Step(
            "At a root, the first row of {T} says that the term of state 1 is {minus} times that of state 0, where",
            Equation(ratio, list(environment.thetas)[0](k) / -environment.generator[0][1], functions[ratio]),
            T=environment.label("T", None, k),
            minus=-ratio,
        ),
        Step(
            "In each state the convolution also leaves a multiple of the claims' own tail, which must cancel:",
            *(Equation(OrderedSum(*(e * c for e, c in zip(row, constants, strict=True))), -1) for row in system),
        ),
        Step("Solving for the constants gives", Equation(name, shown), *(Equation(*pair) for pair in solved.items())),
    ]
    where = {**solved, **named, **functions}
    return Formula(
        shown, [u], name=name, where=where, derivation=derivation.then(*steps), conditions=environment.conditions
    )
