"""The compound law: a random number of independent claims."""

from functools import cached_property

import numpy as np
import sympy as sp

from symruin._limits import SIMULATED_PATHS, require_within
from symruin.aggregate._composed import logarithm
from symruin.aggregate._convolutions import CountSeries, known_sum, n, shifted_sum
from symruin.aggregate._counts import CountLaw, as_count
from symruin.aggregate._quantity import Quantity
from symruin.aggregate._total import Total, cumulant_function
from symruin.algebra._rational import tidy
from symruin.distributions._law import Law
from symruin.distributions._stats import as_law
from symruin.formula._derivation import Step
from symruin.formula._display import Equation, Label, Sentence
from symruin.formula._evaluation import sign_of
from symruin.formula._symbols import s, z
from symruin.numerics._floats import Array

_BATCH = 1 << 22
_SHIFTED_TERMS = 20_000
_P = Label("P", "P", z)


class Compound(Total):
    """The sum of `count` independent claims of the law `severity`. Either may be compound itself."""

    count: Law
    severity: Law
    _count: CountLaw

    def __init__(self, count: Law, severity: Law) -> None:
        self._set(count=count, _count=as_count(count, "Compound: count"))
        self._set(severity=as_law(severity, "Compound: severity"))
        self._set(_generating=self._count._generating, _parts={z: self.severity})
        self._record(count, self.severity)

    @cached_property
    def _support(self) -> tuple[sp.Expr, sp.Expr]:
        return bounds_of_sum(self._count._support, self.severity)

    @property
    def _recursion(self) -> tuple[sp.Expr, ...]:
        return self._count._recursion_for(1 - self.severity._survival(sp.S.Zero))

    def _scaled(self, factor: sp.Expr) -> Law | None:
        return Compound(self.count, factor * self.severity)

    def _between(self, point: sp.Expr, quantity: Quantity) -> sp.Expr:
        known, shortcut = known_sum(self.severity, point, quantity), None
        if not self._is_nonnegative:
            term = known[0] if known else shifted_sum(self.severity, point, quantity)
            shortcut = None if term is None else self._by_count(term, point, quantity, _SHIFTED_TERMS, None)
        inverted = self._inverted(point, quantity, shortcut)
        return inverted if known is None else self._by_count(known[0], point, quantity, known[1], inverted)

    def _by_count(
        self, term: sp.Expr, point: sp.Expr, quantity: Quantity, most: int, otherwise: sp.Expr | None
    ) -> sp.Expr:
        """The mean over the count of `term`, which is the quantity for `n` claims."""
        count, inside = self._count, self._is_nonnegative
        bound: tuple[sp.Expr | int, ...]
        if quantity is Quantity.STOP_LOSS:
            bound = 0 if inside else sp.Abs(point), self.severity._stop_loss(sp.S.Zero)
            empty = 0 if inside else sp.Max(-point, 0)
        else:
            reached = 1 if inside else sp.Heaviside(point, 1)
            bound = () if inside and quantity is Quantity.CDF else (1, 0)
            empty = reached if quantity is Quantity.CDF else 1 - reached
        series = CountSeries(
            count._mass(n),
            term,
            n,
            bound=bound,
            count=(1 - count._at_zero, count._mean, *(count._panjer or ())),
            most=most,
            otherwise=None if otherwise is None else otherwise - count._at_zero * empty,
        )
        return count._at_zero * empty + series

    def _lead_up(self, what: str) -> list[Step]:
        count = Step(
            "The count {law} has the generating function", Equation(_P, self._generating), law=self.count._brief()
        )
        if what.startswith(("mean", "moment", "cumulant")):
            whole = _P(Label("M", "M", s))
            return [
                count,
                Step(
                    "With the claims' moment generating function {m}, the moments of the total are the derivatives at"
                    " zero of {whole}, and its cumulants are those of {log}.",
                    m=whole.arguments[0],
                    whole=whole,
                    log=sp.log(whole),
                ),
            ]
        if self._span and not what.startswith("Laplace"):
            own = Label("Q", "Q", z)
            claims = Step(
                "In steps of {span}, a claim and the total have the generating functions",
                Equation(own, self._on_span(self.severity)),
                Equation(_P(own), self._compose(lambda _: own)),
                span=self._span,
            )
            return [count, claims, *self._recursion_steps()]
        if what not in ("Laplace transform", "density") and not self._has_closed_form and self._has_series:
            return [Step("The sum of {n} claims has a known law, which is averaged over the count.", n=n)]
        own = Label(r"\hat b", "b_hat", s)
        claims = Step(
            "A claim and the total have the transforms",
            Equation(own, self.severity._transform(s)),
            Equation(_P(own), self._compose(lambda _: own)),
        )
        return [count, claims]

    @property
    def _has_series(self) -> bool:
        return known_sum(self.severity, s, Quantity.CDF) is not None

    def _recursion_steps(self) -> list[Step]:
        if self._is_atomic or not (self._is_nonnegative and self._recursion):
            return []
        a, b, launch, start = self._recursion
        extra = tidy(launch - (a + b) * start)
        k, m = sp.symbols("k n", integer=True)
        claim, total = Label("q", "q"), Label("g", "g")
        right = extra * claim(m) + sp.Sum((a + b * k / m) * claim(k) * total(m - k), (k, 1, m))
        scale = 1 - a * (1 - self.severity._survival(sp.S.Zero))
        equations = Equation(total(0), start), Equation(total(m), right / scale, remark=Sentence("{m}", m=m >= 1))
        return [Step("Their coefficients {q} and {g} obey Panjer's recursion", *equations, q=claim(k), g=total(m))]

    def _nesting(self) -> list[Step]:
        y, outer, inner = sp.Symbol("y"), Label("C_N", "C_N"), Label("C_X", "C_X", s)
        return [
            Step(
                "The total has the cumulant generating function {whole}, where",
                Equation(outer(y), logarithm(self._generating).xreplace({z: sp.exp(y)})),
                Equation(inner, cumulant_function(self.severity)),
                whole=outer(inner),
            )
        ]

    def _sample(self, generator: np.random.Generator, size: int) -> Array:
        return draw_sums(self._count._sample(generator, size), self.severity, generator)


def bounds_of_sum(counts: tuple[sp.Expr, sp.Expr], part: Law) -> tuple[sp.Expr, sp.Expr]:
    """Bounds on a sum of copies of `part`, from bounds on their number."""

    def times(count: sp.Expr, end: sp.Expr) -> sp.Expr:
        if count == 0 or end == 0:
            return sp.S.Zero
        if count is sp.oo or end in (sp.oo, -sp.oo):
            return -sp.oo if sign_of(end) == -1 else sp.oo
        return count * end

    (fewest, most), (low, high) = counts, part._support
    return times(most if sign_of(low) == -1 else fewest, low), times(fewest if sign_of(high) == -1 else most, high)


def draw_sums(counts: Array, part: Law, generator: np.random.Generator) -> Array:
    """For each count, the sum of that many draws of `part`."""
    ends = np.cumsum(np.rint(counts))
    number, totals = int(ends[-1]) if len(ends) else 0, np.zeros(len(counts))
    require_within("the number of claims to draw", number, 10 * SIMULATED_PATHS)
    for start in range(0, number, _BATCH):
        owners = np.searchsorted(ends, np.arange(start, min(start + _BATCH, number)), side="right")
        totals += np.bincount(owners, part._sample(generator, len(owners)), len(counts))
    return totals
