"""Formulas that differ from their twins in another strategy, as when a copied arm is not wholly repointed.

Twins are found by going back from two strategies' totals in step.
"""

import re
from collections import deque
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from xlcstm.audit.findings import AuditFinding, AuditKind, Priority
from xlcstm.audit.formula_map import FormulaMap
from xlcstm.audit.spans import ACROSS, DOWN, CellSpan, merged
from xlcstm.audit.structure.shapes import leaves_at, quoted, skeleton
from xlcstm.audit.subject import AuditSubject, Mode
from xlcstm.cells.xlsx.addresses import move
from xlcstm.errors import Place
from xlcstm.formula.tree import Reference, children, walk

# The copies that make a block of cycles, and those of which one may stand for all.
_FEWEST_COPIES, _MANY_CYCLES = 5, 12
_MOST_PAIRS, _MOST_TRIED = 20_000, 20
_SHEET = r"(?:'(?:[^']|'')+'|[\w.]+)!"

# A reference, the cells that it means, and those that it should.
_Change = tuple[Reference, CellSpan, CellSpan]


class _Twins(NamedTuple):
    """A cell, and the one that does its job in another strategy."""

    own: CellSpan
    other: CellSpan

    def here(self, span: CellSpan) -> CellSpan | None:
        """What is to `own` as the span is to `other`, if that is on its sheet."""
        moved = span.moved((self.own.top - self.other.top, self.own.left - self.other.left))
        is_on_sheet = span.sheet == self.other.sheet and min(moved.top, moved.left) > 0
        return moved._replace(sheet=self.own.sheet) if is_on_sheet else None


def unlike_twins(subject: AuditSubject) -> Iterator[AuditFinding]:
    formulas, found = subject.formulas, dict[tuple[CellSpan, ...], AuditFinding]()
    totals = [
        _Twins(*pair)
        for cells in (subject.costs, subject.effects)
        for first, second in pairwise([*cells, *cells[:1]])
        for pair in zip(first, second, strict=False)
    ]
    for own, other in _all_twins(formulas, totals):
        for twins in (_Twins(own, other), _Twins(other, own)):
            if _is_same_shape(formulas, *twins) and (finding := _difference(subject, twins)):
                found.setdefault(finding.cells, finding)
    # A column that is the same in both arms may be read from either.
    return (each for each in list(found.values())[:_MOST_TRIED] if _changes_a_total(subject, each))


def _is_same_shape(formulas: FormulaMap, first: CellSpan, second: CellSpan) -> bool:
    return skeleton(formulas.forms[first].tree) == skeleton(formulas.forms[second].tree)


def _block(formulas: FormulaMap, cell: CellSpan) -> CellSpan:
    return max((formulas.runs(step)[cell] for step in (DOWN, ACROSS)), key=lambda run: run.size)


def _further_on(formulas: FormulaMap, twins: _Twins) -> _Twins:
    """The same lines a cycle later, since the first may refer to starting values."""
    for step in (DOWN, ACROSS):
        runs = [formulas.runs(step)[cell] for cell in twins]
        if all(
            e.size >= _MANY_CYCLES and e.holds(cell.moved(step)) for e, cell in zip(runs, twins, strict=True)
        ):
            return _Twins(*(cell.moved(step) for cell in twins))
    return twins


def _all_twins(formulas: FormulaMap, totals: Sequence[_Twins]) -> Iterator[_Twins]:
    """One pair of cells for each two lines of filled formulas."""
    pending, seen = deque(totals), set[frozenset[CellSpan]]()
    while pending and len(seen) < _MOST_PAIRS:
        own, other = twins = pending.popleft()
        if own == other or own not in formulas.forms or other not in formulas.forms:
            continue
        # A line of totals has a column behind each of its cells.
        key = frozenset(_block(formulas, e) if formulas.block_length(e) >= _MANY_CYCLES else e for e in twins)
        if key in seen:
            continue
        seen.add(key)
        own, other = twins = _further_on(formulas, twins)
        yield twins
        ours, theirs = formulas.references(own), formulas.references(other)
        pairs = [(here, span) for span in theirs if (here := twins.here(span)) and here in ours]
        if _is_same_shape(formulas, own, other) and len(ours) == len(theirs):
            pairs += zip(ours, theirs, strict=True)
        for first, second in dict.fromkeys(pairs):
            corners = _Twins(first.first, second.first)
            cells = ((corners.here(cell), cell) for cell in formulas.filled(second) if first != second)
            pending += (_Twins(here, cell) for here, cell in cells if here and first.holds(here))


