"""A hand-built file by itself: what its cells use, and what they come to."""

from collections.abc import Collection, Hashable, Iterable, Mapping, Sequence
from types import MappingProxyType
from typing import Any

import numpy as np

from xlcstm.cells.book import Book, Cell
from xlcstm.compiler.cells.program import Program
from xlcstm.engines.spreadsheet.batch import numbers_of
from xlcstm.errors import Place
from xlcstm.formula.tree import Link, Scalar
from xlcstm.formula.values import DRAW, Floats, Kind, Value, along, of_kind, of_scalar
from xlcstm.model import Formula
from xlcstm.model.spreadsheet import RANDOM
from xlcstm.reader.linking import Linker, bare_model

# One value, or a number for each set of a batch.
Given = Scalar | Floats
_NONE: Mapping[Place, Any] = MappingProxyType({})


class HandBuilt:
    """The cells of a bare file. Each is linked when it is first needed, so make one and ask it many times."""

    def __init__(self, book: Book) -> None:
        self.book = book
        self._open: set[Place] = set()
        self._start()

    def _start(self) -> None:
        self._linker = Linker.bare(self.book, {}, {})
        self._linker.leave_open(self._open)
        self._wanted: dict[str, None] = {}
        self._programs: dict[Hashable, Program] = {}

    def cell(self, place: Place) -> Cell:
        return self.book.cells(place.sheet).get((place.row, place.column), Cell())

    def precedents(self, place: Place) -> list[Place]:
        """The cells that it uses in any branch, through names and ranges. A range's empty ones are not."""
        return [each.place for each in self._behind([place], through_cells=False).values() if each.place.row]

    def reached(self, places: Iterable[Place]) -> set[Place]:
        """These cells, and all that they may depend on."""
        places = list(places)
        return {*places, *(each.place for each in self._behind(places, through_cells=True).values())}

    def draws(self, places: Iterable[Place]) -> dict[str, Place]:
        """The RAND() calls behind these cells: each one's key, and the cell that holds it."""
        return {key: each.place for key, each in self._behind(places, True, RANDOM).items()}

    def numbers(
        self,
        wanted: Sequence[Place],
        inputs: Mapping[Place, Given] = _NONE,
        formulas: Mapping[Place, str] = _NONE,
        rand: float | Mapping[str, Given] | None = None,
    ) -> Floats:
        """`values` as cells × sets, with NaN for errors and text."""
        sets = max(
            (
                each.size
                for each in (*inputs.values(), *_drawn(rand).values())
                if isinstance(each, np.ndarray)
            ),
            default=1,
        )
        return np.broadcast_to(numbers_of(self.values(wanted, inputs, formulas, rand)), (len(wanted), sets))

    def values(
        self,
        wanted: Sequence[Place],
        inputs: Mapping[Place, Given] = _NONE,
        formulas: Mapping[Place, str] = _NONE,
        rand: float | Mapping[str, Given] | None = None,
    ) -> Value:
        """The cells as a column, with `inputs` and `formulas` in other cells' places.

        `rand` is one number for every RAND(), or numbers by the keys of `draws`. A cell with a RAND() that
        is given none keeps its saved value.
        """
        self._leave_open({*inputs, *formulas})
        program = self._program(wanted, formulas)
        network, given = program.network, {}
        for link, vertex in network.inputs.items():
            assert isinstance(link, Link)
            number = rand if isinstance(rand, float) else _drawn(rand).get(link.key)
            given[vertex] = of_kind(Kind.REFUSED) if number is None else _value(number)
            holder = self._linker.workings[link.key].place
            if number is None and (saved := self.cell(holder).value) is not None and holder not in formulas:
                given[network.by_key[str(holder)]] = of_scalar(saved)
        for place, value in inputs.items():
            if str(place) in network.by_key:
                given[network.by_key[str(place)]] = _value(value)
        return program.values(given, [network.by_key[str(place)] for place in wanted])

    def _leave_open(self, places: Collection[Place]) -> None:
        """Link afresh if a value was taken for granted, as an OFFSET's size or an empty cell is."""
        fresh = set(places) - self._open
        self._open |= fresh
        if any(self._linker.is_settled(str(each)) or self.cell(each) == Cell() for each in fresh):
            self._start()
        else:
            self._linker.leave_open(fresh)

    def _program(self, wanted: Sequence[Place], formulas: Mapping[Place, str]) -> Program:
        key = frozenset(formulas.items())
        program = self._programs.get(key)
        if program is None or any(str(place) not in program.network.by_key for place in wanted):
            own = dict.fromkeys(link.key for link in self._linker.contents(wanted))
            if not formulas:
                own = self._wanted = self._wanted | own
            changed = {str(place): self._linker.instead(text, place) for place, text in formulas.items()}
            model = bare_model({}, {**self._linker.workings, **changed})
            program = Program(model, list(map(Link, own)), lambda key: key.startswith(RANDOM))
            self._programs = {k: p for k, p in self._programs.items() if not k} | {key: program}
        return program

    def _behind(self, places: Iterable[Place], through_cells: bool, prefix: str = "") -> dict[str, Formula]:
        """The cells' workings, or else those whose keys have the prefix."""
        pending = [link.key for link in self._linker.contents(places)]
        workings, found, seen = self._linker.workings, {}, set()
        while pending:
            for leaf in workings[pending.pop()].leaves:
                if isinstance(leaf, Link) and (key := leaf.key) not in seen:
                    seen.add(key)
                    is_cell = key == str(workings[key].place)
                    if key.startswith(prefix) if prefix else is_cell:
                        found[key] = workings[key]
                    if through_cells or not is_cell:
                        pending.append(key)
        return found


def _drawn(rand: float | Mapping[str, Given] | None) -> Mapping[str, Given]:
    return rand if isinstance(rand, Mapping) else {}


def _value(given: Given) -> Value:
    return along(DRAW, given.astype(float)) if isinstance(given, np.ndarray) else of_scalar(given)
