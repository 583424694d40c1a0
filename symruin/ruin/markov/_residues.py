"""Ruin probabilities for claims with rational transforms, as residues in the left half-plane."""

from collections.abc import Sequence

import sympy as sp

from symruin._limits import require_within
from symruin.algebra._matrices import as_column, solve, transposed
from symruin.algebra._rational import RationalFunction, tidy, to_fmpq
from symruin.formula._display import Label
from symruin.formula._evaluation import sign_of
from symruin.formula._residues import ExponentialSum, displayed, linear_root, residue_weights
from symruin.formula._symbols import s, u
from symruin.formula.nodes._roots import SumOverRoots
from symruin.numerics._balls import working_precision
from symruin.numerics._roots import polynomial_roots
from symruin.ruin.markov._environment import Environment, Vector

DEGREE = 200


def require_degree(environment: Environment) -> int:
    """The degree of det T(s) without its denominators, if it is within the limit."""
    pairs = zip(environment.claims, environment.intensities, strict=True)
    degree = sum(1 + (law._rational.denominator.degree if rate != 0 and law._rational else 0) for law, rate in pairs)
    require_within("the number of states plus the phases of their claims", degree, DEGREE)
    return degree


def left_residues(environment: Environment, weights: Vector, constants: Vector, discount: sp.Expr) -> ExponentialSum:
    """The residues of weights (T(s) + discount I)^-1 (constants - discount/s) exp(s u) at the poles with Re s < 0."""
    require_degree(environment)
    solution = solve(transposed(environment.exponent(discount)), as_column(weights), s)
    tops, common = [row[0] for row in solution.numerators], solution.determinant.top
    for top in tops:
        common = common.gcd(top.top)
    bottom = solution.determinant.top / common
    parts = [RationalFunction(top.top / common, bottom, top.generators) for top in tops]
    terms, names = [], _Names(environment)
    for factor, multiplicity in sorted(parts[0].denominator.factors(), key=lambda pair: pair[0].degree):
        root = linear_root(factor) if factor.degree == 1 else None
        side = None if root is None else sign_of(root.factored())
        if side in (0, 1) or _lies_right(factor):
            continue
        point = root if root is not None and side == -1 else factor.variable
        pairs, pole = list(zip(constants, parts, strict=True)), point.factored(names.root)
        if multiplicity == 1:
            pairs = [(constant - discount / pole, part) for constant, part in pairs]
        elif discount != 0:
            total = sum(part.top for part in parts)
            pairs.append((-discount, RationalFunction(total, bottom * factor.variable.top, factor.generators)))
        found = [(constant, residue_weights(part, multiplicity, point)) for constant, part in pairs]
        if side == -1:
            sums = [sp.Add(*(c * each[k].factored() for c, each in found)) for k in range(multiplicity)]
            sums = [total if total.has(Label) else tidy(total) for total in sums]
            terms.append(sp.Add(*(total * u**k for k, total in enumerate(sums))) * sp.exp(pole * u))
        else:
            terms.append(_root_sum(factor, multiplicity, found, names))
    return ExponentialSum(sp.Add(*terms), names.where)


def _lies_right(factor: RationalFunction) -> bool:
    """Whether all roots are known to have a positive real part."""
    if not factor.is_numeric:
        return False
    with working_precision(53):
        roots = polynomial_roots([to_fmpq(c.factored()) for c in factor.coefficients()])
        return all(root.real > 0 for root in roots)


class _Names:
    """Names the polynomials in one variable r. Equal ones share a name."""

    def __init__(self, environment: Environment) -> None:
        self.root = sp.Dummy("r") if "r" in environment.taken else sp.Symbol("r")
        self.where: dict[Label, sp.Expr] = {}
        self._environment = environment
        self._known: dict[str, dict[sp.Expr, Label]] = {}

    def define(self, letter: str, polynomial: sp.Expr) -> sp.Expr:
        if polynomial.is_Atom:
            return polynomial
        known = self._known.setdefault(letter, {})
        if polynomial not in known:
            known[polynomial] = self._environment.label(letter, len(known), self.root)
            self.where[known[polynomial]] = polynomial
        return known[polynomial]


def _root_sum(
    factor: RationalFunction, multiplicity: int, found: Sequence[tuple[sp.Expr, list[RationalFunction]]], names: _Names
) -> sp.Expr:
    """One sum over the factor's left roots. `found` pairs each constant with its weights of u**k exp(r u)."""
    root = names.root
    polynomial = names.define("P", displayed(factor, root))
    powers = []
    for k in range(multiplicity):
        common = found[0][1][k].denominator
        for _, weights in found[1:]:
            common = common * (weights[k] * common).denominator
        common = (common / common.top.leading_coefficient()).whole()[0]
        top = sp.Add(*(c * names.define("A", (weights[k] * common).collected(root)) for c, weights in found))
        powers.append(top / names.define("B", common.collected(root)) * u**k)
    return SumOverRoots(sp.Add(*powers) * sp.exp(root * u), polynomial, root, "left")
