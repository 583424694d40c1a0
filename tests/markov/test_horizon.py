"""Finite horizons, against power series in time that are exact."""

import math

import mpmath
import pytest
from flint import fmpq, fmpq_poly

import symruin as sr
from symruin.ruin.markov import _horizon
from symruin.ruin.markov._steps import SteppedHorizon

GENERATOR = [[-2, 1, 1], [1, -1, 0], [0, 3, -3]]
INTENSITIES, SHAPES = [1, 2, 1], [2, 1, 3]
TERMS = 36


def model_with(premiums):
    return sr.MarkovModulated(GENERATOR, INTENSITIES, [sr.Erlang(shape, rate=1) for shape in SHAPES], premiums)


def summed(derivatives, reserve, time):
    """The power series whose derivatives at time zero are exp(-reserve) times the polynomials."""
    total = sum(p(fmpq(reserve)) * time**n / math.factorial(n) for n, p in enumerate(derivatives))
    with mpmath.workdps(60):
        return mpmath.mpf(int(total.p)) / int(total.q) * mpmath.exp(-reserve)


def by_the_backward_equation(premiums):
    """The derivatives in time of ψ_i, from Reinhard's (5.26). Convolving with exp(-u) integrates a polynomial."""
    tails = [fmpq_poly([fmpq(1, math.factorial(k)) for k in range(shape)]) for shape in SHAPES]
    found = [[fmpq_poly(0)] * 3, [tail * rate for tail, rate in zip(tails, INTENSITIES, strict=True)]]
    while len(found) < TERMS:
        row = []
        for i, p in enumerate(found[-1]):
            convolved = p
            for _ in range(SHAPES[i]):
                convolved = convolved.integral()
            switching = sum(other * rate for other, rate in zip(found[-1], GENERATOR[i], strict=True))
            row.append((p.derivative() - p) * premiums[i] + (convolved - p) * INTENSITIES[i] + switching)
        found.append(row)
    return list(zip(*found, strict=True))


def by_seal(premiums):
    """The same derivatives from Seal's equations (5.30) and (5.31), which with one premium are (5.32) and (5.33).

    The density of the net pay-out at x > 0 is the residue of exp(s x - T(s) t) at the claims' pole s = -1. Matrices
    of polynomials in y = s + 1, divided by y**(3 n), hold the powers of -T(s).
    """
    states, y = range(3), fmpq_poly([0, 1])
    minus_t = [[y**3 * rate for rate in row] for row in GENERATOR]
    for i in states:
        minus_t[i][i] += (y ** (3 - SHAPES[i]) - y**3) * INTENSITIES[i] + (y - 1) * y**3 * premiums[i]
    power, densities, tails = [[fmpq_poly(int(i == j)) for j in states] for i in states], [], []
    for n in range(TERMS):
        poles = [[[entry[3 * n - 1 - k] for k in range(3 * n)] for entry in row] for row in power]
        densities.append([[_in_powers(entry) for entry in row] for row in poles])
        tails.append([sum(_in_powers([sum(entry[k:]) for k in range(3 * n)]) for entry in row) for row in poles])
        power = [[sum(power[i][k] * minus_t[k][j] for k in states) for j in states] for i in states]
    survival, found = [], []
    for n in range(TERMS):  # the convolution in time multiplies the derivatives, one order up
        crossing = [
            sum(densities[m][i][k] * (premiums[k] * survival[n - 1 - m][k]) for m in range(n) for k in states)
            for i in states
        ]
        found.append([tails[n][i] + crossing[i] for i in states])
        survival.append([int(n == 0) - found[n][i][0] for i in states])
    return list(zip(*found, strict=True))


def _in_powers(coefficients):
    return fmpq_poly([fmpq(c) / math.factorial(k) for k, c in enumerate(coefficients)])


@pytest.mark.parametrize("premiums", [[3, 4, 1], [3, 3, 3]], ids=["(5.30), (5.31)", "(5.32), (5.33)"])
def test_seals_equations(premiums, assert_digits):
    series = by_seal(premiums)
    assert series == by_the_backward_equation(premiums)
    for state, reserve in ((0, 0), (2, 3)):
        value = model_with(premiums).ruin_probability(horizon="1/4", state=state).evaluate(reserve, digits=20)
        assert_digits(value, summed(series[state], reserve, fmpq(1, 4)))


def test_tiny_value_without_net_profit(assert_digits):
    value = model_with([1, 1, 1]).ruin_probability(horizon=sr.t, state=1).evaluate(80, "1/10")
    assert value.mid < 1e-25
    assert_digits(value, summed(by_the_backward_equation([1, 1, 1])[1], 80, fmpq(1, 10)))


