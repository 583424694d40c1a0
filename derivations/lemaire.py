"""Lemaire, "An application of game theory: cost allocation".

The printed formulas and figures are model-labelled transcriptions of a machine-read scan. The paper numbers no
equations but those of section 5, so a label names the section or the example.
"""

from itertools import combinations
from typing import Any

import sympy as sp

import symruin as sr

paper = sr.Paper("lemaire", "J. Lemaire, An application of game theory: cost allocation, ASTIN Bulletin 14")


def costs(*values: Any) -> sr.CostGame:
    return sr.CostGame.from_vector(values, order="lexicographic")


def figures(text: str) -> list[str]:
    return text.split()


# Section 2. The five accounting methods, with symbolic costs and in Example 1.

c1, c2, c3, c12, c13, c23, cN = sp.symbols("c_1 c_2 c_3 c_12 c_13 c_23 c_N", positive=True)
general, surveys = costs(c1, c2, c3, c12, c13, c23, cN), costs(1000, 900, 500, 1100, 1500, 1300, 1500)
c, CM, s = [c1, c2, c3], [cN - c23, cN - c13, cN - c12], sp.symbols("s_1:4", positive=True)
SYMBOLIC = "three players, all costs symbolic"

for label, notation, printed, derived in [
    ("Method 1", "c(i) - (sum_j c(j) - c(N))/3", [ci - (sum(c) - cN) / 3 for ci in c], general.equal_gain()),
    (
        "Method 2, first form",
        "c(i) - c(i) (sum_k c(k) - c(N)) / sum_j c(j)",
        [ci - ci / sum(c) * (sum(c) - cN) for ci in c],
        general.proportional_gain(),
    ),
    ("Method 2", "c(i) c(N) / sum_j c(j)", [ci / sum(c) * cN for ci in c], general.proportional_gain()),
    ("Method 3", "CM(i) + (c(N) - sum_k CM(k))/3", [m + (cN - sum(CM)) / 3 for m in CM], general.equal_nonmarginal()),
    (
        "Method 4, first form",
        "CM(i) + CM(i) (c(N) - sum_k CM(k)) / sum_j CM(j)",
        [m + m / sum(CM) * (cN - sum(CM)) for m in CM],
        general.proportional_nonmarginal(),
    ),
    ("Method 4", "CM(i) c(N) / sum_j CM(j)", [m / sum(CM) * cN for m in CM], general.proportional_nonmarginal()),
    ("Method 5", "s_i c(N) / sum_j s_j", [si / sum(s) * cN for si in s], general.proportional_to(s)),
]:
    paper.claim(f"Section 2, {label}", printed, derived, printed_as=notation, derived_as=SYMBOLIC)

accounting = {
    "700 600 200": surveys.equal_gain(),
    "625 562.5 312.5": surveys.proportional_gain(),
    "500 300 700": surveys.equal_nonmarginal(),
    "500 0 1000": surveys.proportional_nonmarginal(),
    "300 1000 200": surveys.proportional_to([300, 1000, 200]),
}
paper.claim("Example 1, total gain", "900", surveys.to_value_game().total)
paper.claim("Example 1, marginal costs", figures("200 0 400"), surveys.marginals())
for number, (text, allocation) in enumerate(accounting.items(), 1):
    paper.claim(f"Example 1, Method {number}", figures(text), allocation)
paper.claim("Example 1, acceptable ranges", [["200", "1000"], ["0", "900"], ["400", "500"]], surveys.core().bounds())
paper.claim(
    "Example 1, all five methods are rejected",
    True,
    not any(allocation in surveys.core() for allocation in accounting.values()),
    printed_as="none has both properties",
    derived_as="each is blocked by a coalition",
)

# Section 3. Costs and savings, the core and convexity.

savings = general.to_value_game()
paper.claim(
    "Section 3, the game of savings",
    [0, 0, 0, c1 + c2 - c12, c1 + c3 - c13, c2 + c3 - c23, sum(c) - cN],
    savings.to_vector("lexicographic"),
    printed_as="v(S) = sum_{i in S} c(i) - c(S)",
    derived_as=SYMBOLIC,
)
paper.claim(
    "Section 3, imputations and allocations",
    [ci - y for ci, y in zip(c, savings.shapley().values(), strict=True)],
    general.shapley(),
    printed_as="x_i = c(i) - y_i",
    derived_as=f"Shapley values for {SYMBOLIC}",
)

