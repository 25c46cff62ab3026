"""Switches, uncertain inputs, the willingness to pay and the currency."""

import openpyxl
import pytest
from openpyxl.worksheet.table import Table

from tests.attach.models import ARMS, INPUTS, PLAIN, cost, model, qaly, write
from xlcstm.attach import Confidence, InputRole, guess
from xlcstm.cells.xlsx import open_book

DRAWS = {
    3: (0.2, "=BETAINV(RAND(),20,80)"),
    4: (900, "=NORMINV(RAND(),C4,100)"),
    5: (0.8, "=BETAINV(RAND(),80,20)"),
}
LABELS = {3: "Risk of death", 4: "Cost of care", 5: "Utility"}


def inputs(live, switch=None, *more, last=lambda row: []):
    """The live value is in column B, the mean in C, the draw in D, and the switch in B6."""
    rows = [["Input", "Value", "Mean", "Draw", "Control", "In PSA?"], ["Discount rate", 0.03]]
    for row, (mean, draw) in DRAWS.items():
        rows.append([LABELS[row], live.format(row) if live else mean, mean, draw, *last(row)])
    return [*rows, ["Mode", switch], *more]


def listed(guesses, role):
    return [(each.place.address, each.value, each.psa_value) for each in guesses.having(role)]


@pytest.mark.parametrize(
    ("live", "off", "on"),
    [
        ("=IF($B$6=1,D{0},C{0})", 0, 1),
        ("=IF($B$6=0,C{0},D{0})", 0, 1),
        ("=IF($B$6=1,C{0},D{0})", 1, 2),
        ("=IF($B$6=2,D{0},C{0})", 1, 2),
        ("=IF($B$6>0,D{0},C{0})", 0, 1),
        ("=IF($B$6,D{0},C{0})", False, True),
        ("=CHOOSE($B$6,C{0},D{0})", 1, 2),
        ("=CHOOSE($B$6+1,C{0},D{0})", 0, 1),
        ("=INDEX(C{0}:D{0},$B$6)", 1, 2),
        ("=OFFSET(C{0},0,$B$6)", 0, 1),
        ('=IF($B$6="Probabilistic",D{0},C{0})', "Deterministic", "Probabilistic"),
        ('=IF($B$6="No",C{0},D{0})', "No", "Yes"),
        ("=IF($B$7,D{0},C{0})", "Off", "On"),
    ],
)
@pytest.mark.parametrize("saved_on", [False, True])
def test_one_switch(guessed, live, off, on, saved_on):
    guesses = guessed(model(PLAIN, inputs(live, on if saved_on else off, ["", '=B6="On"'])))
    assert listed(guesses, InputRole.SWITCH) == [("B6", off, on)]
    assert [(each.place.address, each.label) for each in guesses.having(InputRole.DRAWN)] == [
        (f"B{row}", label) for row, label in LABELS.items()
    ]
    assert any("saved with its PSA on" in each for each in guesses.warnings) == saved_on


@pytest.mark.parametrize("saved", [0, 1])
def test_the_master_switch_is_preferred_to_each_inputs_own(guessed, saved):
    live = '=IF(AND($B$6=1,F{0}="Yes"),D{0},C{0})'
    guesses = guessed(model(PLAIN, inputs(live, saved, last=lambda row: [None, "No" if row == 4 else "Yes"])))
    assert listed(guesses, InputRole.SWITCH) == [("B6", 0, 1)]
    assert [each.place.address for each in guesses.having(InputRole.DRAWN)] == ["B3", "B5"]


def test_controls_that_follow_one_switch(guessed):
    rows = inputs("=CHOOSE(E{0},C{0},C{0}*0.8,D{0})", 0, last=lambda row: ["=IF($B$6=1,3,1)"])
    assert listed(guessed(model(PLAIN, rows)), InputRole.SWITCH) == [("B6", 0, 1)]


@pytest.mark.parametrize("saved", [1, 3])
def test_a_switch_for_each_input(guessed, saved):
    rows = inputs(
        "=CHOOSE(E{0},C{0},C{0}*0.8,D{0})", last=lambda row: [1, "No"] if row == 4 else [saved, "Yes"]
    )
    guesses = guessed(model(PLAIN, rows))
    assert listed(guesses, InputRole.SWITCH) == [("E3", 1, 3), ("E5", 1, 3)]
    assert [each.address for each in guesses.other_switches] == ["E4"]


