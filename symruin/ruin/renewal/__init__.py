"""The renewal model of Sparre Andersen."""

__all__: list[str] = []
