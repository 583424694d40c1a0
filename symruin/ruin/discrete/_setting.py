"""The quantities of one discrete-time model that all of its results start from."""

from dataclasses import dataclass
from functools import cached_property, reduce
from typing import Any, NamedTuple

import sympy as sp

from symruin._errors import ModelError
from symruin.algebra._rational import RationalFunction, tidy
from symruin.distributions._arithmetic import _Sum, add, summands
from symruin.distributions._discrete import Constant
from symruin.distributions._law import CLAIM_TRANSFORM, Law, common_span
from symruin.formula._conditions import Condition
from symruin.formula._derivation import Derivation, Step
from symruin.formula._display import Equation, Label
from symruin.formula._evaluation import decide
from symruin.formula._functions import Smallest
from symruin.formula._printing import OrderedSum
from symruin.formula._residues import rightmost_root
from symruin.formula._symbols import free, s, u, z
from symruin.formula.nodes._inverse_laplace import delay_form
from symruin.formula.nodes._power_sum import PowerSum
from symruin.formula.nodes._roots import ImplicitRoot
from symruin.ruin._lundberg import positive_at_end
from symruin.ruin._model import RuinModel, definitions, sign_of_profit
from symruin.ruin.renewal._sparre_andersen import SparreAndersen

RATE = sp.Dummy("R")
_ROOT_DEGREE = 120


class Lattice(NamedTuple):
    """The claims are offset + span * K, where the integer K >= 0 has the generating function `generating` in z."""

    offset: sp.Expr
    span: sp.Expr
    generating: sp.Expr

    def refined(self, span: sp.Expr) -> "Lattice":
        return Lattice(self.offset, span, self.generating.xreplace({z: z ** tidy(self.span / span)}))


def lattice_of(law: Law) -> Lattice | None:
    low = law._support[0]
    if law._is_atomic:
        span = common_span([value - low for value in law._measure.atoms if value != low] or [sp.S.One])
        return span and Lattice(low, span, law._measure.over_atoms(lambda value: z ** ((value - low) / span)))
    if isinstance(law, _Sum):
        parts = [found for part in law.parts if (found := lattice_of(part))]
        span = common_span([part.span for part in parts if part.generating != 1])
        if span is None or len(parts) < len(law.parts):
            return None
        return Lattice(sp.Add(*(p.offset for p in parts)), span, sp.Mul(*(p.refined(span).generating for p in parts)))
    return Lattice(sp.S.Zero, *law._lattice) if law._is_nonnegative and law._lattice else None


def _innermost(law: Law) -> list[Law]:
    """Independent laws that add up to this one, and are no sums themselves."""
    parts = summands(law)
    return parts if len(parts) == 1 else [inner for part in parts for inner in _innermost(part)]


