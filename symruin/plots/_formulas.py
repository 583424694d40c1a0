"""Pictures of a formula: one curve, a family of curves, a map over two variables, or a polynomial's roots."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import sympy as sp

from symruin._errors import ModelError, SymruinError
from symruin._limits import require_within
from symruin.distributions._law import Law
from symruin.formula._evaluation import approximate
from symruin.formula._formula import Formula
from symruin.formula._numbers import exact
from symruin.formula._services import draw
from symruin.formula._substitution import match_by_name
from symruin.formula._symbols import MEANINGS, by_name, free, s, t, u, x, z
from symruin.markets._exchange import RiskExchange
from symruin.numerics._floats import Array
from symruin.plots._figure import get_axes, plain, styled, typeset
from symruin.plots._roots import draw_polynomial
from symruin.plots._sampling import fading_point, read_numbers, read_points, round_point, sample

CURVES = 20
_MAP_POINTS = 17


@draw.register
@styled
def draw_formula(
    formula: Formula,
    *ranges: Any,
    ax: Any = None,
    kind: str | None = None,
    log: bool = False,
    label: str | None = None,
    points: int | None = None,
    **named: Any,
) -> Any:
    """`ranges` go with the arguments in order, and `named` with any symbol.

    One number fixes a symbol. The first symbol left runs across the picture, and a second gives a curve for each of
    its values. `kind` is "curves", "map" or "roots".
    """
    if kind not in (None, "curves", "map", "roots"):
        raise ModelError(f"kind must be 'curves', 'map' or 'roots', but is {kind!r:.60}")
    formula, given = _fixed(formula, ranges, named)
    if kind == "roots" or kind is None and not given and _is_polynomial(formula):
        return draw_polynomial(formula, ax)
    if missing := [symbol.name for symbol in formula.parameters if symbol not in given]:
        raise ModelError(f"no value for {', '.join(missing)}; give one, as in .plot({missing[0]}=1)")
    variables = [*formula.arguments, *by_name(set(given) - set(formula.arguments))]
    if len(variables) not in ((2,) if kind == "map" else (1, 2)):
        raise ModelError(
            f"a picture needs {'two variables' if kind == 'map' else 'one or two variables'}, but this formula has"
            f" {len(variables)}; fix a symbol with a number, or give a parameter a range such as theta=(0, 1)"
        )
    across, *others = variables
    if kind == "map":
        return _map(formula, across, others[0], given, ax, log, points)
    curves = {None if label is None else plain(label): formula}
    if others:
        values = family_values(given[others[0]] if others[0] in given else usual_values(formula, others[0]), others[0])
        curves = {family_label(others[0], value): formula.subs({others[0]: value}) for value in values}
    if (extent := given.get(across)) is None:
        members = list(curves.values())
        lows, highs = zip(*(usual_range(curve, across) for curve in {members[0], members[-1]}), strict=True)
        extent = min(lows), max(highs)
    places = read_points(extent, across.name, points, is_costly(formula))
    heights = {name: sample(curve, across, places) for name, curve in curves.items()}
    ax = get_axes(ax)
    for name, values in heights.items():
        ax.plot(places, values, label=name)
    ax.set(xlabel=axis_label(across), ylabel=_name(formula))
    ax.margins(x=0)
    ax.update_datalim([(places[0], 0), (places[-1], 0)], updatey=False)
    ax.autoscale_view()
    if log:
        ax.set_yscale("log", nonpositive="mask")
    if any(heights):
        ax.legend()
    return ax


def is_costly(formula: Formula) -> bool:
    """Whether to draw a formula from few points. One that may have steps needs many, whatever they cost."""
    return not (formula.closed_form or formula.expr.has(sp.floor, sp.ceiling) or isinstance(_owner(formula), Law))


def axis_label(symbol: sp.Symbol) -> str:
    meaning = MEANINGS[symbol.name].removeprefix("the ").capitalize() + " " if symbol in (u, t) else ""
    return meaning + typeset(symbol)


def family_label(symbol: sp.Symbol, value: sp.Expr) -> str:
    return f"{typeset(symbol)} = {approximate(value):g}"


def family_values(given: Any, symbol: sp.Symbol) -> list[sp.Expr]:
    """The values listed, or five up to the end of a pair (low, high)."""
    values = read_numbers(given, symbol.name)
    if isinstance(given, tuple) and len(values) == 2:
        return [values[0] + (values[1] - values[0]) * sp.Rational(k, 5) for k in range(1, 6)]
    require_within("the number of curves", len(values), CURVES)
    return values


def usual_range(formula: Formula, variable: sp.Symbol) -> tuple[float, float]:
    """Where a formula does most of what it does."""
    owner = _owner(formula)
    if variable == x and isinstance(owner, RiskExchange):
        return owner._usual_totals()
    if variable == x and isinstance(owner, Law) and not owner._symbols():
        low, high = (_end_of(side * owner) for side in (-1, 1))
        return -low, high
    if variable == t:
        return 0, 2 * _settling_time(formula)
    return 0, fading_point(formula, variable, 0.02) or 10


def usual_values(formula: Formula, variable: sp.Symbol) -> Any:
    if variable != t or formula.arguments[0] != u:
        raise ModelError(f"no values for {variable}; give some, as in .plot({variable}=[1, 2, 5])")
    time = exact(_settling_time(formula.subs({u: 0})), "t")
    return [time / 5, time, 5 * time]


def _end_of(law: Law) -> float:
    """A round number that nearly all of a law lies below, and that is not negative."""
    end = law._support[1]
    if end is not sp.oo:
        return max(approximate(end), 0) * 1.05
    survival = law.survival()
    return round_point(lambda point: sample(survival, x, np.array([point]))[0] < 0.01) or 10


def _settling_time(formula: Formula) -> float:
    """A round time at which a rising formula in t has most of the value that it has at four times that."""

    def settled(time: float) -> bool:
        early, late = sample(formula, t, np.array([time, 4 * time]))
        return bool(late > 0 and early > 0.85 * late)

    try:
        return round_point(settled) or 10
    except SymruinError:
        return 10


def _map(formula: Formula, across: Any, up: Any, given: Any, ax: Any, log: bool, points: int | None) -> Any:
    if up not in given:
        given = {**given, up: (0, usual_values(formula, up)[-1])}
    count = points or (_MAP_POINTS if is_costly(formula) else 3 * _MAP_POINTS)
    rows = read_points(given[up], up.name, count, True)
    extent = given[across] if across in given else usual_range(formula.subs({up: rows[-1]}), across)
    columns = read_points(extent, across.name, count, True)
    values: Array = np.array([sample(formula.subs({up: row}), across, columns) for row in rows])
    ax = get_axes(ax)
    shown = np.ma.log10(values) if log else np.ma.masked_invalid(values)
    filled = ax.contourf(columns, rows, shown, levels=12, cmap="Blues")
    ax.contour(filled, colors="white", linewidths=0.5)
    ax.figure.colorbar(filled, ax=ax, label=(r"$\log_{10}$ " if log else "") + _name(formula))
    ax.set(xlabel=axis_label(across), ylabel=axis_label(up))
    ax.grid(visible=False)
    return ax


def _fixed(formula: Formula, ranges: tuple[Any, ...], named: dict[str, Any]) -> tuple[Formula, dict[sp.Symbol, Any]]:
    """The formula at the single numbers among `named`, and the ranges of its other symbols."""
    if len(formula.arguments) == 1 and len(ranges) == 2 and not any(map(_is_several, ranges)):
        ranges = (ranges,)  # plot(0, 50)
    if len(ranges) > len(formula.arguments):
        raise ModelError(f"the formula has {len(formula.arguments)} arguments, but got {len(ranges)} ranges")
    given = {symbol: one for symbol, one in zip(formula.arguments, ranges, strict=False) if one is not None}
    numbers: dict[sp.Symbol, Any] = {}
    for name, value in named.items():
        for symbol in match_by_name({name: 0}, formula._symbols()):
            (given if _is_several(value) else numbers)[symbol] = value
    return formula.subs(numbers) if numbers else formula, given


def _is_several(value: Any) -> bool:
    return isinstance(value, Iterable) and not isinstance(value, str) and getattr(value, "ndim", 1) > 0


def _is_polynomial(formula: Formula) -> bool:
    variable = formula.arguments[0] if formula.arguments in ((s,), (z,)) else None
    return variable in free(formula.expr) and bool(formula.expr.is_polynomial(variable))


def _owner(formula: Formula) -> Any:
    owner = formula._recipe and formula._recipe.owner
    return _owner(owner) if isinstance(owner, Formula) else owner


def _name(formula: Formula) -> str:
    if formula._name is None and isinstance(_owner(formula), RiskExchange):
        return typeset(formula.expr)
    return "" if formula._name is None else typeset(formula._name)
