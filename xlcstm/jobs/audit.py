"""Auditing a companion, a bare hand-built file or a model of ours, and writing the Audit sheet."""

import io
import os
from dataclasses import dataclass, replace
from pathlib import Path

from xlcstm.analysis.progress import Progress, silent
from xlcstm.attach import Labels, guess
from xlcstm.attach.totals import PASTED
from xlcstm.audit.auditing import audit_formulas, audit_hand_built, audit_own_model
from xlcstm.audit.findings import Audit
from xlcstm.audit.section import audit_section
from xlcstm.audit.setup import companion_setup, guessed_setup
from xlcstm.cells.book import Book
from xlcstm.cells.stamps import AUDIT, RunRequest, Stamp, our_sheets, stamps
from xlcstm.cells.xlsx import FileBook, open_book
from xlcstm.cells.xlsx.package import Package
from xlcstm.compiler.cells.memory import without_collection
from xlcstm.errors import Fault, InputError
from xlcstm.jobs.loading import load_model
from xlcstm.model import StateModel, key_of
from xlcstm.model.fingerprint import fingerprint
from xlcstm.model.spreadsheet import SpreadsheetModel
from xlcstm.names import listing
from xlcstm.reader.tables import read_inputs
from xlcstm.report.grid.layout import lay_out
from xlcstm.report.grid.sheet import Report
from xlcstm.store.atomic import check_writable, is_same_file
from xlcstm.store.xlsx import check_output, write_report

_FORMULAS_ALONE = (
    "so only the formulas were checked. To check behaviour too, make a companion with xlcstm attach, enter "
    "the totals there, and audit that."
)
# How far down a sheet its table's header may be.
_HEADER_ROWS = 60
# A workbook with three of these tables is ours.
_TABLES = {
    "settings": {"setting", "value"},
    "states": {"state"},
    "strategies": {"strategy"},
    "transitions": {"from", "to", "value"},
    "rewards": {"outcome", "value"},
}


@dataclass(frozen=True)
class Audited:
    """An audit, the file that it is about, and the fingerprint of its inputs if it has one."""

    audit: Audit
    file: Path
    fingerprint: str = "none"

    def report(self, book: Book) -> Report:
        """For writing into `book`, whose other sheets of ours stay as they are."""
        kept = {stamp.key: not stamp.out_of_date for stamp in stamps(book)}
        return Report([lay_out(audit_section(self.audit, self.file.name))], self.fingerprint, kept=kept)


def is_bare(book: Book) -> bool:
    """Whether a workbook is hand-built. One of ours with faults is still ours, so that they are reported."""

    def words(name: str) -> set[str]:
        cells = (book.cells(sheet) for sheet in book.sheet_names() if key_of(sheet) == name)
        held = (each[at].value for each in cells for at in each if at[0] <= _HEADER_ROWS)
        return {key_of(value) for value in held if isinstance(value, str)}

    # An export has our sheets' names, but calculates by its own formulas.
    if {"total_cost_1", "checks_failing"} <= {each.name for each in book.defined_names()}:
        return True
    tables = sum(headers <= words(sheet) for sheet, headers in _TABLES.items())
    return tables < 3 and not {"setting", key_of("Model file")} <= words("settings")


@without_collection()
def audit_book(book: Book, path: Path, progress: Progress = silent) -> Audited:
    progress("Reading the model", 0, 1)
    if is_bare(book):
        return Audited(_audit_bare(book, progress), path)
    model = read_inputs(book, check_saved=False).model
    if isinstance(model, SpreadsheetModel):
        file = open_book(model.file)
        found = audit_hand_built(file, companion_setup(model, Labels(file)), progress)
        return Audited(found, model.file, fingerprint(model))
    model = load_model(book)
    assert isinstance(model, StateModel)
    return Audited(audit_own_model(model, book, progress), path, fingerprint(model))


def _audit_bare(book: Book, progress: Progress) -> Audit:
    guesses = guess(book)
    if not guesses.strategies:
        return audit_formulas(book, f"No totals were found, {_FORMULAS_ALONE}")
    if PASTED in guesses.totals.evidence:
        return audit_formulas(book, f"The totals that were found are pasted numbers, {_FORMULAS_ALONE}")
    totals = listing([f"{each.name} ({each.cost}, {each.effect})" for each in guesses.strategies], most=8)
    note = (
        f"The totals were guessed ({guesses.confidence}): {totals}. If they are wrong, make a companion with "
        "xlcstm attach, correct it, and audit that."
    )
    found = audit_hand_built(book, guessed_setup(guesses, Labels(book)), progress)
    return replace(found, notes=(note, *found.notes))


def write_audit(book: FileBook, output: Path | None, progress: Progress = silent) -> tuple[Audit, Path]:
    """Audit a file, and tell where the sheet went. A hand-built file is only read."""
    path, target = book.package.path, book
    if is_bare(book):
        output = output or audit_path(path)
        target = _own_workbook(path, output)
    else:
        check_output(book, output := output or path)
    audited = audit_book(book, path, progress)
    if audited.file != path and is_same_file(audited.file, output):
        raise _would_replace(output)
    write_report(target, audited.report(target), {}, output)
    return audited.audit, output


def audit_path(model: Path) -> Path:
    return model.with_name(f"{model.stem} audit.xlsx")


def _would_replace(output: Path) -> InputError:
    return InputError(Fault(None, f"Writing {output} would replace the model.", "Choose another name."))


def _own_workbook(model: Path, output: Path) -> FileBook:
    """The workbook of an earlier audit, or a new one whose only sheet is an Audit sheet to replace."""
    if is_same_file(model, output):
        raise _would_replace(output)
    if output.suffix.lower() != ".xlsx":
        raise InputError(Fault(None, f"{output} does not end in .xlsx.", "Give a name such as audit.xlsx."))
    check_writable(output)
    if not os.path.lexists(output):
        return _blank(output)
    if AUDIT not in our_sheets(earlier := open_book(output)):
        raise InputError(
            Fault(None, f"{output} already exists, and holds no audit.", "Choose another name with -o.")
        )
    return earlier


def _blank(path: Path) -> FileBook:
    import xlsxwriter

    data = io.BytesIO()
    book = xlsxwriter.Workbook(data, {"in_memory": True})
    stamp = Stamp(AUDIT, "Audit", AUDIT, "", RunRequest(frozenset({AUDIT})))
    book.add_worksheet(stamp.name).write_string(0, 0, stamp.text)
    book.close()
    return FileBook(Package(path.with_name(f"blank {path.name}"), data.getvalue()))
