"""Every nucleolus against a plain solver, the Talmud rule and published figures; and its certificate."""

import pickle
from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest
import sympy as sp
from hypothesis import given, settings
from hypothesis import strategies as st

import symruin as sr

NUCLEOLI = [
    "nucleolus",
    "prenucleolus",
    "per_capita_nucleolus",
    "proportional_nucleolus",
    "savings_nucleolus",
    "disruptive_nucleolus",
]


@st.composite
def games(draw, unit=1):
    """Few different values make many ties. With a large `unit` the ties are broken only in the last digit."""
    size, top, sign = draw(st.integers(2, 4)), draw(st.sampled_from([1, 2, 30])), draw(st.sampled_from([1, -1]))
    gains = [draw(st.integers(0, top)) * (mask.bit_count() > 1) for mask in range(1, 2**size)]
    gains[-1] += draw(st.integers(0, top))
    alone = draw(st.sampled_from([0, top])) if sign > 0 else 2 * top
    noise = [draw(st.integers(0, 2)) * (unit > 1) for _ in gains]
    values = [unit * (alone * mask.bit_count() + sign * gain) + noise[mask - 1] for mask, gain in enumerate(gains, 1)]
    return (sr.ValueGame if sign > 0 else sr.CostGame).from_vector(values)


def shares_or_none(game, method):
    try:
        return list(game.allocate(method).values())
    except sr.ModelError:
        return None


@pytest.mark.parametrize("method", NUCLEOLI)
@settings(max_examples=30)
@given(game=games() | games(unit=10**20))
def test_agrees_with_the_plain_solver(plain_nucleolus, method, game):
    assert shares_or_none(game, method) == plain_nucleolus(game, method)


@pytest.mark.parametrize("seed", range(3))
def test_five_players_agree_with_the_plain_solver(plain_nucleolus, seed):
    game = sr.ValueGame.from_vector([*np.random.default_rng(seed).integers(0, 3, 30).tolist(), 10])
    assert list(game.nucleolus().values()) == plain_nucleolus(game, "nucleolus")


def talmud(estate, claims):
    def equal_awards(amount, caps):
        awards = {}
        for done, i in enumerate(sorted(range(len(caps)), key=caps.__getitem__)):
            awards[i] = min(caps[i], (amount - sum(awards.values())) / Fraction(len(caps) - done))
        return [awards[i] for i in range(len(caps))]

    halves = [Fraction(claim, 2) for claim in claims]
    if estate <= sum(halves):
        return equal_awards(estate, halves)
    return [claim - loss for claim, loss in zip(claims, equal_awards(sum(claims) - estate, halves), strict=True)]


def bankruptcy(estate, claims):
    totals = [0]
    for claim in claims:
        totals += [total + claim for total in totals]
    return sr.ValueGame.from_vector([max(0, estate - totals[-1] + total) for total in totals[1:]])


@settings(max_examples=40)
@given(st.lists(st.integers(0, 12), min_size=1, max_size=9), st.integers(0, 20))
def test_bankruptcy_games_follow_the_talmud(claims, part):
    estate = Fraction(part * sum(claims), 20)
    assert list(bankruptcy(estate, claims).nucleolus().values()) == talmud(estate, claims)


