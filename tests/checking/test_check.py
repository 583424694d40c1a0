"""`check` refutes every change, proves only what is true, and says when it cannot tell."""

import pickle

import pytest
import sympy as sp
from hypothesis import given, settings
from hypothesis import strategies as st

import symruin as sr
from symruin import check, u
from symruin.checking._proofs import proves
from symruin.formula._budget import within

a, b, c, lam, mu, theta = sp.symbols("a b c lambda mu theta", positive=True)
r, w, y = sp.symbols("r w y", real=True)
n = sp.Symbol("n", integer=True, nonnegative=True)
TINY = sp.Rational(1, 10**30)
RIGHT = "exp(-theta*u/(mu*(1 + theta)))/(1 + theta)"


@pytest.fixture(scope="module")
def psi():
    return sr.CramerLundberg(sr.Exponential(mean=mu), loading=theta).ruin_probability()


@pytest.fixture(scope="module")
def pareto():
    return sr.CramerLundberg(sr.Pareto(2, 1), loading=0.2).ruin_probability()


def outcome(verdict):
    return verdict.status, verdict.proved


def test_the_right_formula_is_proved(psi):
    assert outcome(check(RIGHT, psi)) == ("confirmed", True)
    assert pickle.loads(pickle.dumps(check(RIGHT, psi))) == check(RIGHT, psi)


@pytest.mark.parametrize(
    "claim",
    [
        RIGHT.replace("-theta", "theta"),
        RIGHT.replace("/(1 + theta)", "/(1 - theta)"),
        RIGHT.replace("mu*", "2*mu*"),
        RIGHT.replace("mu*", ""),
    ],
)
def test_a_changed_sign_or_coefficient_is_refuted_by_a_true_counterexample(psi, claim):
    verdict = check(claim, psi)
    assert outcome(verdict) == ("refuted", True)
    assert abs((sr.parse_formula(claim) - psi.expr).subs(verdict.counterexample).evalf(30)) > 1e-25


@pytest.mark.parametrize(
    "error",
    [
        TINY,
        TINY**20 * u,
        sp.exp(-(10**6) * (u - 7) ** 2),
        sp.Piecewise((1, (u > 7) & (u < 7 + TINY)), (0, True)),
        sp.Piecewise((1, abs(u**2 - 2) < TINY), (0, True)),
        sp.Piecewise((1, (abs(mu - 3) < TINY) & (abs(theta - 40) < TINY)), (0, True)),
        sp.Piecewise((1, sp.Eq(u, 0)), (0, True)),
        sp.Max(theta - 10**12, 0),
        sp.floor(u / 10**15),
        sp.sqrt(u**2 - 2 * 10**9 * u + 10**18) + u - 10**9,
    ],
    ids=str,
)
def test_a_tiny_or_confined_error_is_refuted(psi, error):
    assert outcome(check(psi.expr + error, psi)) == ("refuted", True)


def test_a_tiny_error_is_refuted_without_a_closed_form(pareto):
    assert check(pareto.expr * (1 + TINY), pareto).status == check(pareto.expr + TINY, pareto).status == "refuted"


@pytest.mark.parametrize(
    ("figure", "status"),
    [
        ("0.435091468037", "confirmed"),
        ("0.435091468038", "rounding"),
        ("0.435091468039", "refuted"),
        ("0.435191468037", "refuted"),
        ("4.35e-1", "confirmed"),
        ("0.4350", "rounding"),
        ("0.43500", "refuted"),
        ("−0.435", "refuted"),
    ],
)
def test_a_figure_is_judged_to_its_last_place(pareto, figure, status):
    assert check(figure, pareto.subs(u=10)).status == status


def test_an_exact_tie_rounds_either_way():
    assert check("0.12", "1/8") and check("0.13", "1/8") and not check("0.14", "1/8")


@pytest.mark.parametrize(
    ("left", "right"),
    [
        (sp.sin(2 * r), 2 * sp.sin(r) * sp.cos(r)),
        (1 / (sp.sqrt(a + 1) + sp.sqrt(a)), sp.sqrt(a + 1) - sp.sqrt(a)),
        (sp.sqrt(6) / (sp.sqrt(2) + sp.sqrt(3)), 3 * sp.sqrt(2) - 2 * sp.sqrt(3)),
        (sp.exp(u / (1 + sp.sqrt(2))), sp.exp(sp.sqrt(2) * u) / sp.exp(u)),
        ((b / (b + u)) ** (a + 1), (1 + u / b) ** -a * b / (b + u)),
        (sp.log(a**2 + 2 * a * b + b**2), 2 * sp.log(a + b)),
        (sp.gamma(a + 2), a * (a + 1) * sp.gamma(a)),
        (sp.uppergamma(a + 1, b), a * sp.uppergamma(a, b) + b**a * sp.exp(-b)),
        (sp.Max(r, w) + sp.Min(r, w), r + w),
        (abs(r - 1), sp.Piecewise((1 - r, r < 1), (r - 1, True))),
        (sp.Integral(y * sp.exp(-a * y), (y, u, sp.oo)), (1 + a * u) * sp.exp(-a * u) / a**2),
        (sp.Integral(sp.exp(-a * y) * sp.cos(y), (y, 0, sp.oo)), a / (1 + a**2)),
        (sp.Sum(a**n, (n, 0, 3)), (a**4 - 1) / (a - 1)),
    ],
    ids=str,
)
def test_identities_are_proved_and_their_neighbours_are_not(left, right):
    assert outcome(check(left, right)) == ("confirmed", True)
    assert not proves(sp.Eq(left, right + TINY, evaluate=False))


