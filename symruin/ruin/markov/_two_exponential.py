"""Two states with exponential claims: the ruin probabilities in the two negative roots of a cubic."""

import sympy as sp

from symruin.algebra._rational import RationalFunction, tidy
from symruin.formula._derivation import Derivation, Step
from symruin.formula._display import Equation
from symruin.formula._formula import Formula
from symruin.formula._printing import Latex, Text
from symruin.formula._symbols import s, u
from symruin.formula.nodes._roots import PolynomialRoot
from symruin.ruin.markov._boundary import characteristic, written_out
from symruin.ruin.markov._environment import Environment, Start, dot


def applies(environment: Environment) -> bool:
    """A cubic that factors is left to the general method, which then needs fewer named roots."""
    if environment.size != 2 or 0 in environment.intensities or not environment.is_rational:
        return False
    transforms = [law._rational for law in environment.claims]
    if any(f is None or (f.degree, f.denominator.degree) != (0, 1) for f in transforms):
        return False
    return [factor.degree for factor, _ in characteristic(environment).factors()] == [3]


class _CubicRoot(PolynomialRoot):
    """A root of the cubic, printed with Reinhard's numbers, which rise with the root."""

    def _print_latex(self, printer: Latex | Text) -> str:
        variable, cubic, index = self.args
        first, second, third = roots = [printer.name(cubic, "k", n) for n in (1, 2, 3)]
        order = Equation(first, second, 0, third, relation="<")
        printer.explain(cubic, Equation(cubic.xreplace({variable: printer.name(cubic, "k", "n")}), 0))
        printer.explain((cubic, "order"), order)
        return str(printer._print(roots[2 - index]))

    _print_text = _print_latex


def ruin_probability(environment: Environment, start: Start, derivation: Derivation) -> Formula:
    """Each root k gives the solution (1, -D(k)) exp(k u) of the equation, up to terms exp(-u / mean)."""
    matrix, cubic, ratio = (environment.label(letter, None, s) for letter in "TPD")
    roots, constants, a, b = ([environment.label(letter, n) for n in (1, 2)] for letter in "kABC")
    quotient = RationalFunction.of(environment.diagonal[0] / -environment.generator[0][1], s)
    assert quotient is not None
    functions = {ratio: quotient.collected(), cubic: written_out(characteristic(environment))}
    means = [tidy(law._mean) for law in environment.claims]
    tails = {a[n]: 1 / (means[0] * k + 1) for n, k in enumerate(roots)}
    tails |= {b[n]: ratio(k) / (means[1] * k + 1) for n, k in enumerate(roots)}
    determinant = a[1] * b[0] - a[0] * b[1]
    solved = {constants[0]: (a[1] + b[1]) / determinant, constants[1]: -(a[0] + b[0]) / determinant}
    shares = [dot(environment.weights(start), [sp.S.NegativeOne, ratio(k)]) for k in roots]
    shown = sp.Add(*(share * c * sp.exp(k * u) for share, c, k in zip(shares, constants, roots, strict=True)))
    name = start.name(u)
    derivation = derivation.then(
        Step(
            "The claims are exponential, so the ruin probabilities are sums of exponentials. Their rates are zeros of"
            " the determinant of {T}, which apart from zero are the roots of a cubic. With net profit, one root is"
            " positive and cannot occur. The others are {second} and the smaller {first}:",
            Equation(cubic, functions[cubic]),
            T=matrix,
            first=roots[0],
            second=sp.Lt(roots[1], 0, evaluate=False),
        ),
        Step(
            "At a root, the first row of {T} says that the term of state 1 is {minus} times that of state 0, where",
            Equation(ratio, next(iter(environment.thetas)) / -environment.generator[0][1], functions[ratio]),
            T=matrix,
            minus=-ratio,
        ),
        Step(
            "In each state the convolution also leaves a multiple of the claims' own tail, which must cancel:",
            Equation(dot(a, constants), -1),
            Equation(dot(b, constants), 1),
            *(Equation(*pair) for pair in tails.items()),
        ),
        Step("Solving for the constants gives", Equation(name, shown), *(Equation(*pair) for pair in solved.items())),
    )
    named = {k: _CubicRoot(cubic, s, index) for k, index in zip(roots, (2, 1), strict=True)}
    where = {label: value.xreplace(named) for label, value in (solved | tails | functions).items()}
    return Formula(
        shown.xreplace(named), [u], name=name, where=where, derivation=derivation, conditions=environment.conditions
    )
