"""The Expected loss and EVPI sheets."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from xlcstm.analysis.psa import Psa
from xlcstm.analysis.psa.decision import optimal_ranges
from xlcstm.analysis.sampling.forms import Z_95
from xlcstm.formula.values import Floats
from xlcstm.names import listing
from xlcstm.report.charts.frame import strategy_keys
from xlcstm.report.charts.style import Look, look
from xlcstm.report.document import Chart, Column, Row, Section, Shown, TextRole
from xlcstm.report.numbers import WHOLE, Units
from xlcstm.report.palette import LIGHT, LIGHT_SILVER, NAVY
from xlcstm.report.sections.psa.common import WtpAxis, chart_height, money_up_to, psa_section
from xlcstm.report.sections.ties import grid_tie_note

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_NO_POPULATION = "Give Population per year and Decision years on Settings."
_ENVELOPE = {"color": LIGHT_SILVER, "linewidth": 6, "solid_capstyle": "butt"}


def expected_loss_section(psa: Psa) -> Section:
    names, axis = psa.model.strategy_names, WtpAxis.of(psa)
    losses = np.array([each.expected_loss for each in psa.curves]).T
    money = money_up_to(axis.units, losses.max())
    note = (
        f"The mean net benefit{axis.units.per_person} that is forgone by choosing a strategy, against the "
        "best in each draw. The optimal strategy has the least, and its loss is the EVPI."
    )
    section = psa_section(
        psa, "psa-expected-loss", "Expected loss", "Expected loss", note + grid_tie_note(psa)
    )
    columns = [
        Column("Willingness to pay", axis.units.money),
        *(Column(header, money) for header in (*names, "Least (EVPI)")),
        Column("Optimal strategy", wrap_at=32),
    ]
    rows: list[Row] = [[each.wtp, *each.expected_loss, each.evpi, names[each.optimal]] for each in psa.curves]
    section.table(columns, rows, freeze=True)
    draw = partial(_draw_losses, axis, names, losses)
    description = "Each strategy's expected loss by willingness to pay."
    section.add(Chart("Expected loss", description, draw, height=chart_height(psa)))
    return section


def evpi_section(psa: Psa) -> Section:
    names, axis, decision = psa.model.strategy_names, WtpAxis.of(psa), psa.decision
    units, money = axis.units, axis.units.money
    note = "The most that it could be worth to remove all uncertainty in the parameters before deciding."
    section = psa_section(
        psa, "psa-evpi", "EVPI", "Expected value of perfect information", note + grid_tie_note(psa)
    )
    _charts(section, psa, axis)
    section.line(_in_words(psa, units), TextRole.DECISION)
    population, label = psa.population, "Population" if units.has_file_scale else "Discounted population"
    if population is not None and units.population_note:
        section.line(units.population_note)
    section.facts(
        [
            ("Willingness to pay", Shown(psa.wtp, money)),
            (f"EVPI{units.per_person}", Shown(decision.evpi, money)),
            ("Monte Carlo error", Shown(decision.evpi_error, money)),
            (label, _NO_POPULATION if population is None else Shown(population, WHOLE)),
            ("Population EVPI", Shown(psa.for_population(decision.evpi), money)),
        ]
    )
    section.heading("By willingness to pay")
    largest = max(each.evpi for each in psa.curves)
    columns = [
        Column("Willingness to pay", money),
        Column(f"EVPI{units.per_person}", money_up_to(units, largest)),
        Column("Monte Carlo error", money_up_to(units, largest)),
        Column("Population EVPI", money_up_to(units, largest * (population or 0))),
        Column("Optimal strategy", wrap_at=32),
    ]
    rows: list[Row] = [
        [each.wtp, each.evpi, each.evpi_error, psa.for_population(each.evpi), names[each.optimal]]
        for each in psa.curves
    ]
    section.table(columns, rows)
    return section


def _in_words(psa: Psa, units: Units) -> str:
    evpi, opening = psa.decision.evpi, f"At {units.price(psa.wtp)}"
    if not evpi:
        best = listing(psa.best_names) + ", which tie," * (len(psa.best_names) > 1)
        return f"{opening}, no strategy beats {best} in any draw, so the EVPI is 0."
    everyone = psa.for_population(evpi)
    population = "" if math.isnan(everyone) else f", or {units.amount(everyone)} for the population"
    return f"{opening}, perfect information is worth {units.amount(evpi)}{units.per_person}{population}."


def _charts(section: Section, psa: Psa, axis: WtpAxis) -> None:
    # The EVPI peaks where the decision changes, which is seldom on the grid.
    peaks = [psa.at(each.start) for each in optimal_ranges(psa.rows) if 0 < each.start < psa.grid[-1]]
    decisions = sorted([*psa.curves, *peaks], key=lambda each: each.wtp)
    wtps, *curve = np.array([(each.wtp, each.evpi, each.evpi_error) for each in decisions]).T
    for name, people in ((f"EVPI{axis.units.per_person}", 1.0), ("Population EVPI", psa.population)):
        if people is not None:
            draw = partial(_draw_evpi, replace(axis, grid=wtps), name, people * np.array(curve))
            section.add(Chart(name, f"{name} by willingness to pay.", draw))


def _draw_losses(axis: WtpAxis, names: Sequence[str], losses: Floats, figure: "Figure") -> None:
    legend = [*strategy_keys(names), ("Least (EVPI)", _ENVELOPE)]
    y_label = axis.units.label(f"Expected loss{axis.units.per_person}")
    axes = axis.frame(figure, "Expected loss curves", y_label, "The lowest curve is optimal.", legend)
    axis.plot(axes, losses.min(axis=0), zorder=2.6, **_ENVELOPE)
    for index, curve in enumerate(losses):
        axis.plot(axes, curve, zorder=3, **look(index).line)
    axes.set_ylim(0, 1.04 * losses.max() or 1)


def _draw_evpi(axis: WtpAxis, name: str, curve: Floats, figure: "Figure") -> None:
    evpi, margin = curve[0], Z_95 * np.nan_to_num(curve[1])
    legend = [(name, {"color": NAVY}), ("95% Monte Carlo interval", Look(LIGHT).area)]
    note = "The expected value of perfect information."
    axes = axis.frame(figure, name, axis.units.label(name), note, legend)
    axes.fill_between(axis.grid, evpi - margin, evpi + margin, color=LIGHT, linewidth=0)
    axis.plot(axes, evpi, color=NAVY, zorder=3)
    axes.set_ylim(0, 1.06 * (evpi + margin).max() or 1)