@dataclass(frozen=True, eq=False)
class Setting:
    """`premium` is that of one period, and `c` is its name in a derivation. `touch` makes a surplus of zero ruin."""

    model: RuinModel
    claims: Law
    premium: sp.Expr
    period: sp.Expr
    touch: bool
    preamble: tuple[Step, ...] = ()

    @cached_property
    def c(self) -> sp.Expr:
        return self.model._label(self.premium, "P", "c")

    @cached_property
    def mean(self) -> sp.Expr:
        return self.claims.mean().expr

    @cached_property
    def is_safe(self) -> bool:
        """Whether the claims never exceed the premium."""
        return decide(self.claims._support[1] <= self.premium) is True

    @cached_property
    def _profit(self) -> int | None:
        return sign_of_profit(self.premium - self.mean, [self.claims])

    @cached_property
    def has_profit(self) -> bool:
        """Whether the premium exceeds the mean claims. Where symbols leave it open, that becomes a condition."""
        return self._profit == 1 or self._profit is None and bool(free(self.premium - self.mean))

    @cached_property
    def conditions(self) -> list[Condition]:
        if not self.has_profit:
            return []
        profit = Condition(self.premium > self.mean, "the premium must exceed the expected claims")
        return [*self.claims._moment_conditions(1), *([profit] if self._profit is None else [])]

    @cached_property
    def lattice(self) -> Lattice | None:
        return lattice_of(self.claims)

    @cached_property
    def sides(self) -> tuple[Lattice, sp.Expr] | None:
        """The claims as a lattice, less its span times an integer with the second generating function."""
        if self.lattice is not None:
            return self.lattice, sp.S.One
        parts = _innermost(self.claims)
        downs = [-part for part in parts if part._support[0] is -sp.oo]
        ups = [part for part in parts if part._support[0] is not -sp.oo] or [Constant(0)]
        up, down = (lattice_of(reduce(add, laws)) if downs else None for laws in (ups, downs))
        if up is None or down is None:
            return None
        span = common_span([side.span for side in (up, down) if side.generating != 1])
        if span is None:
            return None
        return up.refined(span)._replace(offset=up.offset - down.offset), down.refined(span).generating

    @cached_property
    def surplus_lattice(self) -> Lattice | None:
        """The lattice that holds the premium too, so that the surplus moves on it."""
        if self.lattice is None:
            return None
        offset, span, generating = self.lattice
        span = common_span([v for v in (span if generating != 1 else 0, self.premium - offset) if v != 0] or [span])
        return None if span is None else self.lattice.refined(span)

    @cached_property
    def fall(self) -> sp.Expr:
        """The premium, above the least claim, in steps of the surplus."""
        assert self.surplus_lattice is not None
        return tidy((self.premium - self.surplus_lattice.offset) / self.surplus_lattice.span)

    @cached_property
    def level(self) -> sp.Expr:
        """The number of steps that the surplus can lose without ruin."""
        assert self.surplus_lattice is not None
        steps = u / self.surplus_lattice.span
        return sp.ceiling(steps) - 1 if self.touch else sp.floor(steps)

    @cached_property
    def loses_single_steps(self) -> bool:
        """Whether a period loses one step at most, so that the deficit at ruin is known in advance."""
        lattice, high = self.surplus_lattice, self.claims._support[1]
        return lattice is not None and high is not sp.oo and tidy((high - self.premium) / lattice.span) == 1

    @cached_property
    def worst_chance(self) -> sp.Expr:
        """The probability of the largest claims, which must be bounded."""
        high = self.claims._support[1]
        if self.claims._is_atomic or self.lattice is None:
            return self.claims._measure.atoms.get(high, sp.S.Zero)
        return self.claims._survival(high - self.lattice.span)

    @cached_property
    def exact_growth(self) -> sp.Expr | None:
        """exp(R * span), where it is a root of a polynomial that can be told from the other roots."""
        lattice = self.surplus_lattice
        if lattice is None or self.fall > _ROOT_DEGREE or not self.loses_single_steps:
            return None
        equation = RationalFunction.of(lattice.generating - z**self.fall, z)
        if equation is None:
            return None
        # Probabilities that add up to one only under a condition must not hide the root at 1.
        return rightmost_root((equation - equation.at(1)) / (equation.variable - 1))

    def cumulants(self, rate: sp.Expr) -> sp.Expr:
        """log E exp(rate * X)."""
        transform = self.claims._transform(-rate)
        return transform.args[0] if isinstance(transform, sp.exp) else sp.log(transform)

    @cached_property
    def reaches_root(self) -> sp.Basic:
        """Whether the moment generating function grows far enough, before it ends, for Lundberg's equation."""
        return self.passes(self.cumulants(RATE) - self.premium * RATE, RATE)

    def passes(self, function: sp.Expr, rate: sp.Symbol) -> sp.Basic:
        """Whether a function of the cumulants is positive at the rate where they end."""
        decay = self.claims._decay
        if decay is None or decay == 0:
            return sp.false
        if decay is sp.oo or self.claims._rational is not None or decay.has(ImplicitRoot):
            return sp.true
        at_end = function.xreplace({rate: decay})
        return sp.true if at_end.has(PowerSum) else positive_at_end(at_end)

    @cached_property
    def root(self) -> sp.Expr:
        """The adjustment coefficient, which must exist."""
        if self.surplus_lattice is not None and self.exact_growth is not None:
            return sp.log(self.exact_growth) / self.surplus_lattice.span
        return ImplicitRoot(self.cumulants(RATE) - self.premium * RATE, RATE, 0, self.claims._decay)

    @cached_property
    def renewal(self) -> SparreAndersen:
        return SparreAndersen(self.claims, Constant(self.period), premium=self.premium / self.period)

    def periods(self, time: sp.Expr) -> sp.Expr:
        return sp.floor(time / self.period)

    def opening(self, title: str) -> Derivation:
        """The steps that state the model."""
        total, surplus = Label(r"\sum_{i=1}^{n} X_i", "sum(X_i for i in 1..n)"), Label("U_n", "U_n")
        n = Label("n")
        step = Step(
            ("Each period" if self.period == 1 else "Each period of length {length}")
            + " brings the premium {c} and the total claims {X}, which are independent with the law"
            " {law}. Ruin means that {ruin} for some {n}, where",
            Equation(surplus, OrderedSum(u, n * self.c, -total)),
            *definitions((self.c, self.premium)),
            length=self.period,
            c=self.c,
            X=Label("X_i", "X_i"),
            law=self.claims._brief(),
            ruin=(sp.Le if self.touch else sp.Lt)(surplus, 0, evaluate=False),
            n=sp.Ge(n, 1, evaluate=False),
        )
        return Derivation((*self.preamble, step), f"{title} in discrete time")

    def transform_step(self) -> Step:
        display = Equation(CLAIM_TRANSFORM, Label(r"\mathrm{E}\,e^{-sX}", "E[exp(-s*X)]"), self.claims._transform(s))
        return Step("The claims have the Laplace transform", display)

    def require_root(self) -> list[Condition]:
        """The conditions for an adjustment coefficient; `ModelError` says why there is none."""
        law, decay = self.claims._brief(), self.claims._decay
        if self.is_safe:
            cause = f"the claims never exceed the premium {self.premium}"
        elif not self.has_profit:
            cause = f"the premium {self.premium} does not exceed the expected claims {self.mean}, so ruin is certain"
        elif decay is None:
            raise ModelError(f"cannot tell whether {law} has a light tail; give its symbols values")
        elif decay == 0:
            cause = f"{law} has a heavy tail, so E exp(r X) is infinite for every r > 0"
        elif decide(self.reaches_root) is False:
            cause = f"for {law}, E exp(r X) ends at r = {decay} before it reaches exp(r premium); lower the premium"
        else:
            return [*self.conditions, Condition(self.reaches_root, "Lundberg's equation must have a positive root")]
        raise ModelError(f"there is no adjustment coefficient: {cause}")


