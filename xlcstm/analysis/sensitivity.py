"""The deterministic analyses that Low and High ask for, together."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from xlcstm.analysis.base_case import BaseCase
from xlcstm.analysis.joint_search import Search, run_searches
from xlcstm.analysis.one_way import POINTS, OneWay, Range, one_way_search, range_findings, ranges
from xlcstm.analysis.progress import Progress, silent
from xlcstm.analysis.threshold import Thresholds, threshold_search
from xlcstm.analysis.two_way import TwoWay, two_way, two_way_ranges
from xlcstm.analysis.workers import run_tasks
from xlcstm.compiler.cells.ranges import variables_behind
from xlcstm.engines import outcome_model
from xlcstm.errors import Finding
from xlcstm.formula.tree import Link, Variable
from xlcstm.model import DecisionProblem, EffectDirection, Formula

_STAGE = "Sensitivity analysis"
# Parameters that are searched side by side. More would save little, and show progress too seldom.
_TOGETHER = 8
_LONG_RUN = 5e7


@dataclass(frozen=True, eq=False)
class Sensitivity:
    """The one-way, threshold and two-way results.

    `curves` and `thresholds` are in the order of the Parameters sheet.
    """

    curves: tuple[OneWay, ...]
    thresholds: tuple[Thresholds, ...]
    two_way: TwoWay | None

    @property
    def findings(self) -> tuple[Finding, ...]:
        one_way = (each for curve in self.curves for each in curve.findings)
        return (*one_way, *(self.two_way.findings if self.two_way else ()))

    def as_json(self) -> dict[str, Any]:
        """The value of `one_way`. An end at which the model is not valid has no rows, and a warning."""
        return {
            curve.range.name: {
                end: [row.as_dict() for row in curve.rows(point)] for end, point in (("low", 0), ("high", -1))
            }
            for curve in self.curves
        }


def check_ranges(model: DecisionProblem) -> list[Finding]:
    """What is odd about the ranges, without running them. One that cannot be read is an InputError."""
    spans = ranges(model)
    two_way_ranges(model, spans)
    return [finding for span in spans for finding in range_findings(span)]


def run_sensitivity(base: BaseCase, progress: Progress = silent) -> Sensitivity | None:
    """Run the one-way, threshold and two-way analyses. None if no parameter has a range."""
    model = base.model
    spans = ranges(model)
    pair = two_way_ranges(model, spans)
    if not spans:
        return None
    steps = len(spans) + bool(pair)
    progress(_STAGE, 0, steps)
    results = analyse_ranges(base, spans, lambda done: progress(_STAGE, done, steps))
    both = two_way(model, pair[0], pair[1], base.payoffs.direction) if pair else None
    progress(_STAGE, steps, steps)
    return Sensitivity(tuple(curve for curve, _ in results), tuple(each for _, each in results if each), both)


def analyse_ranges(
    base: BaseCase,
    spans: Sequence[Range],
    progress: Callable[[int], None] = lambda done: None,
    *,
    with_thresholds: bool = True,
) -> list[tuple[OneWay, Thresholds | None]]:
    """Each range's one-way results and, if wanted, its thresholds."""
    model = base.model
    plain = _plain_numbers(model, spans)
    engine = outcome_model(model).compile([span.key for span in plain or spans[:1]])
    if plain:
        # A number in place of a cell is not always the same: TRUE is not equal to 1.
        totals = engine.totals(np.array([[span.base] for span in plain]))
        found, expected = [totals.cost[:, 0], totals.effect[:, 0]], [base.payoffs.cost, base.payoffs.effect]
        plain = plain if np.allclose(found, expected, rtol=1e-10, atol=0) else []
    keys = {span.key for span in plain}
    work = engine.work * POINTS * len(spans)
    # In a long run one goes first by itself, so that there is soon some progress to show.
    alone = int(work > _LONG_RUN)
    groups = [*([span] for span in plain[:alone]), *_alike(model, plain[alone:])]
    groups += [[span] for span in spans if span.key not in keys]
    analyse = partial(_analyse, model, base.payoffs.direction, with_thresholds)
    found_by_group = run_tasks(analyse, groups, work, lambda done: progress(sum(map(len, done))))
    results = {each[0].range.key: each for group in found_by_group for each in group}
    return [results[span.key] for span in spans]


def _plain_numbers(model: DecisionProblem, spans: Sequence[Range]) -> list[Range]:
    """Those that can be held at their base values while another is varied, since they follow none."""
    structural = set(model.reached_from(model.structural_formulas()))
    changing = {
        key for rows in (model.strategies, model.subgroups) for each in rows for key in each.overrides
    }
    # Such as a hand-built model's PSA switch, which all its live cells follow.
    steady = set(map(Variable, model.parameters.keys() - changing - {span.key for span in spans}))
    return [
        span
        for span in spans
        if span.base is not None
        and Variable(span.key) not in structural
        and all(isinstance(e, Link) or e in steady for e in model.reached_from([span.parameter.value]))
    ]


def _alike(model: DecisionProblem, spans: Sequence[Range]) -> list[list[Range]]:
    """Groups of parameters by the first sheet that uses them. Those of Rewards alone all share one trace."""
    by_sheet: dict[str, list[Formula]] = defaultdict(list)
    for formula in model.formulas():
        by_sheet[formula.place.sheet].append(formula)
    used = [variables_behind(model, formulas) for formulas in by_sheet.values()]
    kinds = defaultdict(list)
    for span in spans:
        kinds[next((at for at, keys in enumerate(used) if span.key in keys), None)].append(span)
    return [kind[at : at + _TOGETHER] for kind in kinds.values() for at in range(0, len(kind), _TOGETHER)]


def _analyse(
    model: DecisionProblem, direction: EffectDirection, with_thresholds: bool, spans: Sequence[Range]
) -> list[tuple[OneWay, Thresholds | None]]:
    engine = outcome_model(model).compile([span.key for span in spans])
    base = np.array([span.base or 0.0 for span in spans])

    def search(row: int) -> Search[tuple[OneWay, Thresholds | None]]:
        curve = yield from one_way_search(engine, spans[row], base, row)
        return curve, (yield from threshold_search(engine, curve)) if with_thresholds else None

    return run_searches(engine, base, [search(row) for row in range(len(spans))], direction)
