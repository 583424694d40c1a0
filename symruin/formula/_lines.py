"""Measuring LaTeX mathematics, and breaking it into lines. It works on the printed source, so it serves every node."""

import re
import textwrap
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import NamedTuple

LINE = 425.0
"""The points that a display may take, of the 455 in a line of our documents. All widths are those of 11 pt type."""
INDENT = 22.0

_TOKEN = re.compile(
    r"\\(?:begin|end)\{\w+\*?\}|\\(?:left|right)(?![A-Za-z])\s*(?:\\[A-Za-z]+|\\.|.)|\\[A-Za-z]+|\\.|[0-9][0-9.]*|\s+|.",
    re.DOTALL,
)
_SIGNS = {"+", "-", r"\pm", r"\mp"}
_RELATIONS = {"=", "<", ">", *("\\" + name for name in ("le", "leq", "ge", "geq", "ne", "neq", "sim", "approx", "to"))}
_JOINS = _SIGNS | _RELATIONS | {r"\wedge", r"\vee"}
_PRODUCTS = {r"\cdot", r"\times", "/", "*"}
_NAMED = re.compile(r"\\(?:exp|ln|log|(?:arc)?(?:sin|cos|tan|cot)h?|max|min|lim|det|arg|sup|inf)")
_STACKED = {r"\sum", r"\prod", r"\lim", r"\max", r"\min", r"\int\limits"}
_FONTS = r"mathrm|mathit|mathcal|mathbf|mathbb|mathsf|boldsymbol|operatorname|(?:wide)?(?:hat|tilde)|bar|overline|vec"
_WIDTHS: dict[str, float] = {
    r"\,": 2,
    r"\;": 3,
    r"\ ": 4,
    r"\!": 0,
    r"\quad": 11,
    r"\qquad": 22,
    r"\sum": 19,
    r"\prod": 17,
    r"\int": 13,
}
_WIDTHS |= {r"\infty": 11, r"\ldots": 15, r"\cdots": 15, r"\dots": 15, r"\cdot": 8, r"\limits": 0, "m": 9.7, "w": 8.2}
_WIDTHS |= {
    r"\displaystyle": 0,
    r"\Bigl": 2.5,
    r"\Bigr": 2.5,
    r"\Big": 4,
    r"\Re": 8,
    "&": 11,
    "'": 3,
    ",": 5,
    "(": 4.3,
    ")": 4.3,
    "[": 3,
    "]": 3,
    "|": 3,
}
_TALLEST = 30
_DIGIT, _LETTER, _SCRIPT = 5.5, 5.6, 0.76


@dataclass(frozen=True)
class _Item:
    """A symbol, or a command with the parts that it takes, and then its scripts."""

    head: str
    source: str
    parts: tuple[list["_Item"], ...] = ()
    closing: str = ""
    scripts: dict[str, list["_Item"]] = field(default_factory=dict)
    script_source: str = ""

    @property
    def text(self) -> str:
        return self.source + self.script_source


class Piece(NamedTuple):
    """What stays on one line. If a line ends before it, that line gets `leaving` and the next starts with `carry`."""

    text: str
    width: float
    carry: str = "{}"
    leaving: str = ""


def width(latex: str) -> float:
    """About how many points wide a formula sets, rather too many than too few."""
    return _width(_parse(latex))


def broken(latex: str, room: float) -> list[str]:
    """The formula in lines of at most `room` points. Sums break between terms, and products between factors."""
    items = _parse(latex)
    if _width(items) <= room:
        return [latex]
    lines, used = [""], 0.0
    for piece in _pieces(items, room - 2 * INDENT):
        if used + piece.width > room - 6 and used > INDENT:
            lines[-1] = lines[-1].rstrip() + piece.leaving
            lines.append(rf"\quad {piece.carry} ")
            used = INDENT
        lines[-1] += piece.text
        used += piece.width
    return [line.strip() for line in lines]


def flowing(latex: str, room: float) -> str:
    """The formula for running text or a table's cell, with places for TeX to break it if it is wider than `room`."""
    items = _parse(latex)
    if _width(items) <= room:
        return latex
    return r"\allowbreak ".join(piece.text for piece in _pieces(items, max(room - INDENT, 0.7 * room)))


