"""Every check that applies to a model, in one go."""

from collections.abc import Callable, Iterable, Mapping, Set
from functools import partial

import numpy as np

from xlcstm.analysis.progress import Progress, silent
from xlcstm.analysis.study import check_model
from xlcstm.attach import Labels
from xlcstm.audit import black_box
from xlcstm.audit.behaviour.bypassed import bypassed_inputs
from xlcstm.audit.behaviour.discounting import crossed_rates
from xlcstm.audit.behaviour.draws import off_centre
from xlcstm.audit.behaviour.saved_values import failing_base_case, failing_draws, saved_errors, stale_values
from xlcstm.audit.behaviour.stored_psa import stale_psa
from xlcstm.audit.behaviour.traces import broken_traces
from xlcstm.audit.behaviour.unused import unused_inputs
from xlcstm.audit.effects import with_effect
from xlcstm.audit.findings import Audit, AuditFinding, AuditKind, NotApplicableError, Priority
from xlcstm.audit.formula_map import FormulaMap
from xlcstm.audit.setup import Setup
from xlcstm.audit.spans import CellSpan
from xlcstm.audit.structure.empty_cells import empty_references
from xlcstm.audit.structure.patterns import broken_blocks
from xlcstm.audit.structure.sums import short_sums
from xlcstm.audit.structure.twins import unlike_twins
from xlcstm.audit.structure.typed_inputs import typed_inputs
from xlcstm.audit.subject import AuditSubject, Mode
from xlcstm.cells.book import Book
from xlcstm.engines import outcome_model
from xlcstm.model import StateModel

Check = Callable[[], Iterable[AuditFinding]]

_BEHAVIOUR: dict[AuditKind, Callable[[AuditSubject], Iterable[AuditFinding]]] = {
    AuditKind.STALE_VALUES: stale_values,
    AuditKind.TRACE_SUM: broken_traces,
    AuditKind.DISCOUNTING: crossed_rates,
    AuditKind.OFF_CENTRE: off_centre,
    AuditKind.STALE_PSA: stale_psa,
    AuditKind.UNUSED_INPUT: unused_inputs,
    AuditKind.BYPASSED_INPUT: bypassed_inputs,
}
_NOT_CALCULATED = "A total cannot be calculated, so only the formulas were checked."
# Each is a run of the model.
_MOST_CORRECTIONS = 40


def audit_own_model(model: StateModel, book: Book, progress: Progress = silent) -> Audit:
    """The black-box tests, a run's warnings, and the blocks of formulas on the analyst's own sheets."""
    warnings = [
        AuditFinding(
            AuditKind.WARNING,
            Priority.MEDIUM,
            (CellSpan.of(e.place),) if e.place else (),
            f"{e.check}. {e.text}",
        )
        for e in check_model(model)
    ]
    formulas, runs = FormulaMap(book), [(each, outcome_model(each).base_case()) for each in model.populations]

    def in_any_subgroup(test: black_box.Test) -> list[AuditFinding]:
        return next(filter(None, (list(test(*run)) for run in runs)), [])

    used = [*model.formulas(), *model.workings.values(), *(each.value for each in model.parameters.values())]
    reached = formulas.upstream(CellSpan.of(each.place) for each in used)
    checks: dict[AuditKind, Check] = {
        kind: partial(in_any_subgroup, test) for kind, test in black_box.TESTS.items()
    }
    return _make(checks | {AuditKind.WARNING: lambda: warnings} | _blocks(formulas, reached), progress)


