"""Totals that are known by what they feed: a difference of costs over a difference of effects."""

import math
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import pairwise

from xlcstm.attach import words
from xlcstm.attach.flow import Flow
from xlcstm.attach.labels import Labels
from xlcstm.attach.survey import SavedCells
from xlcstm.errors import Place
from xlcstm.formula.tree import Call, Node, Operation, Unary, walk
from xlcstm.reader.tables.companion.own_icer import is_same_icer

# A strategy's cost and effect.
Pair = tuple[Place, Place]
# What is subtracted from, and what is subtracted.
Difference = tuple[Place, Place]

# An ICER, what it is of, and what that is set against.
_Ratio = tuple[Place, Pair, Pair]

_WRAPPERS = {"IF": slice(1, None), **dict.fromkeys(("IFERROR", "ROUND", "ABS", "SUM"), slice(1))}
MOST_STRATEGIES = 30


@dataclass(frozen=True)
class IcerGroup:
    """Strategies that ICERs join. `icer` is the first of those, and `base` is most often subtracted.

    `factor` is a saved ICER over the ratio of the totals' increments: -1 if it counts what is averted.
    """

    pairs: tuple[Pair, ...]
    icer: Place
    base: Pair
    factor: float | None
    # Those of `pairs` that an ICER uses.
    compared: frozenset[Pair]


def comparisons(labels: Labels) -> list[IcerGroup]:
    groups: list[list[_Ratio]] = []
    group_of: dict[Pair, list[_Ratio]] = {}
    for ratio in _with_one_intervention(labels, list(_ratios(labels))):
        first, second = group_of.get(ratio[1]), group_of.get(ratio[2])
        if not (group := first or second):
            groups.append(group := [])
        elif first and second and first is not second:
            group += second
            group_of |= {pair: group for _, *pairs in second for pair in pairs}
            second.clear()
        group.append(ratio)
        group_of |= dict.fromkeys(ratio[1:], group)
    found = [_comparison(labels, group) for group in groups if group]
    return [each for each in found if len(each.pairs) <= MOST_STRATEGIES]


def _with_one_intervention(labels: Labels, ratios: list[_Ratio]) -> Iterator[_Ratio]:
    """Pairwise tables repeat the intervention beside each comparator. Its first copy stands for the rest."""
    origin, firsts = labels.survey.origin, dict[tuple[Place, ...], tuple[Pair, set[tuple[str, str]]]]()
    for icer, new, old in ratios:
        first, names = firsts.setdefault(tuple(map(origin, new)), (new, set()))
        name = labels.row(old[0]), labels.heading(old[0])
        yield icer, new if name in names or first[0].sheet != new[0].sheet else first, old
        names.add(name)


def _comparison(labels: Labels, ratios: list[_Ratio]) -> IcerGroup:
    pairs = {pair for _, *both in ratios for pair in both}
    balance = Counter(old for _, _, old in ratios)
    balance.subtract(new for _, new, _ in ratios)
    ordered = sorted(pairs, key=lambda pair: labels.survey.order(pair[0]))
    factors = [each for ratio in ratios if (each := _factor(labels.survey, *ratio))]
    factor = next((each for each in factors if abs(each) == 1), factors[0] if factors else None)
    return IcerGroup(
        _with_neighbours(labels, ordered),
        ratios[0][0],
        balance.most_common(1)[0][0],
        factor,
        frozenset(pairs),
    )


def _factor(survey: SavedCells, icer: Place, new: Pair, old: Pair) -> float | None:
    """Exactly 1 or -1 if no more than rounding parts it from that."""
    shown, *totals = map(survey.number, (icer, *new, *old))
    numbers = [each for each in totals if each is not None]
    if not shown or len(numbers) < 4 or numbers[0] == numbers[2] or numbers[1] == numbers[3]:
        return None
    ratio = (numbers[0] - numbers[2]) / (numbers[1] - numbers[3])
    if not is_same_icer(shown, ratio):
        return shown / ratio
    # ABS hides the sign.
    return None if "ABS(" in (survey.cell(icer).formula or "").upper() else math.copysign(1, shown / ratio)


def _ratios(labels: Labels) -> Iterator[_Ratio]:
    survey = labels.survey
    for place, cell in survey.everything:
        # A row without a label is a cycle or a draw. Passing those over spares parsing most of a model.
        if not cell.formula or "/" not in cell.formula or not _stands_out(labels, place):
            continue
        for node in walk(tree) if (tree := survey.tree(place)) else ():
            if isinstance(node, Operation) and "/" in node.operators:
                at = node.operators.index("/")
                factors = (difference(survey, each, place) for each in node.operands[: at + 1])
                costs = next(filter(None, factors), None)
                effects = costs and difference(survey, node.operands[at + 1], place)
                if costs and effects and len({*costs, *effects}) == 4 and not _is_askew(costs, effects):
                    yield place, *_paired(labels, costs, effects)


def _is_askew(costs: Difference, effects: Difference) -> bool:
    """Whether the costs are in neither a row nor a column, though the effects are: outlay less savings."""
    return costs[0].sheet == costs[1].sheet and not _step(*costs) and bool(_step(*effects))


def called_icers(labels: Labels) -> list[Place]:
    """The formulas that are labelled as an ICER, whatever their shape."""
    return [
        place
        for place, cell in labels.survey.everything
        if "/" in (cell.formula or "") and isinstance(cell.value, float) and _stands_out(labels, place)
        if words.ICER(*labels.around(place)[:2])
    ]


