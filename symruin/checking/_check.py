"""`check`: read the two sides, and pass them to the comparison that suits them."""

import dataclasses
import itertools
import numbers
import re
from collections.abc import Callable, Iterable, Mapping
from decimal import Decimal
from typing import Any

import numpy as np
import sympy as sp

from symruin._errors import LimitError, ModelError
from symruin.checking._figures import check_figure
from symruin.checking._identities import check_relation
from symruin.checking._verdict import STATUSES, Verdict
from symruin.formula._budget import within
from symruin.formula._formula import Formula
from symruin.formula._functions import DefiniteIntegral
from symruin.formula._numbers import decimal, exact, number_text, rationalize
from symruin.formula._parsing import parse_formula
from symruin.formula._printing import Text
from symruin.formula._symbols import free, standardize
from symruin.formula._vocabulary import is_statement

SECONDS = 30
_SHOWN_LENGTH = 160


def check(
    claimed: Any, derived: Any = True, *, assuming: Iterable[sp.Basic | str] = (), seconds: float = SECONDS
) -> Verdict:
    """Judge what a paper printed against what was derived.

    - A decimal, as text, float or `Decimal`, is a printed figure. It is judged to its own last place.
    - An expression, a fraction or a formula as text must equal `derived` wherever its conditions and `assuming`
      hold. Symbols are matched by name.
    - A relation such as `a < b`, given alone, must hold there.
    - Lists, matrices and mappings are judged entry by entry, and get the worst verdict.

    After `seconds` of processor time for one entry, the verdict is "undecided".

    >>> import symruin as sr
    >>> psi = sr.CramerLundberg(claims=sr.Exponential(mean=1), loading=0.25).ruin_probability()
    >>> check("0.8*exp(-u/5)", psi).status, check("0.108", psi.subs(u=10)).status
    ('confirmed', 'confirmed')
    """
    conditions = [assuming] if isinstance(assuming, sp.Basic | str) else list(assuming)
    if _is_collection(claimed) or _is_collection(derived):
        return _check_entries(claimed, derived, conditions, seconds)
    if all(isinstance(side, bool | np.bool_ | sp.logic.boolalg.BooleanAtom) for side in (claimed, derived)):
        agree = bool(claimed) == bool(derived)
        evidence = f"the statement is {str(bool(claimed if derived is True else derived)).lower()}"
        return Verdict(
            "confirmed" if agree else "refuted", True, evidence, None if agree else {}, str(claimed), str(derived)
        )
    if derived is True:
        relation = read_side(claimed, "the claim")
        if not is_statement(relation):
            raise ModelError("check needs what was derived as its second argument, unless the claim is a relation")
        given = read_conditions(conditions, free(relation))
        return shown(in_time(seconds, lambda: check_relation(relation, None, given, seconds)), relation, None)
    result = derived if isinstance(derived, Formula) else Formula(read_side(derived, "the derived value"))
    numeral = str(claimed).strip().replace("\N{MINUS SIGN}", "-") if isinstance(claimed, str | float | Decimal) else ""
    figure = decimal(numeral)
    if figure and not free(result.expr):
        return dataclasses.replace(in_time(seconds, lambda: check_figure(*figure, result, seconds)), printed=numeral)
    if figure and not figure[0].is_Integer:
        names = ", ".join(sorted(map(str, free(result.expr))))
        raise ModelError(f"{numeral} is a number, but the derived formula has no value for {names}; give one with subs")
    expr = read_side(claimed, "the claim", result._symbols())
    if not isinstance(expr, sp.Expr):
        raise ModelError("a relation is checked on its own: leave out the second argument")
    given = read_conditions(conditions, free(expr) | result._symbols())
    given += claimed.conditions if isinstance(claimed, Formula) else ()
    equality = sp.Eq(expr, result.expr, evaluate=False)
    return shown(in_time(seconds, lambda: check_relation(equality, result, given, seconds)), expr, result.expr)


def in_time(seconds: float, judge: Callable[[], Verdict]) -> Verdict:
    """The methods watch the clock themselves. This stops those parts of SymPy that do not."""
    if isinstance(seconds, bool) or not isinstance(seconds, numbers.Real) or not 0 < float(seconds) < 1e6:
        raise ModelError(f"seconds must be a positive number below a million, but is {seconds!r}")
    try:
        return within(1.1 * float(seconds) + 0.5, judge)
    except TimeoutError:
        return Verdict("undecided", False, f"the limit of {seconds:g} s passed")
    except RecursionError:
        raise LimitError("the formula is nested too deeply to check; simplify it") from None


