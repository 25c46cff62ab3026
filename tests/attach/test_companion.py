"""From a hand-built file to a companion that runs."""

import json
import zipfile

import numpy as np
import openpyxl
import pytest
from scipy import stats

import xlcstm
from tests.attach.models import ARMS, INPUTS, PLAIN, cost, model, qaly, write
from tests.support.handbuilt import write_companion
from tests.support.libreoffice import convert, needs_libreoffice
from tests.support.ooxml import assert_valid
from tests.support.workbooks import REFERENCE, needs_reference
from workbook_templates.builder import hand_built
from xlcstm.analysis.checks.inputs.varied import check_ranges
from xlcstm.attach import Confidence, InputRole
from xlcstm.cli import main
from xlcstm.export import export_workbook
from xlcstm.jobs.attach import attach
from xlcstm.jobs.templates import new_workbook, template_path

HAND_BUILT = REFERENCE / "handbuilt"


@pytest.fixture
def example(tmp_path):
    return new_workbook(tmp_path / "theirs.xlsx", "hand-built")


@pytest.fixture
def out(tmp_path):
    return tmp_path / "companion.xlsx"


def base_case(path):
    table = xlcstm.run_base_case(xlcstm.load(path)).cea
    return {row.strategy: pytest.approx((row.cost, row.effect)) for row in table.itertuples()}


def values(path):
    book = openpyxl.load_workbook(path, data_only=True)
    return {(sheet.title, cell.coordinate): cell.value for sheet in book for row in sheet for cell in row}


def command(*arguments):
    with pytest.raises(SystemExit) as finished:
        main(list(map(str, arguments)))
    return finished.value.code


def test_the_example_is_what_its_builder_gives(example, tmp_path):
    (built := tmp_path / "built.xlsx").write_bytes(hand_built.build())
    assert values(example) == pytest.approx(values(built))
    assert_valid(example)


@needs_libreoffice
def test_the_examples_saved_results_are_those_of_libreoffice(example, tmp_path):
    (folder := tmp_path / "recalculated").mkdir()
    ours, theirs = (values(each) for each in (example, *convert([example], folder)))
    results = [key for key in ours if key[0] == "Results"]
    assert [ours[key] for key in results] == pytest.approx([theirs[key] for key in results])


def test_the_example_attaches_and_runs(example, out, capsys):
    before, saved = example.read_bytes(), values(example)
    assert command("attach", example, "-o", out) == 0
    printed = capsys.readouterr()
    assert "Totals (sure)" in printed.out and "Inputs!B5 is 0 in the base case and 1 in a PSA" in printed.out
    assert_valid(out)
    assert command("run", out, "--no-write", "--json", "--draws", 200) == 0
    results = json.loads(capsys.readouterr().out)
    assert results["base_case"][1]["icer"] == pytest.approx(saved["Results", "B9"])
    assert len(results["one_way"]) == len(results["evppi"]) == 8
    assert (results["warnings"], printed.err, example.read_bytes()) == ([], "", before)


def test_low_and_high_are_the_95_percent_points(example, out):
    guesses = attach(example, out)
    ranges = {each.name: (each.low, each.high) for each in guesses.having(InputRole.DRAWN)}
    size = 0.15 * 0.85 / 0.02**2 - 1
    assert ranges["p_progress"] == pytest.approx(stats.beta(0.15 * size, 0.85 * size).interval(0.95), 1e-3)
    assert ranges["c_stable"] == pytest.approx(stats.gamma((800 / 120) ** 2, scale=18).interval(0.95), 1e-3)
    assert (guesses.wtp.value, guesses.currency.value) == (30000, "£")


