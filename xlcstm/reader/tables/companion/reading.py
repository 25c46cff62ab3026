"""A companion: the small workbook that says where a hand-built model's totals and inputs are."""

from collections.abc import Mapping, Set
from dataclasses import dataclass, fields, replace

from xlcstm import limits
from xlcstm.cells.book import Book
from xlcstm.cells.xlsx import FileBook
from xlcstm.compiler.cells.memory import without_collection
from xlcstm.engines.spreadsheet import has_live_draws
from xlcstm.errors import Finding, InputError, Place, did_you_mean
from xlcstm.formula.tree import Link, Node, Refusal, Variable
from xlcstm.model import COST, DecisionSettings, Formula, key_of
from xlcstm.model.spreadsheet import RANDOM, SpreadsheetModel
from xlcstm.model.subgroups import SUBGROUP
from xlcstm.reader.handbuilt.bypassed import bypassed_cells
from xlcstm.reader.handbuilt.frozen import frozen_inputs
from xlcstm.reader.handbuilt.pasted import pasted_values
from xlcstm.reader.handbuilt.saved import checked_against_saved
from xlcstm.reader.handbuilt.undrawn import undrawn_inputs
from xlcstm.reader.linking import Linker
from xlcstm.reader.tables import schema as sheet
from xlcstm.reader.tables import setting_names as names
from xlcstm.reader.tables.companion import inputs
from xlcstm.reader.tables.companion.landmarks import warn_of_moved_cells
from xlcstm.reader.tables.companion.model_file import MODEL_FILE, SAVED_VALUES, open_model_file, written_path
from xlcstm.reader.tables.companion.own_icer import MODEL_ICER, warn_of_another_icer
from xlcstm.reader.tables.durations import duration
from xlcstm.reader.tables.layout.members import member_rows
from xlcstm.reader.tables.layout.sheets import InputSheets
from xlcstm.reader.tables.log import NO_EFFECT, Log
from xlcstm.reader.tables.scenarios import read_scenarios
from xlcstm.reader.tables.scope import TableScope, stand_in
from xlcstm.reader.tables.setting_rows import SettingRows
from xlcstm.reader.tables.settings import DEFAULT_WTP, AnySettings, SettingReader
from xlcstm.reader.tables.spelling import same_word, typo_of
from xlcstm.reader.tables.structure import read_strategies
from xlcstm.reader.tables.subgroups import review_subgroups, subgroup_rows, with_subgroups
from xlcstm.reader.tables.table import Entry, InputTable, Row, Tables
from xlcstm.reader.tables.transitions import ALL
from xlcstm.reader.tables.uncertainty import read_correlations, read_distributions
from xlcstm.reader.tables.words import Mentions, Roster, name_in

EFFECT = "Effect"
_SHEETS = (sheet.STRATEGIES, inputs.PARAMETERS, sheet.DISTRIBUTIONS, sheet.CORRELATIONS, sheet.SCENARIOS)
_OURS = {each.name for each in fields(DecisionSettings)} - {"use_calibration"}
_OWN_SETTINGS = (MODEL_FILE, SAVED_VALUES, MODEL_ICER)
_LIST_IT = "To change the model file's own, list its cell on Parameters."


@dataclass(frozen=True)
class CompanionSettings(SettingReader):
    """The reader of a companion's settings. The model file has its own horizon and discounting."""

    def changed(self, settings: AnySettings, entries: Mapping[str, Entry]) -> AnySettings:
        for name in [name for name in entries if names.FIELDS[name] not in _OURS]:
            self.scope.log.refuse(
                entries[name].place, f'A spreadsheet model has no setting "{name}".', _LIST_IT
            )
        return super().changed(settings, _of_the_decision(entries))

    def _effect(self, entry: Entry) -> str | None:
        name = name_in(entry, self.scope.log)
        if name and key_of(name) == key_of(COST):
            self.scope.log.refuse(entry.place, "The Effect cannot be Cost.", "Name what the effects measure.")
            return None
        return name


