"""Finite horizons with Poisson arrivals: Seal's formulas, their exact form on a lattice, and exponential claims."""

import sympy as sp

from symruin._errors import ModelError
from symruin.algebra._rational import tidy
from symruin.distributions._law import CLAIM_TRANSFORM
from symruin.formula._arrays import is_elementary
from symruin.formula._derivation import Step
from symruin.formula._display import Equation, Label, expand_labels
from symruin.formula._evaluation import decide
from symruin.formula._formula import Formula
from symruin.formula._functions import DefiniteIntegral, Smallest
from symruin.formula._printing import OrderedSum
from symruin.formula._symbols import s, t, u, x, z
from symruin.formula.nodes._inverse_laplace import InverseLaplace
from symruin.formula.nodes._proved_integral import ProvedIntegral
from symruin.formula.nodes._seal_grid import SealLimit
from symruin.formula.nodes._series import SeriesCoefficient
from symruin.formula.nodes._table import TableTail
from symruin.formula.nodes._zeros import NthZero
from symruin.ruin._model import PSI
from symruin.ruin.renewal._general import has_kinks
from symruin.ruin.renewal._kinked import breaks
from symruin.ruin.renewal._walk import Walk, Where, exponential_rate, is_lattice
from symruin.ruin.renewal.horizon._inversion import DENSITY, DENSITY_TITLE, TITLE, arguments, inverse_in_time
from symruin.ruin.renewal.horizon._inversion import ruin_by as by_inversion

_CORNERS = 24

_SIZE = sp.Dummy("x", nonnegative=True)
_TIME, _ANGLE, _K = sp.Dummy("tau", nonnegative=True), sp.Dummy("phi"), sp.Dummy("k", integer=True)


def ruin_by(walk: Walk, time: sp.Expr) -> Formula | None:
    """None where the claims have no better route than inversion."""
    if walk.premium != 0 and (rate := exponential_rate(walk.claims)) is not None:
        return _exponential(walk, rate, time)
    if is_lattice(walk.claims):
        return _on_lattice(walk, time)
    return _on_fine_lattices(walk, time) if walk.claims._is_nonnegative and has_kinks(walk.claims) else None


def density(walk: Walk) -> Formula | None:
    if walk.premium != 0 and (rate := exponential_rate(walk.claims)) is not None:
        size, income = Label("y"), walk.premium * t
        entire = _exponential_density(walk, rate, t)
        bessel = OrderedSum(sp.besseli(0, size), -income / (u + income) * sp.besseli(2, size))
        shown = walk.intensity * sp.exp(-rate * u - (walk.intensity + walk.premium * rate) * t) * bessel
        where = {size: 2 * sp.sqrt(walk.intensity * rate * t * (u + income))}
        text = "For exponential claims the transform of the time of ruin inverts to modified Bessel functions:"
        derivation = walk.opening(DENSITY_TITLE).then(Step(text, Equation(DENSITY, shown), Equation(size, where[size])))
        return Formula(shown, [u, t], name=DENSITY, where=where, derivation=derivation, alternatives=[entire])
    return _lattice_density(walk) if is_lattice(walk.claims) else None


def _exponential_density(walk: Walk, rate: sp.Expr, time: sp.Expr) -> sp.Expr:
    """The Bessel functions as entire functions of their argument's square."""
    lam, c = walk.intensity, walk.premium
    square = lam * rate * time * (u + c * time)
    series = sp.hyper([], [1], square) - lam * rate * c * time**2 / 2 * sp.hyper([], [3], square)
    return lam * sp.exp(-rate * u - (lam + c * rate) * time) * series


