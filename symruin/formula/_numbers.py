"""Numbers in: every kind of scalar becomes an exact SymPy value."""

import numbers
import re
from decimal import Decimal
from typing import Any

import mpmath
import numpy as np
import sympy as sp
from flint import fmpz

from symruin._errors import ModelError
from symruin._limits import NUMBER_DIGITS, require_within

DECIMAL = re.compile(
    r"(?P<sign>[+-]?)(?=\.?[0-9])(?P<whole>[0-9]*)(?:\.(?P<part>[0-9]*))?(?:[eE](?P<power>[+-]?[0-9]+))?"
)


def exact(value: Any, name: str, infinite: bool = False) -> sp.Expr:
    """Read a scalar exactly. A float means the decimal that was typed, so 0.1 is 1/10.

    `name` says in a message what the value was meant to be. Infinity passes only where `infinite` allows it.
    """
    result = _read(value, name)
    if not result.is_Rational:
        if result.has(sp.nan, sp.zoo):
            raise ModelError(f"{name} is NaN (not a number); give a finite number")
        if result in (sp.oo, -sp.oo) and not infinite:
            raise ModelError(f"{name} is infinite; give a finite number")
    return result


def rationalize(expr: sp.Basic) -> sp.Basic:
    """Replace each float in an expression by the decimal that it prints as."""
    return expr.xreplace({number: _read(number, "a number") for number in expr.atoms(sp.Float)})


def whole_number(value: Any, name: str, least: int = 0, limit: int | None = None) -> int:
    """Read a count, such as an order or a number of digits."""
    number = exact(value, name)
    if not number.is_Integer or number < least:
        raise ModelError(f"{name} must be a whole number of at least {least}, but is {number_text(number)}")
    if limit is not None:
        require_within(name, int(number), limit)
    return int(number)


def decimal(text: str, name: str = "a number") -> tuple[sp.Rational, int] | None:
    """The value of a decimal numeral and the power of ten of its last place; None for other text."""
    match = DECIMAL.fullmatch(text)
    if not match:
        return None
    part, power = match["part"] or "", match["power"] or "0"
    require_within(f"the length of {name}", len(text), NUMBER_DIGITS)
    require_within(f"the exponent of {name}", abs(int(fmpz(power.lstrip("+")))), NUMBER_DIGITS)
    figures, place = int(fmpz(match["whole"] + part)) * (-1 if match["sign"] == "-" else 1), int(power) - len(part)
    return (sp.Integer(figures * 10**place) if place >= 0 else sp.Rational(figures, 10**-place)), place


def number_text(value: sp.Expr) -> str:
    """A rational as a short decimal where it is one, and anything else as SymPy prints it."""
    if not value.is_Rational:
        return str(value)
    top, bottom = fmpz(value.p), fmpz(value.q)
    places = next((k for k in range(min(bottom.bit_length(), 40) + 1) if 10**k % bottom == 0), None)
    if places is None:
        return f"{top}/{bottom}"
    figures = str(abs(top) * 10**places // bottom).rjust(places + 1, "0")
    return ("-" if top < 0 else "") + (f"{figures[:-places]}.{figures[-places:]}" if places else figures)


def _read(value: Any, name: str) -> sp.Expr:
    if isinstance(value, bool | np.bool_):
        raise ModelError(f"{name} must be a number, but is {value}")
    if isinstance(value, sp.Float):
        return _read(float(value) if value._prec <= 53 else str(value), name)
    if isinstance(value, sp.Expr):
        return value if value.is_Atom else rationalize(value)
    if isinstance(value, str):
        return _read_text(value, name)
    if isinstance(value, numbers.Rational):
        return sp.Rational(int(value.numerator), int(value.denominator))
    if isinstance(value, float | np.floating | Decimal):
        return _read_text(str(value), name)
    if isinstance(value, mpmath.mpf):
        return _read_binary(value, name)
    if isinstance(value, complex | np.complexfloating | mpmath.mpc):
        return _read(value.real, name) + sp.I * _read(value.imag, name)
    if isinstance(value, np.ndarray) and value.ndim == 0:
        return _read(value[()], name)
    if hasattr(value, "_sympy_") and isinstance(converted := value._sympy_(), sp.Expr):
        return _read(converted, name)
    raise ModelError(f"{name} must be a number or a SymPy expression, but is {repr(value)[:60]}")


def _read_binary(value: Any, name: str) -> sp.Expr:
    """An mpf: the shortest decimal if it is a float, and otherwise its exact binary value."""
    if not mpmath.isfinite(value) or float(value) == value:
        return _read(float(value), name)
    negative, mantissa, exponent, _ = value._mpf_
    require_within(f"the exponent of {name}", abs(exponent) // 4, NUMBER_DIGITS)
    return sp.Integer(-int(mantissa) if negative else int(mantissa)) * sp.Integer(2) ** int(exponent)


def _read_text(text: str, name: str) -> sp.Expr:
    stripped = text.strip().replace("\N{MINUS SIGN}", "-")
    word = stripped.lower().lstrip("+-")
    if word in ("nan", "snan"):
        return sp.nan
    if word in ("inf", "infinity", "oo"):
        return -sp.oo if stripped.startswith("-") else sp.oo
    top, slash, bottom = stripped.partition("/")
    first, second = decimal(top.strip(), name), decimal(bottom.strip() if slash else "1", name)
    if first is None or second is None:
        raise ModelError(
            f"{name} is {text[:60]!r}, which is not a number; write a decimal or a fraction such as '0.25' or '1/3',"
            " or pass a SymPy symbol"
        )
    if second[0] == 0:
        raise ModelError(f"{name} is {text[:60]!r}, a division by zero")
    return first[0] / second[0]
