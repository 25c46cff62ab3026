"""A worksheet's cells, parsed a block of rows at a time as they are asked for."""

import re
from bisect import bisect_right
from collections.abc import Iterator, Mapping
from functools import cached_property
from itertools import chain, pairwise, product
from typing import Any

from xlcstm import limits
from xlcstm.cells.book import LAST_ROW, Area, Cell, Position, size_of
from xlcstm.cells.xlsx.addresses import area_of, merged_area_of, move, position_of
from xlcstm.cells.xlsx.blocks import Blocks
from xlcstm.cells.xlsx.cell_values import CellValues, is_true
from xlcstm.cells.xlsx.package import Element, Package, decode
from xlcstm.cells.xlsx.strings import text_of
from xlcstm.errors import column_letters
from xlcstm.formula.tree import Scalar

_ROW_NUMBER = re.compile(rb"""<[^>]*?\sr=["']([0-9]{1,7})["']""")
_CONTENT = re.compile(rb"<(?:\w+:)?(?:v|f|is)[\s/>]")
_ARRAY_KIND = re.compile(rb"""t=["'](?:array|dataTable)["']""")
_SEVERAL_CELLS = re.compile(rb"""\sref=["']([$\w]+:[$\w]+)["']""")


def read_cell(element: Element, position: Position, values: CellValues) -> tuple[Cell, str | None]:
    """The cell, and the number of the shared formula to which it belongs."""
    kind = element.get("t")
    value: Scalar = None
    formula = array = shared = None
    for child in element:
        name = child.tag.rpartition("}")[2]
        if name == "v":
            value = values.value(kind, child.text or "")
        elif name == "is":
            value = text_of(child)
        elif name == "f":
            formula = decode(child.text).removeprefix("=") if child.text else None
            form = child.get("t")
            if form == "shared":
                shared = child.get("si")
            elif form in ("array", "dataTable"):
                array = area_of(child.get("ref")) if child.get("ref") else (*position, *position)
                if form == "dataTable":
                    formula = f"TABLE({child.get('r1', '')},{child.get('r2', '')})"
    if type(value) is not float:
        return Cell(value, formula, array), shared
    style = element.get("s", "0")
    is_date = kind == "d" or style in values.date_styles
    return Cell(value, formula, array, is_date, style in values.percentage_styles), shared


