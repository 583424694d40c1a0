"""The command line."""

from symruin.cli._app import main

__all__ = ["main"]
