"""Numbers as people write them in tables: with either decimal mark, grouped thousands and currency signs."""

import re
import unicodedata
from typing import NamedTuple

_CURRENCY = r"(?:[A-Z]{0,2}[$¢£¤¥₠-⃀﷼฿円元]|[A-Z]{3}|[kK]r\.?|S?Fr\.?|Rs\.?|zł|Kč|Ft|руб\.?)"
_DRESSED = re.compile(
    rf"(?P<sign>[+-]?) ?(?P<before>{_CURRENCY})? ?(?P<inner>[+-]?) ?(?P<body>[0-9.,](?:[0-9.,' ]*[0-9])?\.?)"
    rf"(?: ?[eE](?P<power>[+-]?[0-9]{{1,9}})| ?[x×*·] ?10\^\{{?(?P<tens>[+-]?[0-9]{{1,9}})\}}?)?"
    rf"(?P<last>-?) ?(?:(?P<percent>%)|(?P<after>{_CURRENCY}))?"
)
_PLAIN = re.compile(r"[0-9]+\.(?:[0-9]{1,2}|[0-9]{4,})")
_FRACTION = re.compile(r"[+-]?[0-9]+ ?/ ?[0-9]+")
_BODIES = {
    mark: re.compile(
        rf"(?P<whole>[0-9]*|[1-9][0-9]{{0,2}}(?P<gap>[{other}' ])(?:[0-9]{{3}}(?P=gap))*[0-9]{{3}}"
        rf"|[1-9][0-9]?(?:{re.escape(other)}[0-9]{{2}})+{re.escape(other)}[0-9]{{3}})"  # lakhs and crores
        rf"(?:{re.escape(mark)}(?P<part>[0-9]*|(?:[0-9]{{3}} )+[0-9]{{1,3}}))?"
    )
    for mark, other in (".,", ",.")
}
_LOOK_ALIKES = str.maketrans("−–‐‑’‘", "----''")
_LONGEST = 25_000


class Stored(str):
    """A number that a workbook holds as a number. `shown` is the numeral that its cell displays."""

    shown: str


class Numeral(NamedTuple):
    """What a cell means with a decimal point and with a decimal comma, as plain numerals; None if nothing."""

    point: str | None
    comma: str | None
    currency: str = ""

    def read(self, mark: str) -> str | None:
        return self.point if mark == "." else self.comma

    @property
    def mark(self) -> str | None:
        """The decimal mark that this cell gives away."""
        return "." if self.comma is None else "," if self.point is None else None


def numeral(cell: str) -> Numeral | None:
    """The readings of a cell, which keep its last printed place; None if it is no number."""
    if isinstance(cell, Stored) or cell.isascii() and cell.isdigit():
        return Numeral(cell, cell)
    if len(cell) > _LONGEST:
        return None
    if _PLAIN.fullmatch(cell):
        return Numeral(cell, None)
    text = _undressed(cell)
    if _FRACTION.fullmatch(text):
        return Numeral(text, text)
    bracketed = re.fullmatch(rf"({_CURRENCY})? ?\((.*)\) ?({_CURRENCY})?", text)
    match = _DRESSED.fullmatch("".join(bracketed.groups("")) if bracketed else text)
    if not match:
        return None
    signs = match["sign"] + match["inner"] + match["last"] + ("-" if bracketed else "")
    power = int(match["power"] or match["tens"] or 0) - (2 if match["percent"] else 0)
    point, comma = (_plain(match["body"], mark, signs, power) for mark in ".,")
    if len(signs) > 1 or point is None and comma is None:
        return None
    currency = match["before"] or match["after"] or ""
    if match["before"] in ("$", "£") and point is not None and point != comma:
        comma = None  # nobody who writes these signs first writes a decimal comma
    return Numeral(point, comma, currency)


def _undressed(cell: str) -> str:
    """Without odd spaces and dashes, and without the marks by which spreadsheets keep a number as text."""
    if not cell.isascii():
        cell = re.sub("10([⁻⁰¹²³⁴-⁹]+)", r"10^\1", cell)
        if re.search(r"[0-9.,][⁰¹²³⁴-⁹¼-¾⅐-⅞]", cell):
            return ""  # a footnote mark or a fraction would become further digits
        cell = unicodedata.normalize("NFKC", cell).translate(_LOOK_ALIKES)
    return " ".join(re.sub(r"""^'|^="(.*)"$""", r"\1", cell).split())


def _plain(body: str, mark: str, signs: str, power: int) -> str | None:
    match = _BODIES[mark].fullmatch(body)
    if not match:
        return None
    whole, part = (re.sub("[^0-9]", "", match[name] or "") for name in ("whole", "part"))
    if not whole + part:
        return None
    return signs.strip("+") + (whole or "0") + (f".{part}" if part else "") + (f"e{power}" if power else "")