def test_double_inversion_agrees_with_residues(assert_digits):
    model = sr.MarkovModulated([[-1, 1], [3, -3]], [1, 2], [sr.Erlang(2, rate=2), sr.Exponential(rate=3)], [2, 1])
    reference = model.ruin_probability(3, state=1).evaluate(2, digits=25).mid
    vars(model._environment)["is_rational"] = False
    psi = _horizon.ruin_probability(model._environment, model._start(1, None), sr.t, [sr.u, sr.t])
    assert_digits(psi.evaluate(2, 3, digits=12), reference)


def test_matrix_exponential_agrees_with_written_residues(monkeypatch, assert_digits):
    mixed = sr.Mixture([sr.Exponential(rate=1), sr.Constant(0), sr.Erlang(2, rate=3)], [0.5, 0.25, 0.25])
    model = sr.MarkovModulated(GENERATOR, [1, 0, 3], [mixed, mixed, sr.PhaseType([1, 0], [[-3, 1], [2, -4]])], 1)
    written = model.ruin_probability(4)
    monkeypatch.setattr(_horizon, "_WRITTEN_DEGREE", 0)
    assert written.expr.has(sr.SumOverRoots) and not model.ruin_probability(4).expr.has(sr.SumOverRoots)
    assert_digits(model.ruin_probability(4).evaluate(2, digits=12), written.evaluate(2, digits=16).mid)


def test_heavy_tails_agree_with_simulation():
    model = sr.MarkovModulated([[-1, 1], [3, -3]], [1, 2], [sr.Pareto(1, 1), sr.Gamma("1/2", rate=1)], [2, 1])
    run = model.simulate(2, 5, state=1, paths=200_000, confidence=0.999)
    assert run.lower < float(model.ruin_probability(5, state=1).evaluate(2, digits=6)) < run.upper


def test_ends_of_the_horizon():
    model = sr.MarkovModulated([[-1, 1], [3, -3]], [1, 2], sr.Exponential(mean=1), [3, 2])
    ultimate = model.ruin_probability(state=0)
    assert model.ruin_probability(0, state=0)(1) == 0
    assert model.ruin_probability(float("inf"), state=0) == ultimate
    assert model.ruin_probability(10**4, state=0)(1) == pytest.approx(ultimate(1), rel=1e-10)


def test_symbolic_horizon_and_capital():
    model = sr.MarkovModulated([[-1, 1], [3, -3]], [1, 2], sr.Exponential(mean=1), [3, 2])
    psi = model.ruin_probability(sr.parse_formula("T"), state=0)
    capital = model.required_capital(0.1, horizon=2, state=0).evaluate(digits=6)
    assert psi(float(capital), T=2) == pytest.approx(0.1, rel=1e-5)
    with pytest.raises(sr.ModelError, match="horizon must not be negative"):
        model.ruin_probability(-1)


@pytest.mark.parametrize("claims", [sr.Constant(1), sr.Geometric("0.5")])
def test_claims_on_a_lattice_match_the_classical_model_where_the_states_are_alike(claims):
    environment = sr.MarkovModulated([[-1, 1], [3, -3]], 1, claims, "1.5")._environment
    value = sr.Formula(SteppedHorizon(environment, (1, 0), 2)).evaluate(1, digits=7)
    exact = sr.CramerLundberg(claims, premium="1.5").ruin_probability(2).evaluate(1, digits=16)
    assert abs(value.mid - exact.mid) <= value.radius


def test_claims_on_a_lattice_with_unequal_premiums():
    """Neither premium earns a claim by the horizon, so the first claim ruins."""
    model = sr.MarkovModulated([[-1, 1], [3, -3]], [1, 2], sr.Constant(3), [2, "1.37"])
    value = model.ruin_probability(1, state=1).evaluate("0.5", digits=8)
    assert abs(value.mid - (1 - sum(mpmath.expm([[-2, 1], [3, -5]])[1, :]))) <= value.radius


def test_the_grids_agree_with_the_inversion_from_an_empty_reserve():
    claims = [sr.Discrete({1: "0.5", 3: "0.5"}), sr.Constant(1), sr.Constant(2)]
    psi = sr.MarkovModulated(GENERATOR, [1, 0, 2], claims, [2, 1, 2]).ruin_probability(10, state=1)
    grids, inverted = psi.evaluate(0, digits=6), sr.Formula(psi.expr).evaluate(0, digits=6)
    assert "grids" in grids.method and "grids" not in inverted.method
    assert abs(grids.mid - inverted.mid) <= grids.radius + inverted.radius
