"""Ultimate ruin with a premium that depends on the reserve, against quadrature, the classical model and itself."""

import mpmath
import numpy as np
import pytest
import sympy as sp
from hypothesis import given
from hypothesis import strategies as st

import symruin as sr
from symruin import u
from symruin.formula.nodes._volterra import VolterraSolution

EXPONENTIAL, ERLANG = sr.Exponential(rate=1), sr.Erlang(2, rate=2)
STEP = sp.Piecewise((sp.Rational(3, 2), u < 5), (sp.Rational(11, 10), True))


def ruin(claims, premium, intensity=1):
    return sr.ReserveDependent(claims, intensity, premium).ruin_probability()


def by_panels(claims, premium):
    """The general solver's form, also where the model has a better one."""
    dam = sr.ReserveDependent(claims, 1, premium)._dam
    solution = dam._by_node(VolterraSolution, dam._kernel, "", **dam._kinks, remainder=dam._remainder)
    return sr.Formula(solution.tail / (1 + solution.total))


def by_quadrature(premium, time_to, reserve):
    """For unit exponential claims, the dam's density is exp(time_to(x) - x) / premium(x)."""
    with mpmath.workdps(40):

        def mass(start):
            return mpmath.quad(lambda y: mpmath.exp(time_to(y) - y) / premium(y), [start, 10, 40, 200, mpmath.inf])

        return mass(reserve) / (1 + mass(0))


def agree(first, second):
    with mpmath.workdps(60):
        return abs(first.mid - second.mid) <= first.radius + second.radius


@pytest.mark.parametrize(
    ("claims", "premium", "reserve", "digits", "proved", "reference"),
    [
        (EXPONENTIAL, "1.1 + u/20", 10, 45, True, "0.0241449177339433109765134668691635961030196730455"),
        (EXPONENTIAL, "0.8 + u/10", 3, 45, True, "0.417350866470967034900539679762623226421834807898"),
        (EXPONENTIAL, STEP, 2, 40, True, "0.5625884166637648858959436215651335872583723"),
        (ERLANG, "1.1 + u/10", 5, 25, False, "0.05807153466239329081777395644"),
        (sr.Erlang(2, rate="2e-9"), "1.1e9 + u/10", 5 * 10**9, 25, False, "0.05807153466239329081777395644"),
    ],
)
def test_the_project_reference_values(assert_digits, claims, premium, reserve, digits, proved, reference):
    value = ruin(claims, premium).evaluate(reserve, digits=digits)
    assert_digits(value, reference)
    assert value.proved == proved


@pytest.mark.parametrize(
    ("rule", "premium", "time_to"),
    [
        ("1 + u^2", lambda y: 1 + y * y, mpmath.atan),
        ("1 + sqrt(u)", lambda y: 1 + mpmath.sqrt(y), lambda y: 2 * (mpmath.sqrt(y) - mpmath.log1p(mpmath.sqrt(y)))),
        ("1 + tanh(u)", lambda y: 1 + mpmath.tanh(y), lambda y: y / 2 - mpmath.expm1(-2 * y) / 4),
        ("1 + 3/(1 + u)", lambda y: 1 + 3 / (1 + y), lambda y: y - 3 * mpmath.log1p(y / 4)),
    ],
    ids=["explosive", "branch point", "no power series", "critical"],
)
def test_curved_premiums_match_quadrature(assert_digits, rule, premium, time_to):
    assert_digits(ruin(EXPONENTIAL, rule).evaluate(1, digits=18), by_quadrature(premium, time_to, 1))


@pytest.mark.parametrize(
    "premium",
    [
        "Max(1.2, 2 - 0.3*u)",
        "Max(1.2, 2 - u/2)",
        "Min(2, 0.5 + u/7)",
        "Piecewise((0.5, u < 2), (1, u <= 4), (2, True))",
    ],
)
def test_closed_forms_in_pieces_match_the_general_solver(premium):
    closed = ruin(EXPONENTIAL, premium)
    for reserve in (0, 1, 3, 12):
        value = closed.evaluate(reserve, digits=25)
        assert value.proved
        assert agree(value, by_panels(EXPONENTIAL, premium).evaluate(reserve, digits=10))


