"""The matrix whose eigenvalues are the zeros of det T(s) in the right half-plane, by Newton's method.

T(s) is constant off its diagonal. The solvent K has v T(r) = 0 for each of its eigenvalues r with left eigenvector v.
Solving for K, and not for one zero after another, makes repeated and close zeros as easy as distinct ones.
"""

from collections.abc import Callable, Sequence

from flint import acb, acb_mat, arb

from symruin.numerics._balls import Ball, log2, magnitude, widen

Diagonal = Callable[[acb], Sequence[Ball]]

_STEPS = 300
_PINNED_BELOW = 2**-12


def solvent(diagonal: Diagonal, coupling: acb_mat, start: acb_mat, bits: int, null: Sequence[Ball] = ()) -> acb_mat:
    """K for T(s) = diag(diagonal(s)) + coupling, with an estimated radius; NaN if the iteration fails.

    Any `start` that converges gives the right K. A safe one is the solvent of the part of T that is linear at
    infinity: for the exponent of a Markov additive process, each step then adds paths to a convergent sum over paths,
    also under a complex discount. If s = 0 is one of the zeros, `null` is its left vector. That eigenvalue is pinned
    once it is near, since T may have a branch point there.
    """
    size = start.nrows()
    matrix, before, pinned = start.mid(), float("inf"), False
    for i in range(size):  # an exact symmetry could leave the eigenvectors undetermined
        matrix[i, i] = (matrix[i, i] * (1 + arb(i + 1).sqrt() / 2**24)).mid()
    for _ in range(_STEPS + bits):
        values, left = matrix.eig(left=True, algorithm="approx")
        order = sorted(range(size), key=lambda k: values[k].real.mid())
        roots, vectors = [values[k].mid() for k in order], [_unit(left.tolist()[k]) for k in order]
        if null and (pinned := pinned or roots[0].real < roots[1].real * _PINNED_BELOW):
            roots[0], vectors[0] = acb(0), [acb(entry) for entry in null]
        moving = roots[1:] if pinned else roots
        if not all(root.real > 0 for root in moving):
            break
        basis = acb_mat(vectors)
        step = _newton_step(diagonal, coupling, roots, basis, pinned, bits)
        change = max(magnitude(entry.mid()) for entry in step.entries())
        relative = log2(change) - min(log2(root.real) for root in moving)
        stalled = before - 0.1 < relative < -bits / 4
        done = (relative < -bits or stalled) and (pinned or not null)
        for a in range(size):
            step[a, a] += roots[a]
            for b in range(size if done and not (pinned and a == 0) else 0):
                step[a, b] = widen(step[a, b], 4 * change)
        matrix = basis.solve(step * basis, nonstop=True)
        if done or not all(entry.is_finite() for entry in matrix.entries()):
            return matrix
        matrix, before = matrix.mid(), relative
    return start * acb("nan")


def _unit(vector: list[acb]) -> list[acb]:
    largest = max(vector, key=magnitude)
    return [(entry / largest).mid() for entry in vector]


def _newton_step(
    diagonal: Diagonal, coupling: acb_mat, roots: list[acb], basis: acb_mat, pinned: bool, bits: int
) -> acb_mat:
    """The correction to diag(roots) in the basis of eigenvectors, where each row has a linear system of its own."""
    states, vectors, coupled = range(len(roots)), basis.tolist(), (basis * coupling).tolist()
    heights = [diagonal(root) for root in roots]
    rows = [[acb(0)] * len(roots)] if pinned else []
    for a in states[len(rows) :]:
        gap = (abs(roots[a]) / 2 ** (bits // 2 + 4)).mid()
        near = diagonal((roots[a] + gap).mid())
        columns = []
        for b in states:
            close = not abs(roots[b] - roots[a]) > gap
            other, distance = (near, gap) if close else (heights[b], roots[b] - roots[a])
            columns.append([(other[j] - heights[a][j]) / distance * vectors[b][j] for j in states])
        residual = acb_mat([[-heights[a][j] * vectors[a][j] - coupled[a][j]] for j in states])
        rows.append(acb_mat(columns).transpose().mid().solve(residual, nonstop=True).entries())
    return acb_mat(rows)
