"""The Severity sheet: the comparator's QALY shortfall, its weight, and the weighted results."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from xlcstm.export.calculation.dominance import difference
from xlcstm.export.calculation.inventory import Inventory
from xlcstm.export.calculation.store import NONE
from xlcstm.export.language.blocks import CellBlock
from xlcstm.export.language.trees import ONE, excel
from xlcstm.export.sheets.page import Item, Page
from xlcstm.formula.tree import Node
from xlcstm.model import COST
from xlcstm.model.settings import SEVERITY_BANDS
from xlcstm.report.document import Column
from xlcstm.report.numbers import EFFECT, VALUE, Units

_POPULATION = Column("Population", wrap_at=32)


@dataclass(frozen=True)
class _Group:
    """The whole population or a subgroup: its totals by strategy, and the two settings if they are given."""

    name: str
    costs: Sequence[Node]
    effects: Sequence[Node]
    general: Node | None
    set_weight: Node | None


def severity_page(inventory: Inventory, units: Units) -> Page:
    model = inventory.model
    comparator = model.strategy_names[model.settings.comparator]
    note = f"Against {comparator}. The unweighted results stay the base case, and all other sheets use them."
    page, groups = Page("Severity", "Severity", note), list(_groups(inventory))
    bands = [
        f"{weight:g} from a shortfall of {years:g} QALYs or {share:.0%}"
        for weight, years, share in SEVERITY_BANDS
    ]
    page.heading("Shortfall", f"Unless it is set, the weight is {', else '.join(bands)}, else 1.")
    headers = "General population QALYs", "Comparator's QALYs", "Absolute shortfall", "Proportional shortfall"
    shortfalls = [_shortfall(inventory, group) for group in groups]
    page.formulas(
        [_POPULATION, *(Column(each, EFFECT) for each in headers), Column("Weight", VALUE)],
        [[group.name, *cells, weight] for group, (cells, weight) in zip(groups, shortfalls, strict=True)],
    )
    page.heading("Weighted results")
    columns = [_POPULATION, Column("Strategy", wrap_at=32), Column("Incremental cost", units.money)]
    columns += [Column("Incremental QALYs", EFFECT), Column("Weighted QALYs", EFFECT)]
    columns += [Column("Weighted ICER", units.money), Column("Weighted incremental NMB", units.money)]
    rows = [
        [group.name, name, *_weighted(inventory, group, weight, strategy)]
        for group, (_, weight) in zip(groups, shortfalls, strict=True)
        for strategy, name in enumerate(model.strategy_names)
        if strategy != model.settings.comparator
    ]
    page.formulas(columns, rows)
    return page


def _groups(inventory: Inventory) -> Iterator[_Group]:
    model, population = inventory.model, inventory.population
    outcomes, settings = (COST, model.settings.effect), inventory.severity
    general, weight = (population.weighted([c.here for c in cells]) if cells else None for cells in settings)
    yield _Group("Whole population", population.totals(COST), population.totals(outcomes[1]), general, weight)
    for at, subgroup in enumerate(model.subgroups):
        costs, effects = ([arm.totals[o].discounted.here for arm in population.arms[at]] for o in outcomes)
        general, weight = (cells[at].here if cells else None for cells in settings)
        yield _Group(subgroup.name, costs, effects, general, weight)


def _shortfall(inventory: Inventory, group: _Group) -> tuple[list[Item], CellBlock]:
    """The cells from which the weight follows, and the weight."""
    single = inventory.binder.store.single
    own = single("Comparator's QALYs", group.effects[inventory.model.settings.comparator])
    cells: list[Item] = [None, own, None, None]
    weight: Node = ONE
    if group.general:
        general = single("General population QALYs", group.general)
        absolute = single("Absolute shortfall", excel("general-own", general=general, own=own))
        share = single("Proportional shortfall", excel("lost/general", lost=absolute, general=general))
        cells = [general, own, absolute, share]
        for earned, years, part in reversed(SEVERITY_BANDS):
            pattern = f"IF(OR(lost+1E-9>={years},share+1E-9>={part}),{earned},lower)"
            weight = excel(pattern, lost=absolute, share=share, lower=weight)
    weight = group.set_weight or weight
    for case in inventory.runs.changing_severity:
        weight = excel("IF(chosen,NA(),weight)", chosen=case.is_chosen, weight=weight)
    return cells, single("Weight", weight)


def _weighted(inventory: Inventory, group: _Group, weight: CellBlock, strategy: int) -> list[Item]:
    single, comparator = inventory.binder.store.single, inventory.model.settings.comparator
    cost, plain = (
        single("Increment", difference(e[strategy], e[comparator])) for e in (group.costs, group.effects)
    )
    gain = single("Weighted QALYs", excel("weight*plain", weight=weight, plain=plain))
    icer = excel("IF(cost*gain>0,cost/gain,none)", cost=cost, gain=gain, none=NONE)
    benefit = excel("wtp*gain-cost", wtp=inventory.binder.wtp, gain=gain, cost=cost)
    return [cost, plain, gain, single("Weighted ICER", icer), single("Weighted NMB", benefit)]