@pytest.mark.parametrize("claims", [[k * k + 7 for k in range(18)], [10**20 + k * k for k in range(17)]])
def test_large_bankruptcy_games_follow_the_talmud(claims):
    for estate in (sum(claims) // 3, sum(claims) // 2 - 40):
        assert list(bankruptcy(estate, claims).nucleolus().values()) == talmud(estate, claims)


@pytest.mark.parametrize("unit", [Fraction(1, 10**400), 10**400, Fraction(7, 3)])
@pytest.mark.parametrize("method", NUCLEOLI)
def test_the_unit_of_money_does_not_matter(surveys, method, unit):
    scaled = sr.CostGame.from_vector([unit * int(cost) for cost in surveys.to_vector()])
    assert list(scaled.allocate(method).values()) == [unit * share for share in surveys.allocate(method).values()]


@pytest.mark.parametrize("method", NUCLEOLI)
def test_values_of_wildly_different_sizes_and_denominators(plain_nucleolus, method):
    wide = [Fraction(1, 10**400), 2, 5, Fraction(3, 10**400), Fraction(9, 10**400), 7, 10**400]
    unlike = [mask.bit_count() ** 2 + Fraction(1, 10**40 + mask) for mask in range(1, 16)]
    for game in map(sr.ValueGame.from_vector, (wide, unlike)):
        assert list(game.allocate(method).values()) == plain_nucleolus(game, method)


@pytest.mark.parametrize(
    ("values", "method", "shares"),
    [
        ([0, 0, 10, 0, 0, 0, 2], "prenucleolus", "3 3 -4"),  # Peleg and Sudhölter, Example 5.5.12
        ([0, 0, 10, 0, 0, 0, 2], "nucleolus", "1 1 0"),
        ([0, 0, 0, 0, 9, 10, 12], "per_capita_nucleolus", "2/3 7/6 61/6"),  # Young (1985), page 68
    ],
)
def test_published_games(values, method, shares):
    assert list(sr.ValueGame.from_vector(values).allocate(method).values()) == list(map(sp.Rational, shares.split()))


@pytest.mark.parametrize("method", NUCLEOLI)
def test_one_player_has_the_total(method):
    assert dict(sr.CostGame({"Life": 7}).allocate(method)) == {"Life": 7}


@pytest.mark.parametrize(
    ("values", "method", "reason"),
    [
        ([1, 1, 3], "nucleolus", r"needs an imputation.*c\(1\) \+ c\(2\) is 2, below the total of 3.*prenucleolus"),
        ([4, 4, 5, 4, 5, 5, 8], "disruptive_nucleolus", r"core is empty: 1/2 c\(1\+2\).* is 7.5, below the total of 8"),
        ([4, -1, 2], "proportional_nucleolus", "must not be negative, but is -1 for 2"),
        ([4, 4, 6], "savings_nucleolus", "not a single point"),
    ],
)
def test_an_undefined_method_says_why(values, method, reason):
    with pytest.raises(sr.ModelError, match=reason):
        sr.CostGame.from_vector(values).allocate(method)


@pytest.mark.parametrize("method", NUCLEOLI)
def test_a_certificate_proves_its_own_allocation_only(surveys, method):
    shares = surveys.allocate(method)
    assert sr.verify_certificate(surveys, shares, shares.certificate)
    life, fire, motor = shares.values()
    tiny = sp.Rational(1, 10**30)
    for other in ([life - tiny, fire + tiny, motor], [life, fire + tiny, motor - tiny], [life - tiny, fire, motor]):
        assert not sr.verify_certificate(surveys, other, shares.certificate)


def test_forged_certificates_are_refused(surveys):
    shares = surveys.nucleolus()
    first, second = shares.certificate.levels

    def accepted(*levels, game=surveys, allocation=shares, method="nucleolus"):
        return sr.verify_certificate(game, allocation, replace(shares.certificate, levels=levels, method=method))

    assert accepted(first, second)
    assert not accepted(first)
    assert not accepted(second, first)
    assert not accepted(first, second, method="per_capita_nucleolus")
    assert not accepted(first._replace(weights=dict(zip(first.weights, (1, 2), strict=True))), second)
    assert not accepted(first._replace(weights=dict.fromkeys(first.weights, 0)), second)
    # Balanced and level, but a coalition that the certificate does not name is worse off.
    cheaper = sr.CostGame.from_vector([1000, 900, 1100, 500, 1100, 1300, 1500], players=surveys.players)
    assert not accepted(first, second, game=cheaper)


def test_a_bound_on_a_player_proves_no_prenucleolus():
    game = sr.ValueGame.from_vector([0, 0, 10, 0, 0, 0, 2])
    shares = game.nucleolus()
    assert not sr.verify_certificate(game, shares, replace(shares.certificate, method="prenucleolus"))


@pytest.mark.parametrize("method", NUCLEOLI)
@given(game=games())
def test_each_program_is_solved_and_proved_by_its_duals(method, game):
    if shares_or_none(game, method) is None:
        return
    for program in game.allocate(method).programs:
        at = dict(zip(program.variables, [*program.solution.values(), program.optimum], strict=True))
        assert all(row.xreplace(at) is sp.true for row in program.constraints)
        pairs = list(zip(program.constraints, program.duals, strict=True))
        room = sum(dual * (row.gts - row.lts) for row, dual in pairs if dual)
        settled = sp.solve([row for row, dual in pairs if dual is None], program.variables[:-1], dict=True)[0]
        assert sp.expand(room.xreplace(settled)) == program.optimum - program.objective


def test_only_coalitions_tight_at_every_optimum_are_fixed():
    game = sr.ValueGame.from_vector(["46125", "17437.5", "69187.5", "5812.5", "53812.5", "30750", "90000"])
    first, second = game.nucleolus().programs
    assert (first.fixed, first.optimum) == (((1,), (2, 3)), sp.Rational("6562.5"))
    assert (second.fixed, second.optimum) == (((2,), (3,)), sp.Rational("7031.25"))
    assert r"x_{2} + x_{3} - \delta &\ge 30750 && \tfrac{1}{2}" in first.latex()


def test_a_large_game_shows_binding_rows_only():
    shares = bankruptcy(40, range(3, 13)).nucleolus()
    assert all(not program.complete and 0 not in program.duals for program in shares.programs)
    assert "Only the binding rows" in shares.derivation.text()


def test_an_allocation_survives_pickling(surveys):
    for shares in (surveys.nucleolus(), surveys.shapley(), surveys.tau_value()):
        copy = pickle.loads(pickle.dumps(shares))
        assert (copy, copy.game, copy.derivation.latex()) == (shares, surveys, shares.derivation.latex())
