"""Which cells a formula reads, going by the saved values and some that are supposed in their place.

A guess needs this for cells that may not link at all, before any total is known. It never gives a result.
"""

import operator
from collections.abc import Iterable, Iterator, Mapping
from copy import copy
from dataclasses import replace
from itertools import chain
from typing import Any

from xlcstm.attach.survey import MOST_STEPS, SavedCells
from xlcstm.cells.book import LAST_ROW
from xlcstm.errors import Place
from xlcstm.formula.tree import Call, Literal, Name, Node, Omitted, Operation, Reference, Scalar, children

Supposed = Mapping[Place, Scalar]
# The cells that a formula reads, and whether it draws a random number.
Reads = tuple[list[Place], bool]

_COMPARISONS = {
    **{"=": operator.eq, "<>": operator.ne, "<": operator.lt},
    **{"<=": operator.le, ">": operator.gt, ">=": operator.ge},
}
_LOGIC = ("IF", "CHOOSE", "AND", "OR", "NOT")
_CHOOSING = ("IF", "CHOOSE", "IFS", "SWITCH", "INDEX", "OFFSET", "INDIRECT")
_WHOLE = (Omitted(), Literal(0.0), Literal(1.0))
# The most cells of a row that are taken for the branches of a choice.
_WIDEST = 8
INDEXING = ("CHOOSE", "INDEX", "OFFSET")
RANDOM = ("RAND", "RANDBETWEEN")


