from dataclasses import fields, is_dataclass, replace
from typing import get_args, get_type_hints

import numpy as np
import pytest
from openpyxl.worksheet.formula import ArrayFormula

import xlcstm
from tests.support.workbooks import ROOT, small_model
from xlcstm.errors import Finding, Place
from xlcstm.model import DecisionSettings, Formula, Model, Posterior
from xlcstm.model.fingerprint import cache_key, fingerprint
from xlcstm.model.trial import TrialCurves

STORED = ROOT / "tests" / "cli" / "stored"
# Fields that no result shows, or only as other fields have it. Places are left out too.
IRRELEVANT = {
    "Model.findings",
    "Model.columns",
    "Model.subgroup_columns",
    "Model.subgroup",
    "Parameter.description",
    "Parameter.source",
    "Strategy.description",
    "Scenario.changes",
}
TABLE = [[0, 0.1], [5, 0.2]]


def sheets_with(value="p_die * VLOOKUP(time, Table!A1:B2, 2)", settings=None, **sheets):
    transitions = [["From", "To", "Value"], ["Well", "Sick", "p_sick * effect"], ["Sick", "Dead", value]]
    return small_model(settings, **{"Transitions": transitions, "Table": TABLE} | sheets)


def edited(sheet, row, column, value):
    sheets = sheets_with()
    sheets[sheet] = [list(each) for each in sheets[sheet]]
    sheets[sheet][row][column] = value
    return sheets


def test_it_ignores_where_cells_are_and_how_formulas_are_written(load):
    moved = {name: [[], [], *([None, None, *row] for row in rows)] for name, rows in sheets_with().items()}
    variants = [
        sheets_with(),
        sheets_with("=Parameters!$B$3*(vlookup(TIME,Table!$A$1:$B$2,2))"),
        sheets_with("=Work!A1", Work=[["=p_die*VLOOKUP(time,Table!A1:B2,2)", "a note"]]),
        moved | {"Table": TABLE},
        sheets_with(settings={"Discount rate costs": "3%", "Discount rate effects": "=3%"}),
        edited("Table", 0, 1, 0.1000000000000001 - 8e-17),
    ]
    assert len({fingerprint(load(sheets)) for sheets in variants}) == 1


def test_it_changes_with_anything_that_a_result_shows(load):
    def scenario(name, value):
        return sheets_with(Scenarios=[["Scenario", "Name", "Value"], ["Other", name, value]])

    def distribution(form):
        return sheets_with(Distributions=[["Parameter", "Distribution", "A", "B"], ["c_sick", form, 100, 10]])

    variants = [
        sheets_with(),
        sheets_with("p_die * VLOOKUP(cycle, Table!A1:B2, 2)"),
        sheets_with("p_die / VLOOKUP(time, Table!A1:B2, 2)"),
        sheets_with("p_die * HLOOKUP(time, Table!A1:B2, 2)"),
        sheets_with(settings={"Seed": 2}),
        sheets_with(settings={"Title": "Mine"}),
        sheets_with(settings={"Within-cycle correction": "end"}),
        sheets_with(settings={"Discount rate costs": 0}),
        sheets_with(settings={"Discount rate effects": 0}),
        edited("Table", 1, 1, 0.20000000000001),
        edited("Parameters", 3, 1, 1001),
        edited("Strategies", 2, 0, "Newer"),
        edited("Strategies", 2, 1, "rr * 1.1"),
        edited("Rewards", 2, 1, "Well"),
        scenario("price", 1),
        scenario("price", 2),
        scenario("Time horizon", 2),
        distribution("gamma(shape, scale)"),
        distribution("gamma(mean, se)"),
    ]
    models = [load(sheets) for sheets in variants]
    models += [replace(models[0], posterior=Posterior(("rr",), np.full((2, 1), each))) for each in (0.4, 0.5)]
    undiscounted = tuple(replace(row, discounted=False) for row in models[0].rewards)
    models += [
        replace(models[0], rewards=undiscounted),
        load(sheets_with(settings={"Effect direction": "less is better"})),
    ]
    for schema in (1, 2):
        assert len({fingerprint(model, schema) for model in models}) == len(models)


