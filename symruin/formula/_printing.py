"""LaTeX and plain text for expressions and equations, with a "where" list for what they name."""

import re
import textwrap
from collections.abc import Iterable, Iterator
from typing import Any

import sympy as sp
from sympy.printing.latex import LatexPrinter, greek_letters_set
from sympy.printing.precedence import PRECEDENCE
from sympy.printing.str import StrPrinter

from symruin.formula._display import Equation, Label, Sentence, latex_text, markdown_text
from symruin.formula._numbers import number_text
from symruin.formula._value import numeral_latex

LINE_WIDTH = 62
_RELATIONS = {"<=": r"\le", ">=": r"\ge", "~": r"\sim", "approx": r"\approx", "!=": r"\ne", "==": "="}
_PLAIN_NAME = re.compile(r"[A-Za-z][A-Za-z0-9]*(?:(?:_|\^|__)[A-Za-z0-9]+){0,2}'*")
_GREEK_NAME = re.compile(r"\\([A-Za-z]+)(?:_(?:[A-Za-z0-9]|\{[A-Za-z0-9,]+\}))?")


class _Explaining:
    """What both printers share: a node may name a part of itself and leave an equation that explains the name."""

    def _begin(self, taken: Iterable[str]) -> None:
        self._taken, self._names = set(taken), {}  # type: ignore[var-annotated]
        self._notes: dict[Any, Equation] = {}
        self._told: set[Any] = set()

    def name(self, owner: Any, wish: str, index: Any = None) -> Label:
        """A name of its own for `owner`: `wish`, with primes if that is taken."""
        if owner not in self._names:
            name = wish
            while name in self._taken:
                name += "'"
            self._taken.add(name)
            self._names[owner] = name
        name = self._names[owner]
        base = name.rstrip("'")
        latex = symbol_latex(base) + name[len(base) :]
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
    if greek and greek[1].lower().removeprefix("var") in greek_letters_set:
        return name
    if _PLAIN_NAME.fullmatch(name):
        return str(LatexPrinter()._deal_with_super_sub(name))
    return rf"\text{{{latex_text(name)}}}"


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
        return text if expr.q > 100 and "." in text else str(super()._print_Rational(expr))

    def _print_frac(self, expr: sp.Expr, exp: str | None = None) -> str:
        return rf"\left\{{{self._print(expr.args[0])}\right\}}" + (f"^{{{exp}}}" if exp else "")

    def _print_ExpBase(self, expr: sp.Expr, exp: str | None = None) -> str:
        inside = self._print(expr.args[0])
        tall = r"\frac" in inside and _width(inside) > 12 or _width(inside) > 26
        text = rf"\exp\!\left({inside}\right)" if tall else f"e^{{{inside}}}"
        return str(self._do_exponent(text, exp))

    def _as_ordered_terms(self, expr: sp.Expr, order: Any = None) -> list[sp.Expr]:
        return ordered_terms(expr)

    def sentence(self, sentence: Sentence, markdown: bool = False) -> str:
        escape = markdown_text if markdown else latex_text
        return "".join(escape(p) if isinstance(p, str) else f"${self._print(p)}$" for p in sentence.pieces())

    def equations(self, main: Iterable[Equation], where: Iterable[Equation] = ()) -> str:
        """Math-mode LaTeX: one line, or an `aligned` block with long sums broken."""
        rows = [row for equation in main for row in self._rows(equation)]
        notes = [row for equation in self.with_notes(where) for row in self._rows(equation)]
        if notes:
            notes[0] = (r"\text{where}\quad " + notes[0][0], notes[0][1])
        if len(rows + notes) == 1:
            return " ".join(rows[0]).strip()
        body = " \\\\\n".join(f"  {left} &{right}" for left, right in rows + notes)
        return f"\\begin{{aligned}}\n{body}\n\\end{{aligned}}"

    def inline(self, equation: Equation) -> str:
        return " ".join(part for row in self._rows(equation) for part in row)

    def _rows(self, equation: Equation) -> list[tuple[str, str]]:
        relation = _RELATIONS.get(equation.relation, equation.relation)
        first, *others = equation.sides
        left = self._print(first)
        if not others or _width(left) > LINE_WIDTH / 3:
            left, lines = "", self._broken("", first)
        else:
            lines = []
        for side in others:
            more = self._broken(relation + " ", side)
            if lines and _width(lines[-1] + more[0]) < LINE_WIDTH - _width(left):
                lines[-1] += " " + more.pop(0)
            lines += more
        if equation.remark:
            remark = "".join(
                rf"\text{{{latex_text(p)}}}" if isinstance(p, str) else self._print(p)
                for p in equation.remark.pieces()
                if p != ""
            )
            if _width(lines[-1] + remark) < LINE_WIDTH - _width(left):
                lines[-1] += r",\qquad " + remark
            else:
                lines.append(r"\qquad " + remark)
        return [(left if k == 0 else "", line) for k, line in enumerate(lines)]

    def _broken(self, opening: str, expr: sp.Basic) -> list[str]:
        """`expr` over as many lines as it needs: sums break between terms, and products between factors."""
        whole = self._print(expr)
        if _width(whole) <= LINE_WIDTH:
            return [opening + whole]
        lines = [opening]
        for piece in self._pieces(expr):
            if lines[-1] != opening and _width(lines[-1] + piece) > LINE_WIDTH:
                lines.append(r"\quad {}")
            lines[-1] += piece
        return lines

    def _pieces(self, expr: sp.Basic) -> list[str]:
        whole = self._print(expr)
        if _width(whole) <= LINE_WIDTH * 0.8 or not (expr.is_Add or expr.is_Mul or expr.is_Pow):
            return [whole]
        if expr.is_Add:
            pieces: list[str] = []
            for term in ordered_terms(expr):
                negative = term.could_extract_minus_sign()
                head, *rest = self._pieces(-term if negative else term)
                pieces += [(" - " if negative else " + " if pieces else "") + head, *rest]
            return pieces
        if expr.is_Pow:
            if not (expr.base.is_Add and expr.exp.is_Rational):
                return [whole]
            return self._bracketed(expr.base, f"^{{{expr.exp}}}")
        pieces = []
        for factor in expr.as_ordered_factors():
            if factor == -1:
                pieces.append("-")
                continue
            head, *rest = self._bracketed(factor) if factor.is_Add else self._pieces(factor)
            pieces += [(r" \cdot " if pieces and pieces != ["-"] else "") + head, *rest]
        return pieces

    def _bracketed(self, expr: sp.Expr, after: str = "") -> list[str]:
        pieces = self._pieces(expr)
        pieces[0] = r"\Bigl(" + pieces[0]
        pieces[-1] += r"\Bigr)" + after
        return pieces


