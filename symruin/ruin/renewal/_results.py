"""What follows from the factors: ψ(u), its transform and asymptotics, and the transform of the time of ruin."""

import sympy as sp

from symruin._errors import ModelError
from symruin.algebra._rational import RationalFunction, tidy
from symruin.distributions._measure import WRITTEN_ATOMS
from symruin.formula._conditions import Condition
from symruin.formula._derivation import Derivation, Step
from symruin.formula._display import Equation, Label, expand_labels
from symruin.formula._evaluation import decide
from symruin.formula._formula import Formula
from symruin.formula._symbols import s, u, z
from symruin.formula.nodes._node import Node
from symruin.formula.nodes._renewal import RenewalSolution
from symruin.formula.nodes._roots import ImplicitRoot
from symruin.formula.nodes._table import Table
from symruin.formula.nodes._time_inverse import ExactDerivative, RightDerivative
from symruin.ruin._model import PSI, PSI_HAT
from symruin.ruin.penalty._forcing import long_table
from symruin.ruin.penalty._solution import Solution
from symruin.ruin.penalty._table import STEP, by_renewal
from symruin.ruin.renewal._factors import Factors
from symruin.ruin.renewal._general import ByIntegral, has_kinks, typical
from symruin.ruin.renewal._kinked import at_ruin, by_equation, ladder_constant
from symruin.ruin.renewal._lattice import OnLattice
from symruin.ruin.renewal._rational import RationalClaims, RationalWaits
from symruin.ruin.renewal._walk import Walk, Where, degree, is_lattice, used

_TITLE = "Ruin probability"
_FEW_ZEROS = 12
_EXACT_MOMENTS = 3
_IMPOSSIBLE = Step("No claim exceeds the premium of the wait before it, so ruin is impossible:", Equation(PSI, 0))
IS_REAL = sp.Eq(z, sp.re(z))
RIGHT_OF_ZERO = Condition(sp.Ge(sp.re(z), 0), "the real part of z must not be negative")


def factorize(walk: Walk, discount: sp.Expr, for_inversion: bool = False) -> Factors:
    """The simplest factors that the laws allow. An inversion in time needs the zeros at hundreds of points."""
    left, right = (walk.poles(side, discount) for side in ("left", "right"))
    if left is not None and not (for_inversion and right is not None and degree(left) > _FEW_ZEROS + degree(right)):
        return RationalClaims(walk, discount)
    lattice = OnLattice.of(walk, discount)
    return lattice or (ByIntegral(walk, discount) if right is None else RationalWaits(walk, discount))


def is_kinked(factors: Factors) -> bool:
    """Whether the integral equation serves better than Cauchy's integral."""
    return isinstance(factors, ByIntegral) and has_kinks(factors.walk.claims)


def trivial(walk: Walk) -> tuple[int, Step] | None:
    """ψ and the reason for it, where ruin is impossible or certain."""
    if walk.is_safe:
        return 0, _IMPOSSIBLE
    if walk.drift > 0:
        return None
    income, outgo = walk.c * Label(r"\mathrm{E}\,W", "E[W]"), Label(r"\mathrm{E}\,X", "E[X]")
    text = "There is no net profit, since {loss}. So ruin is certain:"
    return 1, Step(text, Equation(PSI, 1), loss=sp.Le(income, outgo, evaluate=False))


