"""The multivariate model of Cummins and Wiltbank: accidents of several types, each with claims of several types."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from types import MappingProxyType
from typing import Any

import numpy as np
import sympy as sp

from symruin._errors import ModelError
from symruin.aggregate._base import RandomSum
from symruin.aggregate._composed import logarithm
from symruin.aggregate._compound import bounds_of_sum, draw_sums
from symruin.aggregate._joint import JointCounts, JointSeverity, as_joint_counts, numbered
from symruin.aggregate._kappa import kappa, multi_indices, number_of_types
from symruin.aggregate._total import Total, cumulant_function
from symruin.distributions._discrete import Constant
from symruin.distributions._law import Law
from symruin.distributions._measure import merge_atoms
from symruin.distributions._mixture import Mixture
from symruin.distributions._net import Net
from symruin.distributions._stats import as_law
from symruin.distributions._validation import read_list
from symruin.formula._derivation import Step
from symruin.formula._display import Equation, Label
from symruin.formula._numbers import whole_number
from symruin.formula._symbols import s
from symruin.numerics._floats import Array

Terms = Mapping[str, Any] | None
_TERMS = ("deductible", "limit", "share")


class _JointSum(Total, abstract=True):
    """Independent parts in dependent numbers."""

    _counts: JointCounts
    _listed: tuple[Law, ...]

    def _join(self, counts: JointCounts, parts: Sequence[Law]) -> None:
        variables = [sp.Dummy(variable.name) for variable in counts._variables]
        generating = counts._generating.xreplace(dict(zip(counts._variables, variables, strict=True)))
        self._set(_counts=counts, _generating=generating, _listed=tuple(parts))
        occurring = [counts._bounds(k)[1] != 0 for k in range(len(parts))]
        self._set(
            _parts={v: p if occurs else Constant(0) for v, p, occurs in zip(variables, parts, occurring, strict=True)}
        )

    @cached_property
    def _support(self) -> tuple[sp.Expr, sp.Expr]:
        parts, table = list(self._parts.values()), self._counts._table
        ranges = (
            [[(k, k) for k in key] for key in table] if table else [list(map(self._counts._bounds, range(len(parts))))]
        )
        ends = [list(zip(*map(bounds_of_sum, counts, parts), strict=True)) for counts in ranges]
        return sp.Min(*(sp.Add(*lows) for lows, _ in ends)), sp.Max(*(sp.Add(*highs) for _, highs in ends))

    def _sample(self, generator: np.random.Generator, size: int) -> Array:
        try:
            counts = self._counts._draw(generator, size)
        except NotImplementedError:
            return super()._sample(generator, size)
        return sum(draw_sums(counts[:, k], part, generator) for k, part in enumerate(self._parts.values()))

    def _outer(self, name: Label) -> Equation:
        """The joint cumulant generating function of the counts."""
        points = numbered("y", len(self._parts))
        return Equation(
            name(*points),
            logarithm(self._generating).xreplace(dict(zip(self._parts, map(sp.exp, points), strict=True))),
        )

    def _lead_up(self, what: str) -> list[Step]:
        return self._nesting()


class Accident(_JointSum):
    """The cost of one accident, which gives rise to claims of several types.

    `claims` is the joint law of their numbers; if it is left out, there is one claim of each type. `severities` is

    - a list with a law for each type, if the claims are independent; or
    - a `JointSeverity` with a variable for each type. All claims of one type in an accident are then equal; or
    - a mapping from each pattern in the table of `claims` to the claims of such an accident: a list as above, a
      `JointSeverity` with a variable for each single claim in order of type, or one law for their total.
    """

    claims: JointCounts
    severities: Any

    def __init__(self, severities: Any, claims: Any = None) -> None:
        given = None if claims is None else as_joint_counts(claims, "Accident: claims")
        each: Any
        if isinstance(severities, Mapping):
            if given is None or given._table is None:
                raise ModelError("Accident: severities by pattern need claims= as a table of the patterns")
            each = self._read_patterns(severities)
            self._set(claims=given, severities=MappingProxyType(each))
            self._mix_patterns()
        else:
            each = (
                severities if isinstance(severities, JointSeverity) else _read_laws(severities, "Accident: severities")
            )
            size = each.dimension if isinstance(each, JointSeverity) else len(each)
            self._set(claims=given or JointCounts({(1,) * size: 1}), severities=each)
            _require_size("Accident: severities", size, self.claims.dimension, "claim types")
            if isinstance(each, JointSeverity):
                self._mix_shared()
            else:
                self._join(self.claims, each)
        self._record(each, claims=given)

    def _read_patterns(self, given: Mapping[Any, Any]) -> dict[tuple[sp.Expr, ...], Any]:
        found = {}
        for key, entry in given.items():
            pattern = tuple(
                sp.Integer(whole_number(k, "Accident: a count")) for k in read_list(key, "Accident: a pattern")
            )
            found[pattern] = entry if isinstance(entry, Law | JointSeverity) else _read_laws(entry, f"Accident: {key}")
        return found

    def _mix_patterns(self) -> None:
        table, costs = self.claims._table or {}, []
        if unknown := [pattern for pattern in self.severities if len(pattern) != self.claims.dimension]:
            raise ModelError(f"Accident: the pattern {unknown[0]} must have {self.claims.dimension} counts")
        for pattern in table:
            entry, name = self.severities.get(pattern), f"Accident: the severities of {pattern}"
            if entry is None and any(pattern):
                raise ModelError(f"{name} are missing; give some for every pattern with a claim")
            if isinstance(entry, JointSeverity):
                _require_size(name, entry.dimension, sum(pattern), "claims")
                entry = entry._weighted_sum([sp.S.One] * entry.dimension)
            elif isinstance(entry, tuple):
                _require_size(name, len(entry), len(pattern), "claim types")
                entry = Accident(entry, {pattern: 1})
            costs.append(entry or Constant(0))
        self._choose(costs, list(table.values()))

    def _mix_shared(self) -> None:
        patterns, rows = self.claims._table, self.severities._table
        if patterns is not None:
            self._choose([self.severities._weighted_sum(pattern) for pattern in patterns], list(patterns.values()))
        elif rows is not None:
            self._choose([Accident(list(map(Constant, row)), self.claims) for row in rows], list(rows.values()))
        else:
            raise ModelError("Accident: with a JointSeverity, it or the claims must be given by a table")

    def _choose(self, costs: list[Law], chances: list[sp.Expr]) -> None:
        """The cost is one of several laws."""
        self._join(JointCounts({(1,): 1}), [costs[0] if len(costs) == 1 else Mixture(costs, chances)])

    @property
    def _is_nested(self) -> bool:
        return isinstance(self.severities, tuple)

    def _scaled(self, factor: sp.Expr) -> Law | None:
        return Accident([factor * part for part in self._listed], self._counts) if factor.is_negative else None

    def _nesting(self, index: str = "") -> list[Step]:
        whole = Label(f"C_{{X_{{{index}}}}}" if index else "C_X", f"C_X{index}", s)
        if not self._is_nested:
            return [
                Step("Mixing over the patterns of claims gives", Equation(whole, cumulant_function(self._listed[0])))
            ]
        outer = Label(f"C_{{K_{{{index}}}}}" if index else "C_K", f"C_K{index}")
        own = [Label(f"C_{{X_{{{index}{j}}}}}", f"C_X{index}{j}", s) for j in range(1, len(self._listed) + 1)]
        claims = (Equation(name, cumulant_function(law)) for name, law in zip(own, self._listed, strict=True))
        sentence = "Independent claims in dependent numbers give"
        return [Step(sentence, Equation(whole, outer(*own)), self._outer(outer), *claims)]

    def _reinsured(self, kind: int, terms: Terms) -> "Accident":
        """The accident with these terms on each claim of one type."""

        def apply(entry: Any, places: Sequence[int]) -> Any:
            if isinstance(entry, Law):
                raise ModelError("reinsured: a pattern gives only its total cost, so terms per claim cannot apply")
            if isinstance(entry, JointSeverity):
                return _net_jointly(entry, places, terms)
            return [_net(law, terms) if j == kind else law for j, law in enumerate(entry)]

        if not isinstance(self.severities, Mapping):
            return Accident(apply(self.severities, [kind]), self.claims)
        found = {
            pattern: apply(entry, range(sum(pattern[:kind]), sum(pattern[: kind + 1]))) if pattern[kind] else entry
            for pattern, entry in self.severities.items()
        }
        return Accident(found, self.claims)


class TotalClaims(_JointSum):
    """The total cost of accidents of several types, whose numbers are dependent.

    `accidents` is the joint law of the numbers, or a list of independent counts. `costs` has a law for each type: an
    `Accident`, or any other. Different accidents have independent costs.

    >>> import symruin as sr
    >>> total = TotalClaims(sr.CommonShockPoisson([2, 1], common=1), [sr.Constant(1), sr.Exponential(mean=3)])
    >>> print(total.variance().expr)
    45
    """

    accidents: JointCounts
    costs: tuple[Law, ...]

    def __init__(self, accidents: Any, costs: Sequence[Law]) -> None:
        self._set(accidents=as_joint_counts(accidents, "TotalClaims: accidents"))
        self._set(costs=_read_laws(costs, "TotalClaims: costs"))
        _require_size("TotalClaims: costs", len(self.costs), self.accidents.dimension, "accident types")
        self._join(self.accidents, self.costs)
        self._record(accidents=self.accidents, costs=self.costs)

    def reinsured(self, terms: Mapping[Any, Terms]) -> "TotalClaims":
        """What is paid under terms that differ by segment. Types are numbered from 0.

        A key i stands for the cost of each accident of type i, and a key (i, j) for each of its claims of type j. A
        value holds the keywords of `Net`, such as {"limit": 10}, or is None if nothing is paid. Terms on claims apply
        before those on accidents.
        """
        if not isinstance(terms, Mapping):
            raise ModelError(f"reinsured takes a mapping such as {{0: {{'limit': 10}}}}, but got {repr(terms)[:60]}")
        costs = list(self.costs)
        for key in sorted(terms, key=lambda key: not isinstance(key, tuple)):
            i = _place(key[0] if isinstance(key, tuple) and len(key) == 2 else key, len(costs), "an accident type")
            cost = costs[i]
            if not isinstance(key, tuple):
                costs[i] = _net(cost, terms[key])
            elif isinstance(cost, Accident):
                costs[i] = cost._reinsured(_place(key[1], cost.claims.dimension, "a claim type"), terms[key])
            else:
                raise ModelError(f"reinsured: accident type {i} has no claim types; use the key {i}")
        return TotalClaims(self.accidents, costs)

    def segment(self, index: int) -> "TotalClaims":
        """The total for one type of accident, numbered from 0."""
        kept = _place(index, len(self.costs), "an accident type")
        return self.reinsured({i: None for i in range(len(self.costs)) if i != kept})

    def joint_cumulants(self, order: int) -> dict[sp.Symbol, sp.Expr]:
        """The value of each `kappa` in `total_cumulant`, up to this order. Their types are numbered from 1."""
        order = whole_number(order, "the order of a cumulant", least=1, limit=40)
        found: dict[sp.Symbol, sp.Expr] = {}
        levels = [("N", "X", self.accidents, self.costs)]
        for i, cost in enumerate(self.costs, 1):
            if isinstance(cost, Accident) and cost._is_nested:
                levels.append((f"K{i}", f"X{i}", cost.claims, cost.severities))
        for count, claim, counts, laws in levels:
            number_of_types(counts.dimension, "the number of types in joint_cumulants")
            for total in range(1, order + 1):
                found |= {kappa(**{f"{claim}{j}": total}): law.cumulant(total).expr for j, law in enumerate(laws, 1)}
                for orders in multi_indices(counts.dimension, total):
                    found[kappa(**{f"{count}{j}": k for j, k in enumerate(orders, 1)})] = counts._cumulant(orders)
        return found

    def _scaled(self, factor: sp.Expr) -> Law | None:
        return TotalClaims(self.accidents, [factor * cost for cost in self.costs])

    def _nesting(self) -> list[Step]:
        outer, own = (
            Label("C_N", "C_N"),
            [Label(f"C_{{X_{{{i + 1}}}}}", f"C_X{i + 1}", s) for i in range(len(self.costs))],
        )
        whole = Equation(Label("C_Y", "C_Y", s), outer(*own))
        steps = [
            Step("The cumulant generating functions of the accident counts and costs nest:", whole, self._outer(outer))
        ]
        for i, (name, cost) in enumerate(zip(own, self.costs, strict=True), 1):
            if isinstance(cost, Accident):
                steps += cost._nesting(str(i))
            else:
                steps.append(Step("An accident of type {i} has", Equation(name, cumulant_function(cost)), i=i))
        return steps


def _read_laws(given: Any, name: str) -> tuple[Law, ...]:
    return tuple(as_law(law, f"{name}: each entry") for law in read_list(given, name))


def _require_size(name: str, size: int, wanted: int, what: str) -> None:
    if size != wanted:
        raise ModelError(f"{name} must cover {wanted} {what}, but cover {size}")


def _place(given: Any, size: int, what: str) -> int:
    if (place := whole_number(given, what)) >= size:
        raise ModelError(f"{what} must be a number from 0 to {size - 1}, but is {place}")
    return place


def _net(law: Law, terms: Terms) -> Law:
    if terms is not None and not (isinstance(terms, Mapping) and set(terms) <= set(_TERMS)):
        raise ModelError(
            f"reinsured: terms map {', '.join(_TERMS)} to amounts, or are None, but are {repr(terms)[:60]}"
        )
    if terms is None:
        return Constant(0)
    net = Net(law, **terms)
    return net.share * law if net._only_shared and isinstance(law, RandomSum) else net


def _net_jointly(claims: JointSeverity, places: Sequence[int], terms: Terms) -> JointSeverity:
    def paid(value: sp.Expr) -> sp.Expr:
        return _net(Constant(value), terms)._support[0]

    if claims._table is not None:
        rows = (
            (tuple(paid(v) if k in places else v for k, v in enumerate(row)), p) for row, p in claims._table.items()
        )
        return JointSeverity(merge_atoms(rows))
    if terms is None or set(terms) != {"share"}:
        raise ModelError("reinsured: only a share can apply to claims given by a joint transform; give them as a table")
    variables = [claims._variables[k] for k in places]
    return JointSeverity(claims._transform.xreplace({v: paid(sp.S.One) * v for v in variables}))