class SheetCells(Mapping[Position, Cell]):
    """A worksheet's cells, parsed a block of rows at a time as they are asked for."""

    def __init__(self, package: Package, part: str, values: CellValues) -> None:
        self._package, self._part, self._values = package, part, values
        self._blocks = Blocks(package, part, "sheetData", "row")
        self._first_rows = self._index_rows()
        self._read: dict[int, dict[Position, Cell]] = {}
        self._ready: dict[Position, Cell] = {}
        self._text_rows: set[int] = set()
        self._content: dict[int, bool] = {}
        # A shared formula is written in its first cell; the others give only its number.
        self._leaders: dict[str, tuple[Position, str]] = {}
        self._followers: dict[Position, str] = {}

    def __getitem__(self, position: Position) -> Cell:
        index = self._block_of(position[0])
        cells = self._read.get(index) or self._block(index)
        if position in self._followers:
            cell, formula = cells[position], self._shared_formula(position, index)
            cells[position] = Cell(cell.value, formula, cell.array, cell.is_date, cell.is_percentage)
            del self._followers[position]
        return cells[position]

    def get(self, position: Position, default: Any = None) -> Any:
        """As any mapping's, but that a cell which is ready costs one lookup."""
        if (cell := self._ready.get(position)) is None:
            try:
                cell = self._ready[position] = self[position]
            except KeyError:
                return default
        return cell

    def __iter__(self) -> Iterator[Position]:
        for index in range(len(self._first_rows)):
            yield from self._block(index)

    def __len__(self) -> int:
        return sum(len(self._block(index)) for index in range(len(self._first_rows)))

    def __bool__(self) -> bool:
        return any(True for _ in self)

    def last_row(self, left: int, right: int) -> int:
        """The last row with anything in these columns, or 0, found without parsing the rows below it."""
        data, prefix = self._blocks.data, self._blocks.prefix
        letters = "|".join(map(column_letters, range(left, right + 1))).encode()
        # A cell that is not plainly in another column, and is not plainly empty.
        other = rb'(?! r="(?!(?:%s)[0-9])[A-Z]+[0-9])' % letters
        candidate = re.compile(rb"<%sc%s(?:\s[^>]*)?(?<!/)>(?!</)" % (prefix, other))
        last = max((area[2] for area in self._arrays if area[1] <= right and left <= area[3]), default=0)
        for index, span in reversed(list(enumerate(self._blocks.spans))):
            if not self._blocks.is_cut or (self._has_content(index) and candidate.search(data, *span)):
                rows = [row for row, column in self._block(index) if left <= column <= right]
                if rows:
                    return max(last, *rows)
        return last

    def has_text(self, top: int, bottom: int) -> bool:
        for index in range(self._block_of(top), self._block_of(bottom) + 1):
            self._block(index)
        return not self._text_rows.isdisjoint(range(top, bottom + 1))

    @cached_property
    def filled(self) -> int:
        """About how many cells are filled, counted without parsing them."""
        data, prefix = self._blocks.data, self._blocks.prefix
        values, formulas, strings = (data.count(b"</%s%s>" % (prefix, tag)) for tag in (b"v", b"f", b"is"))
        return max(values + strings, formulas, sum(map(size_of, self._arrays)))

    @cached_property
    def surroundings(self) -> Element:
        """The sheet's XML, for what lies around its rows."""
        return self._blocks.surroundings()

    @cached_property
    def hidden_rows(self) -> frozenset[int]:
        hidden, blocks = set(), self._blocks
        for index, (start, end) in enumerate(blocks.spans):
            if blocks.data.find(b"hidden", start, end) < 0:
                continue
            number = self._first_rows[index] - 1
            for row in blocks.items(index):
                with self._package.reading(self._part):
                    number = int(row.get("r") or number + 1)
                if is_true(row.get("hidden")):
                    hidden.add(number)
        return frozenset(hidden)

    @cached_property
    def merged(self) -> list[Area]:
        elements = self.surroundings.iterfind("{*}mergeCells/{*}mergeCell")
        with self._package.reading(self._part):
            return [merged_area_of(ref) for element in elements if (ref := element.get("ref"))]

    def _index_rows(self) -> list[int]:
        """The first row of each block. Rows that are unnumbered or out of order must be read as one."""
        blocks = self._blocks
        matches = [_ROW_NUMBER.match(blocks.data, start) for start, _ in blocks.spans[1:]]
        rows = [1, *(int(match[1]) if match else 0 for match in matches)]
        if all(earlier < later for earlier, later in pairwise(rows)):
            return rows
        blocks.join()
        return [1]

    @cached_property
    def _arrays(self) -> list[Area]:
        """The areas of array formulas, which may start in one block and reach into others."""
        data, areas = self._blocks.data, []
        if b"array" not in data and b"dataTable" not in data:
            return []
        for kind in _ARRAY_KIND.finditer(data):
            tag = data[data.rfind(b"<", 0, kind.start()) : data.find(b">", kind.end())]
            if b">" not in tag and (area := _SEVERAL_CELLS.search(tag)):
                with self._package.reading(self._part):
                    areas.append(area_of(area[1].decode()))
        return areas

    def _has_content(self, index: int) -> bool:
        """False for rows that are only formatted."""
        if index not in self._content:
            blocks = self._blocks
            self._content[index] = not blocks.is_cut or bool(
                _CONTENT.search(blocks.data, *blocks.spans[index])
            )
        return self._content[index]

    def _block_of(self, row: int) -> int:
        return bisect_right(self._first_rows, row, 1) - 1

    def _block(self, index: int) -> dict[Position, Cell]:
        if index not in self._read:
            rows = range(self._first_rows[index], [*self._first_rows, LAST_ROW + 1][index + 1])
            with self._package.reading(self._part):
                cells = dict(self._cells(self._blocks.items(index), rows)) if self._has_content(index) else {}
            self._fill_arrays(cells, rows)
            self._read[index] = cells
            self._text_rows.update(at[0] for at, cell in cells.items() if type(cell.value) is str)
        return self._read[index]

    def _cells(self, elements: list[Element], rows: range) -> Iterator[tuple[Position, Cell]]:
        row = rows.start - 1
        for row_element in elements:
            row, column = int(row_element.get("r", row + 1)), 0
            for element in row_element.iterchildren("{*}c"):
                address = element.get("r")
                row, column = position = position_of(address) if address else (row, column + 1)
                if row not in rows:
                    raise ValueError(row)
                cell, shared = read_cell(element, position, self._values)
                if shared is not None and cell.formula:
                    self._leaders.setdefault(shared, (position, cell.formula))
                elif shared is not None:
                    self._followers[position] = shared
                elif cell.value is None and cell.formula is None:
                    continue
                yield position, cell

    def _fill_arrays(self, cells: dict[Position, Cell], rows: range) -> None:
        for area in self._arrays:
            top, left, bottom, right = area
            within = range(max(top, rows.start), min(bottom + 1, rows.stop))
            for position in product(within, range(left, right + 1)):
                cell = cells.get(position) or Cell()
                cells[position] = Cell(cell.value, cell.formula, area, cell.is_date, cell.is_percentage)

    def _shared_formula(self, position: Position, index: int) -> str:
        shared = self._followers[position]
        for other in chain(range(index, -1, -1), range(index + 1, len(self._first_rows))):
            self._block(other)
            if shared in self._leaders:
                (row, column), formula = self._leaders[shared]
                if len(formula) > 2 * limits.FORMULA_LENGTH:
                    return formula
                return move(formula, position[0] - row, position[1] - column)
        raise self._package.damaged(self._part)
