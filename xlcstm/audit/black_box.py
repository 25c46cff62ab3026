"""Black-box tests of a model of ours: extreme inputs, whose results are known beforehand.

Each changes the analyst's own rows and parameters, so that it tests their model as well as the engine.
"""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from functools import singledispatch

import numpy as np

from xlcstm.audit.findings import AuditFinding, AuditKind, NotApplicableError, Priority, shown
from xlcstm.audit.spans import CellSpan, merged
from xlcstm.engines import BaseResult, CohortRun, Earnings, StrategyRun, outcome_model
from xlcstm.errors import InputError
from xlcstm.formula.tree import BuiltIn, Link, Operation, Variable, walk
from xlcstm.formula.values import Floats
from xlcstm.model import LIFE_YEARS, QALY, Formula, Model, Per, Reward, StateModel
from xlcstm.model.partitioned import Crossing, PartitionedModel
from xlcstm.names import listing

Test = Callable[[StateModel, BaseResult], Iterator[AuditFinding]]

_TOLERANCE = 1e-9
# A lesser row of QALYs is a gain on top of the state's utility.
_LEAST_UTILITY = 0.25


def no_discounting(model: StateModel, base: BaseResult) -> Iterator[AuditFinding]:
    """With both rates at 0, the totals must be the base case's undiscounted ones."""
    rates = model.settings.discount_costs, model.settings.discount_effects
    # The inputs behind the rates go to 0 too, so that any other use of them shows.
    names = {rate.tree for rate in rates if isinstance(rate.tree, Variable | Link)}
    names |= {Link(key) for key, each in model.workings.items() if each.place in (r.place for r in rates)}
    zero = Formula.of_number(0, rates[0].place)
    variant = replace(
        model.with_values({n.key: 0 for n in names if isinstance(n, Variable) and n.key in model.parameters}),
        settings=replace(model.settings, discount_costs=zero, discount_effects=zero),
        workings={**model.workings, **{name.key: zero for name in names if isinstance(name, Link)}},
    )
    result = _run(variant)
    for outcome, expected in (base.undiscounted or {}).items():
        if (strategy := _first_unequal(result.totals[outcome], expected)) is not None:
            rows = [each.value for each in model.rewards if each.outcome == outcome]
            cells = [row for row in rows if names & set(model.reached_from([row]))] or list(rates)
            text = (
                f"With both discount rates at 0, {outcome} for {model.strategy_names[strategy]} is "
                f"{shown(result.totals[outcome][strategy])}, but its undiscounted total is "
                f"{shown(expected[strategy])}. A formula uses the rate itself, and may discount twice."
            )
            yield AuditFinding(AuditKind.NO_DISCOUNTING, Priority.HIGH, _cells(cells), text)


def utilities_of_1(model: StateModel, base: BaseResult) -> Iterator[AuditFinding]:
    """With each state's utility at 1 and no gains or losses besides, QALYs must equal life years."""
    if QALY not in model.outcomes:
        raise NotApplicableError("The model has no QALYs.")
    run = _detail(base)
    rows = [each for each in model.rewards if each.outcome != QALY]
    for index, strategy in enumerate(run.strategies):
        for state in range(len(model.states)):
            for earnings, level in _utilities(strategy, state, run.cycle_length, model.states[state].dead):
                row = earnings.reward
                # A row that is earned per cycle may have been scaled to the cycle by hand.
                per = row.per if level > 1 + _TOLERANCE else Per.YEAR
                one = Formula.of_number(1, row.value.place)
                rows.append(
                    replace(
                        row, states=(state,), strategies=frozenset({index}), value=one, per=per, limit=None
                    )
                )
    for strategy in _detail(_run(replace(model, rewards=tuple(rows)))).strategies:
        wrong = [
            index
            for index in range(len(model.states))
            if not np.isclose(_earned(strategy, QALY, index), _earned(strategy, LIFE_YEARS, index))
        ]
        if wrong:
            used = [
                e.reward.value for e in strategy.earnings if e.reward.outcome == QALY and e.state in wrong
            ]
            text = (
                f"With every utility at 1, {strategy.name} has {shown(strategy.total(QALY))} QALYs but "
                f"{shown(strategy.total(LIFE_YEARS))} life years. They differ in "
                f"{listing([model.state_names[each] for each in wrong], most=3)}: look for a utility that "
                "is missing, given twice, given to the dead, or earned, corrected or discounted in another "
                "way."
            )
            cells = _cells(used) or merged(CellSpan.of(model.states[each].place) for each in wrong)
            yield AuditFinding(AuditKind.UTILITIES_OF_1, Priority.HIGH, cells, text)
            return


def _utilities(
    run: StrategyRun, state: int, cycle_length: float, is_dead: bool
) -> list[tuple[Earnings, float]]:
    """The rows that give a state its utility, each with the QALYs that it earns in a year there."""
    levels = [
        (each, each.undiscounted / years)
        for each in run.earnings
        if each.state == state and each.reward.outcome == QALY and _is_recurring(each.reward)
        if (years := float(each.occupancy @ each.weights) * cycle_length) > 0
    ]
    levels.sort(key=lambda pair: -pair[1])
    large = [pair for pair in levels if pair[1] >= _LEAST_UTILITY]
    if sum(level for _, level in large) > 1 + _TOLERANCE:
        return large
    return [pair for pair in levels[:1] if pair[1] > 0 or not is_dead]


def _is_recurring(row: Reward) -> bool:
    return row.sources is None and row.per is not Per.ONCE


def _earned(run: StrategyRun, outcome: str, state: int) -> float:
    return sum(
        each.discounted for each in run.earnings if (each.reward.outcome, each.state) == (outcome, state)
    )


