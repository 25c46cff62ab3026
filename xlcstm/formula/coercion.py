"""Excel's conversions between numbers, truth values and text. Errors pass through them."""

import math
import re
from collections.abc import Callable
from dataclasses import replace
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from xlcstm.formula.dates import lacks_year, read_date
from xlcstm.formula.precision import significant
from xlcstm.formula.propagation import inherit
from xlcstm.formula.values import FIRST_ERROR, Kind, Texts, Value, assemble, of_mask, of_texts, where

# The most that a cell can hold.
LONGEST_TEXT = 32_767

_PLAIN_NUMBER = re.compile(r"([-+]?(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:[eE][-+]?[0-9]+)?) *(%?)")
# Separators, currencies, dates and times, which one Excel would read and another would not.
_REGIONAL_NUMBER = re.compile(r"(?=.*[0-9])[-+0-9.,'/:%()$£€¥\s]+")


def each(function: Callable[..., Any], *arrays: NDArray[Any]) -> Texts:
    """A Python function of each element, worked out once for equal elements. It is for text."""
    results: Texts = np.frompyfunc(cache(function), len(arrays), 1)(*arrays)
    return results


def read_number(text: str) -> tuple[float, Kind]:
    """What text is worth in arithmetic."""
    if plain := _PLAIN_NUMBER.fullmatch(text.strip(" ")):
        number = float(plain[1]) / (100 if plain[2] else 1)
        return (number, Kind.NUMBER) if math.isfinite(number) else (0.0, Kind.VALUE)
    if (serial := read_date(text)) is not None:
        return serial, Kind.NUMBER
    return 0.0, Kind.REGIONAL if _REGIONAL_NUMBER.fullmatch(text) or lacks_year(text) else Kind.VALUE


def as_number(value: Value) -> Value:
    """The value as arithmetic takes it: numbers and errors only."""
    if value.kind is None:
        return value
    numbers = assemble(value.number, value.kind * (value.kind >= FIRST_ERROR))
    if value.text is None:
        return numbers
    read = each(lambda text: read_number(text)[0], value.text).astype(np.float64)
    kinds = each(lambda text: read_number(text)[1], value.text).astype(np.uint8)
    return where(value.kind == Kind.TEXT, assemble(read, kinds), numbers)


def as_logical(value: Value) -> Value:
    """The value as a condition takes it: truth values and errors only."""
    truth = of_mask(value.number != 0)
    if value.text is not None:
        words = each(str.upper, value.text)
        kinds = np.where((words == "TRUE") | (words == "FALSE"), Kind.BOOLEAN, Kind.VALUE)
        truth = where(value.kinds == Kind.TEXT, assemble(words == "TRUE", kinds), truth)
    return inherit(truth, [value])


def as_text(value: Value) -> Value:
    """The value as `&` takes it: text and errors only."""
    if (value.kinds == Kind.TEXT).all():
        return replace(value, is_range=False)
    return inherit(of_texts(each(_written, significant(value.number), value.kinds, value.texts)), [value])


def _written(number: float, kind: int, text: str) -> str:
    if kind == Kind.BOOLEAN:
        return "TRUE" if number else "FALSE"
    if kind != Kind.NUMBER:
        return text if kind == Kind.TEXT else ""
    # Excel writes 15 digits, in full while that takes at most 20 characters.
    scientific = f"{number + 0.0:.15G}"
    if "E" not in scientific:
        return scientific
    in_full = np.format_float_positional(float(scientific), trim="-")
    return in_full if len(in_full.lstrip("-")) <= 20 else scientific


def joined(first: Value, second: Value) -> Value:
    """Two values end to end, as text."""
    first, second = as_text(first), as_text(second)
    texts = each(lambda left, right: (left + right)[: LONGEST_TEXT + 1], first.texts, second.texts)
    kinds = np.where(each(len, texts) > LONGEST_TEXT, Kind.VALUE, Kind.TEXT)
    shape = np.broadcast_shapes(first.number.shape, second.number.shape)
    return inherit(assemble(np.zeros(shape), kinds, texts), [first, second])
