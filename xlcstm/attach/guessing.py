"""All the guesses about a workbook, from its formulas, labels and saved values."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import replace

from xlcstm.attach import inputs, words
from xlcstm.attach.account import shown
from xlcstm.attach.flow import Flow
from xlcstm.attach.guesses import Confidence, GuessedInput, GuessedTotals, Guesses, InputRole
from xlcstm.attach.labels import Labels
from xlcstm.attach.money import find_currency, find_wtp
from xlcstm.attach.pasted import idle_draws, one_engine, pasted_draws
from xlcstm.attach.switches import Switch, find_switches
from xlcstm.attach.totals import EXPORTED, PASTED, rank_totals
from xlcstm.cells.book import Book
from xlcstm.errors import Place
from xlcstm.names import listing, tidy
from xlcstm.reader.tables.companion.landmarks import Landmark
from xlcstm.reader.tables.setting_names import WTP

_NO_TOTALS = (
    "No totals were found. On Strategies, give each strategy a name, and type where its total discounted "
    "cost and effect are, such as Results!C5 or SUM(Trace!T5:T80). If the model gives only increments, "
    "give the comparator 0 and 0."
)
_PASTED_TOTALS = (
    "The totals are pasted numbers, so no analysis can change them. On Strategies, type the cells that "
    "calculate them."
)


def guess(book: Book) -> Guesses:
    labels = Labels(book)
    flow = Flow(labels.survey)
    guesses = _guesses(labels, flow)
    return replace(guesses, landmarks=tuple(_landmarks(labels, flow, guesses)))


def _landmarks(labels: Labels, flow: Flow, guesses: Guesses) -> Iterator[Landmark]:
    """The label of each listed cell's row and of its column, and a total's title."""
    survey, used = labels.survey, flow.upstream(guesses.totals.cells)
    totals = [(each.name, place) for each in guesses.strategies for place in (each.cost, each.effect)]
    others = [(each.name, each.place) for each in guesses.inputs]
    others += [(WTP, guesses.wtp.place)] if guesses.wtp and guesses.wtp.is_followed else []
    for owner, place in [*totals, *others]:
        is_total, heading = (owner, place) in totals, labels.heading_cell(place)
        # Text above an input may be another input, such as the choice of a curve.
        near = labels.row_cell(place), None if heading in used else heading
        for label in dict.fromkeys(filter(None, (*near, _title(labels, place) if is_total else None))):
            # A strategy's name is often a formula.
            if not survey.is_calculated(label) or (is_total and labels.text(label) == owner):
                yield Landmark(owner, place, label, tidy(str(survey.cell(label).value)))


def _title(labels: Labels, place: Place) -> Place | None:
    """The nearest text at or above its row's label that is only there, since like tables share the rest."""
    counts = Counter(cell.value for cell in labels.survey.cells(place.sheet).values())
    label = labels.row_cell(place)
    above = (replace(label, row=row) for row in range(label.row, 0, -1)) if label else ()
    return next((at for at in above if labels.text(at) and counts[labels.survey.cell(at).value] == 1), None)


def _guesses(labels: Labels, flow: Flow) -> Guesses:
    ranked = rank_totals(labels, flow)
    if ranked and PASTED in ranked[0].evidence and (engine := one_engine(labels, flow, ranked[0])):
        ranked.insert(0, engine)
    totals = ranked[0] if ranked else GuessedTotals()
    wtp = find_wtp(labels)
    costs = [each.cost for each in totals.strategies[:1]]
    amounts = [*costs, *map(labels.survey.origin, costs), *([wtp.place] if wtp else [])]
    guesses = Guesses(totals, tuple(ranked[1:]), wtp=wtp, currency=find_currency(labels, amounts))
    if not ranked:
        return replace(guesses, warnings=(_NO_TOTALS,))
    if PASTED in totals.evidence:
        return replace(guesses, warnings=(_PASTED_TOTALS,))
    if EXPORTED in totals.evidence:
        return replace(guesses, inputs=inputs.with_valid_names(inputs.exported_inputs(labels)))
    return _with_inputs(labels, flow, guesses)


