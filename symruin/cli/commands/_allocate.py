"""`symruin allocate`."""

import json
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Annotated, Any, NamedTuple

import sympy as sp
import typer

from symruin._errors import ModelError
from symruin.cli._common import NOT_AS_ASKED, Output, chosen_format, deliver, is_pdf
from symruin.cli._progress import progress_bar
from symruin.cli._reading import reads_table
from symruin.formula._derivation import Derivation, Step, latex_document
from symruin.formula._display import Label
from symruin.formula._grid import Grid
from symruin.formula._numbers import number_text, whole_number
from symruin.games._allocation import Allocation
from symruin.games._formulas import TITLES
from symruin.games._game import METHODS, CostGame, Game, ValueGame, method_name
from symruin.games._notation import capitalized, in_cell, places_for, rounded_text
from symruin.games._rules import RULES
from symruin.io._coalitions import game_in, holds_gains, value_column
from symruin.io._delimited import notes
from symruin.io._output import csv_text, write_file
from symruin.io._tables import read_table
from symruin.plots._figure import picture_format, render

SCHEMA = 1
_WIDTH = 110


class _Outcome(NamedTuple):
    """One method's answer, or the `reason` why it has none. `blocking` holds the coalition that loses most."""

    method: str
    allocation: Allocation | None = None
    blocking: dict[str, sp.Rational] | None = None
    reason: str = ""


@reads_table
def allocate(
    file: Annotated[str, typer.Argument(metavar="FILE", help="A CSV or xlsx file of coalitions.", show_default=False)],
    method: Annotated[
        list[str] | None, typer.Option("--method", "-m", metavar="LIST", help="Only these methods; see above.")
    ] = None,
    values: Annotated[bool, typer.Option("--values", help="The file holds gains to share, not costs.")] = False,
    key: Annotated[
        str | None, typer.Option(metavar="LIST", help="Also split in proportion to these: Life=300,Fire=1000.")
    ] = None,
    decimals: Annotated[int | None, typer.Option(metavar="N", help="Round shares to N decimal places.")] = None,
    exact: Annotated[bool, typer.Option("--exact", help="Show fractions, not rounded shares.")] = False,
    derive: Annotated[bool, typer.Option("--derive", help="Add each method's derivation.")] = False,
    plot: Annotated[Path | None, typer.Option(metavar="FILE", help="Draw a picture: .png, .svg or .pdf.")] = None,
    format: Annotated[
        str | None, typer.Option(metavar="text|csv|json|latex|markdown", help="The form of the table.")
    ] = None,
    output: Output = None,
    column: Annotated[str | None, typer.Option(metavar="NAME", help="The column of costs.")] = None,
    **reading: Any,
) -> None:
    """Share a joint cost by each method, and say which lie in the core.

    FILE has one row for each coalition of up to 20 players. A row holds the cost, and the members either as Life+Fire
    or as 1 and 0 in a column for each player. The exit code is 1 if a method that was named has no answer.

    \b
    Methods:
      equal-gain, proportional-gain, equal-nonmarginal, proportional-nonmarginal,
      proportional-to (with --key), shapley, gately, tau-value, nucleolus,
      prenucleolus, per-capita-nucleolus, proportional-nucleolus,
      savings-nucleolus, disruptive-nucleolus

    \b
    Examples:
      symruin allocate costs.csv
      symruin allocate costs.xlsx --method shapley,nucleolus --plot costs.png
      symruin allocate costs.csv --method nucleolus --derive -o nucleolus.pdf
    """
    form = chosen_format(format, output, ("text", "csv", "json", "latex", "markdown"))
    asked = list(dict.fromkeys(method_name(name) for name in ",".join(method).split(","))) if method else []
    if derive and form in ("csv", "json"):
        raise ModelError(f"--derive cannot be written as {form}; choose --format text, latex or markdown")
    if "proportional_to" in asked and key is None:
        raise ModelError("the method proportional-to needs --key, as in --key Life=300,Fire=1000")
    if plot:
        picture_format(plot)
    _require_distinct(Path(file), output, plot)
    places = None if decimals is None else whole_number(decimals, "--decimals", limit=1000)
    table = read_table(file, **reading)
    with progress_bar("Reading"):
        game = game_in(table, ValueGame if values else CostGame, column)
    if not values and holds_gains(table, k := value_column(table, CostGame, column)):
        notes.warning("the column %r is read as costs; add --values if it holds gains", table.header[k])
    methods = [name for name in asked or METHODS if name != "proportional_to" or key is not None]
    methods += ["proportional_to"] if key is not None and "proportional_to" not in methods else []
    keys = None if key is None else _read_keys(game, key)
    with progress_bar("Solving"):
        outcomes = [_apply(game, name, keys) for name in methods]
    found = [outcome.allocation for outcome in outcomes if outcome.allocation]
    if places is None:
        places = places_for(share for allocation in found for share in allocation.values())
    picture = render(game.plot(*found), plot) if plot and found else None
    if form in ("csv", "json"):
        text = (_csv if form == "csv" else _json)(game, outcomes, places)
    else:
        parts = [_report(game, outcomes, None if exact else places, _WIDTH if form == "text" else 88)]
        parts += [allocation.derivation for allocation in found if derive]
        text = _joined(parts, form, is_pdf(output))
    deliver(text, output)
    if plot and picture:
        write_file(plot, picture)
    if asked and len(found) < len(outcomes):
        raise typer.Exit(NOT_AS_ASKED)


