"""Which of a workbook's sheets are input sheets, and the table on each."""

from xlcstm.cells.book import Book
from xlcstm.cells.stamps import stamps
from xlcstm.errors import Fault, Place
from xlcstm.lookalikes import appearance
from xlcstm.model import key_of
from xlcstm.names import listing
from xlcstm.reader.tables.constants import Constants
from xlcstm.reader.tables.layout.grid import SheetGrid
from xlcstm.reader.tables.layout.header import header_rows, nearest_header_row
from xlcstm.reader.tables.layout.rows import read_table
from xlcstm.reader.tables.log import LAYOUT, Log
from xlcstm.reader.tables.schema import CALIBRATE, OPTIONAL, PARAMETERS, REQUIRED, SUBGROUPS, Schema
from xlcstm.reader.tables.spelling import is_typo_of, letters_of, singular, typo_of
from xlcstm.reader.tables.table import InputTable

_OTHER_NAMES = {CALIBRATE: ("Calibration",), PARAMETERS: ("Params",)}
_LIKE_WEIGHT = ("Weight", "Weighting", "Share", "Proportion", "Population", "Prevalence")


class InputSheets:
    """Finds each input table among a workbook's sheets."""

    def __init__(self, book: Book, log: Log) -> None:
        self._book, self._log = book, log
        self.ours = frozenset(stamp.name for stamp in stamps(book))
        self.constants = Constants(book, self.ours)
        self._names = [name for name in book.sheet_names() if name not in self.ours]
        # The tables that are needed or were plainly meant, and could not be read.
        self.unread: set[Schema] = set()
        # Sheets that have an optional sheet's name but not its table, so are taken as the analyst's own.
        self.passed_over: dict[Schema, Fault] = {}

    def table(self, schema: Schema) -> InputTable:
        """The schema's table, which is empty if the workbook has none."""
        named = [name for name in self._names if key_of(name) == key_of(schema.sheet)]
        named = named or [name for name in self._names if appearance(name) == appearance(schema.sheet)]
        for twin in named[1:]:
            cause = f'There are two sheets called "{schema.sheet}", which differ only in their spaces.'
            self._log.refuse(Place(twin), cause, "Rename or delete one of them.")
        table = self._named_table(named[0], schema) if named else None
        misnamed = self._misnamed_table(schema, named, is_taken=table is not None)
        if not named and not misnamed and schema in REQUIRED:
            hint = f"Add it, with the headers {listing(schema.required)}."
            self._log.refuse(None, f'The workbook has no sheet called "{schema.sheet}".', hint)
            self.unread.add(schema)
        return table or misnamed or InputTable(schema, schema.sheet, {})

    def has(self, schema: Schema) -> bool:
        """Whether the schema's sheet is there, with its headers."""
        named = (name for name in self._names if appearance(name) == appearance(schema.sheet))
        return any(header_rows(SheetGrid(self._book, name, self.constants), schema) for name in named)

    def _named_table(self, name: str, schema: Schema) -> InputTable | None:
        grid, log, table = SheetGrid(self._book, name, self.constants), self._log, None
        rows = header_rows(grid, schema)
        nearest, found = (rows[0], len(schema.required)) if rows else nearest_header_row(grid, schema)
        cause = f"No row of this sheet has the headers {listing(schema.required)}."
        fault = Fault(Place(name), cause, "Put them above the table, in one row.")
        if schema is SUBGROUPS and not rows:
            # Format 1 lacks this sheet, so with other headers it is the analyst's own, however near they are.
            if found and self._looks_like_subgroups(grid, nearest):
                advice = "So it is not read as the model's Subgroups. If it is not meant to be, rename it."
                log.warn(LAYOUT, fault.place, f"{cause} {advice}")
            return None
        if found >= (1 if schema in REQUIRED else max(2, len(schema.required) - 1)):
            table = read_table(grid, schema, rows or [nearest], log)
        elif schema in REQUIRED:
            log.faults.append(fault)
        else:
            if grid.rows:
                self.passed_over[schema] = fault
                advice = (
                    f"So it is not read as the model's {schema.sheet}. If it is not meant to be, rename it."
                )
                log.warn(LAYOUT, fault.place, f"{cause} {advice}")
            return None
        if table is None:
            self.unread.add(schema)
        return table

    def _looks_like_subgroups(self, grid: SheetGrid, row: int) -> bool:
        entries = filter(None, (grid.entry(row, column) for column in grid.rows[row]))
        return any(typo_of(each.text, _LIKE_WEIGHT) for each in entries)

    def _misnamed_table(self, schema: Schema, named: list[str], is_taken: bool) -> InputTable | None:
        """A sheet whose name is nearly right is refused, but read, so that no other fault follows."""
        for name in self._names:
            is_typo = any(is_typo_of(name, each) for each in (schema.sheet, *_OTHER_NAMES.get(schema, ())))
            is_longer = singular(schema.sheet) in letters_of(name)
            if name in named or not (is_typo or (is_longer and not is_taken)):
                continue
            grid = SheetGrid(self._book, name, self.constants)
            if not (rows := header_rows(grid, schema)):
                continue
            cause = f'This sheet has the headers of "{schema.sheet}", but only a sheet of that name is read.'
            fault = Fault(Place(name), cause, f'Rename it "{schema.sheet}", or something quite different.')
            if is_taken or (schema in OPTIONAL and not is_typo):
                self._log.warn(LAYOUT, fault.place, cause)
                if not is_taken:
                    self.passed_over[schema] = fault
            else:
                self._log.faults.append(fault)
                return read_table(grid, schema, rows, self._log)
        return None
