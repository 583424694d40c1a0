"""The mean penalty of one claim, ω(v) = E[w(v, X - v); X > v], and its Laplace transform."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial

import sympy as sp

from symruin._errors import ModelError
from symruin.algebra._rational import tidy
from symruin.distributions._continuous import _PositiveLaw
from symruin.distributions._density import _smooth_pieces
from symruin.distributions._law import Law
from symruin.distributions._measure import WRITTEN_ATOMS
from symruin.formula._conditions import Condition
from symruin.formula._evaluation import decide, sign_of
from symruin.formula._functions import DefiniteIntegral
from symruin.formula._integrals import kinks
from symruin.formula._symbols import free, s, x
from symruin.formula._transforms import Piece, Term, piece_integral, piece_transform, tail_terms
from symruin.formula.nodes._laplace_integral import LaplaceIntegral
from symruin.formula.nodes._node import Node
from symruin.formula.nodes._roots import SumOverRoots
from symruin.formula.nodes._table import Table, TableSum

SURPLUS = sp.Dummy("v", positive=True)
DEFICIT = sp.Dummy("y", positive=True)

_PIECES = 60
_WRITTEN = 500
_FINEST_LATTICE = 2000


@dataclass(frozen=True)
class Transform:
    """The sum of exp(-delay s) * part over `parts`, whose first delay is zero. `limit` fills in its gaps."""

    parts: dict[sp.Expr, sp.Expr]
    limit: Callable[[sp.Expr], sp.Expr]
    conditions: list[Condition] = field(default_factory=list)
    falls_with_claims: bool = False
    """Whether the function is known to fall as fast as the claims' tail."""

    def at(self, point: sp.Expr) -> sp.Expr:
        value = sp.Add(*(sp.exp(-delay * point) * part.xreplace({s: point}) for delay, part in self.parts.items()))
        return self.limit(point) if point == 0 or value.has(sp.nan, sp.zoo) else value


def modest_lattice(claims: Law) -> tuple[sp.Expr, sp.Expr] | None:
    """The span and the generating function, unless the mean claim is too many spans."""
    lattice = claims._lattice
    too_fine = lattice and claims._has_moment(1) and decide(claims._mean > _FINEST_LATTICE * lattice[0])
    return None if too_fine else lattice


def long_table(claims: Law) -> Table | None:
    """The claims as a table, if they have too many values for an expansion in delays."""
    if not claims._is_atomic or (count := len(claims._measure.atoms)) <= WRITTEN_ATOMS:
        return None
    return None if modest_lattice(claims) and count <= _WRITTEN else claims._measure.table


def transform_with_delays(claims: Law) -> sp.Expr:
    """The claims' transform. A table on a lattice is written out, so that an inversion can expand in its delays."""
    transform = claims._transform(s)
    if isinstance(transform, TableSum) and modest_lattice(claims) and len(claims._measure.atoms) <= _WRITTEN:
        return sp.Add(*(mass * sp.exp(-value * s) for value, mass in claims._measure.atoms.items()))
    return transform


def mean_penalty(claims: Law, penalty: sp.Expr) -> sp.Expr:
    """ω at SURPLUS, for a penalty in SURPLUS and DEFICIT. It holds an integral unless the penalty is simple."""
    if DEFICIT not in free(penalty):
        return penalty * claims._survival(SURPLUS)
    try:
        products = products_of(penalty) or []
        lines = [(first, _by_tails(piece)) for first, second in products for piece in pieces_of(second)]
    except ModelError:
        lines = []
    if lines and all(tails is not None for _, tails in lines):
        functions = claims._survival, claims._stop_loss
        return sp.Add(
            *(
                first.xreplace({x: SURPLUS}) * weight * functions[order](SURPLUS + shift)
                for first, tails in lines
                for weight, order, shift in tails or ()
            )
        )
    measure = claims._measure
    total = measure.over_atoms(
        lambda claim: sp.Piecewise((penalty.xreplace({DEFICIT: claim - SURPLUS}), claim > SURPLUS), (0, True))
    )
    # A kink that moves with the surplus is made a limit, so that an outer integral sees where it leaves the range.
    moving = sorted((point for point in kinks(penalty, DEFICIT) if SURPLUS in free(point)), key=sp.default_sort_key)
    for piece in measure.pieces:
        low, high = (sp.Max(end - SURPLUS, 0) for end in (piece.low, piece.high))
        ends = [low, *(sp.Min(sp.Max(point, low), high) for point in moving[:1]), high]
        integrand = penalty * piece.function.xreplace({x: SURPLUS + DEFICIT})
        total += sp.Add(*(DefiniteIntegral(integrand, (DEFICIT, a, b)) for a, b in zip(ends, ends[1:], strict=False)))
    return total


