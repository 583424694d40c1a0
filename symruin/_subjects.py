"""The subpackages that export public names. Each is imported when one of its names is first used."""

import importlib
from collections.abc import Iterator
from types import ModuleType

SUBJECTS = (
    "formula",
    "distributions",
    "ruin",
    "ruin.classical",
    "ruin.renewal",
    "checking",
    "aggregate",
    "games",
    "markets",
    "ruin.discrete",
    "ruin.markov",
    "ruin.mixed",
    "ruin.reserve",
    "io",
)


def subjects() -> Iterator[ModuleType]:
    return (importlib.import_module(f"symruin.{name}") for name in SUBJECTS)


def load_everything() -> list[ModuleType]:
    """Import all subjects and the pictures, so that whatever they register is in place."""
    return [*subjects(), importlib.import_module("symruin.plots")]
