"""Games of costs and games of values, with their allocation methods and tests."""

from typing import Any

import numpy as np
import sympy as sp
from flint import fmpq

from symruin._errors import ModelError
from symruin.algebra._rational import to_fmpq
from symruin.games import _formulas, _properties
from symruin.games._allocation import Allocation
from symruin.games._coalitions import Player, require_players
from symruin.games._core import Core
from symruin.games._data import GameData
from symruin.games._nucleolus import nucleolus
from symruin.games._parametric import parametric
from symruin.games._properties import Finding
from symruin.games._rules import RULES
from symruin.games._table import SYMBOLIC_PLAYERS, Slack, Table, subset_sums

METHODS = (*_formulas.TITLES, *RULES)


class Game(GameData):
    """What `CostGame` and `ValueGame` share. The formulas below write c for the game's own values.

    The nucleoli and the tau-value take numbers, or values that are linear in one symbol. Each share is then a
    `Piecewise` over the interval `over=(symbol, low, high)`, or without `over` wherever the method applies. The other
    methods take any symbols.
    """

    def allocate(self, method: str, **options: Any) -> Allocation:
        """Apply the method of that name. "savings_nucleolus" is the proportional nucleolus with basis="savings"."""
        name = method_name(method)
        if name == "savings_nucleolus":
            return self.proportional_nucleolus("savings", **options)
        allocation: Allocation = getattr(self, name)(**options)
        return allocation

    def marginals(self) -> dict[Player, sp.Expr]:
        """What each player adds by joining last: M_i = c(N) - c(N - i)."""
        return dict(zip(self.players, _formulas.marginals(self), strict=True))

    def equal_gain(self) -> Allocation:
        """Each player starts from c(i), and the gain from cooperating is split equally."""
        return _formulas.accounting(self, "equal_gain")

    def proportional_gain(self) -> Allocation:
        """Moriarity's method: the total is split in proportion to c(i)."""
        return _formulas.accounting(self, "proportional_gain")

    def equal_nonmarginal(self) -> Allocation:
        """Each player starts from M_i, and the rest is split equally."""
        return _formulas.accounting(self, "equal_nonmarginal")

    def proportional_nonmarginal(self) -> Allocation:
        """The total is split in proportion to M_i."""
        return _formulas.accounting(self, "proportional_nonmarginal")

    def proportional_to(self, keys: Any = None) -> Allocation:
        """The total is split in proportion to `keys`, such as claim amounts: a mapping by player, or a list."""
        return _formulas.accounting(self, "proportional_to", keys)

    def shapley(self) -> Allocation:
        """What each player adds on joining, averaged over all orders."""
        return _formulas.shapley(self)

    def gately(self) -> Allocation:
        """Each player starts from M_i, and the rest is split in proportion to c(i) - M_i."""
        return _formulas.gately(self)

    def tau_value(self, *, over: Any = None) -> Allocation:
        """Tijs's compromise between each player's marginal value and what the player can insist on."""
        return self._solved("tau_value", over)

    def nucleolus(self, *, over: Any = None) -> Allocation:
        """The imputation that makes the least gain of a coalition as large as possible, then the next, and so on."""
        return self._solved("nucleolus", over)

    def prenucleolus(self, *, over: Any = None) -> Allocation:
        """As the nucleolus, but a player may do worse than alone. It always exists."""
        return self._solved("prenucleolus", over)

    def per_capita_nucleolus(self, *, over: Any = None) -> Allocation:
        """The nucleolus of the gains for each member."""
        return self._solved("per_capita_nucleolus", over)

    def proportional_nucleolus(self, basis: str = "cost", *, over: Any = None) -> Allocation:
        """The nucleolus of the gains divided by the game's own values, or with basis="savings" by the savings.

        A coalition whose divisor is zero is only kept from doing worse than alone.
        """
        return self._solved(_proportional(basis), over)

    def disruptive_nucleolus(self, *, over: Any = None) -> Allocation:
        """The point of the core that makes the largest propensity to disrupt as small as possible, then the next.

        A coalition's propensity to disrupt is what the others would lose if it left, over what it would lose itself.
        """
        return self._solved("disruptive_nucleolus", over)

    def core(self) -> Core:
        return Core(self)

    def least_core(self) -> Core:
        """The core under the least tax, the same for all coalitions, with which there is one."""
        return Core(self, "least core")

    def proportional_least_core(self, basis: str = "cost") -> Core:
        """The core under the least rate of tax with which there is one; `basis` is as for the nucleolus."""
        return Core(self, "proportional least core", _proportional(basis))

    def is_convex(self) -> Finding:
        """Whether a player adds at least as much gain to a larger coalition. For costs this is submodularity."""
        return _properties.convexity(self)

    def is_individually_rational(self, allocation: Any) -> Finding:
        """Whether no player would do better alone."""
        return _properties.rationality(self, allocation, collective=False)

    def is_collectively_rational(self, allocation: Any) -> Finding:
        """Whether the shares add up and no coalition would do better alone, so that they lie in the core."""
        return _properties.rationality(self, allocation, collective=True)

    def is_monotonic(self, method: str, *, up_to: Any = sp.oo, **options: Any) -> Finding:
        """Whether no share falls while the total alone rises from its present value. This is derived, not sampled."""
        return _properties.monotonicity(self, method, up_to, options)

    def is_additive(self, method: str, player: Player | None = None, **options: Any) -> Finding:
        """Whether the shares stay the same when `player`, or each player in turn, is `split` in two."""
        return _properties.additivity(self, method, player, options)

    def _solved(self, method: str, over: Any) -> Allocation:
        if self._table.symbolic:
            return parametric(self, method, over)
        if over is not None:
            raise ModelError("over is the interval of a parameter, but this game holds only numbers; leave it out")
        return nucleolus(self, method) if method in RULES else _formulas.tau_value(self)


