"""The named continuous laws."""

from functools import cached_property
from typing import Any

import numpy as np
import sympy as sp

from symruin._limits import DEGREE, require_within
from symruin.distributions._law import Law
from symruin.distributions._measure import Measure
from symruin.formula._evaluation import approximate, decide
from symruin.formula._functions import ScaledExpint, UpperGamma
from symruin.formula._symbols import x
from symruin.formula._transforms import Piece
from symruin.numerics._floats import Array


def _normal_tail(point: sp.Expr) -> sp.Expr:
    return sp.erfc(point / sp.sqrt(2)) / 2


class _PositiveLaw(Law):
    """A law with a smooth density on the positive half-line. The formulas of a subclass need hold only there."""

    _support = (sp.S.Zero, sp.oo)
    _formulas_hold_at_zero = True

    def _density(self, point: sp.Expr) -> sp.Expr:
        raise NotImplementedError

    def _tail(self, point: sp.Expr) -> sp.Expr:
        raise NotImplementedError

    def _excess(self, point: sp.Expr) -> sp.Expr:
        raise NotImplementedError

    @cached_property
    def _measure(self) -> Measure:
        return Measure({}, (Piece(self._density(x), sp.S.Zero, sp.oo),))

    def _before(self, point: sp.Expr) -> sp.Basic:
        return point < 0 if self._formulas_hold_at_zero else point <= 0

    def _survival(self, point: sp.Expr) -> sp.Expr:
        before = self._before(point)
        return sp.S.One if before is sp.true else sp.Piecewise((1, before), (self._tail(point), True))

    def _stop_loss(self, point: sp.Expr) -> sp.Expr:
        before, line = self._before(point), self._mean - point
        return line if before is sp.true else sp.Piecewise((line, before), (self._excess(point), True))


class Gamma(_PositiveLaw):
    """The density is proportional to x**(shape - 1) exp(-rate x). Give `rate` or `scale`, its reciprocal."""

    shape: sp.Expr
    rate: sp.Expr

    def __init__(self, shape: Any, *, rate: Any = None, scale: Any = None) -> None:
        self._set(shape=self._positive("shape", shape))
        if self.shape.is_Integer:
            require_within(f"the shape of {type(self).__name__}", int(self.shape), DEGREE)
        self._record(self.shape, **self._read_rate(rate=rate, scale=scale))

    def _read_rate(self, **options: Any) -> dict[str, sp.Expr]:
        name, value = self._one_of(**options)
        value = self._positive(name, value)
        self._set(rate=value if name == "rate" else 1 / value)
        return {name: value}

    @property
    def _decay(self) -> sp.Expr:
        return self.rate

    @property
    def _is_completely_monotone(self) -> bool:
        return decide(self.shape <= 1) is True

    def _density(self, point: sp.Expr) -> sp.Expr:
        return self.rate**self.shape * point ** (self.shape - 1) * sp.exp(-self.rate * point) / sp.gamma(self.shape)

    def _transform(self, point: sp.Expr) -> sp.Expr:
        if self.shape.is_Integer and self.rate.is_Atom and (self.shape <= 6 or self.rate.is_Symbol):
            return (self.rate / (self.rate + point)) ** self.shape
        return (1 + point / self.rate) ** -self.shape

    def _upper(self, shape: sp.Expr, point: sp.Expr) -> sp.Expr:
        scaled = self.rate * point
        if shape.is_Integer and shape <= 12:
            return sp.exp(-scaled) * sp.Add(*(scaled**k / sp.factorial(k) for k in range(shape)))
        return UpperGamma(shape, scaled) / sp.gamma(shape)

    def _tail(self, point: sp.Expr) -> sp.Expr:
        return self._upper(self.shape, point)

    def _excess(self, point: sp.Expr) -> sp.Expr:
        if self.shape.is_Integer and self.shape <= 12:
            terms = ((self.shape - k) * (self.rate * point) ** k / sp.factorial(k) for k in range(self.shape))
            return sp.exp(-self.rate * point) * sp.Add(*terms) / self.rate
        return self._mean * self._upper(self.shape + 1, point) - point * self._tail(point)

    def _moment(self, order: int) -> sp.Expr:
        return sp.Mul(*(self.shape + k for k in range(order))) / self.rate**order

    def _cumulant(self, order: int) -> sp.Expr:
        return self.shape * sp.factorial(order - 1) / self.rate**order

    def _quantile(self, level: sp.Expr) -> sp.Expr:
        return -sp.log(1 - level) / self.rate if self.shape == 1 else super()._quantile(level)

    def _sample(self, generator: np.random.Generator, size: int) -> Array:
        return generator.gamma(approximate(self.shape), approximate(1 / self.rate), size)


