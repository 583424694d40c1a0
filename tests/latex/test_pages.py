"""What we write compiles with pdflatex, and no line is more than 10 pt too wide."""

import re

import pytest
import sympy as sp
from hypothesis import given
from hypothesis import strategies as st

import symruin as sr
from symruin.checking._latex_report import as_latex
from symruin.checking._prose import latex_prose
from symruin.formula._derivation import latex_document
from symruin.formula._display import ModelText, Sentence, latex_text
from symruin.formula._grid import Grid
from symruin.formula._lines import LINE, broken, width
from symruin.formula._printing import Latex
from symruin.formula._specification import Specification
from symruin.ruin._model import RuinModel

y = sp.Symbol("y")  # without assumptions, about which SymPy would reason at length
SLACK = 10
MIXTURE = (
    "Mixture([Exponential(rate=0.014631), Exponential(rate=0.190206), Exponential(rate=5.514588)],"
    " [0.0039793, 0.1078392, 0.8881815])"
)
MARKOV = "MarkovModulated([[-1, 1], [2, -2]], [1, 2], [Exponential(mean=1), {}], [3, 4])"
DERIVATIONS = [
    ("CramerLundberg(Exponential(mean=mu), intensity=lambda, premium=c)", None),
    ("CramerLundberg(Erlang(2, rate=beta), intensity=lambda, loading=theta)", None),
    ("CramerLundberg(Erlang(20, rate=20), loading=0.1)", None),
    (f"CramerLundberg({MIXTURE}, loading=0.05)", None),
    (
        "CramerLundberg(Mixture([Exponential(rate=a), Exponential(rate=b), Erlang(2, rate=g)],"
        " [p, q, 1-p-q]), premium=c)",
        None,
    ),
    ("CramerLundberg(Pareto(2.5, 1234567.891).net(limit=5e7), loading=0.2)", None),
    ("CramerLundberg(Discrete({1: 0.5, 2: 0.3, 5: 0.2}), loading=theta)", None),
    ("CramerLundberg(Erlang(3, rate=3), loading=0.2)", sr.t),
    ("SparreAndersen(Exponential(rate=beta), Erlang(2, rate=lambda), premium=c)", None),
    (f"SparreAndersen({MIXTURE}, Erlang(4, rate=4), loading=0.1)", None),
    ("SparreAndersen(Erlang(20, rate=20), Erlang(2, rate=2), loading=0.1)", 10),
    ("MarkovModulated([[-a, a], [b, -b]], [k, l], [Exponential(mean=m), Exponential(mean=n)], [c, d])", None),
    (MARKOV.format("Erlang(5, rate=5)"), None),
    (MARKOV.format("Pareto(3, 2)"), 10),
    ("DiscreteTime(Discrete({0: p, 2: 1 - p}), premium=1)", None),
    (f"DiscreteTime({MIXTURE}, premium=1.05)", 10),
    ("InspectedPoisson(Exponential(mean=mu), intensity=lambda, premium=c, period=h)", None),
    ("Ammeter(Constant(1), fluctuation=2, premium=2)", None),
    ("ReserveDependent(Exponential(mean=mu), lambda, c + delta * u)", None),
    (f"ReserveDependent({MIXTURE}, 1, Piecewise((1.5, u < 10), (1.1, True)))", None),
    ("MixedPoisson(Exponential(mean=mu), Gamma(h, rate=h), c)", None),
    ("MixedPoisson(Erlang(20, rate=20), Gamma(2, rate=2), 1.5)", 10),
    ("SubordinatedPoisson(Exponential(mean=mu), GammaProcess(a, b), c)", None),
]
NAMES = [
    "R&D_50%",
    "#1 {a} $x^2$ \\end ~",
    "[Bühlmann]",
    "*Łódź – Nguyễn",
    "θ₁ ≤ Ω",
    "Москва 東京 😀",
    '"a"--b',
    "x" * 300,
]


def body(document):
    return document.split(r"\begin{document}")[1].split(r"\end{document}")[0]


@pytest.mark.parametrize(("model", "horizon"), DERIVATIONS, ids=lambda item: str(item)[:40])
def test_derivations(pdflatex, model, horizon):
    derivation = sr.parse_model(model).ruin_probability(horizon=horizon).derivation
    assert pdflatex(derivation.latex(document=True)) <= SLACK


def test_every_model_has_a_derivation_above():
    models = {name for name, kind in Specification.KINDS.items() if issubclass(kind, RuinModel)}
    assert {text.split("(")[0] for text, _ in DERIVATIONS} == models


