"""Weighing the cells that may be the strategies' totals."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial
from itertools import count, takewhile

from xlcstm.attach import words
from xlcstm.attach.flow import Flow
from xlcstm.attach.guesses import Confidence, GuessedTotals
from xlcstm.attach.icers import IcerGroup, Pair, comparisons, only_strategies
from xlcstm.attach.labelled import labelled_totals
from xlcstm.attach.labels import Labels
from xlcstm.attach.strategies import (
    as_strategies,
    contents_of,
    is_called_icer,
    labels_behind,
    measure_in,
    with_any_icer,
)
from xlcstm.formula.tree import Call, Node, children, walk
from xlcstm.names import LIFE_YEARS
from xlcstm.reader.tables.companion.own_icer import MODEL_ICER, is_same_icer

PASTED = "they are pasted numbers, or the mean of some, which no input can change"
EXPORTED = "they are named as in an xlcstm export"
_LOOKED_UP = "they are looked up, so a cell may not keep to one strategy"
_DISCOUNTED = "they use a discount rate"
_LOOKUPS = {"INDEX", "VLOOKUP", "HLOOKUP", "XLOOKUP", "SMALL", "LARGE", "SORT", "SORTBY", "CHOOSE"}
# So many of the best labelled are traced back to their inputs, and so many are reported.
_TRACED, _REPORTED = 24, 6
# A part lies within so many cells of its total.
_NEAR = 4
# The share of the formulas behind a total, under which it covers fewer cycles than another.
_SHORT = 0.9
_LEAST, _LIKELY, _SURE, _CLEAR_LEAD, _CLOSE = 1.5, 4.0, 8.0, 1.0, 0.6

# Points, and the reason to tell the analyst, if any.
Clue = tuple[float, str]


@dataclass(frozen=True)
class _Candidate:
    pairs: tuple[Pair, ...]
    comparison: IcerGroup | None
    clues: tuple[Clue, ...]

    @property
    def score(self) -> float:
        return sum(points for points, _ in self.clues)

    @property
    def evidence(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(reason for _, reason in self.clues if reason))

    @property
    def is_looked_up(self) -> bool:
        return _LOOKED_UP in self.evidence


def rank_totals(labels: Labels, flow: Flow) -> list[GuessedTotals]:
    """The candidates, best first. Those that only repeat a better one are left out."""
    if exported := _exported(labels):
        return [exported]
    compared = comparisons(labels)
    only = partial(only_strategies, flow, compared={pair for each in compared for pair in each.compared})
    compared = [replace(each, pairs=only(each.pairs)) for each in compared]
    every = dict.fromkeys([*(each.pairs for each in compared), *map(only, labelled_totals(labels))])
    read = [_read(labels, pairs, compared) for pairs in every]
    read = sorted((each for each in read if each.score >= _LEAST), key=lambda each: -each.score)
    traced = [
        replace(each, clues=(*each.clues, *_traced(labels, flow, each.pairs))) for each in read[:_TRACED]
    ]
    traced = _with_short_ones_marked(flow, _with_subgroups_marked(flow, _with_parts_marked(flow, traced)))
    ranked: list[_Candidate] = []
    for each in sorted(traced, key=lambda each: -round(each.score, 6)):
        is_rival = not ranked or _is_rival(each, ranked[0])
        contents = contents_of(labels, each.pairs)
        if is_rival and not any(contents <= contents_of(labels, best.pairs) for best in ranked):
            ranked.append(each)
    if not ranked:
        return []
    best, *others = (as_strategies(labels, e.pairs, e.comparison, e.evidence) for e in ranked[:_REPORTED])
    best = best if ranked[0].comparison else with_any_icer(labels, flow, best)
    confidence = Confidence.LOW if best.warnings else _confidence(ranked)
    warnings = (*best.warnings, *_close_call(labels, ranked))
    return [replace(best, confidence=confidence, warnings=warnings), *others]


def _close_call(labels: Labels, ranked: list[_Candidate]) -> Iterator[str]:
    """A warning, if other totals give another ICER and are as likely."""
    best = ranked[0]
    for each in ranked[1:]:
        if best.comparison and (other := each.comparison) and best.score - each.score < _CLOSE:
            icers = [labels.survey.number(at) or 0 for at in (best.comparison.icer, other.icer)]
            if is_called_icer(labels, other.icer) and not is_same_icer(*icers):
                yield (
                    f"The model has several ICERs, and the totals behind {best.comparison.icer} were taken. "
                    f"If the base case is {other.icer} or another, correct Strategies and {MODEL_ICER}."
                )
                return


def _with_parts_marked(flow: Flow, candidates: list[_Candidate]) -> list[_Candidate]:
    """Costs by state look like strategies, but several of them go into one cost of a real strategy."""
    if all(each.comparison for each in candidates):
        return candidates
    wholes = {cost for each in candidates if not each.is_looked_up for cost, _ in each.pairs}
    behind = {each: flow.upstream([each], _NEAR) for each in wholes}

    def marked(each: _Candidate) -> _Candidate:
        costs = {flow.survey.origin(cost) for cost, _ in each.pairs}
        others = (cells for whole, cells in behind.items() if flow.survey.origin(whole) not in costs)
        if each.comparison or all(len(costs & cells) < 2 for cells in others):
            return each
        return replace(each, clues=(*each.clues, (-2, "they are parts of another total")))

    return list(map(marked, candidates))


def _with_subgroups_marked(flow: Flow, candidates: list[_Candidate]) -> list[_Candidate]:
    """Two tables or more whose costs and effects both go into those of another are its subgroups."""
    firsts = {each: tuple(map(flow.survey.origin, each.pairs[0])) for each in candidates}
    subgroups = set()
    for whole in candidates:
        if not whole.is_looked_up:
            costs, effects = (flow.upstream([at], _NEAR) - {at} for at in firsts[whole])
            alike = (firsts[each] for each in candidates if len(each.pairs) == len(whole.pairs))
            parts = {(cost, effect) for cost, effect in alike if cost in costs and effect in effects}
            subgroups |= parts if min(len({part[at] for part in parts}) for at in (0, 1)) > 1 else set()
    clue = -2, "they are a subgroup's, which go into another total"
    return [
        replace(each, clues=(*each.clues, clue)) if firsts[each] in subgroups else each for each in candidates
    ]


def _with_short_ones_marked(flow: Flow, candidates: list[_Candidate]) -> list[_Candidate]:
    """Of tables with an ICER, one whose effects use only some of another's cycles has a shorter horizon."""
    survey = flow.survey
    behind = {
        each: set(
            filter(survey.is_calculated, flow.upstream(flow.precedents(survey.origin(each.pairs[0][1]))))
        )
        for each in candidates
        if each.comparison and not each.is_looked_up
    }
    short = {
        e for e, own in behind.items() if any(own < b and len(own) < _SHORT * len(b) for b in behind.values())
    }
    clue = -0.5, "they cover only a part of what other totals do"
    return [replace(each, clues=(*each.clues, clue)) if each in short else each for each in candidates]


