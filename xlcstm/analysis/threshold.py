"""Threshold analysis: the values of a parameter at which the decision changes."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import islice, takewhile

import numpy as np

from xlcstm.analysis.breakpoints import breakpoints
from xlcstm.analysis.direction import effect_direction
from xlcstm.analysis.joint_search import Search, run_search, side_by_side
from xlcstm.analysis.one_way import POINTS, OneWay, Range, one_way
from xlcstm.analysis.sweep import INVALID
from xlcstm.analysis.switches import Point, Switches, Threshold
from xlcstm.analysis.windows import with_windows
from xlcstm.compiler.evaluator import Evaluator
from xlcstm.engines import BatchEvaluator, outcome_model
from xlcstm.formula.tree import Variable
from xlcstm.formula.values import Floats
from xlcstm.model import DecisionProblem, Formula

# Steps beyond the range, in multiples of its size.
_REACH = np.array([1 / 16, 1 / 8, 1 / 4, 1 / 2, 1, 2, 4, 8, 16, 64, 256, 1e3, 1e4, 1e5, 1e6])
_STEPS_TO_LIMIT = 12
# Where a formula may step, the range gets a finer grid too, of as many points as this much work allows.
_FINEST, _MOST_WORK = 1001, 1e8
# Steps that are spread over the cycles add up to a curve, in which a window leaves a trace.
_BLURRED_WORK = 1e7
_MOST_BREAKPOINTS = 400


@dataclass(frozen=True)
class Thresholds:
    """Every threshold from Low to High, and the nearest beyond each end, in rising order.

    `searched` is the least and the greatest value that was tried and at which the model is valid.
    """

    range: Range
    found: tuple[Threshold, ...]
    searched: tuple[float, float] | None
    # The best strategy at the base value.
    best: int | None

    def around_base(self) -> tuple[Threshold | None, Threshold | None]:
        """The thresholds first met as the parameter falls and as it rises from its base value."""
        base = self.range.base
        if base is None:
            return None, None
        # At the threshold itself, the side is that of the strategy that wins the tie.
        under = [
            each
            for each in self.found
            if (each.above == self.best if math.isclose(each.value, base) else each.value < base)
        ]
        return under[-1] if under else None, next(iter(self.found[len(under) :]), None)


def thresholds(engine: BatchEvaluator, curve: OneWay, among: Sequence[int] | None = None) -> Thresholds:
    """Where the best of the strategies `among`, or of all, changes. `engine` is the one behind `curve`."""
    return run_search(engine, threshold_search(engine, curve, among), curve.sweep.payoffs.direction)


def threshold_search(
    engine: BatchEvaluator, curve: OneWay, among: Sequence[int] | None = None
) -> Search[Thresholds]:
    """The search behind `thresholds`."""
    span = curve.range
    search = Switches(among or range(len(curve.strategies)))
    least, most = span.bounds
    base = least if span.base is None else span.base
    to_base = np.unique(np.linspace(np.clip(base, least, most), base, _STEPS_TO_LIMIT))
    downwards, upwards = _steps_beyond(engine.model, span.key, min(least, base), max(most, base))
    # One batch, since a long model costs much the same for one set as for fifty.
    extra = iter((yield from search.at(np.concatenate([to_base, downwards, upwards]))))
    near, below, above = (list(islice(extra, len(values))) for values in (to_base, downwards, upwards))
    points = sorted([*search.points(curve.values, curve.sweep), *near], key=lambda point: point.value)
    least, most = points[0].value, points[-1].value
    line = [*_while_same(points[0], below)[::-1], *points, *_while_same(points[-1], above)]
    line = yield from with_windows(search, line, _likely_steps(engine, span, line[0].value, line[-1].value))
    points = [each for each in line if least <= each.value <= most]
    below = [each for each in line[::-1] if each.value < least] + [
        e for e in below if e.value < line[0].value
    ]
    above = [each for each in line if each.value > most] + [e for e in above if e.value > line[-1].value]
    lower, within, higher = yield from side_by_side(
        _first_beyond(search, points[0], below),
        search.between(points, base),
        _first_beyond(search, points[-1], above),
    )
    found = [*lower[-1:], *within, *higher[:1]]
    searched = (min(search.searched), max(search.searched)) if search.searched else None
    best = next((point.best for point in points if point.value == span.base), None)
    return Thresholds(span, tuple(found), searched, best)


def nearest_threshold(model: DecisionProblem, key: str, pair: tuple[int, int] | None = None) -> float | None:
    """The threshold nearest the base value, whether or not the parameter has a range.

    With `pair` it is where those two strategies have the same net benefit, whatever the others have.
    """
    evaluator, parameter = Evaluator(model), model.parameters[key]
    base = evaluator.number(Formula(Variable(key), parameter.value.place))
    low = evaluator.number(parameter.low) if parameter.low else base / 2
    high = evaluator.number(parameter.high) if parameter.high else min(2 * base, _ceiling(model, key, base))
    engine = outcome_model(model).compile([key])
    curve = one_way(engine, Range(key, parameter, base, low, high), effect_direction(model))
    found = thresholds(engine, curve, pair).found
    return min((each.value for each in found), key=lambda value: abs(value - base), default=None)


def _ceiling(model: DecisionProblem, key: str, most: float) -> float:
    """The engine takes a utility above 1, but a threshold there would mean nothing."""
    return 1.0 if 0 < most <= 1 and Variable(key) in model.reached_from(model.utilities()) else np.inf


def _steps_beyond(model: DecisionProblem, key: str, least: float, most: float) -> tuple[Floats, Floats]:
    """Values to try below and above the range, going outwards. They keep the sign of the range."""
    if _is_structural(model, key):
        # A horizon a thousand times as long would take a thousand times as long.
        return np.empty(0), np.empty(0)
    size = max(abs(least), abs(most))
    # With nothing to show the scale, it may be that of a probability or of a price.
    reach = size * _REACH if size else np.geomspace(1e-6, 1e9, POINTS)
    floor = 0.0 if least >= 0 else -np.inf
    ceiling = 0.0 if least < 0 and most <= 0 else _ceiling(model, key, most)

    def towards(start: float, limit: float) -> Floats:
        if np.isinf(limit):
            # Round steps, since the last one is reported.
            steps = np.array([float(f"{step:.2g}") for step in start + np.copysign(reach, limit)])
            return steps[steps > start if limit > 0 else steps < start]
        return np.linspace(start, limit, _STEPS_TO_LIMIT + 1)[1:] if start != limit else np.empty(0)

    return towards(least, floor), towards(most, ceiling)


def _likely_steps(engine: BatchEvaluator, span: Range, least: float, most: float) -> Floats:
    """More values to try, between `least` and `most`, if the model's formulas may step in this parameter."""
    found = breakpoints(engine.model, span.key)
    if found is None:
        return np.empty(0)
    affordable = int((_BLURRED_WORK if found.are_all_blurred else _MOST_WORK) // max(engine.work, 1))
    steps = [found.nearest(least, most, min(_MOST_BREAKPOINTS, max(POINTS, affordable)))]
    if affordable >= _MOST_BREAKPOINTS or not found.are_all_blurred:
        steps.append(found.spread(least, most, _MOST_BREAKPOINTS))
    # Each value of a horizon or a cycle length is compiled on its own.
    count = 0 if _is_structural(engine.model, span.key) else min(_FINEST, affordable)
    return np.concatenate([*steps, np.linspace(*span.bounds, count)])


def _is_structural(model: DecisionProblem, key: str) -> bool:
    return Variable(key) in model.reached_from(model.structural_formulas())


def _while_same(start: Point, steps: Sequence[Point]) -> list[Point]:
    """The steps as far as the first at which the decision differs, beyond which no threshold is sought."""
    same = list(takewhile(lambda point: point.best == start.best != INVALID, steps))
    return list(steps[: len(same) + 1])


def _first_beyond(search: Switches, start: Point, steps: Sequence[Point]) -> Search[list[Threshold]]:
    """The thresholds up to the first step at which the decision differs or the model is not valid."""
    if start.best == INVALID:
        return []
    last = start
    for point in steps:
        if point.best == start.best:
            last = point
        # Strategies that merely draw level, as they do when a rate is so high that nobody survives, are no
        # threshold. A price of 0 is.
        elif point.best == INVALID or point.value == 0 or point.lead(point.best, start.best) > point.rounding:
            return (yield from search.between([last, point], start.value))
    return (yield from search.between([start, last], start.value))
