"""A Wiener–Hopf factorization as a result, and that of any rational kernel."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import sympy as sp

from symruin._errors import ModelError, SymruinError
from symruin.algebra._rational import RationalFunction
from symruin.formula import _services
from symruin.formula._derivation import Derivation, Step
from symruin.formula._display import Equation, Label
from symruin.formula._evaluation import sign_of
from symruin.formula._formula import Formula
from symruin.formula._numbers import exact
from symruin.formula._parsing import parse_formula
from symruin.formula._printing import Latex, Text
from symruin.formula._substitution import Recipe, match_by_name
from symruin.formula._symbols import by_name, free, s, standardize, z
from symruin.formula.nodes._roots import PolynomialRoot
from symruin.formula.nodes._zeros import ProductOverZeros, Zeros
from symruin.ruin.renewal._kinked import ladder_factor
from symruin.ruin.renewal._rational import roots_in
from symruin.ruin.renewal._results import IS_REAL, RIGHT_OF_ZERO, factorize, is_kinked
from symruin.ruin.renewal._walk import Walk

_SIDES = ("left", "right")
_ROOT = sp.Dummy("r")

Points = dict[str, tuple[Formula, ...]]


@dataclass(frozen=True, repr=False)
class WienerHopf:
    """kernel = B / A, as formulas in `s` and, where there is a discount, in `z`.

    A and 1/A are analytic for Re s > 0, and B and 1/B for Re s < 0. `zeros` and `poles` map "left" and "right" to
    those of the kernel in that half-plane, repeated by multiplicity. A half-plane is left out where the kernel is not
    rational in it.
    """

    kernel: Formula
    A: Formula
    B: Formula
    zeros: Points = field(hash=False)
    poles: Points = field(hash=False)
    _recipe: Recipe = field(compare=False)

    @property
    def derivation(self) -> Derivation:
        return self.A.derivation

    def subs(self, values: Mapping[Any, Any] | None = None, /, **named: Any) -> "WienerHopf":
        """The factorization derived again, with values for some of its parameters or for `z`."""
        symbols = self._recipe.symbols() - {s}
        return self._recipe.rerun(match_by_name({**(values or {}), **named}, symbols))  # type: ignore[no-any-return]

    def latex(self) -> str:
        """LaTeX for math mode, with a "where" list for the named parts."""
        return Latex(map(str, self._recipe.symbols())).equations(*self._equations())

    def plot(self, **options: Any) -> Any:
        """Draw the kernel's zeros and poles, by default at z = 0, and return the Matplotlib axes."""
        return _services.draw(self, **options)

    def _equations(self) -> tuple[list[Equation], list[Equation]]:
        where = {**self.kernel._where, **self.A._where, **self.B._where}
        main = [Equation(self.kernel._shown, sp.S(self.B._name) / self.A._name), self.A._equation(), self.B._equation()]
        return main, list(map(Equation, where, where.values()))

    def __repr__(self) -> str:
        return Text(map(str, self._recipe.symbols())).equations(*self._equations())

    def _repr_latex_(self) -> str:
        return f"$\\displaystyle {self.latex()}$"


def parts_of(walk: Walk, discount: sp.Expr) -> dict[tuple[Any, ...], Formula]:
    """Every formula of a model's factorization, under a key that names it."""
    general = z if discount != 0 else discount
    factors = factorize(walk, general)
    arguments = [s, z] if discount != 0 else [s]
    derivation = walk.opening("Wiener–Hopf factors").then(*factors.steps())
    common: dict[str, Any] = {"derivation": derivation, "conditions": [RIGHT_OF_ZERO] if general else walk.conditions}
    parts: dict[tuple[Any, ...], Formula] = {("kernel",): walk.formula(factors.kernel, arguments, {}, **common)}
    limits = _without_discount(walk) if general else {}
    ladder = ladder_factor(walk, general) if is_kinked(factors) else None
    for letter, name in (("A", factors.A_name), ("B", factors.B_name)):
        shown = getattr(factors, letter)
        others = [sp.Piecewise((limits[letter], sp.Eq(z, 0)), (shown, True))] if limits else []
        if ladder is not None:
            by_ladder = ladder if letter == "A" else factors.kernel * ladder
            others.append(sp.Piecewise((by_ladder, IS_REAL)) if general else by_ladder)
        parts[letter,] = walk.formula(shown, arguments, factors.where, name=name, alternatives=others, **common)
    for side, lists in factors.singularities().items():
        parts["side", side] = parts["kernel",]
        for kind, points in zip(("zeros", "poles"), lists, strict=True):
            for index, point in enumerate(points):
                parts[kind, side, index] = walk.formula(point, arguments[1:], factors.where, **common)
    if discount in (0, z):
        return parts
    return {key: part.subs({z: discount}) for key, part in parts.items()}


def _without_discount(walk: Walk) -> dict[str, sp.Expr]:
    """The factors at z = 0, where the kernel has a zero on the axis."""
    try:
        if walk.conditions:
            return {}
        plain = factorize(walk, sp.S.Zero)
        return {letter: walk.formula(getattr(plain, letter), [s], plain.where).expr for letter in "AB"}
    except SymruinError:
        return {}


