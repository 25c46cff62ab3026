"""Labels by which a companion can tell that rows or columns of the model file have moved.

Excel does not update an address that is typed in another workbook, so it would point at the wrong cell.
"""

from collections.abc import Iterator
from typing import NamedTuple

from xlcstm.cells.book import Book, Cell
from xlcstm.errors import Place
from xlcstm.formula.parser import parse
from xlcstm.formula.tree import FormulaError, Link, Reference
from xlcstm.model import Formula
from xlcstm.model.spreadsheet import SpreadsheetModel
from xlcstm.names import listing, tidy
from xlcstm.reader.tables.log import LAYOUT, Log
from xlcstm.reader.tables.setting_names import WTP

SHEET = "Landmarks"
_MOST_NAMED = 5


class Landmark(NamedTuple):
    """A row of the sheet. `owner` is the parameter or the strategy that has the cell."""

    owner: str
    cell: Place
    label_cell: Place
    label: str


def warn_of_moved_cells(book: Book, file: Book, model: SpreadsheetModel, log: Log) -> None:
    """A landmark counts only while its owner has that cell, so correcting the address ends the warning."""
    listed = {(model.parameters[key].name, each.place) for key, each in model.cells.items()}
    listed.add((WTP, _cell(model, model.settings.wtp)))
    for totals in (model.costs, model.effects):
        listed |= {
            (name, _cell(model, each)) for name, each in zip(model.strategy_names, totals, strict=True)
        }
    marks = [each for each in _landmarks(book) if (each.owner, each.cell) in listed]
    gone = {each: _moved_to(file, each) for each in marks if _label_at(file, each.label_cell) != each.label}
    # One that is found elsewhere is the better evidence.
    if first := next(filter(gone.get, gone), next(iter(gone), None)):
        now, owners = gone[first], dict.fromkeys(each.owner for each in gone)
        where = f"is now in {now.address}" if now else "is gone"
        text = (
            f'Rows or columns of the model file {"seem to" if now else "may"} have moved: "{first.label}" '
            f"was in {first.label_cell}, and {where}. If so, the results are of the wrong cells. "
            f"Correct those of {listing(owners, most=_MOST_NAMED)} in this workbook, or attach the model "
            f"again. If they are right, correct or delete their rows on {SHEET}."
        )
        if log.faults:
            # No warning is shown beside faults, and this may be their cause.
            log.refuse(first.cell, text, "")
        log.warn(LAYOUT, first.cell, text)


def _cell(model: SpreadsheetModel, total: Formula) -> Place:
    links = [leaf.key for leaf in total.leaves if isinstance(leaf, Link)]
    return model.workings[links[0]].place if links else total.place


def _landmarks(book: Book) -> Iterator[Landmark]:
    cells = book.cells(SHEET) if SHEET in book.sheet_names() else {}
    for row in sorted({row for row, _ in cells}):
        texts = [str(cells[row, at].value) for at in range(1, 5) if (row, at) in cells]
        if len(texts) == 4 and (cell := _place(texts[1])) and (label_cell := _place(texts[2])):
            yield Landmark(texts[0], cell, label_cell, texts[3])


def _place(text: str) -> Place | None:
    try:
        found = parse(text)
    except FormulaError:
        return None
    return Place(found.sheet, found.top, found.left) if isinstance(found, Reference) and found.sheet else None


def _label_at(file: Book, place: Place) -> str | None:
    cells = file.cells(place.sheet) if place.sheet in file.sheet_names() else {}
    value = cells.get((place.row, place.column), Cell()).value
    return tidy(value) if type(value) is str else None


def _moved_to(file: Book, mark: Landmark) -> Place | None:
    """The nearest cell that has the label."""
    was = mark.label_cell
    cells = file.cells(was.sheet) if was.sheet in file.sheet_names() else {}
    texts = (Place(was.sheet, *at) for at, cell in cells.items() if type(cell.value) is str)
    places = (each for each in texts if _label_at(file, each) == mark.label)
    return min(places, key=lambda each: abs(each.row - was.row) + abs(each.column - was.column), default=None)
