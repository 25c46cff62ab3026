"""A hand-built model under audit: its cells, their labels, and their values as things are changed."""

from collections.abc import Mapping, Sequence
from enum import Enum, auto
from functools import cached_property
from types import MappingProxyType

import numpy as np

from xlcstm.analysis.payoffs import Payoffs
from xlcstm.attach import Labels
from xlcstm.audit.effects import icer_effect, with_effect
from xlcstm.audit.findings import AuditFinding, IcerEffect, NotApplicableError
from xlcstm.audit.formula_map import FormulaMap
from xlcstm.audit.setup import Setup
from xlcstm.audit.spans import DOWN, CellSpan, Step
from xlcstm.cells.book import LAST_ROW, Book
from xlcstm.errors import Place
from xlcstm.formula.parser import parse
from xlcstm.formula.tree import Call, Literal, Node, Scalar
from xlcstm.formula.values import Floats
from xlcstm.reader.handbuilt import HandBuilt

DRAWS = 1000
_MOST_INPUTS = 5000
# What a cell holds for a while: a number, or a formula's text.
Changes = Mapping[CellSpan, float | str]
_NO_CHANGES: Changes = MappingProxyType({})
# How far along its row an input's description may lie.
_DESCRIPTION_COLUMNS = 8


class Mode(Enum):
    # With the file's own inputs, and its random numbers as they were.
    SAVED = auto()
    BASE = auto()
    PSA = auto()


