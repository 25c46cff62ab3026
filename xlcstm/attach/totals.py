"""Weighing the cells that may be the strategies' totals."""

import math
import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import chain, combinations, count, takewhile

from xlcstm.attach import words
from xlcstm.attach.flow import Flow
from xlcstm.attach.guesses import Confidence, GuessedStrategy, GuessedTotals
from xlcstm.attach.icers import IcerGroup, Pair, called_icers, comparisons, only_strategies
from xlcstm.attach.labelled import labelled_totals
from xlcstm.attach.labels import Labels
from xlcstm.errors import Place
from xlcstm.formula.tree import Call, Node, children, walk
from xlcstm.model import EffectDirection
from xlcstm.model.settings import SEVERITY_BANDS
from xlcstm.names import LIFE_YEARS, QALY
from xlcstm.reader.tables.companion.own_icer import MODEL_ICER, ROUNDED, is_same_icer

PASTED = "they are pasted numbers, or the mean of some, which no input can change"
EXPORTED = "they are named as in an xlcstm export"
_LOOKED_UP = "they are looked up, so a cell may not keep to one strategy"
_DISCOUNTED = "they use a discount rate"
_LOOKUPS = {"INDEX", "VLOOKUP", "HLOOKUP", "XLOOKUP", "SMALL", "LARGE", "SORT", "SORTBY", "CHOOSE"}
# So many of the best labelled are traced back to their inputs, and so many are reported.
_TRACED, _REPORTED = 24, 6
# A part lies within so many cells of its total.
_NEAR = 4
_SHORT = 0.9
_ADDED = re.compile(r"[+&]|\b(?:plus|and|with)\b", re.IGNORECASE)
_LONGEST_EFFECT = 40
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
    def is_looked_up(self) -> bool:
        return any(why == _LOOKED_UP for _, why in self.clues)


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
        contents = _contents(labels, each.pairs)
        if is_rival and not any(contents <= _contents(labels, best.pairs) for best in ranked):
            ranked.append(each)
    found = [_totals(labels, each) for each in ranked[:_REPORTED]]
    if ranked and not ranked[0].comparison:
        found[0] = _with_any_icer(labels, flow, found[0])
    best = [replace(e, confidence=Confidence.LOW if e.warnings else _confidence(ranked)) for e in found[:1]]
    return [replace(each, warnings=(*each.warnings, *_close_call(labels, ranked))) for each in best] + found[
        1:
    ]


def _close_call(labels: Labels, ranked: list[_Candidate]) -> Iterator[str]:
    """A warning, if other totals give another ICER and are as likely."""
    best = ranked[0]
    for each in ranked[1:]:
        if best.comparison and (other := each.comparison) and best.score - each.score < _CLOSE:
            icers = [labels.survey.number(at) or 0 for at in (best.comparison.icer, other.icer)]
            if _is_called_icer(labels, other.icer) and not is_same_icer(*icers):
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
    behind = [flow.upstream([each], _NEAR) for each in wholes]

    def marked(each: _Candidate) -> _Candidate:
        costs = {flow.survey.origin(cost) for cost, _ in each.pairs}
        if each.comparison or all(len(costs & cells) < 2 for cells in behind):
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
    totals = _totals(labels, _Candidate(pairs, None, ((0, EXPORTED),)))
    return replace(totals, confidence=Confidence.HIGH)


def _contents(labels: Labels, pairs: Sequence[Pair]) -> set[tuple[object, ...]]:
    """What the cells show, by which copies of a table are known."""
    survey = labels.survey
    return {
        tuple(f"{value:.9g}" if (value := survey.number(at)) else survey.origin(at) for at in pair)
        for pair in pairs
    }


def _described(labels: Labels, place: Place) -> list[str]:
    """A cell's labels, and then those of the cell that it repeats."""
    return labels.around(place) + labels.around(labels.survey.origin(place))


def _measure(texts: list[str]) -> str:
    """The nearest label that names a cost or an effect."""
    return next((text for text in texts if words.is_cost(text) or words.is_effect(text)), "")


def _read(labels: Labels, pairs: tuple[Pair, ...], compared: list[IcerGroup]) -> _Candidate:
    """A candidate, with what its labels and the ICERs say of it."""
    contents = _contents(labels, pairs)
    own = next((each for each in compared if each.pairs == pairs), None)
    alike = (each for each in compared if len(_contents(labels, each.pairs) & contents) > 1)
    has_icer = own is not None and _is_called_icer(labels, own.icer)
    clues = [*_label_clues(labels, pairs, has_icer), (0.3 * min(len(pairs), 8), "")]
    if comparison := own or next(alike, None):
        icer = comparison.icer
        if _is_called_icer(labels, icer):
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


def _is_called_icer(labels: Labels, place: Place) -> bool:
    return words.ICER(*labels.around(place), labels.after(place))


def _label_clues(labels: Labels, pairs: tuple[Pair, ...], has_icer: bool) -> Iterator[Clue]:
    cost, effect = (_measure(_described(labels, place)) for place in pairs[0])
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
        elif len(words.subject(measure)) > 1 and measure in _described(labels, other):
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


def _totals(labels: Labels, candidate: _Candidate) -> GuessedTotals:
    pairs = candidate.pairs
    names = _names(labels, pairs)
    strategies = tuple(
        GuessedStrategy(name, _unrounded(labels, cost), _unrounded(labels, effect))
        for name, (cost, effect) in zip(names, pairs, strict=True)
    )
    evidence = tuple(dict.fromkeys(reason for _, reason in candidate.clues if reason))
    comparator, effect = _comparator(labels, candidate, names), _effect(labels, pairs)
    # A loss that is entered as a negative number has been turned round already.
    is_harm = (
        words.LOST(effect) and not words.AVERTED(effect) and (labels.survey.number(pairs[0][1]) or 0) > 0
    )
    cost_unit, effect_unit = (_unit(labels, place) for place in pairs[0])
    totals = GuessedTotals(
        strategies,
        comparator,
        effect,
        evidence,
        direction=EffectDirection.LESS if is_harm else None,
        cost_unit=cost_unit / effect_unit,
    )
    return _as_in_icer(labels, totals, candidate.comparison) if candidate.comparison else totals


