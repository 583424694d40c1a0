"""The inverse Laplace transform of a rational function, in closed form, by residues."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import sympy as sp

from symruin.algebra._rational import RationalFunction
from symruin.formula._display import Equation, Label, expand_labels
from symruin.formula._evaluation import Evaluator, approximate, sign_of
from symruin.formula._printing import OrderedSum
from symruin.formula._symbols import free
from symruin.formula.nodes._node import Bound
from symruin.formula.nodes._roots import PolynomialRoot, SumOverRoots, coefficients_of

_ROOT = sp.Symbol("r")
_LONG_DEGREE = 12
_SHOWN_DEGREE = 8
_SHOWN_DIGITS = 6


@dataclass(frozen=True)
class ExponentialSum:
    """A sum of exponentials as it is printed, and the definitions of the labels in it."""

    shown: sp.Expr
    where: dict[Label, sp.Expr]

    @property
    def expr(self) -> sp.Expr:
        return expand_labels(self.shown, self.where)


def invert_rational(
    transform: RationalFunction, time: sp.Expr, residue: Callable[[sp.Symbol], sp.Expr] | None = None
) -> ExponentialSum:
    """The sum of the residues of transform(s) exp(s time). A polynomial part, an impulse at zero, is left out.

    Each irreducible factor of the denominator gives its own terms: radicals up to degree two, with real damped sines
    for a numeric conjugate pair, and beyond that a sum over the factor's roots. `residue` may give the transform's
    residue at a simple pole in a short form, which replaces the long and ill-conditioned one at a high degree.
    """
    factors = sorted(transform.denominator.factors(), key=lambda pair: pair[0].degree)
    names = _Names(sum(factor.degree > 2 for factor, _ in factors), transform.generators)
    terms = []
    for factor, multiplicity in factors:
        if residue is not None and multiplicity == 1 and factor.degree > _LONG_DEGREE:
            polynomial = names.define("Q", displayed(factor, names.root), names.root)
            weight = names.define("C", residue(names.root), names.root)
            terms.append(SumOverRoots(weight * sp.exp(names.root * time), polynomial, names.root))
            continue
        point = linear_root(factor) if factor.degree == 1 else factor.variable
        weights = residue_weights(transform, multiplicity, point)
        if factor.degree == 1:
            terms.append(_linear_term(point, weights, time, names))
        elif factor.degree > 2:
            terms.append(_root_sum(factor, weights, time, names))
        else:
            terms.append(_pair(factor, weights, time, names))
    return ExponentialSum(sp.Add(*terms), names.where)


def rightmost_root(polynomial: RationalFunction) -> sp.Expr:
    """The root of the numerator with the largest real part, in radicals where its factor has degree one or two."""
    factors = [factor for factor, _ in polynomial.factors()]
    roots = [_rightmost(factor) for factor in factors]
    if len(roots) > 1 and any(map(free, roots)):
        simple = math.prod(factors[1:], start=factors[0])
        return sp.Max(*roots) if all(f.degree == 1 for f in factors) else PolynomialRoot(displayed(simple), _ROOT, 0)
    best = roots[0]
    for root in roots[1:]:
        best = root if sign_of(sp.re(root - best, evaluate=False)) == 1 else best
    return best


def _rightmost(factor: RationalFunction) -> sp.Expr:
    if factor.degree == 1:
        return linear_root(factor).factored()
    if factor.degree == 2:
        centre, square = vertex(factor)
        return centre.factored() + sp.sqrt(square.factored())
    return PolynomialRoot(displayed(factor), _ROOT, 0)


class _Names:
    """Numbers the labels of one inversion."""

    def __init__(self, root_sums: int, generators: tuple[sp.Expr, ...]) -> None:
        self.where: dict[Label, sp.Expr] = {}
        self._counts: dict[str, int] = {}
        self._alone = root_sums == 1
        self._taken = {symbol.name for generator in generators for symbol in free(generator)}
        # The variable of a sum over roots. It is bound from the start, so that its polynomials are built only once.
        self.root = Bound(next((name for name in ("r", "w", "q") if name not in self._taken), "r'"), dummy_index=1)

    def define(self, letter: str, value: sp.Expr, *arguments: sp.Expr) -> Label:
        self._counts[letter] = count = self._counts.get(letter, 0) + 1
        if arguments and self._alone and count == 1:
            label = Label(letter, letter, *arguments)
        else:
            prime = "'" if {f"{letter}_{count}", f"{letter}{count}"} & self._taken else ""
            label = Label(f"{letter}{prime}_{{{count}}}", f"{letter}{prime}_{count}", *arguments)
        self.where[label] = value
        return label

    def if_long(self, letter: str, value: sp.Expr) -> sp.Expr:
        return self.define(letter, value) if sp.count_ops(value) > (7 if free(value) else 12) else value


def linear_root(factor: RationalFunction) -> RationalFunction:
    constant, slope = factor.coefficients()
    return -constant / slope


def vertex(factor: RationalFunction) -> tuple[RationalFunction, RationalFunction]:
    """A quadratic's roots are the first result plus or minus the square root of the second."""
    constant, linear, _ = factor.monic().coefficients()
    centre = -linear / 2
    return centre, centre * centre - constant


