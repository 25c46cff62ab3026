"""The runs that an export can make besides the base case: draws, the ends of ranges, and scenarios."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass

from xlcstm.analysis.direction import effect_direction
from xlcstm.export.calculation.binder import CellBinder
from xlcstm.export.calculation.context import AT_BASE
from xlcstm.export.calculation.draws import Draws
from xlcstm.export.calculation.random_numbers import DRAWS
from xlcstm.export.calculation.selectors import Selector, Variation
from xlcstm.export.calculation.titles import floor_of, is_typed_in, scenario_changes
from xlcstm.export.calculation.variations import ends_of
from xlcstm.export.language.blocks import CellBlock
from xlcstm.export.language.trees import excel, nested
from xlcstm.formula.tree import BuiltIn, Link, Refusal, Variable
from xlcstm.model import DecisionSettings, Formula, Scenario
from xlcstm.names import listing

_FIXED_SETTINGS = {
    "time_horizon": "the time horizon",
    "cycle_length": "the cycle length",
    "discounting": "the method of discounting",
    "correction": "the within-cycle correction",
    "transition_rewards": "the timing of transition rewards",
    "effect": "the effect",
    "crossing": "the rule for crossing curves",
}
_STRUCTURE = "the number of cycles, their length or a tunnel"


@dataclass(frozen=True)
class End:
    """A parameter's Low or High."""

    key: str
    case: Variation
    value: CellBlock


@dataclass(frozen=True)
class Change:
    """A scenario's new value for a parameter or a setting. It has a `cell` if it was typed in."""

    case: Variation
    name: str
    formula: Formula
    cell: CellBlock | None


class Runs:
    """The three selectors, and the cells that they choose among. Making one tells the binder of them.

    `left_out` gives the reasons for scenarios that are known not to work, by name.
    """

    def __init__(self, binder: CellBinder, left_out: Mapping[str, str]) -> None:
        self._binder, self._model = binder, binder.model
        model, store = binder.model, binder.store
        self._structural = set(model.reached_from(model.structural_formulas()))

        uncertain = [row.parameter for row in model.distributions]
        uncertain += model.posterior.parameters if model.posterior else ()
        fixed = [model.parameters[key].name for key in uncertain if Variable(key) in self._structural]
        # Why there is no PSA, though there are distributions.
        self.psa_refusal = _fixed(f"A draw of {listing(fixed)}", _STRUCTURE) if fixed else ""
        has_draws = bool(uncertain) and not fixed
        self.psa = Selector(store, "PSA draw", "psa_draw", DRAWS * has_draws)
        self.draws = Draws(binder, self.psa.cell) if uncertain else None

        ranges = {key: ends for key, each in model.parameters.items() if (ends := ends_of(key, each))}
        self.one_way = Selector(store, "One-way case", "one_way_case", 2 * len(ranges))
        self.ends = [
            self._end(key, *end)
            for key, ends in ranges.items()
            for end in zip(("low", "high"), ends, strict=True)
        ]
        for key, draw in self.draws.values.items() if self.draws and has_draws else ():
            binder.variations.numbers[key].append((excel("draw>0", draw=self.psa.cell), draw.here))

        self.scenario = Selector(store, "Scenario number", "scenario_number", len(model.scenarios))
        self.changes: list[Change] = []
        for number, scenario in enumerate(model.scenarios, 1):
            refusal = self._refusal(scenario) or left_out.get(scenario.name, "")
            case = self.scenario.add(scenario.name, f"in scenario {number}", refusal)
            if not refusal:
                self.changes += [self._change(case, *each) for each in scenario_changes(model, scenario)]

        # The scenarios that give one of severity's settings where Settings does not, or the reverse.
        self.changing_severity = [
            case
            for case, scenario in zip(self.scenario.cases, model.scenarios, strict=True)
            if _severity_given(scenario.settings) != _severity_given(model.settings)
        ]
        self.selectors = [self.psa, self.one_way, self.scenario]
        allowed = excel(
            "IFERROR(allowed,FALSE)", allowed=nested("AND", [s.can_run() for s in self.selectors])
        )
        self.can_run = store.single("The chosen run can be made", allowed, symbol="can_run")

    @property
    def shown(self) -> list[CellBlock]:
        """The blocks that have a place even if no result depends on them."""
        cases = [case.is_chosen for selector in self.selectors for case in selector.cases]
        values = [*(end.value for end in self.ends), *(each.cell for each in self.changes if each.cell)]
        return [self.can_run, *cases, *values, *(self.draws.shown if self.draws else ())]

    def _end(self, key: str, side: str, formula: Formula) -> End:
        binder, parameter = self._binder, self._model.parameters[key]
        refusal = _fixed("It", _STRUCTURE) if Variable(key) in self._structural else ""
        label = f"{parameter.label or parameter.name}: {side}"
        case = self.one_way.add(label, f"{parameter.name} is {side}", refusal)
        if formula.place == parameter.value.place:
            value = binder.store.single(
                label, binder.parameter(key, AT_BASE), symbol=f"{parameter.name} {side}"
            )
        else:
            value = binder.cell(formula, AT_BASE)
        if not refusal:
            binder.variations.numbers[key].append((case.is_chosen.here, value.here))
        return End(key, case, value)

    def _change(self, case: Variation, target: Hashable, name: str, formula: Formula) -> Change:
        self._binder.variations.changes[target].append((case.is_chosen.here, formula))
        cell = self._binder.listed(formula) if is_typed_in(formula) else None
        return Change(case, name, formula, None if isinstance(cell, Refusal) else cell)

    def _refusal(self, scenario: Scenario) -> str:
        model, settings = self._model, self._model.settings
        fixed = [
            words
            for field, words in _FIXED_SETTINGS.items()
            if _meaning(getattr(scenario.settings, field, None)) != _meaning(getattr(settings, field, None))
        ]
        if bool(floor_of(model)) != bool(floor_of(model.under(scenario))):
            fixed.append("whether there is a mortality floor")
        if scenario.settings.effect_direction not in (settings.effect_direction, effect_direction(model)):
            fixed.append("the effect's direction")
        changed = {*map(Variable, scenario.overrides), *map(Link, scenario.workings)}
        if model.under(scenario).settings.start_age != settings.start_age:
            changed.add(BuiltIn("age"))
        if not fixed and not self._structural.isdisjoint(changed):
            fixed.append(_STRUCTURE)
        return _fixed("It", listing(fixed)) if fixed else ""


def _severity_given(settings: DecisionSettings) -> tuple[bool, bool]:
    return bool(settings.general_qalys), bool(settings.severity_weight)


def _meaning(setting: object) -> object:
    return setting.tree if isinstance(setting, Formula) else setting


def _fixed(subject: str, what: str) -> str:
    return f"{subject} changes what was fixed at export: {what}."
