"""LaTeX and plain text for expressions and equations, with a "where" list for what they name."""

import re
import textwrap
from collections.abc import Callable, Iterable, Iterator
from typing import Any

import sympy as sp
from flint import fmpz
from sympy.printing.latex import LatexPrinter
from sympy.printing.precedence import PRECEDENCE
from sympy.printing.str import StrPrinter

from symruin.formula._display import GREEK_LATEX, Equation, Label, ModelText, Sentence, latex_text, markdown_text
from symruin.formula._lines import INDENT, LINE, broken, flowing, width
from symruin.formula._numbers import number_text
from symruin.formula._value import numeral_latex

_RELATIONS = {"<=": r"\le", ">=": r"\ge", "~": r"\sim", "approx": r"\approx", "!=": r"\ne", "==": "="}
_PLAIN_NAME = re.compile(r"[A-Za-z][A-Za-z0-9]*(?:(?:_|\^|__)[A-Za-z0-9]+){0,2}'*")
_GREEK_NAME = re.compile(r"\\([A-Za-z]+)(?:_(?:[A-Za-z0-9]|\{[A-Za-z0-9,]+\}))?")
_NAME = r"\b[A-Za-z]\w*"
_TERM = rf"(?:{_NAME}|\b[0-9][0-9.]*)(?![\w.(=])(?:\*\*[0-9]+)?"
_SYMBOLIC = re.compile(rf"""('[^']*'|"[^"]*"|(?<![\w.]){_TERM}(?:(?:[*/]| [-+] ){_TERM})*)""")
_MODEL_ATOM = re.compile(rf"\*\*(?P<power>[0-9]+)|(?P<times>\*(?=[0-9]))|\*|{_NAME}")
_ASSUMED = re.compile(rf"Symbol\('({_NAME})'(?:, \w+=\w+)*\)")


class _Explaining:
    """What both printers share: a node may name a part of itself and leave an equation that explains the name."""

    def _begin(self, taken: Iterable[str]) -> None:
        self._taken, self._names = set(taken), {}  # type: ignore[var-annotated]
        self._notes: dict[Any, Equation] = {}
        self._told: set[Any] = set()

    def name(self, owner: Any, wish: str, index: Any = None) -> Label:
        """A name of its own for `owner`: `wish`, with a mark if that is taken."""
        if owner not in self._names:
            name = wish
            while name in self._taken:
                name += "'"
            self._taken.add(name)
            self._names[owner] = name
        name = self._names[owner]
        base = name.rstrip("'")
        latex, primes = symbol_latex(base), name[len(base) :]
        accent = {"'": r"\tilde", "''": r"\check"}.get(primes)  # on a function, a prime would read as a derivative
        latex = f"{accent}{{{latex}}}" if accent else latex + primes
        return Label(latex, name) if index is None else Label(f"{{{latex}}}_{{{index}}}", f"{name}_{index}")

    def explain(self, owner: Any, equation: Equation) -> None:
        if owner not in self._told:
            self._told.add(owner)
            self._notes[owner] = equation

    def with_notes(self, equations: Iterable[Equation]) -> Iterator[Equation]:
        """The equations, and then the notes that printing them has left."""
        yield from equations
        while self._notes:
            yield self._notes.pop(next(iter(self._notes)))


def symbol_latex(name: str) -> str:
    """A symbol's name as LaTeX. A name that is not plainly mathematical stays text."""
    greek = _GREEK_NAME.fullmatch(name)
    if greek and "\\" + greek[1] in GREEK_LATEX.values():
        return name
    if name[:1] in GREEK_LATEX and _PLAIN_NAME.fullmatch(rest := "x" + name[1:]) and not name[1:2].isalpha():
        return GREEK_LATEX[name[0]] + symbol_latex(rest)[1:]
    if _PLAIN_NAME.fullmatch(name):
        return str(LatexPrinter()._deal_with_super_sub(name))
    return rf"\text{{{latex_text(name)}}}"


def _typeset_model(text: str, plain: Callable[[str], str]) -> str:
    """Each plain sum or product of symbols becomes mathematics. Calls, keywords and quoted text stay as they are."""

    def atom(match: re.Match[str]) -> str:
        if match["power"]:
            return f"^{{{match['power']}}}"
        return r" \cdot " if match["times"] else " " if match[0] == "*" else symbol_latex(match[0])

    pieces = _SYMBOLIC.split(_ASSUMED.sub(r"\1", text))
    return "".join(
        f"${_MODEL_ATOM.sub(atom, piece)}$" if k % 2 and _is_symbolic(piece) else plain(piece)
        for k, piece in enumerate(pieces)
    )


def _is_symbolic(piece: str) -> bool:
    names = re.findall(_NAME, piece)
    return bool(names) and piece[0] not in "'\"" and not {"oo", "E", "True", "False", "None"} & set(names)


