"""The probability of ruin in discrete time: ever, by a horizon, or in one period."""

from typing import Any

import sympy as sp

from symruin.aggregate._inversion import SumInversion
from symruin.algebra._rational import tidy
from symruin.formula._conditions import Condition
from symruin.formula._derivation import Step
from symruin.formula._display import Equation, Label, expand_labels
from symruin.formula._evaluation import approximate, decide
from symruin.formula._formula import Formula
from symruin.formula._printing import OrderedSum
from symruin.formula._symbols import free, s, t, u, z
from symruin.formula.nodes._atom_passage import AtomPassage
from symruin.formula.nodes._inverse_laplace import InverseLaplace
from symruin.formula.nodes._lattice_walk import LatticeMaximum, LatticePassage
from symruin.formula.nodes._line_crossing import LineCrossing, crossing_work
from symruin.formula.nodes._rational_passage import RationalPassage
from symruin.formula.nodes._roots import ImplicitRoot
from symruin.formula.nodes._series import SeriesCoefficient
from symruin.formula.nodes._stopped_walk import WalkSolution
from symruin.ruin._model import PSI
from symruin.ruin.discrete._setting import RATE, Lattice, Setting, shape_of_steps
from symruin.ruin.renewal._general import has_kinks
from symruin.ruin.renewal._walk import exponential_rate
from symruin.ruin.renewal.horizon._inversion import ruin_by

_TITLE = "Ruin probability"
_V = sp.Symbol("v", real=True)
_W = sp.Dummy("w")
_PGF = Label("G", "G", z)
_FINE_LATTICE = 120
_WORK_PER_STEP = 10_000
"""What one step of the surplus costs the factorization, in the units of `crossing_work`."""


def along_walk(setting: Setting, periods: sp.Expr, **options: Any) -> sp.Expr:
    """The solution of the equation that conditioning on the first period gives, for any law."""
    law, variable = setting.claims, sp.Dummy("v", real=True)
    survival = law._survival(variable + setting.premium)
    if periods is sp.oo and not options and setting.mean is not -sp.oo:
        options["balance"] = setting.premium - setting.mean, law._stop_loss(variable + setting.premium)
    if "forcing" in options:
        options["forcing"] = options["forcing"].xreplace({u: variable})
    from_left = setting.touch and _may_land_on_zero(setting)
    return WalkSolution(survival, variable, u, periods, from_left=from_left, **shape_of_steps(setting), **options)


def _may_land_on_zero(setting: Setting) -> bool:
    """False where the only point mass lies below the premium, so that a surplus of exactly zero has no chance."""
    shape = shape_of_steps(setting)
    return shape["grain"] != 0 or any(decide(corner < 0) is not True for corner in shape["corners"])


def _conditioning(setting: Setting) -> Step:
    return Step(
        "Conditioning on the first period gives a linear equation, in which {H} is the probability that the claims"
        " exceed the premium by more than {v}.",
        H=Label("H", "H", _V),
        v=_V,
    )


def _lattice_step(lattice: Lattice) -> Step:
    count = Label("K")
    return Step(
        "The claims are {X}, where the whole number {K} has the generating function",
        Equation(_PGF, lattice.generating),
        X=OrderedSum(*([lattice.offset] if lattice.offset != 0 else []), lattice.span * count),
        K=sp.Ge(count, 0, evaluate=False),
    )


def ultimate(setting: Setting) -> Formula:
    opening = setting.opening(_TITLE)
    if setting.is_safe:
        expr = _without_losses(setting)
        return Formula(
            expr, [u], name=PSI, derivation=opening.then(Step("No period brings a loss, so", Equation(PSI, expr)))
        )
    if not setting.has_profit:
        text = "The premium does not exceed the expected claims {mean}, so ruin is certain:"
        return Formula(1, [u], name=PSI, derivation=opening.then(Step(text, Equation(PSI, 1), mean=setting.mean)))
    if _is_rational(setting) or _is_known_by_transform(setting):
        result = _from_renewal(setting, setting.renewal.ruin_probability(), _TITLE, setting.conditions)
        return result if _is_rational(setting) else _or_else(result, along_walk(setting, sp.oo))
    lattice, others = setting.surplus_lattice, []
    has_root = setting.sides is not None and decide(setting.reaches_root) is not False
    where: dict[Label, sp.Expr] = {}
    if has_root and (lattice is None or _is_too_fine(setting)):
        shown, steps = _crossing(setting, sp.oo, PSI, setting.root)
        if lattice is not None:
            factorized, labels, _ = _on_lattice(setting, lattice)
            others = [expand_labels(factorized, labels)]  # for reserves too large to follow
    elif lattice is not None and (setting.fall == 1 or has_root):
        shown, where, steps = _on_lattice(setting, lattice)
    else:
        shown = along_walk(setting, sp.oo)
        steps = [_conditioning(setting), Step("The ruin probability is its least solution:", Equation(PSI, shown))]
        if not setting.model._symbols() and setting.lattice is None and not _may_land_on_zero(setting):
            others = [setting.renewal.ruin_probability().expr]  # for reserves too large for a grid
    derivation = opening.then(*steps)
    return Formula(
        shown, [u], name=PSI, where=where, derivation=derivation, conditions=setting.conditions, alternatives=others
    )


