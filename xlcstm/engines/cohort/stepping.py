"""Moving a cohort through the cycles.

Draws are the last axis, and every operation on it is element by element and in a fixed order. So a draw's
result does not depend, even in its last bit, on which other draws share its chunk.
"""

from collections.abc import Collection, Iterable, Iterator, Sequence
from functools import partial
from itertools import accumulate

import numpy as np

from xlcstm.compiler.frame import Frame, Supply, supplied_term
from xlcstm.compiler.graph import Graph, Term
from xlcstm.engines.cohort.chain import Chain, Count
from xlcstm.engines.cohort.layout import ChainCount, TraceLayout
from xlcstm.engines.cohort.separable import SeparableTunnels, alike, direct_length
from xlcstm.engines.cohort.transitions import Edge
from xlcstm.engines.cohort.tunnels import GeneralTunnel
from xlcstm.engines.rewards.plan import Stepper
from xlcstm.engines.rewards.sizing import Load
from xlcstm.formula.values import Floats

# Up to this many probabilities in a step, it is quicker to work out those of all a frame's steps at once.
_FEW = 1000


class CohortStepper(Stepper):
    """Supplies the wanted counts of every chain."""

    def __init__(self, chains: Iterable[Chain], supplied: Collection[Term], graph: Graph, rows: int) -> None:
        self._rows = rows
        # Chains that are the same in every draw are stepped once for all draws, so they are kept apart.
        wanted: dict[bool, dict[Chain, list[Count]]] = {}
        for chain in chains:
            if counts := [count for count, term in chain.counts.items() if term in supplied]:
                by_draw = any(
                    term.by_draw for term in TraceLayout({chain: counts}, graph.zero, graph.one).terms
                )
                wanted.setdefault(by_draw, {})[chain] = counts
        self._layouts = {
            by_draw: TraceLayout(each, graph.zero, graph.one) for by_draw, each in wanted.items()
        }
        self._traces = {by_draw: supplied_term() for by_draw in wanted}
        self.columns = {
            chain.counts[count]: (
                self._traces[by_draw],
                self._layouts[by_draw].columns[ChainCount(chain, count)],
            )
            for by_draw, each in wanted.items()
            for chain, counts in each.items()
            for count in counts
        }
        self.terms = [term for layout in self._layouts.values() for term in layout.terms]
        if self._layouts:
            self.load = _load(self._layouts[max(self._layouts)], rows)

    def start(self, window: int, draws: int) -> Supply:
        cohorts = {
            self._traces[by_draw]: Cohort(layout, self._rows, window, draws if by_draw else 1)
            for by_draw, layout in self._layouts.items()
        }
        return partial(self._supply, cohorts)

    def _supply(self, cohorts: dict[Term, "Cohort"], frame: Frame) -> dict[Term, Floats]:
        traces = {trace: cohort.advance(frame) for trace, cohort in cohorts.items()}
        return traces | {term: traces[trace][:, column] for term, (trace, column) in self.columns.items()}


