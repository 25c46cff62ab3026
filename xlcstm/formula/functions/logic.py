"""Choices, and tests of what a value is."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from xlcstm.formula.coercion import as_logical, as_number
from xlcstm.formula.comparison import compare
from xlcstm.formula.functions.aggregates import listed
from xlcstm.formula.functions.registry import FALSE, OMITTED, TRUE, ZERO, function, numeric
from xlcstm.formula.grid import conform, joint_shape, too_large
from xlcstm.formula.precision import whole
from xlcstm.formula.propagation import error_in, fail, inherit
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
    of_mask,
    where,
)


def select(position: Value, branches: Sequence[Value]) -> Value:
    """The branch at each position, counted from 0. An error in a branch that is not taken is no error."""
    branches = [ZERO if branch is OMITTED else branch for branch in branches]
    shape = joint_shape(value.number.shape for value in (position, *branches))
    if too_large(shape):
        return of_kind(Kind.TOO_LARGE)
    is_range = position.extent == (1, 1) and any(branch.is_range for branch in branches)
    if shape[:2] != (1, 1):
        if position.extent == (1, 1):
            branches = [_if_as_large(branch, shape[:2]) for branch in branches]
        position, *branches = conform([position, *branches])
    result = branches[-1] if branches[1:] else where(position.number == 0, branches[0], branches[0])
    for index, branch in enumerate(branches[:-1]):
        result = where(position.number == index, branch, result)
    if (failed := position.errors) is not None:
        result = where(failed, position, result)
    return replace(result, is_range=True) if is_range else result


def _if_as_large(branch: Value, extent: tuple[int, ...]) -> Value:
    """Excel would return the branch at its own size. Stretched to another's, a sum of it would be wrong."""
    if branch.extent == extent:
        return branch
    if branch.extent == (1, 1):
        return fail(branch, branch.kinds < FIRST_ERROR, Kind.UNEVEN)
    return of_kind(Kind.UNEVEN)


def _first_true(conditions: Sequence[Value]) -> Value:
    """The position of the first that holds, or one past the last. Those after it are not looked at."""
    position = Value(ZERO.number + len(conditions))
    for index in reversed(range(len(conditions))):
        condition = as_logical(conditions[index])
        position = where(condition.number != 0, Value(ZERO.number + index), position)
        if (failed := condition.errors) is not None:
            position = where(failed, condition, position)
    return position


@function("IF", ranges="if_true if_false")
def _if(condition: Value, if_true: Value, if_false: Value = FALSE) -> Value:
    is_plain = condition.number.size > 1 and condition.text is None and condition.errors is None
    if is_plain and all(each.is_lone and each is not OMITTED for each in (condition, if_true, if_false)):
        # The same as below, with fewer passes over the draws.
        return where(condition.number != 0, if_true, if_false)
    return select(_first_true([condition]), [if_true, if_false])


@function("IFS", ranges="value", repeats=2)
def _ifs(condition: Value, value: Value, *more: Value) -> Value:
    if len(more) % 2:
        return of_kind(Kind.VALUE)
    return select(_first_true([condition, *more[::2]]), [value, *more[1::2], of_kind(Kind.NA)])


# The default comes in the place of a case, and may be a range.
@function("SWITCH", ranges="case result", repeats=2)
def _switch(expression: Value, case: Value, result: Value, *more: Value) -> Value:
    pairs, default = (more[:-1], more[-1]) if len(more) % 2 else (more, of_kind(Kind.NA))
    compared = [expression, case, *pairs[::2]]
    if too_large(joint_shape(value.number.shape for value in compared)):
        return of_kind(Kind.TOO_LARGE)
    expression, *cases = conform(compared)
    matches = [compare("=", expression, each) for each in cases]
    return select(_first_true(matches), [result, *pairs[1::2], default])


@function("CHOOSE", ranges="value")
def _choose(index: Value, value: Value, *more: Value) -> Value:
    index = as_number(index)
    position = whole(index.number) - 1
    outside = (position < 0) | (position > len(more))
    return select(inherit(fail(Value(position), outside, Kind.VALUE), [index]), [value, *more])


def _is_error(kinds: Kinds) -> Mask:
    return (kinds >= FIRST_ERROR) & (kinds < FIRST_REFUSAL)


def _replacing(caught: Mask, value: Value, replacement: Value) -> Value:
    result = where(caught, replacement, value)
    return where(result.kinds == Kind.BLANK, ZERO, result) if result.kind is not None else result


@function("IFERROR")
def _if_error(value: Value, if_error: Value) -> Value:
    return _replacing(_is_error(value.kinds), value, if_error)


@function("IFNA")
def _if_na(value: Value, if_na: Value) -> Value:
    return _replacing(value.kinds == Kind.NA, value, if_na)


def _logical_or_skipped(value: Value) -> Value:
    """AND and its like pass over text other than "TRUE" and "FALSE"."""
    logical = as_logical(value)
    return where((value.kinds == Kind.TEXT) & (logical.kinds == Kind.VALUE), value, logical)


def _connective(name: str, holds: Callable[[Floats, Floats], Mask]) -> None:
    """`holds` is given how many are true and how many there are."""

    @function(name, ranges="condition")
    def connective(condition: Value, *more: Value) -> Value:
        true, count, errors = ZERO.number, ZERO.number, []
        for value in (condition, *more):
            value = listed(value, _logical_or_skipped)
            counted = np.broadcast_to(value.kinds <= Kind.BOOLEAN, value.number.shape)
            true = true + (counted & (value.number != 0)).sum(axis=(0, 1), keepdims=True)
            count = count + counted.sum(axis=(0, 1), keepdims=True)
            errors.append(error_in(value))
        return inherit(fail(of_mask(holds(true, count)), count == 0, Kind.VALUE), errors)


_connective("AND", lambda true, count: true == count)
_connective("OR", lambda true, count: true > 0)
_connective("XOR", lambda true, count: true % 2 == 1)


@function("NOT")
def _not(condition: Value) -> Value:
    condition = as_logical(condition)
    return inherit(of_mask(condition.number == 0), [condition])


function("TRUE")(lambda: TRUE)
function("FALSE")(lambda: FALSE)
function("NA")(lambda: of_kind(Kind.NA))


def _test(name: str, holds: Callable[[Kinds], Mask]) -> None:
    @function(name)
    def test(value: Value) -> Value:
        refused = value.kinds >= FIRST_REFUSAL
        truth = np.broadcast_to(holds(value.kinds) & ~refused, value.number.shape)
        return assemble(truth, np.where(refused, value.kinds, Kind.BOOLEAN))


_test("ISNUMBER", lambda kinds: kinds == Kind.NUMBER)
_test("ISTEXT", lambda kinds: kinds == Kind.TEXT)
_test("ISNONTEXT", lambda kinds: kinds != Kind.TEXT)
_test("ISLOGICAL", lambda kinds: kinds == Kind.BOOLEAN)
_test("ISBLANK", lambda kinds: kinds == Kind.BLANK)
_test("ISERROR", _is_error)
_test("ISERR", lambda kinds: _is_error(kinds) & (kinds != Kind.NA))
_test("ISNA", lambda kinds: kinds == Kind.NA)


@numeric("ISEVEN")
def _is_even(number: Floats) -> Value:
    return of_mask(whole(number) % 2 == 0)


@numeric("ISODD")
def _is_odd(number: Floats) -> Value:
    return of_mask(whole(number) % 2 == 1)


@function("N")
def _n(value: Value) -> Value:
    return inherit(Value(value.number), [value])
