"""The Distributions and Correlations sheets."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace

from xlcstm.errors import Place, did_you_mean
from xlcstm.formula.tree import Literal, Refusal
from xlcstm.model import Correlation, Distribution, Form, Formula, key_of
from xlcstm.model.uncertainty import ORDERED
from xlcstm.names import listing
from xlcstm.reader.tables.log import NO_EFFECT, Log
from xlcstm.reader.tables.scope import TableScope
from xlcstm.reader.tables.spelling import letters_of, same_word, without_aside
from xlcstm.reader.tables.table import Entry, InputTable, Row
from xlcstm.reader.tables.words import Register, is_filled, name_in

_ARGUMENTS = ("A", "B", "C")
_RANGES = ("covariance", "range")
_FIXED = ("fixed", "none")


def read_distributions(table: InputTable, scope: TableScope) -> tuple[Distribution, ...]:
    register, known = Register("distribution of", scope.log), len(scope.log.faults)
    rows = [row for row in table.rows if not same_word(row.text("Distribution"), _FIXED)]
    read = [each for row in rows if (each := _distribution(row, register, scope))]
    warn_of_bare_names(table, "has no distribution, so the PSA holds it fixed", scope)
    groups: dict[str, list[Distribution]] = defaultdict(list)
    for each in read:
        groups[key_of(each.group)].append(each)
    if len(scope.log.faults) == known:
        for members in groups.values():
            _check_group(members, scope.log)
    return tuple(_completed(each, groups[key_of(each.group)]) for each in read)


def warn_of_bare_names(table: InputTable, consequence: str, scope: TableScope) -> None:
    """Warn of a parameter's name alone: it reads as a heading, but is more likely an unfinished row."""
    for row in table.headings:
        if key_of(row.text("Parameter")) in scope.parameters:
            scope.log.warn(NO_EFFECT, row["Parameter"].place, f'"{row.text("Parameter")}" {consequence}.')


def _distribution(row: Row, register: Register, scope: TableScope) -> Distribution | None:
    log, known = scope.log, len(scope.log.faults)
    is_filled(row, ("Parameter", "Distribution"), log)
    key = scope.parameter(row["Parameter"]) if row.get("Parameter") else None
    if key:
        register.admit(row["Parameter"])
    form = _form(row["Distribution"], log) if row.get("Distribution") else None
    group = name_in(row["Group"], log) if row.get("Group") else ""
    if form is None:
        return None
    place, arguments = row["Distribution"].place, []
    for column, name in zip(_ARGUMENTS, form.argument_names, strict=False):
        if entry := row.get(column):
            arguments.append(scope.linker.matrix(entry.place) if name in _RANGES else scope.formula(entry))
        elif name != "covariance":
            cause = f"{form} needs its {name} under {column}."
            log.refuse(row.places.get(column, place), cause, "Fill it in.")
    for column in _ARGUMENTS[len(form.argument_names) :]:
        if entry := row.get(column):
            log.warn(NO_EFFECT, entry.place, f"This is not read: {form} has no argument {column}.")
    if form.is_joint and group == "":
        hint = "Give the rows that are drawn together the same name under Group."
        log.refuse(row.places.get("Group", place), f"{form} needs a Group.", hint)
    if key is None or len(log.faults) > known:
        return None
    return Distribution(key, form, tuple(arguments), place, group or "")


def _form(entry: Entry, log: Log) -> Form | None:
    text = entry.text
    if exact := same_word(text, Form):
        return Form(exact)
    family = [form for form in Form if letters_of(without_aside(form)) == letters_of(without_aside(text))]
    is_bare = without_aside(text) == text
    if is_bare and len(family) == 1:
        return family[0]
    choices = listing((f'"{form}"' for form in family or Form), "or")
    if is_bare and family:
        log.refuse(entry.place, f'"{text}" does not say what A and B are.', f"Write {choices}.")
    else:
        hint = did_you_mean(text, () if family else Form, f"Write {choices}.")
        log.refuse(entry.place, f'"{text}" is not a distribution that can be drawn.', hint)
    return None


def _check_group(members: Sequence[Distribution], log: Log) -> None:
    shares = [each for each in members if each.form is Form.DIRICHLET]
    if len(shares) == 1:
        cause = f'This is the only Dirichlet row in the Group "{shares[0].group}", so every draw would be 1.'
        log.refuse(shares[0].place, cause, "Give each of the shares a row, with the same Group.")
    normals = [each for each in members if each.form is Form.MULTINORMAL]
    if normals and all(len(each.arguments) == 1 for each in normals):
        cause = f'No row of the Group "{normals[0].group}" has a covariance matrix.'
        log.refuse(normals[0].place, cause, "Refer to its cells under B, as in Curves!B2:C3.")


def _completed(distribution: Distribution, members: Sequence[Distribution]) -> Distribution:
    """With the group's first spelling, and its covariance matrix, which need be given only once."""
    arguments = distribution.arguments
    if distribution.form is Form.MULTINORMAL and len(arguments) == 1:
        matrices = (each.arguments[1:] for each in members if each.form is Form.MULTINORMAL)
        arguments += next(filter(None, matrices), ())
    return replace(distribution, arguments=arguments, group=members[0].group)


def read_correlations(table: InputTable, scope: TableScope) -> tuple[Correlation, ...]:
    log, correlations = scope.log, []
    places: dict[frozenset[str], Place] = {}
    for row in table.rows:
        if not is_filled(row, table.schema.required, log):
            continue
        first, second = scope.parameter(row["Parameter 1"]), scope.parameter(row["Parameter 2"])
        value, place = _correlation(row["Correlation"], scope), row["Parameter 2"].place
        if first is None or second is None:
            continue
        earlier = places.setdefault(frozenset((first, second)), place)
        if first == second:
            log.refuse(place, "This correlates a parameter with itself.", "Name two different parameters.")
        elif earlier != place:
            log.refuse(place, f"This pair is already in row {earlier.row}.", "Keep one of the rows.")
        else:
            correlations.append(Correlation(first, second, value))
    return tuple(correlations)


def _correlation(entry: Entry, scope: TableScope) -> Formula:
    """A name of the workbook's own wins over the word `ordered`."""
    is_word = same_word(entry.text, [ORDERED])
    if is_word and isinstance(scope.linker.typed(entry.text, entry.place).tree, Refusal):
        return Formula(Literal(ORDERED), entry.place, ORDERED)
    return scope.formula(entry)
