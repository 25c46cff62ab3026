"""The results under every choice of curve."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from xlcstm.analysis.base_case import BaseCase
from xlcstm.analysis.cea import Comparison, Quadrant, compare
from xlcstm.analysis.curve_choice import Alternative, CurveChoice, CurveSwap
from xlcstm.analysis.payoffs import Payoffs
from xlcstm.formula.values import Floats
from xlcstm.names import listing
from xlcstm.report.charts.frame import Key, frame
from xlcstm.report.charts.style import Pen, look
from xlcstm.report.document import Chart, Column, Entry, Row, Section, Shown
from xlcstm.report.numbers import EFFECT, Units
from xlcstm.report.palette import GREY, MIST
from xlcstm.report.sections.trial.common import CRITERION, remarks

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_LINE: Pen = {"color": GREY, "linewidth": 1.0, "linestyle": (0, (4, 2))}
# Beyond this ratio of the greatest ICER to the least, most would be squeezed against the axis.
_WIDEST_SPREAD = 20


def curve_choice_section(choice: CurveChoice) -> Section:
    base = choice.base
    names, comparator = base.model.strategy_names, base.model.settings.comparator
    note = (
        "The base case again, with each model in place of the fit in use and all else as it was. A lower AIC "
        "is a closer fit to the trial, and says nothing of the years after it."
    )
    if names[1:]:
        note += f" Increments are against {names[comparator]}; SW marks a saving for a loss of effect."
    section = Section(
        "curve choice", "Curve choice", "scenarios", "Results under every choice of curve", note, since=3
    )
    for swap in choice.swaps:
        in_use = listing([each.label for each in swap.models_in_use])
        summed = " The arms change together, and their AICs and BICs are added." * (len(swap.sources) > 1)
        title = f"{swap.endpoint}, {swap.arm_name}"
        if sum((each.endpoint, each.arm_name) == (swap.endpoint, swap.arm_name) for each in choice.swaps) > 1:
            title += f" ({in_use})"
        section.heading(title, f"In use: {in_use}.{summed}")
        section.table(_columns(base), [_row(base, each) for each in swap.alternatives])
        if chart := _chart(base, swap, title):
            section.add(chart)
        section.warnings(remarks((each.model, each.reason) for each in swap.alternatives if each.reason))
    return section


def _compared(base: BaseCase) -> list[int]:
    return [at for at in range(len(base.rows)) if at != base.model.settings.comparator]


def _columns(base: BaseCase) -> list[Column]:
    units, names = Units.of(base), base.model.strategy_names
    columns = [Column("Model"), Column("AIC", CRITERION), Column("BIC", CRITERION)]
    for at in _compared(base):
        whose = f": {names[at]}" * (len(names) > 2)
        columns += [Column(f"Incremental cost{whose}", units.money), Column(units.increments + whose, EFFECT)]
        columns += [Column(f"ICER{whose}", units.money)]
    if len(names) == 1:
        return [*columns, Column("Cost", units.money), Column(units.effects, EFFECT)]
    return [*columns, Column("Optimal strategy", wrap_at=28)]


def _row(base: BaseCase, each: Alternative) -> Row:
    row: list[Entry | Shown] = [_label(each), each.aic, each.bic]
    if each.payoffs is None:
        return [*row, "Failed" if each.aic is None else "Not valid"]
    if len(base.rows) == 1:
        return [*row, each.payoffs.cost[0], each.payoffs.effect[0]]
    for step in _steps(base, each.payoffs):
        icer: Entry | Shown = step.quadrant if step.icer is None else step.icer
        if step.icer is not None and step.quadrant is Quadrant.SOUTH_WEST:
            icer = Shown(step.icer, replace(Units.of(base).money, suffix=" SW"))
        row += [step.incremental_cost, step.incremental_effect, icer]
    return [*row, base.model.strategy_names[int(each.payoffs.optimal(base.wtp))]]


def _label(each: Alternative) -> str:
    return each.model.label + " (in use)" * each.in_use


def _steps(base: BaseCase, payoffs: Payoffs) -> list[Comparison]:
    return [compare(payoffs, at, base.model.settings.comparator) for at in _compared(base)]


def _chart(base: BaseCase, swap: CurveSwap, title: str) -> Chart | None:
    """ICERs where they all mean the same and can share an axis, and otherwise net benefit."""
    units, names = Units.of(base), base.model.strategy_names
    shown = [each for each in swap.alternatives if each.payoffs]
    payoffs = [each.payoffs for each in shown if each.payoffs]
    if not payoffs:
        return None
    steps = [_steps(base, each) for each in payoffs]
    against = f"Against {names[base.model.settings.comparator]}. "
    icers = np.array(
        [[each.icer if each.quadrant is Quadrant.NORTH_EAST else np.nan for each in row] for row in steps]
    )
    line: tuple[str, float] | None
    if len(names) == 1:
        what, axis, against, line = units.effects, units.effects_axis, "", None
        values = np.array([each.effect for each in payoffs])
    elif icers.max() <= _WIDEST_SPREAD * icers.min():
        what, axis, values, line = (
            "ICER",
            units.label(f"ICER {units.per_effect}"),
            icers,
            ("Willingness to pay", base.wtp),
        )
    else:
        what, axis, line = "Net benefit", units.label("Incremental NMB"), ("No difference", 0.0)
        values = np.array([[each.net_monetary_benefit(base.wtp) for each in row] for row in steps])
    plot = _Dots(
        f"{what} under each curve: {title}",
        f"{against}The lowest AIC is at the top.",
        axis,
        [f"{_label(each)}, AIC {CRITERION.text(each.aic or 0)}" for each in shown],
        [at for at, each in enumerate(shown) if each.in_use],
        {at: names[at] for at in _compared(base) or [0]},
        values,
        line,
    )
    return Chart(f"Curve choice {title}", f"{plot.title}.", plot.draw, height=1.5 + 0.16 * max(len(shown), 8))


@dataclass(frozen=True, eq=False)
class _Dots:
    """A dot for each model and strategy. `values` is models × strategies, and `marked` rows are shaded."""

    title: str
    subtitle: str
    axis: str
    labels: Sequence[str]
    marked: Sequence[int]
    strategies: dict[int, str]
    values: Floats
    line: tuple[str, float] | None

    def draw(self, figure: "Figure") -> None:
        legend: list[Key] = [(name, look(at).point) for at, name in self.strategies.items()]
        legend += [(self.line[0], _LINE)] if self.line else []
        axes = frame(
            figure, self.title, self.axis, subtitle=self.subtitle, legend=legend, categories=self.labels
        )
        axes.grid(axis="y")
        for row in self.marked:
            axes.axhspan(row - 0.5, row + 0.5, color=MIST, linewidth=0, zorder=0)
        for at, column in zip(self.strategies, self.values.T, strict=True):
            axes.plot(column, range(len(column)), markersize=5, **look(at).point)
        if self.line:
            axes.axvline(self.line[1], **_LINE)
