"""What a formula evaluates to: Excel's values, over arrays.

Every array has five axes: row, column, cycle, time in state, draw. An axis that a value does not depend on
has length 1. The first two are the shape of a range or an array; the last three are the batch.
"""

from collections.abc import Callable
from dataclasses import dataclass
from enum import IntEnum
from typing import Any

import numpy as np
from numpy.typing import NDArray

from xlcstm.formula.tree import CellError, Scalar

Floats = NDArray[np.float64]
Mask = NDArray[np.bool_]
Kinds = NDArray[np.uint8]
Indices = NDArray[np.intp]
# Python strings, as objects.
Texts = NDArray[Any]

ROW, COLUMN, CYCLE, STAY, DRAW = range(5)
SINGLE = (1, 1, 1, 1, 1)


class Kind(IntEnum):
    """What an element of a value is: a number, a truth value, a blank, text, an error or a refusal."""

    NUMBER = 0
    BOOLEAN = 1
    BLANK = 2
    TEXT = 3
    # Errors, from here on.
    NULL = 8
    DIV0 = 9
    VALUE = 10
    REF = 11
    NAME = 12
    NUM = 13
    NA = 14
    SPILL = 15
    CALC = 16
    # Refusals are ours, not Excel's: they outrank the other errors and no function catches them.
    TOO_LARGE = 24
    UNSORTED = 25
    UNEVEN = 26
    POSITION_ZERO = 27
    REGIONAL = 28
    FORMAT = 29
    VARYING_SIZE = 30
    # The value of a `Refusal` node, which has its own explanation.
    REFUSED = 32


# Plain numbers: numpy widens an array of kinds to compare it with a member, which takes ten times as long.
FIRST_ERROR = int(Kind.NULL)
FIRST_REFUSAL = int(Kind.TOO_LARGE)

FIXED_SIZE = "Give it a fixed size, and leave out what is not needed with a condition."
# The cause and the hint of each refusal that arises in evaluation.
REFUSALS = {
    Kind.TOO_LARGE: ("This formula's arrays are too large.", "Use smaller ranges."),
    Kind.UNSORTED: (
        "This lookup searches values that are not sorted as if they were, so it could return the wrong row.",
        "Sort the table, or ask for an exact match with a last argument of 0.",
    ),
    Kind.UNEVEN: (
        "This formula pairs, or chooses between, ranges of different sizes.",
        "Make them the same size. Or put the choice outside: IF(c, SUM(a), SUM(b)), not SUM(IF(c, a, b)).",
    ),
    Kind.POSITION_ZERO: (
        "The position that INDEX is given works out as 0, but positions count from 1.",
        "Add 1 to it (cycle and state_cycle start at 0). For a whole row or column, leave it out.",
    ),
    Kind.REGIONAL: (
        "This formula uses text as a number, and what number it is depends on Excel's regional settings, "
        "or on the year.",
        "Enter it as a number.",
    ),
    Kind.FORMAT: (
        "TEXT is given a format other than a plain number format.",
        'Use one like "0.00", "#,##0" or "0.0%".',
    ),
    Kind.VARYING_SIZE: (
        "The size of this SEQUENCE or MUNIT changes over time, or with a parameter that is varied.",
        FIXED_SIZE,
    ),
}

_ALL_NUMBERS = np.zeros(SINGLE, np.uint8)
_NO_TEXT = np.full(SINGLE, "", object)