class Erlang(Gamma):
    """The sum of `shape` independent exponentials of the same `rate`."""

    def __init__(self, shape: Any, *, rate: Any) -> None:
        super().__init__(shape, rate=rate)
        self._require(
            sp.Eq(sp.floor(self.shape), self.shape), "shape must be a whole number (or use Gamma)", self.shape
        )


class Exponential(Gamma):
    """The density is rate exp(-rate x). Give `rate` or `mean`, its reciprocal."""

    def __init__(self, *, rate: Any = None, mean: Any = None) -> None:
        self._set(shape=sp.S.One)
        self._record(**self._read_rate(rate=rate, mean=mean))


class Pareto(_PositiveLaw):
    """The survival function is (scale / (scale + x))**shape. This is also called Lomax's law."""

    shape: sp.Expr
    scale: sp.Expr
    _decay = sp.S.Zero
    _is_completely_monotone = True
    _resonance = (sp.S.Zero, sp.oo)

    def __init__(self, shape: Any, scale: Any) -> None:
        self._set(shape=self._positive("shape", shape), scale=self._positive("scale", scale))
        if self.shape.is_Rational:
            require_within("the shape of Pareto", self.shape, DEGREE)
        self._record(shape=self.shape, scale=self.scale)

    @property
    def _tail_index(self) -> sp.Expr:
        return self.shape

    def _density(self, point: sp.Expr) -> sp.Expr:
        return self.shape * self.scale**self.shape * (self.scale + point) ** (-self.shape - 1)

    def _transform(self, point: sp.Expr) -> sp.Expr:
        return self.shape * ScaledExpint(self.shape + 1, self.scale * point)

    def _tail(self, point: sp.Expr) -> sp.Expr:
        return (1 + point / self.scale) ** -self.shape

    def _excess(self, point: sp.Expr) -> sp.Expr:
        return self._mean * (1 + point / self.scale) ** (1 - self.shape)

    def _moment(self, order: int) -> sp.Expr:
        return self.scale**order * sp.factorial(order) / sp.Mul(*(self.shape - k for k in range(1, order + 1)))

    def _quantile(self, level: sp.Expr) -> sp.Expr:
        return self.scale * ((1 - level) ** (-1 / self.shape) - 1)

    def _sample(self, generator: np.random.Generator, size: int) -> Array:
        return approximate(self.scale) * generator.pareto(approximate(self.shape), size)


class LogNormal(_PositiveLaw):
    """log X is normal with mean `mu` and standard deviation `sigma`."""

    mu: sp.Expr
    sigma: sp.Expr
    _decay = sp.S.Zero
    _formulas_hold_at_zero = False

    def __init__(self, mu: Any, sigma: Any) -> None:
        self._set(mu=self._real("mu", mu), sigma=self._positive("sigma", sigma))
        self._record(mu=self.mu, sigma=self.sigma)

    def _density(self, point: sp.Expr) -> sp.Expr:
        return sp.exp(-((sp.log(point) - self.mu) ** 2) / (2 * self.sigma**2)) / (
            point * self.sigma * sp.sqrt(2 * sp.pi)
        )

    def _tail(self, point: sp.Expr) -> sp.Expr:
        return _normal_tail((sp.log(point) - self.mu) / self.sigma)

    def _excess(self, point: sp.Expr) -> sp.Expr:
        shifted = _normal_tail((sp.log(point) - self.mu - self.sigma**2) / self.sigma)
        return self._mean * shifted - point * self._tail(point)

    def _moment(self, order: int) -> sp.Expr:
        return sp.exp(order * self.mu + order**2 * self.sigma**2 / 2)

    def _quantile(self, level: sp.Expr) -> sp.Expr:
        return sp.exp(self.mu + self.sigma * sp.sqrt(2) * sp.erfinv(2 * level - 1))

    def _sample(self, generator: np.random.Generator, size: int) -> Array:
        return generator.lognormal(approximate(self.mu), approximate(self.sigma), size)


