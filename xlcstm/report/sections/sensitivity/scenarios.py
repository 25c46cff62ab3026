"""The scenarios side by side."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from xlcstm.analysis.base_case import BaseCase
from xlcstm.analysis.scenarios import Scenarios
from xlcstm.formula.values import Floats
from xlcstm.names import listing
from xlcstm.report.charts.bars import MOST_BARS, bar_chart_height
from xlcstm.report.charts.frame import frame, strategy_keys, zero_line
from xlcstm.report.charts.style import look
from xlcstm.report.document import Chart, Column, Row, Section
from xlcstm.report.numbers import EFFECT, Number, Units
from xlcstm.report.sections.cea import SOUTH_WEST, frontier_icer, pairwise_icer

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_BASE_CASE = "Base case"


def scenarios_section(scenarios: Scenarios) -> Section:
    base = scenarios.base
    names, units = base.model.strategy_names, Units.of(base)
    cases = [(_BASE_CASE, base), *((scenario.name, case) for scenario, case in scenarios)]
    labels = [_label(name, case, base) for name, case in cases]
    note = f"The base case again under each scenario. Results are {units.scale()}."
    for label, (_, case) in zip(labels, cases, strict=True):
        if len(case.best_names) > 1:
            note += f" {label}: {listing(case.best_names)} tie, and the first is named as optimal."
    section = Section("scenarios", "Scenario analysis", "scenarios", "Scenario analysis", note)

    def side_by_side(
        heading: str, number: Number, results: Callable[[BaseCase], Row], note: str | None = None
    ) -> None:
        section.heading(heading, note)
        rows = [[label, *results(case)] for label, (_, case) in zip(labels, cases, strict=True)]
        section.table([Column("Scenario"), *(Column(name, number) for name in names)], rows)

    section.heading("The decision")
    rows: list[Row] = [
        [label, case.wtp, names[case.optimal]] for label, (_, case) in zip(labels, cases, strict=True)
    ]
    columns = [Column("Willingness to pay", units.money), Column("Optimal strategy", wrap_at=28)]
    section.table([Column("Scenario"), *columns], rows)
    section.add(_chart(labels, [case for _, case in cases], units))

    side_by_side("Costs", units.money, lambda case: case.costs.tolist())
    side_by_side(units.effects, EFFECT, lambda case: case.effects.tolist())
    side_by_side("ICERs along the frontier", units.money, lambda case: [*map(frontier_icer, case.rows)])
    side_by_side(
        "ICERs against the comparator", units.money, partial(_pairwise_icers, units.money), SOUTH_WEST
    )
    side_by_side("Net monetary benefit", units.money, lambda case: case.net_benefit.tolist())

    section.heading("What each scenario changes")
    section.facts(
        (each.name, "; ".join(f"{name}: {value}" for name, value in each.changes)) for each, _ in scenarios
    )
    section.headed_warnings(scenarios.findings)
    return section


def _label(name: str, case: BaseCase, base: BaseCase) -> str:
    """A scenario that counts another effect, or the other way, must not be read as the base case is."""
    units, usual = Units.of(case), Units.of(base)
    remarks = [f"in {units.effects_in_text}"] * (units.effect != usual.effect)
    remarks += [units.direction] * (units.direction != usual.direction)
    return f"{name} ({'; '.join(remarks)})" if remarks else name


def _pairwise_icers(money: Number, case: BaseCase) -> Row:
    row = [pairwise_icer(money, each) for each in case.comparisons]
    row[case.model.settings.comparator] = "Comparator"
    return row


def _chart(labels: Sequence[str], cases: Sequence[BaseCase], units: Units) -> Chart:
    names, comparator = cases[0].model.strategy_names, cases[0].model.settings.comparator
    benefit = np.array([case.net_benefit for case in cases[:MOST_BARS]])
    axis, subtitle = units.label("NMB"), ""
    if len(names) > 1:
        benefit = benefit - benefit[:, comparator, None]
        axis = units.label("Incremental NMB")
        subtitle = f"Against {names[comparator]}. The strategy furthest to the right is optimal."
    subtitle += f" The first {MOST_BARS - 1} scenarios." * (len(cases) > MOST_BARS)
    draw = partial(_draw, subtitle, axis, names, labels[:MOST_BARS], benefit)
    description = "Each strategy's net benefit under each scenario."
    return Chart("Scenarios", description, draw, height=bar_chart_height(len(benefit) + 1, len(names)))


def _draw(
    subtitle: str, axis: str, names: Sequence[str], labels: Sequence[str], benefit: Floats, figure: "Figure"
) -> None:
    legend = strategy_keys(names, "point")
    axes = frame(
        figure, "Net benefit under each scenario", axis, subtitle=subtitle, legend=legend, categories=labels
    )
    axes.grid(axis="y")
    for index, column in enumerate(benefit.T):
        # Staggered, so that close results do not hide each other.
        rows = np.arange(len(labels)) + 0.5 * ((index + 0.5) / len(names) - 0.5)
        axes.plot(column, rows, **look(index).point)
    zero_line(axes, x=len(names) > 1)
