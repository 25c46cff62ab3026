"""Rectangles of cells, and how a finding names them."""

from collections.abc import Iterable
from typing import NamedTuple

from xlcstm.errors import Place

# Rows and columns to the next cell of a block.
Step = tuple[int, int]
DOWN: Step = (1, 0)
ACROSS: Step = (0, 1)


class CellSpan(NamedTuple):
    """A cell or a range. It is a tuple, since a large workbook has millions to hash."""

    sheet: str
    top: int
    left: int
    bottom: int
    right: int

    @classmethod
    def of(cls, place: Place) -> "CellSpan":
        return cls(place.sheet, place.row, place.column, place.row, place.column)

    @property
    def place(self) -> Place:
        """The top left cell."""
        return Place(self.sheet, self.top, self.left)

    @property
    def first(self) -> "CellSpan":
        return self.at(self.top, self.left)

    @property
    def last(self) -> "CellSpan":
        return self.at(self.bottom, self.right)

    @property
    def size(self) -> int:
        return (self.bottom - self.top + 1) * (self.right - self.left + 1)

    @property
    def is_cell(self) -> bool:
        return self.top == self.bottom and self.left == self.right

    @property
    def address(self) -> str:
        return self.place.address + ("" if self.is_cell else f":{self.last.place.address}")

    def at(self, row: int, column: int) -> "CellSpan":
        """A cell of the same sheet."""
        return CellSpan(self.sheet, row, column, row, column)

    def moved(self, step: Step, times: int = 1) -> "CellSpan":
        rows, columns = step[0] * times, step[1] * times
        return CellSpan(
            self.sheet, self.top + rows, self.left + columns, self.bottom + rows, self.right + columns
        )

    def to(self, last: "CellSpan") -> "CellSpan":
        return CellSpan(self.sheet, self.top, self.left, last.bottom, last.right)

    def cells(self) -> list["CellSpan"]:
        columns = range(self.left, self.right + 1)
        return [self.at(row, column) for row in range(self.top, self.bottom + 1) for column in columns]

    def holds(self, other: "CellSpan") -> bool:
        rows = self.top <= other.top and other.bottom <= self.bottom
        return rows and self.left <= other.left and other.right <= self.right and self.sheet == other.sheet

    def __str__(self) -> str:
        return f"{Place(self.sheet)}!{self.address}" if self.top else str(Place(self.sheet))


def sideways(step: Step) -> Step:
    return step[1], step[0]


def merged(cells: Iterable[CellSpan]) -> tuple[CellSpan, ...]:
    """Cells as rectangles: runs down each column, then like runs side by side."""
    runs: list[CellSpan] = []
    for cell in sorted(set(cells), key=lambda each: (each.sheet, each.left, each.top)):
        if runs and runs[-1].at(runs[-1].bottom + 1, runs[-1].left) == cell:
            runs[-1] = runs[-1].to(cell)
        else:
            runs.append(cell)
    rectangles: list[CellSpan] = []
    for run in sorted(runs, key=lambda each: (each.sheet, each.top, each.bottom, each.left)):
        if rectangles and rectangles[-1]._replace(left=run.left, right=rectangles[-1].right + 1) == run:
            rectangles[-1] = rectangles[-1].to(run)
        else:
            rectangles.append(run)
    return tuple(rectangles)
