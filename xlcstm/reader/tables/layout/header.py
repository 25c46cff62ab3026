"""Finding a table's header row, and what each of its columns is."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from xlcstm.errors import Place, column_letters
from xlcstm.model import key_of
from xlcstm.names import listing
from xlcstm.reader.tables.layout.grid import SheetGrid
from xlcstm.reader.tables.layout.own_columns import is_own_column
from xlcstm.reader.tables.layout.remarks import reads_as_prose, starts_as_note
from xlcstm.reader.tables.log import LAYOUT, Log
from xlcstm.reader.tables.schema import COSMETIC, PROSE, STRATEGIES, Schema
from xlcstm.reader.tables.spelling import is_typo_of, letters_of, same_word, typo_of
from xlcstm.reader.tables.table import Entry

# Columns that analysts add, some of which are a letter or two from one of ours.
_ORDINARY = (*PROSE, "Note", "Unit", "Units", "SE", "SD", "Year", "Date", "Name", "Rate")
# A number or an expression, as against a name.
_VALUE = re.compile(r"[-\d.$€£]|.*[*/+^<>=]|\w+\(")


@dataclass(frozen=True)
class Header:
    """A table's header row.

    `columns` are those that we read. `headed` numbers every column that has a header.
    """

    bottom: int
    columns: Mapping[str, Place]
    headed: frozenset[int]


def header_rows(grid: SheetGrid, schema: Schema) -> list[int]:
    """The rows that hold all the required headers. A table in sections may repeat them."""
    wanted, found = set(map(letters_of, schema.required)), {}
    for row, cells in grid.rows.items():
        columns = {letters_of(e.text): e.place.column for e in reversed(_titles(grid, row))}
        if len(cells) >= len(wanted) and wanted <= columns.keys():
            found[row] = columns[letters_of(schema.key)]
    # A lone "Strategy" above the real header is a title, and one in another column is the built-in.
    rows = [row for row in found if len(grid.rows[row]) > 1] or list(found)[-1:]
    return [row for row in rows if schema is not STRATEGIES or found[row] == found[rows[0]]]


def is_header_again(grid: SheetGrid, schema: Schema, above: Header, row: int, log: Log) -> bool:
    """Whether a later row with the required headers is one, rather than, say, a strategy called Strategy."""
    numeric = [place.column for column, place in above.columns.items() if schema.is_numeric(column)]
    entries = [entry for column in numeric if column in grid.rows[row] and (entry := grid.entry(row, column))]
    if schema is not STRATEGIES:
        needed = {above.columns[column].column for column in schema.required}
        titled = (each.place.column for each in _titles(grid, row) if same_word(each.text, schema.required))
        has_number = any(each.place.column in needed and isinstance(each.value, float) for each in entries)
        return needed.isdisjoint(titled) or not has_number
    repeats = [each for each in entries if same_word(each.text, above.columns)]
    others = [each for each in entries if each not in repeats]
    if any(type(each.value) is not str or _VALUE.match(each.text) for each in others):
        return False
    titles = (each.text for each in _titles(grid, row) if not same_word(each.text, [schema.key]))
    if not repeats and not any(same_word(title, above.columns) for title in titles):
        text = "This row is taken as a new header for the rows below. If it is a strategy, rename it."
        log.warn(LAYOUT, Place(grid.sheet, row, above.columns[schema.key].column), text)
    return True


def nearest_header_row(grid: SheetGrid, schema: Schema) -> tuple[int, int]:
    """The row that has most of the required headers, typos included, and how many it has."""
    has_columns = any(len(cells) > 1 for cells in grid.rows.values())
    best, most = 0, (0, 0)
    for row in grid.rows:
        words = [entry.text for entry in _titles(grid, row)]
        count = sum(any(_means(word, column) for word in words) for column in schema.required)
        if count and (len(words) > 1 or not has_columns) and (count, len(words)) > most:
            best, most = row, (count, len(words))
    return best, most[0]


def read_header(grid: SheetGrid, schema: Schema, row: int, log: Log) -> Header | None:
    """The header in this row.

    A misspelt header is refused, but read as it was meant, so that no other fault follows from it.
    """
    bottom = _bottom(grid, schema, row)
    entries = _header_cells(grid, row, bottom)
    columns: dict[str, Place] = {}
    firsts: dict[str, Place] = {}
    others, has_key = [], any(same_word(entry.text, [schema.key]) for entry in entries)
    for entry in entries:
        if is_own_column(grid, schema, entry, log):
            continue
        name = _column_name(entry.text, schema, has_key)
        if name is None:
            others.append(entry)
        elif (first := firsts.setdefault(key_of(name), entry.place)) == entry.place:
            columns[name] = entry.place
        elif name not in COSMETIC:
            cause = f'There is already a column headed "{name}", in {column_letters(first.column)}.'
            log.refuse(entry.place, cause, "Rename one of them. An input sheet holds one table.")
    for entry in others:
        if meant := _near_miss(entry, schema, columns, log):
            columns[meant] = entry.place
    if lacking := [column for column in schema.required if column not in columns]:
        cause = f"This looks like the header row, but it has no column {listing(lacking, 'or')}."
        hint = f"{schema.sheet} needs the headers {listing(schema.required)}, in one row."
        log.refuse(Place(grid.sheet, row, min(grid.rows[row])), cause, hint)
        return None
    return Header(bottom, columns, frozenset(entry.place.column for entry in entries))


def _titles(grid: SheetGrid, row: int) -> list[Entry]:
    """The row's text, that of formulas as it was saved."""
    entries = (grid.entry(row, column) for column in grid.rows.get(row, ()))
    return [entry for entry in entries if entry and isinstance(entry.value, str) and entry.text]


