"""Searches over single parameters, run side by side: a long model takes ten sets as quickly as one."""

from collections.abc import Callable, Generator, Sequence
from itertools import accumulate
from typing import TypeVar

import numpy as np

from xlcstm.analysis.sweep import Sweep
from xlcstm.engines import BatchEvaluator
from xlcstm.formula.values import Floats
from xlcstm.model import EffectDirection

_Found = TypeVar("_Found")

# A search yields the values of its parameter that it wants tried, and is sent their results.
Search = Generator[Floats, Sweep, _Found]


def run_searches(
    engine: BatchEvaluator, base: Floats, searches: Sequence[Search[_Found]], direction: EffectDirection
) -> list[_Found]:
    """What each search finds. The k-th varies the engine's k-th parameter, with the others at `base`."""
    search = _in_step(searches, lambda asked: np.hstack([varied(base, *each) for each in asked.items()]))
    try:
        sets = next(search)
        while True:
            sets = search.send(Sweep.of(engine.totals(sets), direction))
    except StopIteration as finished:
        found: list[_Found] = finished.value
        return found


def side_by_side(*searches: Search[_Found]) -> Search[list[_Found]]:
    """Several searches over one parameter, as one."""
    return _in_step(searches, lambda asked: np.concatenate(list(asked.values())))


def _in_step(
    searches: Sequence[Search[_Found]], batch: Callable[[dict[int, Floats]], Floats]
) -> Search[list[_Found]]:
    """`batch` joins what the searches ask for, which it is given by their positions."""
    found: dict[int, _Found] = {}
    answers: dict[int, Sweep | None] = dict.fromkeys(range(len(searches)))
    while True:
        asked = {}
        for row, answer in answers.items():
            try:
                asked[row] = next(searches[row]) if answer is None else searches[row].send(answer)
            except StopIteration as finished:
                found[row] = finished.value
        if not asked:
            return [found[row] for row in range(len(searches))]
        sweep = yield batch(asked)
        ends = accumulate(map(len, asked.values()))
        answers = {row: sweep[end - len(asked[row]) : end] for row, end in zip(asked, ends, strict=True)}


def run_search(engine: BatchEvaluator, search: Search[_Found], direction: EffectDirection) -> _Found:
    """What a search over the engine's only parameter finds."""
    return run_searches(engine, np.zeros(1), [search], direction)[0]


def varied(base: Floats, row: int, values: Floats) -> Floats:
    """Parameter sets that differ from `base` in one row."""
    sets = np.repeat(base[:, None], len(values), axis=1)
    sets[row] = values
    return sets
