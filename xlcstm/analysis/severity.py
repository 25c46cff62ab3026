"""The QALY shortfall of a condition, and the weight that NICE gives to gains in it."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from xlcstm.analysis.cea import Comparison, compare
from xlcstm.analysis.payoffs import Payoffs
from xlcstm.analysis.subgroups import Stratification
from xlcstm.compiler.evaluator import Evaluator
from xlcstm.engines import BaseResult
from xlcstm.errors import Fault, Faults, Finding, InputError
from xlcstm.formula.tree import Link
from xlcstm.model import QALY, DecisionProblem, EffectDirection, Formula
from xlcstm.model.settings import SEVERITY_BANDS
from xlcstm.model.subgroups import by_subgroup

if TYPE_CHECKING:
    import pandas as pd

CHECK = "Severity"
_ON_THE_CUT_OFF = 1e-9
_SHORTFALL_COLUMNS = ("general_qalys", "comparator_qalys", "absolute", "proportional", "weight")
_RESULT_COLUMNS = (
    *("incremental_cost", "incremental_effect", "icer", "nmb"),
    *("weighted_effect", "weighted_icer", "weighted_nmb"),
)

# General population QALYs and Severity weight, where they are set.
_Given = tuple[float | None, float | None]


@dataclass(frozen=True)
class Shortfall:
    """A comparator's QALYs against the general population's. `set_weight` overrides the weight."""

    comparator_qalys: float
    general_qalys: float | None
    set_weight: float | None = None

    @property
    def absolute(self) -> float | None:
        return None if self.general_qalys is None else self.general_qalys - self.comparator_qalys

    @property
    def proportional(self) -> float | None:
        return 1 - self.comparator_qalys / self.general_qalys if self.general_qalys else None

    @property
    def weight(self) -> float:
        absolute, proportional = (
            (each or 0) + _ON_THE_CUT_OFF for each in (self.absolute, self.proportional)
        )
        earned = (
            weight for weight, years, share in SEVERITY_BANDS if absolute >= years or proportional >= share
        )
        return self.set_weight or next(earned, 1.0)

    def as_dict(self) -> dict[str, float | None]:
        return {column: getattr(self, column) for column in _SHORTFALL_COLUMNS}


@dataclass(frozen=True, eq=False)
class Severity:
    """One population's shortfall with each strategy as the comparator, and then its subgroups'."""

    model: DecisionProblem
    wtp: float
    payoffs: Payoffs
    shortfalls: tuple[Shortfall, ...]
    subgroups: Mapping[str, "Severity"] = field(default_factory=dict)

    @property
    def shortfall(self) -> Shortfall:
        return self.shortfalls[self.model.settings.comparator]

    @property
    def is_weighted(self) -> bool:
        """Whether the effect is QALYs, since the weight is for nothing else."""
        return _qalys_outcome(self.model) == self.model.settings.effect

    def pairs(self, comparator: int) -> Iterator[tuple[int, Comparison, Comparison]]:
        """Each other strategy against this one, as it is and with its gain or loss of QALYs weighted."""
        weight = self.shortfalls[comparator].weight
        for strategy in range(len(self.shortfalls)) if self.is_weighted else ():
            if strategy != comparator:
                plain = compare(self.payoffs, strategy, comparator)
                effect, icer = plain.incremental_effect * weight, plain.icer and plain.icer / weight
                yield strategy, plain, replace(plain, incremental_effect=effect, icer=icer)

    def on_means(self, draws: Stratification) -> "Severity":
        """The same weights, applied to the means of a PSA."""
        subgroups = {each.name: replace(self.subgroups[each.name], payoffs=each.means) for each in draws}
        return replace(self, payoffs=draws.whole.mean(), subgroups=subgroups)

    @property
    def findings(self) -> list[Finding]:
        model, settings = self.model, self.model.settings
        parts = [each._above_general() for each in self.subgroups.values()]
        findings = by_subgroup(model.subgroups, parts) if parts else self._above_general()
        place = next(each.place for each in (settings.severity_weight, settings.general_qalys) if each)
        if not self.is_weighted:
            text = f'The Effect is "{settings.effect}", and the severity weight is only for QALYs.'
            findings.append(Finding(CHECK, f"{text} So no result is weighted.", place))
        if settings.severity_weight and _is_used(model, settings.severity_weight):
            text = "The model's own formulas use this weight, so the weighted results may count it twice."
            findings.append(Finding(CHECK, f"{text} Take it out of them, or rename this row.", place))
        return findings

    def as_json(self) -> dict[str, Any]:
        names = self.model.strategy_names
        comparators = {
            name: self.shortfalls[index].as_dict() | {"against": self._against(index)}
            for index, name in enumerate(names)
        }
        subgroups = {name: each.as_json() for name, each in self.subgroups.items()}
        body = {**self.shortfall.as_dict(), "comparator": names[self.model.settings.comparator]}
        return body | {"comparators": comparators} | ({"subgroups": subgroups} if subgroups else {})

    def records(self, subgroup: str | None = None) -> Iterator[dict[str, Any]]:
        for index, name in enumerate(self.model.strategy_names):
            for against in self._against(index) or [{}]:
                yield {
                    "subgroup": subgroup,
                    "comparator": name,
                    **self.shortfalls[index].as_dict(),
                    **against,
                }
        for name, each in self.subgroups.items():
            yield from each.records(name)

    def _against(self, comparator: int) -> list[dict[str, Any]]:
        rows = []
        for strategy, *both in self.pairs(comparator):
            numbers = [
                n for c in both for n in (c.incremental_effect, c.icer, c.net_monetary_benefit(self.wtp))
            ]
            results = dict(zip(_RESULT_COLUMNS, [both[0].incremental_cost, *numbers], strict=True))
            rows.append({"strategy": self.model.strategy_names[strategy], **results})
        return rows

    def _above_general(self) -> list[Finding]:
        general, shortfall = self.model.settings.general_qalys, self.shortfall
        if general is None or (shortfall.absolute or 0) >= 0:
            return []
        text = (
            f"The comparator gives {shortfall.comparator_qalys:.4g} QALYs, more than the general "
            f"population's {shortfall.general_qalys:.4g}. Check the age, the discount rate and the utilities."
        )
        return [Finding(CHECK, text, general.place)]


def severity_table(severity: Severity | None) -> "pd.DataFrame":
    import pandas as pd

    columns = ("subgroup", "comparator", *_SHORTFALL_COLUMNS, "strategy", *_RESULT_COLUMNS)
    table = pd.DataFrame(list(severity.records()) if severity else [], columns=columns)
    return table.astype(dict.fromkeys((*_SHORTFALL_COLUMNS, *_RESULT_COLUMNS), float))


def severity_of(result: BaseResult, base: Stratification) -> Severity | None:
    """None if neither setting is given, or the model has no QALYs."""
    model, outcome = base.model, _qalys_outcome(base.model)
    if not outcome or not (model.settings.general_qalys or model.settings.severity_weight):
        return None

    def severity(totals: BaseResult, payoffs: Payoffs, given: _Given) -> Severity:
        shortfalls = tuple(Shortfall(qalys, *given) for qalys in totals.totals[outcome].tolist())
        return Severity(model, base.wtp, payoffs, shortfalls)

    settings, shares = _given_by_population(model), [each.share for each in base] or [1.0]
    general, weight = (_mean(shares, column) for column in zip(*settings, strict=True))
    subgroups = {
        stratum.name: severity(own, stratum.means, given)
        for stratum, (_, own), given in zip(base, result.subgroups, settings, strict=False)
    }
    return replace(severity(result, base.whole.mean(), (general, weight)), subgroups=subgroups)


def severity_findings(model: DecisionProblem, severity: Severity | None) -> list[Finding]:
    setting = model.settings.general_qalys or model.settings.severity_weight
    if setting and not severity:
        return [Finding(CHECK, "The model has no QALYs, so it has no shortfall to weight.", setting.place)]
    return severity.findings if severity else []


def _qalys_outcome(model: DecisionProblem) -> str | None:
    settings = model.settings
    if "qaly" in settings.effect.casefold() and settings.effect_direction is not EffectDirection.LESS:
        return settings.effect
    return QALY if QALY in model.outcomes and settings.effect != QALY else None


def _mean(shares: Sequence[float], values: Sequence[float | None]) -> float | None:
    return values[0] if len(set(values)) == 1 else float(np.dot(shares, np.array(values, dtype=float)))


def _given_by_population(model: DecisionProblem) -> list[_Given]:
    given, faults = [], []
    for population in model.populations:
        evaluator, settings = Evaluator(population), population.settings
        faults.append(Faults())
        with faults[-1].gathering():
            general = _positive(evaluator, settings.general_qalys, "General population QALYs")
            given.append((general, _positive(evaluator, settings.severity_weight, "Severity weight")))
    Faults(by_subgroup(model.subgroups, faults) if model.subgroups else faults[0]).raise_any()
    return given


def _positive(evaluator: Evaluator, formula: Formula | None, name: str) -> float | None:
    if formula is None:
        return None
    number = evaluator.at_start(formula)
    if number <= 0:
        hint = "Give a number above 0, or leave the setting empty."
        raise InputError(Fault(formula.place, f"{name} is {number:.10g}.", hint))
    return number


def _is_used(model: DecisionProblem, setting: Formula) -> bool:
    reached = model.reached_from(each for each in model.formulas() if each is not setting)
    return any(isinstance(node, Link) and model.workings[node.key].place == setting.place for node in reached)
