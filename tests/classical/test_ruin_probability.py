"""The ultimate ruin probability of the classical model."""

import numpy as np
import pytest
import sympy as sp
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, linalg

import symruin as sr
from symruin import s, u
from symruin.ruin.classical._ultimate import _on_lattice

a, b, theta = sp.symbols("a b theta", positive=True)
fractions = st.fractions("1/20", 20, max_denominator=20)


def ruin(claims, **terms):
    claims = sr.parse_model(claims) if isinstance(claims, str) else claims
    return sr.CramerLundberg(claims, **(terms or {"loading": 0.2})).ruin_probability()


# Each value was computed apart from symruin, by two numerical routes that agree beyond these digits.
@pytest.mark.parametrize(
    ("claims", "premium", "reserve", "digits", "proved", "reference"),
    [
        ("Erlang(20, rate=20)", 1.2, 10, 50, True, "0.030875650179914929758299867843029709155492888329590491"),
        ("Erlang(3, rate=3)", 1.2, 5000, 50, True, "2.165311110577713111568197034105405314001882214577773e-560"),
        ("Pareto(2, 1)", 1.2, 100, 35, True, "0.069152762800885505037962770613189551466"),
        ("Pareto(2, 1)", 1.2, 10**6, 35, True, "0.0000050006358845756415546389416491778388384"),
        ("Gamma(0.01, rate=0.01)", 1.1, 300, 35, True, "0.52114308356171338259267876132048697629"),
        ("LogNormal(-1.62, 1.8)", 1.1, 100, 25, False, "0.3439544180975953098835839481"),
        ("Constant(1)", 1.25, 60, 40, True, "0.000000000005140094645546345837785150039350659509704286"),
        ("Uniform(0, 1)", 0.6, 2.5, 30, False, "0.236577843176131261389054956191366"),
    ],
)
def test_reference_values(claims, premium, reserve, digits, proved, reference, assert_digits):
    value = ruin(claims, premium=premium).evaluate(reserve, digits=digits)
    assert value.proved == proved
    assert_digits(value, reference)


def test_textbook_closed_forms():
    assert ruin(sr.Exponential(mean=a), intensity=b, loading=theta).expr == sp.exp(-theta * u / (a * (1 + theta))) / (
        1 + theta
    )
    mixture = sr.Mixture([sr.Exponential(rate=3), sr.Exponential(rate=7)], [0.5, 0.5])
    assert sp.expand(ruin(mixture, intensity=3, premium=1).expr) == 24 * sp.exp(-u) / 35 + sp.exp(-6 * u) / 35


@pytest.mark.parametrize(
    ("claims", "closed"),
    [
        ("PhaseType([0.5, 0.3, 0.1], [[-3, 2, 0], [0, -3, 2], [1, 0, -3]])", True),
        ("Mixture([Exponential(rate=1), Exponential(rate=2)], [2, -1])", True),
        ("Erlang(3, rate=1).net(deductible=1, share=0.5)", True),
        ("FromDensity(exp(-x) * (1 + cos(x)) * 2/3)", True),
        ("Weibull(1, 2)", True),
        ("Discrete({0: 0.1, 0.5: 0.5, 1.5: 0.4})", True),
        ("Constant(sqrt(2)) + Discrete({0: 0.5, sqrt(8): 0.5})", True),
        ("FromTransform(exp(2*(exp(-s) - 1)))", True),
        ("Gamma(20.5, rate=20)", False),
        ("Weibull(0.5, 1)", False),
        ("Weibull(2, 1)", False),
        ("LogNormal(0, 0.3)", False),
        ("InverseGaussian(1, 2)", False),
        ("Uniform(1, 3)", False),
        ("Discrete({1: 0.5, sqrt(2): 0.5})", False),
        ("Mixture([Pareto(3, 2), Constant(1)], [0.5, 0.5])", False),
        ("Pareto(3, 1) + Gamma(0.5, rate=1)", False),
        ("Exponential(rate=1) + 1", False),
        ("Pareto(1, 1).net(deductible=1, limit=2)", False),
        ("Gamma(2.5, rate=1).net(limit=2)", False),
        ("LogNormal(0, 1).net(limit=2)", False),
        ("FromDensity(6*x*(1 - x), 0, 1)", False),
        ("FromDensity(4/(pi*(1 + x^2)^2))", False),
    ],
)
def test_every_kind_of_law_lies_within_the_bounds_and_the_simulated_interval(claims, closed):
    model = sr.CramerLundberg(sr.parse_model(claims), intensity=2, loading=0.25)
    psi = model.ruin_probability()
    value = psi.evaluate(3, digits=14)
    lower, upper = model.ruin_bounds(3, tolerance=2e-5)
    assert psi.closed_form == closed
    assert value.proved or not closed
    assert lower <= value.mid <= upper <= lower + 2e-5
    assert psi(0) == pytest.approx(0.8, rel=1e-12)
    simulated = model.simulate(3, paths=20_000, confidence=0.9999)
    assert simulated.lower < value.mid < simulated.upper


