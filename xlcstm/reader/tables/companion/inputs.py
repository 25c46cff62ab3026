"""A companion's Parameters: the cells of the model file that it gives other values."""

import math
from collections.abc import Mapping
from dataclasses import replace

from xlcstm import limits
from xlcstm.cells.book import Book, Cell
from xlcstm.compiler.evaluator import Evaluator
from xlcstm.errors import Fault, InputError, Place
from xlcstm.formula.patterns import with_leaves
from xlcstm.formula.tree import FormulaError, Link, Literal, Variable
from xlcstm.model import Formula, Parameter, key_of, tidy
from xlcstm.model.spreadsheet import InputCell, SpreadsheetModel
from xlcstm.reader.linking import Linker
from xlcstm.reader.linking.bare_words import whole_word
from xlcstm.reader.tables import schema as sheet
from xlcstm.reader.tables.log import LAYOUT, Log
from xlcstm.reader.tables.scope import TableScope, stand_in
from xlcstm.reader.tables.table import Entry, InputTable, Row
from xlcstm.reader.tables.words import Register

PSA_VALUE = "PSA value"
# The value in the base case when attach wrote the row.
AS_ATTACHED = "As attached"
PARAMETERS = replace(
    sheet.PARAMETERS,
    required=("Parameter", "Cell"),
    optional=("Value", PSA_VALUE, "Low", "High", AS_ATTACHED, "Label", "Group"),
    numeric=("Cell", "Value", PSA_VALUE, "Low", "High"),
)


def listed_rows(table: InputTable, log: Log) -> dict[str, Row]:
    """The rows by key. There are no built-ins, so any name will do."""
    if len(table.rows) > limits.PARAMETERS:
        cause = f"There are more than {limits.PARAMETERS:,} parameters, which is the limit."
        raise InputError(Fault(table.place, cause, "List only the cells that an analysis changes."))
    register, rows = Register("parameter", log), {}
    for row in table.rows:
        if (entry := row.get("Parameter")) is None:
            log.warn(LAYOUT, row.places["Parameter"], "This row has no name, so it is not a parameter.")
        elif name := register.admit(entry):
            rows[key_of(name)] = row
    return rows


def listed_cells(rows: Mapping[str, Row], file: Book, log: Log) -> dict[Place, str]:
    """Each parameter's key, by its cell in the model file."""
    linker, cells = Linker.bare(file, {}, {}), dict[Place, str]()
    for key, row in rows.items():
        if (entry := row.get("Cell")) and (place := named_cell(entry, linker, log)):
            if place in cells:
                cause = f'{place} is already the Cell of "{rows[cells[place]].text("Parameter")}".'
                log.refuse(entry.place, cause, "List each cell once.")
            cells.setdefault(place, key)
    return cells


def named_cell(entry: Entry, linker: Linker, log: Log) -> Place | None:
    hint = "Give one cell of the model file as text, such as Inputs!B5, or its name."
    try:
        region = linker.region(entry.written, entry.place)
    except FormulaError as error:
        log.refuse(entry.place, error.cause, error.hint)
        return None
    if region is None or not region.is_cell or region.book is not None:
        log.refuse(entry.place, f'"{entry.written}" is not one cell.', hint)
        return None
    return region.corner


def input_cells(cells: Mapping[Place, str], file: Book, linker: Linker) -> dict[str, InputCell]:
    return {
        key: InputCell(
            place,
            Formula(link, place, str(place)),
            type(file.cells(place.sheet).get((place.row, place.column), Cell()).value) is str,
        )
        for (place, key), link in zip(cells.items(), linker.contents(cells), strict=True)
    }


def read_listed(
    rows: Mapping[str, Row], cells: Mapping[str, InputCell], scope: TableScope
) -> dict[str, Parameter]:
    parameters = {}
    for key, row in rows.items():
        name, value = row.text("Parameter"), scope.optional(row.get("Value"))
        place = row.places.get("Value", row["Parameter"].place)
        if key in cells:
            value = (
                _over(value, key, cells[key].content) if value else replace(cells[key].content, place=place)
            )
        elif value is None:
            fault = Fault(place, f'"{name}" has no Cell and no Value.', "Give it either, or both.")
            scope.log.faults += [] if row.get("Cell") else [fault]
            value = stand_in(fault)
        low, high = scope.optional(row.get("Low")), scope.optional(row.get("High"))
        parameters[key] = Parameter(
            name, value, low, high, *map(row.text, ("Label", "Description", "Source"))
        )
    return parameters


def warn_of_stale_ranges(table: InputTable, model: SpreadsheetModel, log: Log) -> None:
    """Low and High are typed numbers, which do not follow a change of the model file."""
    evaluator = Evaluator(model)
    for row in (each for each in table.rows if each.get("Parameter")):
        key = key_of(row.text("Parameter"))
        was, parameter = row.get(AS_ATTACHED), model.parameters[key]
        is_typed = any(each and isinstance(each.tree, Literal) for each in (parameter.low, parameter.high))
        if was and isinstance(was.value, float) and is_typed and not row.get("Value"):
            now = evaluator.parameter(key)
            if now is not None and not math.isclose(now, was.value, rel_tol=1e-3):
                text = (
                    f'"{parameter.name}" is now {now:,.6g} in the model file, but was {was.value:,.6g} '
                    "when its Low and High were set. Bring them up to date, and clear this cell."
                )
                log.warn(LAYOUT, was.place, text)


def _over(value: Formula, key: str, content: Formula) -> Formula:
    """In its own Value, a parameter or its cell means what the file has there."""
    leaves = (content.tree if leaf == Variable(key) else leaf for leaf in value.leaves)
    return replace(value, tree=with_leaves(value.tree, leaves))


def with_words(model: SpreadsheetModel) -> SpreadsheetModel:
    """The model with text for each bare word that goes in a cell that holds text."""

    def spelt(key: str, formula: Formula) -> Formula:
        if key not in model.cells or not model.cells[key].holds_text:
            return formula
        # A switch for INDIRECT holds a range's name, and could not hold the range.
        names_range = isinstance(formula.tree, Link) and ":" in formula.tree.key and "!" not in formula.text
        is_word = whole_word(formula) or (names_range and not formula.text.startswith("="))
        return replace(formula, tree=Literal(tidy(formula.text))) if is_word else formula

    def each(formulas: Mapping[str, Formula]) -> dict[str, Formula]:
        return {key: spelt(key, formula) for key, formula in formulas.items()}

    return replace(
        model,
        parameters={key: replace(row, value=spelt(key, row.value)) for key, row in model.parameters.items()},
        psa_values=each(model.psa_values),
        overrides=each(model.overrides),
        strategies=tuple(replace(row, overrides=each(row.overrides)) for row in model.strategies),
        scenarios=tuple(replace(row, overrides=each(row.overrides)) for row in model.scenarios),
        subgroups=tuple(replace(row, overrides=each(row.overrides)) for row in model.subgroups),
    )