@pytest.mark.parametrize("last", [0.1, "=A1"])
def test_a_long_chain_or_a_circle_has_one(load, last):
    chain = [[f"=A{row + 1}*1"] for row in range(1, 1100)]
    first, second = (
        load(sheets_with(f"IF(TRUE, {each}, Chain!A1)", Chain=[*chain, [last]])) for each in (0.1, 0.2)
    )
    assert fingerprint(first) != fingerprint(second)


def test_the_guard_round_a_spill_is_no_part_of_it(load, monkeypatch):
    choice = ArrayFormula("C1:C2", "=IF(Parameters!B2>0,A1:A2,A1:A3)")
    sheets = sheets_with("SUM(Spill!C1:C2)", Spill=[[0.1, None, choice], [0.2], [0.3]])
    guarded = load(sheets)
    monkeypatch.setattr("xlcstm.reader.linking.spills.may_resize", lambda *_: False)
    plain = load(sheets)
    assert guarded.workings["array in Spill!C1"].tree != plain.workings["array in Spill!C1"].tree
    assert fingerprint(guarded) == fingerprint(plain)


def test_the_state_that_a_transition_is_from_counts(load):
    models = [load(edited("Transitions", 2, 0, state)) for state in ("Sick", "Well")]
    assert fingerprint(models[0], 2) != fingerprint(models[1], 2)
    assert cache_key(models[0]) != cache_key(models[1])


@pytest.mark.parametrize(
    ("name", "by_schema"),
    [
        ("every_input_1", ["ec5c84b498712222", "03a15679f58297a5"]),
        ("calibrated_1", ["ae24dc0801820f68", "c75af497f0be3547"]),
        ("one_strategy_1", ["a3023cd3255b1a47", "f654c1d90b27e432"]),
    ],
)
def test_stored_models_keep_their_fingerprints_for_ever(name, by_schema):
    model = xlcstm.load(STORED / f"{name}.xlsx")
    assert [fingerprint(model, schema) for schema in (1, 2)] == by_schema


def test_the_order_of_rows_counts_only_where_it_has_a_meaning():
    model = xlcstm.load(STORED / "every_input_1.xlsx")
    *others, first, second = model.distributions
    reordered = replace(model, distributions=(first, second, *others), rewards=model.rewards[::-1])
    assert fingerprint(reordered) == fingerprint(model)
    assert cache_key(reordered) != cache_key(model)
    assert fingerprint(replace(model, distributions=(*others, second, first))) != fingerprint(model)


def classes_in(hint):
    """The dataclasses that a type holds, at any depth."""
    # Trial curves follow from their calls and their data, whose fingerprint is tested with them.
    if hint in (Formula, Place, Finding, TrialCurves):
        return set()
    if is_dataclass(hint):
        return {hint}.union(*map(classes_in, get_type_hints(hint).values()))
    return set().union(*map(classes_in, get_args(hint)))


def test_every_field_of_a_model_is_in_the_schema_or_declared_irrelevant(monkeypatch, load):
    models = [xlcstm.load(STORED / f"{name}.xlsx") for name in ("every_input_1", "calibrated_1")]
    models.append(load(small_model(Subgroups=[["Subgroup", "Weight"], ["A", 1]])))
    every, read = set(), set()

    def noting(instance, name):
        read.add(f"{type(instance).__name__}.{name}")
        return object.__getattribute__(instance, name)

    for each in classes_in(Model) - {DecisionSettings}:
        hints = get_type_hints(each)
        every |= {
            f"{each.__name__}.{f.name}" for f in fields(each) if hints[f.name] not in (Place, Place | None)
        }
        monkeypatch.setattr(each, "__getattribute__", noting)
    for model in models:
        fingerprint(model)
    assert every - read == IRRELEVANT
