"""The worksheet functions, from a cell through the built add-in's VBA and xlwings' server into Python."""

import dataclasses
import math
import sys
from unittest import mock

import pytest
from pyopenvba.interpreter._values import error

from tests.support.excel.members import MANUAL, kept
from tests.support.steady_model import STEADY, UNCERTAIN
from xlcstm.cells.xlsx import open_book
from xlcstm.excel.host import Host
from xlcstm.jobs.loading import load_model
from xlcstm.jobs.templates import new_workbook
from xlcstm.udf import calculator, results, saved_values
from xlcstm.udf.functions import WORKSHEET_FUNCTIONS

ADDED = {
    'SURV_SPLINE(1,"odds",{-1,1},{0,2})': 0.5,
    "QALE(0,{0;1},{0.5;1},{1;1},0)": 1,
    "RATE_TO_PROB(0.2)": 1 - math.exp(-0.2),
    "RATE_TO_PROB(0.2,)": 1 - math.exp(-0.2),
    "PROB_TO_RATE(0.5,2)": math.log(2) / 2,
    "RESCALE_PROB(0.75,2,1)": 0.5,
    "APPLY_HR(0.5,2)": 0.75,
    "APPLY_OR(0.5,3)": 0.75,
    "SURV_EXP(2,0.5)": math.exp(-1),
    "SURV_WEIBULL(2,2,4)": math.exp(-0.25),
    "SURV_WEIBULL_PH(2,2,0.25)": math.exp(-1),
    "SURV_GOMPERTZ(1,1,1)": math.exp(1 - math.e),
    "SURV_LLOGIS(2,3,2)": 0.5,
    "SURV_LNORM(1,0,2)": 0.5,
    "SURV_GAMMA(2,1,0.5)": math.exp(-1),
    "SURV_GENGAMMA(1,0,1,1)": math.exp(-1),
    "SURV_TO_PROB(0.8,0.6)": 0.25,
    "CYCLE_PROB(SURV_EXP(time,0.1))": "varies by cycle",
    "SURV_FROM_PROB(0.1)": "varies by cycle",
    "SURV_HR(SURV_EXP(time,0.1),2)": "varies by cycle",
    "SURV_WANE(SURV_EXP(time,0.1),SURV_EXP(time,0.2),1,2)": "varies by cycle",
    "SURV_JOIN(SURV_EXP(time,0.1),SURV_EXP(time,0.2),1)": "varies by cycle",
    'SURV_KM(1,"OS","A")': "#N/A",
    'SURV_FIT(1,"OS","A","exp")': "#N/A",
    "SUM(APPLY_HR(Parameters!B3:B4,2))": 0.19,
    "SUM(APPLY_HR({0.5,0.1},2))": 0.94,
    "INDEX(APPLY_HR({0.5,2},2),1,2)": "#NUM!",
    "INDEX(APPLY_HR({0.5;2},2),2,1)": "#NUM!",
    "RATE_TO_PROB(1/0)": "#DIV/0!",
    'RATE_TO_PROB("high")': "#VALUE!",
}
FROM_THE_MODEL = [
    *("CSTM_ICER()", 'CSTM_ICER("Poor")', 'CSTM_ICER("Usual","New")', 'CSTM_ICER("New",,"price",600)'),
    *("CSTM_COST(Strategies!A3)", 'CSTM_QALY("New","gain",Parameters!B3*2)', 'CSTM_LY("New")'),
    *('CSTM_NMB("New",0)', "CSTM_OPTIMAL()", 'CSTM_THRESHOLD("price")', 'CSTM_THRESHOLD("p_die")'),
    *('CSTM_CEAC("New")', "CSTM_EVPI(30000)", 'CSTM_EVPPI("price")', "INDEX(CSTM_CEA(),3,6)"),
    *('SUM(CSTM_TRACE("New"))', 'CSTM_COST("Newt")', 'IFERROR(CSTM_COST("Newt"),-1)', "CSTM_COST(Z99)"),
    *("CSTM_COST(NA())", "CSTM_COST(Strategies!A2:A3)", 'CSTM_ICER(,,"price",A10)', "CSTM_CHECK()"),
]


@pytest.fixture
def open_with(excel, save):
    return lambda formulas, sheets=STEADY: excel.open(save(sheets | {"Mine": [[f"={f}"] for f in formulas]}))


@pytest.fixture
def count():
    """Gives the readings of the inputs and the runs of the model since it was last asked."""
    with (
        mock.patch.object(calculator, "read_inputs", wraps=calculator.read_inputs) as read,
        mock.patch.object(results, "run_base_case", wraps=results.run_base_case) as run,
    ):

        def count():
            counts = read.call_count, run.call_count
            read.reset_mock()
            run.reset_mock()
            return counts

        yield count


