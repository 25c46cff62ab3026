"""Sums whose range stops short of the block that they add up."""

import re
from collections import defaultdict
from collections.abc import Iterator, Set
from operator import add
from typing import NamedTuple

from xlcstm.audit.findings import AuditFinding, AuditKind, Priority
from xlcstm.audit.formula_map import FormulaMap
from xlcstm.audit.spans import ACROSS, DOWN, CellSpan, Step, merged, sideways
from xlcstm.cells.xlsx.addresses import move
from xlcstm.formula.tree import Call, Name, Operation, Reference, Unary, children, walk
from xlcstm.names import listing

_SUMS = frozenset({"SUM", "SUMPRODUCT", "NPV", "AVERAGE", "SUBTOTAL", "MMULT"})
# A shorter row is more likely some states of a trace than some of its cycles.
_SHORTEST = {DOWN: 3, ACROSS: 12}
# A sum that no total uses may be meant for the first years, unless it leaves out as little as this.
_FEW = 2


class _Short(NamedTuple):
    cell: CellSpan
    # The range as the formula spells it; empty for a defined name.
    written: str
    span: CellSpan
    whole: CellSpan


def short_sums(formulas: FormulaMap, reached: Set[CellSpan]) -> Iterator[AuditFinding]:
    groups: dict[tuple[int, int, bool], list[_Short]] = defaultdict(list)
    for cell, form in formulas.forms.items():
        if form.functions & _SUMS and formulas.anchor(cell) == cell:
            for each in _with_partners(formulas, cell, reached):
                groups[each.span.size, each.whole.size, cell in reached].append(each)
    for (*_, matters), group in groups.items():
        first, correction = group[0], dict[CellSpan, str]()
        for each in group:
            text = correction.get(each.cell, formulas.forms[each.cell].text_at(each.cell))
            correction[each.cell] = re.sub(
                rf"(?<![\w$]){re.escape(each.written)}(?!\d)", each.whole.address, text
            )
        omitted = listing(
            [e.address for e in merged(c for c in first.whole.cells() if not first.span.holds(c))], most=3
        )
        others = f" So do {len(correction) - 1} more sums." if len(correction) > 1 else ""
        text = f"{first.cell} adds up {first.span.address}, and leaves out {omitted}.{others}"
        is_plain = all(each.written and not formulas.forms[each.cell].is_array for each in group)
        priority = Priority.MEDIUM if matters else Priority.LOW
        yield AuditFinding(
            AuditKind.SHORT_SUM, priority, merged(correction), text, correction if is_plain else {}
        )


def _with_partners(formulas: FormulaMap, cell: CellSpan, reached: Set[CellSpan]) -> list[_Short]:
    """The short ranges of a formula. Those that SUMPRODUCT pairs with one must grow with it."""
    ranges = list(_ranges(formulas, cell))
    short = [each for each in ranges if each.whole != each.span and _is_suspect(formulas, each, reached)]
    if not short or "SUMPRODUCT" not in formulas.forms[cell].functions:
        return short
    longest = max(short, key=lambda each: each.whole.size)
    growth = [b - a for a, b in zip(longest.span[1:], longest.whole[1:], strict=True)]
    partners = (each for each in ranges if each.span.size == longest.span.size)
    return [
        each._replace(whole=CellSpan(each.span.sheet, *map(add, each.span[1:], growth)))
        for each in sorted(partners, key=lambda each: each != longest)
    ]


def _ranges(formulas: FormulaMap, cell: CellSpan) -> Iterator[_Short]:
    form = formulas.forms[cell]
    pending = [node for node in walk(form.tree) if isinstance(node, Call) and node.function in _SUMS]
    operands = [argument for call in pending for argument in call.arguments]
    while operands:
        node = operands.pop()
        if isinstance(node, Operation | Unary) and getattr(node, "operators", "") != (":",):
            operands += children(node)
        elif isinstance(node, Reference | Name) and (referent := formulas.referents.of(node, form.origin)):
            span = referent.at(cell)
            step = DOWN if span.bottom - span.top >= span.right - span.left else ACROSS
            if _length(span, step) >= _SHORTEST[step] and not _is_no_total(formulas, cell, span, step):
                whole = _whole(formulas, cell, span, step)
                # A last cycle that is added apart, as at half its weight.
                if whole.last != span.last and whole.last in formulas.references(cell):
                    whole = whole.first.to(whole.last.moved(step, -1))
                written = move(node.text, cell.top - form.origin.top, cell.left - form.origin.left)
                yield _Short(cell, written if isinstance(node, Reference) else "", span, whole)


def _length(span: CellSpan, step: Step) -> int:
    return (span.bottom - span.top) * step[0] + (span.right - span.left) * step[1] + 1


def _is_no_total(formulas: FormulaMap, cell: CellSpan, span: CellSpan, step: Step) -> bool:
    """Whether it is a running sum, a sum in each row of a trace, or that of a matrix."""
    is_filled = formulas.run_length(cell, step) > 1 or formulas.run_length(cell, DOWN) >= _SHORTEST[ACROSS]
    return is_filled or _length(span, sideways(step)) > _length(span, step) / 2


def _whole(formulas: FormulaMap, total: CellSpan, span: CellSpan, step: Step) -> CellSpan:
    """The range, lengthened to the ends of its block, or down to a total that stands under a list."""
    runs, first, last = formulas.runs(step), span.first, span.last
    if (run := runs.get(last)) and run.holds(last.moved(step, -1)) and not run.holds(total):
        last = run.last
    if (run := runs.get(first)) and run.holds(first.moved(step)) and not run.holds(total):
        # To leave out cycle 0 is a convention.
        first = run.first if run.first.to(first).size > 2 else first
    if (
        last == span.last
        and step == DOWN
        and total == last.at(total.top, last.left)
        and span.left == span.right
    ):
        between = last.to(total).cells()[1:-1] if 0 < total.top - last.top <= span.size else []
        # The branches of a decision tree have empty rows between them.
        if 2 * len(formulas.filled(span)) <= span.size + 1:
            between = [cell for cell in between if cell in formulas.cells]
        items = [
            cell
            for cell in between
            if formulas.number(cell) is not None or (cell in formulas.forms and formulas.value(cell) is None)
        ]
        if items and items == between[: len(items)] and not any(_is_sum(formulas, span, e) for e in items):
            last = items[-1]
    return first.to(last)


def _is_sum(formulas: FormulaMap, span: CellSpan, cell: CellSpan) -> bool:
    form = formulas.forms.get(cell)
    return bool(form and (form.functions & _SUMS or any(map(span.holds, formulas.references(cell)))))


def _is_suspect(formulas: FormulaMap, short: _Short, reached: Set[CellSpan]) -> bool:
    omitted = [cell for cell in formulas.filled(short.whole) if not short.span.holds(cell)]
    if all(formulas.number(cell) == 0 for cell in omitted):
        return False
    if short.cell not in reached and len(omitted) > _FEW:
        return False
    # The rest may be added elsewhere, as by a subtotal for later years or a half-weighted last cycle.
    own = formulas.references(short.cell)
    if all(any(span.holds(cell) for span in own) for cell in omitted):
        return False
    rest = (span for span in formulas.users.get(omitted[-1], ()) if not span.is_cell)
    return not any(
        short.whole.holds(span) and not span.holds(short.span.first) and not span.holds(short.span.last)
        for span in rest
    )
