"""A filled-down formula is linked once, and each copy comes out as it would by itself."""

import numpy as np
import pytest

from tests.support.handbuilt import fill, write_cells
from tests.support.workbooks import small_model
from xlcstm.cells.xlsx import open_book
from xlcstm.compiler.evaluator import Evaluator
from xlcstm.engines import outcome_model
from xlcstm.errors import Place
from xlcstm.model.formula import Copy
from xlcstm.reader.linking import Linker, bare_model

ROWS = range(2, 12)
FORMULAS = [
    "=A{r}*$A$3+A{p}",
    "=SUM($A$1:A{r})+SUM(A{r}:A$6)",
    "=rows_of_a*2+SUM(rows_of_a)+above",
    '=IF(B{r}="x",A{r},VLOOKUP(A{r},A:B,2,0))&"A{p}"',
    "=SUMIF($A$1:A{r},1,$B$1)+ROW()+INDEX(A{p}:B{r},1,2)",
    "=a{r}+ZZZ{r}",
    "=B{r}+N(A{p}:A{r})",
    "=A{r}*SUM({{1,2;3,4}})+$A{p}+A$3",
    "={r}*7/365.25",
    "=-({p}.5+.25)^{r}-1",
    "=1.2.{r}+1",
]


@pytest.mark.parametrize("is_bare", [False, True])
@pytest.mark.parametrize("formula", FORMULAS)
def test_copies_are_linked_as_they_would_be_alone(tmp_path, formula, is_bare):
    cells = (
        {f"A{row}": row for row in range(1, 12)}
        | {f"B{row}": 1 for row in (*range(1, 7), 10)}
        | {"B8": "401"}
    )
    names = {"rows_of_a": "Data!$A$1:$A$11", "above": "Data!$A1048576"}
    book = open_book(write_cells(tmp_path / "m.xlsx", {"Data": cells | fill("D", ROWS, formula)}, names))

    def link(rows):
        linker = Linker(book, {}, {}, (), {}, (), is_bare=is_bare)
        return [linker.workings[linker.contents([Place("Data", row, 4)])[0].key] for row in rows]

    together = link(ROWS)
    assert [repr(each.tree) for each in together] == [repr(link([row])[0].tree) for row in ROWS]
    if formula in (FORMULAS[0], "={r}*7/365.25"):
        assert sum(isinstance(each, Copy) for each in together) == len(ROWS) - 1


def test_a_formula_that_only_reads_like_a_copy_off_the_sheet_is_no_copy(tmp_path):
    # Moved up to row 1, Z3 would be written Z-1.
    cells = {f"D{row}": f"=Z{row - 2}" for row in (1, 5, 6, 7, 8)}
    book = open_book(write_cells(tmp_path / "m.xlsx", {"Data": cells}, {"Z": "40"}))
    linker = Linker.bare(book, {}, {})
    keys = [linker.contents([Place("Data", row, 4)])[0].key for row in (5, 6, 7, 8, 1)]
    assert Evaluator(bare_model({}, linker.workings)).number(linker.workings[keys[-1]]) == 39


def test_a_cell_in_a_long_block_has_the_label_beside_it_or_above_it(tmp_path):
    cells = fill("C", range(2, 3001), "=ROW()*2") | {"C1": "Heading", "A2000": "Beside", "C2500": "Within"}
    book = open_book(write_cells(tmp_path / "m.xlsx", {"Data": cells}, {"named": "Data!$C$1000"}))
    linker = Linker(book, {}, {}, (), {}, ())
    links = linker.contents(Place("Data", row, 3) for row in range(3000, 1, -1))
    labels = {(each := linker.workings[link.key]).place.row: each.label for link in links}
    assert {row: label for row, label in labels.items() if label} == {
        **dict.fromkeys(range(2, 6), "Heading"),
        1000: "named",
        2000: "Beside",
        **dict.fromkeys(range(2501, 2505), "Within"),
    }


def curve_model(load, last="=B{p}*MIN(1,EXP(-rate*A{r}/A{r}))"):
    """One state that earns a curve, which is filled down a sheet for longer than the horizon."""
    rows = [[1, 1]] + [[f"=A{r - 1}+1", last.format(r=r, p=r - 1)] for r in range(2, 1101)]
    sheets = small_model(
        {"Time horizon": 10, "Discount rate costs": 0, "Within-cycle correction": "start"},
        Parameters=[["Parameter", "Value"], ["rate", 0.1]],
        States=[["State", "Initial"], ["Well", 1]],
        Strategies=[["Strategy", "rate"], ["Slow", None], ["Fast", "2 * rate"]],
        Transitions=[["From", "To", "Value"], ["Well", "Well", 1]],
        Rewards=[["Outcome", "State", "Value"], ["Cost", "Well", "INDEX(Curve!B1:B1100, cycle + 1)"]],
        Curve=rows,
    )
    return outcome_model(load(sheets))


def test_a_long_column_of_copies_follows_parameters_and_strategies(load):
    rates = np.array([0.1, 0.3])
    expected = [np.expm1(-10 * rate) / np.expm1(-rate) for rate in (rates, 2 * rates)]
    assert curve_model(load).compile(["rate"]).totals([rates]).cost == pytest.approx(np.array(expected))


def test_an_error_in_a_long_column_is_traced_to_its_cell(load):
    engine = curve_model(load, "=B{p}*MIN(1,1/(A{r}-rate))").compile(["rate"])
    assert engine.totals([[0.2, 5]]).valid.tolist() == [True, False]
    assert "Curve!B5: The formula gives #DIV/0!" in str(engine.faults([5])[0])
