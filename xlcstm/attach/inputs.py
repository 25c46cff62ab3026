"""The rows of a companion's Parameters: the switches, and the inputs with their names and labels."""

import re
import unicodedata
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from itertools import count

from xlcstm.attach import words
from xlcstm.attach.flow import RANDOM, Flow, Supposed
from xlcstm.attach.guesses import GuessedInput, InputRole
from xlcstm.attach.labels import Labels
from xlcstm.attach.pasted import restored_value
from xlcstm.attach.switches import Switch, drawn_from
from xlcstm.errors import Place
from xlcstm.formula.tree import BUILT_INS, Call, walk

_MOST_FIXED, _LONGEST_NAME = 60, 32
_CODE = re.compile(r"[^\W\d][\w.]*")
_TAKEN = (
    *BUILT_INS,
    "subgroup",
    "true",
    "false",
    "cost",
    "effect",
    "description",
    "source",
    "notes",
    "label",
)
_CHOOSERS = ("psa_draw", "one_way_case", "scenario_number")
_STANDARD = {*RANDOM, "IF", "CHOOSE", "NORMSINV", "NORM.S.INV"}


def described(labels: Labels, place: Place, role: InputRole) -> GuessedInput:
    """An input, with the name and the label that its row gives."""
    survey = labels.survey
    texts = [(each, labels.text(each)) for each in survey.beside(place, 20) if labels.text(each)]
    edge = _left_edge(labels, place)
    before = [text for each, text in sorted(texts) if edge < each.column < place.column]
    codes = (text for text in (*before, labels.after(place)) if _CODE.fullmatch(text) and _is_code(text))
    notes = (text for each, text in texts if words.DESCRIPTION(_column_title(labels, each)))
    label = next(notes, "") or next((text for text in before if not _is_code(text)), "") or labels.of(place)
    name = labels.name(place) or next(codes, "") or (before[0] if before else label)
    return GuessedInput(name, place, label, role)


def _left_edge(labels: Labels, place: Place) -> int:
    """The empty column before its label, if that parts it from another list on the same rows; else 0."""
    gap = replace(place, column=place.column - 2)
    is_apart = labels.text(replace(place, column=gap.column + 1)) and gap.column > 0
    return gap.column if is_apart and gap.column not in labels.survey.columns(place.sheet) else 0


def _is_code(text: str) -> bool:
    return bool(_CODE.fullmatch(text) and re.search(r"[_.]\w|[a-z][A-Z]", text))


def _column_title(labels: Labels, place: Place) -> str:
    """The heading over a column of text, which is in the row of the headings over numbers."""
    survey = labels.survey
    number = next((each for each in survey.beside(place) if survey.is_numeric(each)), None)
    heading = number and labels.heading_cell(number)
    return labels.text(replace(place, row=heading.row)) if heading else ""


def switch_inputs(labels: Labels, switches: list[Switch]) -> Iterator[GuessedInput]:
    for switch in switches:
        found = replace(
            described(labels, switch.place, InputRole.SWITCH), value=switch.off, psa_value=switch.on
        )
        if len(switches) == 1:
            yield replace(found, name="psa_on", label="PSA switch")
        else:
            yield replace(found, name=f"psa_{found.name}", label=f"PSA switch: {found.label}")


def drawn_inputs(
    labels: Labels, flow: Flow, switches: list[Switch], totals: list[Place], unknown: Supposed
) -> list[GuessedInput]:
    """The cells that give the totals a draw while the switches are on."""
    survey = labels.survey
    on = flow.supposing({**unknown, **{each.place: each.on for each in switches}})
    live = on.upstream(totals)
    gates = {gate for each in switches for gate in each.gates} & live
    for gate in [each for each in gates if _is_standard(on, each)]:
        users = [each for each in live if gate in on.precedents(each)]
        gates = gates - {gate} | set(users) if len(users) <= 10 else gates
    drawn = (each for each in sorted(gates, key=survey.order) if drawn_from(on, [each]))
    return _told_apart(labels, [described(labels, each, InputRole.DRAWN) for each in drawn])


def _is_standard(flow: Flow, gate: Place) -> bool:
    """Whether it gives only a uniform or a standard normal number, which the next cell makes a draw of."""
    tree = flow.survey.tree(gate)
    calls = {each.function for each in walk(tree) if isinstance(each, Call)} if tree else set()
    return flow.is_random(gate) and calls <= _STANDARD and len(set(flow.precedents(gate))) == 1


