"""The Gerber–Shiu function, and the laws of the deficit at ruin and of the surplus before it."""

from collections.abc import Callable
from typing import Any

import sympy as sp

from symruin.algebra._rational import tidy
from symruin.distributions._measure import Measure
from symruin.formula._conditions import Condition
from symruin.formula._derivation import Step
from symruin.formula._display import Equation, Label, expand_labels
from symruin.formula._formula import Formula
from symruin.formula._symbols import u, x
from symruin.formula.nodes._time_inverse import RightDerivative
from symruin.ruin._model import PSI
from symruin.ruin.penalty._forcing import (
    DEFICIT,
    SURPLUS,
    Transform,
    mean_penalty,
    penalty_transform,
    shifted,
    transform_of,
)
from symruin.ruin.penalty._lattice import OnLattice
from symruin.ruin.penalty._solution import Solution
from symruin.ruin.penalty._table import STEP, by_renewal

AMOUNT = sp.Dummy("x", positive=True)
"""Stands for the argument x of a law while the standard x is the variable of pieces."""

_OMEGA = Label(r"\omega", "omega", SURPLUS)
_BEFORE, _AT = r"U(T-)", r"|U(T)|"


def result(build: Callable[..., Formula], model: Any, discount: sp.Expr, *options: Any) -> Formula:
    """What `build` gives. Where zeros coincide it is undefined, but a little more discount parts them."""
    formula = build(model, discount, *options)
    if Solution(model, discount).has_repeated_zero:
        more = sp.Dummy("eta", positive=True)
        limit = RightDerivative(build(model, discount + more, *options).expr, more, 0, 1 / model.waits._mean)
        formula._alternatives += (limit,)
    return formula


def _solved(solution: Solution, forcing: Transform | None, omega: Any) -> tuple[sp.Expr, list[sp.Expr], list[Step]]:
    """`omega` is a function that builds ω, which is needed only where its transform is not known."""
    if forcing is not None:
        return solution.solve(forcing)
    solution.where[_OMEGA] = omega()
    shown, steps = solution.by_integral(_OMEGA)
    return shown, [], [Step("For this penalty,", Equation(_OMEGA, solution.where[_OMEGA])), *steps]


def _for_penalty(solution: Solution, forcing: Transform | None, penalty: sp.Expr) -> tuple[Any, list[Any], list[Step]]:
    if (shown := by_renewal(solution, penalty)) is not None:
        return shown, [] if forcing is None else [solution.solve(forcing)[0]], [STEP]
    return _solved(solution, forcing, lambda: mean_penalty(solution.claims, penalty))


def _closing(name: sp.Expr, shown: sp.Expr, where: dict[Label, sp.Expr], steps: list[Step]) -> Step:
    told = {equation.lhs for step in steps for equation in step.equations}
    rest = [
        Equation(label, value) for label, value in where.items() if label not in told and label.args[1].name != "f_hat"
    ]
    return Step("The result is", Equation(name, shown), *rest)


def _needed(shown: sp.Expr, where: dict[Label, sp.Expr]) -> dict[Label, sp.Expr]:
    from symruin.ruin.renewal._walk import used  # the renewal models import this package

    return used(shown, where)


def _definition(name: sp.Expr, mean: Label, penalty: sp.Expr) -> Step:
    inner = Label(r"\mathrm{E}\left[w(v, X - v);\, X > v\right]", "E[w(v, X - v); X > v]")
    return Step(
        "Let {T} be the time of ruin, and {w} a penalty on the surplus {v} before ruin and the deficit {y} at it:",
        Equation(name, mean),
        Equation(Label("w", "w", SURPLUS, DEFICIT), penalty),
        Equation(_OMEGA, inner),
        T=Label("T"),
        w=Label("w"),
        v=SURPLUS,
        y=DEFICIT,
    )


def gerber_shiu(model: Any, discount: sp.Expr, penalty: sp.Expr) -> Formula:
    solution, name = Solution(model, discount), Label("m", "m", u)
    forcing = penalty_transform(model.claims, penalty, solution.has_origin)
    shown, others, steps = _for_penalty(solution, forcing, penalty)
    factor = sp.exp(-discount * Label("T"))
    mean = Label(
        rf"\mathrm{{E}}\left[{'' if discount == 0 else sp.latex(factor)}\, w({_BEFORE}, {_AT});\, T < \infty\right]",
        f"E[{'' if discount == 0 else f'{factor}*'}w({_BEFORE}, {_AT}); T < oo]",
    )
    where = _needed(shown, solution.where)
    steps = [_definition(name, mean, penalty), *steps]
    return Formula(
        shown,
        [u],
        name=name,
        where=where,
        derivation=model._walk.opening("Gerber–Shiu function").then(*steps, _closing(name, shown, where, steps)),
        conditions=[*solution.conditions, *(forcing.conditions if forcing else [])],
        alternatives=[solution.expand(other) for other in others],
    )


