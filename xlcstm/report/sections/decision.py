"""The decision in plain words."""

from collections.abc import Callable

from xlcstm.analysis.base_case import BaseCase
from xlcstm.analysis.cea import Comparison, Quadrant, compare
from xlcstm.names import listing
from xlcstm.report.numbers import EFFECT, Number, Units


def decision(base: BaseCase) -> str:
    units, best = Units.of(base), base.rows[base.optimal]
    if len(base.rows) == 1:
        return (
            f"{best.strategy} costs {units.amount(best.cost)} and gives {EFFECT.text(best.effect)} "
            f"{units.effects_in_text}{units.per_person}. There is no other strategy to compare it with."
        )
    opening = f"At a willingness to pay of {units.price(base.wtp)}"
    tied = base.best_names
    if len(tied) > 1:
        return f"{opening}, {listing(tied)} tie as the most cost-effective strategy."
    return f"{opening}, {best.strategy} is the most cost-effective strategy."


def reasons(base: BaseCase) -> str:
    """How the optimal strategy stands against the comparator, and why a more effective one is not chosen."""
    units, best = Units.of(base), base.rows[base.optimal]
    comparator = base.model.settings.comparator
    sentences = []
    if base.optimal != comparator:
        against = _in_words(base.comparisons[base.optimal], units)
        sentences.append(f"Compared with {base.rows[comparator].strategy}, {best.strategy} {against}.")
    steps = [
        (compare(base.payoffs, index, base.optimal), row.strategy) for index, row in enumerate(base.rows)
    ]
    dearer = [(step, name) for step, name in steps if step.quadrant is Quadrant.NORTH_EAST]
    cheaper = [(step, name) for step, name in steps if step.quadrant is Quadrant.SOUTH_WEST]
    if dearer:
        step, name = min(dearer, key=lambda each: _steady_icer(each[0]))
        sentences.append(f"Compared with {best.strategy}, {name} {_in_words(step, units)}.")
    elif cheaper and base.optimal == comparator:
        step, name = max(cheaper, key=lambda each: _steady_icer(each[0]))
        sentences.append(f"Compared with {best.strategy}, {name} {_in_words(step, units)}.")
    elif len(steps) > 1 and not cheaper and all(step.quadrant is not Quadrant.DOMINANT for step, _ in steps):
        sentences.append("No other strategy costs less or is more effective.")
    return " ".join(sentences)


def _steady_icer(step: Comparison) -> float:
    """So that rounding does not choose between strategies with the same ICER."""
    return float(f"{step.icer:.9g}")


def _in_words(step: Comparison, units: Units) -> str:
    cost, effect = step.incremental_cost, step.incremental_effect
    spent, gained = _size(cost, units.money, units.amount), _size(effect, EFFECT, EFFECT.text)
    money = f"costs {spent} more" if cost > 0 else f"saves {spent}"
    better, worse = ("averts", "adds") if units.averts else ("gains", "loses")
    health = f"{better if effect > 0 else worse} {gained} {units.effects_in_text}"
    text = f"{health if effect else 'is as effective'} and {money if cost else 'costs the same'}"
    text += units.per_person
    if step.icer is None:
        return text
    price = f"{units.amount(step.icer)} {units.per_unit}"
    if effect > 0:
        return f"{text}, which is {price} {'averted' if units.averts else 'gained'}"
    return f"{text}, which is a saving of {price} {'added' if units.averts else 'lost'}"


def _size(difference: float, number: Number, show: Callable[[float], str]) -> str:
    """A difference that is there must not read as 0."""
    size = abs(difference)
    return show(size) if size >= number.smallest else f"less than {show(number.smallest)}"