paper.claim(
    "Section 3, condition for a core",
    sp.Rational(6 + 7 + 8, 2),
    lambda: costs(5, 5, 5, 6, 7, 8, cN).disruptive_nucleolus().pieces[-1].interval.end,
    printed_as="c(12) + c(13) + c(23) >= 2 c(123)",
    derived_as="the largest c(123) with a core, for c(i) = 5 and pairs at 6, 7, 8",
)

trials = [costs(4, 5, 6, *pairs, 10) for pairs in [(7, 7, 9), (7, 8, 8), (6, 8, 9), (7, 7, 8), (8, 8, 7), (8, 8, 8)]]
paper.claim(
    "Section 3, three conditions for convexity",
    [all(g[i, j] + g[i, k] >= g.total + g[i] for i, j, k in [(1, 2, 3), (2, 1, 3), (3, 1, 2)]) for g in trials],
    [bool(game.is_convex()) for game in trials],
    printed_as="c(ij) + c(ik) >= c(123) + c(i)",
    derived_as="convexity of six subadditive games",
)
of_four = [set(members) for size in (1, 2, 3) for members in combinations(range(4), size)]
paper.claim(
    "Section 3, conditions for four players",
    "30",
    sum(bool(S & T and S - T and T - S) for S, T in combinations(of_four, 2)),
    note="These are the pairs that overlap without one holding the other; subadditivity covers the rest.",
)

# Section 4. The four methods from game theory.

coalitions = [S for size in (1, 2, 3) for S in combinations((1, 2, 3), size)]


def weighted(term: Any) -> list[sp.Expr]:
    """The sum over S of (s - 1)! (n - s)! / n! times term(i, S, S without i), for each player i."""
    return [
        sum(
            sp.factorial(len(S) - 1) * sp.factorial(3 - len(S)) / 6 * term(i, S, set(S) - {i})
            for S in coalitions
            if i in S
        )
        for i in (1, 2, 3)
    ]


paper.claim(
    "Section 4.1, Shapley value",
    weighted(lambda i, S, others: general[S] - general[others]),
    general.shapley(),
    printed_as="sum_S (s-1)! (n-s)! [c(S) - c(S - i)] / n!",
    derived_as=SYMBOLIC,
)
saved = weighted(lambda i, S, others: general[others] + general[i] - general[S])
paper.claim(
    "Section 4.1, second form",
    [ci - saving for ci, saving in zip(c, saved, strict=True)],
    general.shapley(),
    printed_as="c(i) - sum_S (s-1)! (n-s)! [c(S - i) + c(i) - c(S)] / n!",
    derived_as=SYMBOLIC,
)
paper.claim("Section 4.1, Example 1", figures("600 450 450"), surveys.shapley())

nucleolus = surveys.nucleolus()
paper.claim(
    "Section 4.2, number of excesses",
    2 ** (3 - 1),
    sum(row.has(nucleolus.programs[0].objective) for row in nucleolus.programs[0].constraints),
    correction=2**3 - 2,
    printed_as="2^(n-1) at n = 3",
    correction_as="2^n - 2",
)
paper.claim("Section 4.2, Example 1, delta", "50", nucleolus.programs[0].optimum)
paper.claim("Section 4.2, Example 1", figures("600 450 450"), nucleolus)
paper.claim(
    "Section 4.3, Example 1, by the printed program",
    figures("1000 0 500"),
    surveys.proportional_nucleolus(),
    correction=figures("585.9375 445.3125 468.75"),
    note="The program divides the excess by c(S). The printed allocation follows from dividing by the saving v(S).",
)
paper.claim("Section 4.3, Example 1, on savings", figures("1000 0 500"), surveys.proportional_nucleolus("savings"))


def three_player_formula(game: sr.CostGame) -> list[sp.Expr]:
    own, marginal = [game[i] for i in (1, 2, 3)], [game.total - game[S] for S in [(2, 3), (1, 3), (1, 2)]]
    rest, benefit = game.total - sum(marginal), sum(own) - sum(marginal)
    return [m + (ci - m) / benefit * rest for ci, m in zip(own, marginal, strict=True)]


