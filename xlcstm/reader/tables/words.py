"""Cells that hold words: names, lists of names, keywords, yes and no."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from enum import StrEnum
from functools import cached_property
from typing import TypeVar

from xlcstm.errors import Place, closest, did_you_mean
from xlcstm.formula.tree import CellError
from xlcstm.model import Correction, key_of
from xlcstm.names import listing
from xlcstm.reader.tables.log import Log
from xlcstm.reader.tables.spelling import letters_of, typo_of
from xlcstm.reader.tables.table import Entry, Row

Keyword = TypeVar("Keyword", bound=StrEnum)

SEPARATOR = re.compile(r"([,;，；、])")
_YES, _NO = frozenset({"yes", "y", "true", "1", "x"}), frozenset({"no", "n", "false", "0"})
YES_OR_NO = _YES | _NO
_OTHER_SPELLINGS = {
    "halfcyclecorrection": "halfcycle",
    "lifetablemethod": "lifetable",
    "simpsons": "simpson",
    "simpsonsrule": "simpson",
    "peryear": "year",
    "percycle": "cycle",
    "oneoff": "once",
    "prob": "probability",
    "competingrates": "competingrate",
}
# So many names are offered in a message.
_NAMES_SHOWN = 12


def is_filled(row: Row, columns: Iterable[str], log: Log) -> bool:
    empty = [column for column in columns if row.get(column) is None]
    if empty:
        hint = "Fill it in or, if the row is not wanted, clear the whole row."
        log.refuse(row.places[empty[0]], f"This row has {listing(f'no {each}' for each in empty)}.", hint)
    return not empty


def name_in(entry: Entry, log: Log) -> str | None:
    if isinstance(entry.value, CellError):
        cause = f"This cell gives {entry.value}, where a name or a keyword is needed."
        log.refuse(entry.place, cause, "Correct its formula, or type the word itself.")
    elif entry.cell and entry.cell.is_date:
        cause = "This cell holds a date, where a name is needed: Excel makes dates of entries such as 1-2."
        log.refuse(entry.place, cause, "Type it again, starting with an apostrophe.")
    else:
        return entry.text
    return None


def yes_or_no(entry: Entry | None, log: Log, default: bool = False) -> bool:
    if entry is None:
        return default
    if not is_yes_or_no(entry.text):
        hint = "Write no, or leave it empty for yes." if default else "Write yes, or leave it empty for no."
        log.refuse(entry.place, f'"{entry.text}" is neither yes nor no.', hint)
    return key_of(entry.text) in _YES


def is_yes_or_no(text: str) -> bool:
    return key_of(text) in YES_OR_NO


def may_mean_yes_or_no(text: str) -> bool:
    """Whether the text is yes or no, or a typo of either."""
    return is_yes_or_no(text) or typo_of(text, YES_OR_NO) is not None


def keyword(entry: Entry | None, kind: type[Keyword], what: str, log: Log) -> Keyword | None:
    """The member of the enum that the cell names, or None if the cell is empty or at fault."""
    if entry is None:
        return None
    by_letters = {letters_of(each): each for each in kind}
    letters = letters_of(entry.text)
    if found := by_letters.get(letters) or by_letters.get(_OTHER_SPELLINGS.get(letters, "")):
        return found
    if kind is Correction and letters in ("none", "no", "false", "nocorrection"):
        cause = f'A correction of "{entry.text}" is ambiguous: programs mean three different things by it.'
        hint = (
            'Write "start" to count the cohort at the start of each cycle, "end" to count it at the end, '
            'or "all rows" to count every row of the trace, as the DARTH tutorials do.'
        )
    else:
        cause = f'"{entry.text}" is not a choice for {what}.'
        likely = closest(entry.text, kind)
        choices = listing((f'"{each}"' for each in kind), "or")
        hint = (f'Did you mean "{likely}"? ' if likely else "") + f"The choices are {choices}."
    log.refuse(entry.place, cause, hint)
    return None


class Mentions:
    """The names in some lists, for asking about a name that may itself hold commas."""

    def __init__(self, lists: Iterable[str]) -> None:
        self._text = "\n".join(map(self._fenced, set(lists)))

    def __contains__(self, name: str) -> bool:
        return self._fenced(name) in self._text

    @staticmethod
    def _fenced(words: str) -> str:
        return f",{','.join(map(key_of, SEPARATOR.split(words)[::2]))},"


class Register:
    """Names that must not repeat."""

    def __init__(self, noun: str, log: Log) -> None:
        self._noun, self._log = noun, log
        self._places: dict[str, Place] = {}

    def admit(self, entry: Entry) -> str | None:
        """The entry's name, unless it is at fault."""
        name = name_in(entry, self._log)
        if name is None:
            return None
        if first := self._places.get(key_of(name)):
            cause = f'The {self._noun} "{name}" is already in {first}; letter case does not count.'
            self._log.refuse(entry.place, cause, "Keep one of the two rows, or rename one.")
            return None
        self._places[key_of(name)] = entry.place
        return name


@dataclass(frozen=True)
class Roster:
    """The states or the strategies, by which other sheets refer to them. `groups` are words like `alive`."""

    noun: str
    names: Sequence[str]
    groups: Mapping[str, Sequence[int]]
    log: Log

    @cached_property
    def _indices(self) -> dict[str, int]:
        return {key_of(name): index for index, name in enumerate(self.names)}

    @cached_property
    def _longest(self) -> int:
        """The most pieces into which separators cut a name."""
        return max(len(SEPARATOR.split(name)) for name in self.names)

    def index(self, name: str) -> int | None:
        return self._indices.get(key_of(name))

    def one(self, entry: Entry) -> int | None:
        if (index := self.index(entry.text)) is not None:
            return index
        several = self.several(entry)
        if several and len(several) > 1:
            cause = f'"{entry.text}" is a list, but this cell takes one {self.noun}.'
            self.log.refuse(entry.place, cause, "Use a row for each.")
            return None
        return several[0] if several else None

    def several(self, entry: Entry) -> tuple[int, ...] | None:
        """The positions of the names that the cell lists, or None if it is at fault.

        A name with a comma in it is taken whole.
        """
        text = name_in(entry, self.log)
        if text is None or not self.names:
            return None
        pieces, found, unknown = SEPARATOR.split(text), set[int](), []
        while pieces:
            lengths = range(self._longest, 0, -2)
            length = next((n for n in lengths if self.index("".join(pieces[:n])) is not None), 1)
            name, pieces = "".join(pieces[:length]).strip(), pieces[length + 1 :]
            if (index := self.index(name)) is not None:
                found.add(index)
            elif key_of(name) in self.groups:
                found.update(self.groups[key_of(name)])
            elif name:
                unknown.append(name)
        for name in unknown or ([] if found else [text]):
            hint = did_you_mean(name, [*self.names, *self.groups], self._choices())
            self.log.refuse(entry.place, f'There is no {self.noun} called "{name}".', hint)
        return tuple(sorted(found)) if found and not unknown else None

    def _choices(self) -> str:
        if len(self.names) > _NAMES_SHOWN:
            return f"Correct the name, or add the {self.noun} to its sheet."
        return "Use " + listing((f'"{name}"' for name in self.names), "or") + "."
