"""Effects that respond to the costs' discount rate, the reverse, and totals that respond to neither."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from xlcstm.attach import words
from xlcstm.audit.effects import with_effect
from xlcstm.audit.findings import AuditFinding, AuditKind, NotApplicableError, Priority
from xlcstm.audit.spans import DOWN, CellSpan, merged
from xlcstm.audit.subject import AuditSubject, Mode
from xlcstm.formula.values import Mask
from xlcstm.names import listing

_HEALTH = words.Words(r"health|utilit\w+|[oeqhu] ?dr|d ?r? [oeqhu]|disc\w* [oeqhu]")
_MONEY = words.Words(r"c ?dr|d ?r? c|disc\w* c")
_COST_OUTCOMES = re.compile(r"cost outcomes?", re.IGNORECASE)
_HIGHEST_RATE = 0.15
_MANY_CYCLES = 20
_NUDGE = 0.01
_TOLERANCE = 1e-9


def crossed_rates(subject: AuditSubject) -> Iterator[AuditFinding]:
    cost_rates, effect_rates = _rates(subject)
    if not (cost_rates and effect_rates):
        raise NotApplicableError(
            "No separate discount rates for costs and effects were found by their labels."
        )
    yield from _misused(subject, cost_rates, effect_rates, for_costs=True)
    yield from _misused(subject, effect_rates, cost_rates, for_costs=False)


def _rates(subject: AuditSubject) -> tuple[list[CellSpan], list[CellSpan]]:
    """The typed numbers that are labelled as the discount rate of costs alone, and of effects alone."""
    formulas, costs, effects = subject.formulas, [], []
    for cell in formulas.cells:
        if not formulas.is_typed_number(cell) or not 0 <= (formulas.number(cell) or 0) <= _HIGHEST_RATE:
            continue
        # A rate that nothing uses any more stands by the other.
        near = (cell, cell.moved(DOWN), cell.moved(DOWN, -1))
        is_used = any(user.is_cell for each in near for user in formulas.users.get(each, ()))
        if not (is_used or cell in formulas.referents.named_cells):
            continue
        own = [_COST_OUTCOMES.sub("costs", text) for text in subject.descriptions(cell)]
        around = [subject.labels.heading(cell.place), subject.labels.section(cell.place)]
        # A row may be labelled only "Costs", under the heading "Discount rates".
        is_bare = bool(own) and not words.subject(own[0])
        if words.DISCOUNT(*own) or (is_bare and words.DISCOUNT(*around)):
            for texts in (own, around[:1]):
                is_cost, is_effect = (
                    words.COST(*texts) or _MONEY(*texts),
                    words.effect_named(*texts) or _HEALTH(*texts),
                )
                if is_cost or is_effect:
                    costs += [cell] * (not is_effect)
                    effects += [cell] * (not is_cost)
                    break
    return costs, effects


def _misused(
    subject: AuditSubject, rates: list[CellSpan], others: list[CellSpan], *, for_costs: bool
) -> Iterator[AuditFinding]:
    """Nudge one side's rates, and watch both sides' totals."""
    number = subject.base_number
    base, nudged = subject.base, subject.payoffs(Mode.BASE, {cell: number(cell) + _NUDGE for cell in rates})
    moved = [
        ~np.isclose(b, n, rtol=_TOLERANCE, atol=0)[:, 0]
        for b, n in ((base.cost, nudged.cost), (base.effect, nudged.effect))
    ]
    own, other = moved if for_costs else moved[::-1]
    own_cells, other_cells = (
        (subject.costs, subject.effects) if for_costs else (subject.effects, subject.costs)
    )
    own_name, other_name = ("costs", "effects") if for_costs else ("effects", "costs")
    if other.any():
        totals = [cell for index in np.flatnonzero(other) for cell in other_cells[index]]
        # The right totals are those with the misused rate at the value of the right one.
        right = subject.payoffs(Mode.BASE, dict.fromkeys(rates, number(others[0])))
        corrected = replace(base, effect=right.effect) if for_costs else replace(base, cost=right.cost)
        is_hidden = number(rates[0]) == number(others[0])
        text = (
            f"The {other_name} of {_names(subject, other)} respond to the discount rate for {own_name}, "
            f"{subject.named(rates[0])}, though {subject.named(others[0])} is the rate for {other_name}."
        ) + " The two rates are equal, so this shows only when one is changed." * is_hidden
        entries = _entries(subject, rates, totals, [cell for cells in own_cells for cell in cells])
        finding = AuditFinding(
            AuditKind.DISCOUNTING, Priority.HIGH, (*merged(entries), *merged(set(totals) - entries)), text
        )
        yield finding if is_hidden else with_effect(finding, subject.effect_of(base, corrected))
    elif own.any() and not own.all():
        totals = [cell for index in np.flatnonzero(~own) for cell in own_cells[index]]
        totals = [cell for cell in totals if not for_costs or _runs_over_cycles(subject, cell)]
        if unexplained := [cell for cell in totals if subject.formulas.upstream([cell]).isdisjoint(others)]:
            names, rate = _names(subject, ~own), subject.named(rates[0])
            text = f"The {own_name} of {names} do not respond to {rate}, as the others do."
            yield AuditFinding(AuditKind.DISCOUNTING, Priority.HIGH, merged(unexplained), text)


def _runs_over_cycles(subject: AuditSubject, cost: CellSpan) -> bool:
    """Costs that all fall at the start need no discounting."""
    formulas = subject.formulas
    is_long = (formulas.block_length(each) >= _MANY_CYCLES for each in formulas.upstream([cost]))
    return subject.base_number(cost) != 0 and any(is_long)


def _names(subject: AuditSubject, which: Mask) -> str:
    return listing([name for name, is_in in zip(subject.strategies, which, strict=True) if is_in], most=6)


def _entries(
    subject: AuditSubject, rates: Sequence[CellSpan], wrong: Sequence[CellSpan], right: Sequence[CellSpan]
) -> set[CellSpan]:
    """The formulas at which a rate crosses from the totals that should use it to those that should not."""
    formulas = subject.formulas
    tainted, theirs = formulas.downstream(rates), formulas.upstream(right)
    crossed = (formulas.upstream(wrong) & tainted) - theirs - set(rates)
    return {cell for cell in crossed if crossed.isdisjoint(formulas.precedents(cell))}
