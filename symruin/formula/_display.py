"""The pieces that printed mathematics is made of: labels, equations and sentences."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import sympy as sp
from sympy.core.symbol import Str

_LATEX_SPECIALS = {
    **{character: "\\" + character for character in "&%$#_{}"},
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "[": "{[}",
    "]": "{]}",
    "\N{EN DASH}": "--",
    "\N{EM DASH}": "---",
}


def latex_text(text: str) -> str:
    """Any text as LaTeX that prints it. A character that pdflatex has no glyph for is shown by its code point."""

    def escape(character: str) -> str:
        if character in _LATEX_SPECIALS:
            return _LATEX_SPECIALS[character]
        if character.isspace():
            return " "
        return character if character.isprintable() and ord(character) < 0x100 else f"{{[}}U+{ord(character):04X}{{]}}"

    return "".join(map(escape, text))


def markdown_text(text: str) -> str:
    """Any text as Markdown that shows it, on one line."""
    return re.sub(r"([\\`*_\[\]<>|$&#~])", r"\\\1", " ".join(text.splitlines()))


class Label(sp.Expr):
    r"""A name for a quantity or a function, in LaTeX and in plain text. It is printed and never evaluated.

    >>> from symruin import s
    >>> Label(r"\hat f", "f_hat", s)
    f_hat(s)
    """

    is_commutative = True
    is_number = False

    def __new__(cls, latex: Any, text: Any = None, *arguments: Any) -> "Label":
        names = (name if isinstance(name, Str) else Str(name) for name in (latex, latex if text is None else text))
        return sp.Expr.__new__(cls, *names, *(sp.sympify(argument, strict=True) for argument in arguments))

    @property
    def arguments(self) -> tuple[sp.Expr, ...]:
        return tuple(self.args[2:])

    def __call__(self, *arguments: Any) -> "Label":
        """The same name at other arguments."""
        return Label(*self.args[:2], *arguments)

    def sort_key(self, order: Any = None) -> Any:
        """In a product, a constant stands among the symbols, and a function after them but before exp and the like."""
        text = self.args[1].name
        kind = sp.Symbol.class_key() if text.isidentifier() and not self.arguments else (4, 0, text)
        arguments = tuple(map(str, self.arguments)) or (text,)
        return kind, (len(arguments), arguments), sp.S.One.sort_key(), sp.S.One

    def _latex(self, printer: Any) -> str:
        inside = ", ".join(map(printer._print, self.arguments))
        return str(self.args[0].name) + (rf"{{\left({inside}\right)}}" if inside else "")

    def _sympystr(self, printer: Any) -> str:
        inside = ", ".join(map(printer._print, self.arguments))
        return str(self.args[1].name) + (f"({inside})" if inside else "")


def expand_labels(expr: sp.Basic, definitions: Mapping[Label, sp.Expr]) -> sp.Basic:
    """Replace each defined label, at whatever arguments, by its definition. Definitions may use one another."""
    defined = {label(): (label.arguments, value) for label, value in definitions.items()}

    def expand(part: sp.Basic) -> sp.Basic:
        replacements = {}
        for label in part.atoms(Label):
            if label() in defined:
                formal, value = defined[label()]
                actual = {a: expand(b) for a, b in zip(formal, label.arguments, strict=True) if a != b}
                replacements[label] = expand(value).xreplace(actual)
        return part.xreplace(replacements)

    return expand(expr) if defined else expr


class Sentence:
    """Text with named gaps, as in `str.format`. A gap filled by a SymPy object is set as mathematics."""

    def __init__(self, template: str, /, **gaps: Any) -> None:
        self.template, self.gaps = template, gaps

    def pieces(self) -> Iterable[Any]:
        """The strings and the SymPy objects, in order."""
        for k, piece in enumerate(re.split(r"\{(\w+)\}", self.template) if self.gaps else [self.template]):
            filling = self.gaps[piece] if k % 2 else piece
            yield filling if isinstance(filling, sp.Basic) else str(filling)


@dataclass(frozen=True, init=False)
class Equation:
    """A displayed line: two or more sides joined by `relation`, which is one of = < <= > >= ~ and approx."""

    sides: tuple[sp.Basic, ...]
    relation: str
    remark: Sentence | None

    def __init__(self, *sides: Any, relation: str = "=", remark: Sentence | str | None = None) -> None:
        object.__setattr__(self, "sides", tuple(sp.sympify(side, strict=True) for side in sides))
        object.__setattr__(self, "relation", relation)
        object.__setattr__(self, "remark", Sentence(remark) if isinstance(remark, str) else remark)

    @property
    def lhs(self) -> sp.Basic:
        return self.sides[0]

    @property
    def rhs(self) -> sp.Basic:
        return self.sides[-1]
