"""Rewriting an expression in few kinds of parts, so that equal expressions become equal fractions of those parts.

Every rule is an identity for principal values. One that needs a sign is applied only where that sign is proved.
"""

from collections.abc import Callable
from functools import lru_cache

import sympy as sp

from symruin.checking._exponentials import integral_of, limit_of
from symruin.checking._ring import Exp, Log, NoProof, Root, canonical, factors, product
from symruin.checking._signs import NEGATIVE, POSITIVE, REAL, ZERO, plain, signs
from symruin.formula._functions import ScaledExpint, UpperGamma
from symruin.formula._symbols import free
from symruin.formula.nodes._node import Bound

_UNROLLED = 60
_I = Root(-1, 2)
_HALF = sp.S.Half


@lru_cache(maxsize=8192)
def normal(expr: sp.Expr) -> sp.Expr:
    if expr.is_Atom:
        return {sp.I: _I, sp.E: Exp(1)}.get(expr, expr)
    if expr.is_Add or expr.is_Mul:
        return expr.func(*map(normal, expr.args))
    if expr.is_Pow:
        return _power(normal(expr.base), normal(expr.exp))
    if type(expr) in _RULES:
        return _RULES[type(expr)](*map(normal, expr.args))
    if isinstance(expr, sp.Limit):
        found = limit_of(normal(expr.args[0]), expr.args[1]) if expr.args[2] is sp.oo else None
        return expr if found is None else found
    if isinstance(expr, sp.Integral | sp.Sum | sp.Product):
        return _bound(expr)
    if expr.is_Function and all(isinstance(argument, sp.Expr) for argument in expr.args):
        return _opaque(expr.func, *map(normal, expr.args))
    return expr


def _opaque(function: Callable[..., sp.Expr], *arguments: sp.Expr) -> sp.Expr:
    return function(*(plain(canonical(argument)) for argument in arguments), evaluate=False)


def _exp(argument: sp.Expr) -> sp.Expr:
    argument = canonical(argument)
    return sp.S.One if argument == 0 else Exp(argument)


def _split(base: sp.Expr) -> tuple[list[tuple[sp.Expr, int]], sp.Expr]:
    """Factors that are never negative, with their powers, and the rest of the product."""
    scale, parts = factors(base)
    if scale == 0:
        raise NoProof
    small = max(abs(scale.p), scale.q) < 10**60
    primes = sp.factorrat(abs(scale), limit=1000, use_rho=False, use_pm1=False) if small else {abs(scale): 1}
    taken, rest, side = [(sp.S(prime), int(count)) for prime, count in primes.items()], [], sp.sign(scale)
    for part, count in parts:
        if signs(part) <= POSITIVE | ZERO:
            taken.append((part, count))
        elif signs(part) <= NEGATIVE | ZERO:
            taken.append((-part, count))
            side *= sp.S.NegativeOne**count
        else:
            rest.append((part, count))
    return taken, product(side, rest)


def _log(argument: sp.Expr) -> sp.Expr:
    def single(part: sp.Expr) -> sp.Expr:
        if isinstance(part, Exp) and signs(part.args[0]) <= REAL:
            return part.args[0]
        return _log(part.args[0]) / part.args[1] if isinstance(part, Root) else Log(part)

    taken, rest = _split(argument)
    return sp.Add(*(count * single(part) for part, count in taken), 0 if rest == 1 else Log(rest))


def _power(base: sp.Expr, exponent: sp.Expr) -> sp.Expr:
    exponent = canonical(exponent)
    if exponent.is_Integer:
        if base.is_Rational and abs(exponent) > 10_000:
            raise NoProof
        return base**exponent
    if not exponent.is_Rational:
        whole, rest = _constant_and_rest(exponent)
        return _power(base, whole) * _exp(rest * _log(base))
    if canonical(base) == 0:
        return sp.S.Zero**exponent

    def single(part: sp.Expr, power: sp.Rational) -> sp.Expr:
        if abs(power) > 10_000:
            raise NoProof
        if isinstance(part, Exp) and signs(part.args[0]) <= REAL:
            return _exp(power * part.args[0])
        return part**power if power.is_Integer else Root(part, power.q) ** power.p

    taken, rest = _split(base)
    return sp.Mul(
        *(single(part, count * exponent) for part, count in taken), 1 if rest == 1 else single(rest, exponent)
    )


def _constant_and_rest(expr: sp.Expr) -> tuple[sp.Rational, sp.Expr]:
    constant = sp.expand_mul(expr, deep=False).as_coeff_Add()[0]
    return constant, canonical(expr - constant)


def _shift(order: sp.Expr) -> tuple[sp.Expr, int]:
    """`order` as base + steps, where the base's constant term lies in [0, 1)."""
    steps = int(sp.floor(_constant_and_rest(canonical(order))[0]))
    return (order, 0) if abs(steps) > _UNROLLED else (canonical(order - steps), steps)


def _gamma(argument: sp.Expr) -> sp.Expr:
    base, steps = _shift(argument)
    if base.is_Integer:
        return sp.gamma(base + steps, evaluate=abs(base) < 1000)
    value = Root(sp.pi, 2) if base == _HALF else _opaque(sp.gamma, base)
    return value * sp.Mul(*(base + k for k in range(steps))) / sp.Mul(*(base + k for k in range(steps, 0)))