def assemble(parts: dict[tuple[Any, ...], Formula], recipe: Recipe) -> WienerHopf:
    sides = [side for side in _SIDES if ("side", side) in parts]
    zeros, poles = (
        {side: tuple(part for key, part in parts.items() if key[:2] == (kind, side)) for side in sides}
        for kind in ("zeros", "poles")
    )
    return WienerHopf(parts["kernel",], parts["A",], parts["B",], zeros, poles, recipe)


def wiener_hopf(kernel: Any) -> WienerHopf:
    """Factorize a rational function of `s`, given as an expression or as text, as B / A.

    A takes the zeros and poles in the left half-plane and is a quotient of monic polynomials. B takes the rest, the
    origin included. There must be no other zero or pole on the imaginary axis.

    With symbols, the zeros and poles on each side are counted where all symbols are near 1. Each evaluation checks
    those counts, and `subs` counts again.

    >>> wiener_hopf("(s + 1)*(s - 3)/((s + 2)*(s - 4))").A
    A(s) = (s + 2)/(s + 1)
    """
    expr = standardize(parse_formula(kernel) if isinstance(kernel, str) else exact(kernel, "the kernel"))
    rational = RationalFunction.of(expr, s) if isinstance(expr, sp.Expr) else None
    if rational is None or rational.is_zero:
        raise ModelError(
            f"the kernel must be a rational function of s other than zero, but is {expr};"
            " for a ruin model's kernel, use the model's wiener_hopf()"
        )
    zeros, poles = _Split(rational.numerator, "zero"), _Split(rational.denominator, "pole")
    lead = (rational.numerator.coefficients()[-1] / rational.denominator.coefficients()[-1]).factored()
    arguments = [s, z] if z in free(expr) else [s]
    names = {letter: Label(letter, letter, *arguments) for letter in "AB"}
    shown = {
        "A": poles.product["left"] / zeros.product["left"],
        "B": lead * zeros.product["right"] / poles.product["right"],
    }
    counts = {
        f"{kind}_{side}": len(split.points[side]) for kind, split in (("z", zeros), ("p", poles)) for side in _SIDES
    }
    steps = (
        Step("The kernel is to be written as", Equation(expr, names["B"] / names["A"])),
        Step(
            "Enclosing the roots shows its zeros to be {z_left} left of the imaginary axis and {z_right} elsewhere,"
            " and its poles {p_left} and {p_right}. Sorting them gives",
            *(Equation(names[letter], shown[letter]) for letter in "AB"),
            **counts,
        ),
    )
    derivation = Derivation(steps, "Wiener–Hopf factors of a rational kernel")
    parts: dict[tuple[Any, ...], Formula] = {("kernel",): Formula(expr, arguments, derivation=derivation)}
    for letter in "AB":
        parts[letter,] = Formula(shown[letter], arguments, name=names[letter], derivation=derivation)
    for side in _SIDES:
        parts["side", side] = parts["kernel",]
        for kind, split in (("zeros", zeros), ("poles", poles)):
            for index, point in enumerate(split.points[side]):
                parts[kind, side, index] = Formula(point, arguments[1:], derivation=derivation)
    return assemble(parts, Recipe(wiener_hopf, "__call__", (expr,), ()))


class _Split:
    """A polynomial's roots by half-plane, and the monic polynomial of each half."""

    def __init__(self, polynomial: RationalFunction, what: str) -> None:
        self.points: dict[str, list[sp.Expr]] = {side: [] for side in _SIDES}
        self.product = dict.fromkeys(_SIDES, sp.S.One)
        for factor, power in polynomial.factors():
            monic = factor.monic().collected()
            left, certain = _left_roots(monic, factor.degree, what)
            for side, count in zip(_SIDES, (left, factor.degree - left), strict=True):
                if count == factor.degree and certain:
                    points, product = roots_in(monic), monic
                elif count:
                    root = sp.Dummy("r" if side == "left" else "rho")
                    zeros = Zeros(monic.xreplace({s: root}), root, side, count)
                    points, product = zeros.each(), ProductOverZeros(s - _ROOT, _ROOT, zeros)
                else:
                    continue
                self.points[side] += points * power
                self.product[side] *= product**power


def _left_roots(monic: sp.Expr, degree: int, what: str) -> tuple[int, bool]:
    """How many roots lie left of the axis, and whether that is so for all values of the symbols."""
    if monic == s:
        return 0, True
    if degree == 1 and (side := sign_of(monic - s)) is not None:
        return int(side > 0), True
    symbols = by_name(free(monic) - {s})
    probe = {one: sp.Rational(101 + 2 * k, 100) * (-1 if one.is_nonpositive else 1) for k, one in enumerate(symbols)}
    numeric = monic.xreplace(probe)
    signs = [sign_of(sp.re(PolynomialRoot(numeric, s, k), evaluate=False)) for k in range(degree)]
    if not all(signs):
        raise ModelError(f"the kernel has a {what} on the imaginary axis, where {monic} = 0; shift s to move it off")
    return signs.count(-1), not symbols
