"""The base of laws and models: immutable records of validated parameters."""

import functools
import keyword
from collections import UserDict
from collections.abc import Callable, Iterator, Mapping
from typing import Any, ClassVar, Self, TypeVar, cast

import sympy as sp
from sympy.printing.str import StrPrinter

from symruin._errors import ModelError
from symruin._subjects import load_everything
from symruin.formula._conditions import Condition
from symruin.formula._evaluation import decide
from symruin.formula._formula import Formula
from symruin.formula._numbers import exact, number_text
from symruin.formula._parsing import RESERVED_NAMES
from symruin.formula._substitution import Recipe, Values, match_by_name, substitute, symbols_in
from symruin.formula._symbols import MEANINGS, STANDARD, free

Method = TypeVar("Method", bound=Callable[..., Any])


class _Kinds(UserDict[str, type]):
    """Classes by name. Listing them, or asking for one that is not there yet, loads every subject."""

    def __iter__(self) -> Iterator[str]:
        load_everything()
        return iter(self.data)

    def __missing__(self, name: str) -> type:
        load_everything()
        return self.data[name]


class Specification:
    """Something that a user states by calling its class.

    A subclass validates its input in `__init__`, stores it with `_set`, and calls `_record` with the arguments that
    would build it again. Equality, hashing, pickling, `repr` and `subs` all follow from that record. `parse_model`
    may call every class in `KINDS`, which are the subclasses that symruin exports.
    """

    KINDS: ClassVar[_Kinds] = _Kinds()
    _arguments: tuple[Any, ...]
    _keywords: tuple[tuple[str, Any], ...]
    _own_conditions: tuple[Condition, ...] = ()

    def __init_subclass__(cls, abstract: bool = False) -> None:
        if not abstract and cls.__module__.startswith("symruin.") and not cls.__name__.startswith("_"):
            Specification.KINDS[cls.__name__] = cls

    def subs(self, values: Mapping[Any, Any] | None = None, /, **named: Any) -> Self:
        """The same thing with values for some of its symbols, which are matched by name."""
        return self._substituted(match_by_name({**(values or {}), **named}, self._symbols()))

    def _record(self, *arguments: Any, **keywords: Any) -> None:
        """Keywords whose value is None are left out."""
        self._set(_arguments=arguments, _keywords=tuple((k, v) for k, v in keywords.items() if v is not None))

    def _set(self, **attributes: Any) -> None:
        self.__dict__.update(attributes)

    def _real(self, name: str, value: Any, infinite: bool = False) -> sp.Expr:
        """Read a real parameter."""
        number = exact(value, f"{type(self).__name__}: {name}", infinite)
        if number.is_Rational:
            return number
        for symbol in free(number):
            if symbol.name in STANDARD:
                raise ModelError(
                    f"{type(self).__name__}: {name} uses the symbol {symbol}, which stands for {MEANINGS[symbol.name]};"
                    " give the parameter another name"
                )
        if number.is_extended_real is False:
            raise ModelError(f"{type(self).__name__}: {name} must be real, but is {number}")
        return number

    def _positive(self, name: str, value: Any, infinite: bool = False) -> sp.Expr:
        number = self._real(name, value, infinite)
        self._require(number > 0, f"{name} must be positive", number)
        return number

    def _nonnegative(self, name: str, value: Any) -> sp.Expr:
        number = self._real(name, value)
        self._require(number >= 0, f"{name} must not be negative", number)
        return number

    def _require(self, relation: sp.Basic, demand: str, value: sp.Expr) -> None:
        """Refuse a false relation, and keep an open one as a condition of every result."""
        verdict = decide(relation)
        if verdict is False:
            raise ModelError(f"{type(self).__name__}: {demand}, but is {number_text(value)}")
        if verdict is None and free(relation):
            self._set(_own_conditions=(*self._own_conditions, Condition(relation, demand)))

    def _one_of(self, **options: Any) -> tuple[str, Any]:
        """The one keyword, of two that exclude each other, that was given."""
        given = [(name, value) for name, value in options.items() if value is not None]
        if len(given) != 1:
            choice = " or ".join(f"{name}=" for name in options)
            raise ModelError(f"{type(self).__name__}: give {choice}" + (", not both" if given else ""))
        return given[0]

    def _conditions(self) -> list[Condition]:
        def gather(item: Any) -> list[Condition]:
            if isinstance(item, Specification):
                return item._conditions()
            return [c for entry in item for c in gather(entry)] if isinstance(item, tuple) else []

        return [*self._own_conditions, *gather((self._arguments, self._keywords))] if self._symbols() else []

    @functools.cached_property
    def _free(self) -> frozenset[sp.Symbol]:
        return symbols_in((self._arguments, self._keywords)) - set(STANDARD.values())

    def _symbols(self) -> frozenset[sp.Symbol]:
        return self._free

    def _substituted(self, values: Values) -> Self:
        return _rebuild(type(self), *substitute((self._arguments, self._keywords), values))

    def __reduce__(self) -> tuple[Any, ...]:
        return _rebuild, (type(self), self._arguments, self._keywords)

    def __setattr__(self, name: str, value: Any) -> None:
        raise AttributeError(f"{type(self).__name__} is immutable; build another one, or use subs")

    def __delattr__(self, name: str) -> None:
        self.__setattr__(name, None)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Specification) and self.__reduce__() == other.__reduce__()

    def __hash__(self) -> int:
        return hash((type(self), _hashable((self._arguments, self._keywords))))

    def __repr__(self) -> str:
        parts = [*map(model_text, self._arguments), *(f"{name}={model_text(value)}" for name, value in self._keywords)]
        return f"{type(self).__name__}({', '.join(parts)})"


def _rebuild(kind: Any, arguments: tuple[Any, ...], keywords: tuple[tuple[str, Any], ...]) -> Any:
    return kind(*arguments, **dict(keywords))


def _hashable(item: Any) -> Any:
    if isinstance(item, Mapping):
        return frozenset(item.items())
    return tuple(map(_hashable, item)) if isinstance(item, tuple | list) else item


def derived(method: Method) -> Method:
    """Mark a specification's method that returns a `Formula`.

    The formula takes over the conditions on the parameters, and `subs` calls the method again for new values.
    """

    @functools.wraps(method)
    def call(self: Specification, *arguments: Any, **keywords: Any) -> Formula:
        recipe = Recipe(self, method.__name__, arguments, tuple(keywords.items()))
        return method(self, *arguments, **keywords)._from(recipe, self._conditions())

    return cast(Method, call)


class _ModelPrinter(StrPrinter):
    def _print_Symbol(self, expr: sp.Symbol) -> str:
        name = expr.name
        plain = name.isidentifier() and name not in RESERVED_NAMES and (name == "lambda" or not keyword.iskeyword(name))
        if expr == STANDARD.get(name) or plain and expr == sp.Symbol(name, positive=True):
            return str(name)
        assumptions = "".join(
            f", {key}={value}" for key, value in expr._assumptions_orig.items() if key != "commutative"
        )
        return f"Symbol({name!r}{assumptions})"


def model_text(item: Any) -> str:
    """Text that `parse_model` reads back as `item`."""
    if isinstance(item, sp.Basic):
        return number_text(item) if item.is_Rational else str(_ModelPrinter().doprint(item))
    if isinstance(item, Mapping):
        return "{" + ", ".join(f"{model_text(key)}: {model_text(value)}" for key, value in item.items()) + "}"
    return "[" + ", ".join(map(model_text, item)) + "]" if isinstance(item, tuple | list) else repr(item)
