"""A long range of formulas, such as a curve that a model of ours looks up, as a few terms of the graph."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from xlcstm.compiler.branches import choice_outside
from xlcstm.compiler.cells.blocks import (
    Column,
    FilledBlock,
    FilledBlocks,
    IrregularError,
    in_order,
    is_setting,
    sources,
)
from xlcstm.compiler.cells.memory import without_collection
from xlcstm.compiler.graph import Graph, Term
from xlcstm.formula.patterns import Extent
from xlcstm.formula.tree import BuiltIn, Call, Grid, Link, Literal, Node, Variable, walk
from xlcstm.formula.values import CYCLE, Value
from xlcstm.model import DecisionProblem, Formula, StateModel
from xlcstm.model.formula import Copy

if TYPE_CHECKING:
    from xlcstm.compiler.cells.program import Program

# Below these, a term for each operation costs little.
_LEAST_WORKINGS, _LEAST_COPIES = 2000, 100
_MOST_SHARED = 500


@dataclass(frozen=True, eq=False)
class LongRange:
    """The function of a range's term, whose first operands are `inputs`. `model` has its workings."""

    model: DecisionProblem
    key: str
    inputs: list[Node]


@dataclass(frozen=True, eq=False)
class FilledRange(LongRange):
    """A range with a term for each filled-down block behind it, which other ranges and strategies share."""

    sheet: FilledBlocks
    extent: Extent
    # Its cells, a column after another.
    cells: Column
    blocks: list[FilledBlock]

    def term(
        self, graph: Graph, inputs: Sequence[Term], shared: Mapping[FilledBlock, Sequence[Term]]
    ) -> Term:
        from xlcstm.compiler.cells.block_values import block_values

        terms: dict[FilledBlock, Term] = {}
        for block in self.blocks:
            operands = [*(terms[source] for source in block.sources), *shared[block]]
            terms[block] = graph.apply(block, partial(block_values, block), operands)
        operands = [*inputs, *(terms[block] for block in sources(self.cells))]
        return graph.apply(self, self, operands, self.model.workings[self.key].place)

    def __call__(self, *values: Value) -> Value:
        from xlcstm.compiler.cells.block_values import column_values

        known = dict(zip(sources(self.cells), values[len(self.inputs) :], strict=True))
        whole = column_values(self.cells, known).sliced(
            lambda array: array.reshape(*self.extent[::-1], 1, *array.shape[CYCLE + 1 :]).swapaxes(0, 1)
        )
        return Value(whole.number, whole.kind, whole.text, is_range=True)

    def fits(self, workings: Mapping[str, Formula]) -> bool:
        return self.sheet.fits(workings)


@dataclass(frozen=True, eq=False)
class ProgramRange(LongRange):
    """A range that is one term, for cells such as a trace's, whose columns use each other row by row."""

    program: "Program"

    def __call__(self, *values: Value) -> Value:
        network = self.program.network
        root, given = network.roots[0], dict(zip(network.inputs.values(), values, strict=True))
        column = self.program.values(given, network.operands[root])
        whole = column.sliced(lambda array: array.reshape(*network.ranges[root], *array.shape[2:]))
        has_kinds = whole.kind is not None and np.any(whole.kind)
        return Value(whole.number, whole.kind if has_kinds else None, whole.text, is_range=True)

    def fits(self, workings: Mapping[str, Formula]) -> bool:
        """Whether another version of the model has the same formulas."""
        network = self.program.network
        supplied = set(network.inputs.values())
        return workings is self.model.workings or all(
            workings.get(key) is network.formulas[at] or at in supplied for key, at in network.by_key.items()
        )


def long_range(model: DecisionProblem, key: str) -> FilledRange | ProgramRange | None:
    """None unless the working is a range with many filled-down formulas."""
    workings = model.workings
    working = workings[key]
    if len(workings) < _LEAST_WORKINGS or not isinstance(vars(working).get("tree"), Grid):
        return None
    known = working.compiled.get("range")
    if isinstance(known, FilledRange | ProgramRange) and known.fits(workings):
        return known
    copies = sum(isinstance(leaf, Link) and isinstance(workings[leaf.key], Copy) for leaf in working.leaves)
    if copies < _LEAST_COPIES:
        return None
    made: FilledRange | ProgramRange | None
    with without_collection():
        try:
            made = _block_range(model, key)
        except IrregularError:
            made = _program_range(model, key)
    working.compiled["range"] = made
    return made


def filled_range(model: DecisionProblem, key: str) -> FilledRange | None:
    """The working's blocks, if the engine has it so. That of a model with no cycles never does."""
    if len(model.workings) < _LEAST_WORKINGS or not isinstance(model, StateModel):
        return None
    cells = long_range(model, key)
    return cells if isinstance(cells, FilledRange) else None


def variables_behind(model: DecisionProblem, formulas: Iterable[Formula]) -> set[str]:
    """The keys of the variables that the formulas may depend on, found without going through each cell."""

    def inputs_of(key: str) -> Formula | None:
        cells = filled_range(model, key)
        return Formula(Grid((tuple(cells.inputs),)), model.workings[key].place) if cells else None

    return {name.key for name in model.reached_from(formulas, inputs_of) if isinstance(name, Variable)}


def _block_range(model: DecisionProblem, key: str) -> FilledRange:
    workings = model.workings
    tree = workings[key].tree
    assert isinstance(tree, Grid)
    # All ranges must have the same blocks, if they are to share terms.
    compiled = next(iter(workings.values())).compiled
    if "blocks" not in compiled or not compiled["blocks"].fits(workings):
        compiled["blocks"] = FilledBlocks(workings)
    sheet: FilledBlocks = compiled["blocks"]
    cells = sheet.column([cell for column in zip(*tree.rows, strict=True) for cell in column])
    blocks = in_order(cells)
    calls = (node for block in blocks for node in walk(block.cells[0].tree) if isinstance(node, Call))
    if any(choice_outside(call, model) is not call for call in calls):
        raise IrregularError
    inputs = _inputs(workings, [leaf for block in blocks for leaf in block.shared], key)
    return FilledRange(model, key, inputs, sheet, (len(tree.rows), len(tree.rows[0])), cells, blocks)


def _inputs(workings: Mapping[str, Formula], shared: list[Node], key: str) -> list[Node]:
    """The parameters, built-ins and settings behind the blocks' shared leaves."""
    inputs: dict[Node, None] = {}
    seen: set[str] = set()
    while shared:
        leaf = shared.pop()
        if isinstance(leaf, Link) and not is_setting(workings[leaf.key]):
            # Shared cells are bound one by one, which suits only a few.
            if leaf.key == key or len(seen) > _MOST_SHARED:
                raise IrregularError
            if leaf.key not in seen and not isinstance(vars(workings[leaf.key]).get("tree"), Literal):
                seen.add(leaf.key)
                shared += workings[leaf.key].leaves
        elif isinstance(leaf, Link | Variable | BuiltIn):
            inputs[leaf] = None
    return list(inputs)


def _program_range(model: DecisionProblem, key: str) -> ProgramRange | None:
    from xlcstm.compiler.cells.program import Program

    program = Program(model, [Link(key)], lambda each: is_setting(model.workings[each]))
    network = program.network
    return (
        ProgramRange(model, key, list(network.inputs), program)
        if network.roots[0] in network.ranges
        else None
    )
