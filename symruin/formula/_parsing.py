"""Text to SymPy through a whitelist. Nothing is ever executed."""

import ast
import inspect
import operator
import re
import time
import warnings
from collections.abc import Callable, Iterable, Mapping
from typing import Any

import sympy as sp

from symruin._errors import LimitError, ModelError, SymruinError
from symruin._limits import TEXT_LENGTH, TEXT_NESTING, require_within
from symruin.formula._budget import within
from symruin.formula._notation import Parser
from symruin.formula._numbers import exact
from symruin.formula._vocabulary import CONSTANTS, FUNCTIONS, Names, call, modest, piecewise, power
from symruin.formula._vocabulary import suggestion as suggestion

_ASSUMPTIONS = {"positive", "negative", "nonnegative", "nonpositive", "real", "integer", "nonzero", "finite"}
_ARITHMETIC = {ast.Add: operator.add, ast.Sub: operator.sub, ast.Mult: operator.mul, ast.Div: operator.truediv}
_COMPARISONS = {ast.Lt: sp.Lt, ast.LtE: sp.Le, ast.Gt: sp.Gt, ast.GtE: sp.Ge, ast.Eq: sp.Eq, ast.NotEq: sp.Ne}
_LAMBDA = "l\N{LATIN SMALL LETTER A WITH DOT BELOW}mbda"  # stands in for the keyword while Python parses the text
_STRING_OR_SIGN = re.compile(r"""("(?:\\.|[^"\\])*"|'(?:\\.|[^'\\])*')|\blambda\b|\^|\n|\u2212""")

_PYTHON_ONLY = re.compile(r"\bSymbol\(|\)\s*&\s*\(|[<>=][^()]*\)\s*\|\s*\(")
_SECONDS, _SECONDS_PER_CHARACTER = 1, 2e-4

RESERVED_NAMES = frozenset(CONSTANTS)


def parse_formula(text: str, *, symbols: Iterable[sp.Symbol] = ()) -> sp.Expr:
    r"""Read a formula in plain text or LaTeX. Print the result to see how it was read.

    Decimals are exact, ^ is a power, e is Euler's number, and factors may stand side by side. The names u, t, x, s
    and z are the standard symbols. Any other is the one of `symbols` with that name, or else a positive parameter.
    What could mean two things raises `ModelError` with its position.

    >>> parse_formula("0.5 * exp(-u^2)")
    exp(-u**2)/2
    >>> parse_formula(r"\psi(u) = \frac{\lambda\mu}{c} e^{-R_1 u}")
    lambda*mu*exp(-R_1*u)/c
    """
    names = Names(symbols)
    reader = Reader(text, names=names, constants={**CONSTANTS, "e": sp.E})
    result = reader.timed(reader.read if _PYTHON_ONLY.search(text) else lambda: Parser(text, names).read())
    if not isinstance(result, sp.Basic):
        raise ModelError(f"{text[:60]!r} is not a formula")
    if result.has(sp.zoo, sp.nan):
        raise ModelError(f"{text[:60]!r} is NaN (not a number); look for a division by zero")
    return result


