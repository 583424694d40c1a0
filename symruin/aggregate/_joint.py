"""Joint laws of several counts, and of several claims."""

import math
import re
from collections.abc import Mapping, Sequence
from functools import cached_property
from types import MappingProxyType
from typing import Any

import numpy as np
import sympy as sp

from symruin._errors import ModelError
from symruin._limits import DEGREE, require_within
from symruin.aggregate._composed import logarithm
from symruin.aggregate._counts import Binomial, CountLaw, as_count, checked_generating, count_bounds
from symruin.algebra._rational import tidy
from symruin.algebra._taylor import taylor
from symruin.distributions._discrete import Constant, Discrete
from symruin.distributions._law import Law
from symruin.distributions._measure import merge_atoms
from symruin.distributions._transform_law import FromTransform
from symruin.distributions._validation import read_list
from symruin.formula._derivation import Step
from symruin.formula._display import Equation, Label
from symruin.formula._evaluation import approximate
from symruin.formula._formula import Formula
from symruin.formula._numbers import exact, whole_number
from symruin.formula._parsing import parse_formula
from symruin.formula._specification import Specification, derived
from symruin.formula._substitution import symbols_in
from symruin.formula._symbols import STANDARD, free, s, z
from symruin.numerics._floats import Array

TYPES = 200
TABLE_ENTRIES = 20_000

Table = Mapping[tuple[sp.Expr, ...], sp.Expr]


def numbered(letter: str, size: int) -> tuple[sp.Symbol, ...]:
    return tuple(sp.Symbol(f"{letter}{k}") for k in range(1, size + 1))


class _Joint(Specification, abstract=True):
    """The joint law of `dimension` variables, from a table or from a function of numbered variables."""

    dimension: int
    _letter: str
    _table: Table | None = None

    @property
    def _variables(self) -> tuple[sp.Symbol, ...]:
        return numbered(self._letter, self.dimension)

    @cached_property
    def _free(self) -> frozenset[sp.Symbol]:
        return symbols_in((self._arguments, self._keywords)) - {*STANDARD.values(), *self._variables}

    def _read_table(self, given: Mapping[Any, Any]) -> Table:
        name = type(self).__name__
        require_within(f"the number of rows in {name}", len(given), TABLE_ENTRIES)
        if not given or not all(isinstance(key, tuple) and key for key in given) or len(set(map(len, given))) > 1:
            raise ModelError(f"{name}: the table must map tuples of one length to probabilities, as {{(0, 1): 1}} does")
        table = merge_atoms(
            (tuple(self._real("a value", value) for value in key), self._nonnegative(f"the probability of {key}", mass))
            for key, mass in given.items()
        )
        total = tidy(sp.Add(*table.values()))
        self._require(sp.Eq(total, 1), "the sum of the probabilities must be 1", total)
        self._set(_table=MappingProxyType(table))
        self._set_dimension(len(next(iter(given))))
        self._record(table)
        return table

    def _read_function(self, given: Any) -> sp.Expr:
        name, letter = type(self).__name__, self._letter
        expr = exact(parse_formula(given) if isinstance(given, str) else given, f"{name}: the function")
        own = {
            symbol: int(symbol.name[1:]) for symbol in free(expr) if re.fullmatch(f"{letter}[1-9][0-9]*", symbol.name)
        }
        if not own or any(symbol.name in STANDARD for symbol in free(expr)):
            raise ModelError(f"{name}: give a table, or a function of {letter}1, {letter}2 and so on, but got {expr}")
        self._set_dimension(max(own.values()))
        expr = expr.xreplace({symbol: self._variables[number - 1] for symbol, number in own.items()})
        self._record(expr)
        return expr

    def _set_dimension(self, dimension: int) -> None:
        require_within(f"the number of variables in {type(self).__name__}", dimension, TYPES)
        self._set(dimension=dimension)

    def _brief(self) -> str:
        return repr(self) if len(repr(self)) <= 120 else f"{type(self).__name__}(...)"


