"""Formulas that refer past a drawn input, to its fixed value, and so are left out of the PSA."""

from collections.abc import Iterator

import numpy as np

from xlcstm.audit.findings import AuditFinding, AuditKind, Priority
from xlcstm.audit.formula_map import FormulaMap
from xlcstm.audit.spans import CellSpan, merged
from xlcstm.audit.subject import AuditSubject


def bypassed_inputs(subject: AuditSubject) -> Iterator[AuditFinding]:
    subject.require_psa()
    formulas = subject.formulas
    drawn = [
        each for each, draws in subject.drawn_inputs.items() if each not in subject.pasted and np.ptp(draws)
    ]
    # If every formula goes past it, the input reaches no total.
    switched = {user for each in subject.switches for user in formulas.users.get(each, ()) if user.is_cell}
    unused = {each for each in switched - subject.reached if each not in formulas.users}
    randoms = filter(subject.is_random, formulas.upstream(unused))
    inputs = drawn + sorted(unused & formulas.downstream(randoms))
    # The distributions rightly use the fixed values.
    sampling = formulas.upstream([*subject.drawn_inputs, *inputs])
    for cell, base in zip(inputs, subject.base_values(inputs), strict=True):
        for fixed in sorted(_behind(formulas, cell).difference(inputs)):
            users = subject.reached.intersection(formulas.users.get(fixed, ())) - sampling
            # A formula that has both chooses between them.
            users.difference_update(formulas.users.get(cell, ()))
            if users and base and subject.base_number(fixed) == base:
                text = (
                    f"These formulas use {fixed}, the fixed value behind {subject.named(cell)}. The base "
                    "case is the same, but the PSA does not draw that input there."
                )
                yield AuditFinding(AuditKind.BYPASSED_INPUT, Priority.MEDIUM, merged(users), text)


def _behind(formulas: FormulaMap, cell: CellSpan) -> set[CellSpan]:
    """The cells that it is worked out from within its own row, and those that they only repeat."""
    found, pending = {cell}, [cell]
    while pending:
        form = formulas.forms.get(user := pending.pop())
        is_repeated = form and user != cell and formulas.referents.of(form.tree, form.origin)
        for each in set(formulas.references(user)) - found:
            if each.is_cell and (is_repeated or (each.sheet, each.top) == (cell.sheet, cell.top)):
                found.add(each)
                pending.append(each)
    return found - {cell}
