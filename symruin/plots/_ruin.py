"""Pictures of a ruin model: the ruin probability with its bounds and asymptotes, or for several horizons."""

import contextlib
import inspect
from typing import Any

import numpy as np

from symruin._errors import ModelError, SymruinError
from symruin.distributions._law import require_numeric
from symruin.formula._formula import Formula
from symruin.formula._services import draw
from symruin.formula._symbols import t, u
from symruin.numerics._floats import Array
from symruin.plots._figure import COLOURS, get_axes, plain, styled
from symruin.plots._formulas import axis_label, family_label, family_values, is_costly
from symruin.plots._roots import draw_polynomial
from symruin.plots._sampling import fading_point, read_points, sample
from symruin.ruin._model import RuinModel

_COMPANIONS = {
    "lundberg_bound": ("Lundberg's bound", "--", COLOURS[1]),
    "cramer_asymptotic": ("Cramér's asymptote", ":", "black"),
    "heavy_tail_asymptotic": ("Heavy-tail asymptote", ":", "black"),
}
_BOUND_POINTS = 25


@draw.register
@styled
def _draw_model(
    model: RuinModel,
    reserves: Any = None,
    horizon: Any = None,
    *,
    ax: Any = None,
    kind: str = "curves",
    log: bool | None = None,
    label: str | None = None,
    points: int | None = None,
    tolerance: Any = None,
    **options: Any,
) -> Any:
    """`horizon` is one time or several. With `tolerance` the band of `ruin_bounds` is shaded.

    `options` give values to the model's symbols, or go to `ruin_probability`, as `state` does.
    """
    accepted = inspect.signature(model.ruin_probability).parameters
    values = {name: value for name, value in options.items() if name not in accepted and value is not None}
    options = {name: value for name, value in options.items() if name in accepted and value is not None}
    model = model.subs(values) if values else model
    require_numeric(model, "draw")
    if kind == "roots" and hasattr(model, "characteristic_polynomial"):
        return draw_polynomial(model.characteristic_polynomial(), ax)
    if kind != "curves":
        offered = "'curves' or 'roots'" if hasattr(model, "characteristic_polynomial") else "'curves'"
        raise ModelError(f"kind must be {offered} for a {type(model).__name__}, but is {kind!r:.60}")
    if tolerance is not None and (horizon is not None or not hasattr(model, "ruin_bounds")):
        raise ModelError("tolerance= needs a model with ruin_bounds, and no horizon; leave it out")

    if horizon is None:
        curves = {r"$\psi(u)$" if label is None else plain(label): model.ruin_probability(**options)}
    else:
        prefix = "" if label is None else f"{plain(label)}, "
        times = sorted(family_values(horizon, t))
        curves = {prefix + family_label(t, time): model.ruin_probability(horizon=time, **options) for time in times}
    last = list(curves.values())[-1]
    extent = (fading_point(last, u, 0.02) or 10) if reserves is None else reserves
    places = read_points(extent, "the reserve u", points, is_costly(last))
    if places[0] < 0:
        raise ModelError(f"the reserve u must not be negative, but the range starts at {places[0]:g}")
    heights = {name: sample(curve, u, places) for name, curve in curves.items()}

    alone, ax = ax is None or not getattr(ax, "lines", None), get_axes(ax)
    for name, curve in heights.items():
        (line,) = ax.plot(places, curve, label=name)
    if tolerance is not None:
        few = places[:: max(len(places) // _BOUND_POINTS, 1)]
        lower, upper = model.ruin_bounds(few, tolerance=tolerance)  # type: ignore[attr-defined]
        ax.fill_between(few, lower, upper, color=line.get_color(), alpha=0.2, linewidth=0, label="Two-sided bounds")
    if horizon is not None:
        with contextlib.suppress(SymruinError):
            ax.plot(
                places, sample(model.ruin_probability(**options), u, places), "k--", linewidth=1, label="No horizon"
            )
    _scale(ax, np.array(list(heights.values())), log, alone)
    if horizon is None and label is None and np.nanmin(curve) < 1:
        _add_companions(ax, model, options, np.linspace(places[0], places[-1], 201))
    ax.set(xlabel=axis_label(u), ylabel="Probability of ruin")
    ax.legend()
    return ax


def _scale(ax: Any, heights: Array, log: bool | None, alone: bool) -> None:
    """Fit the axes to the probabilities, whatever the asymptotes do. Small ones get a logarithmic scale."""
    positive = heights[heights > 0]
    ax.set_xmargin(0)
    if len(positive) and (positive.min() < 0.05 or ax.get_yscale() == "log" if log is None else log):
        ax.set_yscale("log", nonpositive="mask")
        low = max(positive.min(), np.nanmax(heights[:, -1]) * 1e-4) / 1.5
        ax.set_ylim(low if alone else min(low, ax.get_ylim()[0]), 1.2)
    else:
        ax.set_yscale("linear")
        ax.set_ylim(0, 1.03)


def _add_companions(ax: Any, model: RuinModel, options: dict[str, Any], places: Array) -> None:
    """Each bound or asymptote that the model has and that exists for its claims."""
    light = False
    for method, (name, style, colour) in _COMPANIONS.items():
        if hasattr(model, method) and not (light and method == "heavy_tail_asymptotic"):
            accepted = inspect.signature(getattr(model, method)).parameters
            with contextlib.suppress(SymruinError):
                formula: Formula = getattr(model, method)(**{k: v for k, v in options.items() if k in accepted})
                ax.plot(places, sample(formula, u, places), style, color=colour, linewidth=1.5, label=name)
                light = True
