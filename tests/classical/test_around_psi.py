"""The adjustment coefficient, approximations, bounds, capital and simulation of the classical model."""

import mpmath
import numpy as np
import pytest
import sympy as sp

import symruin as sr
from symruin import u

mu, theta, p = sp.symbols("mu theta p", positive=True)


def model(claims, loading=0.2):
    return sr.CramerLundberg(sr.parse_model(claims), loading=loading)


@pytest.mark.parametrize(
    ("claims", "generating"),
    [
        ("Erlang(2, rate=2)", lambda r: (1 - r / 2) ** -2),
        ("Erlang(7, rate=2)", lambda r: (1 - r / 2) ** -7),
        ("Gamma(0.5, rate=1)", lambda r: (1 - r) ** -0.5),
        ("Constant(3)", lambda r: mpmath.exp(3 * r)),
        ("Uniform(0, 1)", lambda r: mpmath.expm1(r) / r),
        ("InverseGaussian(1, 2)", lambda r: mpmath.exp(2 - 2 * mpmath.sqrt(1 - r))),
        ("Weibull(3, 1)", lambda r: 1 + r * mpmath.quad(lambda y: mpmath.exp(r * y - y**3), [0, 1, 2, 6])),
        (
            "Pareto(2, 1).net(limit=9)",
            lambda r: 1 + r * mpmath.quad(lambda y: mpmath.exp(r * y) / (1 + y) ** 2, [0, 2, 9]),
        ),
    ],
)
@pytest.mark.parametrize("loading", ["1e-9", "0.5"])
def test_the_adjustment_coefficient_solves_lundbergs_equation(claims, generating, loading, assert_digits):
    classical = model(claims, loading)
    value = classical.adjustment_coefficient().evaluate(digits=20)
    with mpmath.workdps(70):
        premium = mpmath.mpmathify(sp.N(classical.premium, 70))
        root = mpmath.findroot(lambda r: (generating(r) - 1) / r - premium, (value.mid, value.mid * 1.0001), tol=1e-100)
    assert root > 0
    assert_digits(value, root)


def test_exponential_claims_make_the_approximations_exact():
    classical = sr.CramerLundberg(sr.Exponential(mean=mu), loading=theta)
    psi, rate = classical.ruin_probability().expr, theta / (mu * (1 + theta))
    assert classical.adjustment_coefficient().expr == rate
    assert classical.characteristic_polynomial().expr == sr.s + rate
    assert classical.lundberg_bound().expr == sp.exp(-rate * u)
    assert sp.simplify(classical.cramer_asymptotic().expr - psi) == 0
    assert sp.simplify(classical.de_vylder_approximation().expr - psi) == 0
    assert classical.diffusion_approximation().expr == sp.exp(-theta * u / mu)
    capital = classical.required_capital(p).expr
    assert sp.simplify(psi.subs(u, capital).subs({p: sp.Rational(1, 9), theta: 2}) - sp.Rational(1, 9)) == 0


def test_cramers_constant_as_published():
    # Cizek, Haerdle and Weron, Statistical Tools for Finance and Insurance, Table 15.5.
    claims = sr.Mixture([sr.Exponential(rate="3.59e-10"), sr.Exponential(rate="7.5088e-9")], ["0.0584", "0.9416"])
    found = sr.CramerLundberg(claims, loading=0.3).cramer_asymptotic()([0, 1e9, 5e10])
    assert found == pytest.approx([0.663843, 0.587260, 0.001447], abs=1e-6)


@pytest.mark.parametrize("claims", ["Erlang(5, rate=2)", "Uniform(0, 1)", "Gamma(0.3, rate=1)", "Constant(1)"])
def test_lundbergs_bound_holds_and_small_loadings_reach_the_approximations(claims):
    reserves = np.array([0, 0.5, 2, 9])
    assert np.all(model(claims).ruin_probability()(reserves) < model(claims).lundberg_bound()(reserves))
    thin = model(claims, "1e-4")
    exact = thin.ruin_probability()(10**4)
    assert thin.diffusion_approximation()(10**4) == pytest.approx(exact, rel=1e-3)
    assert thin.de_vylder_approximation()(10**4) == pytest.approx(exact, rel=1e-6)


