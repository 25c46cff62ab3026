"""The values of a parameter at which a model's formulas may step."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property, lru_cache
from itertools import chain
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from xlcstm.compiler.binder import CLOCKS
from xlcstm.compiler.cells.blocks import Column, FilledBlock, sources
from xlcstm.compiler.cells.memory import without_collection
from xlcstm.compiler.cells.ranges import filled_range
from xlcstm.formula.comparison import COMPARISONS
from xlcstm.formula.patterns import ArrayElement, Pattern, leaves_of
from xlcstm.formula.tree import Call, Link, Literal, Node, Operation, Unary, Variable, children, walk
from xlcstm.formula.values import Floats, Value
from xlcstm.model import DecisionProblem, Formula

# Functions with no step, kink or peak. Those of the others are not known in advance.
_SMOOTH = {"EXP", "LN", "LOG", "LOG10", "SQRT", "SUM", "PRODUCT", "SUMPRODUCT"}
_SMOOTH |= {"RATE_TO_PROB", "PROB_TO_RATE", "RESCALE_PROB", "APPLY_HR", "APPLY_OR"}
_DIVISORS = {"-": -1, "%": 100}
# A filled-down block with so many rows is taken to be by cycle.
_MANY_ROWS = 100

# A leaf in a form that is quick to hash: a link's key, a variable's in a tuple, a number, a block, or one
# of a block's columns of leaves.
Mark = str | tuple[str] | float | FilledBlock | tuple[FilledBlock, int] | None
_CLOCK: Mark = ("",)


class Breakpoints(NamedTuple):
    """The numbers that a parameter is compared with or looked up among.

    A step is blurred if it is in a quantity that changes with time, as in `MAX(general, hr * hazard)`. It
    then comes at another value of the parameter in each cycle.
    """

    # Those in the steps themselves, then those in the cells that the steps use, and so on.
    by_distance: list[set[float]]
    are_all_blurred: bool

    def nearest(self, least: float, most: float, count: int) -> Floats:
        """Those between two values, and a value between each two, from as far away as `count` allows."""
        found, numbers = np.empty(0), set[float]()
        for further in filter(None, self.by_distance):
            numbers |= further
            if len(values := _with_midpoints(numbers, least, most)) > count:
                break
            found = values
        return found

    def spread(self, least: float, most: float, count: int) -> Floats:
        """The same from any distance, thinned out to `count`."""
        values = _with_midpoints(set[float]().union(*self.by_distance), least, most)
        return values[:: len(values) // count + 1]


def _with_midpoints(numbers: set[float], least: float, most: float) -> Floats:
    rising = np.array(sorted(numbers))
    values: Floats = np.union1d(rising, (rising[1:] + rising[:-1]) / 2)
    return values[(values > least) & (values < most)]


class _Piece(NamedTuple):
    """A part of a pattern, by the positions of its leaves."""

    leaves: list[int]
    # Those under a sign or a percentage, with what that divides them by.
    signed: list[tuple[int, int]]
    # The leaves of each operand of each step in it.
    operands: list[list[int]]


class _Definition(NamedTuple):
    """A formula as the marks of its leaves, with its whole and then each part of it that might step."""

    name: Mark
    marks: Sequence[Mark]
    pieces: Sequence[_Piece] = ()


def breakpoints(model: DecisionProblem, key: str) -> Breakpoints | None:
    """None if the parameter passes through nothing that might step or peak.

    A window with flat sides, as in `IF(AND(x > 30, x < 31), ...)`, shows in no curve, but does here.
    """
    if model not in _INDEXES:
        with without_collection():
            _INDEXES[model] = _Index(model)
    index = _INDEXES[model]
    affected = index.affected_by(_mark(Variable(key)))
    steps = [
        (each.marks, piece)
        for each in index.stepping
        if not affected.isdisjoint(each.marks)
        for piece in each.pieces[1:]
        if not affected.isdisjoint(each.marks[at] for at in piece.leaves)
    ]
    if not steps:
        return None
    operands = ([marks[at] for at in each] for marks, piece in steps for each in piece.operands)
    is_sharp = any(index.timed.isdisjoint(each) and not affected.isdisjoint(each) for each in operands)
    return Breakpoints(list(index.numbers_behind(steps)), not is_sharp)


class _Index:
    """A model's formulas, by the names that they define and use."""

    def __init__(self, model: DecisionProblem) -> None:
        self.stepping: list[_Definition] = []
        self._meanings: dict[Mark, list[_Definition]] = defaultdict(list)
        self._users: dict[Mark, list[Mark]] = defaultdict(list)
        for each in _definitions(model):
            if len(each.pieces) > 1:
                self.stepping.append(each)
            if each.name is not None:
                self._meanings[each.name].append(each)
                for mark in each.marks:
                    self._users[mark].append(each.name)

    @cached_property
    def timed(self) -> set[Mark]:
        return self.affected_by(_CLOCK)

    def affected_by(self, name: Mark) -> set[Mark]:
        """The name, and every name and working that is worked out from it."""
        pending, affected = [name], {name}
        while pending:
            fresh = set(self._users.get(pending.pop(), ())) - affected
            affected |= fresh
            pending += fresh
        return affected

    def numbers_behind(self, steps: Sequence[tuple[Sequence[Mark], _Piece]]) -> Iterator[set[float]]:
        """By distance from the steps."""
        signed = {number for step in steps for number in _signed(*step)}
        seen: set[Mark] = set()
        fresh = {marks[at] for marks, piece in steps for at in piece.leaves}
        while fresh or signed:
            yield signed.union(mark for mark in fresh if type(mark) is float)
            seen |= fresh
            behind = [each for mark in fresh for each in self._meanings.get(mark, ())]
            signed = {n for each in behind for whole in each.pieces[:1] for n in _signed(each.marks, whole)}
            fresh = set(chain.from_iterable(each.marks for each in behind)) - seen


