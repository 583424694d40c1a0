"""Formulas in plain text and LaTeX are read as a mathematician would, or refused with a position."""

import pytest
import sympy as sp
from hypothesis import given, settings
from hypothesis import strategies as st

import symruin as sr
from symruin import parse_formula, u
from symruin.formula._printing import Latex, Text

a, b, c, R, R_1, lam, mu, rho, theta = sp.symbols("a b c R R_1 lambda mu rho theta", positive=True)
PSI = sp.exp(-theta * u / (mu * (1 + theta))) / (1 + theta)


@pytest.mark.parametrize(
    ("text", "meant"),
    [
        ("exp(-theta*u/(mu*(1 + theta)))/(1 + theta)", PSI),
        ("e^(-θu/(μ(1+θ)))/(1+θ)", PSI),
        (r"\frac{1}{1+\theta}\exp\left(-\frac{\theta u}{\mu(1+\theta)}\right)", PSI),
        (r"$\psi(u) = \dfrac1{1+\theta}\, \mathrm{e}^{-\theta u/[\mu(1+\theta)]}, \quad u \geq 0.$", PSI),
        (
            r"\begin{align}\psi(u) &= (1+\theta)^{-1}\\ &"
            r"\times\exp\Big\{{-\theta u\over\mu(1+\theta)}\Big\}\end{align}",
            PSI,
        ),
        (r"\frac{\lambda\mu}{c}e^{-\rho u}", lam * mu / c * sp.exp(-rho * u)),
        ("lambda mu/c * exp(−R_1 u)", lam * mu / c * sp.exp(-R_1 * u)),
        (r"R^2_1 u + R^{3}_{1} + e^R_1", R_1**2 * u + R_1**3 + sp.exp(R_1)),
        (r"(u-a)_+^2 + (u-b)^{+} c + (u-c)^+", sp.Max(u - a, 0) ** 2 + sp.Max(u - b, 0) * c + sp.Max(u - c, 0)),
        ("(u-a)^+2 + (u-b)^+", (u - a) ** 2 + sp.Max(u - b, 0)),
        ("e^{-Ru} + R₁u²", sp.exp(-R * u) + R_1 * u**2),
        (r"\frac12 u^2 - \sqrt[3]{a}\sqrt b", u**2 / 2 - a ** sp.Rational(1, 3) * sp.sqrt(b)),
        ("-2^2 + 2^3^2 + 2^-1 - 8/4/2", sp.Rational(1015, 2)),
        ("0.1 + 2e-3u + 5%", sp.Rational(3, 20) + u / 500),
        (r"3.59 \times 10^{-10}", sp.Rational("3.59e-10")),
        (r"\sin^2 u \cos u + \ln(1+u) + \log_2 u", sp.sin(u) ** 2 * sp.cos(u) + sp.log(1 + u) + sp.log(u, 2)),
        (
            r"a\left|u - 1\right| + \lfloor u \rfloor! + \binom{a}{2}",
            a * abs(u - 1) + sp.factorial(sp.floor(u)) + sp.binomial(a, 2),
        ),
        (r"\Gamma(a, u)/\Gamma(a) + \operatorname{erfc}(u)", sp.uppergamma(a, u) / sp.gamma(a) + sp.erfc(u)),
        (
            r"\begin{cases} a, & \text{if } u < 1 \\ b & \text{otherwise}\end{cases}",
            sp.Piecewise((a, u < 1), (b, True)),
        ),
        ("Piecewise((a, (u > 1) & (u < 2)), (e, True))", sp.Piecewise((a, (u > 1) & (u < 2)), (sp.E, True))),
        ("Piecewise((a, u < 1), (b, True))", sp.Piecewise((a, u < 1), (b, True))),
        (r"a < b \le c", (a < b) & (b <= c)),
    ],
)
def test_notation(text, meant):
    assert parse_formula(text) == meant


@pytest.mark.parametrize(
    ("text", "value"),
    [
        (r"\sum_{k=0}^{3} \frac{u^k}{k!} + 1", sp.Rational(22, 3)),
        (r"\int_{-1}^u |y| \, dy", sp.Rational(5, 2)),
        ("Integral(abs(y), (y, -1, u)) + Sum(k, (k, 1, 3))", sp.Rational(17, 2)),
    ],
)
def test_sums_and_integrals(text, value):
    assert sr.Formula(parse_formula(text))(2) == pytest.approx(float(value), rel=1e-10)


