"""Model text goes through a whitelist."""

import pytest
import sympy as sp
from hypothesis import given
from hypothesis import strategies as st

import symruin as sr

amounts = st.fractions("1/1000", 1000, max_denominator=1000) | st.sampled_from(sp.symbols("lambda mu", positive=True))
laws = st.recursive(
    st.builds(sr.Exponential, rate=amounts)
    | st.builds(sr.Erlang, st.integers(1, 5), rate=amounts)
    | st.builds(sr.Pareto, st.just(3), amounts)
    | st.builds(sr.Constant, amounts),
    lambda inner: (
        st.builds(lambda p, q: p + q, inner, inner)
        | st.builds(lambda p, q: sr.Mixture([p, q], ["1/3", "2/3"]), inner, inner)
    ),
    max_leaves=3,
)


@given(st.builds(sr.CramerLundberg, laws, intensity=amounts, loading=amounts))
def test_a_model_reads_back_from_its_repr(model):
    assert sr.parse_model(repr(model)) == model


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("open('notes.txt')", "unknown name 'open'"),
        ("Exponential(rate=1).mean", "not allowed"),
        ("Exponential(rate=[k for k in (1,)])", "not allowed"),
        ("Exponentail(rate=1)", "did you mean Exponential"),
        ("Exponential(rat=1)", "did you mean rate"),
        ("Exponential(rate=2^2^2 $)", "character 24"),
        ("Exponential", "needs its parameters"),
        ("1 + 1", "not a model"),
    ],
)
def test_refusals(text, message):
    with pytest.raises(sr.ModelError, match=message):
        sr.parse_model(text)
