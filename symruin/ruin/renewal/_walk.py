"""The random walk with the step X - cW, which every result of a renewal model starts from.

All transforms have the sign of E exp(-s X). The kernel is 1 - k(z - c s) f(s) = 1 - E exp(-z W - s (X - c W)).
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import sympy as sp

from symruin._errors import ModelError
from symruin.algebra._rational import RationalFunction, tidy
from symruin.distributions._arithmetic import _Scaled, _Sum
from symruin.distributions._law import CLAIM_TRANSFORM, Law
from symruin.distributions._mixture import Mixture
from symruin.formula._conditions import Condition
from symruin.formula._derivation import Derivation, Step
from symruin.formula._display import Equation, Label, expand_labels
from symruin.formula._evaluation import decide, sign_of
from symruin.formula._formula import Formula
from symruin.formula._printing import OrderedSum
from symruin.formula._residues import rightmost_root
from symruin.formula._symbols import free, s, t, u, z
from symruin.formula.nodes._roots import ImplicitRoot
from symruin.formula.nodes._zeros import Zeros
from symruin.ruin._lundberg import diverges, positive_at_end
from symruin.ruin._model import RuinModel, definitions, sign_of_profit

WAIT_TRANSFORM = Label(r"\hat k", "k_hat", z)
_R = sp.Symbol("R")
_FINEST_LATTICE = 200
"""Claims count as a lattice while their mean is at most this many spans."""

Where = dict[Label, sp.Expr]


@dataclass(frozen=True, eq=False)
class Walk:
    """`family` names the model in titles. `loading` is used only for the sign of the drift."""

    model: RuinModel
    claims: Law
    waits: Law
    premium: sp.Expr
    loading: sp.Expr | None
    family: str

    @cached_property
    def c(self) -> sp.Expr:
        return self.model._label(self.premium, "c", "p")

    @cached_property
    def where(self) -> Where:
        named = {self.c: self.premium} if isinstance(self.c, Label) else {}
        return {CLAIM_TRANSFORM: self.claims._transform(s), WAIT_TRANSFORM: self.waits._transform(z), **named}

    def name(self, *wishes: str) -> Label:
        return self.model._label(sp.S.One, *wishes)

    def expand(self, expr: sp.Expr) -> sp.Expr:
        return expand_labels(expr, self.where)

    def step(self, discount: sp.Expr, point: sp.Expr = s) -> sp.Expr:
        """E exp(-discount W - point (X - c W)), in labels."""
        if self.premium == 0:
            return CLAIM_TRANSFORM(point) * (WAIT_TRANSFORM(discount) if discount != 0 else 1)
        return WAIT_TRANSFORM(discount - self.c * point) * CLAIM_TRANSFORM(point)

    def kernel(self, discount: sp.Expr, point: sp.Expr = s) -> sp.Expr:
        return 1 - self.step(discount, point)

    @cached_property
    def intensity(self) -> sp.Expr | None:
        """The rate of the waits, if they are exponential."""
        return exponential_rate(self.waits)

    @cached_property
    def period(self) -> sp.Expr | None:
        """The length of the waits, if they are constant."""
        low, high = self.waits._support
        return low if low == high else None

    @cached_property
    def gain(self) -> sp.Expr:
        """The mean premium of one wait less the mean claim, which may be infinite."""
        income = sp.oo if self.premium != 0 and self.waits._has_moment(1) is False else None
        if self.claims._has_moment(1) is False:
            outgo = self.claims._infinite_moment(1)
            if income is outgo:
                raise ModelError(
                    "cannot tell whether there is a net profit, since the claims and the waits both have an infinite"
                    " mean; give a finite horizon"
                )
            return -outgo
        return income or tidy((self.premium * self.waits._mean if self.premium != 0 else 0) - self.claims._mean)

    @cached_property
    def _known_drift(self) -> int | None:
        if self.gain in (sp.oo, -sp.oo):
            return 1 if self.gain is sp.oo else -1
        by_loading = self.loading is not None and self.claims._is_nonnegative
        return sign_of_profit(self.loading if by_loading else self.gain, [self.claims, self.waits])

    @cached_property
    def drift(self) -> int:
        """The sign of the gain. Where symbols leave it open, a net profit becomes a condition."""
        return self._known_drift if self._known_drift is not None else 1 if free(self.gain) else 0

    @cached_property
    def conditions(self) -> list[Condition]:
        if self.drift < 1 or self.gain is sp.oo:
            return []
        named = self.loading is not None and self.loading.is_Symbol and self.claims._is_nonnegative
        relation = sp.S(self.loading) > 0 if named else self.premium * self.waits._mean > self.claims._mean
        profit = [Condition(relation, "the premium must exceed the expected claims")]
        moments = [*self.claims._moment_conditions(1), *self.waits._moment_conditions(1)]
        return [*moments, *(profit if self._known_drift is None else [])]

    @cached_property
    def is_safe(self) -> bool:
        """Whether no claim can exceed the premium of the wait before it."""
        largest = self.claims._support[1]
        return largest is not sp.oo and decide(largest <= self.premium * self.waits._support[0]) is True

    def poles(self, side: str, discount: sp.Expr) -> sp.Expr | None:
        """The factored polynomial of the kernel's poles in a half-plane; None unless the kernel is rational there."""
        own = _poles(self.claims, side)
        if own is None or side == "left" or self.premium == 0:
            return own
        if self.waits._rational is None:
            return None
        bottom = self.waits._rational.denominator.monic()
        return own * _monic(bottom.factored(discount - self.premium * s))

    def zeros(self, side: str, discount: sp.Expr) -> Zeros:
        """The kernel's zeros in a half-plane where it is rational, in labels. They are as many as its poles."""
        poles, root = self.poles(side, discount), sp.Dummy("r" if side == "left" else "rho")
        assert poles is not None
        hints: dict[str, Any] = {
            "poles": poles.xreplace({s: root}),
            "discount": discount,
            "drift": self.drift_at(discount),
        }
        return Zeros(self.kernel(discount, root), root, side, degree(poles), **hints)

    def drift_at(self, discount: sp.Expr) -> int:
        """The drift matters only without discount, so with one it need not exist."""
        try:
            return self.drift
        except ModelError:
            if discount == 0:
                raise
            return 0

    @cached_property
    def reaches_root(self) -> sp.Basic:
        """Whether the moment generating function of the step passes one before it ends."""
        decay = self.claims._decay
        if decay is None or decay == 0:
            return sp.false
        if self._is_steep:
            return sp.true
        return positive_at_end(-self.expand(self.kernel(sp.S.Zero, -decay)))

    @cached_property
    def _is_steep(self) -> bool:
        """Whether the claims' moment generating function grows without bound. They must have a light tail."""
        decay = sp.S(self.claims._decay)
        if decay is sp.oo or self.poles("left", z) is not None:
            return True
        return diverges(self.claims._transform(-decay))

    @cached_property
    def root(self) -> sp.Expr:
        """The adjustment coefficient, where there is one."""
        return ImplicitRoot(-self.expand(self.kernel(sp.S.Zero, -_R)), _R, 0, self.claims._decay)

    @cached_property
    def decay(self) -> sp.Expr:
        """The exponential rate at which ψ falls, as far as it is known, and otherwise zero."""
        if self.claims._decay in (None, 0) or self.drift_at(z) < 1 or self._known_drift is None:
            return sp.S.Zero
        return self.claims._decay if self.reaches_root == sp.false else self.root

    def decay_at(self, discount: sp.Expr) -> sp.Expr:
        """The same for E[exp(-discount T); T finite], which falls faster."""
        decay = self.claims._decay
        if discount == 0 or decay in (None, 0) or not self._is_steep:
            return self.decay
        return ImplicitRoot(-self.expand(self.kernel(sp.re(discount), -_R)), _R, 0, decay)

    def opening(self, title: str) -> Derivation:
        """The steps that state the model."""
        total = Label(r"\sum_{i=1}^{N(t)} X_i", "sum(X_i for i in 1..N(t))")
        steps = (
            Step(
                "Premiums come in at the rate {c}, and {N} counts the claims. From the reserve {u}, the surplus is",
                Equation(Label("U", "U", t), OrderedSum(u, self.c * t, -total)),
                *definitions((self.c, self.premium)),
                c=self.c,
                N=Label("N", "N", t),
                u=u,
            ),
            Step(
                "The claims have the law {claims}, and the waits between them the law {waits}. All are independent."
                " Their Laplace transforms are",
                Equation(CLAIM_TRANSFORM, Label(r"\mathrm{E}\,e^{-sX}", "E[exp(-s*X)]"), self.where[CLAIM_TRANSFORM]),
                Equation(WAIT_TRANSFORM, Label(r"\mathrm{E}\,e^{-zW}", "E[exp(-z*W)]"), self.where[WAIT_TRANSFORM]),
                claims=self.claims._brief(),
                waits=self.waits._brief(),
            ),
        )
        return Derivation(steps, f"{title} in the {self.family} model")

    def formula(self, shown: sp.Expr, arguments: list[sp.Symbol], where: Where, **more: Any) -> Formula:
        """A formula that lists only the labels it uses."""
        known = {**where, **self.where}
        others = [expand_labels(other, known) for other in more.pop("alternatives", ())]
        return Formula(shown, arguments, where=used(shown, known), alternatives=others, **more)


