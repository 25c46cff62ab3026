"""The content of a cell as a linked formula."""

import re
from collections.abc import Collection, Hashable, Iterable, Mapping
from functools import partial
from types import MethodType

from xlcstm import limits
from xlcstm.cells.book import Area, Book, Cell, size_of
from xlcstm.compiler.shapes import extent_of, may_be_several
from xlcstm.errors import Finding, Place
from xlcstm.formula.patterns import ArrayElement, Extent, element
from xlcstm.formula.tree import Call, CellError, FormulaError, Grid, Link, Literal, Node
from xlcstm.model import Formula, tidy
from xlcstm.model.formula import Copy
from xlcstm.model.spreadsheet import COMPANION
from xlcstm.reader.linking import spills
from xlcstm.reader.linking.apostrophes import with_apostrophes
from xlcstm.reader.linking.bare_words import BareWords, Word, whole_word
from xlcstm.reader.linking.cells import CellLinker
from xlcstm.reader.linking.copies import Copies, LinkAlone
from xlcstm.reader.linking.long_ranges import LongRanges
from xlcstm.reader.linking.region import Region
from xlcstm.reader.linking.scope import Mention, Scope, Want
from xlcstm.reader.linking.source import Source
from xlcstm.reader.linking.text_numbers import TextNumbers
from xlcstm.reader.linking.translator import Translator, refusal
from xlcstm.reader.linking.warning_log import WarningKind, WarningLog
from xlcstm.reader.linking.workings import Recipe, Workings

_DATE = re.compile(r"[0-3]?\d([/-])[0-3]?\d\1(?:19|20)\d\d|(?:19|20)\d\d([/-])[01]\d\2[0-3]\d")
_SPAN = re.compile(r"(\d*\.?\d+)(%?) ?- ?(\d*\.?\d+)(%?)")
_NOT_A_DATE = "Set the cell's format to General and enter the number again; write a fraction as =1/12."
# In an ordinary formula their result does not spill.
_SHOW_FIRST = ("TREND", "MINVERSE", "MUNIT", "SEQUENCE")
_CELL_KEY = re.compile(r"(?:'.*'|[^ ]*)![A-Z]{1,3}[0-9]+", re.DOTALL)