def _is_rival(other: _Candidate, best: _Candidate) -> bool:
    """Whether it is worth a look. Costs of one kind with effects of another are not."""
    if other.comparison:
        return True
    reasons = [reason for _, reason in other.clues]
    is_mixed = 1 in (reasons.count(PASTED), reasons.count(_DISCOUNTED))
    return not is_mixed and (len(other.pairs) == len(best.pairs) or not best.comparison)


def _confidence(ranked: list[_Candidate]) -> Confidence:
    best = ranked[0]
    lead = best.score - ranked[1].score if ranked[1:] else math.inf
    if any(points < -2 for points, _ in best.clues) or best.score < _LIKELY:
        return Confidence.LOW
    if best.comparison:
        return Confidence.HIGH if best.score >= _SURE and lead >= _CLEAR_LEAD else Confidence.MEDIUM
    return Confidence.MEDIUM if lead >= _CLEAR_LEAD else Confidence.LOW


def _exported(labels: Labels) -> GuessedTotals | None:
    named = {name.casefold(): place for name, place in labels.survey.named.items()}
    numbers = takewhile(lambda n: {f"total_cost_{n}", f"total_effect_{n}"} <= named.keys(), count(1))
    pairs = tuple((named[f"total_cost_{n}"], named[f"total_effect_{n}"]) for n in numbers)
    if not pairs:
        return None
    totals = as_strategies(labels, pairs, None, (EXPORTED,))
    return replace(totals, confidence=Confidence.HIGH)