class _Decimal(Label):
    """A numeral, which stands first in a product."""

    def sort_key(self, order: Any = None) -> Any:
        return sp.S.One.sort_key()


class Latex(_Explaining, LatexPrinter):
    def __init__(self, taken: Iterable[str] = ()) -> None:
        LatexPrinter.__init__(self, {"ln_notation": True})
        self._begin(taken)

    def _print_Symbol(self, expr: sp.Symbol, style: str = "plain") -> str:
        return symbol_latex(expr.name)

    _print_Dummy = _print_Symbol

    def _print_Float(self, expr: sp.Float) -> str:
        return numeral_latex(str(expr))

    def _print_Rational(self, expr: sp.Rational) -> str:
        text = number_text(expr)
        if expr.q == 1 or expr.q > 100 and "." in text:
            return text
        return ("- " if expr.p < 0 else "") + rf"\frac{{{fmpz(abs(expr.p))}}}{{{fmpz(expr.q)}}}"

    def _print_Mul(self, expr: sp.Expr) -> str:
        """A factor such as 0.8881815 stays a decimal, where that is shorter than its fraction."""
        number, *others = expr.args
        if not (number.is_Rational and number.q > 100) or any(other.is_number for other in others):
            return str(super()._print_Mul(expr))
        text = number_text(abs(number))
        if "." not in text or len(text) > len(f"{fmpz(number.p)}/{fmpz(number.q)}"):
            return str(super()._print_Mul(expr))
        decimal = sp.Mul(_Decimal(text + r"\,"), *others)
        return ("- " if number < 0 else "") + str(super()._print_Mul(decimal))

    def _print_Integral(self, expr: sp.Integral) -> str:
        return str(super()._print_Integral(expr)).replace(r"\int\limits", r"\int")

    def _print_re(self, expr: sp.Expr, exp: str | None = None) -> str:
        return str(super()._print_re(expr, exp)).replace("{re}", "{Re}", 1)

    def _print_im(self, expr: sp.Expr, exp: str | None = None) -> str:
        return str(super()._print_im(expr, exp)).replace("{im}", "{Im}", 1)

    def _print_And(self, expr: sp.And) -> str:
        chain = _chain(expr)
        if chain is None:
            return str(super()._print_And(expr))
        return " ".join(_RELATIONS.get(link, link) if isinstance(link, str) else self._print(link) for link in chain)

    def _print_frac(self, expr: sp.Expr, exp: str | None = None) -> str:
        return rf"\left\{{{self._print(expr.args[0])}\right\}}" + (f"^{{{exp}}}" if exp else "")

    def _print_ExpBase(self, expr: sp.Expr, exp: str | None = None) -> str:
        inside = self._print(expr.args[0])
        tall = r"\frac" in inside and width(inside) > 70 or width(inside) > 150
        text = rf"\exp\!\left({inside}\right)" if tall else f"e^{{{inside}}}"
        return str(self._do_exponent(text, exp))

    def _as_ordered_terms(self, expr: sp.Expr, order: Any = None) -> list[sp.Expr]:
        return ordered_terms(expr)

    def sentence(self, sentence: Sentence, markdown: bool = False) -> str:
        def piece(part: Any) -> str:
            if isinstance(part, str):
                plain = markdown_text if markdown else latex_text
                return _typeset_model(part, plain) if isinstance(part, ModelText) else plain(part)
            return f"${self._print(part) if markdown else flowing(self._print(part), LINE / 3)}$"

        return "".join(map(piece, sentence.pieces()))

    def equations(self, main: Iterable[Equation], where: Iterable[Equation] = ()) -> str:
        """Math-mode LaTeX: one line, or an `aligned` block with long lines broken."""
        printed = [self._printed(equation) for equation in main]
        notes = [self._printed(equation) for equation in self.with_notes(where)]
        if notes:
            notes[0][0][0] = r"\text{where}\quad " + notes[0][0][0]
        lefts = [width(sides[0]) for sides, _ in printed + notes if len(sides) > 1]
        if len(printed + notes) == 1 and width(line := self._joined(*(printed + notes)[0])) <= LINE:
            return line
        margin = max((left for left in lefts if left <= LINE / 3), default=0)
        rows = [row for sides, remark in printed + notes for row in _rows(sides, remark, margin)]
        body = " \\\\\n".join(f"  {left} &{right}" for left, right in rows)
        return f"\\begin{{aligned}}\n{body}\n\\end{{aligned}}"

    def inline(self, equation: Equation) -> str:
        return self._joined(*self._printed(equation))

    def _joined(self, sides: list[str], remark: str) -> str:
        return " ".join(sides) + (r",\qquad " + remark if remark else "")

    def _printed(self, equation: Equation) -> tuple[list[str], str]:
        """The sides, each but the first after its relation, and the remark."""
        relation = _RELATIONS.get(equation.relation, equation.relation)
        first, *others = map(self._print, equation.sides)
        pieces = equation.remark.pieces() if equation.remark else ()
        remark = "".join(
            rf"\text{{{latex_text(p)}}}" if isinstance(p, str) else self._print(p) for p in pieces if p != ""
        )
        return [first, *(f"{relation} {side}" for side in others)], remark


