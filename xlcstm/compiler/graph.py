"""A model's calculations as one graph, in which equal calculations are one term.

What depends on no varied parameter is worked out as the graph is built. Because equal terms are the same
object, two strategies with the same transitions are seen to share a trace.
"""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterable, Sequence
from dataclasses import dataclass
from functools import partial, reduce
from typing import Any

import numpy as np

from xlcstm.compiler import recurrences
from xlcstm.compiler.memo import Memo
from xlcstm.errors import Fault, Place
from xlcstm.formula.tree import Scalar
from xlcstm.formula.values import CYCLE, STAY, Floats, Kind, Value, along, of_kind, of_scalar


@dataclass(eq=False, slots=True)
class Term:
    """One calculation in the graph.

    `order` puts a term after its operands. An operand of None is an argument left out.
    `holders` are the cells that hold a text, for messages.
    """

    order: int
    function: Callable[..., Value] | None = None
    operands: tuple[Term | None, ...] = ()
    name: Hashable = None
    place: Place | None = None
    by_cycle: bool = False
    by_stay: bool = False
    by_draw: bool = False
    known: Value | None = None
    fault: Fault | None = None
    holders: tuple[Place, ...] = ()

    @property
    def remembers(self) -> bool:
        """Whether the function also takes a list, in which it keeps what the next window of rows needs."""
        return self.name in (recurrences.PREVIOUS, recurrences.CUMULATIVE_PRODUCT)

    @property
    def constant(self) -> Value | None:
        """The value, if it is the same at every cycle and in every draw."""
        return None if self.by_cycle or self.by_stay else self.known


class Graph:
    """The terms of a model, each made once. `inputs` are those of the varied parameters."""

    def __init__(self, varied: Sequence[str] = (), memo: Memo | None = None) -> None:
        self._memo = memo or Memo()
        self._terms: dict[Hashable, Term] = {}
        self.inputs = {key: self._add(("input", key), by_draw=True) for key in varied}
        self.zero = self.scalar(0.0)
        self.one = self.scalar(1.0)

    def scalar(self, scalar: Scalar, place: Place | None = None) -> Term:
        """A constant's term. `place` is for an error value, which we may have to point to."""
        key = (repr(scalar), place)
        return self._terms.get(key) or self._given(key, partial(of_scalar, scalar), place=place)

    def series(self, axis: int, numbers: Floats) -> Term:
        """Numbers by cycle or by time in state."""
        if len(numbers) == 1:
            return self.scalar(float(numbers[0]))
        key = (axis, numbers.tobytes())
        return self._terms.get(key) or self._given(
            key, partial(along, axis, numbers), by_cycle=axis == CYCLE, by_stay=axis == STAY
        )

    def refusal(self, fault: Fault) -> Term:
        return self._terms.get(fault) or self._given(fault, partial(of_kind, Kind.REFUSED), fault=fault)

    def apply(
        self,
        name: Hashable,
        function: Callable[..., Value],
        operands: Iterable[Term | None],
        place: Place | None = None,
    ) -> Term:
        """The term for a function of these operands. `name` identifies `function`."""
        operands = tuple(operands)
        key: Hashable = (name, operands)
        term = self._terms.get(key)
        if term and term.known and term.known.errors is not None and term.place != place:
            # The same mistake in two cells is reported in both.
            key = (name, operands, place)
            term = self._terms.get(key)
        if term:
            return term
        given = [operand for operand in operands if operand]
        term = self._add(key, function=function, operands=operands, name=name, place=place)
        term.by_cycle = any(operand.by_cycle for operand in given)
        term.by_stay = any(operand.by_stay for operand in given)
        term.by_draw = any(operand.by_draw for operand in given)
        # Cycles × tunnel states can be too large to hold, so it is left to be worked out window by window.
        if not term.by_draw and not (term.by_cycle and term.by_stay):
            values = [operand.known if operand else None for operand in operands]
            term.known = self._memo.value((name, *values), partial(_quietly, function, values))
        return term

    def calculate(self, function: Callable[..., Floats], *operands: Term, option: Hashable = None) -> Term:
        """A term of the engine's own arithmetic. It ignores errors, which the operands' constraints catch."""
        bound = function if option is None else partial(function, option)
        return self.apply((function, option), partial(_on_numbers, bound), operands)

    def product(self, factors: Iterable[Term]) -> Term:
        return self._combine(np.multiply, self.one, factors)

    def running_product(self, factor: Term) -> Term:
        """1 at row 0, and then the product over the rows before of `factor`, which has a value for each."""
        return self.previous(self.cumulative_product(factor), self.one)

    def previous(self, series: Term, first: Term) -> Term:
        """At each row, the value of `series` at the row before. `first` is for row 0, and has no rows."""
        return self.apply(recurrences.PREVIOUS, recurrences.previous, [series, first])

    def cumulative_product(self, factor: Term, place: Place | None = None) -> Term:
        """The product of `factor`, which has a value for each row, up to and including each row."""
        return self.apply(recurrences.CUMULATIVE_PRODUCT, recurrences.cumulative_product, [factor], place)

    def total(self, terms: Iterable[Term]) -> Term:
        return self._combine(np.add, self.zero, terms)

    def _combine(self, function: np.ufunc, neutral: Term, terms: Iterable[Term]) -> Term:
        # Small arrays first, so that the fewest operations are on large ones.
        ordered = sorted(
            (term for term in terms if term is not neutral),
            key=lambda term: (term.by_stay, term.by_cycle, term.by_draw),
        )
        return reduce(partial(self.calculate, function), ordered) if ordered else neutral

    def _given(self, key: Hashable, value: Callable[[], Value], **fields: Any) -> Term:
        return self._add(key, known=self._memo.value(key, value), **fields)

    def _add(self, key: Hashable, **fields: Any) -> Term:
        self._terms[key] = term = Term(len(self._terms), **fields)
        return term


@np.errstate(all="ignore")
def _quietly(function: Callable[..., Value], values: Sequence[Value | None]) -> Value:
    return function(*values)


def _on_numbers(function: Callable[..., Floats], *values: Value) -> Value:
    return Value(function(*(value.number for value in values)))
