"""Text to SymPy through a whitelist. Python's parser builds the tree, and nothing is ever executed."""

import ast
import difflib
import inspect
import operator
import re
import warnings
from collections.abc import Callable, Iterable, Mapping
from typing import Any

import sympy as sp

from symruin._errors import LimitError, ModelError, SymruinError
from symruin._limits import NUMBER_DIGITS, TEXT_LENGTH, TEXT_NESTING, require_within
from symruin.formula._numbers import exact
from symruin.formula._symbols import STANDARD

_FUNCTION_NAMES = """exp log sqrt sin cos tan sinh cosh tanh atan erf erfc gamma uppergamma lowergamma expint Ei besseli
besselj besselk beta factorial binomial floor ceiling Abs Min Max Heaviside LambertW Eq Ne"""
_FUNCTIONS = {name: getattr(sp, name) for name in _FUNCTION_NAMES.split()}
_FUNCTIONS |= {"ln": sp.log, "abs": sp.Abs, "min": sp.Min, "max": sp.Max, "S": lambda number: number}
_FUNCTIONS |= {"Rational": lambda top, bottom=1: top / bottom}
_GROWING = {"gamma", "factorial", "binomial", "beta", "uppergamma", "lowergamma", "expint"}
_CONSTANTS = {"pi": sp.pi, "E": sp.E, "oo": sp.oo, "inf": sp.oo, "nan": sp.nan, "I": sp.I}
_ASSUMPTIONS = {"positive", "negative", "nonnegative", "nonpositive", "real", "integer", "nonzero", "finite"}
_ARITHMETIC = {ast.Add: operator.add, ast.Sub: operator.sub, ast.Mult: operator.mul, ast.Div: operator.truediv}
_COMPARISONS = {ast.Lt: sp.Lt, ast.LtE: sp.Le, ast.Gt: sp.Gt, ast.GtE: sp.Ge, ast.Eq: sp.Eq, ast.NotEq: sp.Ne}
_LAMBDA = "l\N{LATIN SMALL LETTER A WITH DOT BELOW}mbda"  # stands in for the keyword while Python parses the text
_STRING_OR_SIGN = re.compile(r"""("(?:\\.|[^"\\])*"|'(?:\\.|[^'\\])*')|\blambda\b|\^|\n""")

RESERVED_NAMES = frozenset(_CONSTANTS)


def parse_formula(text: str) -> sp.Expr:
    """Read a formula such as "exp(-theta*u/(1 + theta))/(1 + theta)". Decimals are exact, and ^ is a power.

    The names u, t, x, s and z are the standard symbols, and any other name is a positive parameter.

    >>> parse_formula("0.5 * exp(-u^2)")
    exp(-u**2)/2
    """
    result = Reader(text).read()
    if not isinstance(result, sp.Basic):
        raise ModelError(f"{text[:60]!r} is not a formula")
    return result