def _require_distinct(*paths: Path | None) -> None:
    given = [path.resolve() for path in paths if path and not path.is_char_device()]
    if len(set(given)) < len(given):
        raise ModelError("FILE, --output and --plot must be different files")


def _read_keys(game: Game, text: str) -> list[sp.Expr]:
    items = [item.strip() for item in text.split(",")]
    if not any("=" in item for item in items):
        return game._per_player(items, "--key")
    pairs = {name.strip(): amount for name, _, amount in (item.rpartition("=") for item in items)}
    if len(pairs) < len(items) or "" in pairs:
        raise ModelError(f"--key must name each player once, as in Life=300,Fire=1000, but is {text!r}")
    return game._per_player(pairs, "--key")


def _apply(game: Game, method: str, keys: Any) -> _Outcome:
    try:
        allocation = game.proportional_to(keys) if method == "proportional_to" else game.allocate(method)
    except ModelError as error:
        return _Outcome(method, reason=str(error))
    worst = game.core().blocking(allocation, 1)
    return _Outcome(method, allocation, {"+".join(map(str, names)): loss for names, loss in worst.items()})


def _report(game: Game, outcomes: Sequence[_Outcome], places: int | None, width: int) -> Derivation:
    def cell(value: sp.Rational) -> sp.Expr:
        return in_cell(value) if places is None else Label(rounded_text(value, places))

    def title(method: str) -> str:
        return capitalized(RULES[method].title if method in RULES else TITLES[method])

    columns: list[list[Any]] = [
        [str(p), cell(game[(p,)]), *(cell(o.allocation[p]) if o.allocation else "" for o in outcomes)]
        for p in game.players
    ]
    columns.append(["In the core", "", *("undefined" if o.reason else "no" if o.blocking else "yes" for o in outcomes)])
    opening = f"Shares of the total {game._noun} of {number_text(game.total)}"
    if places is not None:
        opening += f", rounded to {places} decimal place{'s' * (places != 1)}"
    grids = _side_by_side(["Method", "Alone", *(title(outcome.method) for outcome in outcomes)], columns, width)
    steps = [Step(opening + ":", *grids), Step(capitalized(game.core()._verdict()) + ".")]
    if losers := [(title(o.method), name, cell(loss)) for o in outcomes for name, loss in (o.blocking or {}).items()]:
        grid = Grid(("Method", "Coalition", "Gain"), losers, right=(2,))
        steps.append(Step("These coalitions would gain most by leaving:", grid))
    return Derivation((*steps, *(Step(capitalized(outcome.reason) + ".") for outcome in outcomes if outcome.reason)))


def _side_by_side(first: list[str], columns: list[list[Any]], width: int) -> Iterator[Grid]:
    """Tables that fit the width, each starting with the column `first`."""
    groups, used = [[first]], 0
    for column in columns:
        needed = max(len(str(cell)) for cell in column) + 2
        if used and used + needed > width - max(map(len, first)):
            groups, used = [*groups, [first]], 0
        groups[-1].append(column)
        used += needed
    for group in groups:
        header, *rows = zip(*group, strict=True)
        yield Grid(header, rows, right=range(1, len(header)))


def _joined(parts: Sequence[Derivation], form: str, whole: bool) -> str:
    text = "\n\n".join(getattr(part, form)() for part in parts)
    return latex_document(text) if whole else text


def _csv(game: Game, outcomes: Sequence[_Outcome], places: int) -> str:
    rows = [["method", "player", "share", "exact", "in_core", "note", "schema"]]
    for method, allocation, blocking, reason in outcomes:
        note = reason or "".join(f"{name} does better alone" for name in blocking or ())
        for player in game.players:
            cells = ["", "", ""]
            if allocation:
                share = allocation[player]
                cells = [rounded_text(share, places), number_text(share), "false" if blocking else "true"]
            rows.append([method, str(player), *cells, note, str(SCHEMA)])
    return csv_text(rows)


def _json(game: Game, outcomes: Sequence[_Outcome], places: int) -> str:
    def result(outcome: _Outcome) -> dict[str, Any]:
        shares = outcome.allocation
        worst = [{"coalition": name, "loss": number_text(loss)} for name, loss in (outcome.blocking or {}).items()]
        return {
            "method": outcome.method,
            "shares": shares and {player: number_text(share) for player, share in shares.items()},
            "rounded": shares and {player: rounded_text(share, places) for player, share in shares.items()},
            "in_core": None if shares is None else not worst,
            "blocked_by": worst[0] if worst else None,
            "undefined": outcome.reason or None,
        }

    about = {"game": game._noun, "players": game.players, "total": number_text(game.total)}
    results = {"core_is_empty": game.core().is_empty, "results": list(map(result, outcomes))}
    return json.dumps({"schema": SCHEMA, **about, **results}, indent=2)
