"""Pictures of allocations: the triangle with the core for three players, and bars for any number."""

import math
import textwrap
from collections.abc import Mapping, Sequence
from itertools import cycle
from typing import Any

import sympy as sp

from symruin._errors import ModelError
from symruin.formula._services import draw
from symruin.games._allocation import Allocation
from symruin.games._core import Core
from symruin.games._game import Game
from symruin.games._notation import capitalized
from symruin.plots._figure import COLOURS, GREY, get_axes, plain, styled

_MARKERS = "osD^vPX<>ph*"
_DASHED = {"color": GREY, "linewidth": 0.6, "linestyle": (0, (4, 3))}
_HEIGHT = math.sqrt(3) / 2

_Labelled = list[tuple[str, list[sp.Expr]]]


@draw.register
@styled
def _draw_game(game: Game, *allocations: Any, ax: Any = None, kind: str | None = None, core: Core | None = None) -> Any:
    """`kind` is "triangle", "bars" or, for allocations that depend on a parameter, "lines"."""
    if not allocations and core is None:
        allocations = (game.shapley(), game.prenucleolus()) if not game._table.symbolic else (game.nucleolus(),)
    parametric = bool(allocations) and all(isinstance(a, Allocation) and a.pieces for a in allocations)
    kind = kind or ("lines" if parametric else "triangle" if len(game.players) == 3 or core else "bars")
    if kind == "lines" and parametric:
        return _lines(game, allocations, ax)
    if kind not in ("triangle", "bars"):
        raise ModelError(f"kind must be 'triangle' or 'bars' for these allocations, but is {kind!r}")
    game._require_numbers("a picture")
    labelled = [
        (
            capitalized(given.title) if isinstance(given, Allocation) else f"Allocation {k}",
            list(game._shares_of(game._gains_of(given)).values()),
        )
        for k, given in enumerate(allocations, 1)
    ]
    if kind == "bars":
        return _bars(game, labelled, ax)
    if len(game.players) != 3:
        raise ModelError(f"the triangle needs three players, but the game has {len(game.players)}; draw bars")
    return _triangle(game, labelled, core or game.core(), ax)


def _triangle(game: Game, labelled: _Labelled, core: Core, ax: Any) -> Any:
    """At a corner one player has the whole total. Where that is zero, a corner is as far out as the largest value."""
    for label, shares in labelled:
        if sum(shares) != game.total:
            raise ModelError(f"{label} does not add up to the total, so it lies off the triangle; use kind='bars'")
    ax = get_axes(ax, size=(8.0, 4.8))
    side = game.total or max(map(abs, game.to_vector())) or sp.S.One
    floor = (game.total - side) / 3

    def place(shares: Sequence[sp.Expr]) -> tuple[float, float]:
        second, third = (float((share - floor) / side) for share in shares[1:])
        return second + third / 2, third * _HEIGHT

    ax.fill([0, 1, 0.5], [0, 0, _HEIGHT], facecolor="none", edgecolor="black", linewidth=1)
    for player, corner, offset in zip(game.players, [(0, 0), (1, 0), (0.5, _HEIGHT)], (-5, -5, 5), strict=True):
        verb = "pays" if game._sign < 0 else "gets"
        text = plain(player) + (f" {verb} all" if game.total else "")
        ax.annotate(
            text, corner, (0, offset), textcoords="offset points", ha="center", va="bottom" if offset > 0 else "top"
        )
    for k in range(3):
        limits = {game[(game.players[k],)], game.marginals()[game.players[k]]}
        for share in (share for share in limits if 0 < (share - floor) / side < 1):
            ends = [
                [share if i == k else floor if i == j else game.total - floor - share for i in range(3)]
                for j in range(3)
                if j != k
            ]
            ax.plot(*zip(*map(place, ends), strict=True), **_DASHED)
    ax.plot([], [], label=f"Stand-alone and marginal {game._noun}s", **_DASHED)
    _draw_core(ax, [place(list(vertex.values())) for vertex in core.vertices()], capitalized(core._title))
    groups: dict[tuple[sp.Expr, ...], list[str]] = {}
    for label, shares in labelled:
        groups.setdefault(tuple(shares), []).append(label)
    for (point, labels), marker, colour in zip(groups.items(), cycle(_MARKERS), cycle(COLOURS), strict=False):
        text = ",\n".join(textwrap.fill(label, 34) for label in labels)
        ax.plot(*place(point), marker, color=colour, markerfacecolor="none", markeredgewidth=1.5, label=text)
    ax.margins(0.08)
    left, right = ax.get_xlim()
    ax.set(aspect="equal", xlim=(left, right + 0.6 * (right - left)))  # the room on the right is the legend's
    ax.set_axis_off()
    ax.legend(loc="upper right", labelspacing=0.7)
    return ax


