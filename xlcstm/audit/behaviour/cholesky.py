"""Cholesky factors, typed out cell by cell, that do not give back their covariance matrix."""

from collections.abc import Iterator
from itertools import compress

import numpy as np

from xlcstm.audit.findings import AuditFinding, AuditKind, Priority, shown
from xlcstm.audit.formula_map import FormulaMap
from xlcstm.audit.spans import CellSpan, merged
from xlcstm.audit.structure.shapes import quoted
from xlcstm.audit.subject import AuditSubject, Mode
from xlcstm.formula.tree import Call, Literal, Node, Operation, walk
from xlcstm.names import listing

_DIAGONAL = (1, 1)
# Of a coefficient's standard error.
_TOLERANCE = 1e-4


def wrong_factors(subject: AuditSubject) -> Iterator[AuditFinding]:
    for factor, covariance, size in _decompositions(subject.formulas):
        offsets = [(row, column) for row in range(size) for column in range(row + 1)]
        # Either matrix may be written as its lower triangle or as its upper one.
        cells, sources = (_triangle(subject.formulas, corner, offsets) for corner in (factor, covariance))
        matrix = np.zeros((size, size))
        matrix[np.tril_indices(size)] = subject.base_values(sources)
        try:
            right = np.linalg.cholesky(matrix)[np.tril_indices(size)]
        except np.linalg.LinAlgError:
            continue
        found, scale = subject.base_values(cells), np.sqrt(matrix.diagonal())[np.tril_indices(size)[0]]
        wrong = np.flatnonzero(np.abs(found - right) > _TOLERANCE * scale)
        if wrong.size and not subject.reached.isdisjoint(cells):
            first = int(wrong[0])
            form = subject.formulas.forms.get(cells[first])
            text = (
                f"{cells[first].address} is {shown(found[first])}, but the Cholesky factor of the "
                f"covariance matrix at {covariance} has {shown(right[first])} there."
            ) + (f" It has {quoted(form.text_at(cells[first]))}." if form else "")
            yield _finding(subject, cells[first], text, {cells[each]: float(right[each]) for each in wrong})


def _finding(
    subject: AuditSubject, cell: CellSpan, text: str, correction: dict[CellSpan, float]
) -> AuditFinding:
    corrected, draws, base = subject.payoffs(Mode.PSA, correction), subject.draws, subject.base
    shifts = np.abs(np.nanmean(draws.cost - corrected.cost, axis=1)) / (np.abs(base.cost[:, 0]) + 1e-300)
    worst = int(shifts.argmax())
    text += (
        f" The draws for {listing(compress(subject.strategies, shifts), most=3)} "
        f"are wrong: the cost of {subject.strategies[worst]} is {shown(base.cost[worst, 0])} in the base "
        f"case, and averages {shown(np.nanmean(draws.cost[worst]))} where it should average "
        f"{shown(np.nanmean(corrected.cost[worst]))}. The ICERs here are of the PSA's means."
    ) * bool(shifts.any())
    finding = AuditFinding(AuditKind.OFF_CENTRE, Priority.HIGH, merged([cell]), text)
    return subject.with_psa_effect(finding, corrected)


def _decompositions(formulas: FormulaMap) -> Iterator[tuple[CellSpan, CellSpan, int]]:
    """The corners of a factor and of its matrix, and their size: roots down a diagonal, of another's."""
    for cell, form in formulas.forms.items():
        if len(form.referents) == 1 and _is_root(form.tree):
            (corner,), size = formulas.references(cell), 1
            while corner.is_cell and _follows(formulas, cell, size, corner):
                size += 1
            if size > 1:
                yield cell, corner, size


def _follows(formulas: FormulaMap, cell: CellSpan, steps: int, corner: CellSpan) -> bool:
    other = cell.moved(_DIAGONAL, steps)
    references = formulas.references(other)
    return (
        corner.moved(_DIAGONAL, steps) in references
        and len(references) > 1
        and (any(map(_is_root, walk(formulas.forms[other].tree))) or other.moved((0, -1)) in references)
    )


def _is_root(node: Node) -> bool:
    match node:
        case Call("SQRT") | Operation(("^",), (_, Literal(0.5))):
            return True
    return False


def _triangle(formulas: FormulaMap, corner: CellSpan, offsets: list[tuple[int, int]]) -> list[CellSpan]:
    lower = [corner.moved(offset) for offset in offsets]
    upper = [corner.moved((column, row)) for row, column in offsets]
    return max(
        lower, upper, key=lambda cells: sum(bool(formulas.number(e)) or e in formulas.forms for e in cells)
    )
