"""Stating a Markov-modulated model, its vectors and matrices, its simulation and its printed forms."""

import pickle

import numpy as np
import pytest
import sympy as sp
from scipy.integrate import quad_vec
from scipy.linalg import expm

import symruin as sr

TWO = [[-1, 1], [3, -3]]
LAW = sr.Exponential(mean=1)
GOOD = {"generator": TWO, "intensities": [1, 2], "claims": LAW, "premiums": [2, 1]}
JUMPS = {"generator": None, "rates": [1, 6], "transitions": [[0, 1], ["1/2", "1/2"]]}


@pytest.mark.parametrize(
    "change, message",
    [
        (
            {"generator": [[-1, 1], [3, -2]]},
            "row 1 of generator must sum to 0, but sums to 1; set its diagonal entry to -3",
        ),
        ({"generator": [[1, -1], [3, -3]]}, r"in row 0, the rate generator\[0\]\[1\] must not be negative"),
        ({"generator": [[-1, 1], [0, 0]]}, r"classes \{0\}, \{1\}, and it never leaves \{1\}"),
        ({"generator": [[-1, 1, 0], [1, -1, 0], [0, 1, -1]]}, r"classes \{0, 1\}, \{2\}, and it never leaves \{0, 1\}"),
        ({"generator": [[-1, 1], [3, -3, 0]]}, "2 rows of 2 entries"),
        ({"generator": 3}, "generator must be a list"),
        ({"generator": None}, "give generator= or transitions="),
        ({"rates": [1, 1]}, "rates= goes with transitions="),
        ({**JUMPS, "rates": None}, "give rates="),
        ({**JUMPS, "transitions": [[0, 1], [0.5, 0.4]]}, "row 1 of transitions must sum to 1"),
        ({"intensities": [1, 2, 3]}, "intensities must have one entry for each of the 2 states, but has 3"),
        ({"intensities": 0}, "all intensities are 0"),
        ({"premiums": [1, 0]}, r"premiums\[1\] must be positive"),
        ({"claims": [LAW, -LAW]}, r"claims\[1\] must not be negative"),
        ({"claims": [LAW, 3]}, r"claims\[1\] must be a law"),
    ],
)
def test_bad_models_are_named(change, message):
    with pytest.raises(sr.ModelError, match=message):
        sr.MarkovModulated(**GOOD | change)


@pytest.mark.parametrize(
    "start, message",
    [
        ({"state": 2}, "state must be one of 0 to 1, but is 2"),
        ({"state": -1}, "state must be one of"),
        ({"state": 0, "initial": [1, 0]}, "not both"),
        ({"initial": [0.5, 0.6]}, "initial must sum to 1"),
        ({"initial": [1]}, "initial must have 2 entries"),
    ],
)
def test_bad_starts_are_named(start, message):
    with pytest.raises(sr.ModelError, match=message):
        sr.MarkovModulated(**GOOD).ruin_probability(**start)


def test_limits():
    with pytest.raises(sr.LimitError, match="number of states"):
        sr.MarkovModulated(np.ones((31, 31)) - 31 * np.eye(31), 1, LAW, 2)
    with pytest.raises(sr.LimitError, match="phases"):
        sr.MarkovModulated(TWO, [1, 2], sr.Erlang(150, rate=150), 2).ruin_probability()


def test_jump_form_is_the_same_model():
    plain, jumping = sr.MarkovModulated(**GOOD), sr.MarkovModulated(**GOOD | JUMPS)
    assert jumping.generator == plain.generator
    assert plain.stationary_law("jumps")() == pytest.approx([1 / 2, 1 / 2])
    assert jumping.stationary_law("jumps")() == pytest.approx([1 / 3, 2 / 3])
    for model in (plain, jumping, sr.MarkovModulated(sp.Matrix(TWO), np.array([1, 2]), LAW, sp.Symbol("c"))):
        assert sr.parse_model(repr(model)) == model == pickle.loads(pickle.dumps(model))


