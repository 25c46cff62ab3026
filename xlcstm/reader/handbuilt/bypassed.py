"""Formulas that refer past a listed cell, to the fixed value behind it, and so follow no analysis."""

from collections import defaultdict
from collections.abc import Iterator

from xlcstm.compiler.evaluator import Evaluator
from xlcstm.engines.spreadsheet import program_of
from xlcstm.errors import InputError, Place
from xlcstm.formula.tree import Link, Variable
from xlcstm.model import Formula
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
        for link in sorted(_fixed_cells(model, cell))
        if link in network.by_key
    }
    users: dict[int, list[Place]] = defaultdict(list)
    for vertex, formula in enumerate(network.formulas) if behind else ():
        if formula and vertex not in network.ranges and vertex not in behind:
            for each in behind.keys() & network.operands[vertex]:
                # A formula that has both chooses between them.
                if Variable(behind[each][0]) not in formula.leaves:
                    users[each].append(formula.place)
    evaluator = Evaluator(model)
    for vertex, places in users.items():
        key, link = behind[vertex]
        fixed = model.workings[link]
        cells, name = sorted(set(places)), model.parameters[key].name
        if (value := _value(evaluator, fixed)) and value == evaluator.parameter(key):
            text = (
                f"{listing(cells, most=_MOST_NAMED)} {'use' if cells[1:] else 'uses'} {fixed.place}, "
                f'the fixed value behind "{name}", and not {model.cells[key].place}. So no '
                "analysis changes it there."
            )
            yield cells[0], text


def _fixed_cells(model: SpreadsheetModel, cell: InputCell) -> set[str]:
    """The keys of the cells that it is worked out from within its own row, and of those that they repeat."""
    found, pending = set[str](), [model.workings[str(cell.place)]]
    while pending:
        user = pending.pop()
        for key in {leaf.key for leaf in user.leaves if isinstance(leaf, Link)} - found:
            is_repeated = user.place != cell.place and isinstance(user.tree, Link)
            if is_repeated or _is_level(model.workings[key].place, cell.place):
                found.add(key)
                pending.append(model.workings[key])
    return found


def _value(evaluator: Evaluator, cell: Formula) -> float | None:
    try:
        return evaluator.number(cell)
    except InputError:
        return None


def _is_level(first: Place, second: Place) -> bool:
    return (first.sheet, first.row) == (second.sheet, second.row)