def column(excel, book, rows):
    return [excel.value(book, f"Mine!A{row}") for row in range(1, rows + 1)]


def test_the_examples_here_call_every_wrapper():
    called = " ".join([*ADDED, *FROM_THE_MODEL])
    assert [name for name in WORKSHEET_FUNCTIONS if f"{name}(" not in called] == []


def test_the_added_functions_work_in_real_formulas(excel, open_with):
    book = open_with(ADDED)
    assert dict(zip(ADDED, column(excel, book, len(ADDED)), strict=True)) == pytest.approx(ADDED)


def test_live_and_headless_give_the_same_values(excel, save):
    path = save(UNCERTAIN | {"Mine": [[f"={formula}"] for formula in FROM_THE_MODEL]})
    headless = saved_values(open_book(path), load_model(open_book(path))).known
    assert column(excel, excel.open(path), len(FROM_THE_MODEL)) == list(headless.values())


def test_live_and_headless_agree_on_the_templates_sheet(excel, tmp_path):
    path = new_workbook(tmp_path / "model.xlsx", "sick-sicker")
    headless = saved_values(open_book(path), load_model(open_book(path))).known
    book = excel.open(path)
    assert len(headless) > 50
    assert {place: excel.value(book, f"{place.sheet}!{place.address}") for place in headless} == headless


def test_fifty_formulas_cost_one_reading_and_one_run_and_no_run_if_nothing_changed(excel, open_with, count):
    four = ["CSTM_ICER()", 'CSTM_COST("New")-CSTM_COST("Usual")', "CSTM_OPTIMAL()", "CSTM_CHECK()"]
    book = open_with([*four, 'CSTM_NMB("New",ROW())'] * 10)
    # The file has no saved values, so Excel calculates it before the add-in does.
    assert count() == (2, 1)

    excel.calls.clear()
    excel.enter(book, "Parameters!B2", 600)
    assert count() == (1, 1)
    assert column(excel, book, 2) == pytest.approx([5000, 5000])
    read = [(each.sheet.name, each.first) for each, member in excel.calls if member == "Value2"]
    assert len(read) == len(set(read))

    excel.enter(book, "Mine!C1", "a note")
    assert count() == (1, 0)


def test_a_what_if_is_run_once_however_many_formulas_ask(excel, open_with, count):
    open_with(['CSTM_ICER(,,"price",600)', 'CSTM_COST("New","PRICE",600)', 'CSTM_COST("New","price",700)'])
    assert count()[1] == 2
    excel.recalculate()
    assert count() == (1, 0)


def test_with_events_off_every_call_reads_again(excel, open_with, count):
    book = open_with(["CSTM_ICER()", 'CSTM_COST("New")'])
    excel.application.enable_events = False
    for price in (600, 700):
        count()
        excel.enter(book, "Parameters!B2", price)
        assert column(excel, book, 2) == pytest.approx([10 * price - 1000, 10 * price])
        assert count() == (2, 1)


def test_formulas_follow_an_edit_even_if_excel_sends_no_event(excel, open_with):
    with mock.patch.object(excel, "event"):
        book = open_with(["CSTM_ICER()", 'CSTM_COST("New")'])
        excel.enter(book, "Parameters!B2", 600)
    assert column(excel, book, 2) == pytest.approx([5000, 6000])


def test_a_call_from_a_macro_leaves_nothing_stale_behind(excel, open_with):
    book = open_with(["CSTM_ICER()"])
    assert excel.vba.run("CSTM_COST", "New") == pytest.approx(11000)
    excel.enter(book, "Parameters!B2", 600)
    assert excel.value(book, "Mine!A1") == pytest.approx(5000)


def test_formulas_follow_an_edit_after_vba_is_reset(excel, open_with):
    book = open_with(["CSTM_ICER()"])
    bridge = excel.vba.interpreter.module("CstmBridge")
    bridge._initialised = False
    bridge.initialise()
    excel.enter(book, "Parameters!B2", 600)
    assert excel.value(book, "Mine!A1") == pytest.approx(5000)


def test_in_manual_calculation_they_wait_for_f9(excel, open_with):
    book = open_with(["CSTM_ICER()"])
    excel.application.calculation = MANUAL
    excel.enter(book, "Parameters!B2", 600)
    assert excel.value(book, "Mine!A1") == pytest.approx(10000)
    excel.recalculate()
    assert excel.value(book, "Mine!A1") == pytest.approx(5000)


