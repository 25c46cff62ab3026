"""The totals are found however the results are laid out and worded."""

import pytest

from tests.attach.models import ARMS, COST, INPUTS, PLAIN, QALY, cost, engine, model, qaly, write
from xlcstm.attach import Confidence, Labels, guess
from xlcstm.attach.totals import PASTED
from xlcstm.cells.xlsx import open_book

OLD, NEW, BEST = ARMS


def rows(*headers):
    return [["", *headers], *([arm, cost(arm), qaly(arm)] for arm in ARMS)]


def across(label, cell, *column):
    return [label, *(cell(arm, *column) for arm in ARMS)]


LAYOUTS = {
    "rows": PLAIN,
    "columns": [["", *ARMS], across("Total costs", cost), across("Total QALYs", qaly)],
    "columns with parts and a difference": [
        ["", *ARMS, "Difference"],
        ["Drug costs", *(f"={arm}!E3" for arm in ARMS), "=C2-B2"],
        ["Care costs", *(f"={arm}!E4" for arm in ARMS), "=C3-B3"],
        [*across("Costs", cost), "=C4-B4"],
        ["Life years", *(f"=SUM({arm}!B3:B8)" for arm in ARMS), "=C5-B5"],
        [*across("QALYs", qaly), "=C6-B6"],
    ],
    "sections in columns": [
        ["", *ARMS],
        ["Costs"],
        ["Drugs", *(f"={arm}!E3" for arm in ARMS)],
        across("Total", cost),
        ["QALYs"],
        ["First year", *(f"={arm}!F3" for arm in ARMS)],
        across("Total", qaly),
    ],
    "undiscounted first, each with an ICER": [
        ["Undiscounted"],
        ["", "Cost", "QALYs", "ICER"],
        [OLD, cost(OLD, COST), qaly(OLD, QALY)],
        *(
            [arm, cost(arm, COST), qaly(arm, QALY), f"=(B{n}-B3)/(C{n}-C3)"]
            for n, arm in ((4, NEW), (5, BEST))
        ),
        [],
        ["Discounted"],
        ["", "Cost", "QALYs", "ICER"],
        [OLD, cost(OLD), qaly(OLD)],
        *([arm, cost(arm), qaly(arm), f"=(B{n}-B9)/(C{n}-C9)"] for n, arm in ((10, NEW), (11, BEST))),
    ],
    "undiscounted first, and not said to be": [
        ["", "Cost", "QALYs", "Cost", "QALYs"],
        *([arm, cost(arm, COST), qaly(arm, QALY), cost(arm), qaly(arm)] for arm in ARMS),
    ],
    "life years with an ICER of their own": [
        ["", "Costs", "LYs", "QALYs", "ICER (LY)", "ICER (QALY)"],
        *(
            [arm, cost(arm), f"=SUM({arm}!B3:B8)", qaly(arm)]
            + [f"=(B{n}-B2)/({x}{n}-{x}2)" for x in "CD" if n > 2]
            for n, arm in enumerate(ARMS, 2)
        ),
    ],
    "pasted results first": [
        ["", "Cost", "QALYs", "ICER"],
        [OLD, 3100, 2.7],
        [NEW, 7000, 3.5, "=(B3-B2)/(C3-C2)"],
        [BEST, 11000, 3.8, "=(B4-B3)/(C4-C3)"],
        [],
        *PLAIN,
    ],
    "no words, and a guarded ICER": [
        ["", "u", "v"],
        [OLD, cost(OLD), qaly(OLD)],
        [NEW, cost(NEW), qaly(NEW), "=B3-B2", "=C3-C2", '=IF(E3>0,ROUND(D3/E3,0),"dominated")'],
        [BEST, cost(BEST), qaly(BEST)],
    ],
    "an ICER for a chosen pair, and the whole table": [
        ["Choice", 2],
        ["", "Cost", "QALYs", "ICER"],
        ["Comparator", "=B7", "=C7"],
        ["Intervention", "=INDEX(B7:B9,B1)", "=INDEX(C7:C9,B1)", "=(B4-B3)/(C4-C3)"],
        [],
        *PLAIN,
    ],
    "a ranked table above the plain one": [
        ["", "Cost", "QALYs", "ICER"],
        ["First", "=SMALL(B7:B9,1)", "=VLOOKUP(B2,B7:C9,2,0)"],
        ["Second", "=SMALL(B7:B9,2)", "=VLOOKUP(B3,B7:C9,2,0)", "=(B3-B2)/(C3-C2)"],
        ["Third", "=SMALL(B7:B9,3)", "=VLOOKUP(B4,B7:C9,2,0)", "=(B4-B3)/(C4-C3)"],
        [],
        *PLAIN,
    ],
    "a list": [
        row
        for arm in ARMS
        for row in ([f"Total cost of {arm}", cost(arm)], [f"Total QALYs, {arm}", qaly(arm)])
    ],
    "a block each": [row for arm in ARMS for row in ([arm], ["Costs", cost(arm)], ["QALYs", qaly(arm)], [])],
    "one line under two headings": [
        ["", OLD, "", NEW, "", BEST],
        ["", *["Cost", "QALYs"] * 3],
        ["Result", *(cell(arm) for arm in ARMS for cell in (cost, qaly))],
    ],
    "headings on two levels": [
        ["", "Costs", "", "", "QALYs"],
        ["", "Drug", "Care", "Total", "First year", "Total"],
        *([arm, f"={arm}!E3", f"={arm}!E4", cost(arm), f"={arm}!F3", qaly(arm)] for arm in ARMS),
    ],
    "discounting under each heading": [
        ["", "Costs", "", "QALYs"],
        ["", *["Undiscounted", "Discounted"] * 2],
        *([arm, cost(arm, COST), cost(arm), qaly(arm, QALY), qaly(arm)] for arm in ARMS),
    ],
    "discounting under each section": [
        ["", *ARMS],
        *(["Costs"], across("Undiscounted", cost, COST), across("Discounted", cost)),
        *(["QALYs"], across("Undiscounted", qaly, QALY), across("Discounted", qaly)),
    ],
    "an agency's table, with gaps and units": [
        ["Table 1: Base-case cost-effectiveness results"],
        [],
        ["", "Technologies", "", "Total costs (£)", "Total LYG", "Total QALYs", "Incremental costs (£)"],
        [],
        *(
            [n, arm, "", cost(arm), f"=SUM({arm}!B3:B8)", qaly(arm), f"=D{n}-D5"]
            for n, arm in enumerate(ARMS, 5)
        ),
    ],
    "columns with gaps, and ICERs below": [
        ["Outcome", "Unit", OLD, "", NEW, "", BEST],
        ["Mean cost", "EUR", cost(OLD), "", cost(NEW), "", cost(BEST)],
        ["Mean QALYs", "years", qaly(OLD), "", qaly(NEW), "", qaly(BEST)],
        ["ICER", "", "-", "", "=(E2-C2)/(E3-C3)", "", "=(G2-E2)/(G3-E3)"],
    ],
    "costs by state before the totals": [
        ["State", "Cost", "QALYs"],
        *([state, f"=Old!E{n}", f"=Old!F{n}"] for n, state in enumerate(("Well", "Ill", "Worse", "Dead"), 3)),
        *([], []),
        *PLAIN,
    ],
    "net benefit and no ICER": [
        ["", "Kosten", "QALY", "NMB"],
        *([arm, cost(arm), qaly(arm), f"=C{n}*20000-B{n}"] for n, arm in enumerate(ARMS, 2)),
        ["Inkrementell", "=B3-B2", "=C3-C2"],
    ],
    "the means of a PSA first": [
        ["", "Cost", "QALYs", "ICER"],
        [OLD, "=AVERAGE(B11:B40)", "=AVERAGE(C11:C40)"],
        [NEW, "=AVERAGE(D11:D40)", "=AVERAGE(E11:E40)", "=(B3-B2)/(C3-C2)"],
        [],
        *PLAIN,
        [],
        ["Draw", "Cost", "QALYs", "Cost", "QALYs"],
        *([n, 3000 + n, 2.5, 7000 + n, 3.5] for n in range(30)),
    ],
    "German": rows("Gesamtkosten", "Nutzen"),
    "French": rows("Coûts totaux", "AVAQ"),
    "Spanish": rows("Costes", "AVAC"),
    "Dutch": rows("Totale kosten", "Effecten"),
    "Chinese": rows("总成本", "质量调整生命年"),
    "in full": rows("Expected lifetime cost per patient (€)", "Quality-adjusted life years"),
}


