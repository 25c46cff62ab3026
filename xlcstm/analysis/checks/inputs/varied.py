"""Ranges and distributions that change no result."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress

import numpy as np

from xlcstm.analysis.checks.inputs import probing
from xlcstm.analysis.checks.topics import VARIED
from xlcstm.compiler.evaluator import Evaluator
from xlcstm.engines import outcome_model
from xlcstm.errors import Finding, InputError
from xlcstm.model import DecisionProblem

# Multiples of its Value at which a sampled parameter is tried. Nearly all show at the first.
_MULTIPLES = np.array([0.99, 1.01, 0.8, 1.25, 0.5, 2, 0.1, 5])
_RANGE_POINTS = 9


def range_ends(model: DecisionProblem) -> dict[str, tuple[float, float]]:
    """Low and High by key. A range that cannot be read is for the one-way analysis to report."""
    evaluator, ends = Evaluator(model), {}
    for key, parameter in model.parameters.items():
        if parameter.low or parameter.high:
            with suppress(InputError):
                low, high = (
                    evaluator.number(end or parameter.value) for end in (parameter.low, parameter.high)
                )
                ends[key] = low, high
    return ends


def check_ranges(model: DecisionProblem) -> Iterator[Finding]:
    if model.subgroup:
        return
    ends = {key: (low, high) for key, (low, high) in range_ends(model).items() if low != high}
    trials = {key: np.roll(np.linspace(*each, _RANGE_POINTS), 1).tolist() for key, each in ends.items()}
    # Tried together, one hides behind another that follows it, since that is held at its Value.
    for key in (key for key in _idle(model, trials) if _idle(model, {key: trials[key]})):
        parameter = model.parameters[key]
        text = f'Varying "{parameter.name}" from Low to High changes no cost and no effect.'
        yield Finding(VARIED, f"{text} {probing.why_idle(model, key)}", parameter.value.place)


def check_distributions(model: DecisionProblem) -> Iterator[Finding]:
    if model.subgroup:
        return
    evaluator, trials = Evaluator(model), {}
    for key in (each.parameter for each in model.distributions):
        value = evaluator.parameter(key)
        if value is not None and key not in probing.population_parameters(model):
            trials[key] = [value, *(value * _MULTIPLES if value else _MULTIPLES - 0.98)]
    idle = _idle(model, trials, together=True)
    # An input may be there for another outcome, or for a curve that only a scenario switches on.
    for version in [*list(probing.with_each_effect(model))[1:], *map(model.under, model.scenarios)]:
        idle = _idle(version, {key: trials[key] for key in idle}) if idle else []
    # A member of a Dirichlet that no formula names still shapes the others' draws.
    joint = {each.group for each in model.distributions if each.form.is_joint and each.parameter not in idle}
    for each in model.distributions:
        if each.parameter in idle and not (each.form.is_joint and each.group in joint):
            name = model.parameters[each.parameter].name
            text = f'Sampling "{name}" changes no cost and no effect, so the PSA leaves its uncertainty out.'
            yield Finding(VARIED, f"{text} {probing.why_idle(model, each.parameter)}", each.place)


def _idle(model: DecisionProblem, trials: Mapping[str, Sequence[float]], together: bool = False) -> list[str]:
    """The keys whose values all give the same results. `together` also moves the others off their Values."""
    try:
        used = probing.used_parameters(model) if trials and probing.is_large(model) else set()
    except InputError:
        return list(trials)
    evaluator = Evaluator(model)
    bases = {key: evaluator.parameter(key) for key in trials if key not in used}
    keys = [key for key, base in bases.items() if base is not None]
    if not keys:
        return []
    engine, base = outcome_model(model).compile(keys), np.array([bases[key] for key in keys])
    starts = [base, np.array([trials[key][1] for key in keys])] if together else [base]
    idle = list(range(len(keys)))
    for start, count in [(base, 2), *((each, len(trials[keys[0]])) for each in starts)]:
        if not idle:
            break
        sets = np.tile(start[:, None, None], (1, len(idle), count))
        for column, row in enumerate(idle):
            sets[row, column] = trials[keys[row]][:count]
        found = probing.results(engine, sets.reshape(len(keys), -1)).reshape(-1, len(idle), count)
        alike = probing.same(found, found[:, :, :1])
        if start is not base:
            alike |= np.isnan(found[0, :, :1])
        elif together:
            # Far from its Value a sampled parameter may be impossible, which says nothing of its effect.
            alike[:, 2:] |= np.isnan(found[0, :, 2:])
        idle = [row for row, each in zip(idle, alike, strict=True) if each.all()]
    return [keys[row] for row in idle]