def _parse(latex: str) -> list[_Item]:
    tokens = _TOKEN.findall(latex)[::-1]

    def sequence(end: str | None) -> tuple[list[_Item], str]:
        items: list[_Item] = []
        while tokens and not (end and (tokens[-1] == end or end != "}" and re.match(end, tokens[-1]))):
            if items and (tokens[-1] in ("^", "_", r"\limits") or tokens[-1].isspace()):
                mark, last = tokens.pop(), items.pop()
                script = [single()] if mark in ("^", "_") else []
                scripts = {**last.scripts, mark: script} if script else last.scripts
                head = last.head + mark if mark == r"\limits" else last.head
                items.append(
                    replace(last, head=head, scripts=scripts, script_source=last.script_source + mark + _text(script))
                )
            else:
                items.append(single())
        return items, tokens.pop() if tokens else ""

    def single() -> _Item:
        head = tokens.pop() if tokens else ""
        if head.isspace() and tokens:
            item = single()
            return replace(item, source=head + item.source)
        if head == "{" or head.startswith(r"\begin{") or re.match(r"\\left(?![A-Za-z])", head):
            inside, closing = sequence("}" if head == "{" else r"\\end\{" if head[1] == "b" else r"\\right(?![A-Za-z])")
            return _Item(head, head + _text(inside) + closing, (inside,), closing)
        if head == r"\sqrt" and tokens[-1:] == ["["]:
            tokens.pop()
            order, radicand = sequence(r"\]")[0], [single()]
            return _Item(head, f"{head}[{_text(order)}]{_text(radicand)}", (radicand, order))
        count = 2 if head in (r"\frac", r"\binom") else bool(re.fullmatch(rf"\\(?:sqrt|text|{_FONTS})", head))
        parts = tuple([single()] for _ in range(count))
        return _Item(head, head + "".join(map(_text, parts)), parts)

    return sequence(None)[0]


def _text(items: list[_Item]) -> str:
    return "".join(item.text for item in items)


def _width(items: list[_Item], tight: bool = False) -> float:
    """In a script, which is `tight`, signs have no space around them."""
    total = 0.0
    for item in items:
        own = _own_width(item, tight)
        script = max((_SCRIPT * _width(part, True) + 0.5 for part in item.scripts.values()), default=0)
        total += max(own, script + 2) if item.head in _STACKED else own + script
    return total


def _own_width(item: _Item, tight: bool) -> float:
    head = item.head
    if head == r"\text":
        words = re.sub(r"\\[A-Za-z]+|\\.", "n", item.source[5:]).replace("{", "").replace("}", "")
        return sum(
            8.6 if letter.isupper() or letter in "mw" else 3.7 if letter in " il.," else _LETTER for letter in words
        )
    if head.startswith(r"\begin"):
        rows = [[_width(cell) for cell in row] for row in _cells(item)]
        columns = (max(row[k] for row in rows if k < len(row)) for k in range(max(map(len, rows))))
        return sum(column + 11 for column in columns)
    if item.parts:
        inside = max(_width(part, tight) for part in item.parts)
        if head.startswith(r"\left"):
            return inside + (19 if re.search(r"\\(frac|sum|int|begin|prod|sqrt)|\^", item.source) else 12)
        return inside + {r"\frac": 3, r"\binom": 18, r"\sqrt": 12, r"\operatorname": 2}.get(head, 0)
    if head in _JOINS or head == r"\times":
        return 8.6 if tight else 14.6 if head in _RELATIONS else 13.4
    if head[:1].isdigit():
        return _DIGIT * len(head)
    if _NAMED.fullmatch(head):
        return _LETTER * len(head) - 2
    if head.isspace():
        return 0
    return _WIDTHS.get(head, 8.8 if head[-1:].isupper() or head[1:2].isupper() else 6.9 if head[:1] == "\\" else 6)


def _cells(environment: _Item) -> list[list[list[_Item]]]:
    rows: list[list[list[_Item]]] = [[[]]]
    for item in environment.parts[0][environment.head == r"\begin{array}" :]:
        if item.head == "\\\\":
            rows.append([[]])
        elif item.head == "&":
            rows[-1].append([])
        else:
            rows[-1][-1].append(item)
    return rows


def _pieces(items: list[_Item], room: float) -> list[Piece]:
    pieces: list[Piece] = []
    for term in _fitting_terms(items, room, 0):
        if _width(term) <= room:
            pieces.append(Piece(_text(term), _width(term)))
            continue
        previous: _Item | None = None
        for item in term:
            size = _width([item])
            first, *rest = [Piece(item.text, size)] if size <= room else _opened(item, room)
            if previous is not None and _clings(previous, item) and pieces[-1].width + first.width <= room + INDENT:
                pieces[-1] = pieces[-1]._replace(
                    text=pieces[-1].text + first.text, width=pieces[-1].width + first.width
                )
            else:
                times = previous and not (item.head in _PRODUCTS or r"\text" in (item.head, previous.head))
                pieces.append(
                    first._replace(carry=r"\times" if previous and times and not _clings(previous, item) else "{}")
                )
            pieces += rest
            previous = item
    return pieces


def _fitting_terms(items: list[_Item], room: float, level: int) -> Iterator[list[_Item]]:
    """Terms, which are split inside plain brackets only where they must be."""
    for term in _terms(items, level):
        yield from [term] if level > 3 or _width(term) <= room else _fitting_terms(term, room, level + 1)


def _terms(items: list[_Item], level: int) -> Iterator[list[_Item]]:
    term: list[_Item] = []
    depth = 0
    for item in items:
        after_comma = bool(term) and term[-1].head in (",", ";")
        if (
            term
            and (depth <= level or level > 3)
            and (after_comma or item.head in _JOINS and term[-1].head not in _JOINS)
        ):
            yield term
            term = []
        term.append(item)
        depth += (item.head in "([") - (item.head in ")]")
    yield term