def origins(path, guesses):
    survey = Labels(open_book(path)).survey
    return [
        (each.name, *(str(survey.origin(at)) for at in (each.cost, each.effect)))
        for each in guesses.strategies
    ]


RIGHT = [(arm, f"{arm}!E1", f"{arm}!F1") for arm in ARMS]


@pytest.mark.parametrize("layout", LAYOUTS)
def test_layouts(layout, tmp_path):
    path = write(tmp_path / "model.xlsx", model(LAYOUTS[layout]))
    assert origins(path, guess(open_book(path))) == RIGHT


@pytest.mark.parametrize("layout", ["rows", "columns", "no words, and a guarded ICER"])
def test_a_file_with_no_saved_values(layout, tmp_path):
    path = write(tmp_path / "model.xlsx", model(LAYOUTS[layout]), calculated=False)
    assert origins(path, guess(open_book(path))) == RIGHT


def test_a_sheet_each_and_no_results(tmp_path):
    headers = ("Year", "Alive", "Cost", "QALYs", "Discounted cost", "Discounted QALYs")
    traces = {arm: engine(n, headers)[1:] for n, arm in enumerate(ARMS)}
    totals = ["Total", None, *(f"=SUM({letter}3:{letter}8)" for letter in "CDEF")]
    path = write(
        tmp_path / "m.xlsx", {"Inputs": INPUTS} | {arm: [[], *t, totals] for arm, t in traces.items()}
    )
    assert origins(path, guess(open_book(path))) == [(arm, f"{arm}!E9", f"{arm}!F9") for arm in ARMS]


