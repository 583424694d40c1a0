"""Laws of claim counts."""

from functools import cached_property
from typing import Any

import numpy as np
import sympy as sp

from symruin._errors import ModelError
from symruin.aggregate._composed import substituted
from symruin.aggregate._quantity import Quantity
from symruin.aggregate._total import Total
from symruin.algebra._rational import RationalFunction, tidy
from symruin.algebra._taylor import taylor
from symruin.distributions._discrete import Constant
from symruin.distributions._law import Law
from symruin.distributions._validation import read_function
from symruin.formula._display import Label
from symruin.formula._evaluation import approximate, sign_of
from symruin.formula._formula import Formula
from symruin.formula._numbers import number_text
from symruin.formula._specification import Specification, derived
from symruin.formula._symbols import x, z
from symruin.formula.nodes._series import SeriesCoefficient
from symruin.numerics._floats import Array

_CHECKED_MASSES = 16


class CountLaw(Total, abstract=True):
    """A law on the whole numbers. A subclass sets `_generating`, which is E z**N."""

    _parts = {z: Constant(1)}
    _panjer: tuple[sp.Expr, sp.Expr] | None = None
    """The a and b for which P(N = n) = (a + b/n) P(N = n - 1) from n = 2 on, if there are such."""

    @derived
    def generating_function(self) -> Formula:
        """E z**N in `z`."""
        return self._result("generating function", Label("P", "P", z), self._generating, [z])

    def _mass(self, n: sp.Expr) -> sp.Expr:
        """P(N = n) for a whole number n of at least zero."""
        return SeriesCoefficient(self._generating, z, n)

    def _coefficient(self, index: sp.Expr, quantity: Quantity) -> sp.Expr:
        return self._mass(index) if quantity is Quantity.DENSITY else super()._coefficient(index, quantity)

    @cached_property
    def _at_zero(self) -> sp.Expr:
        return substituted(self._generating, {z: sp.S.Zero})

    @property
    def _recursion(self) -> tuple[sp.Expr, ...]:
        return self._recursion_for(sp.S.Zero)

    def _recursion_for(self, at_zero: sp.Expr) -> tuple[sp.Expr, ...]:
        """The constants of Panjer's recursion, for claims with this mass at zero."""
        if self._panjer is None:
            return ()
        start = self._at_zero if at_zero == 0 else substituted(self._generating, {z: at_zero})
        return *self._panjer, self._launch(at_zero), start

    def _launch(self, at_zero: sp.Expr) -> sp.Expr:
        """P(N = 1) + (a + b) (E at_zero**N - P(N = 0)). The default is for the (a, b, 0) class."""
        return sum(self._panjer or ()) * (
            self._at_zero if at_zero == 0 else substituted(self._generating, {z: at_zero})
        )

    def _probability(self, name: str, value: Any, zero: bool = True, one: bool = True) -> sp.Expr:
        number = self._real(name, value)
        self._require(
            number >= 0 if zero else number > 0, f"{name} must be {'at least' if zero else 'above'} 0", number
        )
        self._require(number <= 1 if one else number < 1, f"{name} must be {'at most' if one else 'below'} 1", number)
        return number


class Poisson(CountLaw):
    """P(N = n) = exp(-mean) mean**n / n!."""

    _mean: sp.Expr

    def __init__(self, mean: Any) -> None:
        self._set(_mean=self._nonnegative("mean", mean))
        self._set(_generating=sp.exp(self._mean * (z - 1)), _panjer=(sp.S.Zero, self._mean))
        self._record(self._mean)

    @property
    def _support(self) -> tuple[sp.Expr, sp.Expr]:
        return sp.S.Zero, sp.S.Zero if self._mean == 0 else sp.oo

    def _mass(self, n: sp.Expr) -> sp.Expr:
        return sp.exp(-self._mean) * self._mean**n / sp.factorial(n)

    def _sample(self, generator: np.random.Generator, size: int) -> Array:
        return generator.poisson(approximate(self._mean), size).astype(float)


class NegativeBinomial(CountLaw):
    """The failures before success number `size`, which need not be whole: the mean is size (1 - prob) / prob."""

    size: sp.Expr
    prob: sp.Expr

    def __init__(self, size: Any, prob: Any) -> None:
        self._read(self._positive("size", size), prob)
        self._record(size=self.size, prob=self.prob)

    def _read(self, size: sp.Expr, prob: Any) -> None:
        self._set(size=size, prob=self._probability("prob", prob, zero=False))
        miss = 1 - self.prob
        self._set(_generating=(1 + miss / self.prob * (1 - z)) ** -size, _panjer=(miss, (size - 1) * miss))

    @property
    def _support(self) -> tuple[sp.Expr, sp.Expr]:
        return sp.S.Zero, sp.S.Zero if self.prob == 1 else sp.oo

    def _mass(self, n: sp.Expr) -> sp.Expr:
        ways = 1 if self.size == 1 else sp.binomial(n + self.size - 1, n)
        return ways * self._at_zero * (1 - self.prob) ** n

    @cached_property
    def _at_zero(self) -> sp.Expr:
        return substituted(z**self.size, {z: self.prob})

    def _sample(self, generator: np.random.Generator, size: int) -> Array:
        return generator.negative_binomial(approximate(self.size), approximate(self.prob), size).astype(float)


