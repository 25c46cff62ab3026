"""How many draws and how many cycles to hold at a time.

Wide chunks spread the cost of each step's calls, and long windows that of each term's. Both must stay
small enough for the processor's caches. The sizes depend on the model alone, so results do not vary with
the machine.
"""

from dataclasses import dataclass

import numpy as np

from xlcstm.compiler.frame import Frame, Schedule
from xlcstm.engines.rewards.structure import Structure
from xlcstm.formula.values import STAY

# Counts of numbers: one term in one frame, what a step passes over again and again, and a whole frame.
_TERM = 40_000
_STEP = 600_000
_FRAME = 6_000_000
_NARROWEST, _WIDEST = 16, 2048
_SHORTEST, _LONGEST = 16, 256
# The rows of a frame of a few draws. More would save little.
_LONGEST_FRAME = 2048


@dataclass(frozen=True)
class Load:
    """What stepping needs for one draw, as counts of numbers."""

    # Held for each row of a window, and for the whole run.
    per_row: int = 0
    kept: int = 0
    # Passed over in every step, and so best in the cache.
    per_step: int = 1
    work_per_row: int = 0


@dataclass(frozen=True)
class Sizes:
    """The number of draws in a chunk, and of rows in a window."""

    chunk: int
    window: int
    # Roughly, the operations on single numbers that one draw needs.
    work: int
    longest_frame: int

    def frame_rows(self, draws: int) -> int:
        """A whole number of windows: a chunk that is not full has room for several."""
        return self.window * max(1, min(2 * self.chunk // draws - 1, self.longest_frame // self.window))


def choose_sizes(schedule: Schedule, sample: Frame, load: Load, structure: Structure, batched: bool) -> Sizes:
    """The sizes for a run. `sample` is any frame of one row and one draw: it shows the size of each range."""
    rows, tunnel_length = structure.timeline.rows, max(map(max, structure.tunnel_lengths))
    timeless, per_row = 1, 1 + load.per_row
    for term in schedule.terms:
        number = sample.value(term).number
        size = number.size // number.shape[STAY] * (tunnel_length if term.by_stay else 1)
        if term in schedule.stepwise:
            timeless += size * len(schedule.changes)
        elif term.by_cycle:
            per_row += size
        else:
            timeless += size
    chunk = min(_WIDEST, _STEP // load.per_step, _FRAME // (per_row * min(rows, _SHORTEST)))
    chunk = (
        min(max(chunk, _NARROWEST), max(2, 4 * _FRAME // (timeless + per_row + load.kept))) if batched else 1
    )
    # With nothing to step, the caches have room for longer windows.
    term_size = _TERM if load.per_step > 1 else 2 * _TERM
    longest_window = max(1, min(_LONGEST, term_size // chunk, _FRAME // (per_row * chunk)))
    window = -(-rows // -(-rows // longest_window))
    # A term by cycle and time in state takes its room even if it is the same in every draw.
    is_square = any(term.by_cycle and term.by_stay for term in schedule.terms)
    work = timeless + rows * (per_row + load.work_per_row)
    return Sizes(chunk, window, work, window if is_square else min(rows + window, _LONGEST_FRAME))


def keep_memory_between_chunks() -> None:
    """Spare each chunk from having its memory handed back to the system and faulted in again.

    glibc keeps twice as much free memory as the largest block that it has seen freed, up to 32 MB. This
    block is never touched, so elsewhere it costs nothing.
    """
    np.empty(30 * 2**20, dtype=np.uint8)
