"""The filled-down blocks behind a range, each as one formula over its rows."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from graphlib import CycleError, TopologicalSorter
from itertools import compress, groupby, pairwise
from operator import is_not
from string import digits

import numpy as np

from xlcstm.formula.functions import FUNCTIONS
from xlcstm.formula.functions.arrays import SIZE_ARGUMENTS
from xlcstm.formula.functions.step_curves import STEP_CURVES
from xlcstm.formula.grid import grid
from xlcstm.formula.patterns import Pattern
from xlcstm.formula.tree import BuiltIn, Link, Literal, Node, Operation, Variable
from xlcstm.formula.values import CYCLE, Indices, Value, along, of_scalar
from xlcstm.model import Formula

# With more, the rows are too unlike for blocks to gain anything.
_MOST_BLOCKS = 400
_NOT_BY_ROW = frozenset({*SIZE_ARGUMENTS, *STEP_CURVES, "NEXT_CYCLE"})


class IrregularError(Exception):
    """The cells cannot be worked out block by block."""


# A value for each row, in parts: constants, or some rows of a block. Rows go along the axis of cycles.
Column = list["Value | tuple[FilledBlock, Indices]"]


@dataclass(frozen=True, eq=False)
class FilledBlock:
    """Cells under each other that have one pattern."""

    sheet: "FilledBlocks"
    cells: Sequence[Formula]

    @cached_property
    def tree(self) -> Node:
        pattern = self.cells[0].pattern
        if not isinstance(pattern, Pattern) or not pattern.functions <= FUNCTIONS.keys() - _NOT_BY_ROW:
            raise IrregularError
        return pattern.numbered

    @cached_property
    def is_typed(self) -> bool:
        """Whether the cells hold constants, and not formulas."""
        return _form(self.cells[0]) == ""

    @cached_property
    def leaves(self) -> list[Node | Column]:
        """For each leaf of the tree, the one that all rows share, or else a column."""
        return [self.sheet.leaf(own) for own in zip(*(cell.leaves for cell in self.cells), strict=True)]

    @cached_property
    def above(self) -> int | None:
        """The leaf that is the cell above, as in a running product. It must be an outermost operand."""
        tree = self.tree
        own = [(at, leaf) for at, leaf in enumerate(self.leaves) if self in sources(leaf)]
        if not own:
            return None
        (at, leaf), *others = own
        if others or not isinstance(tree, Operation) or Variable(str(at)) not in tree.operands:
            raise IrregularError
        match leaf:
            case [_, (block, rows)] if block is self and self not in sources(leaf[:1]):
                if np.array_equal(rows, np.arange(len(self.cells) - 1)):
                    return at
        raise IrregularError

    @cached_property
    def sources(self) -> list["FilledBlock"]:
        """The other blocks that it reads."""
        used = dict.fromkeys(block for leaf in self.leaves for block in sources(leaf))
        if self.above is not None:
            del used[self]
        return list(used)

    @cached_property
    def shared(self) -> list[Node]:
        return [leaf for leaf in self.leaves if not isinstance(leaf, list)]


class FilledBlocks:
    """The cells of a model's workings, in blocks. Those of Settings, which a scenario may change, are not."""

    def __init__(self, workings: Mapping[str, Formula]) -> None:
        self._workings = self._fitting = workings
        self._columns: dict[tuple[str, int], list[tuple[int, str]]] = defaultdict(list)
        self._rows: dict[str, tuple[FilledBlock, int]] = {}
        for key, working in workings.items():
            place = working.place
            self._columns[place.sheet, place.column].append((place.row, key))

    def fits(self, workings: Mapping[str, Formula]) -> bool:
        """Whether another version of the model has the same formulas."""
        if workings is not self._workings and workings is not self._fitting:
            own = self._workings
            others = compress(own.values(), map(is_not, own.values(), map(workings.get, own)))
            if not all(map(is_setting, others)):
                return False
            self._fitting = workings
        return True

    def leaf(self, leaves: tuple[Node, ...]) -> Node | Column:
        first = leaves[0]
        # Copies mostly hold the very same leaf, which is quicker to see than an equal one.
        is_shared = leaves[-1] == first and all(each == first for each in {id(e): e for e in leaves}.values())
        if isinstance(first, Literal):
            # TRUE is equal to 1 in Python.
            is_shared = is_shared and len({type(leaf.value) for leaf in leaves}) == 1  # type: ignore[union-attr]
            return first if is_shared else self.column(leaves)
        if not is_shared or (isinstance(first, Link) and len(leaves) == 1 and self._row(first.key)):
            return self.column(leaves)
        if not isinstance(first, Variable | BuiltIn | Link):
            raise IrregularError
        return first

    def column(self, leaves: Sequence[Node]) -> Column:
        parts: Column = []
        known = self._rows.get
        rows = [known(leaf.key) or self._row(leaf.key) if type(leaf) is Link else None for leaf in leaves]
        for block, group in groupby(zip(rows, leaves, strict=True), lambda each: each[0] and each[0][0]):
            if block:
                parts.append((block, np.array([row[1] for row, _ in group if row])))
            else:
                parts.append(_constants([leaf for _, leaf in group]))
        return parts

    def _row(self, key: str) -> tuple[FilledBlock, int] | None:
        if (found := self._rows.get(key)) is None:
            place = self._workings[key].place
            self._split(self._columns.pop((place.sheet, place.column), []))
            found = self._rows.get(key)
        return found

    def _split(self, column: list[tuple[int, str]]) -> None:
        cells = [(key, self._workings[key]) for _, key in sorted(column)]
        if not cells or is_setting(cells[0][1]):
            return
        # A range, or a piece of a formula, has the place of a cell too.
        letters = str(cells[0][1].place).rstrip(digits)
        cells = [(key, cell) for key, cell in cells if key == f"{letters}{cell.place.row}"]
        marks = [(cell.place.row - at, _form(cell)) for at, (_, cell) in enumerate(cells)]
        starts = [at for at, mark in enumerate(marks) if not at or mark != marks[at - 1]]
        for start, stop in pairwise([*starts, len(cells)]):
            block = FilledBlock(self, [cell for _, cell in cells[start:stop]])
            self._rows.update((key, (block, row)) for row, (key, _) in enumerate(cells[start:stop]))


