"""Allocations as functions of a parameter."""

import pytest
import sympy as sp
from hypothesis import given, settings
from hypothesis import strategies as st

import symruin as sr

t = sp.Symbol("t", real=True)


def test_the_talmud_rule_with_its_breakpoints():
    """The claims are 100, 200 and 300, and the estate is t."""
    game = sr.ValueGame.from_vector([0, 0, 0, 0, t - 200, t - 100, t])
    shares = game.nucleolus(over=(t, 200, 300))
    assert shares.breakpoints == (250,)
    assert [share.subs(t, 220) for share in shares.values()] == [50, 85, 85]
    assert [share.subs(t, 290) for share in shares.values()] == [50, 100, 140]
    assert shares[2] == sp.Piecewise((t / 2 - 25, (t >= 200) & (t <= 250)), (100, (t > 250) & (t <= 300)))


@st.composite
def families(draw):
    size = draw(st.integers(2, 4))
    values = [mask.bit_count() ** 2 + draw(st.integers(-1, 2)) for mask in range(1, 2**size)]
    for k in draw(st.sets(st.integers(0, len(values) - 1), min_size=1, max_size=3)):
        values[k] += draw(st.sampled_from([-2, -1, 1, 3])) * t
    return sr.ValueGame.from_vector(values)


@pytest.mark.parametrize(
    "method", ["nucleolus", "prenucleolus", "proportional_nucleolus", "disruptive_nucleolus", "tau_value"]
)
@settings(max_examples=8)
@given(game=families())
def test_the_formula_is_the_answer_at_and_beside_every_breakpoint(method, game):
    try:
        shares = game.allocate(method, over=(t, -5, 5))
    except sr.ModelError as error:
        assert "exists for no t" in str(error) or "single point" in str(error)
        return
    ends = {end for piece in shares.pieces for end in piece.interval.args[:2]}
    near = {sp.Rational(str(end.evalf(12))) + step for end in ends for step in (sp.S(-1) / 10**6, sp.S(1) / 10**6)}
    for point in {end for end in ends if end.is_Rational} | {point for point in near if abs(point) <= 5}:
        try:
            expected = list(game.subs(t=point).allocate(method).values())
        except sr.ModelError:
            expected = [sp.nan] * len(shares)
        assert [share.subs(t, point) for share in shares.values()] == expected


def test_one_certificate_serves_a_whole_piece():
    game = sr.CostGame.from_vector([1000, 900, 1100, 500, 1500, 1300, t])
    for interval, shares, certificate in game.nucleolus(over=(t, 1000, 2000)).pieces:
        for point, holds in ((interval.start + sp.S(1) / 7, True), (interval.end, True), (interval.end + 300, False)):
            at = [share.subs(t, point) for share in shares.values()]
            if holds or interval.end < 2000:
                assert sr.verify_certificate(game.subs(t=point), at, certificate.subs({t: point})) is holds


def test_weights_that_move_can_give_irrational_breakpoints(plain_nucleolus):
    game = sr.CostGame.from_vector([3, 3, 4, 4, t + 6, t + 7, t + 6])
    shares = game.proportional_nucleolus(over=(t, 0, 6))
    roots = [point for point in shares.breakpoints if not point.is_Rational]
    assert roots
    for point in (sp.floor(1000 * roots[0]) / 1000, sp.ceiling(1000 * roots[0]) / 1000):
        expected = plain_nucleolus(game.subs(t=point), "proportional_nucleolus")
        assert [share.subs(t, point) for share in shares.values()] == expected


def test_without_an_interval_the_answer_covers_where_it_exists():
    total = sp.Symbol("total", positive=True)
    shares = sr.CostGame.from_vector([4, 6, total]).nucleolus()
    assert shares.conditions == (total <= 10,)
    assert shares.subs(total=8) == {1: 3, 2: 5}
    with pytest.raises(sr.ModelError, match="fails for total = 11"):
        shares.subs(total=11)


def test_an_answer_that_exists_at_one_point_only():
    shares = sr.ValueGame.from_vector([0, 0, 1 + t, 0, 1 + t, 0, 1]).disruptive_nucleolus(over=(t, 0, 1))
    assert [share.subs(t, 0) for share in shares.values()] == [1, 0, 0]
    assert shares[1].subs(t, sp.S.Half) is sp.nan


@pytest.mark.parametrize(
    ("values", "over", "reason"),
    [
        ([1, 2, t**2], None, r"linear in t.*1\+2 has t\*\*2"),
        ([sp.Symbol("a"), 2, t], None, "the game holds a, t"),
        ([1, 2, t], (t, 2, 1), "low < high"),
        ([1, 2, t], ("a", 1, 2), "over must be"),
        ([1, 2, t], (t, 4, 5), "exists for no t.*needs an imputation"),
        ([1, 2, 2], (t, 0, 1), "holds only numbers"),
    ],
)
def test_refusals(values, over, reason):
    with pytest.raises(sr.ModelError, match=reason):
        sr.CostGame.from_vector(values).nucleolus(over=over)
