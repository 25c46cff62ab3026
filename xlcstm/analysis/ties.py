"""Strategies that tie. A table can name only one as optimal, so the analyst is told of the others."""

from collections import Counter
from collections.abc import Iterator, Sequence

import numpy as np

from xlcstm.analysis.payoffs import TIE, Payoffs
from xlcstm.errors import Finding
from xlcstm.formula.values import Floats
from xlcstm.model import DecisionProblem
from xlcstm.names import listing

CHECK = "Ties"

# Draws that are compared at once, so that a long PSA needs no copy of its results.
_BLOCK = 16_384

# Strategies, in the order of the model.
Group = tuple[int, ...]


def tied_for_best(payoffs: Payoffs, wtp: float | Floats) -> Counter[Group]:
    """Each group that shares the most net benefit, with the number of parameter sets in which it does."""
    count = payoffs.cost[0].size
    if count > _BLOCK and np.ndim(wtp) == 0:
        blocks = (payoffs[:, start : start + _BLOCK] for start in range(0, count, _BLOCK))
        return sum((tied_for_best(block, wtp) for block in blocks), Counter[Group]())
    best = payoffs.is_best(wtp).reshape(len(payoffs.cost), -1)
    tied = best[:, best.sum(axis=0) > 1]
    counts = Counter[Group]()
    while tied.size:
        same = (tied == tied[:, :1]).all(axis=0)
        counts[tuple(np.flatnonzero(tied[:, 0]).tolist())] = int(same.sum())
        tied = tied[:, ~same]
    return counts


def identical(payoffs: Payoffs) -> list[Group]:
    """Each group with the same cost and the same effect, in every parameter set."""

    def agree(totals: Floats, first: int, second: int) -> bool:
        # Most pairs part at the first set, which spares a look at a million draws.
        parts = (np.ravel(totals[first])[:1], np.ravel(totals[second])[:1]), (totals[first], totals[second])
        return all(np.allclose(one, other, rtol=TIE, atol=0) for one, other in parts)

    groups: list[list[int]] = []
    for index in range(len(payoffs.cost)):
        for group in groups:
            if agree(payoffs.cost, group[0], index) and agree(payoffs.effect, group[0], index):
                group.append(index)
                break
        else:
            groups.append([index])
    return [tuple(group) for group in groups if len(group) > 1]


def base_ties(model: DecisionProblem, payoffs: Payoffs, wtp: float) -> Iterator[Finding]:
    """Warnings for one parameter set."""
    same = identical(payoffs)
    for group in same:
        text = (
            "tie: they have the same cost and the same effect. Tables prefer the first listed, and call "
            "the rest dominated. If they should differ, check Strategies."
        )
        yield _finding(model, group, text)
    for group in tied_for_best(payoffs, wtp):
        if group not in same:
            text = "tie for the greatest net benefit. Where one is named optimal, it is the first listed."
            yield _finding(model, group, text)


def psa_ties(model: DecisionProblem, payoffs: Payoffs, wtp: float) -> Iterator[Finding]:
    """Warnings for the draws of a PSA."""
    draws, same = payoffs.cost.shape[1], identical(payoffs)
    rule = "The probability of being optimal counts a tie for the first listed alone."
    for group in same:
        yield _finding(model, group, f"tie in every draw of the PSA. {rule}")
    for group, count in tied_for_best(payoffs, wtp).items():
        if group not in same:
            text = f"tie for the greatest net benefit in {count:,} of {draws:,} draws of the PSA. {rule}"
            yield _finding(model, group, text)


def _finding(model: DecisionProblem, group: Sequence[int], text: str) -> Finding:
    names = listing(f'"{model.strategies[each].name}"' for each in group)
    return Finding(CHECK, f"{names} {text}", model.strategies[group[1]].place)