def equal_strategies(model: StateModel, base: BaseResult) -> Iterator[AuditFinding]:
    """With the comparator's columns and rows, every strategy must have the comparator's totals."""
    if len(model.strategies) == 1:
        raise NotApplicableError("The model has one strategy.")
    comparator = model.settings.comparator
    overrides, everyone = model.strategies[comparator].overrides, frozenset(range(len(model.strategies)))
    variant = replace(
        model,
        strategies=tuple(replace(each, overrides=overrides) for each in model.strategies),
        rewards=tuple(replace(e, strategies=everyone) for e in model.rewards if comparator in e.strategies),
    )
    if isinstance(variant, Model):
        moves = [replace(e, strategies=everyone) for e in variant.transitions if comparator in e.strategies]
        variant = replace(variant, transitions=tuple(moves))
    reached = (each for name in variant.reached_from(variant.formulas()) for each in variant.meanings(name))
    cells = [each for each in (*variant.formulas(), *reached) if _tests_strategy(each)]
    if not cells:
        # To look up a trial's arm or a table's column by the strategy's name is as plain as a column.
        variant = replace(variant, strategies=(variant.strategies[comparator],) * len(everyone))
    for outcome, totals in _run(variant).totals.items():
        if (strategy := _first_unequal(totals, np.full_like(totals, totals[comparator]))) is not None:
            names = model.strategy_names
            text = (
                f"With all the columns and rows of {names[comparator]}, {names[strategy]} still differs: "
                f"{outcome} is {shown(totals[strategy])} against {shown(totals[comparator])}."
            ) + " These cells test the strategy's name, which Strategies does not show." * bool(cells)
            yield AuditFinding(
                AuditKind.EQUAL_STRATEGIES, Priority.LOW if cells else Priority.HIGH, _cells(cells), text
            )
            return


def _tests_strategy(formula: Formula) -> bool:
    operations = (node for node in walk(formula.tree) if isinstance(node, Operation))
    return any(BuiltIn("strategy") in each.operands and each.operators != ("&",) for each in operations)


def no_deaths(model: StateModel, base: BaseResult) -> Iterator[AuditFinding]:
    """With nobody dying, undiscounted life years must equal the time horizon."""
    if not any(state.dead for state in model.states):
        raise NotApplicableError("No state is marked as dead.")
    run = _detail(base)
    horizon, years = (
        run.cycles * run.cycle_length,
        (_run(without_deaths(model)).undiscounted or {})[LIFE_YEARS],
    )
    # DARTH's weights for Simpson's rule miss a part of a cycle, and are chosen to match published results.
    counted = float(run.weights.sum())
    cycles = counted if abs(counted - run.cycles) < 1 - _TOLERANCE else run.cycles
    if (strategy := _first_unequal(years, np.full_like(years, cycles * run.cycle_length))) is None:
        return
    start = run.strategies[strategy].trace[0]
    if cells := [
        state.initial for state, share in zip(model.states, start, strict=True) if state.dead and share
    ]:
        cause = "Some of the cohort starts in a dead state."
    elif counted != cycles:
        cells = [model.settings.time_horizon]
        cause = (
            f'The correction "{model.settings.correction}" counts {shown(counted)} cycles of {run.cycles:,}.'
        )
    else:
        cells = [each.value for each in model.rewards if each.outcome == LIFE_YEARS]
        cause = "Check the rows that earn life years."
    text = (
        f"With no deaths, {model.strategy_names[strategy]} has {shown(years[strategy])} undiscounted "
        f"life years in a horizon of {shown(horizon)} years. {cause}"
    )
    priority = Priority.HIGH if abs(years[strategy] / horizon - 1) > 0.01 else Priority.LOW
    yield AuditFinding(AuditKind.NO_DEATHS, priority, _cells(cells), text)


@singledispatch
def without_deaths(model: StateModel) -> StateModel:
    raise NotApplicableError("Deaths cannot be turned off in a model of this type.")


@without_deaths.register
def _(model: Model) -> StateModel:
    # A typed chance of staying goes too, so that staying takes up what is left.
    moves = [
        each
        for each in model.transitions
        if not model.states[each.target].dead and each.source != each.target
    ]
    return replace(model, transitions=tuple(moves))


@without_deaths.register
def _(model: PartitionedModel) -> StateModel:
    overall = Formula.of_number(1, model.curves[-1].place)
    settings = replace(model.settings, mortality_floor=None, crossing=Crossing.CAP)
    return replace(model, curves=(*model.curves[:-1], overall), settings=settings)


def _run(model: StateModel) -> BaseResult:
    try:
        return outcome_model(model).base_case()
    except InputError as error:
        raise NotApplicableError(f"The model does not run with this change. {error.faults[0]}") from None


def _detail(result: BaseResult) -> CohortRun:
    if not isinstance(result.detail, CohortRun):
        raise NotApplicableError("The model has no single trace.")
    return result.detail


def _first_unequal(found: Floats, expected: Floats) -> int | None:
    unequal = np.flatnonzero(~np.isclose(found, expected, rtol=_TOLERANCE, atol=_TOLERANCE))
    return int(unequal[0]) if unequal.size else None


def _cells(formulas: Iterable[Formula]) -> tuple[CellSpan, ...]:
    return merged(CellSpan.of(each.place) for each in formulas)


TESTS: dict[AuditKind, Test] = {
    AuditKind.NO_DISCOUNTING: no_discounting,
    AuditKind.UTILITIES_OF_1: utilities_of_1,
    AuditKind.EQUAL_STRATEGIES: equal_strategies,
    AuditKind.NO_DEATHS: no_deaths,
}
