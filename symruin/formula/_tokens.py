"""The tokens of a formula in plain text or LaTeX."""

import re
import unicodedata
from collections.abc import Container, Iterator
from typing import Literal, NamedTuple

from symruin._errors import ModelError
from symruin.formula._vocabulary import FUNCTIONS, GREEK, greek_name

_IGNORED = (
    r"\s|\$|~|[\u200b\u2061\u2062\ufeff]|\\[,;:! ()\[\]]|\\(?:label|tag|hspace)\*?\{[^{}]*\}|\\(?:left|right)\."
    r"|\\(?:begin|end)\{(?:equation|align|aligned|split|gather|multline|displaymath|eqnarray)\*?\}"
    r"|\\(?:left|right|[bB]igg?[lrm]?|q?quad|displaystyle|textstyle|limits|nonumber|notag)(?![A-Za-z])"
)
_WORDS = r"\\(?:mathrm|operatorname|text|textrm|mbox|mathit)\s*\{(?P<words>[^{}]*)\}|\{\\rm\s+(?P<roman>[A-Za-z]+)\}"
_TOKEN = re.compile(
    rf"(?P<ignored>(?:{_IGNORED})+)|{_WORDS}|(?P<cases>\\(?:begin|end)\{{d?cases\}})"
    r"|(?P<number>(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:[eE][+-]?[0-9]+)?)|(?P<letters>[A-Za-z][A-Za-z0-9]*)"
    r"|\\(?P<command>[A-Za-z]+)|(?P<raised>[⁻⁺]?[⁰¹²³⁴-⁹]+)|(?P<lowered>[₀-₉]+)|(?P<sign>\*\*|[<>=!]=|\\[\\{}%]|.)",
    re.DOTALL,
)
_SIGNS = {
    **dict.fromkeys(("·", "×", "⋅", "∗", "cdot", "times"), "*"),
    **dict.fromkeys(("−", "–"), "-"),
    **dict.fromkeys(("÷", "div"), "/"),
    **dict.fromkeys(("≤", "le", "leq", "leqslant"), "<="),
    **dict.fromkeys(("≥", "ge", "geq", "geqslant"), ">="),
    **dict.fromkeys(("≠", "ne", "neq"), "!="),
    **dict.fromkeys(("vert", "lvert", "rvert"), "|"),
    "lt": "<",
    "gt": ">",
    "==": "=",
    "lbrace": "\\{",
    "rbrace": "\\}",
    "\\%": "%",
    "′": "'",
    "**": "^",
    "lfloor": "⌊",
    "rfloor": "⌋",
    "lceil": "⌈",
    "rceil": "⌉",
}
_COMMANDS = {"√": "sqrt", "∞": "infty", "dfrac": "frac", "tfrac": "frac", "cfrac": "frac", "overline": "bar"}
_COMMANDS |= {"dbinom": "binom", "tbinom": "binom", "widehat": "hat", "widetilde": "tilde"}
PROSE = {"if", "for", "when", "otherwise", "else"}
_CALLS = {"Piecewise", "Sum", "Product", "Integral", "True"}


class Token(NamedTuple):
    """A name is a word as plain text has it, and a letter one that LaTeX or Greek script has set apart."""

    kind: Literal["number", "name", "letter", "command", "sign", "end"]
    text: str
    start: int
    spaced: bool = False


def misread(text: str, start: int, problem: str) -> ModelError:
    """The error for text that cannot be read, with the place and what stands there."""
    rest = " ".join(text[start : start + 24].split())
    return ModelError(
        f"cannot read the formula at character {start + 1} ({repr(rest) if rest else 'its end'}): {problem}"
    )


def is_latex(text: str) -> bool:
    return bool(re.search(r"[\\{$]", text))


def tokens(text: str, known: Container[str]) -> list[Token]:
    """In LaTeX, Ru is R times u. In plain text it is one name."""
    found, spaced, latex = [], False, is_latex(text)
    for match in _TOKEN.finditer(text):
        if not match["ignored"]:
            found += [token._replace(spaced=spaced and k == 0) for k, token in enumerate(_read(match, latex, known))]
        spaced = bool(match["ignored"]) and match[0] not in (r"\left", r"\right")
    return [*found, Token("end", "", len(text))]


def _read(match: re.Match[str], latex: bool, known: Container[str]) -> Iterator[Token]:
    kind, start = str(match.lastgroup), match.start()
    text = match[kind]
    if kind == "number":
        yield Token("number", text, start)
    elif kind in ("words", "roman"):
        for word in text.replace(",", " ").split():
            yield Token("command" if word in PROSE or word in FUNCTIONS else "letter", word, start)
    elif kind == "letters":
        yield from _letters(match, known) if latex else [Token("name", text, start)]
    elif kind in ("raised", "lowered"):
        yield Token("sign", "^" if kind == "raised" else "_", start)
        digits = unicodedata.normalize("NFKC", text)
        yield Token("sign", "{", start)
        yield from [Token("sign", "-", start)] * (text[0] == "⁻")
        yield from (Token("number", digits.lstrip("−+"), start), Token("sign", "}", start))
    elif kind == "cases":
        yield Token("command", "cases", start) if "begin" in text else Token("sign", "end of cases", start)
    elif text in _SIGNS:
        yield Token("sign", _SIGNS[text], start)
    elif kind == "command" and (text.removeprefix("var") in GREEK or text == "ell"):
        yield Token("letter", text, start)
    elif kind == "command" or text in _COMMANDS:
        yield Token("command", _COMMANDS.get(text, text), start)
    elif text.isalpha():
        yield Token("letter", greek_name(text) or unicodedata.normalize("NFKC", text), start)
    else:
        yield Token("sign", text, start)


def _letters(match: re.Match[str], known: Container[str]) -> Iterator[Token]:
    """A run of letters and digits in LaTeX: a word that we know, or else one factor after another."""
    text, start = match[0], match.start()
    if text in ("mu", "nu", "xi") and "\\" in match.string:
        raise misread(match.string, start, rf"{text} is ambiguous; write \{text} or {text[0]} {text[1]}")
    if len(text) > 1 and (text in FUNCTIONS or text in GREEK or text in _CALLS or text in known):
        yield Token("name", text, start)
        return
    for part in re.finditer(r"[0-9]+|.", text):
        yield Token("number" if part[0].isdigit() else "letter", part[0], start + part.start())
