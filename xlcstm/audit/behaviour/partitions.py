"""A state of a partitioned survival model that falls below 0, since the curves around it cross."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from xlcstm.audit.findings import MATERIAL_SHARE, ROUNDING_SHARE, AuditFinding, AuditKind, Priority, shown
from xlcstm.audit.formula_map import FormulaMap
from xlcstm.audit.spans import ACROSS, DOWN, CellSpan, Step, merged
from xlcstm.audit.subject import AuditSubject, Mode
from xlcstm.formula.tree import Operation

_FEWEST_CYCLES, _CYCLES_IN_DRAWS = 8, 40


class StateBetween(NamedTuple):
    """A state's cells by cycle, and those of the two survival curves whose difference it is."""

    cells: list[CellSpan]
    upper: list[CellSpan]
    lower: list[CellSpan]


def find_partitions(subject: AuditSubject) -> list[StateBetween]:
    found = (each for step in (DOWN, ACROSS) for each in _differences(subject.formulas, step))
    return [
        each
        for each in found
        if each.cells[len(each.cells) // 2] in subject.reached
        and _is_survival(subject, each.upper)
        and _is_survival(subject, each.lower)
    ]


def crossing_curves(subject: AuditSubject, state: StateBetween) -> Iterator[AuditFinding]:
    values = subject.base_values(state.cells)
    cause = f"The curve in {merged(state.lower)[0]} rises above that in {merged(state.upper)[0]}."
    if (below := values < -ROUNDING_SHARE).any():
        text = f"A state falls below 0, to {shown(np.nanmin(values))}. {cause}"
        priority = Priority.HIGH if np.nanmin(values) < -MATERIAL_SHARE else Priority.LOW
        cells = merged(cell for cell, is_below in zip(state.cells, below, strict=True) if is_below)
        yield AuditFinding(AuditKind.TRACE_SUM, priority, cells, text)
    elif subject.has_psa:
        draws = subject.values(state.cells[:: len(state.cells) // _CYCLES_IN_DRAWS + 1], Mode.PSA)
        if count := int((draws < -MATERIAL_SHARE).any(axis=0).sum()):
            text = (
                f"A state falls below 0 in {count:,} of {draws.shape[1]:,} draws, to as little as "
                f"{shown(np.nanmin(draws))}. {cause}"
            )
            priority = Priority.MEDIUM if count > draws.shape[1] / 100 else Priority.LOW
            yield AuditFinding(AuditKind.TRACE_SUM, priority, merged(state.cells), text)


def _differences(formulas: FormulaMap, step: Step) -> Iterator[StateBetween]:
    """The filled lines that take one other line from a third."""
    for run in dict.fromkeys(formulas.runs(step).values()):
        form = formulas.forms[run.first]
        if run.size >= _FEWEST_CYCLES and isinstance(form.tree, Operation) and form.tree.operators == ("-",):
            upper, lower = (formulas.referents.of(each, form.origin) for each in form.tree.operands)
            if upper and lower and upper.span.is_cell and lower.span.is_cell:
                cells = run.cells()
                found = StateBetween(cells, [*map(upper.at, cells)], [*map(lower.at, cells)])
                if len({*found.upper, *found.lower}) == 2 * len(cells):
                    yield found


def _is_survival(subject: AuditSubject, cells: list[CellSpan]) -> bool:
    values = subject.base_values(cells)
    falls = (np.diff(values) <= ROUNDING_SHARE).all() and 0 <= values[-1] < values[0]
    return bool(falls and 0.5 < values[0] <= 1 + ROUNDING_SHARE)
