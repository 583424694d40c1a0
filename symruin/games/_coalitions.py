"""Players and coalitions as people write them."""

from collections.abc import Hashable, Iterable, Sequence
from itertools import combinations, islice
from typing import Any, NamedTuple

from symruin._errors import ModelError
from symruin._limits import require_within
from symruin.formula._numbers import exact, number_text
from symruin.games._table import members

Player = Hashable
Coalition = tuple[Player, ...]

PLAYERS = 24
_NAMED = 5


class Entry(NamedTuple):
    """A coalition with its value. `place` says where it was written, such as "line 7"."""

    names: Sequence[Player]
    value: Any
    place: str


def require_players(count: int, limit: int = PLAYERS, task: str = "") -> None:
    what = f"the number of players for {task}" if task else "the number of players"
    require_within(what, count, limit, "merge some players into one")


def read_players(given: Iterable[Player] | int) -> Coalition:
    """Distinct names; a number n stands for the players 1 to n."""
    if isinstance(given, int):
        require_players(given)
        given = range(1, given + 1)
    if isinstance(given, str) or not isinstance(given, Iterable):
        raise ModelError(f"players must be a list of names or their number, but is {repr(given)[:60]}")
    if isinstance(given, Sequence):
        require_players(len(given))
    players = tuple(islice(sorted(given, key=str) if isinstance(given, set | frozenset) else given, PLAYERS + 1))
    require_players(len(players))
    if not players:
        raise ModelError("a game needs at least one player")
    texts = [str(player) for player in players]
    for player, text in zip(players, texts, strict=True):
        if not isinstance(player, Hashable) or not text.strip():
            raise ModelError(f"{player!r} cannot name a player; use a word or a number")
        if texts.count(text) > 1:
            raise ModelError(f"the player {text} is named twice; give each player a name of its own")
    return players


def names_in(key: Any, whole: Iterable[Player] = ()) -> list[Player]:
    """The members of a coalition written as a collection, as "Life+Fire" or as one name, such as those in `whole`."""
    if isinstance(key, str):
        return [key] if key in whole else [name.strip() for name in key.split("+")] if key.strip() else []
    if isinstance(key, set | frozenset):
        return sorted(key, key=lambda name: (len(str(name)) if isinstance(name, int) else 0, str(name)))
    return list(key) if isinstance(key, Iterable) else [key]


def mask_of(names: Iterable[Player], bits: dict[str, int], place: str = "") -> int:
    """`bits` holds each player's bit under the text of the name, so that "1+2" and (1, 2) are the same."""
    mask = 0
    for name in map(str, names):
        if name not in bits:
            problem = f"there is no player {name!r}" if name else "a name is missing beside a +"
            raise ModelError(f"{place}{problem}; the players are {', '.join(bits)}")
        if mask & bits[name]:
            raise ModelError(f"{place}{name} stands twice in one coalition; name each member once")
        mask |= bits[name]
    return mask


def bits_of(players: Coalition) -> dict[str, int]:
    return {str(player): 1 << i for i, player in enumerate(players)}


def coalition_name(players: Coalition, mask: int) -> str:
    return "+".join(str(players[i]) for i in members(mask)) or "the empty coalition"


def gather(
    entries: Sequence[Entry], players: Iterable[Player] | None, noun: str, source: str = ""
) -> tuple[Coalition, list[Any]]:
    """The players, and the values in binary order. Every coalition must come exactly once."""
    lead = f"{source}, " if source else ""
    players = read_players(_players_in(entries) if players is None else players)
    bits, found = bits_of(players), dict[int, Entry]()
    for entry in entries:
        place = f"{lead}{entry.place}: "
        mask = mask_of(entry.names, bits, place)
        if mask == 0 and exact(entry.value, f"{place}the {noun}") != 0:
            raise ModelError(f"{place}the empty coalition must have {noun} 0, but has {entry.value}; name its members")
        if mask and mask in found:
            first = found[mask]
            old, new = (number_text(exact(e.value, f"{lead}{e.place}: the {noun}")) for e in (first, entry))
            clash = f"is repeated from {first.place}" if old == new else f"has {noun} {new}, but {old} at {first.place}"
            raise ModelError(f"{place}the coalition {coalition_name(players, mask)} {clash}; keep only one")
        found[mask] = entry
    found.pop(0, None)
    if len(found) < 2 ** len(players) - 1:
        raise ModelError((f"{source}: " if source else "") + _missing(players, found, noun))
    return players, [found[mask].value for mask in range(1, len(found) + 1)]


def _players_in(entries: Sequence[Entry]) -> list[Player]:
    """In the order in which they stand alone; any others follow."""
    names: dict[str, Player] = {}
    for entry in [entry for entry in entries if len(entry.names) == 1] + list(entries):
        for name in entry.names:
            if str(name):
                names.setdefault(str(name), name)
    return list(names.values())


def _missing(players: Coalition, found: dict[int, Entry], noun: str) -> str:
    size, count = len(players), 2 ** len(players) - 1 - len(found)
    masks = (sum(chosen) for k in range(1, size + 1) for chosen in combinations([1 << i for i in range(size)], k))
    names = [coalition_name(players, mask) for mask in islice((m for m in masks if m not in found), _NAMED)]
    listed = ", ".join(names) + (f" and {count - _NAMED:,} more" if count > _NAMED else "")
    subject = f"the {noun} of {listed} is" if count == 1 else f"the {noun}s of {listed} are"
    text = f"{subject} missing; {size} players need all {2**size - 1:,} coalitions"
    if size > 2 and all(mask.bit_count() == 1 for mask in found):
        return text + ", with the members of each joined by +, as in Life+Fire"
    for i, player in enumerate(players):
        places = [entry.place for mask, entry in found.items() if mask >> i & 1]
        if len(places) == 1 and size > 2:
            return (
                f"{str(player)!r} occurs only at {places[0]}; mend it if it is misspelt or no player. Otherwise {text}"
            )
    return text
