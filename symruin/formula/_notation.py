"""A parser of formulas as people write them, in plain text or LaTeX. What could mean two things is refused."""

import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import sympy as sp

from symruin._errors import ModelError, SymruinError
from symruin._limits import TEXT_NESTING, require_within
from symruin.formula._functions import DefiniteIntegral
from symruin.formula._numbers import exact
from symruin.formula._tokens import PROSE, Token, is_latex, misread, tokens
from symruin.formula._vocabulary import (
    CONSTANTS,
    FUNCTIONS,
    GREEK,
    Names,
    call,
    is_statement,
    modest,
    piecewise,
    power,
    suggestion,
)

_RELATIONS = {"<": sp.Lt, "<=": sp.Le, ">": sp.Gt, ">=": sp.Ge, "=": sp.Eq, "!=": sp.Ne}
_BRACKETS = {"(": ")", "[": "]", "{": "}", "\\{": "\\}", "⌊": "⌋", "⌈": "⌉", "|": "|"}
_BRACKET_FUNCTIONS = {"⌊": "floor", "⌈": "ceiling", "|": "Abs"}
_BIG = {"sum": sp.Sum, "prod": sp.Product, "int": DefiniteIntegral}
_BIG_CALLS = {"Sum": sp.Sum, "Product": sp.Product, "Integral": DefiniteIntegral}
_USUAL_FUNCTIONS = {"f", "g", "F", "G", "H", "psi", "Psi", "phi", "Phi", "varphi", "Fbar"}
_RUIN = r"[Pp]si( _ (\{ )?\w+( \})?)? \( \w+( , \w+)? \) (& )?"
_DERIVATIVE = r"frac \{ d ([^{}]|\{[^{}]*\})*\} \{ d [^\W\d]"
_OPERATORS = {"E", "P", "Pr", "Var", "Cov"}


