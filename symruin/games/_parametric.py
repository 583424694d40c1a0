"""A nucleolus or a tau-value as a function of one parameter.

The game is solved exactly at one value. The coalitions that decide the answer there give equations, which are solved
with the parameter left in; and the answer stands until one of finitely many polynomials changes sign. This is repeated
in what is left of the interval. Whether a collection is balanced does not depend on the parameter, so one certificate
serves a whole piece.
"""

from collections.abc import Iterator, Sequence
from functools import partial
from itertools import pairwise
from typing import TYPE_CHECKING, Any

import sympy as sp
from flint import fmpq, fmpq_poly

from symruin._errors import ModelError
from symruin.algebra._polynomial_systems import points_between, sign_interval, solve_system, to_expression
from symruin.algebra._rational import to_fmpq
from symruin.formula._conditions import Condition
from symruin.formula._derivation import Step
from symruin.formula._display import Equation, Label
from symruin.formula._numbers import exact
from symruin.games._allocation import Allocation, Piece
from symruin.games._coalitions import require_players
from symruin.games._formulas import TITLES, minimal_rights, tau_value
from symruin.games._kohlberg import KohlbergCertificate
from symruin.games._notation import as_set, share_symbols, shown
from symruin.games._nucleolus import Undefined, certificate_of, certified, definition, solve
from symruin.games._rules import RULES
from symruin.games._span import Span
from symruin.games._table import Table, indicator, subset_sums

if TYPE_CHECKING:
    from symruin.games._game import Game

_PLAYERS_WITH_MOVING_WEIGHTS = 7
_PIECES_SHOWN = 12

_Local = tuple[list[sp.Expr] | None, KohlbergCertificate | None, list[fmpq_poly]]
"""The shares near a point, if there are any; their certificate; and the polynomials whose signs they rest on."""


def parametric(game: "Game", method: str, over: Any) -> Allocation:
    title = RULES[method].title if method in RULES else TITLES[method]
    family = _Family(game, method, title)
    symbol, domain = family.symbol, _domain(family.symbol, over)
    pieces = sorted(family.pieces(domain), key=lambda piece: piece.interval.start)
    parts = _merged(family, pieces, domain)
    if not parts:
        raise ModelError(
            f"the {title} exists for no {symbol} in {domain}" + (f"; at {family.why}" if family.why else "")
        )
    covered = sp.Union(*(where for where, _ in parts))
    shares = [_piecewise(symbol, [(where, shares[i]) for where, shares in parts]) for i in range(len(game.players))]
    return Allocation(
        game,
        method,
        title,
        shares,
        partial(_steps, game, method, symbol, pieces),
        conditions=[Condition(_relation(symbol, covered), f"the {title} was derived for part of the line only")],
        breakpoints=sorted({end for where, _ in parts for end in (where.inf, where.sup)} - {covered.inf, covered.sup}),
        pieces=pieces,
    )


