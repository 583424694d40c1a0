"""The dam that is dual to a risk process, and the ruin probabilities that follow from it."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import sympy as sp

from symruin._errors import ModelError, SymruinError
from symruin.algebra._rational import RationalFunction
from symruin.distributions._law import Law
from symruin.formula._conditions import Condition
from symruin.formula._derivation import Derivation, Step
from symruin.formula._display import Equation, Label
from symruin.formula._evaluation import sign_of
from symruin.formula._formula import Formula
from symruin.formula._functions import UpperGamma
from symruin.formula._printing import OrderedSum
from symruin.formula._symbols import s, t, u, x
from symruin.formula.nodes._volterra import RationalVolterraSolution, TransportSolution, VolterraSolution, piecewise
from symruin.ruin._model import PSI, RuinModel, definitions
from symruin.ruin.reserve._ergodicity import Ergodicity, classify
from symruin.ruin.reserve._exponential import ExponentialDam, gamma_arguments
from symruin.ruin.reserve._premium import Premium

ATOM, DENSITY = Label(r"\pi_0", "pi_0"), Label("g", "g", x)
_P, _SURVIVAL, _H, _TAIL = Label("p", "p", u), Label(r"\bar B", "S", x), Label("h", "h", x), Label("H", "H", u)
_X, _Y = sp.Dummy("x", positive=True), sp.Symbol("y", positive=True)


@dataclass(frozen=True)
class _Solution:
    """The solution h(u) of the dam equation for an atom of size one, its integral beyond u, and its whole integral."""

    density: sp.Expr
    tail: sp.Expr
    total: sp.Expr
    where: dict[Label, sp.Expr]
    steps: list[Step]


@dataclass(frozen=True, eq=False)
class Dam:
    model: RuinModel
    claims: Law
    intensity: sp.Expr
    premium: Premium

    @cached_property
    def ergodicity(self) -> Ergodicity:
        return classify(self.premium, self.claims, self.intensity)

    def kernel(self, content: sp.Expr, before: sp.Expr) -> sp.Expr:
        """Q(x, y), the rate of jumps from y past x over the rate of release at x."""
        distance = self._kernel.xreplace({_X: content - before})
        return distance / piecewise(self.premium.branches, u).xreplace({u: content})

    def ruin_probability(self) -> Formula:
        if self.ergodicity.proper is sp.false:
            certain = Step("Ruin is therefore certain:", Equation(PSI, 1))
            return Formula(1, [u], name=PSI, derivation=self.stationary("Ruin probability").then(certain))
        first, *others = self._solutions
        shown, where, text = first.tail / (1 + first.total), first.where, "Scaling the total mass to one gives"
        if self._exponential and len(self.premium.branches) == 1 and self.premium.is_piecewise_linear:
            order, argument = gamma_arguments(self.premium.branches[0][1], *self._exponential)
            shown = order * UpperGamma(order, argument) / UpperGamma(order + 1, argument.xreplace({u: sp.S.Zero}))
            where, text = {}, "Scaling the total mass to one, and using the recurrence of the gamma function, gives"
        step = Step(text, Equation(PSI, _TAIL / (1 + _TAIL(0)), shown))
        rest = [other.tail / (1 + other.total) for other in others]
        return self._result("Ruin probability", PSI, shown, [u], where, step, rest)

    def atom(self) -> Formula:
        self._require_ergodic()
        shown, *rest = (1 / (1 + solution.total) for solution in self._solutions)
        step = Step("Scaling the total mass to one gives", Equation(ATOM, 1 / (1 + _TAIL(0)), shown))
        return self._result("The empty dam", ATOM, shown, [], self._solutions[0].where, step, rest)

    def density(self) -> Formula:
        self._require_ergodic()
        shown, *rest = (solution.density.xreplace({u: x}) / (1 + solution.total) for solution in self._solutions)
        step = Step("Scaling the total mass to one gives", Equation(DENSITY, _H / (1 + _TAIL(0)), shown))
        formula = self._result("The dam's density", DENSITY, shown, [x], self._solutions[0].where, step, rest)
        formula._add_conditions([Condition(x >= 0, "the content x must not be negative")])
        return formula

    def finite(self, horizon: sp.Expr) -> Formula:
        stepped = self.claims._is_atomic or "period" in self._kinks
        shown = TransportSolution(self._kernel, self._branches, _X, u, horizon, **self._kinks, stepped=stepped)
        in_time, in_space = (Label(rf"\partial_{name} \psi", f"psi_{name}") for name in "tu")
        convolution = sp.Integral(_SURVIVAL(u - _Y) * in_space(_Y, t), (_Y, 0, u))
        change = OrderedSum(_P * in_space(u, t), self._lam * _SURVIVAL(u) * (1 - PSI(0, t)), -self._lam * convolution)
        steps = [
            Step(
                "The dam passes the level {u} downwards by its release and upwards by a jump. The balance of these is",
                Equation(in_time(u, t), change),
                Equation(PSI(u, 0), 0),
                u=u,
            ),
            Step("The ruin probability is the solution of this equation:", Equation(PSI(u, horizon), shown)),
        ]
        derivation = self.opening("Ruin within a finite time").then(*steps)
        conditions = [Condition(horizon >= 0, "the horizon must not be negative")]
        arguments = [u, t] if horizon.has(t) else [u]
        return Formula(shown, arguments, name=PSI(u, horizon), derivation=derivation, conditions=conditions)

    def opening(self, title: str) -> Derivation:
        steps = (
            Step(
                "Claims with the law {law} and the survival function {tail} arrive as a Poisson process of intensity"
                " {lam}. Between them, the reserve grows at the rate {p}:",
                Equation(_P, piecewise(self.premium.branches, u)),
                Equation(_SURVIVAL, self.claims._survival(_X)),
                *definitions((self._lam, self.intensity)),
                law=self.claims._brief(),
                tail=_SURVIVAL(),
                lam=self._lam,
                p=_P,
            ),
            Step(
                "Reversed in time, the same claims fill a dam that starts empty and releases its content {V} at the"
                " rate {p}. By the theorem of Asmussen and Petersen,",
                Equation(PSI(u, t), Label(r"\mathrm{P}(V_t > u)", "P(V_t > u)")),
                V=Label("V"),
                p=_P(Label("V")),
            ),
        )
        return Derivation(steps, f"{title}, with a premium that depends on the reserve")

    def stationary(self, title: str) -> Derivation:
        """The steps up to the verdict on whether the dam equation has an integrable solution."""
        jumps = sp.Integral(_SURVIVAL(x - _Y) * DENSITY(_Y), (_Y, 0, x))
        step = Step(
            "A stationary dam has an atom {atom} at zero and a density {g}, which solve the dam equation",
            Equation(_P(x) * DENSITY, OrderedSum(self._lam * ATOM * _SURVIVAL, self._lam * jumps)),
            Equation(1, OrderedSum(ATOM, sp.Integral(DENSITY, (x, 0, sp.oo)))),
            atom=ATOM,
            g=DENSITY(),
        )
        return self.opening(title).then(step, self.ergodicity.step)

    @cached_property
    def _lam(self) -> sp.Expr:
        return self.model._label(self.intensity, "lambda", "nu")

    @cached_property
    def _kernel(self) -> sp.Expr:
        return self.intensity * self.claims._survival(_X)

    @cached_property
    def _branches(self) -> list[tuple[sp.Expr, sp.Expr]]:
        return [(start, formula.xreplace({u: _X})) for start, formula in self.premium.branches]

    @cached_property
    def _kinks(self) -> dict[str, Any]:
        """What is known of the points where the claims' survival function is not smooth."""
        if self._kernel_transform is not None:
            return {}
        if not self.claims._is_atomic and self.claims._lattice:
            return {"period": self.claims._lattice[0]}
        try:
            measure = self.claims._measure
        except (NotImplementedError, SymruinError):
            return {}
        points = [*measure.atoms, *(end for piece in measure.pieces for end in (piece.low, piece.high))]
        return {"kinks": [point for point in dict.fromkeys(points) if point not in (0, sp.oo)]}

    @cached_property
    def _remainder(self) -> tuple[sp.Expr, ...]:
        """The premium's limit, the net profit there and the kernel's integral to infinity, for a heavy tail."""
        limit = self.premium.limit
        if self.claims._decay not in (0, None) or limit is sp.oo or isinstance(limit, sp.AccumBounds):
            return ()
        margin = limit - self.intensity * self.claims._mean
        return (limit, margin, self.intensity * self.claims._stop_loss(_X)) if sign_of(margin) == 1 else ()

    @cached_property
    def _kernel_transform(self) -> RationalFunction | None:
        if self.claims._rational is None:
            return None
        claims, intensity = RationalFunction.of_all([self.claims._transform(s), self.intensity], s) or []
        return intensity * (claims.at(0) - claims) / claims.variable

    @cached_property
    def _exponential(self) -> tuple[sp.Expr, sp.Expr] | None:
        """The height and the rate of the kernel, if it is an exponential."""
        transform = self._kernel_transform
        if transform is None or transform.denominator.degree != 1:
            return None
        constant, lead = transform.denominator.coefficients()
        return (transform.numerator / lead).factored(), (constant / lead).factored()

    @cached_property
    def _solutions(self) -> list[_Solution]:
        """The best form of the solution, and then those that serve where it is past a limit."""
        if self._exponential and self.premium.is_piecewise_linear:
            return [self._in_closed_form()]
        text = "For these claims it is left as the solution of a Volterra equation:"
        general = self._by_node(VolterraSolution, self._kernel, text, **self._kinks, remainder=self._remainder)
        if self._kernel_transform is None:
            return [general]
        text = (
            "The kernel has a rational transform, so the equation is a linear differential equation of order"
            f" {self._kernel_transform.denominator.degree}, which gives"
        )
        transform = self._kernel_transform.collected(_X)
        return [self._by_node(RationalVolterraSolution, transform, text), general]

    def _by_node(self, node: type[VolterraSolution], kernel: sp.Expr, text: str, **hints: Any) -> _Solution:
        outgo = sp.oo if self.claims._has_moment(1) is False else self.intensity * self.claims._mean
        hints["onset"] = self.premium.last_below(outgo)
        density, tail = (node(kernel, self._branches, _X, u, tail=flag, **hints) for flag in (False, True))
        return _Solution(density, tail, tail.xreplace({u: sp.S.Zero}), {}, [Step(text, Equation(_TAIL, tail))])

    def _in_closed_form(self) -> _Solution:
        assert self._exponential is not None
        dam = ExponentialDam(self.premium, *self._exponential)
        names = [Label(f"M_{{{k}}}", f"M_{k}") for k in range(1, len(dam.masses) + 1)]
        where = dict(zip(names, dam.masses, strict=True))
        single = len(names) == 1
        step = Step(
            "Integrating it gives" if single else "Integrating it, with {M} for its integral over branch {k}, gives",
            Equation(_TAIL, dam.tail(names)),
            *([] if single else [Equation(*pair) for pair in where.items()]),
            M=Label("M_k"),
            k=Label("k"),
        )
        steps = [Step("For this premium that is", Equation(_H, dam.density.xreplace({u: x}))), step]
        if single:
            return _Solution(dam.density, dam.tail(names), dam.masses[0], {}, steps)
        return _Solution(dam.density, _TAIL, sp.Add(*names), {_TAIL: dam.tail(names), **where}, steps)

    def _result(
        self,
        title: str,
        name: Label,
        shown: sp.Expr,
        arguments: list[sp.Symbol],
        where: dict[Label, sp.Expr],
        last: Step,
        alternatives: list[sp.Expr],
    ) -> Formula:
        steps = [
            Step(
                "Then {psi} is the dam's mass above {u}. Let {h} solve the dam equation with the atom one, and put",
                Equation(_TAIL, sp.Integral(_H, (x, u, sp.oo))),
                psi=PSI,
                u=u,
                h=_H(),
            )
        ]
        if self._exponential:
            height, rate = self._exponential
            exponent = OrderedSum(height * sp.Integral(1 / _P(_Y), (_Y, 0, x)), -rate * x)
            text = "With exponential claims, differentiating the equation leaves one of first order, solved by"
            steps.append(Step(text, Equation(_H, height / _P(x) * sp.exp(exponent, evaluate=False))))
        conditions = [
            Condition(self.ergodicity.proper, "the premium must exceed the expected claims for large reserves")
        ]
        return Formula(
            shown,
            arguments,
            name=name,
            where={label: value for label, value in where.items() if label != _TAIL or shown.has(_TAIL)},
            derivation=self.stationary(title).then(*steps, *self._solutions[0].steps, last),
            conditions=conditions,
            alternatives=alternatives,
        )

    def _require_ergodic(self) -> None:
        if self.ergodicity.proper is sp.false:
            raise ModelError(
                "ReserveDependent: the dam has no stationary law, since ruin is certain; raise the premium"
            )