def ruin_probability(walk: Walk) -> Formula:
    if known := trivial(walk):
        return Formula(known[0], [u], name=PSI, derivation=walk.opening(_TITLE).then(known[1]))
    factors = factorize(walk, sp.S.Zero)
    shown, others = factors.ruin()
    derivation = walk.opening(_TITLE).then(*factors.to_ruin(shown))
    if is_kinked(factors) and (solution := by_equation(walk)) is not None:
        text = (
            "The claims have kinks and neither transform is rational, so we condition on the first claim instead of"
            " factorizing. With {H} the probability that it exceeds the premium by more than {v},"
        )
        step = Step(text, Equation(PSI, solution), H=Label("H", "H", Label("v")), v=Label("v"))
        shown, others, derivation = solution, [shown], walk.opening(_TITLE).then(step)
    elif isinstance(factors, RationalWaits) and (table := _long_table(walk)) is not None:
        solution = RenewalSolution(factors.ladder_tail(table), u, u)
        text = "The partial fractions of 1/A give the law of the first fall below the start, and so a renewal equation:"
        steps = *factors.steps(), Step(text, Equation(PSI, solution))
        shown, others, derivation = solution, [shown], walk.opening(_TITLE).then(*steps)
    return walk.formula(
        shown, [u], factors.where, name=PSI, derivation=derivation, conditions=walk.conditions, alternatives=others
    )


def _long_table(walk: Walk) -> Table | None:
    """Many point masses give ψ as many kinks, which defeat an inversion."""
    claims = walk.claims
    suits = claims._is_atomic and claims._is_nonnegative and len(claims._measure.atoms) > WRITTEN_ATOMS
    return claims._measure.table if suits and not is_lattice(claims) else None


def ruin_transform(walk: Walk) -> Formula:
    opening = walk.opening("Transform of the ruin probability")
    if known := trivial(walk):
        return Formula(known[0] / s, [s], name=PSI_HAT(s), derivation=opening.then(known[1]))
    factors = factorize(walk, sp.S.Zero)
    rational = factors.rational_transform if isinstance(factors, RationalClaims) else None
    shown = factors.transform if rational is None else rational.collected()
    step = Step("That is,", Equation(PSI_HAT(s), shown), *factors.defining(shown))
    derivation = opening.then(*factors.to_transform(), step)
    return walk.formula(shown, [s], factors.where, name=PSI_HAT(s), derivation=derivation, conditions=walk.conditions)


def characteristic_polynomial(walk: Walk) -> Formula:
    kernel = RationalFunction.of(walk.expand(walk.kernel(sp.S.Zero)), s)
    if kernel is None:
        law = walk.claims if walk.claims._rational is None else walk.waits
        raise ModelError(
            f"there is no characteristic polynomial, since the transform of {law._brief()} is not rational"
        )
    top = kernel.monic()
    name, polynomial = Label("P", "P", s), ((top - top.at(0)) / top.variable).collected()
    step = Step(
        "Without its root at zero, and cleared of fractions, Lundberg's equation {equation} has the polynomial",
        Equation(name, polynomial),
        equation=sp.Eq(walk.step(sp.S.Zero), 1, evaluate=False),
    )
    return Formula(polynomial, [s], name=name, derivation=walk.opening("Characteristic polynomial").then(step))


def _require_root(walk: Walk) -> list[Condition]:
    law, decay = walk.claims._brief(), walk.claims._decay
    if known := trivial(walk):
        cause = "the premium does not exceed the expected claims, so ruin is certain"
        raise ModelError(f"there is no adjustment coefficient: {cause if known[0] else 'ruin is impossible'}")
    if decay is None:
        raise ModelError(f"cannot tell whether {law} has a light tail; give its symbols values, or its decay=")
    if decay == 0:
        raise ModelError(f"there is no adjustment coefficient: {law} has a heavy tail; use heavy_tail_asymptotic()")
    if decide(walk.reaches_root) is False:
        raise ModelError(
            f"there is no adjustment coefficient: for {law}, E exp(r (X - c W)) stays below one as far as it is"
            f" finite, which is to r = {decay}; there is one at a smaller premium"
        )
    return [*walk.conditions, Condition(walk.reaches_root, "Lundberg's equation must have a positive root")]


def _with_root(walk: Walk, title: str) -> tuple[sp.Expr, dict[Label, sp.Expr], Derivation, list[Condition]]:
    """The coefficient's name and definition, the steps to it, and its conditions."""
    conditions, zero = _require_root(walk), sp.S.Zero
    closed = RationalClaims(walk, zero).adjustment if walk.poles("left", zero) is not None else None
    name = walk.root if closed is None else walk.name("R", "gamma")
    where = {} if closed is None else {name: closed}
    step = Step(
        "The adjustment coefficient is the positive root of Lundberg's equation:",
        Equation(walk.step(zero, -name), 1),
        *map(Equation, where, where.values()),
    )
    return name, where, walk.opening(title).then(step), conditions


