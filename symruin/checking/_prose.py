"""Typesetting the plain-text mathematics in notes and in a paper's own notation. Nothing is evaluated."""

import itertools
import re
from collections.abc import Iterator

import sympy as sp

from symruin.formula._display import latex_text
from symruin.formula._lines import flowing
from symruin.formula._value import numeral_latex
from symruin.formula._vocabulary import GREEK

_WORDS = {name: sp.latex(sp.Symbol(name)) for name in GREEK} | {"oo": r"\infty", "inf": r"\infty", "int": r"\int"}
_WORDS |= {name: "\\" + name for name in ("sum", "prod", "exp", "ln", "log", "sin", "cos", "max", "min", "lim", "det")}
_WORDS |= {"sqrt": r"\surd", "Max": r"\max", "Min": r"\min"}
_ALSO_ENGLISH = {"sum", "max", "min", "log", "a", "A", "I", "gamma", "Gamma", "beta", "inf"}
_ACCENTS = ("hat", "bar", "tilde")
_SIGNS = {"<=": r"\le", ">=": r"\ge", "!=": r"\ne", "->": r"\to", "~=": r"\approx", "~": r"\sim", "+/-": r"\pm"}
_SIGNS |= {"...": r"\ldots", "..": r"\ldots", "{": r"\{", "}": r"\}"}
_TOKEN = re.compile(r"[0-9]+(?:\.[0-9]+)?(?:e[+-]?[0-9]+)?|[A-Za-z]+[0-9]*|\.\.\.?|\+/-|[<>!~]=|->|\*\*|\s+|.")
_MATHEMATICAL = re.compile(r"[A-Za-z0-9()\[\]{}+\-*/^_=<>|!~.,:;']+")
_WORD = re.compile(r"(?:[_^]\{[^{}]{0,60}\}|\S)+")
_CLOSING = {"(": ")", "{": "}"}


def latex_prose(text: str, room: float) -> str:
    """Text in which each run of mathematical words, such as "psi_0 <= exp(-R u)", is set as mathematics."""
    return " ".join(_sentence(sentence, room) for sentence in re.split(r"(?<=[^.]\.)\s+", text))


def _sentence(text: str, room: float) -> str:
    parts = []
    for mathematical, group in itertools.groupby(_WORD.findall(text), _may_be_mathematics):
        run = " ".join(group)
        opening, core, closing = _trimmed(run)
        if mathematical and re.search(r"[A-Za-z]|[<>=^*]|(?<!\S)-[0-9]", core) and not _is_english(core):
            math = flowing(_typeset(_TOKEN.findall(core)[::-1], None), room)
            parts.append(f"{latex_text(opening)}${math}${latex_text(closing)}")
        else:
            parts.append(latex_text(run))
    return " ".join(parts)


def _trimmed(run: str) -> tuple[str, str, str]:
    """The articles and punctuation around a run."""
    match = re.fullmatch(r"((?:(?:[aA]|[:;,.]) (?![-+*/=<>(\[]))*)(.*?)([.,:;]*(?:(?<=[.,:;]) [aA])?)", run)
    assert match
    return match[1], match[2], match[3]


def _is_english(run: str) -> bool:
    return all(word in _ALSO_ENGLISH or re.fullmatch(r"\(?[A-Z]?[0-9.]+[a-z]?\)?,?", word) for word in run.split())


def _may_be_mathematics(word: str) -> bool:
    word = re.sub(r"(?<=[_^])\{[-+*/=<>!.,:()A-Za-z0-9_ ]*\}", "k", word)
    if not _MATHEMATICAL.fullmatch(word) or word.endswith("'s") or re.fullmatch(r"[ie]\.[eg]\.,?", word):
        return False
    names = re.findall(r"(?<![_A-Za-z])[A-Za-z]+", word)
    called = re.findall(r"\b[a-z]{2,10}(?=\((?!s\)))|\b[A-Za-z]{2,10}(?=\[)|\b(?:Var|Cov|Re|Im|Pr|Gamma)(?=\()", word)
    short = re.search(r"[_^/*=+]|[A-Za-z]\((?!s\))", word) is not None
    return all(
        len(name) == 1 or name in _WORDS or name in called or _is_differential(name) or short and len(name) < 3
        for name in names
    )


def _is_differential(name: str) -> bool:
    return name[0] == "d" and name != "do" and (len(name) == 2 or name[1:] in GREEK)


def _typeset(tokens: list[str], closing: str | None) -> str:
    """Consume tokens, which stand in reverse, up to a closing bracket."""
    return " ".join(_items(tokens, closing))


def _items(tokens: list[str], closing: str | None) -> Iterator[str]:
    depth = 0
    while tokens and not (tokens[-1] == closing and depth == 0):
        token = tokens.pop()
        depth += (_CLOSING.get(token, "") == closing) - (token == closing)
        if token == "sqrt" and tokens[-1:] == ["("]:
            item = rf"\sqrt{{{_operand(tokens)}}}"
        elif token == "*" and tokens and (tokens[-1][0].isalnum() or tokens[-1] == "("):
            item = r"\cdot" if tokens[-1][0].isdigit() else r"\,"
        elif token == "in" and closing == "}":
            item = r"\in"
        else:
            item = _atom(token)
        scripts: set[str] = set()
        if token.isalpha() and tokens[-2:] == ["(", "~"]:
            item, tokens[-1:] = rf"\tilde{{{item}}}", []
        elif token.isalpha() and tokens[-2:] == ["_", "*"]:
            tokens.append("^")
        while len(tokens) > 1 and tokens[-1] in ("_", "^", "**") or tokens[-1:] == ["'"]:
            if tokens[-1] == "'":
                item = (f"{{{item}}}" if "^" in scripts and not item.endswith("'") else item) + tokens.pop()
                scripts.add("^")
                continue
            mark = "_" if tokens.pop() == "_" else "^"
            if mark == "_" and tokens[-1] in _ACCENTS:
                item = rf"\{tokens.pop()}{{{item}}}"
                continue
            item, scripts = (f"{{{item}}}", set()) if mark in scripts else (item, scripts)
            item += f"{mark}{{{_operand(tokens)}}}"
            scripts.add(mark)
        yield item
    del tokens[-1:]


def _operand(tokens: list[str]) -> str:
    token = tokens.pop()
    if token in _CLOSING:
        return _typeset(tokens, _CLOSING[token])
    return "-" + _atom(tokens.pop()) if token == "-" and tokens and tokens[-1].isalnum() else _atom(token)


def _atom(token: str) -> str:
    if token[0].isdigit():
        return numeral_latex(token)
    if token[0].isalpha():
        name = token.rstrip("0123456789")
        plain = name if len(name) == 1 or re.fullmatch("[h-n]{2}", name) else rf"\mathrm{{{name}}}"
        text = rf"\,d{_atom(name[1:])}" if _is_differential(name) else _WORDS.get(name, plain)
        return text if name == token else f"{{{text}_{{{token[len(name) :]}}}}}"
    return "" if token.isspace() else _SIGNS.get(token, {"'": "{}'", "_": r"\_", "^": r"\hat{}"}.get(token, token))
