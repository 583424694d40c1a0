"""The unknown values at the reserve zero, which the poles in the right half-plane determine.

Let w_j be the premium of state j times the probability of no ruin from the reserve zero. The ruin probabilities have
the transform 1/s + T(s)^-1 w, which can have no pole with Re s >= 0. Under a discount z it is
1/s + (T(s) + z I)^-1 (w - z/s).
"""

from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import sympy as sp
from flint import acb, acb_mat, acb_poly, arb, fmpq

from symruin.algebra._matrices import Solution, diagonal, solve
from symruin.algebra._rational import RationalFunction, tidy
from symruin.formula._derivation import Step
from symruin.formula._display import Equation, Label, Sentence
from symruin.formula._formula import Formula
from symruin.formula._printing import Latex, Text
from symruin.formula._residues import rightmost_root
from symruin.formula._scope import Scope
from symruin.formula._symbols import free, s
from symruin.formula.nodes._matrices import determinant, matrix_label, packed
from symruin.formula.nodes._node import Node
from symruin.formula.nodes._roots import ImplicitRoot
from symruin.numerics._balls import Ball, inexact, magnitude, sign
from symruin.numerics._roots import polynomial_roots
from symruin.numerics._solvent import solvent
from symruin.ruin.markov._environment import Environment, Vector, dot


class BoundaryValue(Node):
    """One entry of w, from the matrix K whose eigenvalues are the zeros of det T(s) in the right half-plane.

    The arguments are the variable, the index, T(s) with any discount on its diagonal, the diagonal's limit without
    its linear part, the premiums, the discount, and without one the stationary law followed by the net profit.
    """

    _binds = (2,)

    def __new__(cls, environment: Environment, index: int, discount: sp.Expr = sp.S.Zero) -> "BoundaryValue":
        matrix = packed(environment.exponent(discount, named=True))
        limits = (environment.intensities[i] - environment.generator[i][i] + discount for i in environment.states)
        balance = (*environment.stationary, environment.profit) if discount == 0 else ()
        return cls._make(s, index, matrix, sp.Tuple(*limits), sp.Tuple(*environment.premiums), discount, balance)

    def _ball(self, scope: Scope) -> Ball:
        vector = scope.remembered((type(self), self.args[2:]), free(self), lambda: self._vector(scope))
        value = vector[int(self.args[1]), 0]
        return value.real if self.args[6] else value

    def _vector(self, outer: Scope) -> acb_mat:
        """K w = z under a discount. Without one K w = 0, and the stationary mean of w is the net profit."""
        with outer.refined(outer.goal + 32) as scope:
            matrix = self.solvent(scope, outer.goal)
            ones = acb_mat([[1]] * matrix.nrows())
            if not self.args[6]:
                return matrix.solve(ones * inexact(scope(self.args[5])), nonstop=True)
            *stationary, profit = (inexact(scope(entry)) for entry in self.args[6])
            scale = abs(matrix.trace()).mid()
            return (matrix + ones * acb_mat([stationary]) * scale).solve(ones * (profit * scale), nonstop=True)

    def solvent(self, scope: Scope, bits: int) -> acb_mat:
        variable, _, matrix, limits, premiums, _, balance = self.args
        scope.ledger.note("Newton's method for the zeros in the right half-plane", proved=False)
        states = range(len(matrix))
        functions = [scope.function(matrix[i][i], variable) for i in states]
        costly = matrix.has(Node, sp.Sum)
        coupling = [[fmpq(0) if i == j else scope(matrix[i][j]) for j in states] for i in states]
        start = [
            [(scope(limits[j]) if i == j else coupling[i][j]) / scope(premiums[j]) for j in states] for i in states
        ]

        def entries(point: acb) -> list[Ball]:
            if point.is_zero():
                return [-sum(row) for row in coupling]
            if costly:  # a scope evaluates a law that several states share only once
                return list(map(scope.bind({variable: point}), (matrix[i][i] for i in states)))
            return [function(point) for function in functions]

        null = [inexact(scope(entry)) for entry in balance[:-1]]
        if null:
            return solvent(entries, acb_mat(coupling), acb_mat(start), bits, null)
        # Along a line of discounts, the claims' share of K changes slowly, so the last ones give a good guess.
        shares = scope.remembered((self.args[2:], "shares"), frozenset(), list)
        guess = 3 * (shares[-1] - shares[-2]) + shares[-3] if len(shares) > 2 else None
        for first in [acb_mat(start)] if guess is None else [acb_mat(start) + guess, acb_mat(start)]:
            found = solvent(entries, acb_mat(coupling), first, bits)
            if found.trace().is_finite():
                shares[:] = [*shares[-2:], (found - acb_mat(start)).mid()]
                break
        return found

    def _print_latex(self, printer: Latex | Text) -> str:
        variable, index, matrix, _, _, discount, balance = self.args
        owner = self.args[2:]
        vector, name = printer.name(owner, "w"), printer.name((owner, "T"), "T")(variable)
        printer.explain(owner, _no_poles(vector, name, variable, discount))
        if balance:
            entries = [printer.name(owner, "w", j) for j in range(len(matrix))]
            printer.explain((owner, "mean"), Equation(dot(balance[:-1], entries), balance[-1]))
        printer.explain((owner, "T"), Equation(name, matrix_label(matrix, printer)))
        return str(printer._print(printer.name(owner, "w", index)))

    _print_text = _print_latex