def _with_any_icer(labels: Labels, flow: Flow, totals: GuessedTotals) -> GuessedTotals:
    """With a cell to check them by, though its formula does not show that it is theirs."""
    survey = labels.survey
    effect = survey.origin(totals.strategies[-1].effect)
    # A "cost per patient" has the label of one, but uses no effect.
    icers = [each for each in called_icers(labels)[:_TRACED] if effect in flow.upstream([each], _NEAR)]
    pairs = [[survey.number(at) or 0 for at in (each.cost, each.effect)] for each in totals.strategies]
    ratios = [
        (a[0] - b[0]) * totals.cost_unit / (a[1] - b[1]) for a, b in combinations(pairs, 2) if a[1] != b[1]
    ]
    given = (at for at in icers if any(is_same_icer(survey.number(at) or 0.0, each) for each in ratios))
    return replace(totals, icer=next(chain(given, icers), None))


def _unrounded(labels: Labels, place: Place) -> Place:
    """The cell behind one that rounds it for show, which would make steps of every analysis."""
    survey = labels.survey
    match survey.tree(origin := survey.origin(place)):
        case Call("ROUND", (inner, _)) if source := survey.target(inner, origin):
            return source
    return place


def _unit(labels: Labels, place: Place) -> float:
    return max(map(words.unit_of, labels.around(place)[:2]), default=1.0)


def _effect(labels: Labels, pairs: Sequence[Pair]) -> str:
    """The effect's name. Only a plain QALY, DALY or life year gets that name, which implies a direction."""
    first, last = (_described(labels, pair[1]) for pair in (pairs[0], pairs[-1]))
    measure = _measure(first)
    if (kind := words.effect_named(measure, *first)) and not (words.LOST(measure) or words.AVERTED(measure)):
        return "Effect" if kind != "DALY" and words.LOST(*first[:2]) else kind
    own = (text for text in first if text in last and text not in _described(labels, pairs[0][0]))
    label = measure if kind else next(own, "")
    return label if 0 < len(label) <= _LONGEST_EFFECT and not words.COST(label) else "Effect"


def _as_in_icer(labels: Labels, totals: GuessedTotals, comparison: IcerGroup) -> GuessedTotals:
    """With the direction that the model's own ICER shows, and a warning if they do not give that ICER."""
    factor, icer = comparison.factor, comparison.icer
    if factor is None or not _is_called_icer(labels, icer):
        return totals
    is_averted = factor < 0 and totals.effect not in (QALY, LIFE_YEARS)
    unit = words.unit_of(next(filter(words.ICER, labels.around(icer)), ""))
    direction = EffectDirection.LESS if is_averted else None
    totals = replace(totals, direction=direction, icer=icer if unit == 1 else None)
    if factor < 0 and not is_averted:
        text = f"The ICER in {icer} has the other sign. If less of the effect is better, say so on Settings."
        return replace(totals, warnings=(text,))
    needed = abs(factor) * unit
    if math.isclose(needed, totals.cost_unit, rel_tol=ROUNDED):
        return totals
    for weight, *_ in SEVERITY_BANDS if totals.effect == QALY else ():
        if math.isclose(needed * weight, totals.cost_unit, rel_tol=1e-3):
            return replace(totals, severity_weight=weight)
    if needed == 1:
        text = (
            f"The labels put the costs and the effects in different units, but the ICER in {icer} does not "
            "allow for that. They are taken as they stand: give the willingness to pay in that ICER's unit."
        )
    else:
        text = (
            f"The model's ICER, as in {icer}, is {needed:,.7g} times that of these totals. If it takes the "
            "costs to be in thousands or for a cohort, or weights the effects, do the same on Strategies: "
            f"a total may be a formula, such as {totals.strategies[0].cost}*{needed:.7g}."
        )
    return replace(totals, cost_unit=1.0, warnings=(text,))


def _comparator(labels: Labels, candidate: _Candidate, names: list[str]) -> str:
    for place, cell in labels.survey.everything:
        if cell.value in names and words.plain(labels.row(place)) == "comparator":
            return str(cell.value)
    # "SoC" is the comparator of "New + SoC".
    likely = [name for name in names if words.COMPARATOR(name) and not _ADDED.search(name)]
    # A model that reports savings subtracts the other way round, so a plain name counts for more.
    if candidate.comparison and len(likely) != 1:
        base = _contents(labels, [candidate.comparison.base])
        for name, pair in zip(names, candidate.pairs, strict=True):
            if _contents(labels, [pair]) == base:
                return name
    return [*likely, *filter(words.COMPARATOR, names), *names][0]


def _names(labels: Labels, pairs: Sequence[Pair]) -> list[str]:
    """The first kind of label that tells all the strategies apart."""
    kinds: list[Callable[[Place], str]] = [labels.row, labels.heading, labels.upper_heading, labels.section]
    kinds += [labels.name, lambda place: place.sheet]
    for cells in (pairs, [tuple(map(labels.survey.origin, pair)) for pair in pairs]):
        for kind in kinds:
            texts = [(kind(cost), kind(effect)) for cost, effect in cells]
            names = [cost if cost == effect else words.subject(cost) for cost, effect in texts]
            if all(names) and len({name.casefold() for name in names}) == len(pairs):
                return names
    return [f"Strategy {number}" for number in range(1, len(pairs) + 1)]
