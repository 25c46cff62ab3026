"""The rows of Trial data, one for each patient and endpoint."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import pairwise

from xlcstm.cells.book import Book
from xlcstm.cells.number_text import DecimalMark, NumberText, read_number_text
from xlcstm.errors import Fault, Faults, InputError, Place
from xlcstm.formula.tree import CellError, FormulaError
from xlcstm.model import key_of
from xlcstm.model.trial import JOINT, Endpoint, TrialData
from xlcstm.names import listing
from xlcstm.reader.tables.constants import Constants
from xlcstm.reader.tables.durations import unit_named
from xlcstm.reader.tables.layout.grid import SheetGrid
from xlcstm.reader.tables.log import LAYOUT, Log
from xlcstm.reader.tables.spelling import is_typo_of, letters_of
from xlcstm.reader.tables.table import Entry
from xlcstm.reader.tables.trial.columns import (
    PER_YEAR,
    REQUIRED,
    Columns,
    Flag,
    lacking,
    named_in,
    read_columns,
)
from xlcstm.survival import TrialArm

SHEET = "Trial data"
_FAULTS_SHOWN = 10
# In years: a follow-up that few trials have, and one that no patient has.
_LONG, _IMPOSSIBLE = 20, 120
_FEW_ROWS = 3
_UNIT_HINT = "If the times are in another unit, head the column Time (months), Time (weeks) or Time (days)."


@dataclass(frozen=True)
class _Patient:
    endpoint: Entry
    arm: Entry
    years: float
    unit: str
    had_event: bool


def read_trial(book: Book, constants: Constants, log: Log, asker: Place | None) -> TrialData:
    """The data that the cell `asker` needs. It raises InputError."""
    names = [name for name in book.sheet_names() if letters_of(name) == letters_of(SHEET)]
    hint = f"It needs the headers {listing(REQUIRED)}, and a row for each patient and endpoint."
    if not names:
        raise InputError(Fault(asker, f'The workbook has no sheet called "{SHEET}".', hint))
    for twin in names[1:]:
        raise InputError(Fault(Place(twin), f'"{names[0]}" has nearly the same name.', "Rename one of them."))
    grid, faults = SheetGrid(book, names[0], constants), Faults()
    patients: list[_Patient] = []
    for top, end in pairwise([*_header_rows(grid), max(grid.rows, default=0) + 1]):
        with faults.gathering():
            rows = [row for row in grid.rows if top < row < end]
            patients += _Block(grid, read_columns(_titles(grid, top), log), rows, log).patients(faults)
    if len(faults) > _FAULTS_SHOWN:
        more = Fault(Place(grid.sheet), f"{len(faults) - _FAULTS_SHOWN:,} more cells are at fault.", "")
        raise InputError(*faults[:_FAULTS_SHOWN], more)
    faults.raise_any()
    if not patients:
        raise InputError(Fault(Place(grid.sheet), "This sheet has no table of patients.", hint))
    _warn_of_typos([each.endpoint for each in patients], log)
    return TrialData(grid.sheet, tuple(_endpoints(patients, log)))


def _titles(grid: SheetGrid, row: int) -> list[Entry]:
    cells = grid.rows[row].items()
    return [
        Entry(Place(grid.sheet, row, at), cell.value, cell) for at, cell in cells if type(cell.value) is str
    ]


def _header_rows(grid: SheetGrid) -> list[int]:
    """A table in sections may repeat its headers. With no whole row of them, it is the nearest."""
    wordy = [row for row, cells in grid.rows.items() if sum(type(c.value) is str for c in cells.values()) > 2]
    # Most rows are patients, and differ only in their numbers.
    counts: dict[tuple[str, ...], int] = {}
    absent = {}
    for row in wordy:
        words = tuple(str(cell.value) for cell in grid.rows[row].values() if type(cell.value) is str)
        if words not in counts:
            counts[words] = len(lacking(named_in(_titles(grid, row))))
        absent[row] = counts[words]
    return [row for row in wordy if not absent[row]] or [row for row in wordy if absent[row] <= 2][:1]


class _Block:
    """The rows under one header."""

    def __init__(self, grid: SheetGrid, columns: Columns, rows: Sequence[int], log: Log) -> None:
        self._grid, self._columns, self._log = grid, columns, log
        self._places = [columns.endpoint, columns.arm, columns.time.place]
        self._places += [flag.header.place for flag in columns.flags]
        cells = {row: [self._entry(row, place) for place in self._places] for row in rows}
        self._rows = {row: entries for row, entries in cells.items() if _is_patient(row, entries)}
        texts = (_as_number(entries[2]) for entries in self._rows.values())
        self._marks = {text.shows for text in texts if text and text.shows}

    def patients(self, faults: Faults) -> list[_Patient]:
        blanks = [self._blank(flag, at) for at, flag in enumerate(self._columns.flags, 3)]
        patients = []
        for row, entries in self._rows.items():
            with faults.gathering():
                endpoint, arm, time = (self._filled(row, at, entries[at]) for at in range(3))
                unit = self._unit(row)
                years = self._time(time) / PER_YEAR[unit]
                patients.append(
                    _Patient(endpoint, arm, years, unit, self._had_event(row, entries[3:], blanks))
                )
        self._check_length(patients)
        return patients

    def _entry(self, row: int, header: Place) -> Entry | None:
        entry = self._grid.entry(row, header.column)
        if entry is None or entry.place.column != header.column:
            return None
        return self._grid.worked_out(entry)

    def _filled(self, row: int, at: int, entry: Entry | None) -> Entry:
        if entry is None:
            place = Place(self._grid.sheet, row, self._places[at].column)
            hint = "Fill it in or, if the patient is to be left out, clear the whole row."
            raise InputError(Fault(place, f"This row has no {REQUIRED[at]}.", hint))
        if isinstance(entry.value, CellError):
            raise InputError(
                Fault(entry.place, f"This cell gives {entry.value}.", "Correct it, or clear the row.")
            )
        if entry.cell and entry.cell.is_date and (at < 2 or not entry.is_formula):
            hint = (
                "Give the time since the patient's start, as a plain number."
                if at == 2
                else "Type it as text."
            )
            raise InputError(Fault(entry.place, "This cell holds a date.", hint))
        return entry

    def _unit(self, row: int) -> str:
        columns = self._columns
        entry = self._entry(row, columns.units) if columns.units else None
        if entry is None:
            if columns.units and not columns.unit:
                place = Place(self._grid.sheet, row, columns.units.column)
                raise InputError(Fault(place, "This row has no unit of time.", "Fill it in."))
            return columns.unit or "year"
        unit = unit_named(entry.text)
        if unit is None or unit not in PER_YEAR or (columns.unit or unit) != unit:
            cause = f'"{entry.text}" is not the unit of "{columns.time.text}".'
            raise InputError(
                Fault(entry.place, cause, "Give years, months, weeks or days, and only one of them.")
            )
        return unit

    def _time(self, entry: Entry) -> float:
        time = entry.value
        if text := _as_number(entry):
            mark: DecimalMark | None = next(iter(self._marks)) if len(self._marks) == 1 else text.usual
            time = text.certain if text.certain is not None else text.values.get(mark) if mark else None
        if not isinstance(time, float):
            hint = "Give a plain number. Its unit goes in the header, and censoring under Event."
            raise InputError(Fault(entry.place, f'"{entry.text}" is not a time that can be read.', hint))
        if time < 0:
            raise InputError(
                Fault(entry.place, f"The time is {time:g}.", "Give the time since the patient's start.")
            )
        return time + 0.0

    def _blank(self, flag: Flag, at: int) -> bool | None:
        """An empty cell is a no only in a column that has nothing but yeses. Elsewhere it is missing."""
        words = {key_of(entry.text) for entries in self._rows.values() if (entry := entries[at])}
        if {flag.meanings.get(word) for word in words} != {flag.marked}:
            return None
        if words != {"x"} and any(entries[at] is None for entries in self._rows.values()):
            taken = "censored" if flag.marked else "an event"
            self._log.warn(LAYOUT, flag.header.place, f"An empty cell in this column is taken as {taken}.")
        return not flag.marked

    def _had_event(self, row: int, entries: Sequence[Entry | None], blanks: Sequence[bool | None]) -> bool:
        answers = []
        for flag, entry, blank in zip(self._columns.flags, entries, blanks, strict=True):
            place = Place(self._grid.sheet, row, flag.header.place.column)
            answer = flag.meanings.get(key_of(entry.text)) if entry else blank
            if answer is None:
                raise InputError(_unclear(flag, entry.text if entry else "", place))
            answers.append(answer)
        if len(set(answers)) > 1:
            cause = "One column says that this patient had the event, and the other that they were censored."
            raise InputError(Fault(place, cause, "Correct one of them."))
        return answers[0]

    def _check_length(self, patients: Sequence[_Patient]) -> None:
        longest = max(patients, key=lambda each: each.years, default=None)
        if longest is None:
            return
        said = f"The longest time, in row {longest.arm.place.row}, is {longest.years:,.4g} years."
        if longest.years > _IMPOSSIBLE:
            raise InputError(Fault(self._columns.time.place, said, _UNIT_HINT))
        if longest.years > _LONG and not (self._columns.unit or self._columns.units):
            self._log.warn(LAYOUT, self._columns.time.place, f"{said} {_UNIT_HINT}")


def _is_patient(row: int, entries: Sequence[Entry | None]) -> bool:
    """As against an empty row, a heading or a note, which is text in one cell."""
    own = [each for each in entries if each and each.place.row == row]
    return len(own) > 1 or any(not each.is_text or _as_number(each) for each in own)


def _as_number(entry: Entry | None) -> NumberText | None:
    with suppress(FormulaError):
        return (
            read_number_text(entry.text)
            if entry and type(entry.value) is str and "%" not in entry.text
            else None
        )
    return None


def _unclear(flag: Flag, text: str, place: Place) -> Fault:
    name = flag.header.text
    if not text:
        return Fault(place, "This row does not say whether the patient had the event.", "Fill it in.")
    if text in ("0", "1") and not flag.has_legend:
        cause = f'Under "{name}", 1 may mean either an event or a censoring.'
        return Fault(flag.header.place, cause, "Head the column Event if 1 is an event, and Censored if not.")
    if text.isdigit():
        hint = "Use 1 and 0, or put the codes in the header, like Event (1 = censored, 2 = event)."
        return Fault(place, f'The code {text} under "{name}" could mean an event or a censoring.', hint)
    return Fault(
        place, f'"{text}" does not say whether the patient had the event.', "Write yes or no, or 1 or 0."
    )


def _grouped(patients: Sequence[_Patient], names: Sequence[Entry]) -> Mapping[str, list[_Patient]]:
    """By each name as it is first spelt."""
    spelt: dict[str, str] = {}
    groups: dict[str, list[_Patient]] = {}
    for patient, name in zip(patients, names, strict=True):
        groups.setdefault(spelt.setdefault(key_of(name.text), name.text), []).append(patient)
    return groups


def _endpoints(patients: Sequence[_Patient], log: Log) -> Iterator[Endpoint]:
    for name, own in _grouped(patients, [each.endpoint for each in patients]).items():
        _warn_of_typos([each.arm for each in own], log)
        arms = []
        for arm, rows in _grouped(own, [each.arm for each in own]).items():
            if key_of(arm) == JOINT:
                cause = f'"{arm}" is what results call the fit to all arms together.'
                raise InputError(Fault(rows[0].arm.place, cause, "Give the arm another name."))
            arms.append(TrialArm(arm, [each.years for each in rows], [each.had_event for each in rows]))
        yield Endpoint(name, tuple(arms), own[0].unit, PER_YEAR[own[0].unit])


def _warn_of_typos(names: Sequence[Entry], log: Log) -> None:
    counts = Counter(key_of(each.text) for each in names)
    firsts = {key_of(each.text): each for each in reversed(names)}
    common = [key for key, count in counts.items() if count > _FEW_ROWS]
    for key in (key for key in counts if common and key not in common):
        meant = next((each for each in common if is_typo_of(key, each)), None)
        hint = f'Did you mean "{firsts[meant].text}"?' if meant else "Check its spelling."
        text = f'"{firsts[key].text}" is taken as a name of its own, though few rows have it. {hint}'
        log.warn(LAYOUT, firsts[key].place, text)
