"""What each SymPy operation means in ball arithmetic."""

import operator
from collections.abc import Callable, Sequence
from functools import lru_cache, reduce

import sympy as sp
from flint import acb, acb_poly, arb, ctx, fmpq, fmpz

from symruin.algebra._rational import to_fmpq
from symruin.formula._functions import Largest, ScaledExpint, Smallest, UpperGamma
from symruin.numerics._balls import Ball, inexact, integer_power, power, real_part, sign
from symruin.numerics._special import scaled_expint

Operation = Callable[..., Ball]

_EXACT_FACTORIAL = 5000
_LONG_POLYNOMIAL = 8


def _analytic(method: str, last_first: bool = False) -> Operation:
    """A method of flint's balls. It is tried on real balls first, and on complex ones outside its real domain."""

    def apply(*operands: Ball) -> Ball:
        subject, *rest = map(inexact, (operands[-1], *operands[:-1]) if last_first else operands)
        if isinstance(subject, arb) and hasattr(subject, method) and not any(isinstance(o, acb) for o in rest):
            result = getattr(subject, method)(*rest)
            if result.is_finite():
                return result
        return getattr(acb(subject) if isinstance(subject, arb) else subject, method)(*rest)

    return apply


def _exp(value: Ball) -> Ball:
    return fmpq(1) if isinstance(value, fmpq) and value == 0 else inexact(value).exp()


def _gamma(value: Ball) -> Ball:
    if isinstance(value, fmpq) and value.q == 1 and 0 < value <= _EXACT_FACTORIAL:
        return fmpq(fmpz.fac_ui(int(value.p) - 1))
    return inexact(value).gamma()


def _binomial(top: Ball, bottom: Ball) -> Ball:
    if isinstance(bottom, fmpq) and bottom.q == 1 and bottom < 0:
        return fmpq(0)
    if all(isinstance(n, fmpq) and n.q == 1 and 0 <= n <= _EXACT_FACTORIAL for n in (top, bottom)):
        return fmpq(fmpz.bin_uiui(int(top.p), int(bottom.p)))
    return inexact(top - bottom + 1).rising(inexact(bottom)) * inexact(bottom + 1).rgamma()


def _rounding(method: str) -> Operation:
    def apply(value: Ball) -> Ball:
        result = getattr(real_part(value), method)()
        whole = result if isinstance(result, fmpz) else result.unique_fmpz()
        return result if whole is None else fmpq(whole)

    return apply


def _extreme(pick: Callable[..., Ball], method: str) -> Operation:
    def of_two(first: Ball, second: Ball) -> Ball:
        first, second = real_part(first), real_part(second)
        if sign(first - second) is None:
            return getattr(inexact(first), method)(inexact(second))
        return pick(first, second)

    return lambda *operands: reduce(of_two, operands)


def _by_sign(value: Ball, negative: Ball, zero: Ball, positive: Ball) -> Ball:
    side = sign(real_part(value))
    return arb(negative).union(arb(positive)) if side is None else (zero, positive, negative)[side]


def _lambert(value: Ball, branch: Ball = 0) -> Ball:
    return acb(inexact(value)).lambertw(int(branch))


def _hypergeometric(upper: int) -> Operation:
    def apply(*operands: Ball) -> Ball:
        *parameters, w = (acb(inexact(operand)) for operand in operands)
        if upper == 1 and len(parameters) == 2:
            return w.hypgeom_1f1(*parameters)
        return (
            w.hypgeom_2f1(*parameters)
            if (upper, len(parameters)) == (2, 3)
            else w.hypgeom(parameters[:upper], parameters[upper:])
        )

    return apply


_SAME_NAME = "log sin sinc cos tan cot sinh cosh tanh coth asin acos atan asinh acosh atanh erf erfc erfi"
_SAME_NAME += " erfinv erfcinv"
_ARGUMENT_LAST = {
    sp.uppergamma: "gamma_upper",
    UpperGamma: "gamma_upper",
    sp.lowergamma: "gamma_lower",
    sp.besseli: "bessel_i",
    sp.besselj: "bessel_j",
    sp.besselk: "bessel_k",
    sp.bessely: "bessel_y",
    sp.polylog: "polylog",
    sp.polygamma: "polygamma",
}

