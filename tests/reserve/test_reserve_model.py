"""Reading a premium rule, deciding whether the process is proper, and printing."""

import pickle

import pytest
import sympy as sp

import symruin as sr

EXPONENTIAL = sr.Exponential(rate=1)


@pytest.mark.parametrize(
    ("claims", "premium", "proper"),
    [
        (EXPONENTIAL, "0.1 + u/100", True),
        (EXPONENTIAL, "Piecewise((9, u < 100), (1, True))", False),
        (EXPONENTIAL, "0.9 + exp(-u)", False),
        (EXPONENTIAL, "1 + 3/(1 + u)", True),
        (EXPONENTIAL, "1 + 0.9/(1 + u)", False),
        (EXPONENTIAL, "1.3 + 0.1*sin(u)", True),
        (EXPONENTIAL, "0.7 + 0.1*sin(u)", False),
        (sr.Pareto("0.5", 1), "100 + exp(-u)", False),
        (sr.Pareto("0.5", 1), "1 + u^(1/4)", False),
        (sr.Pareto("0.5", 1), "1 + u", True),
        (EXPONENTIAL, "1 + 1/(1 + u)", False),
        (EXPONENTIAL, "1 + (1 + 2/log(2 + u))/(1 + u)", True),
        (sr.Pareto(3, 2), "1 + 2/(1 + u)", False),
        (sr.Pareto("0.5", 1), "1 + 100*sqrt(u)", False),
        (sr.Pareto("0.5", 1), "1 + sqrt(u)*log(1 + u)^2", True),
        (sr.Pareto(1, 1), "1 + 5*log(1 + u)", False),
        (sr.Pareto(1, 1), "1 + log(1 + u)^2", True),
    ],
)
def test_proper_or_terminating(claims, premium, proper):
    model = sr.ReserveDependent(claims, 1, premium)
    assert model.is_proper() is proper
    assert (model.ruin_probability().expr == 1) is not proper


def test_a_symbolic_verdict_is_a_relation():
    model = sr.ReserveDependent(EXPONENTIAL, 2, "Piecewise((c, u < 3), (d, True))")
    assert model.is_proper() == (sp.Symbol("d", positive=True) > 2)
    assert model.is_proper() in model.ruin_probability().conditions


@pytest.mark.parametrize("premium", ["1 + (1 + sin(u))/(1 + u)", "1 + sin(u)/2"])
def test_an_undecided_case_says_so(premium):
    with pytest.raises(sr.ModelError, match="cannot decide whether ruin is certain"):
        sr.ReserveDependent(EXPONENTIAL, 1, premium).ruin_probability()


@pytest.mark.parametrize(
    ("premium", "message"),
    [
        (None, "give premium="),
        ("u/20", "positive at u = 0"),
        ("2 - u/100", "last slope"),
        ("1/u", "finite"),
        ("(u - 3)^2", "not at u = 3"),
        ("1 + 2*sin(u)", "must be positive"),
        ("Piecewise((1, u < 2), (-1, u < 3), (2, True))", "positive at u = 2"),
        ("Piecewise((2, u < 2))", "no value just above u = 2"),
        ("1 + floor(u)", "finitely many steps"),
        ("1 + t", "function of u"),
    ],
)
def test_bad_premiums_are_named(premium, message):
    with pytest.raises(sr.ModelError, match=message):
        sr.ReserveDependent(EXPONENTIAL, 1, premium)


def test_other_bad_input():
    with pytest.raises(sr.ModelError, match="never negative"):
        sr.ReserveDependent(sr.Uniform(-1, 2), 1, "2 + u")
    model = sr.ReserveDependent(EXPONENTIAL, 1, "0.5 + exp(-u)")
    with pytest.raises(sr.ModelError, match="no stationary law"):
        model.dam_density()
    with pytest.raises(sr.ModelError, match="horizon must not be negative"):
        model.ruin_probability(-1)
    with pytest.raises(sr.ModelError, match="give a horizon"):
        model.simulate(1, dam=True)


def test_ways_of_writing_one_rule_agree():
    rules = [
        "Max(1.5, sqrt(u))",
        "Piecewise((sqrt(u), u >= 2.25), (1.5, True))",
        "(1.5 + sqrt(u) + abs(sqrt(u) - 1.5))/2",
    ]
    first, *others = (sr.ReserveDependent(EXPONENTIAL, 1, rule).ruin_probability()(1) for rule in rules)
    assert others == pytest.approx([first] * 2, rel=1e-10)


def test_the_dam_equation_is_solved_by_the_density():
    model = sr.ReserveDependent(EXPONENTIAL, 1, "1.1 + u/2")
    density, equation = model.dam_density().expr, model.dam_equation()
    right = equation.rhs.replace(sp.Function("g"), lambda point: density.subs(sr.x, point))
    right = right.subs(sp.Symbol("pi_0", positive=True), model.dam_atom().expr)
    assert sr.Formula(right)(2) == pytest.approx(model.dam_density()(2), rel=1e-10)


@pytest.mark.parametrize("premium", ["c + delta*u", "Piecewise((1.5, u < 5), (1.1, True))", "Min(2, 1 + u/3)", 2])
def test_models_and_results_round_trip(premium):
    model = sr.ReserveDependent(sr.Pareto(3, 1), 1, premium)
    assert sr.parse_model(repr(model)) == model == pickle.loads(pickle.dumps(model))
    assert pickle.loads(pickle.dumps(model.ruin_probability())) == model.ruin_probability()


def test_derivations_compile(pdflatex):
    results = [
        sr.ReserveDependent(EXPONENTIAL, 1, "c + delta*u").ruin_probability(),
        sr.ReserveDependent(EXPONENTIAL, 1, "Piecewise((c, u < b), (d, True))").ruin_probability(),
        sr.ReserveDependent(sr.Erlang(2, rate=2), 1, "1 + 3/(1 + u)").ruin_probability(),
        sr.ReserveDependent(sr.Pareto(2, 1), 1, "1 + u").ruin_probability(sr.t),
    ]
    steps = tuple(step for result in results for step in result.derivation)
    assert pdflatex(sr.Derivation(steps).latex(document=True)) < 10
