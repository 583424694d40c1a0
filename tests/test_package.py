"""The package as a whole: its public names, and loading them on first use."""

import pickle
import subprocess
import sys

import pytest

import symruin as sr
from symruin._subjects import SUBJECTS

DESIGNED = """u t x s z Formula Value Derivation SymruinError ModelError PrecisionError LimitError Exponential
Erlang Gamma
PhaseType Mixture Pareto LogNormal Weibull InverseGaussian Uniform Constant Discrete Empirical Poisson NegativeBinomial
Binomial Geometric Logarithmic Compound CramerLundberg SparreAndersen DiscreteTime MarkovModulated ReserveDependent
MixedPoisson SubordinatedPoisson GammaProcess Agent Market CostGame ValueGame Allocation check Verdict Paper
parse_formula parse_model tabulate"""


def fresh(code, given=b""):
    run = subprocess.run([sys.executable, "-c", code], input=given, capture_output=True, check=False)
    assert run.returncode == 0, run.stderr.decode()
    return run.stdout.decode().strip()


def test_the_public_names_are_distinct_and_hold_those_of_the_design():
    assert set(DESIGNED.split()) <= set(sr.__all__) <= set(dir(sr))
    assert len(set(sr.__all__)) == len(sr.__all__)
    assert all(getattr(sr, name) is not None for name in sr.__all__)
    with pytest.raises(AttributeError, match="Paretto"):
        _ = sr.Paretto


def test_a_model_loads_no_heavy_library():
    code = "from symruin import CramerLundberg; import sys; print({'scipy', 'matplotlib', 'typer'} & set(sys.modules))"
    assert fresh(code) == "set()"


def test_every_subject_can_be_the_first_to_load():
    code = f"""
import importlib, sys, sympy
for name in {SUBJECTS!r}:
    for loaded in [module for module in sys.modules if module.startswith("symruin")]:
        del sys.modules[loaded]
    print(bool(importlib.import_module("symruin." + name).__all__))"""
    assert fresh(code).split() == ["True"] * len(SUBJECTS)


def test_an_unpickled_model_finds_the_higher_layers():
    model = sr.CramerLundberg(sr.Exponential(mean=1), loading=1)
    code = "import pickle, sys; print(pickle.load(sys.stdin.buffer).verify('exp(-u/2)/2').status)"
    assert fresh(code, pickle.dumps(model)) == "confirmed"
