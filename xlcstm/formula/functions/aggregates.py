"""Functions that reduce ranges to one number."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import reduce

import numpy as np

from xlcstm.formula.coercion import as_number
from xlcstm.formula.functions.registry import OMITTED, ZERO, function
from xlcstm.formula.grid import flattened, gather
from xlcstm.formula.operators import divide
from xlcstm.formula.precision import without_residue
from xlcstm.formula.propagation import error_in, finite, inherit
from xlcstm.formula.values import Floats, Kind, Mask, Value, where


def fold(combine: np.ufunc, numbers: Floats) -> Floats:
    """Reduce the first axis by halves. numpy's own order, and so its last bit, varies with the batch."""
    while len(numbers) > 1:
        half = len(numbers) // 2
        folded = combine(numbers[:half], numbers[half : 2 * half])
        if len(numbers) % 2:
            folded[-1] = combine(folded[-1], numbers[-1])
        numbers = folded
    return numbers


@dataclass(frozen=True)
class Sample:
    """Columns of numbers, each with a mask of those that count. They are not broadcast against each other."""

    columns: Sequence[tuple[Floats, Mask]]

    def combined(self, combine: np.ufunc, neutral: float) -> Floats:
        filled = (n if counted.all() else np.where(counted, n, neutral) for n, counted in self.columns)
        combined: Floats = reduce(combine, (fold(combine, numbers) for numbers in filled))
        return combined

    def mapped(self, change: Callable[[Floats], Floats]) -> "Sample":
        return Sample([(change(numbers), counted) for numbers, counted in self.columns])

    def count(self) -> Floats:
        counts = (c.sum(axis=0, keepdims=True) * (len(n) // len(c)) for n, c in self.columns)
        return sum(counts, ZERO.number)

    def total(self) -> Floats:
        return self.combined(np.add, 0.0)

    def last(self) -> Floats:
        """The last number that counts, or 0."""
        last = ZERO.number
        for numbers, counted in self.columns:
            if counted.all():
                last = numbers[-1:]
            else:
                row = len(numbers) - 1 - counted[::-1].argmax(axis=0, keepdims=True)
                last = np.where(counted.any(axis=0, keepdims=True), gather(numbers, row), last)
        return last

    def mean(self) -> Value:
        return divide(self.total(), self.count())

    def least(self) -> Floats:
        return self._or_zero(self.combined(np.minimum, np.inf))

    def greatest(self) -> Floats:
        return self._or_zero(self.combined(np.maximum, -np.inf))

    def product(self) -> Floats:
        return self._or_zero(self.combined(np.multiply, 1.0))

    def _or_zero(self, numbers: Floats) -> Floats:
        count = self.count()
        return numbers if count.all() else np.where(count > 0, numbers, 0.0)


Statistic = Callable[[Sample], Floats | Value]


def listed(value: Value, convert: Callable[[Value], Value] = as_number) -> Value:
    """An argument as one column. By itself it is converted, where in a range it would be skipped."""
    if value is OMITTED:
        return ZERO
    if not value.is_lone:
        return flattened(value)
    if value.kind is None:
        return value
    is_blank = value.kind == int(Kind.BLANK)
    return where(is_blank, value, convert(value)) if is_blank.any() else convert(value)


def summarise(statistic: Statistic, values: Sequence[Value]) -> Value:
    columns = [listed(value) for value in values]
    result = statistic(Sample([(column.number, column.kinds == int(Kind.NUMBER)) for column in columns]))
    errors = [error_in(column) for column in columns if column.errors is not None]
    return inherit(result if isinstance(result, Value) else finite(result), errors)


def aggregate(statistic: Statistic, *names: str) -> None:
    @function(*names, ranges="numbers")
    def compute(numbers: Value, *more: Value) -> Value:
        return summarise(statistic, [numbers, *more])


aggregate(lambda sample: without_residue(sample.total(), sample.last()), "SUM")
aggregate(Sample.mean, "AVERAGE")
aggregate(Sample.least, "MIN")
aggregate(Sample.greatest, "MAX")
aggregate(Sample.product, "PRODUCT")
aggregate(lambda sample: sample.mapped(np.square).total(), "SUMSQ")
