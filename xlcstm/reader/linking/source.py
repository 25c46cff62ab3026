"""The workbook as formulas see it: sheets, names and cells, and the part that each plays in the model."""

import re
from collections.abc import Collection, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property

from xlcstm.cells.book import Book, Cell, DefinedName, KnowsRows, LinkedFile, Position, SavedBook
from xlcstm.errors import Place, did_you_mean
from xlcstm.formula.parser import parse
from xlcstm.formula.rewrite import expand
from xlcstm.formula.tree import CellError, FormulaError, Node, Reference, Scalar
from xlcstm.model import key_of, tidy
from xlcstm.reader.linking.region import ROWS, Region

EMPTY = Cell()
# How far to the left of a cell, or above it, its label may be.
_LABEL_REACH = 4
_ACROSS = tuple((0, step) for step in range(1, _LABEL_REACH + 1))
_UP = tuple((step, 0) for step in range(1, _LABEL_REACH + 1))
_PLAIN_REFERENCE = re.compile(r"[^#\[]+![$A-Z0-9:]+")


@dataclass
class Source:
    """A workbook, with the part that its cells play in the model. `Linker` describes the fields."""

    book: Book
    variables: Mapping[str, str]
    value_cells: Mapping[Place, str]
    inputs: set[Place]
    valueless: Mapping[str, Place]
    ours: Collection[str]
    keeps_results: bool
    is_bare: bool = False
    # What the keys of its workings start with, to tell them from those of another file.
    prefix: str = ""
    # Texts that its inputs may be given from outside it.
    given_texts: Collection[str] = ()
    _trees: dict[str, Node] = field(default_factory=dict)
    _ends: dict[tuple[str, str | None, int, int, int], int] = field(default_factory=dict)
    # By sheet and row, whether there may be text in the row or just above it.
    _has_text: dict[tuple[str, int], bool] = field(default_factory=dict)

    def tree(self, text: str) -> Node:
        if text not in self._trees:
            self._trees[text] = expand(parse(text))
        return self._trees[text]

    def sheet(self, name: str, book: str | None = None) -> str:
        """The name as the workbook spells it."""
        if book is None:
            sheets = self.book.sheet_names()
        elif linked := self.linked_file(book):
            sheets = list(linked.cells)
        else:
            return name
        if name in sheets:
            return name
        if matches := [sheet for sheet in sheets if key_of(sheet) == key_of(name)]:
            return matches[0]
        if book is not None:
            return name
        hint = did_you_mean(name, sheets, "Correct the reference.")
        raise FormulaError(f'There is no sheet called "{name}".', hint)

    def linked_file(self, book: str) -> LinkedFile | None:
        return self.book.linked_file(book) if isinstance(self.book, SavedBook) else None

    def cells(self, region: Region) -> Mapping[Position, Cell] | None:
        """Those of the region's sheet, or None for another file's sheet of which nothing is saved."""
        if region.book is None:
            return self.book.cells(region.sheet)
        linked = self.linked_file(region.book)
        return linked.cells.get(region.sheet) if linked else None

    def cell(self, place: Place) -> Cell:
        return self.book.cells(place.sheet).get((place.row, place.column), EMPTY) if place.row else EMPTY

    def own_cell(self, scope_place: Place, typed: bool) -> Cell:
        """A formula's own cell. Text that is linked against a bare file was typed into another."""
        return EMPTY if typed and self.is_bare else self.cell(scope_place)

    def saved_value(self, place: Place) -> Scalar:
        """What Excel last calculated for a formula, unless that is unknown or an error."""
        cell = self.cell(place)
        if not (cell.formula or cell.array) or isinstance(cell.value, CellError):
            return None
        if cell.value == 0 and isinstance(self.book, SavedBook) and not self.book.is_calculated():
            return None
        return cell.value

    @cached_property
    def value_cell_of(self) -> dict[str, Place]:
        return {key: place for place, key in self.value_cells.items()}

    def is_input(self, place: Place) -> bool:
        """Whether the model gives the cell its meaning. A scenario may change any setting."""
        if self.is_bare:
            return place in self.value_cells
        return place in self.inputs or (place.sheet in self._settings and self.cell(place) != EMPTY)

    def last_filled(self, region: Region, axis: int) -> int:
        """The last filled row of the region's columns, or the last filled column of its rows; else 0."""
        first, last = (region.left, region.right) if axis == ROWS else (region.top, region.bottom)
        key = (region.sheet, region.book, axis, first, last)
        if key not in self._ends:
            cells = self.cells(region) or {}
            if axis == ROWS and isinstance(cells, KnowsRows):
                self._ends[key] = cells.last_row(first, last)
            else:
                self._ends[key] = max((at[axis] for at in cells if first <= at[1 - axis] <= last), default=0)
        return self._ends[key]

    def defined_name(self, name: str, sheet: str | None) -> DefinedName | None:
        """The sheet's own name, or else the workbook's."""
        key = key_of(name)
        return self._names.get((key, sheet)) or self._names.get((key, None))

    def label(self, region: Region) -> str:
        """What the analyst calls it: its defined name, or else the text to its left or above it."""
        steps = _ACROSS * (region.top == region.bottom) + _UP * (region.left == region.right)
        texts = (self.text_at(region, (region.top - up, region.left - across)) for up, across in steps)
        return self._named_regions.get(region) or next(filter(None, texts), "")

    def cell_label(self, place: Place) -> str:
        """The same for a cell, and quick for one with no text near it, as most in a filled-down block are."""
        sheet, row = place.sheet, place.row
        if (has_text := self._has_text.get((sheet, row))) is None:
            cells = self.book.cells(sheet)
            has_text = not isinstance(cells, KnowsRows) or cells.has_text(row - _LABEL_REACH, row)
            self._has_text[sheet, row] = has_text
        return (
            self.label(Region.of(place))
            if has_text
            else self._named_cells.get((sheet, row, place.column), "")
        )

    def text_at(self, region: Region, position: Position) -> str:
        cells = self.cells(region)
        value = cells.get(position, EMPTY).value if cells is not None and min(position) > 0 else None
        return tidy(value) if type(value) is str and Place(region.sheet, *position) not in self.inputs else ""

    @cached_property
    def input_sheets(self) -> set[str]:
        return {place.sheet for place in (*self.inputs, *self.value_cells)}

    @cached_property
    def _settings(self) -> list[str]:
        return [sheet for sheet in self.book.sheet_names() if key_of(sheet) == "settings"]

    @cached_property
    def _names(self) -> dict[tuple[str, str | None], DefinedName]:
        return {(key_of(each.name), each.sheet): each for each in self.book.defined_names()}

    @cached_property
    def _named_cells(self) -> dict[tuple[str, int, int], str]:
        return {(at.sheet, at.top, at.left): name for at, name in self._named_regions.items() if at.is_cell}

    @cached_property
    def _named_regions(self) -> dict[Region, str]:
        regions: dict[Region, str] = {}
        for each in self._names.values():
            # Excel's own names, such as a print area's, start with an underscore.
            if each.name.startswith("_") or not _PLAIN_REFERENCE.fullmatch(each.formula):
                continue
            with suppress(FormulaError):
                match self.tree(each.formula):
                    case Reference(top, left, bottom, right, str(sheet), None, None, absolute) if all(
                        absolute
                    ):
                        regions.setdefault(Region(sheet, top, left, bottom, right), each.name)
        return regions