@given(st.lists(st.tuples(fractions, st.integers(0, 3)), min_size=1, max_size=6), fractions, fractions)
def test_phase_type_claims_agree_with_the_matrix_exponential(phases, loading, reserve):
    size = len(phases)
    generator = [[0] * size for _ in phases]
    for i, (rate, onward) in enumerate(phases):
        generator[i][(i + 1) % size] += rate * onward / 4
        generator[i][i] -= rate
    initial = [1] + [0] * (size - 1)
    matrix = np.array(generator, float)
    ladder = np.linalg.solve(-matrix.T, initial)
    ladder /= ladder.sum() * (1 + float(loading))
    expected = ladder @ linalg.expm((matrix - np.outer(matrix.sum(1), ladder)) * float(reserve)).sum(1)
    assert ruin(sr.PhaseType(initial, generator), loading=loading)(reserve) == pytest.approx(expected, rel=1e-8)


def test_a_repeated_root():
    # The weights make the characteristic polynomial (s + 1)(s + 4)**2.
    ladder = sp.cancel(1 - (s + 1) * (s + 4) ** 2 / ((s + 2) * (s + 3) * (s + sp.Rational(9, 2))))
    rate = sp.limit(s * ladder, s, sp.oo)
    model = sr.CramerLundberg(sr.FromTransform(sp.cancel(1 - s * ladder / rate)), intensity=rate, premium=1)
    assert sp.factor(model.characteristic_polynomial().expr) == (s + 1) * (s + 4) ** 2
    psi = model.ruin_probability().expr
    assert sp.expand(psi).coeff(u) != 0
    assert sp.simplify(sp.laplace_transform(sp.expand(psi), u, s, noconds=True) - model.ruin_transform().expr) == 0


def test_nearly_equal_rates_lose_no_digits(assert_digits):
    close = ruin(sr.Exponential(rate=1) + sr.Exponential(rate=1 + sp.Rational(1, 10**60)) + sr.Exponential(rate=1))
    assert_digits(close.evaluate(7, digits=40), ruin(sr.Erlang(3, rate=1)).evaluate(7, digits=70).mid)
    np.testing.assert_allclose(close(np.arange(30.0)), ruin(sr.Erlang(3, rate=1))(np.arange(30.0)), rtol=1e-10)


@pytest.mark.parametrize(
    "claims",
    [sr.Erlang(2, rate=a), sr.Erlang(4, rate=a), sr.Constant(a), sr.Discrete({a: b, 3 * a: 1 - b}), sr.Gamma(a, rate=b)]
    + [sr.Mixture([sr.Exponential(rate=a), sr.Erlang(2, rate=1)], [b, 1 - b]), sr.Pareto(a, b), sr.Uniform(b, a)],
    ids=repr,
)
def test_the_symbolic_expression_itself_gives_the_numeric_result(claims, assert_digits):
    values = {a: sp.Rational(5, 2), b: sp.Rational(1, 3), theta: sp.Rational(1, 7)}
    general = ruin(claims, loading=theta)
    assert_digits(general.subs(values).evaluate(4, digits=20), sp.N(general.expr.subs(values).subs(u, 4), 30))


@pytest.mark.parametrize("shape", ["1.001", "2.5", "4.000001", "37.25"])
@pytest.mark.parametrize(("loading", "reserve"), [("1e-9", "1e9"), (0.2, 1), (30, "1e-3")])
def test_proved_gamma_values_agree_with_the_bromwich_line(shape, loading, reserve, assert_digits):
    psi = ruin(sr.Gamma(shape, rate=3), loading=loading)
    line = sr.Formula(sr.InverseLaplace._make(*psi.expr.args)).evaluate(reserve, digits=60)
    assert "line" in line.method
    assert_digits(psi.evaluate(reserve, digits=50, proved=True), line.mid)


def test_the_lattice_forms_agree_with_each_other_and_with_delayed_terms(assert_digits):
    constant = ruin(sr.Constant(1))
    series, inverse = (sr.Formula(expr).evaluate(7.5, digits=45) for expr in constant._alternatives[:2])
    assert "series" in series.method and "delayed" in inverse.method
    for other in (series, inverse):
        assert_digits(constant.evaluate(7.5, digits=30), other.mid)


@pytest.mark.parametrize("claims", ["Constant(1)", "Uniform(0, 2)", "Gamma(2.5, rate=2)", "Pareto(2, 1).net(limit=3)"])
def test_far_in_the_tail_cramers_formula_holds_to_all_digits(claims, assert_digits):
    model = sr.CramerLundberg(sr.parse_model(claims), loading=0.2)
    assert_digits(
        model.ruin_probability().evaluate(10**6, digits=20), model.cramer_asymptotic().evaluate(10**6, digits=40).mid
    )