def test_shares_of_a_whole_get_no_low_and_high(tmp_path, out):
    rows = [*INPUTS[:4], ["Utility", "=IF(B7=1,C5/(C5+C6),0.8)", "=GAMMAINV(RAND(),80,1)"]]
    rows += [["Rest", "=IF(B7=1,C6/(C5+C6),0.2)", "=GAMMAINV(RAND(),20,1)"], ["PSA", 0]]
    rows[3] = ["Cost of care", "=B6*4500"]
    drawn = attach(write(tmp_path / "m.xlsx", model(PLAIN, rows)), out).having(InputRole.DRAWN)
    assert [(each.low, "cannot be moved alone" in each.note) for each in drawn] == [(None, True)] * 2


@pytest.mark.parametrize(
    ("first", "second"),
    [("C3/SUM(C3:C6)", "C5/SUM(C3:C6)"), ("BETAINV(RAND(),20,80)", "(1-B3)*BETAINV(RAND(),79,1)")],
)
def test_shares_are_known_though_no_total_needs_the_last(tmp_path, out, first, second):
    rows = [*INPUTS[:2], ["Risk", f"=IF(B7=1,{first},0.2)", "=GAMMAINV(RAND(),20,1)"], INPUTS[3]]
    rows += [["Utility", f"=IF(B7=1,{second},0.79)", "=GAMMAINV(RAND(),79,1)"]]
    rows += [["Rest", None, "=GAMMAINV(RAND(),1,1)"], ["PSA", 0]]
    drawn = attach(write(tmp_path / "m.xlsx", model(PLAIN, rows)), out).having(InputRole.DRAWN)
    assert [(each.low, "cannot be moved alone" in each.note) for each in drawn] == [(None, True)] * 2


@pytest.mark.parametrize(("draw", "value"), [("INDEX(C5:D5,2)", 0.83), ("NORMINV(C5,0.8,0.1)", 0.884162)])
@pytest.mark.parametrize("test", ["B6=1", "C6"])
def test_a_draw_that_only_a_macro_changes_is_warned_of(tmp_path, out, draw, value, test):
    rows = [*INPUTS[:3], ["Cost of care", "=IF(B6=1,NORMINV(RAND(),900,50),900)"]]
    rows += [["Utility", f"=IF({test},{draw},0.8)", 0.8, 0.83], ["PSA", 0, "=B6=1"]]
    (warning,) = attach(write(tmp_path / "m.xlsx", model(PLAIN, rows)), out).warnings
    assert f"Inputs!B5 is {value} in every draw, and 0.8 in the base case" in warning


def test_an_input_worked_out_from_anothers_mean_is_warned_of(tmp_path, out):
    rows = [*INPUTS[:2], ["Risk", "=IF(B6=1,D3,C3)", "=1-C5", "=NORMINV(RAND(),C3,0.02)"], INPUTS[3]]
    rows += [["Utility", "=IF(B6=1,D5,C5)", 0.8, "=NORMINV(RAND(),0.8,0.02)"], ["PSA", 0]]
    attach(write(tmp_path / "m.xlsx", model(PLAIN, rows)), out)
    (warning,) = xlcstm.load(out).findings
    assert warning.text.startswith('Inputs!C3 uses Inputs!C5, the fixed value behind "Utility"')


@pytest.mark.parametrize(("off", "on"), [("Deterministic", "Probabilistic"), (False, True), (1, 2)])
def test_a_model_saved_with_its_switch_on(tmp_path, out, off, on):
    typed = f'"{on}"' if isinstance(on, str) else str(on).upper()
    rows = [*INPUTS[:4], ["Utility", f"=IF(B6={typed},BETAINV(RAND(),8,2),0.8)"]]
    attach(write(tmp_path / "on.xlsx", model(PLAIN, [*rows, ["Mode", on]])), out)
    saved = values(write(tmp_path / "off.xlsx", model(PLAIN, [*rows, ["Mode", off]])))
    assert base_case(out) == {arm: (saved[arm, "E1"], saved[arm, "F1"]) for arm in ARMS}
    assert xlcstm.run_psa(xlcstm.load(out), draws=2000).parameters.std().item() == pytest.approx(0.12, 0.1)


