"""What a table of totals says: the strategies' names, the comparator, the effect and the units."""

import math
import re
from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import chain

from xlcstm.attach import words
from xlcstm.attach.flow import Flow
from xlcstm.attach.guesses import GuessedStrategy, GuessedTotals
from xlcstm.attach.icers import IcerGroup, Pair, called_icers
from xlcstm.attach.labels import Labels
from xlcstm.errors import Place
from xlcstm.formula.tree import Call
from xlcstm.model import EffectDirection
from xlcstm.model.settings import SEVERITY_BANDS
from xlcstm.names import LIFE_YEARS, QALY
from xlcstm.reader.tables.companion.own_icer import ROUNDED, icers_between, is_same_icer

_ADDED = re.compile(r"[+&]|\b(?:plus|and|with)\b", re.IGNORECASE)
_LONGEST_EFFECT = 40
# So many ICERs are traced back, by so many cells.
_MOST_ICERS, _ICER_STEPS = 24, 4


def as_strategies(
    labels: Labels, pairs: Sequence[Pair], comparison: IcerGroup | None, evidence: tuple[str, ...]
) -> GuessedTotals:
    names = _names(labels, pairs)
    strategies = tuple(
        GuessedStrategy(name, _unrounded(labels, cost), _unrounded(labels, effect))
        for name, (cost, effect) in zip(names, pairs, strict=True)
    )
    comparator, effect = _comparator(labels, pairs, comparison, names), _effect(labels, pairs)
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
    return _as_in_icer(labels, totals, comparison) if comparison else totals


def with_any_icer(labels: Labels, flow: Flow, totals: GuessedTotals) -> GuessedTotals:
    """With a cell to check them by, though its formula does not show that it is theirs."""
    survey = labels.survey
    effect = survey.origin(totals.strategies[-1].effect)
    # A "cost per patient" has the label of one, but uses no effect.
    icers = [
        each for each in called_icers(labels)[:_MOST_ICERS] if effect in flow.upstream([each], _ICER_STEPS)
    ]
    pairs = [[survey.number(at) or 0 for at in (each.cost, each.effect)] for each in totals.strategies]
    ratios = [each * totals.cost_unit for each in icers_between(pairs)]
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
    first, last = (labels_behind(labels, pair[1]) for pair in (pairs[0], pairs[-1]))
    measure = measure_in(first)
    if (kind := words.effect_named(measure, *first)) and not (words.LOST(measure) or words.AVERTED(measure)):
        return "Effect" if kind != "DALY" and words.LOST(*first[:2]) else kind
    own = (text for text in first if text in last and text not in labels_behind(labels, pairs[0][0]))
    label = measure if kind else next(own, "")
    return label if 0 < len(label) <= _LONGEST_EFFECT and not words.COST(label) else "Effect"


def _as_in_icer(labels: Labels, totals: GuessedTotals, comparison: IcerGroup) -> GuessedTotals:
    """With the direction that the model's own ICER shows, and a warning if they do not give that ICER."""
    factor, icer = comparison.factor, comparison.icer
    if factor is None or not is_called_icer(labels, icer):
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


def _comparator(labels: Labels, pairs: Sequence[Pair], comparison: IcerGroup | None, names: list[str]) -> str:
    for place, cell in labels.survey.everything:
        if cell.value in names and words.plain(labels.row(place)) == "comparator":
            return str(cell.value)
    # "SoC" is the comparator of "New + SoC".
    likely = [name for name in names if words.COMPARATOR(name) and not _ADDED.search(name)]
    # A model that reports savings subtracts the other way round, so a plain name counts for more.
    if comparison and len(likely) != 1:
        base = contents_of(labels, [comparison.base])
        for name, pair in zip(names, pairs, strict=True):
            if contents_of(labels, [pair]) == base:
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


def contents_of(labels: Labels, pairs: Sequence[Pair]) -> set[tuple[object, ...]]:
    """What the cells show, by which copies of a table are known."""
    survey = labels.survey
    return {
        tuple(f"{value:.9g}" if (value := survey.number(at)) else survey.origin(at) for at in pair)
        for pair in pairs
    }


def labels_behind(labels: Labels, place: Place) -> list[str]:
    """A cell's labels, and then those of the cell that it repeats."""
    return labels.around(place) + labels.around(labels.survey.origin(place))


def measure_in(texts: list[str]) -> str:
    """The nearest label that names a cost or an effect."""
    return next((text for text in texts if words.is_cost(text) or words.is_effect(text)), "")


def is_called_icer(labels: Labels, place: Place) -> bool:
    return words.ICER(*labels.around(place), labels.after(place))
