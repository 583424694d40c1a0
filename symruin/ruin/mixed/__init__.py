"""Mixed and subordinated Poisson models."""

__all__: list[str] = []
