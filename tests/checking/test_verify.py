"""`model.verify` judges a candidate by the defining equation alone."""

import pytest
import sympy as sp

import symruin as sr
from symruin import u

EXPONENTIAL = sr.CramerLundberg(sr.Exponential(mean=1), loading=0.25)


def test_a_known_solution_is_proved_without_our_own(monkeypatch):
    monkeypatch.setattr(sr.CramerLundberg, "ruin_probability", None)
    verdict = EXPONENTIAL.verify(r"\frac45 e^{-u/5}")
    assert verdict and verdict.proved


@pytest.mark.parametrize(
    ("candidate", "failing"),
    [
        ("0.8 e^(-u/4)", "equation"),
        ("0.8 e^(-u/5) (1 + 1e-30)", "equation"),
        ("0.8 e^(-u/5) + Max(u - 1000, 0) e^(-u/5)", "equation"),
        ("1", "limit"),
        ("0.5 + 0.4 e^(-u/5)", "limit"),
    ],
)
def test_the_failing_requirement_is_named(candidate, failing):
    verdict = EXPONENTIAL.verify(candidate)
    assert verdict.status == "refuted" and failing in verdict.evidence


def test_slow_decay_is_not_taken_for_a_constant():
    model = sr.CramerLundberg(sr.Exponential(mean=10**200), loading=1)
    assert model.verify(sp.exp(-u / (2 * 10**200)) / 2)


def test_without_net_profit_only_one_passes():
    model = sr.CramerLundberg(sr.Exponential(mean=1), premium="1/2")
    assert model.verify(1) and model.verify("2 e^u").status == "refuted"


@pytest.mark.parametrize(
    "model",
    [
        "CramerLundberg(Erlang(2, rate=beta), loading=theta)",
        "CramerLundberg(Erlang(3, rate=3), loading=0.2)",
        "CramerLundberg(Constant(1), premium=1.25)",
        "DiscreteTime(Discrete({0: 0.6, 2: 0.4}), premium=1)",
        "SparreAndersen(Exponential(mean=1), Erlang(2, rate=2), premium=1.5)",
    ],
)
def test_our_solution_passes_and_a_changed_one_fails(model):
    model = sr.parse_model(model)
    psi = model.ruin_probability()
    assert model.verify(psi)
    assert model.verify(psi.expr * sp.Rational("1.000001")).status == "refuted"


def test_a_markov_model_takes_one_formula_for_each_state():
    model = sr.MarkovModulated([[-1, 1], [2, -2]], [1, 2], [sr.Exponential(mean=1), sr.Exponential(mean=2)], [3, 4])
    formulas = [model.ruin_probability(state=state) for state in (0, 1)]
    assert model.verify(formulas) and model.verify(formulas[::-1]).status == "refuted"