def adjustment_coefficient(walk: Walk) -> Formula:
    name, where, derivation, conditions = _with_root(walk, "Adjustment coefficient")
    label = None if isinstance(name, ImplicitRoot) else name
    return Formula(where.get(name, name), [], name=label, derivation=derivation, conditions=conditions)


def lundberg_bound(walk: Walk) -> Formula:
    name, where, derivation, conditions = _with_root(walk, "Lundberg's bound")
    step = Step("Lundberg's inequality is", Equation(PSI, sp.exp(-name * u), relation="<="))
    return Formula(sp.exp(-name * u), [u], where=where, derivation=derivation.then(step), conditions=conditions)


def cramer_asymptotic(walk: Walk) -> Formula:
    name, where, derivation, conditions = _with_root(walk, "Cramér's asymptotic formula")
    factors, constant = factorize(walk, sp.S.Zero), walk.name("C", "K")
    value = factors.cramer_constant(name)
    if where and where[name].is_rational_function() and not where[name].has(Node):
        value = tidy(expand_labels(value, {**where, **factors.where, **walk.where}))
    reserve = factors.span * sp.floor(u / factors.span) if isinstance(factors, OnLattice) else u
    asymptote = constant * sp.exp(-name * reserve)
    step = Step(
        "The pole at {pole} decides the behaviour for large reserves:",
        Equation(PSI, asymptote, relation="~"),
        Equation(constant, value),
        *factors.defining(value),
        pole=-name,
    )
    derivation = derivation.then(*factors.to_transform(), step)
    where = {constant: value, **where, **factors.where}
    other = ladder_constant(walk, name) if is_kinked(factors) else None
    others = [] if other is None else [other * sp.exp(-name * u)]
    return walk.formula(asymptote, [u], where, derivation=derivation, conditions=conditions, alternatives=others)


def heavy_tail_asymptotic(walk: Walk) -> Formula:
    opening, law = walk.opening("Heavy-tail asymptotic"), walk.claims._brief()
    if known := trivial(walk):
        return Formula(known[0], [u], derivation=opening.then(known[1]))
    if walk.claims._decay not in (0, None):
        raise ModelError(f"there is no heavy-tail asymptotic: {law} has a light tail; use cramer_asymptotic()")
    if walk.gain is sp.oo:
        raise ModelError("the heavy-tail asymptotic needs finite means, but one is infinite; use ruin_probability()")
    expr = walk.claims._stop_loss(u) / walk.gain
    text = "For a subexponential tail, ruin from a large reserve comes from one large claim:"
    derivation = opening.then(Step(text, Equation(PSI, expr, relation="~")))
    return Formula(expr, [u], derivation=derivation, conditions=walk.conditions)


def ruin_time_transform(walk: Walk) -> Formula:
    opening = walk.opening("Transform of the time of ruin")
    if walk.is_safe:
        return Formula(0, [u, z], derivation=opening.then(_IMPOSSIBLE))
    factors = factorize(walk, z)
    shown, others = factors.ruin(real=False)
    steps = factors.to_ruin(shown)
    plain = isinstance(factors, RationalWaits) and walk.claims._is_nonnegative and walk.premium != 0
    if plain and long_table(walk.claims) and (on_grid := by_renewal(Solution(walk.model, z), sp.S.One)):
        shown, others = on_grid, [shown]
        steps += [STEP, Step("For a real discount, its solution is", Equation(factors.name, shown))]
    elif is_kinked(factors) and (solution := at_ruin(walk, z)) is not None:
        text = "The claims have kinks, which slow that inversion. For a real discount we condition on the first claim:"
        steps.append(Step(text, Equation(factors.name, solution)))
        shown = sp.Piecewise((solution, IS_REAL), (shown, True))
    if not isinstance(factors, RationalClaims) and walk.drift_at(z) and not walk.conditions:
        others = [sp.Piecewise((ruin_probability(walk).expr, sp.Eq(z, 0)), (form, True)) for form in (shown, *others)]
    return walk.formula(
        shown,
        [u, z],
        factors.where,
        name=factors.name,
        derivation=opening.then(*steps),
        conditions=[RIGHT_OF_ZERO],
        alternatives=others,
    )


