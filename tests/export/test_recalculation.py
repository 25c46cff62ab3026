"""LibreOffice recalculates each export from scratch, after its inputs are edited, and some as they are."""

import random
from dataclasses import dataclass, replace

import openpyxl
import pytest

from tests.export import models
from tests.support.exports import Exported, certain, edit, recalculate, with_timeline
from tests.support.libreoffice import needs_libreoffice
from tests.support.ooxml import assert_valid
from tests.support.partitioned import RandomPartitioned
from tests.support.random_models import FORMAT_2_SEEDS, random_model
from tests.support.workbooks import write_workbook
from xlcstm.analysis.base_case import BaseCase, run_base_case
from xlcstm.analysis.progress import silent
from xlcstm.errors import Place
from xlcstm.export.assembly import assemble
from xlcstm.export.sheets.looks import Mark
from xlcstm.export.sheets.writer import workbook_bytes
from xlcstm.formula.tree import CellError
from xlcstm.jobs.loading import load
from xlcstm.jobs.templates import TEMPLATES, template_path
from xlcstm.report.sections.cea import STATUS

pytestmark = [needs_libreoffice, pytest.mark.usefixtures("few_draws")]

PARTITIONED_SEEDS = (1, 3, 8, 17)


def random_partitioned(seed):
    """Its speed is no whole number, so that it is edited."""
    return RandomPartitioned(seed).sheets() | {"Parameters": [["Parameter", "Value"], ["speed", 0.95]]}


SHEETS = {
    **{f"partitioned {seed}": random_partitioned(seed) for seed in PARTITIONED_SEEDS},
    "built curves": models.built_curves_model(),
    "subgroups": models.subgroups_model(),
    **{f"random {seed}": random_model(seed) for seed in (*range(12), *FORMAT_2_SEEDS[:3])},
    "conventions": models.conventions_model(),
    "language": models.language_model(),
    "unneeded errors": models.unneeded_errors_model(),
    "by strategy": models.by_strategy_model(),
    "odd names": models.odd_names_model(),
}
CASES = [*TEMPLATES, *SHEETS]
# Each conversion costs a second, and every export checks its own unedited totals.
UNEDITED = ["starter", "language", "conventions", "subgroups", "partitioned 8"]
OLDEST = 120


@dataclass
class Trial:
    base: BaseCase
    written: Exported
    recalculated: Exported | None
    edited_base: BaseCase
    edited: Exported


def write_source(name, path):
    if name in TEMPLATES:
        return template_path(name)
    write_workbook(path, SHEETS[name], models.NAMES if name == "language" else None)
    if name == "odd names":
        book = openpyxl.load_workbook(path)
        for cell in (cell for sheet in book for row in sheet for cell in row if cell.data_type == "f"):
            cell.data_type = "s"
        book.save(path)
    return path


def light(name, source):
    """Templates are cut to twelve years, and only one model keeps its uncertainty."""
    model = with_timeline(load(source), 12, 1) if name in TEMPLATES else load(source)
    return replace(model, settings=replace(model.settings, draws=10)) if name == "starter" else certain(model)


def new_inputs(source, base, marks, chance):
    """A new number for nearly every input, by its cell in the model's workbook and in the export."""
    in_source, in_export, book = {}, {}, Exported(source)
    # These must add up, or stay in order.
    kept = {state.initial.place for state in base.model.states}
    kept |= {each.place for row in base.model.distributions for each in row.arguments}
    for cell, mark in marks.items():
        typed = mark is Mark.INPUT and cell.origin not in (None, *kept) and book.cell(cell.origin)
        if not typed or typed.formula or type(typed.value) is not float:
            continue
        if cell.symbol.casefold() in ("start", "start_age", "age_start"):
            in_source[cell.origin] = in_export[cell.place] = typed.value + 1
        elif not typed.value.is_integer() or typed.value > OLDEST:
            # Small whole numbers are keys of lookups, positions and switches.
            in_source[cell.origin] = in_export[cell.place] = typed.value * chance.uniform(0.9, 0.99)
    return in_source, in_export


@pytest.fixture(scope="module")
def trials(tmp_path_factory):
    folder, bases, paths = tmp_path_factory.mktemp("exports"), {}, []
    for name in CASES:
        source, target = write_source(name, folder / f"{name} source.xlsx"), folder / f"{name}.xlsx"
        book = assemble(base := run_base_case(light(name, source)))
        target.write_bytes(workbook_bytes(book.pages, book.named, book.marks, name, silent))
        in_source, in_export = new_inputs(source, base, book.marks, random.Random(name))
        changed = edit(source, folder / f"{name} changed.xlsx", in_source)
        bases[name] = base, run_base_case(light(name, changed))
        paths += [edit(target, folder / f"{name} edited.xlsx", in_export), *[target] * (name in UNEDITED)]
    done = {book.path.stem: book for book in recalculate(paths, folder)}
    return {
        name: Trial(base, Exported(folder / f"{name}.xlsx"), done.get(name), edited, done[f"{name} edited"])
        for name, (base, edited) in bases.items()
    }


