import itertools
import math
import pickle
from collections import Counter
from fractions import Fraction

import numpy as np
import pytest
import sympy as sp
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import symruin as sr

HALF, THIRD, SIXTH = Fraction(1, 2), Fraction(1, 3), Fraction(1, 6)
ACCIDENTS = {(0, 0): SIXTH, (1, 0): THIRD, (2, 1): THIRD, (1, 2): SIXTH}
PATTERNS = [{(0, 0): SIXTH, (1, 0): THIRD, (2, 1): HALF}, {(1,): HALF, (2,): HALF}]
# For each accident type and pattern, the joint table of all its single claims.
CLAIMS = [
    {(1, 0): {(1,): HALF, (4,): HALF}, (2, 1): {(1, 1, 2): THIRD, (5, 2, 9): HALF, (2, 6, 1): SIXTH}},
    {(1,): {(3,): 1}, (2,): {(1, 2): HALF, (7, 7): HALF}},
]


def portfolio():
    costs = [
        sr.Accident({pattern: sr.JointSeverity(rows) for pattern, rows in claims.items()}, patterns)
        for claims, patterns in zip(CLAIMS, PATTERNS, strict=True)
    ]
    return sr.TotalClaims(ACCIDENTS, costs)


def enumerate_total(per_claim=lambda i, j, amount: amount, per_accident=lambda i, amount: amount):
    """Every outcome of every accident, one by one."""
    outcomes = [[], []]
    for i in (0, 1):
        for pattern, p in PATTERNS[i].items():
            kinds = [j for j, count in enumerate(pattern) for _ in range(count)]
            for row, r in CLAIMS[i].get(pattern, {(): 1}).items():
                outcomes[i].append((per_accident(i, sum(map(per_claim, [i] * len(row), kinds, row))), p * r))
    total = Counter()
    for counts, q in ACCIDENTS.items():
        for chosen in itertools.product(*(outcomes[i] for i in (0, 1) for _ in range(counts[i]))):
            total[sum(amount for amount, _ in chosen)] += q * math.prod(p for _, p in chosen)
    return total


def cumulants(masses):
    mean = sum(value * p for value, p in masses.items())
    m2, m3, m4, m5 = (sum((value - mean) ** k * p for value, p in masses.items()) for k in (2, 3, 4, 5))
    return [mean, m2, m3, m4 - 3 * m2**2, m5 - 10 * m3 * m2]


def first_cumulants(law):
    return [law.cumulant(k).expr for k in range(1, 6)]


def test_cumulants_and_distribution_equal_exact_enumeration():
    model, masses = portfolio(), enumerate_total()
    assert first_cumulants(model) == cumulants(masses)
    assert list(model.masses(50).values()) == [masses[k] for k in range(50)]
    assert model.cdf()(17) == pytest.approx(float(sum(p for value, p in masses.items() if value <= 17)), rel=1e-12)
    assert model.distribution(50).masses == pytest.approx([float(masses[k]) for k in range(50)], abs=1e-12)


def test_the_abstract_expansion_equals_exact_enumeration():
    values = portfolio().joint_cumulants(5)
    assert [sr.total_cumulant(k, 2).expr.xreplace(values) for k in range(1, 6)] == cumulants(enumerate_total())


def test_reinsurance_by_segment_equals_exact_enumeration():
    net = portfolio().reinsured({1: {"deductible": 2, "limit": 8}, (0, 1): {"limit": 3}, (1, 0): {"share": 0.5}})
    masses = enumerate_total(
        lambda i, j, amount: Fraction(amount, 2) if i == 1 else min(amount, 3) if j == 1 else amount,
        lambda i, amount: min(max(amount - 2, 0), 8) if i == 1 else amount,
    )
    assert first_cumulants(net) == cumulants(masses)
    assert first_cumulants(portfolio().segment(1)) == cumulants(enumerate_total(lambda i, j, amount: amount * i))


def tables(values, width):
    rows = st.dictionaries(st.tuples(*[values] * width), st.integers(1, 5), min_size=1, max_size=3)
    return rows.map(lambda weights: {row: Fraction(w, sum(weights.values())) for row, w in weights.items()})


