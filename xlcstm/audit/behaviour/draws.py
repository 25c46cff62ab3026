"""Draws that are not centred on the base case."""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from xlcstm.audit.behaviour.cholesky import wrong_factors
from xlcstm.audit.findings import AuditFinding, AuditKind, Priority, shown
from xlcstm.audit.spans import CellSpan, merged
from xlcstm.audit.subject import AuditSubject, Mode
from xlcstm.formula.values import Floats

# How far the base case may lie from both the mean and the median. It must exceed so many standard
# deviations, which is over six standard errors, and either a share of itself or many more.
_DEVIATIONS, _SHARE, _MANY_DEVIATIONS = 0.25, 0.02, 3.0


def off_centre(subject: AuditSubject) -> Iterator[AuditFinding]:
    subject.require_psa()
    findings = [*wrong_factors(subject), *_inputs(subject)]
    yield from findings or _totals(subject)


def is_off_centre(base: float, draws: Floats) -> bool:
    """A skewed distribution may be centred by its mean or by its median, so either will do."""
    draws = draws[np.isfinite(draws)]
    if not draws.size:
        return False
    centres, spread = (draws.mean(), np.median(draws)), draws.std()
    gap = max(min(centres) - base, base - max(centres))
    is_large = gap > _SHARE * abs(base) or gap > max(_MANY_DEVIATIONS * spread, 1e-6 * abs(base))
    return bool(gap > _DEVIATIONS * spread and is_large)


def _inputs(subject: AuditSubject) -> Iterator[AuditFinding]:
    inputs = subject.drawn_inputs
    groups: dict[object, list[tuple[CellSpan, float, Floats]]] = defaultdict(list)
    for (cell, draws), base in zip(inputs.items(), subject.base_values(list(inputs)), strict=True):
        if is_off_centre(base, draws):
            groups[subject.formulas.forms.get(cell, cell.left)].append((cell, float(base), draws))
    for group in groups.values():
        cases = [
            f"{subject.named(cell)} is {shown(base)} in the base case, but its draws have a mean of "
            f"{shown(np.nanmean(draws))} and a median of {shown(np.nanmedian(draws))}."
            for cell, base, draws in group
        ]
        text = " ".join(cases[:2]) + f" {len(cases) - 2} more are off centre too." * (len(cases) > 2)
        text += (
            " The ICERs here are of the PSA's means, as they are and with these cells at their base values."
        )
        held = subject.payoffs(Mode.PSA, {cell: base for cell, base, _ in group})
        finding = AuditFinding(
            AuditKind.OFF_CENTRE, Priority.MEDIUM, merged(cell for cell, *_ in group), text
        )
        yield subject.with_psa_effect(finding, held)


def _totals(subject: AuditSubject) -> Iterator[AuditFinding]:
    base, draws = subject.base, subject.draws
    sides = (
        ("cost", base.cost, draws.cost, subject.costs),
        ("effect", base.effect, draws.effect, subject.effects),
    )
    found = [
        (
            cells[index],
            f"The {name} of {strategy} is {shown(at[index, 0])}, "
            f"but its draws average {shown(np.nanmean(drawn[index]))}.",
        )
        for name, at, drawn, cells in sides
        for index, strategy in enumerate(subject.strategies)
        if is_off_centre(at[index, 0], drawn[index])
    ]
    if found:
        text = " ".join(text for _, text in found[:3]) + " No input was found off centre. A model that is far"
        text += " from linear does this rightly; otherwise look for what else changes in a PSA."
        yield AuditFinding(
            AuditKind.OFF_CENTRE, Priority.MEDIUM, merged(c for cells, _ in found for c in cells), text
        )