def pasted_inputs(labels: Labels, draws: dict[Place, Place]) -> Iterator[GuessedInput]:
    for place in sorted(draws, key=labels.survey.order):
        found = replace(described(labels, place, InputRole.PASTED), psa_value=draws[place])
        mean = restored_value(labels, place)
        note = (
            "" if mean is None else f"It differs from the mean beside it, {mean:g}. Is it a draw left behind?"
        )
        yield replace(found, note=note)


def fixed_inputs(labels: Labels, typed: list[Place]) -> list[GuessedInput]:
    """Numbers with a name, or with a label of their own. Those of a matrix or a life table have neither."""
    survey = labels.survey
    rows = Counter((each.sheet, each.row) for each in typed)

    def has_label(place: Place) -> bool:
        # One that starts with a digit, as "65-74" does, is a key of a table.
        is_worded = (labels.row(place) or labels.after(place))[:1].isalpha()
        return is_worded and rows[place.sheet, place.row] <= 2 and survey.number(place) not in (0, 1)

    places = [each for each in typed if labels.name(each) or has_label(each)]
    kept = sorted(sorted(places, key=lambda each: not labels.name(each))[:_MOST_FIXED], key=survey.order)
    return _told_apart(
        labels, [_with_own_range(labels, described(labels, each, InputRole.FIXED)) for each in kept]
    )


def exported_inputs(labels: Labels) -> list[GuessedInput]:
    """An export's discount rates and typed parameters, and any chooser of a run that is off the base case."""
    survey, found = labels.survey, []
    for name, place in sorted(survey.named.items(), key=lambda each: survey.order(each[1])):
        is_input = name.startswith("discount_") or (place.sheet, labels.heading(place)) == (
            "Parameters",
            "Value",
        )
        if name in _CHOOSERS and survey.number(place):
            found.append(GuessedInput(name, place, "0 is the base case", InputRole.FIXED, 0.0))
        elif is_input and survey.is_numeric(place) and not survey.is_calculated(place):
            found.append(_with_own_range(labels, described(labels, place, InputRole.FIXED)))
    return found


def _with_own_range(labels: Labels, found: GuessedInput) -> GuessedInput:
    """With the lower and upper bounds that the model has beside it, or names after it."""
    survey = labels.survey
    numbers = [(labels.heading(each), survey.number(each)) for each in survey.beside(found.place, 8)]
    for bound in ("low", "high"):
        if named := survey.named.get(f"{found.name}_{bound}"):
            numbers.append((bound, survey.number(named)))
    low, high = (next((x for title, x in numbers if kind(title)), None) for kind in (words.LOW, words.HIGH))
    value = survey.number(found.place)
    if low is None or high is None or value is None or not low <= value <= high or low == high:
        return found
    return replace(found, low=low, high=high, note="Low and High are the model's own.")


def _told_apart(labels: Labels, inputs: list[GuessedInput]) -> list[GuessedInput]:
    """Inputs with one label also take their column's heading if they share a row, or else their section's."""
    rows = Counter((each.place.sheet, each.place.row) for each in inputs)
    alike = Counter(each.label for each in inputs)
    told = []
    for each in inputs:
        place = each.place
        more = labels.heading(place) if rows[place.sheet, place.row] > 1 else labels.section(place)
        if more and alike[each.label] > 1:
            name = each.name if labels.name(place) else f"{each.name} {more}"
            told.append(replace(each, name=name, label=f"{each.label}: {more}"))
        else:
            told.append(each)
    return told


def with_valid_names(inputs: list[GuessedInput]) -> tuple[GuessedInput, ...]:
    """Each with a name that formulas can use, and that no other has."""
    taken: set[str] = set()
    named = []
    for each in inputs:
        stem = "_".join(re.findall(r"[^\W_]+(?:\.[^\W_]+)*", unicodedata.normalize("NFKC", each.name)))
        stem = (
            stem
            if len(stem) <= _LONGEST_NAME
            else stem[: _LONGEST_NAME + 1].rsplit("_", 1)[0][:_LONGEST_NAME]
        )
        stem = stem if _CODE.fullmatch(stem) else f"input_{stem or each.place.address}"
        stem = f"model_{stem}" if stem.casefold() in _TAKEN else stem
        names = (f"{stem}_{number}" if number > 1 else stem for number in count(1))
        name = next(name for name in names if name.casefold() not in taken)
        taken.add(name.casefold())
        named.append(replace(each, name=name))
    return tuple(named)