class Text(_Explaining, StrPrinter):
    def __init__(self, taken: Iterable[str] = ()) -> None:
        StrPrinter.__init__(self, {"full_prec": True})
        self._begin(taken)

    def _print_DefiniteIntegral(self, expr: sp.Integral) -> str:
        return str(self._print_Integral(expr))

    def _print_Dummy(self, expr: sp.Dummy) -> str:
        return str(expr.name)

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


def _width(latex: str) -> float:
    """About how many characters wide a piece of LaTeX sets."""
    tokens = iter(re.findall(r"\\[A-Za-z]+|\\.|\S", latex))

    def item(token: str) -> float:
        if token == "{":
            return sum(item(inner) for inner in iter(lambda: next(tokens, "}"), "}"))
        if token == r"\frac":
            return 0.5 + max(item(next(tokens, "")), item(next(tokens, "")))
        if token in ("^", "_"):
            return 0.7 * item(next(tokens, ""))
        if token in (r"\left", r"\right", r"\text", r"\mathcal", r"\mathrm", r"\hat", r"\operatorname", r"\!", r"\,"):
            return 0
        return 2 if token in ("+", "-", "=", r"\sum", r"\quad") else 3.5 if token in (r"\exp", r"\qquad") else 1

    return sum(item(token) for token in tokens)
