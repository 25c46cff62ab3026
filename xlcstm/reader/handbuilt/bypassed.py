"""Formulas that refer past a listed cell, to the fixed value behind it, and so follow no analysis."""

from collections import defaultdict
from collections.abc import Iterator

from xlcstm.compiler.evaluator import Evaluator
from xlcstm.engines.spreadsheet import program_of
from xlcstm.errors import Place
from xlcstm.formula.tree import Link, Literal, Node
from xlcstm.model.spreadsheet import InputCell, SpreadsheetModel
from xlcstm.names import listing

_MOST_NAMED = 3


def bypassed_cells(model: SpreadsheetModel) -> Iterator[tuple[Place, str]]:
    """The first such formula for each listed cell, with a warning."""
    network = program_of(model).network
    # By vertex, the cells behind a listed one that the totals also use.
    behind = {
        network.by_key[link]: (key, link)
        for key, cell in model.cells.items()
        for link in _fixed_cells(model, cell)
        if link in network.by_key
    }
    users: dict[int, list[Place]] = defaultdict(list)
    for vertex, formula in enumerate(network.formulas) if behind else ():
        if formula and vertex not in network.ranges and vertex not in behind:
            for each in behind.keys() & network.operands[vertex]:
                if not _is_level(formula.place, model.workings[behind[each][1]].place):
                    users[each].append(formula.place)
    evaluator = Evaluator(model)
    for vertex, places in users.items():
        key, link = behind[vertex]
        fixed = model.workings[link]
        cells, name = sorted(set(places)), model.parameters[key].name
        if _repeated(model, link)[1] == Literal(evaluator.parameter(key)):
            text = (
                f"{listing(cells, most=_MOST_NAMED)} {'use' if cells[1:] else 'uses'} {fixed.place}, "
                f'the fixed value behind "{name}", and not {model.cells[key].place}. So no '
                "analysis changes it there."
            )
            yield cells[0], text


def _fixed_cells(model: SpreadsheetModel, cell: InputCell) -> Iterator[str]:
    """The keys of the typed numbers that its formula takes from its own row, and of the cells between."""
    for leaf in model.workings[str(cell.place)].leaves:
        if isinstance(leaf, Link) and _is_level(model.workings[leaf.key].place, cell.place):
            keys, end = _repeated(model, leaf.key)
            yield from keys if isinstance(end, Literal) else ()


def _repeated(model: SpreadsheetModel, key: str) -> tuple[list[str], Node]:
    """A working and those that it only repeats, with the last one's formula."""
    keys = [key]
    while isinstance(tree := model.workings[keys[-1]].tree, Link) and tree.key not in keys:
        keys.append(tree.key)
    return keys, tree


def _is_level(first: Place, second: Place) -> bool:
    return (first.sheet, first.row) == (second.sheet, second.row)