class RationalBoundaryValue(BoundaryValue):
    """An entry of w for a rational T(s) and no discount, with a proved radius.

    Each simple zero of det T in the right half-plane has a left null vector v, with v w = 0. If a zero is repeated,
    the residues of T(s)^-1 at all of them add up to a matrix S of the same rank, with S w = 0. The stationary mean of
    w is the last equation.
    """

    _closed = True

    def _vector(self, scope: Scope) -> acb_mat:
        scope.ledger.note("certified polynomial roots", proved=True)
        size, zeros = len(self.args[2]), []
        for factor, order in _factors(self.args[2], self.variable):
            for root in polynomial_roots(_coefficients(factor, scope)):
                if sign(root.real) is None:
                    return acb_mat([[acb("nan")]] * size)
                zeros += [(root, order)] if root.real > 0 else []
        *stationary, profit = (inexact(scope(entry)) for entry in self.args[6])
        if len(zeros) == size - 1:
            rows = [self._null_vector(scope, root) for root, _ in zeros]
            return acb_mat([*rows, stationary]).solve(acb_mat([[0]] * (size - 1) + [[profit]]), nonstop=True)
        ones = acb_mat([[1]] * size)
        total = self._residue_sum(scope, zeros) * profit - ones * acb_mat([stationary])
        return total.solve(ones * -profit, nonstop=True)

    def _null_vector(self, scope: Scope, root: acb) -> list[acb]:
        """If T' + a a' is regular, it takes a null vector of T' to a multiple of a. Almost any a will do."""
        scope.ledger.tick(always=True)
        at_root = scope.bind({self.variable: root})
        matrix = acb_mat([[at_root(entry) for entry in row] for row in self.args[2]]).transpose()
        generic = acb_mat([[acb(arb(k + 2).sqrt(), arb(k + 2).log()).mid()] for k in range(matrix.nrows())])
        scale = max(map(magnitude, matrix.entries()))
        return list((matrix + generic * generic.transpose() * scale).solve(generic, nonstop=True).entries())

    def _residue_sum(self, scope: Scope, zeros: list[tuple[acb, int]]) -> acb_mat:
        size, inverse = len(self.args[2]), _inverse(self.args[2], self.variable)
        numerators = [acb_poly(_coefficients(entry, scope)) for row in inverse.numerators for entry in row]
        denominator, total = acb_poly(_coefficients(inverse.determinant, scope)), acb_mat(size, size)
        for root, order in zeros:
            scope.ledger.tick(always=True)
            total += acb_mat(size, size, _residues(numerators, denominator, root, order))
        return total


@lru_cache(maxsize=8)
def _factors(matrix: sp.Tuple, variable: sp.Symbol) -> list[tuple[RationalFunction, int]]:
    return solve(matrix, [[]] * len(matrix), variable).determinant.factors()


@lru_cache(maxsize=8)
def _inverse(matrix: sp.Tuple, variable: sp.Symbol) -> Solution:
    return solve(matrix, diagonal([sp.S.One] * len(matrix)), variable)


def _coefficients(polynomial: RationalFunction, scope: Scope) -> list[Ball]:
    """The coefficients' values, from the constant term up."""
    found = [fmpq(0)] * (polynomial.degree + 1)
    for (degree, *powers), coefficient in polynomial.top.terms():
        for generator, power in zip(polynomial.generators[1:], powers, strict=True):
            coefficient = coefficient * scope(generator) ** int(power) if power else coefficient
        found[int(degree)] += coefficient
    return found


def _residues(numerators: list[acb_poly], denominator: acb_poly, pole: acb, order: int) -> list[acb]:
    """The residue of each numerator over the denominator, which has a zero of this order at the pole."""

    def taylor(polynomial: acb_poly, first: int) -> list[acb]:
        found = []
        for k in range(first + order):
            found += [polynomial(pole)] if k >= first else []
            polynomial = polynomial.derivative() * (arb(1) / (k + 1)) if k + 1 < first + order else polynomial
        return found

    bottom = taylor(denominator, order)
    reciprocal: list[acb] = []
    for k in range(order):
        reciprocal.append((int(k == 0) - sum(bottom[j] * reciprocal[k - j] for j in range(1, k + 1))) / bottom[0])
    return [sum(a * b for a, b in zip(taylor(top, 0), reversed(reciprocal), strict=True)) for top in numerators]


