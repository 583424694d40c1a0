"""The laws at ruin in the classical model, for lattice claims with too many values to treat one by one.

The scale function W, with the transform 1 / (c s - λ + λ f̂(s)), is a coefficient of a power series, and so is its
integral. The Gerber–Shiu function is λ (W(u) ω̂(ρ) - the convolution of W and ω), and here ω is a step function.
"""

from collections.abc import Callable

import sympy as sp

from symruin.distributions._law import CLAIM_TRANSFORM
from symruin.formula._derivation import Step
from symruin.formula._display import Equation, Label
from symruin.formula._symbols import u, z
from symruin.formula.nodes._series import SeriesCoefficient
from symruin.ruin.penalty._forcing import modest_lattice
from symruin.ruin.penalty._solution import Solution

_K = sp.Dummy("k", integer=True, nonnegative=True)
_V = sp.Dummy("v", real=True)
_SCALE, _INTEGRAL, _TAIL = Label("W", "W", _V), Label("W_1", "W_1", _V), Label(r"\bar F", "S", _V)

Function = Callable[[sp.Expr], sp.Expr]


class OnLattice:
    """`amount` is the argument x of the laws."""

    def __init__(self, solution: Solution, amount: sp.Expr) -> None:
        assert solution.claims._lattice is not None
        self.span, generating = solution.claims._lattice
        self.claims, self.amount, (self.rho,) = solution.claims, amount, solution.zeros
        self.rate = solution.top / solution.model.premium
        kernel, cell = Label("K", "K", z), sp.floor(_V / self.span)
        series = sp.exp((_V - self.span * cell) * kernel) / (1 - z * sp.exp(self.span * kernel))
        defined = {
            kernel: self.rate * (1 - generating),
            _SCALE: SeriesCoefficient(series, z, cell),
            _INTEGRAL: SeriesCoefficient((series - 1 / (1 - z)) / kernel, z, cell),
            _TAIL: self.claims._survival(_V),
        }
        solution.where.update(defined)
        text = "The claims are multiples of {span}. So the scale function {W} and its integral are series coefficients:"
        self.step = Step(text, *map(Equation, defined, defined.values()), span=self.span, W=_SCALE)

    @staticmethod
    def suits(solution: Solution) -> bool:
        return solution.count == 1 and modest_lattice(solution.claims) is not None

    def surplus_cdf(self) -> sp.Expr:
        top = sp.Min(u, self.amount)
        return self.rate * (_SCALE(u) * self._discounted() - self._integral(lambda v: -_INTEGRAL(u - v), 0, top))

    def deficit_cdf(self) -> sp.Expr:
        rho, x = self.rho, self.amount
        whole = self.claims._mean if rho == 0 else (1 - CLAIM_TRANSFORM(rho)) / rho
        total = self._discounted() if rho == 0 else whole - sp.exp(rho * x) * (whole - self._discounted())
        near = self._integral(lambda v: -_INTEGRAL(u - v), 0, u)
        far = self._integral(lambda v: -_INTEGRAL(u + x - v), x, u + x)
        return self.rate * (_SCALE(u) * total - near + far)

    def deficit_density(self) -> sp.Expr:
        rho, x, claim = self.rho, self.amount, _K * self.span
        mass, first = _TAIL(claim - self.span) - _TAIL(claim), sp.floor(x / self.span)
        below = sp.Sum(mass * sp.exp(-rho * claim), (_K, 0, first))
        total = _TAIL(x) if rho == 0 else sp.exp(rho * x) * (CLAIM_TRANSFORM(rho) - below)
        near = sp.Sum(mass * _SCALE(u + x - claim), (_K, first + 1, sp.floor((u + x) / self.span)))
        return self.rate * (_SCALE(u) * total - near)

    def _discounted(self) -> sp.Expr:
        """The integral of exp(-ρ v) times the survival function up to the amount."""
        return self._integral(lambda v: v if self.rho == 0 else -sp.exp(-self.rho * v) / self.rho, 0, self.amount)

    def _integral(self, antiderivative: Function, low: sp.Expr | int, high: sp.Expr) -> sp.Expr:
        """The integral of a function times the survival function, cell by cell."""
        start, end = sp.Max(_K * self.span, low), sp.Min((_K + 1) * self.span, high)
        term = _TAIL(_K * self.span) * (antiderivative(end) - antiderivative(start))
        return sp.Sum(term, (_K, sp.floor(low / self.span), sp.floor(high / self.span)))