def _exponential(walk: Walk, rate: sp.Expr, time: sp.Expr) -> Formula:
    """Collapsing the line of inversion onto the cut between the two branch points leaves a real integral."""
    ratio, name = tidy(walk.intensity / (walk.premium * rate)), PSI(u, time)
    rho = ratio if ratio.is_Atom and ratio.is_Symbol or ratio == 1 else walk.name("rho", "varrho")
    root, reserve = sp.sqrt(rho), rate * u
    h = walk.name("h", "h_1")(_ANGLE)
    where: Where = {h: (1 - root) ** 2 + 4 * root * sp.sin(_ANGLE / 2) ** 2, **({rho: ratio} if rho != ratio else {})}
    phase = _ANGLE + reserve * root * sp.sin(_ANGLE)
    wave = sp.sin(_ANGLE) * sp.sin(phase) / h
    if ratio == 1:  # the same without its removable singularity
        wave = (1 + reserve * sp.sinc(_ANGLE)) * sp.sinc(phase) * sp.cos(_ANGLE / 2) / sp.sinc(_ANGLE / 2)
    fall, swing = walk.name("f", "f_1")(_ANGLE, *arguments(time)), walk.name("g", "g_1")(_ANGLE, u)
    exponent = OrderedSum(-walk.premium * rate * time * h, -reserve * (1 - root * sp.cos(_ANGLE)))
    where = {fall: sp.exp(exponent), swing: wave, **where}
    least = {True: rho, False: sp.S.One, None: walk.name("psi_0", "psi_00")}[decide(ratio < 1)]
    if least not in (rho, 1):
        where[least] = sp.Min(ratio, 1)
    scaled = walk.premium * rate * time
    cancellation = root * (sp.sqrt(scaled + reserve) - sp.sqrt(scaled)) ** 2
    integral = 2 * rho / sp.pi * ProvedIntegral(fall * swing, _ANGLE, sp.pi, cancellation)
    shown = sp.Piecewise((0, sp.Eq(time, 0)), (least * sp.exp(-(1 - least) * reserve) - integral, True))
    inverted = by_inversion(walk, time)
    step = Step(
        "The transform has a pole at zero and a cut on the negative axis. Collapsing the contour onto them gives",
        Equation(name, shown.args[-1].expr if isinstance(shown, sp.Piecewise) else shown),
        *map(Equation, where, where.values()),
    )
    others = [_through_saddle(ratio, least, reserve, scaled), inverted.expr]
    derivation = inverted.derivation.then(step)
    return walk.formula(shown, arguments(time), where, name=name, derivation=derivation, alternatives=others)


def _through_saddle(rho: sp.Expr, least: sp.Expr, reserve: sp.Expr, time: sp.Expr) -> sp.Expr:
    """The integral runs over the circle |ζ| = √ρ. On the circle through the saddle point it does not oscillate."""

    def over(radius: sp.Expr) -> sp.Expr:
        point = radius * sp.exp(sp.I * _ANGLE)
        rate = (1 - point) * (rho - point) / point
        integrand = sp.exp(time * rate - reserve * (1 - point)) * (rho - point**2) / rate
        return ProvedIntegral(integrand, _ANGLE, sp.pi) / sp.pi

    saddle, margin = sp.sqrt(rho * time / (time + reserve)), 1 / sp.sqrt(4 * (time + reserve) + 16)
    beyond_pole = sp.Gt(saddle, least * (1 + margin), evaluate=False)
    inside = over(Smallest.of([saddle, least * (1 - margin)]))
    return sp.Piecewise((least * sp.exp(-(1 - least) * reserve) + over(saddle), beyond_pole), (inside, True))


