"""Equilibria and Pareto optima on finite states, against their defining equations solved by other means."""

import pickle

import mpmath
import numpy as np
import pytest
import sympy as sp
from hypothesis import given
from hypothesis import strategies as st
from scipy.integrate import solve_ivp
from sympy import exp, log, sqrt

import symruin as sr
from symruin import x

CHANCES = ["7/10", "1/5", "1/10"]
RISKS = ([0, 2, 6], [0, 5, 3])


def market(first, second, wealths=(10, 20), risks=RISKS, chances=CHANCES):
    preferences = [one if isinstance(one, dict) else {"utility": one} for one in (first, second)]
    rows = zip(preferences, wealths, risks, strict=True)
    return sr.Market([sr.Agent(wealth=wealth, risk=risk, **one) for one, wealth, risk in rows], chances)


def by_findroot(first, second):
    """The first agent's final wealth and the state prices, from the first-order conditions by mpmath."""
    slopes = [sp.lambdify(x, utility.diff(x), "mpmath") for utility in (first, second)]
    chances, own, totals = [mpmath.mpf(k) / 10 for k in (7, 2, 1)], [10, 8, 4], [30, 23, 21]

    def conditions(*wealth):
        ratios = [slopes[0](w) / slopes[1](total - w) for w, total in zip(wealth, totals, strict=True)]
        budget = sum(p * slopes[0](w) * (w - e) for p, w, e in zip(chances, wealth, own, strict=True))
        return [ratios[1] - ratios[0], ratios[2] - ratios[0], budget]

    wealth = list(mpmath.findroot(conditions, [9.5, 8, 7.5]))
    prices = [p * slopes[0](w) for p, w in zip(chances, wealth, strict=True)]
    return wealth, [price / sum(prices) for price in prices]


@pytest.mark.parametrize(
    ("first", "second", "closed"),
    [
        (log(x), sqrt(x), False),
        (log(x) + sqrt(x), -exp(-x / 9), False),
        (-exp(-x) - exp(-x / 7), x - x**2 / 100, False),
        (sp.Piecewise((log(x), x < 9), (log(9) + 1 - 9 / x, True)), log(x), False),
        (log(x), log(x + 5), True),
        (sqrt(x), 3 * sqrt(x + 1) - 2, True),
        (-1 / x, -1 / (2 * x + 1), True),
        (1 - exp(-x / 5), -(2 ** (-x / 7)), True),
        (x - x**2 / 40, x - x**2 / 100, True),
    ],
)
def test_premium_receipt_and_gain_agree_with_a_direct_solution(first, second, closed, assert_digits):
    equilibrium = market(first, second).equilibrium()
    premium = equilibrium.premium([0, 2, 6])
    assert premium.closed_form == closed
    with mpmath.workdps(60):
        wealth, prices = by_findroot(first, second)
        utility = sp.lambdify(x, first, "mpmath")
        after, before = (
            mpmath.fdot([7, 2, 1], map(utility, map(mpmath.mpf, row))) / 10 for row in (wealth, [10, 8, 4])
        )
        sure = [mpmath.findroot(lambda w, level=level: utility(w) - level, 8) for level in (after, before)]
        expected = [2 * prices[1] + 6 * prices[2], wealth[0] - 10, after - before, sure[0] - sure[1]]
    formulas = [premium, equilibrium.receipt(0), equilibrium.utility_gain(0), equilibrium.gain(0)]
    for formula, reference in zip(formulas, expected, strict=True):
        value = formula.evaluate(digits=40)
        assert value.proved
        assert_digits(value, reference)


def test_many_digits_continue_the_same_proof():
    premium = market(log(x), sqrt(x)).equilibrium().premium([0, 2, 6])
    assert str(premium.evaluate(digits=30)) == "1.14551668856811070043494027272"
    with mpmath.workdps(520):
        prices = by_findroot(log(x), sqrt(x))[1]
        assert abs(premium.evaluate(digits=500).mid - 2 * prices[1] - 6 * prices[2]) < mpmath.mpf(10) ** -500


def test_a_pareto_optimum_solves_the_risk_tolerance_equations():
    both = market(log(x) + sqrt(x), -exp(-x / 9))
    equations = both.risk_tolerance_equations()
    unknowns = [equation.lhs.expr for equation in equations]
    slopes = sp.lambdify([unknowns], [equation.rhs for equation in equations])
    totals = np.array([2.0, 7.0, 15.0])
    path = solve_ivp(lambda _, shares: slopes(shares), (0, 15), [-1, 1], t_eval=totals, rtol=1e-12, atol=1e-12)
    optimum = both.pareto_optimum([1, -1])
    assert np.allclose([optimum.share(k)(totals) for k in (0, 1)], path.y, rtol=1e-9)
    assert float(sr.Formula(optimum.share(0).expr.diff(x))(7)) == pytest.approx(slopes(path.y[:, 1])[0])


