"""The methods that are one formula: the accountants' five, the Shapley value, the Gately point and the tau-value."""

from collections.abc import Sequence
from functools import partial
from math import factorial
from typing import TYPE_CHECKING, Any

import numpy as np
import sympy as sp

from symruin._errors import ModelError
from symruin.formula._conditions import Condition
from symruin.formula._derivation import Step
from symruin.formula._display import Equation, Label
from symruin.formula._evaluation import decide
from symruin.formula._grid import Grid
from symruin.formula._numbers import number_text
from symruin.games._allocation import Allocation
from symruin.games._notation import in_cell, shown, written
from symruin.games._nucleolus import Undefined, require_imputations
from symruin.games._table import Table, subset_sums

if TYPE_CHECKING:
    from symruin.games._game import Game

TITLES = {
    "equal_gain": "equal split of the gain",
    "proportional_gain": "proportional split of the gain",
    "equal_nonmarginal": "equal split of the non-marginal part",
    "proportional_nonmarginal": "proportional split of the non-marginal part",
    "proportional_to": "split in proportion to a key",
    "shapley": "Shapley value",
    "gately": "Gately point",
    "tau_value": "tau-value",
}

_Part = tuple[Sequence[Any], tuple[str, str]]
"""One number for each player, and the LaTeX and text for that of player i."""


def alone(game: "Game") -> list[sp.Expr]:
    return [game._table.expr(1 << i) for i in range(len(game.players))]


def marginals(game: "Game") -> list[sp.Expr]:
    return [game.total - game._table.expr(game._table.everyone - (1 << i)) for i in range(len(game.players))]


def accounting(game: "Game", method: str, keys: Any = None) -> Allocation:
    size = len(game.players)
    nothing, ones = ([0] * size, ("0", "0")), ([1] * size, ("1", "1"))
    own, marginal = (alone(game), ("@(i)", "@(i)")), (marginals(game), ("M_i", "M_i"))
    if method == "proportional_to":
        if keys is None:
            raise ModelError("proportional_to needs keys: one number for each player, such as the premium income")
        amounts = game._per_player(keys, "keys")
        return _split(game, method, nothing, (amounts, ("k_i", "k_i")), "keys", options={"keys": tuple(amounts)})
    base, key, name = {
        "equal_gain": (own, ones, ""),
        "proportional_gain": (nothing, own, f"stand-alone {game._noun}s"),
        "equal_nonmarginal": (marginal, ones, ""),
        "proportional_nonmarginal": (nothing, marginal, f"marginal {game._noun}s"),
    }[method]
    return _split(game, method, base, key, name)


def gately(game: "Game") -> Allocation:
    """The imputation at which all players have the same propensity to disrupt."""
    own, marginal, title = alone(game), marginals(game), TITLES["gately"]
    benefits = [game._sign * (m - a) for a, m in zip(own, marginal, strict=True)]
    gain = game._sign * (game.total - sum(own))
    if gain == 0:
        return _split(game, "gately", (own, ("@(i)", "@(i)")), ([1] * len(own), ("1", "1")), "")
    if not game._table.symbolic:
        require_imputations(game, title)
    same_sign = sp.And(*(b >= 0 for b in benefits)) | sp.And(*(b <= 0 for b in benefits))
    conditions = [
        Condition(gain >= 0, f"the {title} needs an imputation"),
        Condition(same_sign, "the players' benefits from joining last must have one sign"),
    ]
    if decide(same_sign) is False:
        loser, winner = (
            next((p for p, b in zip(game.players, benefits, strict=True) if decide(side * b > 0)), "another player")
            for side in (-1, 1)
        )
        raise Undefined(
            f"the {title} does not exist, since {winner} adds a gain by joining last and {loser} a loss:"
            " no imputation makes their propensities to disrupt equal"
        )
    if decide(gain >= 0) is False:
        raise Undefined(f"the {title} needs an imputation, and there is none: the players do better alone")
    key = benefits, ("M_i ~ @(i)", "M_i ~ @(i)")
    return _split(game, "gately", (marginal, ("M_i", "M_i")), key, "benefits from joining last", conditions)