class _Family:
    """A game whose values are linear in one symbol."""

    def __init__(self, game: "Game", method: str, title: str) -> None:
        self.game, self.method, self.title, self.why = game, method, title, ""
        symbols = game._symbols()
        if len(symbols) != 1:
            game._require_numbers(f"the {title}", ", or leave one symbol in which the values are linear")
        (self.symbol,) = symbols
        self.ends: set[sp.Expr] = set()
        self.gains = self._polynomials(game._gains)
        self.weights = self._polynomials(RULES[method].weights(game)) if method in RULES else []
        if any(weight.degree() > 0 for weight in self.weights[1:-1]):
            require_players(len(game.players), _PLAYERS_WITH_MOVING_WEIGHTS, f"the {title} with a parameter")

    def pieces(self, domain: sp.Interval) -> Iterator[Piece]:
        gaps = [(domain.start, domain.end)]
        while gaps:
            low, high = gaps.pop()
            for point in points_between(low, high):
                if sign_interval(self.weights[1:-1], point):
                    shares, certificate, signs = self._near(point)
                    if around := sign_interval([*signs, *self.weights[1:-1]], point):
                        break
            start, end = max(around[0], low), min(around[1], high)  # type: ignore[index]
            self.ends |= {start, end}
            gaps += [gap for gap in ((low, start), (end, high)) if gap[0] != gap[1]]
            if shares is not None:
                yield Piece(
                    sp.Interval.open(start, end), dict(zip(self.game.players, shares, strict=True)), certificate
                )

    def shares_at(self, point: sp.Rational) -> list[sp.Expr] | None:
        try:
            return list(self._at(to_fmpq(point)).allocate(self.method).values())
        except ModelError:
            return None

    def _at(self, point: fmpq) -> "Game":
        return self.game._with(Table.of([self.game._sign * gain(point) for gain in self.gains]))

    def _polynomials(self, table: Table) -> list[fmpq_poly]:
        polynomials = []
        for mask, expr in enumerate(table.exprs()):
            constant, rest = (expr if expr.is_Rational else sp.expand(expr)).as_coeff_Add()
            slope = rest / self.symbol
            if not (constant.is_Rational and slope.is_Rational):
                raise ModelError(
                    f"the {self.title} needs values that are linear in {self.symbol} with rational coefficients, but"
                    f" {self.game._name(mask)} has {self.game._table.expr(mask)}; give {self.symbol} a value with subs"
                )
            polynomials.append(fmpq_poly([to_fmpq(constant), to_fmpq(slope)]))
        return polynomials

    def _shares(self, tops: Sequence[fmpq_poly], bottom: fmpq_poly) -> list[sp.Expr]:
        return [to_expression(self.game._sign * top, bottom, self.symbol) for top in tops]

    def _near(self, point: fmpq) -> _Local:
        game = self._at(point)
        if self.method == "tau_value":
            return self._tau_near(game, point)
        try:
            return self._nucleolus_near(game)
        except Undefined as error:
            self.why = f"{self.symbol} = {point}, {error}"
            claim = sum(weight * self.gains[mask] for mask, weight in error.collection.items())
            return None, None, [claim - self.gains[-1]] if error.collection else []

    def _nucleolus_near(self, game: "Game") -> _Local:
        size, gains, weights = len(game.players), self.gains, self.weights
        _, solved = solve(game, self.method)
        certified(game, self.method, solved)
        rows = [[*[1] * size, *[0] * len(solved), gains[-1]]]
        for k, stage in enumerate(solved):
            for key in stage.duals:
                weight = 0 if key.plain else 1 if stage.forced else weights[key.mask]
                rows.append(
                    [*indicator(key.mask, size), *(-weight * int(j == k) for j in range(len(solved))), gains[key.mask]]
                )
        tops, bottom = solve_system([[fmpq_poly(entry) for entry in row] for row in rows])
        shares, margins = tops[:size], tops[size:]
        totals, span = subset_sums(shares, object), Span(size)
        signs = [higher - lower for lower, higher in pairwise(margins)]
        if RULES[self.method].imputations:
            signs += [shares[i] - bottom * gains[1 << i] for i in range(size)]
        for stage, margin in zip(solved, margins, strict=True):
            before = span.outside()
            for key in stage.duals:
                span.add(key.mask)
            for mask in (before & ~span.outside()).nonzero()[0]:
                signs.append(totals[mask] - bottom * gains[mask] - weights[mask] * margin)
            if stage.forced or RULES[self.method].needs_core:
                signs.append(margin)
        levels = [to_expression(margin, bottom, self.symbol) for margin in margins]
        return self._shares(shares, bottom), certificate_of(game, self.method, solved, levels), signs

    def _tau_near(self, game: "Game", point: fmpq) -> _Local:
        size, gains = len(game.players), self.gains
        utopia = [gains[-1] - gains[-1 - (1 << i)] for i in range(size)]
        left = [gain - total for gain, total in zip(gains, subset_sums(utopia, object), strict=True)]
        best = minimal_rights(game._gains)[0]
        gaps = [-left[mask] for mask in best]
        whole, rest = sum(gaps), gains[-1] - sum(utopia) + sum(gaps)
        signs = [left[best[i]] - left[mask] for i in range(size) for mask in range(len(gains)) if mask >> i & 1]
        signs += [*gaps, rest]
        try:
            tau_value(game)
        except Undefined as error:
            self.why = f"{self.symbol} = {point}, {error}"
            return None, None, signs
        whole = whole or fmpq_poly(1)
        return (
            self._shares([(m - gap) * whole + gap * rest for m, gap in zip(utopia, gaps, strict=True)], whole),
            None,
            signs,
        )