@pytest.mark.parametrize("mean", ["C", "B"], ids=["a mean of their own", "the input as their mean"])
def test_pasted_draws_are_drawn(tmp_path, out, mean):
    drawn = [
        [*row, row[1], f"=NORMINV(RAND(),{mean}{n},{mean}{n}/20)"] for n, row in enumerate(INPUTS[2:], 3)
    ]
    guesses = attach(write(tmp_path / "m.xlsx", model(PLAIN, [*INPUTS[:2], *drawn])), out)
    assert guesses.warnings == ()
    draws = xlcstm.run_psa(xlcstm.load(out), draws=2000).parameters
    assert list(draws.std()) == pytest.approx([0.01, 45, 0.04], 0.1)


def test_one_engine_runs_every_strategy(tmp_path, out):
    live = [["Strategy", "B"], ["Now", '=IF(B1="A",10,20)*Inputs!B4'], ["", '=IF(B1="A",1.5,2.5)']]
    table = [["", "Cost", "QALYs"], ["A", 9000, 1.5], ["B", 18000, 2.5]]
    attach(write(tmp_path / "m.xlsx", model(live, Table=table)), out)
    assert base_case(out) == {"A": (9000, 1.5), "B": (18000, 2.5)}


def test_pasted_totals_that_are_out_of_date_are_warned_of(tmp_path, out):
    live = [["Strategy", "B"], ["Cost", '=IF(B1="A",10,20)*Inputs!B4'], ["QALYs", '=IF(B1="A",1.5,2.5)']]
    table = [["", "Cost", "QALYs"], ["A", 9000, 1.5], ["B", 17000, 2.5]]
    (warning,) = attach(write(tmp_path / "m.xlsx", model(live, Table=table)), out).warnings
    assert "pasted for B are not those" in warning
    assert base_case(out) == {"A": (9000, 1.5), "B": (18000, 2.5)}


@pytest.mark.parametrize("used", ["Inputs!B5", "Inputs!C5", "Source!A1"])
def test_a_formula_that_goes_past_a_listed_cell_is_warned_of(tmp_path, out, used):
    rows = [*INPUTS[:4], ["Utility", "=IF(B6=1,BETAINV(RAND(),80,20),C5)", "=Source!A1"], ["PSA", 0]]
    results = [*PLAIN[:3], [ARMS[2], cost(ARMS[2]), f"{qaly(ARMS[2])}+{used}"]]
    guesses = attach(write(tmp_path / "m.xlsx", model(results, rows, Source=[[0.8]])), out)
    warnings = [each.text for each in xlcstm.load(out).findings]
    assert list(guesses.warnings) == warnings
    assert [each.partition(",")[0] for each in warnings] == [f"Results!C4 uses {used}"] * (
        used != "Inputs!B5"
    )


@pytest.mark.parametrize("no", ["No", "Fixed"])
def test_an_input_that_its_own_row_leaves_out_of_the_psa_is_not_warned_of(tmp_path, out, no):
    live = '=IF(AND($B$6=1,D{0}="Yes"),NORMINV(RAND(),C{0},C{0}/20),C{0})'
    rows = [["Cost of care", live.format(4), 900, no], ["Utility", live.format(5), 0.8, "Yes"], ["PSA", 0]]
    guesses = attach(write(tmp_path / "m.xlsx", model(PLAIN, [*INPUTS[:3], *rows])), out)
    assert len(guesses.having(InputRole.DRAWN)) == 1 and not guesses.warnings


@pytest.mark.parametrize("draw", ["BETAINV(RAND(),80,20)", "MAX(D5,BETAINV(RAND(),80,20))"])
def test_draws_behind_a_second_switch_that_is_not_listed_are_warned_of(tmp_path, out, draw):
    rows = [*INPUTS[:3], ["Cost of care", "=IF(B6=1,D4,C4)", 900, "=NORMINV(RAND(),C4,50)"]]
    rows += [["Utility", f"=IF(B7=1,{draw},C5)", 0.8, 0], ["PSA", 0], ["Sample utilities", 0]]
    assert not attach(write(tmp_path / "m.xlsx", model(PLAIN, rows)), out).warnings
    book = openpyxl.load_workbook(out)
    for cell in book["Parameters"]["B"]:
        if cell.value == "Inputs!B7":
            book["Parameters"].delete_rows(cell.row)
    book.save(out)
    (warning,) = xlcstm.load(out).findings
    assert warning.text.startswith("The draws for Inputs!B5 stay off in the PSA.")


