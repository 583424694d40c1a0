"""The core, the least cores, and the tests of games and methods."""

from fractions import Fraction
from itertools import accumulate, combinations, permutations, product

import pytest
import sympy as sp
from hypothesis import given, settings
from hypothesis import strategies as st

import symruin as sr


@st.composite
def games(draw):
    size = draw(st.integers(2, 4))
    gains = [mask.bit_count() ** 2 + draw(st.integers(-2, 2)) for mask in range(1, 2**size)]
    if draw(st.booleans()):
        return sr.ValueGame.from_vector(gains)
    return sr.CostGame.from_vector([7 * mask.bit_count() - gain for mask, gain in enumerate(gains, 1)])


def coalitions(game):
    return [S for size in range(1, len(game.players) + 1) for S in combinations(game.players, size)]


def sign(game):
    return 1 if isinstance(game, sr.ValueGame) else -1


@settings(max_examples=40)
@given(games())
def test_a_core_has_a_point_or_a_certificate(game):
    core = game.core()
    if core.is_empty:
        weights = core.certificate
        assert all(weight > 0 for weight in weights.values())
        assert all(sum(weight for S, weight in weights.items() if player in S) == 1 for player in game.players)
        assert sign(game) * (sum(weight * game[S] for S, weight in weights.items()) - game.total) > 0
        assert (core.point, core.vertices()) == (None, [])
    else:
        assert sum(core.point.values()) == game.total
        assert all(sign(game) * (sum(core.point[i] for i in S) - game[S]) >= 0 for S in coalitions(game))
        assert core.certificate is None and game.prenucleolus() in core


@given(games())
def test_blocking_coalitions_are_those_that_lose(game):
    shares = game.equal_nonmarginal()
    losses = {S: sign(game) * (game[S] - sum(shares[i] for i in S)) for S in coalitions(game)}
    blocking = game.core().blocking(shares)
    assert blocking == {S: loss for S, loss in losses.items() if loss > 0}
    assert list(blocking.values()) == sorted(blocking.values(), reverse=True)
    assert (shares in game.core()) == (not blocking) == bool(game.is_collectively_rational(shares))


@given(game=games(), direction=st.lists(st.integers(-9, 9), min_size=4, max_size=4))
def test_vertices_and_bounds_agree_with_linear_programs(maximum, game, direction):
    for core in (game.core(), game.least_core()):
        if core.is_empty:
            continue
        corners, objective = core.vertices(), direction[: len(game.players)]
        rows = [([sign(game)] * len(objective), int(sign(game) * game.total))]
        for S in coalitions(game):
            bound = -sign(game) * game[S] + (core.tax if game.players != S else 0)
            rows.append(([-sign(game) * (i in S) for i in game.players], Fraction(bound.p, bound.q)))
        heights = [sum(a * b for a, b in zip(objective, corner.values(), strict=True)) for corner in corners]
        assert max(heights) == maximum(objective, rows)
        assert core.bounds() == {i: (min(c[i] for c in corners), max(c[i] for c in corners)) for i in game.players}


@pytest.mark.parametrize("cost", [lambda S: 40 * sum(S) - sum(S) ** 2, max, lambda S: min(len(S), 2), sum])
def test_the_vertices_of_a_convex_game_are_its_marginal_vectors(cost):
    game, expected = sr.CostGame.from_function(5, cost), set()
    for order in permutations(game.players):
        totals = [0, *map(cost, accumulate(([i] for i in order), list.__add__))]
        expected.add(tuple(totals[order.index(i) + 1] - totals[order.index(i)] for i in game.players))
    assert game.is_convex()
    assert [tuple(vertex.values()) for vertex in game.core().vertices()] == sorted(expected)


def test_least_cores_of_a_game_without_a_core():
    game = sr.CostGame.from_vector([4, 5, 6, 6, 7, 8, 11], "lexicographic")
    least, proportional = game.least_core(), game.proportional_least_core()
    assert (least.tax, proportional.tax) == (sp.Rational(22 - 21, 3), sp.Rational(22, 21) - 1)
    assert least.certificate == dict.fromkeys([(1, 2), (1, 3), (2, 3)], sp.S.Half)
    assert least.vertices() == [game.nucleolus()] and proportional.vertices() == [game.proportional_nucleolus()]
    assert (least.program.sense, least.program.optimum) == ("minimize", least.tax)
    assert "is 10.5, below the total of 11" in " ".join(game.core().derivation.text().split())