class Reader:
    """Reads numbers, names, arithmetic, lists, mappings, and calls of the known functions and of `callables`."""

    def __init__(self, text: str, callables: Mapping[str, Callable[..., Any]] | None = None) -> None:
        if not isinstance(text, str):
            raise ModelError(f"expected text, but got {repr(text)[:60]}")
        require_within("the length of the text", len(text), TEXT_LENGTH)
        swaps = {"lambda": _LAMBDA, "^": "**", "\n": " "}
        self._source = _STRING_OR_SIGN.sub(lambda match: match[1] or swaps[match[0]], text.strip())
        self._bytes = self._source.encode(errors="replace")
        self._callables = callables or {}

    def read(self) -> Any:
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")
                tree = ast.parse(self._source, mode="eval")
        except SyntaxError as error:
            place = f" near character {error.offset}" if error.offset else ""
            raise ModelError(f"cannot read the text{place}: {error.msg}") from None
        except (RecursionError, MemoryError):
            raise LimitError(f"the text is nested more than {TEXT_NESTING} deep") from None
        except ValueError as error:
            raise ModelError(f"cannot read the text: {error}") from None
        return self._value(tree.body, 0)

    def _value(self, node: ast.expr, depth: int) -> Any:
        require_within("the nesting of the text", depth, TEXT_NESTING)
        try:
            return self._build(node, lambda child: self._value(child, depth + 1))
        except SymruinError:
            raise
        except (TypeError, ValueError, ZeroDivisionError, AttributeError, OverflowError) as error:
            raise ModelError(f"cannot read {self._quote(node)}: {error}") from None

    def _build(self, node: ast.expr, read: Callable[[ast.expr], Any]) -> Any:
        match node:
            case ast.Constant(value=bool() | str() | None):
                return node.value
            case ast.Constant(value=int() | float()):
                return exact(self._text(node).replace("_", ""), "a number")
            case ast.Name(id=name):
                return self._name("lambda" if name == _LAMBDA else name)
            case ast.List(elts=items) | ast.Tuple(elts=items):
                return tuple(map(read, items))
            case ast.Dict(keys=keys, values=values) if None not in keys:
                pairs = {read(key): read(value) for key, value in zip(keys, values, strict=True) if key is not None}
                if len(pairs) < len(keys):
                    raise ModelError(f"a key is repeated in {self._quote(node)}")
                return pairs
            case ast.UnaryOp(op=ast.USub() | ast.UAdd() as sign, operand=operand):
                return -read(operand) if isinstance(sign, ast.USub) else read(operand)
            case ast.BinOp():
                return self._chain(node, read)
            case ast.Compare(left=left, ops=signs, comparators=others) if all(type(s) in _COMPARISONS for s in signs):
                sides = [exact(read(side), "a side of a comparison", infinite=True) for side in (left, *others)]
                return sp.And(*(_COMPARISONS[type(s)](a, b) for s, a, b in zip(signs, sides, sides[1:], strict=False)))
            case ast.Call(func=function, args=arguments, keywords=keywords) if all(k.arg for k in keywords):
                name, target = self._target(function, read)
                return self._call(
                    name, target, list(map(read, arguments)), {str(k.arg): read(k.value) for k in keywords}
                )
        raise ModelError(f"{self._quote(node)} is not allowed here; use numbers, names, arithmetic and calls")

    def _chain(self, node: ast.expr, read: Callable[[ast.expr], Any]) -> Any:
        """A run such as a + b + c, which Python nests to the left, without counting it as nesting."""
        links = []
        while isinstance(node, ast.BinOp):
            links.append(node)
            node = node.left
        require_within("the number of terms in the text", len(links), 20 * TEXT_NESTING)
        result = read(node)
        for link in reversed(links):
            result = self._combine(link, result, read(link.right))
        return result

    def _combine(self, node: ast.BinOp, left: Any, right: Any) -> Any:
        if isinstance(node.op, ast.Mult) and isinstance(left, tuple) and isinstance(right, sp.Integer):
            require_within("the length of a repeated list", len(repr(left)) * int(right), TEXT_LENGTH)
            return left * int(right)
        if any(isinstance(side, str | tuple | dict | bool | None) for side in (left, right)):
            raise ModelError(f"cannot do arithmetic on text or lists, in {self._quote(node)}")
        if isinstance(node.op, ast.BitAnd | ast.BitOr):
            return (sp.And if isinstance(node.op, ast.BitAnd) else sp.Or)(left, right)
        if isinstance(node.op, ast.Pow):
            _require_modest_power(left, right)
            return left**right
        if type(node.op) not in _ARITHMETIC:
            raise ModelError(f"the operator in {self._quote(node)} is not allowed; use + - * / and ^")
        result = _ARITHMETIC[type(node.op)](left, right)
        if isinstance(result, sp.Rational):
            require_within("the number of digits in a number", _digits(result), 2 * NUMBER_DIGITS)
        return result

    def _name(self, name: str) -> Any:
        if name in self._callables:
            raise ModelError(f"{name} needs its parameters, as in {name}(...)")
        return _CONSTANTS.get(name, STANDARD.get(name, sp.Symbol(name, positive=True)))

    def _target(self, function: ast.expr, read: Callable[[ast.expr], Any]) -> tuple[str, Callable[..., Any]]:
        """A name on the whitelist, or a method on it: `.net` is the method `net` of any value."""
        known = {**_FUNCTIONS, "Symbol": _symbol, "Piecewise": _piecewise, **self._callables}
        name = self._text(function)
        if name in known:
            return name, known[name]
        if isinstance(function, ast.Attribute) and (method := known.get("." + function.attr)):
            owner = read(function.value)
            return function.attr, lambda *arguments, **keywords: method(owner, *arguments, **keywords)
        raise ModelError(f"unknown name {name[:60]!r}{suggestion(name, known)}")

    def _call(self, name: str, target: Callable[..., Any], arguments: list[Any], keywords: dict[str, Any]) -> Any:
        if name in _FUNCTIONS:
            if keywords:
                raise ModelError(f"{name} takes no keywords")
            arguments = [exact(argument, f"the argument of {name}", infinite=True) for argument in arguments]
            for argument in arguments:
                if name in _GROWING and argument.is_Rational:
                    require_within(f"the argument of {name}", abs(argument.p) // argument.q, 1000)
                if name in ("exp", "floor", "ceiling", "sin", "cos", "tan"):
                    _require_modest_exponent(argument)
        else:
            signature = inspect.signature(target)
            open_ended = any(p.kind is p.VAR_KEYWORD for p in signature.parameters.values())
            for keyword in keywords:
                if keyword not in signature.parameters and not open_ended:
                    raise ModelError(f"{name} has no parameter {keyword!r}{suggestion(keyword, signature.parameters)}")
            try:
                signature.bind(*arguments, **keywords)
            except TypeError as error:
                usage = ", ".join(p.name + "=" * (p.kind is p.KEYWORD_ONLY) for p in signature.parameters.values())
                raise ModelError(f"{name}: {error}; it takes {name}({usage})") from None
        return target(*arguments, **keywords)

    def _text(self, node: ast.expr) -> str:
        return self._bytes[node.col_offset : node.end_col_offset].decode(errors="replace").replace(_LAMBDA, "lambda")

    def _quote(self, node: ast.expr) -> str:
        text = self._text(node)
        return repr(text if len(text) <= 60 else text[:57] + "...")


def suggestion(name: str, known: Iterable[str]) -> str:
    """The end of a message about an unknown name: the nearest known one, if any is near."""
    nearest = difflib.get_close_matches(name[:60], list(known), n=1)
    return f"; did you mean {nearest[0]}?" if nearest else ""


def _symbol(name: str, **assumptions: bool) -> sp.Symbol:
    if unknown := set(assumptions) - _ASSUMPTIONS:
        raise ModelError(f"Symbol has no assumption {min(unknown)!r}; it takes {', '.join(sorted(_ASSUMPTIONS))}")
    return sp.Symbol(name, **assumptions)


def _piecewise(*cases: tuple[Any, Any]) -> sp.Expr:
    for case in cases:
        if not (isinstance(case, tuple) and len(case) == 2 and isinstance(case[1], bool | sp.logic.boolalg.Boolean)):
            raise ModelError("Piecewise takes pairs of a value and a condition, such as (1, u < 5), (2, True)")
    return sp.Piecewise(*((exact(value, "a value in Piecewise"), condition) for value, condition in cases))


def _digits(number: sp.Rational) -> int:
    return int((max(int(number.p).bit_length(), int(number.q).bit_length()) - 1) * 0.30103) + 1


def _require_modest_power(base: Any, exponent: Any) -> None:
    """SymPy computes powers of numbers at once, so their size is checked first."""
    if isinstance(base, sp.Expr) and isinstance(exponent, sp.Expr):
        _require_modest_exponent(exponent)
        size = max((_digits(number) for number in base.atoms(sp.Rational)), default=1)
        for number in (exponent.as_coeff_Add()[0], exponent.as_coeff_Mul()[0]):
            if number.is_Rational:
                require_within("the number of digits in a power", size * abs(number.p) // number.q, NUMBER_DIGITS)


def _require_modest_exponent(exponent: sp.Expr) -> None:
    """SymPy turns exp(n log 2) into 2**n, and evaluates towers of constants to compare them."""
    for term in sp.Add.make_args(exponent):
        coefficient = term.as_coeff_Mul()[0]
        if coefficient.is_Rational and (term.has(sp.log) or term.is_number):
            size = abs(coefficient.p) // coefficient.q
            require_within("an exponent", size, NUMBER_DIGITS if term.has(sp.log) else 10**9)
    if exponent.is_number and not exponent.is_Rational and exponent.is_finite:
        require_within("an exponent", min(abs(complex(exponent.evalf(5))), 1e300), 10**9)
