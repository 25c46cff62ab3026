"""Cells that break a filled block: a number typed over a formula, another formula, or a hole."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Set
from itertools import chain, pairwise
from typing import NamedTuple

from xlcstm.audit.findings import AuditFinding, AuditKind, Priority
from xlcstm.audit.formula_map import FilledFormula, FormulaMap
from xlcstm.audit.spans import ACROSS, DOWN, CellSpan, Step, merged, sideways
from xlcstm.audit.structure.shapes import leaves_at, quoted, skeleton
from xlcstm.formula.tree import Literal, Operation

# The copies that make a pattern. Unlike things stand side by side more often than one below another.
_FEWEST_COPIES = {DOWN: 5, ACROSS: 8}
# A longer stretch of other formulas is a phase of the model, such as the years on treatment.
_MOST_OTHER_FORMULAS = 3
# What halves the first and last cycle.
_HALVES = (0.5, 2.0)


class _Break(NamedTuple):
    cell: CellSpan
    pattern: FilledFormula
    # A cell of the block that has the pattern.
    example: CellSpan


def broken_blocks(formulas: FormulaMap, reached: Set[CellSpan]) -> Iterator[AuditFinding]:
    breaks: dict[CellSpan, _Break] = {}
    for step in (ACROSS, DOWN):
        breaks |= {each.cell: each for each in _Blocks(formulas, step).breaks()}
    groups: dict[tuple[FilledFormula, bool], list[_Break]] = defaultdict(list)
    for cell in list(_stopping_rules(formulas, breaks)):
        breaks.pop(cell, None)
    for cell, each in sorted(breaks.items()):
        groups[each.pattern, formulas.is_typed_number(cell)].append(each)
    for (pattern, is_number), group in groups.items():
        cells = [each.cell for each in group]
        matters = any(each.cell in reached or each.example in reached for each in group)
        yield AuditFinding(
            AuditKind.TYPED_OVER if is_number else AuditKind.BROKEN_PATTERN,
            Priority.MEDIUM if matters else Priority.LOW,
            merged(cells),
            _describe(formulas, cells, pattern),
            {} if pattern.is_array else {cell: pattern.text_at(cell) for cell in cells},
        )


def _stopping_rules(formulas: FormulaMap, breaks: Mapping[CellSpan, _Break]) -> Iterator[CellSpan]:
    """A state that is emptied in one cycle, and the state of that cycle that takes its people."""
    for cell in breaks:
        form = formulas.forms.get(cell)
        if form.tree == Literal(0.0) if form else formulas.number(cell) == 0:
            takers = (each for each in formulas.users.get(cell.moved(DOWN, -1), ()) if each.top == cell.top)
            yield from (each for taker in takers if taker in breaks for each in (cell, taker))


def _describe(formulas: FormulaMap, cells: list[CellSpan], pattern: FilledFormula) -> str:
    cell = cells[0]
    if form := formulas.forms.get(cell):
        holds = f"has {quoted(form.text_at(cell))}"
    else:
        holds = "is empty" if (number := formulas.number(cell)) is None else f"holds the number {number:.10g}"
    others = f" The block has {len(cells) - 1} more like it." if cells[1:] else ""
    return (
        f"{cell.address} {holds}, where its block's formula would be {quoted(pattern.text_at(cell))}.{others}"
    )


class _Blocks:
    """The blocks that are filled in one direction."""

    def __init__(self, formulas: FormulaMap, step: Step) -> None:
        self._formulas, self._step, self._runs = formulas, step, formulas.runs(step)

    def breaks(self) -> Iterator[_Break]:
        lines: dict[tuple[FilledFormula, int], list[CellSpan]] = defaultdict(list)
        for run in dict.fromkeys(self._runs.values()):
            line = run.left if self._step == DOWN else run.top
            lines[self._formulas.forms[run.first], line].append(run)
        for (form, _), runs in lines.items():
            copies = sum(run.size for run in runs)
            # What stands between the copies is one of the block's cells.
            cells = copies + (len(runs) == 2 and self._is_one_number(*runs))
            if cells >= _FEWEST_COPIES[self._step] and not self._is_one_array(runs[0]):
                found = chain(self._in_line(form, runs, copies), self._with_orphans(form, runs))
                yield from filter(self._is_suspect, found)

    def _with_orphans(self, form: FilledFormula, runs: list[CellSpan]) -> Iterator[_Break]:
        """Numbers at the end of even a short run, where the pattern would use an idle formula beside them."""
        formulas = self._formulas
        for run in runs:
            for end, way in ((run.first, -1), (run.last, 1)):
                cell = end.moved(self._step, way)
                # A 0 or a 1 is a state that nobody leaves, or the end of a life table.
                if formulas.is_typed_number(cell) and formulas.number(cell) not in (0, 1):
                    spans = [each for each in form.references_at(cell) if each.is_cell]
                    level = (each for each in spans if each.top == cell.top)
                    is_orphan = (each in formulas.forms and each not in formulas.users for each in level)
                    if all(each in formulas.cells for each in spans) and any(is_orphan):
                        yield _Break(cell, form, end)

    def _is_one_number(self, before: CellSpan, after: CellSpan) -> bool:
        cell = before.last.moved(self._step)
        return cell.moved(self._step) == after.first and self._formulas.is_typed_number(cell)

    def _is_one_array(self, run: CellSpan) -> bool:
        array = self._formulas.cells[run.first].array
        return array is not None and (self._step == ACROSS or array[0] != array[2])

    def _in_line(self, form: FilledFormula, runs: list[CellSpan], copies: int) -> Iterator[_Break]:
        gaps = [(a.last, a.last.to(b.first).cells()[1:-1], a.size + b.size) for a, b in pairwise(runs)]
        # What recurs is meant, such as a cost in every twelfth month.
        is_regular = len(runs) > 3 and len({run.size for run in runs[1:-1]}) == 1
        if len(gaps) <= max(2, copies // 5) and not is_regular:
            for example, gap, around in gaps:
                if around >= min(copies, 4) and self._is_short(gap, copies):
                    yield from (_Break(cell, form, example) for cell in gap)
        for run in runs:
            if run.size >= _FEWEST_COPIES[self._step]:
                yield from self._at_ends(form, run)

    def _is_short(self, gap: list[CellSpan], copies: int) -> bool:
        formulas = self._formulas
        if all(map(formulas.is_typed_number, gap)):
            return len(gap) <= copies / 2
        if len(gap) > min(_MOST_OTHER_FORMULAS, copies / 4):
            return False
        return all(
            cell in formulas.forms
            or (cell not in formulas.cells and self._goes_on(cell, cell.moved(self._step)))
            for cell in gap
        )

    def _at_ends(self, form: FilledFormula, run: CellSpan) -> Iterator[_Break]:
        """The first and last rows are often special, so it takes more to suspect them."""
        formulas, step = self._formulas, self._step
        for end, way in ((run.first, -1), (run.last, 1)):
            cell, before = end.moved(step, way), end
            if cell in formulas.forms and step == DOWN and formulas.run_length(cell, step) == 1:
                if any(self._neighbours_go_on(cell, end)) and self._is_near_miss(
                    cell, form, is_first=way < 0
                ):
                    yield _Break(cell, form, end)
            elif way < 0 and formulas.is_typed_number(cell) and formulas.number(cell) not in (0, 1):
                # Several numbers are data, which the formula extends.
                earlier = _Break(cell.moved(step, way), form, end)
                is_data = formulas.is_typed_number(earlier.cell) and self._fits(earlier)
                if not is_data and form.references_at(end) != [cell] and self._goes_on(cell, end):
                    yield _Break(cell, form, end)
            while way > 0 and formulas.is_typed_number(cell) and self._goes_on(cell, before):
                if end.to(cell).size > run.size / 2:
                    break
                yield _Break(cell, form, end)
                cell, before = cell.moved(step), cell

    def _goes_on(self, cell: CellSpan, inner: CellSpan) -> bool:
        verdicts = self._neighbours_go_on(cell, inner)
        return bool(verdicts) and all(verdicts)

    def _neighbours_go_on(self, cell: CellSpan, inner: CellSpan) -> list[bool]:
        """For the nearest block on each side of `inner`: whether it goes on through the row of `cell`."""
        side, verdicts = sideways(self._step), []
        for way in (-1, 1):
            for distance in range(way, 4 * way, way):
                run = self._runs.get(inner.moved(side, distance))
                if run and run.size >= _FEWEST_COPIES[self._step]:
                    verdicts.append(run.holds(cell.moved(side, distance)))
                    break
        return verdicts

    def _is_near_miss(self, cell: CellSpan, pattern: FilledFormula, *, is_first: bool) -> bool:
        own, usual = (leaves_at(self._formulas, form, cell) for form in (self._formulas.forms[cell], pattern))
        added, dropped = [e for e in own if e not in usual], [e for e in usual if e not in own]
        values = [self._formulas.number(e) if isinstance(e, CellSpan) else e for e in added + dropped]
        is_swap = len(added) == len(dropped) == 1
        if is_swap and values[0] is not None and values[0] == values[1]:
            return False
        # A price does not matter in a cycle in which nobody pays it.
        kept = [self._formulas.number(e) for e in own if isinstance(e, CellSpan) and e not in added]
        if is_swap and self._formulas.number(cell) == 0 and 0 in kept:
            return False
        is_halved = any(each in _HALVES for each in added + dropped)
        tree = self._formulas.forms[cell].tree
        # A one-off cost or loss of the first cycle.
        is_one_off = is_first and not dropped and isinstance(tree, Operation) and tree.operators[-1] in "+-"
        is_near = abs(len(own) - len(usual)) <= 1 and len(added) <= 1 and len(dropped) <= 1
        # The last cycle may lack what lies beyond it, which is checked later, but not most of its formula.
        is_cut = not is_first and not added and 2 * len(own) >= len(usual)
        return (is_near or is_cut) and not (is_halved or is_one_off)

    def _is_suspect(self, found: _Break) -> bool:
        formulas, cell, pattern = self._formulas, found.cell, found.pattern
        if self._step == ACROSS and formulas.run_length(cell, DOWN) > 1:
            return False
        if form := formulas.forms.get(cell):
            # An array formula is judged once. A first row has no spilled row before it to refer to.
            if formulas.anchor(cell) != cell or formulas.references(cell) == self._spilled(found):
                return False
            same_leaves = leaves_at(formulas, form, cell) == leaves_at(formulas, pattern, cell)
            if same_leaves and skeleton(form.tree) == skeleton(pattern.tree):
                return False
            # Inputs are listed with their own distributions.
            if "RAND" in form.functions & pattern.functions and form.functions != pattern.functions:
                return False
            # A subtotal.
            if any(span.holds(found.example) and not span.is_cell for span in formulas.references(cell)):
                return False
        return self._fits(found)

    def _spilled(self, found: _Break) -> list[CellSpan] | None:
        """The ranges that a pattern with a `#` would use here, if they were as large as in its block."""
        if not any(each.spills for each in found.pattern.referents):
            return None
        shift = found.cell.top - found.example.top, found.cell.left - found.example.left
        pairs = zip(found.pattern.referents, self._formulas.references(found.example), strict=True)
        return [span if all(referent.fixed) else span.moved(shift) for referent, span in pairs]

    def _fits(self, found: _Break) -> bool:
        """Whether the pattern would find here, as it does in its block, something to calculate with."""
        formulas, pattern = self._formulas, found.pattern

        def has_numbers(span: CellSpan) -> bool:
            return any(not formulas.is_typed_text(cell) for cell in formulas.filled(span))

        pairs = zip(pattern.references_at(found.example), pattern.references_at(found.cell), strict=True)
        return all(has_numbers(here) or not has_numbers(there) for there, here in pairs if here != there)