def read_side(given: Any, name: str, symbols: Iterable[sp.Symbol] = ()) -> sp.Basic:
    """Text is read with the other side's symbols, lest SymPy simplify it under assumptions that they lack."""
    if isinstance(given, str):
        return parse_formula(given, symbols=symbols)
    if is_statement(given):
        return standardize(rationalize(_unhurried(sp.sympify(given, strict=True))))
    return standardize(exact(_unhurried(given) if isinstance(given, sp.Basic) else given, name, infinite=True))


def _unhurried(expr: sp.Basic) -> sp.Basic:
    """With integrals that SymPy does not start to evaluate whenever it sorts terms or asks for a sign."""
    if not any(type(part) is sp.Integral and part.is_number for part in expr.atoms(sp.Integral)):
        return expr
    if expr.is_Relational:
        return expr.func(*map(_unhurried, expr.args), evaluate=False)
    return expr.replace(lambda part: type(part) is sp.Integral, lambda part: DefiniteIntegral(*part.args))


def read_conditions(given: Iterable[Any], symbols: Iterable[sp.Symbol]) -> list[sp.Basic]:
    conditions = [read_side(condition, "a condition", symbols) for condition in given]
    for condition in conditions:
        if not is_statement(condition):
            raise ModelError(f"a condition must be a relation such as c > 1, but is {_text(condition)}")
    return conditions


def shown(verdict: Verdict, printed: sp.Basic, derived: sp.Basic | None) -> Verdict:
    """The verdict with its two sides."""
    ours = "" if derived is None else _text(derived)
    return dataclasses.replace(verdict, printed=_text(printed), derived=ours, _sides=(printed, derived))


def _text(expr: sp.Basic) -> str:
    if next(itertools.islice(sp.preorder_traversal(expr), 4 * _SHOWN_LENGTH, None), None) is not None:
        return "a long expression"
    text = number_text(expr) if expr.is_Rational else str(Text().doprint(expr))
    return text if len(text) <= _SHOWN_LENGTH else text[: _SHOWN_LENGTH - 3] + "..."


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


def _check_entries(claimed: Any, derived: Any, conditions: list[Any], seconds: float) -> Verdict:
    if derived is True:
        derived = [True] * len(claimed)
    if not (_is_collection(claimed) and _is_collection(derived)):
        raise ModelError("check got several values on one side and a single value on the other")
    if isinstance(claimed, Mapping) and isinstance(derived, Mapping) and set(claimed) != set(derived):
        raise ModelError(f"the claim has the keys {list(claimed)}, but what was derived has {list(derived)}")
    ours, theirs = _entries(derived, claimed), _entries(claimed, claimed)
    if len(ours) != len(theirs) or not ours:
        raise ModelError(f"the claim has {len(theirs)} entries, and what was derived has {len(ours)}")
    verdicts = [
        check(one, other, assuming=conditions, seconds=seconds) for one, other in zip(theirs, ours, strict=True)
    ]
    place, worst = max(enumerate(verdicts), key=lambda pair: (STATUSES.index(pair[1].status), not pair[1].proved))
    if worst.status == "refuted":
        place, worst = max(enumerate(verdicts), key=lambda pair: (pair[1].status == "refuted", pair[1].proved))
    evidence = f"all {len(verdicts)} entries: {worst.evidence}" if worst else f"entry {place + 1}: {worst.evidence}"
    evidence = re.sub(r"^(entry \d+): entry ", r"\1.", evidence)
    evidence = re.sub(r"^(all \d+ entries: )all \d+ entries: ", r"\1", evidence)
    printed, found = ("(" + ", ".join(getattr(v, side) for v in verdicts) + ")" for side in ("printed", "derived"))
    found = found if any(verdict.derived for verdict in verdicts) else ""
    sides = [[verdict._sides[k] for verdict in verdicts] for k in (0, 1)]
    both = tuple(None if None in entries else sp.Tuple(*entries) for entries in sides)
    return dataclasses.replace(worst, evidence=evidence, printed=printed, derived=found, _sides=both)