class _Lattice:
    """The parts of Seal's formulas, in units of the span."""

    def __init__(self, walk: Walk) -> None:
        assert walk.claims._lattice is not None
        self.span, generating = walk.claims._lattice
        self.pace, self.level = walk.premium / self.span, u / self.span
        pgf, self.total = walk.name("G", "G_1")(z), walk.name("H", "H_1")(z, _TIME)
        self.mass, self.safe = walk.name("p", "q")(_K, _TIME), Label(r"\phi_0", "phi_0", _TIME)
        top = sp.floor(self.pace * _TIME)
        below, short = self.total / (1 - z), z * self.total / (1 - z) ** 2
        unused = (
            SeriesCoefficient(short, z, top) + (self.pace * _TIME - top) * SeriesCoefficient(below, z, top)
        ) / _TIME
        self.where: Where = {
            self.safe: sp.Piecewise((1, sp.Eq(_TIME, 0)), (unused / self.pace, True))
            if walk.premium != 0
            else sp.S.One,
            self.mass: SeriesCoefficient(self.total, z, _K),
            self.total: sp.exp(walk.intensity * _TIME * (pgf - 1)),
            pgf: generating,
        }

    def term(self, time: sp.Expr) -> sp.Expr:
        """The surplus comes up to zero with k spans paid, and stays above it from then on."""
        when = (_K - self.level) / self.pace
        return self.mass(_K, when) * self.safe(time - when)

    def seal(self, time: sp.Expr) -> sp.Expr:
        top = sp.floor(self.level + self.pace * time)
        ended = SeriesCoefficient(self.total(z, time) / (1 - z), z, top)
        return 1 - ended + (sp.Sum(self.term(time), (_K, sp.floor(self.level) + 1, top)) if self.pace != 0 else 0)

    def picard_lefevre(self, time: sp.Expr) -> sp.Expr:
        return 1 - sp.Sum(self.term(time), (_K, 0, sp.floor(self.level)))

    def transform(self, walk: Walk) -> sp.Expr:
        """E[exp(-z T); T finite]. The scale function of the surplus obeys a linear equation with delays."""
        assert walk.claims._lattice is not None
        w, cell = sp.Dummy("w"), sp.floor(self.level)
        rate = (walk.intensity * (1 - walk.claims._lattice[1].xreplace({z: w})) + z) / self.pace
        scale, ones = sp.exp((self.level - cell) * rate) / (1 - w * sp.exp(rate)), 1 / (1 - w)
        root = self.span * NthZero(walk.zeros("right", z), 0)
        return SeriesCoefficient(ones + z * ((scale - ones) / rate - scale / root) / self.pace, w, cell)

    def step(self) -> Step:
        text = (
            "The claims are multiples of {span}, with the generating function {pgf}. The total by the time {tau} has"
            " the generating function {total} and the masses {mass}. By the ballot theorem, the probability of no ruin"
            " from the reserve zero is the unused share of the premium:"
        )
        gaps = {"span": self.span, "pgf": list(self.where)[-1], "tau": _TIME, "total": self.total, "mass": self.mass}
        return Step(text, *map(Equation, self.where, self.where.values()), **gaps)


_SEAL = "A path that is ruined either ends below zero, or comes up to zero for a last time. This is Seal's formula:"


def _on_lattice(walk: Walk, time: sp.Expr, only_seal: bool = False) -> Formula:
    parts, name = _Lattice(walk), PSI(u, time)
    shown, cases, others = parts.seal(time), [(0, sp.Eq(time, 0))], []
    steps = [parts.step(), Step(_SEAL, Equation(name, shown))]
    if walk.premium != 0 and not only_seal:
        text = (
            "Started at {zero}, with negative times for the first terms, the sum equals the coefficient before it."
            " That leaves the formula of Picard and Lefèvre, which is the shorter one for a small reserve:"
        )
        steps.append(Step(text, Equation(name, parts.picard_lefevre(time)), zero=sp.Eq(_K, 0, evaluate=False)))
        cases.append((parts.picard_lefevre(time), u < walk.premium * time))
        others.append(inverse_in_time(walk, parts.transform(walk), time))  # for a horizon too long for a series
    shown, derivation = sp.Piecewise(*cases, (shown, True)), walk.opening(TITLE).then(*steps)
    return walk.formula(shown, arguments(time), parts.where, name=name, derivation=derivation, alternatives=others)


def _on_fine_lattices(walk: Walk, time: sp.Expr) -> Formula | None:
    """Kinks slow every inversion down, but not a lattice. That needs the stop-loss transform at very many points."""
    claims, name = walk.claims, PSI(u, time)
    if walk.premium == 0 or claims._has_moment(1) is False:
        return None
    table = claims._measure.table if claims._is_atomic else None
    stop_loss = claims._stop_loss(_SIZE) if table is None else TableTail(table, _SIZE, 1)
    if table is None and not is_elementary(stop_loss):
        return None
    corners = sorted(breaks(claims), key=sp.default_sort_key) if len(claims._measure.atoms) <= _CORNERS else []
    shown = SealLimit(stop_loss, _SIZE, u, u + walk.premium * time, walk.intensity * time, corners)
    text = (
        "The claims have kinks, which would slow an inversion down. Spreading each claim over the two nearest multiples"
        " of a span, applying Seal's formula, and letting the span shrink gives"
    )
    derivation = walk.opening(TITLE).then(Step(text, Equation(name, shown)))
    others = [by_inversion(walk, time).expr] if corners else []
    return Formula(shown, arguments(time), name=name, derivation=derivation, alternatives=others)