def ruin_time_moment(walk: Walk, order: int) -> Formula:
    power = "T" if order == 1 else f"T^{{{order}}}"
    name = Label(rf"\mathrm{{E}}[{power} \mid T < \infty]", f"E[T{'' if order == 1 else f'**{order}'} | T < oo]")
    opening = walk.opening("Moment of the time of ruin")
    if walk.is_safe:
        raise ModelError(
            "the time of ruin has no moments: no claim exceeds the premium of a wait, so ruin is impossible"
        )
    # With a net profit, a late ruin needs a claim as large as the profit so far. Without one, it needs long waits.
    law, needed = (walk.claims, order + 1) if walk.drift > 0 else (walk.waits, order)
    if order and (walk.drift == 0 or law._has_moment(needed) is False):
        cause = "the drift is zero" if walk.drift == 0 else f"{law._brief()} has no moment of order {needed}"
        step = Step("The moment is infinite, since {cause}:", Equation(name, sp.oo), cause=cause)
        return Formula(sp.oo, [u], name=name, derivation=opening.then(step))
    factors = factorize(walk, z)
    shown = factors.ruin()[0]
    where, psi = {**factors.where, factors.name: shown}, ruin_probability(walk)
    exact, numeric = (
        (-1) ** order * kind(factors.name, z, order, 1 / typical(walk.waits)) / PSI
        for kind in (ExactDerivative, RightDerivative)
    )
    where[PSI], result, others, sides = psi.expr, numeric, [], [numeric]
    if isinstance(factors, RationalClaims) and factors.left.count == 1:
        result, others = _moment_of_one_zero(factors, order, where), [numeric]
        sides.append(result)
    elif isinstance(factors, RationalClaims) and order <= _EXACT_MOMENTS:
        result, others = exact, [numeric]
    named = used(result, {label: value for label, value in where.items() if not label.arguments})
    displays = Equation(name, *sides), *map(Equation, named, named.values())
    step = Step("Differentiating at zero gives the moment, given ruin:", *displays)
    derivation = opening.then(*factors.to_ruin(shown), step)
    conditions = [*walk.conditions, *law._moment_conditions(needed)]
    return walk.formula(
        result, [u], where, name=name, derivation=derivation, conditions=conditions, alternatives=others
    )


def _moment_of_one_zero(factors: RationalClaims, order: int, where: Where) -> sp.Expr:
    """The transform is a multiple of exp(r u), so its derivatives are that times polynomials in u."""
    walk, root = factors.walk, sp.Dummy("r")
    kernel, weight = walk.expand(walk.kernel(z, root)), factors.weight(root)
    speed, moment = tidy(-kernel.diff(z) / kernel.diff(root)), sp.S.One
    for _ in range(order):
        moment = tidy(-moment.diff(z) - speed * (moment.diff(root) + moment * (u + weight.diff(root) / weight)))
    if walk.drift < 0:
        return tidy(moment.xreplace({z: sp.S.Zero}).xreplace({root: sp.S.Zero}))
    closed, name = RationalClaims(walk, sp.S.Zero).adjustment, walk.name("R", "gamma")
    where[name] = walk.root if closed is None else closed
    plain = (
        closed is not None and not closed.has(Node, sp.LambertW) and all(p.exp.is_Integer for p in closed.atoms(sp.Pow))
    )
    return tidy(moment.xreplace({z: sp.S.Zero, root: -(where[name] if plain else name)}))
