"""The check that a companion's totals give the ICER that the model file itself shows."""

import math
import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import combinations

from xlcstm.cells.book import Book
from xlcstm.compiler.evaluator import Evaluator
from xlcstm.engines.spreadsheet import program_of
from xlcstm.errors import InputError, Place
from xlcstm.formula.tree import Literal
from xlcstm.model import QALY, Formula
from xlcstm.model.settings import SEVERITY_BANDS
from xlcstm.model.spreadsheet import SAVED_TOTALS, SpreadsheetModel
from xlcstm.reader.handbuilt import HandBuilt
from xlcstm.reader.handbuilt.saved import named_cells
from xlcstm.reader.linking import Linker
from xlcstm.reader.tables.companion.inputs import named_cell
from xlcstm.reader.tables.log import Log
from xlcstm.reader.tables.table import Entry

MODEL_ICER = "Model ICER"
# An ICER of rounded increments may be so far out.
ROUNDED, _EXACT = 0.05, 1e-4
_ROUNDS = re.compile(r"ROUND|INT\(|TRUNC|CEILING|FLOOR|TEXT", re.IGNORECASE)
# From an ICER, through the increments and the totals as shown.
_STEPS = 4


def is_same_icer(shown: float, ratio: float, tolerance: float = ROUNDED) -> bool:
    """Whether no more than the sign and rounding part them."""
    return math.isclose(abs(shown), abs(ratio), rel_tol=tolerance, abs_tol=0.5 * shown.is_integer())


def icers_between(totals: Sequence[Sequence[float]]) -> list[float]:
    """Of each two pairs of a cost and an effect whose effects differ."""
    return [(a[0] - b[0]) / (a[1] - b[1]) for a, b in combinations(totals, 2) if a[1] != b[1]]


def warn_of_another_icer(entry: Entry, book: Book, model: SpreadsheetModel, log: Log) -> None:
    """Both are taken as they were saved, so the companion's Values make no difference."""
    file, place = HandBuilt(book), named_cell(entry, Linker.bare(book, {}, {}), log)
    shown = file.cell(place).value if place else None
    if not place or not isinstance(shown, float) or not (ratios := _saved_ratios(file, model)):
        return

    weights = _weights(model)

    def alike(tolerance: float) -> list[float]:
        return [each for each in ratios if any(is_same_icer(shown, each / by, tolerance) for by in weights)]

    given = alike(_EXACT) or (alike(ROUNDED) if alike(ROUNDED) and _is_rounded(file, place) else [])
    is_gain_assumed = (model.settings.effect, model.settings.effect_direction) == (QALY, None)
    has_sign = "ABS(" not in (file.cell(place).formula or "").upper()
    if not given:
        nearest = min(ratios, key=lambda each: abs(abs(each) - abs(shown)))
        text = (
            f"the totals on Strategies give {nearest:,.6g}. Correct them, or any Severity weight: a total "
            f"may be a formula, such as Results!B5*1000. If they are right, clear {MODEL_ICER}."
        )
    elif is_gain_assumed and has_sign and all(each * shown < 0 for each in given):
        text = "these totals give the other sign. Set Effect direction to say whether less is better."
    else:
        return
    log.warn(SAVED_TOTALS, entry.place, f"The model's own ICER, in {place}, is {shown:,.6g}, but {text}")


def _is_rounded(file: HandBuilt, icer: Place) -> bool:
    cells = {icer}
    for _ in range(_STEPS):
        if any(_ROUNDS.search(file.cell(each).formula or "") for each in cells):
            return True
        cells = {each for cell in cells for each in file.precedents(cell)}
    return not file.cell(icer).formula


def _saved_ratios(file: HandBuilt, model: SpreadsheetModel) -> list[float]:
    """Of each two strategies whose saved effects differ, which one engine's do not."""
    network = program_of(model).network
    saved = {at: file.cell(at).value for at in named_cells(network, network.roots).values()}
    frozen = {str(at): Formula(Literal(value), at) for at, value in saved.items()}
    evaluator = Evaluator(replace(model, workings={**model.workings, **frozen}))
    try:
        totals = [
            (evaluator.number(cost, index), evaluator.number(effect, index))
            for index, (cost, effect) in enumerate(zip(model.costs, model.effects, strict=True))
        ]
    except InputError:
        return []
    return icers_between(totals)


def _weights(model: SpreadsheetModel) -> list[float]:
    """With a severity setting, the model may show either the weighted ICER or the plain one."""
    settings = model.settings
    if settings.severity_weight:
        with suppress(InputError):
            return [1.0, Evaluator(model).number(settings.severity_weight) or 1.0]
    return [1.0, *(weight for weight, *_ in SEVERITY_BANDS if settings.general_qalys)]
