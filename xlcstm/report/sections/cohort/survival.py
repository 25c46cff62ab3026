"""Survival and the other Measures by cycle; life expectancy and the time in each state."""

from collections.abc import Sequence
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from xlcstm.analysis.base_case import StateCase
from xlcstm.formula.values import Floats
from xlcstm.model import LIFE_YEARS, Measure, StateModel
from xlcstm.names import listing
from xlcstm.report.charts.bars import StackedBars
from xlcstm.report.charts.frame import frame, strategy_keys
from xlcstm.report.charts.lettering import titled
from xlcstm.report.charts.style import look, part_colours
from xlcstm.report.document import Chart, Column, Row, Section, Shown
from xlcstm.report.numbers import EFFECT, PERCENT, PROBABILITY, Number
from xlcstm.report.sections.cohort.traces import clock_columns, series_table

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_YEARS = Number(3, 3)


def survival_section(base: StateCase) -> Section:
    model, names = base.model, base.model.strategy_names
    note = "Shares of the cohort at each cycle. A cell is empty where nobody is among those counted."
    title = "Survival and other measures" if len(model.measures) > 1 else "Survival"
    section = Section("survival", "Survival", "base", title, note)
    series = clock_columns(base)
    for measure in model.measures:
        shares = [base.measure(measure, strategy) for strategy in range(len(names))]
        series += [
            (Column(f"{measure.name}: {name}", PROBABILITY), each)
            for name, each in zip(names, shares, strict=True)
        ]
        section.add(_measure_chart(base, measure))
    series_table(section, series)
    return section


def time_in_state_section(base: StateCase) -> Section:
    model, runs = base.model, base.run.strategies
    note = "Years per person up to the time horizon, with the within-cycle correction."
    section = Section(
        "time in state", "Life expectancy", "base", "Life expectancy and time in each state", note
    )
    strategies = [Column(name, _YEARS) for name in model.strategy_names]
    survival = [base.measure(model.measures[0], strategy) for strategy in range(len(runs))]
    lived = np.array([run.total(LIFE_YEARS, discounted=False) for run in runs])
    gained = lived - lived[model.settings.comparator]

    section.heading("Life expectancy")
    rows: list[Row] = [
        ["Life expectancy, undiscounted", *lived],
        [
            f"Gain over {model.strategy_names[model.settings.comparator]}",
            *(Shown(round(each, 11), EFFECT) for each in gained),
        ],
        ["Life years, discounted", *(run.total(LIFE_YEARS) for run in runs)],
        ["Median survival", *(median(base.run.time, each) for each in survival)],
        ["Alive at the horizon", *(Shown(each[-1], PERCENT) for each in survival)],
    ]
    section.table([Column("Years"), *strategies], rows)
    section.add(_measure_chart(base, model.measures[0]))
    _time_in_state(section, base, [Column("State"), *strategies])
    return section


def _time_in_state(section: Section, base: StateCase, columns: Sequence[Column]) -> None:
    model = base.model
    years = base.years_under(lambda case: np.dstack([each.trace for each in case.run.strategies]))
    names = [titled(state.name, state.label) for state in model.states]
    living = [index for index, state in enumerate(model.states) if not state.dead]
    parts, colours = [names[index] for index in living], part_colours([False] * len(living))
    axis = "Years, undiscounted"
    bars = StackedBars(
        "Time in each state", axis, model.strategy_names, parts, colours, years[living], _YEARS
    )
    section.add(bars.chart())
    section.heading("Time in each state, undiscounted")
    section.table(columns, [[name, *row] for name, row in zip(names, years, strict=True)])
    section.table(columns, [["Alive", *years[living].sum(axis=0)]], header=False, total=True)


def _measure_chart(base: StateCase, measure: Measure) -> Chart:
    names, meaning = base.model.strategy_names, _meaning(base.model, measure)
    shares = [base.measure(measure, strategy) for strategy in range(len(names))]
    draw = partial(_draw_measure, measure.name, meaning, names, base.run.time, shares)
    height = min(3.1 + 0.1 * len(names), 4.5)
    return Chart(f"Measure {measure.name}", f"{measure.name} over time. {meaning}", draw, height=height)


def median(time: Floats, survival: Floats) -> float | str:
    """When the curve reaches a half, on a straight line between cycles."""
    reached = np.flatnonzero(survival <= 0.5 + 1e-12)
    if not len(reached):
        return "Not reached"
    rows = [reached[0], max(reached[0] - 1, 0)]
    return float(np.interp(0.5, survival[rows], time[rows]))


def _meaning(model: StateModel, measure: Measure) -> str:
    living = {index for index, state in enumerate(model.states) if not state.dead}

    def those(states: Sequence[int]) -> str:
        return (
            "alive"
            if set(states) == living
            else "in " + listing([model.state_names[each] for each in states])
        )

    among = "the cohort" if measure.among is None else f"those {those(measure.among)}"
    return f"Those {those(measure.states)}, as a share of {among}."


def _draw_measure(
    title: str, meaning: str, names: Sequence[str], time: Floats, shares: Sequence[Floats], figure: "Figure"
) -> None:
    axes = frame(figure, title, "Years", "Share", subtitle=meaning, legend=strategy_keys(names))
    for index, share in enumerate(shares):
        axes.plot(time, share, **look(index).line)
    axes.set_xlim(0, time[-1])
    axes.set_ylim(0, min(axes.get_ylim()[1], 1.02))
