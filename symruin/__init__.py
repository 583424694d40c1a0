"""symruin: actuarial risk theory with derivations, LaTeX and digits that can be trusted.

The public interface is exactly the names in `__all__`. The subpackages are internal.
"""

from symruin import aggregate, checking, distributions, formula, games, io, markets, plots, ruin  # noqa: F401
from symruin._errors import LimitError, ModelError, PrecisionError, PrecisionWarning, SymruinError
from symruin._version import __version__
from symruin.aggregate import *
from symruin.checking import *
from symruin.distributions import *
from symruin.formula import *
from symruin.games import *
from symruin.io import *
from symruin.markets import *
from symruin.ruin import *
from symruin.ruin import classical, discrete, markov, mixed, renewal, reserve
from symruin.ruin.classical import *
from symruin.ruin.discrete import *
from symruin.ruin.markov import *
from symruin.ruin.mixed import *
from symruin.ruin.renewal import *
from symruin.ruin.reserve import *

__all__ = ["LimitError", "ModelError", "PrecisionError", "PrecisionWarning", "SymruinError", "__version__"]
for _part in (formula, distributions, aggregate, markets, games, checking, io, ruin):
    __all__ += _part.__all__
for _part in (classical, renewal, discrete, markov, mixed, reserve):
    __all__ += _part.__all__