def test_each_formula_uses_its_own_book(excel, open_with):
    first = open_with(["CSTM_ICER()"])
    second = open_with(["CSTM_ICER()"])
    excel.enter(first, "Parameters!B2", 600)
    assert excel.application.active_book is second
    assert [excel.value(book, "Mine!A1") for book in (first, second)] == pytest.approx([5000, 10000])


def test_a_fault_in_the_model_is_an_error_that_check_explains(excel, open_with):
    book = open_with(["CSTM_ICER()", "ISERROR(A1)", "CSTM_CHECK()"])
    excel.enter(book, "Transitions!C2", "p_dye")
    icer, is_error, check = column(excel, book, 3)
    assert (icer, is_error) == ("#VALUE!", True)
    assert check.startswith("Transitions!C2:")
    assert 'Did you mean "p_die"?' in check
    excel.enter(book, "Transitions!C2", "p_die")
    assert column(excel, book, 3) == [pytest.approx(10000), False, "OK"]


def test_an_input_that_depends_on_a_result_is_a_named_error_and_no_loop(excel, open_with):
    book = open_with(["CSTM_ICER()", "CSTM_CHECK()", "A1/10"])
    excel.enter(book, "Parameters!B2", "=Mine!A3")
    assert excel.value(book, "Mine!A1") == "#VALUE!"
    assert "An input cannot use a result" in excel.value(book, "Mine!A2")


def test_formulas_among_the_inputs_make_no_circular_reference(excel, save):
    parameters = [["Parameter", "Value", "Notes"], ["price", "=1000+100", "=CSTM_ICER()"]]
    parameters += [["gain", 0.1, "=icer/1000"], ["p_die", "=0", "=SUM(C2:C3)"]]
    book = excel.open(save(STEADY | {"Parameters": parameters}, {"icer": "Parameters!$C$2"}))
    excel.recalculate()
    assert excel.value(book, "Parameters!C4") == pytest.approx(10010)


def test_a_book_that_is_no_model_says_so(excel, save):
    book = excel.open(save({"Mine": [["=CSTM_ICER()"], ["=CSTM_CHECK()"]]}))
    assert excel.value(book, "Mine!A1") == "#VALUE!"
    assert "not a model" in excel.value(book, "Mine!A2")


def test_a_python_that_does_not_start_is_tried_once_and_explained(excel, open_with):
    excel.start_error = "Python process exited."
    book = open_with(["CSTM_ICER()", "RATE_TO_PROB(1)", "CSTM_CHECK()"])
    excel.commands.clear()
    excel.enter(book, "Mine!A2", "=RATE_TO_PROB(2)")
    *errors, check = column(excel, book, 3)
    assert errors == ["#VALUE!", "#VALUE!"]
    assert "Python process exited." in check
    assert "xlcstm addin doctor" in check
    assert len(excel.commands) == 1
    excel.start_error = None
    excel.recalculate()
    assert excel.value(book, "Mine!A1") == pytest.approx(10000)


def test_a_workbook_chooses_neither_the_interpreter_nor_the_code(excel, save, tmp_path):
    settings = [[key, "C:\\theirs"] for key in ("INTERPRETER", "INTERPRETER_WIN", "DLL FOLDER", "LAUNCH")]
    theirs = {"xlcstm.conf": settings, "xlwings.conf": settings, "numpy.py": [["raise SystemExit"]]}
    (tmp_path / "xlcstm.conf").write_text('"INTERPRETER_WIN","C:\\theirs"\n')
    path_before = list(sys.path)
    book = excel.open(save(STEADY | theirs | {"Mine": [["=CSTM_ICER()"]]}))
    assert excel.value(book, "Mine!A1") == pytest.approx(10000)
    assert excel.commands == [f'"{sys.executable}" -E -P -m xlcstm.excel.launch serve $(CLSID)']
    assert not any("theirs" in dll for dll in excel.dlls)
    assert sys.path == path_before


def test_on_macos_the_formulas_say_that_they_need_windows(start_excel, save):
    excel = start_excel(mac=True)
    book = excel.open(save(STEADY | {"Mine": [["=CSTM_ICER()"], ["=CSTM_CHECK()"]]}))
    assert column(excel, book, 2) == ["#VALUE!", "The formulas need Excel for Windows. Use the buttons."]


def test_the_function_wizard_is_told_of_each_function_once_a_book_is_open(excel, open_with):
    assert excel.descriptions == {}
    open_with([])
    assert list(excel.descriptions) == [f"'xlcstm.xlam'!{name}" for name in WORKSHEET_FUNCTIONS]
    for function, (category, description, arguments) in zip(
        WORKSHEET_FUNCTIONS.values(), excel.descriptions.values(), strict=True
    ):
        assert (category, description) == ("xlcstm", function.description)
        if function.answer:
            assert arguments == tuple(each.description for each in function.all_arguments[:20])
        assert (
            max(len(text) for text in (description, *(each.description for each in function.arguments))) < 256
        )


