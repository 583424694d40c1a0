"""A seeded search for dishonest radii: `python benchmarks/sweep.py [CASES] [--first N] [--jobs N] [--family NAME]`.

Each case is evaluated to a random number of digits and as a float. Both are held against a reference: an equal model
of another family where the case has one, and otherwise the same formula at twice the digits and ten more.
"""

import argparse
import random
import sys
import time
import warnings
from collections import Counter
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from typing import NamedTuple

import mpmath
from sweep_cases import FAMILIES, Trial

import symruin as sr

SECONDS = 4
FAULTS = ("missed", "silent float", "crashed")
OUTCOMES = ("proved", "estimated", "refused", "no reference", *FAULTS)


class Result(NamedTuple):
    number: int
    family: str
    outcome: str
    seconds: float
    detail: str


def best_value(formula, at, digits, seconds):
    """The value and whether it has all its digits. The value is None if there is none at all."""
    try:
        return formula.evaluate(*at, digits=digits, seconds=seconds), True
    except sr.PrecisionError as error:
        return error.best, False
    except sr.LimitError:
        return None, False


def judge(trial: Trial) -> tuple[str, str]:
    try:
        formula = trial.build()
    except (sr.LimitError, sr.PrecisionError) as error:
        return "refused", str(error)
    value, complete = best_value(formula, trial.at, trial.digits, SECONDS)
    if value is None:
        return "refused", "no value"
    other = trial.twin() if trial.twin else formula
    reference, _ = best_value(other, trial.at, 2 * trial.digits + 10, 2 * SECONDS)
    if reference is None:
        return "no reference" if complete else "refused", str(value)
    with mpmath.workdps(2 * trial.digits + 40):
        detail = f"{value!r} against {reference!r}"
        if abs(value.mid - reference.mid) > value.radius + reference.radius:
            return "missed", detail
        if not complete:
            return "refused", detail
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", sr.PrecisionWarning)
            quick = formula(*([float(point)] for point in trial.at))[0] if trial.at else formula()
        if not caught and abs(quick - reference.mid) > 1e-10 * abs(reference.mid) + reference.radius + 1e-305:
            return "silent float", f"{quick} against {reference!r}"
        if reference.radius > value.radius / 2 and not value.proved:
            return "no reference", detail
    return "proved" if value.proved else "estimated", detail


def trial(family: str, chance: random.Random) -> tuple[str, Callable[[], tuple[str, str]]]:
    """A random case in words, and the function that judges it."""
    case = FAMILIES[family](chance)
    return f"{case.text} at {[str(point) for point in case.at]} to {case.digits} digits", lambda: judge(case)


def run_case(number: int, family: str, draw=trial) -> Result:
    start = time.process_time()
    where, judged = draw(family, random.Random(f"{family} {number}"))
    try:
        outcome, detail = judged()
    except Exception as error:  # any other failure is a fault to report, not a reason to stop
        outcome, detail = "crashed", f"{type(error).__name__}: {error}"
    return Result(number, family, outcome, time.process_time() - start, f"{where}: {detail}")


def main(description=__doc__, names=tuple(FAMILIES), outcomes=OUTCOMES, draw=trial) -> int:
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("cases", type=int, nargs="?", default=125, help="for each family")
    parser.add_argument("--first", type=int, default=0)
    parser.add_argument("--jobs", type=int)
    parser.add_argument("--family", action="append", choices=names)
    options = parser.parse_args()
    counts: Counter[tuple[str, str]] = Counter()
    families = tuple(options.family or names)
    cases = [(options.first + number, family) for number in range(options.cases) for family in families]
    with ProcessPoolExecutor(options.jobs) as pool:
        for result in pool.map(partial(run_case, draw=draw), *zip(*cases, strict=True)):
            counts.update([(result.family, result.outcome), ("all", result.outcome)])
            if result.outcome not in ("proved", "estimated") or result.seconds > SECONDS:
                print(f"{result.number} {result.outcome} ({result.seconds:.1f} s): {result.detail}", file=sys.stderr)
    print(
        "| Family | Cases | "
        + " | ".join(map(str.capitalize, outcomes))
        + " |\n"
        + "| --- " * (len(outcomes) + 2)
        + "|"
    )
    for family in (*families, "all"):
        row = [counts[family, outcome] for outcome in outcomes]
        print(f"| {family} | {sum(row)} | " + " | ".join(map(str, row)) + " |")
    return int(any(counts["all", fault] for fault in FAULTS))


if __name__ == "__main__":
    sys.exit(main())
