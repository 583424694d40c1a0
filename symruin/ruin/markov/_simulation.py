"""Simulated ruin in a Markov environment."""

import numpy as np
import sympy as sp

from symruin._errors import PrecisionError
from symruin.formula._arrays import tabulate
from symruin.formula._display import expand_labels
from symruin.formula._evaluation import Evaluator, approximate
from symruin.formula._symbols import x
from symruin.numerics._floats import EPSILON, Array
from symruin.ruin._simulation import require_affordable
from symruin.ruin.markov._boundary import BoundaryValue
from symruin.ruin.markov._environment import Environment, Vector

_POINTS = 1500


def _floats(values: Vector) -> Array:
    return np.array([approximate(value) for value in values])


def _first_states(generator: np.random.Generator, weights: Vector, paths: int) -> Array:
    probabilities = _floats(weights)
    return generator.choice(len(weights), paths, p=probabilities / probabilities.sum())


def _outcomes(generator: np.random.Generator, cumulative: Array, states: Array) -> Array:
    """For each path a column, drawn by the cumulative probabilities in its state's row."""
    levels, outcomes = generator.random(len(states)), np.zeros(len(states), int)
    for state, row in enumerate(cumulative):
        outcomes[states == state] = np.searchsorted(row, levels[states == state], side="right")
    return outcomes


def count_ruins_by(
    environment: Environment,
    weights: Vector,
    generator: np.random.Generator,
    paths: int,
    reserve: float,
    horizon: float,
) -> int:
    """Follow each path from event to event. An event that leads to the same state is a claim."""
    rates = np.array([_floats(row) for row in environment.generator])
    np.fill_diagonal(rates, _floats(environment.intensities))
    cumulative, premiums = np.cumsum(rates, axis=1), _floats(environment.premiums)
    total = cumulative[:, -1]
    require_affordable(paths, total.max() * horizon)
    states, time, surplus = _first_states(generator, weights, paths), np.zeros(paths), np.full(paths, float(reserve))
    ruined = 0
    while len(states):
        wait = generator.exponential(1 / total[states])
        time, surplus = time + wait, surplus + premiums[states] * wait
        following = _outcomes(generator, cumulative / total[:, None], states)
        for state, law in enumerate(environment.claims):
            if count := np.count_nonzero(claimed := (states == state) & (following == state)):
                surplus[claimed] -= law._sample(generator, int(count))
        ruined += int(np.count_nonzero((time <= horizon) & (surplus < 0)))
        going = (time <= horizon) & (surplus >= 0)
        states, time, surplus = following[going], time[going], surplus[going]
    return ruined


def count_ultimate_ruins(
    environment: Environment, weights: Vector, generator: np.random.Generator, paths: int, reserve: float
) -> int:
    """Add up each path's falls below its last low, until there is none. No horizon is cut off."""
    depths, tails = _ladder_tails(environment, reserve)
    cumulative, size = np.cumsum(tails[:, :, 0], axis=1), environment.size
    smallest = min(approximate(law._mean) for law in environment.laws)
    require_affordable(paths, min(1 / max(1 - cumulative[:, -1].max(), EPSILON), 1 + 2 * reserve / smallest))
    states, depth, ruined = _first_states(generator, weights, paths), np.zeros(paths), 0
    while len(states):
        following = _outcomes(generator, cumulative, states)
        pairs, depth, states = (part[following < size] for part in (states * size + following, depth, following))
        for pair in np.unique(pairs):
            tail, chosen = tails[pair // size, pair % size], pairs == pair
            levels = generator.random(np.count_nonzero(chosen)) * tail[0]
            depth[chosen] += np.interp(levels, tail[::-1], depths[::-1], left=np.inf)
        ruined += int(np.count_nonzero(depth > reserve))
        states, depth = states[depth <= reserve], depth[depth <= reserve]
    return ruined


def _ladder_tails(environment: Environment, reserve: float) -> tuple[Array, Array]:
    """Depths y, and the probability from state i of a first fall below the start, by a claim in state j, past y.

    Before that fall, the surplus spends the time exp(-K x)[i, j] dx / premium_i at the height x in state j.
    """
    matrix, smallest = _solvent(environment), min(approximate(law._mean) for law in environment.laws)
    roots, vectors = np.linalg.eig(matrix)
    roots[np.argmin(np.abs(roots))] = 0
    rates = np.sort(roots.real)[1:]
    top = 40 / rates[0] if len(rates) else smallest
    tiny = min(smallest, top, *(1 / rates)) / 1e4
    heights = np.append(0, np.geomspace(tiny, top, _POINTS))
    depths = np.union1d(np.linspace(0, reserve, _POINTS // 3), np.geomspace(tiny, reserve + tiny, _POINTS // 3))
    depths = depths[depths <= reserve]
    decays = np.exp(-np.append((heights[1:] + heights[:-1]) / 2, top)[:, None] * roots)
    occupation = np.einsum("ia,xa,aj->jix", vectors, decays, np.linalg.inv(vectors)).real
    grid = np.append(0, np.geomspace(tiny, top + reserve, 8 * _POINTS))
    excess = {law: tabulate(Evaluator(law._stop_loss(x)), x, grid, smallest * 1e-9).mid for law in environment.laws}
    tails = np.zeros((environment.size, environment.size, len(depths)))
    for j, (law, intensity) in enumerate(zip(environment.claims, _floats(environment.intensities), strict=True)):
        if intensity:
            cells = -np.diff(np.interp(heights[:, None] + depths, grid, excess[law]), axis=0, append=0)
            tails[:, j] = np.einsum("i,ix,xy->iy", intensity / _floats(environment.premiums), occupation[j], cells)
    return depths, np.minimum.accumulate(np.maximum(tails, 0), axis=2)


def _solvent(environment: Environment) -> Array:
    if environment.size == 1:
        return np.zeros((1, 1))
    node = expand_labels(BoundaryValue(environment, 0), environment.thetas)
    with Evaluator(sp.S.Zero).root.refined(128) as scope:
        matrix = np.array([[float(entry.real) for entry in row] for row in node.solvent(scope, 40).tolist()])
    if not np.all(np.isfinite(matrix)):
        raise PrecisionError("the law of the falls below the last low could not be found; give a horizon")
    return matrix