@pytest.fixture(params=CASES)
def trial(request, trials):
    return trials[request.param]


def assert_agrees(book, base):
    def close(expected):
        return pytest.approx(expected, rel=1e-9, abs=1e-12)

    numbers = range(1, len(base.rows) + 1)
    assert [book.value(f"total_cost_{n}") for n in numbers] == close(base.costs)
    assert [book.value(f"total_effect_{n}") for n in numbers] == close(base.effects)
    totals = {f"{s.name}: {o}": s.total(o) for s in base.run.strategies for o in base.model.outcomes}
    for case in base.subgroup_cases if base.model.subgroups else ():
        name = case.model.subgroup.name
        totals |= {
            f"{s.name}, in {name}: {o}": s.total(o) for s in case.run.strategies for o in base.model.outcomes
        }
        assert book.values("Subgroup results", "Cost", name) == close(case.costs)
        assert book.values("Subgroup results", "Net monetary benefit", name) == close(case.net_benefit)
    shown = zip(
        *(book.values("Reconciliation", header) for header in ("Total", "Formulas (live)")), strict=True
    )
    assert dict(shown) == close(totals)
    statuses = zip(
        *(book.values("Results", h, "Incremental analysis") for h in ("Strategy", "Status")), strict=True
    )
    assert dict(statuses) == {row.strategy: STATUS[row.status] for row in base.rows}
    assert book.value("checks_failing") == 0


@pytest.mark.parametrize("trial", UNEDITED, indirect=True)
def test_recalculated_totals_are_the_engines(trial):
    assert_agrees(trial.recalculated, trial.base)


def test_edited_inputs_change_the_totals_as_in_the_engine(trial):
    assert trial.edited_base.costs != pytest.approx(trial.base.costs, rel=1e-4)
    assert_agrees(trial.edited, trial.edited_base)


def test_recalculated_traces_are_the_engines(trial):
    book = trial.edited
    for sheet, run in zip(book.strategy_sheets(), trial.edited_base.run.strategies, strict=True):
        for state, expected in zip(trial.base.model.state_names, run.trace.T, strict=True):
            assert book.values(sheet, state)[: len(expected)] == pytest.approx(expected, abs=1e-11)


@pytest.mark.parametrize("trial", UNEDITED, indirect=True)
def test_every_formula_is_saved_with_the_value_that_it_recalculates_to(trial):
    def same(saved, found):
        if isinstance(saved, str) or isinstance(found, str | None):
            return saved == found
        return saved is not None and abs(saved - found) <= 1e-9 * max(abs(saved), 10)

    formulas = [(place, cell) for place, cell in trial.written.cells() if cell.formula]
    wrong = [
        (str(place), cell.formula, cell.value, trial.recalculated.cell(place).value)
        for place, cell in formulas
        if not same(cell.value, trial.recalculated.cell(place).value)
    ]
    assert formulas
    assert not wrong[:5]


def test_no_cell_shows_an_error(trial):
    assert not [str(place) for place, cell in trial.edited.cells() if isinstance(cell.value, CellError)]


@pytest.mark.parametrize(
    "name", ["three-state-tunnels", "random 2", "language", "odd names", "subgroups", "oncology"]
)
def test_the_file_is_valid(trials, name):
    assert_valid(trials[name].written.path)


def test_the_value_of_deciding_by_subgroup_is_the_engines(trials):
    trial = trials["subgroups"]
    cells = trial.edited.sheet("Subgroup results")
    row = next(row for (row, _), cell in cells.items() if cell.value == "Per person")
    assert trial.edited_base.subgroup_value > 0
    assert cells[row, 2].value == pytest.approx(trial.edited_base.subgroup_value)


@pytest.mark.parametrize("name", ["submission", "subgroups"])
def test_severity_is_the_engines(trials, name):
    trial, headers = trials[name], ("General population QALYs", "Proportional shortfall", "Weight")
    table = trial.edited_base.severity.query(f"comparator == {trial.base.model.strategy_names[0]!r}")
    found = [trial.edited.values("Severity", each) for each in (*headers, "Weighted incremental NMB")]
    assert found == [
        pytest.approx(list(table[each]))
        for each in ("general_qalys", "proportional", "weight", "weighted_nmb")
    ]


def test_subgroups_add_two_sheets(trials):
    book = trials["submission"].written
    assert len(book.strategy_sheets()) == 2
    assert [name for name in book.sheet_names if "Subgroup" in name] == ["Subgroup results", "Subgroups"]


def test_odd_names_stay_text(trials):
    book = trials["odd names"].edited
    assert book.values("Results", "Strategy") == models.ODD_NAMES
    assert "=2+2 'sick'" in book.values("States", "State")
    assert "=3+3" in book.texts("Results")
    assert book.cell(Place("Cover", 2, 1)).value == "<i>&A</i>"


def test_a_branch_that_draws_random_numbers_is_left_out(trials):
    book = trials["language"].written
    assert not [cell for _, cell in book.cells() if "RAND" in (cell.formula or "")]
    assert book.cell(book.parameters()["switched"]).formula.startswith("Tables!")
