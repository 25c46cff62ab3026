"""A linked tree as a pattern and its leaves. The copies of a filled-down formula share one pattern."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import ClassVar

from xlcstm.formula.tree import Call, Grid, Literal, Node, Omitted, Operation, Unary, Variable, walk

# Rows and columns.
Extent = tuple[int, int]

BRANCHES = (Unary, Operation, Call, Grid, Omitted)
_ONE = Literal(1.0)


def leaves_of(tree: Node) -> tuple[Node, ...]:
    """Its constants, names, links and refusals, from left to right."""
    return tuple([node for node in walk(tree) if not isinstance(node, BRANCHES)])


def with_children(node: Node, change: Callable[[Node], Node]) -> Node:
    match node:
        case Operation():
            return Operation(node.operators, tuple(map(change, node.operands)), node.is_final)
        case Call():
            return Call(node.function, tuple(map(change, node.arguments)))
        case Unary():
            return replace(node, operand=change(node.operand))
        case Grid():
            return Grid(tuple(tuple(map(change, row)) for row in node.rows))
    return node


def with_leaves(tree: Node, leaves: Iterable[Node]) -> Node:
    supply = iter(leaves)

    def filled(node: Node) -> Node:
        return with_children(node, filled) if isinstance(node, BRANCHES) else next(supply)

    return filled(tree)


@dataclass(frozen=True, eq=False)
class Pattern:
    """The operators and functions of `example`, whatever its leaves."""

    example: Node

    def tree(self, leaves: Iterable[Node]) -> Node:
        return with_leaves(self.example, leaves)

    @cached_property
    def numbered(self) -> Node:
        """The tree with each leaf as a variable, whose key is its position."""
        return self.tree(Variable(str(at)) for at in range(len(leaves_of(self.example))))

    @cached_property
    def functions(self) -> frozenset[str]:
        return frozenset(node.function for node in walk(self.example) if isinstance(node, Call))

    @cached_property
    def key(self) -> str:
        """Equal for equal patterns."""
        return " ".join(map(_mark, walk(self.example)))


def _mark(node: Node) -> str:
    match node:
        case Operation():
            return f"{node.operators}{node.is_final}"
        case Call():
            return f"{node.function}({len(node.arguments)})"
        case Unary():
            return node.operator
        case Grid():
            return f"{len(node.rows)}x{len(node.rows[0])}"
    return "," if isinstance(node, Omitted) else "."


@dataclass(frozen=True, slots=True)
class ArrayElement:
    """The pattern of a cell of an array formula that fills `area`. Its one leaf is the whole result."""

    row: int
    column: int
    area: Extent
    # That of the result, if it shows without working it out.
    extent: Extent | None
    functions: ClassVar = frozenset({"INDEX"})

    def tree(self, leaves: Iterable[Node]) -> Node:
        (array,) = leaves
        return element(array, self.row, self.column, self.extent)


def element(array: Node, row: int, column: int, extent: Extent | None = None) -> Node:
    """An element, counted from 1. A result of one row or column fills the area; any other ends in #N/A."""
    if extent and (1 < extent[0] < row or 1 < extent[1] < column):
        return Call("NA", ())

    def position(number: int, size: str) -> Node:
        is_single = Operation(("=",), (Call(size, (array,)), _ONE))
        return _ONE if number == 1 else Call("IF", (is_single, _ONE, Literal(float(number))))

    return Call("INDEX", (array, position(row, "ROWS"), position(column, "COLUMNS")))