class Geometric(NegativeBinomial):
    """P(N = n) = prob (1 - prob)**n, from n = 0."""

    def __init__(self, prob: Any) -> None:
        self._read(sp.S.One, prob)
        self._record(prob=self.prob)

    def _coefficient(self, index: sp.Expr, quantity: Quantity) -> sp.Expr:
        tail = (1 - self.prob) ** (index + 1)
        return (self._mass(index), 1 - tail, tail, tail / self.prob)[quantity]


class Binomial(CountLaw):
    """The successes in `size` independent trials."""

    size: sp.Expr
    prob: sp.Expr

    def __init__(self, size: Any, prob: Any) -> None:
        self._set(size=self._positive("size", size), prob=self._probability("prob", prob))
        self._require(sp.Eq(sp.floor(self.size), self.size), "size must be a whole number", self.size)
        self._set(_generating=(1 - self.prob + self.prob * z) ** self.size)
        if self.prob != 1:
            odds = self.prob / (1 - self.prob)
            self._set(_panjer=(-odds, (self.size + 1) * odds))
        self._record(size=self.size, prob=self.prob)

    @property
    def _support(self) -> tuple[sp.Expr, sp.Expr]:
        return self.size if self.prob == 1 else sp.S.Zero, sp.S.Zero if self.prob == 0 else self.size

    def _mass(self, n: sp.Expr) -> sp.Expr:
        term = sp.binomial(self.size, n) * self.prob**n * (1 - self.prob) ** (self.size - n)
        return sp.Piecewise((term, n <= self.size), (0, True))

    def _sample(self, generator: np.random.Generator, size: int) -> Array:
        return generator.binomial(int(self.size), approximate(self.prob), size).astype(float)


class Logarithmic(CountLaw):
    """P(N = n) is proportional to prob**n / n, from n = 1."""

    prob: sp.Expr
    _support = (sp.S.One, sp.oo)

    def __init__(self, prob: Any) -> None:
        self._set(prob=self._probability("prob", prob, zero=False, one=False))
        self._set(_generating=sp.log(1 - self.prob * z) / sp.log(1 - self.prob), _panjer=(self.prob, -self.prob))
        self._record(prob=self.prob)

    def _mass(self, n: sp.Expr) -> sp.Expr:
        return sp.Piecewise((0, n < 1), (-(self.prob**n) / (n * sp.log(1 - self.prob)), True))

    def _launch(self, at_zero: sp.Expr) -> sp.Expr:
        return self._mass(sp.S.One)

    def _sample(self, generator: np.random.Generator, size: int) -> Array:
        return generator.logseries(approximate(self.prob), size).astype(float)


class ZeroModified(CountLaw):
    """The count that is zero with the probability `zero`, and otherwise follows `count` given that it is positive."""

    count: CountLaw
    zero: sp.Expr

    def __init__(self, count: Law, zero: Any) -> None:
        self._read(count, zero)
        self._record(count, zero=self.zero)

    def _read(self, count: Law, zero: Any) -> None:
        name = type(self).__name__
        self._set(count=as_count(count, f"{name}: count"), zero=self._probability("zero", zero, one=False))
        if self.count._support[1] == 0:
            raise ModelError(f"{name}: count must be positive at times, but {count._brief()} is always zero")
        positive = self.count._generating - self.count._at_zero
        self._set(_generating=self.zero + self._factor * positive, _panjer=self.count._panjer, _at_zero=self.zero)

    @property
    def _factor(self) -> sp.Expr:
        return (1 - self.zero) / (1 - self.count._at_zero)

    @property
    def _support(self) -> tuple[sp.Expr, sp.Expr]:
        low, high = self.count._support
        return sp.Max(low, 1) if self.zero == 0 else sp.S.Zero, high

    def _mass(self, n: sp.Expr) -> sp.Expr:
        return sp.Piecewise((self.zero, n < 1), (self._factor * self.count._mass(n), True))

    def _launch(self, at_zero: sp.Expr) -> sp.Expr:
        return self._factor * self.count._launch(at_zero)

    def _moment(self, order: int) -> sp.Expr:
        return self._factor * self.count._moment(order)

    def _sample(self, generator: np.random.Generator, size: int) -> Array:
        return draw_from_masses(self, generator, size)


