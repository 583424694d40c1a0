"""Random clocks with stationary and independent increments, and the bunches in which they deliver claims."""

from collections.abc import Mapping
from functools import cached_property
from typing import Any

import numpy as np
import sympy as sp

from symruin._errors import ModelError, PrecisionError
from symruin.aggregate._compound import Compound
from symruin.aggregate._counts import CountLaw, Logarithmic, draw_from_masses
from symruin.algebra._rational import tidy
from symruin.distributions._discrete import Constant
from symruin.distributions._law import Law
from symruin.distributions._measure import Measure
from symruin.distributions._validation import read_function, require_nonnegative
from symruin.formula._derivation import Step
from symruin.formula._display import Equation, Label
from symruin.formula._evaluation import approximate, decide
from symruin.formula._formula import Formula
from symruin.formula._functions import DefiniteIntegral
from symruin.formula._numbers import exact
from symruin.formula._printing import OrderedSum
from symruin.formula._specification import Specification, derived
from symruin.formula._symbols import free, s, x, z
from symruin.formula._transforms import Piece, tail_terms
from symruin.numerics._floats import Array
from symruin.ruin.mixed._levy import JumpIntegral

EXPONENT = Label(r"\Phi", "Phi", s)
_SIZE = sp.Dummy("x", positive=True)
_HIGH_MOMENT = 20
_DRIFT = Label(r"b_{\Lambda}", "b_Lambda")  # a plain b may be one of the model's own symbols


