"""The Audit sheet."""

from collections import Counter

from xlcstm.audit.findings import Audit, AuditFinding, AuditKind
from xlcstm.cells.stamps import AUDIT
from xlcstm.names import listing
from xlcstm.report.charts.lettering import counted
from xlcstm.report.document import Column, Row, Section
from xlcstm.report.numbers import AMOUNT, PERCENT

_MOST_RANGES = 6

# Each check's name, and what it takes to pass it.
CHECKS = {
    AuditKind.STALE_VALUES: (
        "Stale saved values",
        "The values saved in the file are what its formulas give.",
    ),
    AuditKind.TRACE_SUM: (
        "Sum of the trace",
        "Each trace keeps its sum, with no state below 0, in every draw.",
    ),
    AuditKind.DISCOUNTING: (
        "Discount rates",
        "Costs respond to the costs' rate alone, and effects to their own.",
    ),
    AuditKind.OFF_CENTRE: (
        "Draws off centre",
        "Draws centre on the base case, and Cholesky factors are right.",
    ),
    AuditKind.ERROR_VALUE: (
        "Error values",
        "No formula gives an error value, and no total does in any draw.",
    ),
    AuditKind.NO_DISCOUNTING: (
        "No discounting",
        "With both rates at 0, the totals are the undiscounted ones.",
    ),
    AuditKind.UTILITIES_OF_1: ("Utilities of 1", "With every utility at 1, QALYs equal life years."),
    AuditKind.EQUAL_STRATEGIES: (
        "Equal strategies",
        "With the comparator's inputs, strategies have its totals.",
    ),
    AuditKind.NO_DEATHS: ("No deaths", "With nobody dying, life years equal the time horizon."),
    AuditKind.STALE_PSA: (
        "Stale stored PSA",
        "Stored draws of the totals are like those that the model gives.",
    ),
    AuditKind.UNUSED_INPUT: (
        "Input reaches no total",
        "Every input feeds a total, or a result that uses one.",
    ),
    AuditKind.BYPASSED_INPUT: ("Draw bypassed", "No formula uses the fixed value behind a drawn input."),
    AuditKind.WARNING: ("Warning", "The checks of a run give no warning."),
    AuditKind.TYPED_OVER: ("Number over a formula", "No number stands in a block of filled formulas."),
    AuditKind.BROKEN_PATTERN: (
        "Broken pattern",
        "No other formula or hole breaks a filled block, and none reads another arm's column.",
    ),
    AuditKind.SHORT_SUM: ("Sum stops short", "Each sum covers the block that it adds up."),
    AuditKind.TYPED_INPUT: (
        "Input typed into formulas",
        "No formula holds an input's value in place of its cell.",
    ),
    AuditKind.EMPTY_REFERENCE: (
        "Empty cell used",
        "No formula behind the totals calculates with an empty cell.",
    ),
}


def audit_section(audit: Audit, subject: str) -> Section:
    note = (
        "Worst first. A finding is a reason to look, not proof of an error; and no audit finds every error."
    )
    section = Section(AUDIT, "Audit", AUDIT, f"Audit of {subject}", note)
    for text in audit.notes:
        section.line(text)
    section.heading(f"Findings: {len(audit.findings) or 'none'}")
    if audit.findings:
        columns = [Column("Priority"), Column("Check", wrap_at=16), Column("Cells", wrap_at=28)]
        columns.append(Column("Finding", wrap_at=70))
        has_effects = any(each.effect for each in audit.findings)
        if has_effects:
            columns += [
                Column("ICER", AMOUNT),
                Column("ICER if corrected", AMOUNT),
                Column("Change", PERCENT),
            ]
            columns.append(Column("Comparison", wrap_at=20))
        section.table(columns, map(_row, audit.findings))
        if has_effects:
            section.note(
                "Each correction is tried alone. The ICER is that against the comparator which it moves "
                "most; it is blank where no correction follows from the finding."
            )
    section.heading("What was checked")
    counts = Counter(each.kind for each in audit.findings)
    rows = []
    for kind, why_not in audit.checks.items():
        result = counted(counts[kind], "finding") if counts[kind] else "Not made" if why_not else "Passed"
        rows.append([result, CHECKS[kind][0], None, why_not or CHECKS[kind][1]])
    columns = [Column("Result"), Column("Check", wrap_at=16), Column(""), Column("To pass", wrap_at=70)]
    section.table(columns, rows)
    return section


def cells_of(finding: AuditFinding) -> str:
    return listing(finding.cells, most=_MOST_RANGES)


def _row(finding: AuditFinding) -> Row:
    row = [finding.priority.name.capitalize(), CHECKS[finding.kind][0], cells_of(finding), finding.text]
    if effect := finding.effect:
        return [*row, effect.before, effect.after, effect.change, effect.comparison]
    return row