def minimal_rights(gains: Table) -> tuple[list[int], list[sp.Rational]]:
    """Each player's best coalition once the others in it have their marginal values, and what is then left."""
    numbers = gains.numbers
    utopia = [numbers[-1] - numbers[gains.everyone - (1 << i)] for i in range(gains.size)]
    left, best = numbers - gains.additive(utopia), []
    for i in range(gains.size):
        high, low = divmod(int(left.reshape(-1, 2, 1 << i)[:, 1].argmax()), 1 << i)
        best.append((2 * high + 1 << i) + low)
    return best, [gains.unscaled(left.item(mask) + np.asarray(utopia[i]).item()) for i, mask in enumerate(best)]


def tau_value(game: "Game") -> Allocation:
    """The efficient point between the minimal rights and the marginal values."""
    sign, marginal = game._sign, marginals(game)
    rights = [sign * right for right in minimal_rights(game._gains)[1]]
    gaps = [sign * (m - r) for m, r in zip(marginal, rights, strict=True)]
    opening = f"the {TITLES['tau_value']} needs a quasi-balanced game, but"
    if min(gaps) < 0:
        i = gaps.index(min(gaps))
        raise Undefined(
            f"{opening} {game.players[i]} can insist on {number_text(rights[i])},"
            f" which is better than its marginal {game._noun} of {number_text(marginal[i])}"
        )
    if sign * (sum(rights) - game.total) > 0:
        raise Undefined(
            f"{opening} the shares that the players can insist on add up to {number_text(sum(rights))},"
            f" and the total is {number_text(game.total)}"
        )
    key = (gaps, ("M_i ~ m_i", "M_i ~ m_i")) if any(gaps) else ([1] * len(gaps), ("1", "1"))
    return _split(game, "tau_value", (rights, ("m_i", "m_i")), key, "")


