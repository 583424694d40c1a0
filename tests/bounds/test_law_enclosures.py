"""The enclosure of each kind of law holds its limited mean, on a coarse grid too, and narrows like a square."""

import pytest
from flint import arb, fmpq

import symruin as sr
from symruin.distributions.enclosure import Grid, limited_mean, mean
from symruin.formula._scope import Ledger, Scope

POINTS = [fmpq(-1), fmpq(0), fmpq(1, 97), fmpq(1), fmpq(22, 7), fmpq(6)]


def enclosure(law, cells):
    with Scope(Ledger(60, proof=True), 0, {}).refined(60) as scope:
        grid = Grid(scope, cells)
        limited = limited_mean(law, POINTS[0], POINTS[-1], grid)
        return [arb(mean(law, grid)), *(arb(limited(point)) for point in POINTS)]


def assert_encloses(law, whole, stop_loss):
    coarse, fine = enclosure(law, 64), enclosure(law, 1024)
    references = [whole, *(whole - stop_loss(float(point)) for point in POINTS)]
    for found in (coarse, fine):
        assert all(ball.overlaps(arb(value, 2e-9)) for ball, value in zip(found, references, strict=True))
    wide, narrow = (max(float(ball.rad()) for ball in found) for found in (coarse, fine))
    assert narrow < 1e-3 and narrow < max(wide / 40, 1e-7)


@pytest.mark.parametrize(
    "text",
    [
        "pi * LogNormal(0, 1)",
        "Mixture([Exponential(rate=1), Exponential(rate=2)], [2, -1])",
        "Net(Pareto(0.5, 1), deductible=1, limit=4, share=0.5)",
        "FromDensity(6*x^2/(1 + x^3)^3)",
        "FromDensity(1/(pi*sqrt(x*(pi - x))), 0, pi)",
        "FromDensity(exp(-(x - 1)^2/2)/sqrt(2*pi), -oo, oo)",
        "FromTransform(exp(1 - sqrt(1 + 2*s)))",
        "FromTransform((exp(-s) + 1 + (1 + s)^-0.1)/3)",
        "Net(FromTransform(2*exp(s)*expint(3, s)), deductible=0.5, limit=3)",
        "Pareto(3, 1) + Uniform(0, 1) + Constant(sqrt(2))",
        "Uniform(-1, 1) + Gamma(1.5, rate=1)",
        "Erlang(2, rate=1) - Exponential(mean=0.5)",
        "Net(Erlang(2, rate=1) - Exponential(mean=0.5))",
        "ZeroTruncated(Poisson(3))",
        "Compound(Poisson(2), Discrete({1: 0.5, 2.5: 0.5}))",
        "Compound(NegativeBinomial(2.5, 0.5), Gamma(1.7, rate=2))",
        "Compound(Poisson(10), Exponential(mean=0.3))",
        "Compound(Poisson(40), InverseGaussian(0.1, 1))",
        "Compound(Logarithmic(0.5), Compound(Binomial(3, 0.5), Exponential(mean=1)))",
        "TotalClaims(CommonShockPoisson([1, 0.5], common=0.5), [Constant(1), Exponential(mean=1)])",
        "Discretized(LogNormal(0, 1), 0.5, limit=20)",
        "Discretized(Gamma(1.5, rate=1) + Pareto(3, 1), 1, limit=5, method='mean')",
        "Discretized(FromDensity(2*x/(1 + x^2)^2), 0.5, limit=4, method='lower')",
        "Rounded(Pareto(4, 3), 1, up=True)",
        "Rounded(LogNormal(0, 0.5), 0.7, up=False)",
    ],
)
def test_the_enclosure_holds_the_laws_own_values(text):
    law = sr.parse_model(text)
    assert_encloses(law, law.mean()(), law.stop_loss())


def by_sums(weighted):
    """The mean and the stop-loss transform of a mixture, given as pairs of a weight and a law."""
    parts = [(weight, law.stop_loss()) for weight, law in weighted]
    return sum(w * law.mean()() for w, law in weighted), lambda point: sum(w * part(point) for w, part in parts)


def test_claims_of_both_signs_are_summed_over_their_count():
    claim, third = sr.Exponential(mean=2) - 0.5, sr.Exponential(mean=1)
    zero, two = sr.Constant(0), sr.Erlang(2, rate=0.5) - 1
    assert_encloses(sr.Compound(sr.Binomial(2, 0.5), claim), *by_sums([(0.25, zero), (0.5, claim), (0.25, two)]))
    joint = sr.TotalClaims({(0, 0): 0.25, (1, 1): 0.5, (2, 0): 0.25}, [claim, third])
    assert_encloses(joint, *by_sums([(0.25, zero), (0.5, claim + third), (0.25, two)]))


def test_what_a_long_count_leaves_out_is_bounded():
    count = sr.Poisson(8)
    sums = [sr.Constant(0), *(sr.Erlang(k, rate=1) - k for k in range(1, 40))]
    whole, stop_loss = by_sums([(count.cdf()(k) - count.cdf()(k - 1), law) for k, law in enumerate(sums)])
    _, *coarse = enclosure(sr.Compound(count, sr.Exponential(mean=1) - 1), 64)
    assert all(ball.overlaps(arb(whole - stop_loss(float(at)), 1e-9)) for ball, at in zip(coarse, POINTS, strict=True))


def test_a_count_without_a_closed_generating_function_is_summed_too():
    count = sr.Discretized(sr.Exponential(mean=1), 1, limit=14)
    sums = [sr.Constant(0), *(sr.Erlang(k, rate=1) for k in range(1, 15))]
    masses = [count.cdf()(k) - count.cdf()(k - 1) for k in range(15)]
    assert_encloses(sr.Compound(count, sr.Exponential(mean=1)), *by_sums(list(zip(masses, sums, strict=True))))
