"""The PSA sheet: mean results, their intervals and the cost-effectiveness planes."""

from xlcstm.analysis.psa import Psa
from xlcstm.analysis.psa.summaries import increments, spread_of
from xlcstm.formula.values import Floats
from xlcstm.names import listing
from xlcstm.report.charts.frontier import frontier_chart
from xlcstm.report.document import Column, Row, Section, Shown, TextRole
from xlcstm.report.numbers import EFFECT, PERCENT, WHOLE, Number, Units
from xlcstm.report.sections.cea import cea_table
from xlcstm.report.sections.psa.common import psa_section, shown_seed
from xlcstm.report.sections.psa.scatter import absolute_scatter, incremental_scatter
from xlcstm.report.sections.ties import draws_tie_note

_STRATEGY = Column("Strategy", wrap_at=32)


def results_section(psa: Psa) -> Section:
    units = Units.of(psa)
    note = f"{units.scale('discounted, per person').capitalize()}."
    section = psa_section(psa, "psa", "PSA", "Probabilistic sensitivity analysis", note)
    section.add(absolute_scatter(psa))
    if len(psa.rows) > 1:
        section.add(incremental_scatter(psa))
    section.line(_in_words(psa, units), TextRole.DECISION)
    section.facts(
        [
            ("Willingness to pay", Shown(psa.wtp, units.money)),
            ("Draws", Shown(psa.draws, WHOLE)),
            ("Invalid draws, left out", Shown(psa.invalid_draws, WHOLE)),
            ("Seed", shown_seed(psa)),
        ]
    )
    section.heading("Incremental analysis of the means")
    cea_table(section, psa.means, psa.model.strategy_names, units, psa.wtp)

    section.heading(
        "Means and 95% intervals", "An interval is from the 2.5th to the 97.5th centile of the draws."
    )
    columns = [*_interval_columns("Cost", units.money), *_interval_columns(units.effects, EFFECT)]
    totals = zip(psa.model.strategy_names, psa.cost, psa.effect, strict=True)
    section.table([_STRATEGY, *columns], [[name, *_interval(c), *_interval(e)] for name, c, e in totals])
    if len(psa.rows) > 1:
        _increments(section, psa, units)
        _net_benefit(section, psa, units)
        title, names = "Frontier of the PSA's means", psa.model.strategy_names
        section.add(frontier_chart("PSA frontier", title, psa.means, names, units, psa.wtp))
    if psa.adjustments.draws:
        _adjustments(section, psa)
    section.headed_warnings(psa.findings)
    return section


def _in_words(psa: Psa, units: Units) -> str:
    best = psa.rows[psa.decision.optimal]
    if len(psa.rows) == 1:
        return (
            f"On average, {best.strategy} costs {units.amount(best.cost)} and gives "
            f"{EFFECT.text(best.effect)} {units.effects_in_text}{units.per_person}."
        )
    chances, tied = psa.decision.probability, psa.best_names
    share = f"is optimal in {PERCENT.text(chances[psa.decision.optimal])} of the draws"
    text = f"At {units.price(psa.wtp)}, {listing(tied)} "
    if len(tied) > 1:
        text += "tie for the greatest expected net benefit. "
        text += f"{best.strategy} {share}, where a tie goes to the first listed."
    else:
        text += f"has the greatest expected net benefit. It {share}.{draws_tie_note(psa)}"
    if chances.max() > chances[psa.decision.optimal]:
        text += (
            f" {psa.rows[chances.argmax()].strategy} is optimal more often "
            f"({PERCENT.text(chances.max())}), but is not better on average."
        )
    return text


def _increments(section: Section, psa: Psa, units: Units) -> None:
    names, comparator = psa.model.strategy_names, psa.model.settings.comparator
    section.heading(f"Each strategy against {names[comparator]}")
    intervals: list[Row] = []
    quadrants: list[Row] = []
    for index, name in enumerate(names):
        cost, effect = increments(psa, index)
        dominant = (cost <= 0) & (effect >= 0)
        dominated = (cost >= 0) & (effect <= 0)
        shares = (
            (cost > 0) & (effect > 0),
            dominant & ~dominated,
            (cost < 0) & (effect < 0),
            dominated & ~dominant,
            dominant & dominated,
            psa.wtp * effect > cost,
        )
        is_other = index != comparator
        intervals.append([name, *_interval(cost), *_interval(effect)] if is_other else [name])
        quadrants.append([name, *(float(each.mean()) for each in shares)] if is_other else [name])
    columns = [
        *_interval_columns("Incremental cost", units.money),
        *_interval_columns(units.increments, EFFECT),
    ]
    section.table([_STRATEGY, *columns], intervals)
    section.heading(f"Share of draws by quadrant, against {names[comparator]}")
    headers = ("More costly, more effective", "Dominant", "Less costly, less effective", "Dominated", "Equal")
    section.table([_STRATEGY, *(Column(each, PERCENT) for each in (*headers, "Greater NMB"))], quadrants)


def _net_benefit(section: Section, psa: Psa, units: Units) -> None:
    section.heading(
        f"Net monetary benefit (NMB) at {units.price(psa.wtp)}",
        "The expected loss is the mean NMB that a strategy forgoes in the draws where another is optimal.",
    )
    columns = [
        _STRATEGY,
        *_interval_columns("NMB", units.money),
        Column("Probability optimal", PERCENT),
        Column("Expected loss", units.money),
    ]
    chances, losses = psa.decision.probability, psa.decision.expected_loss
    rows: list[Row] = [
        [name, *_interval(psa.payoffs[index].net_benefit(psa.wtp)), chances[index], losses[index]]
        for index, name in enumerate(psa.model.strategy_names)
    ]
    section.table(columns, rows)


def _adjustments(section: Section, psa: Psa) -> None:
    section.heading("How often each rule changed a curve", "Those draws are kept as changed.")
    counts = (
        Column("Draws changed", WHOLE),
        Column("Share of draws", PERCENT),
        Column("Cycles in each", Number(1, 1)),
    )
    rows: list[Row] = []
    for each, draws in sorted(psa.adjustments.draws.items(), key=lambda item: item[0].is_repair):
        cycles = psa.adjustments.rows[each] / draws if draws else None
        rows.append([each.rule, each.strategy, each.subject, draws, draws / psa.valid_draws, cycles])
    section.table([Column("Rule"), _STRATEGY, Column("Curve of"), *counts], rows, since=3)


def _interval_columns(quantity: str, number: Number) -> list[Column]:
    return [Column(f"{quantity}, {part}", number) for part in ("mean", "2.5%", "97.5%")]


def _interval(draws: Floats) -> tuple[float, float, float]:
    spread = spread_of(draws)
    return spread.mean, spread.lower, spread.upper
