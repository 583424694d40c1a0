"""The transform of the ruin probability in the reserve, and what a numerical inversion must know of it."""

import sympy as sp

from symruin.formula._functions import Largest, Smallest
from symruin.formula._symbols import s
from symruin.formula.nodes._matrices import determinant
from symruin.ruin.markov._environment import Environment, Vector, dot


def bordered(matrix: list[list[sp.Expr]], weights: Vector, vector: Vector) -> sp.Expr:
    """weights matrix^-1 vector, times the determinant of the matrix: Cramer's rule."""
    chosen = [i for i, weight in enumerate(weights) if weight != 0]
    if len(chosen) > 2:
        return -determinant(
            [*([*row, entry] for row, entry in zip(matrix, vector, strict=True)), [*weights, sp.S.Zero]]
        )
    replaced = ([[*row[:i], entry, *row[i + 1 :]] for row, entry in zip(matrix, vector, strict=True)] for i in chosen)
    return dot([weights[i] for i in chosen], [determinant(rows) for rows in replaced])


def transform(environment: Environment, weights: Vector, constants: Vector, discount: sp.Expr = sp.S.Zero) -> sp.Expr:
    """The transform of E exp(-discount * time of ruin), with the labels of `Environment.thetas`."""
    matrix = environment.exponent(discount, named=True)
    return 1 / s + bordered(matrix, weights, tuple(w - discount / s for w in constants)) / determinant(matrix)


def at_zero(environment: Environment, weights: Vector, constants: Vector) -> sp.Expr:
    """The value at the reserve zero."""
    return 1 - dot(weights, [w / c for w, c in zip(constants, environment.premiums, strict=True)])


def hints(environment: Environment) -> dict[str, sp.Expr]:
    """The keywords of `InverseLaplace`. The narrowest law bounds the ripples.

    Talbot's contour is never allowed: a cycle of states gives complex poles even where each law gives none.
    """
    sharpness = [law._resonance[0] for law in environment.laws]
    if any(law._support[1] is not sp.oo or law._transform(s).has(sp.exp) for law in environment.laws):
        # The delayed terms have poles as far out as this, and the search for them goes by the sharpness.
        rates = [environment.intensities[i] - 2 * environment.generator[i][i] for i in environment.states]
        sharpness += [rate / (4 * c) for rate, c in zip(rates, environment.premiums, strict=True)]
    largest = Largest.of(sharpness)
    clearance = Smallest.of([law._resonance[1] for law in environment.laws])
    return {"sharpness": None if largest == 0 else largest, "clearance": clearance}