@pytest.mark.parametrize("claims", ["Pareto(2.5, 1)", "LogNormal(0, 2)"])
def test_the_heavy_tail_asymptotic(claims):
    heavy = model(claims)
    assert heavy.heavy_tail_asymptotic()(10**7) == pytest.approx(heavy.ruin_probability()(10**7), rel=1e-3)


@pytest.mark.parametrize(
    ("claims", "loading", "method", "message"),
    [
        ("Pareto(3, 1)", 1, "adjustment_coefficient", "heavy tail"),
        ("LogNormal(0, 1)", 1, "lundberg_bound", "heavy tail"),
        ("Weibull(0.9, 1)", 1, "cramer_asymptotic", "heavy tail"),
        ("FromDensity(4/(pi*(1 + x^2)^2))", 1, "adjustment_coefficient", "heavy tail"),
        ("FromTransform(2*exp(s)*expint(3, s))", 1, "adjustment_coefficient", "heavy tail"),
        ("InverseGaussian(1, 1)", 9, "adjustment_coefficient", "finite only up to r = 1/2"),
        ("Exponential(rate=1)", 0, "adjustment_coefficient", "ruin is certain"),
        ("Exponential(rate=1)", 1, "heavy_tail_asymptotic", "light tail"),
        ("Pareto(3, 1)", 1, "de_vylder_approximation", "moment of order 3"),
        ("Pareto(2, 1)", 1, "diffusion_approximation", "moment of order 2"),
        ("Pareto(2, 1)", 1, "characteristic_polynomial", "not rational"),
    ],
)
def test_what_does_not_exist_says_why(claims, loading, method, message):
    with pytest.raises(sr.ModelError, match=message):
        getattr(model(claims, loading), method)()


@pytest.mark.parametrize("claims", ["Erlang(3, rate=3e-9)", "Pareto(2, 1)", "Constant(1)", "Uniform(0, 1)"])
def test_required_capital_inverts_the_ruin_probability(claims, assert_digits):
    classical = model(claims)
    capital = classical.required_capital(0.005).evaluate(digits=25)
    assert_digits(classical.ruin_probability().evaluate(capital, digits=20), "0.005")
    assert classical.required_capital(0.9).expr == 0


def test_required_capital_of_a_symbolic_level():
    capital = model("Erlang(3, rate=3)").required_capital(p)
    assert capital(p=[0.9, 0.005]) == pytest.approx([0, model("Erlang(3, rate=3)").required_capital(0.005)()])
    with pytest.raises(sr.ModelError, match="between 0 and 1"):
        capital(p=2)
    with pytest.raises(sr.ModelError, match="no reserve is enough"):
        model("Constant(1)", 0).required_capital(0.5)


def test_the_recursions_are_those_printed():
    steps, h = 12, [1 / (1 + 10 * k / 12) for k in range(13)]
    upper, lower = [1 / 1.2], [1 / 1.2]
    for j in range(1, steps + 1):
        upper.append((h[j] + sum((h[i - 1] - h[i]) * upper[j - i] for i in range(1, j + 1))) / 1.2)
        lower.append((h[j] + sum((h[i] - h[i + 1]) * lower[j - i] for i in range(1, j))) / (0.2 + h[1]))
    found = [bound(10) for bound in model("Pareto(2, 1)").recursive_bounds(steps)]
    assert found == pytest.approx([lower[-1], upper[-1]], rel=1e-12)


def test_simulation_is_seeded_and_its_interval_has_its_coverage():
    classical = model("Exponential(rate=1)", 0.5)
    exact = classical.ruin_probability()(2)
    assert classical.simulate(2, paths=500, seed=3) == classical.simulate(2, paths=500, seed=3)
    runs = [classical.simulate(2, paths=400, seed=seed, confidence=0.8) for seed in range(100)]
    assert 70 <= sum(run.lower <= exact <= run.upper for run in runs) <= 93


def test_simulated_paths_up_to_a_horizon():
    # The reference was computed apart from symruin, by two routes.
    run = sr.CramerLundberg(sr.Erlang(3, rate=3), premium=1.2).simulate(5, horizon=10, confidence=0.999)
    assert run.lower < 0.0918362883 < run.upper < run.lower + 0.01
    with pytest.raises(sr.ModelError, match="no value for mu"):
        sr.CramerLundberg(sr.Exponential(mean=mu), loading=1).simulate(1)
