"""Ultimate ruin in a Markov environment."""

import pickle

import mpmath
import numpy as np
import pytest
import sympy as sp

import symruin as sr
from symruin.ruin.markov import _ultimate

TWO = [[-1, 1], [3, -3]]
THREE = [[-2, 1, 1], [1, -1, 0], [0, 3, -3]]
STAR = [[-3, 1, 1, 1], [2, -2, 0, 0], [2, 0, -2, 0], [2, 0, 0, -2]]
LAWS = [(1, 1), (2, 2), (3, 3)]


def scaled(generator, factor):
    return [[sp.Rational(factor) * rate for rate in row] for row in generator]


CASES = {
    "exponential": (TWO, [1, 2], [(1, 1), (1, 3)], [2, 1]),
    "shared law": (THREE, [1, 2, 3], [(2, 2)] * 3, [3, 3, 2]),
    "cycle": ([[-1, 1, 0], [0, -1, 1], [1, 0, -1]], [1, 2, 3], [(1, 1)] * 3, [3, 3, 2]),
    "state without claims": (THREE, [1, 0, 3], [(2, 2)] * 3, [1, 1, 1]),
    "two states, one without claims": (TWO, [0, 2], [(1, 1)] * 2, [1, 1]),
    "tiny loading": (THREE, [1, 1, 1], LAWS, ["1.000000001"] * 3),
    "slow switching": (scaled(THREE, "1e-9"), [1, 1, 3], LAWS, [2, 2, 1]),
    "fast switching": (scaled(THREE, "1e9"), [1, 1, 3], LAWS, [2, 2, 1]),
    "nearly equal rates": (TWO, [1, 1], [(1, 1), (1, "1.000000000000000000001")], [2, 2]),
    "repeated roots": (STAR, [1, 2, 2, 2], [(1, 1), (1, 2), (1, 2), (1, 2)], [2] * 4),
    "rational positive root": ([[-1, 1], ["7/12", "-7/12"]], [1, 1], [(1, 1), (1, 2)], ["5/4", "37/4"]),
    "same up to the clock": (TWO, [1, 2], [(2, 2)] * 2, [2, 4]),
}


@pytest.mark.parametrize("case", CASES.values(), ids=CASES)
def test_residues_and_inversion_agree_with_the_fluid_model(case, erlang, assert_digits):
    model, expected = erlang.model(*case), erlang.fluid(*case, 3)
    for state, reference in enumerate(expected):
        psi = model.ruin_probability(state=state)
        value = psi.evaluate(3, digits=30)
        assert psi.closed_form and value.proved
        assert_digits(value, reference)
    environment = erlang.model(*case)._environment  # no states merged, and then no use of rationality either
    assert_digits(_ultimate.ruin_probability(environment, model._start(1, None)).evaluate(3, digits=30), expected[1])
    environment = erlang.model(*case)._environment
    vars(environment)["is_rational"] = False
    inverse = _ultimate.ruin_probability(environment, model._start(1, None))
    assert not inverse.closed_form
    assert_digits(inverse.evaluate(3, digits=20), expected[1])


def test_a_double_pole_in_the_left_half_plane(erlang, assert_digits):
    """A claim law that is solved for a double root of Lundberg's equation, in two states that are not merged."""
    ladder = 1 - (sr.s + 1) * (sr.s + 3) ** 2 / ((sr.s + 2) * (sr.s**2 + 6 * sr.s + 8)).expand()
    law = sr.FromTransform(sp.cancel(1 - sr.s * ladder / sp.limit(sr.s * ladder, sr.s, sp.oo)))
    intensity = sp.limit(sr.s * ladder, sr.s, sp.oo)
    model = sr.MarkovModulated(TWO, intensity, law, 1)
    psi = _ultimate.ruin_probability(model._environment, model._start(0, None))
    assert psi.expr.has(sr.u * sp.exp(-3 * sr.u)) or sp.expand(psi.expr).coeff(sr.u) != 0
    classical = sr.CramerLundberg(law, intensity, premium=1).ruin_probability()
    assert_digits(psi.evaluate(2, digits=30), classical.evaluate(2, digits=45).mid)


def test_far_in_the_tail(erlang, assert_digits):
    case = CASES["exponential"]
    value = erlang.model(*case).ruin_probability(state=0).evaluate(200, digits=20)
    assert value.mid < 1e-40
    assert_digits(value, erlang.fluid(*case, 200, dps=140)[0])


def test_money_in_billions(erlang, three, assert_digits):
    generator, intensities, laws, premiums = three
    large = erlang.model(
        generator, intensities, [(k, sp.Rational(r, 10**9)) for k, r in laws], [c * 10**9 for c in premiums]
    )
    reference = erlang.model(*three).ruin_probability(state=2).evaluate(8, digits=45).mid
    assert_digits(large.ruin_probability(state=2).evaluate(8 * 10**9, digits=30), reference)