@pytest.mark.parametrize(
    ("text", "position", "problem"),
    [
        ("1/2u", 4, "ambiguous"),
        (r"\frac{d}{du} e^u", 1, "derivative"),
        (r"\frac{\mathrm{d}^{2} y}{\mathrm{d}u^2}", 1, "derivative"),
        (r"\mu^{(2)}", 5, "moment or a derivative"),
        ("2 E[X]", 3, "no known function"),
        ("Exp[-u]", 1, "no known function"),
        (r"\psi(u) \le e^{-Ru}", 1, "no equation"),
        (r"e^{-\theta u/\mu(1+\theta)}", 17, "ambiguous"),
        (r"2\frac{1}{2}", 2, "ambiguous"),
        (r"\theta^23", 8, "first digit"),
        ("e^-R u", 3, "exponent ends"),
        ("e^-u/5", 3, "exponent ends"),
        ("e^2u", 3, "exponent ends"),
        (r"\sin 2u", 1, "argument of sin"),
        (r"\sin^{-1} u", 1, "ambiguous"),
        (r"1 - F(u)", 5, "no known function"),
        ("beta(1 + u)", 1, "ambiguous"),
        ("1 - S(u)", 5, "ambiguous"),
        ("expp(-u)", 1, "did you mean exp"),
        (r"\thetaa u", 1, "did you mean theta"),
        (r"\theta nu", 8, "ambiguous"),
        ("1 000", 3, "ambiguous"),
        ("0,5 u", 2, "decimal mark"),
        ("exp(-(0,5) u)", 6, "decimal mark"),
        ("2 (1 + u", 3, "never closed"),
        (r"\sum_{k=1}^2 a_k", 16, "fixed label"),
        ("u +", 4, "missing"),
        ("", 1, "missing"),
        ("__import__('os')", 1, "out of place"),
    ],
)
def test_what_is_unclear_is_refused_with_its_position(text, position, problem):
    with pytest.raises(sr.ModelError, match=rf"character {position} .*{problem}"):
        parse_formula(text)


def test_known_symbols_keep_their_assumptions_however_they_are_spelt():
    drift, first, rate = sp.Symbol("mu", real=True), sp.Symbol("R1"), sp.Symbol("lamda")
    assert parse_formula(r"|\mu| + R_1 \lambda", symbols=[drift, first, rate]) == abs(drift) + first * rate


@pytest.mark.parametrize("parse", [parse_formula, sr.parse_model])
@pytest.mark.parametrize(
    "text",
    [
        "9**9**9",
        "(1 + u)^(10^9)",
        "1e999999999",
        "factorial(10^9)",
        "exp(exp(exp(exp(9))))",
        "exp(19999*log(10^9999))",
        "sqrt(7^15000 + 1)",
        "(" * 5000 + "u" + ")" * 5000,
        "exp(" * 150 + "u" + ")" * 150,
        "u*" + "*".join(["9^9999"] * 500),
        "1" * 1_000_001,
    ],
    ids=lambda item: item[:20] if isinstance(item, str) else item.__name__,
)
def test_what_is_too_large_is_refused(parse, text):
    with pytest.raises(sr.LimitError):
        parse(text)


expressions = st.recursive(
    st.sampled_from([u, a, theta, R_1, lam]) | st.fractions("1/9", 99, max_denominator=9).map(sp.Rational),
    lambda inner: (
        st.builds(lambda f, p, q: f(p, q), st.sampled_from([sp.Add, sp.Mul, lambda p, q: p - q]), inner, inner)
        | st.builds(lambda p, q: p / (1 + q**2), inner, inner)
        | st.builds(lambda f, p: f(1 + p**2), st.sampled_from([sp.log, sp.sqrt, sp.sin, lambda p: sp.exp(-p)]), inner)
    ),
    max_leaves=7,
)


@settings(max_examples=60)
@given(expressions, st.sampled_from([str, sp.latex, lambda e: Latex().doprint(e), lambda e: Text().doprint(e)]))
def test_what_is_printed_reads_back(expr, printer):
    point = {symbol: sp.Rational(k + 2, 7) for k, symbol in enumerate((u, a, theta, R_1, lam))}
    found, meant = (side.xreplace(point).evalf(30) for side in (parse_formula(printer(expr)), expr))
    assert abs(found - meant) <= 1e-20 * (1 + abs(meant))


PIECES = r"""u e 0 1 2.5 9 + - * / ^ ** _ ! ( ) ( ) { } { } [ ] | , = < & ' . \\ \frac \sqrt \left( \right) \theta
\exp exp( max( Piecewise( Sum( True oo \int \sum d \begin{cases} \end{cases} \bar \text{ θ ² : lambda Erlang(
Exponential( rate= Mixture( CramerLundberg( loading= .net( Symbol( None"""


@settings(max_examples=250)
@given(st.lists(st.sampled_from(PIECES.split()), max_size=10).map("".join) | st.text(max_size=12))
def test_any_text_is_read_or_refused(text):
    for parse, kind in ((parse_formula, sp.Basic), (sr.parse_model, sr.formula._specification.Specification)):
        try:
            result = parse(text)
        except sr.SymruinError as error:
            assert str(error)
        else:
            assert isinstance(result, kind)