@given(tables(st.integers(0, 2), 2), tables(st.integers(0, 2), 2), tables(st.integers(-2, 4), 1))
def test_nested_cumulants_equal_those_of_the_convolved_law(accidents, patterns, amounts):
    claim, other = sr.Discrete({row[0]: p for row, p in amounts.items()}), sr.Discrete({1: HALF, 2: HALF})

    def mix(table, laws):
        sums = (sum((law for law, k in zip(laws, row, strict=True) for _ in range(k)), sr.Constant(0)) for row in table)
        return sr.Mixture(list(sums), list(table.values()))

    model = sr.TotalClaims(accidents, [sr.Accident([claim, other], patterns), sr.Accident([other], [sr.Constant(1)])])
    expected = mix(accidents, [mix(patterns, [claim, other]), other]).cumulant(3).expr
    assert model.cumulant(3).expr == expected
    assert sr.total_cumulant(3, 2, claim_types=[2, 1]).expr.xreplace(model.joint_cumulants(3)) == expected


def test_dependent_claims_in_the_abstract():
    """All claims of one type are equal, so their cross-cumulants are those of the joint table."""
    rows = {(1, 2): THIRD, (3, 1): HALF, (4, 6): SIXTH}
    counts, amounts = sr.JointCounts(PATTERNS[0]), sr.JointCounts(rows)
    formula = sr.accident_cumulant(3, claim_types=2, dependent=True)

    def value(symbol):
        parts = symbol.name.split("_")[1:]
        orders = [sum(int(part[0]) for part in parts if part[3] == kind) for kind in "12"]
        return (counts if "K" in symbol.name else amounts).cumulant(*orders).expr

    expected = sr.Accident(sr.JointSeverity(rows), counts).cumulant(3).expr
    assert formula.expr.xreplace({symbol: value(symbol) for symbol in formula.parameters}) == expected


def test_cumulants_print_in_the_papers_notation(pdflatex):
    assert r"2 \kappa_{1N_{1}\,1N_{2}} \kappa_{1X_{1}} \kappa_{1X_{2}}" in sr.total_cumulant(2, 2).latex()
    assert pickle.loads(pickle.dumps(sr.kappa(N1=2))) == sr.kappa(N1=2)
    formulas = sr.total_cumulant(4, 2), sr.accident_cumulant(2, claim_types=2, dependent=True)
    assert pdflatex(sr.Derivation([step for f in formulas for step in f.derivation]).latex(document=True)) < 1


def test_the_named_joint_counts():
    a, b, c = sp.symbols("a b c", positive=True)
    assert sr.CommonShockPoisson([a, b], c).cumulant(2, 1).expr == c
    assert sr.CommonShockPoisson([1, 1, 1], {(0, 2): a, (0, 1, 2): b}).cumulant(1, 0, 1).expr == a + b
    assert sr.GammaMixedPoisson([a, b], c).cumulant(1, 1).expr == a * b / c
    assert sr.Multinomial(10, [THIRD, 2 * THIRD]).cumulant(1, 1).expr == -sp.Rational(20, 9)
    assert sr.Multinomial(sr.Poisson(a), [HALF, HALF]).cumulant(1, 1).expr == 0
    assert sr.JointCounts("exp(a*(z1*z2 - 1))").subs(a=3).cumulant(1, 1).expr == 3


def test_gamma_mixing_is_a_negative_binomial_of_mixed_claims(assert_digits):
    claims = [sr.Pareto(3, 2), sr.Gamma(1.5, rate=1)]
    model = sr.TotalClaims(sr.GammaMixedPoisson([1, 3], 2), claims)
    single = sr.Compound(sr.NegativeBinomial(2, THIRD), sr.Mixture(claims, [0.25, 0.75]))
    assert_digits(model.stop_loss().evaluate(12, digits=20), single.stop_loss().evaluate(12, digits=30).mid)


def test_common_shocks_are_a_poisson_number_of_events(assert_digits):
    first, second = sr.Exponential(mean=1), sr.Gamma(0.5, rate=1)
    model = sr.TotalClaims(sr.CommonShockPoisson([20_000, 30_000], 50_000), [first, second])
    single = sr.Compound(sr.Poisson(100_000), sr.Mixture([first, second, first + second], [0.2, 0.3, 0.5]))
    assert_digits(model.survival().evaluate(120_000, digits=20), single.survival().evaluate(120_000, digits=30).mid)


