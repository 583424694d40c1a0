"""Substituting values for symbols, matched by name, in expressions and in whatever holds them."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import sympy as sp

from symruin._errors import ModelError
from symruin.formula._numbers import exact
from symruin.formula._symbols import free, standardize

Values = Mapping[sp.Symbol, sp.Expr]


def match_by_name(given: Mapping[Any, Any], known: Iterable[sp.Symbol]) -> dict[sp.Symbol, sp.Expr]:
    """Pair the user's keys, which are symbols or names, with the known symbols of those names.

    A symbol that is not known is passed over, so that one mapping can serve several formulas. An unknown name, or a
    mapping of which nothing is known, is taken for a slip.
    """
    if not isinstance(given, Mapping):
        raise ModelError(f"subs takes a mapping such as {{'mu': 1}}, but got {repr(given)[:60]}")
    known, values, unknown = list(known), {}, []
    for key, value in given.items():
        if not isinstance(key, str | sp.Symbol):
            raise ModelError(f"only a symbol or its name can be substituted, but got {repr(key)[:60]}")
        name = key if isinstance(key, str) else key.name
        matches = [symbol for symbol in known if symbol.name in (name, name.removesuffix("_"))]
        unknown += [] if matches else [key]
        values.update({symbol: standardize(exact(value, name)) for symbol in matches})
    if unknown and (any(isinstance(key, str) for key in unknown) or known and not values):
        names = ", ".join(sorted({symbol.name for symbol in known})) or "none"
        raise ModelError(f"there is no symbol named {str(unknown[0])!r} here; the symbols are: {names}")
    return values


def symbols_in(item: Any) -> frozenset[sp.Symbol]:
    if isinstance(item, sp.Basic):
        return free(item)
    if isinstance(item, Mapping):
        return symbols_in(tuple(item.items()))
    if isinstance(item, tuple | list):
        return frozenset().union(*map(symbols_in, item))
    return item._symbols() if hasattr(item, "_symbols") else frozenset()


def substitute(item: Any, values: Values) -> Any:
    if symbols_in(item).isdisjoint(values):
        return item
    if isinstance(item, sp.Basic):
        return item.xreplace(values)
    if isinstance(item, Mapping):
        return dict(substitute(tuple(item.items()), values))
    if isinstance(item, tuple | list):
        return tuple(substitute(entry, values) for entry in item)
    return item._substituted(values)


@dataclass(frozen=True)
class Recipe:
    """The call that gave a result. With other values for its symbols, it gives the result for those values."""

    owner: Any
    method: str
    arguments: tuple[Any, ...]
    keywords: tuple[tuple[str, Any], ...]

    def symbols(self) -> frozenset[sp.Symbol]:
        return symbols_in((self.owner, self.arguments, self.keywords))

    def rerun(self, values: Values) -> Any:
        owner, arguments, keywords = substitute((self.owner, self.arguments, self.keywords), values)
        return getattr(owner, self.method)(*arguments, **dict(keywords))
