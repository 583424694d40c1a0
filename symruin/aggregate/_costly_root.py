"""The search for a quantile off a lattice, as a node."""

from flint import arb

from symruin.formula._scope import Scope
from symruin.formula.nodes._roots import ImplicitRoot
from symruin.numerics._balls import Ball, midpoint, rational_ends, real_part
from symruin.numerics._roots import _Search

_ROUGH_BITS = 14


class CostlyRoot(ImplicitRoot):
    """A root of a function whose cost rises steeply with the digits: it is found roughly, and only then narrowed."""

    def _ball(self, scope: Scope) -> Ball:
        if scope.goal > 2 * _ROUGH_BITS:
            with scope.refined(_ROUGH_BITS) as rough:
                start = arb(super()._ball(rough))
            if start.is_finite() and not start.contains(0):
                origin = midpoint(start - abs(start))
                with scope.refined(scope.goal + 8) as fine:
                    function = fine.function(self.args[1], self.variable)
                    search = _Search(lambda offset: real_part(function(origin + offset)))
                    if [search.probe(end - origin) for end in rational_ends(start)] == [-1, 1]:
                        search.narrow(scope.goal + 4, origin)
                        return arb(origin + search.below[0]).union(arb(origin + search.above[0]))
        return super()._ball(scope)
