"""Ultimate ruin for tables of claims, whose many kinks slow every inversion down, but not a grid."""

import math
from typing import Any

import numpy as np
import sympy as sp
from flint import arb

from symruin.formula._display import expand_labels
from symruin.formula._evaluation import approximate
from symruin.formula._printing import Latex, Text
from symruin.formula._scope import Scope
from symruin.formula._symbols import free, s, u
from symruin.formula.nodes._node import Node
from symruin.numerics._balls import Ball, inexact, real_part
from symruin.numerics._floats import EPSILON, Array
from symruin.ruin.markov._boundary import BoundaryValue
from symruin.ruin.markov._environment import Environment, Vector

_ENTRIES = 2**19
_DAMPING = 8.0
"""The transform of the grid's values is taken on a circle that shrinks the last one by exp(-_DAMPING)."""


class LadderRenewal(Node):
    """The solution of ψ(u) = G(u) 1 - integral of dG(y) ψ(u - y), weighted by the law of the first state.

    G(y)[i, j] is the probability of a first fall below the start, past the depth y, by a claim in state j. It is the
    integral of exp(-K x)[i, j] intensity_j P(claim_j > x + y) / premium_i. The radius comes from comparing grids.
    """

    _binds = ()

    def __new__(cls, environment: Environment, weights: Vector) -> Any:
        boundary = expand_labels(BoundaryValue(environment, 0), environment.thetas)
        atoms = (
            sp.Tuple(*law._measure.atoms.items()) if rate != 0 else sp.Tuple()
            for rate, law in zip(environment.intensities, environment.claims, strict=True)
        )
        parts = (weights, environment.intensities, environment.premiums, atoms)
        return cls._make(s, boundary, u, *(sp.Tuple(*part) for part in parts))

    def _ball(self, scope: Scope) -> Ball:
        reserve = float(inexact(real_part(scope(self.args[2]))))
        if not 0 < reserve < math.inf:
            return arb("nan")
        scope.ledger.note("Markov renewal equation on grids", proved=False)
        with scope.refined(96) as fine:
            return fine.remembered((self, "grids"), free(self), lambda: self._on_grids(fine, reserve))

    def _on_grids(self, scope: Scope, reserve: float) -> arb:
        boundary, _, *vectors, atoms = self.args[1:]
        weights, intensities, premiums = (np.array([approximate(entry) for entry in vector]) for vector in vectors)
        matrix = scope.remembered((boundary, "K"), frozenset(), lambda: boundary.solvent(scope, 64))
        matrix = np.array([[float(entry.real) for entry in row] for row in matrix.tolist()])
        if not np.all(np.isfinite(matrix)):
            return arb("nan")
        tables = scope.remembered((atoms, "floats"), frozenset(), lambda: list(map(_as_floats, atoms)))
        roots, basis = np.linalg.eig(matrix)
        roots[np.argmin(np.abs(roots))] = 0
        mixing = np.einsum("i,ia,aj,j->jia", 1 / premiums, basis, np.linalg.inv(basis), intensities)
        most, found = 2 ** int(math.log2(_ENTRIES / len(weights) ** 2)), []
        for cells in (most // 4, most // 2, most):
            scope.ledger.tick(always=True)
            modes = np.array([[_tails(root, table, reserve, cells) for root in roots] for table in tables])
            tails, means = np.einsum("jia,jakn->knij", mixing, modes).real
            found.append(weights @ _solve(tails, means))
        change = max(abs(found[2] - found[1]), abs(found[1] - found[0]) / 4)
        rounding = EPSILON * (most + np.linalg.cond(basis) * math.exp(_DAMPING))
        return arb(found[2], 4 * change + rounding) if change < found[2] / 100 else arb("nan")

    def _print_latex(self, printer: Latex | Text) -> str:
        return str(printer._print(printer.name(self.args[3:], "psi")(self.args[2])))

    _print_text = _print_latex


def _as_floats(atoms: sp.Tuple) -> Array:
    return np.array([[approximate(entry) for entry in pair] for pair in atoms]).reshape(-1, 2).T


def _integrals(rate: complex, length: Any) -> Array:
    """exp(-rate x) at x = length, and its first two integrals from zero."""
    w = np.asarray(rate * length)
    small = np.abs(w) < 0.5
    near, far = np.where(small, -w, 0), np.where(small, 1, w)
    series = sum(near**k / math.factorial(k + 2) for k in range(15))
    second = np.where(small, series, (np.exp(-far) - 1 + far) / far**2)
    first = np.where(small, 1 + near * series, (1 - np.exp(-far)) / far)
    return np.array([np.exp(-w), first * length, second * length**2])


def _tails(rate: complex, table: Array, reserve: float, cells: int) -> Array:
    """The integral of exp(-rate x) P(claim > x + y): at each grid point y, and as its mean over the cell after y."""
    from scipy.signal import lfilter  # slow to import

    (sizes, masses), step = table, reserve / cells
    places = np.minimum(sizes / step, cells + 1).astype(int)  # the last place takes all claims beyond the grid
    own = np.zeros((3, cells + 2), complex)
    np.add.at(own.T, places, (masses * _integrals(rate, sizes - places * step)).T)
    decay, first, second = _integrals(rate, step)
    density = lfilter([1], [1, -decay], own[0, ::-1])[::-1]
    tails = np.cumsum((own[1] + first * np.append(density[1:], 0))[::-1])[::-1]
    return np.array([tails[:-1], tails[1:] + (second * density[1:] + own[2, :-1]) / step])


def _solve(tails: Array, means: Array) -> Array:
    """ψ at the last grid point. With straight lines between the points, the equation is a convolution."""
    count, size = tails.shape[:2]
    kernel = np.concatenate([tails[:1], means[:-1]]) - means
    forcing = tails.sum(axis=2) + (means - tails) @ tails[0].sum(axis=1)
    damping, length = np.exp(-_DAMPING * np.arange(count) / (count - 1)), 4 * (count - 1)
    matrices = np.eye(size) - np.fft.rfft(kernel * damping[:, None, None], length, axis=0)
    spectrum = np.linalg.solve(matrices, np.fft.rfft(forcing * damping[:, None], length, axis=0)[..., None])
    return np.fft.irfft(spectrum[..., 0], length, axis=0)[count - 1] / damping[-1]