@dataclass(frozen=True, slots=True, eq=False)
class Value:
    """A formula's result, by row, column, cycle, time in state and draw.

    `kind` and `text` broadcast to the shape of `number`, which is finite everywhere.
    `kind` is None when all are numbers, which is the fast path. `number` is 1 or 0 for a boolean and 0 for
    a blank or text. The arrays are shared, so they are never changed in place.
    """

    number: Floats
    kind: NDArray[np.uint8] | None = None
    text: NDArray[Any] | None = None
    # SUM and its like skip text and booleans in a range, but not in an argument of their own.
    is_range: bool = False

    @property
    def kinds(self) -> Kinds:
        """`kind`, even on the fast path."""
        return _ALL_NUMBERS if self.kind is None else self.kind

    @property
    def texts(self) -> Texts:
        """`text`, even where there is none."""
        return _NO_TEXT if self.text is None else self.text

    @property
    def extent(self) -> tuple[int, int]:
        """Rows and columns."""
        return self.number.shape[ROW], self.number.shape[COLUMN]

    @property
    def is_lone(self) -> bool:
        """One value by itself: neither a range nor an array."""
        return not self.is_range and self.extent == (1, 1)

    @property
    def errors(self) -> Mask | None:
        """Where the value is an error, or None if nowhere."""
        if self.kind is None:
            return None
        mask = self.kind >= FIRST_ERROR
        return mask if mask.any() else None

    def sliced(self, cut: Callable[[NDArray[Any]], NDArray[Any]]) -> "Value":
        """The value with each of its arrays cut alike."""
        kind, text = (None if array is None else cut(array) for array in (self.kind, self.text))
        return Value(cut(self.number), kind, text, self.is_range)

    def at(self, index: tuple[int, ...] = (0, 0, 0, 0, 0)) -> Scalar:
        """One element. An axis of length 1 answers to any index."""
        kind = Kind.NUMBER if self.kind is None else Kind(pick(self.kind, index))
        if kind >= FIRST_ERROR:
            return CellError.VALUE if kind >= FIRST_REFUSAL else CellError[kind.name]
        if kind is Kind.TEXT and self.text is not None:
            return str(pick(self.text, index))
        if kind is Kind.BLANK:
            return None
        number = float(pick(self.number, index))
        return bool(number) if kind is Kind.BOOLEAN else number


def pick(array: NDArray[Any], index: tuple[int, ...]) -> Any:
    return array[tuple(i if size > 1 else 0 for i, size in zip(index, array.shape, strict=True))]


def of_kind(kind: Kind, number: float = 0.0) -> Value:
    return Value(np.full(SINGLE, number), np.full(SINGLE, kind, np.uint8))


def of_scalar(scalar: Scalar) -> Value:
    match scalar:
        case CellError():
            return of_kind(Kind[scalar.name])
        case bool():
            return of_kind(Kind.BOOLEAN, float(scalar))
        case str():
            text = np.full(SINGLE, scalar, object)
            return Value(np.zeros(SINGLE), np.full(SINGLE, Kind.TEXT, np.uint8), text)
        case None:
            return of_kind(Kind.BLANK)
    return Value(np.full(SINGLE, float(scalar)))


def along(axis: int, numbers: Floats) -> Value:
    """A list of finite numbers, laid along one axis."""
    return Value(numbers.reshape([-1 if each == axis else 1 for each in range(5)]))


def assemble(number: NDArray[Any], kind: NDArray[Any], text: Texts | None = None) -> Value:
    """A value from parts that broadcast together, on the fast path if it can be."""
    has_text = text is not None and bool((kind == Kind.TEXT).any())
    shapes = {number.shape, kind.shape, text.shape if text is not None else SINGLE}
    if (shape := np.broadcast_shapes(*shapes)) != number.shape:
        number = np.broadcast_to(number, shape)
    kinds = kind.astype(np.uint8, copy=False) if kind.any() else None
    return Value(number.astype(np.float64, copy=False), kinds, text if has_text else None)


def of_mask(mask: Mask) -> Value:
    return Value(mask.astype(np.float64), np.full(SINGLE, Kind.BOOLEAN, np.uint8))


def of_texts(texts: Texts) -> Value:
    return Value(np.zeros(texts.shape), np.full(SINGLE, Kind.TEXT, np.uint8), texts)


def where(mask: Mask, chosen: Value, otherwise: Value) -> Value:
    if mask.size == 1:
        taken, other = (chosen, otherwise) if mask.item() else (otherwise, chosen)
        if other.number.size == 1:
            return Value(taken.number, taken.kind, taken.text)
    number = np.where(mask, chosen.number, otherwise.number)
    if chosen.kind is None and otherwise.kind is None:
        return Value(number)
    no_text = chosen.text is None and otherwise.text is None
    text = None if no_text else np.where(mask, chosen.texts, otherwise.texts)
    return assemble(number, np.where(mask, chosen.kinds, otherwise.kinds), text)
