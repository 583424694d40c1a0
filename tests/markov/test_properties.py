"""What must hold in every Markov environment."""

import numpy as np
import pytest
import sympy as sp
from hypothesis import given, settings
from hypothesis import strategies as st

from symruin.algebra._matrices import solve
from symruin.formula import s
from symruin.formula.nodes._matrices import _without_division

RATES = st.integers(1, 12).map(lambda k: sp.Rational(k, 4))


@st.composite
def cases(draw, most=4):
    """An irreducible environment with Erlang claims and net profit. Single states may run at a loss."""
    size = draw(st.integers(2, most))
    rows = [[draw(RATES if j == (i + 1) % size else st.integers(0, 2)) for j in range(size)] for i in range(size)]
    generator = [[rate - sum(row) * int(i == j) for j, rate in enumerate(row)] for i, row in enumerate(rows)]
    intensities, premiums = ([draw(RATES) for _ in rows] for _ in range(2))
    laws = [(draw(st.integers(1, 2)), draw(RATES)) for _ in rows]
    shares = sp.Matrix(generator).T.nullspace()[0]
    outgo = shares.dot([a * shape / rate for a, (shape, rate) in zip(intensities, laws, strict=True)])
    factor = sp.ceiling(outgo / shares.dot(premiums) * 8 + 1) / 8
    return generator, intensities, laws, [factor * premium for premium in premiums]


@settings(max_examples=8)
@given(case=cases(most=3))
def test_agrees_with_the_fluid_model(case, erlang, assert_digits):
    value = erlang.model(*case).ruin_probability(state=1).evaluate(2, digits=20)
    assert_digits(value, erlang.fluid(*case, 2, dps=50)[1])


@given(case=cases())
def test_falls_with_the_reserve_below_lundbergs_bound(case, erlang):
    model, reserves = erlang.model(*case), np.array([0, 0.5, 2, 10, 40])
    psi = model.ruin_probability(state=0)(reserves)
    assert psi[-1] > 0 and psi[0] < 1 and np.all(np.diff(psi) < 0)
    assert np.all(psi <= model.lundberg_bound(state=0)(reserves))


@given(case=cases(), clock=RATES, money=RATES)
def test_units_and_the_order_of_states_do_not_matter(case, clock, money, erlang):
    generator, intensities, laws, premiums = case
    changed = erlang.model(
        [[clock * rate for rate in row[::-1]] for row in generator[::-1]],
        [clock * rate for rate in intensities[::-1]],
        [(shape, rate / money) for shape, rate in laws[::-1]],
        [clock * money * premium for premium in premiums[::-1]],
    )
    expected = erlang.model(*case).ruin_probability(state=0)(3)
    assert changed.ruin_probability(state=len(laws) - 1)(3 * money) == pytest.approx(expected, rel=1e-11)


@settings(max_examples=4)
@given(case=cases(most=2))
def test_ruin_grows_with_the_horizon(case, erlang):
    model = erlang.model(*case)
    early, late, ever = (model.ruin_probability(time, state=0).evaluate(1, digits=8).mid for time in (1, 3, None))
    assert 0 < early < late < ever


@given(case=cases())
def test_claim_chain_keeps_its_stationary_law(case, erlang):
    model = erlang.model(*case)
    transitions, shares = model.claim_transitions().expr, model.stationary_law("claims").expr
    assert transitions.T * shares == shares and transitions * sp.ones(len(shares), 1) == sp.ones(len(shares), 1)


@given(st.lists(st.integers(-3, 3), min_size=16, max_size=16))
def test_exact_linear_algebra(entries):
    numbers = sp.Matrix(4, 4, entries)
    assert _without_division([[int(entry) for entry in row] for row in numbers.tolist()]) == numbers.det()
    matrix = numbers + sp.diag(0, s, 1 / (s + 1), s) + sp.Matrix(4, 4, lambda i, j: 7 * s**2 * int(i + j == 3))
    solution = solve(matrix.tolist(), sp.eye(4).tolist(), s)
    inverse = sp.Matrix(4, 4, lambda i, j: solution.at(i, j).at(11).factored())
    assert matrix.subs(s, 11) * inverse == sp.eye(4)
