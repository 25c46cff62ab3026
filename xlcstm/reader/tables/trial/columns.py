"""What the headers of Trial data say: which column is which, the unit of time, and how events are coded."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

from xlcstm.errors import Fault, InputError, Place, column_letters
from xlcstm.model import key_of
from xlcstm.names import listing
from xlcstm.reader.tables.durations import DAYS_IN_A_YEAR, unit_named
from xlcstm.reader.tables.log import LAYOUT, Log
from xlcstm.reader.tables.spelling import letters_of, typo_of, without_aside
from xlcstm.reader.tables.table import Entry

ENDPOINT, ARM, TIME, EVENT = REQUIRED = ("Endpoint", "Arm", "Time", "Event")
CENSORED = "Censored"
PER_YEAR = {"year": 1.0, "quarter": 4.0, "month": 12.0, "week": DAYS_IN_A_YEAR / 7, "day": DAYS_IN_A_YEAR}

# A column is found by the first of its names that the row has. Those after the first are CDISC's or R's.
_NAMES = {
    ENDPOINT: ("endpoint", "paramcd", "outcome"),
    ARM: ("arm", "treatmentarm", "treatment", "trt", "trtp", "trt01p", "group", "strategy"),
    TIME: ("time", "timetoevent", "survivaltime", "followuptime", "followup", ""),
    EVENT: ("event", "events", "eventflag", "eventindicator", "eventoccurred", "status"),
    CENSORED: ("censored", "iscensored", "censoredflag", "cnsr", "censor", "censoring", "cens", "censorflag",
               "censoringflag", "censoringindicator"),
}  # fmt: skip
# In data of such a name, 1 is as often the event as the censoring.
_TWO_FACED = ("censor", "censoring", "cens")
_YES, _NO = ("yes", "y", "true", "1", "x"), ("no", "n", "false", "0")
_OUTCOMES = {
    **dict.fromkeys(("event", "dead", "died", "death", "deceased", "progressed", "progression"), True),
    **dict.fromkeys(("censored", "censor", "censoring", "alive", "no event"), False),
}
_WORD = re.compile(r"[^\W_]+")
_LEGEND = re.compile(r"(\w+) ?[=:] ?(\w+(?: event)?)")


@dataclass(frozen=True)
class Flag:
    """A column that says who had the event. `meanings` has, for each word that it takes, whether one did."""

    header: Entry
    meanings: Mapping[str, bool]
    # What a mark means, where the other cells are left empty.
    marked: bool
    has_legend: bool = False


@dataclass(frozen=True)
class Columns:
    """A header row. `units` is a column that repeats the unit of time in each row."""

    endpoint: Place
    arm: Place
    time: Entry
    unit: str | None
    flags: Sequence[Flag]
    units: Place | None


def named_in(titles: Iterable[Entry]) -> dict[str, list[Entry]]:
    """For each column that the row has, the headers that have its best name."""
    found: dict[str, dict[int, list[Entry]]] = {}
    for title in titles:
        for column, names in _NAMES.items():
            name = _without_unit(title.text) if column == TIME else letters_of(without_aside(title.text))
            if name in names:
                found.setdefault(column, {}).setdefault(names.index(name), []).append(title)
    return {column: ranked[min(ranked)] for column, ranked in found.items()}


def lacking(named: Mapping[str, object]) -> list[str]:
    return [each for each in REQUIRED if each not in named and not (each == EVENT and CENSORED in named)]


def read_columns(titles: Sequence[Entry], log: Log) -> Columns:
    named = named_in(titles)
    if absent := lacking(named):
        raise InputError(_missing(absent, titles))
    for column, (first, *others) in named.items():
        for other in others:
            cause = f"There is already a column for {column}, in {column_letters(first.place.column)}."
            raise InputError(Fault(other.place, cause, "Rename one of them. The sheet holds one table."))
    words = {letters_of(title.text): title for title in titles}
    for name in words.keys() & {
        "weight",
        "weights",
        "count",
        "n",
        "frequency",
        "start",
        "entry",
        "entrytime",
    }:
        text = f'The column "{words[name].text}" is not read: each row is one patient, followed from time 0.'
        log.warn(LAYOUT, words[name].place, text)
    units = next((words[n].place for n in ("unit", "units", "timeunit", "avalu") if n in words), None)
    flags = [_flag(named[column][0], column == EVENT) for column in (EVENT, CENSORED) if column in named]
    time = named[TIME][0]
    return Columns(named[ENDPOINT][0].place, named[ARM][0].place, time, _unit(time), flags, units)


def _missing(absent: Sequence[str], titles: Sequence[Entry]) -> Fault:
    for title in titles:
        if meant := typo_of(title.text, absent):
            return Fault(
                title.place, f'"{title.text}" is not a header of Trial data.', f'Did you mean "{meant}"?'
            )
    cause = f"This looks like the header row, but it has no column {listing(absent, 'or')}."
    return Fault(titles[0].place, cause, f"Trial data needs the headers {listing(REQUIRED)}, in one row.")


def _without_unit(text: str) -> str | None:
    """`Time (months)`, `time_months` and `Time in months` are `time`, and `Months` is empty."""
    words = _WORD.findall(key_of(without_aside(text)))
    return "".join(word for word in words if word != "in" and not unit_named(word)) if words else None


def _unit(header: Entry) -> str | None:
    words = [word for word in _WORD.findall(key_of(header.text)) if word != "in"]
    aside = _WORD.findall(key_of(header.text.removeprefix(without_aside(header.text))))
    units = {unit for word in words if (unit := unit_named(word) or {"y": "year", "d": "day"}.get(word))}
    if not units and not aside:
        return None
    if len(units) != 1 or not units <= PER_YEAR.keys() or any(word.isdigit() for word in aside):
        cause = f'The unit of time in "{header.text}" is not understood.'
        raise InputError(
            Fault(header.place, cause, "Write Time (years), Time (months), Time (weeks) or Time (days).")
        )
    return units.pop()


def _flag(header: Entry, marked: bool) -> Flag:
    answers = dict.fromkeys(_YES, marked) | dict.fromkeys(_NO, not marked)
    aside = key_of(header.text.removeprefix(without_aside(header.text)))
    if legend := _legend(aside, answers):
        return Flag(header, _OUTCOMES | legend, marked, has_legend=True)
    if not set(_WORD.findall(aside)) <= {*answers, "or"}:
        cause = f'The coding in "{header.text}" is not understood.'
        raise InputError(Fault(header.place, cause, "Write it like Event (1 = event, 0 = censored)."))
    if letters_of(without_aside(header.text)) in _TWO_FACED:
        answers = {word: meaning for word, meaning in answers.items() if not word.isdigit()}
    return Flag(header, _OUTCOMES | answers, marked)


def _legend(aside: str, answers: Mapping[str, bool]) -> dict[str, bool] | None:
    """The codes of `(1 = censored, 2 = dead)`. If it gives only one of 0 and 1, the other is the opposite."""
    known = {word: meaning for word, meaning in answers.items() if word.isalpha()} | _OUTCOMES
    legend = {}
    for code, word in _LEGEND.findall(aside):
        code, word = (word, code) if word.isdigit() else (code, word)
        if word not in known:
            return None
        legend[code] = known[word]
    for given, other in ("01", "10"):
        if legend.keys() == {given}:
            return legend | {other: not legend[given]}
    return legend