def _stands_out(labels: Labels, place: Place) -> bool:
    near = (replace(place, row=place.row + step) for step in (-12, 12))
    return not any(map(labels.survey.is_calculated, near)) or bool(labels.row(place))


def difference(survey: SavedCells, node: Node, place: Place, steps: int = 6) -> Difference | None:
    """The two cells whose difference a node is, though it be rounded, scaled, guarded or held elsewhere."""
    if source := survey.target(node, place):
        tree = survey.tree(source)
        return difference(survey, tree, source, steps - 1) if tree and steps else None
    inner: tuple[Node, ...] = ()
    match node:
        case Operation(("-", _, *_), (left, right, *_)):
            # Such as a one-off cost that only the ICER has.
            inner = (Operation(("-",), (left, right)),)
        case Operation(("-" | "+" as sign,), (left, right)):
            first, second = (survey.target(_unsigned(each), place) for each in (left, right))
            is_subtraction = (sign == "-") == (_is_negated(left) == _is_negated(right))
            return (first, second) if first and second and is_subtraction else None
        case Operation(("*" | "/",), (left, right)):
            inner = (left, right) if node.operators == ("*",) else (left,)
        case Unary(_, operand):
            inner = (operand,)
        case Call(function, arguments) if function in _WRAPPERS:
            inner = arguments[_WRAPPERS[function]]
    return next(filter(None, (difference(survey, each, place, steps) for each in inner)), None)


def _is_negated(node: Node) -> bool:
    return isinstance(node, Unary) and node.operator == "-"


def _unsigned(node: Node) -> Node:
    return node.operand if isinstance(node, Unary) and node.operator == "-" else node


def _paired(labels: Labels, costs: Difference, effects: Difference) -> tuple[Pair, Pair]:
    """Each cost with its effect. What is averted is subtracted the other way round, so layout decides."""

    def fit(first: Place, second: Place) -> tuple[int, bool]:
        same_sheets = (first.sheet == costs[0].sheet) + (second.sheet == costs[1].sheet)
        order = labels.survey.order
        return same_sheets, (order(first) < order(second)) == (order(costs[0]) < order(costs[1]))

    new, old = max(effects, effects[::-1], key=lambda each: fit(*each))
    return (costs[0], new), (costs[1], old)


def _with_neighbours(labels: Labels, pairs: list[Pair]) -> tuple[Pair, ...]:
    """The pairs and the rest of their table: a dominated strategy often has no ICER."""
    steps = {_step(a, b) for first, second in pairwise(pairs) for a, b in zip(first, second, strict=True)}
    if None in steps or len({bool(step[0]) for step in steps if step}) > 1:
        return tuple(pairs)
    rows, columns = min(filter(None, steps))
    found = set(pairs)
    for start in pairs:
        for sign in (1, -1):
            pair = _moved(start, sign * rows, sign * columns)
            while pair not in found and _is_another(labels, pair, found, by_row=bool(rows)):
                found.add(pair)
                pair = _moved(pair, sign * rows, sign * columns)
    return tuple(sorted(found))


def _step(first: Place, second: Place) -> tuple[int, int] | None:
    rows, columns = second.row - first.row, second.column - first.column
    return (rows, columns) if first.sheet == second.sheet and bool(rows) != bool(columns) else None


def _moved(pair: Pair, rows: int, columns: int) -> Pair:
    cost, effect = (Place(each.sheet, each.row + rows, each.column + columns) for each in pair)
    return cost, effect


def _is_another(labels: Labels, pair: Pair, known: set[Pair], *, by_row: bool) -> bool:
    survey, members = labels.survey, {place for each in known for place in each}
    name = labels.row(pair[0]) if by_row else labels.heading(pair[0])
    if not name or words.DERIVED(name) or not words.subject(name) or members & set(pair):
        return False
    model = min(known)
    for place, like in zip(pair, model, strict=True):
        if not survey.is_numeric(place) or survey.is_calculated(place) != survey.is_calculated(like):
            return False
        measure = labels.heading if by_row else labels.row
        if words.subject(measure(place)) != words.subject(measure(like)) or is_derived(
            survey, place, members
        ):
            return False
    return True


def is_derived(survey: SavedCells, place: Place, totals: set[Place]) -> bool:
    """Whether a cell is the difference of two of the totals."""
    tree = survey.tree(place)
    both = difference(survey, tree, place) if tree else None
    return both is not None and set(map(survey.origin, both)) <= set(map(survey.origin, totals - {place}))


def only_strategies(flow: Flow, pairs: tuple[Pair, ...], compared: set[Pair]) -> tuple[Pair, ...]:
    """Less the rows with no ICER that repeat others, are worked out from them, or are an unused slot."""
    survey = flow.survey

    def is_strategy(pair: Pair) -> bool:
        others = {place for each in pairs if each != pair for place in each}
        costs, effects = (set(flow.precedents(place)) for place in pair)
        # A strategy that is another with some more has inputs of its own for each.
        if costs & others and effects & others and costs - others == effects - others:
            return False
        origins = [tuple(map(survey.origin, each)) for each in (pair, *compared.intersection(pairs))]
        is_nothing = all(survey.number(at) == 0 and survey.is_calculated(at) for at in origins[0])
        is_unused = is_nothing and len(origins) > 1 and pair != pairs[0]
        return not is_unused and origins[0] not in origins[1:]

    kept = tuple(each for each in pairs if each in compared or is_strategy(each))
    return kept if kept[1:] else pairs