def test_irrational_parameters_are_proved():
    model = sr.MarkovModulated(THREE, [sp.sqrt(2), 1, 1], sr.Erlang(2, rate=sp.pi), [2, sp.E, 1])
    near = sr.MarkovModulated(THREE, [2**0.5, 1, 1], sr.Erlang(2, rate=np.pi), [2, np.e, 1])
    value = model.ruin_probability(state=0).evaluate(2, digits=30)
    assert value.proved and float(value) == pytest.approx(near.ruin_probability(state=0)(2), rel=1e-13)


@pytest.mark.parametrize("size", [2, 3])
@pytest.mark.parametrize(
    "law", [sr.Pareto("5/2", 1), sr.Gamma("3/2", rate=2), sr.Constant("0.7"), sr.Uniform(0, "3/2")], ids=repr
)
def test_other_claims_solve_the_defining_equation(law, size):
    """The equation at one reserve, by Gauss's rule between the kinks, and the decay that singles out its solution."""
    generator = np.array(TWO if size == 2 else THREE)
    intensities, premiums = [1, 2, 1][:size], [1.5, 1.25, 1][:size]
    model = sr.MarkovModulated(generator, intensities, [law, sr.Exponential(mean=0.5), law][:size], premiums)
    psi = [model.ruin_probability(state=state) for state in range(size)]
    nodes, weights = np.polynomial.legendre.leggauss(5)
    # The substitution x = sin^2 tames the power of the gamma law at both ends.
    angle, end = np.pi / 4 * (nodes + 1), 1 / 32
    points, weights = end * np.sin(angle) ** 2, end * np.pi / 4 * weights * np.sin(2 * angle)
    values = np.array([one(points) for one in psi])
    claims = intensities[0] * (values[0] - 1) * law.survival()(end - points)
    growth = weights @ (claims - generator[0] @ values) / premiums[0]
    assert psi[0](end) - psi[0](0) == pytest.approx(growth, rel=1e-5)
    assert 0 < psi[0](50) < 0.003


@pytest.mark.parametrize("generator", [TWO, THREE])
def test_constant_claims_reach_many_digits(generator, assert_digits):
    """The states differ only in the speed of the clock, so the classical closed form is the answer."""
    size = len(generator)
    model = sr.MarkovModulated(generator, range(1, size + 1), sr.Constant(1), [2 * k for k in range(1, size + 1)])
    psi = _ultimate.ruin_probability(model._environment, model._start(1, None))
    classical = sr.CramerLundberg(sr.Constant(1), premium=2).ruin_probability()
    assert_digits(psi.evaluate("5/2", digits=20), classical.evaluate("5/2", digits=40).mid)


@pytest.mark.parametrize("generator", [TWO, THREE])
def test_tables_of_claims_fall_back_on_a_grid(generator, assert_digits):
    size, law = len(generator), sr.Empirical(np.round(np.random.default_rng(0).exponential(0.6, 40), 4))
    model = sr.MarkovModulated(generator, range(1, size + 1), law, range(1, size + 1))
    value = _ultimate.ruin_probability(model._environment, model._start(1, None)).evaluate(2, digits=7)
    assert "grids" in value.method
    assert_digits(value, sr.CramerLundberg(law, premium=1).ruin_probability().evaluate(2, digits=10).mid)


def test_grid_agrees_with_inversion(assert_digits):
    claims = [sr.Constant("0.7"), sr.Exponential(mean=1), sr.Discrete({"1/3": 0.9, 5: 0.1})]
    psi = sr.MarkovModulated([[-1, 1, 0], [0, -1, 1], [1, 0, -1]], [1, 0, 3], claims, [1, 2, 1]).ruin_probability()
    assert_digits(sr.Formula(psi._alternatives[0]).evaluate(2, digits=7), psi.evaluate(2, digits=15).mid)


def test_heavy_tail_far_out(assert_digits):
    law = sr.Pareto("3/2", 1)
    model = sr.MarkovModulated(THREE, [1, 2, 3], law, [3, 6, 9])
    psi = _ultimate.ruin_probability(model._environment, model._start(2, None))
    classical = sr.CramerLundberg(law, premium=3).ruin_probability()
    assert_digits(psi.evaluate(10**9, digits=20), classical.evaluate(10**9, digits=35).mid)


def test_initial_law_mixes_the_states(erlang, three):
    for model in (erlang.model(*three), sr.MarkovModulated(THREE, 1, [sr.Pareto(3, k) for k in (1, 2, 3)], 2)):
        each = np.array([model.ruin_probability(state=state)(2) for state in range(3)])
        assert model.ruin_probability(initial=[0.2, 0.3, 0.5])(2) == pytest.approx(each @ [0.2, 0.3, 0.5], rel=1e-10)
        assert model.ruin_probability()(2) == pytest.approx(each @ model.stationary_law()(), rel=1e-10)


def test_stationary_start_at_zero_is_the_loss_ratio():
    model = sr.MarkovModulated(THREE, [1, 2, 3], [sr.LogNormal(0, 1), sr.Pareto(3, 1), sr.Constant(1)], 4)
    assert model.ruin_probability()(0) == pytest.approx(1 - model.net_profit()() / 4, rel=1e-11)


