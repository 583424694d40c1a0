"""What text may ask for: the names, functions and operations on the whitelist, each with its limit on size."""

import difflib
import re
import unicodedata
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import sympy as sp

from symruin._errors import ModelError
from symruin._limits import NUMBER_DIGITS, require_within
from symruin.formula._numbers import exact
from symruin.formula._symbols import STANDARD, free

_FUNCTION_NAMES = """exp log sqrt sin cos tan cot sinh cosh tanh coth asin acos atan asinh acosh atanh erf erfc gamma
loggamma uppergamma lowergamma expint Ei besseli besselj besselk beta factorial binomial floor ceiling frac sign Abs Min
Max Heaviside LambertW Eq Ne"""
FUNCTIONS = {name: getattr(sp, name) for name in _FUNCTION_NAMES.split()}
FUNCTIONS |= {"ln": sp.log, "abs": sp.Abs, "min": sp.Min, "max": sp.Max, "ceil": sp.ceiling, "S": lambda number: number}
FUNCTIONS |= {"arcsin": sp.asin, "arccos": sp.acos, "arctan": sp.atan, "Rational": lambda top, bottom=1: top / bottom}
CONSTANTS = {"pi": sp.pi, "E": sp.E, "oo": sp.oo, "inf": sp.oo, "nan": sp.nan, "I": sp.I}
_GREEK_NAMES = """alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi pi rho sigma tau upsilon phi
chi psi omega"""
GREEK = frozenset(name for letter in _GREEK_NAMES.split() for name in (letter, letter.title()))

_GROWING = {"gamma", "loggamma", "factorial", "binomial", "beta", "uppergamma", "lowergamma", "expint"}
_EVALUATING = {"exp", "floor", "ceiling", "ceil", "frac", "sin", "cos", "tan", "cot", "sinh", "cosh"}
_LARGEST_FACTORIAL = 1000
_LARGEST_EXPONENT = 10**9
_ROOT_DIGITS = 1000


class Names:
    """Symbols by name. A name stands for a known symbol however either is spelt: R_1 or R1, λ, lambda or lamda."""

    def __init__(self, known: Iterable[sp.Symbol] = ()) -> None:
        known = sorted(known, key=str)
        self._known = {_spelling(symbol.name): symbol for symbol in known} | {symbol.name: symbol for symbol in known}

    def __contains__(self, name: object) -> bool:
        return name in self._known or _spelling(str(name)) in self._known

    def __getitem__(self, name: str) -> sp.Symbol:
        if name in self:
            return self._known[name if name in self._known else _spelling(name)]
        return STANDARD[name] if name in STANDARD else sp.Symbol(name, positive=True)


def greek_name(character: str) -> str | None:
    """The name of a Greek letter, as LaTeX spells it."""
    words = unicodedata.name(unicodedata.normalize("NFKC", character)[:1], "").split()
    name = words[-1].lower().replace("lamda", "lambda") if words[:1] == ["GREEK"] else ""
    return None if name not in GREEK else name.title() if "CAPITAL" in words else name


def _spelling(name: str) -> str:
    name = "".join(character if character.isascii() else greek_name(character) or character for character in name)
    return re.sub(r"[\\_{}]|^\\?var(?=[eptrsk])", "", name).replace("amda", "ambda")


def suggestion(name: str, known: Iterable[str]) -> str:
    """The end of a message about an unknown name: the nearest known one, if any is near."""
    nearest = difflib.get_close_matches(name[:60], list(known), n=1)
    return f"; did you mean {nearest[0]}?" if nearest else ""


