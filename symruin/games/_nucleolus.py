"""The nucleolus and its weighted kin, for a game of numbers."""

from collections.abc import Mapping, Sequence
from functools import partial
from typing import TYPE_CHECKING

import numpy as np
import sympy as sp
from flint import fmpq

from symruin._errors import ModelError, SymruinError
from symruin.algebra._rational import to_rational
from symruin.formula._derivation import Step
from symruin.formula._display import Equation, Label
from symruin.formula._numbers import number_text
from symruin.games._allocation import Allocation
from symruin.games._kohlberg import KohlbergCertificate, Level, verify_certificate
from symruin.games._notation import written
from symruin.games._program import LinearProgram
from symruin.games._rules import RULES, Rule
from symruin.games._stages import Stage, Unsatisfiable, balanced, stages
from symruin.games._table import Table

if TYPE_CHECKING:
    from symruin.games._game import Game


class Undefined(ModelError):
    """A method has no answer. Where a balanced `collection` claims more than the total, that is the reason."""

    def __init__(self, message: str, collection: Mapping[int, fmpq] | None = None) -> None:
        super().__init__(message)
        self.collection = dict(collection or {})


def overclaim(game: "Game", collection: Mapping[int, fmpq]) -> str:
    """A balanced collection's claim beside the total, as in "c(A+B)/2 + c(A+C)/2 + c(B+C)/2 = 9 is below ..."."""
    terms = [
        f"{'' if weight == 1 else f'{weight} '}{game._letter}({game._name(mask)})"
        for mask, weight in collection.items()
    ]
    listed = " + ".join(terms) if len(terms) <= 6 else f"a balanced sum over {len(terms)} coalitions"
    claim = sum(to_rational(weight) * game._table.expr(mask) for mask, weight in collection.items())
    side = "above" if game._sign > 0 else "below"
    return f"{listed} is {number_text(claim)}, {side} the total of {number_text(game.total)}"


def require_imputations(game: "Game", title: str, remedy: str = "") -> None:
    singles = {1 << i: fmpq(1) for i in range(len(game.players))}
    if sum(game._gains[mask] for mask in singles) > game._gains[game._gains.everyone]:
        raise Undefined(
            f"the {title} needs an imputation, and there is none: {overclaim(game, singles)}{remedy}", singles
        )


def checked_weights(game: "Game", rule: Rule, title: str) -> Table:
    weights = rule.weights(game)
    negative = np.flatnonzero(weights.numbers[1:-1] < 0)
    if not len(negative):
        return weights
    mask = int(negative[0]) + 1
    if rule.needs_core:
        raise _without_core(game, title, {mask: fmpq(1), weights.everyone - mask: fmpq(1)})
    noun = game._noun if weights is game._table else "saving"
    raise Undefined(
        f"the {title} divides by each coalition's {noun}, which must not be negative,"
        f" but is {number_text(weights.expr(mask))} for {game._name(mask)}"
    )


def zero_weights_unmet(game: "Game", title: str, collection: Mapping[int, fmpq]) -> Undefined:
    reason = "no allocation satisfies the coalitions of weight zero"
    return Undefined(f"the {title} does not exist, since {reason}: {overclaim(game, collection)}", collection)


def solve(game: "Game", method: str) -> tuple[Table, list[Stage]]:
    """The weights and the stages, or the reason why there is no such nucleolus."""
    rule = RULES[method]
    if rule.imputations:
        require_imputations(game, rule.title, "; the prenucleolus needs none" if method == "nucleolus" else "")
    weights, solved = checked_weights(game, rule, rule.title), []
    try:
        for stage in stages(game._gains, weights, rule.imputations):
            if rule.needs_core and stage.margin < 0:
                raise _without_core(game, rule.title, balanced(stage.duals.items()))
            if stage.forced and stage.margin > 0:
                raise ModelError(
                    f"the {rule.title} is not a single point, since too many coalitions have weight zero,"
                    f" such as {game._name(next(iter(stage.duals)).mask)}; use the nucleolus"
                )
            solved.append(stage)
    except Unsatisfiable as error:
        raise (_without_core if rule.needs_core else zero_weights_unmet)(game, rule.title, error.collection) from None
    return weights, solved


def certificate_of(
    game: "Game", method: str, solved: Sequence[Stage], margins: Sequence[sp.Expr]
) -> KohlbergCertificate:
    levels = [Level(margin, {}, {}) for margin in margins]
    for stage, level in zip(solved, levels, strict=True):
        for key, weight in stage.duals.items():
            part = level.bounds if key.plain or stage.forced else level.weights
            part[game._members(key.mask)] = to_rational(weight)
    return KohlbergCertificate(method, tuple(levels))


def certified(game: "Game", method: str, solved: Sequence[Stage]) -> tuple[list[sp.Rational], KohlbergCertificate]:
    shares = list(game._shares_of(solved[-1].shares).values()) if solved else [game.total]
    certificate = certificate_of(game, method, solved, [to_rational(stage.margin) for stage in solved])
    if not verify_certificate(game, shares, certificate):
        raise SymruinError(f"the {RULES[method].title} failed its own certificate; this is a fault in symruin")
    return shares, certificate


def nucleolus(game: "Game", method: str) -> Allocation:
    rule, (weights, solved) = RULES[method], solve(game, method)
    shares, certificate = certified(game, method, solved)
    programs = [LinearProgram(game, weights, stage, rule.imputations) for stage in solved]
    explain = partial(_steps, game, method, programs, [stage.forced for stage in solved])
    return Allocation(game, method, rule.title, shares, explain, certificate=certificate, programs=programs)


def definition(game: "Game", method: str) -> Step:
    rule = RULES[method]
    gain = ("x(S) - v(S)" if game._sign > 0 else "c(S) - x(S)",) * 2
    margin = Label(rf"\frac{{{gain[0]}}}{{w(S)}}", f"({gain[1]})/w(S)") if rule.weight else Label(*gain)
    displays = [Equation(Label("e(S)"), margin)]
    sentence = "The {title} makes the least margin {e} of a coalition as large as possible, then the next, and so on."
    if rule.imputations:
        sentence += " No player may do worse than alone."
    if rule.weight:
        displays.append(Equation(Label("w(S)"), written(game, *rule.weight)))
    if rule.needs_core:
        sentence += " A coalition's propensity to disrupt is {propensity}, so the largest is made as small as possible."
    return Step(sentence, *displays, title=rule.title, e=Label("e(S)"), propensity=Label("1/e(S) - 1"))


def _steps(game: "Game", method: str, programs: Sequence[LinearProgram], forced: Sequence[bool]) -> list[Step]:
    steps = [definition(game, method)]
    for k, (program, only_zeros) in enumerate(zip(programs, forced, strict=True), 1):
        opening = f"Stage {k} " + ("keeps the totals fixed so far." if k > 1 else "finds the largest margin for all.")
        if only_zeros:
            opening = (
                f"In stage {k} only coalitions of weight zero are left. It asks whether their rows leave any room."
            )
        steps += program._steps(opening)
    closing = (
        "The fixed totals determine every share. The dual weights form a Kohlberg certificate, which was verified in"
        f" exact arithmetic against all {game._table.everyone:,} coalitions."
    )
    return [*steps, Step(closing)] if programs else steps


def _without_core(game: "Game", title: str, collection: Mapping[int, fmpq]) -> Undefined:
    return Undefined(f"the {title} needs a core, and the core is empty: {overclaim(game, collection)}", collection)