THREE = "CM(i) + (c(i) - CM(i)) (c(N) - sum_k CM(k)) / sum_j (c(j) - CM(j))"
rising = costs(4, 6, 6, "7.5", "7.5", 12, cN)
paper.claim(
    "Section 4.4, three players",
    three_player_formula(rising),
    lambda: rising.disruptive_nucleolus(over=(cN, 13, "13.5")),
    assuming=[cN >= 13, cN <= sp.Rational(27, 2)],
    printed_as=THREE,
    derived_as="disruptive nucleolus of the game of Property 2, c(123) symbolic",
    note="The formula follows from making the largest propensity to disrupt as small as possible. The scan has j != 1"
    " under the lower sum, which is read as j = 1.",
)
paper.claim(
    "Section 7, the Gately method",
    three_player_formula(general),
    lambda: list(general.gately().values()),
    printed_as=THREE,
    derived_as=f"Gately point for {SYMBOLIC}",
)
paper.claim("Section 4.4, Example 1", figures("600 450 450"), surveys.disruptive_nucleolus())

# Section 5, Property 1: collective rationality.

outside = costs(12, 12, 12, 12, 20, 20, 23)
paper.claim("Property 1, Shapley value", ["19/3", "19/3", "31/3"], outside.shapley())
paper.claim(
    "Property 1, the core",
    [["3", "12"], ["3", "12"], ["11", "12"]],
    [[marginal, outside[i]] for i, marginal in outside.marginals().items()],
)
paper.claim("Property 1, the Shapley value is outside the core", True, outside.shapley() not in outside.core())
paper.claim(
    "Property 1, the three nucleoli are inside",
    True,
    all(
        x in outside.core()
        for x in (outside.nucleolus(), outside.proportional_nucleolus(), outside.disruptive_nucleolus())
    ),
)
corners = surveys.core().vertices()
paper.claim(
    "Property 1, centre of gravity",
    [sum(corner[i] for corner in corners) / len(corners) for i in (1, 2, 3)],
    surveys.shapley(),
    printed_as="the mean of the core's extremal points",
    note="Tried on Example 1, which is convex. In general a point counts once for each order that gives it.",
)

# Property 2: monotonicity in costs.

paper.claim(
    "Property 2, Shapley value",
    [sp.Rational(1, 3)] * 3,
    [share.diff(cN) for share in general.shapley().values()],
    printed_as="x_i rises by a/n",
    derived_as=f"the slope in c(N) for {SYMBOLIC}",
)
paper.claim(
    "Property 2, the proportional nucleolus is monotonic",
    [True, True],
    lambda: [bool(surveys.is_monotonic("proportional_nucleolus", basis=basis)) for basis in ("cost", "savings")],
    printed_as="no share falls as c(N) rises",
    derived_as="Example 1 with c(N) symbolic, on costs and on savings",
)
dearer = costs(1000, 900, 500, 1100, 1500, 1300, 1530)
for basis in ("savings", "cost"):
    before, after = surveys.proportional_nucleolus(basis), dearer.proportional_nucleolus(basis)
    paper.claim(
        f"Property 2, shares of a rise of 30 in Example 1, basis {basis}",
        [30 * (surveys[i] - before[i]) / 900 for i in (1, 2, 3)],
        [after[i] - before[i] for i in (1, 2, 3)],
        correction=[30 * before[i] / 1500 for i in (1, 2, 3)] if basis == "cost" else None,
        printed_as="in proportion to c(i) - x_i",
        correction_as="in proportion to x_i",
    )
paper.claim(
    "Property 2, the nucleolus is not monotonic",
    True,
    lambda: not costs(6, 6, 6, 6, 10, 7, 10, 9, 10, 9, 8, 9, 13, 8, 11).is_monotonic("nucleolus", up_to=12),
    derived_as="a share falls in a subadditive game of four players",
)
paper.claim("Property 2, c(123) = 13", figures("1.75 5.625 5.625"), rising.subs(c_N=13).disruptive_nucleolus())
paper.claim("Property 2, c(123) = 13.1", figures("1.727 5.6865 5.6865"), rising.subs(c_N="13.1").disruptive_nucleolus())
paper.claim(
    "Property 2, the disruptive nucleolus is not monotonic",
    True,
    lambda: not rising.subs(c_N=13).is_monotonic("disruptive_nucleolus", up_to="13.1"),
    derived_as="the slope of x_1 in c(123) is negative",
)

# Property 3: additivity, and the table of Example 2.

