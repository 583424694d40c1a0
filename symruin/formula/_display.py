"""The pieces that printed mathematics is made of: labels, equations and sentences."""

import functools
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any
from unicodedata import normalize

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
    "*": "{*}",
    "`": r"\textasciigrave{}",
    '"': r"\textquotedbl{}",
    "\N{SOFT HYPHEN}": "",
    **dict(zip("–—‘’“”„…‐‑", ("--", "---", "`", "'", "``", "''", ",,", r"\dots{}", "-", "-"), strict=True)),
    **{sign: rf"\{name}{{}}" for sign, name in zip("łŁđĐœŒı", ("l", "L", "dj", "DJ", "oe", "OE", "i"), strict=True)},
    "€": r"\texteuro{}",
}
_GREEK_NAMES = """alpha beta gamma delta varepsilon zeta eta theta iota kappa lambda mu nu xi pi rho varsigma sigma tau
upsilon varphi chi psi omega epsilon vartheta phi varrho Gamma Delta Theta Lambda Xi Pi Sigma Upsilon Phi Psi Omega"""
GREEK_LATEX = {
    letter: "\\" + name
    for letter, name in zip("αβγδεζηθικλμνξπρςστυφχψωϵϑϕϱΓΔΘΛΞΠΣΥΦΨΩ", _GREEK_NAMES.split(), strict=True)
}
_MATH = GREEK_LATEX | dict(zip("ΑΒΕΖΗΙΚΜΝΟΡΤΧ", (rf"\mathrm{{{like}}}" for like in "ABEZHIKMNOPTX"), strict=True))
_MATH |= {"ο": "o", "−": "-", "≤": r"\le", "≥": r"\ge", "≠": r"\ne", "≈": r"\approx", "∞": r"\infty", "→": r"\to"}
_MATH |= {"∫": r"\int", "∑": r"\sum", "√": r"\surd", "∈": r"\in", "′": "'", "∪": r"\cup", "∩": r"\cap"}
_MATH |= {digit: f"{{}}_{k}" for k, digit in enumerate("₀₁₂₃₄₅₆₇₈₉")}
_ACCENTS = dict(
    zip(
        "\u0300\u0301\u0302\u0303\u0304\u0306\u0307\u0308\u030a\u030b\u030c\u0323\u0326\u0327\u0328",
        "`'^~=u.\"rHvdcck",
        strict=True,
    )
)
_WORD = re.compile(r"[A-Za-z]{1,18}(?![A-Za-z])|[0-9.]{1,14}(?![0-9])|[A-Za-z]{8}|[0-9]{8}|.", re.DOTALL)
_LONGEST_RUN = 15


def latex_text(text: str) -> str:
    """Any text as LaTeX that prints it. A character that pdflatex has no glyph for is shown by its code point.

    A long run without spaces gets places where a line may break.
    """
    pieces, run = [], 0
    for word in _WORD.findall(normalize("NFC", text)):
        piece = "".join(map(_latex_character, word))
        length = 8 if "U+" in piece else len(word)
        if run > 2 and run + length > _LONGEST_RUN and not word.isspace() and word not in ",.;:)]":
            pieces.append(r"\allowbreak{}")
            run = 0
        run = 0 if word.isspace() else run + length
        pieces.append("{}" + piece if word in "-,'" and pieces[-1:] == [word] else piece)  # or the two would merge
    return "".join(pieces)


def _latex_character(character: str) -> str:
    if character in _LATEX_SPECIALS:
        return _LATEX_SPECIALS[character]
    if character.isspace():
        return " "
    if character.isprintable() and ord(character) < 0x100:
        return character
    base, *marks = list(normalize("NFD", character))
    if base in _MATH and (not marks or base.isalpha()) or character in _MATH:
        return rf"\ensuremath{{{_MATH.get(character) or _MATH[base]}}}"
    if base.isascii() and base.isalpha() and all(mark in _ACCENTS for mark in marks):
        return functools.reduce(lambda letter, mark: rf"\{_ACCENTS[mark]}{{{letter}}}", marks, base)
    return f"{{[}}U+{ord(character):04X}{{]}}"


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


class ModelText(str):
    """The text that states a law. In a sentence, the symbols in it are set as mathematics."""


class Sentence:
    """Text with named gaps, as in `str.format`. A gap filled by a SymPy object is set as mathematics."""

    def __init__(self, template: str, /, **gaps: Any) -> None:
        self.template, self.gaps = template, gaps

    def pieces(self) -> Iterable[Any]:
        """The strings and the SymPy objects, in order."""
        for k, piece in enumerate(re.split(r"\{(\w+)\}", self.template) if self.gaps else [self.template]):
            filling = self.gaps[piece] if k % 2 else piece
            yield filling if isinstance(filling, sp.Basic | ModelText) else str(filling)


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