def call(name: str, given: Sequence[Any]) -> sp.Expr:
    """One of the `FUNCTIONS`. SymPy computes their values at numbers at once, so the sizes are checked first."""
    arguments = [exact(argument, f"the argument of {name}", infinite=True) for argument in given]
    for argument in arguments:
        if name in _GROWING and argument.is_Rational:
            require_within(f"the argument of {name}", abs(argument.p) // argument.q, _LARGEST_FACTORIAL)
        if name in _EVALUATING:
            _require_modest_exponent(argument)
    if name == "S" and any(map(free, arguments)) or name == "beta" and len(arguments) == 1:
        raise TypeError(f"{name}(...) is ambiguous here; for a product, write * before the bracket")
    if name == "sqrt" and len(arguments) != 1:
        raise ModelError(f"sqrt takes one argument, but got {len(arguments)}")
    return power(arguments[0], sp.S.Half) if name == "sqrt" else modest(FUNCTIONS[name](*arguments))


def power(base: Any, exponent: Any) -> Any:
    if isinstance(base, sp.Expr) and isinstance(exponent, sp.Expr):
        _require_modest_exponent(exponent)
        size = max((_digits(number) for number in base.atoms(sp.Rational)), default=1)
        for number in (exponent.as_coeff_Add()[0], exponent.as_coeff_Mul()[0]):
            if number.is_Rational and base is not sp.E:
                require_within("the number of digits in a power", size * abs(number.p) // number.q, NUMBER_DIGITS)
        if exponent.is_Rational and not exponent.is_Integer:
            require_within("the number of digits under a root", size, _ROOT_DIGITS)
            require_within("the order of a root", exponent.q if base.is_number else 1, 10**18)
    return modest(base**exponent)


def modestly_replaced(expr: sp.Basic, values: Mapping[sp.Symbol, sp.Expr]) -> sp.Basic:
    """`xreplace` under the limits on text, since a number in place of a symbol makes SymPy compute."""
    if free(expr).isdisjoint(values):
        return expr
    if expr.is_Atom or type(expr).free_symbols is not sp.Basic.free_symbols:
        return expr.xreplace(values)  # the second binds a variable of its own
    arguments, name = [modestly_replaced(argument, values) for argument in expr.args], type(expr).__name__
    if expr.is_Pow:
        return power(*arguments)
    return call(name, arguments) if name in _GROWING | _EVALUATING else expr.func(*arguments)


def modest(result: Any) -> Any:
    """The result of one operation, unless the number in front of it has grown past the limit."""
    if isinstance(result, sp.Expr):
        for number in (result.as_coeff_Add()[0], result.as_coeff_Mul()[0]):
            if number.is_Rational:
                require_within("the number of digits in a number", _digits(number), 2 * NUMBER_DIGITS)
    return result


def piecewise(*cases: tuple[Any, Any]) -> sp.Expr:
    for case in cases:
        if not (isinstance(case, tuple) and len(case) == 2 and is_statement(case[1])):
            raise ModelError("Piecewise takes pairs of a value and a condition, such as (1, u < 5), (2, True)")
    return sp.Piecewise(*((exact(value, "a value in Piecewise", True), condition) for value, condition in cases))


def is_statement(item: Any) -> bool:
    """Whether the item is true or false, and not a quantity. To SymPy a symbol is both."""
    return isinstance(item, bool | sp.logic.boolalg.Boolean) and not isinstance(item, sp.Expr)


def _digits(number: sp.Rational) -> int:
    return int((max(int(number.p).bit_length(), int(number.q).bit_length()) - 1) * 0.30103) + 1


def _require_modest_exponent(exponent: sp.Expr) -> None:
    """SymPy turns exp(n log 2) into 2**n, and evaluates towers of constants to compare them."""
    for term in sp.Add.make_args(exponent):
        coefficient = term.as_coeff_Mul()[0]
        if coefficient.is_Rational and term.has(sp.log):
            size = max(
                (_digits(number) for part in term.atoms(sp.log) for number in part.atoms(sp.Rational)), default=1
            )
            require_within("an exponent", size * abs(coefficient.p) // coefficient.q, NUMBER_DIGITS)
        elif coefficient.is_Rational and term.is_number:
            require_within("an exponent", abs(coefficient.p) // coefficient.q, _LARGEST_EXPONENT)
    if exponent.is_number and not exponent.is_Rational and exponent.is_finite:
        require_within("an exponent", min(abs(complex(exponent.evalf(5))), 1e300), _LARGEST_EXPONENT)