def test_totals_above_their_headings(tmp_path):
    headers = ("Year", "Alive", "Cost", "QALYs", "Discounted cost", "Discounted QALYs")
    sheets = {"Inputs": INPUTS} | {arm: engine(n, headers, "Total") for n, arm in enumerate(ARMS)}
    path = write(tmp_path / "model.xlsx", sheets)
    assert origins(path, guess(open_book(path))) == RIGHT


def test_names_alone(tmp_path):
    names = {
        f"{stem}_{arm}": f"{arm}!${x}$1" for arm in ARMS for stem, x in (("totCost", "E"), ("totQALY", "F"))
    }
    path = write(tmp_path / "model.xlsx", model([]), names)
    assert origins(path, guess(open_book(path))) == RIGHT


def test_an_icer_straight_from_the_sheets(tmp_path):
    path = write(tmp_path / "model.xlsx", model([["ICER", "=(New!E1-Old!E1)/(New!F1-Old!F1)"]]))
    assert origins(path, guess(open_book(path))) == RIGHT[:2]


def test_dalys_are_subtracted_the_other_way_round(guessed):
    results = [
        ["", "Cost", "DALYs"],
        [NEW, cost(NEW), qaly(NEW), "=(B2-B3)/(C3-C2)"],
        [OLD, cost(OLD), qaly(OLD)],
    ]
    guesses = guessed(model(results))
    assert [(each.cost.address, each.effect.address) for each in guesses.strategies] == [
        ("B2", "C2"),
        ("B3", "C3"),
    ]
    assert (guesses.effect, guesses.totals.comparator) == ("DALY", OLD)


def test_sureness_and_the_runner_up(guessed):
    both = guessed(model(LAYOUTS["undiscounted first, each with an ICER"]))
    assert both.confidence is Confidence.HIGH
    assert both.other_totals[0].strategies[0].cost.address == "B3"
    assert guessed(model(PLAIN)).confidence is Confidence.MEDIUM


def test_pasted_totals_are_unsure_and_warned_of(guessed):
    guesses = guessed(model(LAYOUTS["pasted results first"][:4]))
    assert guesses.confidence is Confidence.LOW
    assert PASTED in guesses.totals.evidence
    assert "pasted numbers" in guesses.warnings[0]


def test_a_table_of_inputs_is_not_taken_for_sure(guessed):
    guesses = guessed({"Inputs": [["State", "Cost", "Utility"], ["Well", 10, 0.9], ["Ill", 500, 0.5]]})
    assert guesses.strategies == ()
    assert "No totals were found" in guesses.warnings[0]


def test_the_table_that_is_called_the_base_case_is_preferred(guessed):
    listed = [[arm, f"{cost(arm)}*1.5", qaly(arm)] for arm in ARMS]
    guesses = guessed(model([["At list price"], PLAIN[0], *listed, [], ["Base case, with PAS"], *PLAIN]))
    assert [each.cost.address for each in guesses.strategies] == ["B9", "B10", "B11"]


def test_a_drug_that_is_added_to_usual_care_is_not_the_comparator(guessed):
    table = [PLAIN[0], ["New + SoC", cost(NEW), qaly(NEW)], ["SoC alone", cost(OLD), qaly(OLD)]]
    assert guessed(model(table)).totals.comparator == "SoC alone"


def test_a_whole_table_beats_a_pair_looked_up_in_it_though_its_sums_use_index(guessed):
    table = [
        PLAIN[0],
        *([arm, *(f"=SUM({arm}!{x}3:INDEX({arm}!{x}3:{x}8,5))" for x in "EF")] for arm in ARMS),
    ]
    pair = [[arm, *(f"=VLOOKUP(A{n},All!A2:C4,{k},0)" for k in (2, 3))] for n, arm in ((2, OLD), (3, NEW))]
    guesses = guessed(model([PLAIN[0], *pair, ["ICER", "=(B3-B2)/(C3-C2)"]], All=table))
    assert [each.name for each in guesses.strategies] == list(ARMS)