class Linker:
    """The linker of a workbook. A wrong formula becomes a Refusal, which counts if a result needs it.

    `variables` are the parameters and the columns of Strategies, and `valueless` the rows of Parameters that
    have only a name. In `inputs`, text is an expression. `ours` are the result sheets. CSTM_ calls are
    refused, unless `keeps_results` leaves them for the caller to answer. `text_words` are the bare words
    that are text, as `words.used_as_text` found from an earlier reading. A companion has a `model_file`:
    its name and its `bare` linker, which links the typed text and shares its workings.
    """

    def __init__(
        self,
        book: Book,
        variables: Mapping[str, str],
        value_cells: Mapping[Place, str],
        inputs: Collection[Place],
        valueless: Mapping[str, Place],
        ours: Collection[str],
        keeps_results: bool = False,
        text_words: Collection[Word] = (),
        *,
        is_bare: bool = False,
        model_file: "tuple[str, Linker] | None" = None,
    ) -> None:
        inputs = set() if is_bare else {*inputs, *value_cells}
        prefix = COMPANION if model_file else ""
        self._source = source = Source(
            book, variables, value_cells, inputs, valueless, ours, keeps_results, is_bare, prefix
        )
        self._file = file = model_file[1] if model_file else None
        self._warnings: WarningLog = file._warnings if file else WarningLog()
        warnings, longest_chain = self._warnings, limits.CELLS if is_bare else limits.REFERENCE_CHAIN
        self._workings: Workings = file._workings if file else Workings(warnings, longest_chain)
        self._numbers = TextNumbers(source, warnings)
        self._cells: CellLinker = CellLinker(
            source, self._workings, warnings, self._numbers, self._referred_to
        )
        if model_file:
            self._cells.model_file = model_file[0], model_file[1]._cells
        self.words = BareWords(text_words)
        self._translator = Translator(source, self._workings, warnings, self._cells, self.words)
        self._copies = Copies(source, self._cells, warnings, self._translator.names.moves_with_its_user)
        self._own_working, self._saved_value = self._working, source.saved_value
        self._arrays: dict[tuple[str, Area], tuple[Link, Extent | None]] = {}

    @classmethod
    def bare(
        cls, book: Book, variables: Mapping[str, str], cells: Mapping[Place, str], texts: Collection[str] = ()
    ) -> "Linker":
        """The linker of a hand-built file, which reads it as Excel does: no built-ins, no special sheets.

        A reference to one of `cells` is that variable. Only typed text knows the variables by name.
        `texts` are those that the variables may hold, which an INDIRECT may so be given.
        """
        linker = cls(book, variables, cells, (), {}, (), is_bare=True)
        linker._source.given_texts = texts
        return linker

    @property
    def workings(self) -> Mapping[str, Formula]:
        """By key: `Costs!B2`, `Costs!A2:B9`, a defined name, or a description of a piece of a formula."""
        return self._workings.formulas

    @property
    def findings(self) -> list[Finding]:
        return self._warnings.findings

    def formula(self, place: Place) -> Formula:
        """An input cell's own content."""
        return self._workings.finish(
            Recipe(partial(self._formula, place, True), partial(self._source.saved_value, place))
        )

    def matrix(self, place: Place) -> Formula:
        """An input cell that stands for a whole range, however Excel shows it."""
        cell = self._source.cell(place)
        if not cell.formula:
            return self.formula(place)
        text = cell.formula.removeprefix("@")
        if self._file is None:
            return self.typed(text, place)
        # A real formula means the companion's own cells.
        scope = Scope(place, LongRanges(self._source), arrays=True)
        link = partial(self._translator.formula, partial(self._source.tree, text), scope, Want.INPUT)
        return self._workings.finish(Recipe(lambda: Formula(link(), place, text)))

    def typed(self, text: str, place: Place) -> Formula:
        """A piece of text as a number or an expression."""
        return self._workings.finish(Recipe(lambda: Formula(self._typed(text, place), place, text.strip())))

    def define(self, place: Place, formula: Formula) -> None:
        """Say what a reference to the cell means, where that is not its content as an expression."""
        self._source.inputs.add(place)
        self._workings.define(self.cell_key(place), formula)

    def cell_key(self, place: Place) -> str:
        return self._source.prefix + str(place)

    def contents(self, places: Iterable[Place]) -> list[Link]:
        """Links to what the cells hold, with all the workings behind them."""
        links = [self._cells.content(place) for place in places]
        self._workings.finish(Recipe(lambda: Formula(Grid((tuple(links),)), Place(""))))
        return links

    def instead(self, text: str, place: Place) -> Formula:
        """A real formula, as it would be read in the cell."""
        cell = Cell(formula=text.removeprefix("="))
        return self._workings.finish(
            Recipe(lambda: Formula(self._real(cell, place, Want.VALUE), place, text))
        )

    def region(self, text: str, place: Place) -> Region | None:
        """The cells that typed text means. FormulaError says why it cannot be read."""
        scope = Scope(place, LongRanges(self._source), typed=True, arrays=True)
        return self._translator.references.region(self._source.tree(self._quoted(text.lstrip("="))), scope)

    def leave_open(self, places: Iterable[Place]) -> None:
        """Take no value of these cells for granted from here on, not even that one is empty."""
        self._workings.inputs.update(self._cells.content(place).key for place in places)

    def is_settled(self, key: str) -> bool:
        return self._workings.is_settled(key)

    def _referred_to(self, place: Place) -> Recipe:
        # A method bound to the place is a third of the size of a partial, and there is one for each cell.
        return Recipe(MethodType(self._own_working, place), MethodType(self._saved_value, place))

    def _working(self, place: Place) -> Formula:
        source = self._source
        if source.is_bare:
            return self._formula(place, False, "")
        return self._formula(place, place in source.inputs, source.cell_label(place))

    def _formula(self, place: Place, is_input: bool, label: str = "") -> Formula:
        cell = self._source.cell(place)
        if cell.array and size_of(cell.array) > 1:
            top, left, bottom, right = cell.array
            array, extent = self._array(place.sheet, cell.array)
            area = (bottom - top + 1, right - left + 1)
            pattern = ArrayElement(place.row - top + 1, place.column - left + 1, area, extent)
            return Copy.of(pattern, (array,), place, _shown(cell), label)
        if cell.formula and not is_input:
            manner = cell.array and isinstance(cell.value, CellError)
            return self._copy(cell, place, label, manner, partial(self._real, cell, place, Want.VALUE))
        return Formula(self._tree(cell, place, is_input), place, _shown(cell), label)

    def _copy(self, cell: Cell, place: Place, label: str, manner: Hashable, link: LinkAlone) -> Formula:
        """`manner` is all else that the linking depends on, besides the formula and its place."""
        linked = self._copies.link(cell.formula or "", place, manner, link)
        if isinstance(linked, tuple):
            return Copy.of(*linked, place, _shown(cell), label)
        return Formula(linked, place, _shown(cell), label)

    def _tree(self, cell: Cell, place: Place, is_input: bool) -> Node:
        if cell.formula:
            return self._real(cell, place, Want.INPUT)
        if not is_input:
            return self._cells.constant(cell, place)
        if cell.is_date:
            cause = "This is a date or a time, not a number. Excel turns entries such as 1/12 into dates."
            return refusal(FormulaError(cause, _NOT_A_DATE), place)
        return self._typed(cell.value, place) if type(cell.value) is str else Literal(cell.value)

    def _real(self, cell: Cell, place: Place, want: Want, uses: list[Mention] | None = None) -> Node:
        tree = self._whole(cell, place, want, uses)
        # An array formula in one cell shows its first value, unless it is one that could not spill.
        if cell.array and not isinstance(cell.value, CellError) and may_be_several(tree, _is_cell):
            return element(tree, 1, 1)
        shows_first = _SHOW_FIRST + (("MMULT", "TRANSPOSE") if self._source.is_bare else ())
        if not cell.array and want is Want.VALUE and isinstance(tree, Call) and tree.function in shows_first:
            return element(tree, 1, 1)
        return tree

    def _whole(self, cell: Cell, place: Place, want: Want, uses: list[Mention] | None) -> Node:
        scope = Scope(place, LongRanges(self._source), arrays=cell.array is not None, uses=uses)
        tree = self._translator.formula(partial(self._source.tree, cell.formula or ""), scope, want)
        is_array = cell.array and not isinstance(cell.value, CellError) and may_be_several(tree, _is_cell)
        if cell.array and is_array and spills.may_resize(tree, place, self._workings, self._cells):
            return spills.of_saved_size(tree, cell.array, place)
        return tree

    def _array(self, sheet: str, area: Area) -> tuple[Link, Extent | None]:
        """The link to an array formula's whole result, and its extent if that shows."""
        if (sheet, area) not in self._arrays:
            corner = Place(sheet, *area[:2])
            cell = self._source.cell(corner)
            build = partial(
                self._copy, cell, corner, "", "whole", partial(self._whole, cell, corner, Want.VALUE)
            )
            link = self._workings.link(f"{self._source.prefix}array in {corner}", Recipe(build, part=True))
            if self._source.is_bare:
                self._arrays[sheet, area] = link, None
            elif whole := self._workings.alone(link):
                self._arrays[sheet, area] = link, extent_of(whole.tree, self._cells.extent)
            else:
                return link, None
        return self._arrays[sheet, area]

    def _expression(self, text: str, place: Place) -> Node:
        if self._file:
            return self._file._expression(text, place)
        scope = Scope(place, LongRanges(self._source), typed=True, arrays=True)
        return self._translator.formula(partial(self._source.tree, self._quoted(text)), scope, Want.INPUT)

    def _quoted(self, text: str) -> str:
        return with_apostrophes(text, self._source.book.sheet_names()) if self._source.is_bare else text

    def _typed(self, text: str, place: Place) -> Node:
        if not tidy(text):
            return Literal(None)
        if self.words.is_text(text, place):
            return Literal(tidy(text))
        try:
            if _DATE.fullmatch(text.strip()):
                raise FormulaError(
                    f'"{text.strip()}" looks like a date, but a number is needed.', _NOT_A_DATE
                )
            if (number := self._numbers.read(text, place)) is not None:
                return Literal(number)
        except FormulaError as error:
            return refusal(error, place)
        if _is_span(text):
            said = f'"{tidy(text)}" is read as a subtraction. If it is a range of values, enter one number.'
            self._warnings.add(WarningKind.SPAN, place, said)
        tree = self._expression(text, place)
        # To the analyst's own formulas, a parameter's word is the text that Excel sees.
        if (
            self._source.keeps_results
            and place in self._source.value_cells
            and whole_word(Formula(tree, place, text))
        ):
            return Literal(tidy(text))
        return tree


def _is_span(text: str) -> bool:
    """Whether it reads as "from, to": 80-120 and 5-10% do, but 1-0.2 and 1-20% are complements."""
    found = _SPAN.fullmatch(tidy(text))
    if not found:
        return False
    low, low_unit, high, high_unit = found.groups()
    is_complement = (low, low_unit, high_unit) == ("1", "", "%")
    return float(low) < float(high) and not is_complement


def _is_cell(link: Link) -> bool:
    return _CELL_KEY.fullmatch(link.key) is not None


def _shown(cell: Cell) -> str:
    if cell.formula:
        return f"={cell.formula}"
    if cell.array or cell.value is None:
        return ""
    if cell.is_percentage and cell.value == 1:
        return "100%"
    return f"{cell.value:.15g}" if isinstance(cell.value, float) else str(cell.value).strip()
