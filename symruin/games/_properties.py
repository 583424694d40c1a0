"""Tests of a game, an allocation or a method, each with a witness when it fails."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from itertools import pairwise
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import sympy as sp

from symruin._errors import ModelError
from symruin.algebra._polynomial_systems import points_between
from symruin.algebra._rational import to_rational
from symruin.formula._numbers import exact, number_text
from symruin.games._allocation import Allocation
from symruin.games._coalitions import Player, require_players
from symruin.games._rules import RULES
from symruin.games._table import SYMBOLIC_PLAYERS, Table

if TYPE_CHECKING:
    from symruin.games._game import Game

_PLAYERS_FOR_ALL_PAIRS = 18


@dataclass(frozen=True, repr=False)
class Finding:
    """The outcome of a test. It is true when the property `holds`; otherwise `witness` shows where it fails."""

    holds: bool
    reason: str
    witness: dict[str, Any] | None = None

    def __bool__(self) -> bool:
        return self.holds

    def __repr__(self) -> str:
        return f"{self.holds}: {self.reason}"


class _Stretch(NamedTuple):
    """The shares as functions of the total on an open interval, or at the one point where `low` is `high`."""

    low: sp.Expr
    high: sp.Expr
    shares: Mapping[Player, sp.Expr]


def convexity(game: "Game") -> Finding:
    """It is enough to test the coalitions S + i and S + j, which differ in one player each."""
    game._require_numbers("a test of convexity")
    for i in range(len(game.players)):
        halves = game._gains.numbers.reshape(-1, 2, 1 << i)
        added = (halves[:, 1] - halves[:, 0]).ravel()
        for j in range(i):
            pairs = added.reshape(-1, 2, 1 << j)
            if (falls := pairs[:, 1] < pairs[:, 0]).any():
                rest = _spread(_spread(int(falls.argmax()), j), i)
                return _pair_fails(game, rest | 1 << j, rest | 1 << i)
    return Finding(True, "a player adds at least as much gain to a larger coalition")


def gains_from_merging(game: "Game") -> Finding:
    """Subadditive costs, or superadditive values. A game that is not convex needs all 3^n disjoint pairs."""
    game._require_numbers("a test of all disjoint coalitions")
    size, gains = len(game.players), game._gains.numbers
    if not convexity(game):
        require_players(size, _PLAYERS_FOR_ALL_PAIRS, "a test of all disjoint coalitions")
        first, second = _disjoint_pairs(0, min(size, 9))
        for high_first, high_second in zip(*_disjoint_pairs(min(size, 9), size), strict=True):
            if high_first <= high_second:
                one, other = first + high_first, second + high_second
                if (loses := gains[one] + gains[other] > gains[one + other]).any():
                    return _pair_fails(game, *sorted((int(one[loses.argmax()]), int(other[loses.argmax()]))))
    return Finding(True, "no two disjoint coalitions lose by merging")


def rationality(game: "Game", allocation: Any, collective: bool) -> Finding:
    game._require_numbers("a test of rationality")
    shares = dict(zip(game.players, game._per_player(allocation, "the allocation"), strict=True))
    if collective:
        if (total := sum(shares.values())) != game.total:
            reason = f"the shares add up to {number_text(total)}, not to {number_text(game.total)}"
            return Finding(False, reason, {"coalition": game.players, "share": total, "alone": game.total})
        losers = list(game.core().blocking(allocation, 1))
    else:
        gains = game._gains_of(allocation)
        losers = [(player,) for i, player in enumerate(game.players) if gains[i] < game._gains[1 << i]]
    if not losers:
        return Finding(True, f"no {'coalition' if collective else 'player'} would do better alone")
    share, alone = sum(shares[player] for player in losers[0]), game[losers[0]]
    verb = "gets" if game._sign > 0 else "pays"
    reason = f"{game._name(game._mask(losers[0]))} {verb} {number_text(share)}, against {number_text(alone)} alone"
    return Finding(False, reason, {"coalition": losers[0], "share": share, "alone": alone})


def monotonicity(game: "Game", method: str, up_to: Any, options: dict[str, Any]) -> Finding:
    """Derive the shares as functions of the total, and find the signs of their slopes."""
    game._require_numbers("a test of monotonicity")
    require_players(len(game.players), SYMBOLIC_PLAYERS, "a test of monotonicity")
    start, end = game.total, exact(up_to, "up_to", infinite=True)
    if not (end.is_Rational or end == sp.oo) or end <= start:
        raise ModelError(f"up_to must be a rational number above the total of {number_text(start)}, but is {end}")
    present, total = game.allocate(method, **options), sp.Symbol("total", real=True)
    moving = game._with(Table.of([*game._table.exprs()[:-1], total]))
    in_pieces = present.method in (*RULES, "tau_value")
    shares = moving.allocate(present.method, **present._options, **({"over": (start, end)} if in_pieces else {}))
    stretches = [_Stretch(start, start, present), *_stretches(shares, sp.Interval(start, end), total)]
    for player in game.players:
        if totals := _fall(stretches, player, total):
            before, after = (shares.subs({total: point})[player] for point in totals)
            return _share_falls(player, totals, (before, after))
    reach = "" if end == sp.oo else f" to {number_text(end)}"
    return Finding(
        True, f"no share falls as the total rises from {number_text(start)}{reach}, wherever the method applies"
    )


def additivity(game: "Game", method: str, player: Player | None, options: dict[str, Any]) -> Finding:
    game._require_numbers("a test of additivity")
    whole = game.allocate(method, **options)
    for chosen in game.players if player is None else [game.players[game._position(player)]]:
        k, divided, more = game.players.index(chosen), game.split(chosen), dict(whole._options)
        if "keys" in more:
            more["keys"] = [*more["keys"][:k], *[more["keys"][k] / 2] * 2, *more["keys"][k + 1 :]]
        parts = list(divided.allocate(whole.method, **more).values())
        after = dict(zip(game.players, [*parts[:k], parts[k] + parts[k + 1], *parts[k + 2 :]], strict=True))
        if changed := [name for name in (chosen, *game.players) if after[name] != whole[name]]:
            old, new = number_text(whole[changed[0]]), number_text(after[changed[0]])
            reason = f"splitting {chosen} in two changes the share of {changed[0]} from {old} to {new}"
            return Finding(False, reason, {"player": chosen, "before": dict(whole), "after": after})
    return Finding(True, f"splitting {'any player' if player is None else player} in two changes no share")


def _stretches(shares: Allocation, totals: sp.Interval, total: sp.Symbol) -> Iterator[_Stretch]:
    """Where the shares exist, from left to right. The end of a piece comes on its own, since a share may jump there."""
    allowed = totals & sp.And(*shares.conditions).as_set()
    for piece in shares.pieces:
        low, high = piece.interval.start, piece.interval.end
        yield _Stretch(low, high, piece.shares)
        if high.is_Rational and high in allowed:
            yield _Stretch(high, high, {player: share.subs(total, high) for player, share in shares.items()})
    if not shares.pieces:
        parts = allowed.args if isinstance(allowed, sp.Union) else [allowed]
        intervals = sorted((part for part in parts if isinstance(part, sp.Interval)), key=lambda part: part.start)
        yield from (_Stretch(part.start, part.end, shares) for part in intervals)


def _fall(stretches: list[_Stretch], player: Player, total: sp.Symbol) -> tuple[sp.Rational, sp.Rational] | None:
    """Two totals between which a share falls: on a slope, or else across a jump, a pole or a gap."""
    for start, end, shares in stretches:
        slope = sp.cancel(shares[player].diff(total))
        turns = set(sp.Poly(sp.numer(slope), total).real_roots()) if slope.has(total) else set()
        for low, high in pairwise([start, *sorted(turn for turn in turns if start < turn < end), end]):
            first = _between(low, high)
            if slope.xreplace({total: first}) < 0:
                return first, _between(first, high)
    for left, right in pairwise(stretches):
        before, after = left.shares[player], right.shares[player]
        if left.high.is_Rational and _end(before, total, left.high, "-") > _end(after, total, right.low, "+"):
            first, second = _between(left.low, left.high), _between(right.low, right.high)
            while before.xreplace({total: first}) <= after.xreplace({total: second}):
                first, second = (first + left.high) / 2, (second + right.low) / 2
            return first, second
    return None


def _between(low: sp.Expr, high: sp.Expr) -> sp.Rational:
    return low if low == high else to_rational(next(points_between(low, high)))


def _end(share: sp.Expr, total: sp.Symbol, point: sp.Expr, side: str) -> sp.Expr:
    value = share.xreplace({total: point})
    return value if value.is_finite else sp.limit(share, total, point, side)


def _share_falls(player: Player, totals: tuple[sp.Expr, sp.Expr], shares: tuple[sp.Expr, sp.Expr]) -> Finding:
    low, high, old, new = map(number_text, (*totals, *shares))
    reason = f"as the total rises from {low} to {high}, the share of {player} falls from {old} to {new}"
    return Finding(False, reason, {"player": player, "totals": totals, "shares": shares})


def _spread(index: int, bit: int) -> int:
    """Insert a zero at a bit."""
    return (index >> bit << bit + 1) + (index & (1 << bit) - 1)


def _disjoint_pairs(start: int, stop: int) -> tuple[np.ndarray, np.ndarray]:
    first = second = np.zeros(1, dtype=np.int64)
    for i in range(start, stop):
        first, second = (
            np.concatenate((first, first + (1 << i), first)),
            np.concatenate((second, second, second + (1 << i))),
        )
    return first, second


def _pair_fails(game: "Game", one: int, other: int) -> Finding:
    def side(*masks: int) -> str:
        terms = " + ".join(f"{game._letter}({game._name(mask)})" for mask in masks if mask)
        return f"{terms} = {number_text(sum(map(game._table.expr, masks)))}"

    reason = f"{side(one, other)} is {'above' if game._sign > 0 else 'below'} {side(one | other, one & other)}"
    return Finding(False, reason, {"coalitions": (game._members(one), game._members(other))})
