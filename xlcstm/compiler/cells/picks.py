"""The cells that a lookup picks, where that does not depend on the draw."""

import numpy as np

from xlcstm.compiler.cells.store import Slots
from xlcstm.formula.functions import FUNCTIONS
from xlcstm.formula.values import Indices, Mask, Value

# The position of the table among each one's arguments.
TABLES = {"INDEX": 0, "VLOOKUP": 1, "HLOOKUP": 1, "XLOOKUP": 2}


def picked_slots(
    function: str, others: list[Value | None], table: Indices, base: Slots, varies: Mask
) -> Indices | None:
    """The function itself is asked, with slots for values. None if the keys vary, or it gives an error."""
    numbers = Value(table[..., None, None].astype(np.float64))
    if function == "INDEX":
        found = FUNCTIONS[function].apply(numbers, *others)
    elif function == "XLOOKUP":
        # Without its value for a key that is not found, which would be taken for a slot.
        found = FUNCTIONS[function].apply(*others[:2], numbers, None, *others[3:])
    else:
        table = table if function == "VLOOKUP" else table.swapaxes(0, 1)
        key, column, *options = others
        if key is None or column is None or column.kind is not None or varies[table[:, 0]].any():
            return None
        # The keys, with the number of each row beside them.
        keys = base.read(table[:, [0, 0]])
        second = np.arange(2).reshape(1, 2, 1, 1, 1) == 1
        counted = np.where(second, np.arange(1.0, len(table) + 1).reshape(-1, 1, 1, 1, 1), keys.number)
        numbered = Value(counted, np.where(second, np.uint8(0), keys.kinds), keys.text, is_range=True)
        row = FUNCTIONS["VLOOKUP"].apply(key, numbered, Value(np.full((1,) * 5, 2.0)), *options)
        if column.number.min() < 1:
            return None
        found = FUNCTIONS["INDEX"].apply(Value(table[..., None, None].astype(np.float64)), row, column)
    return found.number[:, :, :, 0, 0].astype(np.intp) if found.kind is None else None
