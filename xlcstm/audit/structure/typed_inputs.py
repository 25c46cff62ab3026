"""An input's value typed into formulas, which then do not follow the input."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Set

from xlcstm.attach import words
from xlcstm.audit.findings import AuditFinding, AuditKind, Priority
from xlcstm.audit.formula_map import FilledFormula, FormulaMap
from xlcstm.audit.spans import DOWN, CellSpan, merged
from xlcstm.audit.structure.shapes import leaves_at, only_chooses, quoted, skeleton
from xlcstm.formula.tree import Call, Literal, Node, Operation, Unary, children, walk
from xlcstm.names import listing

# Units of time, percentages, halves and quantiles: what formulas hold for reasons of their own.
_TIMES = {*range(13), 24, 30, 52, 60, 365, 365.25, 52.18, 30.4375}
_CONSTANTS = frozenset({*_TIMES, 100, 1000, 1e5, 1e6, 0.5, 0.025, 0.975, 1.96, 3.92})
# Four years have 1,461 days, which is 3 × 487. So 28/1461 is a week in years, and 28/487 three weeks.
_YEAR_DIVISORS = (Literal(1461.0), Literal(487.0))
# A list of numbers this long is data, such as a life table, and not a list of inputs.
_DATA_ROWS = 8
_PASSED_THROUGH = 2
_POSITIONAL = frozenset({"VLOOKUP", "HLOOKUP", "INDEX", "OFFSET", "MATCH", "ROUND", "ROUNDUP", "ROUNDDOWN"})


def typed_inputs(
    formulas: FormulaMap, reached: Set[CellSpan], label: Callable[[CellSpan], str]
) -> Iterator[AuditFinding]:
    typed: dict[float, list[FilledFormula]] = defaultdict(list)
    for form in formulas.copies:
        for number in set(_numbers(form.tree)) - {0, 1} if form.referents else ():
            typed[number].append(form)
    inputs: dict[float, list[CellSpan]] = defaultdict(list)
    for cell in formulas.cells:
        value = _rounded(formulas.number(cell) or 0)
        if (
            value in typed
            and formulas.forms.get(cell) not in typed[value]
            and _is_input(formulas, cell, label)
        ):
            inputs[value].append(cell)
    twins: dict[tuple[object, ...], list[FilledFormula]] = defaultdict(list)
    for form in formulas.copies if inputs else ():
        twins[skeleton(form.tree)].append(form)
    for number, cells in inputs.items():
        # A distribution may well have the mean that stands beside it.
        rows = {(cell.sheet, cell.top) for cell in cells if cell not in formulas.referents.named_cells}
        forms = [each for each in typed[number] if (each.origin.sheet, each.origin.top) not in rows]
        unused = [cell for cell in cells if cell not in reached]
        # Two round numbers are often equal by chance, so there must be another sign.
        if number in _CONSTANTS or (_is_round(number) and not unused):
            is_rate = any(words.DISCOUNT(label(cell)) for cell in cells)
            forms = [
                each
                for each in forms
                if (is_rate and _discounts(each.tree, number))
                or _has_twin(formulas, each, twins[skeleton(each.tree)], cells)
            ]
        if any(cell in reached for form in forms for cell in formulas.copies[form]):
            cells.sort(key=lambda cell: (cell in reached, cell not in formulas.referents.named_cells))
            yield _finding(formulas, number, forms, [f"{cell} ({label(cell)})" for cell in cells])


def _finding(
    formulas: FormulaMap, number: float, forms: list[FilledFormula], inputs: list[str]
) -> AuditFinding:
    cells = [cell for form in forms for cell in formulas.copies[form]]
    count = "1 formula" if len(cells) == 1 else f"{len(cells):,} formulas"
    text = (
        f"{number:.10g} is typed into {count}, and is the value of {listing(inputs, most=2)}. A change to "
        f"the input would not reach {'them' if cells[1:] else 'it'}. "
        f"{forms[0].origin} has {quoted(forms[0].text)}."
    )
    return AuditFinding(AuditKind.TYPED_INPUT, Priority.MEDIUM, merged(cells), text)


def _rounded(number: float) -> float:
    return float(f"{number:.12g}")


def _numbers(node: Node) -> Iterator[float]:
    match node:
        case Literal(float(number)):
            yield _rounded(number)
        case Unary("%", Literal(float(number))):
            yield _rounded(number / 100)
        case Operation((*_, "/"), (*operands, divisor)) if divisor in _YEAR_DIVISORS:
            yield from (n for each in operands if not isinstance(each, Literal) for n in _numbers(each))
        case Call(function, arguments) if function in _POSITIONAL:
            yield from _numbers(arguments[0]) if arguments else ()
        case Call() | Operation() | Unary():
            for child in children(node):
                yield from _numbers(child)


def _is_input(formulas: FormulaMap, cell: CellSpan, label: Callable[[CellSpan], str]) -> bool:
    """A typed number that has a name, is used on its own, or stands right beside its label."""
    if cell in formulas.forms:
        # So many digits of a derived input do not agree by chance.
        number = formulas.number(cell) or 0
        return cell in formulas.referents.named_cells and float(f"{number:.3g}") != _rounded(number)
    if cell in formulas.referents.named_cells:
        return True
    users = [user for user in formulas.users.get(cell, ()) if user.is_cell]
    # The mean behind a live cell of its row.
    if any(user.top == cell.top and only_chooses(formulas.forms[user]) for user in users):
        return label(cell)[:1].isalpha()
    if len(users) > 1 and any(formulas.run_length(user, DOWN) > 1 for user in users):
        column = cell.moved(DOWN, -_DATA_ROWS).to(cell.moved(DOWN, _DATA_ROWS))
        if sum(map(formulas.is_typed_number, formulas.filled(column))) <= _DATA_ROWS:
            return bool(label(cell))
    return formulas.is_typed_text(cell.at(cell.top, cell.left - 1)) and (
        bool(users) or _among_inputs(formulas, cell)
    )


def _among_inputs(formulas: FormulaMap, cell: CellSpan) -> bool:
    near = cell.moved(DOWN, -2).to(cell.moved(DOWN, 2))
    return any(user.is_cell for each in formulas.filled(near) for user in formulas.users.get(each, ()))


def _is_round(number: float) -> bool:
    if number.is_integer() and number < 100:
        return True
    return any(float(f"{number * times:.1g}") == round(number * times, 12) for times in (1, 4))


def _discounts(tree: Node, rate: float) -> bool:
    powers = (node for node in walk(tree) if isinstance(node, Operation) and node.operators == ("^",))
    return any(set(_numbers(each.operands[0])) == {1, rate} for each in powers)


def _has_twin(
    formulas: FormulaMap, form: FilledFormula, twins: list[FilledFormula], inputs: list[CellSpan]
) -> bool:
    """Whether a formula of the same shape refers to the input just where this one has its value."""
    own, number = leaves_at(formulas, form, form.origin), formulas.number(inputs[0])
    # Most inputs reach the trace through a cell or two that choose between a value and its draw.
    holders = set(inputs)
    for _ in range(_PASSED_THROUGH):
        users = {user for cell in holders for user in formulas.users.get(cell, ()) if user.is_cell}
        holders |= {e for e in users if formulas.number(e) == number or only_chooses(formulas.forms[e])}
    for twin in twins:
        if not holders.isdisjoint(twin.references_at(twin.origin)):
            theirs = leaves_at(formulas, twin, twin.origin)
            # The same formula for another strategy: on another sheet, or further along the same rows.
            is_parallel = twin.origin.top == form.origin.top or twin.origin.left == form.origin.left
            if is_parallel and any(a == number and b in holders for a, b in zip(own, theirs, strict=True)):
                return True
    return False
