"""Finite horizons for lattice claims and waits with a rational transform."""

import sympy as sp

from symruin.formula._derivation import Step
from symruin.formula._display import Equation
from symruin.formula._formula import Formula
from symruin.formula._symbols import t, u, z
from symruin.formula.nodes._renewal_passage import RenewalPassage
from symruin.ruin._model import PSI
from symruin.ruin.renewal._walk import Walk, is_lattice
from symruin.ruin.renewal.horizon._inversion import DENSITY, DENSITY_TITLE, TITLE, arguments

_TEXT = (
    "In units of {span}, the total claims {total} are whole numbers, and ruin is their passage over a rising line."
    " While the line stays between two whole numbers, the generating function of the total obeys a linear differential"
    " equation, because the waits have a rational transform. Solving it by a matrix exponential, and cutting off the"
    " ruined terms at the end of each such stretch, gives"
)


def ruin_by(walk: Walk, time: sp.Expr) -> Formula | None:
    """None for other laws."""
    return _passage(walk, time, PSI(u, time), TITLE)


def density(walk: Walk) -> Formula | None:
    return _passage(walk, t, DENSITY, DENSITY_TITLE)


def _passage(walk: Walk, time: sp.Expr, name: sp.Expr, title: str) -> Formula | None:
    waits = walk.waits._rational
    if waits is None or not is_lattice(walk.claims):
        return None
    assert walk.claims._lattice is not None
    span, generating = walk.claims._lattice
    monic = waits.denominator.monic()
    top, bottom = ([c.factored() for c in part.coefficients()] for part in (waits * monic, monic))
    found = RenewalPassage(generating, z, top, bottom[:-1], (u / span, walk.premium / span), time, name == DENSITY)
    start = top[-1] * walk.claims._survival(u) if name == DENSITY and len(top) == monic.degree else 0
    step = Step(_TEXT, Equation(name, found), span=span, total=walk.name("S", "Y")(t))
    shown = sp.Piecewise((start, sp.Eq(time, 0)), (found, True))
    return Formula(shown, arguments(time), name=name, derivation=walk.opening(title).then(step))