def shape_of_steps(setting: Setting) -> dict[str, Any]:
    """What `WalkSolution` needs to know of the law of claims minus premium."""
    law, premium = setting.claims, setting.premium
    low = law._support[0]
    points, grain, at_low = {low} - {-sp.oo}, None, False
    if setting.surplus_lattice is not None:
        points, grain = set(), setting.surplus_lattice.span
    elif law._lattice and not law._is_atomic:
        points, grain = set(), common_span([law._lattice[0], premium])
    else:
        delays = list(delay_form(law._transform(s), s)[1])
        try:
            ends = {end for piece in law._measure.pieces for end in (piece.low, piece.high)} - {sp.oo, -sp.oo}
            points |= ends | set(list(law._measure.atoms)[:24])
            at_low = low in law._measure.atoms
        except ModelError:
            at_low = True  # too many point masses to list
        if any(delay not in points for delay in delays) and not law._is_atomic:
            grain = common_span([value for value in (*delays, *points, premium) if value != 0])
    base = low if low is not -sp.oo else sp.S.Zero
    reach = abs(premium - base) + (abs(law._mean - base) if law._has_moment(1) else 0)
    widths = [3 * sp.sqrt(law._cumulant(2))] if law._has_moment(2) and law._cumulant(2) != 0 else []
    if reach != 0 and not (widths and (at_low or low is -sp.oo)):
        widths.append(reach)
    return {
        "corners": sorted((point - premium for point in points), key=sp.default_sort_key),
        "grain": grain or 0,
        "scale": Smallest.of(widths or [sp.S.One]),
        "lowest": low - premium,
    }
