"""Excel's operators."""

from collections.abc import Callable

import numpy as np

from xlcstm.formula.coercion import as_number, joined
from xlcstm.formula.comparison import COMPARISONS, compare
from xlcstm.formula.grid import conform, joint_shape, too_large
from xlcstm.formula.precision import without_residue
from xlcstm.formula.propagation import fail, finite, inherit
from xlcstm.formula.tree import Operation
from xlcstm.formula.values import STAY, Floats, Kind, Value, of_kind

__all__ = ["as_number", "binary", "divide", "power", "steps", "unary"]


def divide(numerator: Floats, divisor: Floats) -> Value:
    quotient = finite(numerator / divisor)
    return quotient if quotient.kind is None else fail(quotient, divisor == 0, Kind.DIV0)


def _raised(base: Floats, exponent: Floats) -> Floats:
    """base ^ exponent, the same to the last bit in any batch.

    np.power can be five times as quick, which tells in a tunnel. But it takes short cuts for a lone
    exponent, so it is given one for each element.
    """
    if base.shape[STAY] > 1 or exponent.shape[STAY] > 1:
        result = np.broadcast_to(exponent, np.broadcast_shapes(base.shape, exponent.shape)).copy()
        return np.power(base, result, out=result)
    if (is_needed := exponent != 1).all():
        return np.float_power(base, exponent)
    # A hazard ratio that has waned is 1 at most rows.
    result = np.broadcast_to(base, np.broadcast_shapes(base.shape, exponent.shape)).copy()
    return np.float_power(base, exponent, out=result, where=is_needed)


def power(base: Floats, exponent: Floats) -> Value:
    result = finite(_raised(base, exponent))
    if base.all():
        return result
    result = fail(result, (base == 0) & (exponent == 0), Kind.NUM)
    return fail(result, (base == 0) & (exponent < 0), Kind.DIV0)


_ARITHMETIC: dict[str, Callable[[Floats, Floats], Value]] = {
    "+": lambda left, right: finite(left + right),
    "-": lambda left, right: finite(left - right),
    # The same, as the last step of a formula.
    "final +": lambda left, right: finite(without_residue(left + right, left)),
    "final -": lambda left, right: finite(without_residue(left - right, left)),
    "*": lambda left, right: finite(left * right),
    "/": divide,
    "^": power,
}


def steps(operation: Operation) -> tuple[str, ...]:
    """What to give `binary` for each of the operators in turn."""
    *earlier, last = operation.operators
    return (*earlier, f"final {last}") if operation.is_final else operation.operators


def unary(operator: str, value: Value) -> Value:
    """`-x`, `x%`, or `+x`, which changes nothing, not even text."""
    if operator == "+":
        return value
    value = as_number(value)
    return Value(value.number / 100 if operator == "%" else 0.0 - value.number, value.kind)


@np.errstate(all="ignore")
def binary(operator: str, left: Value, right: Value) -> Value:
    if left.number.shape != right.number.shape and left.number.size > 1 and right.number.size > 1:
        if too_large(joint_shape([left.number.shape, right.number.shape])):
            return of_kind(Kind.TOO_LARGE)
        if left.extent != right.extent:
            left, right = conform([left, right])
    if operator in COMPARISONS:
        return compare(operator, left, right)
    if operator == "&":
        return joined(left, right)
    if left.kind is None and right.kind is None:
        return _ARITHMETIC[operator](left.number, right.number)
    left, right = as_number(left), as_number(right)
    return inherit(_ARITHMETIC[operator](left.number, right.number), [left, right])