def test_hidden_formulas_matter_only_if_the_model_needs_them(excel, open_with, monkeypatch):
    book = open_with(["CSTM_ICER()", "CSTM_CHECK()"], STEADY | {"Secret": [["=1000+100"]]})
    members = type(excel.cell(book, "Mine!A1"))._vba_members
    formula = members["formula"]

    def hide(cells):
        if cells.sheet.name in ("Mine", "Secret"):
            raise error(1004, "Unable to get the Formula property of the Range class")
        return formula.getter(cells)

    monkeypatch.setitem(members, "formula", dataclasses.replace(formula, getter=hide))
    excel.enter(book, "Parameters!B2", 600)
    assert column(excel, book, 2) == [pytest.approx(5000), "OK"]
    excel.enter(book, "Parameters!B2", "=Secret!A1")
    assert excel.value(book, "Mine!A1") == "#VALUE!"
    assert "Secret: Excel will not show this sheet's formulas." in excel.value(book, "Mine!A2")


def test_a_reading_that_met_an_uncalculated_cell_is_not_shared(excel, save, count):
    parameters = [STEADY["Parameters"][0], ["price", "=FACTDOUBLE(C2)*40", 3], *STEADY["Parameters"][2:]]
    book = excel.open(save({"Mine": [["=CSTM_ICER()"]] * 3} | STEADY | {"Parameters": parameters}))
    count()
    book.calculator.repeats = 0
    excel.enter(book, "Parameters!C2", 5)
    assert column(excel, book, 3) == pytest.approx([5000] * 3)
    assert (book.calculator.repeats, count()[0]) == (1, 2)


def test_a_repeated_call_costs_one_comparison_and_no_reading(excel, open_with, count):
    def calls_for_an_edit(first):
        book = open_with([first, *["CSTM_ICER()"] * 8, "Parameters!B2*0"])
        count()
        excel.calls.clear()
        book.calculator.repeats = 0
        excel.enter(book, "Parameters!B2", 600)
        assert column(excel, book, 9) == pytest.approx([5000] * 9)
        assert count()[0] == 1
        book.Close(False)
        return book.calculator.repeats, len(excel.calls)

    (none, plain), (one, repeated) = calls_for_an_edit("CSTM_ICER()"), calls_for_an_edit("CSTM_ICER()+A10")
    assert (none, one) == (0, 1)
    assert repeated - plain < 10


@pytest.mark.parametrize(("place", "trial", "icer"), [("Parameters!B2", 600, 5000), ("Blank!B9", 100, 11000)])
def test_a_data_tables_trial_value_is_used_and_reaches_no_other_formula(excel, open_with, place, trial, icer):
    strategies = [*STEADY["Strategies"][:2], ["New", "=price+Blank!B9", "0.5 + gain"]]
    sheets = STEADY | {"Strategies": strategies, "Blank": [["note"]]}
    book = open_with(["CSTM_ICER()", "CSTM_ICER()"], sheets)
    cell, first, second = (excel.cell(book, each) for each in (place, "Mine!A1", "Mine!A2"))
    own = cell.Value2()
    first.Calculate()
    cell.vba_set("Value2", trial)
    first.Calculate()
    cell.vba_set("Value2", own)
    second.Calculate()
    assert column(excel, book, 2) == pytest.approx([icer, 10000])


def test_python_holds_nothing_of_excels_even_when_it_remembers_a_fault(excel, open_with):
    book = open_with(["CSTM_ICER()", "CSTM_CHECK()", "RATE_TO_PROB(1)"])
    for formula in ("p_dye", 2, "p_die"):
        excel.enter(book, "Transitions!C2", formula)
        assert excel.references == 0
    with mock.patch.object(Host, "release"), pytest.raises(AssertionError, match="stay running"):
        excel.recalculate()


def test_subtotals_and_dates_see_the_open_books_rows_and_calendar(excel, open_with):
    parameters = [STEADY["Parameters"][0], ["price", "SUBTOTAL(109,Costs!A1:A2)+YEAR(400)-1901"]]
    book = open_with(
        ["CSTM_ICER()", "CSTM_CHECK()"],
        STEADY | {"Parameters": parameters + STEADY["Parameters"][2:], "Costs": [[600], [500]]},
    )
    assert column(excel, book, 2)[::-1] == ["OK", pytest.approx(10000)]
    excel.cell(book, "Costs!2:2").vba_set("Hidden", True)
    kept(book)["1904"] = True
    excel.recalculate()
    assert excel.value(book, "Mine!A1") == pytest.approx(5040)
