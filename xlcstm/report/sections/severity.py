"""The QALY shortfall, and the weighted results beside the unweighted."""

from collections.abc import Iterator, Sequence

from xlcstm.analysis.severity import Severity
from xlcstm.analysis.study import Study
from xlcstm.model.settings import SEVERITY_BANDS
from xlcstm.report.document import Column, Row, Section, TextRole
from xlcstm.report.numbers import EFFECT, PERCENT, Number, Units
from xlcstm.report.sections.cea import SOUTH_WEST, pairwise_icer
from xlcstm.report.sections.psa.common import basis
from xlcstm.report.sections.subgroups import WHOLE_POPULATION

_WEIGHT = Number(1, 3, digits=4, by_cell=True)
_RULE = "NICE's weight is " + ", and otherwise ".join(
    f"{weight} from a shortfall of {qalys} QALYs or {share:.0%}" for weight, qalys, share in SEVERITY_BANDS
)

# A label, its severity, and the strategy that is taken as the comparator.
_Case = tuple[str, Severity, int]


def severity_sections(study: Study) -> Iterator[Section]:
    severity, units = study.base.weighting, Units.of(study.base)
    if severity:
        note = f"{units.scale().capitalize()}. The unweighted results stay the base case."
        section = Section("severity", "Severity", "base", "Severity of the condition", note, since=3)
        section.line(severity_in_words(severity), TextRole.DECISION)
        _shortfalls(section, "Population", _populations(severity))
        _weighted(section, "Population", _populations(severity), units)
        yield section
    if severity and severity.is_weighted and study.psa:
        note = f"The base case's weights, applied to the means of the PSA. {basis(study.psa)}"
        section = Section("severity-psa", "Severity PSA", "psa", "Severity in the PSA", note, since=3)
        _weighted(section, "Population", _populations(severity.on_means(study.psa.stratification)), units)
        yield section
    scenarios = [("Base case", study.base), *((each.name, case) for each, case in study.scenarios or ())]
    cases = [(name, c.weighting, c.model.settings.comparator) for name, c in scenarios if c.weighting]
    if len(cases) > bool(severity):
        title = "Severity under each scenario"
        note = f"For the whole population. {units.scale().capitalize()}."
        section = Section("severity-scenarios", "Severity by scenario", "scenarios", title, note, since=3)
        _shortfalls(section, "Scenario", cases)
        _weighted(section, "Scenario", cases, Units(units.currency))
        yield section


def severity_in_words(severity: Severity) -> str:
    shortfall, model = severity.shortfall, severity.model
    weight = f"severity weight is {_WEIGHT.text(shortfall.weight)}{', as set' * bool(shortfall.set_weight)}."
    if shortfall.absolute is None or shortfall.proportional is None:
        return f"The {weight}"
    return (
        f"With {model.strategy_names[model.settings.comparator]}, the shortfall is "
        f"{EFFECT.text(shortfall.absolute)} QALYs, or {PERCENT.text(shortfall.proportional)}. The {weight}"
    )


def _populations(severity: Severity) -> list[_Case]:
    """The model's own comparator comes first, in the whole and in each subgroup."""
    own = severity.model.settings.comparator
    comparators = [own, *(each for each in range(len(severity.shortfalls)) if each != own)]
    populations = [(WHOLE_POPULATION, severity), *severity.subgroups.items()]
    return [(name, each, comparator) for comparator in comparators for name, each in populations]


def _shortfalls(section: Section, kind: str, cases: Sequence[_Case]) -> None:
    is_set = any(each.shortfall.set_weight for _, each, _ in cases)
    section.heading("Shortfall", f"{_RULE}.{' The setting Severity weight overrides it.' * is_set}")
    columns = [
        Column(kind, wrap_at=32),
        Column("Comparator", wrap_at=28),
        Column("General QALYs", EFFECT),
        Column("Comparator's QALYs", EFFECT),
        Column("Absolute shortfall", EFFECT),
        Column("Proportional shortfall", Number(2, 2, percent=True)),
        Column("Weight", _WEIGHT),
    ]
    rows: list[Row] = [
        [name, each.model.strategy_names[comparator], *each.shortfalls[comparator].as_dict().values()]
        for name, each, comparator in cases
    ]
    section.table(columns, rows)


def _weighted(section: Section, kind: str, cases: Sequence[_Case], units: Units) -> None:
    money = units.money
    rows: list[Row] = []
    for name, severity, comparator in cases:
        names, weight = severity.model.strategy_names, severity.shortfalls[comparator].weight
        for strategy, *both in severity.pairs(comparator):
            effects = (each.incremental_effect for each in both)
            icers = (pairwise_icer(money, each) for each in both)
            benefits = (each.net_monetary_benefit(severity.wtp) for each in both)
            pair = name, names[comparator], names[strategy]
            rows.append([*pair, weight, both[0].incremental_cost, *effects, *icers, *benefits])
    if not rows:
        return
    note = f"The weight multiplies the incremental QALYs. NMB is at the willingness to pay. {SOUTH_WEST}"
    section.heading("Weighted results", note)
    columns = [Column(kind, wrap_at=32), Column("Comparator", wrap_at=28), Column("Strategy", wrap_at=28)]
    columns += [Column("Weight", _WEIGHT), Column("Incremental cost", money)]
    columns += [Column("Incremental QALYs", EFFECT), Column("Weighted QALYs", EFFECT)]
    columns += [Column(name, money) for name in ("ICER", "Weighted ICER", "Incremental NMB", "Weighted NMB")]
    section.table(columns, rows)