def _load(layout: TraceLayout, rows: int) -> Load:
    separable = [tunnel for tunnel in layout.tunnels if tunnel.is_separable]
    general = [tunnel for tunnel in layout.tunnels if not tunnel.is_separable]
    together = 3 * len(layout.edges) + sum(
        (2 + len(t.counts)) * direct_length(t, rows) // 2 for t in separable
    )
    return Load(
        per_row=len(layout.columns) + len({edge.by_cycle for edge in layout.edges}),
        per_step=max(together // (1 + len(general)), *(tunnel.length for tunnel in general), 1),
        work_per_row=2 * together + sum((3 + len(t.counts) + len(t.means)) * t.length // 2 for t in general),
        kept=sum((5 + 3 * len(tunnel.counts)) * rows for tunnel in separable) + len(general) * rows,
    )


class Cohort:
    """One chunk of draws, laid out. Give `advance` the frames in order."""

    def __init__(self, layout: TraceLayout, rows: int, window: int, draws: int) -> None:
        self._layout, self._rows = layout, rows
        self._trace = np.empty((window + 1, len(layout.columns), draws))
        self._flows = np.empty((len(layout.sources), draws))
        self._groups = alike(tunnel for tunnel in layout.tunnels if tunnel.is_separable)
        self._separable: list[SeparableTunnels] = []
        self._general = [GeneralTunnel(t, rows, draws) for t in layout.tunnels if not t.is_separable]
        staying = [tunnel.stay for group in self._groups for tunnel in group]
        sizes = [len(layout.initial), len(layout.sources), *map(len, self._groups)]
        self._chances = _Chances([*layout.edges, *staying], sizes, window, draws)

    def advance(self, frame: Frame) -> Floats:
        """The frame's rows × columns × draws, good until the next call."""
        layout, trace, flows, general = self._layout, self._trace, self._flows, self._general
        states, rows = len(layout.initial), frame.stop - frame.start
        self._prepare(frame)
        sources, separable = layout.sources, self._separable
        layers = [(trace[1:, : len(layer)], layer) for layer in _split(flows, layout.layer_sizes)]
        # No step follows the last row.
        steps = rows - (frame.stop == self._rows)
        # For a few draws the time goes into numpy's calls, so all slices are cut outside the loop.
        each_step = range(steps), self._chances.by_step(frame), trace, trace[:, :states], trace[1:, :states]
        for step, chances, now, present, stayers in zip(*each_step, strict=False):
            for tunnel in general:
                tunnel.count(step, now)
            np.multiply(present, chances[0], stayers)
            now.take(sources, 0, flows, "clip")
            np.multiply(flows, chances[1], flows)
            for targets, layer in layers:
                target = targets[step]
                np.add(target, layer, target)
            for at, tunnels in enumerate(separable, 2):
                tunnels.step(frame.start + step + 1, chances[at], trace[step + 1])
            for tunnel in general:
                tunnel.shift(step, now, trace[step + 1])
        for tunnel in general:
            tunnel.count(steps, trace[steps])
        for column, plain in layout.means:
            trace[:steps, column] = (trace[:steps, plain] + trace[1 : steps + 1, plain]) / 2
        if steps < rows:
            trace[steps, [index for column, index in layout.columns.items() if column.of.is_mean]] = 0
        return trace[:rows]

    def _prepare(self, frame: Frame) -> None:
        first = self._trace[0]
        if frame.start:
            first[:] = self._trace[-1]
        else:
            for column, share in enumerate(self._layout.initial):
                first[column] = frame.by_row(share)[0]
            self._separable = [SeparableTunnels(group, frame, self._rows, first) for group in self._groups]
        for tunnel in self._general:
            tunnel.prepare(frame, first)


class _Chances:
    """The edges' probabilities, but for their part by time in state, in groups of these sizes."""

    def __init__(self, edges: Sequence[Edge], sizes: Sequence[int], window: int, draws: int) -> None:
        self._edges, self._sizes = edges, sizes
        self._timed = {term: index for index, term in enumerate(dict.fromkeys(e.by_cycle for e in edges))}
        self._which = np.array([self._timed[edge.by_cycle] for edge in edges])
        rows = window if any(term.by_cycle for term in self._timed) else 1
        self._table = np.empty((rows, len(self._timed), draws))
        self._fixed, self._now = np.empty((2, len(edges), draws))

    def by_step(self, frame: Frame) -> Iterator[Sequence[Floats]]:
        """The groups at each row of the frame, each good until the next."""
        if not frame.start:
            for fixed, edge in zip(self._fixed, self._edges, strict=True):
                fixed[:] = frame.by_row(edge.fixed)[0]
        table = self._table[: frame.stop - frame.start]
        for term, index in self._timed.items():
            table[:, index] = frame.by_row(term)
        if len(table) == 1 or self._now.size > _FEW:
            return self._on_each_change(table, frame.stop - frame.start)
        whole = table.take(self._which, axis=1)
        whole *= self._fixed
        groups = _split(whole.swapaxes(0, 1), self._sizes)
        return zip(*(group.swapaxes(0, 1) for group in groups), strict=True)

    def _on_each_change(self, table: Floats, rows: int) -> Iterator[Sequence[Floats]]:
        changed = (table[1:, :, 0] != table[:-1, :, 0]).any(axis=1)
        # Where mortality follows age, the first draw is enough to show that every row changes.
        if not changed.all():
            changed = (table[1:] != table[:-1]).any(axis=(1, 2))
        changes, groups = {0, *(np.flatnonzero(changed) + 1).tolist()}, _split(self._now, self._sizes)
        for step in range(rows):
            if step in changes:
                table[step].take(self._which, axis=0, out=self._now, mode="clip")
                self._now *= self._fixed
            yield groups


def _split(array: Floats, sizes: Sequence[int]) -> list[Floats]:
    return [array[end - size : end] for size, end in zip(sizes, accumulate(sizes), strict=True)]