class CostGame(Game):
    """A cost for each coalition. A key is a tuple or frozenset of players, one player, or text such as "Life+Fire".

    >>> game = CostGame({"Life": 8, "Fire": 6, "Life+Fire": 11})
    >>> dict(game.nucleolus())
    {'Life': 13/2, 'Fire': 9/2}
    """

    _sign, _letter, _noun = -1, "c", "cost"

    def is_subadditive(self) -> Finding:
        """Whether two disjoint coalitions never cost more together than apart."""
        return _properties.gains_from_merging(self)

    def to_value_game(self) -> "ValueGame":
        """The game of savings: v(S) is the sum of c(i) over S, less c(S)."""
        savings = self._gains.beyond_singles()
        if savings.symbolic:  # the symbols may have cancelled
            return ValueGame.from_vector(savings.exprs()[1:], players=self.players)
        return ValueGame._of(self.players, savings)


class ValueGame(Game):
    """A gain for each coalition. The keys are as for `CostGame`."""

    _sign, _letter, _noun = 1, "v", "value"

    def is_superadditive(self) -> Finding:
        """Whether two disjoint coalitions never gain less together than apart."""
        return _properties.gains_from_merging(self)

    def to_cost_game(self, stand_alone: Any) -> CostGame:
        """The game in which these values are savings: c(S) is the sum of `stand_alone` over S, less v(S)."""
        costs, table = self._per_player(stand_alone, "stand_alone"), self._table
        if table.symbolic or not all(cost.is_Rational for cost in costs):
            require_players(len(costs), SYMBOLIC_PLAYERS, "a game with symbols")
            values = subset_sums(costs, object) - np.array(table.exprs(), dtype=object)
            return CostGame.from_vector(values[1:], players=self.players)
        slack = Slack(table, table, [to_fmpq(cost) for cost in costs], fmpq(0))
        return CostGame._of(self.players, Table(slack(np.arange(table.everyone + 1)), slack.scale))


def method_name(given: Any) -> str:
    name = str(given).strip().lower().replace("-", "_").replace(" ", "_")
    if name not in METHODS:
        raise ModelError(f"method must be one of {', '.join(METHODS)}, but is {given!r}")
    return name


def _proportional(basis: str) -> str:
    if basis not in ("cost", "savings"):
        raise ModelError(f"basis must be 'cost' or 'savings', but is {basis!r}")
    return "proportional_nucleolus" if basis == "cost" else "savings_nucleolus"
