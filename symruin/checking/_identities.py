"""Judging a formula or a relation: look for a proof, and for a counterexample in ball arithmetic."""

import itertools
import math
from collections.abc import Iterator

import sympy as sp

from symruin.checking import _proofs
from symruin.checking._comparison import Comparer, Outcome
from symruin.checking._points import Point, Region
from symruin.checking._verdict import Verdict
from symruin.formula._formula import Formula
from symruin.formula._numbers import number_text
from symruin.formula._symbols import by_name, free, standardize
from symruin.formula.nodes._node import Node, is_closed_form

_LEAST_POINTS = 3
_FAR_POINTS = 4
_ROUGH_BITS = 28
_RESIDUE_POINTS = 3
_RESIDUE_BITS = 700


def check_relation(relation: sp.Basic, derived: Formula | None, assuming: list[sp.Basic], seconds: float) -> Verdict:
    """Judge `relation`. If `derived` is given, it is the right side, and brings its own conditions."""
    conditions = [*map(standardize, assuming), *(derived.conditions if derived else ())]
    relation, conditions = _share_symbols(relation, derived, conditions)
    comparer = Comparer(derived, seconds)
    if relation.is_Relational:
        sides = (_proofs.integrated(side, min(_proofs.SECONDS, seconds / 4)) for side in relation.args)
        relation = relation.func(*sides, evaluate=False)
    return _Inquiry(relation, conditions, comparer).verdict()


class _Inquiry:
    def __init__(self, relation: sp.Basic, conditions: list[sp.Basic], comparer: Comparer) -> None:
        self._relation, self._conditions, self._comparer = relation, conditions, comparer
        self._symbols = by_name(free(relation).union(*map(free, conditions)))
        self._region = Region(self._symbols, conditions)
        self._closed = is_closed_form(relation)
        self._goal = 200 if self._closed else 70
        self._agreed: list[tuple[Point, Outcome]] = []

    def verdict(self) -> Verdict:
        scattered = self._region.scattered()
        first = next(scattered, None)
        if first is None:
            return self._proof([]) or Verdict("undecided", False, "no values were found at which the conditions hold")
        constant = not free(self._relation)
        rough = None if self._closed else self._comparer.test(self._relation, first, _ROUGH_BITS)
        if rough is not None and not rough.holds:
            return _refuted(first, rough)
        found = self._search([first], 1)
        if found is not None:
            return found
        if constant and self._agreed and (outcome := self._agreed[0][1]).proved and outcome.bits == math.inf:
            return Verdict("confirmed", True, "it holds")
        if proof := self._proof(self._conditions):
            return proof
        for points, wanted in () if constant else self._rounds(first, scattered):
            if (found := self._search(points, wanted)) is not None:
                return found
        found = self._tiny_difference()
        return self._agreement(1 if constant else _LEAST_POINTS) if found is None else found

    def _rounds(self, first: Point, scattered: Iterator[Point]) -> Iterator[tuple[Iterator[Point], int]]:
        """Groups of points, each with the number that is enough. Costly expressions get few, and none far out."""
        relation = self._relation
        sides = sp.Tuple(*(side for clause in _clauses(relation) for side in clause.args))
        cheap = self._closed and not relation.has(Node, sp.Sum, sp.Product)
        most = 100 if cheap else 24 if self._closed else 6
        yield self._region.in_each_case(first, sides, most), most
        yield scattered, 19 if self._closed else 4
        if self._closed:
            yield self._region.at_zero(first), len(self._symbols)
        if cheap:
            yield self._region.scattered(far=True), _FAR_POINTS

    def _search(self, points: Iterator[Point] | list[Point], wanted: int) -> Verdict | None:
        """A refutation at one of the points, of which `wanted` are to be evaluated."""
        enough = len(self._agreed) + wanted
        for point in itertools.islice(points, 3 * wanted):
            if self._comparer.seconds_left <= 0:
                break
            outcome = self._comparer.test(self._relation, point, self._goal)
            if outcome is not None and not outcome.holds:
                return _refuted(point, outcome)
            self._agreed += [(point, outcome)] if outcome else []
            if len(self._agreed) >= enough:
                break
        return None

    def _proof(self, conditions: list[sp.Basic]) -> Verdict | None:
        if not _proofs.proves(self._relation, conditions, min(_proofs.SECONDS, self._comparer.seconds_left)):
            return None
        return Verdict(
            "confirmed", True, "the sides are identical" if self._relation.func is sp.Eq else "it always holds"
        )

    def _tiny_difference(self) -> Verdict | None:
        """A refutation by a difference that is lost beside the sides, but is left over when they cancel exactly."""
        if not isinstance(self._relation, sp.Eq) or not self._agreed or self._comparer.seconds_left <= 0:
            return None
        gap = _proofs.residue(self._relation, min(_proofs.SECONDS, self._comparer.seconds_left))
        if gap is None or any(part.is_Add and not is_closed_form(part) for part in sp.Mul.make_args(gap)):
            return None  # a sum of estimates is known no better than the sides were
        for point, _ in self._agreed[:_RESIDUE_POINTS]:
            if outcome := self._comparer.difference(gap, point, _RESIDUE_BITS if is_closed_form(gap) else 30):
                return _refuted(point, outcome)
        return None

    def _agreement(self, least: int) -> Verdict:
        late = self._comparer.seconds_left <= 0
        if len(self._agreed) < least or late and least > 1:
            obstacle = f" ({self._comparer.obstacle})" if self._comparer.obstacle else ""
            reason = "the time ran out" if late else f"too few points could be evaluated{obstacle}"
            return Verdict("undecided", False, f"no proof was found, and {reason}")
        bits = min(outcome.bits for _, outcome in self._agreed)
        manner = "it holds" if bits == math.inf else f"the sides agree to {int(bits * 0.30103)} digits"
        return Verdict("confirmed", False, manner + (f" at {len(self._agreed)} random points" if least > 1 else ""))


def _clauses(relation: sp.Basic) -> list[sp.Basic]:
    return [c for part in relation.args for c in _clauses(part)] if isinstance(relation, sp.And | sp.Or) else [relation]


def _refuted(point: Point, outcome: Outcome) -> Verdict:
    place = ", ".join(f"{symbol} = {number_text(value)}" for symbol, value in point.items())
    return Verdict("refuted", outcome.proved, (f"at {place}: " if place else "") + outcome.sides, point)


def _share_symbols(
    relation: sp.Basic, derived: Formula | None, conditions: list[sp.Basic]
) -> tuple[sp.Basic, list[sp.Basic]]:
    """Symbols of one name become one symbol: the derived formula's, or else the one with the most assumptions."""
    everything = free(relation).union(*map(free, conditions))
    ranked = sorted(everything, key=lambda symbol: len(symbol.assumptions0))
    chosen = {symbol.name: symbol for symbol in (*ranked, *(derived._symbols() if derived else ()))}
    swaps = {symbol: chosen[symbol.name] for symbol in everything if not symbol.is_Dummy}
    swaps = {symbol: other for symbol, other in swaps.items() if symbol != other}
    if relation.is_Relational:
        relation = relation.func(*(side.xreplace(swaps) for side in relation.args), evaluate=False)
    else:
        relation = relation.xreplace(swaps)
    return relation, [sp.sympify(condition.xreplace(swaps)) for condition in conditions]
