"""Known values that the graphs of one model share, so that each works out only what it changes."""

from collections.abc import Callable, Hashable

from xlcstm.formula.values import Value
from xlcstm.model import DecisionProblem

# In numbers. A value counts for some more, which stand for its objects and its key.
_MOST, _OVERHEAD = 4_000_000, 100


class Memo:
    """Values by a key, which names a calculation and holds its operands. It forgets them all when full."""

    def __init__(self) -> None:
        self._values: dict[Hashable, Value] = {}
        self._size = 0

    @staticmethod
    def of(model: DecisionProblem) -> "Memo":
        """It is kept with a cell that few versions of a model change. One that does starts afresh."""
        memo: Memo = model.settings.wtp.compiled.setdefault("memo", Memo())
        return memo

    def value(self, key: Hashable, work_out: Callable[[], Value]) -> Value:
        if (value := self._values.get(key)) is None:
            value = work_out()
            self._size += value.number.size + _OVERHEAD
            if self._size > _MOST:
                self._values, self._size = {}, 0
            else:
                self._values[key] = value
        return value
