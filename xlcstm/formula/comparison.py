"""Excel's order of values: numbers to 15 digits, then text whatever its case, then FALSE and TRUE."""

import unicodedata
from collections.abc import Callable

import numpy as np

from xlcstm.formula.coercion import each
from xlcstm.formula.precision import significant
from xlcstm.formula.propagation import inherit
from xlcstm.formula.values import Floats, Kind, Kinds, Mask, Value, of_mask

COMPARISONS: dict[str, Callable[[Floats, Floats], Mask]] = {
    "=": np.equal,
    "<>": np.not_equal,
    "<": np.less,
    "<=": np.less_equal,
    ">": np.greater,
    ">=": np.greater_equal,
}

_MANY = 100
_RANK_OF_KIND = np.zeros(max(Kind) + 1)
_RANK_OF_KIND[[Kind.TEXT, Kind.BOOLEAN]] = 1, 2


def sort_keys(first: Value, second: Value) -> tuple[Floats, Floats]:
    """Numbers that order the elements of one kind, across both values. A blank is 0, as is empty text."""
    texts = {"", *first.texts.flat, *second.texts.flat}
    collated = {text: _collated(text) for text in texts}
    rank = {key: float(position) for position, key in enumerate(sorted(set(collated.values())))}

    def keys(value: Value) -> Floats:
        numbers = significant(value.number)
        if value.text is None:
            return numbers
        ranks = each(lambda text: rank[collated[text]], value.text).astype(np.float64)
        return np.where(value.kinds == Kind.TEXT, ranks, numbers)

    return keys(first), keys(second)


def _collated(text: str) -> tuple[str, str]:
    """As in a dictionary, an accent only breaks a tie."""
    letters = unicodedata.normalize("NFD", text.casefold())
    return "".join(letter for letter in letters if not unicodedata.combining(letter)), letters


def compare(operator: str, left: Value, right: Value) -> Value:
    holds = COMPARISONS[operator]
    if left.kind is None and right.kind is None:
        if _is_far_from(left.number, right.number):
            return of_mask(holds(left.number, right.number))
        return of_mask(holds(significant(left.number), significant(right.number)))
    left_rank, right_rank = _rank(left.kinds, right.kinds), _rank(right.kinds, left.kinds)
    truth = np.where(left_rank == right_rank, holds(*sort_keys(left, right)), holds(left_rank, right_rank))
    return inherit(of_mask(truth), [left, right])


def _is_far_from(numbers: Floats, limit: Floats) -> bool:
    """Whether it is plain that rounding to 15 digits would change no comparison of many numbers with one."""
    if limit.size > 1 or numbers.size < _MANY:
        return False
    at = limit.item()
    margin = abs(at) * 1e-13 + 1e-290
    return not ((numbers > at - margin) & (numbers < at + margin) & (numbers != at)).any()


def _rank(kinds: Kinds, beside: Kinds) -> Floats:
    """A blank takes the kind of what it is compared with."""
    return _RANK_OF_KIND[np.where(kinds == Kind.BLANK, beside, kinds)]
