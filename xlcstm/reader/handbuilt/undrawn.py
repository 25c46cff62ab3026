"""Inputs whose draws stay off in a PSA, as when a model has a second switch that is not listed."""

from collections.abc import Iterator

from xlcstm.compiler.binder import Context
from xlcstm.compiler.graph import Graph
from xlcstm.engines.spreadsheet.binder import InputBinder
from xlcstm.errors import Place
from xlcstm.formula.tree import Call, Link, Variable, walk
from xlcstm.model import Formula
from xlcstm.model.spreadsheet import RANDOM, SpreadsheetModel
from xlcstm.names import listing

_MOST_NAMED, _MOST_SWITCHES = 3, 2
_NOES = ("0", "false", "no", "n", "off", "fixed", "constant", "none", "not varied", "n/a", "na", "-")
_CHOOSING = ("IF", "CHOOSE", "IFS", "SWITCH")


def undrawn_inputs(model: SpreadsheetModel) -> Iterator[tuple[Place, str]]:
    """The first of them, with a warning of all; and each that a Value fixes, or that is drawn twice."""
    binder = InputBinder(model.in_psa(), Graph(model.randoms))
    listed = {cell.place: key for key, cell in model.cells.items()}
    drawn = {*model.psa_values, *(each.parameter for each in model.distributions)}
    changed = {k for k, cell in model.cells.items() if model.parameters[k].value.tree != cell.content.tree}
    yield from _held_at_values(model, binder, sorted(changed - drawn))
    places, meant = [], drawn | changed
    for place in (each for each in _live_cells(model) if listed.get(each) not in meant):
        formula = Formula(Variable(listed[place]) if place in listed else Link(str(place)), place)
        if not (fixed := binder.bind(formula, Context(0)).known):
            yield from _drawn_twice(model, formula)
        elif fixed.errors is None:
            places.append(place)
    if places:
        text = (
            f"The draws for {listing(places, most=_MOST_NAMED)} stay off in the PSA. If the model's own "
            "PSA has them, list their switch on Parameters with a PSA value."
        )
        yield places[0], text


def _held_at_values(
    model: SpreadsheetModel, binder: InputBinder, keys: list[str]
) -> Iterator[tuple[Place, str]]:
    def is_drawn(formula: Formula) -> bool:
        links = (each for each in model.reached_from([formula]) if isinstance(each, Link))
        if not any(each.key.startswith(RANDOM) for each in links):
            return False
        # A RAND() that the totals do not reach is no input of the graph, and so is an error there.
        known = binder.bind(formula, Context(0)).known
        return not known or known.errors is not None

    for key in keys:
        parameter = model.parameters[key]
        if is_drawn(model.cells[key].content) and not is_drawn(parameter.value):
            text = (
                f'This Value takes the place of the draws of "{parameter.name}", so the PSA has none. To '
                "keep them, change the mean in the model file, or make the Value a multiple of that name."
            )
            yield parameter.value.place, text


def _drawn_twice(model: SpreadsheetModel, live: Formula) -> Iterator[tuple[Place, str]]:
    for row in model.distributions:
        cell = model.cells.get(row.parameter)
        is_beside = cell and (cell.place.sheet, cell.place.row) == (live.place.sheet, live.place.row)
        if is_beside and Variable(row.parameter) in model.reached_from([live]):
            text = (
                f"The model draws {live.place} around this parameter, so its uncertainty is counted twice. "
                "Delete this row, or give it to that cell's parameter."
            )
            yield row.place, text


def _live_cells(model: SpreadsheetModel) -> list[Place]:
    """In each row that draws a random number, the last cells that are worked out from it."""
    drawn = set(model.randoms)
    rows = {(model.workings[key].place.sheet, model.workings[key].place.row) for key in drawn}
    # Any formula there: a cell's, or a piece of one.
    operands = {
        key: {leaf.key for leaf in each.leaves if isinstance(leaf, Link)}
        for key, each in model.workings.items()
        if (each.place.sheet, each.place.row) in rows
    }
    while fresh := {key for key, used in operands.items() if key not in drawn and used & drawn}:
        drawn |= fresh
    last = drawn.difference(*(operands[key] for key in drawn))
    rows -= set(_rows_left_out(model, [model.workings[key] for key in operands]))
    places = (place for key in last if key == str(place := model.workings[key].place))
    return sorted(each for each in places if (each.sheet, each.row) in rows)


def _rows_left_out(model: SpreadsheetModel, formulas: list[Formula]) -> Iterator[tuple[str, int]]:
    """Those that choose by a cell of their own, which says no, as under "In the PSA?"."""
    # With a switch for each input, those that are not listed were left out on purpose, whatever they say.
    has_many = len(model.switches) > _MOST_SWITCHES
    for formula in formulas:
        row = formula.place.sheet, formula.place.row
        choices = (
            each for each in walk(formula.tree) if isinstance(each, Call) and each.function in _CHOOSING
        )
        links = (each for call in choices for each in walk(call.arguments[0]) if isinstance(each, Link))
        for cell in (model.workings[each.key] for each in links):
            if (cell.place.sheet, cell.place.row) == row and (has_many or cell.text.casefold() in _NOES):
                yield row
