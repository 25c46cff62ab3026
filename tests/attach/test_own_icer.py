"""A companion gives the model's own ICER and decision, or says why it may not."""

import openpyxl
import pytest

import xlcstm
from tests.attach.models import write
from xlcstm.analysis.cea import compare
from xlcstm.attach import Confidence, Labels, guess
from xlcstm.audit.setup import guessed_setup
from xlcstm.audit.subject import AuditSubject
from xlcstm.cells.xlsx import open_book
from xlcstm.jobs.attach import attach

INPUTS = [["Population", 1000], ["Risk", 0.3], ["Relative risk", 0.7], ["Programme cost", 250], []]
# The programme costs 70,000 more, and averts 90 events.
COSTS, EVENTS, ICER = ("B1*B2*2000", "B1*(B2*B3*2000+B4)"), ("B1*B2", "B1*B2*B3"), 70_000 / 90
GAINS = tuple(f"10*B1-{each}" for each in EVENTS)


def attached(tmp_path, heading, effects, icer, costs=COSTS, labels=("Total cost", "ICER")):
    rows = [[name, f"={c}", f"={e}"] for name, c, e in zip(("Old", "New"), costs, effects, strict=True)]
    sheet = [*INPUTS, [None, labels[0], heading], *rows, [], [labels[1], icer]]
    return attach(write(tmp_path / "m.xlsx", {"Model": sheet}), tmp_path / "c.xlsx")


@pytest.mark.parametrize(
    ("heading", "effects", "icer"),
    [
        *(
            (each, EVENTS, "=(B8-B7)/(C7-C8)")
            for each in ("Deaths", "QALYs lost", "Life years lost", "DALYs")
        ),
        ("Burden (YLL + YLD)", EVENTS, "=-(B8-B7)/(C8-C7)"),
        ("DALYs averted", ("0*B1", "B1*B2*(1-B3)"), "=(B8-B7)/(C8-C7)"),
        ("QALYs", GAINS, "=ROUND((B8-B7)/(C8-C7),-1)"),
        ("QALYs", GAINS, '=_xlfn.LET(_xlpm.c,B8-B7,_xlpm.q,C8-C7,IF(_xlpm.q>0,_xlpm.c/_xlpm.q,"Dominated"))'),
    ],
)
def test_the_effect_counts_the_way_that_the_icer_does(tmp_path, heading, effects, icer):
    guesses = attached(tmp_path, heading, effects, icer)
    base = xlcstm.run_base_case(xlcstm.load(tmp_path / "c.xlsx"))
    assert base.cea.icer.tolist()[1] == pytest.approx(ICER)
    assert "they give the ICER in Model!B10" in guesses.totals.evidence
    assert not guesses.warnings and not base.findings


def test_an_effect_of_unknown_direction_is_not_called_a_qaly(tmp_path):
    guesses = attached(tmp_path, "Falls", EVENTS, "=(B8-B7)/(C8-C7)")
    (warning,) = xlcstm.run_base_case(xlcstm.load(tmp_path / "c.xlsx")).findings
    assert '"Falls" and Effect direction is empty' in warning.text
    assert guesses.warnings == (warning.text,)


@pytest.mark.parametrize(
    ("labels", "heading", "divisors", "times", "is_warned"),
    [
        (("Cost (£000)", "ICER (£/QALY)"), "QALYs", (1000, 1), 1000, False),
        (("Cost (£'000s)", "ICER (£000 per QALY)"), "QALYs", (1000, 1), 1, False),
        (("Cost, $m", "ICER"), "QALYs (thousands)", (1e6, 1000), 1000, False),
        (("Cost (thousands)", "ICER"), "QALYs (000s)", (1000, 1000), 1, False),
        (("Cost (1,000 patients)", "ICER"), "QALYs", (1, 1), 1, False),
        (("Cost (£000)", "ICER"), "QALYs", (1000, 1000), 1, True),
    ],
)
def test_totals_in_thousands_give_an_icer_in_units(tmp_path, labels, heading, divisors, times, is_warned):
    costs, effects = (
        [f"({each})/{by}" for each in both] for both, by in zip((COSTS, GAINS), divisors, strict=True)
    )
    guesses = attached(tmp_path, heading, effects, f"=(B8-B7)*{times}/(C8-C7)", costs, labels)
    assert xlcstm.run_base_case(xlcstm.load(tmp_path / "c.xlsx")).cea.icer.tolist()[1] == pytest.approx(ICER)
    assert bool(guesses.warnings) == is_warned


