"""Simulated ruin: the result with its confidence interval, and paths with a constant premium rate."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from symruin._limits import require_within
from symruin.numerics._floats import Array

Draw = Callable[[int], Array]

_DRAWS = 2 * 10**9


@dataclass(frozen=True)
class Simulation:
    """The share of ruined paths, with the exact (Clopper–Pearson) confidence interval from `lower` to `upper`."""

    estimate: float
    lower: float
    upper: float
    confidence: float
    paths: int
    seed: int

    @classmethod
    def of(cls, ruined: int, paths: int, confidence: float, seed: int) -> "Simulation":
        from scipy.special import betaincinv  # slow to import

        tail = (1 - confidence) / 2
        lower = float(betaincinv(ruined, paths - ruined + 1, tail)) if ruined else 0.0
        upper = float(betaincinv(ruined + 1, paths - ruined, 1 - tail)) if ruined < paths else 1.0
        return cls(ruined / paths, lower, upper, confidence, paths, seed)

    @property
    def interval(self) -> tuple[float, float]:
        return self.lower, self.upper

    def __float__(self) -> float:
        return self.estimate

    def __str__(self) -> str:
        interval = f"{100 * self.confidence:g}% confidence interval {self.lower:.4g} to {self.upper:.4g}"
        return f"{self.estimate:.4g} ({interval}, {self.paths:,} paths)"


def require_affordable(paths: int, steps: float) -> None:
    """Refuse a simulation of about `steps` draws on each path that would run for many minutes."""
    require_within(
        "the expected number of draws", max(paths, 1000) * steps, _DRAWS, "use fewer paths or a smaller case"
    )


def count_ruins_by(horizon: float, paths: int, reserve: float, premium: float, waits: Draw, claims: Draw) -> int:
    """Follow each path from claim to claim, until it is ruined or passes the horizon."""
    time, surplus, ruined = np.zeros(paths), np.full(paths, reserve), 0
    while len(time):
        wait = waits(len(time))
        time, surplus = time + wait, surplus + premium * wait - claims(len(time))
        # A lattice path can land exactly on the horizon or on zero, which rounding must not decide.
        early, solvent = time <= horizon * (1 + 1e-12), surplus >= -1e-12 * (reserve + premium * time)
        ruined += int(np.count_nonzero(early & ~solvent))
        time, surplus = time[early & solvent], surplus[early & solvent]
    return ruined
