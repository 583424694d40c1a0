"""Pictures: the points that are drawn, their labels, and the files."""

import subprocess
import sys
from pathlib import Path

import matplotlib
import numpy as np
import pytest
import sympy as sp

import symruin as sr
from symruin import t, x
from symruin.plots._figure import render

THETA = sp.Symbol("theta", positive=True)
EXPONENTIAL = sr.CramerLundberg(sr.Exponential(mean=1), loading=THETA)


@pytest.fixture(autouse=True)
def close_figures():
    yield
    if "matplotlib.pyplot" in sys.modules:
        sys.modules["matplotlib.pyplot"].close("all")


def lines(ax):
    return {line.get_label(): line.get_xydata().T for line in ax.lines if not line.get_label().startswith("_")}


@pytest.mark.parametrize("unit", [1, 1e9, 1e-6])
def test_a_ruin_curve_has_its_bound_and_asymptote_in_any_unit_of_money(unit):
    ax = sr.CramerLundberg(sr.Exponential(mean=unit), loading=0.25).plot()
    drawn = lines(ax)
    assert list(drawn) == [r"$\psi(u)$", "Lundberg's bound", "Cramér's asymptote"] and ax.get_yscale() == "log"
    for (reserves, heights), factor in zip(drawn.values(), (0.8, 1, 0.8), strict=True):
        assert np.allclose(heights, factor * np.exp(-reserves / unit / 5), rtol=1e-4, atol=0)
        assert reserves[-1] == pytest.approx(20 * unit)


def test_a_curve_with_a_positive_limit_finds_its_own_scale():
    ax = sr.Formula(1 + sp.exp(-sr.u / 10**6)).plot(points=3)
    assert ax.get_xlim() == (0, 5e6)


def test_a_heavy_tail_gets_its_own_asymptote_and_lies_within_its_band():
    ax = sr.CramerLundberg(sr.Pareto(2, 1), loading=0.2).plot((0, 100), points=5, tolerance=0.02)
    drawn = lines(ax)
    assert list(drawn) == [r"$\psi(u)$", "Heavy-tail asymptote"]
    assert drawn[r"$\psi(u)$"][1, -1] == pytest.approx(0.0692, abs=1e-4)
    assert ax.collections[0].get_paths()[0].contains_point(drawn[r"$\psi(u)$"][:, 2])


def test_horizons_give_one_curve_each_below_the_ultimate_one():
    drawn = lines(EXPONENTIAL.plot(5, horizon=[10, 1], points=3, theta=0.25))
    assert list(drawn) == ["$t$ = 1", "$t$ = 10", "No horizon"]
    assert (np.diff([heights for _, heights in drawn.values()], axis=0) > 0).all()
    exact = EXPONENTIAL.ruin_probability(horizon=t)(5, 10, theta=0.25)
    assert drawn["$t$ = 10"][1, -1] == pytest.approx(exact, rel=1e-3)


def test_a_formula_in_reserve_and_time_is_drawn_as_curves_or_as_a_map():
    psi = EXPONENTIAL.ruin_probability(horizon=t).subs(theta=0.25)
    assert len(lines(psi.plot(points=3))) == 3
    ax = psi.plot((0, 4), (0, 9), kind="map", points=3)
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("Reserve $u$", "Time $t$")
    assert ax.collections[0].zmax == pytest.approx(psi(0, 9), rel=1e-3)


def test_a_parameter_can_run_across_or_give_a_family():
    ((loadings, heights),) = lines(
        EXPONENTIAL.adjustment_coefficient().plot(theta=(1, 2), points=4, label="R")
    ).values()
    assert np.allclose(heights, loadings / (1 + loadings))
    family = lines(EXPONENTIAL.ruin_probability().plot(theta=[0.25, 1]))
    assert [heights[0] for _, heights in family.values()] == pytest.approx([0.8, 0.5])