@without_collection()
def read_companion(
    book: Book, sheets: InputSheets, settings: InputTable, given: SettingRows, log: Log, check: bool = True
) -> tuple[SpreadsheetModel, SettingReader]:
    """The model, and the reader for what-ifs. Unless `check`, stale saved totals only warn."""
    own = _own_settings(given, log)
    tables = {each: sheets.table(each) for each in (*_SHEETS, sheet.SUBGROUPS)}
    try:
        file = open_model_file(book, own.get(MODEL_FILE), settings.place)
    except InputError as error:
        raise InputError(*log.faults, *error.faults) from None
    if not sheets.unread.isdisjoint(tables):
        log.faults.raise_any()
    model, reader = _read(book, file, sheets, tables, given, log)
    review_subgroups(model, log)
    reached = set(model.reached_from(model.formulas()))
    _review(model, reached, tables, file, log)
    ignore = own.get(SAVED_VALUES)
    if ignore and key_of(ignore.text) not in ("check", "ignore"):
        log.refuse(
            ignore.place, f'"{ignore.text}" is not a choice for {SAVED_VALUES}.', 'Write "check" or "ignore".'
        )
    if (icer := own.get(MODEL_ICER)) and not log.faults:
        warn_of_another_icer(icer, file, model, log)
    warn_of_moved_cells(book, file, model, log)
    log.faults.raise_any()
    inputs.warn_of_stale_ranges(tables[inputs.PARAMETERS], model, log)
    for place, text in bypassed_cells(model):
        log.warn(NO_EFFECT, place, text)
    randoms = sorted(name.key for name in reached if isinstance(name, Link) and name.key.startswith(RANDOM))
    findings = dict.fromkeys([*log.findings, *reader.scope.linker.findings, *pasted_values(model)])
    model = replace(
        model, randoms=tuple(randoms), findings=tuple(findings), file_as_written=written_path(own[MODEL_FILE])
    )
    model = checked_against_saved(
        model, file, not check or (ignore is not None and key_of(ignore.text) == "ignore")
    )
    frozen = (Finding(NO_EFFECT, text, place) for place, text in frozen_inputs(model))
    return _without_idle_draws(replace(model, findings=(*model.findings, *frozen))), reader


def _of_the_decision(entries: Mapping[str, Entry]) -> dict[str, Entry]:
    return {name: entry for name, entry in entries.items() if names.FIELDS[name] in _OURS}


def _own_settings(given: SettingRows, log: Log) -> dict[str, Entry]:
    for setting, entry in given.entries.items():
        if names.FIELDS[setting] not in _OURS:
            text = f'A spreadsheet model has no setting "{setting}", so this row changes nothing.'
            log.warn(NO_EFFECT, entry.place, f"{text} {_LIST_IT}")
    own: dict[str, Entry] = {}
    for row in given.others:
        text, place = row.text("Setting"), row["Setting"].place
        if name := same_word(text, _OWN_SETTINGS):
            if name in own:
                log.refuse(place, f'"{name}" is already set in {own[name].place}.', "Keep one of the rows.")
            own[name] = row["Value"]
        elif name := typo_of(text, _OWN_SETTINGS):
            log.refuse(place, f'There is no setting called "{text}".', f'Did you mean "{name}"?')
            own.setdefault(name, row["Value"])
        else:
            log.warn(
                NO_EFFECT,
                place,
                f'"{text}" is not a setting, so it counts only where a formula refers to it.',
            )
    return own


def _read(
    book: Book, file: FileBook, sheets: InputSheets, tables: Tables, given: SettingRows, log: Log
) -> tuple[SpreadsheetModel, SettingReader]:
    listed, table = inputs.listed_rows(tables[inputs.PARAMETERS], log), tables[sheet.STRATEGIES]
    rows = member_rows(table, Mentions([]), limits.STRATEGIES, log)
    subgroups = subgroup_rows(tables[sheet.SUBGROUPS], log)
    places = inputs.listed_cells(listed, file, log)
    parameters = {key: row.text("Parameter") for key, row in listed.items()}
    columns = _columns(table, COST, EFFECT)
    subgroup_columns = _columns(tables[sheet.SUBGROUPS]) if subgroups else {}
    variables = {**({SUBGROUP: SUBGROUP} if subgroups else {}), **subgroup_columns, **columns, **parameters}
    numeric = {entry.place for name, entry in given.entries.items() if name in names.NUMERIC}
    numeric |= {
        row[c].place
        for s, each in tables.items()
        for row in each.rows
        for c in row.entries
        if s.is_numeric(c)
    }
    values = {row.place("Value"): key for key, row in listed.items() if "Value" in row.places}
    bare = Linker.bare(file, variables, places, _texts(tables))
    linker = Linker(
        book, variables, values, numeric, {}, sheets.ours, model_file=(file.package.path.name, bare)
    )
    strategies = Roster("strategy", list(rows), {ALL: range(len(rows))}, log)
    scope = TableScope(
        log,
        linker,
        sheets.constants,
        Roster("state", [], {}, log),
        strategies,
        parameters,
        columns,
        subgroup_columns,
    )
    for name in given.entries.keys() & {names.DECISION_YEARS}:
        linker.define(given.entries[name].place, duration(given.entries[name], scope))
    cells = inputs.input_cells(places, file, bare)
    reader = CompanionSettings(scope, inputs.read_listed(listed, cells, scope), ())
    settings = reader.changed(
        DecisionSettings(Formula.of_number(DEFAULT_WTP, Place("Settings"))), _of_the_decision(given.entries)
    )
    cells_of_settings = {name: at for name, at in given.places.items() if names.FIELDS.get(name) in _OURS}
    model = SpreadsheetModel(
        settings,
        read_strategies(rows, (), scope),
        reader.parameters,
        *(_totals(column, table, rows, scope) for column in (COST, EFFECT)),
        file=file.package.path,
        cells=cells,
        psa_values={key: scope.formula(e) for key, row in listed.items() if (e := row.get(inputs.PSA_VALUE))},
        groups={key: row.text("Group") for key, row in listed.items() if row.get("Group")},
        distributions=read_distributions(tables[sheet.DISTRIBUTIONS], scope),
        correlations=read_correlations(tables[sheet.CORRELATIONS], scope),
        scenarios=read_scenarios(tables[sheet.SCENARIOS], settings, cells_of_settings, reader),
        columns={key: (name, table.headers[name].column) for key, name in columns.items()},
    )
    model = replace(model, workings=dict(linker.workings))
    return inputs.with_words(with_subgroups(model, tables[sheet.SUBGROUPS], subgroups, (), {}, scope)), reader


