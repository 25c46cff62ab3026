"""A model with states, compiled for one structure and one list of varied parameters."""

from abc import ABC, abstractmethod
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass
from types import MappingProxyType
from typing import Generic, TypeVar

import numpy as np

from xlcstm.compiler.binder import Binder, Context
from xlcstm.compiler.constraints import Bounds, Constraint
from xlcstm.compiler.diagnosis import diagnose
from xlcstm.compiler.frame import Frame, Schedule, Supply
from xlcstm.compiler.graph import Graph, Term
from xlcstm.compiler.memo import Memo
from xlcstm.engines.protocol import Adjustment
from xlcstm.engines.rewards.ledger import Income, Ledger
from xlcstm.engines.rewards.occupancy import Occupancy
from xlcstm.engines.rewards.sizing import Load, choose_sizes
from xlcstm.engines.rewards.structure import Structure
from xlcstm.errors import Fault
from xlcstm.formula.tree import BuiltIn
from xlcstm.formula.values import DRAW, Floats, Mask, along
from xlcstm.model import Formula, StateModel

_Model = TypeVar("_Model", bound=StateModel, covariant=True)
_WTP = Bounds(0, cause="Willingness to pay is {value}.", hint="Give an amount of 0 or more.")


@dataclass(frozen=True, eq=False)
class Arm:
    """One strategy, compiled."""

    occupancy: Occupancy
    incomes: tuple[Income, ...]
    age: Term
    cost_discount: Term
    effect_discount: Term
    constraints: tuple[Constraint, ...]


class Stepper:
    """The source of the supplied terms, which need one cycle after another. This one has none to give."""

    # The terms that it reads.
    terms: Sequence[Term] = ()
    load = Load()
    # For a term that is a column of a table: the table, which is supplied too, and which column.
    columns: Mapping[Term, tuple[Term, int]] = MappingProxyType({})

    def start(self, window: int, draws: int) -> Supply:
        return lambda frame: {}


class Plan(ABC, Generic[_Model]):
    """A compiled model. Each type of model says how it gets its occupancy, and the rest is shared."""

    def __init__(self, model: _Model, varied: Sequence[str], structure: Structure) -> None:
        self.model, self.structure, self.timeline = model, structure, structure.timeline
        self.graph = Graph(varied, Memo.of(model))
        self.binder = Binder(model, self.graph, self.timeline)
        self.first_row = np.arange(self.timeline.rows) == 0
        # For each rule that may overrule an input, a term that is true at the rows that it changed.
        self.adjustments: dict[Adjustment, Term] = {}
        self.arms = [self._arm(strategy) for strategy in range(len(model.strategies))]
        self.wtp = self.binder.number(model.settings.wtp, Context())
        constraints = [constraint for arm in self.arms for constraint in arm.constraints]
        constraints.append(Constraint(self.wtp, model.settings.wtp.place, self.first_row, _WTP))
        # Those that no parameter set can break are checked here, once.
        self.constraints = [c for c in constraints if not (c.term.known and c.holds_throughout(c.term.known))]

    @abstractmethod
    def occupancy(self, strategy: int) -> Occupancy:
        """A strategy's occupancy and flows, in this plan's graph. It is asked for once."""

    def stepper(self, supplied: Collection[Term]) -> Stepper:
        return Stepper()

    def shares(self, strategy: int) -> list[Term]:
        """The columns of a strategy's trace."""
        occupancy = self.arms[strategy].occupancy
        return [occupancy.present(state, self.graph.one) for state in range(len(self.model.states))]

    def frames(
        self, schedule: Schedule, values: Floats, window: int, supply: Supply | None = None
    ) -> Iterator[Frame]:
        inputs = {t: along(DRAW, row) for t, row in zip(self.graph.inputs.values(), values, strict=True)}
        return schedule.frames(inputs, self.timeline.rows, window, supply)

    def faults(self, values: Floats) -> list[Fault]:
        """Why the one parameter set in `values` is not valid."""
        schedule = Schedule([constraint.term for constraint in self.constraints], keep_all=True)
        with np.errstate(all="ignore"):
            frames = self.frames(schedule, values, Runner(self, []).sizes.window)
            return diagnose(self.model, self.constraints, frames)

    def _arm(self, strategy: int) -> Arm:
        occupancy, place = self.occupancy(strategy), self.model.settings.start_age.place
        age = self.binder.bind(Formula(BuiltIn("age"), place), Context(strategy))
        ledger = Ledger(self.binder, self.structure, strategy, occupancy)
        discounts = ledger.discounter.factor(of_costs=True), ledger.discounter.factor(of_costs=False)
        rewards = (reward for reward in self.model.rewards if strategy in reward.strategies)
        incomes = tuple(income for reward in rewards for income in ledger.incomes(reward))
        constraints = [Constraint(age, place, self.first_row), *occupancy.constraints]
        constraints += [*ledger.discounter.constraints, *ledger.constraints]
        return Arm(occupancy, incomes, age, *discounts, tuple(constraints))


class Runner:
    """A way to run a plan that gives the wanted terms, and checks every constraint."""

    def __init__(self, plan: Plan[StateModel], wanted: Sequence[Term]) -> None:
        self._plan = plan
        self._checks = list({constraint.identity: constraint for constraint in plan.constraints}.values())
        self.stepper = plan.stepper(Schedule(wanted).supplied)
        roots = [*wanted, *self.stepper.terms, *(constraint.term for constraint in self._checks)]
        self._schedule = Schedule(roots)
        with np.errstate(all="ignore"):
            ones = np.ones((len(plan.graph.inputs), 1))
            sample = next(plan.frames(Schedule(roots, keep_all=True), ones, 1))
        self.sizes = choose_sizes(
            self._schedule, sample, self.stepper.load, plan.structure, bool(plan.graph.inputs)
        )

    def frames(self, values: Floats, valid: Mask) -> Iterator[Frame]:
        """The frames of one chunk, each good until the next. Clears `valid` where a constraint fails."""
        rows, checks = self.sizes.frame_rows(len(valid)), self._checks
        for frame in self._plan.frames(self._schedule, values, rows, self.stepper.start(rows, len(valid))):
            if not frame.start:
                checks = [constraint for constraint in checks if not constraint.settle(frame, valid)]
            for constraint in checks:
                if (breaches := constraint.breaches(frame)) is not None:
                    valid &= ~breaches.any(axis=(0, 1))
            yield frame
