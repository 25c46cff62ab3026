"""Discounted costs and effects of a chunk of draws. No trace is kept."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass

import numpy as np

from xlcstm.compiler.graph import Term
from xlcstm.engines.protocol import Totals
from xlcstm.engines.rewards.plan import Plan, Runner
from xlcstm.engines.rewards.results import LARGEST_TOTAL
from xlcstm.formula.values import Floats
from xlcstm.model import COST, StateModel

# A term for people, and one for their weight at each row. The sum of their products is a discounted time.
Time = tuple[Term, Term]


@dataclass
class _Span:
    """Neighbouring columns of a table of people that have one weight, and so are summed in one operation."""

    table: Term
    weight: Term
    first: int
    times: list[Time]


class Totaller:
    """Adds up a plan's incomes as prices × discounted times, so that strategies can share the times."""

    def __init__(self, plan: Plan[StateModel]) -> None:
        self._plan = plan
        graph, outcomes = plan.graph, (COST, plan.model.settings.effect)
        prices: dict[tuple[int, int, Time], list[Term]] = defaultdict(list)
        for strategy, arm in enumerate(plan.arms):
            for income in arm.incomes:
                if graph.zero in income.factors:
                    continue
                weight = graph.product([income.discounted_weight, *(f for f in income.factors if f.by_cycle)])
                price = graph.product(f for f in income.factors if not f.by_cycle)
                for side, outcome in enumerate(outcomes):
                    if income.reward.outcome == outcome:
                        prices[side, strategy, (income.people, weight)].append(price)
        self._prices = {key: graph.total(each) for key, each in prices.items()}
        timed = (term for *_, time in prices for term in time)
        self.runner = Runner(plan, [plan.wtp, *self._prices.values(), *timed, *plan.adjustments.values()])
        self._spans = _spans(dict.fromkeys(time for *_, time in prices), self.runner.stepper.columns)

    def totals(self, values: Floats) -> Totals:
        draws, window = values.shape[1], self.runner.sizes.window
        valid = np.ones(draws, dtype=bool)
        sums = [(span, np.zeros((len(span.times), draws))) for span in self._spans]
        totals, wtp = np.zeros((2, len(self._plan.arms), draws)), np.empty(draws)
        changed = {term: np.zeros(draws) for term in self._plan.adjustments.values()}
        for frame in self.runner.frames(values, valid):
            if not frame.start:
                wtp[:] = frame.by_row(self._plan.wtp)[0]
            for span, total in sums:
                people = frame.numbers(span.table)[:, span.first : span.first + len(total)]
                weights = frame.by_row(span.weight)
                # A window at a time, so that the order of the sum does not depend on the frame's length.
                for at in range(0, frame.stop - frame.start, window):
                    total += np.einsum("tcn,tn->cn", _rows(people, at, window), _rows(weights, at, window))
            for term, rows in changed.items():
                if (found := frame.by_row(term)).any():
                    rows += found.sum(axis=0, dtype=np.int16)
        times = {time: row for span, total in sums for time, row in zip(span.times, total, strict=True)}
        for (side, strategy, key), price in self._prices.items():
            totals[side, strategy] += times[key] * frame.by_row(price)[0]
        valid &= (np.abs(totals) <= LARGEST_TOTAL).all(axis=(0, 1))
        totals[:, :, ~valid] = np.nan
        adjusted = {each: changed[term] for each, term in self._plan.adjustments.items()}
        return Totals(totals[0], totals[1], wtp, valid, adjusted)


def _rows(numbers: Floats, first: int, count: int) -> Floats:
    return numbers[first : first + count] if len(numbers) > 1 else numbers


def _spans(times: Iterable[Time], columns: Mapping[Term, tuple[Term, int]]) -> list[_Span]:
    """People who are in no table are the one column of their own."""
    places = {time: columns.get(time[0], (time[0], 0)) for time in times}
    spans = []
    # The spans, by the column that each could take next.
    growing: dict[tuple[Term, Term, int], _Span] = {}
    for (people, weight), (table, column) in sorted(places.items(), key=lambda each: each[1][1]):
        span = growing.pop((table, weight, column), None)
        if span is None:
            spans.append(span := _Span(table, weight, column, []))
        span.times.append((people, weight))
        growing[table, weight, column + 1] = span
    return spans