def _domain(symbol: sp.Symbol, over: Any) -> sp.Interval:
    """The interval asked for, within what the symbol's declared sign allows."""
    low, high = sp.S.Zero if symbol.is_nonnegative else -sp.oo, sp.S.Zero if symbol.is_nonpositive else sp.oo
    allowed = sp.Interval(low, high, bool(symbol.is_positive), bool(symbol.is_negative))
    if over is None:
        return allowed
    if isinstance(over, tuple | list) and len(over) == 3 and str(over[0]) == symbol.name:
        over = over[1:]
    if isinstance(over, tuple | list) and len(over) == 2:
        ends = [exact(end, "an end of the interval", infinite=True) for end in over]
        over = sp.Interval(*ends) if all(end.is_Rational or end.is_infinite for end in ends) else over
    if not isinstance(over, sp.Interval) or not all(end.is_Rational or end.is_infinite for end in over.args[:2]):
        raise ModelError(f"over must be ({symbol}, low, high) with rational ends and low < high, but is {over}")
    if not isinstance(domain := over & allowed, sp.Interval):
        raise ModelError(f"{symbol} was declared to lie in {allowed}, but over is {over}; declare it as real")
    return domain


def _merged(family: _Family, pieces: Sequence[Piece], domain: sp.Interval) -> list[tuple[sp.Set, list[sp.Expr]]]:
    """Join the open pieces and their ends into the longest stretches with one formula.

    A rational end is solved for itself, since a weight may vanish there. At an irrational end all weights keep their
    signs, and the nucleolus is then continuous.
    """
    parts = [(piece.interval, list(piece.shares.values())) for piece in pieces]
    for end in sorted(end for end in family.ends if end.is_finite and end in domain):
        beside = [k for k, (where, _) in enumerate(parts) if end in (where.inf, where.sup)]
        if end.is_Rational:
            if (shares := family.shares_at(end)) is None:
                continue
            beside = [k for k in beside if [share.xreplace({family.symbol: end}) for share in parts[k][1]] == shares]
            if not beside:
                parts.append((sp.FiniteSet(end), shares))
                continue
        for k in beside[:1]:
            parts[k] = parts[k][0] | sp.FiniteSet(end), parts[k][1]
    return _joined(sorted(parts, key=lambda part: (part[0].inf, part[0].sup)))


def _joined(parts: Sequence[tuple[sp.Set, Any]]) -> list[tuple[sp.Set, Any]]:
    joined = list(parts[:1])
    for where, value in parts[1:]:
        if value == joined[-1][1] and isinstance(both := joined[-1][0] | where, sp.Interval):
            joined[-1] = both, value
        else:
            joined.append((where, value))
    return joined


def _relation(symbol: sp.Symbol, where: sp.Set) -> sp.Basic:
    if isinstance(where, sp.Union):
        return sp.Or(*(_relation(symbol, part) for part in where.args))
    if not isinstance(where, sp.Interval):
        return where.as_relational(symbol)
    above = [] if where.start == -sp.oo else [symbol > where.start if where.left_open else symbol >= where.start]
    below = [] if where.end == sp.oo else [symbol < where.end if where.right_open else symbol <= where.end]
    return sp.And(*above, *below)


def _piecewise(symbol: sp.Symbol, parts: Sequence[tuple[sp.Set, sp.Expr]]) -> sp.Expr:
    return sp.Piecewise(*((share, _relation(symbol, where)) for where, share in _joined(parts)))


def _steps(game: "Game", method: str, symbol: sp.Symbol, pieces: Sequence[Piece]) -> list[Step]:
    steps = [definition(game, method)] if method in RULES else []
    sentence = (
        "The game is solved exactly at one value of {symbol}. The coalitions that decide the answer there give"
        " equations in {symbol}, whose solution stands until another coalition draws level."
    )
    steps.append(Step(sentence, symbol=symbol))
    for piece in pieces[:_PIECES_SHOWN]:
        levels = piece.certificate.levels if piece.certificate else ()
        fixed = []
        for margin, weights, bounds in levels:
            if weights:
                fixed.append(Equation(*(Label("e", "e", as_set(game._mask(c))) for c in weights), margin))
            fixed += [Equation(Label("x", "x", as_set(game._mask(c))), game[c]) for c in bounds]
        shares = map(Equation, share_symbols(len(piece.shares)), piece.shares.values())
        low, high = shown(piece.interval.start), shown(piece.interval.end)
        sentence = "For {symbol} between {low} and {high}" + (", balanced collections fix, in turn," if levels else ",")
        steps.append(Step(sentence, *fixed, *shares, symbol=symbol, low=low, high=high))
    if len(pieces) > _PIECES_SHOWN:
        steps.append(Step(f"The other {len(pieces) - _PIECES_SHOWN} intervals are found in the same way."))
    return steps