@pytest.mark.parametrize(
    ("claims", "premium"),
    [
        (sr.Erlang(3, rate=3), STEP),
        (sr.Erlang(20, rate=20), "0.7 + u/20"),
        (sr.Mixture([sr.Exponential(rate=100), sr.Exponential(mean=100)], ["0.99", "0.01"]), "1.1 + u/20"),
        (ERLANG, "1.1 + exp(-(u - 20)^2)"),
    ],
    ids=["steps", "narrow", "stiff", "distant bump"],
)
def test_the_differential_equation_matches_the_general_solver(claims, premium):
    assert agree(ruin(claims, premium).evaluate(3, digits=20), by_panels(claims, premium).evaluate(3, digits=10))


@pytest.mark.parametrize(
    ("claims", "loading", "reserve"),
    [
        (sr.Pareto(2, 1), "0.2", 10**6),
        (sr.Pareto("1.1", 1), "0.2", 10),
        (sr.Pareto(2, 1), "0.001", 1000),
        (sr.LogNormal(20, 2), "0.2", 10**10),
        (sr.Gamma("0.5", rate=10**9), "0.2", "1e-8"),
        (sr.Gamma("2.5", rate=1), "0.5", 300),
        (sr.Uniform(1, 2), 50, "7.3"),
        (sr.Constant(1), "0.2", "10.5"),
    ],
)
def test_the_general_solver_covers_the_classical_value(claims, loading, reserve):
    classical = sr.CramerLundberg(claims, loading=loading)
    value = by_panels(claims, classical.premium).evaluate(reserve, digits=10)
    assert agree(value, classical.ruin_probability().evaluate(reserve, digits=16))


def test_a_distant_stretch_of_losses_is_not_missed():
    """The solution falls by a factor of 1e-40 before the dip in the premium raises it again."""
    premium = "2 - 1.8*exp(-((u - 300)/50)^2)"
    value = ruin(EXPONENTIAL, premium).evaluate(1, digits=15)
    assert float(value) > 0.9  # without the dip it is 0.3
    assert agree(value, by_panels(EXPONENTIAL, premium).evaluate(1, digits=8))


def test_a_heavy_tail_with_interest_matches_simulation_and_its_asymptote():
    model = sr.ReserveDependent(sr.Pareto(2, 1), 1, "1.1 + u/20")
    psi = model.ruin_probability()
    lower, upper = model.simulate(10, paths=20_000, confidence="0.999").interval
    assert lower < psi(10) < upper
    assert psi(1e7) == pytest.approx(20 / (2 * 1e14), rel=1e-4)  # one large claim: the integral of tail over premium


def test_symbolic_forms_solve_the_equation_and_a_wrong_one_does_not():
    model = sr.ReserveDependent(EXPONENTIAL, 1, "c + delta*u")
    assert model.verify(model.ruin_probability()).status == "confirmed"
    steps = sr.ReserveDependent(EXPONENTIAL, 1, STEP)
    assert steps.verify(steps.ruin_probability()).status == "confirmed"
    assert steps.verify("exp(-u/11)/1.1").status == "refuted"


def test_substitution_derives_again_at_a_removable_singularity_and_without_profit():
    psi = ruin(EXPONENTIAL, "Piecewise((c, u < b), (d, True))")
    assert psi.subs(c=1, b=3, d=2).expr.subs(u, 0) == sp.Rational(4, 5)  # h = 1 up to 3, then a mass of 1
    assert psi.subs(c=2, b=3, d=1).expr == 1


def test_extreme_rates_and_reserves():
    classical = sr.CramerLundberg(EXPONENTIAL, premium="1.1").ruin_probability()(10)
    assert 0 < classical - ruin(EXPONENTIAL, "1.1 + u/10^9")(10) < 1e-6
    assert ruin(ERLANG, "1.1 + u/20")(1e6) == 0
    assert ruin(ERLANG, STEP).evaluate(10**6, digits=30).proved


