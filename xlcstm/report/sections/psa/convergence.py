"""The Convergence sheet: whether there are enough draws."""

import math
from collections.abc import Sequence
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from xlcstm.analysis.psa import Psa
from xlcstm.analysis.psa.summaries import Convergence, convergence, spread_of
from xlcstm.analysis.sampling.forms import Z_95
from xlcstm.names import listing
from xlcstm.report.charts.frame import Key, frame, zero_line
from xlcstm.report.charts.style import look
from xlcstm.report.document import Chart, Column, Row, Section, TextRole
from xlcstm.report.numbers import EFFECT, WHOLE, Number, Units
from xlcstm.report.sections.psa.common import basis, chart_height, psa_section

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# The chart has every step, and the table every fifth.
_STEPS, _EVERY = 100, 5
_POINTS = Number(2, 2, percent=True)


def convergence_section(psa: Psa) -> Section:
    units = Units.of(psa)
    note = (
        "A Monte Carlo error is the standard error that comes of using a limited number of draws. "
        "Four times the draws halve it."
    )
    section = psa_section(psa, "psa-convergence", "Convergence", "Convergence of the PSA", note)
    running = convergence(psa, _STEPS)
    if len(psa.rows) > 1:
        section.add(_chart(psa, running, units))
        section.line(_verdict(psa, units), TextRole.DECISION)
    section.heading(f"Monte Carlo errors at {units.price(psa.wtp)}")
    columns = [
        Column("Strategy", wrap_at=32),
        Column("Error of mean cost", units.money),
        Column(f"Error of mean {units.effects_in_text}", EFFECT),
        Column("Error of mean NMB", units.money),
        Column("Error of probability optimal", _POINTS),
    ]
    rows: list[Row] = []
    for index, (row, chance) in enumerate(zip(psa.rows, psa.decision.probability, strict=True)):
        own = psa.payoffs[index]
        errors = [spread_of(draws).error for draws in (own.cost, own.effect, own.net_benefit(psa.wtp))]
        rows.append([row.strategy, *errors, math.sqrt(chance * (1 - chance) / psa.valid_draws)])
    section.table(columns, rows)
    if len(psa.rows) > 1:
        _running(section, psa, running, units)
    return section


def _verdict(psa: Psa, units: Units) -> str:
    """Whether the optimal strategy's lead over every other is beyond Monte Carlo error."""
    best = psa.decision.optimal
    if psa.valid_draws == 1:
        return "One draw cannot show its Monte Carlo error."
    leads = {
        row.strategy: spread_of(psa.payoffs.incremental_benefit(psa.wtp, best, other))
        for other, row in enumerate(psa.rows)
    }
    rounding = float(psa.means[[best]].rounding(psa.wtp))
    doubtful = [(name, lead) for name, lead in leads.items() if lead.mean + rounding < Z_95 * lead.error]
    name = psa.rows[best].strategy
    if not doubtful:
        tied = listing(psa.best_names) + ", which tie" * (len(psa.best_names) > 1)
        return (
            f"There are enough draws to tell that no strategy has a greater expected net benefit than {tied}."
        )
    rival, lead = min(doubtful, key=lambda each: each[1].mean / each[1].error)
    return (
        f"More draws could change the decision. {name} leads {rival} by {units.amount(lead.mean)} in "
        f"expected net benefit, with a Monte Carlo error of {units.amount(lead.error)}."
    )


def _running(section: Section, psa: Psa, running: Convergence, units: Units) -> None:
    names, comparator = psa.model.strategy_names, psa.model.settings.comparator
    others = [index for index in range(len(names)) if index != comparator]
    section.heading(
        "Results as the draws accumulate",
        f"The EVPI{units.per_person}, and each strategy's mean incremental NMB against {names[comparator]}.",
    )
    headers, series = ["EVPI", "Error of EVPI"], [running.evpi, running.evpi_error]
    for index in others:
        headers += [names[index], f"Error of {names[index]}"]
        series += [running.benefit[index], running.benefit_error[index]]
    rows = np.column_stack([running.draws, *series])[_EVERY - 1 :: _EVERY].tolist()
    section.table([Column("Draws", WHOLE), *(Column(header, units.money) for header in headers)], rows)


def _chart(psa: Psa, running: Convergence, units: Units) -> Chart:
    names, comparator = psa.model.strategy_names, psa.model.settings.comparator
    others = [(index, name) for index, name in enumerate(names) if index != comparator]
    subtitle = f"Against {names[comparator]} at {units.price(psa.wtp)}, with 95% Monte Carlo intervals."
    draw = partial(_draw, f"{subtitle} {basis(psa)}", others, running, units)
    description = "Each strategy's mean incremental NMB as the draws accumulate."
    return Chart("PSA convergence", description, draw, height=chart_height(psa))


def _draw(
    subtitle: str, strategies: Sequence[tuple[int, str]], running: Convergence, units: Units, figure: "Figure"
) -> None:
    legend: list[Key] = [(name, look(index).line) for index, name in strategies]
    y_label = units.label("Mean incremental NMB")
    axes = frame(figure, "Convergence of net benefit", "Draws", y_label, subtitle=subtitle, legend=legend)
    for index, _ in strategies:
        mean, margin = running.benefit[index], Z_95 * np.nan_to_num(running.benefit_error[index])
        style = look(index)
        axes.fill_between(running.draws, mean - margin, mean + margin, color=style.colour, alpha=0.18, lw=0)
        axes.plot(running.draws, mean, **style.line)
    zero_line(axes, y=True)
    axes.set_xlim(0, running.draws[-1])
