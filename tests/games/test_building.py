"""The ways to state a game, and what is refused."""

import pickle
from decimal import Decimal
from fractions import Fraction
from itertools import count

import numpy as np
import pytest
import sympy as sp
from hypothesis import given
from hypothesis import strategies as st

import symruin as sr


def test_all_ways_give_the_same_game():
    game = sr.CostGame.from_vector([3, 4, "6.5"], players=["B", "A"])
    assert sr.CostGame({"A + B": 6.5, "B": 3, "A": Fraction(4)}) == game
    assert sr.CostGame({(): 0, ("B",): 3, frozenset("A"): "4", frozenset("AB"): Decimal("6.5")}) == game
    assert sr.CostGame.from_function(["B", "A"], lambda S: 6.5 if len(S) == 2 else 3 + ("A" in S)) == game
    assert sr.CostGame.from_vector(np.array([3, 4, 6.5]), players=["B", "A"]) == game
    assert eval(repr(game), vars(sr)) == pickle.loads(pickle.dumps(game)) == game
    assert game != sr.ValueGame.from_vector([3, 4, "6.5"], players=["B", "A"])
    assert game["A+B"] == game["B", "A"] == game.total == sp.Rational(13, 2)


def test_lexicographic_order():
    names = "1 2 3 4 12 13 14 23 24 34 123 124 134 234 1234".split()  # noqa: SIM905
    game = sr.ValueGame.from_vector(names, order="lexicographic")
    assert all(game[tuple(map(int, name))] == int(name) for name in names)
    assert game.to_vector("lexicographic") == list(map(int, names))


def test_a_name_may_hold_a_plus():
    game = sr.CostGame({"C++": 1, "Go": 2, ("C++", "Go"): 2})
    assert game.players == ("C++", "Go") and game["C++"] == 1


@given(
    st.lists(
        st.floats(allow_nan=False, allow_infinity=False) | st.decimals(-9, 9, places=3).map(float),
        min_size=3,
        max_size=3,
    )
)
def test_a_float_means_the_decimal_that_was_typed(values):
    expected = [Fraction(repr(value)) for value in values]
    assert (
        sr.CostGame.from_vector(values).to_vector() == sr.CostGame.from_vector(np.array(values)).to_vector() == expected
    )


@pytest.mark.parametrize("values", [[2**63, -1, 5], [2**63 + 1, 1, 5], [-(2**63), 2**63 - 1, 0], [2**70, 0.5, 1]])
def test_long_integers_lose_no_digit(values):
    assert sr.CostGame.from_vector(values).to_vector() == list(map(Fraction, values))


def test_costs_and_savings_convert(surveys):
    savings = surveys.to_value_game()
    assert savings.to_vector() == [0, 0, 800, 0, 0, 100, 900]
    assert savings.to_cost_game([1000, 900, 500]) == surveys
    assert {player: surveys[player] - gain for player, gain in savings.nucleolus().items()} == surveys.nucleolus()
    assert savings.to_cost_game(sp.symbols("a b c")).to_value_game() == savings


@pytest.mark.parametrize(
    ("build", "reason"),
    [
        (lambda: sr.CostGame({"A": 1, "B": 2}), r"the cost of A\+B is missing"),
        (lambda: sr.CostGame({"A": 1, "B": 2, "A+B": 2, ("B", "A"): 3}), r"A\+B has cost 3, but 2 at the key 'A\+B'"),
        (lambda: sr.CostGame({"A": 1, "B": 2, "AB": 2}), "joined by +"),
        (lambda: sr.CostGame({"A": 1, "A+A": 2}), "A stands twice"),
        (lambda: sr.CostGame({"A": 1, (): 2}), "empty coalition must have cost 0"),
        (lambda: sr.CostGame({}), "at least one player"),
        (lambda: sr.CostGame([1, 2, 3]), "see also from_vector"),
        (lambda: sr.CostGame.from_vector([0, 1, 2, 3]), "but the empty one"),
        (lambda: sr.CostGame.from_vector([1, float("nan"), 3.0]), "the cost of 2 is NaN"),
        (lambda: sr.CostGame.from_vector([1, 2, 3j]), r"1\+2 must be a real number"),
        (lambda: sr.CostGame.from_vector([1, 2, 3], "sorted"), "order must be"),
        (lambda: sr.CostGame.from_vector([1, 2, 3], players=["A", "A"]), "named twice"),
        (lambda: sr.CostGame.from_vector([1, 2, 3], players=["A"]), "a game of 2 players"),
        (lambda: sr.CostGame.from_vector([1, 2, 3])[3], "there is no player '3'"),
    ],
)
def test_refusals(build, reason):
    with pytest.raises(sr.ModelError, match=reason):
        build()


@pytest.mark.parametrize(
    "build",
    [
        lambda: sr.CostGame.from_function(25, len),
        lambda: sr.CostGame.from_function(count(), len),
        lambda: sr.CostGame.from_vector(range(2**40 - 1)),
        lambda: sr.CostGame(dict.fromkeys(range(60), 1)),
        lambda: sr.CostGame.from_function(24, lambda S: sp.Symbol("a")),
        lambda: sr.CostGame.from_function(7, len).core().vertices(),
    ],
)
def test_too_many_players_are_refused_at_once(build):
    with pytest.raises(sr.LimitError, match="number of players"):
        build()