def used(expr: sp.Expr, where: Where) -> Where:
    """The definitions that `expr` needs, directly or through others."""
    by_name, waiting = {label(): value for label, value in where.items()}, [expr]
    needed: set[Label] = set()
    while waiting:
        for name in {label() for label in waiting.pop().atoms(Label)} & by_name.keys() - needed:
            needed.add(name)
            waiting.append(by_name[name])
    return {label: value for label, value in where.items() if label() in needed}


def is_lattice(claims: Law) -> bool:
    """Whether the claims are nonnegative, and lie on a lattice that is coarse enough to work on."""
    lattice = claims._lattice if claims._is_nonnegative else None
    return lattice is not None and not (claims._has_moment(1) and decide(claims._mean > _FINEST_LATTICE * lattice[0]))


def exponential_rate(law: Law) -> sp.Expr | None:
    rational = law._rational if law._is_nonnegative else None
    if rational is None or (rational.degree, rational.denominator.degree) != (0, 1):
        return None
    return rational.denominator.monic().at(0).factored()


def degree(factored: sp.Expr) -> int:
    pairs = (factor.as_base_exp() for factor in sp.Mul.make_args(factored))
    return sum(int(power) * in_s(base).degree for base, power in pairs if s in free(base))


def in_s(expr: sp.Expr) -> RationalFunction:
    """An expression that is known to be rational in s."""
    rational = RationalFunction.of(expr, s)
    assert rational is not None
    return rational