def _clings(previous: _Item, item: _Item) -> bool:
    """Whether the two belong together, as an operator and what follows, or a function and its argument."""
    operator = previous.head in _JOINS | _PRODUCTS | _STACKED or _NAMED.fullmatch(previous.head)
    opening = previous.head in (r"\operatorname", r"\int", r"\!", r"\,", r"\;", "(", "[", "d", r"\Re")
    closing = item.head in (r"\!", r"\,", r"\;", ",", ")", "]", "!", "'") or item.source.lstrip().startswith(r"{\left")
    return bool(operator or opening or closing or item.head.startswith(r"\left") and not previous.text[-1].isspace())


def _opened(item: _Item, room: float) -> list[Piece]:
    """An item that is too wide for a line, rewritten so that it can be broken."""
    head, after = item.head, item.script_source
    if (
        _own_width(item, False) <= 0.6 * room
        and "^" in item.scripts
        and "_" not in item.scripts
        and head not in _STACKED
    ):
        if head == "e":
            return _fenced(r"\exp\Bigl(", _pieces(_unbraced(item.scripts["^"]), room), r"\Bigr)")
        exponent = _pieces(_unbraced(item.scripts["^"]), room)
        return _fenced(rf"{item.source} \mathbin{{\hat{{}}}} \Bigl(", exponent, r"\Bigr)")
    if head == "{":
        inside = _pieces(item.parts[0], room)
        plain = not item.scripts or len(item.parts[0]) == 1 and not item.parts[0][0].scripts
        return _fenced("", inside, after) if plain else _fenced(r"\Bigl(", inside, r"\Bigr)" + after)
    if head.startswith(r"\left"):
        items = [replace(part, source=r"\Big") if part.head == r"\middle" else part for part in item.parts[0]]
        return _fenced(rf"\Bigl{head[5:]} ", _pieces(items, room), rf"\Bigr{item.closing[6:]}{after} ")
    if head == r"\frac":
        top, bottom = (_fenced(r"\Bigl(", _pieces(_unbraced(part), room), r"\Bigr)") for part in item.parts)
        return _fenced("", [*top, *_fenced(r" \Big/ ", bottom, "")], after)
    if head == r"\sqrt":
        order = _text(item.parts[1]) if len(item.parts) > 1 else "2"
        root = _fenced(r"\Bigl(", _pieces(_unbraced(item.parts[0]), room), rf"\Bigr)^{{1/{order}}}")
        return _fenced(r"\Bigl(", root, r"\Bigr)" + after) if item.scripts else _fenced("", root, after)
    if head[:1].isdigit():
        chunks = textwrap.wrap(head, max(min(int(room / _DIGIT), 10), 1))
        return _fenced(
            "", [Piece(c, _DIGIT * len(c), leaving=r"\backslash" * (k > 0)) for k, c in enumerate(chunks)], after
        )
    if head == r"\text":
        words = re.findall(r".+?(?: |\\allowbreak\{\}|$)", _text(_unbraced(item.parts[0])))
        if all(word.count("{") - word.count(r"\{") == word.count("}") - word.count(r"\}") for word in words):
            return _fenced("", [Piece(text, width(text)) for text in (rf"\text{{{w}}}" for w in words)], after)
    if head == r"\begin{cases}" and _width([item]) * len(_cells(item)) < _TALLEST * room and room > LINE / 2:
        return _fenced("", _narrowed(item, room), after)
    if head == r"\begin{cases}":
        cases = r";\quad ".join(r"\ ".join(map(_text, row)) for row in _cells(item))
        return _fenced(r"\Bigl\{", _pieces(_parse(cases), room), r"\Bigr\}" + after)
    if head.startswith(r"\begin"):  # a matrix, row after row
        rows = (r"\left(" + r",\ ".join(map(_text, row)) + r"\right)" for row in _cells(item))
        return _fenced("", _pieces(_parse(r";\ ".join(rows)), room), after)
    return [Piece(item.text, _width([item]))]


def _narrowed(cases: _Item, room: float) -> list[Piece]:
    """Each case over several lines, with its condition below it."""
    rows = []
    for row in _cells(cases):
        value, *condition = (_text(cell).strip() for cell in row)
        lines = broken(value, room) + [r"\qquad " + line for part in condition for line in broken(part, room - INDENT)]
        rows.append(" \\\\\n".join(r"\displaystyle " + line for line in lines))
    return [Piece("\\begin{cases}\n" + " \\\\[1.5ex]\n".join(rows) + "\n\\end{cases}", room + 14)]


def _unbraced(items: list[_Item]) -> list[_Item]:
    return items[0].parts[0] if len(items) == 1 and items[0].head == "{" else items


def _fenced(opening: str, pieces: list[Piece], closing: str) -> list[Piece]:
    pieces = list(pieces)
    pieces[0] = pieces[0]._replace(text=opening + pieces[0].text, width=pieces[0].width + width(opening))
    pieces[-1] = pieces[-1]._replace(text=pieces[-1].text + closing, width=pieces[-1].width + width(closing))
    return pieces
