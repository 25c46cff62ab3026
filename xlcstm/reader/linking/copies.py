"""Filled-down and filled-across formulas: one is parsed and linked, and the rest only move its references."""

import re
from collections.abc import Callable, Hashable
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

from xlcstm.cells.book import LAST_COLUMN
from xlcstm.errors import Place, column_letters
from xlcstm.formula.functions import FUNCTIONS
from xlcstm.formula.patterns import Pattern, leaves_of
from xlcstm.formula.references import column_number
from xlcstm.formula.tree import (
    Call,
    FormulaError,
    Link,
    Literal,
    Name,
    Node,
    Operation,
    Reference,
    Refusal,
    TableReference,
    Unary,
    walk,
)
from xlcstm.reader.linking.cells import CellLinker
from xlcstm.reader.linking.long_ranges import LONG
from xlcstm.reader.linking.region import Region
from xlcstm.reader.linking.scope import Mention
from xlcstm.reader.linking.source import Source
from xlcstm.reader.linking.warning_log import WarningLog

# Text and quoted sheet names are matched only so that they are passed over. `age0` is a name.
_CELL = re.compile(
    r"""("[^"]*"|'[^']*')|(?<![\w.$\\?])(\$?)([A-Za-z]{1,3})(\$?)(0*[1-9][0-9]{0,6})(?![\w.(!\[?\\])"""
)
_GROUPS = _CELL.groups + 1
# Numbers and operators alone, as in a column of `=3*7/365.25` that a script wrote.
_ARITHMETIC = re.compile(r"(?=.*[0-9)][-+*/^])[-+*/^()0-9.]{3,100}")
_NUMBER = re.compile(r"([0-9]+\.?[0-9]*|\.[0-9]+)")
# What these are linked to depends on where their references are, or on how large.
_BY_POSITION = ("ROWS", "COLUMNS")
_BY_SIZE = ("SUMIF", "AVERAGEIF", "LOOKUP", "INDEX")

# The leaf for a copy at a row and column. None if that copy has to be linked afresh.
Mover = Callable[[int, int], Node | None]
# The linking of a formula by itself, which notes its references in the list.
LinkAlone = Callable[[list[Mention] | None], Node]
Linked = tuple[Pattern, tuple[Node, ...]] | Node


def relative_form(formula: str, row: int, column: int) -> Hashable:
    """A key that a formula shares with its copies in other cells."""
    pieces: list[Any] = _CELL.split(formula)
    for at in range(2, len(pieces), _GROUPS):
        if letters := pieces[at + 1]:
            if not pieces[at]:
                pieces[at + 1] = column_number(letters) - column
            if not pieces[at + 2]:
                pieces[at + 3] = int(pieces[at + 3]) - row
    return tuple(pieces)


class Wording:
    """A formula's text, with gaps for the rows and columns that move. It is quicker to fill than to parse."""

    def __init__(self, formula: str, origin: Place) -> None:
        # The gaps by their distances from the formula: down, or across.
        self._gaps: dict[tuple[int, bool], int] = {}

        def gap(distance: int, is_row: bool) -> str:
            return f"{{{self._gaps.setdefault((distance, is_row), len(self._gaps))}}}"

        def with_gaps(found: re.Match[str]) -> str:
            _, fixed_column, letters, fixed_row, row = found.groups()
            if not letters:
                return found[0]
            across = f"${letters}" if fixed_column else gap(column_number(letters) - origin.column, False)
            return across + (f"${row}" if fixed_row else gap(int(row) - origin.row, True))

        self._text = _CELL.sub(with_gaps, formula.replace("{", "{{").replace("}", "}}"))

    def at(self, row: int, column: int) -> str | None:
        """The text of the copy in a cell. None if that would refer to a cell off the sheet."""
        parts: list[int | str] = []
        for distance, is_row in self._gaps:
            if is_row and row + distance > 0:
                parts.append(row + distance)
            elif not is_row and 0 < column + distance <= LAST_COLUMN:
                parts.append(column_letters(column + distance))
            else:
                return None
        return self._text.format(*parts)


@dataclass(frozen=True)
class Template:
    """A linked formula, with a mover for each of its leaves that differs from copy to copy."""

    pattern: Pattern
    leaves: tuple[Node, ...]
    movers: list[tuple[int, Mover]]
    wording: Wording

    def leaves_at(self, row: int, column: int) -> tuple[Node, ...] | None:
        leaves = list(self.leaves)
        try:
            for at, mover in self.movers:
                if (leaf := mover(row, column)) is None:
                    return None
                leaves[at] = leaf
        except FormulaError:
            return None
        return tuple(leaves)


