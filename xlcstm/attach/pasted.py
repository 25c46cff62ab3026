"""What a macro does by pasting: draws over the inputs, or each strategy's results into a table."""

from collections import defaultdict
from collections.abc import Callable
from dataclasses import replace

from xlcstm.attach import words
from xlcstm.attach.flow import Flow
from xlcstm.attach.guesses import Confidence, GuessedStrategy, GuessedTotals
from xlcstm.attach.labels import Labels
from xlcstm.attach.switches import drawn_from
from xlcstm.errors import Place
from xlcstm.formula.tree import Scalar


def idle_draws(labels: Labels, flow: Flow, reached: set[Place]) -> list[Place]:
    """The draws that reach no total, one for each row."""
    survey = labels.survey
    sheets = [sheet for sheet in survey.book.sheet_names() if survey.book.mentions(sheet, ["RAND"])]
    rows: dict[tuple[str, int], Place] = {}
    for place, cell in survey.everything:
        if place.sheet in sheets and cell.formula and "RAND" in cell.formula.upper() and place not in reached:
            rows.setdefault((place.sheet, place.row), place)
    return [draw for each in rows.values() if (draw := _last_drawn(labels, flow, each)) not in reached]


def pasted_draws(labels: Labels, typed: list[Place], idle: list[Place]) -> dict[Place, Place]:
    """For each typed input, the idle draw that lies in its row or under its label."""
    survey = labels.survey
    rows: dict[tuple[str, int] | str, list[Place]] = defaultdict(list)
    for draw in idle:
        rows[draw.sheet, draw.row].append(draw)
        rows[_first_label(labels, draw)].append(draw)
    # The draws of one column go into one other column.
    by_columns: dict[tuple[str, int, str, int], dict[Place, Place]] = defaultdict(dict)
    for place in typed:
        label = _first_label(labels, place)
        near = rows.get((place.sheet, place.row)) or (rows.get(label) if label else None) or []
        # A label may stand once for each arm.
        near = [each for each in near if _is_drawn_about(labels, each, place)] if near[1:] else near
        if len(near) == 1 and _is_like(survey.number(near[0]), survey.number(place)):
            by_columns[place.sheet, place.column, near[0].sheet, near[0].column][place] = near[0]
    found: dict[Place, Place] = {}
    for pairs in sorted(by_columns.values(), key=len, reverse=True):
        if len(pairs) > 1:
            found |= {place: draw for place, draw in pairs.items() if draw not in found.values()}
    return found


def _is_drawn_about(labels: Labels, draw: Place, typed: Place) -> bool:
    """Whether the input's value stands in the draw's row, as its mean would."""
    survey = labels.survey
    return survey.number(typed) not in (0, 1) and survey.number(typed) in map(
        survey.number, survey.beside(draw)
    )


def _first_label(labels: Labels, place: Place) -> str:
    before = sorted(each for each in labels.survey.beside(place) if each.column < place.column)
    return words.plain(next(filter(None, map(labels.text, before)), ""))


def _last_drawn(labels: Labels, flow: Flow, random: Place) -> Place:
    """The end of the row's calculation, which may go from a random number to a logarithm to the draw."""
    drawn = [random, *(each for each in labels.survey.beside(random) if random in drawn_from(flow, [each]))]
    used = {source for each in drawn for source in flow.precedents(each)}
    return next((each for each in drawn if each not in used), random)


def _is_like(draw: float | None, value: float | None) -> bool:
    if draw is None or value is None:
        return draw is None
    return value != 0 and (0.001 < draw / value < 30 or abs(draw - value) < 1)


def restored_value(labels: Labels, place: Place) -> float | None:
    """The mean beside an input, if the input differs from it, as when a macro left its last draw there."""
    survey = labels.survey
    means = (survey.number(each) for each in survey.beside(place) if words.MEAN(labels.heading(each)))
    mean = next((each for each in means if each is not None), None)
    return None if mean == survey.number(place) or words.MEAN(labels.heading(place)) else mean


def one_engine(labels: Labels, flow: Flow, totals: GuessedTotals) -> GuessedTotals | None:
    """The live cells behind pasted totals, if they show one strategy's and an input chooses which."""
    survey = labels.survey
    live: dict[str, Place] = {}
    for place, cell in survey.everything:
        if cell.formula and type(cell.value) is float and survey.is_calculated(survey.origin(place)):
            live.setdefault(f"{cell.value:.9g}", place)
    for index, strategy in enumerate(totals.strategies):
        cost, effect = (live.get(f"{survey.number(at) or 0:.9g}") for at in (strategy.cost, strategy.effect))
        # An input may have changed one of them since the macro was run.
        cost = cost or (effect and _labelled_near(labels, effect, words.is_cost))
        effect = effect or (cost and _labelled_near(labels, cost, words.is_effect))
        if not cost or not effect or cost == effect:
            continue
        for place in sorted(flow.upstream([cost]), key=survey.order):
            if choices := _choices(labels, place, [each.name for each in totals.strategies], index):
                strategies = tuple(
                    GuessedStrategy(
                        each.name,
                        cost,
                        effect,
                        choice,
                        (survey.number(each.cost), survey.number(each.effect)),
                    )
                    for each, choice in zip(totals.strategies, choices, strict=True)
                )
                evidence = (
                    f"they hold what is pasted for {strategy.name}, and {place} chooses the strategy",
                )
                engine = replace(totals, strategies=strategies, evidence=evidence, selector=place)
                return replace(engine, confidence=Confidence.MEDIUM)
    return None


def _labelled_near(labels: Labels, place: Place, is_measure: Callable[[str], bool]) -> Place | None:
    """The nearest formula in its column or its row that is labelled with the measure."""
    for step in (-1, 1, -2, 2):
        above, beside = replace(place, row=place.row + step), replace(place, column=place.column + step)
        for each, label in ((above, labels.row), (beside, labels.heading)):
            if labels.survey.is_calculated(each) and is_measure(label(each)):
                return each
    return None


def _choices(labels: Labels, place: Place, names: list[str], shown: int) -> list[Scalar]:
    """The value of a selector for each strategy: its name, or its number."""
    survey = labels.survey
    value = survey.cell(place).value
    if survey.is_calculated(place) or value not in (names[shown], shown, shown + 1):
        return []
    if not words.SELECTOR(labels.of(place), labels.name(place)):
        return []
    if isinstance(value, float):
        return [index - shown + value for index in range(len(names))]
    return list(names)
