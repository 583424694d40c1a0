import pickle

import numpy as np
import pytest
import sympy as sp
from scipy import stats

import symruin as sr

LAWS = [
    (sr.Poisson(3.5), stats.poisson(3.5)),
    (sr.NegativeBinomial(2.5, 0.3), stats.nbinom(2.5, 0.3)),
    (sr.NegativeBinomial(0.25, 0.5), stats.nbinom(0.25, 0.5)),
    (sr.Binomial(7, 0.6), stats.binom(7, 0.6)),
    (sr.Binomial(40, 0.9), stats.binom(40, 0.9)),
    (sr.Geometric(0.2), stats.geom(0.2, loc=-1)),
    (sr.Logarithmic(0.7), stats.logser(0.7)),
    (sr.FromGeneratingFunction("exp(2*(z - 1))"), stats.poisson(2)),
]


@pytest.mark.parametrize(("law", "peer"), LAWS, ids=lambda item: repr(item) if isinstance(item, sr.Law) else "")
def test_counts_agree_with_scipy(law, peer):
    points = np.array([-1, 0, 1, 2, 5, 36])
    assert law.point_mass()(points) == pytest.approx(peer.pmf(points), rel=1e-10, abs=0)
    assert law.point_mass()(1.5) == 0
    assert law.cdf()(points + 0.5) == pytest.approx(peer.cdf(points), rel=1e-10, abs=0)
    assert law.survival()(5) == pytest.approx(peer.sf(5), rel=1e-10)
    assert law.quantile(0.93)() == peer.ppf(0.93)
    values = np.arange(400)
    assert law.stop_loss()(2.25) == pytest.approx(np.maximum(values - 2.25, 0) @ peer.pmf(values), rel=1e-10)
    mean, variance, skewness = peer.stats("mvs")
    assert [law.cumulant(k)() for k in (1, 2, 3)] == pytest.approx([mean, variance, skewness * variance**1.5])
    assert law.sample(20_000).mean() == pytest.approx(mean, abs=4 * (variance / 20_000) ** 0.5)
    assert sr.parse_model(repr(law)) == pickle.loads(pickle.dumps(law)) == law


def test_zero_modified_rescales_the_positive_masses():
    law, plain = sr.ZeroModified(sr.Poisson(2), zero=0.25), stats.poisson(2)
    expected = [0.25, *(0.75 * plain.pmf([1, 2, 3]) / plain.sf(0))]
    assert law.cdf()(np.arange(4)) == pytest.approx(np.cumsum(expected), rel=1e-12)
    assert np.bincount(law.sample(40_000).astype(int))[:4] / 40_000 == pytest.approx(expected, abs=0.01)
    assert sr.ZeroTruncated(sr.Poisson(2)).mean()() == pytest.approx(2 / plain.sf(0))


def test_a_quantile_on_a_jump_is_decided_exactly():
    law = sr.NegativeBinomial(2, "1/2")
    assert [law.quantile(level)() for level in ("1/4", "1/2", sp.Rational(1, 2) + sp.Rational(1, 10**60))] == [0, 1, 2]


def test_any_law_on_the_whole_numbers_is_a_count():
    claim = sr.Discrete({1: 0.5, 3: 0.5})
    summed, single = (sr.Compound(count, claim) for count in (sr.Poisson(1) + sr.Poisson(2), sr.Poisson(3)))
    assert summed.cdf()(7) == pytest.approx(single.cdf()(7), rel=1e-12)
    assert sr.Compound(sr.Constant(2), claim).cdf().expr.subs(sr.x, 4) == sp.Rational(3, 4)


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: sr.Poisson(-1), "mean must not be negative, but is -1"),
        (lambda: sr.NegativeBinomial(2, 0), "prob must be above 0"),
        (lambda: sr.Binomial(2.5, 0.5), "size must be a whole number"),
        (lambda: sr.Logarithmic(1), "prob must be below 1"),
        (lambda: sr.ZeroTruncated(sr.Poisson(0)), "always zero"),
        (lambda: sr.FromGeneratingFunction("z/2"), "must be 1 where"),
        (lambda: sr.FromGeneratingFunction("2*z - z^2"), r"probability of \(2\) is negative"),
        (lambda: sr.FromGeneratingFunction("sqrt(z)"), "power series"),
        (lambda: sr.Compound(sr.Exponential(mean=1), sr.Constant(1)), "law on 0, 1, 2"),
        (lambda: sr.Compound(sr.Discrete({0.5: 1}), sr.Constant(1)), "law on 0, 1, 2"),
        (lambda: sr.Compound(3, sr.Constant(1)), "must be a law"),
    ],
)
def test_bad_counts_are_refused(build, message):
    with pytest.raises(sr.ModelError, match=message):
        build()
