"""Which row of Settings is which setting."""

import re
from collections.abc import Callable, Collection
from dataclasses import dataclass, field, replace

from xlcstm.cells.book import Book, Cell
from xlcstm.errors import Fault, InputError, Place
from xlcstm.model import ModelType, key_of
from xlcstm.names import listing
from xlcstm.reader.tables import setting_names as names
from xlcstm.reader.tables.durations import unit_named
from xlcstm.reader.tables.log import LAYOUT, Log
from xlcstm.reader.tables.spelling import same_word, typo_of
from xlcstm.reader.tables.table import Entry, InputTable, Row, text_of
from xlcstm.reader.tables.words import is_filled, is_yes_or_no, keyword, name_in

# The newest layout of the input sheets that this release reads.
FORMAT = 2
_NEIGHBOURS = 2
# Words, as against a number, a reference or an expression.
_REMARK = re.compile(r"(?i)n/a|-|(?!.*\w\()(?=.*[^\W\de])[^-+*/^!]+")


@dataclass(frozen=True)
class SettingRows:
    """The rows of Settings. `places` has the Value cell of each setting that has a row, filled or not."""

    entries: dict[str, Entry] = field(default_factory=dict)
    places: dict[str, Place] = field(default_factory=dict)
    # Rows that are no setting.
    others: list[Row] = field(default_factory=list)
    model_type: ModelType = ModelType.COHORT


def setting_rows(
    book: Book, table: InputTable, log: Log, is_cohort: Callable[[], bool] = lambda: False
) -> SettingRows:
    """`is_cohort` says whether the other sheets are those of a cohort model, whatever Model type says."""
    rows = [row for row in table.rows if is_filled(row, ["Setting"], log) and name_in(row["Setting"], log)]
    exact = [(row, same_word(row.text("Setting"), names.NAMES)) for row in (*rows, *table.headings)]
    _check_format(next((row for row, name in exact if name == names.FORMAT_VERSION), None))
    typed = next((row.get("Value") for row, name in exact if name == names.MODEL_TYPE), None)
    found = SettingRows(model_type=_model_type(typed, is_cohort, log))
    exact = [(row, name if name and _belongs(name, found) else None) for row, name in exact]
    for row, name in exact:
        if name and _may_be(name, row):
            _add(found, name, row, log)
        elif name and not isinstance(row["Value"].value, str):
            found.others.append(row)
        elif name:
            choices = listing((f'"{each}"' for each in names.ADDED[name]), "or")
            text = (
                f'"{row.text("Value")}" is not a choice for {name}, so this row is not read as the setting.'
            )
            log.warn(LAYOUT, row["Value"].place, f"{text} To set it, write {choices}.")
    for row, name in exact:
        if not name and row.get("Value") and row.get("Setting"):
            _add_unknown(found, row, log)
    found.entries.pop(names.FORMAT_VERSION, None)
    found.entries.pop(names.MODEL_TYPE, None)
    cycle = found.entries.get(names.CYCLE_LENGTH)
    years = ("year", "cycle") if cycle is None or cycle.written in ("1", "1 year") else ("year",)
    for name, entry in found.entries.items():
        if name in names.DURATIONS:
            _check_unit_beside(book, entry, years, log)
    return found


def _belongs(name: str, found: SettingRows) -> bool:
    return name not in names.PARTITIONED or found.model_type is ModelType.PARTITIONED


def _model_type(entry: Entry | None, is_cohort: Callable[[], bool], log: Log) -> ModelType:
    """A misspelt type is refused, but read as it was meant. A near miss of `cohort` does no harm."""
    meant = ModelType((entry and typo_of(entry.text, ModelType)) or ModelType.COHORT)
    if entry and meant is not ModelType.COHORT and is_cohort():
        # Format 1 lacks this setting, so the row may be a remark.
        text = (
            f'Model type is "{entry.text}", but the workbook has Transitions, and States has no Curve. So it '
            "is run as a cohort model. If it is not one, delete Transitions."
        )
        log.warn(LAYOUT, entry.place, text)
        return ModelType.COHORT
    if meant is not ModelType.COHORT:
        keyword(entry, ModelType, names.MODEL_TYPE, log)
    return meant