def test_a_switch_on_the_random_number_itself(guessed):
    rows = inputs("=NORMINV(E{0},C{0},C{0}/20)", 0, last=lambda row: ["=IF($B$6=1,RAND(),0.5)"])
    guesses = guessed(model(PLAIN, rows))
    assert listed(guesses, InputRole.SWITCH) == [("B6", 0, 1)]
    assert [each.place.address for each in guesses.having(InputRole.DRAWN)] == ["B3", "B4", "B5"]


def test_draws_with_no_switch_are_warned_of(guessed):
    guesses = guessed(model(PLAIN, inputs("=D{0}")))
    assert "RAND() in Inputs!D3" in guesses.warnings[0]
    assert guesses.psa_confidence is Confidence.LOW


def test_draws_that_a_macro_pastes(guessed):
    found = guessed(model(PLAIN, inputs(None))).having(InputRole.PASTED)
    assert [(each.place.address, str(each.psa_value)) for each in found] == [
        (f"B{n}", f"Inputs!D{n}") for n in DRAWS
    ]


def test_draws_that_a_macro_pastes_from_another_sheet(guessed):
    sampler = [
        [LABELS[row], "=RAND()", f"=NORMINV(B{row - 2},{mean},0.01)"] for row, (mean, _) in DRAWS.items()
    ]
    found = guessed(model(PLAIN, Sampler=sampler)).having(InputRole.PASTED)
    assert [str(each.psa_value) for each in found] == ["Sampler!C1", "Sampler!C2", "Sampler!C3"]


def test_a_draw_left_behind_is_warned_of(guessed):
    rows = inputs(None)
    rows[3][1] = 1012.7
    assert "Inputs!B4: It differs from the mean beside it, 900" in guessed(model(PLAIN, rows)).warnings[0]


def test_a_model_with_no_psa_lists_its_inputs_with_their_own_ranges(guessed):
    rows = [
        ["", "Value", "Lower", "Upper"],
        ["Discount rate", 0.03],
        ["age", 0.2],
        ["Visit (GP)", 900, 700, 990],
    ]
    found = guessed(model(PLAIN, [*rows, ["Discount rate", 0.8], ["Unused", 5]])).inputs
    assert [(each.name, each.low, each.high) for each in found] == [
        *(("Discount_rate", None, None), ("model_age", None, None)),
        *(("Visit_GP", 700, 990), ("Discount_rate_2", None, None)),
    ]


def test_one_engine_for_every_strategy(guessed):
    live = [["Strategy number", 2], ["Now", "=CHOOSE(B1,10,20,30)*Inputs!B4"], ["", "=CHOOSE(B1,1.5,2.5,3)"]]
    sheets = model(live)
    sheets["Table"] = [["", "Cost", "QALYs"], ["A", 9000, 1.5], ["B", 18000, 2.5], ["C", 27000, 3]]
    guesses = guessed(sheets)
    assert [(each.name, str(each.cost), str(each.effect), each.choice) for each in guesses.strategies] == [
        (name, "Results!B2", "Results!B3", number) for number, name in enumerate("ABC", 1)
    ]
    assert [each.place.address for each in guesses.having(InputRole.SELECTOR)] == ["B1"]


@pytest.mark.parametrize(
    ("rows", "wtp"),
    [
        ([["Willingness-to-pay threshold", None, 25000]], 25000),
        ([["WTP"], [80000]], 80000),
        ([["lambda", 20000]], 20000),
        ([["Maximum WTP", 200000], ["Seuil", 50000]], 50000),
        ([["WTP"], *([step * 1000] for step in range(1, 9))], None),
        ([["Age threshold", 165], ["Threshold", 3]], None),
    ],
)
def test_willingness_to_pay(guessed, rows, wtp):
    found = guessed(model(PLAIN, More=rows)).wtp
    assert (found and found.value) == wtp


@pytest.mark.parametrize(
    ("heading", "currency"), [("Cost (€)", "€"), ("Cost, 2024 CAD", "CAD"), ("Cost", None)]
)
def test_currency(guessed, heading, currency):
    found = guessed(model([["", heading, "QALYs"], *([arm, cost(arm), qaly(arm)] for arm in ARMS)])).currency
    assert (found and found.value) == currency


