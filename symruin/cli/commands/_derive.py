"""`symruin derive`."""

from typing import Annotated

import typer

from symruin._errors import ModelError
from symruin.cli._common import Horizon, Model, Output, State, chosen_format, deliver, is_pdf, limited, read_ruin_model
from symruin.cli._progress import progress_bar
from symruin.formula._parsing import parse_formula
from symruin.io._printed_tables import ruin_formula


def derive(
    model: Model,
    horizon: Horizon = None,
    state: State = None,
    format: Annotated[str | None, typer.Option(metavar="text|markdown|latex", help="The form of the page.")] = None,
    fragment: Annotated[bool, typer.Option("--fragment", help="LaTeX without a preamble, to paste.")] = False,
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
    if fragment and (form != "latex" or is_pdf(output)):
        raise ModelError("--fragment is for LaTeX source; add --format latex, or write a .tex file")
    with progress_bar("Deriving"):
        subject = read_ruin_model(model)
        end = None if horizon is None else parse_formula(horizon, symbols=subject._symbols())
        steps = limited(lambda: ruin_formula(subject, end, state)).derivation
        page = (
            steps.latex(not fragment) if form == "latex" else steps.markdown() if form == "markdown" else steps.text()
        )
    deliver(page, output)
