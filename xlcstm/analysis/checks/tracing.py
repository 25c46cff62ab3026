"""Formulas as terms that remember the names that they came through, and their values along a path in time.

The checks read terms rather than text. So they see through parameters, strategies' columns, scenarios and
cells, and never into a branch that a switch turns off.
"""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import islice

import numpy as np

from xlcstm.compiler.binder import NUMBER, Binder, Binding, Context, Named
from xlcstm.compiler.graph import Graph, Term
from xlcstm.compiler.memo import Memo
from xlcstm.compiler.timeline import Timeline
from xlcstm.errors import Fault, Place
from xlcstm.formula import comparison
from xlcstm.formula.tree import BuiltIn, Grid, Link, Literal, Node, Refusal, Variable, children
from xlcstm.formula.values import CYCLE, Floats, Mask, Value, along
from xlcstm.model import DecisionProblem, Formula, StateModel
from xlcstm.model.formula import Copy

COMPARISONS = frozenset(comparison.COMPARISONS)
LOOKUPS = frozenset({"VLOOKUP", "HLOOKUP", "LOOKUP", "XLOOKUP", "MATCH", "XMATCH", "INDEX"})
CHOICES = frozenset({"IF", "IFS", "CHOOSE", "SWITCH"})

_MOST_CELLS, _MOST_FORMULAS = 5_000, 200

Values = dict[Term, Value]


@dataclass(frozen=True)
class Tag:
    """The name of a term that only passes on its operand. `words` are what the analyst calls it."""

    name: Named
    words: str


CYCLE_LENGTH_TAG = Tag(BuiltIn("cycle_length"), "")


class TaggingBinder(Binder):
    """A binder that tags names. `used` has the keys of the parameters whose own Value was needed."""

    timeline: Timeline

    takes_ranges_whole = False

    def __init__(self, model: StateModel, timeline: Timeline) -> None:
        super().__init__(model, Graph(memo=Memo.of(model)), timeline)
        self.used: set[str] = set()
        self._keys = {parameter.value.place: key for key, parameter in model.parameters.items()}

    def term(self, formula: Formula, strategy: int | None) -> Term:
        """With every time in state that the horizon allows, whatever the Tunnel."""
        return self.number(formula, Context(strategy, self.timeline.rows))

    def _name(self, name: Named, context: Context, place: Place) -> Binding:
        term = yield from super()._name(name, context, place)
        tag = self._tag(name)
        return self.graph.apply(tag, _same, [term]) if tag else term

    def _node(self, node: Node, context: Context, place: Place) -> Binding:
        if key := self._keys.get(place):
            self.used.add(key)
        if isinstance(node, Grid) and has_many_cells(self.model) and self._is_calculated(node):
            node = Refusal(Fault(place, "The checks do not look into this range.", ""))
        return super()._node(node, context, place)

    def _is_calculated(self, table: Grid) -> bool:
        """Whether it is a long table of formulas, which would take as long to bind as the run does."""
        cells = (self.model.workings[cell.key] for cell in children(table) if isinstance(cell, Link))
        formulas = (cell for cell in cells if isinstance(cell, Copy) or not isinstance(cell.tree, Literal))
        return any(islice(formulas, _MOST_FORMULAS, None))

    def _tag(self, name: Named) -> Tag | None:
        if isinstance(name, Variable):
            parameter = self.model.parameters.get(name.key)
            return Tag(name, f"{name.key} {parameter.label if parameter else ''}")
        if isinstance(name, Link):
            working = self.model.workings[name.key]
            if working.place == self.model.settings.cycle_length.place:
                return CYCLE_LENGTH_TAG
            return Tag(name, working.label) if working.label else None
        return Tag(name, "")


def has_many_cells(model: DecisionProblem) -> bool:
    return len(model.workings) > _MOST_CELLS


def _same(value: Value) -> Value:
    return value


def changes(term: Term | None) -> bool:
    return term is not None and (term.by_cycle or term.by_stay)


def operands(term: Term) -> list[Term]:
    return [each for each in term.operands if each]


def layers(term: Term) -> Iterator[Term]:
    """The term, and each that it merely passes on."""
    yield term
    while isinstance(term.name, Tag) or term.name in (NUMBER, "cell", ("unary", "+")):
        yield (term := operands(term)[0])


def bare(term: Term) -> Term:
    """The calculation behind the names."""
    return list(layers(term))[-1]


def constant(term: Term | None) -> float | None:
    value = term.constant if term else None
    return float(value.number.item()) if value and value.number.size == 1 and value.kind is None else None


def changing_terms(root: Term) -> list[Term]:
    """The root and all below it that changes over time, each after its operands."""
    return all_terms([root], changes)


def all_terms(roots: Iterable[Term], enter: Callable[[Term], bool] = bool) -> list[Term]:
    pending, found = list(roots), set()
    while pending:
        term = pending.pop()
        if term not in found and enter(term):
            found.add(term)
            pending += operands(term)
    return sorted(found, key=lambda term: term.order)


def clocks(terms: Sequence[Term], cycles: Floats, stays: Floats) -> Values:
    """The clocks along a path: at each point, a row and a time in state. Both count cycles."""
    values = {}
    for term in terms:
        if term.known and not term.operands:
            ticks = term.known.number.ravel()
            at = np.interp(stays if term.by_stay else cycles, np.arange(len(ticks)), ticks)
            values[term] = along(CYCLE, at)
    return values


def replay(terms: Sequence[Term], given: Mapping[Term, Value]) -> Values:
    """The values of `changing_terms`, from those of the clocks and of any others that are imposed."""
    values = dict(given)
    with np.errstate(all="ignore"):
        for term in terms:
            if term not in values and term.function:
                arguments = (each and values.get(each, each.known) for each in term.operands)
                values[term] = term.function(*arguments)
    return values


def follow(terms: Sequence[Term], cycles: Floats, stays: Floats) -> Values:
    return replay(terms, clocks(terms, cycles, stays))


def series(value: Value) -> Floats:
    """The numbers along the path, with NaN for errors."""
    numbers = value.number if value.errors is None else np.where(value.errors, np.nan, value.number)
    return numbers[0, 0, :, 0, 0]


def differs(first: Floats, second: Floats, tolerance: float = 1e-9) -> Mask:
    """An error differs from nothing."""
    return np.abs(first - second) > tolerance * np.maximum(np.abs(first), np.abs(second))