def _means(word: str, column: str) -> bool:
    return bool(same_word(word, [column]) or (typo_of(word, [column]) and not same_word(word, _ORDINARY)))


def _bottom(grid: SheetGrid, schema: Schema, row: int) -> int:
    """A header may be two rows deep, as when Range stands over Low and High."""
    required = [e.place.column for e in _titles(grid, row) if any(_means(e.text, c) for c in schema.required)]
    is_continued = grid.rows.get(row + 1, {}).keys().isdisjoint(required) and any(
        same_word(entry.text, schema.optional) for entry in _titles(grid, row + 1)
    )
    return max(row + is_continued, min((grid.area(row, column)[2] for column in required), default=row))


def _header_cells(grid: SheetGrid, top: int, bottom: int) -> Sequence[Entry]:
    by_column = {}
    for row in (each for each in grid.rows if top <= each <= bottom):
        for column in grid.rows[row]:
            entry = grid.entry(row, column)
            if entry and not _shows_a_result(grid, entry) and (shown := grid.worked_out(entry)):
                by_column[column] = shown
    return [by_column[column] for column in sorted(by_column)]


def _shows_a_result(grid: SheetGrid, entry: Entry) -> bool:
    """A CSTM_ formula beside the headers is not one of them, whatever word or error it shows."""
    first = grid.entry(*entry.cell.array[:2]) if entry.cell and entry.cell.array else entry
    return first is not None and first.is_formula and "CSTM_" in first.written.upper()


def _column_name(text: str, schema: Schema, has_key: bool) -> str | None:
    if (known := same_word(text, (*schema.columns, *PROSE))) or not schema.has_names:
        return known
    is_remark = starts_as_note(text) or (text.endswith(".") and reads_as_prose(text))
    return None if is_remark or (not has_key and _means(text, schema.key)) else text


def _near_miss(entry: Entry, schema: Schema, columns: Mapping[str, Place], log: Log) -> str | None:
    text = entry.text
    absent = [column for column in schema.columns if column not in columns]
    meant = next((column for column in absent if column not in COSMETIC and _means(text, column)), None)
    if meant:
        hint = f'Did you mean "{meant}"? If this is a column of your own, give it a more distinct header.'
        log.refuse(entry.place, f'"{text}" is not a header of {schema.sheet}.', hint)
        return meant
    for column in schema.columns:
        if column in columns:
            if is_typo_of(text, column) and letters_of(text).isalpha() and not same_word(text, _ORDINARY):
                log.warn(LAYOUT, entry.place, f'The column "{text}" is not read: "{column}" is.')
        elif (
            _means(text, column)
            or same_word(text, schema.synonyms.get(column, ()))
            or _is_longer(text, column)
        ):
            advice = f'The column "{text}" is not read. If you mean it as {column}, head it "{column}".'
            log.warn(LAYOUT, entry.place, advice)
    return None


def _is_longer(text: str, column: str) -> bool:
    """`Low value`, `Is dead`, `From state`."""
    words = key_of(text).replace("_", " ").split()
    return len(column) > 1 and len(words) == 2 and key_of(column) in words
