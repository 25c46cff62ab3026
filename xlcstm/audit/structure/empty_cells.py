"""Formulas that calculate with an empty cell."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Set

from xlcstm.audit.findings import AuditFinding, AuditKind, Priority
from xlcstm.audit.formula_map import FilledFormula, FormulaMap
from xlcstm.audit.referents import Referent
from xlcstm.audit.spans import ACROSS, DOWN, CellSpan, merged
from xlcstm.audit.structure.shapes import quoted, skeleton
from xlcstm.formula.tree import Call, Literal, Node, Operation, children, walk
from xlcstm.names import listing

_FEWEST_COPIES = 5
_ARITHMETIC = frozenset("+-*/^")
# These test a cell, pass over an empty one, or use only its position.
_EXPECT_EMPTY = ("IS", "COUNT", "SUM", "AVERAGE", "MIN", "MAX", "OFFSET", "ROW", "COLUMN", "CONCAT", "TEXT")
_ALSO_EXPECT_EMPTY = frozenset({"N", "T", "LEN", "TRIM", "AND", "OR", "NOT", "CELL", "PRODUCT", "CHOOSE"})


def empty_references(formulas: FormulaMap, reached: Set[CellSpan]) -> Iterator[AuditFinding]:
    groups: dict[object, list[tuple[CellSpan, CellSpan]]] = defaultdict(list)
    for form, copies in formulas.copies.items():
        cells = [cell for cell in copies if cell in reached and formulas.anchor(cell) == cell]
        for referent in _calculated_with(formulas, form) if cells else ():
            if _lacks_anchor(formulas, referent, copies):
                yield _unanchored(formulas, referent, copies)
                continue
            is_ever_filled = any(referent.at(cell) in formulas.cells for cell in copies)
            # A state that is only occupied at the start.
            start = referent.at(copies[0])
            is_ever_filled |= (
                start.top == copies[0].top
                and len(copies) > 4
                and start.sheet == copies[0].sheet
                and formulas.number(start.moved(DOWN, -1)) is not None
            )
            for cell in cells:
                if (empty := referent.at(cell)) not in formulas.cells and _is_gap(
                    formulas, cell, empty, is_ever_filled
                ):
                    groups[cell.sheet, empty.sheet, skeleton(form.tree)].append((cell, empty))
    for pairs in groups.values():
        cell = pairs[0][0]
        empties = merged(empty for _, empty in pairs)
        are = "is empty and counts" if len(empties) == 1 and empties[0].is_cell else "are empty and count"
        formula = quoted(formulas.forms[cell].text_at(cell))
        text = f"{listing(empties, most=3)} {are} as 0 in these formulas. {cell.address} has {formula}."
        yield AuditFinding(
            AuditKind.EMPTY_REFERENCE, Priority.MEDIUM, merged(cell for cell, _ in pairs), text
        )


def _lacks_anchor(formulas: FormulaMap, referent: Referent, copies: list[CellSpan]) -> bool:
    """Whether it starts at an input, and slides off into empty cells."""
    start = referent.at(copies[0])
    if formulas.block_length(copies[0]) < _FEWEST_COPIES or start not in formulas.cells:
        return False
    filled = [each for cell in copies if (each := referent.at(cell)) in formulas.cells]
    if 2 * len(filled) > len(copies):
        return False
    # A list of inputs has words beside it, where a schedule has years.
    labels = [formulas.value(each.moved(ACROSS, -1)) for each in filled[:_FEWEST_COPIES]]
    if start.top != copies[0].top and all(type(e) is str and not any(map(str.isdigit, e)) for e in labels):
        return True
    users = Counter(formulas.forms.get(user) for user in formulas.users.get(start, ()) if user.is_cell)
    return start in formulas.referents.named_cells or max(users.values(), default=0) >= _FEWEST_COPIES


def _unanchored(formulas: FormulaMap, referent: Referent, copies: list[CellSpan]) -> AuditFinding:
    start, last = referent.at(copies[0]), copies[-1]
    text = (
        f"{copies[0].address} uses {start}, but its copies move on from there into empty cells: "
        f"{last.address} has {quoted(formulas.forms[last].text_at(last))}. Is a $ missing?"
    )
    return AuditFinding(AuditKind.EMPTY_REFERENCE, Priority.HIGH, merged(copies[1:]), text)


def _calculated_with(formulas: FormulaMap, form: FilledFormula) -> list[Referent]:
    """The single cells that a formula takes as numbers, without first testing them."""
    used, tested = dict[Referent, None](), set[CellSpan]()
    pending: list[tuple[Node, bool]] = [(form.tree, True)]
    while pending:
        node, is_number = pending.pop()
        if (referent := formulas.referents.of(node, form.origin)) and referent.span.is_cell:
            if is_number:
                used[referent] = None
            else:
                tested.add(referent.span)
        pending += [(child, _takes_number(node, index)) for index, child in enumerate(children(node))]
    return [referent for referent in used if referent.span not in tested]


def _takes_number(node: Node, index: int) -> bool:
    match node:
        case Operation(("<" | "<=" | ">" | ">=",), operands):
            return not any(isinstance(each, Literal) for each in operands)
        case Operation():
            return node.operators[0] in _ARITHMETIC
        case Call("IF"):
            return index > 0
        case Call():
            return not (node.function.startswith(_EXPECT_EMPTY) or node.function in _ALSO_EXPECT_EMPTY)
    return True


def _is_gap(formulas: FormulaMap, cell: CellSpan, empty: CellSpan, is_ever_filled: bool) -> bool:
    """False where a blank is the usual way to write 0: before a column starts, or after it ends."""
    if _is_times_empty(formulas, cell, empty):
        return False
    for step in (DOWN, ACROSS) if formulas.run_length(cell, ACROSS) > 1 else (DOWN,):
        before, after = empty.moved(step, -1), empty.moved(step)
        if after in formulas.forms and formulas.forms[after] is formulas.forms.get(before):
            return True
        is_before_block = formulas.block_length(after.moved(step)) > 2 or after.top == cell.top
        if after in formulas.forms and empty.sheet == cell.sheet and is_before_block:
            return False
    return not is_ever_filled


def _is_times_empty(formulas: FormulaMap, cell: CellSpan, empty: CellSpan) -> bool:
    """Whether it is multiplied by another blank, as the chance of leaving a state that nobody is in yet."""
    form = formulas.forms[cell]
    for node in walk(form.tree):
        if isinstance(node, Operation) and node.operators == ("*",):
            factors = [formulas.referents.of(each, form.origin) for each in node.operands]
            spans = [each.at(cell) for each in factors if each]
            if len(set(spans)) == 2 and empty in spans and not any(map(formulas.filled, spans)):
                return True
    return False