@pytest.mark.parametrize(
    ("costs", "icer", "words"),
    [
        (tuple(f"{each}/1000" for each in COSTS), "=(B8-B7)*1000/(C8-C7)", "is 1,000 times that of"),
        (tuple(f"{each}/1000" for each in COSTS), "=1000*(B8-B7)/(C8-C7)", "is 1,000 times that of"),
        (COSTS, "=(B8-B7+B4*28)/(C8-C7)", "is 1.1 times that of"),
        (COSTS, "=(B8-B7)/((C8-C7)*1.25)", "is 0.8 times that of"),
        (COSTS, "=(B8-B7)/(C7-C8)", "has the other sign"),
    ],
)
def test_totals_that_do_not_give_the_models_icer_are_unsure(tmp_path, costs, icer, words):
    guesses = attached(tmp_path, "QALYs", GAINS, icer, costs)
    (warning,) = guesses.warnings
    assert words in warning and "Model!B10" in warning
    assert guesses.confidence is Confidence.LOW


def test_a_run_warns_until_the_totals_give_the_models_icer(tmp_path):
    attached(tmp_path, "QALYs", GAINS, "=(B8-B7)/((C8-C7)*1.25)")
    (warning,) = xlcstm.load(tmp_path / "c.xlsx").findings
    assert "in Model!B10, is 622.222, but the totals on Strategies give 777.778" in warning.text
    book = openpyxl.load_workbook(tmp_path / "c.xlsx")
    book["Strategies"]["C5"], book["Strategies"]["C6"] = "Model!C7*1.25", "Model!C8*1.25"
    # The check is of the file as it was saved.
    next(row for row in book["Parameters"] if row[0].value == "Risk")[2].value = 0.1
    book.save(tmp_path / "c.xlsx")
    assert not xlcstm.load(tmp_path / "c.xlsx").findings


def test_only_rounding_excuses_a_small_gap_from_the_models_icer(tmp_path):
    (warning,) = attached(tmp_path, "QALYs", GAINS, "=(B8-B7+700)/(C8-C7)").warnings
    assert "is 785.556, but the totals on Strategies give 777.778" in warning


@pytest.mark.parametrize("weight", [1.2, 1.7])
def test_a_severity_weight_in_the_models_icer_becomes_the_setting(tmp_path, weight):
    guesses = attached(tmp_path, "QALYs", GAINS, f"=ROUND((B8-B7)/((C8-C7)*{weight}),2)")
    base = xlcstm.run_base_case(xlcstm.load(tmp_path / "c.xlsx"))
    assert base.cea.icer.tolist()[1] == pytest.approx(ICER)
    assert base.severity.weighted_icer.tolist()[0] == pytest.approx(ICER / weight)
    assert not guesses.warnings and not base.findings


def test_an_audit_gives_icers_in_units_for_costs_in_thousands(tmp_path):
    costs = [f"({each})/1000" for each in COSTS]
    attached(tmp_path, "QALYs", GAINS, "=(B8-B7)*1000/(C8-C7)", costs, ("Cost (£000)", "ICER"))
    book = open_book(tmp_path / "m.xlsx")
    base = AuditSubject(book, guessed_setup(guess(book), Labels(book))).base.mean()
    assert compare(base, 1, 0).icer == pytest.approx(ICER)


def run_warnings(tmp_path, sheet, edit=lambda book: None):
    """Those of a run, once the model has become `sheet` and the companion has been edited."""
    write(tmp_path / "m.xlsx", {"Model": sheet})
    edit(book := openpyxl.load_workbook(tmp_path / "c.xlsx"))
    book.save(tmp_path / "edited.xlsx")
    return [each.text for each in xlcstm.load(tmp_path / "edited.xlsx").findings]


def test_a_run_notices_a_column_that_was_put_in_since(tmp_path):
    attached(tmp_path, "QALYs", GAINS, "=(B8-B7)/(C8-C7)")
    rows = [
        [name, f"={c}", "=B1*11", f"={e}"] for name, c, e in zip(("Old", "New"), COSTS, GAINS, strict=True)
    ]
    sheet = [*INPUTS, [None, "Total cost", "Life years", "QALYs"], *rows]
    (warning,) = run_warnings(tmp_path, sheet)
    assert '"QALYs" was in Model!C6, and is now in D6' in warning and "Old and New" in warning

    def correct(book):
        book["Strategies"]["C5"], book["Strategies"]["C6"] = "Model!D7", "Model!D8"

    assert not run_warnings(tmp_path, sheet, correct)
    assert not run_warnings(tmp_path, sheet, lambda book: book.remove(book["Landmarks"]))


