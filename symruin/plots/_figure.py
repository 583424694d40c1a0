"""What all pictures share: the style, axes that need no display, users' text, and the bytes of a file."""

import functools
import io
import os
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import sympy as sp

from symruin._errors import ModelError
from symruin.formula._printing import Latex, Text

Drawing = TypeVar("Drawing", bound=Callable[..., Any])

# Okabe and Ito's colours, which readers with a colour deficiency can tell apart.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
GREY = "#666666"
SIZE = (6.4, 4.0)
FORMATS = ("png", "svg", "pdf")
STYLE: dict[Any, Any] = {
    "axes.axisbelow": True,
    "axes.grid": True,
    "axes.spines.right": False,
    "axes.spines.top": False,
    "axes.titlesize": "medium",
    "grid.color": "#E4E4E4",
    "grid.linewidth": 0.7,
    "legend.edgecolor": "none",
    "legend.fontsize": "small",
    "legend.framealpha": 0.85,
    "lines.linewidth": 1.8,
    "mathtext.fontset": "cm",
    "text.usetex": False,
}
_UNDATED: dict[str, dict[str, Any]] = {
    "png": {"Software": None},
    "svg": {"Date": None, "Creator": None},
    "pdf": {"CreationDate": None, "Creator": None, "Producer": None},
}


def styled(drawing: Drawing) -> Drawing:
    """Run a drawing in the shared style, and leave the user's Matplotlib settings as they were."""

    @functools.wraps(drawing)
    def call(*arguments: Any, **options: Any) -> Any:
        import matplotlib

        # `rc_context` would also undo what a notebook's backend sets when it starts, and hide later pictures.
        style: dict[Any, Any] = {**STYLE, "axes.prop_cycle": matplotlib.rcsetup.cycler(color=COLOURS)}
        before = {name: matplotlib.rcParams[name] for name in style}
        try:
            matplotlib.rcParams.update(style)
            return drawing(*arguments, **options)
        finally:
            matplotlib.rcParams.update(before)

    return cast(Drawing, call)


def get_axes(ax: Any = None, size: tuple[float, float] = SIZE) -> Any:
    """The axes to draw on: `ax`, or those of a new figure.

    The figure belongs to pyplot in a notebook and where the user has imported pyplot, so that it is shown. Elsewhere
    no window system is touched.
    """
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    if ax is not None:
        if not isinstance(ax, Axes):
            raise ModelError(f"ax must be Matplotlib axes, such as plt.subplots()[1], but is a {type(ax).__name__}")
        return ax
    if "matplotlib.pyplot" in sys.modules or "ipykernel" in sys.modules:
        from matplotlib import pyplot

        return pyplot.figure(figsize=size, layout="constrained").add_subplot()
    return Figure(figsize=size, layout="constrained").add_subplot()


def plain(text: object) -> str:
    """A user's text as a label: dollar signs start no formula, and a leading underscore hides no legend entry."""
    shown = "".join(letter if letter.isprintable() else " " for letter in str(text)).replace("$", r"\$")
    return "\N{ZERO WIDTH SPACE}" + shown if shown.startswith("_") else shown


def picture_format(path: str | os.PathLike[str]) -> str:
    """The format that a file's ending asks for."""
    ending = Path(path).suffix.lower().removeprefix(".")
    if ending not in FORMATS:
        raise ModelError(f"a picture's file must end in .png, .svg or .pdf, but is {Path(path).name!r}")
    return ending


@styled
def render(picture: Any, path: str | os.PathLike[str]) -> bytes:
    """The bytes of a figure, or of the figure of some axes, in the format of `path`. They hold no date."""
    import matplotlib

    ending, content = picture_format(path), io.BytesIO()
    with matplotlib.rc_context({"svg.hashsalt": "symruin", "pdf.fonttype": 42}):
        picture.figure.savefig(content, format=ending, dpi=150, metadata=_UNDATED[ending])
    return content.getvalue()


def typeset(expr: sp.Basic) -> str:
    """A short expression as a label: as mathematics where Matplotlib can set it, and otherwise as plain text."""
    from matplotlib.mathtext import MathTextParser

    text = f"${Latex().doprint(expr)}$".replace(r"\left", "").replace(r"\right", "")
    try:
        MathTextParser("path").parse(text)
    except ValueError:
        return plain(Text().doprint(expr))
    return text
