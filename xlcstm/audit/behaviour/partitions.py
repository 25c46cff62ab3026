"""A state of a partitioned survival model that falls below 0, since the curves around it cross."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from xlcstm.attach.words import Words
from xlcstm.audit.findings import MATERIAL_SHARE, ROUNDING_SHARE, AuditFinding, AuditKind, Priority, shown
from xlcstm.audit.formula_map import FormulaMap
from xlcstm.audit.spans import ACROSS, DOWN, CellSpan, Step, merged, sideways
from xlcstm.audit.subject import AuditSubject, Mode
from xlcstm.formula.tree import Operation
from xlcstm.formula.values import Floats

_FEWEST_CYCLES, _CYCLES_IN_DRAWS = 8, 40
DEAD = Words(r"d|dead|deaths?|died|deceased|tot|tod|mort[eos]*|deces|muert[eo]s?|dood", "死|사망")
_FREE = Words(r"pfs?|progression free|pre ?progression|stable")
_PROGRESSED = Words(r"pd|pps?|progress(?:ed|ive)|post ?progression|^progression$")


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


def uneven_partitions(subject: AuditSubject) -> Iterator[AuditFinding]:
    """Columns headed progression-free, progressed and dead, that do not add up to the cohort."""
    formulas, found = subject.formulas, []
    for step in (DOWN, ACROSS):
        for run in dict.fromkeys(formulas.runs(step).values()):
            tree = formulas.forms[run.first].tree
            if run.size < _FEWEST_CYCLES or not (isinstance(tree, Operation) and tree.operators == ("-",)):
                continue
            lines = [run.moved(sideways(step), by) for by in (-2, -1, 0)]
            labels = (subject.line_label(line.first, step) for line in lines)
            states = zip((_FREE, _PROGRESSED, DEAD), labels, strict=True)
            if min(lines[0][1:]) > 0 and all(is_named(label) for is_named, label in states):
                found.append([cell for line in lines for cell in line.cells()])
    # All at once, since the model is compiled again for cells that no total needs.
    values = iter(subject.base_values([cell for cells in found for cell in cells]))
    for cells in found:
        yield from _uneven(cells, np.fromiter(values, float, len(cells)).reshape(3, -1))


def _uneven(cells: list[CellSpan], values: Floats) -> Iterator[AuditFinding]:
    free, _, dead = values
    total = values.sum(axis=0)
    # Costs have the same headings, but do not start with a whole cohort and then only fall or rise.
    is_trace = (np.diff(free) <= 0).all() and (np.diff(dead) >= 0).all() and free[0] + dead[0] > 0
    is_cohort = is_trace and np.isclose(np.log10(free[0] + dead[0]) % 1, (0, 1), atol=0.05).any()
    if is_cohort and np.ptp(total) > MATERIAL_SHARE * total.max():
        text = (
            f"The states add up to as little as {shown(total.min())} and as much as {shown(total.max())}. "
            "Some people are lost or counted twice."
        )
        yield AuditFinding(AuditKind.TRACE_SUM, Priority.HIGH, merged(cells), text)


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
