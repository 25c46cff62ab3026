"""A formula taken apart, so that two can be compared: its operands, and what joins them."""

from xlcstm.audit.formula_map import FilledFormula, FormulaMap
from xlcstm.audit.spans import CellSpan
from xlcstm.formula.tree import Call, Literal, Node, Operation, Unary, children, walk

_LONGEST_QUOTE = 110


def skeleton(tree: Node) -> tuple[object, ...]:
    """The operators and functions, with a blank for each operand."""
    return tuple(map(_joint, walk(tree)))


def _joint(node: Node) -> object:
    match node:
        case Unary():
            return node.operator
        case Operation():
            return node.operators
        case Call():
            return node.function, len(node.arguments)
    return None


def leaves_at(formulas: FormulaMap, form: FilledFormula, cell: CellSpan) -> list[object]:
    """The operands that a form has in a cell: a span for a reference or a name, and a literal's value."""
    found: list[object] = []
    for node in walk(form.tree):
        if referent := formulas.referents.of(node, form.origin):
            found.append(referent.at(cell))
        elif not children(node):
            found.append(node.value if isinstance(node, Literal) else node)
    return found


def only_chooses(form: FilledFormula) -> bool:
    is_logic = all(node.operators[0][0] in "<=>" for node in walk(form.tree) if isinstance(node, Operation))
    return is_logic and form.functions <= {"IF", "CHOOSE"}


def quoted(formula: str) -> str:
    text = " ".join(formula.replace("_xlfn.", "").split())
    return f"={text[:_LONGEST_QUOTE]}{'…' * (len(text) > _LONGEST_QUOTE)}"
