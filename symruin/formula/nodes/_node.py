"""The base of our SymPy nodes."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, ClassVar

import sympy as sp

from symruin._errors import SymruinError
from symruin.formula._arrays import LOST, ArrayScope
from symruin.formula._display import Equation, Label
from symruin.formula._evaluation import Evaluator
from symruin.formula._functions import Binding
from symruin.formula._numbers import rationalize
from symruin.formula._printing import Latex, Text
from symruin.formula._symbols import free
from symruin.numerics._balls import Ball
from symruin.numerics._floats import Floats

if TYPE_CHECKING:
    from symruin.formula._scope import Scope


class Bound(sp.Dummy):
    """A node's own variable. Its index is the depth of nesting, so that equal nodes compare equal."""


class Node(Binding, sp.Expr):
    """An expression that symruin evaluates by a method of its own.

    The first argument is a variable, which the arguments at the positions `_binds` may use. A subclass gives
    `_ball`, `_print_latex` and `_print_text`, and may give a faster `_floats`.
    """

    is_commutative = True
    is_number = False  # keeps SymPy from starting a costly evaluation to answer a question about signs
    _binds: ClassVar[tuple[int, ...]] = (1,)
    _closed: ClassVar[bool] = False
    _shortcut: ClassVar[bool] = False  # an alternative that holds such a node is tried first, and must refuse quickly

    @classmethod
    def _make(cls, variable: sp.Symbol, *others: Any) -> Any:
        arguments = [variable, *(sp.sympify(other, strict=True) for other in others)]
        if not isinstance(variable, Bound):
            inner = [bound.dummy_index for k in cls._binds for bound in arguments[k].atoms(Bound)]
            arguments[0] = Bound(variable.name, dummy_index=max(inner, default=0) + 1)
            for k in cls._binds:
                arguments[k] = arguments[k].xreplace({variable: arguments[0]})
        return sp.Expr.__new__(cls, *arguments)

    @property
    def func(self) -> Any:
        return type(self)._make

    def __reduce_ex__(self, protocol: Any) -> tuple[Any, ...]:
        return type(self)._make, self.args

    @property
    def variable(self) -> sp.Symbol:
        return self.args[0]

    @property
    def free_symbols(self) -> set[sp.Symbol]:
        parts = (free(a) - {self.variable} if k in (0, *self._binds) else free(a) for k, a in enumerate(self.args))
        return set().union(*parts)

    def _xreplace(self, rule: Any) -> tuple[sp.Basic, bool]:
        """Replace as SymPy does, but leave the node's own variable alone, and never capture another's."""
        variable = self.variable
        if self in rule:
            return rule[self], True
        if not isinstance(rule, Mapping):  # one of SymPy's own rules, which maps parts by a function
            return sp.Expr._xreplace(self, rule)
        if any(key in free(self) and variable in free(sp.sympify(value)) for key, value in rule.items()):
            fresh = Bound(variable.name, dummy_index=variable.dummy_index + 100)
            own = [a.xreplace({variable: fresh}) if k in self._binds else a for k, a in enumerate(self.args)]
            return self.func(fresh, *own[1:])._xreplace(rule)
        inner = {key: value for key, value in rule.items() if isinstance(key, Label) or variable not in free(key)}
        results = [a._xreplace(inner if k in self._binds else rule) for k, a in enumerate(self.args) if k]
        if not any(changed for _, changed in results):
            return self, False
        return self.func(variable, *(argument for argument, _ in results)), True

    def _eval_subs(self, old: sp.Basic, new: sp.Basic) -> Any:
        return self if old == self.variable else None

    def _ball(self, scope: "Scope") -> Ball:
        """The value. An inexact method aims for `scope.goal` bits, adds its error, and tells `scope.ledger`."""
        raise NotImplementedError

    def _floats(self, scope: ArrayScope) -> Floats:
        """The values over arrays. Entries with an infinite radius are then evaluated one by one."""
        return LOST

    def _print_latex(self, printer: Latex) -> str:
        raise NotImplementedError

    def _print_text(self, printer: Text) -> str:
        raise NotImplementedError

    def _eval_evalf(self, prec: int) -> sp.Expr | None:
        if free(self):
            return None
        try:
            value = Evaluator(rationalize(self)).value({}, int(prec * 0.30103) + 2)
        except SymruinError as error:
            raise sp.core.evalf.PrecisionExhausted(str(error)) from error
        return sp.Expr._from_mpmath(value.mid, prec)

    def _latex(self, printer: Any) -> str:
        if isinstance(printer, Latex):
            return self._print_latex(printer)
        own = Latex(map(str, free(self)))
        text = self._print_latex(own)
        notes = r",\; ".join(own.inline(note) for note in own.with_notes([]))
        return rf"\left[{text} \;\middle|\; {notes}\right]" if notes else text

    def _sympystr(self, printer: Any) -> str:
        if isinstance(printer, Text):
            return self._print_text(printer)
        own = Text(map(str, free(self)))
        text = self._print_text(own)
        notes = ", ".join(own.inline(note) for note in own.with_notes([]))
        return f"[{text} | {notes}]" if notes else text

    def _named(self, printer: Latex | Text, body: sp.Expr, wish: str) -> sp.Expr:
        """`body` if it is short, and otherwise a function name that a note defines."""
        if isinstance(body, Label) or sum(1 for _ in sp.preorder_traversal(body)) <= 22:
            return body
        owner = (wish, body.xreplace({self.variable: Bound("", dummy_index=0)}))
        label = printer.name(owner, wish)(self.variable)
        printer.explain(owner, Equation(label, body))
        return label


def is_closed_form(expr: sp.Basic) -> bool:
    return not expr.has(sp.Integral) and all(node._closed for node in expr.atoms(Node))
