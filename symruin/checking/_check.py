"""`check`: read the two sides, and pass them to the comparison that suits them."""

import dataclasses
from collections.abc import Iterable, Mapping
from decimal import Decimal
from typing import Any

import numpy as np
import sympy as sp

from symruin._errors import ModelError
from symruin.checking._figures import check_figure
from symruin.checking._identities import check_relation
from symruin.checking._verdict import STATUSES, Verdict
from symruin.formula._formula import Formula
from symruin.formula._numbers import decimal, exact, number_text, rationalize
from symruin.formula._parsing import parse_formula
from symruin.formula._printing import Text
from symruin.formula._symbols import free, standardize

_SHOWN_LENGTH = 160


def check(claimed: Any, derived: Any = True, *, assuming: Iterable[sp.Basic] = ()) -> Verdict:
    """Judge what a paper printed against what was derived.

    - A decimal, as text, float or `Decimal`, is a printed figure. It is judged to its own last place.
    - An expression, a fraction or a formula as text must equal `derived` wherever its conditions and `assuming`
      hold. Symbols are matched by name.
    - A relation such as `a < b`, given alone, must hold there.
    - Lists, matrices and mappings are judged entry by entry, and get the worst verdict.

    >>> import symruin as sr
    >>> psi = sr.CramerLundberg(claims=sr.Exponential(mean=1), loading=0.25).ruin_probability()
    >>> check("0.8*exp(-u/5)", psi).status, check("0.108", psi.subs(u=10)).status
    ('confirmed', 'confirmed')
    """
    conditions = [assuming] if isinstance(assuming, sp.Basic) else list(assuming)
    if _is_collection(claimed) or _is_collection(derived):
        return _check_entries(claimed, derived, conditions)
    if all(isinstance(side, bool | np.bool_ | sp.logic.boolalg.BooleanAtom) for side in (claimed, derived)):
        agree = bool(claimed) == bool(derived)
        evidence = f"the statement is {str(bool(derived)).lower()}"
        return Verdict(
            "confirmed" if agree else "refuted", True, evidence, None if agree else {}, str(claimed), str(derived)
        )
    if derived is True:
        relation = _read(claimed, "the claim")
        if not isinstance(relation, sp.logic.boolalg.Boolean) or relation.is_Symbol:
            raise ModelError("check needs what was derived as its second argument, unless the claim is a relation")
        return _shown(check_relation(relation, None, conditions), _text(relation), "")
    result = derived if isinstance(derived, Formula) else Formula(_read(derived, "the derived value"))
    numeral = str(claimed).strip().replace("\N{MINUS SIGN}", "-") if isinstance(claimed, str | float | Decimal) else ""
    figure = decimal(numeral)
    if figure and not free(result.expr):
        return dataclasses.replace(check_figure(*figure, result), printed=numeral)
    if figure and not figure[0].is_Integer:
        names = ", ".join(sorted(map(str, free(result.expr))))
        raise ModelError(f"{numeral} is a number, but the derived formula has no value for {names}; give one with subs")
    expr = _read(claimed, "the claim")
    if not isinstance(expr, sp.Expr):
        raise ModelError("a relation is checked on its own: leave out the second argument")
    conditions += claimed.conditions if isinstance(claimed, Formula) else ()
    verdict = check_relation(sp.Eq(expr, result.expr, evaluate=False), result, conditions)
    return _shown(verdict, _text(expr), _text(result.expr))


def _read(given: Any, name: str) -> sp.Basic:
    if isinstance(given, str):
        return parse_formula(given)
    if isinstance(given, sp.logic.boolalg.Boolean) and not isinstance(given, sp.Expr):
        return standardize(rationalize(given))
    return standardize(exact(given, name, infinite=True))


def _text(expr: sp.Basic) -> str:
    text = number_text(expr) if expr.is_Rational else str(Text().doprint(expr))
    return text if len(text) <= _SHOWN_LENGTH else text[: _SHOWN_LENGTH - 3] + "..."


def _shown(verdict: Verdict, printed: str, derived: str) -> Verdict:
    return dataclasses.replace(verdict, printed=printed, derived=derived)


def _is_collection(item: Any) -> bool:
    return (
        isinstance(item, list | tuple | Mapping | sp.MatrixBase | sp.Tuple)
        or isinstance(item, np.ndarray)
        and item.ndim > 0
    )


def _entries(item: Any, like: Any) -> list[Any]:
    if isinstance(item, Mapping):
        same_keys = isinstance(like, Mapping) and set(like) == set(item)
        return [item[key] for key in like] if same_keys else list(item.values())
    if isinstance(item, sp.MatrixBase):
        return list(item) if 1 in item.shape else item.tolist()
    return list(item)


def _check_entries(claimed: Any, derived: Any, conditions: list[sp.Basic]) -> Verdict:
    if derived is True:
        derived = [True] * len(claimed)
    if not (_is_collection(claimed) and _is_collection(derived)):
        raise ModelError("check got several values on one side and a single value on the other")
    if isinstance(claimed, Mapping) and isinstance(derived, Mapping) and set(claimed) != set(derived):
        raise ModelError(f"the claim has the keys {list(claimed)}, but what was derived has {list(derived)}")
    ours, theirs = _entries(derived, claimed), _entries(claimed, claimed)
    if len(ours) != len(theirs) or not ours:
        raise ModelError(f"the claim has {len(theirs)} entries, and what was derived has {len(ours)}")
    verdicts = [check(one, other, assuming=conditions) for one, other in zip(theirs, ours, strict=True)]
    place, worst = max(enumerate(verdicts), key=lambda pair: (STATUSES.index(pair[1].status), not pair[1].proved))
    if worst.status == "refuted":
        place, worst = max(enumerate(verdicts), key=lambda pair: (pair[1].status == "refuted", pair[1].proved))
    evidence = f"all {len(verdicts)} entries: {worst.evidence}" if worst else f"entry {place + 1}: {worst.evidence}"
    printed, found = ("(" + ", ".join(getattr(v, side) for v in verdicts) + ")" for side in ("printed", "derived"))
    found = found if any(verdict.derived for verdict in verdicts) else ""
    return dataclasses.replace(worst, evidence=evidence, printed=printed, derived=found)
