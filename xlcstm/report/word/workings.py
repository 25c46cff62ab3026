"""The appendix: the lookup tables and other cells to which the inputs refer."""

import math
from collections.abc import Iterator, Sequence

from xlcstm.compiler.evaluator import Evaluator
from xlcstm.formula.tree import Grid, Link, Literal, Node
from xlcstm.model import DecisionProblem, Formula, StateModel
from xlcstm.names import listing
from xlcstm.report.document import Column, Entry, Row, Section, Table
from xlcstm.report.numbers import Number
from xlcstm.report.word.values import value_text, with_value

_MOST_ROWS, _MOST_COLUMNS, _MOST_LISTED = 150, 12, 200
_FOLDED_COLUMNS, _MOST_UNFOLDED = 6, 30
_AS_TYPED = Number(0, 10, digits=8, by_cell=True)


def working_sections(model: DecisionProblem) -> list[Section]:
    """A hand-built model has none, since its workings are the whole model."""
    workings = list(_workings(model)) if isinstance(model, StateModel) else []
    if not workings:
        return []
    evaluator = Evaluator(model)
    note = "The cells and ranges of the workbook to which the inputs refer."
    note += f" These are the first {_MOST_LISTED} of {len(workings):,}." * (len(workings) > _MOST_LISTED)
    section = Section("workings", "Workings", "base", "Workings", note)
    workings = workings[:_MOST_LISTED]
    rows: list[Row] = [[str(each.place), each.label, _content(evaluator, each)] for each in workings]
    section.table([Column("Place"), Column("Name"), Column("Content")], rows)
    # Ranges over the same rows, such as ages and their rates, are one table.
    tables: dict[object, list[Formula]] = {}
    for each in workings:
        if isinstance(each.tree, Grid) and _is_printed(each.tree):
            tables.setdefault((each.place.sheet, each.place.row, len(each.tree.rows)), []).append(each)
    for ranges in tables.values():
        section.heading(listing([each.label or each.text for each in ranges]))
        section.add(_table(evaluator, ranges))
    return [section]


def _table(evaluator: Evaluator, ranges: Sequence[Formula]) -> Table:
    """A long and narrow table is folded, to run down the page two or three times."""
    found: dict[int, tuple[str, Sequence[Node]]] = {}
    for each in ranges:
        assert isinstance(each.tree, Grid)
        for at, nodes in enumerate(zip(*each.tree.rows, strict=True)):
            heading = "".join(each.headings[at : at + 1]) or f"Column {at + 1}"
            found[each.place.column + at] = heading, nodes
    headings, nodes_by_column = zip(*(found[at] for at in sorted(found)), strict=True)
    cells = ([_entry(evaluator, node) for node in row] for row in zip(*nodes_by_column, strict=True))
    rows = [row for row in cells if any(cell is not None for cell in row)]
    folds = max(_FOLDED_COLUMNS // max(len(headings), 2), 1) if len(rows) > _MOST_UNFOLDED else 1
    length = math.ceil(len(rows) / folds)
    folded = [[cell for row in rows[start::length] for cell in row] for start in range(length)]
    return Table([Column(heading, _AS_TYPED) for heading in headings] * folds, folded)


def _workings(model: DecisionProblem) -> Iterator[Formula]:
    """Each once, less the cells inside a range and those that the report gives as inputs."""
    inputs = [*model.formulas(), *(each.value for each in model.parameters.values())]
    layers = [each.overrides for each in model.strategies] + [each.overrides for each in model.subgroups]
    inputs += [formula for layer in layers for formula in layer.values()]
    given = {each.place for each in inputs}
    pending, seen = list(inputs), set(model.trial.calls if model.trial else ())
    for formula in pending:
        for node in () if isinstance(formula.tree, Grid) else formula.leaves:
            if isinstance(node, Link) and node.key not in seen:
                seen.add(node.key)
                pending.append(working := model.workings[node.key])
                if working.text and (working.place not in given or isinstance(working.tree, Grid)):
                    yield working


def _is_printed(grid: Grid) -> bool:
    return 0 < len(grid.rows) <= _MOST_ROWS and len(grid.rows[0]) <= _MOST_COLUMNS


def _content(evaluator: Evaluator, formula: Formula) -> str:
    if not isinstance(formula.tree, Grid):
        return with_value(evaluator, formula)
    return f"The range {formula.text}, " + (
        "given below" if _is_printed(formula.tree) else "too large to print"
    )


def _entry(evaluator: Evaluator, node: Node) -> Entry:
    if isinstance(node, Link):
        return value_text(evaluator, evaluator.model.workings[node.key])
    if isinstance(node, Literal):
        return str(node.value).upper() if isinstance(node.value, bool) else node.value
    parameter = evaluator.model.parameters.get(getattr(node, "key", ""))
    return parameter.name if parameter else None
