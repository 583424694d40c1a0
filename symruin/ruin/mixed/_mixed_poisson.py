"""Claims that arrive as a Poisson process whose intensity is drawn once."""

from functools import cached_property
from typing import Any

import numpy as np
import sympy as sp

from symruin._errors import ModelError
from symruin.algebra._rational import tidy
from symruin.distributions._law import Law
from symruin.distributions._measure import WRITTEN_ATOMS, Measure
from symruin.distributions._stats import as_law
from symruin.formula._arrays import tabulate
from symruin.formula._conditions import Condition
from symruin.formula._derivation import Derivation, Step
from symruin.formula._display import Equation, Label
from symruin.formula._evaluation import Evaluator, approximate, decide, sign_of
from symruin.formula._formula import Formula
from symruin.formula._functions import Smallest
from symruin.formula._printing import OrderedSum
from symruin.formula._specification import derived
from symruin.formula._symbols import free, t, u, x
from symruin.formula._transforms import Piece, tail_terms
from symruin.formula.nodes._average import Average, LatticeAverage
from symruin.numerics._floats import Array
from symruin.numerics._sampling import TailTable
from symruin.ruin._model import PSI
from symruin.ruin._simulation import require_affordable
from symruin.ruin.classical._cramer_lundberg import CramerLundberg
from symruin.ruin.mixed._clocks import Clock, Subordinator
from symruin.ruin.mixed._model import LIMIT, WeightedModel, weighted

_FORWARDS = "the horizon must not be negative"
_MIXING = Label(r"\Lambda", "Lambda")
_CRITICAL = Label(r"\lambda^{*}", "critical")
_LOST = Label(r"\mathrm{P}(\Lambda \ge \lambda^{*})", "P(Lambda >= critical)")


