"""A trace that does not keep its sum, or has a state below 0, in the base case or on any draw."""

from collections.abc import Iterator, Sequence

import numpy as np

from xlcstm.audit.behaviour.partitions import DEAD, crossing_curves, find_partitions, uneven_partitions
from xlcstm.audit.behaviour.stocks import CycleSeries, Stocks, find_stocks
from xlcstm.audit.findings import (
    MATERIAL_SHARE,
    ROUNDING_SHARE,
    AuditFinding,
    AuditKind,
    NotApplicableError,
    Priority,
    shown,
)
from xlcstm.audit.spans import ACROSS, DOWN, CellSpan, merged
from xlcstm.audit.subject import AuditSubject, Mode
from xlcstm.formula.tree import Operation
from xlcstm.formula.values import Floats
from xlcstm.names import listing

# A drift builds up, so some of the cycles show it in a draw.
_CYCLES_IN_DRAWS = 12
# A column beyond this many cohorts is a running total of something else.
_MOST_COHORTS = 5
# An input with this correlation with the trace's sum is named as a cause.
_CORRELATION = 0.3


def broken_traces(subject: AuditSubject) -> Iterator[AuditFinding]:
    found = [stocks for step in (DOWN, ACROSS) for stocks in find_stocks(subject.formulas, step)]
    found = [each for each in found if any(series.example in subject.reached for series in each.members)]
    traces = [(stocks, lines) for stocks in found if (lines := _states(subject, stocks))]
    partitions, uneven = find_partitions(subject), list(uneven_partitions(subject))
    if not (traces or partitions or uneven):
        raise NotApplicableError(
            "No trace was recognised: no states that follow from the cycle before, or lie between two curves."
        )
    yield from uneven
    for state in partitions:
        yield from crossing_curves(subject, state)
    sound = []
    for stocks, lines in traces:
        values = _values(subject, stocks, lines, stocks.cycles)
        if finding := _in_base_case(stocks, lines, values) or _revival(subject, stocks, lines, values):
            yield finding
        else:
            sound.append((stocks, lines))
    if subject.has_psa and sound:
        yield from _in_draws(subject, sound)


def _values(subject: AuditSubject, stocks: Stocks, lines: Sequence[int], cycles: Sequence[int]) -> Floats:
    """The base case, by line and cycle."""
    cells = [stocks.cell(line, cycle) for line in lines for cycle in cycles]
    return subject.base_values(cells).reshape(len(lines), len(cycles))


def _states(subject: AuditSubject, stocks: Stocks) -> list[int] | None:
    """The lines that keep their sum or, failing that, those that plainly should."""
    own = [each.line for each in stocks.members]
    # A state that is only occupied at the start, or is the rest of the cohort, lies beside the others.
    lines = sorted(
        {line + by for line in own for by in (-1, 0, 1)} - {0} | {e.line for s in stocks.sums for e in s}
    )
    values = dict(zip(lines, _values(subject, stocks, lines, stocks.cycles), strict=True))
    sums = sorted(([each.line for each in added] for added in stocks.sums), key=len, reverse=True)
    subsets = [[e.line for e in stocks.members if e.lags], [e.line for e in stocks.members if e in e.lags]]
    for candidate in (own, *sums, *subsets, *_steady_windows(values)):
        block = np.array([values[line] for line in candidate])
        if len(set(candidate) & set(own)) > 1 and _drift(block).max() <= ROUNDING_SHARE:
            return candidate
    absorbing = {e.line for e in stocks.members if _is_absorbing(subject, stocks, e)}
    runs = [run.tolist() for run in np.split(own, np.flatnonzero(np.diff(own) > 1) + 1)]
    for candidate in (*(each for each in sums if absorbing.intersection(each)), *runs):
        candidate += [
            line
            for line in (candidate[0] - 1,)
            if line in values and values[line][0] > 0 == values[line][1:].max()
        ]
        start = sum(values[line][0] for line in candidate)
        states = [line for line in candidate if values[line].max() <= _MOST_COHORTS * start]
        total = sum(values[line] for line in states)
        # Without a dead state the sum may fall.
        should_hold = absorbing.intersection(states) or np.max(total) > start * (1 + ROUNDING_SHARE)
        is_whole = candidate in sums or all(
            e.line in states for e in stocks.members if e.line not in absorbing
        )
        if len(states) > 1 and start > 0 and should_hold and is_whole:
            return states
    return None


def _steady_windows(values: dict[int, Floats]) -> Iterator[list[int]]:
    """Neighbouring lines with the same sum at both ends, the fewest first."""
    lines = list(values)
    changes = np.nan_to_num([0, *(each[-1] - each[0] for each in values.values())]).cumsum()
    starts = np.nan_to_num([0, *(each[0] for each in values.values())]).cumsum()
    cohorts = starts[None] - starts[:, None]
    firsts, ends = np.nonzero(np.triu(np.abs(changes[None] - changes[:, None]) < ROUNDING_SHARE * cohorts, 2))
    for first, end in sorted(zip(firsts, ends, strict=True), key=lambda pair: pair[1] - pair[0]):
        yield lines[first:end]


def _is_absorbing(subject: AuditSubject, stocks: Stocks, series: CycleSeries) -> bool:
    """Whether nobody leaves it: it keeps all that it had, and no other state draws on it."""
    formulas, cell = subject.formulas, series.example
    form = formulas.forms[cell]
    if series not in series.lags or series.sources == {series}:
        return False
    is_dead = DEAD(subject.line_label(cell, stocks.step))
    if form.is_array or not isinstance(form.tree, Operation):
        return is_dead
    terms = [formulas.referents.of(each, form.origin) for each in form.tree.operands]
    keeps = form.tree.operators[0] == "+" and any(
        t and t.at(cell) == cell.moved(stocks.step, -1) for t in terms
    )
    return keeps or is_dead