def residue_weights(transform: RationalFunction, multiplicity: int, root: RationalFunction) -> list[RationalFunction]:
    """The w_k for which the residue at `root` is the sum of w_k time**k exp(root time)."""

    def taylor(polynomial: RationalFunction, first: int) -> list[RationalFunction]:
        found = []
        for order in range(first + multiplicity):
            if order >= first:
                found.append(polynomial.at(root))
            polynomial = polynomial.derivative() / (order + 1)
        return found

    top, bottom = taylor(transform.numerator, 0), taylor(transform.denominator, multiplicity)
    series: list[RationalFunction] = []
    for k in range(multiplicity):
        earlier = (bottom[j] * series[k - j] for j in range(1, k + 1) if not bottom[j].is_zero)
        series.append((top[k] - sum(earlier, top[k] * 0)) / bottom[0])
    return [coefficient / math.factorial(k) for k, coefficient in enumerate(reversed(series))]


def _in_powers(coefficients: list[sp.Expr], time: sp.Expr) -> sp.Expr:
    return sp.Add(*(coefficient * time**k for k, coefficient in enumerate(coefficients)))


def _linear_term(root: RationalFunction, weights: list[RationalFunction], time: sp.Expr, names: _Names) -> sp.Expr:
    constants = [names.if_long("C", weight.factored()) for weight in weights]
    return _in_powers(constants, time) * sp.exp(names.if_long("r", root.factored()) * time)


def _pair(factor: RationalFunction, weights: list[RationalFunction], time: sp.Expr, names: _Names) -> sp.Expr:
    """The terms of the two roots centre ± sqrt(square). Each weight is reduced to even ± odd / sqrt(square)."""
    middle, square = vertex(factor)

    def at_root(polynomial: RationalFunction) -> tuple[RationalFunction, RationalFunction]:
        a = b = middle * 0
        for coefficient in reversed(polynomial.coefficients()):
            a, b = a * middle + b * square + coefficient, a + b * middle
        return a, b

    even, odd = [], []
    for weight in weights:
        (a, b), (c, d) = at_root(weight.numerator), at_root(weight.denominator)
        norm = c * c - d * d * square
        even.append(((a * c - b * d * square) / norm).factored())
        odd.append(((b * c - a * d) * square / norm).factored())
    centre = middle.factored()
    if sign_of(square.factored()) == -1:
        frequency = sp.sqrt(-square.factored())
        cosine = _in_powers([names.if_long("C", 2 * a) for a in even], time)
        sine = _in_powers([names.if_long("C", 2 * b / frequency) for b in odd], time)
        angle = names.if_long("w", frequency) * time
        return sp.exp(names.if_long("r", centre) * time) * (cosine * sp.cos(angle) + sine * sp.sin(angle))
    gap = sp.sqrt(square.factored())
    radicals = {power.base for power in gap.atoms(sp.Pow) if power.exp == sp.S.Half}
    gap = gap.xreplace({base: names.if_long("D", base) for base in sorted(radicals, key=sp.default_sort_key)})
    terms = []
    for side in (1, -1):
        root = names.if_long("r", centre + side * gap)
        constants = [names.if_long("C", a + side * b / gap) for a, b in zip(even, odd, strict=True)]
        terms.append(_in_powers(constants, time) * sp.exp(root * time))
    return sp.Add(*terms)


