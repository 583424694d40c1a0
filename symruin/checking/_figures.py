"""Judging a printed figure to its own last place."""

import sympy as sp
from flint import acb, arb

from symruin._errors import PrecisionError
from symruin.algebra._rational import to_fmpq
from symruin.checking._verdict import Status, Verdict
from symruin.formula._formula import Formula
from symruin.formula._value import ball_of
from symruin.numerics._balls import working_precision
from symruin.numerics._decimal import correct_digits


def check_figure(printed: sp.Rational, place: int, derived: Formula, seconds: float) -> Verdict:
    """Compare with a figure whose last digit stands for 10**place. An exact tie may round either way."""
    unit = sp.Integer(10) ** place
    figures = int(int(abs(printed) / unit).bit_length() * 0.30103) + 1
    for digits in (figures + 2, figures + 12, 2 * figures + 40):
        try:
            value, exhausted = derived.evaluate(digits=digits, seconds=seconds / 2), False
        except PrecisionError as error:
            if error.best is None:
                return Verdict("undecided", False, str(error))
            value, exhausted = error.best, True
        with working_precision(4 * digits + 64):
            ball = ball_of(value)
            if isinstance(ball, acb):
                return Verdict("refuted", value.proved, f"the value is not real: {value}", {}, derived=str(value))
            found = to_fmpq(derived.expr) if derived.expr.is_Rational else ball
            status = _status(abs(found - to_fmpq(printed)) / to_fmpq(unit))
            shown = correct_digits(ball, max(figures + 2, 3))
        if status or exhausted:
            break
    if status is None:
        return Verdict("undecided", False, f"the value {shown} is too near a rounding boundary", derived=shown)
    evidence = {
        "confirmed": f"{shown} rounds to the printed figure",
        "rounding": f"{shown} rounds to one unit from the printed figure",
        "refuted": f"the value is {shown}",
    }[status]
    return Verdict(status, value.proved, evidence, {} if status == "refuted" else None, derived=shown)


def _status(units: arb) -> Status | None:
    if 2 * units <= 1:
        return "confirmed"
    if 2 * units > 1 and 2 * units <= 3:
        return "rounding"
    return "refuted" if 2 * units > 3 else None