offices = sr.CostGame({"Liege": 800, "Namur": 600, "Liege+Namur": 1100})
terminals = offices.split("Liege")
paper.claim(
    "Example 2, the game of terminals", figures("800 800 600 800 1100 1100 1100"), terminals.to_vector("lexicographic")
)
for method, of_three, of_two, additive in [
    ("shapley", "350 350 400", "650 450", False),
    ("nucleolus", "325 325 450", "650 450", True),
    ("proportional_nucleolus", "314+ 314+ 471+", "628+ 471+", True),
    ("disruptive_nucleolus", "336+ 336+ 426+", "650 450", False),
]:
    for game, text in ((terminals, of_three), (offices, of_two)):
        allocation = game.allocate(method)
        label = f"Example 2, {allocation.title}, {len(game.players)} players"
        if "+" in text:
            whole = [sp.floor(share) for share in allocation.values()]
            paper.claim(f"{label}, whole parts", figures(text.replace("+", "")), whole)
            paper.not_transcribed(f"{label}, fractions", "the small figures of the fractions are lost in the scan")
        else:
            paper.claim(label, figures(text), allocation)
    paper.claim(f"Example 2, {allocation.title} is additive", additive, bool(offices.is_additive(method, "Liege")))

paper.claim(
    "Property 3, the game with player 3 split",
    [c1, c2, c3, c3, c12, c13, c13, c23, c23, c3, cN, cN, c13, c23, cN],
    general.split(3).to_vector("lexicographic"),
    printed_as="c(S + 3_1) = c(S + 3_2) = c(S + 3_1 + 3_2) = c(S + 3)",
    derived_as=SYMBOLIC,
)
program = surveys.split(3).nucleolus().programs[0]
x1, x2, x31, x32, delta = program.variables
rows = [x1, x2, x31, x32, x1 + x2, x1 + x31, x1 + x32, x2 + x31, x2 + x32, x31 + x32]
rows += [x1 + x2 + x31, x1 + x2 + x32, x1 + x31 + x32, x2 + x31 + x32]
paper.claim(
    "Property 3, (1) to (15)",
    [*(row + delta for row in rows), x1 + x2 + x31 + x32],
    [row.lhs for row in (*program.constraints[1:15], program.constraints[0])],
    printed_as="the left sides of the program for four players",
    derived_as="the first program for Example 1 with player 3 split",
)

small = costs(4, 4, 4, 6, 6, 6, 6)
SMALL = "c(i) = 4 and c(ij) = c(123) = 6"
paper.claim(
    "Property 3, (11) follows from (15)",
    True,
    (1, 2, "3.1") not in small.split(3).nucleolus().programs[0].fixed,
    expect="refuted",
    printed_as="(11) can be left out",
    derived_as=f"(11) has a positive dual weight for {SMALL}",
    note="By (15), row (11) says that the share of the second part is at least delta, which need not hold.",
)
for method in ("nucleolus", "proportional_nucleolus"):
    finding = small.is_additive(method, 3)
    paper.claim(
        f"Property 3, the {method.replace('_', ' ')} is additive",
        True,
        bool(finding),
        expect="refuted",
        printed_as="additive in every game",
        derived_as=f"for {SMALL}, {finding.reason}",
        note="This game is convex. The property does hold in Example 2.",
    )

# Section 6. Games with an empty core.

unstable = costs(4, 5, 6, 6, 7, 8, 11)
for name, least, own, taxed in [
    ("least core", unstable.least_core(), unstable.nucleolus(), lambda cost, tax: cost + tax),
    (
        "proportional least core",
        unstable.proportional_least_core(),
        unstable.proportional_nucleolus(),
        lambda cost, tax: cost * (1 + tax),
    ),
]:
    paper.claim(
        f"Section 6, {name}",
        [taxed(unstable[S], least.tax) for S in coalitions[3:6]],
        [sum(own[i] for i in S) for S in coalitions[3:6]],
        printed_as="c(S) + epsilon" if name == "least core" else "c(S) (1 + t)",
        derived_as=f"what the pairs pay under the {own.title}, in a game without a core",
    )
paper.claim(
    "Section 6, the disruptive nucleolus always exists",
    True,
    all(share.is_finite for share in three_player_formula(costs(1, 1, 1, 1, 1, 1, 2))),
    expect="refuted",
    printed_as="also where the core is empty",
    derived_as="the formula of section 4.4 is 0/0 for c(i) = c(ij) = 1 and c(123) = 2",
    note="Without a core some coalition has a negative excess, and its propensity to disrupt loses its meaning.",
)