def _is_too_fine(setting: Setting) -> bool:
    """Whether following the claims on their own lattice is cheaper than factorizing on that of the surplus."""
    if setting.model._symbols() or setting.fall < _FINE_LATTICE or setting.lattice is None:
        return False
    span = setting.lattice.span
    gain, variance = (setting.premium - setting.mean) / span, setting.claims._cumulant(2) / span**2
    if setting.surplus_lattice == setting.lattice:
        return False
    return bool(crossing_work(approximate(gain), approximate(variance), 0, 64) < _WORK_PER_STEP * setting.fall)


def _crossing(setting: Setting, periods: sp.Expr, name: Label, rate: Any = 0, **options: Any) -> tuple[Any, Any]:
    assert setting.sides is not None
    (offset, span, up), down = setting.sides
    options.update(touch=setting.touch, growth=sp.exp(rate * span))
    up, down = (side.xreplace({z: _W}) for side in (up, down))
    shown = LineCrossing(up, down, _W, u / span, (setting.premium - offset) / span, periods, **options)
    text = (
        "The claims of {n} periods are {total}, where {S} is a random walk on the integers. Ruin is its first crossing"
        " of a line, which we follow period by period:"
    )
    n, walk = Label("n"), Label("S_n", "S_n")
    return shown, [Step(text, Equation(name, shown), n=n, S=walk, total=n * offset + span * walk)]


def _is_rational(setting: Setting) -> bool:
    return setting.claims._rational is not None and setting.premium != 0 and not setting.claims._is_atomic


def _is_known_by_transform(setting: Setting) -> bool:
    """Whether the claims are smooth and heavy-tailed, and their survival function takes a costly inversion."""
    law = setting.claims
    if setting.sides or setting.premium == 0 or setting.model._symbols() or law._decay != 0:
        return False
    return (
        law._survival(_V).has(InverseLaplace, SumInversion) and not has_kinks(law) and law._has_moment(1) is not False
    )


def _or_else(result: Formula, other: sp.Expr) -> Formula:
    result._alternatives = (*result._alternatives, other)
    return result


def _from_renewal(setting: Setting, result: Formula, title: str, conditions: list[Condition]) -> Formula:
    step = Step("This is the Sparre Andersen model whose waits all last one period.")
    return Formula(
        result._shown,
        result.arguments,
        name=result._name,
        where=result._where,
        derivation=setting.opening(title).then(step, *result.derivation),
        conditions=conditions,
        alternatives=result._alternatives,
    )


def _without_losses(setting: Setting) -> sp.Expr:
    even = setting.touch and setting.claims._support[1] == setting.premium
    return sp.Piecewise((setting.worst_chance, sp.Eq(u, 0)), (0, True)) if even else sp.S.Zero


def _on_lattice(setting: Setting, lattice: Lattice) -> tuple[sp.Expr, dict[Label, sp.Expr], list[Step]]:
    level, fall = Label("k", "k", u), setting.fall
    where = {level: setting.level}
    steps = [
        _lattice_step(lattice),
        Step(
            "So the surplus moves in steps of {span}, and gains {gain} of them in a period. Ruin needs a loss of more"
            " steps than",
            Equation(level, setting.level),
            span=lattice.span,
            gain=OrderedSum(fall, -Label("K")),
        ),
    ]
    if setting.exact_growth is not None:
        shown, step = _by_single_steps(setting, level, where)
        return shown, where, [*steps, step]
    mean = tidy((setting.mean - lattice.offset) / lattice.span)
    growth = sp.exp(setting.root * lattice.span) if decide(setting.reaches_root) is not False else sp.S.One
    where[_PGF] = lattice.generating

    def tail(position: sp.Expr) -> sp.Expr:
        return LatticeMaximum(_PGF, z, fall, position, mean, growth)

    shown = sp.Piecewise((tail(-1), sp.Eq(u, 0)), (tail(level), True)) if setting.touch else tail(level)
    if fall == 1:
        steps += _recursion(mean, shown)
    else:
        text = "The largest loss has the generating function {ratio}, where {A} is a Wiener–Hopf factor. Its tail is"
        steps.append(Step(text, Equation(PSI, shown), ratio=Label("A", "A", 1) / Label("A", "A", z), A=Label("A")))
    return shown, where, steps


