"""A quick slice of the sweep in benchmarks/: no radius misses, and no float is silently short of digits."""

import pytest
import sweep
import sweep_bounds
from sweep_cases import FAMILIES

import symruin as sr


@pytest.mark.parametrize("family", FAMILIES)
def test_radii_are_honest(family):
    results = [sweep.run_case(number, family) for number in range(3)]
    assert [result for result in results if result.outcome in sweep.FAULTS] == []
    assert any(result.outcome in ("proved", "estimated") for result in results)


def test_the_sweep_notices_a_wrong_value():
    def model(loading):
        return sr.CramerLundberg(sr.Pareto(2, 1), loading=loading).ruin_probability

    trial = sweep.Trial("", model("0.2"), (10,), 20, twin=model("0.2000000000000001"))
    assert sweep.judge(trial)[0] == "missed"


@pytest.mark.parametrize("family", sweep_bounds.FAMILIES)
def test_bounds_hold(family):
    assert {sweep.run_case(number, family, sweep_bounds.trial).outcome for number in range(2)} == {"proved"}


def test_the_sweep_of_bounds_notices_a_miss():
    model, other = (sr.CramerLundberg(sr.Pareto(2, 1), loading=loading) for loading in ("0.2", "0.20001"))
    assert sweep_bounds.judge(model, 10, 1e-6, twin=other)[0] == "missed"
