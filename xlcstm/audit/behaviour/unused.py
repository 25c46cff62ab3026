"""Inputs that reach no total."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import product

import numpy as np

from xlcstm.attach import words
from xlcstm.audit.findings import AuditFinding, AuditKind, Priority
from xlcstm.audit.spans import ACROSS, DOWN, CellSpan, merged
from xlcstm.audit.structure.shapes import only_chooses
from xlcstm.audit.subject import AuditSubject, Mode
from xlcstm.names import listing

# What a macro, a chart or a sensitivity analysis reads.
_NOT_FOR_TOTALS = words.Words(
    r"n ?sims?|num ?sims?|sims?|iterations?|draws?|runs?|trials|seed|replications?|se|sd|ci"
    r"|standard (?:error|deviation)|ceiling|count(?:er)?|index|check|version|date|bounds?|percentile"
)
_SAID_UNUSED = words.Words(r"not used|unused|fixed at|no result depends|for (?:information|reference)")
# A formula that stands on so long a block is a result.
_LONG_BLOCK = 10
# An unnamed number is an input if this share of those around it in its column reach a total.
_USED_SHARE, _AROUND = 0.6, 6


def unused_inputs(subject: AuditSubject) -> Iterator[AuditFinding]:
    formulas = subject.formulas
    results = formulas.downstream(subject.totals)
    # Such as a threshold, a population, or the utilities of a second outcome on the same trace.
    traced = formulas.downstream(cell for cell in subject.reached if _is_in_trace(subject, cell))
    # A checksum reads every input, and makes no use of any.
    checksums = {sheet for sheet in {cell.sheet for cell in formulas.forms} if "checksum" in sheet.casefold()}
    serving = formulas.upstream(results | traced, checksums) | subject.reached | subject.switches
    candidates = [e for e in formulas.cells if e not in serving and _is_input(subject, e)]
    candidates = [
        e for e, value in zip(candidates, subject.base_values(candidates), strict=True) if abs(value) > 0
    ]
    candidates = [each for each in candidates if not _is_remainder(subject, each)]
    # An input that only feeds another is reported through that one.
    feeding = {each for cell in candidates for each in formulas.upstream([cell]) - {cell}}
    by_sheet: dict[str, list[CellSpan]] = defaultdict(list)
    for cell in _without_effect(subject, [each for each in candidates if each not in feeding]):
        by_sheet[cell.sheet].append(cell)
    for cells in by_sheet.values():
        names = listing([f"{subject.label(cell)} ({cell.address})" for cell in cells], most=12)
        reach, them = ("reach", "them") if cells[1:] else ("reaches", "it")
        text = f"{names} {reach} no total, so changing {them} changes nothing."
        yield AuditFinding(AuditKind.UNUSED_INPUT, Priority.MEDIUM, merged(cells), text)


def _is_in_trace(subject: AuditSubject, cell: CellSpan) -> bool:
    formulas = subject.formulas
    if formulas.block_length(cell) >= _LONG_BLOCK:
        return True
    # In a short trace, a state follows from itself and another in the row before.
    before = [
        each for each in formulas.references(cell) if each.top == cell.top - 1 and each.sheet == cell.sheet
    ]
    return cell.moved(DOWN, -1) in before and len(formulas.forms.keys() & before) > 1


def _is_input(subject: AuditSubject, cell: CellSpan) -> bool:
    formulas = subject.formulas
    is_typed = formulas.is_typed_number(cell) and _is_in_list_of_inputs(subject, cell)
    if not (is_typed or _is_live_cell(subject, cell) or _is_named_input(subject, cell)):
        return False
    if _SAID_UNUSED(
        *(subject.labels.text(each.place) for each in formulas.filled(cell.to(cell.moved(ACROSS, 8))))
    ):
        return False
    texts = [
        *subject.descriptions(cell)[:2],
        formulas.referents.named_cells.get(cell, ""),
        subject.labels.heading(cell.place),
    ]
    return not any(each(*texts) for each in (words.WTP, words.PSA, words.LOW, words.HIGH, _NOT_FOR_TOTALS))


def _is_named_input(subject: AuditSubject, cell: CellSpan) -> bool:
    formulas = subject.formulas
    return cell in formulas.referents.named_cells and not any(
        subject.is_random(each) or len(formulas.precedents(each)) > _LONG_BLOCK
        for each in formulas.upstream([cell])
    )


def _is_live_cell(subject: AuditSubject, cell: CellSpan) -> bool:
    """Whether it passes on a value of its row or a draw, as others of its column do for the totals."""
    formulas = subject.formulas
    if cell not in formulas.forms or cell in formulas.users or not subject.labels.row(cell.place):
        return False
    own = [each for each in formulas.references(cell) if (each.sheet, each.top) == (cell.sheet, cell.top)]
    # A value that is used directly is an input that is bypassed, or is used after all.
    if not own or not subject.reached.isdisjoint(own):
        return False
    if not (any(map(formulas.is_typed_number, own)) or len(own) < len(formulas.references(cell))):
        return False
    column = formulas.filled(cell.moved(DOWN, -_AROUND).to(cell.moved(DOWN, _AROUND)))
    peers = [each for each in column if each != cell and each in formulas.forms]
    used = [e for e in peers if e in subject.reached and only_chooses(formulas.forms[e])]
    return only_chooses(formulas.forms[cell]) and len(used) >= max(2, _USED_SHARE * len(peers))


def _is_remainder(subject: AuditSubject, cell: CellSpan) -> bool:
    """Whether it makes 1 with probabilities next to it that are used, so that the model can do without it."""
    for above, below in product(range(_AROUND), repeat=2):
        others = [
            each for each in cell.moved(DOWN, -above).to(cell.moved(DOWN, below)).cells() if each != cell
        ]
        if others and subject.reached.issuperset(others):
            shares = subject.base_values([cell, *others])
            if shares.min() >= 0 and abs(shares.sum() - 1) < 1e-6:
                return True
    return False


def _is_in_list_of_inputs(subject: AuditSubject, cell: CellSpan) -> bool:
    formulas = subject.formulas
    if formulas.users.get(cell) or not formulas.is_typed_text(cell.at(cell.top, cell.left - 1)):
        return False
    column = formulas.filled(cell.moved(DOWN, -_AROUND).to(cell.moved(DOWN, _AROUND)))
    peers = [each for each in column if each != cell and formulas.number(each) is not None]
    used = [e for e in peers if e in subject.reached and formulas.is_typed_number(e)]
    return len(used) >= max(3, _USED_SHARE * len(peers))


def _without_effect(subject: AuditSubject, cells: list[CellSpan]) -> list[CellSpan]:
    """Those that move no total when changed, since INDIRECT may lead where no reference shows."""
    changed = (
        subject.payoffs(Mode.BASE, {cell: subject.base_number(cell) * 0.9 for cell in cells})
        if cells
        else None
    )
    base = subject.base
    if changed is None or np.array_equal([changed.cost, changed.effect], [base.cost, base.effect]):
        return cells
    half = len(cells) // 2
    return _without_effect(subject, cells[:half]) + _without_effect(subject, cells[half:]) if half else []
