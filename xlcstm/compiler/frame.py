"""The graph's values for one chunk of draws, a window of cycles at a time, which bounds the memory."""

from collections.abc import Callable, Collection, Iterator, Mapping
from enum import IntEnum
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from xlcstm.compiler.graph import Term
from xlcstm.formula.values import CYCLE, STAY, Floats, Indices, Value

# A term to work out, and the terms that are needed no more once it has been.
Step = tuple[Term, list[Term]]
# Given a frame, the supplied terms' numbers in it, as rows × draws or rows × columns × draws.
Supply = Callable[["Frame"], Mapping[Term, Floats]]
# Terms are stepwise only while they have at most so many values, and keep them for so many rows on average.
_MOST_CHANGES, _SHORTEST_RUN = 128, 3


class _Stage(IntEnum):
    """When a term is worked out."""

    TIMELESS = 0
    # Once, at the few rows at which it can change: mortality by age, in weekly cycles.
    STEPWISE = 1
    IN_EACH_FRAME = 2
    AFTER_SUPPLY = 3


def supplied_term() -> Term:
    """A term that has no formula: whoever runs the schedule supplies it for each frame."""
    return Term(-1, by_cycle=True, by_draw=True)


class Frame:
    """The values at rows `start` up to `stop`. No stay is longer than the time that has passed by `stop`."""

    def __init__(
        self,
        once: Mapping[Term, Value],
        steps: list[Step],
        start: int,
        stop: int,
        carried: dict[Term, list[Value]] | None = None,
        runs: Indices | None = None,
    ) -> None:
        """`once` has the timeless and the stepwise values. `runs` is each row's place in a stepwise one."""
        self.start, self.stop = start, stop
        self._once, self._runs = once, runs
        self._values: dict[Term, Value] = {}
        self._carried = {} if carried is None else carried
        _work_out(steps, self._values, self.value, self._carried)

    def complete(self, supplied: Mapping[Term, Floats], steps: list[Step]) -> None:
        """Take the supplied terms, and work out those that depend on them."""
        for term, numbers in supplied.items():
            self._values[term] = Value(numbers.reshape(1, 1, len(numbers), -1, numbers.shape[-1]))
        _work_out(steps, self._values, self.value, self._carried)

    def value(self, term: Term) -> Value:
        found = self._values.get(term)
        if found is None:
            found = term.known or self._once[term]
            if term.by_cycle or term.by_stay:
                is_stepwise = term.by_cycle and not term.known
                found = found.sliced(partial(_at_rows, self._runs) if is_stepwise else self._cut)
            self._values[term] = found
        return found

    def throughout(self, term: Term) -> Value | None:
        """Every value that the term takes in any frame, if those are known already."""
        return term.known or self._once.get(term)

    def by_stay(self, term: Term) -> Floats:
        """Every tunnel state × draws, for a term that does not depend on the cycle."""
        numbers: Floats = (term.known or self._once[term]).number[0, 0, 0]
        return numbers

    def numbers(self, term: Term) -> Floats:
        """Rows × stays × draws, with length 1 where the term does not vary."""
        numbers: Floats = self.value(term).number[0, 0]
        return numbers

    def by_row(self, term: Term) -> Floats:
        """Rows × draws, for a term that does not depend on the time in state."""
        return self.numbers(term)[:, 0]

    def _cut(self, array: NDArray[Any]) -> NDArray[Any]:
        if array.shape[CYCLE] > 1:
            array = array[:, :, self.start : self.stop]
        return array[:, :, :, : self.stop + 1] if array.shape[STAY] > self.stop + 1 else array