class JointCounts(_Joint):
    """Dependent counts: a table such as {(0, 1): 0.5, (2, 1): 0.5}, or E z1**N1 z2**N2 ... as text or expression."""

    _letter = "z"
    _generating: sp.Expr

    def __init__(self, law: Any) -> None:
        if isinstance(law, Mapping):
            table = self._read_table(law)
            if wrong := [value for key in table for value in key if not (value.is_Integer and value >= 0)]:
                raise ModelError(f"JointCounts: a count must be a whole number of at least 0, but is {wrong[0]}")
            rows = (mass * sp.Mul(*map(sp.Pow, self._variables, key)) for key, mass in table.items())
            self._set(_generating=sp.Add(*rows))
        else:
            expr = self._read_function(law)
            self._set(_generating=checked_generating(self, expr, list(self._variables)))

    @derived
    def generating_function(self) -> Formula:
        """E z1**N1 z2**N2 ..., in z1, z2 and so on."""
        name = Label("P", "P", *self._variables)
        step = Step(
            "The counts {law} have the generating function", Equation(name, self._generating), law=self._brief()
        )
        return Formula(self._generating, self._variables, name=name, derivation=[step])

    @derived
    def cumulant(self, *orders: int) -> Formula:
        """The joint cumulant with one order for each count: `cumulant(1, 1)` is the covariance of two."""
        wanted = [whole_number(order, "the order of a cumulant", limit=DEGREE) for order in orders]
        if len(wanted) != self.dimension or not any(wanted):
            raise ModelError(f"cumulant takes {self.dimension} orders, not all zero, but got {tuple(wanted)}")
        name = Label(rf"\kappa_{{{','.join(map(str, wanted))}}}", "kappa_" + "_".join(map(str, wanted)))
        expr = self._cumulant(wanted)
        step = Step("The joint cumulant of {law} is", Equation(name, expr), law=self._brief())
        return Formula(expr, [], name=name, derivation=[step])

    def _cumulant(self, orders: Sequence[int]) -> sp.Expr:
        """Each count is marked by its own multiple of one variable, so one power holds all cumulants of an order."""
        total, marks = sum(orders), [sp.Dummy() if order else sp.S.Zero for order in orders]
        own = {variable: sp.Dummy() for variable in self._variables}
        given = {
            own[variable]: [mark**k / sp.factorial(k) for k in range(total + 1)]
            for variable, mark in zip(self._variables, marks, strict=True)
        }
        term = taylor(logarithm(self._generating.xreplace(own)), given)[total]
        used = [(mark, order) for mark, order in zip(marks, orders, strict=True) if order]
        found = sp.Poly(term, *(mark for mark, _ in used), domain="EX").coeff_monomial([order for _, order in used])
        return tidy(found * math.prod(map(math.factorial, orders)))

    def _bounds(self, index: int) -> tuple[sp.Expr, sp.Expr]:
        """The least and the greatest value of one count."""
        if self._table is not None:
            return min(key[index] for key in self._table), max(key[index] for key in self._table)
        alone = {variable: z if k == index else sp.S.One for k, variable in enumerate(self._variables)}
        return count_bounds(self._generating.xreplace(alone), z)

    def _draw(self, generator: np.random.Generator, size: int) -> Array:
        """One row of counts for each draw."""
        if self._table is None:
            raise NotImplementedError
        masses = np.array([approximate(mass) for mass in self._table.values()])
        return np.array(list(self._table), dtype=int)[generator.choice(len(masses), size, p=masses / masses.sum())]

    def _read_means(self, means: Any) -> tuple[sp.Expr, ...]:
        found = tuple(self._nonnegative("a mean", mean) for mean in read_list(means, f"{type(self).__name__}: means"))
        self._set_dimension(len(found))
        return found

    def _rise(self, weights: Sequence[sp.Expr]) -> sp.Expr:
        return sp.Add(*(weight * (variable - 1) for weight, variable in zip(weights, self._variables, strict=True)))


class CommonShockPoisson(JointCounts):
    """Poisson counts that share events. `own` holds the mean number of events that raise only one count.

    `common` is the mean number that raise every count; or a mapping from tuples of counts, numbered from 0, to the
    mean number of events that raise just those. So a count's mean is its own plus those of its shocks.
    """

    _shocks: dict[tuple[int, ...], sp.Expr]

    def __init__(self, own: Sequence[Any], common: Any) -> None:
        means = self._read_means(own)
        given = common if isinstance(common, Mapping) else {tuple(range(self.dimension)): common}
        shared = {self._members(key): self._nonnegative("a common mean", mean) for key, mean in given.items()}
        shocks = merge_atoms([*(((k,), mean) for k, mean in enumerate(means)), *shared.items()])
        rises = (mean * (sp.Mul(*(self._variables[k] for k in key)) - 1) for key, mean in shocks.items())
        self._set(_shocks=shocks, _generating=sp.exp(sp.Add(*rises)))
        self._record(own=means, common=shared if isinstance(common, Mapping) else next(iter(shared.values())))

    def _members(self, key: Any) -> tuple[int, ...]:
        members = tuple(whole_number(k, "CommonShockPoisson: a count's number") for k in read_list(key, "a shock"))
        if max(members) >= self.dimension or len(set(members)) < len(members):
            raise ModelError(
                f"CommonShockPoisson: a shock lists different counts from 0 to {self.dimension - 1}, but is {key}"
            )
        return members

    def _draw(self, generator: np.random.Generator, size: int) -> Array:
        counts = np.zeros((size, self.dimension), dtype=int)
        for members, mean in self._shocks.items():
            counts[:, list(members)] += generator.poisson(approximate(mean), (size, 1))
        return counts