@pytest.mark.parametrize(
    ("left", "right"),
    [
        (sp.sqrt(r**2 - 2 * r * w + w**2), r - w),
        (sp.sqrt(r * w), sp.sqrt(r) * sp.sqrt(w)),
        (sp.log(r * w), sp.log(r) + sp.log(w)),
        (sp.sqrt(1 / (a - b)), 1 / sp.sqrt(a - b)),
        (sp.log(sp.exp(sp.I * r)), sp.I * r),
        ((r * w) ** a, r**a * w**a),
        (sp.Integral(sp.exp(-r * y), (y, 0, sp.oo)), 1 / r),
        (sp.Piecewise((1, u < 1), (0, True)), sp.Piecewise((1, u <= 1), (0, True))),
        (sp.Piecewise((1, u < 1)), sp.S.One),
    ],
    ids=str,
)
def test_what_holds_only_in_part_is_never_proved(left, right):
    assert not proves(sp.Eq(left, right, evaluate=False))


signed = st.recursive(
    st.sampled_from([r, w, a, a - 1, sp.S(2), sp.S(-3), sp.exp(sp.I * w), sp.cos(r)]),
    lambda inner: (
        st.builds(lambda f, p, q: f(p, q), st.sampled_from([sp.Add, sp.Mul]), inner, inner)
        | st.builds(lambda f, p: f(p), st.sampled_from([sp.sqrt, sp.cbrt, lambda p: p**2, sp.sqrt]), inner)
        | inner.filter(lambda p: p != 0).flatmap(lambda p: st.sampled_from([1 / p, sp.log(p)]))
    ),
    max_leaves=5,
)


def as_if_positive(expr):
    """Roots and logarithms taken factor by factor, which is right only for positive factors."""
    if not expr.args:
        return expr
    first, *rest = map(as_if_positive, expr.args)
    parts = [factor.as_base_exp() for factor in sp.Mul.make_args(first)]
    if expr.is_Pow:
        return sp.Mul(*(base ** (power * rest[0]) for base, power in parts))
    return sp.Add(*(power * sp.log(base) for base, power in parts)) if expr.func is sp.log else expr.func(first, *rest)


@settings(max_examples=60)
@given(signed)
def test_a_careless_rewriting_is_proved_only_if_it_is_right(expr):
    careless = as_if_positive(expr)
    points = [
        {r: p, w: q, a: sp.Rational(1, 3)} for p in (sp.S(-7) / 5, sp.S(3) / 7) for q in (sp.S(-2) / 9, sp.S(6) / 5)
    ]
    gaps = [(expr.subs(point).evalf(30), careless.subs(point).evalf(30)) for point in points]
    differs = any(abs(p - q) > 1e-15 * (1 + abs(p)) for p, q in gaps if p.is_finite and q.is_finite)
    assert not (differs and proves(sp.Eq(expr, careless, evaluate=False)))


def test_a_power_may_vanish():
    assert not proves(sp.Gt(u**a, 0, evaluate=False)) and proves(sp.Ge(u**a, 0, evaluate=False))


def test_conditions_are_respected():
    assert check(abs(c - lam * mu), c - lam * mu).status == "refuted"
    assert outcome(check(abs(c - lam * mu), c - lam * mu, assuming=[c > lam * mu])) == ("confirmed", True)
    assert outcome(check(a**2 < a, assuming="a < 1")) == ("confirmed", True)
    assert outcome(check(a * c + b * c, c, assuming=[sp.Eq(a + b, 1)])) == ("confirmed", True)
    assert check(a**2 < a, assuming=[a <= 1]).proved is False
    narrow = check(a, b, assuming=[a > 5, a < 5 + TINY])
    assert narrow.status == "refuted" and 5 < narrow.counterexample[a] < 5 + TINY


def test_text_takes_the_assumptions_of_the_derived_symbols():
    assert check("abs(r)", r).status == "refuted"


def test_undecided_rather_than_a_guess():
    assert check(a, b, assuming=[a > 2, a < 1]).status == "undecided"
    assert check(sp.Function("f")(u), u).status == "undecided"
    endless = sp.Sum(sp.sin(u * n) ** 2 + sp.cos(u * n) ** 2, (n, 1, 10**6))
    assert check(endless, 10**6, seconds=0.1).status == "undecided"


def test_a_limit_on_time_stops_any_python_code_and_can_be_nested():
    def endless():
        while True:
            sum(range(100))

    with pytest.raises(TimeoutError):
        within(0.05, lambda: within(100, endless))
    assert within(100, lambda: 7) == 7


def test_collections_get_their_worst_verdict():
    verdict = check({"a": "0.33", "b": "0.69"}, {"b": sp.Rational(2, 3), "a": sp.Rational(1, 3)})
    assert verdict.status == "refuted" and verdict.evidence.startswith("entry 2")
    with pytest.raises(sr.ModelError, match="2 entries"):
        check([1, 2], [1])


def test_a_paper_checks_both_the_misprint_and_its_correction():
    paper = sr.Paper("example")
    paper.claim("(1)", "0.334", sp.Rational(1, 7), correction="0.143")
    paper.claim("(2)", "0.143", sp.Rational(1, 7), correction="0.150")
    assert [claim.as_declared for claim in paper.run()] == [True, True, False, False]
