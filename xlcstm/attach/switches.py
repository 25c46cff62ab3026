"""The cells that turn a model's draws on and off, known by what they do."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import chain

from xlcstm.attach import words
from xlcstm.attach.flow import INDEXING, Flow, is_logic
from xlcstm.attach.labels import Labels
from xlcstm.errors import Place
from xlcstm.formula.tree import Call, Literal, Node, Operation, Scalar, walk

# A draw lies within so many cells of the choice between it and the fixed value.
NEAR = 8
# A formula that reads more cells than this is a total, and makes no draw.
_MOST_READ = 100
_OPPOSITES = {"yes": "No", "on": "Off", "y": "N", "psa": "Deterministic", "probabilistic": "Deterministic"}
_OPPOSITES |= {"no": "Yes", "off": "On", "n": "Y", "deterministic": "Probabilistic"}


@dataclass(frozen=True)
class Switch:
    """A switch. `gates` are the cells that it makes draw, from the random numbers in `sources`.

    `other_offs` might each be the base case too, as the file was saved with none of them.
    """

    place: Place
    off: Scalar
    on: Scalar
    gates: frozenset[Place]
    sources: frozenset[Place]
    other_offs: tuple[Scalar, ...] = ()


def find_switches(labels: Labels, flow: Flow, totals: list[Place]) -> tuple[list[Switch], list[Place]]:
    """The fewest switches that account for the totals' draws, and the other cells that switch some."""
    survey = labels.survey
    reached = flow.upstream(totals)
    steps = _steps_from_draws(flow, reached)
    if not steps:
        return [], []
    live = flow.supposing({}).upstream(totals)
    gates: dict[Place, set[Place]] = defaultdict(set)
    values: dict[Place, list[Scalar]] = defaultdict(list)
    for gate in sorted(steps.keys() & live):
        for place, tried in _deciders(flow, gate, steps):
            gates[place].add(gate)
            values[place] += (each for each in tried if each not in values[place])

    def rank(switch: Switch) -> tuple[int, bool, bool, int]:
        is_said = words.PSA(*labels.around(switch.place)[:3], labels.after(switch.place))
        return (
            len(switch.sources),
            is_said,
            type(switch.on) is not str,
            max(map(steps.__getitem__, switch.gates)),
        )

    tested = (_tried(labels, flow, at, gates[at], values[at]) for at in gates)
    found = sorted(filter(None, tested), key=rank, reverse=True)
    chosen = found[:1]
    covered = {source for each in chosen for source in each.sources}
    live = flow.supposing({each.place: each.off for each in chosen}).upstream(totals)
    for each in found[1:]:
        if each.place in live and not each.sources <= covered and not _is_disabled(flow, each, chosen[0]):
            chosen.append(each)
            covered |= each.sources
    chosen = _included(labels, chosen)
    others = [each.place for each in found if each not in chosen]
    return sorted(chosen, key=lambda each: survey.order(each.place)), others


def _steps_from_draws(flow: Flow, reached: set[Place]) -> dict[Place, int]:
    """The cells near a random number, and how many cells they are from one."""
    level = set(filter(flow.is_random, reached))
    steps = dict.fromkeys(level, 0)
    users = defaultdict(list)
    for place in reached if level else ():
        for each in flow.precedents(place)[:_MOST_READ]:
            users[each].append(place)
    for step in range(1, NEAR + 1):
        level = {user for each in level for user in users[each]} - steps.keys()
        steps |= dict.fromkeys(level, step)
    return steps


def _deciders(flow: Flow, gate: Place, steps: dict[Place, int]) -> Iterator[tuple[Place, list[Scalar]]]:
    """The cells that decide between a draw and a fixed value in a formula, each with values to try."""
    tree = flow.survey.tree(gate)
    for node in flow.nodes(tree, gate) if tree else ():
        if not isinstance(node, Call) or not (choice := flow.choice(node, gate)):
            continue
        decider, branches = choice
        reads = [flow.cells_in(branch, gate) for branch in branches]
        draws = [is_random or any(each in steps for each in cells) for cells, is_random in reads]
        fixed = [branch for branch, drawn in zip(branches, draws, strict=True) if not drawn]
        # A cost or nothing is an option of the model. A random error or nothing is a switch.
        is_option = steps[gate] > 1 and all(each in (Literal(0.0), Literal("")) for each in fixed)
        if any(draws) and fixed and not is_option:
            indexes = map(float, range(1, len(branches) + 1)) if node.function in INDEXING else ()
            yield from _leaves(flow, decider, gate, list(indexes))