def test_a_run_notices_a_like_table_that_took_the_place_of_its_own(tmp_path):
    rows = [[name, f"={c}", f"={e}"] for name, c, e in zip(("Old", "New"), COSTS, GAINS, strict=True)]
    table = [[None, "Total cost", "QALYs"], *rows, []]
    sheet = [*INPUTS, ["All patients"], *table, ["Women"], *table]
    attach(write(tmp_path / "m.xlsx", {"Model": sheet}), tmp_path / "c.xlsx")
    (warning,) = run_warnings(tmp_path, [*INPUTS, ["Men"], *table, *sheet[len(INPUTS) :]])
    assert '"All patients" was in Model!A6, and is now in A11' in warning


def test_a_run_notices_inputs_that_changed_places_even_if_reworded(tmp_path):
    attached(tmp_path, "QALYs", GAINS, "=(B8-B7)/(C8-C7)")
    rows = [[name, f"={c}", f"={e}"] for name, c, e in zip(("Old", "New"), COSTS, GAINS, strict=True)]
    table = [[None, "Total cost", "QALYs"], *rows]
    assert not run_warnings(tmp_path, [["Population", 2000], *INPUTS[1:], *table])
    (warning,) = run_warnings(tmp_path, [INPUTS[0], ["RR", 0.7], ["Risk of event", 0.3], *INPUTS[3:], *table])
    assert '"Risk" was in Model!A2, and is gone' in warning and "Risk and Relative_risk" in warning
    (warning,) = run_warnings(tmp_path, [INPUTS[0], INPUTS[2], INPUTS[1], *INPUTS[3:], *table])
    assert "Risk and Relative_risk" in warning


def results(icer="=(B8-B7)/(C8-C7)", names=("Old", "New"), order=1):
    rows = [[name, f"={c}", f"={e}"] for name, c, e in zip(names, COSTS, GAINS, strict=True)]
    return [[None, "Total cost", "QALYs"], *rows[::order], [], ["ICER", icer]]


def test_a_run_notices_strategies_that_changed_places_though_their_names_are_formulas(tmp_path):
    names, last = ("=A11", "=B11"), ["Old", "New"]
    attach(write(tmp_path / "m.xlsx", {"Model": [*INPUTS, *results(names=names), last]}), tmp_path / "c.xlsx")
    (warning,) = run_warnings(tmp_path, [*INPUTS, *results(names=names, order=-1), last])
    assert "seem to have moved" in warning


def test_a_companion_follows_the_willingness_to_pay_and_warns_of_what_it_cannot_follow(tmp_path):
    def sheet(wtp, cost, weight):
        inputs = [["Input", "Value", "Low", "High"], *INPUTS[1:3], ["Programme cost", cost, 200, 300]]
        rows = [["Old", "=B2*2000", "=10-B2"], ["New", "=B2*B3*2000+B4", "=10-B2*B3"]]
        return [*inputs, ["WTP", wtp], results()[0], *rows, [], ["ICER", f"=(B8-B7)/((C8-C7)*{weight})"]]

    attach(write(tmp_path / "m.xlsx", {"Model": sheet(30000, 250, 1.2)}), tmp_path / "c.xlsx")
    assert not run_warnings(tmp_path, sheet(50000, 250, 1.2))
    assert xlcstm.run_base_case(xlcstm.load(tmp_path / "c.xlsx")).wtp == 50000
    (warning,) = run_warnings(tmp_path, sheet(30000, 220, 1.2))
    assert "is now 220 in the model file, but was 250" in warning
    (warning,) = run_warnings(tmp_path, sheet(30000, 250, 1.7))
    assert "or any Severity weight" in warning


def test_a_run_warns_of_an_icer_of_the_other_sign(tmp_path):
    attached(tmp_path, "QALYs", GAINS, "=(B8-B7)/(C7-C8)")
    (warning,) = xlcstm.load(tmp_path / "c.xlsx").findings
    assert "give the other sign" in warning.text


def test_outlay_less_savings_is_no_pair_of_strategies(tmp_path):
    table = [[None, "Old", "New", "Averted"], ["DALYs", "=B1*B2", "=B1*B2*B3", "=B7-C7"]]
    table += [["Care costs", "=B7*2000", "=C7*2000", "=B8-C8"], ["Programme costs", "=0*B4", "=B1*B4"]]
    sheet = [*INPUTS, *table, ["ICER", "=(C9-D8)/D7"]]
    guesses = attach(write(tmp_path / "m.xlsx", {"Model": sheet}), tmp_path / "c.xlsx")
    assert [each.name for each in guesses.strategies] == ["Old", "New"]
    assert any("own ICER, in Model!B10, is 777.778" in each for each in guesses.warnings)
