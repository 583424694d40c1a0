"""Gauss rules for a sum of independent variables, from the moments of its terms."""

import math
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np
from flint import arb, arb_poly

from symruin.numerics._balls import Ball, inexact, log2, magnitude

SIZES = (6, 9, 14, 21, 32, 48, 72, 108, 160)


class GaussRule(NamedTuple):
    """E f(Z) is about the sum of weights times f(nodes), and E[X_i f(Z)] the same with `parts[i]` as weights."""

    nodes: list[arb]
    weights: list[arb]
    parts: list[list[arb]]


def gauss_rule(moments: Sequence[Sequence[Ball]], size: int, bits: int) -> GaussRule | None:
    """The rule for Z, the sum of the X_i, from their moments of the orders 0 to 2 * size, with nodes good to `bits`.

    Much precision is lost on the way. The result is None where none is left.
    """
    length = 2 * size
    factorials = [arb.fac_ui(k) for k in range(length + 1)]

    def series(sequence: Sequence[Ball]) -> arb_poly:
        return arb_poly([inexact(value) / factorials[k] for k, value in enumerate(sequence)])

    def sequence(factors: list[arb_poly], count: int) -> np.ndarray:
        product = arb_poly([1])
        for factor in factors:
            product = arb_poly((product * factor).coeffs()[:count])
        return np.array([product[k] * factorials[k] for k in range(count)])

    terms = [series(row) for row in moments]
    rows = [sequence(terms, length)]
    rows += [sequence([*terms[:i], series(moments[i][1:]), *terms[i + 1 :]], length) for i in range(len(terms))]
    # Chebyshev's algorithm. Row 0 holds E[P_j(Z) Z**k] for the monic orthogonal P_j, and row i + 1 has X_i as a factor.
    now, before = np.array(rows), np.zeros((len(rows), length + 1), dtype=object)
    norms: list[arb] = []
    centres, ratios, projections = [], [], []
    for j in range(size):
        norm = now[0, j]
        if not norm > 0:
            return None
        centres.append(now[0, j + 1] / norm - (before[0, j] / norms[-1] if j else 0))
        ratios.append(norm / norms[-1] if j else arb(0))
        norms.append(norm)
        projections.append(now[1:, 0])
        now, before = now[:, 1:] - now[:, :-1] * centres[-1] - before[:, : now.shape[1] - 1] * ratios[-1], now
    nodes = _zeros(centres, ratios, bits)
    values = np.array(list(_polynomials(centres, ratios, nodes))[:-1])
    scaled = values / np.array(norms)[:, None]
    weights = 1 / (values * scaled).sum(axis=0)
    return GaussRule(list(nodes), list(weights), (np.array(projections).T @ scaled * weights).tolist())


def _polynomials(centres: list[arb], ratios: list[arb], points: np.ndarray) -> Iterator[np.ndarray]:
    before, now = points * 0, points * 0 + 1
    yield now
    for centre, ratio in zip(centres, ratios, strict=True):
        before, now = now, (points - centre) * now - before * ratio
        yield now


def _zeros(centres: list[arb], ratios: list[arb], bits: int) -> np.ndarray:
    """The zeros of the last polynomial: eigenvalues in floats, then Weierstrass's iteration."""
    unit = ratios[1].sqrt().mid()
    beside = np.diag([float(ratio.sqrt() / unit) for ratio in ratios[1:]], -1)
    guesses = np.linalg.eigvalsh(np.diag([float((centre - centres[0]) / unit) for centre in centres]) + beside)
    nodes = np.array([(centres[0] + unit * float(guess)).mid() for guess in guesses])
    for _ in range(max(math.ceil(math.log2(bits / 36)), 1)):
        *_, values = _polynomials(centres, ratios, nodes)
        gaps = nodes[:, None] - nodes
        np.fill_diagonal(gaps, arb(1))
        nodes = np.array([node.mid() for node in nodes - values / gaps.prod(axis=1)])
    return nodes


def converge(approximation: Callable[[int], Sequence[Ball]], bits: int, floor: Ball = 0) -> list[arb]:
    """Numbers from rules of growing size, widened by an estimate of their error; NaN if they do not settle.

    The aim is `bits` correct bits of the largest number, or of `floor` if that is larger.
    """
    values, changes = [inexact(value) for value in approximation(SIZES[0])], []
    for size in SIZES[1:]:
        previous, values = values, [inexact(value) for value in approximation(size)]
        changes.append(max(magnitude(new.mid() - old.mid()) for new, old in zip(values, previous, strict=True)))
        noise = max(log2(value.rad()) for value in values) + 2
        aim = max(max(map(log2, [*values, floor])) - bits, noise)
        if len(changes) > 1 and log2(changes[-1]) <= aim and log2(changes[-2]) <= aim + bits / 2:
            return [value + arb(0, 2 * changes[-1]) for value in values]
    if changes[-1] * 16 < changes[-2] and changes[-2] * 4 < changes[-3]:
        error = 2 * changes[-1]
    else:
        error = 16 * max(changes[-3:]) if 4 * max(changes[-2:]) < max(changes[-5:-2]) else arb("nan")
    return [value + arb(0, error) if error.is_finite() else arb("nan") for value in values]