def distribution(model: Any, discount: sp.Expr, of_deficit: bool, given_ruin: bool) -> Formula:
    """P(ruin, and the deficit or the surplus before it is at most x)."""
    solution = Solution(model, discount)
    penalty = sp.Piecewise((1, (DEFICIT if of_deficit else SURPLUS) <= AMOUNT), (0, True))
    forcing = penalty_transform(model.claims, penalty, solution.has_origin)
    others: list[sp.Expr]
    if forcing is None and OnLattice.suits(solution):
        lattice = OnLattice(solution, AMOUNT)
        shown, others, steps = lattice.deficit_cdf() if of_deficit else lattice.surplus_cdf(), [], [lattice.step]
    else:
        shown, others, steps = _for_penalty(solution, forcing, penalty)
    name = Label(*(("G", "G") if of_deficit else ("F", "F")), u, AMOUNT)
    event = _AT if of_deficit else _BEFORE
    chance = Label(rf"\Pr({event} \le x,\; T < \infty)", f"P({event} <= x, T < oo)")
    return _law(solution, name, of_deficit, given_ruin, shown, others, [_definition(name, chance, penalty), *steps])


def deficit_density(model: Any, discount: sp.Expr, given_ruin: bool) -> Formula:
    solution, name = Solution(model, discount), Label("g", "g", u, AMOUNT)
    if OnLattice.suits(solution) and not model.claims._is_atomic:
        lattice = OnLattice(solution, AMOUNT)
        return _law(solution, name, True, given_ruin, lattice.deficit_density(), [], [lattice.step], density=True)
    measure = model.claims._measure
    text = (
        "The density of the deficit at {x} is the Gerber–Shiu function whose {omega} is the claims' density at {sum}."
    )
    others: list[sp.Expr]
    steps, shown, others = [Step(text, x=AMOUNT, omega=_OMEGA, sum=SURPLUS + AMOUNT)], sp.S.Zero, []
    if measure.pieces:
        forcing = transform_of([shifted(piece, AMOUNT) for piece in measure.pieces], [])
        shown, others, more = _solved(solution, forcing, lambda: measure.density(SURPLUS + AMOUNT))
        steps += more
    if atoms := {value: mass for value, mass in measure.atoms.items() if value != 0}:
        other, kernel = Solution(model, discount), Label("K", "K", u, SURPLUS)
        solution.where[kernel] = other.expand(other.green(SURPLUS))
        shown += Measure(atoms).over_atoms(
            lambda claim: sp.Piecewise((kernel(u, claim - AMOUNT), claim > AMOUNT), (0, True))
        )
        steps.append(Step("A point mass of the claims needs the density {K} of the surplus before a claim.", K=kernel))
        others = []
    return _law(solution, name, True, given_ruin, shown, others, steps, density=True)


def surplus_density(model: Any, discount: sp.Expr, given_ruin: bool) -> Formula:
    solution, kernel = Solution(model, discount), Label("G", "G", u, SURPLUS)
    solution.where[kernel] = solution.green(SURPLUS)
    step = Step(
        "Ruin follows a surplus {v} if a claim comes at that level and exceeds it. On the paths not yet ruined, the"
        " density of claims at that level is",
        Equation(kernel, solution.where[kernel]),
        v=SURPLUS,
    )
    shown = kernel(u, AMOUNT) * model.claims._survival(AMOUNT)
    return _law(solution, Label("f", "f", u, AMOUNT), False, given_ruin, shown, [], [step], density=True)


def _law(
    solution: Solution,
    name: Label,
    of_deficit: bool,
    given_ruin: bool,
    shown: sp.Expr,
    others: list[sp.Expr],
    steps: list[Step],
    density: bool = False,
) -> Formula:
    """A function of the reserve and the positive AMOUNT as a formula in `u` and `x`."""
    model, where = solution.model, dict(solution.where)
    conditions: list[Condition] = list(solution.conditions)
    steps = [*steps, _closing(name, shown, _needed(shown, where), steps)]
    if given_ruin:
        where[PSI] = model.ruin_probability().expr
        given = Label(rf"{name.args[0]}^{{*}}", f"{name.args[1]}_given_ruin", u, AMOUNT)
        steps.append(Step("Given ruin, it is", Equation(given, name / PSI), Equation(PSI, where[PSI])))
        is_simple = model.claims._rational is not None and model.claims._rational.denominator.degree == 1
        plain = tidy(solution.expand(shown) / where[PSI]) if is_simple else u
        shown = shown / PSI if u in plain.free_symbols else plain
        name, others = given, [other / PSI for other in others]
    where = {label: value.xreplace({AMOUNT: x}) for label, value in where.items()}
    outside = (x < 0) | (x >= model.claims._support[1]) if density else x <= 0
    shown, *others = (sp.Piecewise((0, outside), (form.xreplace({AMOUNT: x}), True)) for form in (shown, *others))
    title = "Deficit at ruin" if of_deficit else "Surplus before ruin"
    return Formula(
        shown,
        [u, x],
        name=name(u, x),
        where=_needed(shown, where),
        derivation=model._walk.opening(title).then(*steps),
        conditions=conditions,
        alternatives=[expand_labels(other, where) for other in others],
    )
