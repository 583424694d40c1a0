"""A slow, plain nucleolus in fractions that shares no code with symruin.

It writes out every row, and fixes a coalition only after a program of its own shows that it cannot do better.
"""

from fractions import Fraction

import pytest

import symruin as sr


def maximum(objective, rows):
    """The maximum of objective . x where row . x <= bound for all (row, bound), by Bland's rule on the dual.

    None if the rows contradict each other.
    """
    size, count = len(objective), len(rows)
    tableau = []
    for i, target in enumerate(objective):
        sign = -1 if target < 0 else 1
        line = [sign * row[i] for row, _ in rows] + [int(i == k) for k in range(size)] + [sign * target]
        tableau.append(list(map(Fraction, line)))
    basis = list(range(count, count + size))
    tableau.append([Fraction(bound) for _, bound in rows] + [Fraction(0)] * (size + 1))
    tableau.append([-sum(column) for column in zip(*tableau[:size], strict=True)])

    def pivot(i, j):
        tableau[i] = [entry / tableau[i][j] for entry in tableau[i]]
        for k, line in enumerate(tableau):
            if k != i and line[j]:
                tableau[k] = [a - line[j] * b if b else a for a, b in zip(line, tableau[i], strict=True)]
        basis[i] = j

    for costs in (size + 1, size):
        while (j := next((j for j in range(count) if tableau[costs][j] < 0), None)) is not None:
            ratios = [(tableau[i][-1] / tableau[i][j], basis[i], i) for i in range(size) if tableau[i][j] > 0]
            if not ratios:
                return None
            pivot(min(ratios)[2], j)
        for i in range(size):
            if basis[i] >= count and (j := next((j for j in range(count) if tableau[i][j]), None)) is not None:
                assert tableau[i][-1] == 0
                pivot(i, j)
    return -tableau[size][-1]


def plain_nucleolus(game, method):
    """The shares as fractions, or None where there is no single answer."""
    size, sign = len(game.players), 1 if isinstance(game, sr.ValueGame) else -1
    own = [Fraction(0), *(Fraction(value.p, value.q) for value in game.to_vector())]
    v, everyone = [sign * value for value in own], 2**size - 1
    weight = {
        "per_capita_nucleolus": lambda s: s.bit_count(),
        "proportional_nucleolus": lambda s: own[s],
        "savings_nucleolus": lambda s: v[s] - sum(v[1 << i] for i in range(size) if s >> i & 1),
        "disruptive_nucleolus": lambda s: v[everyone] - v[s] - v[everyone - s],
    }.get(method, lambda s: 1)

    def bits(s, factor=1):
        return [factor * (s >> i & 1) for i in range(size)]

    proper = range(1, everyone)
    if any(weight(s) < 0 for s in proper):
        return None
    rows = [(bits(everyone), v[everyone]), (bits(everyone, -1), -v[everyone])]
    for s in proper:
        if weight(s) == 0 or method == "disruptive_nucleolus" or s.bit_count() == 1 and method != "prenucleolus":
            rows.append((bits(s, -1), -v[s]))
    if size == 1:
        return [own[1]]
    free = [s for s in proper if weight(s)]
    while free:
        lifted = [([*row, 0], bound) for row, bound in rows] + [([*bits(s, -1), weight(s)], -v[s]) for s in free]
        if (margin := maximum([0] * size + [1], lifted)) is None:
            return None
        level = {s: (bits(s, -1), -v[s] - weight(s) * margin) for s in free}
        tight = [s for s in free if maximum(bits(s), rows + list(level.values())) == -level[s][1]]
        rows += [level[s] for s in tight]
        free = [s for s in free if s not in tight]
    highest = [maximum(bits(1 << i), rows) for i in range(size)]
    return [sign * share for share in highest] if None not in highest and sum(highest) == v[everyone] else None


@pytest.fixture(scope="session", name="plain_nucleolus")
def _plain_nucleolus():
    return plain_nucleolus


@pytest.fixture(scope="session", name="maximum")
def _maximum():
    return maximum


@pytest.fixture(scope="session")
def surveys():
    """Example 1 of Lemaire, "An application of game theory: cost allocation"."""
    return sr.CostGame.from_vector([1000, 900, 1100, 500, 1500, 1300, 1500], players=["Life", "Fire", "Motor"])
