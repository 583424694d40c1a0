"""Kohlberg's criterion: a proof that an allocation is a nucleolus, which needs no linear program to check."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import sympy as sp
from flint import fmpq

from symruin._errors import ModelError
from symruin.algebra._rational import to_fmpq
from symruin.formula._substitution import match_by_name, symbols_in
from symruin.games._coalitions import Coalition
from symruin.games._rules import RULES
from symruin.games._span import Span
from symruin.games._table import Slack, blocks, members

if TYPE_CHECKING:
    from symruin.games._game import Game


class Level(NamedTuple):
    """Coalitions with their balancing weights.

    Those in `weights` have exactly this `margin`. Those in `bounds` get exactly what they have alone, and may get no
    less: they are single players, or coalitions of weight zero.
    """

    margin: sp.Expr
    weights: dict[Coalition, sp.Rational]
    bounds: dict[Coalition, sp.Rational]


@dataclass(frozen=True)
class KohlbergCertificate:
    """The `levels` of a nucleolus, from the lowest margin up. `method` says which nucleolus it is."""

    method: str
    levels: tuple[Level, ...]

    def subs(self, values: Mapping[Any, Any]) -> "KohlbergCertificate":
        """The certificate at one value of a game's parameter."""
        known = symbols_in([level.margin for level in self.levels])
        given = match_by_name(values, known) if known else {}
        return replace(self, levels=tuple(lv._replace(margin=lv.margin.xreplace(given)) for lv in self.levels))


def verify_certificate(game: "Game", allocation: Any, certificate: KohlbergCertificate) -> bool:
    """Whether the certificate proves that `allocation` is the game's nucleolus of that kind. All is exact.

    Call a total settled if it follows from the grand coalition's and those of earlier levels. At each level, no
    unsettled coalition may have a smaller margin, and the weighted sum of the level's totals must be settled. Then
    none of them can gain unless another loses, so the nucleolus gives them the same. In the end all must be settled.
    """
    game._require_numbers("verifying a certificate")
    if not isinstance(certificate, KohlbergCertificate) or certificate.method not in RULES:
        raise ModelError(f"certificate must be that of a nucleolus, but is {repr(certificate)[:60]}")
    if symbols_in([level.margin for level in certificate.levels]):
        raise ModelError("the certificate depends on a parameter; give it a value with subs")
    rule, gains, shares = RULES[certificate.method], game._gains, game._gains_of(allocation)
    weights, size = rule.weights(game), len(shares)
    if sum(shares) != gains[gains.everyone] or (weights.numbers[1:-1] < 0).any():
        return False
    if rule.imputations and any(shares[i] < gains[1 << i] for i in range(size)):
        return False
    if rule.needs_core and any(level.margin < 0 for level in certificate.levels):
        return False
    span, highest = Span(size), None
    unsettled = span.outside()
    for level in certificate.levels:
        margin, balance = to_fmpq(level.margin), [fmpq(0)] * size
        rows = [(game._mask(c), weight, False) for c, weight in level.weights.items()]
        rows += [(game._mask(c), weight, True) for c, weight in level.bounds.items()]
        for mask, weight, plain in rows:
            gain = sum(shares[i] for i in members(mask)) - gains[mask]
            allowed = not plain or weights[mask] == 0 or rule.imputations and mask.bit_count() == 1
            if weight <= 0 or not allowed or gain != (0 if plain else margin * weights[mask]):
                return False
            for i in members(mask):
                balance[i] += to_fmpq(sp.Rational(weight))
        if any(sum(a * b for a, b in zip(balance, direction, strict=True)) for direction in span.directions):
            return False
        for mask, _, _ in rows:
            span.add(mask)
        before, unsettled = unsettled, span.outside()
        highest = margin if highest is None else max(highest, margin)
        slack = Slack(gains, weights, shares, highest)
        if any((slack(block) < 0).any() for block in blocks(np.flatnonzero(before & ~unsettled))):
            return False
    return not span.directions
