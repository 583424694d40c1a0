"""The result of an allocation method."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple

import sympy as sp

from symruin.formula._conditions import Condition, substitute_conditions
from symruin.formula._derivation import Derivation, Step
from symruin.formula._display import Equation, Label, latex_text
from symruin.formula._printing import Latex, Text
from symruin.formula._services import draw
from symruin.formula._substitution import match_by_name, substitute, symbols_in
from symruin.games._coalitions import Player
from symruin.games._kohlberg import KohlbergCertificate
from symruin.games._notation import introduction, result_step, shares_grid, shown
from symruin.games._program import LinearProgram

if TYPE_CHECKING:
    from symruin.games._game import Game


class Piece(NamedTuple):
    """The shares on an open `interval` of a parameter, with the certificate that holds all along it."""

    interval: sp.Interval
    shares: dict[Player, sp.Expr]
    certificate: KohlbergCertificate | None


class Allocation(Mapping[Player, sp.Expr]):
    """Each player's exact share, in the order of the players.

    `game` and `method` say what was computed, and `title` names it in words. A nucleolus has a `certificate` and the
    `programs` of its stages. One that depends on a parameter has `breakpoints`, and a certificate in each of its
    `pieces`. `conditions` holds what a symbolic result assumes.
    """

    def __init__(
        self,
        game: "Game",
        method: str,
        title: str,
        shares: Iterable[sp.Expr],
        explain: Callable[[], Sequence[Step]],
        *,
        options: Mapping[str, Any] | None = None,
        conditions: Iterable[Condition] = (),
        certificate: KohlbergCertificate | None = None,
        programs: Iterable[LinearProgram] = (),
        breakpoints: Iterable[sp.Expr] = (),
        pieces: Iterable[Piece] = (),
    ) -> None:
        self._game, self._method, self._title, self._options = game, method, title, dict(options or {})
        self._shares, self._explain = dict(zip(game.players, shares, strict=True)), explain
        self._conditions = tuple(condition for condition in conditions if condition.relation != sp.true)
        self._certificate, self._programs = certificate, tuple(programs)
        self._breakpoints, self._pieces = tuple(breakpoints), tuple(pieces)

    game = property(lambda self: self._game)
    method = property(lambda self: self._method)
    title = property(lambda self: self._title)
    certificate = property(lambda self: self._certificate)
    programs = property(lambda self: self._programs)
    breakpoints = property(lambda self: self._breakpoints)
    pieces = property(lambda self: self._pieces)

    @property
    def conditions(self) -> tuple[sp.Basic, ...]:
        return tuple(condition.relation for condition in self._conditions)

    @cached_property
    def derivation(self) -> Derivation:
        result = result_step("The {title} is therefore", self._shares, title=self._title)
        return Derivation((*introduction(self._game), *self._explain(), result), f"The {self._title}")

    def subs(self, values: Mapping[Any, Any] | None = None, /, **named: Any) -> "Allocation":
        """The same method, applied to the game with values for its symbols, which are matched by name."""
        given = match_by_name({**(values or {}), **named}, self._game._symbols() | symbols_in(self._options))
        if self._pieces:
            substitute_conditions(self._conditions, given)
        return self._game._substituted(given).allocate(self._method, **substitute(self._options, given))

    def latex(self) -> str:
        """LaTeX for math mode: one line for each player."""
        return Latex().equations(self._equations())

    def plot(self, *others: "Allocation", **options: Any) -> Any:
        """Draw this allocation and any `others` as `game.plot` does, and return the Matplotlib axes."""
        return draw(self._game, self, *others, **options)

    def __getitem__(self, player: Player) -> sp.Expr:
        return self._shares[player]

    def __iter__(self) -> Iterator[Player]:
        return iter(self._shares)

    def __len__(self) -> int:
        return len(self._shares)

    def __repr__(self) -> str:
        numeric = all(share.is_Rational for share in self.values())
        return shares_grid(self).text() if numeric else Text().equations(self._equations())

    def _repr_latex_(self) -> str:
        return f"$\\displaystyle {self.latex()}$"

    def _equations(self) -> list[Equation]:
        return [
            Equation(Label(rf"x_{{\text{{{latex_text(str(player))}}}}}", f"x[{player}]"), shown(share))
            for player, share in self.items()
        ]
