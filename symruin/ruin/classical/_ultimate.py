"""The probability of ultimate ruin in the classical model, and its transform."""

from typing import Any

import sympy as sp

from symruin._errors import ModelError
from symruin.algebra._rational import RationalFunction
from symruin.distributions._law import CLAIM_TRANSFORM
from symruin.distributions._measure import WRITTEN_ATOMS
from symruin.distributions._transform_law import inversion_hints
from symruin.formula._derivation import Derivation, Step
from symruin.formula._display import Equation, Label, expand_labels
from symruin.formula._evaluation import decide
from symruin.formula._formula import Formula
from symruin.formula._printing import OrderedSum
from symruin.formula._residues import InDecimals, invert_rational
from symruin.formula._symbols import free, s, u, z
from symruin.formula.nodes._inverse_laplace import InverseLaplace
from symruin.formula.nodes._laplace_integral import LaplaceIntegral
from symruin.formula.nodes._monotone_inverse import MonotoneInverse
from symruin.formula.nodes._renewal import QuickRenewalSolution, RenewalSolution
from symruin.formula.nodes._series import SeriesCoefficient
from symruin.formula.nodes._table import Table, TableTail
from symruin.ruin._model import PSI, PSI_HAT
from symruin.ruin.classical._asymptotics import decay_of_ruin
from symruin.ruin.classical._far_lattice import SettledRuin
from symruin.ruin.classical._gamma import GammaRuinInverse, gamma_parameters
from symruin.ruin.classical._setting import Setting

_FINEST_LATTICE = 2000
"""A long table of claims counts as a lattice while its mean is at most this many spans."""
_COARSE_LATTICE = 50
"""On a finer lattice than this, floats come from a grid first."""
_TITLE = "Ruin probability"


def ruin_transform(setting: Setting) -> Formula:
    if not setting.has_profit:
        return Formula(1 / s, [s], name=PSI_HAT(s), derivation=setting.opening(_TITLE))
    rational = _rational_transform(setting)
    expr = _transform(setting) if rational is None else rational.collected()
    alternatives = []
    if rational is None and setting.claims._has_moment(2) is not False:
        area = setting.intensity * setting.claims._moment(2) / (2 * setting.drift)
        alternatives = [sp.Piecewise((area, sp.Eq(s, 0)), (expr, True))]
    derivation = _to_transform(setting, rational)
    return Formula(
        expr, [s], name=PSI_HAT(s), derivation=derivation, conditions=setting.conditions, alternatives=alternatives
    )


def characteristic_polynomial(setting: Setting) -> Formula:
    if setting.premium == 0 or setting.ladder_transform is None:
        cause = (
            "the premium is zero"
            if setting.premium == 0
            else f"the transform of {setting.claims._brief()} is not rational"
        )
        raise ModelError(f"there is no characteristic polynomial, since {cause}")
    name, polynomial = Label("P", "P", s), (1 - setting.ladder_transform).monic().collected()
    step = Step(
        "Without its root at zero, and cleared of fractions, Lundberg's equation {equation} has the polynomial",
        Equation(name, polynomial),
        equation=sp.Eq(_lundberg_function(setting), 0, evaluate=False),
    )
    return Formula(polynomial, [s], name=name, derivation=setting.opening("Characteristic polynomial").then(step))


def ruin_probability(setting: Setting) -> Formula:
    if not setting.has_profit:
        return Formula(1, [u], name=PSI, derivation=setting.opening(_TITLE))
    if (rational := _rational_transform(setting)) is not None:
        return _by_residues(setting, rational)
    long_table = any(len(table.values) > WRITTEN_ATOMS for table in setting.transform.atoms(Table))
    lattice = setting.claims._lattice
    if lattice and not (long_table and decide(setting.mean > _FINEST_LATTICE * lattice[0])):
        return _on_lattice(setting, *lattice)
    return _by_renewal(setting) if long_table else _by_inversion(setting)


