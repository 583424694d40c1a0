"""A function of a random sum that is not on a lattice, as a node that inverts the sum's transform."""

import math
from collections.abc import Callable, Sequence
from typing import Any

import sympy as sp
from flint import acb, arb, fmpq

from symruin._errors import LimitError, PrecisionError
from symruin.aggregate._quantity import Quantity, find_saddle, named, negligible, rough_goal
from symruin.algebra._rational import to_rational
from symruin.formula._arrays import LOST, ArrayScope
from symruin.formula._printing import Latex, Text
from symruin.formula._scope import Scope
from symruin.formula._symbols import free
from symruin.formula.nodes._inverse_laplace import InverseLaplace, _Inversion, delay_form
from symruin.formula.nodes._laplace_integral import LaplaceIntegral
from symruin.formula.nodes._node import Node
from symruin.numerics._balls import Ball, Estimate, inexact, midpoint, rational_ends, real_part, widen
from symruin.numerics._floats import Floats
from symruin.numerics._oscillatory import fourier_integral
from symruin.numerics._tilting import Saddle, log_size

_TERMS = 8000
_BULK = 8
_RIPPLES = 20_000
_TIME = sp.Dummy("x", real=True)


class SumInversion(Node):
    """A `quantity` of the law with this transform, at `point`.

    - `envelope` bounds the size of the transform; see the function of that name.
    - `outline` is that of `find_saddle`.
    - `claims` are the transforms of the sum's smooth terms, and `resonance` their sharpness and clearance.
    - `at_zero` is the point mass at zero, if the law has no other.
    - `shortcut` may hold the same quantity by a method for few terms. It is the second choice if the law has
      negative values.

    The transform of a sum of many terms falls so fast that the plain trapezoid rule inverts it. Where it does not,
    a law on the half-line goes to `InverseLaplace`, on a line through the saddle point.
    """

    _binds = (1, 2, 10)

    def __new__(
        cls,
        transform: sp.Expr,
        variable: sp.Symbol,
        point: Any,
        quantity: Quantity,
        *,
        envelope: sp.Expr,
        outline: sp.Tuple,
        claims: Sequence[sp.Expr],
        resonance: tuple[sp.Expr, sp.Expr],
        at_zero: sp.Expr | None,
        two_sided: bool,
        shortcut: sp.Expr | None = None,
    ) -> "SumInversion":
        optional = (sp.Tuple() if item is None else sp.Tuple(item) for item in (at_zero, shortcut))
        hints = outline, sp.Tuple(*resonance), int(two_sided), *optional, sp.Tuple(*claims)
        return cls._make(variable, transform, envelope, point, int(quantity), *hints)

    @property
    def quantity(self) -> Quantity:
        return Quantity(int(self.args[4]))

    @property
    def _kernel(self) -> sp.Expr:
        transform, at_zero = self.args[1], self.args[8]
        if self.quantity is Quantity.DENSITY and at_zero:
            return transform - at_zero[0]
        return self.quantity.kernel(transform, self.variable, self.args[5][2])

    def _ball(self, scope: Scope) -> Ball:
        point = real_part(scope(self.args[3]))
        if isinstance(point, fmpq) or not point.is_finite():
            return self._at(scope, point) if isinstance(point, fmpq) else point
        first, last = (inexact(self._at(scope, end)) for end in rational_ends(point))
        return first.union(last)

    def _at(self, scope: Scope, point: fmpq) -> Ball:
        variable, transform, envelope, _, _, outline, _, two_sided, _, shortcut, _ = self.args
        if point <= 0 and not two_sided:
            return self._on_half_line(scope, point, None)

        def excess() -> Ball:
            return scope(outline[2]) - point

        with scope.refined(rough_goal(scope, outline)) as rough:
            saddle = find_saddle(rough, rough.function(transform, variable), point, self.quantity, outline, False)
        if saddle is not None:
            if (value := negligible(saddle, self.quantity, excess, scope.goal)) is not None:
                scope.ledger.note("Chernoff's bound", proved=True)
                return value
            with scope.refined(rough.goal):
                line = saddle.line(scope.goal)
                most = _TERMS // 8 if transform.has(LaplaceIntegral) and not two_sided else _TERMS
                bound = rough.function(envelope.expr, variable, *envelope.variables)
                terms = line and saddle.reach(line, lambda s: bound(s, fmpq(1)), most + 4 * scope.goal)
            if line and terms:
                scope.ledger.note("trapezoid rule near the saddle point", proved=False)
                value = scope.settle(
                    lambda fine: saddle.total(fine.function(transform, variable), line, range(1, terms + 1)),
                    scope.goal + line.loss,
                )
                return self.quantity.from_side(value, saddle.side, excess)
        if shortcut:
            return scope(shortcut[0])
        if not two_sided:
            return self._on_half_line(scope, point, saddle)
        if saddle is None:
            raise PrecisionError("both tails of the claims are heavy, so the transform has no line to be inverted on")
        return self._on_whole_line(scope, point, saddle)

    def _sharpness(self, scope: Scope, saddle: Saddle) -> float:
        """The largest mean over variance of a claim. Tilting towards the saddle can make a claim much narrower."""
        found = [float(inexact(real_part(scope(self.args[6][0])))), abs(saddle.abscissa) / 1000]
        with scope.refined(80) as fine:
            centre = arb(saddle.abscissa)
            step = abs(centre) / 4096
            for claim in self.args[10]:
                transform = fine.function(claim, self.variable)
                near, far = (abs(transform(point)).log() for point in (centre, acb(centre, step)))
                mean = (near - abs(transform(centre + step)).log()) / step
                ratio = abs(mean) * step**2 / (2 * (near - far))
                found.append(float(ratio) if ratio > 0 and ratio.is_finite() else 0.0)
        return max(found)

    def _on_half_line(self, scope: Scope, point: fmpq, saddle: Saddle | None) -> Ball:
        quantity, (sharpness, clearance) = self.quantity, self.args[6]
        if saddle is None:
            if point > 0:
                raise PrecisionError("the transform of the total has no value near its saddle point")
            return scope.bind({_TIME: point})(self._one_sided(0.0, sharpness, clearance))
        if quantity is Quantity.CDF and saddle.side < 0:
            tail = self.func(*self.args[:4], int(Quantity.SURVIVAL), *self.args[5:])
            return 1 - tail._on_half_line(scope, point, saddle)
        # The error is relative to the tail that the saddle belongs to. A function near one needs no such care.
        small = quantity is Quantity.DENSITY or (quantity is Quantity.CDF) == (saddle.side > 0)
        abscissa, sharpness = saddle.abscissa if small else 0.0, self._sharpness(scope, saddle)
        # Far beyond the bulk of the sum, a heavy tail has only the ripples of its terms.
        if saddle.side < 0 or not point > _BULK * _bulk(scope, saddle):
            clearance = sp.S.Zero
        formal, shifts = delay_form(self._kernel, self.variable)
        if not shifts:
            return scope.bind({_TIME: point})(self._one_sided(abscissa, sharpness, clearance))
        # Delays put kinks and jumps into the function. A plain line must reach past those that are large enough.
        depth, reach = (scope.goal + 12) * math.log(2), sharpness
        level = saddle.bound if small else max(saddle.bound, 0)
        claims = float(arb(point) / max(midpoint(scope(delay)) for delay in shifts))
        # The delayed terms cost less than a long line, unless there are very many of them.
        most = min(_RIPPLES, 2000 + claims**2) if len(shifts) == 1 else _RIPPLES
        while (height := math.sqrt(2 * reach * depth / float(arb(point)))) * float(arb(point)) < most:
            if self._ripples(scope, saddle, height, claims) < level - depth:
                return scope.bind({_TIME: point})(self._one_sided(abscissa, reach, sp.S.Zero))
            reach *= 9 if claims > 8 else 1e12
        try:
            with scope.refined(scope.goal + 32 * math.ceil(max(-level, 0) / 22)) as fine:
                own = float(inexact(real_part(fine(self.args[6][0])))) or sharpness
                value = _Inversion(self._one_sided(0.0, own, clearance), fine, point)._by_delayed_terms(formal, shifts)
        except (LimitError, TypeError, AttributeError):  # too many terms, or no expansion in delays
            reach = max(sharpness, _RIPPLES**2 / (2 * depth * float(arb(point))))
            value = scope.bind({_TIME: point})(self._one_sided(abscissa, reach, sp.S.Zero))
            return widen(value, arb(self._ripples(scope, saddle, _RIPPLES / float(arb(point)), claims)).exp())
        return value

    def _one_sided(self, abscissa: float, sharpness: Any, clearance: sp.Expr) -> InverseLaplace:
        at_zero, mean = self.args[8], self.args[5][2]
        return InverseLaplace(
            self._kernel,
            self.variable,
            _TIME,
            abscissa=to_rational(arb(abscissa).fmpq()),
            sharpness=to_rational(arb(sharpness).fmpq()) if isinstance(sharpness, float) else sharpness,
            clearance=clearance,
            initial=(None, at_zero[0], 1 - at_zero[0], mean)[self.quantity],
        )

    def _ripples(self, scope: Scope, saddle: Saddle, height: float, claims: float) -> float:
        """About the logarithm of what the frequencies from `height` on add near the point.

        It takes so many `claims` to put a kink there, so Chernoff's bound on their number applies as well.
        """
        envelope, found = self.args[2], []
        with scope.refined(rough_goal(scope, self.args[5])) as rough:
            bound = rough.function(envelope.expr, self.variable, *envelope.variables)
            for frequency in (height, 1.13 * height, 1.31 * height):
                s = acb(saddle.abscissa, frequency)
                least = _least_tilted(lambda weight, s=s: bound(s, weight), max(claims - 1, 0))  # type: ignore[misc]
                found.append(least + log_size(saddle.factor(s) * frequency))
        return max(found)

    def _on_whole_line(self, scope: Scope, point: fmpq, saddle: Saddle) -> Ball:
        variable, transform, _, _, _, outline, _, _, at_zero, *_ = self.args
        if not at_zero:
            raise PrecisionError("no method is known for few claims with point masses and no lower bound")
        scope.ledger.note("double exponential rule for a Fourier integral", proved=False)
        c, order = arb(saddle.abscissa), self.quantity.order
        height = math.sqrt(2 * self._sharpness(scope, saddle) * scope.goal / abs(float(point))) if point else 0.0

        def integral(fine: Scope) -> Estimate:
            smooth = fine.function(transform - at_zero[0], variable)
            value, error = fourier_integral(
                lambda w: smooth(acb(c, w)) / acb(c, w) ** order, point, abs(saddle.abscissa), height, scope.goal + 8
            )
            return Estimate(*(part * (c * point).exp() / arb.pi() for part in (value, error)))

        value = scope.settle(integral, scope.goal + 24)
        if order and (point >= 0) == (saddle.side > 0):
            value += scope(at_zero[0]) * (saddle.side if order == 1 else abs(point))
        return self.quantity.from_side(value, saddle.side, lambda: scope(outline[2]) - point)

    def _floats(self, scope: ArrayScope) -> Floats:
        if delay_form(self.args[1], self.variable)[1]:
            return LOST
        # A heavy tail is found as one less the distribution function, which costs bits.
        heavy = self.args[5][1] == 0 and self.quantity is not Quantity.CDF
        with scope.constants.refined(scope.constants.goal + 32 * heavy) as fine:
            return ArrayScope(fine, scope.arrays).interpolated(self)

    def _eval_derivative(self, symbol: sp.Symbol) -> sp.Expr | None:
        """The derivative in the point, between the point masses."""
        if self.quantity is Quantity.DENSITY or symbol in free(self.args[1]) or self.args[9]:
            return None
        lower = Quantity.SURVIVAL if self.quantity is Quantity.STOP_LOSS else Quantity.DENSITY
        slope = self.func(*self.args[:4], int(lower), *self.args[5:]) * self.args[3].diff(symbol)
        return slope if self.quantity is Quantity.CDF else -slope

    def _print_latex(self, printer: Latex | Text) -> str:
        variable, transform, _, point = self.args[:4]
        name = named(printer, transform, variable, "G")
        kernel = self.quantity.kernel(name, variable, self.args[5][2])
        if self.quantity is Quantity.DENSITY and self.args[8]:
            kernel = name - self.args[8][0]
        if self.args[7]:
            # The two-sided transforms: of the distribution function right of zero, and of the tails left of it.
            kernel = (kernel, kernel, -name / variable, name / variable**2)[self.quantity]
        body, variable, point = map(printer._print, (kernel, variable, point))
        if isinstance(printer, Text):
            return f"inverse_{'two_sided_' if self.args[7] else ''}laplace({body}, {variable}, {point})"
        letter = "B" if self.args[7] else "L"
        return rf"\mathcal{{{letter}}}^{{-1}}_{{{variable}}}\!\left[{body}\right]\!\left({point}\right)"

    _print_text = _print_latex


def _bulk(scope: Scope, saddle: Saddle) -> arb:
    """The mean of the sum when it is damped on the scale of the saddle's point. It exists for any tail."""
    with scope.refined(128):
        return -acb(saddle.transform(arb(1 / saddle.point))).real.log() * saddle.point


def _least_tilted(function: Callable[[Ball], Ball], power: float) -> float:
    """About the least log(function(r) / r**power) over r >= 1, for a series in r with positive coefficients.

    The logarithm is convex in log r as far as the series converges. A point counts once the next one shows that.
    """
    place, height, slope, stride = 0.0, log_size(function(arb(1))), 0.0, 1 / (power + 1)
    least = height
    while place < 50:
        value = acb(inexact(function(arb(place + stride).exp())))
        rise = (log_size(value) - height) / stride
        if not (value.real > 0 and value.imag.contains(0) and rise >= 0.999 * slope):
            break
        least = min(least, height - power * place)
        if slope > power:
            break
        place, height, slope, stride = place + stride, height + rise * stride, rise, 1.25 * stride
    return least
