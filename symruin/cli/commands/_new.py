"""`symruin new`."""

import re
import shlex
from pathlib import Path
from typing import Annotated

import typer

from symruin._errors import ModelError
from symruin.cli._common import deliver
from symruin.io._output import write_file

_TEMPLATE = r'''"""What one paper printed, beside what symruin derives. Run: symruin check NAME.py"""

import sympy as sp

import symruin as sr
from symruin import u

paper = sr.Paper("NAME", "Authors, title, journal and year")

# The model, in the paper's own letters.

mu, lam, theta = sp.symbols("mu lambda theta", positive=True)
model = sr.CramerLundberg(claims=sr.Exponential(mean=mu), intensity=lam, loading=theta)
psi = model.ruin_probability()

# Formulas: the paper's number, what it printed (LaTeX, plain text or SymPy), and what is derived.

paper.claim("(1)", r"\frac{1}{1+\theta} \exp\left(-\frac{\theta u}{\mu(1+\theta)}\right)", psi)
paper.claim("(2)", psi.expr <= model.lundberg_bound().expr, printed_as="psi(u) <= exp(-R u)")

# A misprint is declared with its correction, and then both are checked.

paper.claim("(3)", "theta / (1 + theta)", model.adjustment_coefficient(), correction="theta / (mu (1 + theta))")

# Figures are text, so that each is judged to its own last place.

example = psi.subs({mu: 1, theta: "0.25"})
for reserve, printed in {0: "0.8000", 5: "0.2943", 10: "0.1083"}.items():
    paper.claim(f"Table 1, u={reserve}", printed, example.subs({u: reserve}))
'''


def new(
    name: Annotated[str, typer.Argument(metavar="NAME", help="The file will be NAME.py.", show_default=False)],
) -> None:
    """Write a working derivation file to start from.

    \b
    Example:
      symruin new my_paper
      symruin check my_paper.py
    """
    path = Path(name if name.endswith(".py") else name + ".py")
    if not re.fullmatch(r"\w[\w .-]{0,99}", path.stem):
        raise ModelError(f"a paper's name takes letters, digits, spaces, _ . and -, but is {name[:60]!r}")
    write_file(path, _TEMPLATE.replace("NAME", path.stem), replace=False)
    deliver(
        f"Wrote {path}. Put in your paper's model and claims, and run: symruin check {shlex.quote(str(path))}", None
    )
