"""`symruin verify`."""

import json
import re
from typing import Annotated

import sympy as sp
import typer

from symruin._errors import ModelError
from symruin.checking._check import SECONDS, check
from symruin.checking._verdict import Verdict
from symruin.checking._verify import read_candidate
from symruin.cli._common import (
    NOT_AS_ASKED,
    Horizon,
    Model,
    Output,
    State,
    chosen_format,
    deliver,
    limited,
    read_ruin_model,
)
from symruin.cli._progress import progress_bar
from symruin.formula._numbers import decimal, exact, number_text
from symruin.formula._parsing import parse_formula
from symruin.formula._printing import Text
from symruin.formula._symbols import free, u
from symruin.formula._vocabulary import modestly_replaced
from symruin.io._printed_tables import ruin_formula

SCHEMA = 1


def verify(
    model: Model,
    formula: Annotated[
        list[str], typer.Argument(metavar="FORMULA", help="psi(u), in plain text or LaTeX.", show_default=False)
    ],
    equation: Annotated[
        bool, typer.Option("--equation", help="Judge by the model's defining equation, not by symruin's solution.")
    ] = False,
    assuming: Annotated[
        list[str] | None, typer.Option(metavar="RELATION", help="A condition such as 'u < 1'; may be repeated.")
    ] = None,
    reserve: Annotated[
        str | None, typer.Option("--reserve", "-u", metavar="U", help="Judge a formula or a figure at one reserve.")
    ] = None,
    horizon: Horizon = None,
    state: State = None,
    seconds: Annotated[float, typer.Option(metavar="S", help="Answer undecided after this much work.")] = SECONDS,
    format: Annotated[str | None, typer.Option(metavar="text|json", help="The form of the verdict.")] = None,
    output: Output = None,
) -> None:
    """Judge a formula for a model's ruin probability.

    This shows how the formula was read, the verdict, and a counterexample if it is wrong. The exit code is 0 only if
    it is confirmed. With --equation, a Markov model takes one formula for each state.

    \b
    Examples:
      symruin verify "CramerLundberg(Exponential(mean=1), loading=theta)" \\
          '\\frac{1}{1+\\theta} e^{-\\theta u/(1+\\theta)}'
      symruin verify "CramerLundberg(Pareto(2, 1), loading=0.2)" 0.4351 -u 10
    """
    form = chosen_format(format, output, ("text", "json"))
    if equation and (reserve, horizon, state) != (None, None, None):
        raise ModelError(
            "the equation is that of ultimate ruin at all reserves; leave out --reserve, --horizon and --state"
        )
    if len(formula) > 1 and not equation:
        raise ModelError(f"got {len(formula)} formulas; put the formula in quotes, or add --equation for one per state")
    with progress_bar("Checking"):
        subject = read_ruin_model(model)
        end = None if horizon is None else parse_formula(horizon, symbols=subject._symbols())
        known = subject._symbols() | {u} | (frozenset() if end is None else free(end))
        read = [read_candidate(text, known) for text in formula]
        if equation:
            verdict = subject.verify(read if len(read) > 1 else read[0], assuming=assuming or (), seconds=seconds)
        else:
            ours, claim = limited(lambda: ruin_formula(subject, end, state)), read[0]
            if reserve is not None:
                point = {u: exact(reserve, "--reserve")}
                ours = ours.subs(point)
                claim = formula[0] if decimal(formula[0].strip()) else modestly_replaced(claim, point)
            verdict = check(claim, ours, assuming=assuming or (), seconds=seconds)
    rounded = verdict.status == "refuted" and any(
        re.search(r"\.[0-9]{3}", text) and not decimal(text) for text in formula
    )
    deliver(_json(model, read, verdict) if form == "json" else _text(read, verdict, rounded), output)
    if not verdict:
        raise typer.Exit(NOT_AS_ASKED)


def _text(read: list[sp.Expr], verdict: Verdict, rounded: bool) -> str:
    figure = decimal(verdict.printed) is not None
    lines = [("Read as", verdict.printed if figure else Text().doprint(expr)) for expr in read]
    lines += [("Derived", verdict.derived)] * bool(verdict.derived)
    lines += [("Verdict", verdict.status + (", proved" if verdict.proved else "")), ("Evidence", verdict.evidence)]
    lines += [
        ("Note", "decimals in a formula are exact; judge rounded figures with --reserve or check-table")
    ] * rounded
    return "\n".join(f"{name + ':':<10}{text}" for name, text in lines)


def _json(model: str, read: list[sp.Expr], verdict: Verdict) -> str:
    point = verdict.counterexample
    fields = {
        "schema": SCHEMA,
        "model": model,
        "read_as": [Text().doprint(expr) for expr in read],
        "status": verdict.status,
        "proved": verdict.proved,
        "derived": verdict.derived,
        "evidence": verdict.evidence,
        "counterexample": None if point is None else {symbol.name: number_text(v) for symbol, v in point.items()},
    }
    return json.dumps(fields, indent=2)
