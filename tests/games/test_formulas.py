"""The Shapley value, the Gately point, the tau-value and the accounting methods."""

from fractions import Fraction
from itertools import permutations

import pytest
import sympy as sp
from hypothesis import given
from hypothesis import strategies as st

import symruin as sr

FORMULAS = ["equal_gain", "proportional_gain", "equal_nonmarginal", "proportional_nonmarginal", "shapley", "gately"]


def vectors(entries, most=5):
    return st.integers(1, most).flatmap(lambda n: st.lists(entries, min_size=2**n - 1, max_size=2**n - 1))


@given(vectors(st.integers(-50, 50)) | vectors(st.integers(2**51, 2**64)) | vectors(st.fractions()))
def test_the_shapley_value_is_the_mean_over_all_orders(values):
    game = sr.CostGame.from_vector(values)
    orders = list(permutations(game.players))
    for player, share in game.shapley().items():
        before = [order[: order.index(player)] for order in orders]
        assert share == sum(game[(*others, player)] - game[others] for others in before) / len(orders)


def test_the_shapley_value_of_a_large_airport():
    """Each stretch of runway is shared equally by those who need it. The costs are near the largest machine entry."""
    step = 2**52 // 17
    game = sr.CostGame.from_vector([step * mask.bit_length() for mask in range(1, 2**16)])
    assert list(game.shapley().values()) == [step * sum(Fraction(1, 16 - k) for k in range(i + 1)) for i in range(16)]


@pytest.mark.parametrize("method", FORMULAS)
def test_symbolic_costs_give_the_same_as_numbers(surveys, method):
    symbols = sp.symbols("c1:8", positive=True)
    shares = sr.CostGame.from_vector(symbols, players=surveys.players).allocate(method)
    at = dict(zip(symbols, surveys.to_vector(), strict=True))
    assert sp.cancel(sum(shares.values())) == symbols[-1]
    assert {player: share.xreplace(at) for player, share in shares.items()} == surveys.allocate(method)
    assert shares.subs(at) == surveys.allocate(method)


def test_irrational_costs_stay_exact():
    game = sr.CostGame.from_function([2, 3], lambda members: sp.sqrt(sum(members)))
    assert game.shapley()[2] == (sp.sqrt(2) + sp.sqrt(5) - sp.sqrt(3)) / 2
    assert sp.simplify(game.gately()[2] - game.shapley()[2]) == 0
    with pytest.raises(sr.ModelError, match=r"needs rational numbers, but 2 has sqrt\(2\)"):
        game.nucleolus()


def test_the_gately_point_makes_propensities_equal():
    game = sr.ValueGame.from_vector([0, 0, 2, 0, 3, 1, 8, 0, 4, 3, 11, 2, "6.5", "9.5", 14])
    shares, marginals = game.gately(), game.marginals()
    assert len({(marginals[i] - shares[i]) / (shares[i] - game[i]) for i in game.players}) == 1
    assert sum(shares.values()) == 14


def test_a_symbolic_gately_point_states_what_it_assumes():
    total = sp.Symbol("total", positive=True)
    shares = sr.CostGame.from_vector([4, 6, total]).gately()
    assert not all(condition.subs(total, 11) for condition in shares.conditions)
    assert all(condition.subs(total, 9) for condition in shares.conditions)
    with pytest.raises(sr.ModelError, match="needs an imputation"):
        shares.subs(total=11)


@given(st.lists(st.integers(1, 30), min_size=2, max_size=6), st.integers(1, 9))
def test_the_tau_value_of_a_bankruptcy_game_is_the_adjusted_proportional_rule(claims, tenths):
    estate = Fraction(tenths * sum(claims), 10)
    game = sr.ValueGame.from_function(
        len(claims), lambda S: max(0, estate - sum(claims) + sum(claims[i - 1] for i in S))
    )
    rights = [max(0, estate - sum(claims) + claim) for claim in claims]
    rest = estate - sum(rights)
    open_claims = [min(claim - right, rest) for claim, right in zip(claims, rights, strict=True)]
    expected = [right + rest * claim / sum(open_claims) for right, claim in zip(rights, open_claims, strict=True)]
    assert list(game.tau_value().values()) == expected


@pytest.mark.parametrize("method", [*FORMULAS, "tau_value"])
def test_without_a_gain_each_pays_its_own_cost(method):
    assert list(sr.CostGame.from_function([2, 3, 7], sum).allocate(method).values()) == [2, 3, 7]


@pytest.mark.parametrize(
    ("values", "method", "reason"),
    [
        ([0, 0, 1], "proportional_gain", "sum of the stand-alone values, which is zero"),
        ([0, 0, 1, 0, 1, 1, 1], "proportional_nonmarginal", "sum of the marginal values, which is zero"),
        ([0, 0, 1, 0, 1, 1, 1], "gately", "which is zero"),
        ([0, 0, 5, 0, 1, 1, 4], "gately", "1 adds a gain by joining last and 3 a loss"),
        ([0, 0, 1, 0, 1, 1, 1], "tau_value", "quasi-balanced game, but 1 can insist on 1"),
        ([1, 2, 4], "proportional_to", "needs keys"),
        ([1, 2, 4], "banzhaf", "method must be one of"),
    ],
)
def test_an_undefined_method_says_why(values, method, reason):
    with pytest.raises(sr.ModelError, match=reason):
        sr.ValueGame.from_vector(values).allocate(method)


def test_keys_go_by_name(surveys):
    assert surveys.proportional_to({"Motor": 1, "Life": 3, "Fire": 1}) == {"Life": 900, "Fire": 300, "Motor": 300}
    with pytest.raises(sr.ModelError, match="Fire, Motor has none"):
        surveys.proportional_to({"Life": 1})
