"""What large hand-built models use, against closed forms and against LibreOffice."""

import numpy as np
import pytest

import xlcstm
from tests.support.handbuilt import fill, write_cells, write_companion
from tests.support.libreoffice import convert, needs_libreoffice
from xlcstm.cells.xlsx import open_book
from xlcstm.engines import outcome_model
from xlcstm.errors import InputError, Place
from xlcstm.reader.handbuilt import HandBuilt

ROWS = range(2, 11)
DATA = {"A1": 1, **fill("A", ROWS, "=A{p}+1"), **fill("B", range(1, 11), "=A{r}*price")}
NAMES = {"k": "In!$A$1", "price": "In!$A$2", "upto": "OFFSET(Data!$B$1,0,0,In!$A$1,1)"}
NAMES |= {"list_1": "Data!$B$1:$B$2", "list_2": "Data!$B$1:$B$3", "list_3": "Data!$B$1:$B$4"}
NAMES |= {"chosen": "CHOOSE(In!$A$1,Data!$B$1:$B$2,Data!$B$1:$B$3,Data!$B$1:$B$4)"}
LAGGED = {"C1": 1, "C2": 1, "C3": "=price", **fill("C", range(4, 11), "=OFFSET(C{r},-k,0)+1")}
RUNNING = {"C1": "=price", **fill("C", ROWS, "=SUM(OFFSET($C$1,0,0,MIN(k,ROW()-1),1))")}
MATRIX = {"C1": "=price", "D1": 0, "C2": 1, "D2": "=k", "F1": 1, "G1": 1}
MATRIX |= {f"F{r}:G{r}": f"{{=MMULT(F{r - 1}:G{r - 1},$C$1:$D$2)}}" for r in range(2, 6)}


def lagged(k, price):
    column = [1, 1, price]
    for _ in range(7):
        column.append(column[-k] + 1)
    return column[-1]


def up_to(count, price):
    return price * count * (count + 1) / 2


# The cells of a sheet whose A1 is the total, and that total for `k` and `price`.
CASES = {
    "offset_size": ({"A1": "=SUM(OFFSET(Data!B1,0,0,k,1))"}, up_to),
    "index_end": ({"A1": "=SUM(Data!B1:INDEX(Data!B1:B10,k))"}, up_to),
    "named_offset": ({"A1": "=SUM(upto)"}, up_to),
    "indirect": ({"A1": '=SUM(INDIRECT("list_"&k))'}, lambda k, p: up_to(k + 1, p)),
    "choose": ({"A1": "=SUM(CHOOSE(k,list_1,list_2,list_3))"}, lambda k, p: up_to(k + 1, p)),
    "named_choice": ({"A1": "=SUM(chosen)"}, lambda k, p: up_to(k + 1, p)),
    "own_column": ({"A1": "=C10", **LAGGED}, lagged),
    "own_column_sum": ({"A1": "=C10", **RUNNING}, lambda k, p: p * 2 ** (k - 1)),
    "arrays": ({"A1": "=F5+G5", **MATRIX}, lambda k, p: np.linalg.matrix_power([[p, 0], [1, k]], 4).sum()),
    "one_cell_array": ({"A1:A1": "{=SUM(IF(Data!A1:A10<=k,Data!B1:B10))}"}, up_to),
    "lookup": (
        {"A1": "=SUM(C1:C9)", **fill("C", range(1, 10), "=VLOOKUP(Data!A{r}+0.5,Data!$A$1:$B$10,2)")},
        lambda k, p: 45 * p,
    ),
    "across": (
        {"A1": "=HLOOKUP(2,C1:D2,2,0)+INDEX(Data!B1:B9,3)", "C1": 1, "D1": 2, "C2": 0, "D2": "=price"},
        lambda k, p: 4 * p,
    ),
    "growing_sum": ({"A1": "=C10", **fill("C", range(1, 11), "=SUM(Data!$B$1:B{r})")}, lambda k, p: 55 * p),
    "untaken_circle": (
        {"A1": "=C1+C2", "C1": "=IF(k=1,price,C2)", "C2": "=IF(k=1,C1,2*price)"},
        lambda k, p: p * (2 if k == 1 else 4),
    ),
    "text": (
        {"A1": '=IF(C1="b",price,0)+SUM(C2:C3)', "C1": '=CHOOSE(k,"a","b","c")', "C2": "7", "C3": 1},
        lambda k, p: 1 + p * (k == 2),
    ),
    "caught": ({"A1": "=IFERROR(price/(k-2),-1)"}, lambda k, p: -1 if k == 2 else p / (k - 2)),
}
LISTED = [["Parameter", "Cell"], ["k", "k"], ["price", "In!A2"]]


def write(folder, sheets, k=2, name="model.xlsx"):
    return write_cells(folder / name, {"In": {"A1": k, "A2": 1.5}, "Data": DATA, **sheets}, NAMES)


def load(folder, cells):
    write(folder, {"Calc": cells})
    strategies = [["Strategy", "Cost", "Effect"], ["Only", "Calc!A1", "Data!B1"]]
    return xlcstm.load(write_companion(folder / "c.xlsx", Strategies=strategies, Parameters=LISTED))


