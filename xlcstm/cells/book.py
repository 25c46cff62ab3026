"""A workbook as the reader sees it, whether it is a file or is open in Excel."""

import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Protocol, runtime_checkable

from xlcstm.formula.references import LAST_COLUMN as LAST_COLUMN
from xlcstm.formula.references import LAST_ROW as LAST_ROW
from xlcstm.formula.tree import Scalar

# Row and column, counted from 1.
Position = tuple[int, int]
# Top, left, bottom, right.
Area = tuple[int, int, int, int]

# Quoted text, escaped and padding characters, colours and conditions, and fractions of a second.
_NOT_FORMAT_CODES = re.compile(r""""[^"]*"|[\\_*].|\[(?![hms]+\])[^\]]*\]|(?<=s)[.,]0+""")


def size_of(area: Area) -> int:
    top, left, bottom, right = area
    return (bottom - top + 1) * (right - left + 1)


def shorten(text: str, length: int) -> str:
    """Cut text to a length as Excel counts it, in UTF-16 units."""
    return text.encode("utf-16-le", "surrogatepass")[: 2 * length].decode("utf-16-le", "ignore")


def is_date_format(code: str) -> bool:
    """Whether a number format shows a positive number as a date or a time."""
    codes = _positive_codes(code)
    return bool(re.search("[dmyhs]", codes)) and not re.search("[0#?]|general", codes)


def is_percentage_format(code: str) -> bool:
    """Whether a number format shows a positive number times 100, with a per cent sign."""
    return "%" in _positive_codes(code)


def _positive_codes(code: str) -> str:
    return _NOT_FORMAT_CODES.sub("", code.lower()).partition(";")[0]


@dataclass(frozen=True, slots=True)
class Cell:
    """A cell's content. For a formula, `value` is its saved value, or None if it has none."""

    value: Scalar = None
    # In English with commas, without the `=`; a shared formula is already moved to this cell.
    formula: str | None = None
    # For every cell that an array formula fills: that area. The formula is in its top left cell.
    array: Area | None = None
    # The number is shown as a date or a time.
    is_date: bool = False
    # The number is shown as a percentage. Only a file tells this.
    is_percentage: bool = False


@dataclass(frozen=True)
class ExcelTable:
    """A range that was made a table in Excel. `area` includes its header and totals rows."""

    name: str
    sheet: str
    area: Area
    columns: tuple[str, ...]
    has_header: bool = True
    has_totals: bool = False


@dataclass(frozen=True)
class DefinedName:
    """A name from Excel's Name Manager.

    `formula` has no `=`. `sheet` is the scope of a name that belongs to one sheet.
    """

    name: str
    formula: str
    sheet: str | None = None


@dataclass(frozen=True)
class LinkedFile:
    """Another file, as far as this one has saved its values: by sheet, the cells that formulas here use."""

    name: str
    cells: Mapping[str, Mapping[Position, Cell]]
    names: Sequence[DefinedName] = ()


class Book(Protocol):
    """A workbook's cells, names and tables. Sheets are read when first asked for, and only once."""

    def sheet_names(self) -> Sequence[str]:
        """The worksheets, in order."""

    def cells(self, sheet: str) -> Mapping[Position, Cell]:
        """The cells that hold a value or a formula."""

    def first_cell(self, sheet: str) -> Cell:
        """A1, without the cost of reading the sheet."""

    def merged(self, sheet: str) -> Sequence[Area]: ...

    def mentions(self, sheet: str, words: Collection[str]) -> bool:
        """Whether a formula on the sheet may hold any of the words, in any letter case. False is certain."""

    def defined_names(self) -> Sequence[DefinedName]: ...

    def tables(self) -> Sequence[ExcelTable]: ...


@runtime_checkable
class SavedBook(Protocol):
    """What a file can tell, but Excel does not show to an add-in."""

    def linked_file(self, book: str) -> LinkedFile | None: ...

    def is_calculated(self) -> bool:
        """Whether the saved values can be trusted: some programs put 0 where they calculated nothing."""


@runtime_checkable
class KnowsRowsAndDates(Protocol):
    """What SUBTOTAL and the date functions depend on, besides their arguments."""

    def hidden_rows(self, sheet: str) -> Collection[int]: ...

    def is_filtered(self, sheet: str) -> bool: ...

    def dates_from_1904(self) -> bool: ...


@runtime_checkable
class KnowsFolder(Protocol):
    """A book that may have been saved in a folder of this computer."""

    def folder(self) -> Path | None: ...


@runtime_checkable
class KnowsRows(Protocol):
    """A sheet's cells that can tell where some columns end, and where text is, without going through all."""

    def last_row(self, left: int, right: int) -> int: ...

    def has_text(self, top: int, bottom: int) -> bool: ...