def _recursion(mean: sp.Expr, shown: sp.Expr) -> list[Step]:
    def phi(index: str) -> Label:
        return Label(rf"\Phi_{{{index}}}", f"Phi[{index}]")

    first, second = Label("a_0", "a_0"), Label("a_1", "a_1")
    total = Label(r"\sum_{j=1}^{k} a_{j+1} \Phi_{k-j}", "sum(a_(j+1)*Phi[k-j] for j in 1..k)")
    return [
        Step(
            "With {a} the coefficients of {G}, the probabilities of survival obey the recursion of Giezendanner,"
            " Straub and Wettenschwiler:",
            Equation(first * phi("k+1"), OrderedSum((1 - second) * phi("k"), -total)),
            Equation(first * phi("0"), 1 - Label(r"\mathrm{E}\,K", "E[K]"), 1 - mean),
            a=Label("a_j", "a_j"),
            G=_PGF,
        ),
        Step("Its generating function gives", Equation(PSI, shown)),
    ]


def _by_single_steps(setting: Setting, level: Label, where: dict[Label, sp.Expr]) -> tuple[Any, Step]:
    growth = setting.exact_growth
    assert growth is not None
    name = growth if sp.count_ops(growth) < 4 and growth.is_rational_function() or growth.atoms(sp.Dummy) else None
    if name is None:
        where[name := Label("r", "r")] = growth
    shown = name ** -(level + 1) if name != growth or growth.is_Atom else _reciprocal(name) ** (level + 1)
    if setting.touch:
        shown = sp.Piecewise((1 - setting.worst_chance * (name - 1), sp.Eq(u, 0)), (shown, True))
    text = (
        "A period loses one step at most, so each step is lost with the same probability. Its reciprocal is the root"
        " above 1 of {equation}, and"
    )
    values = [] if name == growth else [Equation(name, growth)]
    return shown, Step(text, Equation(PSI, shown), *values, equation=sp.Eq(_PGF, z**setting.fall, evaluate=False))


def _reciprocal(ratio: sp.Expr) -> sp.Expr:
    """With the sign inside the numerator, as in (1 - p)/p."""
    top, bottom = sp.fraction(sp.together(1 / ratio))
    return (sp.expand(top) if top.could_extract_minus_sign() else top) / bottom


def within(setting: Setting, time: sp.Expr, last: bool = False) -> Formula:
    """The probability of ruin by `time`, or with `last` at the latest inspection by then."""
    name = Label("q", "q", u, time) if last else PSI(u, time)
    periods, where, others = setting.periods(time), {}, []
    if not last and time != 0 and _is_known_by_transform(setting):
        result = _from_renewal(setting, ruin_by(setting.renewal._walk, time), _TITLE, [])
        return _or_else(result, along_walk(setting, periods))
    if (lattice := setting.lattice) is not None:
        slope, where = (setting.premium - lattice.offset) / lattice.span, {_PGF: lattice.generating}
        shown = LatticePassage(_PGF, z, u / lattice.span, slope, periods, setting.touch, last)
        text = "Each period multiplies the generating function of the paths that survive by {G}, and drops the ruined:"
        steps = [_lattice_step(lattice), Step(text, Equation(name, shown), G=_PGF)]
    elif setting.sides is not None:
        shown, steps = _crossing(setting, periods, name, last=last)
    elif setting.claims._is_atomic and not setting.model._symbols():
        steps_of = {value - setting.premium: mass for value, mass in setting.claims._measure.atoms.items()}
        shown = AtomPassage(steps_of, u, periods, setting.touch, last)
        text = "The claims share no lattice, so we follow how often each of their values has occurred:"
        steps = [Step(text, Equation(name, shown))]
    elif (rate := exponential_rate(setting.claims)) is not None and setting.premium != 0:
        shown, steps = _for_exponential(setting, rate, periods, last, name)
    elif _is_rational(setting) and setting.claims._is_nonnegative:
        shown = RationalPassage(setting.claims._transform(s), s, setting.premium, u, periods, last)
        text = "Conditioning on the first period keeps the transform rational, with the poles of the claims' own. So"
        steps, others = [Step(text, Equation(name, shown))], [along_walk(setting, periods, last=last)]
    else:
        shown = along_walk(setting, periods, last=last)
        steps = [_conditioning(setting), Step("Applying it once for each period gives", Equation(name, shown))]
    high = setting.claims._support[1]
    if setting.is_safe:
        once = sp.Eq(periods, 1) if last else periods >= 1
        shown, where = sp.Piecewise((_without_losses(setting), once), (0, True)), {}
        steps = [Step("No period brings a loss, so", Equation(name, shown))]
    elif high is not sp.oo and not (lattice and free(lattice.generating) | free(slope) == {z} and _is_exact(lattice)):
        worst = periods * (high - setting.premium)
        atom = setting.touch and setting.worst_chance != 0
        shown = sp.Piecewise((0, u > worst if atom else u >= worst), (shown, True))
    derivation = setting.opening("Probability of first ruin" if last else _TITLE).then(*steps)
    arguments = [u, t] if t in free(time) else [u]
    return Formula(shown, arguments, name=name, where=where, derivation=derivation, alternatives=others)


