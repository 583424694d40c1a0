"""Cumulants of total claims in terms of the joint cumulants of the counts and the claims."""

import itertools
import math
import re
from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

import sympy as sp

from symruin._errors import ModelError
from symruin._limits import require_within
from symruin.algebra._taylor import exponential_series, taylor
from symruin.distributions._validation import read_list
from symruin.formula._derivation import Step
from symruin.formula._display import Equation, Label
from symruin.formula._formula import Formula
from symruin.formula._numbers import whole_number
from symruin.formula._symbols import t

_TERMS = 20_000
_VARIABLE = re.compile(r"[A-Z][1-9]{0,3}")
_TYPES = 9

Series = list[sp.Expr]


class _Cumulant(sp.Symbol):
    """A symbol such as kappa_2N1_1N2, which prints with its orders and variables in the subscript."""

    def _latex(self, printer: Any) -> str:
        parts = re.findall("([0-9]+)([A-Z][0-9]*)", self.name)
        return r"\kappa_{" + r"\,".join(order + _subscripted(name) for order, name in parts) + "}"


# SymPy orders the factors of a product by the names of their classes, so counts are printed before costs.
class _AccidentCumulant(_Cumulant):
    pass


class _ClaimCountCumulant(_Cumulant):
    pass


def kappa(**orders: int) -> sp.Symbol:
    """The symbol for a joint cumulant, with the order for each variable: `kappa(N1=1, N2=1)` is a covariance.

    N1 counts the accidents of type 1, and X1 is the cost of one. K12 counts its claims of type 2, and X12 is one of
    those claims. X121 and X122 are two different ones.
    """
    for name in orders:
        if not _VARIABLE.fullmatch(name):
            raise ModelError(f"kappa: a variable is a capital and indices from 1 to 9, such as X12, but is {name!r}")
    used = {name: k for name in sorted(orders) if (k := whole_number(orders[name], f"kappa: the order of {name}"))}
    if not used:
        raise ModelError("kappa needs a positive order for some variable, as in kappa(N1=2)")
    kind = {"N": _AccidentCumulant, "K": _ClaimCountCumulant}.get(min(used)[0], _Cumulant)
    return kind("kappa_" + "_".join(f"{order}{name}" for name, order in used.items()), real=True)


def number_of_types(given: Any, name: str) -> int:
    """An index is one digit, as in the names that `kappa` takes."""
    return whole_number(given, name, least=1, limit=_TYPES)


def total_cumulant(order: int, accident_types: int, *, claim_types: Sequence[int] | None = None) -> Formula:
    """A cumulant of the total, in the joint cumulants of the accident counts and the cumulants of an accident's cost.

    `claim_types` gives the number of claim types for each type of accident. With it the costs are expanded too, in
    the joint cumulants of the claim counts and the cumulants of independent claims.

    >>> print(total_cumulant(2, 1))
    kappa_2Y = kappa_1N1*kappa_2X1 + kappa_2N1*kappa_1X1**2
    """
    order = whole_number(order, "the order of a cumulant", least=1, limit=40)
    indices = range(1, number_of_types(accident_types, "accident_types") + 1)
    costs = {f"N{i}": _own_series(f"X{i}", order) for i in indices}
    _require_few_terms(order, len(costs))
    inner = {f"N{i}": _function(f"X{i}") for i in indices}
    if claim_types is not None:
        sizes = [number_of_types(size, "a number of claim types") for size in read_list(claim_types, "claim_types")]
        if len(sizes) != len(costs):
            raise ModelError(f"claim_types needs one number for each of {len(costs)} types, but has {len(sizes)}")
        _require_few_terms(order + 1, sum(sizes))
        for i, size in enumerate(sizes, 1):
            costs[f"N{i}"] = _nested(_claim_series(i, size, order), order)
            inner[f"N{i}"] = _function(*(f"K{i}{j + 1}" for j in range(size)))(
                *(_function(f"X{i}{j + 1}") for j in range(size))
            )
    nesting = Equation(_function("Y"), _function(*inner)(*inner.values()))
    return _result("Y", order, _nested(costs, order), [Step("The cumulant generating functions nest:", nesting)])


def accident_cumulant(
    order: int,
    *,
    claim_types: int | None = None,
    patterns: int | None = None,
    dependent: bool = False,
    accident_type: int = 1,
) -> Formula:
    """A cumulant of the cost of one accident. Give one of `claim_types` and `patterns`.

    With `claim_types` it is in the joint cumulants of the claim counts and the cumulants of the claims. If the claims
    are `dependent` it holds their cross-cumulants too, which are taken to be the same whatever the counts.

    With `patterns` it is in the probability p_k of each pattern of claims, and the moments alpha_m_k of the cost
    given that pattern.
    """
    order = whole_number(order, "the order of a cumulant", least=1, limit=40)
    i = number_of_types(accident_type, "accident_type")
    if (claim_types is None) == (patterns is None):
        raise ModelError("accident_cumulant: give one of claim_types= and patterns=")
    if patterns is not None:
        return _over_patterns(order, i, whole_number(patterns, "patterns", least=1))
    size = number_of_types(claim_types, "claim_types")
    _require_few_terms(2 * order if dependent else order, size)
    counts = [f"K{i}{j + 1}" for j in range(size)]
    if not dependent:
        nesting = Equation(_function(f"X{i}"), _function(*counts)(*(_function(f"X{i}{j + 1}") for j in range(size))))
        steps = [Step("The cumulant generating functions nest:", nesting)]
        return _result(f"X{i}", order, _nested(_claim_series(i, size, order), order), steps)
    symbols = [sp.Symbol(name) for name in counts]
    given = [sp.S.Zero] + [_given_counts(m, i, symbols) for m in range(1, order + 1)]
    shown = {symbol: Label(_subscripted(symbol.name), symbol.name) for symbol in symbols}
    lines = [Equation(Label(f"c_{{{m}}}", f"c_{m}"), given[m].xreplace(shown)) for m in range(1, order + 1)]
    moments = [_expected(term, symbols) for term in _of_series(sp.exp, exponential_series(given))]
    steps = [Step("Given the numbers of claims, the cost has the cumulants", *lines)]
    steps.append(Step("Its moments are averaged over these numbers, and turned into cumulants again."))
    return _result(f"X{i}", order, _of_series(sp.log, moments), steps)