# Section 8. Three months' interest on a pooled deposit.


def interest(deposits: list[int]) -> sr.ValueGame:
    def earned(players: frozenset[int]) -> sp.Expr:
        amount = sum(deposits[i - 1] for i in players)
        return amount * sp.Rational("7.75" if amount < 1_000_000 else "10.25" if amount < 3_000_000 else "12") / 400

    return sr.ValueGame.from_function(3, earned)


deposits = {"3": [1_800_000, 900_000, 300_000], "3'": [1_700_000, 1_100_000, 300_000]}
pool = interest(deposits["3"])
paper.claim(
    "Example 3, v", figures("46125 17437.5 5812.5 69187.5 53812.5 30750 90000"), pool.to_vector("lexicographic")
)
paper.claim(
    "Example 3, core", [["46125", "59250"], ["17437.5", "36187.5"], ["5812.5", "20812.5"]], pool.core().bounds()
)
paper.claim("Example 3, equal yields are in the core", True, pool.proportional_to(deposits["3"]) in pool.core())

FIRST_PROGRAM = "The printed point is optimal in the first program only; a second one is needed to choose among such."
DIFFERENT: dict[tuple[str, str], tuple[dict[str, Any], dict[str, Any]]] = {
    ("3", "nucleolus"): (
        {"correction": figures("52687.5 24468.75 12843.75"), "note": FIRST_PROGRAM},
        {"correction": figures("11.71 10.875 17.125")},
    ),
    ("3'", "disruptive_nucleolus"): ({"expect": "rounding"}, {}),
}
for example, method, francs, yields in [
    ("3", "proportional_to", "54000 27000 9000", "12 12 12"),
    ("3", "shapley", "51750 25875 12375", "11.5 11.5 16.5"),
    ("3", "nucleolus", "52687.5 24937.5 12375", "11.71 11.08 16.5"),
    ("3", "proportional_nucleolus", "54000 27000 9000", "12 12 12"),
    ("3", "disruptive_nucleolus", "51900 25687.5 12412.5", "11.53 11.42 16.55"),
    ("3'", "proportional_to", "51000 33000 9000", "12 12 12"),
    ("3'", "shapley", "48395.83 33020.83 11583.33", "11.39 12.01 15.44"),
    ("3'", "nucleolus", "48708.33 33333.33 10958.33", "11.46 12.12 14.61"),
    ("3'", "proportional_nucleolus", "51000 33000 9000", "12 12 12"),
    ("3'", "disruptive_nucleolus", "48481.65 33106.65 11411.7", "11.41 12.04 15.22"),
]:
    amounts = deposits[example]
    allocation = interest(amounts).allocate(method, **({"keys": amounts} if method == "proportional_to" else {}))
    rates = [400 * share / amount for share, amount in zip(allocation.values(), amounts, strict=True)]
    of_francs, of_yields = DIFFERENT.get((example, method), ({}, {}))
    paper.claim(f"Example {example}, {allocation.title}", figures(francs), allocation, **of_francs)
    paper.claim(f"Example {example}, {allocation.title}, yields in per cent", figures(yields), rates, **of_yields)

shares = pool.nucleolus()
paper.claim("Example 3, delta", "6562.5", shares.programs[0].optimum)
paper.claim("Example 3, y_1 - v(1)", "6562.5", shares[1] - pool[1])
paper.claim("Example 3, y_2 - v(2)", "6562.5", shares[2] - pool[2], correction="7031.25")
paper.claim(
    "Example 3, the printed nucleolus is in the least core", True, figures("52687.5 24937.5 12375") in pool.least_core()
)

paper.not_transcribed("Example 3'', allocations", "the table is missing from the scan")
larger = interest([1_700_000, 1_400_000, 300_000])
paper.claim(
    "Example 3'', the third share falls",
    [
        larger.allocate(method)[3] < interest(deposits["3'"]).allocate(method)[3]
        for method in ("shapley", "nucleolus", "proportional_nucleolus", "disruptive_nucleolus")
    ],
    [True] * 4,
    printed_as="it is reduced under every method",
    derived_as="the four methods, against Example 3'",
)