def penalty_transform(claims: Law, penalty: sp.Expr, undiscounted: bool) -> Transform | None:
    """The transform of ω. `undiscounted` says that it must converge at zero."""
    if claims._rational is None and penalty.has(sp.sin, sp.cos):
        return None  # a wave puts singularities where an inversion does not look for them
    try:
        products = [(pieces_of(first), pieces_of(second)) for first, second in products_of(penalty) or []]
    except ModelError:
        return None
    ends = [[tail_terms(side[-1]) if side and side[-1].high is sp.oo else [] for side in pair] for pair in products]
    if not products or any(None in pair for pair in ends):
        return None
    conditions = [c for first, second in ends for c in _require_finite(claims, first or [], second or [], undiscounted)]
    whole = all(len(side) == 1 and (side[0].low, side[0].high) == (0, sp.oo) for pair in products for side in pair)
    terms = [term for pair in ends for side in pair for term in side or ()]
    if whole and all(map(is_plain, terms)):
        pairs = [(a, b) for first, second in ends for a in first or () for b in second or ()]

        def at(point: sp.Expr) -> sp.Expr:
            return sp.Add(*(of_powers(partial(_tilted_moment, claims), a, b, point) for a, b in pairs))

        falls = all(sign_of(a.rate) in (0, 1) for a, _ in pairs)
        return Transform({sp.S.Zero: tidy(at(s)) if claims._rational else at(s)}, at, conditions, falls)
    pieces = []
    for first, second in products:
        for found in (_over_deficit(claims, piece) for piece in second):
            if found is None:
                return None
            pieces += [_overlap(a, b) for a in first for b in found]
    plain = all(tail_terms(piece) is not None for first, _ in products for piece in first)
    return transform_of(pieces, conditions, continues=plain and isinstance(claims, _PositiveLaw))


def is_plain(term: Term) -> bool:
    """Whether it is a whole power times an exponential."""
    return bool(term.wave is None and term.shift == 0 and term.power.is_Integer and term.power >= 0)


def transform_of(pieces: list[Piece], conditions: list[Condition], continues: bool = False) -> Transform | None:
    """The transform of a sum of pieces, if each has a closed form or a formula that `continues` to infinity."""
    pieces, parts = [piece for piece in pieces if piece.low != piece.high], {sp.S.Zero: sp.S.Zero}
    if len(pieces) > _PIECES or any(_is_opaque(piece.function) for piece in pieces):
        return None
    for piece in pieces:
        for sign, end in ((1, piece.low), (-1, piece.high))[: 1 if piece.high is sp.oo else 2]:
            part = piece_transform(Piece(piece.function.xreplace({x: x + end}), sp.S.Zero, sp.oo), s)
            if part.has(LaplaceIntegral) and not continues and piece.high is not sp.oo:
                return None
            parts[end] = parts.get(end, 0) + sign * part

    def limit(point: sp.Expr) -> sp.Expr:
        return sp.Add(*(piece_integral(Piece(sp.exp(-point * x) * p.function, p.low, p.high)) for p in pieces))

    return Transform({delay: part for delay, part in parts.items() if delay == 0 or part != 0}, limit, conditions)


def shifted(piece: Piece, shift: sp.Expr) -> Piece:
    """The piece of f(x + shift) that lies right of zero."""
    low, high = (sp.Max(end - shift, 0) for end in (piece.low, piece.high))
    return Piece(piece.function.xreplace({x: x + shift}), low, high)


def _is_opaque(function: sp.Expr) -> bool:
    return function.has(sp.Integral, sp.Sum, sp.floor) or any(
        not isinstance(node, SumOverRoots) for node in function.atoms(Node)
    )


def products_of(penalty: sp.Expr) -> list[tuple[sp.Expr, sp.Expr]] | None:
    """The penalty as a sum of a function of the surplus times one of the deficit, each written in x."""
    for form in (penalty, sp.expand(penalty)):
        pairs = [term.as_independent(DEFICIT, as_Add=False) for term in sp.Add.make_args(form)]
        if all(SURPLUS not in free(second) for _, second in pairs):
            return [(first.xreplace({SURPLUS: x}), second.xreplace({DEFICIT: x})) for first, second in pairs]
    return None


def pieces_of(function: sp.Expr) -> list[Piece]:
    return list(_smooth_pieces(function, sp.S.Zero, sp.oo))


