"""The stated limits on size. docs/limits.md lists them for users."""

from symruin._errors import LimitError

DIGITS = 10_000
DEGREE = 1_000
GRID_POINTS = 2**23
PROVED_STEPS = 2**20
TABLE_ROWS = 2_000_000
SIMULATED_PATHS = 10**8
SECONDS_PER_VALUE = 120
NUMBER_DIGITS = 20_000
TEXT_LENGTH = 1_000_000
TEXT_NESTING = 100
FILE_BYTES = 100 * 2**20


def require_within(what: str, size: float, limit: int, remedy: str = "") -> None:
    """Raise `LimitError` when `size` passes `limit`."""
    if size > limit:
        shown = f"{int(size):,}" if size < 10**18 else "over 10^18"
        raise LimitError(f"{what} is {shown}, above the limit of {limit:,}" + (f"; {remedy}" if remedy else ""))