def test_matrices_against_floating_point_linear_algebra(erlang, three):
    model = erlang.model(*three)
    q, a = np.array(three[0], float), np.diag([1, 2, 0.5])
    close = {"rel": 1e-9, "abs": 1e-12}
    assert model.kernel()(2) == pytest.approx(quad_vec(lambda y: expm((q - a) * y) @ a, 0, 2)[0], **close)
    assert model.expected_claims()(2) == pytest.approx(quad_vec(lambda y: expm(q * y) @ a, 0, 2)[0], **close)
    assert model.kernel_transform()(3) == pytest.approx(np.linalg.solve(3 * np.eye(3) + a - q, a), **close)
    assert model.claim_transitions()() == pytest.approx(model.kernel()(100), **close)
    assert np.diag(model.recurrence_times()()) == pytest.approx(1 / (model.stationary_law()() @ a), **close)
    exponent = np.diag([1 - (2 / 3) ** 2 - 1, 2 * (1 - 3 / 4) - 2, (1 - 1 / 8) / 2 - 1]) - q
    assert model.payout_exponent()(1) == pytest.approx(exponent, **close)
    assert model.payout_transform()(1, 2) == pytest.approx(expm(-2 * exponent), **close)
    assert model.drift()() == pytest.approx(0.75 / 1.55)
    assert not model.kernel()(0).any() and model.kernel()([1, 2]).shape == (2, 3, 3)


def test_formula_arrays():
    rate = sp.Symbol("a", positive=True)
    array = sr.MarkovModulated(TWO, [rate, 0], LAW, 2).recurrence_times()
    assert array[1, 1].expr is sp.oo and array.subs(a=4)[0, 0].expr == sp.Rational(1, 3)
    assert [[entry.expr for entry in row] for row in array] == array.expr.tolist()
    assert len(array.derivation) == len(array[0, 0].derivation) + 3
    with pytest.raises(sr.ModelError, match=r"an entry is \[i, j\] with states from 0 to 1"):
        array[0, 2]


@pytest.mark.parametrize("horizon", [None, 4])
@pytest.mark.parametrize("start", [{"state": 2}, {}], ids=["state", "stationary"])
def test_simulation_covers_the_formula(erlang, three, horizon, start):
    model = erlang.model(*three)
    run = model.simulate(2, horizon, confidence=0.999, **start)
    assert run.lower < model.ruin_probability(horizon, **start).evaluate(2, digits=5).mid < run.upper


@pytest.mark.parametrize("reserve", [0, 20])
def test_simulation_with_a_heavy_tail_cuts_off_no_horizon(reserve):
    model = sr.MarkovModulated(TWO, [1, 2], [sr.Pareto("3/2", 1), LAW], [3, 1])
    run = model.simulate(reserve, state=1, confidence=0.999)
    assert run.lower < model.ruin_probability(state=1)(reserve) < run.upper


def test_verify_tells_the_solution_from_a_near_miss():
    model = sr.MarkovModulated(TWO, [1, 2], LAW, [2, 4])
    right = sp.exp(-sr.u / 2) / 2
    assert model.verify([right, right]).status == "confirmed"
    assert model.verify([right, right * sp.Rational(1001, 1000)]).status == "refuted"
    assert model.verify([sp.S.One, sp.S.One]).status == "refuted"


def test_derivations_compile(erlang, three, pdflatex):
    model, heavy = erlang.model(*three), sr.MarkovModulated(three[0], 1, [sr.Pareto(3, 1), LAW, LAW], 2)
    results = [
        sr.MarkovModulated(**GOOD).ruin_probability(state=1),
        model.ruin_probability(state=2),
        model.cramer_asymptotic(),
        model.payout_transform()[0, 1],
        heavy.ruin_probability(),
        heavy.ruin_probability(sr.t, state=0),
    ]
    first = results[0].derivation.latex(document=True)
    more = "\n".join(f"{result.derivation.latex()}\n\\[{result.latex()}\\]" for result in results[1:])
    assert pdflatex(first.replace(r"\end{document}", more + r"\end{document}")) < 15