class Flow:
    """The way from a cell back to its inputs, by every branch of each choice."""

    def __init__(self, survey: SavedCells) -> None:
        self.survey = survey
        self._supposed: Supposed | None = None
        self._reads: dict[Place, Reads] = {}
        # Those of formulas that make no choice, which no supposed value can change.
        self._plain_reads: dict[Place, Reads] = {}

    def supposing(self, values: Supposed) -> "Flow":
        """The way by the branches that are taken with these values. None stands for any value."""
        flow = copy(self)
        flow._supposed, flow._reads = values, {}
        return flow

    def precedents(self, place: Place) -> list[Place]:
        return self._read(place)[0]

    def is_random(self, place: Place) -> bool:
        """Whether the cell's own formula draws a random number."""
        return self._read(place)[1]

    def upstream(self, places: Iterable[Place], steps: int = LAST_ROW) -> set[Place]:
        """These cells, and all that they are calculated from within so many steps."""
        seen = set(places)
        level = set(seen)
        while level and steps:
            level = set(chain.from_iterable(map(self.precedents, level))) - seen
            seen |= level
            steps -= 1
        return seen

    def cells_in(self, node: Node, place: Place) -> Reads:
        return self._reads_of(list(self.nodes(node, place)), place)

    def nodes(self, tree: Node, place: Place) -> Iterator[Node]:
        """The nodes of the branches that are taken, with what names, OFFSET and INDIRECT stand for."""
        pending, names = [tree], set()
        while pending:
            yield (node := pending.pop())
            if isinstance(node, Name) and node not in names:
                names.add(node)
                pending += filter(None, [self.survey.meaning(node, place.sheet)])
            elif isinstance(node, Call):
                pending += self._arguments(node, place)
            else:
                pending += children(node)

    def choice(self, call: Call, place: Place) -> tuple[Node, list[Node]] | None:
        """What decides, and the branches, if the call chooses between some."""
        match call.function, call.arguments:
            case "IF" | "CHOOSE", (decider, *branches):
                return decider, branches
            case "IFS", (condition, then, *rest):
                return condition, [then, Call("IFS", tuple(rest))]
            case "SWITCH", (subject, case, then, *rest):
                otherwise = rest[0] if len(rest) == 1 else Call("SWITCH", (subject, *rest))
                return Operation(("=",), (subject, case)), [then, otherwise]
            case "INDEX", (cells, *rows, decider) if all(each in _WHOLE for each in rows):
                row = self.survey.meaning(cells, place.sheet)
                if isinstance(row, Reference) and row.top == row.bottom and row.right - row.left < _WIDEST:
                    return decider, [replace(row, left=at, right=at) for at in range(row.left, row.right + 1)]
            case "OFFSET", (anchor, rows, decider) if rows in _WHOLE[:2]:
                first = self.survey.meaning(anchor, place.sheet)
                if isinstance(first, Reference) and first.left == first.right:
                    columns = range(first.left, first.left + _WIDEST // 2)
                    index = Operation(("+",), (decider, Literal(1.0)))
                    return index, [replace(first, left=at, right=at) for at in columns]
        return None

    def value(self, node: Node, place: Place, steps: int = MOST_STEPS) -> Scalar:
        """The value of a condition or of an index, or None if it takes more than logic to tell."""
        if source := self.survey.target(node, place):
            return self._held(source, steps)
        match node:
            case Literal(value):
                return value
            case Operation((sign,), (left, right)) if sign in _COMPARISONS:
                first, second = (self.value(each, place, steps) for each in (left, right))
                # An empty cell is 0 beside a number, and "" beside text.
                first = "" if type(second) is str and self._is_empty(left, place) else first
                second = "" if type(first) is str and self._is_empty(right, place) else second
                return _compare(sign, first, second)
            case Operation(("+",), (left, Literal(float() as step))):
                start = self.value(left, place, steps)
                return start + step if isinstance(start, float | bool) else None
            case Operation(("&", *_), operands):
                texts = [self.value(each, place, steps) for each in operands]
                return None if None in texts else "".join(str(each).removesuffix(".0") for each in texts)
            case Call("AND" | "OR" | "NOT" as function, arguments):
                truths = [self.value(each, place, steps) for each in arguments]
                results = {"AND": all(truths), "OR": any(truths), "NOT": not any(truths)}
                return None if None in truths else results[function]
            case Call() if taken := self._taken(node, place, steps):
                return self.value(taken[1], place, steps)
        return None

    def _is_empty(self, node: Node, place: Place) -> bool:
        source = self.survey.target(node, place)
        if source is None or source in (self._supposed or ()) or self.survey.is_calculated(source):
            return False
        return self.survey.cell(source).value is None

    def _held(self, place: Place, steps: int) -> Scalar:
        if self._supposed and place in self._supposed:
            return self._supposed[place]
        tree = self.survey.tree(place)
        if self._supposed and tree and steps and is_logic(tree):
            found = self.value(tree, place, steps - 1)
            if found is not None:
                return found
        saved = self.survey.cell(place).value
        return 0.0 if saved is None and tree is None else saved

    def _read(self, place: Place) -> Reads:
        if known := self._plain_reads.get(place) or self._reads.get(place):
            return known
        cell = self.survey.cell(place)
        if cell.array and not cell.formula:
            return [Place(place.sheet, *cell.array[:2])], False
        nodes = list(self.nodes(tree, place)) if (tree := self.survey.tree(place)) else []
        chooses = any(isinstance(each, Call) and each.function in _CHOOSING for each in nodes)
        reads = (self._reads if chooses else self._plain_reads)[place] = self._reads_of(nodes, place)
        return reads

    def _reads_of(self, nodes: list[Node], place: Place) -> Reads:
        ranges = (self.survey.within(each, place.sheet) for each in nodes if isinstance(each, Reference))
        is_random = any(isinstance(each, Call) and each.function in RANDOM for each in nodes)
        return list(chain.from_iterable(ranges)), is_random

    def _taken(self, call: Call, place: Place, steps: int = MOST_STEPS) -> tuple[Node, Node] | None:
        """What decides a choice, and the branch that it takes."""
        if not (choice := self.choice(call, place)):
            return None
        decider, branches = choice
        value = self.value(decider, place, steps)
        if not isinstance(value, float | bool):
            return None
        index = int(value) - 1 if call.function in INDEXING else int(not value)
        return (decider, branches[index]) if 0 <= index < len(branches) else None

    def _arguments(self, call: Call, place: Place) -> Iterable[Node]:
        if self._supposed is not None and (taken := self._taken(call, place)):
            return taken
        if call.function == "OFFSET" and len(call.arguments) > 2:
            choice = self.choice(call, place) if self._supposed is None else None
            return [*self._offset(call, place), *call.arguments[1:], *(choice[1] if choice else ())]
        if call.function == "VLOOKUP" and len(call.arguments) > 2:
            key, table, index, *rest = call.arguments
            cells = self.survey.meaning(table, place.sheet)
            if isinstance(cells, Reference) and isinstance(index, Literal) and isinstance(index.value, float):
                columns = (cells.left, cells.left + int(index.value) - 1)
                return [key, *(replace(cells, left=at, right=at) for at in columns), *rest]
        if call.function == "INDIRECT" and call.arguments:
            text = self.value(call.arguments[0], place)
            return [*filter(None, [self.survey.parsed(str(text))]), *call.arguments]
        return call.arguments

    def _offset(self, call: Call, place: Place) -> list[Node]:
        """The range that OFFSET gives. If that cannot be told, all below its anchor."""
        anchor = self.survey.meaning(call.arguments[0], place.sheet)
        if not isinstance(anchor, Reference):
            return [call.arguments[0]]
        sizes = [0, 0, anchor.bottom - anchor.top + 1, anchor.right - anchor.left + 1]
        for index, argument in enumerate(call.arguments[1:5]):
            if isinstance(value := self.value(argument, place), float):
                sizes[index] = int(value)
            elif argument != Omitted():
                return [replace(anchor, bottom=LAST_ROW)]
        top, left = anchor.top + sizes[0], anchor.left + sizes[1]
        return [replace(anchor, top=top, left=left, bottom=top + sizes[2] - 1, right=left + sizes[3] - 1)]


def is_logic(tree: Node) -> bool:
    """Whether a formula only repeats, compares or chooses."""
    if isinstance(tree, Operation):
        return tree.operators[0] in _COMPARISONS
    return isinstance(tree, Name | Reference) or (isinstance(tree, Call) and tree.function in _LOGIC)


def _compare(sign: str, left: Any, right: Any) -> bool | None:
    if left is None or right is None:
        return None
    if type(left) is not type(right):
        return {"=": False, "<>": True}.get(sign)
    if isinstance(left, str):
        left, right = left.casefold(), right.casefold()
    return bool(_COMPARISONS[sign](left, right))
