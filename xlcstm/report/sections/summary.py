"""The Summary sheet: the decision, how sure it is, and a record of the run."""

import numpy as np

from xlcstm.analysis.base_case import BaseCase
from xlcstm.analysis.study import Study
from xlcstm.analysis.sweep import INVALID
from xlcstm.names import listing
from xlcstm.report.charts.lettering import counted
from xlcstm.report.document import Section, Shown, TextRole
from xlcstm.report.numbers import PERCENT, WHOLE, Units
from xlcstm.report.sections.cea import base_frontier, base_table
from xlcstm.report.sections.decision import decision, reasons
from xlcstm.report.sections.model_types import type_report
from xlcstm.report.sections.psa.common import shown_seed
from xlcstm.report.sections.severity import severity_in_words
from xlcstm.report.sections.subgroups import subgroup_decision
from xlcstm.report.sections.ties import draws_tie_note
from xlcstm.version import versions_text

_NOT_RUN = "Not part of this run."
_MOST_NAMED = 6


def summary_section(study: Study, fingerprint: str) -> Section:
    base, model = study.base, study.model
    units = Units.of(base)
    section = Section(
        "summary", "Summary", "base", model.settings.title or "Summary of results", _setting(base)
    )
    section.add(base_frontier(base))
    section.line(decision(base), TextRole.DECISION)
    section.line(reasons(base))
    section.heading(f"Base case, {units.scale()}")
    base_table(section, base)

    section.heading("How sure is the decision?")
    section.facts(
        [("One-way analysis", _one_way(study)), ("Scenarios", _scenarios(study)), *_psa(study, units)]
    )
    if model.subgroups:
        section.facts([("Subgroups", subgroup_decision(base.stratification, units))], since=3)
    if base.weighting:
        section.facts([("Severity", severity_in_words(base.weighting))], since=3)

    section.heading("Record of the run")
    calibrated = [model.parameters[key].name for key in model.posterior.parameters] if model.posterior else []
    fitted = f"On: the best fit of {listing(calibrated)} is used, and the PSA draws from the posterior."
    section.facts(
        [
            ("Willingness to pay", Shown(base.wtp, units.money)),
            ("Optimal strategy", model.strategy_names[base.optimal]),
            ("Calibration", fitted if calibrated else "Off: the parameters are as on the Parameters sheet."),
            ("PSA draws", Shown(study.psa.draws, WHOLE) if study.psa else _NOT_RUN),
            ("Seed", shown_seed(study.psa) if study.psa else _NOT_RUN),
            ("Fingerprint of the inputs", fingerprint),
        ]
    )
    section.facts([("Version", versions_text())], since=None)

    section.heading("Warnings")
    section.warnings(study.findings)
    if not study.findings:
        section.line("None.")
    return section


def _setting(base: BaseCase) -> str:
    currency, units = base.model.settings.currency, Units.of(base)
    money = f" Costs are in {currency}." if currency else ""
    less = f" Less of the effect is better, so increments count {units.increments}." * units.averts
    calibration = " Calibration is on." if base.model.posterior else ""
    count = len(base.model.subgroups)
    whole = f" Results are the weighted mean of {counted(count, 'subgroup')}." * bool(count)
    return f"{type_report(base).description()}{whole}{money}{less}{calibration}".lstrip()


def _one_way(study: Study) -> str:
    if study.sensitivity is None:
        return _NOT_RUN
    curves, same = study.sensitivity.curves, (study.base.optimal, INVALID)
    changing = [
        curve.range.label
        for curve, thresholds in zip(curves, study.sensitivity.thresholds, strict=True)
        if not np.isin(curve.sweep.optimal, same).all()
        or any(curve.range.surrounds(each.value) for each in thresholds.found)
    ]
    gaps = " Part of a range could not be run: see the warnings." * any(each.failures for each in curves)
    return _changes(changing, "within the range of", counted(len(curves), "parameter")) + gaps


def _scenarios(study: Study) -> str:
    if study.scenarios is None:
        return _NOT_RUN
    changing = [scenario.name for scenario, case in study.scenarios if case.optimal != study.base.optimal]
    return _changes(changing, "in", counted(len(study.scenarios.cases), "scenario"))


def _changes(names: list[str], where: str, tried: str) -> str:
    if not names:
        return f"The decision does not change ({tried} tried)."
    more = len(names) - _MOST_NAMED
    named = "; ".join([*names[:_MOST_NAMED], f"and {more} more"] if more > 1 else names)
    return f"The decision changes {where} {len(names)} of {tried}: {named}."


def _psa(study: Study, units: Units) -> list[tuple[str, str | Shown]]:
    labels = ("Probabilistic analysis", "Probability of being optimal", f"EVPI{units.per_person}")
    psa, best, names = study.psa, study.base.optimal, study.model.strategy_names
    if psa is None:
        return [(label, _NOT_RUN) for label in labels]
    probability = float(psa.decision.probability[best])
    text = f"{names[best]} is optimal in {PERCENT.text(probability)} of {counted(psa.valid_draws, 'draw')}"
    if psa.decision.optimal == best:
        text += ", and on average."
    else:
        text += f". On average {names[psa.decision.optimal]} is optimal, which is not the base case's choice."
    text += draws_tie_note(psa)
    if psa.invalid_draws:
        text += f" Left out as invalid: {counted(psa.invalid_draws, 'draw')}."
    values = text, Shown(probability, PERCENT), Shown(psa.decision.evpi, units.money)
    return list(zip(labels, values, strict=True))
