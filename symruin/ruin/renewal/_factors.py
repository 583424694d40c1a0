"""The factorization 1 - k(z - c s) f(s) = B(s, z) / A(s, z), and what every kind of it gives.

A and 1/A are analytic and bounded for Re s > 0, B and 1/B for Re s < 0, and B tends to one as s tends to -∞.
"""

from functools import cached_property
from typing import Any

import sympy as sp

from symruin.distributions._transform_law import inversion_hints
from symruin.formula._derivation import Step
from symruin.formula._display import Equation, Label
from symruin.formula._printing import Latex
from symruin.formula._symbols import s, u
from symruin.formula.nodes._inverse_laplace import InverseLaplace
from symruin.formula.nodes._monotone_inverse import MonotoneInverse
from symruin.ruin._model import PSI, PSI_HAT
from symruin.ruin.renewal._walk import Walk, Where, used


class Factors:
    """The factors at one `discount`, which is the symbol z or zero. A subclass gives `A`, `B` and `_explanation`.

    Expressions hold the labels of `where` and of the walk. Without discount there must be a net profit, unless only
    the factors themselves are asked for.
    """

    A: sp.Expr
    B: sp.Expr

    def __init__(self, walk: Walk, discount: sp.Expr) -> None:
        self.walk, self.discount = walk, discount
        self.kernel, self.where = walk.kernel(discount), Where()
        more = () if discount == 0 else (discount,)
        self.A_name, self.B_name = (walk.name(letter, letter + "_1")(s, *more) for letter in "AB")
        self.name = PSI if discount == 0 else walk.name("m", "M")(u, discount)
        self.hat = PSI_HAT(s) if discount == 0 else Label(r"\hat m", "m_hat", s, discount)

    def singularities(self) -> dict[str, tuple[list[sp.Expr], list[sp.Expr]]]:
        """The kernel's zeros and poles in each half-plane where they are few enough to list."""
        return {}

    def _explanation(self) -> list[Step]:
        raise NotImplementedError

    @cached_property
    def at_zero(self) -> sp.Expr:
        """A at s = 0."""
        return self.A.xreplace({s: sp.S.Zero})

    @cached_property
    def initial(self) -> sp.Expr | None:
        """The value at u = 0, where A tends to one."""
        return 1 - 1 / self.start if self.walk.premium != 0 else None

    @cached_property
    def start(self) -> sp.Expr:
        """A label for `at_zero`."""
        label = self.walk.name("A_0", "A_00")(*self.A_name.arguments[1:])
        self.where[label] = self.at_zero
        return label

    @cached_property
    def transform(self) -> sp.Expr:
        """The transform in u of E[exp(-discount T); T finite]."""
        self.where[self.A_name] = self.A
        return (1 - self.A_name / self.start) / s

    def ruin(self, real: bool = True) -> tuple[sp.Expr, list[sp.Expr]]:
        """E[exp(-discount T); T finite] in u, and other forms of it. `real` promises that the discount is real."""
        return self.inverse(real), []

    def inverse(self, real: bool = True) -> sp.Expr:
        hints, kind = self._hints(real), InverseLaplace
        if hints["sharpness"] == 0 and self.initial is not None:
            kind = MonotoneInverse  # claims that are a mixture of exponentials make the ladder heights one too
        return kind(self.transform, s, u, abscissa=self._abscissa, initial=self.initial, **hints)

    @property
    def _abscissa(self) -> sp.Expr:
        return -self.walk.decay_at(self.discount)

    def _hints(self, real: bool) -> dict[str, Any]:
        claims = self.walk.claims
        if not claims._is_nonnegative:
            return {"sharpness": None}
        hints: dict[str, Any] = inversion_hints(claims)
        if real:
            return hints
        broad = None if claims._has_moment(1) is False else 1 / claims._mean
        return {"sharpness": hints["sharpness"] or broad}

    def cramer_constant(self, root: sp.Expr) -> sp.Expr:
        """The C of ψ(u) ~ C exp(-root u), from the pole of A at -root."""
        slope, value = self.walk.name("g_1", "g_11"), self.walk.name("B_1", "B_11")
        self.where.update({value: self.B.xreplace({s: -root}), slope: self.slope(root)})
        return value / (self.start * root * slope)

    def slope(self, root: sp.Expr) -> sp.Expr:
        """The derivative of the kernel at -root."""
        return self.walk.expand(self.kernel).diff(s).xreplace({s: -root})

    def steps(self) -> list[Step]:
        """From the kernel to its factors."""
        text = (
            "Ruin can only happen at a claim, so it is decided by the random walk with the step {step}. We factorize"
            " its kernel so that {A} and its reciprocal are analytic and bounded for {right}, and {B} and its"
            " reciprocal for {left}:"
        )
        step = Step(
            text,
            Equation(self.kernel, self.B_name / self.A_name),
            step=Label(f"X - {Latex().doprint(self.walk.c)} W", f"X - {self.walk.c}*W"),
            A=self.A_name(),
            B=self.B_name(),
            right=sp.Gt(sp.re(s), 0, evaluate=False),
            left=sp.Lt(sp.re(s), 0, evaluate=False),
        )
        return [step, *self._explanation()]

    def to_transform(self) -> list[Step]:
        what = "the ruin probability" if self.discount == 0 else "{m}, where {T} is the time of ruin,"
        expected = Label(r"\mathrm{E}\left[e^{-zT};\, T < \infty\right]", "E[exp(-z*T); T < oo]")
        origin = self.A_name.xreplace({s: sp.S.Zero})
        return [
            *self.steps(),
            Step(
                f"By Liouville's theorem, the Laplace transform in {{u}} of {what} is",
                Equation(self.hat, (1 - self.A_name / origin) / s),
                u=u,
                m=sp.Eq(self.name, expected, evaluate=False),
                T=Label("T"),
            ),
        ]

    def to_ruin(self, shown: sp.Expr) -> list[Step]:
        """From the kernel to `shown`, which is the first result of `ruin`."""
        return [*self.to_transform(), Step(self._inversion_text(), Equation(self.name, shown), *self.defining(shown))]

    def _inversion_text(self) -> str:
        return "The transform is not rational, so the result is left as its inverse:"

    def defining(self, expr: sp.Expr) -> list[Equation]:
        """The definitions of this factorization's labels in `expr` that `steps` has not given."""
        told = used(sp.Tuple(self.A, self.B), self.where)
        fresh = {label: value for label, value in self.where.items() if label not in (*told, self.A_name)}
        return [Equation(label, value) for label, value in used(expr, fresh).items()]

    def _displays(self) -> list[Equation]:
        parts = used(sp.Tuple(self.A, self.B), self.where)
        return [Equation(self.A_name, self.A), Equation(self.B_name, self.B), *map(Equation, parts, parts.values())]
