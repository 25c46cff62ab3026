"""The Name parameters button: a defined name for each parameter's Value cell."""

from xlcstm.errors import Place, column_letters
from xlcstm.excel.live_book import LiveBook
from xlcstm.model import key_of
from xlcstm.names import listing
from xlcstm.reader.tables import parameter_cells
from xlcstm.report.charts.lettering import counted


def name_parameters(book: LiveBook) -> str:
    """Gives a line on what was done. A name that means something else is left alone: formulas may use it."""
    defined = {key_of(each.name): each.formula for each in book.defined_names() if each.sheet is None}
    made, taken, refused = [], [], []
    cells = parameter_cells(book)
    # Or Excel would recalculate after each name.
    with book.host.paused():
        for name, place in cells.items():
            reference, old = _absolute(place), defined.get(key_of(name), "#REF!")
            if "#REF!" in old:
                try:
                    book.host.book.names.add(name, f"={reference}")
                    made.append(name)
                except Exception:
                    # Excel is the judge of names, and each platform has an error class of its own.
                    refused.append(name)
            elif old.replace("'", "") != reference.replace("'", ""):
                taken.append(name)

    lines = [f"Named {counted(len(made), 'parameter')}."]
    if not (made or taken or refused):
        lines = ["Every parameter has its name already."]
    if taken:
        lines.append(f"Left alone, as they name other cells: {listing(taken)}. See Formulas, Name Manager.")
    if refused:
        lines.append(
            f"Excel does not allow {listing(refused)}: a name cannot look like a cell's address. "
            "Rename them, or use them in typed text only."
        )
    return "\n\n".join(lines)


def _absolute(place: Place) -> str:
    # Always quoted, since a sheet's name may itself look like an address.
    return "'{}'!${}${}".format(place.sheet.replace("'", "''"), column_letters(place.column), place.row)