def _texts(tables: Tables) -> set[str]:
    """Those that a switch may be given."""
    entries = (entry for table in tables.values() for row in table.rows for entry in row.entries.values())
    return {entry.text.strip('"') for entry in entries if entry.is_text}


def _columns(table: InputTable, *others: str) -> dict[str, str]:
    """Those that are names, by key."""
    taken = set(map(key_of, (*table.schema.required, *sheet.PROSE, *others)))
    return {key_of(name): name for name in table.headers if key_of(name) not in taken}


def _totals(
    column: str, table: InputTable, rows: Mapping[str, Row], scope: TableScope
) -> tuple[Formula, ...]:
    header = next((name for name in table.headers if key_of(name) == key_of(column)), None)
    hint = "Give the place of its total in the model file, such as Results!B4."

    def missing(name: str, row: Row) -> Formula:
        if header is None:
            return stand_in(scope.log.refuse(table.place, f'Strategies has no column "{column}".', "Add it."))
        return stand_in(scope.log.refuse(row.places[header], f'"{name}" has no {column}.', hint))

    return tuple(scope.optional(row.get(header or "")) or missing(name, row) for name, row in rows.items())


def _review(model: SpreadsheetModel, reached: Set[Node], tables: Tables, file: Book, log: Log) -> None:
    """Refuse what would otherwise be passed over, or count as 0, in silence."""
    for total in (*model.costs, *model.effects):
        log.faults += [
            leaf.fault for leaf in total.leaves if isinstance(leaf, Refusal) and leaf is total.tree
        ]
        at = model.workings[total.tree.key].place if isinstance(total.tree, Link) else None
        if at and total.tree == Link(str(at)) and (at.row, at.column) not in file.cells(at.sheet):
            log.refuse(total.place, f"{at} is empty in the model file.", "Give the cell that has the total.")
    filled = {key for rows in (model.strategies, model.subgroups) for each in rows for key in each.overrides}
    columns = [(key, name, tables[sheet.STRATEGIES]) for key, (name, _) in model.columns.items()]
    columns += [(key, name, tables[sheet.SUBGROUPS]) for key, (name, _) in model.subgroup_columns.items()]
    for key, name, table in columns:
        if key not in model.parameters and key in filled and Variable(key) not in reached:
            known = (each.name for each in model.parameters.values())
            hint = did_you_mean(name, known, "List it on Parameters with its Cell, or head the column Notes.")
            log.refuse(table.headers[name], f'"{name}" is not a parameter, so it changes no total.', hint)
    for row in model.distributions:
        if value := model.psa_values.get(row.parameter):
            cause = f"This parameter has both a PSA value and a distribution, in {row.place}."
            log.refuse(value.place, cause, "Keep one of them.")


def _without_idle_draws(model: SpreadsheetModel) -> SpreadsheetModel:
    if not model.randoms:
        return model
    if has_live_draws(model):
        warnings = (Finding(NO_EFFECT, text, place) for place, text in undrawn_inputs(model))
        return replace(model, findings=(*model.findings, *warnings))
    text = (
        "The model's own draws are switched off even in a PSA, so they are left out. To use them, list its "
        "PSA switch on Parameters with a PSA value."
    )
    warning = Finding(NO_EFFECT, text, model.workings[model.randoms[0]].place)
    return replace(model, randoms=(), findings=(*model.findings, warning))
