"""How errors arise in a result and pass into it, element by element."""

from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from xlcstm.formula.values import (
    FIRST_ERROR,
    FIRST_REFUSAL,
    Floats,
    Kind,
    Kinds,
    Mask,
    Value,
    assemble,
    of_kind,
    where,
)


def finite(numbers: Floats) -> Value:
    """The numbers, with #NUM! for an overflow or a NaN."""
    good = np.isfinite(numbers)
    return Value(numbers) if good.all() else where(good, Value(numbers), of_kind(Kind.NUM))


def only(valid: Mask, numbers: NDArray[Any]) -> Floats:
    """The numbers, with NaN, which becomes #NUM!, outside a function's domain."""
    if valid.all() and np.broadcast_shapes(valid.shape, numbers.shape) == numbers.shape:
        return numbers
    return np.where(valid, numbers, np.nan)


def fail(value: Value, mask: Mask, error: Kind) -> Value:
    return where(mask, of_kind(error), value) if mask.any() else value


def inherit(result: Value, sources: Iterable[Value]) -> Value:
    """The result, except where a source is an error: there the first error, or any refusal."""
    errors: Kinds | None = None
    for source in sources:
        if source.errors is not None:
            errors = _first(errors, source.kinds)
    if errors is None:
        return result
    errors = _first(errors, result.kinds)
    failed = errors >= FIRST_ERROR
    return assemble(np.where(failed, 0.0, result.number), np.where(failed, errors, result.kinds), result.text)


def _first(earlier: Kinds | None, later: Kinds) -> Kinds:
    if earlier is None:
        return later
    outranked = (earlier < FIRST_ERROR) | ((later >= FIRST_REFUSAL) & (later > earlier))
    return np.where(outranked, later, earlier)


def error_in(cells: Value, lowest: int = FIRST_ERROR) -> Value:
    """A source for `inherit`: the first error of a range, row by row. Kinds below `lowest` do not count."""
    kinds = cells.kinds.reshape(-1, 1, *cells.kinds.shape[2:])
    kinds = np.where(kinds >= lowest, kinds, 0)
    if len(kinds) == 1:
        return assemble(np.zeros(kinds.shape), kinds)
    worst = kinds.max(axis=0, keepdims=True)
    first = np.take_along_axis(kinds, (kinds > 0).argmax(axis=0, keepdims=True), axis=0)
    return assemble(np.zeros(worst.shape), np.where(worst >= FIRST_REFUSAL, worst, first))


def refusal_in(cells: Value) -> Value:
    """A source for `inherit` in functions that skip errors: a refused cell might have been anything."""
    return error_in(cells, FIRST_REFUSAL)