class Schedule:
    """The order in which to work out `roots`. Unless `keep_all`, other values are dropped once used."""

    def __init__(self, roots: Collection[Term], keep_all: bool = False) -> None:
        unknowns = _unknowns(roots)
        self.supplied = {term for term in unknowns if term.by_cycle and not term.function}
        terms = [term for term in unknowns if term.function]
        self._sources, self.changes = _stepwise_sources(terms)
        stages = dict.fromkeys(self.supplied, _Stage.AFTER_SUPPLY) | dict.fromkeys(
            self._sources, _Stage.STEPWISE
        )
        for term in terms:
            stages[term] = _stage(term, stages)
        terms.sort(key=stages.__getitem__)
        self.terms = [term for term in terms if stages[term] is not _Stage.AFTER_SUPPLY]
        self.stepwise = {term for term in terms if stages[term] is _Stage.STEPWISE}
        kept = set(terms if keep_all else roots)
        spent: dict[Term, list[Term]] = {term: [] for term in terms}
        for term in reversed(terms):
            for operand in term.operands:
                if operand in spent and operand not in kept:
                    kept.add(operand)
                    # What is worked out once is needed again by each frame.
                    if stages[operand] is stages[term] or stages[operand] is _Stage.IN_EACH_FRAME:
                        spent[term].append(operand)
        self._steps = [[step for step in spent.items() if stages[step[0]] is stage] for stage in _Stage]

    def frames(
        self, inputs: Mapping[Term, Value], rows: int, window: int, supply: Supply | None = None
    ) -> Iterator[Frame]:
        """The window's length changes no bit of any value."""
        once, (timeless, stepwise, timed, late) = dict(inputs), self._steps
        _work_out(timeless, once, lambda term: term.known or once[term], {})
        sources = {t: t.known.sliced(partial(_at_rows, self.changes)) for t in self._sources if t.known}
        _work_out(stepwise, once, lambda term: sources.get(term) or term.known or once[term], {})
        runs = np.searchsorted(self.changes, np.arange(rows), "right") - 1
        carried: dict[Term, list[Value]] = {}
        for start in range(0, rows, window):
            stop = min(start + window, rows)
            frame = Frame(once, timed, start, stop, carried, runs[start:stop])
            if supply:
                frame.complete(supply(frame), late)
            yield frame


def _stage(term: Term, stages: Mapping[Term, _Stage]) -> _Stage:
    if not term.by_cycle:
        return _Stage.TIMELESS
    least = _Stage.IN_EACH_FRAME if term.by_stay or term.remembers else _Stage.STEPWISE
    return max(least, *(stages.get(o, _Stage.IN_EACH_FRAME) for o in term.operands if o and o.by_cycle))


def _stepwise_sources(terms: Collection[Term]) -> tuple[list[Term], Indices]:
    """The known operands that seldom change, and the rows at which any of them does."""
    known = {o: o.known for term in terms for o in term.operands if o and o.by_cycle and o.known}
    changes = {term: _changes(value) for term, value in known.items() if value.number.shape[CYCLE] > 1}
    # With two values at least, a stepwise term keeps its axis of cycles.
    sources, rows = [], {0, 1}
    for term in sorted(changes, key=lambda term: len(changes[term])):
        more = rows.union(changes[term][: _MOST_CHANGES + 1].tolist())
        if len(more) > min(_MOST_CHANGES, known[term].number.shape[CYCLE] // _SHORTEST_RUN):
            break
        sources.append(term)
        rows = more
    return sources, np.array(sorted(rows))


def _changes(value: Value) -> Indices:
    parts = (
        np.broadcast_to(a, value.number.shape)
        for a in (value.number, value.kind, value.text)
        if a is not None
    )
    differs = [(part[:, :, 1:] != part[:, :, :-1]).any(axis=(0, 1, 3, 4)) for part in parts]
    return np.flatnonzero(np.any(differs, axis=0)) + 1


def _at_rows(rows: Any, array: NDArray[Any]) -> NDArray[Any]:
    return array.take(rows, axis=CYCLE) if array.shape[CYCLE] > 1 else array


def _unknowns(roots: Collection[Term]) -> list[Term]:
    pending, found = list(roots), set()
    while pending:
        term = pending.pop()
        if term.known is None and term not in found:
            found.add(term)
            pending.extend(operand for operand in term.operands if operand)
    return sorted(found, key=lambda term: term.order)


def _work_out(
    steps: list[Step],
    values: dict[Term, Value],
    value_of: Callable[[Term], Value],
    carried: dict[Term, list[Value]],
) -> None:
    """`carried` holds what each term that remembers keeps from one window to the next."""
    for term, spent in steps:
        assert term.function
        operands = [operand and value_of(operand) for operand in term.operands]
        memory = [carried.setdefault(term, [])] if term.remembers else []
        values[term] = term.function(*operands, *memory)
        for operand in spent:
            del values[operand]