class GammaMixedPoisson(JointCounts):
    """Poisson counts whose `means` are all multiplied by one gamma variable with mean 1 and this `shape`."""

    means: tuple[sp.Expr, ...]
    shape: sp.Expr

    def __init__(self, means: Sequence[Any], shape: Any) -> None:
        self._set(means=self._read_means(means), shape=self._positive("shape", shape))
        self._set(_generating=(1 - self._rise(self.means) / self.shape) ** -self.shape)
        self._record(means=self.means, shape=self.shape)

    def _draw(self, generator: np.random.Generator, size: int) -> Array:
        shape = approximate(self.shape)
        return generator.poisson(generator.gamma(shape, 1 / shape, (size, 1)) * list(map(approximate, self.means)))


class Multinomial(JointCounts):
    """The numbers of each outcome in `size` trials, with the probabilities `probs`. `size` may be a count law."""

    probs: tuple[sp.Expr, ...]
    _size: CountLaw

    def __init__(self, size: Any, probs: Sequence[Any]) -> None:
        chances = tuple(self._nonnegative("a probability", p) for p in read_list(probs, "Multinomial: probs"))
        total = tidy(sp.Add(*chances))
        self._require(sp.Eq(total, 1), "the sum of probs must be 1", total)
        self._set_dimension(len(chances))
        if not isinstance(size, Law):
            size = self._positive("size", size)
            self._require(sp.Eq(sp.floor(size), size), "size must be a whole number", size)
        count = as_count(size if isinstance(size, Law) else Binomial(size, 1), "Multinomial: size")
        trial = sp.Add(*map(sp.Mul, chances, self._variables))
        self._set(probs=chances, _size=count, _generating=count._generating.xreplace({z: trial}))
        self._record(size=size, probs=chances)

    def _bounds(self, index: int) -> tuple[sp.Expr, sp.Expr]:
        (low, high), chance = self._size._support, self.probs[index]
        return low if chance == 1 else sp.S.Zero, sp.S.Zero if chance == 0 else high

    def _draw(self, generator: np.random.Generator, size: int) -> Array:
        chances = np.array([approximate(chance) for chance in self.probs])
        return generator.multinomial(self._size._sample(generator, size).astype(int), chances / chances.sum())


class _Independent(JointCounts):
    """Independent counts, which a user gives as a list of laws."""

    _counts: list[CountLaw]

    def __init__(self, *laws: Law) -> None:
        self._set(_counts=[as_count(law, "each count") for law in laws])
        self._set_dimension(len(laws))
        own = (count._generating.xreplace({z: v}) for count, v in zip(self._counts, self._variables, strict=True))
        self._set(_generating=sp.Mul(*own))
        self._record(*laws)

    def __repr__(self) -> str:
        return repr(list(self._arguments))

    def _bounds(self, index: int) -> tuple[sp.Expr, sp.Expr]:
        return self._counts[index]._support

    def _draw(self, generator: np.random.Generator, size: int) -> Array:
        return np.column_stack([count._sample(generator, size) for count in self._counts])


def as_joint_counts(given: Any, name: str) -> JointCounts:
    if isinstance(given, JointCounts):
        return given
    if isinstance(given, Mapping):
        return JointCounts(given)
    if isinstance(given, Law | list | tuple):
        return _Independent(*([given] if isinstance(given, Law) else read_list(given, name)))
    raise ModelError(f"{name} must be JointCounts or a list of independent counts, but is {repr(given)[:60]}")


class JointSeverity(_Joint):
    """Dependent claims: a table such as {(1, 5): 0.5, (2, 9): 0.5}, or E exp(-s1 X1 - s2 X2 ...) as text or expression.

    Claims given by their transform must be nonnegative.
    """

    _letter = "s"
    _transform: sp.Expr

    def __init__(self, law: Any) -> None:
        if isinstance(law, Mapping):
            self._read_table(law)
        else:
            self._set(_transform=self._read_function(law))
            # Building the law of each claim, and of their sum, refuses most of what is no transform.
            for weights in (*sp.eye(self.dimension).tolist(), [sp.S.One] * self.dimension):
                self._weighted_sum(weights)

    def _weighted_sum(self, weights: Sequence[sp.Expr]) -> Law:
        if self._table is not None:
            rows = ((sp.Add(*map(sp.Mul, weights, key)), mass) for key, mass in self._table.items())
            return Discrete(merge_atoms(rows))
        along = self._transform.xreplace({v: w * s for v, w in zip(self._variables, weights, strict=True)})
        return FromTransform(along) if s in free(along) else Constant(0)
