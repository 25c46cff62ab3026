"""What a sheet says when the strategy that it names as optimal ties with another."""

from collections.abc import Iterable, Sequence

import numpy as np

from xlcstm.analysis.psa import Psa
from xlcstm.analysis.sweep import Sweep
from xlcstm.analysis.ties import Group, tied_for_best
from xlcstm.names import listing


def tie_note(names: Sequence[str], groups: Iterable[Group], where: str = "") -> str:
    """Sentences to add to a note, or nothing if there is no tie. A cell keeps one name, for formulas."""
    ties = [f"{listing([names[each] for each in group])} tie" for group in dict.fromkeys(groups)]
    return f" {'; '.join(ties)}{where}. A tie goes to the first listed." if ties else ""


def sweep_tie_note(names: Sequence[str], sweeps: Sequence[Sweep]) -> str:
    counts = [(tied_for_best(each.payoffs, each.wtp), each.valid.sum()) for each in sweeps]
    everywhere = all(list(tied.values()) == [valid] for tied, valid in counts)
    groups = (group for tied, _ in counts for group in tied)
    return tie_note(names, groups, " throughout" if everywhere else " at some values")


def draws_tie_note(psa: Psa) -> str:
    """The note on ties for the share of draws in which a strategy is optimal, at the model's WTP."""
    tied = tied_for_best(psa.payoffs, psa.wtp)
    share = "all" if tied.total() == psa.valid_draws else f"{tied.total():,}"
    return tie_note(psa.model.strategy_names, tied, f" in {share} of the draws")


def grid_tie_note(psa: Psa) -> str:
    """The note on ties for a table of the strategy that is optimal on the means at each WTP."""
    tied = tied_for_best(psa.means[:, np.newaxis], psa.grid)
    where = "every" if list(tied.values()) == [len(psa.grid)] else "some"
    return tie_note(psa.model.strategy_names, tied, f" on average at {where} willingness to pay")
