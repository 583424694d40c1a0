"""The five standard symbols, and the free symbols of an expression."""

from functools import lru_cache

import sympy as sp
import sympy.tensor.tensor  # noqa: F401  (SymPy would load this inside the first sum, taking longer than a derivation)

u = sp.Symbol("u", nonnegative=True)
t = sp.Symbol("t", nonnegative=True)
x = sp.Symbol("x", real=True)
s = sp.Symbol("s")
z = sp.Symbol("z")

STANDARD = {symbol.name: symbol for symbol in (u, t, x, s, z)}
MEANINGS = {
    "u": "the reserve",
    "t": "the time",
    "x": "the amount",
    "s": "the transform variable",
    "z": "the transform variable",
}


@lru_cache(maxsize=1 << 16)
def free(expr: sp.Basic) -> frozenset[sp.Symbol]:
    """`expr.free_symbols`, remembered."""
    if type(expr).free_symbols is sp.Basic.free_symbols:
        return frozenset().union(*map(free, expr.args))
    return frozenset(expr.free_symbols)


def describe(symbol: sp.Symbol) -> str:
    """A symbol as a message names it."""
    return f"{MEANINGS[symbol.name]} {symbol}" if symbol.name in MEANINGS else str(symbol.name)


def by_name(symbols: frozenset[sp.Symbol] | set[sp.Symbol]) -> list[sp.Symbol]:
    return sorted(symbols, key=lambda symbol: symbol.name)


def standardize(expr: sp.Basic) -> sp.Basic:
    """Replace a user's own `u`, `t`, `x`, `s` and `z` by ours, whatever their assumptions."""
    own = {symbol: STANDARD[symbol.name] for symbol in free(expr) if symbol.name in STANDARD and not symbol.is_Dummy}
    return expr.xreplace(own)
