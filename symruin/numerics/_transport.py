"""w_t = p(x) w_x - the integral of k(x - v) dw(v) over [0, x], where w = 1 left of zero and w = 0 at first.

Space is discretized by the upwind discontinuous Galerkin method, and time by an L-stable Padé approximant of order
eleven. The mesh is refined where the solution is rough and the adjoint solution says that this matters to the one
value asked for. The error estimate compares three degrees, each with another number of time steps.

The value is read in two ways: directly, and by integrating the equation along the characteristic that ends at the
point. The second is exact in the transport, so it keeps its accuracy where a kink arrives just at that point.
"""

import math
from functools import lru_cache

import numpy as np
from flint import fmpq, fmpq_poly
from numpy.polynomial import legendre

from symruin.numerics._balls import working_precision
from symruin.numerics._floats import EPSILON, Array
from symruin.numerics._kernel import basis, gauss
from symruin.numerics._volterra import Equation, Tick

PANELS = 100
_DEGREES = (7, 9, 11)
_MOST_STEPS = 64
_STENCIL = 10
_ORDER = 6
_UNDERFLOW = 1e-290


def solve_transport(equation: Equation, point: float, time: float, tolerance: float, tick: Tick) -> tuple[float, float]:
    """w(point, time) and an estimate of its error, which aims to be below `tolerance` times the value."""
    edges, steps, best = _first_mesh(equation, point, time), 16, (0.0, math.inf)
    checked, stalls = 0, 0
    while True:
        system = _System(equation, edges, _DEGREES[0], point, tick)
        values, blame = system.with_blame(time, steps)
        size = abs(values[0]) + _UNDERFLOW
        finer = _refined(edges, blame)
        last, promising = len(finer) == len(edges), np.sum(blame) < size * math.sqrt(tolerance)
        if last or len(edges) > checked * 1.3 and (promising or len(edges) > 40 and np.sum(blame) < size / 100):
            while steps < _MOST_STEPS:
                doubled = system.values(time, 2 * steps)
                if np.min(np.abs(doubled - values)) <= tolerance * size / 4:
                    break
                steps, values = 2 * steps, doubled
            found = _compared(equation, edges, point, time, steps, values, tick)
            stalls, checked = stalls + (not found[1] < best[1] / 1.5), len(edges)
            best = min(best, found, key=lambda pair: pair[1])
            if last or best[1] <= tolerance * abs(best[0]) or stalls > 1:
                return best
        edges = finer


