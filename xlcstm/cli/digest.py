"""The headline results, for the terminal."""

import json
from typing import TYPE_CHECKING

from xlcstm.analysis.calibration.result import Calibration
from xlcstm.analysis.cea import Status
from xlcstm.analysis.study import Study
from xlcstm.analysis.ties import identical, tied_for_best
from xlcstm.analysis.trial_fits import TrialFits
from xlcstm.cli.console import show_table
from xlcstm.errors import Finding
from xlcstm.names import listing
from xlcstm.report.numbers import EFFECT, PERCENT, VALUE, Units
from xlcstm.survival import SurvivalFit
from xlcstm.version import versions

if TYPE_CHECKING:
    from xlcstm.analysis.psa import Psa

Results = Study | Calibration | TrialFits

_OFF_FRONTIER = {Status.DOMINATED: "dominated", Status.EXTENDEDLY_DOMINATED: "ext. dominated"}


def show_json(results: Results, findings: list[Finding]) -> None:
    body = {"calibration": results.as_json()} if isinstance(results, Calibration) else results.as_json()
    warnings = [str(finding) for finding in dict.fromkeys(findings)]
    print(json.dumps(body | {"warnings": warnings, "versions": versions()}, allow_nan=False))


def show_digest(results: Results) -> None:
    if isinstance(results, TrialFits):
        _show_fits(results)
        return
    if isinstance(results, Study):
        _show_study(results)
        return
    show_table(
        ["Parameter", "Best fit", "Mean", "2.5%", "97.5%"],
        [[e.name, *map(VALUE.text, (e.best, e.mean, e.lower, e.upper))] for e in results.estimates],
    )
    print(f"\nSum of squared z at the best fit: {results.validation.misfit:,.2f}.")
    print(f"Effective sample size of the posterior: {results.effective_sample_size:,.0f}.")


def _show_fits(fits: TrialFits) -> None:
    groups: dict[tuple[str, str], list[SurvivalFit]] = {}
    for source, fit in fits.results.items():
        groups.setdefault((source.endpoint, source.arm_name), []).extend(
            [fit] if isinstance(fit, SurvivalFit) else []
        )
    rows = []
    for names, fitted in groups.items():
        by_aic = min(fitted, key=lambda fit: round(fit.aic, 5), default=None)
        by_bic = min(fitted, key=lambda fit: round(fit.bic, 5), default=None)
        rows.append([*names, str(len(fitted)), *(fit.model.name if fit else "" for fit in (by_aic, by_bic))])
    show_table(["Endpoint", "Arm", "Fits", "Lowest AIC", "Lowest BIC"], rows, names=(0, 1, 3, 4))


def _show_study(study: Study) -> None:
    base, units = study.base, Units.of(study.base)
    rows = [
        [
            row.strategy,
            units.money.text(row.cost, base.costs),
            EFFECT.text(row.effect, base.effects),
            _OFF_FRONTIER.get(row.status, "") if row.icer is None else units.money.text(row.icer),
            row.versus or "",
        ]
        for row in base.rows
    ]
    for first, *others in identical(base.payoffs):
        for index in others:
            rows[index][-2:] = "tie", base.rows[first].strategy
    show_table(["Strategy", "Cost", units.effects, "ICER", "Against"], rows, names=(0, 4))
    opening, best = f"\nAt {units.price(base.wtp)}", base.best_names
    if len(best) > 1:
        print(f"{opening}, {listing(best)} tie as the optimal strategy.")
    elif study.psa and best[0] not in study.psa.best_names:
        print(f"{opening}, the optimal strategy is {best[0]} in the base case.")
    else:
        print(f"{opening}, the optimal strategy is {best[0]}.")
    if study.psa:
        _show_psa(study.psa, best, units)
    if base.model.subgroups:
        from xlcstm.report.sections.subgroups import subgroup_decision

        print(subgroup_decision(base.stratification, units))
    if base.weighting:
        from xlcstm.report.sections.severity import severity_in_words

        print(severity_in_words(base.weighting))


def _show_psa(psa: "Psa", base_best: list[str], units: Units) -> None:
    """`base_best` is the base case's optimal strategy, and any that tie with it."""
    from xlcstm.report.sections.ties import draws_tie_note

    shares = dict(zip(psa.model.strategy_names, map(PERCENT.text, psa.decision.probability), strict=True))
    draws, best = f"{psa.valid_draws:,} PSA draws", psa.best_names
    group = tuple(map(psa.model.strategy_names.index, base_best))
    if tied_for_best(psa.payoffs, psa.wtp)[group] == psa.valid_draws:
        how_sure = f"They tie in all {draws}."
    else:
        subject = "It" if len(base_best) == 1 else base_best[0]
        how_sure = f"{subject} is optimal in {shares[base_best[0]]} of {draws}.{draws_tie_note(psa)}"
    print(f"{how_sure} EVPI is {units.amount(psa.decision.evpi)}{units.per_person}.")
    if best != base_best:
        alone = f"is the optimal strategy; it is optimal in {shares[best[0]]} of the draws"
        print(f"On the PSA's means, {listing(best)} {'tie' if len(best) > 1 else alone}.")