def _upper_gamma(order: sp.Expr, w: sp.Expr) -> sp.Expr:
    """By the recurrence G(a + 1, w) = a G(a, w) + w**a exp(-w)."""
    base, steps = _shift(order)
    value = Root(sp.pi, 2) * (1 - _erf(_power(w, _HALF))) if base == _HALF else _opaque(UpperGamma, base, w)
    for k in range(steps):
        value = (base + k) * value + _power(w, base + k) * _exp(-w)
    for k in range(-1, steps - 1, -1):
        value = (value - _power(w, base + k) * _exp(-w)) / (base + k)
    return value


def _expint(order: sp.Expr, w: sp.Expr) -> sp.Expr:
    return _power(w, order - 1) * _upper_gamma(1 - order, w)


def _erf(argument: sp.Expr) -> sp.Expr:
    side = sp.sign(factors(argument)[0])
    return side * _opaque(sp.erf, side * argument)


def _binomial(top: sp.Expr, bottom: sp.Expr) -> sp.Expr:
    if bottom.is_Integer and 0 <= bottom <= _UNROLLED:
        return sp.Mul(*((top - k) / (k + 1) for k in range(bottom)))
    if signs(top + 1) == POSITIVE:
        return _gamma(top + 1) / _gamma(bottom + 1) / _gamma(top - bottom + 1)
    return _opaque(sp.binomial, top, bottom)


def _sinh(w: sp.Expr) -> sp.Expr:
    return (_exp(w) - _exp(-w)) / 2


def _cosh(w: sp.Expr) -> sp.Expr:
    return (_exp(w) + _exp(-w)) / 2


_RULES: dict[type, Callable[..., sp.Expr]] = {
    sp.exp: _exp,
    sp.log: _log,
    sp.sinh: _sinh,
    sp.cosh: _cosh,
    sp.tanh: lambda w: _sinh(w) / _cosh(w),
    sp.sin: lambda w: -_I * _sinh(_I * w),
    sp.cos: lambda w: _cosh(_I * w),
    sp.tan: lambda w: -_I * _sinh(_I * w) / _cosh(_I * w),
    sp.erf: _erf,
    sp.erfc: lambda w: 1 - _erf(w),
    sp.gamma: _gamma,
    sp.factorial: lambda n: _gamma(n + 1),
    sp.binomial: _binomial,
    sp.beta: lambda a, b: _gamma(a) * _gamma(b) / _gamma(a + b),
    sp.uppergamma: _upper_gamma,
    UpperGamma: _upper_gamma,
    sp.lowergamma: lambda order, w: _gamma(order) - _upper_gamma(order, w),
    sp.expint: _expint,
    ScaledExpint: lambda order, w: _exp(w) * _expint(order, w),
}


def _bound(expr: sp.Expr) -> sp.Expr:
    """A short sum written out, an elementary integral done, and any other with a standard name for its variable."""
    *inner, limits = expr.limits
    if len(limits) != 3 or limits[0] in free(limits[1]) | free(limits[2]):
        return expr
    variable, low, high = limits
    body = expr.func(expr.function, *inner) if inner else expr.function
    if isinstance(expr, sp.Integral):
        ends = normal(low), normal(high)
        inside = sp.Dummy("y", **{"positive" if all(signs(end) <= POSITIVE | ZERO for end in ends) else "real": True})
        integrand = _settled(body.xreplace({variable: inside}), inside, low, high)
        found = integral_of(normal(integrand), inside, *ends)
        if found is not None:
            return found
    elif low.is_Integer and high.is_Integer and 0 <= high - low < _UNROLLED:
        terms = (normal(body.xreplace({variable: sp.Integer(k)})) for k in range(low, high + 1))
        return (sp.Add if isinstance(expr, sp.Sum) else sp.Mul)(*terms)
    standard = Bound("y", dummy_index=1000 + body.count(sp.concrete.expr_with_limits.ExprWithLimits))
    return expr.xreplace({variable: standard})


def _settled(integrand: sp.Expr, variable: sp.Symbol, low: sp.Expr, high: sp.Expr) -> sp.Expr:
    """The integrand without the case distinctions that come out one way all through the open range."""
    relations = [r for r in integrand.atoms(sp.Lt, sp.Le, sp.Gt, sp.Ge) if free(r) <= free(integrand)]
    if not relations or low is -sp.oo or high is not sp.oo and not signs(normal(high - low)) <= POSITIVE | ZERO:
        return integrand
    step = sp.Dummy(positive=True)
    inside, truths = low + step if high is sp.oo else low + (high - low) / (1 + step), {}
    for relation in relations:
        gap = relation.gts - relation.lts
        found = signs(normal(gap.xreplace({variable: inside})))
        found -= ZERO if gap.diff(variable).is_Rational and gap.diff(variable) != 0 else frozenset()
        if found in (POSITIVE, NEGATIVE):
            truths[relation] = sp.true if found == POSITIVE else sp.false
    return integrand.xreplace(truths)