def _difference(subject: AuditSubject, twins: _Twins) -> AuditFinding | None:
    formulas, (cell, other) = subject.formulas, twins
    nodes = [node for node in walk(formulas.forms[cell].tree) if not children(node)]
    leaves = (leaves_at(formulas, formulas.forms[each], each) for each in twins)
    spans = [
        (node, own, theirs)
        for node, own, theirs in zip(nodes, *leaves, strict=False)
        if isinstance(node, Reference) and isinstance(own, CellSpan) and isinstance(theirs, CellSpan)
    ]
    shared = ((node, own, _own(subject, twins, own)) for node, own, theirs in spans if own == theirs)
    # Once its effect has waned, a treatment rightly takes the comparator's risks.
    is_phase = formulas.block_length(cell) < formulas.block_length(other) - 2
    if changes := [(node, own, here) for node, own, here in shared if here and not is_phase]:
        _, own, here = changes[0]
        said = f"uses {own}, which is another strategy's, and not its own {here.address}"
        return _finding(formulas, AuditKind.BROKEN_PATTERN, cell, changes, said)
    if any(_is_cut(subject, twins, own, theirs) for _, own, theirs in spans):
        changes = [
            (node, own, _as_long(own, theirs, twins)) for node, own, theirs in spans if own.size < theirs.size
        ]
        _, own, whole = changes[0]
        said = f"adds up {own.address}, but would have {whole.address} if it were like {other}"
        return _finding(formulas, AuditKind.SHORT_SUM, cell, changes, said)
    return None


def _own(subject: AuditSubject, twins: _Twins, span: CellSpan) -> CellSpan | None:
    """The formula's own arm's version of cells that it shares with its twin, if they are the twin's."""
    here, formulas = twins.here(span), subject.formulas

    def distance(cell: CellSpan) -> tuple[bool, int]:
        return cell.sheet != span.sheet, abs(cell.top - span.top) + abs(cell.left - span.left)

    is_theirs = (
        distance(twins.other) < distance(twins.own) and formulas.block_length(span.last) >= _FEWEST_COPIES
    )
    return here if here and is_theirs and _are_alike(subject, here.last, span.last) else None


def _are_alike(subject: AuditSubject, first: CellSpan, second: CellSpan) -> bool:
    """Whether both are filled, under one heading."""
    formulas = subject.formulas
    step = max((DOWN, ACROSS), key=lambda each: formulas.run_length(second, each))
    is_filled = first in formulas.cells and second in formulas.cells
    return is_filled and "" != subject.line_label(first, step) == subject.line_label(second, step)


def _is_cut(subject: AuditSubject, twins: _Twins, own: CellSpan, theirs: CellSpan) -> bool:
    """Whether a range is only a part of its twin's, though the rest is there too."""
    whole = twins.here(theirs)
    if not whole or whole == own or not whole.holds(own) or own.is_cell:
        return False
    ends = (
        each for each in ((whole.first, theirs.first), (whole.last, theirs.last)) if not own.holds(each[0])
    )
    return all(_are_alike(subject, *each) for each in ends)


def _as_long(own: CellSpan, theirs: CellSpan, twins: _Twins) -> CellSpan:
    whole = twins.here(theirs)
    if whole and whole.holds(own):
        return whole
    return own._replace(
        bottom=own.top + theirs.bottom - theirs.top, right=own.left + theirs.right - theirs.left
    )


def _finding(
    formulas: FormulaMap, kind: AuditKind, cell: CellSpan, changes: Sequence[_Change], said: str
) -> AuditFinding:
    form = formulas.forms[cell]
    text = form.text_at(cell)
    for node, _, right in changes:
        written = move(node.text, cell.top - form.origin.top, cell.left - form.origin.left)
        pattern = rf"(?<![\w$!:]){_SHEET * bool(node.sheet)}{re.escape(written)}(?![\d:])"
        text = _written(node, right, cell).join(re.split(pattern, text))
    cells = _block(formulas, cell).cells() if formulas.block_length(cell) >= _FEWEST_COPIES else [cell]
    correction = {each: move(text, each.top - cell.top, each.left - cell.left) for each in cells}
    return AuditFinding(
        kind,
        Priority.MEDIUM,
        merged(cells),
        f"{cell} {said}. It has {quoted(form.text_at(cell))}.",
        {} if form.is_array else correction,
    )


def _written(like: Reference, span: CellSpan, user: CellSpan) -> str:
    """A span, with a $ wherever the reference has one."""
    top, left, bottom, right = ("$" * each for each in like.absolute)
    corners = [
        re.sub(r"(\D+)", rf"{left}\1{top}", span.first.address),
        re.sub(r"(\D+)", rf"{right}\1{bottom}", span.last.address),
    ]
    sheet = f"{Place(span.sheet)}!" * (span.sheet != user.sheet)
    return sheet + ":".join(corners[: 1 if span.is_cell else 2])


def _changes_a_total(subject: AuditSubject, finding: AuditFinding) -> bool:
    after, before = subject.payoffs(Mode.BASE, finding.correction), subject.base
    return not np.allclose([after.cost, after.effect], [before.cost, before.effect], rtol=1e-9, atol=0)