# A study asks of each parameter in turn.
_INDEXES: WeakKeyDictionary[DecisionProblem, _Index] = WeakKeyDictionary()


def _mark(leaf: Node) -> Mark:
    if type(leaf) is Link:
        return leaf.key
    if isinstance(leaf, Literal):
        return float(leaf.value) if isinstance(leaf.value, float) else None
    if isinstance(leaf, Variable):
        return (leaf.key,)
    return _CLOCK if leaf in CLOCKS else None


def _signed(marks: Sequence[Mark], piece: _Piece) -> list[float]:
    return [mark / divisor for at, divisor in piece.signed if type(mark := marks[at]) is float]


def _definitions(model: DecisionProblem) -> Iterator[_Definition]:
    """Every formula that the totals or the names need. A filled-down block is one, as it is to the engine."""
    names = map(Variable, {**model.parameters, **model.columns, **model.subgroup_columns})
    named: list[tuple[Mark, Formula]] = [(None, each) for each in model.formulas()]
    named += [(_mark(name), each) for name in names for each in model.meanings(name)]
    pending = [_Definition(name, [*map(_mark, f.leaves)], _pieces(f.pattern)) for name, f in named]
    seen: set[Mark] = set()
    while pending:
        yield (definition := pending.pop())
        for mark in definition.marks:
            if type(mark) is str and mark not in seen:
                seen.add(mark)
                if cells := filled_range(model, mark):
                    pending.append(_Definition(mark, _column_marks(cells.cells)))
                    pending += chain.from_iterable(_of_block(b) for b in cells.blocks if b not in seen)
                    seen.update(cells.blocks)
                else:
                    for each in model.meanings(Link(mark)):
                        pending.append(_Definition(mark, [*map(_mark, each.leaves)], _pieces(each.pattern)))


def _of_block(block: FilledBlock) -> Iterator[_Definition]:
    marks: list[Mark] = []
    for at, leaf in enumerate(block.leaves):
        marks.append((block, at) if isinstance(leaf, list) else _mark(leaf))
        if isinstance(leaf, list):
            yield _Definition((block, at), _column_marks(leaf) + [_CLOCK] * (len(block.cells) >= _MANY_ROWS))
    yield _Definition(block, marks, _pieces(block.cells[0].pattern))


def _column_marks(column: Column) -> list[Mark]:
    numbers = (part.number.ravel().tolist() for part in column if isinstance(part, Value))
    return [*sources(column), *chain.from_iterable(numbers)]


def _pieces(pattern: Pattern | ArrayElement) -> list[_Piece]:
    """The whole pattern, and then each part of it that might step."""
    return _pieces_of(pattern) if isinstance(pattern, Pattern) else []


@lru_cache(4096)
def _pieces_of(pattern: Pattern) -> list[_Piece]:
    # The copies of a formula have the same numbers in it, so its powers can be left in.
    leaves = leaves_of(pattern.example)
    marked = [Literal(leaf.value) if isinstance(leaf, Literal) else Variable("") for leaf in leaves]
    positions = {id(leaf): at for at, leaf in enumerate(marked)}
    tree = pattern.tree(marked)

    def leaves_in(nodes: Iterable[Node]) -> list[int]:
        return [positions[id(node)] for node in nodes if id(node) in positions]

    def piece(part: Node, is_step: bool) -> _Piece:
        nodes = list(walk(part))
        signs = (node for node in nodes if isinstance(node, Unary) and node.operator in _DIVISORS)
        return _Piece(
            leaves_in(nodes),
            [(positions[id(n.operand)], _DIVISORS[n.operator]) for n in signs if id(n.operand) in positions],
            [leaves_in(walk(each)) for n in nodes if is_step and _may_step(n) for each in children(n)],
        )

    return [piece(tree, False), *(piece(part, True) for part in _steps(tree))]


def _steps(tree: Node) -> Iterator[Node]:
    """The outermost parts that might step."""
    pending = [tree]
    while pending:
        if _may_step(node := pending.pop()):
            yield node
        else:
            pending += children(node)


def _may_step(node: Node) -> bool:
    """Whether it is a comparison, a square or a call that might step or peak. IF does so by its condition."""
    match node:
        case Operation(operators) if not COMPARISONS.keys().isdisjoint(operators):
            return True
        case Operation(("^",), (_, Literal(float(power)))):
            return power % 2 == 0
        case Call(function):
            return function != "IF" and function not in _SMOOTH
    return False
