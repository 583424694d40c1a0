"""Decimal text for a ball, with correct digits only."""

import math

from flint import arb, fmpq, fmpz

from symruin.numerics._balls import accuracy, working_precision


def rounded(ball: arb, digits: int) -> str | None:
    """The ball to `digits` significant digits, or None unless all of its points round alike."""
    if ball.is_zero():
        return "0"
    if accuracy(ball) < 1:
        return None
    with working_precision(64 + 4 * digits + ball.bits()):
        size = abs(ball)
        exponent = int((size.mid().log() / arb.const_log10()).mid().floor().unique_fmpz())
        for leading in (exponent - 1, exponent, exponent + 1):
            shift = digits - 1 - leading
            scaled = size * arb(10) ** shift if shift >= 0 else size / arb(10) ** -shift
            if scaled > arb(10) ** digits:
                continue
            figures = (scaled + fmpq(1, 2)).floor().unique_fmpz()
            if figures is None:
                return None
            if figures < fmpz(10) ** digits:
                return ("-" if ball < 0 else "") + _place_point(str(figures), leading)
    return None


def correct_digits(ball: arb, digits: int) -> str:
    """The ball to `digits` digits; to a few more on a rounding tie, and to fewer where it is too wide."""
    if not ball.is_finite():
        return str(float(ball.mid())) if ball.is_exact() else "nan"
    known = min(digits, int(accuracy(ball) * math.log10(2)) + 1)
    for count in (digits, digits + 1, digits + 2, *range(known, 0, -1)):
        if text := rounded(ball, count):
            return text
    with working_precision(64):
        return f"[+/- {rounded((ball.abs_upper() * fmpq(11, 10)).upper(), 2)}]"


def _place_point(figures: str, leading: int) -> str:
    if leading < -5 or leading >= len(figures):
        return f"{figures[0]}.{figures[1:]}".rstrip(".") + f"e{'+' if leading >= 0 else ''}{fmpz(leading)}"
    if leading < 0:
        return "0." + "0" * (-leading - 1) + figures
    return f"{figures[: leading + 1]}.{figures[leading + 1 :]}".rstrip(".")
