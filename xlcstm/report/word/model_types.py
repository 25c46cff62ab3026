"""What the report says of each model type: its structure, and its transitions, curves and rewards."""

from collections.abc import Collection, Sequence
from functools import partial
from typing import TYPE_CHECKING

from xlcstm.analysis.base_case import BaseCase, StateCase
from xlcstm.compiler.evaluator import Evaluator
from xlcstm.formula.values import Floats
from xlcstm.model import COST, DecisionProblem, Model, PartitionedModel, Per, Reward, StateModel
from xlcstm.model.partitioned import Crossing
from xlcstm.model.spreadsheet import SpreadsheetModel
from xlcstm.names import listing
from xlcstm.report.charts.frame import area_keys, frame
from xlcstm.report.charts.lettering import titled
from xlcstm.report.charts.style import part_colours
from xlcstm.report.document import Chart, Column, Row, Section
from xlcstm.report.palette import INK
from xlcstm.report.sections.cohort.conventions import conventions
from xlcstm.report.sections.model_types import type_report
from xlcstm.report.word.values import with_value, written

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_CROSSING = {
    Crossing.CAP: "A curve that would pass the next one is held at it.",
    Crossing.HAZARD: "Each curve's hazard is kept at or above the next one's, so that they cannot cross.",
    Crossing.STOP: "Curves may not cross: a parameter set in which they do is invalid.",
}
_PER = {Per.YEAR: "Per year", Per.CYCLE: "Per cycle", Per.ONCE: "Once, at the start"}


def structure_section(base: BaseCase) -> Section:
    model = base.model
    section = Section("structure", "Structure", "base", "Model structure")
    section.line(type_report(base).description())
    if isinstance(model, SpreadsheetModel):
        _hand_built(section, model)
    elif isinstance(base, StateCase):
        states = listing([titled(each.name, each.label) for each in base.model.states])
        section.line(f"At any time each person is in one of these states: {states}.")
        if isinstance(model, PartitionedModel):
            _partitions(section, model, base)
    return section


def own_methods(base: BaseCase) -> list[tuple[str, str]]:
    return conventions(base) if isinstance(base, StateCase) else []


def clinical_sections(model: DecisionProblem) -> list[Section]:
    if not isinstance(model, Model) or not model.transitions:
        return []
    note = "Those who make no move stay where they are, unless a move takes the rest."
    section = Section("transitions", "Transitions", "base", "Transitions", note)
    names, evaluator = model.state_names, Evaluator(model)
    rows: list[Row] = [
        [
            names[row.source],
            names[row.target],
            with_value(evaluator, row.value, row.strategies) if row.value else "The rest",
            row.type.capitalize() + ", given survival" * row.given_survival if row.value else "",
            _strategies(model, row.strategies),
        ]
        for row in model.transitions
        if row.strategies
    ]
    section.table([Column(each) for each in ("From", "To", "Value", "Type", "Strategies")], rows)
    return [section]


def reward_sections(model: DecisionProblem) -> list[Section]:
    """Effects and then costs, as NICE has them."""
    if not isinstance(model, StateModel):
        return []
    sections, evaluator = [], Evaluator(model)
    columns = [Column(each) for each in ("Outcome", "Category", "States", "Value", "Earned", "Strategies")]
    for title, is_cost in (("Health effects and other outcomes", False), ("Costs", True)):
        rows = [_reward(model, evaluator, row) for row in model.rewards if (row.outcome == COST) == is_cost]
        if rows:
            sections.append(Section(title.casefold(), title, "base", title))
            sections[-1].table(columns[is_cost:], [row[is_cost:] for row in rows])
    return sections


def _reward(model: StateModel, evaluator: Evaluator, row: Reward) -> Row:
    def named(states: Sequence[int]) -> str:
        return ", ".join(model.state_names[each] for each in states)

    # Curves do not say where people come from.
    origin = f" from {named(row.sources)}" if row.sources and isinstance(model, Model) else ""
    earned = [
        _PER[row.per] if row.sources is None else "On entry" + origin,
        f"while {written(row.limit)}" if row.limit else "",
        f"correction: {row.correction}" if row.correction else "",
        "not discounted" * (not row.discounted),
    ]
    value, strategies = with_value(evaluator, row.value, row.strategies), _strategies(model, row.strategies)
    return [row.outcome, row.category, named(row.states), value, "; ".join(filter(None, earned)), strategies]


def _strategies(model: DecisionProblem, indices: Collection[int]) -> str:
    names = model.strategy_names
    return "All" if len(indices) == len(names) else ", ".join(names[each] for each in sorted(indices))


def _hand_built(section: Section, model: SpreadsheetModel) -> None:
    section.line(
        f"The model is {model.file.name}. Each analysis puts its values in that model's input cells and "
        "works out its formulas again. Its states, time horizon and discounting are in those formulas, so "
        "this report cannot state or draw them."
    )
    section.heading("Where the totals come from")
    totals = zip(model.strategy_names, model.costs, model.effects, strict=True)
    columns = [Column("Strategy"), Column("Cost"), Column(model.settings.effect)]
    section.table(columns, [[name, written(cost), written(effect)] for name, cost, effect in totals])


def _partitions(section: Section, model: PartitionedModel, base: StateCase) -> None:
    floor, run = model.settings.mortality_floor, base.run.strategies[model.settings.comparator]
    section.line(
        "The model has no transitions. Each living state has a survival curve, of those who are in it or in "
        "an earlier state, and holds the difference between that curve and the one before. The dead are the "
        f"rest. {_CROSSING[model.settings.crossing]}"
        + (f" No curve's hazard is below the mortality floor, {written(floor)} a year." if floor else "")
    )
    states = [titled(each.name, each.label) for each in model.states]
    colours = part_colours([each.dead for each in model.states])
    draw = partial(_draw_partitions, run.name, states, colours, base.run.time, run.trace)
    description = f"The model's states as the areas between its survival curves, under {run.name}."
    section.add(Chart("Partitions", description, draw, height=3.4))
    section.heading("States and their curves")
    curves = [*map(written, model.curves), "The rest"]
    section.table([Column("State"), Column("Curve")], list(zip(states, curves, strict=True)))


def _draw_partitions(
    strategy: str, states: list[str], colours: Sequence[str], time: Floats, trace: Floats, figure: "Figure"
) -> None:
    legend, subtitle = area_keys(states, colours), f"Each line is a survival curve of {strategy}."
    axes = frame(
        figure, "Partitioned survival", "Years", "Share of the cohort", subtitle=subtitle, legend=legend
    )
    axes.stackplot(time, trace.T, colors=colours)
    axes.plot(time, trace.cumsum(axis=1)[:, :-1], color=INK, linewidth=1.4)
    axes.set(xlim=(0, time[-1]), ylim=(0, 1))