@pytest.mark.parametrize("claims, premiums", [(sr.Exponential(mean=1), [1, 2]), (sr.Pareto(1, 1), 100)])
def test_ruin_is_certain_without_net_profit(claims, premiums):
    model = sr.MarkovModulated(TWO, [1, 2], claims, premiums)
    assert model.ruin_probability(state=0).expr == 1 and model.ruin_transform().expr == 1 / sr.s
    with pytest.raises(sr.ModelError, match="ruin is certain"):
        model.adjustment_coefficient()


def test_symbolic_two_states_keep_named_roots_and_derive_again(erlang, assert_digits):
    a, b, c, mu = sp.symbols("a b c mu", positive=True)
    model = sr.MarkovModulated([[-a, a], [3, -3]], [1, b], [sr.Exponential(mean=1), sr.Exponential(mean=mu)], [2, c])
    psi, values = model.ruin_probability(state=1), {a: 1, b: 2, c: 1, mu: sp.Rational(1, 3)}
    assert "k_1 < k_2 < 0 < k_3" in repr(psi) and len(psi.conditions) == 1
    as_written = sr.Formula(psi.expr.subs(values))
    assert_digits(as_written.evaluate(3, digits=30), erlang.fluid(*CASES["exponential"], 3)[1])
    assert psi.subs(b=1, c=2, mu=1).expr == sp.exp(-sr.u / 2) / 2
    assert psi.subs(a=3, b=9, c=1, mu=1).expr == 1


def test_symbolic_three_states(erlang, three, assert_digits):
    c, q = sp.symbols("c q", positive=True)
    psi = erlang.model(*three[:3], [c, 2, 1]).ruin_probability(initial=[q, 0, 1 - q])
    as_written = sr.Formula(psi.expr.xreplace({c: sp.S.One, q: sp.S.Zero}))
    assert_digits(as_written.evaluate(8, digits=40), "0.0224626580408401057918597801281145908796280185613")
    with pytest.raises(sr.ModelError, match="initial must not be negative"):
        psi.subs(q=2)


def test_transform_is_that_of_the_ruin_probability(erlang, three):
    model = erlang.model(*three)
    nodes, weights = np.polynomial.laguerre.laggauss(60)
    integral = weights @ model.ruin_probability(state=1)(nodes / 2) / 2
    assert model.ruin_transform(state=1)(2) == pytest.approx(integral, rel=1e-10)


@pytest.mark.parametrize("law", [sr.Erlang(2, rate=3), sr.Gamma("1/2", rate=1), sr.Uniform(0, 1)], ids=repr)
@pytest.mark.parametrize("size", [1, 2, 3])
def test_lundberg_and_cramer(law, size):
    generator = [[[0]], TWO, THREE][size - 1]
    model = sr.MarkovModulated(generator, [1, 2, 1][:size], [law, sr.Exponential(rate=2), law][:size], 1)
    psi, rate = model.ruin_probability(state=size - 1), model.adjustment_coefficient().evaluate(digits=30)
    assert rate.proved
    assert np.linalg.eigvals(-model.payout_exponent()(-float(rate))).real.max() == pytest.approx(0, abs=1e-9)
    assert model.cramer_asymptotic(state=size - 1)(150) == pytest.approx(psi(150), rel=1e-9)
    assert all(psi(reserve) < model.lundberg_bound(state=size - 1)(reserve) for reserve in (0, 150))


def test_heavy_tail_asymptotic():
    model = sr.MarkovModulated(THREE, [1, 2, 3], [sr.Pareto(2, 1), sr.Exponential(mean=1), sr.Pareto(3, 1)], 3)
    assert model.heavy_tail_asymptotic()(1e8) == pytest.approx(model.ruin_probability(state=1)(1e8), rel=1e-5)


def test_no_adjustment_coefficient():
    with pytest.raises(sr.ModelError, match="heavy tail"):
        sr.MarkovModulated(TWO, 1, [sr.Exponential(mean=1), sr.Pareto(3, 1)], 2).adjustment_coefficient()
    model = sr.MarkovModulated(TWO, [1, 2], sr.InverseGaussian(1, 1), 20)
    with pytest.raises(sr.ModelError, match="stays too small"):
        model.adjustment_coefficient()
    assert 0 < model.ruin_probability()(40) < mpmath.exp(-20)


def test_required_capital(erlang, three):
    model = erlang.model(*three)
    capital = model.required_capital(0.01, state=2)()
    assert model.ruin_probability(state=2)(capital) == pytest.approx(0.01, rel=1e-9)


def test_results_pickle(erlang, three):
    model = erlang.model(*three)
    for formula in (model.ruin_probability(state=2), erlang.model(*CASES["exponential"]).ruin_probability()):
        assert pickle.loads(pickle.dumps(formula))(3) == formula(3)
    assert pickle.loads(pickle.dumps(model.kernel())) == model.kernel()