FUNCTIONS: dict[type, Operation] = {
    **{getattr(sp, name): _analytic(name) for name in _SAME_NAME.split()},
    **{function: _analytic(method, last_first=True) for function, method in _ARGUMENT_LAST.items()},
    sp.Add: lambda *terms: reduce(operator.add, terms),
    sp.Mul: lambda *factors: reduce(operator.mul, factors),
    sp.Pow: power,
    sp.exp: _exp,
    sp.expint: lambda order, w: _exp(-w) * scaled_expint(order, w),
    ScaledExpint: scaled_expint,
    sp.Ei: _analytic("ei"),
    sp.zeta: _analytic("zeta"),
    sp.gamma: _gamma,
    sp.loggamma: _analytic("lgamma"),
    sp.factorial: lambda n: _gamma(n + 1),
    sp.binomial: _binomial,
    sp.RisingFactorial: _analytic("rising"),
    sp.beta: lambda a, b: _gamma(a) * _gamma(b) / _gamma(a + b),
    sp.LambertW: _lambert,
    sp.Abs: abs,
    sp.re: real_part,
    sp.im: lambda value: value.imag if isinstance(value, acb) else fmpq(0),
    sp.arg: lambda value: acb(inexact(value)).arg(),
    sp.conjugate: lambda value: value.conjugate() if isinstance(value, acb) else value,
    sp.floor: _rounding("floor"),
    sp.ceiling: _rounding("ceil"),
    sp.frac: lambda value: value - _rounding("floor")(value),
    sp.Max: _extreme(max, "max"),
    sp.Min: _extreme(min, "min"),
    Largest: _extreme(max, "max"),
    Smallest: _extreme(min, "min"),
    sp.sign: lambda value: _by_sign(value, fmpq(-1), fmpq(0), fmpq(1)),
    sp.Heaviside: lambda value, at_zero: _by_sign(value, fmpq(0), at_zero, fmpq(1)),
    sp.UnevaluatedExpr: lambda value: value,
}

CONSTANTS: dict[sp.Expr, Callable[[], Ball]] = {
    sp.pi: arb.pi,
    sp.E: arb.const_e,
    sp.EulerGamma: arb.const_euler,
    sp.I: lambda: acb(0, 1),
    sp.oo: arb.pos_inf,
    -sp.oo: arb.neg_inf,
    sp.nan: arb.nan,
    sp.zoo: arb.nan,
}


@lru_cache(maxsize=64)
def _as_polynomial(expr: sp.Add) -> tuple[Operation, Sequence[sp.Expr]] | None:
    """A dense polynomial in one symbol with rational coefficients, which flint evaluates in one call."""
    terms: dict[int, fmpq] = {}
    variables = set()
    for term in expr.args:
        coefficient, rest = term.as_coeff_Mul(rational=True)
        base, exponent = (None, sp.S.Zero) if rest is sp.S.One else rest.as_base_exp()
        if not (exponent.is_Integer and 0 <= exponent < 2 * len(expr.args) and (base is None or base.is_Symbol)):
            return None
        terms[int(exponent)] = terms.get(int(exponent), 0) + to_fmpq(coefficient)
        variables |= {base} - {None}
    if len(variables) != 1:
        return None
    coefficients = [terms.get(k, fmpq(0)) for k in range(max(terms) + 1)]
    rounded = lru_cache(maxsize=2)(lambda _: acb_poly([arb(c) for c in coefficients]))

    def evaluate(point: Ball) -> Ball:
        if isinstance(point, arb | acb):
            value = rounded(ctx.prec)(point)
            return value if isinstance(point, acb) else value.real
        return reduce(lambda total, coefficient: total * point + coefficient, reversed(coefficients))

    return evaluate, tuple(variables)


def operation(expr: sp.Basic) -> tuple[Operation, Sequence[sp.Expr]] | None:
    """The function that gives `expr` from the values of some operands, if it is of that plain kind."""
    if expr.is_Pow and expr.exp.is_Integer:
        exponent = int(expr.exp)
        return (lambda base: integer_power(base, exponent)), (expr.base,)
    if isinstance(expr, sp.hyper):
        return _hypergeometric(len(expr.ap)), (*expr.ap, *expr.bq, expr.argument)
    if expr.is_Add and len(expr.args) > _LONG_POLYNOMIAL and (polynomial := _as_polynomial(expr)):
        return polynomial
    if (expr.is_Add or expr.is_Mul) and len(expr.args) == 2:
        return (operator.add if expr.is_Add else operator.mul), expr.args
    function = FUNCTIONS.get(type(expr))
    return None if function is None else (function, expr.args)