def test_labels_stay_text(tmp_path, out):
    names = ["= 1+1", '+SUM(A1), "b"; c', "@x {=y} http://example.org"]
    results = [PLAIN[0], *([name, cost(arm), qaly(arm)] for name, arm in zip(names, ARMS, strict=True))]
    sheets = model([], [*INPUTS[:4], ["Utility <b> & = x", 0.8]]) | {"Bob's = results": results}
    attach(write(tmp_path / "=model & co.xlsx", sheets), out)
    with zipfile.ZipFile(out) as file:
        assert not any(b"<f>" in file.read(part) for part in file.namelist() if "worksheets/sheet" in part)
    assert set(base_case(out)) == set(names)


def test_the_model_is_found_from_another_folder(example, tmp_path, monkeypatch):
    (tmp_path / "work").mkdir()
    monkeypatch.chdir(tmp_path)
    assert command("attach", example.name, "-o", "work/c.xlsx") == 0
    assert values("work/c.xlsx")["Settings", "B6"] == "../theirs.xlsx"


def test_what_stops_a_run_is_said_at_once(tmp_path, out):
    path = write(tmp_path / "m.xlsx", model(PLAIN, [*INPUTS[:4], ["Utility", "=BETAINV(RAND(),8,2)"]]))
    warnings = attach(path, out).warnings
    assert any("does not run yet" in each and "Inputs!B5" in each for each in warnings)
    assert set(warnings) <= set(values(out).values())


def test_with_nothing_to_guess_the_companion_says_what_to_fill_in(tmp_path, out, capsys):
    path = write(tmp_path / "m.xlsx", {"Sheet1": [[2, "=A1*3", "=A1+1"]]})
    assert command("attach", path, "-o", out) == 0
    assert "On Strategies, give each" in capsys.readouterr().err
    assert command("run", out, "--no-write") == 2
    book = openpyxl.load_workbook(out)
    book["Strategies"]["A5"], book["Strategies"]["B5"], book["Strategies"]["C5"] = (
        "A",
        "Sheet1!B1",
        "Sheet1!C1",
    )
    book.save(out)
    assert base_case(out) == {"A": (6, 3)}


def test_nothing_is_overwritten_unasked(example, out, capsys):
    before = example.read_bytes()
    out.write_text("corrected")
    assert command("attach", example, "-o", out) == 2
    assert out.read_text() == "corrected" and "--force" in capsys.readouterr().err
    assert command("attach", example, "-o", example, "--force") == 2
    assert command("attach", example, "-o", out.with_suffix(".csv")) == 2
    assert command("attach", example, "-o", out, "--force") == 0
    assert example.read_bytes() == before


def test_a_model_of_ours_needs_no_companion(out):
    with pytest.raises(xlcstm.InputError, match="needs no companion"):
        attach(template_path("starter"), out)


@pytest.mark.parametrize("template", ["starter", "hiv"])
def test_an_export_attaches_exactly(template, tmp_path, out):
    ours = xlcstm.load(template_path(template))
    export_workbook(ours, tmp_path / "export.xlsx")
    guesses = attach(tmp_path / "export.xlsx", out)
    table = xlcstm.run_base_case(ours).cea
    assert base_case(out) == {row.strategy: (row.cost, row.effect) for row in table.itertuples()}
    assert (guesses.confidence, guesses.effect, guesses.warnings) == (
        Confidence.HIGH,
        ours.settings.effect,
        (),
    )


