"""The certified nucleolus of large games. Each time includes building the game from its list of values."""

import time

import numpy as np
from harness import Case, NotInstalled, Timed

from symruin import ValueGame


def random_values(players):
    """Integers that grow with the coalition, with room for imputations."""
    sizes = np.zeros(1, dtype=np.int64)
    for _ in range(players):
        sizes = np.concatenate((sizes, sizes + 1))
    values = np.random.default_rng(players).integers(1, 100 * sizes[1:] + 1)
    values[sizes[1:] == 1], values[-1] = 0, 95 * players
    return values.tolist()


def bankruptcy_values(players):
    """A degenerate game, whose nucleolus takes many stages."""
    claims, totals = np.random.default_rng(players).integers(1, 1000, players), np.zeros(1, dtype=np.int64)
    for claim in claims:
        totals = np.concatenate((totals, totals + claim))
    return np.maximum(0, totals[1:] - 11 * totals[-1] // 20).tolist()


def ours(make, players):
    def work():
        values = make(players)
        start = time.perf_counter()
        shares = ValueGame.from_vector(values).nucleolus()
        return Timed(time.perf_counter() - start, [float(share) for share in shares.values()])

    return work


def coopgame_py(make, players):
    def work():
        try:
            import coopgame
        except ImportError:
            raise NotInstalled from None
        values = make(players)
        start = time.perf_counter()
        shares = coopgame.nucleolus(coopgame.Game(values))["allocation"]
        coopgame.certify_rational(values, shares)
        return Timed(time.perf_counter() - start, shares)

    return work


def agree(shares, peer):
    """Without a peer, the certificate that `nucleolus` verifies is the check; the total is tested here."""
    return np.allclose(shares, peer, rtol=1e-7, atol=1e-7) if peer else np.isclose(sum(shares), 95 * len(shares))


CASES = [
    Case(
        "Certified nucleolus, random integer game, 20 players",
        ours(random_values, 20),
        agree,
        "coopgame-py",
        coopgame_py(random_values, 20),
        ratio=5,
    ),
    Case(
        "Certified nucleolus, bankruptcy game, 16 players",
        ours(bankruptcy_values, 16),
        agree,
        "coopgame-py",
        coopgame_py(bankruptcy_values, 16),
    ),
    Case("Certified nucleolus, random integer game, 24 players", ours(random_values, 24), agree, seconds=60),
]
