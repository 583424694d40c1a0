"""Cooperative games and cost allocation."""

__all__: list[str] = []