def _overlap(first: Piece, second: Piece) -> Piece:
    low = sp.Max(first.low, second.low)
    return Piece(first.function * second.function, low, sp.Max(low, sp.Min(first.high, second.high)))


def _by_tails(piece: Piece) -> list[tuple[sp.Expr, int, sp.Expr]] | None:
    """A linear piece's mean as (weight, order, shift): order 0 is the survival function, and 1 the stop loss."""
    slope = piece.function.diff(x)
    if x in free(slope):
        return None
    ends = ((1, piece.low), (-1, piece.high))[: 1 if piece.high is sp.oo else 2]
    found = [
        (sign * weight, order, end)
        for sign, end in ends
        for order, weight in enumerate((piece.function.xreplace({x: end}), slope))
    ]
    return [entry for entry in found if entry[0] != 0]


def _over_deficit(claims: Law, piece: Piece) -> list[Piece] | None:
    """E[g(X - x); X > x] in pieces, for one piece g of a function of the deficit."""
    tails = _by_tails(piece)
    try:
        if tails is not None and (claims._has_moment(1) or all(order == 0 for _, order, _ in tails)):
            functions = [(claims._survival, claims._stop_loss)[order](x) for _, order, _ in tails]
            if any(map(_is_opaque, functions)):
                return None
            return [
                shifted(Piece(weight * part.function, part.low, part.high), shift)
                for (weight, _, shift), function in zip(tails, functions, strict=True)
                for part in pieces_of(function)
            ]
        if claims._rational is None:
            return None
        density = sp.Add(*(part.function for part in claims._measure.pieces)).xreplace({x: x + SURPLUS})
    except ModelError:
        return None
    mean = piece_integral(Piece(piece.function * density, piece.low, piece.high))
    return [Piece(mean.xreplace({SURPLUS: x}), sp.S.Zero, sp.oo)]


def _require_finite(claims: Law, surplus: list[Term], deficit: list[Term], undiscounted: bool) -> list[Condition]:
    """The conditions for a finite mean, from the terms that the two factors of a penalty end in."""
    demands = [(-term.rate, term.power, "deficit") for term in deficit]
    for term in surplus:
        demands.append((-term.rate, term.power + 1 if undiscounted else sp.S.Zero, "surplus"))
        if undiscounted and term.rate == 0:
            demands += [(sp.S.Zero, term.power + other.power + 1, "deficit") for other in deficit if other.rate == 0]
    conditions = []
    for growth, order, what in demands:
        if growth == 0:
            relation, lack = sp.true if order == 0 else order < claims._tail_index, f"has no moment of order {order}"
        elif sign_of(growth) == -1 or claims._decay is sp.oo:
            continue
        else:
            relation, lack = growth < (claims._decay or 0), f"does not fall faster than exp(-{growth} x)"
        if decide(relation) is False:
            raise ModelError(f"the penalty grows too fast in the {what}: {claims._brief()} {lack}; cap the penalty")
        if free(relation):
            conditions.append(Condition(relation, "the mean penalty must be finite"))
    return conditions


def of_powers(moment: Callable[[int, sp.Expr], sp.Expr], surplus: Term, deficit: Term, point: sp.Expr) -> sp.Expr:
    """The transform for v**i exp(-a v) y**j exp(-b y): the convolution of the two factors, at X, in the mean.

    `moment` gives E[X**order exp(-rate X)].
    """
    (i, p), (j, b) = (int(surplus.power), point + surplus.rate), (int(deficit.power), deficit.rate)
    scale = surplus.scale * deficit.scale * math.factorial(i) * math.factorial(j)
    if sp.expand(p - b) == 0:
        return scale * moment(i + j + 1, b) / math.factorial(i + j + 1)
    return scale * sp.Add(
        *(
            (-1) ** k
            * sp.Rational(math.comb(other + k, k), math.factorial(own - k))
            * moment(own - k, rate)
            / (far - rate) ** (other + k + 1)
            for own, rate, other, far in ((i, p, j, b), (j, b, i, p))
            for k in range(own + 1)
        )
    )


def _tilted_moment(claims: Law, order: int, rate: sp.Expr) -> sp.Expr:
    """E[X**order exp(-rate X)]."""
    rational = claims._rational
    if rational is not None:
        for _ in range(order):
            rational = -rational.derivative()
        return rational.factored().xreplace({s: rate})
    if rate == 0:
        return claims._neat_moment(order)
    return ((-1) ** order * transform_with_delays(claims).diff(s, order)).xreplace({s: rate})