def _for_exponential(setting: Setting, rate: sp.Expr, periods: sp.Expr, last: bool, name: Label) -> tuple[Any, Any]:
    n = sp.Dummy("n", integer=True, positive=True)
    income = rate * (u + n * setting.premium)
    first = rate * (u + setting.premium) * income ** (n - 2) * sp.exp(-income) / sp.factorial(n - 1)
    total = first.xreplace({n: periods}) if last else sp.Sum(first, (n, 1, periods))
    shown = sp.Piecewise((0, periods < 1), (total, True))
    text = (
        "The sums of exponential claims are the points of a Poisson process. By the ballot theorem, ruin first occurs"
        " in period {n} with the probability {first}, so"
    )
    return shown, [Step(text, Equation(name, shown), n=n, first=first)]


def _is_exact(lattice: Lattice) -> bool:
    return not lattice.generating.atoms(sp.Function) and all(p.exp.is_Integer for p in lattice.generating.atoms(sp.Pow))


def time_transform(setting: Setting) -> Formula:
    """E[exp(-z T); T < oo]."""
    name, factor = Label(r"\hat\psi", "psi_hat", u, z), sp.exp(-z * setting.period)
    lattice = setting.surplus_lattice
    where: dict[Label, sp.Expr] = {}
    if _is_rational(setting) and not setting.is_safe:
        result = setting.renewal.ruin_time_transform()
        return _from_renewal(setting, result, "Transform of the time of ruin", list(result._conditions))
    if setting.is_safe:
        shown = factor * _without_losses(setting)
        steps = [Step("No period brings a loss, so", Equation(name, shown))]
    elif lattice is not None and setting.fall == 1:
        shown, where, steps = _transform_by_recursion(setting, lattice, name, factor)
    elif setting.sides and (lattice is None or setting.fall > _FINE_LATTICE) and (rate := _discounted_root(setting)):
        shown, steps = _crossing(setting, sp.oo, name, rate, discount=z * setting.period)
    else:
        shown = factor * along_walk(setting, sp.oo, discount=factor)
        steps = [_conditioning(setting), Step("With a discount for each period,", Equation(name, shown))]
    at_zero = ultimate(setting)
    shown = sp.Piecewise((at_zero.expr, sp.Eq(z, 0)), (shown, True))
    derivation = setting.opening("Transform of the time of ruin").then(*steps)
    positive = Condition(sp.Eq(z, sp.Abs(z)), "z must be real and not negative")
    return Formula(shown, [u, z], name=name, where=where, derivation=derivation, conditions=[positive])


def _discounted_root(setting: Setting) -> sp.Expr | None:
    """The positive R with E exp(R (X - premium)) = exp(z period), if there is one for every z."""
    equation = setting.cumulants(RATE) - setting.premium * RATE - z * setting.period
    return ImplicitRoot(equation, RATE, 0, setting.claims._decay) if setting.passes(equation, RATE) is sp.true else None


def _transform_by_recursion(setting: Setting, lattice: Lattice, name: Label, factor: sp.Expr) -> tuple[Any, Any, Any]:
    variable, root = sp.Dummy("w"), Label("w_1", "w_1", z)
    generating, level = lattice.generating.xreplace({z: variable}), Label("k", "k", u)
    pgf = _PGF(variable)
    where = {level: setting.level, pgf: generating, root: ImplicitRoot(variable - factor * generating, variable, 0, 1)}
    tails = (1 - pgf) / (1 - variable) - (1 - root / factor) / (1 - root)
    shown = SeriesCoefficient(factor * tails / (variable - factor * pgf), variable, level)
    if setting.touch:
        shown = sp.Piecewise((1 - (1 - factor) / (1 - root), sp.Eq(u, 0)), (shown, True))
    text = (
        "The surplus gains one step at most in a period, so the transform obeys a recursion in the reserve. The root"
        " {root} of {equation} in the unit disc fixes its first value, and"
    )
    equation = sp.Eq(variable, factor * pgf, evaluate=False)
    return shown, where, [_lattice_step(lattice), Step(text, Equation(name, shown), root=root, equation=equation)]
