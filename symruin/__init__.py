"""symruin: actuarial risk theory with derivations, LaTeX and digits that can be trusted.

The public interface is exactly the names in `__all__`. The subpackages are internal, and load on first use.
"""

import importlib.util as _importlib_util
import typing as _typing

from symruin import _subjects
from symruin._errors import LimitError, ModelError, PrecisionError, PrecisionWarning, SymruinError  # noqa: F401
from symruin._version import __version__  # noqa: F401

if _typing.TYPE_CHECKING:
    from symruin.aggregate import *
    from symruin.checking import *
    from symruin.distributions import *
    from symruin.formula import *
    from symruin.games import *
    from symruin.io import *
    from symruin.markets import *
    from symruin.ruin import *
    from symruin.ruin.classical import *
    from symruin.ruin.discrete import *
    from symruin.ruin.markov import *
    from symruin.ruin.mixed import *
    from symruin.ruin.renewal import *
    from symruin.ruin.reserve import *
else:

    def __getattr__(name: str) -> object:
        if name == "__all__":
            own = ["LimitError", "ModelError", "PrecisionError", "PrecisionWarning", "SymruinError"]
            return sorted(own + [public for subject in _subjects.subjects() for public in subject.__all__])
        if name.isidentifier() and not name.startswith("_") and not _importlib_util.find_spec(f"symruin.{name}"):
            for subject in _subjects.subjects():
                if name in subject.__all__:
                    return globals().setdefault(name, getattr(subject, name))
        raise AttributeError(f"module 'symruin' has no attribute {name!r}")

    def __dir__() -> list[str]:
        return [*__getattr__("__all__"), "__version__"]