def test_severities_from_a_joint_transform():
    pair = sr.JointSeverity("1/((1 + s1)*(1 + s2) - s1*s2/2)")  # unit exponentials with correlation 1/2
    model = sr.TotalClaims([sr.Constant(1)], [sr.Accident(pair)])
    assert model.variance().expr == 3
    assert model.reinsured({(0, 1): {"share": 0.5}}).variance().expr == sp.Rational(7, 4)


@pytest.mark.parametrize(
    "counts",
    [sr.CommonShockPoisson([1, 2], 1), sr.GammaMixedPoisson([2, 1], 3), sr.Multinomial(4, [0.3, 0.7]), ACCIDENTS],
    ids=str,
)
def test_simulation_and_round_trips(counts):
    model = sr.TotalClaims(counts, portfolio().costs)
    assert np.mean(model.sample(30_000) > 20) == pytest.approx(model.survival()(20), abs=0.012)
    assert sr.parse_model(repr(model)) == pickle.loads(pickle.dumps(model)) == model


@pytest.mark.parametrize("side", [1, -1])
def test_the_approximations(side):
    law = side * sr.Compound(sr.Poisson(30), sr.Gamma(2, rate=1))
    gamma, power = law.translated_gamma(), law.normal_power()
    assert [gamma.cumulant(k).expr for k in (1, 2, 3)] == [law.cumulant(k).expr for k in (1, 2, 3)]
    mean, deviation, skew, normal = side * 60, 180**0.5, side * 720 / 180**1.5, stats.norm.ppf(0.95)
    point = mean + deviation * (normal + skew * (normal**2 - 1) / 6)
    assert power.quantile(0.95)() == pytest.approx(point)
    assert power.cdf()(point) == pytest.approx(0.95)
    assert [float(cell) for cell in law.compare_approximations([point]).cells()[1][1:]] == pytest.approx(
        [0.05] * 3, abs=1e-3
    )


@pytest.mark.parametrize("skewness", [2, 0, -2])
def test_the_normal_power_law_against_quadrature(skewness):
    law, normal = sr.NormalPower(1, 2, skewness), np.linspace(-9, 9, 360_001)
    clipped = np.where(skewness * normal < -3, -3 / (skewness or 1), normal)
    values, weights = 1 + 2 * (clipped + skewness * (clipped**2 - 1) / 6), stats.norm.pdf(normal) / 20_000
    assert law.moment(3)() == pytest.approx(values**3 @ weights, rel=1e-8)
    assert law.stop_loss()(1.5) == pytest.approx(np.maximum(values - 1.5, 0) @ weights, rel=1e-8)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: sr.JointCounts({(0, 1): 0.5}), "must be 1"),
        (lambda: sr.JointCounts({(0, 1): 0.5, (1,): 0.5}), "tuples of one length"),
        (lambda: sr.JointCounts({(0, -1): 1}), "whole number"),
        (lambda: sr.JointCounts("exp(z - 1)"), "z1, z2"),
        (lambda: sr.JointCounts("z1 + z2 - z1*z2"), r"\(1, 1\) is negative"),
        (lambda: sr.CommonShockPoisson([1, 1], {(0, 2): 1}), "from 0 to 1"),
        (lambda: sr.Multinomial(3, [0.5, 0.4]), "sum of probs"),
        (lambda: sr.TotalClaims(ACCIDENTS, [sr.Constant(1)]), "must cover 2 accident types"),
        (lambda: sr.Accident({(1, 0): sr.Constant(1)}, PATTERNS[0]), r"\(2, 1\) are missing"),
        (lambda: sr.Accident({(2,): sr.JointSeverity({(1,): 1})}, {(2,): 1}), "must cover 2 claims"),
        (lambda: portfolio().reinsured({2: None}), "from 0 to 1"),
        (lambda: portfolio().reinsured({0: {"retention": 1}}), "deductible, limit, share"),
        (lambda: sr.Compound(sr.Poisson(1), sr.Pareto(3, 1)).normal_power(), "third moment"),
        (lambda: sr.Compound(sr.Poisson(1), sr.Uniform(-1, 1)).translated_gamma(), "no skewness"),
    ],
)
def test_bad_portfolios_are_refused(call, message):
    with pytest.raises(sr.ModelError, match=message):
        call()


def test_a_huge_expansion_is_refused():
    with pytest.raises(sr.LimitError, match="number of terms"):
        sr.total_cumulant(12, 9)