def test_names_stay_text(pdflatex):
    pages = [sr.Formula(sum(map(sp.Symbol, NAMES)) * sp.Symbol("λ_1")).derivation.latex()]
    pages.append(sr.Derivation([sr.Step(name, Grid(NAMES[:3], [[name] * 3] * 2)) for name in NAMES], NAMES[0]).latex())
    paper = sr.Paper(NAMES[0], NAMES[1])
    for name in NAMES:
        paper.claim(name, 1, 2, note=name, printed_as=name, derived_as=name)
    pages.append(body(as_latex([paper])))
    assert all(r"R\&D\_50\%" in page for page in pages)
    assert pdflatex(latex_document("\n\n".join(pages))) <= SLACK


def test_every_character_compiles(pdflatex):
    characters = map(chr, [*range(0x600), *range(0x1E00, 0x2300), 0xD800, 0x10FFFF])
    assert pdflatex(latex_document(latex_text(" ".join(characters)))) <= SLACK


def test_anything_wide_is_broken(pdflatex):
    long = sum(sp.Integer(3) ** (7 * k) * y**k for k in range(14))
    shapes = [
        long / (long + 1),
        sp.sqrt(long) * sp.exp(-long) * y**long * sp.log(long) ** 2,
        sp.Piecewise((long, long < 5), (1, True)),
        sp.Integral(long * sp.sin(long), (y, 0, 1)),
        sp.Rational(7**500, 3**700),
        sp.Mul(*(y + k for k in range(40))),
        sp.Max(long, 2 * y),
        sp.ImmutableMatrix(4, 9, lambda i, j: sp.Rational(10**9 + i, 7 + j)),
    ]
    pages = [sr.Derivation([sr.Step("Take {it}, or", sr.Equation(shape, shape), it=shape)]).latex() for shape in shapes]
    pages.append(Grid(range(30), [[sp.Integer(7) ** k for k in range(30)]] * 2).latex())
    pages.append(Grid(("u", "value"), [(k, sr.Formula(sp.pi).evaluate(digits=300)) for k in range(30)]).latex())
    assert pdflatex(latex_document("\n\n".join(pages))) <= SLACK


@given(st.lists(st.integers(1, 10**12), min_size=8, max_size=20))
def test_breaking_keeps_the_value(coefficients):
    top = sum(c * (-y) ** k for k, c in enumerate(coefficients))
    expr = sp.sqrt(top**2 + 1) / (top + y**30) + top
    lines = broken(Latex().doprint(expr), LINE)
    assert len(lines) > 1 and max(map(width, lines)) <= LINE + SLACK
    read = sr.parse_formula(" ".join(lines).replace(r"\quad {}", ""), symbols=[y])
    assert abs((read - expr).subs(y, sp.Rational(3, 2)).evalf(30)) < 1e-12


@pytest.mark.parametrize(
    ("text", "typeset"),
    [
        ("so psi_0 <= exp(-R u), a bound", r"so$\psi_{0}\le\exp(-Ru)$,abound"),
        ("V~(s) = g*_t(s)", r"$\tilde{V}(s)=g^{*}_{t}(s)$"),
        ("int_0^oo y**(n+1) dy", r"$\int_{0}^{\infty}y^{n+1}\,dy$"),
        ("sum_{i in S} P^{n*} in a game", r"$\sum_{i\inS}P^{n*}$inagame"),
        ("the sum in (7) for Erlang(2) claims", "thesumin(7)forErlang(2)claims"),
    ],
)
def test_plain_mathematics_is_typeset(text, typeset):
    assert re.sub(r"\s", "", latex_prose(text, LINE)) == typeset


@pytest.mark.parametrize(
    ("text", "typeset"),
    [
        ("Erlang(2, rate=beta)", r"Erlang(2, rate=$\beta$)"),
        ("Poisson(2*h*lambda**2)", r"Poisson($2 h \lambda^{2}$)"),
        ("Discrete({0: p, 2.5: 1 - p})", r"Discrete(\{0: $p$, 2.5: $1 - p$\})"),
        ("Constant(Symbol('mu_1', real=True))", r"Constant($\mu_{1}$)"),
        ("Constant(Symbol('R&D_50%'))", r"Constant(Symbol('R\&D\_50\%'))"),
        ("Net(Pareto(1e-30, 2.5e+40), limit=oo)", "Net(Pareto(1e-30, 2.5e+40), limit=oo)"),
    ],
)
def test_a_law_is_named_with_the_users_symbols(text, typeset):
    sentence = Latex().sentence(Sentence("{law}", law=ModelText(text)))
    assert sentence.replace(r"\allowbreak{}", "") == typeset
