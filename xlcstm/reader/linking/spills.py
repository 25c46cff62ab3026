"""A guard on an array formula whose size follows an input, since its cells are those that it was saved in."""

from xlcstm.cells.book import Area
from xlcstm.compiler.branches import branch_positions
from xlcstm.compiler.shapes import CHOOSERS, extent_of
from xlcstm.errors import Fault, Place
from xlcstm.formula.functions.arrays import SIZE_ARGUMENTS
from xlcstm.formula.tree import Call, Link, Literal, Node, Omitted, Operation, Refusal, walk
from xlcstm.formula.values import FIXED_SIZE
from xlcstm.reader.linking.cells import CellLinker
from xlcstm.reader.linking.workings import Workings


def may_resize(tree: Node, place: Place, workings: Workings, cells: CellLinker) -> bool:
    """Whether it has a SEQUENCE of no fixed size, or a choice between ranges of several sizes."""
    pending, seen = [tree], set()
    while pending:
        for node in walk(pending.pop()):
            # A name or a piece of a formula, and not cells.
            if isinstance(node, Link) and node not in seen and cells.extent(node) is None:
                seen.add(node)
                pending += [formula.tree] if (formula := workings.alone(node)) else []
            elif isinstance(node, Call) and node.function in SIZE_ARGUMENTS:
                sizes = (e for e in node.arguments[: SIZE_ARGUMENTS[node.function]] if e != Omitted())
                if any(workings.constant(each, place) is None for each in sizes):
                    return True
            elif isinstance(node, Call) and node.function in CHOOSERS:
                extents = {extent_of(node.arguments[at], cells.extent) for at in branch_positions(node)}
                if len(extents - {None, (1, 1)}) > 1:
                    return True
    return False


def of_saved_size(tree: Node, area: Area, place: Place) -> Node:
    """The tree, or a refusal whenever its result would fill other cells."""
    rows, columns = area[2] - area[0] + 1, area[3] - area[1] + 1
    cause = f"This formula was saved in {rows} by {columns} cells, but with these inputs it has another size."
    tests = (
        Operation(("=",), (Call(function, (tree,)), Literal(float(size))))
        for function, size in (("ROWS", rows), ("COLUMNS", columns))
    )
    return Call("IF", (Call("AND", tuple(tests)), tree, Refusal(Fault(place, cause, FIXED_SIZE))))
