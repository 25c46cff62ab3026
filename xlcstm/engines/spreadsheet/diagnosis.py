"""From a total that is no number to the cell at fault, one formula at a time."""

from collections import defaultdict, deque
from collections.abc import Iterator, Mapping
from dataclasses import replace

from xlcstm.compiler.binder import Binding, Context
from xlcstm.compiler.branches import branch_positions
from xlcstm.compiler.cells.program import Calculated, Program
from xlcstm.compiler.diagnosis import error_faults
from xlcstm.compiler.frame import Frame
from xlcstm.compiler.graph import Graph, Term
from xlcstm.engines.spreadsheet.binder import InputBinder
from xlcstm.errors import Fault
from xlcstm.formula.functions.arrays import SIZE_ARGUMENTS
from xlcstm.formula.patterns import leaves_of
from xlcstm.formula.tree import Call, Link, Node, Variable, walk
from xlcstm.formula.values import REFUSALS, Kind, Value
from xlcstm.model import Formula
from xlcstm.model.spreadsheet import RANDOM, RANDOM_CAUSE, SpreadsheetModel

_PASSED_ON = "It passes on the error of this cell."
_FIRST = (0, 0, 0, 0, 0)


class _CellBinder(InputBinder):
    """A binder that takes other cells' values from the program, once it has been given its `inputs`."""

    def __init__(self, model: SpreadsheetModel, program: Program, values: Mapping[str, float]) -> None:
        super().__init__(model, Graph())
        self.graph.inputs = {key: self.graph.scalar(number) for key, number in values.items()}
        self._program = program
        self._state: Calculated | None = None
        self.inputs: dict[int, Value] | None = None

    def _working(self, key: str, context: Context) -> Binding:
        vertex, place = self._program.network.by_key.get(key), self.model.workings[key].place
        is_formula = vertex is not None and self._program.network.operands[vertex] and key == str(place)
        if self.inputs is None or vertex is None or not is_formula:
            return (yield from super()._working(key, context))
        if self._state is None:
            self._state = self._program.state(self.inputs)
        return Term(0, known=self._state.value(vertex), fault=Fault(place, _PASSED_ON, ""))


class Diagnosis:
    """The faults of one parameter set."""

    def __init__(self, model: SpreadsheetModel, program: Program, values: Mapping[str, float]) -> None:
        self._model, self._program, self._values = model, program, values

    def faults(self) -> list[Fault]:
        model = self._model
        wtp = _CellBinder(model, self._program, self._values).number(model.settings.wtp, Context())
        found = _arising(wtp, model.settings.wtp)
        for index in range(len(model.strategies)):
            found += self._of_strategy(index)
        return [self._with_switch(fault) for fault in dict.fromkeys(found)]

    def varying_sizes(self) -> list[Fault]:
        """Those that only a batch has, since it needs each array to be of one size."""
        model, varied = self._model, set(map(Variable, self._values))
        for formula in model.workings.values():
            for call in (node for node in walk(formula.tree) if isinstance(node, Call)):
                sizes = call.arguments[: SIZE_ARGUMENTS.get(call.function, 0)]
                if not varied.isdisjoint(
                    model.reached_from([Formula(each, formula.place) for each in sizes])
                ):
                    return [Fault(formula.place, *REFUSALS[Kind.VARYING_SIZE])]
        return []

    def _of_strategy(self, index: int) -> Iterator[Fault]:
        model, context = self._model, Context(index)
        binder, place = _CellBinder(model, self._program, self._values), model.strategies[index].place
        terms = {v: binder.bind(Formula(n, place), context) for n, v in self._program.network.inputs.items()}
        binder.inputs = {vertex: term.known for vertex, term in terms.items() if term.known}
        for formula in (model.costs[index], model.effects[index]):
            faults, seen = _arising(binder.number(formula, context), formula), set()
            while faults and faults[0].cause == _PASSED_ON:
                if (key := str(faults[0].place)) in seen:
                    cause = (
                        f"This is a circular reference: the formula uses {key}, which depends on it in turn."
                    )
                    faults = [Fault(formula.place, cause, "Change a formula so that they do not loop.")]
                    break
                seen.add(key)
                formula = model.workings[key]
                several = Fault(formula.place, "This gives several values, but one is needed.", "Pick one.")
                faults = _arising(binder.bind(formula, context), formula) or [several]
            yield from faults[:1]

    def _with_switch(self, fault: Fault) -> Fault:
        model = self._model
        if fault.cause != RANDOM_CAUSE:
            return fault
        keys = [
            key
            for key, each in model.workings.items()
            if key.startswith(RANDOM) and each.place == fault.place
        ]
        match switch_above(model, list(map(Link, keys))):
            case Variable(key) if key in model.cells:
                subject = f'"{model.parameters[key].name}" ({model.cells[key].place})'
                hint = f"The switch {subject} may turn it off: give that the Value for the base case."
            case Link(key):
                hint = f"The switch in {key} may turn it off: list it on Parameters, with its two values."
            case _:
                hint = "No switch turns it off. List this cell on Parameters, with its mean as the Value."
        return replace(fault, hint=hint)


def _arising(term: Term, formula: Formula) -> list[Fault]:
    if term.known is None or term.known.errors is None:
        return []
    return error_faults(Frame({}, [], 0, 1), term, _FIRST, formula.place, "")


def switch_above(model: SpreadsheetModel, randoms: list[Link]) -> Link | Variable | None:
    """The input that the nearest choice between one of these and something else goes by."""
    users: dict[Node, list[tuple[Link | Variable, Formula]]] = defaultdict(list)
    for name in model.reached_from(model.formulas()):
        if isinstance(name, Link | Variable):
            for formula in model.meanings(name):
                for leaf in formula.leaves:
                    users[leaf].append((name, formula))
    pending = deque[Node](randoms)
    while pending:
        for name, formula in users.pop(random := pending.popleft(), ()):
            pending.append(name)
            for call in (node for node in walk(formula.tree) if isinstance(node, Call)):
                branches = branch_positions(call)
                if any(random in leaves_of(call.arguments[at]) for at in branches):
                    selectors = (each for at, each in enumerate(call.arguments) if at not in branches)
                    for leaf in (leaf for each in selectors for leaf in leaves_of(each)):
                        if isinstance(leaf, Link | Variable):
                            return _pointed_at(model, leaf)
    return None


def _pointed_at(model: SpreadsheetModel, name: Link | Variable) -> Link | Variable:
    seen = set()
    while isinstance(name, Link) and name not in seen:
        seen.add(name)
        names = {each for each in model.workings[name.key].leaves if isinstance(each, Link | Variable)}
        name = names.pop() if len(names) == 1 else name
    return name