def in_order(column: Column) -> list[FilledBlock]:
    """The blocks behind a column, each after those that it reads."""
    graph: dict[FilledBlock, list[FilledBlock]] = {}
    pending = sources(column)
    while pending:
        if (block := pending.pop()) not in graph:
            graph[block] = block.sources
            pending += block.sources
        if len(graph) > _MOST_BLOCKS:
            raise IrregularError
    try:
        return list(TopologicalSorter(graph).static_order())
    except CycleError:
        raise IrregularError from None


def sources(leaf: Node | Column) -> list[FilledBlock]:
    return [part[0] for part in leaf if isinstance(part, tuple)] if isinstance(leaf, list) else []


def is_setting(working: Formula) -> bool:
    return working.place.sheet.strip().casefold() == "settings"


def _form(cell: Formula) -> str | None:
    # A copy's tree is not there until it is asked for.
    if isinstance(vars(cell).get("tree"), Literal):
        return ""
    return cell.pattern.key if isinstance(cell.pattern, Pattern) else None


def _constants(leaves: Sequence[Node]) -> Value:
    scalars = [leaf.value for leaf in leaves if isinstance(leaf, Literal)]
    if len(scalars) < len(leaves):
        raise IrregularError
    if all(type(scalar) is float for scalar in scalars):
        return along(CYCLE, np.array(scalars))
    whole = grid([[of_scalar(scalar)] for scalar in scalars]).sliced(lambda array: array.swapaxes(0, CYCLE))
    return Value(whole.number, whole.kind, whole.text)