def _drift(block: Floats) -> Floats:
    """By cycle, the share by which the sum has left its start. It is infinite where there is no cohort."""
    total = block.sum(axis=0)
    with np.errstate(all="ignore"):
        return np.asarray(np.where(total[0] > 0, np.abs(total / total[0] - 1), np.inf))


def _shortfall(block: Floats) -> Floats:
    """By cycle, the share of the cohort by which the lowest state is below 0."""
    with np.errstate(all="ignore"):
        return np.asarray(-block.min(axis=0) / block[:, 0].sum(axis=0))


def _area(stocks: Stocks, lines: Sequence[int], cycles: Sequence[int]) -> tuple[CellSpan, ...]:
    return merged(stocks.cell(line, cycle) for line in lines for cycle in cycles)


def _finding(cells: tuple[CellSpan, ...], size: float, text: str) -> AuditFinding:
    return AuditFinding(
        AuditKind.TRACE_SUM, Priority.HIGH if size >= MATERIAL_SHARE else Priority.LOW, cells, text
    )


def _in_base_case(stocks: Stocks, lines: list[int], block: Floats) -> AuditFinding | None:
    total, drift, shortfall = block.sum(axis=0), _drift(block), _shortfall(block)
    if (drift > ROUNDING_SHARE).any():
        first = int((drift > ROUNDING_SHARE).argmax())
        cells = _area(stocks, lines, stocks.cycles[first:])
        text = (
            f"The trace starts with {shown(total[0])} but has {shown(total[first])} in "
            f"{_area(stocks, lines, [stocks.cycles[first]])[0].address}, and {shown(total[-1])} at its end. "
            "Some people are lost or counted twice from that cycle."
        )
        return _finding(cells, float(np.nanmax(drift)), text)
    if (shortfall > ROUNDING_SHARE).any():
        first = int((shortfall > ROUNDING_SHARE).argmax())
        cell = stocks.cell(lines[block[:, first].argmin()], stocks.cycles[first])
        text = (
            f"A state of the trace falls below 0, to {shown(block.min())}: more people leave it than it has."
        )
        return _finding((cell,), float(np.nanmax(shortfall)), text)
    return None


def _revival(subject: AuditSubject, stocks: Stocks, lines: list[int], block: Floats) -> AuditFinding | None:
    """Where the dead are the rest of the cohort, the sum holds whatever is wrong."""
    for line, falls in zip(lines, -np.diff(block) / block[:, 0].sum(), strict=True):
        name = subject.line_label(stocks.cell(line, stocks.cycles[1]), stocks.step)
        # A state called D may be a living one.
        if len(name) > 1 and DEAD(name) and falls.max() > MATERIAL_SHARE:
            cells = _area(
                stocks, [line], [at for at, by in zip(stocks.cycles[1:], falls, strict=True) if by > 0]
            )
            return _finding(
                cells, float(falls.max()), f'"{name}" falls in these cycles, as if the dead came back.'
            )
    return None


def _in_draws(subject: AuditSubject, traces: list[tuple[Stocks, list[int]]]) -> Iterator[AuditFinding]:
    wanted = []
    for stocks, lines in traces:
        spaced = np.linspace(0, len(stocks.cycles) - 1, _CYCLES_IN_DRAWS).round().astype(int)
        cycles = [stocks.cycles[index] for index in sorted({1, *spaced})]
        wanted.append([stocks.cell(line, cycle) for line in lines for cycle in cycles])
    values = subject.values([cell for cells in wanted for cell in cells], Mode.PSA)
    blocks = np.split(values, np.cumsum([len(cells) for cells in wanted])[:-1])
    for (stocks, lines), flat in zip(traces, blocks, strict=True):
        block = flat.reshape(len(lines), -1, flat.shape[1])
        block = block[:, :, np.isfinite(flat).all(axis=0)]
        drift, shortfall = _drift(block).max(axis=0), _shortfall(block).max(axis=0)
        cells, ends = _area(stocks, lines, stocks.cycles), block[:, -1].sum(axis=0)
        if count := int((drift > ROUNDING_SHARE).sum()):
            causes = _causes(subject, flat.reshape(len(lines), -1, flat.shape[1])[:, -1].sum(axis=0))
            cells += merged(causes)
            text = (
                f"The trace keeps its sum in the base case, but not in {count:,} of {flat.shape[1]:,} draws, "
                f"where a cohort of {shown(block[:, 0, 0].sum())} ends between {shown(ends.min())} and "
                f"{shown(ends.max())}. Look for a probability that is drawn without its complement."
            )
            if causes:
                text += f" The sum follows the draws of {listing(map(subject.named, causes), most=3)}."
            yield _finding(cells, float(drift.max()), text)
        elif count := int((shortfall > ROUNDING_SHARE).sum()):
            text = (
                f"A state falls below 0 in {count:,} of {flat.shape[1]:,} draws, to as little as "
                f"{shown(block.min())}. Look for drawn probabilities that can add up to more than 1."
            )
            yield _finding(cells, min(float(shortfall.max()), count / flat.shape[1] / 10), text)


def _causes(subject: AuditSubject, sums: Floats) -> list[CellSpan]:
    valid = np.isfinite(sums)
    return [
        cell
        for cell, draws in subject.drawn_inputs.items()
        if np.ptp(draws[valid]) > 0 < np.ptp(sums[valid])
        and abs(np.corrcoef(draws[valid], sums[valid])[0, 1]) > _CORRELATION
    ]