class MixedPoisson(WeightedModel):
    """The intensity of the claims is drawn once from the law `mixing`; a gamma law gives the Pólya process.

    Give the rate of `premium`, or its `loading` on the expected claims. With a `clock`, the draw is the speed at
    which that clock runs, and the claims come in its bunches.

    >>> import symruin as sr
    >>> polya = sr.MixedPoisson(sr.Exponential(mean=1), mixing=sr.Gamma(5, rate=5), premium="1.1")
    >>> print(polya.ruin_probability().evaluate(20, digits=10), polya.ruin_limit().evaluate(digits=10))
    0.4008494942 0.3575180024
    """

    mixing: Law
    clock: Clock | None
    _clock: Clock

    def __init__(
        self, claims: Law, mixing: Law, premium: Any = None, *, loading: Any = None, clock: Clock | None = None
    ) -> None:
        mixing = as_law(mixing, "MixedPoisson: mixing")
        if not mixing._is_nonnegative:
            raise ModelError(f"MixedPoisson: mixing must not be negative, but {mixing._brief()} can be")
        if not isinstance(clock, Clock | None):
            raise ModelError(f"MixedPoisson: clock must be a clock such as GammaProcess(2, 2), but is {clock!r:.60}")
        self._set(mixing=mixing, clock=clock, _clock=clock or Subordinator(drift=1))
        count = sp.oo if mixing._has_moment(1) is False else mixing._mean * self._clock._mean
        given = self._read_premium(claims, count, premium, loading)
        self._record(claims=self.claims, mixing=mixing, **given, clock=clock)

    def given(self, intensity: Any) -> CramerLundberg:
        """The classical model that holds once the mixing law has drawn this value."""
        rate = self._real("intensity", intensity) * self._clock._intensity
        return CramerLundberg(self._clock._bunch(self.claims), rate, premium=self.premium)

    @derived
    def ruin_probability(self, horizon: Any = None) -> Formula:
        """ψ(u), or ψ(u, t) within a horizon: the mean of the classical ruin probability over the mixing law.

        With exponential claims and a gamma or uniform mixing law, ψ(u) is a closed form in Kummer's function.
        """
        time = self._horizon(horizon)
        lam, at = self._intensity, (u,) if time is None else (u, time)
        conditional = Label(rf"\psi_{{{sp.latex(lam)}}}", f"psi_{lam}", *at)
        mean = Label(r"\mathrm{E}\,\psi_{\Lambda}", "E psi_Lambda", *at)
        text, sides = "The ruin probability is the mean of this over the mixing law", [mean]
        if time == 0 or time is None and self._critical == 0:
            forms, steps = [sp.S.Zero if time == 0 else self._lost], []
        else:
            ruin = self.given(lam).ruin_probability(time)
            forms = self._weighted([ruin.expr, *ruin._alternatives], time)
            steps = [
                *ruin.derivation,
                Step("Call this {psi}, the ruin probability at that intensity.", psi=conditional),
            ]
        if time is None and self._critical is not sp.oo:
            below = Label(
                rf"\mathrm{{E}}\,[\psi_{{\Lambda}}(u);\, \Lambda < {_CRITICAL.args[0]}]",
                "E[psi_Lambda(u); Lambda < critical]",
            )
            text, sides = text + ", where it counts as one from the critical intensity on", [OrderedSum(_LOST, below)]
        if forms[0].has(sp.hyper) and time is None:
            text += ". The integral is Kummer's function, which is entire, so this holds for every reserve"
        last = Step(text + ":", Equation(PSI(*at), *sides, forms[0]))
        if time is not None and forms[0].has(Average, LatticeAverage):
            forms = [sp.Piecewise((0, sp.Eq(time, 0)), (form, True)) for form in forms]
        return Formula(
            forms[0],
            [u, t] if time is not None and time.has(t) else [u],
            name=PSI(*at),
            derivation=self._opening("Ruin probability", time is None).then(*steps, last),
            conditions=self.claims._moment_conditions(1) if time is None else [Condition(time >= 0, _FORWARDS)],
            alternatives=forms[1:],
        )

    @derived
    def ruin_limit(self) -> Formula:
        """The limit of ψ(u) for a large reserve: the probability of an intensity that leaves no net profit."""
        step = Step(
            "Below it the ruin probability tends to zero for a large reserve, so there remains",
            Equation(LIMIT, _LOST, self._lost),
        )
        derivation = self._opening("Limit of the ruin probability", True).then(step)
        return Formula(self._lost, [], name=LIMIT, derivation=derivation, conditions=self.claims._moment_conditions(1))

    def _opening(self, title: str, ultimate: bool) -> Derivation:
        what = "The intensity {mixing} of the claims" if self.clock is None else "The speed {mixing} of a clock"
        text = what + " is drawn once, from the law {law}. Given {draw}, the model is a classical one."
        draw = sp.Eq(_MIXING, self._intensity, evaluate=False)
        steps = [Step(text, mixing=_MIXING, law=self.mixing._brief(), draw=draw)]
        steps += [] if self.clock is None else self.clock._steps()
        if ultimate:
            text = "It has a net profit only below the critical value, the premium over the expected claims:"
            steps.append(Step(text, Equation(_CRITICAL, self._critical)))
        return Derivation(tuple(steps), f"{title} in a mixed Poisson model")

    @cached_property
    def _intensity(self) -> sp.Symbol:
        taken = {symbol.name for symbol in self._symbols()}
        name = next(
            name for name in ("lambda", "ell", *(f"lambda_{k}" for k in range(len(taken)))) if name not in taken
        )
        return sp.Symbol(name, positive=True)

    @cached_property
    def _critical(self) -> sp.Expr:
        if self.claims._has_moment(1) is False:
            return sp.S.Zero
        if sign_of(self.claims._mean) == -1 or self.claims._mean == 0 and self.premium != 0:
            return sp.oo
        return sp.S.Zero if self.premium == 0 else tidy(self.premium / (self.claims._mean * self._clock._mean))

    @cached_property
    def _span(self) -> sp.Expr | None:
        """The span of a mixing law with infinitely many point masses."""
        lattice = None if self.mixing._is_atomic else self.mixing._lattice
        return lattice[0] if lattice else None

    @cached_property
    def _lost(self) -> sp.Expr:
        """The probability of claims at the critical intensity or above."""
        critical = self._critical
        if critical in (0, sp.oo):
            return sp.S.Zero if critical is sp.oo else self.mixing._survival(sp.S.Zero)
        if self._span is not None:
            return self.mixing._survival(self._span * (sp.ceiling(critical / self._span) - 1))
        at_it = self.mixing._measure.over_atoms(lambda value: sp.Piecewise((1, sp.Eq(value, critical)), (0, True)))
        return self.mixing._survival(critical) + at_it

    def _weighted(self, forms: list[sp.Expr], time: sp.Expr | None) -> list[sp.Expr]:
        """Equal forms of the mean of a ruin probability, which `forms` give where there are claims and a profit."""
        lam, rising = self._intensity, self.claims._is_nonnegative
        end = self._critical if time is None else sp.oo

        def anywhere(form: sp.Expr, value: sp.Expr) -> sp.Expr:
            return sp.Piecewise((0, sp.Le(value, 0)), (form.xreplace({lam: value}), value < end), (1, True))

        if self._span is not None:
            value = sp.Dummy(lam.name, real=True)
            everywhere = [anywhere(form, value) for form in forms]
            return [LatticeAverage(everywhere, self.mixing._survival(value), value, self._span, rising=rising)]
        measure = self.mixing._measure
        if len(measure.atoms) > WRITTEN_ATOMS:
            parts = [(sp.S.One, [measure.over_atoms(lambda value: anywhere(forms[0], value))])]
        else:
            atoms = [(mass, value) for value, mass in measure.atoms.items() if value != 0]
            parts = [(mass, self._part(self.given(value), value * self._clock._mean, time)) for mass, value in atoms]
        parts += [(sp.S.One, [self._over_piece(forms, piece, end)]) for piece in measure.pieces]
        if end is not sp.oo and measure.pieces:
            lost = Measure({}, measure.pieces).tail(end, 0) if measure.atoms else self._lost
            parts.append((sp.S.One, [lost]))
        return weighted(parts)

    def _over_piece(self, forms: list[sp.Expr], piece: Piece, end: sp.Expr) -> sp.Expr:
        """The integral up to `end` of the ruin probability times one smooth piece of the mixing density."""
        lam, below = self._intensity, decide(end <= piece.high)
        if decide(end <= piece.low):
            return sp.S.Zero
        high = end if below else piece.high if below is False else Smallest.of([end, piece.high])
        if high is not sp.oo:
            closed = _by_kummer(Piece(piece.function * forms[0].xreplace({lam: x}), piece.low, high))
            if closed is not None:
                return sp.Piecewise((closed, end > piece.low), (0, True))
        points, known = [piece.low, *self._landmarks, high], {0: 0} | ({} if end is sp.oo else {end: 1})
        density = piece.function.xreplace({x: lam})
        return Average(forms, density, lam, points, known=known, rising=self.claims._is_nonnegative)

    @cached_property
    def _landmarks(self) -> list[sp.Expr]:
        """Points that show the quadrature where the mixing law has its mass."""
        law = self.mixing
        if law._has_moment(2) is not True:
            return [law._mean] if law._has_moment(1) else [] if self._critical is sp.oo else [self._critical]
        spread = sp.sqrt(law._cumulant(2))
        narrow = not free(spread / law._mean) and decide(spread < law._mean / 12)
        return [law._mean + k * spread for k in ((-8, 8) if narrow else (6,))]

    def _count_ruins(self, generator: np.random.Generator, paths: int, reserve: float, horizon: float | None) -> int:
        draws = self.mixing._sample(generator, paths)
        draws = draws[draws > 0]
        if horizon is None:
            return self._count_ultimate_ruins(generator, draws, reserve)
        rates, premium = draws * approximate(self._clock._intensity), approximate(self.premium)
        require_affordable(paths, horizon * float(np.median(rates)) if len(rates) else 0)
        bunch, time, paid, ruined = self._clock._bunch(self.claims), np.zeros(len(rates)), np.zeros(len(rates)), 0
        while len(rates):
            time, paid = time + generator.exponential(1 / rates), paid + bunch._sample(generator, len(rates))
            early, solvent = time <= horizon, paid <= (reserve + premium * time) * (1 + 1e-12)
            ruined += int(np.count_nonzero(early & ~solvent))
            rates, time, paid = (values[early & solvent] for values in (rates, time, paid))
        return ruined

    def _count_ultimate_ruins(self, generator: np.random.Generator, draws: Array, reserve: float) -> int:
        """Add up each path's falls below its last low. Only their number depends on the intensity."""
        if not self.claims._is_nonnegative:
            raise ModelError("MixedPoisson: claims of both signs are simulated up to a finite time; give a horizon")
        if self._critical == 0:
            return len(draws)
        loads, bunch = draws / approximate(self._critical), self._clock._bunch(self.claims)
        ruined, loads = int(np.count_nonzero(loads >= 1 - 1e-14)), loads[loads < 1 - 1e-14]
        if reserve == 0:
            return ruined + int(np.count_nonzero(generator.random(len(loads)) < loads))
        longest = 1 + 2 * reserve / approximate(bunch._mean)
        require_affordable(len(draws), float(np.sum(np.minimum(1 / (1 - loads), longest))) / max(len(draws), 1))
        evaluator = Evaluator(bunch._stop_loss(u) / bunch._mean)
        falls, depth = TailTable(lambda points: tabulate(evaluator, u, points, 1e-9).mid, 0.0, reserve), 0 * loads
        while len(loads):
            again = generator.random(len(loads)) < loads
            loads, depth = loads[again], depth[again] + falls.inverse(generator.random(np.sum(again)), beyond=np.inf)
            ruined += int(np.count_nonzero(depth > reserve))
            loads, depth = loads[depth <= reserve], depth[depth <= reserve]
        return ruined

    def _requirements(self, candidate: Any) -> list[tuple[str, sp.Basic]]:
        raise ModelError(
            "MixedPoisson: the ruin probability is a mean over the intensity and has no defining equation of its own;"
            " compare a formula with check(formula, model.ruin_probability())"
        )


def _by_kummer(piece: Piece) -> sp.Expr | None:
    """The integral of a sum of terms y**p exp(-r y) over a finite piece, in a form that holds for either sign of r."""
    terms = None if piece.function.has(sp.Piecewise) else tail_terms(piece)
    if terms is None or any(term.shift != 0 or term.wave for term in terms):
        return None
    length, total = piece.high - piece.low, sp.S.Zero
    for term in terms:
        order = term.power + 1
        parts = sp.expand(-term.rate * length).as_independent(u, as_Add=True)
        kummer = sp.hyper([order], [order + 1], sp.Add(*map(tidy, parts)))
        total += sp.powsimp(term.scale * length**order) / order * kummer
    return total
