"""Pictures of roots in the complex plane: of a polynomial, and of a Wiener–Hopf factorization."""

from collections import Counter
from collections.abc import Iterable
from typing import Any

from symruin._errors import ModelError
from symruin._limits import SECONDS_PER_VALUE
from symruin.formula._formula import Formula
from symruin.formula._scope import Ledger, Scope
from symruin.formula._services import draw
from symruin.formula._symbols import by_name, free, z
from symruin.formula.nodes._roots import roots_of
from symruin.plots._figure import COLOURS, GREY, get_axes, styled, typeset
from symruin.ruin.renewal._wiener_hopf import WienerHopf

_SIZE = (5.6, 4.2)


def draw_polynomial(formula: Formula, ax: Any) -> Any:
    if len(formula.arguments) != 1 or formula.parameters:
        names = ", ".join(map(str, by_name(free(formula.expr))))
        raise ModelError(f"roots need a polynomial in one variable, but this has {names}; give the others values")
    (variable,) = formula.arguments
    root = Scope(Ledger(SECONDS_PER_VALUE), 0, {})
    for goal in (64, 256, 1024):
        with root.refined(goal) as scope:
            roots = roots_of(scope, formula.expr, variable)
        if all(point.is_finite() for point in roots):
            break
    else:
        raise ModelError("the roots cannot be told apart; use rational parameters")
    ax = get_axes(ax, _SIZE)
    name = "the polynomial" if formula._name is None else typeset(formula._name)
    _mark(ax, map(complex, roots), "o", COLOURS[0], f"Roots of {name}")
    return _finish(ax, typeset(variable), unit_circle=variable == z)


@draw.register
@styled
def _draw_factors(factors: WienerHopf, *, ax: Any = None, **values: Any) -> Any:
    """The kernel's zeros and poles. `values` are for its parameters and for z, which is zero by default."""
    values = {"z": 0, **values} if z in factors.kernel.arguments else values
    factors = factors.subs(values) if values else factors
    groups = [
        (points, marker, colour, f"{kind} in the {side} half-plane")
        for side, colour in zip(("left", "right"), COLOURS, strict=False)
        for kind, marker, by_side in (("Zeros", "o", factors.zeros), ("Poles", "x", factors.poles))
        if (points := [complex(point()) for point in by_side.get(side, ())])
    ]
    if not groups:
        raise ModelError("the kernel is rational in neither half-plane, so it has no list of zeros and poles to draw")
    ax = get_axes(ax, _SIZE)
    for group in groups:
        _mark(ax, *group)
    return _finish(ax, "$s$")


def _mark(ax: Any, points: Iterable[complex], marker: str, colour: str, label: str) -> None:
    """A repeated point gets its multiplicity beside it."""
    counts = Counter(points)
    across, up = [point.real for point in counts], [point.imag for point in counts]
    ax.plot(across, up, marker, color=colour, markerfacecolor="none", markeredgewidth=1.5, label=label, zorder=3)
    for point, count in counts.items():
        if count > 1:
            ax.annotate(str(count), (point.real, point.imag), (5, 5), textcoords="offset points", color=colour)


def _finish(ax: Any, name: str, unit_circle: bool = False) -> Any:
    from matplotlib.patches import Circle

    if unit_circle:
        ax.add_patch(Circle((0, 0), 1, fill=False, color=GREY, linewidth=0.8, linestyle="--"))
    ax.axhline(0, color=GREY, linewidth=0.8)
    ax.axvline(0, color=GREY, linewidth=0.8)
    ax.update_datalim([(0, 0)])
    ax.margins(0.12)
    ax.set_aspect("equal", adjustable="datalim")
    ax.set(xlabel=f"Re {name}", ylabel=f"Im {name}")
    ax.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=2)
    return ax