class Clock(Specification, abstract=True):
    """A process Λ that starts at zero and never falls, with stationary and independent increments.

    A Poisson process of intensity one that runs by this clock has bunches of k points at the rate c_k.
    """

    drift: sp.Expr
    _terms: list[tuple[sp.Expr, sp.Expr, sp.Expr]]
    """The Lévy density as a sum of scale * x**power * exp(-rate x), by (scale, power, rate)."""
    _other: sp.Expr = sp.S.Zero
    """A Lévy density of any other form, whose integrals are left to quadrature."""
    _jumps: Mapping[sp.Expr, sp.Expr] = {}

    @derived
    def levy_density(self) -> Formula:
        """The density of the Lévy measure ν in `x`, without its point masses."""
        return Formula(self._density, [x], name=Label(r"\nu", "nu", x))

    @derived
    def laplace_exponent(self) -> Formula:
        """Φ(s), for which E exp(-s Λ(t)) = exp(-t Φ(s))."""
        return Formula(self._exponent(s), [s], name=EXPONENT, derivation=self._steps()[:1])

    @derived
    def mean(self) -> Formula:
        """E Λ(1), which is also the expected number of claims in a unit of time."""
        return Formula(self._mean, [], name=Label(r"\mathrm{E}\,\Lambda(1)", "E[Lambda(1)]"))

    @derived
    def bunch_weight(self, k: Any = None) -> Formula:
        """c_k, the rate of bunches of k claims. Without an argument, `k` stays a parameter, or `k_1` if k is taken."""
        size = self._k if k is None else exact(k, "the bunch size k")
        if size.is_integer is False or decide(size >= 1) is False:
            raise ModelError(f"the bunch size k must be a whole number from 1 on, but is {k}")
        name = Label(f"c_{{{size}}}", f"c_{size}") if size.is_Integer else Label("c", "c", size)
        return Formula(self._weight(size), [], name=name, derivation=self._steps()[:2])

    @derived
    def bunch_intensity(self) -> Formula:
        """The rate of all bunches, which is the sum of the c_k, and Φ(1)."""
        return Formula(self._intensity, [], name=EXPONENT(1), derivation=self._steps())

    def bunch_sizes(self) -> Law:
        """The law of the number of claims in a bunch."""
        if self._is_steady:
            return Constant(1)
        if self.drift == 0 and not self._jumps and len(self._terms) == 1 and self._terms[0][1] == -1:
            return Logarithmic(tidy(1 / (1 + self._terms[0][2])))
        return BunchSizes(self)

    def _bunch(self, claims: Law) -> Law:
        """The law of the amount paid for a bunch."""
        return Compound(self.bunch_sizes(), claims) if not self._is_steady else claims

    @property
    def _k(self) -> sp.Symbol:
        taken, name = {symbol.name for symbol in self._symbols()}, "k"
        while name in taken:
            name += "_1"
        return sp.Symbol(name, integer=True, positive=True)

    @property
    def _is_steady(self) -> bool:
        return self._density == 0 and not self._jumps

    def _integral(self, function: sp.Expr) -> sp.Expr:
        """The integral of a function of `_SIZE` by the part of the Lévy density that has no closed form."""
        if self._other == 0:
            return sp.S.Zero
        return DefiniteIntegral(function * self._other.xreplace({x: _SIZE}), (_SIZE, 0, sp.oo))

    @property
    def _density(self) -> sp.Expr:
        return sp.Add(self._other, *(scale * x**power * sp.exp(-rate * x) for scale, power, rate in self._terms))

    @cached_property
    def _intensity(self) -> sp.Expr:
        return self._exponent(sp.S.One)

    @cached_property
    def _mean(self) -> sp.Expr:
        smooth = (scale * sp.gamma(power + 2) * rate ** -(power + 2) for scale, power, rate in self._terms)
        jumps = (size * rate for size, rate in self._jumps.items())
        return tidy(sp.Add(self.drift, *smooth, *jumps)) + self._integral(_SIZE)

    def _exponent(self, point: sp.Expr) -> sp.Expr:
        """The drift times `point`, plus the integral of 1 - exp(-point x) by the Lévy measure."""
        total = self.drift * point + sp.Add(*(rate * (1 - sp.exp(-size * point)) for size, rate in self._jumps.items()))
        for scale, power, rate in self._terms:
            if power == -1:
                total += scale * sp.log(1 + point / rate)
            else:
                total += -scale * sp.gamma(power + 1) * ((rate + point) ** -(power + 1) - rate ** -(power + 1))
        return total + (JumpIntegral(0, point, self._integral(sp.S.One)) if self._other != 0 else 0)

    def _weight(self, k: sp.Expr) -> sp.Expr:
        """The integral, by the Lévy measure, of the Poisson probability of k points; the drift gives single ones."""
        terms = [size**k * sp.exp(-size) * rate / sp.factorial(k) for size, rate in self._jumps.items()]
        for scale, power, rate in self._terms:
            ratio = 1 / k if power == -1 else sp.gamma(k + power + 1) / sp.factorial(k)
            terms.append(scale * ratio * (1 + rate) ** -(k + power + 1))
        terms.append(self._integral(_SIZE**k * sp.exp(-_SIZE)) / sp.factorial(k))
        return sp.Add(*terms) + sp.Piecewise((self.drift, sp.Eq(k, 1)), (0, True))

    def _steps(self) -> list[Step]:
        measure = [Equation(Label(r"\nu(dx)/dx", "nu(dx)/dx"), self._density)] if self._density != 0 else []
        exponent = OrderedSum(
            _DRIFT * s, Label(r"\int_0^\infty (1 - e^{-sx})\,\nu(dx)", "integral(1 - exp(-s*x), nu(dx))")
        )
        poisson = Label(r"\int_0^\infty \frac{x^k}{k!}\,e^{-x}\,\nu(dx)", "integral(x**k*exp(-x)/k!, nu(dx))")
        weight = OrderedSum(poisson, _DRIFT * Label(r"\delta_{k,1}", "[k = 1]"))
        return [
            Step(
                "The clock is {clock}. Its drift {b} and its Lévy measure {nu} give its Laplace exponent:",
                Equation(_DRIFT, self.drift),
                *measure,
                Equation(EXPONENT, exponent, self._exponent(s)),
                clock=repr(self),
                b=_DRIFT,
                nu=Label(r"\nu", "nu"),
            ),
            Step(
                "A jump of the clock by {x} releases a Poisson number of claims with that mean. So bunches of {k}"
                " claims arrive at the rate",
                Equation(Label("c_k"), weight, self._weight(self._k)),
                x=x,
                k=self._k,
            ),
            Step(
                "All bunches together are a Poisson process of intensity",
                Equation(Label(r"\sum_{k \ge 1} c_k", "sum(c_k)"), EXPONENT(1), self._intensity),
            ),
        ]


class GammaProcess(Clock):
    """Λ(t) is gamma with the shape `shape` t and this `rate`. The Lévy density is shape exp(-rate x) / x.

    >>> GammaProcess(2, rate=3).bunch_weight()
    c(k) = 2/(4**k*k)
    """

    shape: sp.Expr
    rate: sp.Expr

    def __init__(self, shape: Any, rate: Any, *, drift: Any = 0) -> None:
        self._set(shape=self._positive("shape", shape), rate=self._positive("rate", rate))
        self._set(drift=self._nonnegative("drift", drift), _terms=[(self.shape, sp.S.NegativeOne, self.rate)])
        self._record(shape=self.shape, rate=self.rate, drift=self.drift or None)