def shapley(game: "Game") -> Allocation:
    """The sums by size are taken first over one half of the players, in machine integers where they fit."""
    table, size = game._table, len(game.players)
    joining = [0, *(factorial(s - 1) * factorial(size - s) for s in range(1, size + 1)), 0]
    inside = np.array([joining[s] + joining[s + 1] for s in range(size + 1)], dtype=object)
    square, sums = table.numbers.reshape(-1, 1 << size // 2), []
    for part in (square, square.T):
        rows, columns = (subset_sums([1] * (length.bit_length() - 1), int) for length in part.shape)
        by_size = [part[rows == s].sum(axis=0).astype(object) for s in range(rows[-1] + 1)]
        weighted: Any = sum(inside[columns + s] * totals for s, totals in enumerate(by_size))
        sums += [table.unscaled(weighted.reshape(-1, 2, 1 << i)[:, 1].sum()) for i in range(columns[-1])]
    # Each share is its sum less one constant, which efficiency gives.
    constant = (sp.Add(*sums) / factorial(size) - game.total) / size
    shares = [total / factorial(size) - constant for total in sums]
    return Allocation(game, "shapley", TITLES["shapley"], shares, partial(_shapley_steps, game, sums, constant))


def _shapley_steps(game: "Game", sums: Sequence[sp.Expr], constant: sp.Expr) -> list[Step]:
    size = len(game.players)
    average = written(
        game,
        r"\sum_{S \ni i} p_{|S|} \bigl(@(S) - @(S \setminus \{i\})\bigr)",
        "sum(p(|S|)*(@(S) - @(S - i)), S containing i)",
    )
    chance = Equation(Label("p_s", "p(s)"), Label(r"\frac{(s-1)!\,(n-s)!}{n!}", "(s - 1)!*(n - s)!/n!"))
    gathered = written(
        game, r"\sum_{S \ni i} (p_{|S|} + p_{|S|+1})\, @(S)", "sum((p(|S|) + p(|S| + 1))*@(S), S containing i)"
    )
    parts = [Equation(Label(f"A_{{{i}}}", f"A_{i}"), shown(total / factorial(size))) for i, total in enumerate(sums, 1)]
    return [
        Step(
            "A player's share is the {noun} that it adds on joining, averaged over all orders of the {n} players:",
            Equation(Label("x_i"), average),
            chance,
            noun=game._noun,
            n=Label(f"n = {size}"),
        ),
        Step(
            "Gathering the terms of each coalition, with {last}, leaves a constant {B} that is the same for all players"
            " and makes the shares add up:",
            Equation(Label("x_i"), Label("A_i - B")),
            Equation(Label("A_i"), gathered),
            *parts,
            Equation(Label("B"), shown(constant)),
            last=Label("p_{n+1} = 0", "p(n + 1) = 0"),
            B=Label("B"),
        ),
    ]


def _split(
    game: "Game",
    method: str,
    base: _Part,
    key: _Part,
    keys_name: str,
    conditions: Sequence[Condition] = (),
    options: dict[str, Any] | None = None,
) -> Allocation:
    """Each player gets a base amount, and the rest is shared in proportion to a key."""
    rest, whole = game.total - sp.Add(*base[0]), sp.Add(*key[0])
    if whole == 0 or not whole.is_Rational and (sp.expand(whole) == 0 or decide(sp.Eq(whole, 0))):
        raise Undefined(f"the {TITLES[method]} divides by the sum of the {keys_name}, which is zero")
    shares = [b + k / whole * rest for b, k in zip(base[0], key[0], strict=True)]
    conditions = [*conditions, Condition(sp.Ne(whole, 0), f"the sum of the {keys_name} must not be zero")]
    explain = partial(_split_steps, game, base, key, rest, whole)
    return Allocation(game, method, TITLES[method], shares, explain, conditions=conditions, options=options)


def _split_steps(game: "Game", base: _Part, key: _Part, rest: sp.Expr, whole: sp.Expr) -> list[Step]:
    steps, used = [], base[1][1] + key[1][1]
    if "M_i" in used:
        marginal = Equation(Label("M_i"), written(game, r"@(N) - @(N \setminus \{i\})", "@(N) - @(N - i)"))
        steps.append(Step("A player's marginal {noun} is what it adds by joining last:", marginal, noun=game._noun))
    if "m_i" in used:
        best = "max" if game._sign > 0 else "min"
        right = written(
            game,
            rf"\{best}_{{S \ni i}} \Bigl(@(S) - \sum_{{j \in S \setminus \{{i\}}}} M_j\Bigr)",
            f"{best}(@(S) - sum(M_j, j in S - i), S containing i)",
        )
        sentence = "It can insist on what is left in its best coalition once the others have had theirs:"
        steps.append(Step(sentence, Equation(Label("m_i"), right)))
    b, k, R, K = (Label(name) for name in ("b_i", "k_i", "R", "K"))
    named = [Equation(label, written(game, *part[1])) for label, part in ((b, base), (k, key)) if part[1][1] != "k_i"]
    sentence = "Each player gets a base amount {b}, and the rest {R} is shared in proportion to a key {k}:"
    steps.append(
        Step(sentence, Equation(Label("x_i"), Label(r"b_i + \frac{k_i}{K} R", "b_i + R*k_i/K")), *named, b=b, k=k, R=R)
    )
    rows = [(str(p), in_cell(sp.S(x)), in_cell(sp.S(y))) for p, x, y in zip(game.players, base[0], key[0], strict=True)]
    totals = (
        Equation(R, written(game, r"@(N) - \sum_j b_j", "@(N) - sum(b_j)"), shown(rest)),
        Equation(K, Label(r"\sum_j k_j", "sum(k_j)"), shown(whole)),
    )
    return [*steps, Step("In this game", *totals, Grid(("Player", b, k), rows))]