class Copies:
    """The maker of templates. A copy is linked to just what it would be if it were linked by itself."""

    def __init__(
        self, source: Source, cells: CellLinker, warnings: WarningLog, follows: Callable[[Name, Place], bool]
    ) -> None:
        self._source, self._cells, self._warnings, self._follows_its_user = source, cells, warnings, follows
        self._seen: set[Hashable] = set()
        self._templates: dict[Hashable, Template] = {}
        # The template that each column used last, and so most likely uses next.
        self._latest: dict[Hashable, Template] = {}
        self._arithmetic: dict[Hashable, Pattern] = {}

    def link(self, formula: str, place: Place, manner: Hashable, link: LinkAlone) -> Linked:
        """A pattern and its leaves, or else the tree from `link`."""
        row, column = place.row, place.column
        template = self._latest.get((place.sheet, manner, column))
        if template is None or template.wording.at(row, column) != formula:
            if _ARITHMETIC.fullmatch(formula):
                return self._with_own_numbers(formula, link)
            form = (place.sheet, manner, relative_form(formula, row, column))
            if (template := self._templates.get(form)) is None:
                return self._without_template(formula, place, form, link)
            self._latest[place.sheet, manner, column] = template
        leaves = template.leaves_at(row, column)
        return link(None) if leaves is None else (template.pattern, leaves)

    def _with_own_numbers(self, formula: str, link: LinkAlone) -> Linked:
        pieces = _NUMBER.split(formula)
        operators, leaves = tuple(pieces[::2]), tuple(map(_literal, pieces[1::2]))
        if pattern := self._arithmetic.get(operators):
            return pattern, leaves
        tree = link(None)
        if leaves_of(tree) == leaves:
            self._arithmetic[operators] = Pattern(tree)
        return tree

    def _without_template(self, formula: str, place: Place, form: Hashable, link: LinkAlone) -> Linked:
        if form not in self._seen:
            self._seen.add(form)
            return link(None)
        uses: list[Mention] = []
        warnings = self._warnings.count
        tree = link(uses)
        if self._warnings.count == warnings and (template := self._template(formula, place, tree, uses)):
            self._templates[form] = template
            return template.pattern, template.leaves
        return tree

    def _template(self, formula: str, place: Place, tree: Node, uses: list[Mention]) -> Template | None:
        leaves = leaves_of(tree)
        if any(isinstance(leaf, Refusal) or (isinstance(leaf, Link) and " #" in leaf.key) for leaf in leaves):
            return None
        parsed = list(walk(self._source.tree(formula)))
        written = [node for node in parsed if isinstance(node, Reference) and _CELL.match(node.text)]
        corners = sum(1 + (":" in node.text) for node in written)
        used = {id(node) for use in uses for node in walk(use.node)}
        if (
            corners != sum(bool(found[3]) for found in _CELL.finditer(formula))
            or not all(self._is_plain(node, place) for node in parsed)
            or not all(id(node) in used or all(node.absolute) for node in written)
            or not all(self._cells.is_plain(use.leaf) for use in uses)
        ):
            return None
        keeps_size = any(isinstance(node, Call) and node.function in _BY_SIZE for node in parsed)
        by_leaf = {id(use.leaf): use for use in uses}
        movers = [
            (at, self._mover(use, place, keeps_size))
            for at, leaf in enumerate(leaves)
            if (use := by_leaf.get(id(leaf))) and (use.is_intersected or any(_moves(use.node)))
        ]
        return Template(Pattern(tree), leaves, movers, Wording(formula, place))

    def _is_plain(self, node: Node, place: Place) -> bool:
        match node:
            case Call(function):
                return function in FUNCTIONS and function not in _BY_POSITION
            case Name():
                return node.book is None and not self._follows_its_user(node, place)
            case Reference():
                return node.book is None and node.last_sheet is None
            case Unary("#", operand):
                return isinstance(operand, Reference)
            case Literal(str(text)):
                # It may be a code, which is read by what it is set against.
                return self._source.is_bare or not any(map(str.isdecimal, text))
        return not isinstance(node, TableReference) and not (
            isinstance(node, Operation) and ":" in node.operators
        )

    def _mover(self, use: Mention, origin: Place, keeps_size: bool) -> Mover:
        first, moves, cell = use.region, _moves(use.node), self._cells.plain_cell
        sheet, is_spill = first.sheet, isinstance(use.node, Unary)
        edges = (first.top, first.left, first.bottom, first.right)
        steps = (origin.row, origin.column) * 2
        top, left, bottom, right = (e - m * s for e, m, s in zip(edges, moves, steps, strict=True))
        down, across, end_down, end_across = moves
        if first.is_cell and moves[:2] == moves[2:] and not is_spill:
            return lambda row, column: cell(sheet, top + down * row, left + across * column)

        def moved(row: int, column: int) -> Node | None:
            rows = sorted((top + down * row, bottom + end_down * row))
            columns = sorted((left + across * column, right + end_across * column))
            region = Region(sheet, rows[0], columns[0], rows[1], columns[1])
            if is_spill and self._source.cell(region.corner).array != (
                rows[0],
                columns[0],
                rows[1],
                columns[1],
            ):
                return None
            if region.is_cell != first.is_cell or (keeps_size and region.shape != first.shape):
                return None
            user = Place(origin.sheet, row, column)
            if use.is_intersected or region.is_cell:
                level = region.level_with(user)
                return cell(sheet, level.top, level.left) if level else None
            if max(*region.shape, *first.shape) > LONG:
                return None
            link = self._cells.link(region, user)
            return link if self._cells.is_plain(link) else None

        return moved


@lru_cache(64)
def _literal(number: str) -> Literal:
    return Literal(float(number))


def _moves(node: Node) -> tuple[bool, ...]:
    """Whether top, left, bottom and right move with the formula. Whole columns are in its form as written."""
    node = node.operand if isinstance(node, Unary) else node
    if isinstance(node, Reference) and _CELL.match(node.text):
        return tuple(not fixed for fixed in node.absolute)
    return (False,) * 4