def test_a_typed_0_for_doing_nothing_is_not_pasted(guessed):
    assert not guessed(model([*PLAIN[:3], ["Nothing", 0, qaly(BEST)]])).warnings


def test_a_comparator_by_name_outranks_the_order_of_an_icer_of_savings(guessed):
    table = [PLAIN[0], ["Usual care", cost(NEW), qaly(NEW)], ["Less often", cost(OLD), qaly(OLD)]]
    assert guessed(model([*table, ["ICER", "=(B2-B3)/(C2-C3)"]])).totals.comparator == "Usual care"


def test_the_weighted_sum_of_subgroups_is_preferred_to_each(guessed):
    def table(title, top, cells):
        rows = [[arm, *cells(arm, at)] for at, arm in enumerate((OLD, NEW))]
        return [[title], PLAIN[0], *rows, ["ICER", f"=(B{top + 1}-B{top})/(C{top + 1}-C{top})"], []]

    sheet = table("Young", 3, lambda arm, _: [cost(arm), qaly(arm)])
    sheet += table("Elderly", 9, lambda arm, _: [f"{cost(arm)}*2", f"{qaly(arm)}/2"])
    sheet += table("Both", 15, lambda _, at: [f"=0.4*{x}{3 + at}+0.6*{x}{9 + at}" for x in "BC"])
    assert [each.cost.address for each in guessed(model(sheet)).strategies] == ["B15", "B16"]


HEADER = ["", "Cost", "QALYs", "ICER"]


def table(top, arms=(OLD, NEW), totals=lambda arm: (cost(arm), qaly(arm))):
    """Two strategies under a header in row `top`, with their ICER."""
    icer = f"=(B{top + 2}-B{top + 1})/(C{top + 2}-C{top + 1})"
    return [HEADER, [arms[0], *totals(arms[0])], [arms[1], *totals(arms[1]), icer]]


def first_years(arm):
    return f"=SUM({arm}!E3:E4)", f"=SUM({arm}!F3:F4)"


def costs_of(guesses):
    return [str(each.cost) for each in guesses.strategies]


@pytest.mark.parametrize(
    "row",
    [
        ["% change", "=B3/B2-1", "=C3/C2-1"],
        ["Market mix", "=0.7*B2+0.3*B3", "=0.7*C2+0.3*C3"],
        ["Spare", "=IF(Inputs!B2=1,Best!E1,0)", "=IF(Inputs!B2=1,Best!F1,0)"],
    ],
)
def test_a_row_under_the_strategies_may_be_none(guessed, row):
    assert costs_of(guessed(model([*table(1), row]))) == ["Results!B2", "Results!B3"]


def test_a_strategy_that_adds_to_another_is_kept_though_it_has_no_icer(guessed):
    row = ["New with a nurse", "=B3+Inputs!B4", "=C3+Inputs!B2"]
    assert costs_of(guessed(model([*table(1), row]))) == ["Results!B2", "Results!B3", "Results!B4"]


def test_pairwise_tables_give_every_comparator(guessed):
    found = guessed(model([*table(1), [], *table(5, (BEST, NEW))]))
    assert [each.name for each in found.strategies] == [OLD, NEW, BEST]


def test_rounded_totals_give_way_to_the_cells_behind_them(guessed):
    rounded = table(1, totals=lambda arm: (f"=ROUND({arm}!E1,0)", f"=ROUND({arm}!F1,2)"))
    assert costs_of(guessed(model(rounded))) == ["Old!E1", "New!E1"]


@pytest.mark.parametrize(("title", "warnings"), [("Step 1", 1), ("Scenario: two years", 0)])
def test_the_whole_horizon_is_preferred_to_a_part(guessed, title, warnings):
    found = guessed(model([[title], *table(2, totals=first_years), [], ["Step 2"], *table(7)]))
    assert costs_of(found) == ["Results!B8", "Results!B9"]
    assert ["several ICERs" in each and "Results!D4" in each for each in found.warnings] == [True] * warnings


def test_the_icer_that_is_called_the_base_case_is_preferred(guessed):
    rows = [["", OLD, NEW], ["QALYs", qaly(OLD), qaly(NEW)], ["Costs", cost(OLD), cost(NEW)]]
    rows += [["Costs to society", "=B3+Old!E3*Old!E4", "=C3+New!E3*New!E4"]]
    rows += [["ICER, societal", "=(C4-B4)/(C2-B2)"], ["ICER, base case", "=(C3-B3)/(C2-B2)"]]
    assert costs_of(guessed(model(rows))) == ["Results!B3", "Results!C3"]
