"""The Settings sheet."""

import re
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, replace
from enum import StrEnum
from typing import Any, TypeVar

from xlcstm import limits
from xlcstm.compiler.evaluator import Evaluator
from xlcstm.errors import Place, did_you_mean
from xlcstm.formula.tree import Literal
from xlcstm.model import (
    COST,
    LIFE_YEARS,
    QALY,
    Correction,
    Crossing,
    DecisionSettings,
    Discounting,
    EffectDirection,
    Formula,
    InvalidDraws,
    Parameter,
    Settings,
    TransitionTiming,
    key_of,
)
from xlcstm.names import listing
from xlcstm.reader.linking import bare_model
from xlcstm.reader.tables import setting_names as names
from xlcstm.reader.tables.durations import duration
from xlcstm.reader.tables.log import OUTCOMES
from xlcstm.reader.tables.rewards import outcome_named
from xlcstm.reader.tables.scope import TableScope, stand_in
from xlcstm.reader.tables.table import Entry
from xlcstm.reader.tables.words import keyword, name_in, yes_or_no

DEFAULT_WTP = 50_000
LARGEST_SEED = 2**53

AnySettings = TypeVar("AnySettings", bound=DecisionSettings)

_WHOLE_NUMBERS = {names.DRAWS: (1, limits.DRAWS), names.SEED: (0, LARGEST_SEED)}
_KEYWORDS: dict[str, type[StrEnum]] = {
    "discounting": Discounting,
    "correction": Correction,
    "transition_rewards": TransitionTiming,
    "effect_direction": EffectDirection,
    "invalid_draws": InvalidDraws,
    "crossing": Crossing,
}


@dataclass(frozen=True)
class SettingReader:
    """Reads a setting's value, on Settings or in a scenario. `outcomes` are those that have rewards."""

    scope: TableScope
    parameters: Mapping[str, Parameter]
    outcomes: Collection[str]

    def base(
        self,
        entries: Mapping[str, Entry],
        places: Mapping[str, Place],
        header: Place,
        kind: type[Settings] = Settings,
    ) -> Settings:
        """`places` has the Value cell of each setting that has a row."""
        log, sheet = self.scope.log, Place(header.sheet)
        needed = {}
        for name in names.REQUIRED:
            if name not in entries:
                example = "30, or 520 weeks" if name == names.TIME_HORIZON else "3%, or 0 for none"
                hint = f"{'Give' if name in places else 'Add a row for'} it: for example {example}."
                fault = log.refuse(places.get(name, header), f'The setting "{name}" has no value.', hint)
                needed[names.FIELDS[name]] = stand_in(fault)
        one, zero, wtp = (Formula.of_number(number, sheet) for number in (1, 0, DEFAULT_WTP))
        defaults = replace(kind(wtp, one, one, zero, zero, zero), **needed)  # type: ignore[arg-type]
        settings = self.changed(defaults, entries)
        if settings.effect == QALY and QALY not in self.outcomes:
            text = (
                f"The Effect is {QALY}, but no row of Rewards has that Outcome, so every strategy has none."
            )
            log.warn(OUTCOMES, places.get(names.EFFECT, header), f"{text} For life years, set Effect to LY.")
        return replace(settings, use_calibration_place=places.get(names.USE_CALIBRATION))

    def changed(self, settings: AnySettings, entries: Mapping[str, Entry]) -> AnySettings:
        values = {names.FIELDS[name]: self._value(name, entry) for name, entry in entries.items()}
        for name in entries.keys() & {names.EFFECT, names.EFFECT_DIRECTION}:
            if values[names.FIELDS[name]] is not None:
                values[f"{names.FIELDS[name]}_place"] = entries[name].place
        return replace(settings, **{field: value for field, value in values.items() if value is not None})

    def meaning(self, name: str, entry: Entry, settings: DecisionSettings) -> Formula:
        """What a formula gets that refers to the setting's cell."""
        value = getattr(settings, names.FIELDS[name])
        if isinstance(value, Formula):
            return value
        if name in names.NUMERIC:
            return Formula.of_number(value, entry.place)
        return Formula(Literal(self._word(entry).value), entry.place, entry.text)

    def _value(self, name: str, entry: Entry) -> Any:
        """None if it is at fault."""
        field, scope = names.FIELDS[name], self.scope
        if name in names.DURATIONS:
            return duration(entry, scope)
        if name in names.AMOUNTS:
            return scope.formula(entry)
        if name in _WHOLE_NUMBERS:
            return self._whole_number(name, entry, *_WHOLE_NUMBERS[name])
        if field in ("title", "currency") and isinstance(entry.value, str):
            return entry.text
        entry = self._word(entry)
        if not entry.text:
            return None
        if field in _KEYWORDS:
            return keyword(entry, _KEYWORDS[field], name, scope.log)
        readers: dict[str, Callable[[Entry], Any]] = {
            "effect": self._effect,
            "comparator": scope.strategies.one,
            "two_way": self._two_way,
            "use_calibration": lambda entry: yes_or_no(entry, scope.log),
            "probabilistic_scenarios": lambda entry: yes_or_no(entry, scope.log),
        }
        return readers[field](entry) if field in readers else entry.text

    def _word(self, entry: Entry) -> Entry:
        return (
            replace(entry, value=self.scope.constants.value(entry.place, entry.cell)) if entry.cell else entry
        )

    def _whole_number(self, name: str, entry: Entry, least: int, most: int) -> int | None:
        formula = self.scope.formula(entry)
        with self.scope.log.faults.gathering():
            number = Evaluator(bare_model(self.parameters, self.scope.linker.workings)).number(formula)
            if number.is_integer() and least <= number <= most:
                return int(number)
            hint = f"Give a whole number from {least} to {most:,}."
            self.scope.log.refuse(entry.place, f"{name} is {number:,.15g}.", hint)
        return None

    def _effect(self, entry: Entry) -> str | None:
        name = name_in(entry, self.scope.log)
        if name is None:
            return None
        effect = outcome_named(name, self.outcomes)
        effects = [each for each in dict.fromkeys([QALY, *self.outcomes, LIFE_YEARS]) if each != COST]
        if effect in effects:
            return effect
        cause = (
            "The Effect cannot be Cost." if effect == COST else f'No row of Rewards has the Outcome "{name}".'
        )
        choices = listing((f'"{each}"' for each in effects), "or")
        self.scope.log.refuse(entry.place, cause, did_you_mean(name, effects, f"Set Effect to {choices}."))
        return None

    def _two_way(self, entry: Entry) -> tuple[str, str] | None:
        parts = [part for part in re.split("[,;]", entry.text) if part.strip()]
        if len(parts) != 2 or key_of(parts[0]) == key_of(parts[1]):
            cause = f'The two-way analysis needs two different parameters, not "{entry.text}".'
            self.scope.log.refuse(entry.place, cause, "Write their names with a comma between them.")
            return None
        first, second = (self.scope.parameter(replace(entry, value=part)) for part in parts)
        return (first, second) if first and second else None
