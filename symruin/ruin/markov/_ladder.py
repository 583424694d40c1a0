"""The discounted ruin probability of a large rational model, found without the roots in the left half-plane."""

from functools import lru_cache
from typing import Any

import sympy as sp
from flint import acb, acb_mat

from symruin.algebra._rational import RationalFunction
from symruin.formula._printing import Latex, Text
from symruin.formula._scope import Scope
from symruin.formula._symbols import s, u
from symruin.formula.nodes._node import Node
from symruin.numerics._balls import Ball, inexact
from symruin.ruin.markov._environment import Environment, Vector


class LeftResidues(Node):
    """The sum of the residues of `transform` exp(s u) in the left half-plane, as one matrix exponential.

    Write the claim density of a state as a exp(S x) t. A fall below the last low starts in the phases
    L = intensity / premium times the integral of exp(-K x) a exp(S x), with the K of `boundary`. The falls, laid end
    to end, have the generator S + t L, and ruin means that they reach past u.
    """

    _binds = (1, 2)
    precedence = 45

    def __new__(cls, transform: sp.Expr, environment: Environment, weights: Vector, boundary: sp.Expr) -> Any:
        rates = zip(environment.intensities, environment.claims, strict=True)
        claims = sp.Tuple(*(rate * law._transform(s) for rate, law in rates))
        return cls._make(s, transform, claims, sp.Tuple(*weights), sp.Tuple(*environment.premiums), boundary, u)

    def _ball(self, outer: Scope) -> Ball:
        variable, _, claims, weights, premiums, boundary, reserve = self.args
        tails = {j: found for j, one in enumerate(claims) if (found := _tail(one, variable))}
        bits = outer.goal + 16 + 4 * max(len(bottom) for _, bottom in tails.values())  # a companion form cancels
        with outer.refined(bits + 32) as scope:
            matrix = boundary.solvent(scope, bits)
            blocks = [(j, _Phases(scope, *tail)) for j, tail in tails.items()]
            entering = acb_mat([column for j, block in blocks for column in block.entering(matrix, j)]).transpose()
            falls = [[entry / scope(c) for entry in row] for row, c in zip(entering.tolist(), premiums, strict=True)]
            rows: list[list[Ball]] = []
            for j, block in blocks:
                first = len(rows)
                for own, leaving in zip(block.generator.tolist(), block.exits.entries(), strict=True):
                    rows.append([leaving * entry for entry in falls[j]])
                    for k, entry in enumerate(own):
                        rows[-1][first + k] += entry
            ends = acb_mat([[entry] for _, block in blocks for entry in block.tail])
            start = acb_mat([[scope(weight) for weight in weights]]) * acb_mat(falls)
            return (start * (acb_mat(rows) * inexact(scope(reserve))).exp() * ends)[0, 0]

    def _print_latex(self, printer: Latex) -> str:
        name, body = printer._print(self.variable), printer._print(self._integrand(printer))
        return rf"\sum_{{\Re r < 0}} \operatorname*{{Res}}_{{{name} = r}} {body}"

    def _print_text(self, printer: Text) -> str:
        return f"sum(residue({printer._print(self._integrand(printer))}, {self.variable.name} = r) for re(r) < 0)"

    def _integrand(self, printer: Latex | Text) -> sp.Expr:
        return self._named(printer, self.args[1], "F") * sp.exp(self.variable * self.args[6])


@lru_cache(maxsize=128)
def _tail(transform: sp.Expr, variable: sp.Symbol) -> tuple[list[sp.Expr], list[sp.Expr]] | None:
    """The coefficients of the tail's transform, over a monic denominator; None for a state without claims."""
    claims = RationalFunction.of(transform, variable)
    if claims is None or claims.is_zero:
        return None
    bottom = claims.denominator.monic()
    top = (claims.at(0) - claims) / claims.variable * bottom
    return [c.factored() for c in top.coefficients()], [c.factored() for c in bottom.coefficients()]


class _Phases:
    """A rational tail in companion form, in a unit of money in which its poles have the size one."""

    def __init__(self, scope: Scope, top: list[sp.Expr], bottom: list[sp.Expr]) -> None:
        size = len(bottom) - 1
        self.unit = unit = abs(inexact(scope(bottom[0]))).root(size).mid()
        self.tail, self.bottom = ([scope(c) * unit ** (k - size) for k, c in enumerate(part)] for part in (top, bottom))
        self.tail += [0] * (size - len(top))
        rows = [[int(i == k + 1) for k in range(size - 1)] + [-self.bottom[i]] for i in range(size)]
        self.generator = acb_mat(rows) * unit
        self.exits = -self.generator * acb_mat([[entry] for entry in self.tail])

    def entering(self, matrix: acb_mat, state: int) -> list[list[acb]]:
        """The column `state` of K**k / bottom(K), for each phase k."""
        scaled, value = matrix / self.unit, matrix * 0
        for coefficient in reversed(self.bottom):
            value = value * scaled + inexact(coefficient) * scaled**0
        columns = [value.solve(acb_mat([[int(i == state)] for i in range(matrix.nrows())]), nonstop=True)]
        while len(columns) < len(self.tail):
            columns.append(scaled * columns[-1])
        return [column.entries() for column in columns]