def _monic(polynomial: sp.Expr) -> sp.Expr:
    """A factored polynomial with each factor made monic, and its constant dropped."""
    pairs = (factor.as_base_exp() for factor in sp.Mul.make_args(polynomial))
    return sp.Mul(*(in_s(base).monic().collected() ** power for base, power in pairs if s in free(base)))


def _poles(law: Law, side: str) -> sp.Expr | None:
    """Positive values give the transform's singularities on the left, and negative values those on the right."""
    negative = decide(law._support[1] <= 0) is True
    if negative if side == "left" else law._is_nonnegative:
        return sp.S.One
    if isinstance(law, Mixture | _Sum) and not (law._rational and (negative or law._is_nonnegative)):
        parts = [_poles(part, side) for part in (law._weighted if isinstance(law, Mixture) else law.parts)]
        if None in parts or isinstance(law, _Sum):
            return None if None in parts else sp.Mul(*parts)
        powers: dict[sp.Expr, int] = {}
        for base, power in (factor.as_base_exp() for part in parts for factor in sp.Mul.make_args(part)):
            powers[base] = max(powers.get(base, 0), power)
        return sp.Mul(*(base**power for base, power in powers.items()))
    if law._rational is None:
        if not isinstance(law, _Scaled) or law._flipped or (inner := _poles(law.law, side)) is None:
            return None
        return _monic(inner.xreplace({s: law.factor * s}))
    factors = law._rational.denominator.factors()
    if not (negative or law._is_nonnegative):
        signs = [sign_of(sp.re(rightmost_root(factor))) for factor, _ in factors]
        if None in signs:
            return None
        factors = [pair for pair, sign in zip(factors, signs, strict=True) if (sign == -1) == (side == "left")]
    return sp.Mul(*(factor.monic().collected() ** power for factor, power in factors))