def _root_sum(factor: RationalFunction, weights: list[RationalFunction], time: sp.Expr, names: _Names) -> sp.Expr:
    root = names.root
    polynomial = names.define("Q", displayed(factor, root), root)
    constants = []
    for weight in weights:
        top, bottom = (part.collected(root) for part in weight.whole())
        constants.append(names.define("A", top, root) / names.define("B", bottom, root))
    return SumOverRoots(_in_powers(constants, time) * sp.exp(root * time), polynomial, root)


def displayed(polynomial: RationalFunction, root: sp.Symbol = _ROOT) -> sp.Expr:
    return (polynomial.numerator / polynomial.top.leading_coefficient()).whole()[0].collected(root)


class InDecimals:
    """A derivation's display of an exponential sum with its constants as decimals, worked out when it is printed."""

    def __init__(self, name: sp.Expr, expr: sp.Expr, time: sp.Symbol) -> None:
        self._name, self._expr, self._time = name, expr, time

    @staticmethod
    def suits(expr: sp.Expr, time: sp.Symbol) -> bool:
        """Whether the sum is numeric, and has few enough named roots to write out."""
        sums = [term for term in sp.Add.make_args(expr) if isinstance(term, SumOverRoots)]
        simple = all(time not in free(term.term / sp.exp(term.variable * time)) for term in sums)
        degree = sum(len(coefficients_of(term.polynomial, term.variable)) - 1 for term in sums)
        return free(expr) == {time} and simple and 0 < degree <= _SHOWN_DEGREE

    def equations(self) -> list[Equation]:
        terms: list[tuple[float, sp.Expr]] = []
        for term in sp.Add.make_args(self._expr):
            terms += self._over_roots(term) if isinstance(term, SumOverRoots) else [(-math.inf, term)]
        ordered = [term for _, term in sorted(terms, key=lambda pair: -pair[0])]
        return [Equation(self._name, OrderedSum(*ordered), relation="approx")]

    def _over_roots(self, node: SumOverRoots) -> list[tuple[float, sp.Expr]]:
        terms, time = [], self._time
        for index in range(len(coefficients_of(node.polynomial, node.variable)) - 1):
            root = PolynomialRoot(node.polynomial, node.variable, index)
            weight = node.term.xreplace({time: sp.S.Zero}).xreplace({node.variable: root})
            real, imaginary = sp.re(root, evaluate=False), sp.im(root, evaluate=False)
            if node.args[3] and sign_of(real) != node.args[3]:
                continue
            decay, side = sp.exp(_decimal(real) * time), sign_of(imaginary)
            if side == 1:
                angle = _decimal(imaginary) * time
                cosine, sine = (_decimal(2 * part(weight, evaluate=False)) for part in (sp.re, sp.im))
                wave = OrderedSum(cosine * sp.cos(angle), -sine * sp.sin(angle))
                terms.append((approximate(real), sp.Mul(decay, wave, evaluate=False)))
            elif side != -1:
                terms.append((approximate(real), _decimal(sp.re(weight, evaluate=False)) * decay))
        return terms


def _decimal(constant: Any) -> sp.Float:
    return sp.Float(str(Evaluator(constant).value({}, _SHOWN_DIGITS)), _SHOWN_DIGITS)
