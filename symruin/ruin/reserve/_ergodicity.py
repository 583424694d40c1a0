"""Whether the dam is ergodic, which makes the risk process proper, or not, which makes it terminating."""

from dataclasses import dataclass
from typing import Any

import sympy as sp

from symruin._errors import ModelError
from symruin.algebra._rational import tidy
from symruin.distributions._law import BARELY, Law
from symruin.formula._derivation import Step
from symruin.formula._display import Equation, Label
from symruin.formula._evaluation import sign_of
from symruin.formula._printing import Latex, Text
from symruin.formula._symbols import free, u
from symruin.ruin.reserve._premium import Premium, limit_at_infinity, slope_of

_EXCESS = Label(r"\lim_{u \to \infty} u\,(p(u) - \lambda\,\mathrm{E}X)", "lim u*(p(u) - lambda*E[X])")
_GROWTH = Label(r"\lim_{u \to \infty} \ln p(u) / \ln u", "lim log(p(u))/log(u)")
_SPREAD = Label(r"\lambda\,\mathrm{E}[X^2]/2", "lambda*E[X**2]/2")
_RELATIVE_EXCESS = Label(
    r"\frac{2u\,(p(u) - \lambda\,\mathrm{E}X)}{\lambda\,\mathrm{E}[X^2]}", "2*u*(p(u) - lambda*E[X])/(lambda*E[X**2])"
)
_STEEPNESS = Label(r"u\,\frac{d}{du} \ln \frac{p(u)}{\bar B(u)}", "u*d/du log(p(u)/S(u))")
_LOGARITHMS = 3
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
        return _without_mean(last, most, claims)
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
    text += ", so its excess is to be compared with their variance"
    found = _compared(text, (_EXCESS, drift), (_SPREAD, spread))
    if found is None and (claims._decay or sign_of(claims._tail_index - BARELY - 2) == 1):  # a higher moment
        found = _by_logarithms(text, u * excess / spread, _RELATIVE_EXCESS)
    if found is None:
        raise _undecided("the premium's excess over the expected claims lies on the very boundary")
    return found


def _without_mean(last: sp.Expr, most: sp.Expr, claims: Law) -> Ergodicity:
    """Claims with a tail of this index add up to about t**(1/index), which the reserve must outgrow."""
    if most is not sp.oo:
        return _verdict(sp.false, "The premium is bounded and the claims have no mean", Equation(_OUTGO, sp.oo))
    growth = limit_at_infinity(sp.log(last) / sp.log(u))
    text = "The claims have no mean, so the growth of the premium is to be compared with the index of their tail"
    found = None
    if growth is not None and not isinstance(growth, sp.AccumBounds):
        found = _compared(text, (_GROWTH, growth), (1 - Label(r"\alpha", "index"), 1 - claims._tail_index))
        found = found or _by_tail(last, claims)
    if found is None:
        raise _undecided("the claims have no mean, and the premium grows about as fast as their sum")
    return found


def _by_tail(last: sp.Expr, claims: Law) -> Ergodicity | None:
    """A claim larger than the whole reserve comes for certain unless S/p has a finite integral."""
    far = sp.Dummy("u", positive=True)
    tail = claims._survival(far).replace(sp.Piecewise, lambda *cases: _far_case(cases, far)).xreplace({far: u})
    text = "The claims have no mean, so their tail over the premium must have a finite integral"
    return (
        None if tail.has(sp.nan) else _by_logarithms(text, u * (last.diff(u) / last - tail.diff(u) / tail), _STEEPNESS)
    )


def _far_case(cases: tuple[Any, ...], far: sp.Dummy) -> sp.Expr:
    """The case that holds for all large values, or nan if that is not known."""
    for value, when in cases:
        holds = when.xreplace({far: sp.oo})
        if holds is not sp.false:
            return value if holds is sp.true else sp.nan
    return sp.nan


def _by_logarithms(text: str, ratio: sp.Expr, name: Label) -> Ergodicity | None:
    """Bertrand's test for a finite integral of exp(-integral of ratio/u), where the ratio tends to one."""
    logarithm, shown = u, Label("r", "r", u)
    definition = Equation(shown, name)
    for _ in range(_LOGARITHMS):
        logarithm = sp.log(logarithm)
        ratio, shown = (ratio - 1) * logarithm, (shown - 1) * logarithm
        limit = limit_at_infinity(ratio)
        if limit is None or isinstance(limit, sp.AccumBounds):
            return None
        label = Label(rf"\lim_{{u \to \infty}} {Latex().doprint(shown)}", f"lim {Text().doprint(shown)}")
        if found := _compared("", (label, limit), (sp.S.One, sp.S.One)):
            text += ". That is on the boundary, so Bertrand's test compares a further limit with one"
            return _verdict(found.proper, text, definition, Equation(label, limit))
    return None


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