def test_steps_and_poles_are_not_smoothed_over():
    model = sr.DiscreteTime(sr.Discrete({0: 0.6, 1: 0.1, 2: 0.2, 3: 0.1}), premium=1)
    heights = lines(model.plot(20))[r"$\psi(u)$"][1]
    assert np.isclose(heights[1:], heights[:-1], rtol=1e-3, atol=0).mean() > 0.9
    assert np.isnan(sr.Formula(1 / x).plot(-1, 1, points=3).lines[0].get_ydata()).tolist() == [False, True, False]


def test_roots_are_those_of_lundbergs_equation():
    ((across, up),) = lines(sr.CramerLundberg(sr.Erlang(6, rate=6), premium=2).plot(kind="roots")).values()
    roots = across + 1j * up
    assert len(roots) == 6 and np.allclose(2 * roots, 1 - (6 / (6 + roots)) ** 6)


def test_a_factorization_shows_zeros_and_poles_by_half_plane():
    ax = sr.SparreAndersen(sr.Erlang(3, rate=3), sr.Erlang(2, rate=2), premium=2).wiener_hopf().plot()
    drawn = lines(ax)
    zeros = [1, 1j] @ drawn["Zeros in the left half-plane"]
    assert len(zeros) == 3 and np.allclose((3 / (3 + zeros)) ** 3 / (1 - zeros) ** 2, 1)
    assert drawn["Poles in the right half-plane"].tolist() == [[1], [0]]
    assert sorted(text.get_text() for text in ax.texts) == ["2", "3"]


def test_shares_add_up_and_names_stay_text():
    agents = [sr.Agent(sp.log(x), 10, [0, 2, 6], name=r"_R&D $\frac$"), sr.Agent(sp.sqrt(x), 20, [0, 5, 3])]
    ax = sr.Market(agents).equilibrium().plot(points=5)
    (totals, first), (_, second) = lines(ax).values()
    assert np.allclose(first + second, totals, atol=1e-3) and 7 in totals
    with matplotlib.rc_context({"svg.fonttype": "none"}):
        assert r"_R&amp;D $\frac$" in render(ax, "shares.svg").decode()


def test_files_are_repeatable_and_settings_are_left_alone():
    before = dict(matplotlib.rcParams)
    for name, start in (("a.png", b"\x89PNG"), ("a.SVG", b"<?xml"), ("a.pdf", b"%PDF")):
        first, second = (render(sr.Exponential(rate=1).cdf().plot(points=3), name) for _ in range(2))
        assert first.startswith(start) and first == second
    assert {**matplotlib.rcParams, "backend": 0} == {**before, "backend": 0}


def test_matplotlib_is_loaded_late_and_needs_no_window_system():
    program = (
        "import sys, symruin as sr; assert 'matplotlib' not in sys.modules;"
        "sr.Formula(sr.x).plot(); assert 'matplotlib.pyplot' not in sys.modules"
    )
    assert subprocess.run([sys.executable, "-c", program], cwd=Path(sr.__file__).parents[1]).returncode == 0


@pytest.mark.parametrize(
    ("picture", "message"),
    [
        (lambda: EXPONENTIAL.plot(), "no value for theta"),
        (lambda: EXPONENTIAL.ruin_probability().plot(), "no value for theta"),
        (lambda: EXPONENTIAL.plot(theta=1, colour="red"), "no symbol named 'colour'"),
        (lambda: EXPONENTIAL.plot((5, 1), theta=1), "low < high"),
        (lambda: EXPONENTIAL.plot((-1, 1), theta=1), "must not be negative"),
        (lambda: EXPONENTIAL.plot(theta=1, kind="bars"), "kind must be"),
        (lambda: EXPONENTIAL.plot(theta=1, ax="left"), "Matplotlib axes"),
        (lambda: sr.Formula(2).plot(), "one or two variables"),
        (lambda: sr.Formula(sp.sqrt(x)).plot(-2, -1, points=3), "no finite real value"),
        (lambda: sr.Formula(sp.exp(x)).plot(kind="roots"), "not a polynomial"),
        (lambda: render(sr.Formula(x).plot(), "a.gif"), "must end in"),
    ],
)
def test_bad_input_is_named(picture, message):
    with pytest.raises(sr.ModelError, match=message):
        picture()