class Weibull(_PositiveLaw):
    """The survival function is exp(-(x / scale)**shape)."""

    shape: sp.Expr
    scale: sp.Expr

    def __init__(self, shape: Any, scale: Any) -> None:
        self._set(shape=self._positive("shape", shape), scale=self._positive("scale", scale))
        if self.shape.is_Rational:
            require_within("the shape of Weibull, or its reciprocal,", max(self.shape, 1 / self.shape), DEGREE)
        self._record(shape=self.shape, scale=self.scale)

    @property
    def _decay(self) -> sp.Expr | None:
        if self.shape == 1:
            return 1 / self.scale
        return {True: sp.oo, False: sp.S.Zero, None: None}[decide(self.shape > 1)]

    @property
    def _is_completely_monotone(self) -> bool:
        return decide(self.shape <= 1) is True

    def _density(self, point: sp.Expr) -> sp.Expr:
        return self.shape / self.scale * (point / self.scale) ** (self.shape - 1) * self._tail(point)

    def _transform(self, point: sp.Expr) -> sp.Expr:
        if self.shape not in (sp.S.Half, 2):
            return super()._transform(point)
        w = self.scale * point / 2 if self.shape == 2 else 1 / (2 * sp.sqrt(self.scale * point))
        mills = sp.sqrt(sp.pi) * w * sp.exp(w**2) * sp.erfc(w)
        return 1 - mills if self.shape == 2 else mills

    def _tail(self, point: sp.Expr) -> sp.Expr:
        return sp.exp(-((point / self.scale) ** self.shape))

    def _excess(self, point: sp.Expr) -> sp.Expr:
        return self.scale / self.shape * UpperGamma(1 / self.shape, (point / self.scale) ** self.shape)

    def _moment(self, order: int) -> sp.Expr:
        return self.scale**order * sp.gamma(1 + order / self.shape)

    def _quantile(self, level: sp.Expr) -> sp.Expr:
        return self.scale * (-sp.log(1 - level)) ** (1 / self.shape)

    def _sample(self, generator: np.random.Generator, size: int) -> Array:
        return approximate(self.scale) * generator.weibull(approximate(self.shape), size)


class InverseGaussian(_PositiveLaw):
    """The law with this `mean` and the variance mean**3 / shape."""

    shape: sp.Expr
    _mean: sp.Expr
    _formulas_hold_at_zero = False

    def __init__(self, mean: Any, shape: Any) -> None:
        self._set(_mean=self._positive("mean", mean), shape=self._positive("shape", shape))
        self._record(mean=self._mean, shape=self.shape)

    @property
    def _decay(self) -> sp.Expr:
        return self.shape / (2 * self._mean**2)

    def _density(self, point: sp.Expr) -> sp.Expr:
        exponent = -self._decay * (point - self._mean) ** 2 / point
        return sp.sqrt(self.shape / (2 * sp.pi)) * point ** sp.Rational(-3, 2) * sp.exp(exponent)

    def _transform(self, point: sp.Expr) -> sp.Expr:
        return sp.exp(self.shape / self._mean * (1 - sp.sqrt(1 + point / self._decay)))

    def _halves(self, point: sp.Expr) -> tuple[sp.Expr, sp.Expr]:
        root = sp.sqrt(self.shape) / sp.sqrt(point)
        mirrored = sp.exp(2 * self.shape / self._mean) * _normal_tail(root * (point / self._mean + 1))
        return _normal_tail(root * (point / self._mean - 1)), mirrored

    def _tail(self, point: sp.Expr) -> sp.Expr:
        direct, mirrored = self._halves(point)
        return direct - mirrored

    def _excess(self, point: sp.Expr) -> sp.Expr:
        direct, mirrored = self._halves(point)
        return (self._mean - point) * direct + (self._mean + point) * mirrored

    def _moment(self, order: int) -> sp.Expr:
        ratio, n = self._mean / (2 * self.shape), order - 1
        return self._mean**order * sp.Add(*(sp.binomial(n + k, k) * sp.ff(n, k) * ratio**k for k in range(order)))

    def _sample(self, generator: np.random.Generator, size: int) -> Array:
        return generator.wald(approximate(self._mean), approximate(self.shape), size)


class Uniform(Law):
    """The constant density between `low` and `high`."""

    low: sp.Expr
    high: sp.Expr

    def __init__(self, low: Any, high: Any) -> None:
        self._set(low=self._real("low", low), high=self._real("high", high))
        self._require(self.high > self.low, f"high must exceed low = {self.low}", self.high)
        self._record(self.low, self.high)

    @property
    def _support(self) -> tuple[sp.Expr, sp.Expr]:
        return self.low, self.high

    @cached_property
    def _measure(self) -> Measure:
        return Measure({}, (Piece(1 / (self.high - self.low), self.low, self.high),))

    def _transform(self, point: sp.Expr) -> sp.Expr:
        return (sp.exp(-self.low * point) - sp.exp(-self.high * point)) / ((self.high - self.low) * point)

    def _stop_loss(self, point: sp.Expr) -> sp.Expr:
        inside = (self.high - point) ** 2 / (2 * (self.high - self.low))
        return sp.Piecewise((self._mean - point, point < self.low), (inside, point < self.high), (0, True))

    def _quantile(self, level: sp.Expr) -> sp.Expr:
        return self.low + level * (self.high - self.low)

    def _sample(self, generator: np.random.Generator, size: int) -> Array:
        return generator.uniform(approximate(self.low), approximate(self.high), size)
