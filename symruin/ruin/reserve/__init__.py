"""Premiums that depend on the reserve."""

__all__: list[str] = []