def test_the_equilibrium_receipts_give_the_optimum_without_free_amounts():
    both = market(log(x), sqrt(x))
    receipt = sp.Rational(str(both.equilibrium().receipt(0).evaluate(digits=25)))
    assert abs(both.pareto_optimum({0: receipt, 1: -receipt}).free_amount(0)()) < 1e-24
    other = both.pareto_optimum()
    assert (
        float(other.residuals().budgets) == pytest.approx(abs(other.free_amount(0)())) and other.free_amount(0)() > 0.5
    )


@pytest.mark.parametrize(("aversion", "utility"), [(2 / x, -1 / x), (1 / (1 + exp(x / 9)) / 9, x - 9 * exp(-x / 9))])
def test_a_risk_aversion_stands_for_its_utility(aversion, utility):
    premiums = [market(one, sqrt(x)).equilibrium().premium(x) for one in ({"risk_aversion": aversion}, utility)]
    assert str(premiums[0].evaluate(digits=20)) == str(premiums[1].evaluate(digits=20))


def test_symbols_stay_in_closed_forms_and_are_filled_in_later_in_others():
    a, b, w = sp.symbols("a b w", positive=True)
    share = market(-exp(-a * x), -exp(-b * x)).equilibrium().share(0)
    assert sp.simplify(share.expr.diff(x) - b / (a + b)) == 0
    premium = market(log(x), x**a, wealths=(w, 20)).equilibrium().premium([0, 2, 6])
    assert premium(a=0.5, w=10) == pytest.approx(1.1455166885681107, rel=1e-14)
    assert float(premium.expr.subs({a: sp.S.Half, w: 10}).evalf()) == pytest.approx(1.1455166885681107, rel=1e-14)
    assert premium.subs(a=1, w=10).expr == 1
    with pytest.raises(sr.ModelError, match="not concave"):
        premium.subs(a=2, w=10)


def test_a_neutral_agent_insures_the_others_at_the_mean():
    equilibrium = market(log(x), 2 * x).equilibrium()
    assert (equilibrium.share(0).expr, equilibrium.share(1).expr, equilibrium.gain(1).expr) == (1, x - 1, 0)
    assert equilibrium.gain(0)() == pytest.approx(9 - 10**0.7 * 8**0.2 * 4**0.1)


@pytest.mark.parametrize(
    "hard",
    [
        lambda: market(log(x), sqrt(x), wealths=(6.000000001, 5)),
        lambda: market(log(x), -exp(-x), wealths=(10**12, 10**12)),
        lambda: market(-(x**-30), x ** sp.Rational(999, 1000), (10, 6), ([0, 2, 9.999], [0, 5, 5.9999])),
        lambda: market(-exp(-50 * x), sqrt(x), (10, 6), ([0, 20, 900], [0, 5, 5])),
        lambda: market(-exp(-5 * x), sqrt(x), chances=["0.999999999999", "1e-12", 0]),
        lambda: market(log(x), sqrt(x), risks=([0, 2, 6], [6, 4, 0])),
    ],
)
def test_hard_markets_leave_small_residuals(hard):
    residuals = hard().equilibrium().residuals(digits=30)
    assert max(residuals.clearing, residuals.borch, residuals.budgets) < 1e-20


def test_the_unit_of_money_does_not_matter():
    large = market(log(x), sqrt(x), (1e10, 2e10), ([0, 2e9, 6e9], [0, 5e9, 3e9])).equilibrium()
    assert str(large.premium(large.market.agents[0]).evaluate(digits=20)) == "1145516688.5681107004"


UTILITIES = st.sampled_from([log(x), sqrt(x), -1 / x**3, -exp(-x / 4), x - x**2 / 500, log(x) - 1 / x])
AGENTS = st.builds(sr.Agent, UTILITIES, st.integers(21, 60), st.lists(st.integers(-5, 20), min_size=15, max_size=15))


