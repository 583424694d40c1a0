"""Mixtures of laws."""

from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any

import numpy as np
import sympy as sp

from symruin._errors import ModelError
from symruin._limits import DEGREE, require_within
from symruin.algebra._rational import tidy
from symruin.distributions._law import Law
from symruin.distributions._measure import Measure, combine
from symruin.distributions._stats import as_law
from symruin.distributions._validation import read_list, require_nonnegative
from symruin.formula._evaluation import approximate, sign_of
from symruin.formula._functions import Largest, Smallest
from symruin.formula._residues import rightmost_root
from symruin.numerics._floats import Array


class Mixture(Law):
    """The weighted sum of the parts' laws. The weights sum to one, and may be negative while the density is not."""

    parts: tuple[Law, ...]
    weights: tuple[sp.Expr, ...]

    def __init__(self, parts: Sequence[Law], weights: Sequence[Any]) -> None:
        laws = tuple(as_law(part, "Mixture: each part") for part in read_list(parts, "Mixture: parts"))
        require_within("the number of parts in a mixture", len(laws), DEGREE)
        shares = tuple(self._real("a weight", weight) for weight in read_list(weights, "Mixture: weights"))
        if len(laws) != len(shares):
            raise ModelError(f"Mixture: there are {len(laws)} parts but {len(shares)} weights; give one for each part")
        total = tidy(sp.Add(*shares))
        self._require(sp.Eq(total, 1), "the sum of the weights must be 1", total)
        self._set(parts=laws, weights=shares)
        self._record(laws, weights=shares)
        if not self._symbols() and not self._is_convex:
            require_nonnegative(self._measure, "Mixture")

    @cached_property
    def _weighted(self) -> dict[Law, sp.Expr]:
        merged: dict[Law, sp.Expr] = {}
        for part, weight in zip(self.parts, self.weights, strict=True):
            merged[part] = merged.get(part, 0) + weight
        return {part: weight for part, weight in merged.items() if weight != 0}

    @property
    def _is_convex(self) -> bool:
        return all(sign_of(weight) == 1 for weight in self._weighted.values())

    def _mix(self, quantity: Callable[[Law], sp.Expr]) -> sp.Expr:
        return sp.Add(*(weight * quantity(part) for part, weight in self._weighted.items()))

    @cached_property
    def _measure(self) -> Measure:
        return combine((weight, part._measure) for part, weight in self._weighted.items())

    @cached_property
    def _support(self) -> tuple[sp.Expr, sp.Expr]:
        lows, highs = zip(*(part._support for part in self._weighted), strict=True)
        return sp.Min(*lows), sp.Max(*highs)

    @property
    def _is_atomic(self) -> bool:
        return all(part._is_atomic for part in self._weighted)

    @property
    def _is_completely_monotone(self) -> bool:
        return self._is_convex and all(part._is_completely_monotone for part in self._weighted)

    @cached_property
    def _decay(self) -> sp.Expr | None:
        if not self._is_convex and not self._symbols() and self._is_nonnegative and self._rational is not None:
            return -rightmost_root(self._rational.denominator)  # negative weights may cancel a part's pole
        return least_decay(list(self._weighted))

    @property
    def _tail_index(self) -> sp.Expr:
        return sp.Min(*(part._tail_index for part in self._weighted))

    @property
    def _resonance(self) -> tuple[sp.Expr, sp.Expr]:
        return joint_resonance(list(self._weighted))

    def _transform(self, point: sp.Expr) -> sp.Expr:
        return self._mix(lambda part: part._transform(point))

    def _survival(self, point: sp.Expr) -> sp.Expr:
        return self._mix(lambda part: part._survival(point))

    def _cdf(self, point: sp.Expr) -> sp.Expr:
        return self._mix(lambda part: part._cdf(point))

    def _stop_loss(self, point: sp.Expr) -> sp.Expr:
        return self._mix(lambda part: part._stop_loss(point))

    def _moment(self, order: int) -> sp.Expr:
        return self._mix(lambda part: part._moment(order))

    def _scaled(self, factor: sp.Expr) -> Law | None:
        return Mixture([factor * part for part in self.parts], self.weights) if sign_of(factor) == -1 else None

    def _sample(self, generator: np.random.Generator, size: int) -> Array:
        if not self._is_convex:
            return super()._sample(generator, size)
        weights = np.array([approximate(weight) for weight in self._weighted.values()])
        counts = generator.multinomial(size, weights / weights.sum())
        draws = [part._sample(generator, count) for part, count in zip(self._weighted, counts, strict=True)]
        return generator.permutation(np.concatenate(draws))


def least_decay(laws: Sequence[Law]) -> sp.Expr | None:
    decays = [law._decay for law in laws]
    return sp.S.Zero if 0 in decays else None if None in decays else Smallest.of(decays)


def joint_resonance(laws: Sequence[Law]) -> tuple[sp.Expr, sp.Expr]:
    pairs = [law._resonance for law in laws if law._support != (0, 0)] or [(sp.S.Zero, sp.oo)]
    return Largest.of([pair[0] for pair in pairs]), Smallest.of([pair[1] for pair in pairs])
