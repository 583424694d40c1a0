"""`Formula`: an expression with its derivation, its LaTeX and its evaluators."""

import copy
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

import mpmath
import sympy as sp

from symruin._errors import ModelError
from symruin._limits import DIGITS, SECONDS_PER_VALUE
from symruin.formula._calls import call_in_floats
from symruin.formula._conditions import Condition, require_assumptions, substitute_conditions
from symruin.formula._derivation import Derivation, Step
from symruin.formula._display import Equation, Label, expand_labels
from symruin.formula._evaluation import Evaluator, first_value
from symruin.formula._numbers import exact, whole_number
from symruin.formula._printing import Latex, Text
from symruin.formula._services import draw
from symruin.formula._substitution import Recipe, Values, match_by_name, substitute, symbols_in
from symruin.formula._symbols import STANDARD, by_name, describe, free, standardize
from symruin.formula._value import Value
from symruin.formula.nodes._node import Node, is_closed_form


class Formula:
    """A SymPy expression that can be printed, evaluated to any precision and checked.

    `arguments` are the symbols that a call takes by position; by default those of u, t, x, s and z that occur. All
    other symbols are parameters, given by keyword or with `subs`. `name` is the left side in print. `where` defines
    the labels that `expr` uses for its parts.

    >>> import sympy as sp, symruin as sr
    >>> decay = sr.Formula(sp.exp(-sp.Symbol("a", positive=True) * sr.u))
    >>> print(decay.evaluate(2, a="1/2", digits=25))
    0.3678794411714423215955238
    """

    def __init__(
        self,
        expr: Any,
        arguments: Sequence[sp.Symbol] | None = None,
        *,
        name: sp.Expr | None = None,
        where: Mapping[Label, sp.Expr] | None = None,
        derivation: Derivation | Iterable[Step] = (),
        conditions: Iterable[Condition | sp.Basic] = (),
        alternatives: Iterable[sp.Expr] = (),
    ) -> None:
        self._shown = standardize(exact(expr, "the expression", infinite=True))
        self._where = dict(where or {})
        self._expr = expand_labels(self._shown, self._where)
        if arguments is None:
            arguments = [symbol for symbol in STANDARD.values() if symbol in free(self._expr)]
        self._arguments = tuple(map(standardize, arguments))
        self._name = name
        self._derivation = derivation if isinstance(derivation, Derivation) else Derivation(tuple(derivation))
        self._conditions: tuple[Condition, ...] = ()
        self._add_conditions(conditions)
        # Equal expressions from earlier in the derivation, for points where `expr` is undefined or too costly.
        self._alternatives = tuple(expand_labels(other, self._where) for other in alternatives)
        self._recipe: Recipe | None = None

    @property
    def expr(self) -> sp.Expr:
        return self._expr

    @property
    def arguments(self) -> tuple[sp.Symbol, ...]:
        return self._arguments

    @property
    def parameters(self) -> tuple[sp.Symbol, ...]:
        """The other symbols that the value depends on, by name."""
        return tuple(by_name(free(self._expr) - set(self._arguments)))

    @property
    def derivation(self) -> Derivation:
        return self._derivation or Derivation((Step("The formula is", self._equation(), *self._definitions()),))

    @property
    def conditions(self) -> tuple[sp.Basic, ...]:
        """What the formula assumes of its parameters, beyond their symbols' own assumptions."""
        return tuple(condition.relation for condition in self._conditions)

    @property
    def closed_form(self) -> bool:
        """False where the expression holds an inverse transform, an integral or an equation still to solve."""
        return is_closed_form(self._expr)

    def subs(self, values: Mapping[Any, Any] | None = None, /, **named: Any) -> "Formula":
        """The formula with values for some symbols, which are matched by name.

        A model's result is derived again for new parameters. So it is right also where they make roots coincide or
        remove the net profit, and an invalid value gets the model's own message.
        """
        given = {**values, **named} if isinstance(values, Mapping) else named if values is None else values
        return self._substituted(match_by_name(given, self._symbols()))

    def evaluate(
        self, *at: Any, digits: int = 15, proved: bool = False, seconds: float = SECONDS_PER_VALUE, **parameters: Any
    ) -> Value:
        """The value with a relative error below 10**-digits, or `PrecisionError` with the best value reached.

        The radius is proved wherever that is cheap. `proved=True` demands a proof at any cost, and raises where
        there is none. `seconds` limits the processor time of each method that is tried.
        """
        digits = whole_number(digits, "digits", least=1, limit=DIGITS)
        formula, point = self._prepare(at, parameters)
        return first_value(formula._evaluators(seconds, True if proved else None), point, digits)

    def __call__(self, *at: Any, **parameters: Any) -> Any:
        """A float, or an array where the inputs are arrays: ten correct digits at least, or a `PrecisionWarning`."""
        return call_in_floats(self, self._bind(at, parameters))

    def lambdify(self, backend: str = "numpy") -> Callable[..., Any]:
        """A plain function of the arguments, with the parameters as keywords.

        With "numpy" it is the float call. With "mpmath" it gives an `mpf` at mpmath's precision at the time of the
        call. A parameter whose name Python reserves takes a trailing underscore: `lambda_`.
        """

        def in_numpy(*at: Any, **parameters: Any) -> Any:
            return self(*at, **parameters)

        def in_mpmath(*at: Any, **parameters: Any) -> Any:
            return +self.evaluate(*at, digits=mpmath.mp.dps + 2, **parameters).mid

        if backend not in ("numpy", "mpmath"):
            raise ModelError(f"backend must be 'numpy' or 'mpmath', but is {backend!r}")
        return in_numpy if backend == "numpy" else in_mpmath

    def latex(self) -> str:
        """LaTeX for math mode, with a "where" list for the named parts."""
        return Latex(map(str, self._symbols())).equations([self._equation()], self._definitions())

    def plot(self, *ranges: Any, **options: Any) -> Any:
        """Draw the formula over its arguments, and return the Matplotlib axes."""
        return draw(self, *ranges, **options)

    def __repr__(self) -> str:
        return Text(map(str, self._symbols())).equations([self._equation()], self._definitions())

    def _repr_latex_(self) -> str:
        return f"$\\displaystyle {self.latex()}$"

    def _sympy_(self) -> sp.Expr:
        return self._expr

    def __float__(self) -> float:
        return float(self())

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Formula) and (self._expr, self._arguments) == (other._expr, other._arguments)

    def __hash__(self) -> int:
        return hash((self._expr, self._arguments))

    def _equation(self) -> Equation:
        return Equation(self._shown) if self._name is None else Equation(self._name, self._shown)

    def _definitions(self) -> list[Equation]:
        return [Equation(label, value) for label, value in self._where.items()]

    def _symbols(self) -> frozenset[sp.Symbol]:
        return free(self._expr) | set(self._arguments) | symbols_in(self.conditions) | self._recipe_symbols()

    def _recipe_symbols(self) -> frozenset[sp.Symbol]:
        if self._recipe is None:
            return frozenset()
        if self._recipe.method == "_fixed":
            original, values = self._recipe.owner, self._recipe.arguments[0]
            return original._recipe_symbols() | symbols_in([value for _, value in values]) - set(self._arguments)
        return self._recipe.symbols() - set(STANDARD.values())

    def _add_conditions(self, conditions: Iterable[Condition | sp.Basic]) -> None:
        given = [c if isinstance(c, Condition) else Condition(c, "a condition must hold") for c in conditions]
        self._conditions = tuple({c.relation: c for c in (*self._conditions, *given) if c.relation != sp.true}.values())

    def _from(self, recipe: Recipe, conditions: Iterable[Condition]) -> "Formula":
        formula = copy.copy(self)
        formula._recipe = recipe
        formula._add_conditions(conditions)
        return formula

    def _substituted(self, values: Values) -> "Formula":
        own = self._recipe_symbols()
        parameters = {symbol: value for symbol, value in values.items() if symbol in own}
        # A parameter that becomes one of the standard symbols is no longer a model's parameter.
        if self._recipe and parameters and symbols_in(list(parameters.values())).isdisjoint(STANDARD.values()):
            formula = self._recipe.rerun(parameters)
            values = {symbol: value for symbol, value in values.items() if symbol not in parameters}
        else:
            formula = self
        return formula._fixed(tuple((symbol.name, value) for symbol, value in values.items())) if values else formula

    def _fixed(self, named: tuple[tuple[str, sp.Expr], ...]) -> "Formula":
        """Substitute into the expression as it stands."""
        values = {symbol: value for name, value in named for symbol in self._symbols() if symbol.name == name}
        for symbol, value in values.items():
            require_assumptions(symbol, value)
        conditions = substitute_conditions(self._conditions, values)
        remaining = symbols_in(list(values.values()))
        arguments = [symbol for symbol in self._arguments if symbol not in values or symbol in remaining]
        arguments += [symbol for symbol in STANDARD.values() if symbol in remaining and symbol not in arguments]
        forms = [f for f in substitute((self._expr, *self._alternatives), values) if not f.has(sp.nan, sp.zoo)]
        given = ", ".join(f"{symbol} = {value}" for symbol, value in values.items())
        if not forms:
            raise ModelError(f"the formula is undefined at {given}")
        where = {
            label: substitute(value, {k: v for k, v in values.items() if k not in label.arguments})
            for label, value in self._where.items()
        }
        shown = substitute(self._shown, values)
        if not shown.has(Label) or expand_labels(shown, where).has(sp.nan, sp.zoo):
            shown, where = forms[0], {}
        formula = Formula(shown, arguments, name=substitute(self._name, values), where=where, conditions=conditions)
        step = Step("Substituting {given} gives", formula._equation(), given=given)
        formula._derivation, formula._alternatives = self._derivation.then(step), tuple(forms[1:])
        if self._recipe and self._recipe_symbols().isdisjoint(values):
            formula._recipe = Recipe(self, "_fixed", (named,), ())
        return formula

    def _mapped(self, function: Callable[[sp.Expr], sp.Expr], arguments: Sequence[sp.Symbol], **more: Any) -> "Formula":
        """A formula built around this one's expression, which keeps its named parts, conditions and alternatives."""
        alternatives = [function(other) for other in self._alternatives]
        shown = function(self._shown)
        where = self._where if shown.has(Label) else {}
        return Formula(shown, arguments, where=where, conditions=self._conditions, alternatives=alternatives, **more)

    def _evaluators(self, seconds: float = SECONDS_PER_VALUE, proof: bool | None = False) -> list[Evaluator]:
        shortcuts = [expr for expr in self._alternatives if any(node._shortcut for node in expr.atoms(Node))]
        others = [expr for expr in self._alternatives if expr not in shortcuts]
        return [Evaluator(expr, seconds, proof) for expr in (*shortcuts, self._expr, *others)]

    def _bind(self, at: Sequence[Any], keywords: Mapping[str, Any]) -> dict[sp.Symbol, Any]:
        """Pair a call's inputs with symbols, and name any that are missing."""
        if len(at) > len(self._arguments):
            takes = ", ".join(map(str, self._arguments)) or "no arguments"
            raise ModelError(f"the formula takes {takes}, but got {len(at)}; give parameters by keyword")
        given = dict(zip(self._arguments, at, strict=False))
        for name, value in keywords.items():
            for symbol in match_by_name({name: 0}, self._symbols()):
                if symbol in given:
                    raise ModelError(f"{symbol} was given twice")
                given[symbol] = value
        if missing := [symbol.name for symbol in by_name(symbols_in((self._expr, self.conditions)) - given.keys())]:
            raise ModelError(
                f"no value for {', '.join(missing)}; give one in the call, or with .subs({{'{missing[0]}': 1}})"
            )
        return given

    def _prepare(self, at: Sequence[Any], keywords: Mapping[str, Any]) -> "tuple[Formula, dict[sp.Symbol, sp.Expr]]":
        return self._at({symbol: exact(value, describe(symbol)) for symbol, value in self._bind(at, keywords).items()})

    def _at(self, values: Values) -> "tuple[Formula, dict[sp.Symbol, sp.Expr]]":
        """Split exact values into a formula without parameters and a point that the evaluators can take."""
        for symbol, value in values.items():
            if free(value):
                raise ModelError(f"{describe(symbol)} must be a number to evaluate, but is {value}; use subs instead")
            if symbol in self._arguments:
                require_assumptions(symbol, value)
        point = {symbol: value for symbol, value in values.items() if symbol in self._arguments and value.is_Rational}
        others = {symbol: value for symbol, value in values.items() if symbol not in point}
        formula = self._substituted(others) if others else self
        substitute_conditions(formula._conditions, point)
        return formula, point
