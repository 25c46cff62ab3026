"""A workbook's formulas and saved values, read without calculating anything."""

from bisect import bisect_left, bisect_right
from collections.abc import Mapping
from contextlib import suppress
from functools import cached_property

from xlcstm.cells.book import Book, Cell, Position
from xlcstm.errors import Place
from xlcstm.formula.parser import parse
from xlcstm.formula.patterns import with_children
from xlcstm.formula.tree import Call, FormulaError, Name, Node, Reference, TableReference, Unary, walk
from xlcstm.reader.linking.excel_tables import table_region

_EMPTY = Cell()
# The most cells or names through which a value is followed. It also ends a circular reference.
MOST_STEPS = 12
_LONGEST_ALIAS = 3


class SavedCells:
    """A workbook's cells, and what the references in their formulas point at."""

    def __init__(self, book: Book) -> None:
        self.book = book
        self._sheets = {name.casefold(): name for name in book.sheet_names()}
        self._cells: dict[str, dict[Position, Cell]] = {}
        self._columns: dict[str, dict[int, list[int]]] = {}
        self._ranges: dict[tuple[str, int, int, int, int], list[Place]] = {}
        self._trees: dict[str, Node | None] = {}
        self._own_trees: dict[Place, Node] = {}
        self._names = {(each.name.casefold(), each.sheet): each.formula for each in book.defined_names()}
        for table in book.tables():
            with suppress(FormulaError):
                cells = table_region(TableReference(table.name), [table], Place(table.sheet))
                self._names[table.name.casefold(), None] = str(cells)

    def cells(self, sheet: str) -> dict[Position, Cell]:
        if sheet not in self._cells:
            self._cells[sheet] = dict(sorted(self.book.cells(sheet).items()))
        return self._cells[sheet]

    @cached_property
    def everything(self) -> list[tuple[Place, Cell]]:
        sheets = self._sheets.values()
        return [(Place(sheet, *at), cell) for sheet in sheets for at, cell in self.cells(sheet).items()]

    def cell(self, place: Place) -> Cell:
        return self.cells(place.sheet).get((place.row, place.column), _EMPTY)

    def order(self, place: Place) -> tuple[int, int, int]:
        """A key that sorts cells as the workbook shows them."""
        return list(self._sheets.values()).index(place.sheet), place.row, place.column

    def number(self, place: Place) -> float | None:
        value = self.cell(place).value
        return value if type(value) is float else None

    def is_calculated(self, place: Place) -> bool:
        cell = self.cell(place)
        return bool(cell.formula or cell.array)

    def is_numeric(self, place: Place) -> bool:
        """Whether it holds a number, or a formula that was saved with no value."""
        value = self.cell(place).value
        return type(value) is float or (value is None and self.is_calculated(place))

    def tree(self, place: Place) -> Node | None:
        cell = self.cell(place)
        formula = self.cell(Place(place.sheet, *cell.array[:2])).formula if cell.array else cell.formula
        tree = self.parsed(formula) if formula else None
        if tree and formula and "[" in formula:
            if place not in self._own_trees:
                self._own_trees[place] = self._with_cells_of_tables(tree, place)
            return self._own_trees[place]
        return tree

    def _with_cells_of_tables(self, node: Node, user: Place) -> Node:
        if isinstance(node, TableReference):
            with suppress(FormulaError):
                cells = table_region(node, self.book.tables(), user)
                return Reference(cells.top, cells.left, cells.bottom, cells.right, cells.sheet)
        return with_children(node, lambda each: self._with_cells_of_tables(each, user))

    def parsed(self, formula: str) -> Node | None:
        if formula not in self._trees:
            try:
                tree = parse(formula)
                self._trees[formula] = _with_aliases(tree, {}) if "LET(" in formula.upper() else tree
            except FormulaError:
                self._trees[formula] = None
        return self._trees[formula]

    def meaning(self, node: Node, sheet: str) -> Node | None:
        """The node, or what it stands for if it is a defined name."""
        found: Node | None = node
        for _ in range(MOST_STEPS):
            if not isinstance(found, Name):
                return found
            key, scope = found.text.casefold(), self._sheets.get((found.sheet or sheet).casefold())
            formula = self._names.get((key, scope)) or self._names.get((key, None))
            found = self.parsed(formula) if formula and found.book in (None, "0") else None
        return None

    def sheet_of(self, reference: Reference, sheet: str) -> str | None:
        return self._sheets.get((reference.sheet or sheet).casefold()) if reference.book is None else None

    def target(self, node: Node, user: Place) -> Place | None:
        """The one cell that a node refers to. Of a column or a row, that is the cell in line with `user`."""
        match found := self.meaning(node, user.sheet):
            case Unary("+" | "@", operand):
                return self.target(operand, user) if found is node else None
            case Reference(top, left, bottom, right) if sheet := self.sheet_of(found, user.sheet):
                row, column = top if top == bottom else user.row, left if left == right else user.column
                is_line = top == bottom or left == right
                if is_line and top <= row <= bottom and left <= column <= right:
                    return Place(sheet, row, column)
        return None

    def origin(self, place: Place) -> Place:
        """The cell that this one only repeats, or else itself."""
        for _ in range(MOST_STEPS):
            tree = self.tree(place)
            if tree is None or isinstance(tree, Call) or not (source := self.target(tree, place)):
                break
            place = source
        return place

    def within(self, reference: Reference, sheet: str) -> list[Place]:
        """The filled cells of a range."""
        name = self.sheet_of(reference, sheet)
        if name is None:
            return []
        if (reference.top, reference.left) == (reference.bottom, reference.right):
            return [Place(name, reference.top, reference.left)]
        key = name, reference.top, reference.left, reference.bottom, reference.right
        if key not in self._ranges:
            self._ranges[key] = [
                Place(name, row, column)
                for column, rows in self.columns(name).items()
                if reference.left <= column <= reference.right
                for row in rows[bisect_left(rows, reference.top) : bisect_right(rows, reference.bottom)]
            ]
        return self._ranges[key]

    def columns(self, sheet: str) -> dict[int, list[int]]:
        """The filled rows of each column."""
        if sheet not in self._columns:
            columns = self._columns[sheet] = {}
            for row, column in self.cells(sheet):
                columns.setdefault(column, []).append(row)
        return self._columns[sheet]

    def beside(self, place: Place, reach: int = 30) -> list[Place]:
        """The other filled cells of its row, nearest first."""
        cells = self.cells(place.sheet)
        columns = (place.column + side * step for step in range(1, reach + 1) for side in (1, -1))
        return [Place(place.sheet, place.row, each) for each in columns if (place.row, each) in cells]

    @cached_property
    def named(self) -> dict[str, Place]:
        """The defined names that are single cells."""
        found = {}
        for each in self.book.defined_names():
            tree = self.parsed(each.formula)
            if isinstance(tree, Reference) and (tree.top, tree.left) == (tree.bottom, tree.right):
                sheet = self.sheet_of(tree, each.sheet or "")
                if sheet and not each.name.startswith(("_xl", "solver_")):
                    found[each.name] = Place(sheet, tree.top, tree.left)
        return found


def _with_aliases(node: Node, aliases: Mapping[str, Node]) -> Node:
    """The tree with each LET name that is short for a cell, or a difference of two, written out."""
    if isinstance(node, Name):
        return aliases.get(node.text.casefold(), node)
    if not (isinstance(node, Call) and node.function == "LET" and node.arguments):
        return with_children(node, lambda each: _with_aliases(each, aliases))
    known, others = dict(aliases), []
    for name, given in zip(node.arguments[::2], node.arguments[1::2], strict=False):
        value = _with_aliases(given, known)
        if isinstance(name, Name) and len(list(walk(value))) <= _LONGEST_ALIAS:
            known[name.text.casefold()] = value
        else:
            others += [name, value]
    result = _with_aliases(node.arguments[-1], known)
    return Call("LET", (*others, result)) if others else result
