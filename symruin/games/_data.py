"""What a game holds: its players and values, and the ways to give and to read them."""

import os
from collections.abc import Callable, Iterable, Mapping, Sequence, Sized
from functools import cached_property
from itertools import islice
from typing import Any, ClassVar, Self

import numpy as np
import sympy as sp
from flint import fmpq

from symruin._errors import ModelError
from symruin.algebra._rational import to_fmpq, to_rational
from symruin.formula._conditions import require_assumptions
from symruin.formula._grid import Grid
from symruin.formula._numbers import exact, number_text
from symruin.formula._services import draw, service
from symruin.formula._substitution import Values, match_by_name, symbols_in
from symruin.games._coalitions import (
    PLAYERS,
    Coalition,
    Entry,
    Player,
    bits_of,
    coalition_name,
    gather,
    mask_of,
    names_in,
    read_players,
    require_players,
)
from symruin.games._notation import IN_FULL, shown
from symruin.games._table import SYMBOLIC_PLAYERS, Table, by_size, members, subset_sums


@service
def read_game(path: Any, kind: type, **options: Any) -> Any:
    """The work behind `.read()`; see `symruin.io`."""
    raise ModelError(f"path must name a file, but is {repr(path)[:60]}")


class GameData:
    """The players of a game and the exact value of each coalition."""

    _sign: ClassVar[int]
    _letter: ClassVar[str]
    _noun: ClassVar[str]

    def __init__(self, values: Mapping[Any, Any], *, players: Iterable[Player] | None = None) -> None:
        if not isinstance(values, Mapping):
            raise ModelError(
                f"{type(self).__name__} takes a mapping such as {{'A': 5, 'B': 4, 'A+B': 7}}, but got"
                f" {type(values).__name__}; see also from_vector, from_function and read"
            )
        names = None if players is None else read_players(players)
        whole = set(names or ()) | {name for key in values if isinstance(key, tuple | frozenset) for name in key}
        entries = [Entry(names_in(key, whole), value, f"the key {key!r}") for key, value in values.items()]
        self._read(*gather(entries, names, self._noun))

    @classmethod
    def from_vector(
        cls, values: Iterable[Any], order: str = "binary", *, players: Iterable[Player] | None = None
    ) -> Self:
        """From the 2^n - 1 values without the empty coalition. The players are 1 to n unless they are named.

        The "binary" order is 1, 2, 12, 3, 13, 23, 123, and the "lexicographic" order is 1, 2, 3, 12, 13, 23, 123.
        """
        if (
            isinstance(values, str | Mapping | set)
            or not isinstance(values, Iterable)
            or getattr(values, "ndim", 1) != 1
        ):
            raise ModelError(f"values must be a flat list of numbers, but is {repr(values)[:60]}")
        given: Any = values if isinstance(values, Sized) else list(islice(values, 2**PLAYERS))
        size = len(given).bit_length()
        require_players(size)
        if not size or len(given) != 2**size - 1:
            raise ModelError(
                f"values must have 2^n - 1 entries, such as 3, 7 or 15, but has {len(given):,};"
                " give every coalition but the empty one"
            )
        names = read_players(size if players is None else players)
        if len(names) != size:
            raise ModelError(f"{len(given):,} values make a game of {size} players, but players names {len(names)}")
        if _is_lexicographic(order):
            array = given if isinstance(given, np.ndarray) else np.fromiter(given, dtype=object, count=len(given))
            array = array[np.argsort(_lexicographic(size))]
            given = array.tolist() if array.dtype == object else array
        return cls.__new__(cls)._read(names, given)

    @classmethod
    def from_function(cls, players: Iterable[Player] | int, function: Callable[[frozenset[Any]], Any]) -> Self:
        """Call `function` once with each coalition that is not empty, as a frozenset of players."""
        if callable(players) or not callable(function):
            raise ModelError("from_function takes the players first, and then a function of a coalition")
        names = read_players(players)
        low, high = (_subsets(part) for part in (names[: len(names) // 2], names[len(names) // 2 :]))
        coalitions = islice((first | second for second in high for first in low), 1, None)
        return cls.__new__(cls)._read(names, map(function, coalitions))

    @classmethod
    def read(cls, path: str | os.PathLike[str], *, column: str | None = None, **options: Any) -> Self:
        """From a CSV or xlsx file, with coalitions written as Life+Fire or as one 0/1 column for each player.

        `column` names the column of values, where there are several. The other options are those of `Empirical.read`.
        """
        game: Self = read_game(path, cls, column=column, **options)
        return game

    @property
    def players(self) -> Coalition:
        return self._players

    @property
    def total(self) -> sp.Expr:
        """What all players share."""
        return self._table.expr(self._table.everyone)

    def __getitem__(self, coalition: Any) -> sp.Expr:
        return self._table.expr(self._mask(coalition))

    def to_vector(self, order: str = "binary") -> list[sp.Expr]:
        """The values as `from_vector` takes them."""
        values = self._table.exprs()
        return [values[mask] for mask in _lexicographic(len(self.players))] if _is_lexicographic(order) else values[1:]

    def subs(self, values: Mapping[Any, Any] | None = None, /, **named: Any) -> Self:
        """The game with values for some symbols, which are matched by name."""
        return self._substituted(match_by_name({**(values or {}), **named}, self._symbols()))

    def split(self, player: Player, names: Sequence[Player] | None = None) -> Self:
        """The game with `player` split in two. Either part brings to a coalition all that the player brought."""
        k = self._position(player)
        parts = (f"{player}.1", f"{player}.2") if names is None else read_players(names)
        if len(parts) != 2:
            raise ModelError(f"names must hold two names, but is {names!r}")
        players = read_players((*self.players[:k], *parts, *self.players[k + 1 :]))
        numbers = self._table.numbers.reshape(-1, 2, 1 << k)[:, [0, 1, 1, 1]].ravel()
        return type(self)._of(players, self._table.like(numbers))

    def plot(self, *allocations: Any, **options: Any) -> Any:
        """Draw allocations in the triangle for three players, or else as bars, and return the Matplotlib axes."""
        return draw(self, *allocations, **options)

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, GameData) or (self._sign, self.players) != (other._sign, other.players):
            return False
        one, two = self._table, other._table
        if (one.denominator, one.symbolic) == (two.denominator, two.symbolic):
            return bool(np.array_equal(one.numbers, two.numbers))
        return one.exprs() == two.exprs()

    def __hash__(self) -> int:
        return hash((self._sign, self.players, self.total))

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self)._of, (self._players, self._table)

    __iter__ = None

    def __repr__(self) -> str:
        if len(self.players) > IN_FULL:
            return f"<{type(self).__name__} of {len(self.players)} players: {', '.join(map(str, self.players))}>"
        items = []
        for mask in sorted(range(1, self._table.everyone + 1), key=by_size):
            value = self._table.expr(mask)
            text = repr(number_text(value)) if value.is_Rational and not value.is_Integer else number_text(value)
            items.append(f"{self._members(mask)!r}: {text}")
        return f"{type(self).__name__}({{{', '.join(items)}}})"

    def _repr_markdown_(self) -> str | None:
        if len(self.players) > IN_FULL:
            return None
        masks = sorted(range(1, self._table.everyone + 1), key=by_size)
        rows = [(self._name(mask), shown(self._table.expr(mask))) for mask in masks]
        return Grid(("Coalition", self._noun.capitalize()), rows).markdown()

    @classmethod
    def _of(cls, players: Coalition, table: Table) -> Self:
        if table.symbolic:
            require_players(len(players), SYMBOLIC_PLAYERS, "a game with symbols")
        game = cls.__new__(cls)
        game._players, game._table = players, table
        return game

    def _read(self, players: Coalition, values: Iterable[Any]) -> Self:
        self._players: Coalition = players
        self._table: Table = Table.read(values, len(players), lambda mask: f"the {self._noun} of {self._name(mask)}")
        return self

    def _with(self, table: Table) -> Self:
        return self._of(self.players, table)

    @cached_property
    def _gains(self) -> Table:
        """The game in which more is better: costs are taken with a minus sign, and so are their shares."""
        return self._table if self._sign > 0 else self._table.like(-self._table.numbers)

    def _symbols(self) -> frozenset[sp.Symbol]:
        return symbols_in(self._table.exprs()) if self._table.symbolic else frozenset()

    def _substituted(self, values: Values) -> Self:
        for symbol, value in values.items():
            require_assumptions(symbol, value)
        if not self._table.symbolic:
            return self
        return self.from_vector([expr.xreplace(values) for expr in self.to_vector()], players=self.players)

    def _require_numbers(self, task: str, alternative: str = "") -> None:
        if self._table.symbolic:
            if names := ", ".join(sorted(map(str, self._symbols()))):
                raise ModelError(
                    f"{task} needs numbers, but the game holds {names}; give values with subs{alternative}"
                )
            mask, value = next((m, v) for m, v in enumerate(self._table.exprs()) if not v.is_Rational)
            raise ModelError(
                f"{task} needs rational numbers, but {self._name(mask)} has {value}; round it with sympy.N"
            )

    def _mask(self, coalition: Any) -> int:
        alone = isinstance(coalition, tuple) and coalition in self.players
        return mask_of([coalition] if alone else names_in(coalition, self.players), bits_of(self.players))

    def _position(self, player: Player) -> int:
        return mask_of([player], bits_of(self.players)).bit_length() - 1

    def _members(self, mask: int) -> Coalition:
        return tuple(self.players[i] for i in members(mask))

    def _name(self, mask: int) -> str:
        return coalition_name(self.players, mask)

    def _per_player(self, given: Any, what: str) -> list[sp.Expr]:
        """One exact value for each player, from a mapping by name or from a list in the players' order."""
        if isinstance(given, Mapping):
            found = {self._position(player): value for player, value in given.items()}
            if missing := [str(player) for i, player in enumerate(self.players) if i not in found]:
                raise ModelError(f"{what} must have an entry for each player, but {', '.join(missing)} has none")
            given = [found[i] for i in range(len(found))]
        listed = list(given) if isinstance(given, Iterable) and not isinstance(given, str | set) else []
        if len(listed) != len(self.players):
            raise ModelError(
                f"{what} must have {len(self.players)} entries, one for each player, but is {repr(given)[:60]}"
            )
        return [exact(value, f"{what} for {player}") for player, value in zip(self.players, listed, strict=True)]

    def _gains_of(self, allocation: Any) -> list[fmpq]:
        shares = self._per_player(allocation, "the allocation")
        if odd := [share for share in shares if not share.is_Rational]:
            raise ModelError(f"the allocation must hold rational numbers, but has {odd[0]}; give values with subs")
        return [self._sign * to_fmpq(share) for share in shares]

    def _shares_of(self, gains: Sequence[fmpq]) -> dict[Player, sp.Rational]:
        return {player: to_rational(self._sign * gain) for player, gain in zip(self.players, gains, strict=True)}


def _is_lexicographic(order: str) -> bool:
    if order not in ("binary", "lexicographic"):
        raise ModelError(f"order must be 'binary' or 'lexicographic', but is {order!r}")
    return order == "lexicographic"


def _lexicographic(size: int) -> np.ndarray:
    """The coalitions by size, and then as in a dictionary."""
    return np.argsort(subset_sums([2**size - 2 ** (size - 1 - i) for i in range(size)], np.int64))[1:]


def _subsets(players: Coalition) -> list[frozenset[Player]]:
    return [frozenset(players[i] for i in members(mask)) for mask in range(1 << len(players))]