class Reader:
    """Reads Python's notation: numbers, names, arithmetic, lists, mappings, and calls of known functions and of
    `callables`."""

    def __init__(
        self,
        text: str,
        callables: Mapping[str, Callable[..., Any]] | None = None,
        *,
        names: Names | None = None,
        constants: Mapping[str, sp.Expr] = CONSTANTS,
    ) -> None:
        if not isinstance(text, str):
            raise ModelError(f"expected text, but got {repr(text)[:60]}")
        require_within("the length of the text", len(text), TEXT_LENGTH)
        swaps = {"lambda": _LAMBDA, "^": "**", "\n": " "}
        self._text_given = text
        self._source = _STRING_OR_SIGN.sub(lambda match: match[1] or swaps.get(match[0], "-"), text.strip())
        self._bytes = self._source.encode(errors="replace")
        self._callables, self._names, self._constants = callables or {}, names or Names(), constants
        self._seconds = _SECONDS + _SECONDS_PER_CHARACTER * min(len(text), 20_000)

    def timed(self, work: Callable[[], Any]) -> Any:
        """Do some of the text's mathematics, all of which shares one limit on processor time."""
        start = time.process_time()
        try:
            if self._seconds <= 0:
                raise TimeoutError
            return within(self._seconds, work)
        except TimeoutError:
            raise LimitError("the text takes too long to work out; give simpler numbers, or fewer terms") from None
        except (RecursionError, MemoryError):
            raise LimitError("the text is nested too deeply; simplify it") from None
        finally:
            self._seconds -= time.process_time() - start

    def read(self) -> Any:
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")
                tree = ast.parse(self._source, mode="eval")
        except SyntaxError as error:
            if "nested" in error.msg or "limit" in error.msg:
                raise LimitError(f"the text is too large to read: {error.msg.split(';')[0]}") from None
            raise ModelError(f"cannot read the text{self._place(error.offset)}: {error.msg}") from None
        except (RecursionError, MemoryError):
            raise LimitError(f"the text is nested more than {TEXT_NESTING} deep") from None
        except ValueError as error:
            raise ModelError(f"cannot read the text: {error}") from None
        try:
            return self._value(tree.body, 0)
        except RecursionError:
            raise LimitError("the text is nested too deeply; simplify it") from None

    def _place(self, offset: int | None) -> str:
        """An offset in the source as a position in the text, where ^ is one character and spaces may lead."""
        if not offset:
            return ""
        position = len(self._text_given) - len(self._text_given.lstrip())
        while offset > 1 and position < len(self._text_given):
            offset, position = offset - (2 if self._text_given[position] == "^" else 1), position + 1
        return f" near character {position + 1}"

    def _value(self, node: ast.expr, depth: int) -> Any:
        require_within("the nesting of the text", depth, TEXT_NESTING)
        try:
            return self._build(node, lambda child: self._value(child, depth + 1))
        except SymruinError:
            raise
        except (TypeError, ValueError, ArithmeticError, AttributeError, NotImplementedError) as error:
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
                links = zip(signs, sides, sides[1:], strict=False)
                return self.timed(lambda: sp.And(*(_COMPARISONS[type(s)](a, b) for s, a, b in links)))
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
        operands = [read(node), *(read(link.right) for link in reversed(links))]
        if len(links) > 20 and all(isinstance(operand, sp.Expr) for operand in operands):
            return self.timed(lambda: self._folded(links[::-1], *operands))
        return self._folded(links[::-1], *operands)

    def _folded(self, links: list[ast.BinOp], result: Any, *operands: Any) -> Any:
        for link, operand in zip(links, operands, strict=True):
            result = self._combine(link, result, operand)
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
            return self.timed(lambda: power(left, right))
        if type(node.op) not in _ARITHMETIC:
            raise ModelError(f"the operator in {self._quote(node)} is not allowed; use + - * / and ^")
        return modest(_ARITHMETIC[type(node.op)](left, right))

    def _name(self, name: str) -> Any:
        if name in self._callables:
            raise ModelError(f"{name} needs its parameters, as in {name}(...)")
        return self._constants[name] if name in self._constants and name not in self._names else self._names[name]

    def _target(self, function: ast.expr, read: Callable[[ast.expr], Any]) -> tuple[str, Callable[..., Any]]:
        """A name on the whitelist, or a method on it: `.net` is the method `net` of any value."""
        known = {**FUNCTIONS, "Symbol": _symbol, "Piecewise": piecewise, **self._callables}
        name = self._text(function)
        if name in known:
            return name, known[name]
        if isinstance(function, ast.Attribute) and (method := known.get("." + function.attr)):
            owner = read(function.value)
            return function.attr, lambda *arguments, **keywords: method(owner, *arguments, **keywords)
        raise ModelError(f"unknown name {name[:60]!r}{suggestion(name, known)}")

    def _call(self, name: str, target: Callable[..., Any], arguments: list[Any], keywords: dict[str, Any]) -> Any:
        if name in FUNCTIONS or name == "Piecewise":
            if keywords:
                raise ModelError(f"{name} takes no keywords")
            return self.timed(lambda: call(name, arguments) if name in FUNCTIONS else target(*arguments))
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


def _symbol(name: str, **assumptions: bool) -> sp.Symbol:
    if unknown := set(assumptions) - _ASSUMPTIONS:
        raise ModelError(f"Symbol has no assumption {min(unknown)!r}; it takes {', '.join(sorted(_ASSUMPTIONS))}")
    return sp.Symbol(name, **assumptions)
