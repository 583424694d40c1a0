"""ψ(u, t) and the density of the time of ruin, by inverting the transform that the factors give."""

from typing import Any

import sympy as sp

from symruin._errors import ModelError
from symruin.distributions._law import Law
from symruin.distributions._mixture import Mixture
from symruin.formula._derivation import Step
from symruin.formula._display import Equation, Label
from symruin.formula._formula import Formula
from symruin.formula._functions import Largest, Smallest
from symruin.formula._symbols import free, t, u, z
from symruin.formula.nodes._time_inverse import RipplingInverse, TimeInverse
from symruin.ruin._model import PSI
from symruin.ruin.renewal._results import factorize
from symruin.ruin.renewal._walk import Walk

DENSITY = Label("w", "w", u, t)
TITLE, DENSITY_TITLE = "Ruin by a finite time", "Density of the time of ruin"


def arguments(time: sp.Expr) -> list[sp.Symbol]:
    return [u, t] if t in free(time) else [u]


def ruin_by(walk: Walk, time: sp.Expr) -> Formula:
    factors, name = factorize(walk, z, for_inversion=True), PSI(u, time)
    transform, others = factors.ruin()

    def inverse(transform: sp.Expr) -> sp.Expr:
        found = inverse_in_time(walk, transform, time)
        return sp.Piecewise((0, _too_early(walk, time)), (found, True))

    shown = inverse(factors.name)
    text = "Divided by {z}, this is the Laplace transform in time of the probability of ruin by then:"
    derivation = walk.opening(TITLE).then(*factors.to_ruin(transform), Step(text, Equation(name, shown), z=z))
    where = {factors.name: transform, **factors.where}
    alternatives = list(map(inverse, others))
    return walk.formula(shown, arguments(time), where, name=name, derivation=derivation, alternatives=alternatives)


def inverse_in_time(walk: Walk, transform: sp.Expr, time: sp.Expr) -> sp.Expr:
    """The distribution function of the time of ruin, from its transform in z."""
    hints, kind = _hints(walk), TimeInverse
    if (period := _period_of_kinks(walk)) is not None:
        hints["details"], kind = [period], RipplingInverse
    return kind(transform / z, z, time, initial=0, **hints)


def _period_of_kinks(walk: Walk) -> sp.Expr | None:
    """With claims on a lattice, the rate of ruin jumps whenever the premium has added another span."""
    lattice = walk.claims._lattice
    return abs(lattice[0]) / walk.premium if lattice and walk.premium != 0 and not walk.waits._lattice else None


def density(walk: Walk) -> Formula:
    if _has_atoms(walk):
        raise ModelError(
            f"the time of ruin has no density, since the waits {walk.waits._brief()} have point masses;"
            " use ruin_probability(horizon=sr.t)"
        )
    if walk.claims._is_atomic or walk.claims._lattice:
        raise ModelError(
            f"the density of the time of ruin has jumps for the claims {walk.claims._brief()}, and no method here"
            " follows them; use ruin_probability(horizon=sr.t)"
        )
    factors = factorize(walk, z, for_inversion=True)
    transform = factors.ruin()[0]
    first = walk.waits._measure.density(sp.S.Zero) * walk.claims._survival(u) if walk.waits._rational else None
    found = TimeInverse(factors.name, z, t, initial=first, **_hints(walk))
    shown = sp.Piecewise((0, t < walk.waits._support[0]), (found, True))
    step = Step("This is the Laplace transform in time of the defective density:", Equation(DENSITY, shown))
    derivation = walk.opening(DENSITY_TITLE).then(*factors.to_ruin(transform), step)
    where = {factors.name: transform, **factors.where}
    return walk.formula(shown, [u, t], where, name=DENSITY, derivation=derivation)


def _has_atoms(walk: Walk) -> bool:
    return walk.waits._rational is None and bool(walk.waits._lattice or walk.waits._measure.atoms)


def _too_early(walk: Walk, time: sp.Expr) -> sp.Basic:
    """When ruin is still impossible."""
    shortest, largest = walk.waits._support[0], walk.claims._support[1]
    if shortest == 0:
        return sp.false
    unreachable = largest is not sp.oo and sp.floor(time / shortest) * (largest - walk.premium * shortest) <= u
    return (time < shortest) | unreachable


def _hints(walk: Walk) -> dict[str, Any]:
    """Narrow waits make the function ripple in time, and so do narrow claims, at the pace of the premium."""
    if walk.waits._lattice:
        span, sharpness = walk.waits._lattice[0], _ripples(walk)[0]
        if walk.waits._is_atomic:  # one rare value may be all that keeps the waits off a coarser lattice
            sharpness += walk.waits._mean / (span**2 * Smallest.of(list(walk.waits._measure.atoms.values())))
        return {"details": [span], "sharpness": sharpness}
    if _has_atoms(walk):
        raise ModelError(
            f"a finite horizon needs waits with a density or on a lattice, but {walk.waits._brief()} has point masses"
            " off any lattice; use simulate()"
        )
    return dict(zip(("sharpness", "clearance"), _ripples(walk), strict=True))


def _ripples(walk: Walk) -> tuple[sp.Expr, sp.Expr]:
    sharpness, clearance = _resonance(walk.waits)
    if walk.premium == 0 or not walk.claims._is_nonnegative:
        return sharpness, clearance
    more, nearer = _resonance(walk.claims)
    nearer = nearer if nearer is sp.oo else walk.premium * nearer
    return sharpness + walk.premium * more, Smallest.of([clearance, nearer])


def _resonance(law: Law) -> tuple[sp.Expr, sp.Expr]:
    """A bounded law leaves its narrowness to an expansion in delays, which an inversion in time does not make."""
    sharpness, clearance = law._resonance
    parts = [part for part in (law.parts if isinstance(law, Mixture) else [law]) if not part._is_atomic]
    narrow = [part._mean / part._cumulant(2) for part in parts if part._support[1] is not sp.oo]
    return Largest.of([sharpness, *narrow]), clearance
