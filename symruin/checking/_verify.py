"""`model.verify`: a candidate in the model's defining equation and boundary conditions, without our own solution."""

import contextlib
import dataclasses
import inspect
import time
from collections.abc import Iterable
from typing import Any

import sympy as sp

from symruin._errors import ModelError, SymruinError
from symruin.checking._check import SECONDS, in_time, read_conditions, read_side, shown
from symruin.checking._estimates import estimable
from symruin.checking._identities import check_relation
from symruin.checking._proofs import proves
from symruin.checking._verdict import Verdict
from symruin.formula import _services
from symruin.formula._formula import Formula
from symruin.formula._symbols import free, u
from symruin.ruin._model import RuinModel


@_services.verify.register(RuinModel)
def verify(model: RuinModel, candidate: Any, *, assuming: Iterable[Any] = (), seconds: float = SECONDS) -> Verdict:
    """Confirmed if every requirement holds, and proved if each is; the evidence names the first that fails."""
    several = isinstance(candidate, list | tuple)
    given = list(candidate) if several else [candidate]
    formulas = [read_candidate(one, model._symbols() | {u}) for one in given]
    conditions = _conditions(model)
    conditions += [condition for one in given if isinstance(one, Formula) for condition in one.conditions]
    conditions += read_conditions([assuming] if isinstance(assuming, sp.Basic | str) else assuming, model._symbols())
    verdict = in_time(
        seconds, lambda: _judge(_requirements(model, formulas if several else formulas[0]), conditions, seconds)
    )
    return shown(verdict, sp.Tuple(*formulas) if several else formulas[0], None)


def read_candidate(given: Any, known: frozenset[sp.Symbol]) -> sp.Expr:
    """A formula in the known symbols alone."""
    expr = read_side(given, "the candidate", known)
    if not isinstance(expr, sp.Expr):
        raise ModelError("the candidate must be a formula for psi(u), but is a relation; give its right side")
    own = {symbol.name: symbol for symbol in known}
    if strangers := sorted(symbol.name for symbol in free(expr) if symbol.name not in own):
        raise ModelError(
            f"the formula uses {', '.join(strangers)}, but the model has only {', '.join(sorted(own))};"
            " put in what each stands for, and write * between factors"
        )
    return expr.xreplace({symbol: own[symbol.name] for symbol in free(expr)})


def _conditions(model: RuinModel) -> list[sp.Basic]:
    """Those on symbolic parameters, with the net profit that the model's results assume."""
    found = [condition.relation for condition in model._conditions()]
    with contextlib.suppress(SymruinError):  # the equation still stands where we have no solution
        found += model.ruin_probability().conditions if model._symbols() else ()
    return list(dict.fromkeys(found))


def _requirements(model: RuinModel, candidate: Any) -> list[tuple[str, sp.Basic]]:
    if type(model)._requirements is RuinModel._requirements:
        raise ModelError(f"a {type(model).__name__} has no defining equation to verify a formula against")
    if isinstance(candidate, list) and "state" not in inspect.signature(model.ruin_probability).parameters:
        raise ModelError(f"a {type(model).__name__} has no states, so give one formula, not {len(candidate)}")
    return model._requirements(candidate)


def _judge(requirements: list[tuple[str, sp.Basic]], conditions: list[sp.Basic], seconds: float) -> Verdict:
    deadline, verdicts = time.thread_time() + seconds, []
    for count, (name, relation) in enumerate(requirements):
        share = (deadline - time.thread_time()) * (0.8 if count + 1 < len(requirements) else 1)
        if relation.has(sp.Limit) and proves(relation, conditions):  # first, since far values can mislead
            verdict = Verdict("confirmed", True, "the sides are identical")
        else:
            verdict = check_relation(estimable(relation), None, conditions, share)
        if verdict.status == "refuted":
            return dataclasses.replace(
                verdict, evidence=f"{name} fails{' ' if verdict.counterexample else ': '}{verdict.evidence}"
            )
        verdicts.append((name, verdict))
    evidence = "; ".join(f"{name}: {verdict.evidence}" for name, verdict in verdicts)
    if all(verdict for _, verdict in verdicts):
        return Verdict("confirmed", all(verdict.proved for _, verdict in verdicts), evidence)
    return Verdict("undecided", False, evidence)
