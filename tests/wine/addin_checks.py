"""The installed add-in, with the Excel in memory on one side of real COM and its own server on the other."""

import subprocess
import sys
import winreg
from functools import partial

import pytest
import win32api
import win32con
import win32event
from pyopenvba.formula._calc import registry

from tests.support.excel.members import kept
from tests.support.steady_model import STEADY
from tests.support.workbooks import write_workbook
from tests.wine.real_com import ComExcel
from xlcstm.cells.xlsx import open_book
from xlcstm.excel.log import last_errors, log_path
from xlcstm.jobs.loading import load_model
from xlcstm.jobs.run import report_again
from xlcstm.jobs.templates import new_workbook
from xlcstm.reader.tables import parameter_cells
from xlcstm.store.verify import differences


@pytest.fixture(scope="module", autouse=True)
def installed(command):
    log_path().unlink(missing_ok=True)
    done = command("addin", "install")
    assert done.returncode == 0, done.stderr


@pytest.fixture(scope="module")
def running():
    excel = ComExcel()
    registry.FUNCTIONS.update(excel.functions)
    yield excel
    excel.close()


@pytest.fixture
def excel(running):
    yield running
    for book in running.vba.workbooks():
        if book is not running.addin:
            book.Close(False)
    assert running.references == 0
    errors = last_errors(log_path(), 40)
    assert not errors, "\n".join(errors)


def test_the_templates_icer_reads_the_model_over_com_and_follows_an_edit(excel, folder):
    path = new_workbook(folder / "modèle.xlsx", "sick-sicker")
    book = excel.open(path)
    cells = {cell.formula: cell for cell in book.sheet_named("Live formulas").cells_.values()}
    icer, cheaper = cells['=CSTM_ICER("Strategy B")'], cells['=CSTM_ICER("Strategy B",,"c_trtB",9000)']
    assert (cells["=CSTM_CHECK()"].value, round(icer.value)) == ("OK", 72988)
    assert any(member == "Value2" for _, member in excel.calls)
    price = parameter_cells(open_book(path))["c_trtB"]
    excel.enter(book, f"{price.sheet}!{price.address}", 9000)
    assert icer.value == cheaper.value < 60000


def test_a_repeated_call_and_a_fault(excel, folder):
    mine = [
        ["=CSTM_ICER()+A5"],
        ["=CSTM_ICER()"],
        ["=CSTM_CHECK()"],
        ["=RATE_TO_PROB(0)"],
        ["=Parameters!B2*0"],
    ]
    book = excel.open(write_workbook(folder / "small.xlsx", STEADY | {"Mine": mine}))
    # On a busy machine, a gap between two calls would pass for the end of the recalculation.
    module = "__import__('sys').modules['xlcstm.excel.recalculation']"
    excel.server.evaluate(f"setattr({module}, 'PAUSE_SECONDS', float('inf'))")
    excel.calls.clear()
    book.calculator.repeats = 0
    excel.enter(book, "Parameters!B2", 600)
    assert [excel.value(book, f"Mine!A{row}") for row in (1, 2, 4)] == pytest.approx([5000, 5000, 0])
    read = [(each.sheet.name, each.first) for each, member in excel.calls if member == "Value2"]
    assert (book.calculator.repeats, len(read)) == (1, len(set(read)))

    excel.enter(book, "Transitions!C2", "p_dye")
    assert excel.value(book, "Mine!A2") == "#VALUE!"
    assert 'Did you mean "p_die"?' in excel.value(book, "Mine!A3")


def test_run_all_writes_its_sheets(excel, folder):
    sheets = STEADY | {
        "Settings": [*STEADY["Settings"], ["PSA draws", 20], ["WTP step", 20000]],
        "Distributions": [["Parameter", "Distribution", "A", "B"], ["price", "uniform(min, max)", 100, 4100]],
        "Mine": [["=CSTM_ICER()"]],
    }
    book = excel.open(write_workbook(folder / "coût.xlsx", sheets))
    # Quietly, since nobody is here to close a message box.
    message = excel.run("CstmPress", "all", "", True)
    assert message == "" or message.startswith("Warnings:"), message
    assert excel.value(book, "Mine!A1") == pytest.approx(10000)
    assert kept(book.sheet_named("CEA"))["alt"]
    saved = open_book(excel.save(book))
    assert {"Summary", "CEA", "PSA"} <= set(saved.sheet_names())
    assert differences(saved, partial(report_again, saved, load_model(saved))) == []


def test_a_reference_that_the_server_keeps_is_counted(excel):
    book = excel.python.refer_to(excel.addin)
    assert excel.server.invoke("CallUDF", "xlcstm.excel.udfs", "lend", (True,), book)
    del book
    assert excel.references == 1
    excel.run("CstmPress", "check", "", True)


def test_the_server_can_start_workers(excel):
    excel.run("CstmPress", "check", "", True)
    pool = "__import__('importlib').import_module('xlcstm.analysis.workers.processes').Processes(1)"
    work = "(lambda pool, own: (pool.submit(own).result() != own(), pool.__exit__())[0])"
    assert excel.server.evaluate(f"{work}({pool}, __import__('os').getpid)")


def test_the_server_ends_when_excel_does():
    line = [sys.executable, "-m", "tests.wine.real_com"]
    with subprocess.Popen(line, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as excel:
        server = win32api.OpenProcess(win32con.SYNCHRONIZE, False, int(excel.stdout.readline()))
        assert win32event.WaitForSingleObject(server, 0) == win32event.WAIT_TIMEOUT
    assert win32event.WaitForSingleObject(server, 30_000) == win32event.WAIT_OBJECT_0


def test_the_doctor_reads_the_registry_misses_excel_and_ends_in_a_report(command):
    with winreg.CreateKey(winreg.HKEY_CURRENT_USER, r"Software\Microsoft\Office\16.0\Excel\Security") as key:
        winreg.SetValueEx(key, "DisableAllAddins", 0, winreg.REG_DWORD, 1)
        done = command("addin", "doctor")
        winreg.DeleteValue(key, "DisableAllAddins")
    report = done.stdout.partition("For a bug report")[2]
    assert done.returncode == 1
    assert "Passed: Add-in, Python, xlcstm version, xlwings version, xlwings DLL" in report, done.stdout
    assert "FAILED Excel: It is not installed" in report
    assert 'FAILED Trust Center: "Disable all Application Add-ins" is on.' in report