def _read(labels: Labels, pairs: tuple[Pair, ...], compared: list[IcerGroup]) -> _Candidate:
    """A candidate, with what its labels and the ICERs say of it."""
    contents = contents_of(labels, pairs)
    own = next((each for each in compared if each.pairs == pairs), None)
    alike = (each for each in compared if len(contents_of(labels, each.pairs) & contents) > 1)
    has_icer = own is not None and is_called_icer(labels, own.icer)
    clues = [*_label_clues(labels, pairs, has_icer), (0.3 * min(len(pairs), 8), "")]
    if comparison := own or next(alike, None):
        icer = comparison.icer
        if is_called_icer(labels, icer):
            clues.append((3, f"they give the ICER in {icer}"))
        else:
            clues.append((1.5, f"they give what may be an ICER in {icer}"))
        said = labels.around(icer)[:1]
        clues.append((0.75 * (words.BASE_CASE(*said) - words.SCENARIO(*said)), ""))
        is_fuller_table = len(pairs) > len(comparison.pairs) and len({at.sheet for at, _ in pairs}) == 1
        # Copies of a sheet, for a scenario or a check, look like further strategies.
        extra = max(0, len(pairs) - len(comparison.pairs))
        clues.append((2 if own or is_fuller_table else -0.3 * extra, ""))
    return _Candidate(pairs, comparison, tuple(clues))


def _label_clues(labels: Labels, pairs: tuple[Pair, ...], has_icer: bool) -> Iterator[Clue]:
    cost, effect = (measure_in(labels_behind(labels, place)) for place in pairs[0])
    if words.is_cost(cost):
        yield 1.5, f'the costs are labelled "{cost}"'
    if words.is_effect(effect):
        points = {LIFE_YEARS: 1.0, "Effect": 1.5}.get(words.effect_named(effect) or "", 2.0)
        yield points, f'the effects are labelled "{effect}"'
    # Beside an ICER, a label further off, such as that of an input above the table, does not count.
    own_cost, own_effect = (
        measure if measure in labels.around(place)[:2] or not has_icer else ""
        for measure, place in zip((cost, effect), pairs[0], strict=True)
    )
    if words.is_effect(own_cost) or words.is_cost(own_effect):
        yield -6, "their labels do not fit"
    for place, other, measure in zip(pairs[0], pairs[-1], (cost, effect), strict=True):
        near = labels.around(place)
        if words.TOTAL(*near[:3]):
            yield 0.5, ""
        # "Drug costs" is a part. In "Costs of drug A", the subject differs between the strategies.
        elif len(words.subject(measure)) > 1 and measure in labels_behind(labels, other):
            yield -0.75, ""
        said = next((text for text in near if words.DISCOUNT(text) or words.UNDISCOUNTED(text)), "")
        if words.UNDISCOUNTED(said):
            yield -3, f'"{said}" is not discounted'
        yield 0.25 * bool(said) - 0.5 * words.PSA(*near, place.sheet), ""
    if title := next(filter(words.BASE_CASE, labels.around(pairs[-1][0])[2:]), ""):
        yield 0.75, f'they are under "{title}"'
    elif title := next(filter(words.SCENARIO, [*labels.around(pairs[-1][0])[2:], pairs[-1][0].sheet]), ""):
        yield -0.75, f'they are under "{title}"'
    first, second = pairs[0]
    yield -0.02 * min(10, abs(first.row - second.row) + abs(first.column - second.column)), ""


def _traced(labels: Labels, flow: Flow, pairs: tuple[Pair, ...]) -> Iterator[Clue]:
    survey = labels.survey
    # Doing nothing may have a typed 0.
    for place in next((each for each in pairs[::-1] if 0 not in map(survey.number, each)), pairs[-1]):
        origin = survey.origin(place)
        cells = flow.upstream([origin])
        formulas = sum(map(survey.is_calculated, cells))
        tree = survey.tree(origin)
        calls = {node.function for node in walk(tree) if isinstance(node, Call)} if tree else set()
        is_mean = len(cells) > 20 and ("AVERAGE" in calls or (formulas == 1 and calls == {"SUM"}))
        if not formulas or is_mean or "TABLE" in calls:
            yield -4, PASTED
        elif tree and _is_looked_up(tree):
            yield -1.25, _LOOKED_UP
        inputs = (
            each for each in cells if not survey.is_calculated(each) and 0 < (survey.number(each) or 0) < 0.2
        )
        if any(words.DISCOUNT(*labels.around(each), labels.after(each)) for each in inputs):
            yield 1, _DISCOUNTED
        # A whole has more behind it than its parts. Rounded, so that like tables tie and the first wins.
        yield 0.2 * round(math.log10(1 + formulas)), ""


def _is_looked_up(node: Node) -> bool:
    """Not so a sum, though INDEX says where it ends."""
    if isinstance(node, Call) and (node.function in _LOOKUPS or node.function.startswith("SUM")):
        return node.function in _LOOKUPS
    return any(map(_is_looked_up, children(node)))