class InverseGaussianProcess(Clock):
    """Λ(1) is `InverseGaussian(mean, shape)`, and Λ(t) has the mean `mean` t and the shape `shape` t**2."""

    def __init__(self, mean: Any, shape: Any, *, drift: Any = 0) -> None:
        mean, shape = self._positive("mean", mean), self._positive("shape", shape)
        term = sp.sqrt(shape / 2) / sp.sqrt(sp.pi), sp.Rational(-3, 2), shape / (2 * mean**2)
        self._set(drift=self._nonnegative("drift", drift), _terms=[term])
        self._record(mean=mean, shape=shape, drift=self.drift or None)


class Subordinator(Clock):
    """The clock with this Lévy measure and drift.

    `levy_measure` is a density in `x`, or a mapping from the sizes of jumps to their rates. It is the Ω(dx) / x of
    Grandell and Peiram, and must have a light tail. A sum of terms c x**p exp(-r x) gives closed forms, and
    any other density gives integrals.

    >>> Subordinator("exp(-x)", drift=1).laplace_exponent()
    Phi(s) = s + 1 - 1/(s + 1)
    """

    def __init__(self, levy_measure: Any = 0, drift: Any = 0) -> None:
        self._set(drift=self._nonnegative("drift", drift), _terms=[])
        if isinstance(levy_measure, Mapping):
            pairs = levy_measure.items()
            given: Any = {self._positive("a jump", size): self._positive("a rate", rate) for size, rate in pairs}
            self._set(_jumps=given)
        else:
            given = read_function(levy_measure, x, "Subordinator: levy_measure")
            self._read_density(given)
        if self.drift == 0 and self._is_steady:
            raise ModelError("Subordinator: the clock never moves; give it a Lévy measure or a positive drift")
        self._record(levy_measure=given, drift=self.drift)

    def _read_density(self, density: sp.Expr) -> None:
        piece = Piece(density, sp.S.Zero, sp.oo)
        terms = tail_terms(piece) if density != 0 else []
        if terms is None or any(term.shift != 0 or term.wave for term in terms):
            self._set(_other=density)
        else:
            for term in terms:
                self._require(term.power > -2, "each power of x in levy_measure must exceed -2", term.power)
                self._require(term.rate > 0, "each term of levy_measure needs a factor exp(-r*x) with r > 0", term.rate)
            self._set(_terms=[(term.scale, term.power, term.rate) for term in terms])
        if free(density) == {x}:
            require_nonnegative(Measure({}, (piece,)), "Subordinator")
            try:
                Formula(self._integral(_SIZE + _SIZE**_HIGH_MOMENT)).evaluate(digits=12, seconds=20)
            except PrecisionError:
                raise ModelError(
                    f"Subordinator: x times levy_measure must be integrable and have a light tail, but it is {density}"
                ) from None


class BunchSizes(CountLaw):
    """The number of claims in a bunch of this clock: P(N = k) = c_k / Φ(1), and E z**N = 1 - Φ(1 - z) / Φ(1)."""

    clock: Clock
    _support = (sp.S.One, sp.oo)

    def __init__(self, clock: Clock) -> None:
        if not isinstance(clock, Clock):
            raise ModelError(f"BunchSizes: clock must be a clock such as GammaProcess(2, 2), but is {repr(clock)[:60]}")
        self._set(clock=clock, _generating=1 - clock._exponent(1 - z) / clock._intensity)
        self._record(clock)

    def _mass(self, n: sp.Expr) -> sp.Expr:
        return sp.Piecewise((0, n < 1), (self.clock._weight(sp.Max(n, 1)) / self.clock._intensity, True))

    def _survival(self, point: sp.Expr) -> sp.Expr:
        if self.clock._other == 0:
            return super()._survival(point)
        k = sp.Dummy("k", integer=True, positive=True)
        below = sp.Sum(self.clock._weight(k), (k, 1, sp.floor(point))) / self.clock._intensity
        return sp.Piecewise((1, point < 1), (1 - below, True))

    def _sample(self, generator: np.random.Generator, size: int) -> Array:
        if self.clock._other == 0:
            return draw_from_masses(self, generator, size)
        levels, totals = generator.random(size), self._totals
        while totals[-1] < min(np.max(levels, initial=0), 1 - 1e-12):
            totals.append(totals[-1] + approximate(self._mass(sp.Integer(len(totals)))))
        return np.searchsorted(totals[1:], levels) + 1.0

    @cached_property
    def _totals(self) -> list[float]:
        """The distribution function at 0, 1, 2, ..., as far as draws have needed it."""
        return [0.0]