@pytest.mark.parametrize(("claims", "loading"), [("Constant(2)", 0.2), ("Discrete({0: 0.5, 1: 0.3, 3: 0.2})", "1e-6")])
def test_the_proved_remainder_agrees_with_the_exact_series(claims, loading, assert_digits):
    psi = ruin(claims, loading=loading)
    far = psi.evaluate(1500.5, digits=20, proved=True)
    assert "remainder" in far.method
    assert_digits(far, sr.Formula(psi.expr).evaluate(1500.5, digits=40).mid)


def test_the_radius_of_a_grid_holds_with_a_kink_just_beside_a_grid_point():
    psi = ruin("Pareto(1.93, 1).net(deductible=1, limit=6.87)", loading=0.653)
    exact = psi.evaluate(18.6966, digits=16)
    for digits in (3, 4, 5):
        value = sr.Formula(psi._alternatives[0]).evaluate(18.6966, digits=digits)
        assert "grids" in value.method
        assert abs(value.mid - exact.mid) <= value.radius


def test_observed_claims_on_a_fine_lattice_agree_with_the_exact_series():
    samples = [sp.Rational(k**3 % 9973 + 500, 2000) for k in range(1, 120)]
    psi = ruin(sr.Empirical(samples))
    assert isinstance(psi.expr, sr.RenewalSolution)
    setting = sr.CramerLundberg(sr.Empirical(samples), loading=0.2)._setting
    exact = _on_lattice(setting, *setting.claims._lattice)
    for reserve in (samples[3], samples[3] + samples[5], sp.Rational(29, 10)):
        value = psi.evaluate(reserve, digits=9)
        assert abs(value.mid - exact.evaluate(reserve, digits=15, proved=True).mid) <= value.radius


@given(fractions, fractions, st.sampled_from(["Erlang(3, rate=2)", "Pareto(2.5, 1)", "Uniform(0, 1)", "Constant(1)"]))
def test_units_of_money_and_time_do_not_matter(money, time, text):
    claims, money = sr.parse_model(text), money * 10**9
    changed = ruin(money * claims, intensity=time, premium=2 * money * time)
    assert changed(3 * money) == pytest.approx(ruin(claims, premium=2)(3), rel=1e-10)


@pytest.mark.parametrize("claims", ["Erlang(3, rate=3)", "Pareto(3, 2)", "Discrete({1: 0.5, 2: 0.5})"])
def test_the_transform_is_the_transform_of_the_probability(claims):
    model = sr.CramerLundberg(sr.parse_model(claims), loading=0.5)
    psi = model.ruin_probability()
    expected = sum(integrate.fixed_quad(lambda y: np.exp(-3 * y) * psi(y), k, k + 1, n=12)[0] for k in range(9))
    assert model.ruin_transform()(3) == pytest.approx(expected, rel=1e-9)


@pytest.mark.parametrize("terms", [{"premium": 0.8}, {"premium": 1}, {"premium": 0}, {"loading": 0}, {"loading": -0.5}])
def test_without_net_profit_ruin_is_certain(terms):
    model = sr.CramerLundberg(sr.LogNormal(-0.5, 1), **terms)
    assert model.ruin_probability().expr == 1
    assert model.ruin_probability()([0, 5]).tolist() == [1, 1]
    assert model.ruin_bounds(5) == (1, 1)
    assert model.simulate(5, paths=10).estimate == 1


def test_an_infinite_mean_makes_ruin_certain():
    assert ruin(sr.Pareto(1, 1), premium=1000).expr == 1


def test_floats_over_many_reserves_match_single_values():
    reserves = np.linspace(0, 3000, 2000)
    for claims in ("Erlang(20, rate=20)", "Pareto(2, 1)", "Gamma(2.5, rate=2)", "Gamma(0.5, rate=2)"):
        psi = ruin(claims)
        found = psi(reserves)
        for k in (0, 1, 77, 500, 1999):
            assert found[k] == pytest.approx(float(psi.evaluate(reserves[k], digits=14).mid), rel=1e-10, abs=1e-305)


def test_the_derivation_holds_the_transform_that_was_inverted():
    model = sr.CramerLundberg(sr.Erlang(3, rate=3), loading=0.2)
    sides = [equation.rhs for step in model.ruin_probability().derivation for equation in step.equations]
    assert model.ruin_transform().expr in sides
    assert float(sides[-1].subs(u, 1)) == pytest.approx(model.ruin_probability()(1), rel=1e-5)


@pytest.mark.parametrize(
    ("terms", "message"),
    [
        ({"premium": 1, "loading": 1}, "premium= or loading=, not both"),
        ({}, "give premium= or loading="),
        ({"premium": -1}, "premium must not be negative"),
        ({"loading": float("nan")}, "loading is NaN"),
        ({"loading": 1, "intensity": 0}, "intensity must be positive"),
        ({"loading": 1, "claims": 3}, "claims must be a law"),
        ({"loading": 1, "claims": sr.Pareto(1, 1)}, "finite mean"),
    ],
)
def test_bad_models_name_their_cause(terms, message):
    with pytest.raises(sr.ModelError, match=message):
        sr.CramerLundberg(**{"claims": sr.Exponential(rate=1), **terms})
