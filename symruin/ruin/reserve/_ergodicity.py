"""Whether the dam is ergodic, which makes the risk process proper, or not, which makes it terminating."""

from dataclasses import dataclass

import sympy as sp

from symruin._errors import ModelError
from symruin.algebra._rational import tidy
from symruin.distributions._law import Law
from symruin.formula._derivation import Step
from symruin.formula._display import Equation, Label
from symruin.formula._evaluation import sign_of
from symruin.formula._symbols import free, u
from symruin.ruin.reserve._premium import Premium, limit_at_infinity, slope_of

_EXCESS = Label(r"\lim_{u \to \infty} u\,(p(u) - \lambda\,\mathrm{E}X)", "lim u*(p(u) - lambda*E[X])")
_GROWTH = Label(r"\lim_{u \to \infty} \ln p(u) / \ln u", "lim log(p(u))/log(u)")
_OUTGO = Label(r"\lambda\,\mathrm{E}X", "lambda*E[X]")


@dataclass(frozen=True)
class Ergodicity:
    """`proper` is true, false, or the relation between the parameters on which that depends."""

    proper: sp.Basic
    step: Step


def classify(premium: Premium, claims: Law, intensity: sp.Expr) -> Ergodicity:
    """Compare the premium for large reserves with the expected claims; where they are equal, look one order further."""
    limit, last = premium.limit, premium.branches[-1][1]
    if limit is None:
        raise _undecided(f"the limit of {last} for large u was not found")
    swings = isinstance(limit, sp.AccumBounds)
    least, most = (limit.min, limit.max) if swings else (limit, limit)
    if claims._has_moment(1) is False:
        return _without_mean(last, most, claims._tail_index)
    if slope_of(last) not in (None, 0):
        text = "The reserve earns interest, which outgrows any claims with a tail of positive index"
        return _verdict(sp.true, text, Equation(_limit("lim"), sp.oo))
    outgo = intensity * claims._mean
    text = "For large reserves the premium is to be compared with the expected claims"
    found = _compared(text, (_limit("liminf" if swings else "lim"), least), (_OUTGO, outgo))
    if swings and (found is None or found.proper is sp.false):
        found = _compared(text, (_limit("limsup"), most), (_OUTGO, outgo))
        if found is None or found.proper is not sp.false:
            raise _undecided(f"the premium swings between {least} and {most}, around the expected claims {outgo}")
    found = found or _critical(tidy(last - outgo), claims, intensity, outgo)
    finite = (condition.relation for condition in claims._moment_conditions(1))
    return Ergodicity(sp.And(found.proper, *finite), found.step)


def _critical(excess: sp.Expr, claims: Law, intensity: sp.Expr, outgo: sp.Expr) -> Ergodicity:
    """Lamperti's criterion: a drift a/u leads to infinity if 2a exceeds the variance per unit of time."""
    text = "For large reserves the premium tends to the expected claims"
    if excess == 0:
        return _verdict(sp.false, text, Equation(_limit("lim"), _OUTGO, outgo))
    drift, finite = limit_at_infinity(u * excess), claims._has_moment(2) is not False
    if drift is None or isinstance(drift, sp.AccumBounds) or not finite and drift is sp.oo:
        raise _undecided("the premium tends to the expected claims, and the next order does not settle it")
    spread = intensity * claims._neat_moment(2) / 2 if finite else sp.oo
    half = Label(r"\lambda\,\mathrm{E}[X^2]/2", "lambda*E[X**2]/2")
    found = _compared(text + ", so its excess is to be compared with their variance", (_EXCESS, drift), (half, spread))
    if found is None:
        raise _undecided("the premium's excess over the expected claims lies on the very boundary")
    return found


def _without_mean(last: sp.Expr, most: sp.Expr, index: sp.Expr) -> Ergodicity:
    """Claims with a tail of this index add up to about t**(1/index), which the reserve must outgrow."""
    if most is not sp.oo:
        return _verdict(sp.false, "The premium is bounded and the claims have no mean", Equation(_OUTGO, sp.oo))
    growth = limit_at_infinity(sp.log(last) / sp.log(u))
    text = "The claims have no mean, so the growth of the premium is to be compared with the index of their tail"
    known = growth is not None and not isinstance(growth, sp.AccumBounds)
    found = _compared(text, (_GROWTH, growth), (1 - Label(r"\alpha", "index"), 1 - index)) if known else None
    if found is None:
        raise _undecided("the claims have no mean, and the premium grows about as fast as their sum")
    return found


def _compared(text: str, first: tuple[sp.Expr, sp.Expr], second: tuple[sp.Expr, sp.Expr]) -> Ergodicity | None:
    """Proper if the first value is the larger one; None if the two are equal."""
    gap = -sp.oo if second[1] is sp.oo else first[1] if first[1] in (sp.oo, -sp.oo) else first[1] - second[1]
    side = sign_of(gap)
    if side == 0 or side is None and not free(gap):
        return None
    proper = first[1] > second[1] if side is None else sp.sympify(side == 1)
    return _verdict(proper, text, Equation(*first), Equation(*second))


def _verdict(proper: sp.Basic, text: str, *displays: Equation) -> Ergodicity:
    if proper is sp.false:
        outcome = "The dam is not ergodic, and the risk process is terminating:"
    else:
        start = "The" if proper is sp.true else "Provided that {proper}, the"
        outcome = start + " dam is ergodic, and the risk process is proper:"
    return Ergodicity(proper, Step(f"{text}. {outcome}", *displays, proper=proper))


def _limit(kind: str) -> Label:
    return Label(rf"\{kind}_{{u \to \infty}} p(u)", f"{kind} p(u)")


def _undecided(reason: str) -> ModelError:
    return ModelError(
        f"ReserveDependent: cannot decide whether ruin is certain, since {reason}; use a finite horizon, or end the"
        " premium with a constant or linear branch"
    )