def _draw_core(ax: Any, corners: list[tuple[float, float]], title: str) -> None:
    if not corners:
        ax.plot([], [], " ", label="The core is empty")
        return
    middle = [sum(coordinates) / len(corners) for coordinates in zip(*corners, strict=True)]
    corners.sort(key=lambda corner: math.atan2(corner[1] - middle[1], corner[0] - middle[0]))
    across, up = zip(*corners, strict=True)
    if len(corners) > 2:
        ax.fill(across, up, facecolor="#CFE3F0", edgecolor=COLOURS[0], linewidth=1, label=title)
    else:
        ax.plot(across, up, "o-", color="#9CC5E0", linewidth=6, markersize=6 if len(corners) == 2 else 15, label=title)


def _bars(game: Game, labelled: _Labelled, ax: Any) -> Any:
    from matplotlib import colormaps

    size, count = len(game.players), len(labelled)
    ax = get_axes(ax, size=(min(16, max(8, 3.5 + 0.09 * size * (count + 2))), 4.4))
    width, colours = 0.84 / max(count, 1), COLOURS if count < len(COLOURS) else colormaps["tab20"].colors  # type: ignore[attr-defined]
    for k, ((label, shares), colour) in enumerate(zip(labelled, cycle(colours), strict=False)):
        positions = [i - 0.42 + (k + 0.5) * width for i in range(size)]
        inside = " (in the core)" if shares in game.core() else ""
        ax.bar(positions, _floats(shares), width, color=colour, label=label + inside)
    alone = _floats([game[(player,)] for player in game.players])
    ax.hlines(
        alone, [i - 0.45 for i in range(size)], [i + 0.45 for i in range(size)], "black", linewidth=1, label="Alone"
    )
    names = [plain(player) for player in game.players]
    slanted: Mapping[str, Any] = {"rotation": 40, "ha": "right"} if size * max(map(len, names)) > 48 else {}
    ax.set_xticks(range(size), names, **slanted)
    ax.set_ylabel(f"Share of the {game._noun}")
    ax.ticklabel_format(axis="y", scilimits=(-5, 12))
    ax.grid(axis="x", visible=False)
    ax.legend(loc="center left", bbox_to_anchor=(1, 0.5))
    return ax


def _lines(game: Game, allocations: Sequence[Allocation], ax: Any) -> Any:
    """Each share against the parameter. An unbounded piece is drawn a little beyond the last breakpoint."""
    ax, (symbol,) = get_axes(ax), game._symbols()
    ends = [end for a in allocations for piece in a.pieces for end in piece.interval.args[:2]]
    finite = [float(end) for end in ends if end.is_finite] or [0.0]
    beyond = (max(finite) - min(finite)) / 4 or 1.0
    for allocation, style in zip(allocations, cycle(("-", "--", ":", "-.")), strict=False):
        for player, colour in zip(game.players, cycle(COLOURS), strict=False):
            label = plain(player) + (f", {allocation.title}" if len(allocations) > 1 else "")
            for piece in allocation.pieces:
                low = max(float(piece.interval.start), min(finite) - beyond)
                high = min(float(piece.interval.end), max(finite) + beyond)
                points = [low + (high - low) * (k + 0.001) / 32.002 for k in range(33)]
                shares = _floats([piece.shares[player].xreplace({symbol: sp.Rational(p)}) for p in points])
                ax.plot(points, shares, style, color=colour, label=label if piece is allocation.pieces[0] else None)
        for point in allocation.breakpoints:
            ax.axvline(float(point), **_DASHED)
    ax.set(xlabel=plain(symbol), ylabel=f"Share of the {game._noun}")
    ax.legend()
    return ax


def _floats(values: Sequence[sp.Expr]) -> list[float]:
    floats = [float(value) for value in values]
    if not all(abs(number) < 1e300 for number in floats):
        raise ModelError("a share is too large to draw; state the game in a larger unit")
    return floats
