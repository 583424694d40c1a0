"""The methods that the classical and the renewal model share for what happens at ruin."""

from typing import Any

import sympy as sp

from symruin.distributions._validation import read_function
from symruin.formula._formula import Formula
from symruin.formula._specification import derived
from symruin.formula._symbols import free, x
from symruin.ruin._model import RuinModel
from symruin.ruin.penalty import _results
from symruin.ruin.penalty._forcing import DEFICIT, SURPLUS


class PenaltyModel(RuinModel, abstract=True):
    """A model with independent claims and waits, and a constant premium rate."""

    def gerber_shiu(self, penalty: Any = 1, discount: Any = 0) -> Formula:
        """E[exp(-discount T) w(x, y); T finite] in `u`, for the surplus x just before ruin and the deficit y at it.

        The `penalty` w is an expression or a text in `x` and a symbol named y, or a function of two SymPy arguments.
        It and the discount may hold other symbols. The waits must have a rational transform.

        >>> import symruin as sr
        >>> sr.CramerLundberg(claims=sr.Exponential(mean=2), loading=0.25).gerber_shiu("y")
        m(u) = 8*exp(-u/10)/5
        """
        deficit = sp.Symbol("y", positive=True)
        if callable(penalty) and not isinstance(penalty, sp.Expr | Formula) or isinstance(penalty, sp.Lambda):
            penalty = penalty(x, deficit)
        expr = read_function(penalty, x, f"{type(self).__name__}: the penalty")
        named = {symbol: deficit for symbol in free(expr) if symbol.name == "y"}
        clash = named and any(symbol.name == "y" for symbol in self._symbols())
        self._require_now(not clash, "y stands for the deficit in a penalty; give the model's parameter another name")
        own = {symbol.name: symbol for symbol in self._symbols()}
        same = {symbol: own[symbol.name] for symbol in free(expr) if symbol.name in own}
        rate = self._real("discount", discount)
        self._require_now(rate >= 0, f"discount must not be negative, but is {discount}")
        return self._gerber_shiu(sp.Lambda((x, deficit), expr.xreplace({**same, **named})), rate)

    @derived
    def _gerber_shiu(self, penalty: sp.Lambda, discount: sp.Expr) -> Formula:
        self._require_now(discount >= 0, f"discount must not be negative, but is {discount}")
        return _results.result(_results.gerber_shiu, self, discount, penalty(SURPLUS, DEFICIT))

    @derived
    def deficit_cdf(self, *, given_ruin: bool = False) -> Formula:
        """P(ruin, with a deficit of at most x) in `u` and `x`; with `given_ruin`, divided by ψ(u)."""
        return _results.result(_results.distribution, self, sp.S.Zero, True, given_ruin)

    @derived
    def deficit_density(self, *, given_ruin: bool = False) -> Formula:
        """The derivative of `deficit_cdf` in `x`."""
        return _results.result(_results.deficit_density, self, sp.S.Zero, given_ruin)

    @derived
    def surplus_before_ruin_cdf(self, *, given_ruin: bool = False) -> Formula:
        """P(ruin, with a surplus of at most x just before it) in `u` and `x`; with `given_ruin`, divided by ψ(u)."""
        return _results.result(_results.distribution, self, sp.S.Zero, False, given_ruin)

    @derived
    def surplus_before_ruin_density(self, *, given_ruin: bool = False) -> Formula:
        """The derivative of `surplus_before_ruin_cdf` in `x`. In the classical model it jumps at x = u."""
        return _results.result(_results.surplus_density, self, sp.S.Zero, given_ruin)