@given(st.lists(AGENTS, min_size=2, max_size=4))
def test_any_equilibrium_clears_harms_nobody_and_loads_the_total(agents):
    equilibrium = sr.Market(agents).equilibrium()
    losses = np.array([agent.risk for agent in agents], dtype=float)
    totals = losses.sum(axis=0)
    shares = np.array([sr.Formula(equilibrium.share(k).expr + 100, [x])(totals) - 100 for k in range(len(agents))])
    density = equilibrium.price_density()(totals)
    assert np.allclose(shares.sum(axis=0), totals) and density.mean() == pytest.approx(1)
    assert np.allclose((losses - shares) @ density, 0, atol=1e-9)
    for agent, share, loss in zip(agents, shares, losses, strict=True):
        utility, slope = sp.lambdify(x, agent.utility), sp.lambdify(x, agent.utility.diff(x))
        ratios = slope(float(agent.wealth) - share) / density
        assert np.allclose(ratios, ratios[0], atol=0)
        assert utility(float(agent.wealth) - share).mean() >= utility(float(agent.wealth) - loss).mean() - 1e-12
    assert sr.Formula(equilibrium.premium(x).expr + 1000)() - 1000 == pytest.approx(totals @ density / 15, abs=1e-9)
    assert totals @ density / 15 >= totals.mean() - 1e-9


def test_markets_and_their_results_survive_text_and_pickling():
    agents = [sr.Agent(log(x), 10, list(range(-8, 8)), name="R&D_50%"), sr.Agent(risk_aversion="1/5", risk=2)]
    equilibrium = sr.Market(agents).equilibrium()
    assert sr.parse_model(repr(equilibrium)) == equilibrium == pickle.loads(pickle.dumps(equilibrium))
    gain = equilibrium.gain("R&D_50%")
    assert pickle.loads(pickle.dumps(gain)) == gain and pickle.loads(pickle.dumps(gain))() == gain()


def test_derivations_compile(pdflatex):
    a, b = sp.symbols("a b", positive=True)
    named = {"utility": log(x), "name": "R&D_50%"}
    laws = sr.Market([sr.Agent(-exp(-a * x), 0, sr.Gamma(2, rate=1)), sr.Agent(-exp(-b * x), 0, sr.Gamma(3, rate=2))])
    formulas = [market(named, sqrt(x)).equilibrium().gain(0), laws.equilibrium().share(0)]
    steps = [step for formula in formulas for step in formula.derivation]
    assert pdflatex(sr.Derivation(steps).latex(document=True)) < 10


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: market(x**2, log(x)), "not concave"),
        (lambda: market(x + sp.sin(x) / 2, log(x)), "not concave near x = 6.2"),
        (lambda: market(sp.atan(x), log(x)), "domain="),
        (lambda: market({"risk_aversion": -1}, log(x)), "not concave"),
        (lambda: market(-x, log(x)), "not increasing"),
        (lambda: market(sp.Min(x, x / 2 + 4), log(x)), "kink at x = 8"),
        (lambda: market(log(x), log(x), wealths=(6, 20)), "wealth after a loss is 0, outside the domain"),
        (lambda: market(log(x) + sqrt(x), log(x), wealths=(5, 20)), "is -1, outside the domain"),
        (lambda: market(x - x**2 / 10, log(x)), r"outside the domain \(-oo, 5\)"),
        (lambda: market(lambda w: w, log(x)), "SymPy expression"),
        (lambda: market(log(sp.Symbol("w")), log(x)), "does not depend on x"),
        (lambda: market({"utility": -exp(-x / 100), "domain": (3, sp.oo)}, -1 / x**9).equilibrium(), "not converge"),
        (
            lambda: market({"utility": -exp(-x / 99), "domain": (3, sp.oo)}, -exp(-x)).equilibrium(),
            "after the exchange",
        ),
        (lambda: market(log(x), sqrt(x), chances=[0.5, 0.3, 0.1]), "sum of the probabilities"),
        (lambda: market(log(x), sqrt(x), chances=[0.5, 0.5]), "2 probabilities for 3 states"),
        (lambda: market(log(x), sqrt(x), risks=([0, 1], [0, 1, 2])), "lengths"),
        (lambda: market(log(x), sqrt(x), risks=([0, 1], sr.Uniform(0, 1))), "same way"),
        (lambda: market(log(x), sqrt(x)).pareto_optimum([1, 1]), "sum of the receipts"),
        (lambda: market(log(x), sqrt(x)).pareto_optimum([-11, 11]), "with its receipt is -1"),
        (lambda: market(log(x), sqrt(x)).equilibrium().share(2), "no agent 2"),
        (lambda: market(log(x), sqrt(x)).equilibrium().share(0)(31), "cannot be shared"),
        (lambda: market(log(x), log(x)).equilibrium().share(0)(31), "inside the domains"),
        (lambda: market(log(x), sqrt(x)).equilibrium().premium([1, 2]), "each of 3 states"),
    ],
)
def test_bad_input_is_named(build, message):
    with pytest.raises(sr.ModelError, match=message):
        build()