class ZeroTruncated(ZeroModified):
    """The law of `count` given that it is positive."""

    def __init__(self, count: Law) -> None:
        self._read(count, 0)
        self._record(count)


class FromGeneratingFunction(CountLaw):
    """A count from its generating function E z**N, an expression or text in `z`. It must be analytic at 1.

    >>> print(FromGeneratingFunction("exp(2 - 2*sqrt(2 - z))").variance().expr)
    3/2
    """

    def __init__(self, function: Any) -> None:
        given = read_function(function, z, "FromGeneratingFunction: the function")
        self._set(_generating=checked_generating(self, given, [z]))
        self._record(given)

    @cached_property
    def _support(self) -> tuple[sp.Expr, sp.Expr]:
        return count_bounds(self._generating, z)

    def _sample(self, generator: np.random.Generator, size: int) -> Array:
        return draw_from_masses(self, generator, size)


class _Whole(CountLaw):
    """Any other law on the whole numbers, seen as a count."""

    law: Law

    def __init__(self, law: Law) -> None:
        if law._is_atomic:
            generating = sp.Add(*(mass * z**value for value, mass in law._measure.atoms.items()))
        else:
            assert law._lattice is not None
            generating = law._lattice[1].xreplace({z: z ** law._lattice[0]})
        self._set(law=law, _generating=generating)
        self._record(law)

    def __repr__(self) -> str:
        return repr(self.law)

    @property
    def _support(self) -> tuple[sp.Expr, sp.Expr]:
        return self.law._support

    def _sample(self, generator: np.random.Generator, size: int) -> Array:
        return self.law._sample(generator, size)


def as_count(law: Any, name: str) -> CountLaw:
    if isinstance(law, CountLaw):
        return law
    if not isinstance(law, Law):
        raise ModelError(f"{name} must be a law such as Poisson(10), but is {repr(law)[:60]}")
    steps = list(law._measure.atoms) if law._is_atomic else [law._lattice[0] if law._lattice else sp.S.Half]
    if not law._is_nonnegative or not all(step.is_integer for step in steps):
        raise ModelError(
            f"{name} must be a law on 0, 1, 2, ..., such as Poisson(10) or Discrete({{0: 0.5, 2: 0.5}}),"
            f" but is {law._brief()}"
        )
    return _Whole(law)


def draw_from_masses(count: CountLaw, generator: np.random.Generator, size: int) -> Array:
    """Draws by searching the survival function, tabulated as far as the draws reach."""
    levels, survival, length = generator.random(size), Formula(count._survival(x), [x]), 64
    while size and survival(length - 1) > levels.min():
        length *= 2
    return np.searchsorted(-survival(np.arange(length)), -levels).astype(float)


def count_bounds(generating: sp.Expr, variable: sp.Symbol) -> tuple[sp.Expr, sp.Expr]:
    """The least and the greatest value of a count."""
    rational = RationalFunction.of(generating, variable)
    most = sp.Integer(rational.degree) if rational is not None and rational.denominator.degree == 0 else sp.oo
    if most is not sp.oo and rational is not None:
        return sp.Integer(next(k for k, mass in enumerate(rational.coefficients()) if not mass.is_zero)), most
    masses = taylor(generating, {variable: [sp.Integer(k == 1) for k in range(_CHECKED_MASSES)]})
    return sp.Integer(next((k for k, mass in enumerate(masses) if mass != 0), _CHECKED_MASSES)), most


def checked_generating(owner: Specification, expr: sp.Expr, variables: list[sp.Symbol]) -> sp.Expr:
    """A user's generating function, refused unless it is 1 at 1 and its first coefficients are not negative."""
    name, ones = type(owner).__name__, dict.fromkeys(variables, sp.S.One)
    if expr.xreplace(ones).has(sp.nan, sp.zoo):
        expr = tidy(expr)
    total = expr.xreplace(ones)
    if total.has(sp.nan, sp.zoo, sp.oo):
        raise ModelError(f"{name}: the generating function must be 1 where its variables are 1, but is undefined there")
    owner._require(sp.Eq(tidy(total), 1), "the generating function must be 1 where its variables are 1", total)
    length = max(_CHECKED_MASSES // len(variables), 3)
    try:
        # Each variable marks its own power of a common one, so a coefficient of that holds all masses of one total.
        series = taylor(expr, {v: [v if k == 1 else sp.S.Zero for k in range(length)] for v in variables})
        taylor(expr, dict.fromkeys(variables, (sp.S.One, sp.S.One)))
    except ZeroDivisionError:
        raise ModelError(f"{name}: the generating function must have a power series at 0 and at 1") from None
    for term in series:
        for counts, mass in sp.Poly(term, *variables, domain="EX").terms():
            if sign_of(mass) == -1:
                place = ", ".join(map(str, counts))
                raise ModelError(f"{name}: the probability of ({place}) is negative, {number_text(mass)}")
    return expr