class AuditSubject:
    """`costs` and `effects` have, by strategy, the cells that make its total. `reached` is behind them."""

    def __init__(self, book: Book, setup: Setup) -> None:
        self.setup, self.formulas, self.labels = setup, FormulaMap(book), Labels(book)
        self.strategies = [each.name for each in setup.runs]
        self._file = HandBuilt(book)
        self._spare: dict[Place, str] = {}
        self._first_sheet = book.sheet_names()[0]
        texts = [each.cost for each in setup.runs] + [each.effect for each in setup.runs]
        self._totals = list(map(self._place, texts))
        self._sources = {place: self._place(text) for place, text in setup.pasted.items()}
        cells = list(map(self._cells, texts))
        self.costs, self.effects = cells[: len(setup.runs)], cells[len(setup.runs) :]
        self.totals = [cell for each in cells for cell in each]
        self.switches = {CellSpan.of(each) for each in (*setup.switches, setup.draw_number) if each}
        self.pasted = set(map(CellSpan.of, setup.pasted)) - self.switches
        self._roots = [*self.totals, *(cell for text in setup.pasted.values() for cell in self._cells(text))]
        self.reached = self.formulas.upstream(self._roots)
        # Where an INDIRECT leads shows only once it is linked.
        if any("INDIRECT" in form.functions for form in self.formulas.copies):
            linked = self._file.reached(each.place for each in self._roots)
            self.reached |= self.formulas.upstream(map(CellSpan.of, linked))

    def _cells(self, text: str) -> list[CellSpan]:
        origin = CellSpan.of(Place(self._first_sheet, 1, 1))
        referents = self.formulas.referents.within(parse(text), origin)
        return [cell for referent in referents for cell in self.formulas.filled(referent.span)]

    def _place(self, text: str) -> Place:
        """The cell that a formula names, or else a spare one to hold it."""
        referent = self.formulas.referents.of(parse(text), CellSpan.of(Place(self._first_sheet, 1, 1)))
        if referent and referent.span.is_cell:
            return referent.span.place
        self._spare[place := Place(self._first_sheet, LAST_ROW, len(self._spare) + 1)] = text
        return place

    def values(self, cells: Sequence[CellSpan], mode: Mode) -> Floats:
        """Cells × sets, with NaN for what is no number. Where one engine runs each strategy, the last's."""
        return self._numbers([cell.place for cell in cells], mode, _NO_CHANGES, self.setup.runs[-1].inputs)

    def base_values(self, cells: Sequence[CellSpan]) -> Floats:
        return self.values(cells, Mode.BASE)[:, 0]

    def base_number(self, cell: CellSpan) -> float:
        is_typed = cell not in self.formulas.forms and cell.place not in self.setup.inputs
        return (self.formulas.number(cell) or 0.0) if is_typed else float(self.base_values([cell])[0])

    def payoffs(self, mode: Mode, changes: Changes = _NO_CHANGES) -> Payoffs:
        runs, results = self.setup.runs, dict[object, Floats]()
        for run in runs:
            if (key := frozenset(run.inputs.items())) not in results:
                results[key] = self._numbers(self._totals, mode, changes, run.inputs)
        own = [results[frozenset(run.inputs.items())] for run in runs]
        cost, effect = (
            np.array([each[at + index] for index, each in enumerate(own)]) for at in (0, len(runs))
        )
        return Payoffs(cost, effect, self.setup.direction)

    @cached_property
    def base(self) -> Payoffs:
        return self.payoffs(Mode.BASE)

    @cached_property
    def draws(self) -> Payoffs:
        return self.payoffs(Mode.PSA)

    @cached_property
    def has_psa(self) -> bool:
        if not (self._uniforms or self.setup.draw_number):
            return False
        totals = np.vstack([self.draws.cost, self.draws.effect])
        # An export without distributions refuses every draw.
        return bool((totals != totals[:, :1]).any() and (self._uniforms or np.isfinite(totals).any()))

    @cached_property
    def drawn_inputs(self) -> dict[CellSpan, Floats]:
        """The draws of the cells that they are pasted over, and of those that obey a switch."""
        formulas, switches = self.formulas, set(self.switches)
        inputs, pending = set(self.pasted), list(switches)
        while pending:
            for user in self.reached.intersection(formulas.users.get(pending.pop(), ())) - switches:
                # A cell that depends on nothing else, or gives a typed position, only passes the switch on.
                is_alone = switches.issuperset(formulas.references(user)) and not self.is_random(user)
                if is_alone or _gives_literals(formulas.forms[user].tree):
                    switches.add(user)
                    pending.append(user)
                else:
                    inputs.add(user)
        cells = sorted(inputs - switches)[:_MOST_INPUTS]
        return dict(zip(cells, self.values(cells, Mode.PSA), strict=True))

    def require_psa(self) -> None:
        if not self.has_psa and self._uniforms:
            raise NotApplicableError("No switch is known that turns the draws on. Give it in a companion.")
        if not self.has_psa:
            raise NotApplicableError("The totals depend on no draws of the workbook's own.")

    def effect_of(self, before: Payoffs, after: Payoffs) -> IcerEffect | None:
        return icer_effect(_mean(before), _mean(after), self.strategies, self.setup.comparator)

    def with_psa_effect(self, finding: AuditFinding, corrected: Payoffs) -> AuditFinding:
        return with_effect(finding, self.effect_of(self.draws, corrected))

    def failing_cell(self, mode: Mode, index: int) -> CellSpan | None:
        """The cell at which a total's error arises, in one set."""
        inputs, rand = self._given(mode)
        one = {place: each[index] if isinstance(each, np.ndarray) else each for place, each in inputs.items()}
        drawn = {key: float(each[index]) for key, each in rand.items()} if isinstance(rand, dict) else rand
        cells = sorted(cell for cell in self.reached if cell in self.formulas.forms or cell in self.pasted)
        column = self._file.values([cell.place for cell in cells], one, rand=drawn)
        flags = np.broadcast_to(False if column.errors is None else column.errors, column.number.shape)
        failing = {cell for cell, is_error in zip(cells, flags.ravel(), strict=True) if is_error}
        cell, onward = None, failing.intersection(self.totals)
        while onward:
            failing.remove(cell := min(onward))
            onward = failing.intersection(self.formulas.precedents(cell))
        return cell

    def _numbers(
        self, wanted: list[Place], mode: Mode, changes: Changes, own: Mapping[Place, Scalar]
    ) -> Floats:
        if not wanted:
            return np.empty((0, DRAWS if mode is Mode.PSA else 1))
        inputs, rand = self._given(mode)
        inputs |= {} if mode is Mode.SAVED else own
        inputs |= {cell.place: each for cell, each in changes.items() if not isinstance(each, str)}
        texts = {cell.place: each for cell, each in changes.items() if isinstance(each, str)}
        spare = {place: text for place, text in self._spare.items() if place in wanted}
        return self._file.numbers(wanted, inputs, spare | texts, rand)

    def _given(self, mode: Mode) -> tuple[dict[Place, Scalar | Floats], float | dict[str, Floats] | None]:
        if mode is Mode.PSA:
            return {**self.setup.inputs, **self._psa_inputs}, self._uniforms
        return ({}, None) if mode is Mode.SAVED else ({**self.setup.inputs}, 0.5)

    @cached_property
    def _uniforms(self) -> dict[str, Floats]:
        keys = sorted(self._file.draws(cell.place for cell in self._roots))
        return dict(zip(keys, np.random.default_rng(1).random((len(keys), DRAWS)), strict=True))

    @cached_property
    def _psa_inputs(self) -> dict[Place, Scalar | Floats]:
        setup = self.setup
        inputs: dict[Place, Scalar | Floats] = {**setup.switches}
        if setup.draw_number:
            inputs[setup.draw_number] = np.arange(1.0, DRAWS + 1)
        if self._sources:
            # As a macro does, take the draws while the inputs still hold their own values.
            sources = list(self._sources.values())
            spare = {place: text for place, text in self._spare.items() if place in sources}
            draws = self._file.numbers(sources, {**setup.inputs, **inputs}, spare, self._uniforms)
            inputs |= dict(zip(self._sources, draws, strict=True))
        return inputs

    def is_random(self, cell: CellSpan) -> bool:
        return cell in self.formulas.forms and any(
            e.startswith("RAND") for e in self.formulas.forms[cell].functions
        )

    def label(self, cell: CellSpan) -> str:
        return self.formulas.referents.named_cells.get(cell) or self.labels.of(cell.place)

    def line_label(self, cell: CellSpan, step: Step) -> str:
        """The heading of a column of cycles or, where they run across, the label of the row."""
        return (self.labels.heading if step == DOWN else self.labels.row)(cell.place)

    def named(self, cell: CellSpan) -> str:
        return f"{cell} ({label})" if (label := self.label(cell)) else str(cell)

    def descriptions(self, cell: CellSpan) -> list[str]:
        """An input's label, its name, and the other text in its row."""
        columns = range(max(1, cell.left - 2), cell.left + _DESCRIPTION_COLUMNS)
        row = [self.labels.text(cell.at(cell.top, column).place) for column in columns]
        first = [self.labels.row(cell.place), self.labels.name(cell.place)]
        return list(dict.fromkeys(filter(None, [*first, *[each for each in row if each][:3]])))


def _gives_literals(node: Node) -> bool:
    if isinstance(node, Call) and node.function in ("IF", "CHOOSE"):
        return all(map(_gives_literals, node.arguments[1:]))
    return isinstance(node, Literal)


def _mean(payoffs: Payoffs) -> Payoffs:
    """Over the sets in which every total is a number, if there are any."""
    valid = np.isfinite([payoffs.cost, payoffs.effect]).all(axis=(0, 1))
    return (payoffs[:, valid] if valid.any() else payoffs).mean()