def _lundberg_function(setting: Setting) -> sp.Expr:
    return OrderedSum(setting.c * s, -setting.lam * (1 - CLAIM_TRANSFORM))


def _pollaczek_khinchine(setting: Setting) -> sp.Expr:
    # Left unevaluated, since SymPy would spend longer on the labels' properties than the whole result takes.
    divisor = sp.Pow(_lundberg_function(setting), -1, evaluate=False)
    return OrderedSum(1 / s, sp.Mul(-1, setting.c - setting.lam * setting.mu, divisor, evaluate=False))


def _transform(setting: Setting, claims: sp.Expr | None = None) -> sp.Expr:
    """The Pollaczek–Khinchine formula with its fraction divided through by the premium."""
    claims = setting.transform if claims is None else claims
    return 1 / s - (1 - setting.at_zero) / (s - setting.rate + setting.rate * claims)


def _rational_transform(setting: Setting) -> RationalFunction | None:
    ladder = setting.ladder_transform
    if ladder is None:
        return None
    top, bottom = ladder.numerator, ladder.denominator
    return (ladder.at(0) * bottom - top) / (ladder.variable * (bottom - top))


def _to_transform(setting: Setting, rational: RationalFunction | None = None) -> Derivation:
    c, lam, hat = setting.c, setting.lam, PSI_HAT(s)
    convolution = Label(r"\int_0^u \psi(u - x)\,dF(x)", "integral(psi(u - x) dF(x), x in [0, u])")
    tail = 1 - Label("F", "F", u)
    specific = _transform(setting, CLAIM_TRANSFORM) if rational is None else rational.collected()
    return setting.opening(_TITLE).then(
        Step(
            "Conditioning on the first claim gives, with {F} the distribution function of the claims,",
            Equation(c * Label(r"\psi'", "psi'", u), OrderedSum(lam * PSI, -lam * convolution, -lam * tail)),
            F=Label("F"),
        ),
        Step(
            "Taking Laplace transforms and solving for {hat} gives the Pollaczek–Khinchine formula",
            Equation(hat, _pollaczek_khinchine(setting), specific),
            hat=hat,
        ),
    )


def _inverse(setting: Setting, claims: sp.Expr | None = None) -> sp.Expr:
    hints: dict[str, Any] = inversion_hints(setting.claims)
    kind: type[InverseLaplace] = InverseLaplace
    # Claims that are a mixture of exponentials make ψ one too.
    if hints["sharpness"] == 0:
        kind = MonotoneInverse
    elif gamma := gamma_parameters(setting.transform):
        kind, hints["details"] = GammaRuinInverse, (*gamma, setting.rate)
    return kind(_transform(setting, claims), s, u, abscissa=-decay_of_ruin(setting), initial=setting.at_zero, **hints)


def _renewal(setting: Setting, kind: type[RenewalSolution] = RenewalSolution) -> sp.Expr:
    table = setting.claims._measure.table if setting.claims._is_atomic else None
    tail = setting.ladder_tail if table is None else setting.rate * TableTail(table, u, 1)
    return kind(tail, u, u)


def _by_residues(setting: Setting, transform: RationalFunction) -> Formula:
    def residue(root: sp.Symbol) -> sp.Expr:
        return (setting.at_zero - 1) / (1 + setting.rate * setting.transform.diff(s).xreplace({s: root}))

    total = invert_rational(transform, u, residue)
    degree = transform.denominator.degree
    where = [Equation(label, value) for label, value in total.where.items()]
    poles = "its one pole" if degree == 1 else f"its {degree} poles"
    text = "This is a rational function. The residues of {integrand} at {poles}, in the left half-plane, add up to"
    steps = [Step(text, Equation(PSI, total.shown), *where, integrand=PSI_HAT(s) * sp.exp(s * u), poles=poles)]
    expr = total.expr
    if InDecimals.suits(expr, u):
        text = "With the constants rounded to six digits, and each conjugate pair of roots as one damped wave,"
        steps.append(Step(text, InDecimals(PSI, expr, u)))
    # Irrational coefficients can hide a repeated root from exact algebra.
    hidden = not transform.is_numeric and not setting.model._symbols()
    return Formula(
        total.shown,
        [u],
        name=PSI,
        where=total.where,
        derivation=_to_transform(setting, transform).then(*steps),
        conditions=setting.conditions,
        alternatives=[_inverse(setting)] if hidden else [],
    )