def test_the_density_is_the_slope_and_the_atom_the_rest():
    model = sr.ReserveDependent(sr.Gamma("1.5", rate=1), 1, "1.5 + u/10")
    psi, step = model.ruin_probability(), 1e-3
    assert model.dam_density()(2) == pytest.approx((psi(2 - step) - psi(2 + step)) / (2 * step), rel=1e-6)
    assert float(model.dam_atom()) == pytest.approx(1 - psi(0), rel=1e-10)


def test_arrays_match_single_values():
    psi, reserves = ruin(ERLANG, "1.1 + u/20"), np.linspace(0, 30, 301)
    assert psi(reserves)[[0, 77, 300]] == pytest.approx([psi(r) for r in (0, 7.7, 30)], rel=1e-10)


def test_required_capital_inverts_the_ruin_probability():
    model = sr.ReserveDependent(ERLANG, 1, "1.1 + u/20")
    assert model.ruin_probability()(float(model.required_capital("0.01"))) == pytest.approx(0.01, rel=1e-9)


amounts = st.fractions("1/4", 4, max_denominator=8)


@given(rate=amounts, interest=amounts, extra=amounts, reserve=amounts)
def test_more_premium_or_reserve_means_less_ruin(rate, interest, extra, reserve):
    premium = sp.Rational(rate) + sp.Rational(interest) * u
    psi = ruin(ERLANG, premium)
    assert 0 < psi(reserve + extra) < psi(reserve) < 1
    assert ruin(ERLANG, premium + sp.Piecewise((0, u < 1), (sp.Rational(extra), True)))(reserve) < psi(reserve)


@given(money=st.sampled_from(["1e-6", "3/7", "1e9"]), time=amounts, interest=amounts, reserve=amounts)
def test_units_do_not_matter(money, time, interest, reserve):
    money, time, premium = sp.Rational(money), sp.Rational(time), sp.Min(3, 1 + sp.Rational(interest) * u)
    scaled = ruin(money * ERLANG, time * money * premium.subs(u, u / money), time)
    assert agree(scaled.evaluate(money * reserve, digits=20), ruin(ERLANG, premium).evaluate(reserve, digits=20))


def test_rational_claims_keep_their_digits_far_in_the_tail():
    """For Erlang(2) claims the dam equation is p y = (4 + D) w with (2 + D)**2 w = y. Put w = exp(-2x) v: then
    p v'' = v' + 2 v, which Bessel functions solve."""
    rate, interest, far = mpmath.mpf(1), mpmath.mpf(1) / 4, 465_000
    with mpmath.workdps(40):

        def pair(at, order):
            """The derivative of this order of the two solutions."""
            p, index = rate + interest * at, 1 / interest + 1 - order
            argument, root = 2 * mpmath.sqrt(2 * p) / interest, mpmath.sqrt(2)
            bessels = mpmath.besseli(index, argument), (-1) ** order * mpmath.besselk(index, argument)
            return [root**order * p ** (index / 2) * bessel for bessel in bessels]

        first, second = mpmath.lu_solve([pair(0, 0), pair(0, 1)], [0, 1])
        growing, falling = pair(far, 2)
        expected = mpmath.exp(-2 * far) * (first * growing + second * falling)
        model = sr.ReserveDependent(ERLANG, 1, "1 + u/4")
        found = model.dam_density().evaluate(far, digits=20).mid / model.dam_atom().evaluate(digits=20).mid
        assert abs(found / expected - 1) < 1e-19
        ratio = model.ruin_probability().evaluate(far).mid / model.dam_density().evaluate(far).mid
        assert float(ratio) == pytest.approx(1 / (2 - (2 / (1 + far / 4)) ** 0.5), rel=1e-4)
    assert model.ruin_probability()(10**12) == 0
