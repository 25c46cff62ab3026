"""The work for a batch of draws: only the cells that they change, and that the wanted cells need."""

from collections import Counter
from collections.abc import Hashable, Iterator, Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from xlcstm.compiler.cells.actions import Action, pieces, raising, read_leaf, settle, slot_of
from xlcstm.compiler.cells.kernels import Kernel, Plain, kernel
from xlcstm.compiler.cells.memory import keep_freed_memory, unbuffered, without_collection
from xlcstm.compiler.cells.picks import picked_slots
from xlcstm.compiler.cells.schedule import Loop, Step
from xlcstm.compiler.cells.store import Slots
from xlcstm.formula.grid import grid
from xlcstm.formula.tree import Call
from xlcstm.formula.values import DRAW, Indices, Mask, Value

MOST_DRAWS = 5000
# Fresh memory is slow, but so is each step of a small chunk.
_USUAL_NUMBERS, _FEWEST_DRAWS, _MOST_NUMBERS = 12_000_000, 500, 70_000_000
# The cells that one operation takes at a time, so that it stays in the cache.
_PIECE = 32
_OFTEN = 8


class Batch:
    """A plan, made from the last step back. `varies` marks the inputs, and `free` what is given no value.

    All else is read from `base`. A cell's draws have a row of their own only until they are last used.
    """

    @raising
    @without_collection()
    def __init__(
        self, steps: Sequence[Step | Loop], base: Slots, varies: Mask, free: Mask, wanted: Indices
    ) -> None:
        self._base, self._varies, self._free = base, varies, free
        varied = np.flatnonzero(varies).tolist()
        changed = [step for step in steps if self._spread(step)]
        self._needed = np.zeros_like(varies)
        # The arrays of slots that the action being planned reads. They are turned into rows at the end.
        self._reads: list[Indices] = []
        self._uses: Counter[Hashable] = Counter()
        self._marks: dict[Hashable, int] = {}
        self._is_in_loop = False
        self._wanted = self._reading(wanted)
        self._actions: list[Action | list[Action]] = []
        reads = []
        for step in reversed(changed):
            self._reads = []
            for action in self._plan(step):
                self._actions.append(action)
                reads.append(self._reads)
                self._reads = []
        self._actions.reverse()
        rows = self._allot(reads[::-1], varied)
        self._varied = {vertex: rows[slot_of(vertex)] for vertex in varied if self._needed[vertex]}
        # Constants that share a range, or a step's leaf, with cells that vary.
        fixed = np.flatnonzero(self._needed & ~varies)[:, None, None]
        self._fixed = rows[fixed], base.read(fixed)

    def run(self, varied: Mapping[int, Value]) -> Value:
        draws = max(value.number.shape[DRAW] for value in varied.values())
        rows = self._count + 1
        most = min(MOST_DRAWS, max(_USUAL_NUMBERS // rows, _FEWEST_DRAWS), max(1, _MOST_NUMBERS // rows))
        size = -(-draws // -(-draws // most))
        keep_freed_memory()
        store = Slots(rows, size)
        store.write(*self._fixed)
        # The last chunk starts early enough to be as long as the others, and so can use the same store.
        starts = [*range(0, draws - size, size), draws - size]
        parts = [self._chunk(store, varied, start, size) for start in starts]
        parts[-1] = parts[-1].sliced(partial(_draws, len(starts) * size - draws, size))
        return _joined(parts)

    @raising
    @unbuffered()
    def _chunk(self, store: Slots, varied: Mapping[int, Value], start: int, count: int) -> Value:
        store.wholes.clear()
        store.powers.clear()
        for vertex, rows in self._varied.items():
            store.write(rows, grid([[varied[vertex].sliced(partial(_draws, start, count))]]))
        for action in self._actions:
            if isinstance(action, Action):
                action.run(store)
            else:
                settle(action, store)
        return store.read(self._wanted).sliced(np.array)

    def _spread(self, step: Step | Loop) -> bool:
        """Mark the results that vary, and say whether any does."""
        varies = self._varies
        if isinstance(step, Step):
            hit = varies[step.operands].any(axis=0)
            for at in step.ranges:
                hit = hit | varies[step.leaves[at]].any(axis=(0, 1))
            if is_hit := bool(hit.any()):
                varies[step.results] |= hit & self._free[step.results]
                varies[-1] = False
            return is_hit
        if not any(varies[slots].any() for each in step for slots in each.leaves):
            return False
        for each in step:
            varies[each.results] |= self._free[each.results]
        varies[-1] = False
        return True

    def _plan(self, step: Step | Loop) -> Iterator[Action | list[Action]]:
        self._is_in_loop = not isinstance(step, Step)
        if isinstance(step, Step):
            live = np.asarray((self._needed[step.results] & self._varies[step.results]).any(axis=(0, 1)))
            yield from map(self._action, pieces(step, live, _PIECE))
        elif any(self._needed[each.results].any() for each in step):
            for each in step:
                self._reading(each.results[self._varies[each.results]])
            yield list(map(self._action, step))

    def _action(self, step: Step) -> Action:
        work = kernel(step.shape.tree, partial(self._leaf, step), partial(self._pick, step))
        return Action(
            step, work, np.where(self._needed[step.results] & self._varies[step.results], step.results, -1)
        )

    def _leaf(self, step: Step, at: int) -> Kernel:
        slots = step.leaves[at]
        if isinstance(slots, int):
            self._needed[slots] = self._varies[slots]
            return (
                (lambda store: store.wholes[slots])
                if self._varies[slots]
                else read_leaf(step, self._base, at)
            )
        return self._reader(slots, at in step.ranges)

    def _pick(self, step: Step, call: Call, others: list[Value | None], at: int) -> Kernel | None:
        """A lookup whose answer is in the same cell in every draw reads that cell alone."""
        table = step.leaves[at]
        if isinstance(table, int) or at not in step.ranges or not self._varies[table].any():
            return None
        slots = picked_slots(call.function, others, table, self._base, self._varies)
        return None if slots is None else self._reader(slots, call.function in ("INDEX", "XLOOKUP"))

    def _reader(self, slots: Indices, is_range: bool) -> Kernel:
        if not (self._varies[slots.item()] if slots.size == 1 else self._varies[slots].any()):
            return self._base.read(slots, is_range)
        rows = self._reading(slots)
        if not is_range and rows.shape[:2] == (1, 1):
            cell = slots.item() if slots.size == 1 and not self._is_in_loop else None
            return Plain(lambda store: store.plain(rows), lambda store: store.read(rows), cell)
        key = (slots.tobytes(), slots.shape, is_range)
        self._uses[key] += 1
        if self._uses[key] < _OFTEN or self._is_in_loop:
            return lambda store: store.read(rows, is_range)
        # Such as a transition matrix, which every row of the trace reads.
        mark = self._marks.setdefault(key, -1 - len(self._marks))

        def read_once(store: Slots) -> Value:
            if (value := store.wholes.get(mark)) is None:
                value = store.wholes[mark] = store.read(rows, is_range)
            return value

        return read_once

    def _reading(self, slots: Indices) -> Indices:
        self._needed[slots] = True
        self._reads.append(own := slots.copy())
        return own

    def _allot(self, reads: list[list[Indices]], varied: list[int]) -> Indices:
        """Give each slot a row, which is free again after its last use, and put the rows in the actions."""
        rows, last = np.full(len(self._needed), -1), np.full(len(self._needed), -1)
        for index, arrays in enumerate(reads):
            for slots in arrays:
                last[slots] = index
        # Constants are written once for all chunks, so their rows are never free.
        last[self._wanted] = last[~self._varies] = -1
        from_start = self._needed & ~self._varies
        from_start[varied] = self._needed[varied]
        self._count = int(from_start.sum())
        rows[from_start] = np.arange(self._count)
        order = np.argsort(last, kind="stable")
        ends = np.searchsorted(last[order], np.arange(len(reads) + 1))
        unused: list[int] = []
        for index, actions in enumerate(self._actions):
            for action in actions if isinstance(actions, list) else [actions]:
                fresh = action.slots[action.slots >= 0]
                if (lacking := len(fresh) - len(unused)) > 0:
                    unused += range(self._count, self._count + lacking)
                    self._count += lacking
                rows[fresh] = [unused.pop() for _ in range(len(fresh))]
                action.slots[...] = rows[action.slots]
            unused += rows[order[ends[index] : ends[index + 1]]].tolist()
        for slots in (self._wanted, *(slots for arrays in reads for slots in arrays)):
            slots[...] = rows[slots]
        return rows


def _draws(start: int, count: int, array: NDArray[Any]) -> NDArray[Any]:
    return array[..., start : start + count] if array.shape[DRAW] > 1 else array


def _joined(parts: list[Value]) -> Value:
    def join(arrays: list[NDArray[Any]]) -> NDArray[Any]:
        whole = [np.broadcast_to(array, part.number.shape) for array, part in zip(arrays, parts, strict=True)]
        return np.concatenate(whole, DRAW)

    kinds = join([part.kinds for part in parts]) if any(part.kind is not None for part in parts) else None
    texts = join([part.texts for part in parts]) if any(part.text is not None for part in parts) else None
    return Value(join([part.number for part in parts]), kinds, texts)