def _by_inversion(setting: Setting) -> Formula:
    shown, where = _inverse(setting, CLAIM_TRANSFORM), {CLAIM_TRANSFORM: setting.transform}
    step = Step("The transform is not rational, so the ruin probability is left as its inverse:", Equation(PSI, shown))
    # Kinks that the transform does not show as delays slow every contour down, but not a grid.
    kinked = (
        len(setting.transform.atoms(sp.exp)) > 1
        or setting.claims._support[1] is not sp.oo
        or setting.transform.has(LaplaceIntegral)
    )
    return Formula(
        shown,
        [u],
        name=PSI,
        where=where,
        derivation=_to_transform(setting).then(step),
        conditions=setting.conditions,
        alternatives=[_renewal(setting)] if kinked and not setting.model._symbols() else [],
    )


def _by_renewal(setting: Setting) -> Formula:
    expr = _renewal(setting)
    step = Step(
        "Splitting at the first fall below the starting level gives a renewal equation, in which the given function"
        " is {scale} times the stop-loss transform of the claims:",
        Equation(PSI, expr),
        scale=setting.lam / setting.c,
    )
    derivation = setting.opening(_TITLE).then(step)
    return Formula(
        expr, [u], name=PSI, derivation=derivation, conditions=setting.conditions, alternatives=[_inverse(setting)]
    )


def _on_lattice(setting: Setting, span: sp.Expr, generating: sp.Expr) -> Formula:
    """Between lattice points, 1 - ψ obeys a linear equation with delays, which a generating function solves."""
    cell, pgf, kernel = Label("n", "n", u), Label("G", "G", z), Label("K", "K", z)
    where = {cell: sp.floor(u / span), kernel: setting.rate * (1 - pgf), pgf: generating}
    series = sp.exp((u - span * cell) * kernel) / (1 - z * sp.exp(span * kernel))
    shown = 1 - (1 - setting.at_zero) * SeriesCoefficient(series, z, cell)
    steps = [
        Step(
            "The claims are multiples of {span}, with the generating function {pgf}. The equation for the ruin"
            " probability then has delays only. Solving it from one lattice point to the next gives the coefficient"
            " of a power series:",
            Equation(PSI, shown),
            *(Equation(label, value) for label, value in where.items()),
            span=span,
            pgf=pgf,
        )
    ]
    alternatives = [_inverse(setting)]
    if setting.claims._is_atomic and not free(generating) - {z} and not free(span):
        alternatives.append(_renewal(setting))
        if decide(setting.mean > _COARSE_LATTICE * span):
            alternatives.append(_renewal(setting, QuickRenewalSolution))
        if table := setting.claims._measure.affine(1 / span, sp.S.Zero).table:
            alternatives.append(SettledRuin(table, span, setting.rate, setting.at_zero, decay_of_ruin(setting), u))
    if generating == z:
        k = sp.Dummy("k", integer=True) if "k" in map(str, setting.model._symbols()) else sp.Symbol("k", integer=True)
        reach = setting.rate * (k * span - u)
        alternatives.insert(0, expand_labels(shown, where))
        shown = 1 - (1 - setting.at_zero) * sp.Sum(reach**k * sp.exp(-reach) / sp.factorial(k), (k, 0, where[cell]))
        where = {}
        steps.append(Step("With claims of one size, the geometric series leaves a finite sum:", Equation(PSI, shown)))
    return Formula(
        shown,
        [u],
        name=PSI,
        where=where,
        derivation=_to_transform(setting).then(*steps),
        conditions=setting.conditions,
        alternatives=alternatives,
    )