def multi_indices(size: int, total: int) -> Iterator[tuple[int, ...]]:
    """All ways to split `total` into `size` whole numbers."""
    for chosen in itertools.combinations_with_replacement(range(size), total):
        yield tuple(chosen.count(k) for k in range(size))


def _require_few_terms(order: int, size: int) -> None:
    terms = math.comb(order + size, order) * int(sp.partition(order)) // 4
    require_within("the estimated number of terms in the cumulant", terms, _TERMS, "use a lower order or fewer types")


def _own_series(name: str, order: int) -> Series:
    return exponential_series([sp.S.Zero, *(kappa(**{name: k}) for k in range(1, order + 1))])


def _claim_series(i: int, size: int, order: int) -> dict[str, Series]:
    return {f"K{i}{j}": _own_series(f"X{i}{j}", order) for j in range(1, size + 1)}


def _joint_function(variables: Mapping[str, sp.Expr], order: int) -> sp.Expr:
    """The joint cumulant generating function of the named variables, up to `order`."""
    return sp.Add(
        *(
            kappa(**dict(zip(variables, orders, strict=True)))
            * sp.Mul(*(y**k / sp.factorial(k) for y, k in zip(variables.values(), orders, strict=True)))
            for total in range(1, order + 1)
            for orders in multi_indices(len(variables), total)
        )
    )


def _nested(inner: Mapping[str, Series], order: int) -> Series:
    """The joint cumulant generating function of the named counts, at these series."""
    variables = {name: sp.Dummy() for name in inner}
    return taylor(_joint_function(variables, order), {variables[name]: inner[name] for name in inner}, sp.expand)


def _of_series(function: Callable[[sp.Expr], sp.Expr], series: Series) -> Series:
    return taylor(function(t), {t: series}, sp.expand)


def _over_patterns(order: int, i: int, patterns: int) -> Formula:
    _require_few_terms(order, patterns)
    chances = [sp.Symbol(f"p_{k}", positive=True) for k in range(patterns)]
    moments = [
        sp.Add(*(p * sp.Symbol(f"alpha_{m}_{k}", real=True) for k, p in enumerate(chances)))
        for m in range(1, order + 1)
    ]
    names = [Label(rf"\alpha_{{{m}}}", f"alpha_{m}") for m in range(1, order + 1)]
    step = Step("The moments are those of a mixture over the patterns,", *map(Equation, names, moments))
    series = _of_series(sp.log, exponential_series([sp.S.One, *names]))
    return _result(f"X{i}", order, series, [step], where=dict(zip(names, moments, strict=True)))


def _given_counts(order: int, i: int, counts: list[sp.Symbol]) -> sp.Expr:
    """A cumulant of the sum of all claims, by multilinearity: each way to share the order among distinct claims."""
    total = sp.S.Zero
    for shares in multi_indices(len(counts), order):
        for splits in itertools.product(*(list(sp.utilities.iterables.ordered_partitions(m)) for m in shares)):
            ways, orders = sp.factorial(order), {}
            for j, (count, split) in enumerate(zip(counts, splits, strict=True), 1):
                repeats = math.prod(map(math.factorial, (*split, *Counter(split).values())))
                ways *= sp.Mul(*(count - k for k in range(len(split)))) / repeats
                for place, m in enumerate(reversed(split), 1):
                    orders[f"X{i}{j}" + (str(place) if len(split) > 1 else "")] = m
            total += ways * kappa(**orders)
    return total


def _expected(polynomial: sp.Expr, counts: list[sp.Symbol]) -> sp.Expr:
    """The mean of a polynomial in the counts, in their joint cumulants."""
    terms = sp.Poly(polynomial, *counts).terms()
    degree = max(sum(powers) for powers, _ in terms)
    marked = {count: [count if k == 1 else sp.S.Zero for k in range(degree + 1)] for count in counts}
    joint = _joint_function({count.name: count for count in counts}, degree)
    moments = sp.Poly(sp.Add(*taylor(sp.exp(joint), marked, sp.expand)), *counts)
    return sp.expand(
        sp.Add(*(c * moments.coeff_monomial(powers) * math.prod(map(math.factorial, powers)) for powers, c in terms))
    )


def _subscripted(name: str) -> str:
    return f"{name[0]}_{{{name[1:]}}}" if name[1:] else name


def _function(*names: str) -> Label:
    """The name of the joint cumulant generating function of some variables."""
    return Label(f"C_{{{', '.join(map(_subscripted, names))}}}", "C_" + "_".join(names), t)


def _result(name: str, order: int, series: Series, steps: list[Step], **more: Any) -> Formula:
    symbol, expr = kappa(**{name: order}), sp.expand(series[order] * sp.factorial(order))
    last = Step("The coefficient of {power} is", Equation(symbol, expr), power=t**order / Label(f"{order}!"))
    return Formula(expr, [], name=symbol, derivation=[*steps, last], **more)
