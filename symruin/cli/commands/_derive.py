"""`symruin derive`."""

from typing import Annotated

import typer

from symruin.cli._common import Horizon, Model, Output, State, chosen_format, deliver, read_ruin_model, ruin_formula
from symruin.formula._parsing import parse_formula


def derive(
    model: Model,
    horizon: Horizon = None,
    state: State = None,
    format: Annotated[str | None, typer.Option(metavar="text|markdown|latex", help="The form of the page.")] = None,
    output: Output = None,
) -> None:
    """Derive a model's ruin probability, step by step.

    Parameters may be symbols. LaTeX comes as a whole document; an output file ending in .pdf needs pdflatex.

    \b
    Examples:
      symruin derive "CramerLundberg(Exponential(mean=mu), loading=theta)"
      symruin derive "CramerLundberg(Erlang(3, rate=3), premium=1.2)" -o psi.pdf
    """
    form = chosen_format(format, output, ("text", "markdown", "latex"))
    formula = ruin_formula(read_ruin_model(model), None if horizon is None else parse_formula(horizon), state)
    steps = formula.derivation
    deliver(
        steps.latex(document=True) if form == "latex" else steps.markdown() if form == "markdown" else steps.text(),
        output,
    )
