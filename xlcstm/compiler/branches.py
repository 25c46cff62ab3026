"""Choices that are settled before the run, and choices between ranges.

A branch that is never taken must not give its state tunnels, close a circle or cost time.
"""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from functools import lru_cache, partial

from xlcstm.compiler.graph import Term
from xlcstm.compiler.shapes import CHOOSERS, Extent, may_be_several
from xlcstm.formula.functions import FUNCTIONS
from xlcstm.formula.tree import Call, Grid, Link, Node, Refusal, Variable, walk
from xlcstm.formula.values import Value, of_scalar
from xlcstm.model import DecisionProblem


def branch_positions(call: Call) -> set[int]:
    """The arguments among which the function chooses, if it does."""
    count = len(call.arguments)
    match call.function:
        case "IF" | "CHOOSE":
            return set(range(1, count))
        case "IFS":
            return set(range(1, count, 2))
        case "SWITCH":
            return {*range(2, count, 2), count - 1}
    return set()


def branch_taken(call: Call, selectors: Mapping[int, Term | None]) -> int | None:
    """The position of the branch that is always taken, if the other arguments, `selectors`, settle it.

    The function itself is asked, with positions for branches.
    """
    constants = {position: term.constant if term else None for position, term in selectors.items()}
    if any(constant is None or constant.number.size > 1 for constant in constants.values()):
        return None
    return _branch(call.function, *map(constants.get, range(len(call.arguments))))


@lru_cache(256)
def _branch(function: str, *selectors: Value | None) -> int | None:
    choice = FUNCTIONS[function].apply(*(each or of_scalar(at) for at, each in enumerate(selectors))).at()
    return int(choice) if isinstance(choice, float) else None


def with_branches(choice: Call, change: Callable[[Node], Node]) -> Call:
    """The choice with each branch changed, unless it is a refusal."""
    positions = branch_positions(choice)
    arguments = (
        change(each) if at in positions and not isinstance(each, Refusal) else each
        for at, each in enumerate(choice.arguments)
    )
    return replace(choice, arguments=tuple(arguments))


def choice_outside(call: Call, model: DecisionProblem) -> Call:
    """The call with a choice between ranges of different sizes moved outside it.

    SUM(CHOOSE(k, a, b)) as CHOOSE(k, SUM(a), SUM(b)), if the ranges differ in size.
    An array has one size in every cycle and draw, so the choice could not be made first.
    """
    if call.function in CHOOSERS or call.function not in FUNCTIONS:
        return call
    for at, argument in enumerate(call.arguments):
        choice = _opened(argument, model)
        if (
            isinstance(choice, Call)
            and choice.function in CHOOSERS
            and FUNCTIONS[call.function].takes_range(at)
        ):
            extents = set(_extents(choice, model))
            if len(extents) > 1 and None not in extents:
                return with_branches(choice, partial(_with_argument, call, at))
    return call


def _with_argument(call: Call, position: int, argument: Node) -> Call:
    return replace(call, arguments=(*call.arguments[:position], argument, *call.arguments[position + 1 :]))


def _opened(node: Node, model: DecisionProblem) -> Node:
    """What a name or a range stands for. A cell stays a link."""
    if isinstance(node, Link) and node.key != str(model.workings[node.key].place):
        return model.workings[node.key].tree
    return node


def _extents(choice: Call, model: DecisionProblem) -> Iterator[Extent | None]:
    """Those of the ranges that it chooses between. None is anything else, or a choice made cell by cell."""
    positions = branch_positions(choice)
    for at, argument in enumerate(choice.arguments):
        if at not in positions:
            yield from [None] if _may_be_several(argument, model) else []
        elif isinstance(argument, Call) and argument.function in CHOOSERS:
            yield from _extents(argument, model)
        elif isinstance(branch := _opened(argument, model), Grid):
            yield len(branch.rows), len(branch.rows[0])
        elif not isinstance(branch, Refusal):
            yield None


def _may_be_several(switch: Node, model: DecisionProblem) -> bool:
    def is_single(link: Link) -> bool:
        opened = _opened(link, model)
        return opened is link or not may_be_several(opened, lambda inner: _opened(inner, model) is inner)

    names = (node.key for node in walk(switch) if isinstance(node, Variable))
    values = [model.parameters[key].value.tree for key in names if key in model.parameters]
    return any(may_be_several(each, is_single) for each in (switch, *values))
