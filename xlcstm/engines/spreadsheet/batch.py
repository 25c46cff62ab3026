"""Totals for a batch of parameter sets."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from xlcstm.compiler.binder import Context
from xlcstm.compiler.frame import Schedule
from xlcstm.compiler.graph import Graph, Term
from xlcstm.engines.protocol import BatchEvaluator, OutcomeModel, Totals
from xlcstm.engines.rewards.results import LARGEST_TOTAL
from xlcstm.engines.spreadsheet.binder import InputBinder, frame_for
from xlcstm.errors import Fault
from xlcstm.formula.coercion import as_number
from xlcstm.formula.tree import Variable
from xlcstm.formula.values import Floats, Kind, Value
from xlcstm.model import Formula
from xlcstm.model.spreadsheet import COMPANION, RANDOM, SpreadsheetModel

if TYPE_CHECKING:
    from xlcstm.compiler.cells.program import Program

_MANY_SWEEPS = 3


def program_of(model: SpreadsheetModel) -> "Program":
    """The file's cells behind the costs and then the effects. All versions of the model share it."""
    from xlcstm.compiler.cells.program import Program

    if "program" not in model.compiled:
        roots = [*model.costs, *model.effects]
        model.compiled["program"] = Program(model, roots, lambda key: key.startswith((COMPANION, RANDOM)))
    program: Program = model.compiled["program"]
    return program


class SpreadsheetEngine:
    """A hand-built model with some parameters, and some of its RAND() calls, left open.

    The binder gives each listed cell its value. Strategies that give them all the same are one run.
    """

    def __init__(self, model: SpreadsheetModel, varied: Sequence[str]) -> None:
        self.model, self.varied = model, tuple(varied)

    def __reduce__(self) -> tuple[Any, ...]:
        return SpreadsheetEngine, (self.model, self.varied)

    @property
    def chunk(self) -> int:
        from xlcstm.compiler.cells.batch import MOST_DRAWS

        return MOST_DRAWS

    @property
    def work(self) -> int:
        # Less than the arithmetic, since another process would first have to compile the cells again.
        return program_of(self.model).slots * len(self._runs) // 2 + 1

    def totals(self, values: ArrayLike) -> Totals:
        sets = np.asarray(values, dtype=float)
        if sets.ndim != 2 or len(sets) != len(self.varied):
            raise ValueError(f"values must have {len(self.varied)} rows, and a column for each set")
        count, valid = len(self.model.strategies), np.isfinite(sets).all(axis=0)
        results = np.full((2 * count + 1, sets.shape[1]), np.nan)
        if valid.any():
            results[:, valid] = self._results(sets[:, valid])
        valid = (np.abs(results) <= LARGEST_TOTAL).all(axis=0)
        results[:, ~valid] = np.nan
        return Totals(results[:count], results[count:-1], results[-1], valid)

    def faults(self, values: ArrayLike) -> list[Fault]:
        model, numbers = self.model, np.asarray(values, dtype=float).ravel()
        for key, number in zip(self.varied, numbers, strict=True):
            if not np.isfinite(number):
                cause = f"{model.parameters[key].name} is given the value {number}."
                return [Fault(model.parameters[key].value.place, cause, "Check its range or distribution.")]
        if self.totals(numbers[:, None]).valid[0]:
            return []
        from xlcstm.engines.spreadsheet.diagnosis import Diagnosis

        diagnosis = Diagnosis(model, program_of(model), dict(zip(self.varied, numbers.tolist(), strict=True)))
        too_large = Fault(None, f"A total is too large, at over {LARGEST_TOTAL:g}.", "Check the inputs.")
        return diagnosis.faults() or diagnosis.varying_sizes() or [too_large]

    def _results(self, sets: Floats) -> Floats:
        """Costs, effects and the willingness to pay, with NaN for what is no number."""
        program, count = program_of(self.model), len(self.model.strategies)
        if sets.shape[1] == 1 and len(sets):
            # As a batch it is worked out from what changes, and not afresh.
            return self._results(np.repeat(sets, 2, axis=1))[:, :1]
        frame = frame_for(self._schedule, self._binder.graph, sets)
        results = np.empty((2 * count + 1, sets.shape[1]))
        results[-1:] = numbers_of(frame.value(self._wtp))
        for terms, strategies in self._runs.items():
            given = dict(zip(program.network.inputs.values(), map(frame.value, terms), strict=True))
            rows = [*strategies, *(count + each for each in strategies)]
            wanted = [program.network.roots[row] for row in rows]
            results[rows] = numbers_of(program.values(given, wanted, self._ranged))
        return results

    @cached_property
    def _binder(self) -> InputBinder:
        return InputBinder(self.model, Graph(self.varied))

    @cached_property
    def _ranged(self) -> list[int]:
        """The inputs with a Low or a High, if this is one of many sweeps of them. A plan costs ten sweeps."""
        keys = {key for key, each in self.model.parameters.items() if each.low or each.high}
        if len(keys) < _MANY_SWEEPS or not keys.issuperset(self.varied):
            return []
        inputs = program_of(self.model).network.inputs
        return [vertex for node, vertex in inputs.items() if isinstance(node, Variable) and node.key in keys]

    @cached_property
    def _wtp(self) -> Term:
        return self._binder.number(self.model.settings.wtp, Context())

    @cached_property
    def _runs(self) -> Mapping[tuple[Term, ...], list[int]]:
        """The strategies, by the terms that they give to the program's inputs."""
        runs: dict[tuple[Term, ...], list[int]] = {}
        for index, strategy in enumerate(self.model.strategies):
            inputs = (Formula(node, strategy.place) for node in program_of(self.model).network.inputs)
            runs.setdefault(tuple(self._binder.bind(each, Context(index)) for each in inputs), []).append(
                index
            )
        return runs

    @cached_property
    def _schedule(self) -> Schedule:
        return Schedule([self._wtp, *(term for terms in self._runs for term in terms)])


@dataclass
class SpreadsheetOutcomes(OutcomeModel):
    """The spreadsheet engine. Its totals are as the file discounts them, and it has no detail."""

    model: SpreadsheetModel

    def compile(self, varied: Sequence[str]) -> BatchEvaluator:
        return SpreadsheetEngine(self.model, varied)

    def binder(self, graph: Graph) -> InputBinder:
        return InputBinder(self.model, graph)


def numbers_of(column: Value) -> Floats:
    """Rows × draws, with NaN for an error or for text that is no number."""
    column = as_number(column)
    numbers: Floats = np.where(column.kinds == Kind.NUMBER, column.number, np.nan)[:, 0, 0, 0]
    return numbers
