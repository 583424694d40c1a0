"""Laws from the random variables of `sympy.stats`."""

from collections.abc import Callable
from typing import Any

import sympy as sp

from symruin._errors import ModelError
from symruin.distributions import _continuous as named
from symruin.distributions._density import FromDensity
from symruin.distributions._discrete import Constant, Discrete
from symruin.distributions._law import Law
from symruin.distributions._transform_law import FromTransform
from symruin.formula._numbers import rationalize
from symruin.formula._symbols import s, x

_NAMED: dict[str, Callable[..., Law]] = {
    "ExponentialDistribution": lambda rate: named.Exponential(rate=rate),
    "GammaDistribution": lambda shape, scale: named.Gamma(shape, scale=scale),
    "ChiSquaredDistribution": lambda freedom: named.Gamma(freedom / 2, scale=2),
    "LogNormalDistribution": named.LogNormal,
    "WeibullDistribution": lambda scale, shape: named.Weibull(shape, scale),
    "LomaxDistribution": named.Pareto,
    "ParetoDistribution": lambda least, shape: Constant(least) + named.Pareto(shape, least),
    "GaussianInverseDistribution": named.InverseGaussian,
    "UniformDistribution": named.Uniform,
}


def from_stats(variable: Any) -> Law:
    """The law of a `sympy.stats` variable, or of a linear combination of distinct ones.

    >>> import sympy.stats
    >>> from_stats(2 * sympy.stats.Gamma("X", 3, 5))
    2 * Gamma(3, scale=5)
    """
    from sympy.stats.rv import RandomSymbol  # slow to import, and loaded already wherever such a variable exists

    variables = variable.atoms(RandomSymbol) if isinstance(variable, sp.Expr) else set()
    if not variables:
        raise ModelError(f"expected a random variable of sympy.stats, but got {repr(variable)[:60]}")
    stand_ins = {random: sp.Dummy() for random in sorted(variables, key=str)}
    plain = variable.xreplace(stand_ins)
    factors = {random: plain.diff(symbol) for random, symbol in stand_ins.items()}
    if any(factor.has(*stand_ins.values()) for factor in factors.values()):
        raise ModelError(f"{variable} is not linear in its random variables; state its density with FromDensity")
    terms = [_law_of(random) * factor for random, factor in factors.items()]
    shift = plain.xreplace(dict.fromkeys(stand_ins.values(), sp.S.Zero))
    total = sum(terms[1:], terms[0])
    return total if shift == 0 else total + shift


def _law_of(variable: Any) -> Law:
    distribution = getattr(variable.pspace, "distribution", None)
    if distribution is None or distribution.has(type(variable)) or not hasattr(distribution, "set"):
        raise ModelError(f"{variable} is not a single variable with fixed parameters; state its law with FromDensity")
    distribution = rationalize(distribution)
    if type(distribution).__name__ in _NAMED:
        return _NAMED[type(distribution).__name__](*distribution.args)
    if variable.pspace.is_Finite:
        return Discrete(dict(distribution.dict))
    if variable.pspace.is_Continuous:
        return FromDensity(distribution.pdf(x), distribution.set.inf, distribution.set.sup)
    generating = distribution._moment_generating_function(-s)
    if generating is None:
        raise ModelError(f"sympy.stats has no generating function for {variable}; state one with FromTransform")
    return FromTransform(generating)


def as_law(given: Any, name: str) -> Law:
    """A law as it is, or the law of a `sympy.stats` variable."""
    if isinstance(given, Law):
        return given
    if isinstance(given, sp.Expr) and any(hasattr(part, "pspace") for part in sp.preorder_traversal(given)):
        return from_stats(given)
    raise ModelError(f"{name} must be a law such as Exponential(mean=1), but is {repr(given)[:60]}")