def _rows(sides: list[str], remark: str, margin: float) -> list[tuple[str, str]]:
    """One equation as rows of a left and a right part. A first side wider than `margin` stands on the right."""
    left, room = sides[0] if len(sides) > 1 and width(sides[0]) <= margin else "", LINE - margin
    lines: list[str] = []
    for side in sides[bool(left) :]:
        more = broken(side, room)
        if lines and len(more) == 1 and width(lines[-1] + side) < room and (len(lines) == 1 or len(sides) == 2):
            lines[-1] += " " + more.pop(0)
        lines += more
    if remark and width(lines[-1] + remark) < room - 1.5 * INDENT:
        lines[-1] += r",\qquad " + remark
    elif remark:
        lines += [r"\qquad " + line for line in broken(remark, room - INDENT)]
    return [(left if k == 0 else "", line) for k, line in enumerate(lines)]


class Text(_Explaining, StrPrinter):
    def __init__(self, taken: Iterable[str] = ()) -> None:
        StrPrinter.__init__(self, {"full_prec": True})
        self._begin(taken)

    def _print_DefiniteIntegral(self, expr: sp.Integral) -> str:
        return str(self._print_Integral(expr))

    def _print_Rational(self, expr: sp.Rational) -> str:
        """Python refuses to write a very long integer."""
        return f"{fmpz(expr.p)}" + (f"/{fmpz(expr.q)}" if expr.q != 1 else "")

    _print_Integer = _print_Rational

    def _print_Dummy(self, expr: sp.Dummy) -> str:
        return str(expr.name)

    def _print_And(self, expr: sp.And) -> str:
        chain = _chain(expr)
        if chain is None:
            return str(super()._print_And(expr))
        return " ".join(link if isinstance(link, str) else self._print(link) for link in chain)

    def _print_Relational(self, expr: Any) -> str:
        sides = (self.parenthesize(side, PRECEDENCE["Relational"]) for side in expr.args)
        return f" {expr.rel_op.replace('==', '=')} ".join(sides)

    def _as_ordered_terms(self, expr: sp.Expr, order: Any = None) -> list[sp.Expr]:
        return ordered_terms(expr)

    def sentence(self, sentence: Sentence) -> str:
        return "".join(p if isinstance(p, str) else self._print(p) for p in sentence.pieces())

    def equations(self, main: Iterable[Equation], where: Iterable[Equation] = (), width: int = 96) -> str:
        lines = [self.inline(equation) for equation in main]
        notes = [self.inline(equation) for equation in self.with_notes(where)]
        lines += [("where " if k == 0 else "      ") + note for k, note in enumerate(notes)]
        fill = textwrap.TextWrapper(width, subsequent_indent=" " * 10, break_long_words=False, break_on_hyphens=False)
        return "\n".join(map(fill.fill, lines))

    def inline(self, equation: Equation) -> str:
        line = f" {equation.relation.replace('approx', '~=')} ".join(map(self._print, equation.sides))
        return line + (f",  {self.sentence(equation.remark)}" if equation.remark else "")


def _chain(both: sp.And) -> tuple[Any, ...] | None:
    """Two bounds on one quantity, as a < t <= b."""
    if len(both.args) == 2 and all(isinstance(part, sp.Lt | sp.Le | sp.Gt | sp.Ge) for part in both.args):
        for low, high in (both.args, both.args[::-1]):
            if low.gts == high.lts and not low.gts.is_number:
                return low.lts, low.rel_op.replace(">", "<"), low.gts, high.rel_op.replace(">", "<"), high.gts
    return None


def ordered_terms(expr: sp.Expr) -> list[sp.Expr]:
    """SymPy's order of terms, but starting with a positive one, as people write a difference."""
    terms = list(expr.args) if getattr(expr, "keeps_order", False) else expr.as_ordered_terms()
    if len(terms) <= 3 and terms[0].could_extract_minus_sign():
        terms.sort(key=lambda term: term.could_extract_minus_sign())
    return terms


class OrderedSum(sp.Add):
    """A sum that prints its terms in the order given."""

    keeps_order = True

    def __new__(cls, *terms: sp.Expr, **options: Any) -> sp.Expr:
        return terms[0] if len(terms) == 1 else sp.Expr.__new__(cls, *terms)

    is_commutative = True

    def doit(self, **hints: Any) -> sp.Expr:
        return sp.Add(*(term.doit(**hints) for term in self.args))

    def _eval_evalf(self, prec: int) -> sp.Expr:
        return sp.Add(*self.args)._evalf(prec)