def _with_inputs(labels: Labels, flow: Flow, guesses: Guesses) -> Guesses:
    survey, totals = labels.survey, guesses.totals
    switches, others = find_switches(labels, flow, totals.cells)
    # Every strategy's branch of a selector is in use.
    unknown = {totals.selector: None} if totals.selector else {}
    off = flow.supposing(unknown | {each.place: each.off for each in switches})
    live = off.upstream(totals.cells)
    found = [
        *inputs.switch_inputs(labels, switches),
        *inputs.drawn_inputs(labels, flow, switches, totals.cells, unknown),
    ]
    if totals.selector:
        found.insert(0, inputs.described(labels, totals.selector, InputRole.SELECTOR))
    # What lies behind a drawn input is its mean, and is varied through it.
    listed = off.upstream(each.place for each in found)
    typed = [each for each in live - listed if not survey.is_calculated(each) and survey.is_numeric(each)]
    typed.sort(key=survey.order)
    idle = idle_draws(labels, flow, flow.upstream(totals.cells))
    draws = {} if switches else pasted_draws(labels, typed, idle)
    spare = [each for each in idle if each not in draws.values()]
    found += inputs.pasted_inputs(labels, draws)
    found += inputs.fixed_inputs(labels, [each for each in typed if each not in draws and each not in others])
    stray = sorted(filter(off.is_random, live), key=survey.order)
    return replace(
        guesses,
        inputs=inputs.with_valid_names(found),
        psa_confidence=_psa_confidence(labels, switches, stray),
        other_switches=tuple(others),
        warnings=(
            *totals.warnings,
            *_warnings(labels, switches, stray, found),
            *_left_out(labels, spare, [e for e in typed if e not in draws]),
        ),
    )


def _left_out(labels: Labels, draws: list[Place], typed: list[Place]) -> Iterator[str]:
    """A warning of idle draws that look like those of typed inputs."""
    survey = labels.survey
    by_value = {survey.number(each): each for each in typed if survey.number(each) not in (None, 0, 1)}
    pairs = [
        f"{draw} for {place}"
        for draw in draws
        if (place := next(filter(None, (by_value.get(survey.number(e)) for e in survey.beside(draw))), None))
    ]
    if pairs:
        yield (
            f"Some draws reach no total, and are left out of the PSA: perhaps {listing(pairs, most=4)}. If a "
            "macro pastes one over an input, give the draw's cell as that input's PSA value on Parameters."
        )


def _psa_confidence(labels: Labels, switches: list[Switch], stray: list[Place]) -> Confidence:
    if stray or any(each.other_offs for each in switches):
        return Confidence.LOW
    if len(switches) != 1:
        return Confidence.MEDIUM
    place = switches[0].place
    is_said = words.PSA(*labels.around(place), labels.after(place))
    return Confidence.HIGH if is_said or len(switches[0].gates) > 4 else Confidence.MEDIUM


def _warnings(
    labels: Labels, switches: list[Switch], stray: list[Place], found: list[GuessedInput]
) -> tuple[str, ...]:
    warnings = [f"{each.place}: {each.note}" for each in found if each.role is InputRole.PASTED and each.note]
    if any(labels.survey.cell(each.place).value == each.on for each in switches):
        warnings.append(
            "The model was saved with its PSA on, so the totals that it shows are one draw. "
            "The base case is run with it off, and differs from them."
        )
    warnings += [
        f"{each.place} draws nothing at {listing(map(shown, (each.off, *each.other_offs)))}, and these give "
        f"different inputs. {shown(each.off)} is taken for the base case: check its Value on Parameters."
        for each in switches
        if each.other_offs
    ][:1]
    if stray:
        warnings.append(
            f"The totals use RAND() in {stray[0]}, and no switch was found that turns it off. On Parameters, "
            "add the switch, with its setting for the base case under Value and the other under PSA value."
        )
    return tuple(warnings)