@pytest.mark.parametrize("case", CASES)
def test_a_pattern_follows_its_inputs(tmp_path, monkeypatch, case):
    # Three sets are then two chunks that overlap.
    monkeypatch.setattr("xlcstm.compiler.cells.batch.MOST_DRAWS", 2)
    cells, total = CASES[case]
    model, sets = load(tmp_path, cells), [(1, 2.0), (2, 0.5), (3, 4.0)]
    outcomes = outcome_model(model)
    assert xlcstm.run_base_case(model).costs == pytest.approx([total(2, 1.5)])
    both = outcomes.compile(["k", "price"]).totals(np.transpose(sets))
    assert both.cost[0] == pytest.approx([total(*each) for each in sets])
    assert outcomes.compile(["price"]).totals([[3, 7]]).cost[0] == pytest.approx([total(2, 3), total(2, 7)])


@needs_libreoffice
def test_the_patterns_agree_with_libreoffice(tmp_path):
    path = write(tmp_path, {name: cells for name, (cells, _) in CASES.items()}, k=3)
    (tmp_path / "out").mkdir()
    theirs = open_book(convert([path], tmp_path / "out")[0])
    file = HandBuilt(
        open_book(write(tmp_path, {name: cells for name, (cells, _) in CASES.items()}, name="b.xlsx"))
    )
    ours = file.numbers([Place(name, 1, 1) for name in CASES], {Place("In", 1, 1): 3.0})[:, 0]
    assert dict(zip(CASES, ours, strict=True)) == pytest.approx(
        {n: theirs.cells(n)[1, 1].value for n in CASES}
    )


@pytest.mark.parametrize(
    ("formula", "message"),
    [
        ("=MyMacro(price)", "Calc!B1: There is no function MYMACRO.*macro"),
        ("=TABLE(A5,A6)", "Calc!B1: This cell is part of a data table"),
        ("=C1+1", "Calc!.1: This is a circular reference"),
        ("=price/(k-2)", "Calc!B1: The formula gives #DIV/0!"),
        ("=age", 'Calc!B1: The name "age" is not defined'),
        (
            "=IF(In!A3=0,RAND(),0.5)",
            "Calc!B1: The totals depend on RAND.*The switch in In!A3 may turn it off",
        ),
        ("=IF(k=2,RAND(),0.5)", r'The switch "k" \(In!A1\) may turn it off'),
    ],
)
def test_what_cannot_be_worked_out_is_refused_at_its_cell(tmp_path, formula, message):
    with pytest.raises(InputError, match=message):
        xlcstm.run_base_case(load(tmp_path, {"A1": "=IF(k>0,SUM(C1:C2),0)", "B1": formula, "C1": "=B1*2"}))


def test_a_bare_file_gives_any_cell_for_any_change(tmp_path):
    cells = {"A1": "=SUM(OFFSET(Data!B1,0,0,k,1))+SUM(C1:C2)+D1", "C1": 10, "D1": "=RAND()+RAND()"}
    file, total = HandBuilt(open_book(write(tmp_path, {"Calc": cells}))), [Place("Calc", 1, 1)]
    assert file.numbers(total, rand=0.5).tolist() == [[15.5]]
    assert file.numbers(total, {Place("In", 1, 1): np.array([1, 3])}, rand=0.0).tolist() == [[11.5, 19]]
    assert file.numbers(total, {Place("Calc", 2, 3): 5.0}, {Place("Calc", 1, 4): "=C1"}).tolist() == [[29.5]]
    assert list(file.draws(total).values()) == [Place("Calc", 1, 4)] * 2
    assert set(file.precedents(Place("Data", 2, 2))) == {Place("Data", 2, 1), Place("In", 2, 1)}


@pytest.mark.parametrize(
    ("area", "formula"),
    [
        ("C1:C2", "_xlfn.SEQUENCE(k)"),
        ("C1:C1", "3*_xlfn.SEQUENCE(k-1)"),
        ("C1:C2", "_xlfn.LET(_xlpm.t,_xlfn.SEQUENCE(k),_xlpm.t)"),
        ("C1:C2", "1*IF(k=2,Data!A1:A2,Data!A1:A3)"),
        ("C1:C2", "CHOOSE(k-1,Data!A1:A2,Data!A1:A3)"),
    ],
)
def test_a_spill_is_refused_once_an_input_changes_its_size(tmp_path, area, formula):
    model = load(tmp_path, {"A1": "=SUM(_xlfn.ANCHORARRAY(C1))", area: f"{{={formula}}}"})
    assert xlcstm.run_base_case(model).costs == [3]
    with pytest.raises(InputError, match=r"Calc!C1: This formula was saved in . by 1 cells"):
        xlcstm.run_base_case(model.with_values({"k": 3}))


def test_a_size_that_a_batch_varies_is_named(tmp_path):
    engine = outcome_model(load(tmp_path, {"A1:A1": "{=SUM(_xlfn.SEQUENCE(k))}"})).compile(["k"])
    assert not engine.totals([[2, 3]]).valid.any()
    assert str(engine.faults([2])[0]).startswith("Calc!A1: The size of this SEQUENCE")


def test_xlookup_by_a_fixed_key_follows_the_cell_that_it_finds(tmp_path):
    total = '=_xlfn.XLOOKUP("b",C1:C2,D1:D2)+_xlfn.XLOOKUP("z",C1:C2,D1:D2,1)'
    model = load(tmp_path, {"A1": total, "C1": "a", "C2": "b", "D1": "=k", "D2": "=2*price"})
    assert outcome_model(model).compile(["k", "price"]).totals([[1, 2], [3, 7]]).cost.tolist() == [[7, 15]]
