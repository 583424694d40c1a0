"""Total claims."""

__all__: list[str] = []
