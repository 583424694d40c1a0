"""The picture of a risk exchange: each agent's share of the total claims."""

from itertools import cycle
from typing import Any

import numpy as np

from symruin.distributions._law import require_numeric
from symruin.formula._evaluation import approximate
from symruin.formula._services import draw
from symruin.formula._symbols import x
from symruin.markets._exchange import RiskExchange
from symruin.plots._figure import COLOURS, GREY, get_axes, plain, styled
from symruin.plots._sampling import read_points, sample

_MARKED_STATES = 12
_NAMED_AGENTS = 14


@draw.register
@styled
def _draw_shares(exchange: RiskExchange, totals: Any = None, *, ax: Any = None, points: int = 41, **values: Any) -> Any:
    """A few states are marked by dots. `values` are for the market's symbols."""
    exchange = exchange.subs(values) if values else exchange
    require_numeric(exchange, "draw")
    if totals is None:
        low, high = exchange._usual_totals()
        totals = (low, high) if low < high else (low - (abs(low) or 1), high)
    places, listed = read_points(totals, "the total claims", points, False), exchange._sharing.risks.listed
    states = np.array([approximate(total) for total in listed.totals] if listed else [])
    states = states[(places[0] <= states) & (states <= places[-1])] if len(states) <= _MARKED_STATES else states[:0]
    places, agents = np.union1d(places, states), exchange.market.agents
    shares = [sample(exchange.share(k), x, places) for k in range(len(agents))]
    ax = get_axes(ax)
    styles = cycle((colour, dashes) for dashes in ("-", "--", ":") for colour in COLOURS)
    for k, (agent, share, (colour, dashes)) in enumerate(zip(agents, shares, styles, strict=False)):
        marks = {"marker": "o", "markersize": 4.5, "markevery": list(np.isin(places, states))} if len(states) else {}
        ax.plot(places, share, color=colour, linestyle=dashes, label=plain(agent.name or f"Agent {k}"), **marks)
    ax.axhline(0, color=GREY, linewidth=0.8)
    ax.set(xlabel="Total claims $x$", ylabel="Share $Z_i(x)$, with premiums")
    if len(agents) <= _NAMED_AGENTS:
        ax.legend(ncols=1 + (len(agents) > 6))
    return ax