def _lattice_density(walk: Walk) -> Formula:
    parts = _Lattice(walk)
    if walk.premium == 0:
        shown = expand_labels(parts.seal(t), parts.where).diff(t)
    else:
        top = sp.floor(parts.pace * _TIME)
        whole = sp.Dummy("n", integer=True)  # constant between the kinks
        safe = expand_labels(parts.where[parts.safe].args[-1].expr, parts.where).xreplace({top: whole})
        slope = Label(r"\phi_0'", "phi_0'", _TIME)
        first = -walk.claims._survival(sp.S.Zero) * walk.intensity
        parts.where[slope] = sp.Piecewise((first, sp.Eq(_TIME, 0)), (safe.diff(_TIME).xreplace({whole: top}), True))
        when = (_K - parts.level) / parts.pace
        shown = -sp.Sum(parts.mass(_K, when) * slope(t - when), (_K, 0, sp.floor(parts.level)))
    step = Step("The formula of Picard and Lefèvre has the derivative, from the right,", Equation(DENSITY, shown))
    derivation = walk.opening(DENSITY_TITLE).then(parts.step(), step)
    return walk.formula(shown, [u, t], parts.where, name=DENSITY, derivation=derivation)


def seal(walk: Walk, time: sp.Expr) -> Formula:
    claims, name, c = walk.claims, PSI(u, time), walk.c
    if not claims._is_nonnegative:
        raise ModelError(f"Seal's formula needs claims that are not negative, but {claims._brief()} can be")
    if claims._lattice:
        return _on_lattice(walk, time, only_seal=True)
    if any(value != 0 for value in claims._measure.atoms):
        raise ModelError(
            f"Seal's formula needs claims with a density or on a lattice, but {claims._brief()} has other point masses;"
            " use ruin_probability(horizon=...)"
        )
    total, safe = walk.name("H", "H_1")(s, _TIME), Label(r"\phi_0", "phi_0", _TIME)
    cdf, pdf = walk.name("F", "F_1")(x, _TIME), walk.name("f", "f_1")(x, _TIME)
    none = sp.exp(-_TIME * walk.intensity * claims._survival(sp.S.Zero))
    sharpness, clearance = claims._resonance
    hints = {"sharpness": sharpness or None, "clearance": clearance}
    where: Where = {
        safe: InverseLaplace(total / s**2, s, c * _TIME, **hints) / (c * _TIME),
        cdf: InverseLaplace(total / s, s, x, initial=none, **hints),
        pdf: InverseLaplace(total - none, s, x, **hints),
        total: sp.exp(walk.intensity * _TIME * (CLAIM_TRANSFORM - 1)),
    }
    when = sp.Dummy("v", positive=True)
    returns = c * DefiniteIntegral(pdf(u + c * when, when) * safe(time - when), (when, 0, time))
    general = OrderedSum(sp.S.One, -cdf(u + c * time, time), *[returns][: walk.premium != 0])
    from_zero = sp.Eq(u, 0) if walk.premium != 0 else sp.false
    shown = sp.Piecewise((0, sp.Eq(time, 0)), (1 - safe(time), from_zero), (sp.Add(*general.args), True))
    text = (
        "The total claims by the time {tau} have the transform {total}, the distribution function {cdf} and the density"
        " {pdf}. By the ballot theorem, the probability {safe} of no ruin from the reserve zero is the mean of {cdf}"
        " up to the premium so far:"
    )
    gaps = {"tau": _TIME, "total": total, "cdf": cdf, "pdf": pdf, "safe": safe}
    steps = Step(text, *map(Equation, where, where.values()), **gaps), Step(_SEAL, Equation(name, general))
    return walk.formula(shown, arguments(time), where, name=name, derivation=walk.opening(TITLE).then(*steps))
