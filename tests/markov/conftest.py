"""Models, and routes to their ruin probabilities that share no code with symruin."""

from fractions import Fraction
from types import SimpleNamespace

import mpmath
import pytest

import symruin as sr


def _number(value):
    return mpmath.mpf(Fraction(value).numerator) / Fraction(value).denominator


def _erlang_model(generator, intensities, laws, premiums):
    return sr.MarkovModulated(generator, intensities, [sr.Erlang(k, rate=rate) for k, rate in laws], premiums)


def _fluid(generator, intensities, laws, premiums, reserve, discount=0, dps=70):
    """E exp(-discount * time of ruin) from each state, for Erlang claims given as (shape, rate).

    A claim becomes a descent through its phases, which gives a linear differential equation in the reserve. Its
    decaying solutions come from the matrix sign function, so repeated roots need no care.
    """
    with mpmath.workdps(dps):
        states, size = len(laws), len(laws) + sum(k for k, _ in laws)
        matrix, phase = mpmath.zeros(size), states
        for i, (shape, rate) in enumerate(laws):
            intensity, premium = _number(intensities[i]), _number(premiums[i])
            for j in range(states):
                matrix[i, j] = ((intensity + discount) * (i == j) - _number(generator[i][j])) / premium
            matrix[i, phase] = -intensity / premium
            for k in range(shape):
                matrix[phase, phase] = -_number(rate)
                matrix[phase, phase + 1 if k + 1 < shape else i] = _number(rate)
                phase += 1
        sign = matrix + mpmath.eye(size) * mpmath.mpf(10) ** -14  # the root at zero counts as growing
        for _ in range(200):
            before, inverse = sign, sign**-1
            scale = mpmath.sqrt(mpmath.mnorm(inverse, 1) / mpmath.mnorm(sign, 1))
            sign = (sign * scale + inverse / scale) / 2
            if mpmath.mnorm(sign - before, 1) < mpmath.mpf(10) ** (-dps // 2 - 3):
                break
        decaying = (mpmath.eye(size) - sign) / 2
        first = decaying[:, states:] * mpmath.lu_solve(decaying[states:, states:], mpmath.ones(size - states, 1))
        return list(mpmath.expm(matrix * decaying * _number(reserve)) * first)[:states]


@pytest.fixture(scope="session")
def erlang():
    """Builds a model with Erlang claims, and solves the same one as a fluid model."""
    return SimpleNamespace(model=_erlang_model, fluid=_fluid)


@pytest.fixture(scope="session")
def three():
    """Three states, of which the last runs at a loss."""
    return [[-2, 1, 1], [1, -1, 0], [0, 3, -3]], [1, 2, "1/2"], [(2, 2), (1, 3), (3, 1)], [1, 2, 1]