def audit_hand_built(book: Book, setup: Setup, progress: Progress = silent) -> Audit:
    subject = AuditSubject(book, setup)
    formulas, reached = subject.formulas, subject.reached
    if not np.isfinite([subject.base.cost, subject.base.effect]).all():
        return _without_behaviour(
            formulas, subject.labels, reached, _NOT_CALCULATED, failing_base_case(subject)
        )
    checks: dict[AuditKind, Check] = {kind: partial(check, subject) for kind, check in _BEHAVIOUR.items()}
    checks |= _structure(formulas, subject.labels, reached)
    checks[AuditKind.ERROR_VALUE] = lambda: [
        *saved_errors(formulas, reached, subject.totals),
        *failing_draws(subject),
    ]
    twins = list(unlike_twins(subject))
    for kind in (AuditKind.BROKEN_PATTERN, AuditKind.SHORT_SUM):
        checks[kind] = partial(_and_others, checks[kind], [each for each in twins if each.kind is kind])
    audit = _make(checks, progress)
    findings = list(audit.findings)
    correctable = [index for index, each in enumerate(findings) if each.correction][:_MOST_CORRECTIONS]
    for done, index in enumerate(correctable):
        progress("Trying corrections", done, len(correctable))
        findings[index] = _with_correction(subject, findings[index])
    return Audit(_ranked(findings), audit.checks)


def audit_formulas(book: Book, why: str) -> Audit:
    """The structure alone, of a workbook whose totals are unknown."""
    formulas = FormulaMap(book)
    return _without_behaviour(formulas, Labels(book), formulas.cells.keys(), why)


def _without_behaviour(
    formulas: FormulaMap,
    labels: Labels,
    reached: Set[CellSpan],
    why: str,
    errors: Iterable[AuditFinding] = (),
) -> Audit:
    checks = _structure(formulas, labels, reached)
    checks[AuditKind.ERROR_VALUE] = lambda: _and_others(lambda: errors, saved_errors(formulas, reached))
    audit = _make(checks, silent)
    return Audit(
        audit.findings, {**dict.fromkeys(_BEHAVIOUR, "It needs the totals."), **audit.checks}, (why,)
    )


def _and_others(check: Check, others: Iterable[AuditFinding]) -> list[AuditFinding]:
    """The check's findings, and those of the others that name no cell of theirs."""
    found = list(check())
    named = [span for each in found for span in each.cells]
    return found + [e for e in others if not any(a.holds(b) or b.holds(a) for a in named for b in e.cells)]


def _with_correction(subject: AuditSubject, finding: AuditFinding) -> AuditFinding:
    corrected = subject.payoffs(Mode.BASE, finding.correction)
    effect = subject.effect_of(subject.base, corrected)
    return with_effect(finding, effect)


def _blocks(formulas: FormulaMap, reached: Set[CellSpan]) -> dict[AuditKind, Check]:
    broken = list(broken_blocks(formulas, reached))
    return {
        AuditKind.TYPED_OVER: lambda: [each for each in broken if each.kind is AuditKind.TYPED_OVER],
        AuditKind.BROKEN_PATTERN: lambda: [each for each in broken if each.kind is AuditKind.BROKEN_PATTERN],
        AuditKind.SHORT_SUM: partial(short_sums, formulas, reached),
    }


def _structure(formulas: FormulaMap, labels: Labels, reached: Set[CellSpan]) -> dict[AuditKind, Check]:
    def label(cell: CellSpan) -> str:
        return formulas.referents.named_cells.get(cell) or labels.of(cell.place)

    return _blocks(formulas, reached) | {
        AuditKind.TYPED_INPUT: partial(typed_inputs, formulas, reached, label),
        AuditKind.EMPTY_REFERENCE: partial(empty_references, formulas, reached),
    }


def _make(checks: Mapping[AuditKind, Check], progress: Progress) -> Audit:
    findings: list[AuditFinding] = []
    made = {}
    for done, kind in enumerate(kind for kind in AuditKind if kind in checks):
        progress("Auditing", done, len(checks))
        try:
            findings += checks[kind]()
            made[kind] = ""
        except NotApplicableError as reason:
            made[kind] = str(reason)
    return Audit(_ranked(findings), made)


def _ranked(findings: Iterable[AuditFinding]) -> tuple[AuditFinding, ...]:
    return tuple(sorted(findings, key=lambda each: each.rank))
