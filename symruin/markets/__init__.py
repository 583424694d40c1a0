"""Risk exchange and premiums."""

__all__: list[str] = []