@needs_reference
@pytest.mark.parametrize(
    "name", [path.stem.removesuffix("_companion") for path in HAND_BUILT.glob("*_companion.xlsx")]
)
def test_public_models_need_no_edit(name, out):
    expected = json.loads((HAND_BUILT / "expected.json").read_text())[name]["base_case"]
    guesses = attach(next(HAND_BUILT.glob(f"{name}.xls?")), out)
    assert np.allclose(sorted(guesses.base_case), sorted(expected.values()), rtol=1e-9)


def test_a_scenario_and_a_distribution_can_be_added(tmp_path, out):
    attach(write(tmp_path / "m.xlsx", model(PLAIN)), out)
    book = openpyxl.load_workbook(out)
    rows = {
        "Scenarios": ("Perfect health", "Utility", 1),
        "Distributions": ("Utility", "beta(alpha, beta)", 8, 2),
    }
    for sheet, row in rows.items():
        for column, value in enumerate(row, 1):
            book[sheet].cell(5, column, value)
    book.save(out)
    assert command("check", out) == 0
    edited = xlcstm.load(out)
    base = xlcstm.run_base_case(edited).cea.effect
    assert list(xlcstm.run_scenarios(edited).effect)[-3:] == pytest.approx(list(base / 0.8))
    assert xlcstm.run_psa(edited, draws=2000).parameters.mean().item() == pytest.approx(0.8, 0.02)


DRAWN = [*INPUTS[:3], ["Cost of care", "=IF(B6=1,NORMINV(RAND(),C4,50),C4)", 900]]
DRAWN += [["Utility", "=IF(B6=1,BETAINV(RAND(),80,20),0.8)"], ["PSA", 0]]
SWITCH = [["Parameter", "Cell", "Value", "PSA value", "Low", "High"], ["psa", "Inputs!B6", 0, 1]]


def companion_of(tmp_path, inputs, **sheets):
    write(tmp_path / "model.xlsx", model(PLAIN, inputs))
    totals = [["Strategy", "Cost", "Effect"], *([arm, cost(arm)[1:], qaly(arm)[1:]] for arm in ARMS)]
    return xlcstm.load(write_companion(tmp_path / "c.xlsx", Strategies=totals, **sheets))


@pytest.mark.parametrize(("value", "warnings"), [(700, 1), ("care*0.8", 0)])
def test_a_value_that_ends_a_cells_draws_is_warned_of(tmp_path, value, warnings):
    found = companion_of(tmp_path, DRAWN, Parameters=[*SWITCH, ["care", "Inputs!B4", value]]).findings
    assert ["takes the place of the draws" in each.text for each in found] == [True] * warnings


def test_a_distribution_on_the_mean_of_a_draw_is_warned_of(tmp_path):
    rows = [["Parameter", "Distribution", "A", "B"], ["care", "normal(mean, sd)", 900, 50]]
    found = companion_of(tmp_path, DRAWN, Parameters=[*SWITCH, ["care", "Inputs!C4"]], Distributions=rows)
    assert ["counted twice" in each.text for each in found.findings] == [True]


@pytest.mark.parametrize(("value", "warnings"), [(450, 1), (None, 0)])
def test_pasted_draws_that_do_not_follow_a_value_are_warned_of(tmp_path, value, warnings):
    inputs = [*INPUTS[:3], ["Cost of care", 900, "=NORMINV(RAND(),900,50)"], INPUTS[4]]
    found = companion_of(tmp_path, inputs, Parameters=[SWITCH[0], ["care", "Inputs!B4", value, "Inputs!C4"]])
    texts = [each.text for each in xlcstm.run_psa(found, 200).findings]
    assert ["far from its 450" in each for each in texts] == [True] * warnings


def test_a_range_on_the_mean_behind_another_is_not_called_idle(tmp_path):
    rows = [["mean", "Inputs!C4", None, None, 800, 1000], ["care", "Inputs!B4", None, None, 800, 1000]]
    assert not list(check_ranges(companion_of(tmp_path, DRAWN, Parameters=[*SWITCH, *rows])))