def without_remarks(given: SettingRows, known: Collection[str], log: Log) -> SettingRows:
    """The rows, less the added amounts whose value is a word that is not among the keys of `known` names."""
    entries, places = dict(given.entries), dict(given.places)
    for name in names.ADDED_AMOUNTS:
        entry = entries.get(name)
        if entry and entry.is_text and _REMARK.fullmatch(entry.text) and key_of(entry.text) not in known:
            text = f'"{entry.text}" is not a number or a parameter, so this row is not read as the setting.'
            log.warn(LAYOUT, entry.place, text)
            del entries[name], places[name]
    return replace(given, entries=entries, places=places)


def _may_be(name: str, row: Row) -> bool:
    """Whether the row's value allows it to be this setting, rather than the analyst's own."""
    text = row.text("Value")
    if name == names.PROBABILISTIC_SCENARIOS and is_yes_or_no(text):
        return True
    return name not in names.ADDED or not text or typo_of(text, names.ADDED[name]) is not None


def _add(found: SettingRows, name: str, row: Row, log: Log) -> None:
    entry = row.get("Value")
    if entry is None:
        found.places.setdefault(name, row.places["Value"])
    elif first := found.entries.get(name):
        log.refuse(
            row["Setting"].place, f'"{name}" is already set in {first.place}.', "Keep one of the rows."
        )
    else:
        found.entries[name], found.places[name] = entry, entry.place


def _add_unknown(found: SettingRows, row: Row, log: Log) -> None:
    """A misspelt setting is refused, but read as it was meant, so that no other fault follows from it."""
    text = row.text("Setting")
    likely = (name for name in names.likely_settings(text) if _may_be(name, row) and _belongs(name, found))
    likely = (name for name in likely if name not in names.ADDED_AMOUNTS)
    # A released workbook may have a yes or no of its own, such as "Probabilistic analysis".
    likely = (name for name in likely if name != names.PROBABILISTIC_SCENARIOS or typo_of(text, [name]))
    meant = next((name for name in likely if name not in found.entries), None)
    if meant is None:
        found.others.append(row)
        return
    hint = f'Did you mean "{meant}"? If this is a row of your own, give it a more distinct name.'
    if meant in names.DURATIONS and "(" in text:
        hint = f'Write "{meant}" here, and put the unit with the value, as in "6 months".'
    log.refuse(row["Setting"].place, f'There is no setting called "{text}".', hint)
    found.entries[meant], found.places[meant] = row["Value"], row["Value"].place


def _check_format(row: Row | None) -> None:
    """Nothing else that we might say of a later format can be trusted, so this fault stands alone."""
    entry = row.get("Value") if row else None
    if entry is None or entry.text.removesuffix(".0") in map(str, range(1, FORMAT + 1)):
        return
    if entry.text.isdecimal() and float(entry.text) > FORMAT:
        cause = f"This workbook is in format {entry.text}, and this release of xlcstm reads format {FORMAT}."
        raise InputError(Fault(entry.place, cause, "Upgrade xlcstm."))
    raise InputError(Fault(entry.place, f'"{entry.text}" is not a format version.', f"Write {FORMAT}."))


def _check_unit_beside(book: Book, entry: Entry, years: Collection[str], log: Log) -> None:
    """A whole number with `months` in a column of units would be read as that many years."""
    place, cells = entry.place, book.cells(entry.place.sheet)
    if not entry.written.isdecimal() or not float(entry.written):
        return
    for column in range(max(1, place.column - _NEIGHBOURS), place.column + _NEIGHBOURS + 1):
        word = text_of(cells.get((place.row, column), Cell()).value)
        if unit_named(word) not in (None, *years):
            cause = f'A length with no unit is in years, but this row also says "{word}".'
            log.refuse(
                place, cause, f'Put the unit in this cell: "{entry.text} {word}" or "{entry.text} years".'
            )
