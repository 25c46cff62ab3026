"""Saved values that the formulas do not give, and error values."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Set

import numpy as np

from xlcstm.audit.effects import with_effect
from xlcstm.audit.findings import AuditFinding, AuditKind, NotApplicableError, Priority
from xlcstm.audit.formula_map import FormulaMap
from xlcstm.audit.spans import CellSpan, merged
from xlcstm.audit.structure.shapes import quoted
from xlcstm.audit.subject import AuditSubject, Mode
from xlcstm.formula.tree import CellError, Literal, walk
from xlcstm.report.charts.lettering import counted

# Inverse distribution functions differ between programs by nearly this.
_TOLERANCE = 1e-6


def stale_values(subject: AuditSubject) -> Iterator[AuditFinding]:
    formulas = subject.formulas
    cells = sorted(e for e in subject.reached if e in formulas.forms and formulas.number(e) is not None)
    if not cells:
        raise NotApplicableError("The file has no saved values.")
    saved, fresh = (
        np.array([formulas.number(cell) for cell in cells]),
        subject.values(cells, Mode.SAVED)[:, 0],
    )
    gaps = np.abs(fresh - saved)
    stale = {cells[index]: index for index in np.flatnonzero(gaps > _TOLERANCE * np.abs(saved) + 1e-9)}
    if not stale:
        return
    # A small change shows first in some later cell, so the earliest are sought with less tolerance.
    moved = {cells[index] for index in np.flatnonzero(gaps > 1e-11 * np.abs(saved) + 1e-14)}
    moved &= formulas.upstream(stale)
    earliest = [cell for cell in sorted(stale) if moved.isdisjoint(formulas.precedents(cell))] or sorted(
        stale
    )[:1]
    index = stale[earliest[0]]
    text = (
        f"{len(stale):,} of the saved values behind the totals are not what their formulas give. "
        f"The earliest, {earliest[0]}, was saved as {saved[index]:,.10g} but comes to {fresh[index]:,.10g}. "
        "Recalculate and save the file. If this remains, Excel and xlcstm read that formula differently."
    )
    finding = AuditFinding(AuditKind.STALE_VALUES, Priority.HIGH, merged(earliest), text)
    before, after = (
        subject.payoffs(Mode.SAVED, changes) for changes in ({cells[i]: saved[i] for i in stale.values()}, {})
    )
    yield with_effect(finding, subject.effect_of(before, after))


def saved_errors(
    formulas: FormulaMap, reached: Set[CellSpan], totals: Iterable[CellSpan] = ()
) -> Iterator[AuditFinding]:
    """The cells at which an error value arises, and those with a deleted reference, hidden or not."""
    errors = {cell for cell, held in formulas.cells.items() if isinstance(held.value, CellError)}
    # NA() and a typed #N/A keep a point off a chart.
    meant = {e for e in errors - reached if e not in formulas.forms or "NA" in formulas.forms[e].functions}
    origins = {cell for cell in errors - meant if errors.isdisjoint(formulas.precedents(cell))}
    for filled, cells in formulas.copies.items():
        if Literal(CellError.REF) in walk(filled.tree):
            origins.update(cells)
    groups: dict[object, list[CellSpan]] = defaultdict(list)
    results = formulas.downstream(totals) if origins else ()
    for cell in sorted(origins):
        groups[formulas.forms.get(cell, cell) if cell in reached or cell in results else cell.sheet].append(
            cell
        )
    for cells in groups.values():
        cell = cells[0]
        matters = cell in reached or cell in results
        form, followers = formulas.forms.get(cell), len(formulas.downstream(cells) & errors - set(cells))
        text = (
            f"{cell.address} shows {formulas.value(cell)}"
            if cell in errors
            else f"{cell.address} refers to deleted cells"
        )
        text += f": it has {quoted(form.text_at(formulas.anchor(cell)))}." if form else "."
        text += f" It passes the error to {counted(followers, 'cell')}." * bool(followers)
        text += " It is worked out from the totals." if cell in results and cell not in reached else ""
        text += " No total uses it." * (not matters)
        yield AuditFinding(
            AuditKind.ERROR_VALUE, Priority.MEDIUM if matters else Priority.LOW, merged(cells), text
        )


def failing_base_case(subject: AuditSubject) -> Iterator[AuditFinding]:
    cell = subject.failing_cell(Mode.BASE, 0)
    text = "A total is no number, or needs a macro, a data table, a deleted cell or a circular reference."
    if cell and isinstance(error := subject.formulas.value(cell), CellError):
        text = f"A total is {error}."
    yield _failure(subject, cell, text)


def failing_draws(subject: AuditSubject) -> Iterator[AuditFinding]:
    if not subject.has_psa:
        return
    failing = ~np.isfinite([subject.draws.cost, subject.draws.effect]).all(axis=(0, 1))
    if failing.any():
        cell = subject.failing_cell(Mode.PSA, int(failing.argmax()))
        yield _failure(subject, cell, f"A total is an error in {failing.sum():,} of {failing.size:,} draws.")


def _failure(subject: AuditSubject, cell: CellSpan | None, text: str) -> AuditFinding:
    if cell and (form := subject.formulas.forms.get(cell)):
        text += f" It starts at {cell}, which has {quoted(form.text_at(subject.formulas.anchor(cell)))}."
    return AuditFinding(
        AuditKind.ERROR_VALUE, Priority.HIGH, merged([cell] if cell else subject.totals), text
    )
