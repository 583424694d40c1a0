"""Lists of numbers on the command line."""

import sympy as sp

from symruin._errors import ModelError
from symruin._limits import require_within
from symruin.formula._numbers import exact


def read_numbers(text: str, option: str, limit: int) -> list[sp.Expr]:
    """The numbers in a list such as 10,50,100, whose items may be ranges first:last:step."""
    numbers: list[sp.Expr] = []
    for item in text.split(","):
        parts = [exact(part, option) for part in item.split(":")]
        if len(parts) not in (1, 3) or len(parts) == 3 and not (parts[2] > 0 and parts[1] >= parts[0]):
            raise ModelError(
                f"{option} {item[:60]} is no range; write first:last:step with a positive step, as in 0:100:10"
            )
        first, last, step = parts if len(parts) == 3 else (parts[0], parts[0], 1)
        count = int((last - first) / step) + 1
        require_within(f"the number of values for {option}", len(numbers) + count, limit)
        numbers += [first + k * step for k in range(count)]
    return numbers