def _compared(
    equation: Equation, edges: Array, point: float, time: float, steps: int, coarse: Array, tick: Tick
) -> tuple[float, float]:
    """The better of the two readings, with its error, from two higher degrees."""
    middle, fine = (
        _System(equation, edges, degree, point, tick).values(time, count)
        for degree, count in zip(_DEGREES[1:], (3 * steps // 2 + 1, 9 * steps // 4 + 1), strict=True)
    )
    errors = np.maximum(8 * np.abs(fine - middle), 2 * np.abs(middle - coarse)) + 256 * steps * EPSILON * np.abs(fine)
    errors = np.where(np.isfinite(errors), errors, math.inf) + _UNDERFLOW
    better = int(np.argmin(errors))
    apart = abs(fine[0] - fine[1]) - errors[1 - better]
    return float(fine[better]), float(max(errors[better], apart))


def _first_mesh(equation: Equation, point: float, time: float) -> Array:
    """Panels that grow away from zero and from the point, until far beyond where the point can be carried."""
    scale, (nodes, weights) = equation.kernel.scale, gauss(8)
    fixed = [0.0, point, *equation.kernel.kinks(equation.breaks, 24)]
    doubling = scale * 2.0 ** np.arange(max(math.ceil(math.log2(point / scale + 1)) - 1, 0))
    loose, end, passed = [*doubling, *(point - doubling)], point, 0.0
    for k in (*range(6), *range(7, 13, 2), *range(14, 66, 4)):
        inner = [end, *(b for b in equation.breaks if end < b < point + scale * 2.0**k), point + scale * 2.0**k]
        for low, high in zip(inner, inner[1:], strict=False):
            crossing = (high - low) * (weights @ (1 / equation.coefficient(low + (high - low) * nodes)))
            passed += crossing
        loose.append(end := inner[-1])
        if k > 1 and passed > 4 * time or crossing < 1e-18 * passed and end > max(equation.breaks, default=0):
            break
    edges = sorted(
        {end, *(edge for edge in fixed if edge == point or edge < end and abs(edge - point) > 1e-14 * point)}
    )
    for edge in loose:
        if np.min(np.abs(np.array(edges) - edge)) > scale / 4:
            edges.append(edge)
    return np.array(sorted(edges))


def _refined(edges: Array, blame: Array) -> Array:
    """Split the panels that are most to blame, as far as there is room."""
    worst = np.argsort(-blame)[: max(min(PANELS + 1 - len(edges), len(edges) // 2), 0)]
    worst = worst[blame[worst] > max(np.max(blame) / 1e3, _UNDERFLOW)]
    added = [(edges[k] + edges[k + 1]) / 2 for k in worst] + ([edges[1] / 4] if 0 in worst else [])
    return np.union1d(edges, added)


class _System:
    """The linear system for the Legendre coefficients on one mesh, with the constant 1 as its last unknown."""

    def __init__(self, equation: Equation, edges: Array, degree: int, point: float, tick: Tick) -> None:
        tick()
        self._tick, self._shape = tick, (len(edges) - 1, degree + 1)
        count, size = self._shape
        signs, widths = (-1.0) ** np.arange(size), np.diff(edges)
        slope = 2 * np.vstack([legendre.legder(np.eye(size)), np.zeros(size)])
        matrix = np.zeros((count, count, size, size))

        kernel, own = equation.kernel, np.arange(count)
        rows, columns = np.tril_indices(count, -1)
        gaps = edges[rows] - edges[columns + 1]
        felt = np.exp(kernel.log(gaps)) > 0
        rows, columns, gaps = rows[felt], columns[felt], gaps[felt]
        blocks = kernel.blocks(gaps, widths[rows], widths[columns], degree) * np.exp(kernel.log(gaps))[:, None, None]
        matrix[rows, columns] = -blocks @ slope
        matrix[own, own] = -kernel.own_blocks(widths, degree) @ slope * np.exp(kernel.log(np.zeros(1)))

        # The jumps of w at the edges also count in dw.
        rows, columns = np.tril_indices(count)
        gaps, jumps = edges[rows] - edges[columns], np.zeros((count, count, size))
        jumps[rows, columns] = kernel.against_basis(gaps, widths[rows], degree) * np.exp(kernel.log(gaps))[:, None]
        matrix -= jumps[..., None] * signs
        matrix[:, :-1] += jumps[:, 1:, :, None]

        self._rate, self._start = math.exp(kernel.log(np.zeros(1))[0]), int(np.searchsorted(edges, point))
        self._sources = _flattened(matrix, jumps[:, 0])

        nodes, weights = gauss(2 * size)
        values = basis(nodes, degree)
        inside = edges[:-1, None] + widths[:, None] * np.append(nodes, 1)
        speeds = equation.coefficient(np.minimum(inside, edges[1:, None] * (1 - 8 * EPSILON))) / widths[:, None]
        inflow = speeds[:, -1, None, None]
        matrix[own, own] += np.einsum("pi,ia,ib->pab", speeds[:, :-1] * weights, values, values @ slope) - inflow
        matrix[own[:-1], own[1:]] += inflow[:-1] * signs

        self._matrix = np.vstack([_flattened(matrix, jumps[:, 0]), np.zeros(count * size + 1)])
        self._reading = np.zeros(count * size + 1)
        self._reading[self._start * size + np.arange(size)] = signs
        slowness = (weights / speeds[:, :-1]) @ basis(nodes, 2 * size - 1) * (2 * np.arange(2 * size) + 1)
        self._clocks = legendre.legint(slowness, lbnd=-1, scl=0.5, axis=1)

    def values(self, time: float, steps: int) -> Array:
        """The two readings of the value."""
        return self._read(self._march(self._factors(time / steps), steps, adjoint=False), time)

    def with_blame(self, time: float, steps: int) -> tuple[Array, Array]:
        """The readings, and for each panel the size of its last coefficients times their weight in the value."""
        factors = self._factors(time / steps)
        forward, backward = (self._march(factors, steps, adjoint) for adjoint in (False, True))
        rest = np.abs(forward[:, :-1].reshape(-1, *self._shape)[..., -2:]).sum(axis=2)
        weight = np.abs(backward[::-1, :-1].reshape(-1, *self._shape)).max(axis=2)
        return self._read(forward, time), np.mean(rest * weight, axis=0)

    def _read(self, states: Array, time: float) -> Array:
        """Along the characteristic, w' + k(0) w is the source k(0) w - k * dw, which is smoother than w."""
        sources = (states @ self._sources.T + self._rate * states[:, :-1]).reshape(-1, *self._shape)
        (nodes, weights), steps = gauss(3 * self._shape[1]), len(states) - 1
        entered, total, end = 0.0, 0.0, min(time, 700 / self._rate)
        for panel in range(self._start, self._shape[0]):
            crossing = float(np.sum(self._clocks[panel]))
            span = min(crossing, end - entered)
            if span <= 0:
                break
            places, when = _positions(self._clocks[panel], span * nodes), entered + span * nodes
            at_steps = sources[:, panel] @ legendre.legvander(places, self._shape[1] - 1).T
            source = _between_steps(at_steps, steps * (1 - when / time))
            total, entered = total + span * (weights @ (np.exp(-self._rate * when) * source)), entered + crossing
        return np.array([self._reading @ states[-1], total])

    def _factors(self, step: float) -> list[tuple[Array, float, complex]]:
        from scipy.linalg import lu_factor  # slow to import

        factors = []
        for pole, constant, residue in _pade():
            self._tick()
            shifted = (step * self._matrix).astype(complex)
            shifted[np.diag_indices(len(shifted))] -= pole
            factors.append((lu_factor(shifted.T, overwrite_a=True, check_finite=False), constant, residue))
        return factors

    def _march(self, factors: list[tuple[Array, float, complex]], steps: int, adjoint: bool) -> Array:
        from scipy.linalg import lu_solve

        state = self._reading if adjoint else np.append(np.zeros(len(self._reading) - 1), 1.0)
        states = [state]
        for _ in range(steps):
            self._tick()
            for factor, constant, residue in factors:
                solved = lu_solve(factor, state, trans=0 if adjoint else 1, check_finite=False)
                state = constant * state + 2 * (residue * solved).real
            states.append(state)
        return np.array(states)


def _flattened(blocks: Array, forcing: Array) -> Array:
    """Galerkin's integrals, by pairs of panels, as the rows of the equations for the coefficients."""
    count, size = forcing.shape
    rows = np.hstack([blocks.transpose(0, 2, 1, 3).reshape(count * size, -1), forcing.reshape(-1, 1)])
    return rows * np.tile(2 * np.arange(size) + 1, count)[:, None]


def _positions(clock: Array, times: Array) -> Array:
    """Where in [-1, 1] a rising Legendre series takes these values, by Newton's method."""
    grid, slope = np.linspace(-1, 1, 33), legendre.legder(clock)
    places = np.interp(times, legendre.legval(grid, clock), grid)
    for _ in range(3):
        places = np.clip(places - (legendre.legval(places, clock) - times) / legendre.legval(places, slope), -1, 1)
    return places


def _between_steps(table: Array, rows: Array) -> Array:
    """Each column of `table` at its own fractional row, by Lagrange's interpolation."""
    offsets = np.arange(_STENCIL)
    first = np.clip(np.floor(rows).astype(int) - _STENCIL // 2 + 1, 0, len(table) - _STENCIL)
    apart = offsets[:, None] - offsets + np.eye(_STENCIL)
    factors = np.where(np.eye(_STENCIL, dtype=bool), 1, ((rows - first)[:, None, None] - offsets) / apart)
    return np.sum(np.prod(factors, axis=2) * table[first[:, None] + offsets, np.arange(len(rows))[:, None]], axis=1)


@lru_cache(maxsize=1)
def _pade() -> list[tuple[complex, float, complex]]:
    """The (5, 6) approximant of exp(z) as factors constant + 2 Re(residue / (z - pole)), each 1 at z = 0."""

    def upper_roots(degree: int, other: int, sign: int) -> list[complex]:
        terms = [
            fmpq(math.comb(degree, k) * math.factorial(degree + other - k) * sign**k, math.factorial(degree + other))
            for k in range(degree + 1)
        ]
        with working_precision(80):
            roots = [complex(root) for root, _ in fmpq_poly(terms).complex_roots()]
        return sorted((root for root in roots if root.imag >= 0), key=lambda root: root.imag)

    factors = []
    for zero, pole in zip(upper_roots(_ORDER - 1, _ORDER, 1), upper_roots(_ORDER, _ORDER - 1, -1), strict=True):
        top = (1 - pole / zero) * (1 - pole / zero.conjugate() if zero.imag else 1)
        constant = abs(pole / zero) ** 2 if zero.imag else 0.0
        factors.append((pole, constant, top * abs(pole) ** 2 / (2j * pole.imag)))
    return factors