def _leaves(
    flow: Flow, node: Node, place: Place, tried: list[Scalar], steps: int = 4
) -> Iterator[tuple[Place, list[Scalar]]]:
    """The cells at the end of a condition, through any that only repeat or compare others."""
    survey = flow.survey
    if source := survey.target(node, place):
        tree = survey.tree(source)
        inner = (
            list(_leaves(flow, tree, source, tried, steps - 1)) if tree and steps and is_logic(tree) else []
        )
        yield from inner or [(source, tried or _truths(survey.cell(source).value))]
    elif isinstance(node, Operation) and node.operators == ("+",) and node.operands[1] == Literal(1.0):
        less = [each - 1 for each in tried if isinstance(each, float)]
        yield from _leaves(flow, node.operands[0], place, [*less], steps)
    elif isinstance(node, Operation) and is_logic(node) and len(node.operands) == 2:
        for subject, other in (node.operands, node.operands[::-1]):
            is_typed = not any(survey.target(each, place) for each in walk(other))
            value = flow.value(other, place)
            if is_typed or (subject is node.operands[0] and type(value) is str):
                yield from _leaves(flow, subject, place, [value, *_unlike(value)], steps)
    elif isinstance(node, Call) and is_logic(node):
        indexes: list[Scalar] = [
            float(each) for each in range(1, len(node.arguments)) if node.function == "CHOOSE"
        ]
        for position, argument in enumerate(node.arguments):
            is_branch = position > 0 and node.function in ("IF", "CHOOSE")
            yield from _leaves(flow, argument, place, tried if is_branch else indexes, steps)


def _truths(saved: Scalar) -> list[Scalar]:
    return [True, False] if isinstance(saved, bool) else [1.0, 0.0]


def _unlike(value: Scalar) -> list[Scalar]:
    if isinstance(value, bool):
        return [not value]
    if isinstance(value, float):
        return [value - 1, value + 1] if value else [1.0]
    return [_OPPOSITES.get(str(value).casefold(), f"not {value}")]


def drawn_from(flow: Flow, places: Iterable[Place]) -> frozenset[Place]:
    """The cells with a random number that these draw on."""
    return frozenset(filter(flow.is_random, flow.upstream(places, NEAR)))


def _tried(
    labels: Labels, flow: Flow, place: Place, gates: set[Place], values: list[Scalar]
) -> Switch | None:
    """The switch, if one of the values turns draws on that another turns off."""
    saved = flow.survey.cell(place).value
    flows: dict[Scalar, Flow] = {
        value: flow.supposing({place: value}) for value in (saved, *values) if value is not None
    }
    sources = {value: drawn_from(each, gates) for value, each in flows.items()}
    if not sources:
        return None
    fewest = min(map(len, sources.values()))
    # By the cells that each makes the gates use, since 0 and 2 are the same to IF(switch = 1, ...).
    offs: dict[frozenset[Place], Scalar] = {}
    for value in (each for each in sources if len(sources[each]) == fewest):
        offs.setdefault(frozenset(chain.from_iterable(map(flows[value].precedents, gates))), value)
    used = min(offs, key=lambda cells: (offs[cells] != saved, not _are_means(labels, cells), len(cells)))
    off = offs.pop(used)
    # Where 1 is the fixed value and any other draws, the model's own other value is 2.
    on = max(sources, key=lambda value: (len(sources[value]), value == saved, value != 0))
    if not (turned := sources[on] - sources[off]):
        return None
    drawing = frozenset(gate for gate in gates if drawn_from(flows[on], [gate]) & turned)
    return Switch(place, off, on, drawing, turned, () if off == saved else tuple(offs.values()))


def _are_means(labels: Labels, cells: Iterable[Place]) -> bool:
    return words.MEAN(*map(labels.heading, cells))


def _is_disabled(flow: Flow, switch: Switch, first: Switch) -> bool:
    """Whether it does nothing while the first switch is off, as a parameter's "in the PSA?" does."""
    return not drawn_from(flow.supposing({first.place: first.off, switch.place: switch.on}), switch.gates)


def _included(labels: Labels, switches: list[Switch]) -> list[Switch]:
    """Of a switch for each parameter, those that the model's own PSA turns on."""
    survey = labels.survey
    if len(switches) < 3:
        return switches

    def is_left_out(place: Place) -> bool:
        noes = (each for each in survey.beside(place) if words.NO(str(survey.cell(each).value)))
        return any(words.PSA(_top_heading(labels, each)) for each in noes)

    saved_on = [each for each in switches if survey.cell(each.place).value == each.on]
    return saved_on if len(saved_on) > 1 else [each for each in switches if not is_left_out(each.place)]


def _top_heading(labels: Labels, place: Place) -> str:
    """The heading over a column of yes and no."""
    found = labels.heading_cell(place)
    while found and (words.NO(labels.text(found)) or words.YES(labels.text(found))):
        found = labels.heading_cell(found)
    return labels.text(found) if found else ""