def _no_poles(vector: Label, matrix: Label, variable: sp.Symbol, discount: sp.Expr) -> Equation:
    """The equation that says that the transform has no pole in the right half-plane."""
    latex, text = Latex(), Text()
    inside = [printer._print(vector) for printer in (latex, text)]
    if discount != 0:
        inside = [
            rf"\left({inside[0]} - {latex._print(discount / variable)}\,\mathbf{{1}}\right)",
            f"({inside[1]} - {text._print(discount / variable)})",
        ]
    name = variable.name
    residue = Label(
        rf"\operatorname*{{Res}}_{{{name} = r}} {name}^n\, {latex._print(matrix)}^{{-1}} {inside[0]}",
        f"residue({name}**n*{text._print(matrix)}**-1*{inside[1]}, {name} = r)",
    )
    side = sp.Gt(Label(r"\Re r", "re(r)"), 0, evaluate=False)
    return Equation(residue, 0, remark=Sentence("for {side} and all {n}", side=side, n=Label(r"n \ge 0", "n >= 0")))


@dataclass(frozen=True)
class Boundary:
    """The vector w as a derivation names it. `where` defines names that are explicit, and `nodes` the others."""

    names: Vector
    where: dict[Label, sp.Expr]
    nodes: dict[Label, sp.Expr]
    step: Step

    def formula(self, shown: sp.Expr, arguments: list[sp.Symbol], where: dict[Label, sp.Expr], **more: Any) -> Formula:
        parts = {label: value.xreplace(self.nodes) for label, value in {**where, **self.where}.items()}
        alternatives = [other.xreplace(self.nodes) for other in more.pop("alternatives", ())]
        shown = shown.xreplace(self.nodes)
        return Formula(
            shown, arguments, where=_needed(parts, [shown, *alternatives]), alternatives=alternatives, **more
        )


def _needed(where: dict[Label, sp.Expr], exprs: list[sp.Expr]) -> dict[Label, sp.Expr]:
    """The definitions that the expressions use, directly or through one another."""
    defined, waiting = {label(): value for label, value in where.items()}, list(exprs)
    used: set[Label] = set()
    while waiting:
        fresh = {label() for label in waiting.pop().atoms(Label)} & defined.keys() - used
        used |= fresh
        waiting += [defined[name] for name in fresh]
    return {label: value for label, value in where.items() if label() in used}


def boundary(environment: Environment, discount: sp.Expr = sp.S.Zero) -> Boundary:
    names = tuple(environment.label("w", j) for j in environment.states)
    if discount == 0 and environment.size == 1:
        step = Step("There can be no pole at zero, which gives", Equation(names[0], environment.profit))
        return Boundary((environment.profit,), dict(environment.thetas), {}, step)
    if discount == 0 and environment.size == 2:
        return _of_two_states(environment, names)
    kind = RationalBoundaryValue if environment.is_rational and discount == 0 else BoundaryValue
    first = kind(environment, 0, discount)
    nodes = {name: first.func(first.variable, j, *first.args[2:]) for j, name in enumerate(names)}
    matrix = environment.label("T", None if discount == 0 else discount, s)
    equations = [_no_poles(environment.label("w"), matrix, s, discount)]
    if discount == 0:
        equations.append(Equation(dot(environment.stationary, names), environment.profit))
    text = (
        "The determinant of {T} has {count} with a positive real part, but the transform can have no pole there"
        + (" or at zero" if discount == 0 else "")
        + ". This determines {w}:"
    )
    count = environment.size - int(discount == 0)
    step = Step(
        text, *equations, T=matrix, count="one zero" if count == 1 else f"{count} zeros", w=environment.label("w")
    )
    return Boundary(names, dict(environment.thetas), nodes, step)


def _of_two_states(environment: Environment, names: tuple[Label, ...]) -> Boundary:
    """The one positive zero k of det T gives θ_1(k) w_0 + Q_01 w_1 = 0."""
    zero, theta = environment.label("k"), list(environment.thetas)[1]
    if environment.is_rational:
        value = rightmost_root(characteristic(environment))
    else:
        value = ImplicitRoot(determinant(environment.exponent(named=True)), s, 0, sp.oo)
    (first, second), ratio = environment.stationary, -theta(zero) / environment.generator[0][1]
    where = {names[0]: environment.profit / (first + second * ratio), names[1]: ratio * names[0], zero: value}
    step = Step(
        "The determinant of {T} has one positive zero {k}, but the transform can have no pole there or at zero. So",
        *(Equation(label, entry) for label, entry in where.items()),
        T=environment.label("T", None, s),
        k=zero,
    )
    if value.is_Rational and environment.is_rational:
        ratio = -environment.diagonal[1].xreplace({s: value}) / environment.generator[0][1]
        total = environment.profit / (first + second * ratio)
        return Boundary((tidy(total), tidy(ratio * total)), dict(environment.thetas), {}, step)
    return Boundary(names, {**where, **environment.thetas}, {}, step)


def characteristic(environment: Environment) -> RationalFunction:
    """det T(s), cleared of the claims' denominators and of the zero at s = 0, as a monic polynomial."""
    cleared = solve(environment.exponent(), [[] for _ in environment.states], s).determinant
    return (cleared / cleared.variable).monic()


def written_out(polynomial: RationalFunction) -> sp.Expr:
    """The polynomial in `s`. A coefficient over a mere product of symbols becomes a sum of small fractions."""
    terms = [sp.expand(c.factored()) if len(c.bottom) == 1 else c.factored() for c in polynomial.coefficients()]
    return sp.Add(*(term * s**k for k, term in enumerate(terms)))
