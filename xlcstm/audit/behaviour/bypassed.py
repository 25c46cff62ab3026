"""Formulas that refer past a drawn input, to its fixed value, and so are left out of the PSA."""

from collections.abc import Iterator

import numpy as np

from xlcstm.audit.findings import AuditFinding, AuditKind, Priority
from xlcstm.audit.formula_map import FormulaMap
from xlcstm.audit.spans import CellSpan, merged
from xlcstm.audit.subject import AuditSubject


def bypassed_inputs(subject: AuditSubject) -> Iterator[AuditFinding]:
    subject.require_psa()
    formulas, inputs = subject.formulas, [each for each in subject.drawn_inputs if each not in subject.pasted]
    # The distributions rightly use the fixed values.
    sampling = formulas.upstream(inputs)
    for cell, base in zip(inputs, subject.base_values(inputs), strict=True):
        level = (
            each for each in formulas.references(cell) if (each.sheet, each.top) == (cell.sheet, cell.top)
        )
        chains = (_repeated(formulas, each) for each in level if each.is_cell)
        fixed = next(
            (e for e in chains if formulas.is_typed_number(e[-1]) and formulas.number(e[-1]) == base), []
        )
        users = subject.reached.intersection(user for each in fixed for user in formulas.users.get(each, ()))
        if users - sampling and np.ptp(subject.drawn_inputs[cell]):
            text = (
                f"These formulas use {fixed[-1]}, the fixed value behind {subject.named(cell)}. The base "
                "case is the same, but the PSA does not draw that input there."
            )
            yield AuditFinding(AuditKind.BYPASSED_INPUT, Priority.MEDIUM, merged(users - sampling), text)


def _repeated(formulas: FormulaMap, cell: CellSpan) -> list[CellSpan]:
    """The cell, and those that it only repeats."""
    cells = [cell]
    while (form := formulas.forms.get(cells[-1])) and (
        whole := formulas.referents.of(form.tree, form.origin)
    ):
        if (source := whole.at(cells[-1])) in cells:
            break
        cells.append(source)
    return cells