class Parser:
    """Recursive descent: a statement holds sums, a sum terms, a term factors, and a factor an atom with its powers."""

    def __init__(self, text: str, names: Names) -> None:
        self._text, self._names, self._latex = text, names, is_latex(text)
        self._tokens, self._at, self._depth = tokens(text, names), 0, 0
        self._bound: dict[str, sp.Symbol] = {}
        self._open: list[str] = []
        """The constructs that wait for their end: brackets, "int" and "cases"."""

    def read(self) -> sp.Basic:
        """The whole text. An opening "psi(u) =" and a closing ", u >= 0." are passed over."""
        if opening := self._ahead(_RUIN + "=( &)?"):
            self._at = opening[0].count(" ") + 1
        elif self._ahead(_RUIN + "([<>]|approx|sim|≈|∼)"):
            raise self._error("this is no equation for psi; give a formula that equals it, or both sides as formulas")
        try:
            result = self._statement()
            comma = self._next
            if (self._take(",") | self._take("for", "if")) and self._next.kind != "end":
                self._take("for", "if")
                if self._statement() is not sp.true:
                    raise self._error("a formula ends before a comma; the decimal mark is the point", comma)
        except SymruinError:
            raise
        except (TypeError, ValueError, ArithmeticError, AttributeError, NotImplementedError) as error:
            raise self._error(f"what ends here has no meaning ({str(error).strip()[:80]})") from None
        self._take(".")
        if self._next.kind != "end":
            raise self._unexpected()
        return result

    @property
    def _next(self) -> Token:
        while self._tokens[self._at].text in ("&", "\\\\") and "cases" not in self._open:
            self._at += 1  # the alignment of a display
        return self._tokens[self._at]

    def _pop(self) -> Token:
        token = self._next
        self._at += token.kind != "end"
        return token

    def _take(self, *texts: str) -> bool:
        return self._next.text in texts and self._next.kind in ("sign", "command") and bool(self._pop())

    def _expect(self, text: str) -> None:
        if not self._take(text):
            raise self._error(f"expected {text}")

    def _error(self, problem: str, token: Token | None = None) -> ModelError:
        return misread(self._text, (token or self._next).start, problem)

    def _unexpected(self) -> ModelError:
        token = self._next
        if token.kind == "command":
            hint = suggestion(token.text, [*GREEK, *FUNCTIONS, *_BIG])
            return self._error(f"\\{token.text[:30]} is not known here{hint}")
        return self._error("something is missing" if token.kind == "end" else f"{token.text[:30]} is out of place")

    @contextmanager
    def _inside(self, construct: str) -> Iterator[None]:
        self._open.append(construct)
        yield
        self._open.pop()

    def _statement(self) -> sp.Basic:
        left, relations = self._sum(), []
        while self._next.kind == "sign" and self._next.text in _RELATIONS:
            relation, right = _RELATIONS[self._pop().text], self._sum()
            relations.append(relation(left, right))
            left = right
        return sp.And(*relations) if relations else left

    def _sum(self) -> sp.Expr:
        terms = [self._term()]
        while self._next.text in ("+", "-"):
            terms.append(self._term())
        return terms[0] if len(terms) == 1 else modest(sp.Add(*map(self._quantity, terms)))

    def _term(self) -> sp.Expr:
        negative = self._minus()
        result, divided = self._factor(), False
        while True:
            token = self._next
            if self._take("*", "/"):
                factor = self._quantity(-self._factor() if self._minus() else self._factor())
                divided = token.text == "/"
                result = modest(result / factor if divided else result * factor)
            elif not self._starts_factor():
                return -result if negative else result
            elif divided and not (token.spaced and token.text in ("e", "exp")):  # as in 5/6 exp(-u/6)
                raise self._error("a/b c is ambiguous; write a/(b c) or (a/b) c")
            elif token.kind == "number" and self._tokens[self._at - 1].kind != "sign" and not self._after_script():
                raise self._error("a number after a factor is ambiguous; write * before it, or _ for a subscript")
            else:
                whole, factor = self._tokens[self._at - 1], self._quantity(self._factor())
                if token.text == "frac" and whole.text.isdigit() and result.is_Integer and factor.is_Rational:
                    raise self._error(r"a number before a fraction is ambiguous; write + or \cdot between them", token)
                result, divided = modest(result * factor), False

    def _minus(self) -> bool:
        negative = False
        while self._next.text in ("+", "-"):
            negative ^= self._pop().text == "-"
        return negative

    def _after_script(self) -> bool:
        return self._next.spaced and self._tokens[self._at - 2].text in ("^", "_")

    def _quantity(self, item: Any) -> sp.Expr:
        if not isinstance(item, sp.Expr):
            raise self._error("a number or a formula must stand before this place")
        return item

    def _starts_factor(self) -> bool:
        token = self._next
        if token.kind == "sign":
            return token.text in _BRACKETS and not (token.text == "|" and self._open[-1:] == ["|"])
        ends = token.text == "d" and "int" in self._open or token.kind == "command" and token.text in (*PROSE, "over")
        return token.kind != "end" and not ends

    def _factor(self) -> sp.Expr:
        return self._nested(self._raised_atom)

    def _raised_atom(self) -> sp.Expr:
        first, start = self._next, self._at
        result = self._atom()
        if first.text == "(" and self._positive_part():
            result = call("Max", [self._quantity(result), sp.S.Zero])
        if self._take("%"):
            result /= 100
        if self._take("!"):
            result = call("factorial", [result])
        if self._take("^"):
            if self._ahead(r"\{ \( \w+ \) \}"):
                raise self._error("a raised bracket may mark a moment or a derivative; for a power, leave it out")
            exponent = self._exponent(result)
            if self._next.text == "_" and first.kind in ("name", "letter") and self._tokens[start + 1].text == "^":
                result = self._symbol(first.text + self._subscript())  # in \mu^2_1, as in \mu_1^2
            result = power(self._quantity(result), exponent)
        return result

    def _ahead(self, pattern: str) -> re.Match[str] | None:
        """Match the next tokens, written with a space after each."""
        return re.match(pattern, " ".join(token.text for token in self._tokens[self._at : self._at + 16]))

    def _positive_part(self) -> bool:
        """Pass over the mark in (a)_+ or (a)^{+}. In plain text, (a)^+2 is a power."""
        mark = self._ahead(r"[_^] \{ \+ \}|_ \+|\^ \+" + ("" if self._latex else r"(?! [\w(.])"))
        self._at += mark[0].count(" ") + 1 if mark else 0
        return mark is not None

    def _exponent(self, base: sp.Expr) -> sp.Expr:
        first = self._next
        if first.text == "{":
            return self._quantity(self._atom())
        if "\\" in self._text and first.kind == "number" and len(first.text) > 1 and self._text[first.start - 1] == "^":
            raise self._error(f"LaTeX raises only the first digit; write ^{{{first.text[:20]}}}")
        negative = self._minus()
        exponent = self._quantity(self._factor())
        follows = self._starts_factor() and self._next.kind != "sign"
        loose = follows and (negative or not self._next.spaced and not self._latex)
        if first.text not in _BRACKETS and (loose or negative and base is sp.E and self._next.text in ("*", "/")):
            raise self._error("it is unclear where the exponent ends; put it in brackets", first)
        return -exponent if negative else exponent

    def _atom(self) -> Any:
        token = self._next
        if token.kind == "number":
            return exact(self._pop().text, "a number")
        if token.kind in ("name", "letter"):
            return self._named(token, self._name())
        if token.kind == "sign" and token.text in _BRACKETS:
            items = self._bracketed()
            if len(items) > 1 and "Tuple" not in self._open:
                raise self._error("these brackets hold a comma; the decimal mark is the point", token)
            if token.text in _BRACKET_FUNCTIONS:
                return call(_BRACKET_FUNCTIONS[token.text], items)
            return items[0] if len(items) == 1 else tuple(items)
        return self._command()

    def _bracketed(self) -> list[Any]:
        opening = self._pop()
        with self._inside(opening.text):
            items = [self._statement()]
            if opening.text == "{" and self._take("over"):
                items = [items[0] / self._quantity(self._sum())]
            while self._take(","):
                items.append(self._statement())
        if self._next.kind == "end":
            raise self._error("this bracket is never closed", opening)
        if not self._take(_BRACKETS[opening.text]):
            raise self._unexpected()
        return items

    def _argument(self) -> sp.Expr:
        """What a LaTeX command takes: a group, or else a single character."""
        token = self._next
        if token.kind == "number" and len(token.text) > 1 and token.text[0].isdigit() and self._latex:
            if not token.text.isdigit():
                raise self._error("LaTeX takes only the first digit here; put the number in braces")
            self._tokens[self._at] = token._replace(text=token.text[1:], start=token.start + 1)
            return sp.Integer(token.text[0])
        return self._symbol(self._pop().text) if token.kind == "letter" else self._quantity(self._nested(self._atom))

    def _nested(self, read: Callable[[], Any]) -> Any:
        self._depth += 1
        require_within("the nesting of the text", self._depth, TEXT_NESTING)
        result = read()
        self._depth -= 1
        return result

    def _command(self) -> sp.Expr:
        token = self._next
        if self._ahead(_DERIVATIVE) and "d" not in self._names:
            raise self._error("this looks like a derivative; work it out, or cancel the factor d")
        if self._take("frac"):
            return modest(self._argument() / self._argument())
        if self._take("binom"):
            return call("binomial", [self._argument(), self._argument()])
        if self._take("sqrt"):
            order = self._atom() if self._next.text == "[" else sp.Integer(2)
            return power(self._argument(), 1 / order)
        if self._take("infty"):
            return sp.oo
        if self._take("bar", "hat", "tilde"):
            braced = self._take("{")
            name = self._name(token.text)
            if braced:
                self._expect("}")
            return self._named(token, name + self._subscript())
        if self._take("cases"):
            return self._cases()
        if self._take(*_BIG):
            return self._big(token)
        if self._take(*FUNCTIONS):
            return self._function(token, token.text)
        raise self._unexpected()

    def _name(self, accent: str = "") -> str:
        if self._next.kind not in ("name", "letter"):
            raise self._error("expected a letter")
        name = self._pop().text + accent
        if name in FUNCTIONS and name not in GREEK and len(name) > 1:
            return name
        name += self._subscript()
        while self._take("'"):
            name += "'"
        return name

    def _subscript(self) -> str:
        text = ""
        while self._take("_"):
            first, braced = self._next, self._take("{")
            parts = [self._pop()]
            while braced and not self._take("}") and parts[-1].kind != "end":
                parts.append(self._pop())
            if any(part.text in self._bound or not (part.text.isalnum() or part.text == ",") for part in parts):
                raise self._error("a subscript must be a fixed label, such as 1 or X", first)
            text += "_" + "".join(part.text for part in parts).replace(",", "")
        return text

    def _named(self, token: Token, name: str) -> Any:
        """A name is a function, a constant or a symbol; and before a bracket a symbol may be ambiguous."""
        known = name in self._names or name in self._bound
        called = self._next.text == "(" and (self._latex or not self._next.spaced)
        if token.kind == "name" and called and (name in _BIG_CALLS or name == "Piecewise"):
            with self._inside("Tuple"):
                return self._python_call(name)
        if name == "Gamma" and called and not known:
            items = self._bracketed()
            return call("gamma" if len(items) == 1 else "uppergamma", items)
        if token.kind == "name" and name in FUNCTIONS and (called or name not in GREEK and len(name) > 1 and not known):
            if known and name in GREEK:
                raise self._error(f"{name} is both a parameter and a function; write {name}*(...)", token)
            return self._function(token, name)
        if token.kind == "name" and name == "True":
            return sp.true
        if (
            self._next.text == "["
            and not known
            and (
                name in _OPERATORS
                or name.istitle()
                and name.lower() in FUNCTIONS
                and name not in GREEK
                and len(name) > 1
            )
        ):
            raise self._error(f"{name}[...] is no known function; for a product, write * before the bracket", token)
        if called and not known:
            head = name.split("_")[0]
            lone = any(ahead.text in (")", ",") for ahead in self._tokens[self._at + 2 : self._at + 3])
            if lone or head in _USUAL_FUNCTIONS or len(head) > 1 and head.removeprefix("var") not in GREEK:
                hint = suggestion(name, FUNCTIONS) if len(head) > 2 and head not in GREEK else ""
                hint = hint or "; for a product, write * before the bracket"
                raise self._error(f"{name[:30]} is no known function{hint}", token)
        if token.kind == "name" and name in CONSTANTS and not known:
            return CONSTANTS[name]
        return self._symbol(name)

    def _symbol(self, name: str) -> sp.Expr:
        if name in ("e", "pi") and name not in self._names and name not in self._bound:
            return sp.E if name == "e" else sp.pi
        return self._bound[name] if name in self._bound else self._names[name]

    def _function(self, token: Token, name: str) -> sp.Expr:
        base = [self._argument()] if name == "log" and self._take("_") else []
        times = self._argument() if self._take("^") else sp.S.One
        if not (times.is_Integer and times > 0):
            raise self._error(f"this power of {name} is ambiguous; put the power after the argument", token)
        if self._next.text in ("(", "[", "{", "\\{"):
            arguments = self._bracketed()
        else:
            arguments = [-self._factor() if self._minus() else self._factor()]
            another = self._next.text in FUNCTIONS.keys() - {"frac", "S", *GREEK}
            if self._next.text in ("/", "*") or self._starts_factor() and not another:
                raise self._error(f"it is unclear where the argument of {name} ends; put it in brackets", token)
        try:
            value = call(name, arguments + base)
        except TypeError as error:
            raise self._error(str(error), token) from None
        return value if times == 1 else power(value, times)

    def _cases(self) -> sp.Expr:
        cases: list[tuple[Any, Any]] = []
        with self._inside("cases"):
            while not self._take("end of cases"):
                value = self._sum()
                self._take(",")
                self._expect("&")
                self._take("if", "for", "when")
                cases.append((value, True if self._take("otherwise", "else") else self._statement()))
                if not is_statement(cases[-1][1]):
                    raise self._error("a condition must stand before this place")
                self._take(",", ".", ";")
                self._take("\\\\")
        return piecewise(*cases)

    def _big(self, token: Token) -> sp.Expr:
        r"""\sum_{k=a}^b and \prod_{k=a}^b take the term that follows; \int_a^b takes all up to its dx."""
        self._expect("_")
        if token.text == "int":
            low = self._argument()
            name = self._variable_ahead(token)
        else:
            self._expect("{")
            name = self._name()
            self._expect("=")
            low = self._quantity(self._sum())
            self._expect("}")
        self._expect("^")
        high, outer = self._argument(), self._bound
        variable = sp.Dummy(name, real=True) if token.text == "int" else sp.Dummy(name, integer=True)
        self._bound = {**outer, name: variable}
        if token.text == "int":
            with self._inside("int"):
                body = self._sum()
            if (self._pop().text, self._name()) != ("d", name):
                raise self._error(f"this integral must end with d{name}", token)
        else:
            body = self._term()
        self._bound = outer
        return _BIG[token.text](self._quantity(body), (variable, low, high))

    def _variable_ahead(self, integral: Token) -> str:
        waiting = 1
        for token, after in zip(self._tokens[self._at :], self._tokens[self._at + 1 :], strict=False):
            waiting += (token[:2] == ("command", "int")) - (token.text == "d" and after.kind == "letter")
            if not waiting:
                return after.text
        raise self._error("this integral has no dx", integral)

    def _python_call(self, name: str) -> sp.Expr:
        """Piecewise, Sum, Product and Integral, as SymPy prints them."""
        token, outer = self._next, self._bound
        if name == "Piecewise":
            return piecewise(*self._bracketed())
        kind = {"real" if name == "Integral" else "integer": True}
        self._bound = outer | {variable: sp.Dummy(variable, **kind) for variable in self._variables_of_call()}
        body, *rest = self._bracketed()
        self._bound = outer
        if not rest or not all(isinstance(r, tuple) and len(r) == 3 and isinstance(r[0], sp.Symbol) for r in rest):
            raise self._error(f"write {name}(formula, (variable, from, to))", token)
        if any(variable in limit.free_symbols for variable, *limits in rest for limit in limits):
            raise self._error("the variable also stands in its own limits; give it another name", token)
        return _BIG_CALLS[name](self._quantity(body), *rest)

    def _variables_of_call(self) -> Iterator[str]:
        """They stand last, but are needed first: any other name is taken to be positive."""
        depth, ahead = 0, self._tokens[self._at :]
        for token, bracket, name in zip(ahead, ahead[1:], ahead[2:], strict=False):
            if not (depth := depth + (token.text == "(") - (token.text == ")")):
                return
            if depth == 1 and (token.text, bracket.text) == (",", "("):
                yield name.text
