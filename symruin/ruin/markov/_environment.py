"""The quantities of one Markov-modulated model that all of its results start from."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import sympy as sp

from symruin._errors import ModelError
from symruin.algebra._matrices import Rows, as_column, solve, transposed
from symruin.algebra._rational import tidy
from symruin.distributions._law import Law
from symruin.formula._conditions import Condition
from symruin.formula._derivation import Derivation, Step
from symruin.formula._display import Equation, Label
from symruin.formula._evaluation import sign_of
from symruin.formula._grid import Grid
from symruin.formula._printing import OrderedSum, symbol_latex
from symruin.formula._symbols import free, s
from symruin.ruin._model import sign_of_profit

Vector = tuple[sp.Expr, ...]


def dot(first: Sequence[sp.Expr], second: Sequence[sp.Expr]) -> sp.Expr:
    return sp.Add(*(a * b for a, b in zip(first, second, strict=True) if a != 0))


def display(rows: Rows) -> sp.ImmutableMatrix:
    return sp.ImmutableMatrix([list(row) for row in rows])


@dataclass(frozen=True, eq=False)
class Environment:
    """The states of a model. `taken` holds the names of the user's symbols, which labels must avoid.

    `jump_rates` are the rates of leaving a state where a jump may return to it. After `lumped`, `merged` lists the
    states of the `original` behind each state.
    """

    generator: tuple[Vector, ...]
    intensities: Vector
    claims: tuple[Law, ...]
    premiums: Vector
    taken: frozenset[str]
    jump_rates: Vector = ()
    merged: tuple[tuple[int, ...], ...] = ()
    original: "Environment | None" = None

    @property
    def size(self) -> int:
        return len(self.claims)

    @property
    def states(self) -> range:
        return range(self.size)

    @cached_property
    def laws(self) -> list[Law]:
        """The distinct laws of the states that have claims."""
        return list(dict.fromkeys(law for law, rate in zip(self.claims, self.intensities, strict=True) if rate != 0))

    @cached_property
    def is_rational(self) -> bool:
        return all(law._rational is not None for law in self.laws)

    def label(self, letter: str, index: object = None, *arguments: sp.Expr) -> Label:
        """A name such as θ_0(s), with a prime if the user has taken it."""
        text = letter if index is None else f"{letter}_{index}"
        prime = "'" if {text, text.replace("_", "")} & self.taken else ""
        below = "" if index is None else f"_{{{index}}}"
        return Label(symbol_latex(letter) + prime + below, text + prime, *arguments)

    @cached_property
    def stationary(self) -> Vector:
        """The long-run share of time in each state."""
        matrix = [*transposed(self.generator)[:-1], [sp.S.One] * self.size]
        solution = solve(matrix, as_column([sp.S.Zero] * (self.size - 1) + [sp.S.One]), s)
        return tuple(solution.at(i).factored() for i in self.states)

    @cached_property
    def profit(self) -> sp.Expr:
        """Premiums less expected claims per unit of time, in the long run."""
        if any(law._has_moment(1) is False for law in self.laws):
            return -sp.oo
        outgo = (0 if rate == 0 else rate * law._mean for rate, law in zip(self.intensities, self.claims, strict=True))
        return tidy(dot(self.stationary, [c - cost for c, cost in zip(self.premiums, outgo, strict=True)]))

    @cached_property
    def has_profit(self) -> bool:
        """Where symbols leave the net profit open, it becomes a condition."""
        sign = sign_of_profit(self.profit, self.laws)
        return sign == 1 or sign is None and bool(free(self.profit))

    @cached_property
    def conditions(self) -> list[Condition]:
        if not self.has_profit:
            return []
        means = [condition for law in self.laws for condition in law._moment_conditions(1)]
        if sign_of(self.profit) == 1:
            return means
        return [*means, Condition(self.profit > 0, "the premiums must exceed the expected claims in the long run")]

    def require_profit(self, what: str) -> None:
        if not self.has_profit:
            raise ModelError(
                f"there is no {what}: premiums less expected claims are {self.profit} per unit of time in the long"
                " run, so ruin is certain"
            )

    @cached_property
    def diagonal(self) -> Vector:
        """The diagonal of T(s).

        A rational transform gives its own value at zero, so that s = 0 is a zero of det T also for exact algebra,
        which knows no relations between irrational constants.
        """
        entries = []
        for i, (rate, law) in enumerate(zip(self.intensities, self.claims, strict=True)):
            total = sp.S.One if law._rational is None else law._rational.at(0).factored()
            entries.append(rate * total - rate * law._transform(s) - self.premiums[i] * s - self.generator[i][i])
        return tuple(entries)

    @cached_property
    def thetas(self) -> dict[Label, sp.Expr]:
        """Names for the diagonal of T(s)."""
        return {self.label("theta", i, s): entry for i, entry in enumerate(self.diagonal)}

    def exponent(self, discount: sp.Expr = sp.S.Zero, named: bool = False) -> list[list[sp.Expr]]:
        """T(s) + discount * I; if `named`, with the labels of `thetas` on its diagonal."""
        diagonal = list(self.thetas) if named else self.diagonal
        return [[diagonal[i] + discount if i == j else -self.generator[i][j] for j in self.states] for i in self.states]

    def lumped(self, by_premium: bool) -> "Environment":
        """The environment with the fewest states that has the same ruin probabilities.

        States merge if they have the same claims, and the same rates into every other class. Ultimate ruin does not
        depend on the speed of the clock in a state, so with `by_premium` rates count per unit of premium.
        """
        clocks = self.premiums if by_premium else [sp.S.One] * self.size

        def into(i: int, members: Sequence[int]) -> sp.Expr:
            return tidy(sp.Add(*(self.generator[i][j] for j in members)))

        def classes_by(keys: list[object]) -> list[tuple[int, ...]]:
            return [tuple(i for i in self.states if keys[i] == key) for key in dict.fromkeys(keys)]

        own = [
            (rate != 0 and law._transform(s), tidy(rate / clock), premium / clock)
            for law, rate, premium, clock in zip(self.claims, self.intensities, self.premiums, clocks, strict=True)
        ]
        classes: list[tuple[int, ...]] = []
        finer = classes_by(list(own))
        while len(classes) < len(finer) < self.size:
            classes = finer
            rates = [tuple(i in c or tidy(into(i, c) / clocks[i]) for c in classes) for i in self.states]
            finer = classes_by([(own[i], *map(repr, rates[i])) for i in self.states])
        if len(finer) == self.size:
            return self
        firsts = [members[0] for members in classes]
        return replace(
            self,
            generator=tuple(tuple(into(i, members) for members in classes) for i in firsts),
            intensities=tuple(self.intensities[i] for i in firsts),
            claims=tuple(self.claims[i] for i in firsts),
            premiums=tuple(self.premiums[i] for i in firsts),
            merged=tuple(classes),
            original=self,
        )

    def weights(self, start: "Start") -> Vector:
        """The probability of starting in each state."""
        if start.weights is None:
            return self.stationary if self.original is None else self.weights(Start(self.original.stationary))
        return tuple(sp.Add(*(start.weights[i] for i in members)) for members in self.merged) or start.weights

    def opening(self, title: str) -> Derivation:
        """The steps that state the model."""
        if self.original is not None:
            classes = ", ".join("{" + ", ".join(map(str, members)) + "}" for members in self.merged)
            text = "States that cannot be told apart are merged. The classes {classes} become the states of"
            return self.original.opening(title).then(Step(text, *self._tables(), classes=classes))
        text = (
            "The environment is a Markov chain with the generator {Q}. While it is in state {i}, premiums come in at"
            " the rate {c}, and claims arrive as a Poisson process of intensity {alpha}:"
        )
        names = {"c": self.label("c", "i"), "alpha": self.label("alpha", "i")}
        step = Step(text, *self._tables(), Q=self.label("Q"), i=Label("i"), **names)
        return Derivation((step,), f"{title} in a Markov environment")

    def _tables(self) -> tuple[Equation, Grid]:
        rows = [(i, self.intensities[i], self.premiums[i], self.claims[i]._brief()) for i in self.states]
        header = ("State", self.label("alpha", "i"), self.label("c", "i"), "Claims")
        return Equation(self.label("Q"), display(self.generator)), Grid(header, rows)

    def profit_step(self) -> Step:
        p, c, alpha, mu = (self.label(letter, "i") for letter in ("p", "c", "alpha", "mu"))
        total = Label(r"\sum_i " + sp.latex(p * (c - alpha * mu)), f"sum({p * (c - alpha * mu)})")
        return Step(
            "With the stationary law {p} of the environment and the mean claims {mu}, the net profit per unit of time"
            " is {g}:",
            Equation(self.label("p"), display([self.stationary])),
            Equation(self.label("g"), total, self.profit),
            p=self.label("p"),
            mu=mu,
            g=self.label("g"),
        )

    def exponent_step(self) -> Step:
        alpha, c, phi = self.label("alpha", "i"), self.label("c", "i"), self.label("varphi", "i", s)
        general = OrderedSum(alpha * OrderedSum(sp.S.One, -phi), -c * s, -self.label("Q", "ii"))
        return Step(
            "With {phi} the Laplace transform of the claims, the matrix {T} has the diagonal {theta}, and elsewhere"
            " the entries of {Q}:",
            Equation(self.label("T", None, s), display(self.exponent(named=True))),
            *(Equation(label, value) for label, value in self.thetas.items()),
            phi=phi,
            T=self.label("T", None, s),
            theta=sp.Eq(self.label("theta", "i", s), general, evaluate=False),
            Q=-self.label("Q"),
        )


@dataclass(frozen=True)
class Start:
    """The law of the first state; None stands for the stationary law. `state` is set where that state is certain."""

    weights: Vector | None
    state: int | None = None

    def name(self, *arguments: sp.Expr, hat: bool = False) -> Label:
        """What the ruin probability, or its transform, is called."""
        latex, text = (r"\hat\psi", "psi_hat") if hat else (r"\psi", "psi")
        if self.state is None:
            return Label(latex, text, *arguments)
        return Label(f"{latex}_{{{self.state}}}", f"{text}_{self.state}", *arguments)

    def step(self, environment: Environment) -> Step:
        if self.state is not None:
            opening = f"The environment starts in state {self.state}"
        else:
            opening = "The first state is drawn from " + (
                "the stationary law" if self.weights is None else "a given law"
            )
        vector = Equation(environment.label("a"), display([environment.weights(self)]))
        return Step(opening + ", so the probabilities of the states at time zero are", vector)
