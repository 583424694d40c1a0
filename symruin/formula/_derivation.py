"""Derivations: the steps that led to a result, as text, Markdown or LaTeX."""

import textwrap
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any

import sympy as sp

from symruin.formula._display import Equation, Sentence, latex_text, markdown_text
from symruin.formula._printing import Latex, Text

_PREAMBLE = r"""\documentclass[11pt]{article}
\usepackage[T1]{fontenc}
\usepackage[a4paper,margin=25mm]{geometry}
\usepackage{lmodern,amsmath,amssymb,array,booktabs,longtable}
\allowdisplaybreaks
\setlength{\parindent}{0pt}
\setlength{\parskip}{0.5\baselineskip}
\setlength{\emergencystretch}{8em}
"""


def latex_document(body: str) -> str:
    """A whole document around a fragment, ready for pdflatex."""
    return f"{_PREAMBLE}\\begin{{document}}\n{body}\n\\end{{document}}\n"


class Step:
    """A sentence and what it displays.

    `sentence` may have gaps such as `{c}`, filled by the keywords: SymPy objects are set as mathematics, and
    anything else as text. A display is an `Equation` or a SymPy relation; or an object whose `equations()` gives
    some; or a block such as a table, with the methods `text()`, `markdown()` and `latex()`.
    """

    def __init__(self, sentence: str, /, *displays: Any, **gaps: Any) -> None:
        self._sentence, self._displays = Sentence(sentence, **gaps), displays

    @property
    def sentence(self) -> str:
        return Text().sentence(self._sentence)

    @property
    def equations(self) -> tuple[Equation, ...]:
        """The displayed equations, whose sides are SymPy expressions."""
        return tuple(equation for display in self._displays for equation in _equations(display))

    def _blocks(self) -> list[Any]:
        return [d for d in self._displays if not isinstance(d, Equation | sp.Basic) and not hasattr(d, "equations")]

    def _text(self, printer: Text) -> str:
        shown = [printer.equations(self.equations, width=92), *(block.text() for block in self._blocks())]
        words = textwrap.fill(printer.sentence(self._sentence), 96, break_long_words=False, break_on_hyphens=False)
        return "\n\n".join([words, *(textwrap.indent(part, "    ") for part in shown if part)])

    def _markup(self, printer: Latex, markdown: bool) -> str:
        parts = [printer.sentence(self._sentence, markdown)]
        if equations := self.equations:
            math = printer.equations(equations)
            if markdown:
                parts.append(f"$$\n{math}\n$$")
            else:
                parts.append(math.replace("{aligned}", "{align*}") if "{aligned}" in math else f"\\[\n{math}\n\\]")
        parts += [block.markdown() if markdown else block.latex() for block in self._blocks()]
        return ("\n\n" if markdown else "\n").join(parts)

    def __repr__(self) -> str:
        return self._text(Text())


def _equations(display: Any) -> Iterable[Equation]:
    if isinstance(display, Equation):
        return [display]
    if isinstance(display, sp.Basic):
        relational = getattr(display, "is_Relational", False)
        return [
            Equation(*display.args, relation=display.rel_op.replace("==", "=")) if relational else Equation(display)
        ]
    return display.equations() if hasattr(display, "equations") else []


@dataclass(frozen=True, repr=False)
class Derivation:
    """The steps of a computation. It is a sequence of `Step`, and renders in Jupyter."""

    steps: tuple[Step, ...] = ()
    title: str = ""

    def __post_init__(self) -> None:
        object.__setattr__(self, "steps", tuple(self.steps))

    def __iter__(self) -> Iterator[Step]:
        return iter(self.steps)

    def __len__(self) -> int:
        return len(self.steps)

    def __getitem__(self, index: int) -> Step:
        return self.steps[index]

    def then(self, *steps: Step) -> "Derivation":
        """This derivation with more steps."""
        return Derivation((*self.steps, *steps), self.title)

    def text(self) -> str:
        printer = Text(self._names())
        heading = [f"{self.title}\n{'=' * len(self.title)}"] if self.title else []
        return "\n\n".join(heading + [step._text(printer) for step in self.steps])

    def markdown(self) -> str:
        printer = Latex(self._names())
        heading = [f"### {markdown_text(self.title)}"] if self.title else []
        return "\n\n".join(heading + [step._markup(printer, markdown=True) for step in self.steps])

    def latex(self, document: bool = False) -> str:
        """A fragment, or with `document` a whole file for pdflatex.

        A fragment needs the packages amsmath and amssymb, and its tables need array, booktabs and longtable.
        """
        printer = Latex(self._names())
        heading = f"\\section*{{\\raggedright {latex_text(self.title)}}}\n" if self.title else ""
        body = heading + "\n".join(step._markup(printer, markdown=False) for step in self.steps)
        return latex_document(body) if document else body

    def _names(self) -> set[str]:
        plain = (d for step in self.steps for d in step._displays if isinstance(d, Equation))
        return {str(symbol) for equation in plain for side in equation.sides for symbol in side.free_symbols}

    def __repr__(self) -> str:
        return self.text()

    def _repr_markdown_(self) -> str:
        return self.markdown()
