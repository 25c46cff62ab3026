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
    network, evaluator = program_of(model).network, Evaluator(model)
    # The cells behind each listed one.
    behind = {link: key for key, cell in model.cells.items() for link in sorted(_fixed_cells(model, cell))}

    def is_fixed_value(link: str) -> bool:
        value = _value(evaluator, model.workings[link])
        return bool(value) and value == evaluator.parameter(behind[link])

    users: dict[str, list[Formula]] = defaultdict(list)
    used = {network.by_key[link]: link for link in behind if link in network.by_key}
    for vertex, formula in enumerate(network.formulas) if used else ():
        if formula and vertex not in network.ranges and vertex not in used:
            for each in used.keys() & network.operands[vertex]:
                users[used[each]].append(formula)
    # Another input's fixed value may be worked out from this one's, which only a range would show.
    for link, key in behind.items():
        for leaf in model.workings[link].leaves:
            other = behind.get(leaf.key) if isinstance(leaf, Link) else None
            if isinstance(leaf, Link) and other and other != key and model.parameters[other].low:
                users[leaf.key] += [model.workings[link]] * is_fixed_value(link)
    for link, formulas in users.items():
        key = behind[link]
        # A formula that has both chooses between them.
        cells = sorted({each.place for each in formulas if Variable(key) not in each.leaves})
        if cells and is_fixed_value(link):
            text = (
                f"{listing(cells, most=_MOST_NAMED)} {'use' if cells[1:] else 'uses'} "
                f'{model.workings[link].place}, the fixed value behind "{model.parameters[key].name}", and '
                f"not {model.cells[key].place}. So no analysis changes it there."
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