def test_shares_that_do_not_add_up_are_outside(surveys):
    assert [600, 450, 449] not in surveys.core()
    assert "add up to 1499" in surveys.is_collectively_rational([600, 450, 449]).reason


def test_rationality_names_who_loses(surveys):
    assert surveys.is_individually_rational(surveys.equal_gain())
    finding = surveys.is_individually_rational(surveys.equal_nonmarginal())
    assert not finding and finding.witness == {"coalition": ("Motor",), "share": 700, "alone": 500}


@settings(max_examples=40)
@given(games())
def test_convexity_and_merging_follow_their_definitions(game):
    def fails(S, T):
        return sign(game) * (game[S] + game[T] - game[{*S} | {*T}] - game[{*S} & {*T}]) > 0

    pairs = list(product(coalitions(game), repeat=2))
    merging = game.is_superadditive() if sign(game) > 0 else game.is_subadditive()
    for finding, tested in ((game.is_convex(), pairs), (merging, [(S, T) for S, T in pairs if not {*S} & {*T}])):
        assert finding.holds == (not any(fails(S, T) for S, T in tested))
        assert finding.holds or finding.witness["coalitions"] in tested and fails(*finding.witness["coalitions"])


def test_one_failing_pair_is_found_among_many_players():
    special = {frozenset({1, 10}): 15, frozenset({2, 11}): 15, frozenset({1, 2, 10, 11}): 31}
    game = sr.CostGame.from_function(11, lambda S: special.get(S, min(20, 10 * len(S)) if len(S) < 3 else 22))
    one, other = game.is_subadditive().witness["coalitions"]
    assert {one, other} == {(1, 10), (2, 11)}


@pytest.mark.parametrize(
    ("values", "method"),
    [
        ([4, 6, 6, "7.5", "7.5", 12, 13], "disruptive_nucleolus"),
        ([4, 6, 6, "7.5", "7.5", 12, 13], "gately"),
        ([1000, 900, 500, 1100, 1500, 1300, 1000], "proportional_nonmarginal"),
        ([6, 6, 6, 6, 10, 7, 10, 9, 10, 9, 8, 9, 13, 8, 11], "nucleolus"),
    ],
)
def test_a_witness_against_monotonicity_can_be_repeated(values, method):
    witness = sr.CostGame.from_vector(values, "lexicographic").is_monotonic(method).witness
    games = [sr.CostGame.from_vector([*values[:-1], total], "lexicographic") for total in witness["totals"]]
    before, after = (game.allocate(method)[witness["player"]] for game in games)
    assert values[-1] <= games[0].total < games[1].total
    assert witness["shares"] == (before, after) and after < before


@pytest.mark.parametrize("method", ["shapley", "equal_gain", "per_capita_nucleolus", "proportional_nucleolus"])
def test_monotonic_methods(surveys, method):
    assert surveys.is_monotonic(method, up_to=1600)


def test_a_fall_too_short_to_find_by_sampling():
    """The game of the test above, with all that decides its nucleolus shrunk to the twentieth digit."""
    gains = [6, 6, 6, 6, 10, 7, 10, 9, 10, 9, 8, 9, 13, 8, 11]
    sizes = [1] * 4 + [2] * 6 + [3] * 4 + [4]
    game = sr.CostGame.from_vector(
        [n + Fraction(g, 10**20) for n, g in zip(sizes, gains, strict=True)], "lexicographic"
    )
    assert 4 < game.is_monotonic("prenucleolus").witness["totals"][1] < 4 + Fraction(1, 10**18)


def test_additivity_under_splitting():
    offices = sr.CostGame({"Liege": 800, "Namur": 600, "Liege+Namur": 1100})
    assert offices.is_additive("nucleolus") and offices.is_additive("proportional_to", keys=[1, 2])
    witness = offices.is_additive("shapley", "Liege").witness
    assert (witness["before"], witness["after"]) == ({"Liege": 650, "Namur": 450}, {"Liege": 700, "Namur": 400})