@pytest.mark.parametrize(
    "live",
    [
        '=IF(E{0}<>"",E{0},IF($B$6=1,D{0},C{0}))',
        '=IF(""=E{0},IF($B$6=1,D{0},C{0}),E{0})',
        "=IF(ISBLANK(E{0}),IF($B$6=1,D{0},C{0}),E{0})",
    ],
)
def test_an_empty_cell_for_an_override_hides_no_draw(guessed, live):
    guesses = guessed(model(PLAIN, inputs(live, 0)))
    assert listed(guesses, InputRole.SWITCH) == [("B6", 0, 1)]
    assert [each.place.address for each in guesses.having(InputRole.DRAWN)] == ["B3", "B4", "B5"]


@pytest.mark.parametrize(("saved", "off", "is_sure"), [(4, 2, False), (2, 2, True), (3, 3, True)])
def test_a_switch_with_low_and_high_settings(guessed, saved, off, is_sure):
    guesses = guessed(
        model(PLAIN, inputs("=CHOOSE($B$6,E{0},C{0},F{0},D{0})", saved, last=lambda _: [0.1, 0.9]))
    )
    assert listed(guesses, InputRole.SWITCH) == [("B6", off, 4)]
    assert (guesses.psa_confidence is not Confidence.LOW) == is_sure
    assert any("draws nothing at 2" in each for each in guesses.warnings) != is_sure


def test_a_switch_in_an_excel_table(tmp_path):
    path = write(tmp_path / "m.xlsx", model(PLAIN, inputs("=C{0}", 0)))
    book = openpyxl.load_workbook(path)
    book["Inputs"].add_table(Table(displayName="Given", ref="A1:F5"))
    for row in DRAWS:
        book["Inputs"][f"B{row}"] = "=IF($B$6=1,Given[[#This Row],[Draw]],Given[[#This Row],[Mean]])"
    book.save(path)
    guesses = guess(open_book(path))
    assert listed(guesses, InputRole.SWITCH) == [("B6", 0, 1)]
    assert len(guesses.having(InputRole.DRAWN)) == 3


def test_a_threshold_of_something_else_is_unsure(guessed):
    assert guessed(model(PLAIN, More=[["Income threshold (£)", 16000]])).wtp.confidence is Confidence.LOW
    assert guessed(model(PLAIN, More=[["Threshold (£)", 16000]])).wtp.confidence is Confidence.HIGH


def test_an_input_takes_no_label_from_a_list_beside_its_own(guessed):
    rows = [*INPUTS[:3], ["Cost of care", 900, None, "Share who attend", 0.4], ["Utility", "=E4*2"]]
    found = {each.place.address: each.label for each in guessed(model(PLAIN, rows)).inputs}
    assert found["E4"] == "Share who attend"


def test_a_lookup_reads_only_the_column_that_it_gives(guessed):
    data = [["Utility", 0.8, "=BETAINV(RAND(),80,20)", "=IF(Inputs!B6=1,C1,B1)"]]
    rows = [*INPUTS[:4], ["Utility", "=VLOOKUP(A5,Data!A1:D1,4,FALSE)"], ["PSA", 0]]
    found = guessed(model(PLAIN, rows, Data=data))
    assert listed(found, InputRole.SWITCH) == [("B6", 0, 1)] and not found.warnings


def test_pasted_draws_with_one_label_go_by_their_means_and_a_spare_one_is_warned_of(guessed):
    means = [("Risk of death", 0.2), ("Utility", 0.7), ("Utility", 0.8), ("Care", 900)]
    draws = [[label, mean, f"=NORMINV(RAND(),B{n},B{n}/20)"] for n, (label, mean) in enumerate(means, 1)]
    found = guessed(model(PLAIN, INPUTS, Draws=draws))
    assert [(at, draw.address) for at, _, draw in listed(found, InputRole.PASTED)] == [
        ("B3", "C1"),
        ("B5", "C3"),
    ]
    (warning,) = found.warnings
    assert "perhaps Draws!C4 for Inputs!B4." in warning
