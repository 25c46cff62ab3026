"""How to run a hand-built file, as its companion says or as was guessed."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from xlcstm.analysis.direction import effect_direction
from xlcstm.attach import Guesses, InputRole, Labels
from xlcstm.compiler.evaluator import Evaluator
from xlcstm.errors import Place
from xlcstm.formula.tree import Link, Literal, Scalar
from xlcstm.model import EffectDirection, Formula
from xlcstm.model.spreadsheet import SpreadsheetModel
from xlcstm.reader.linking.apostrophes import with_apostrophes

# The name with which an export chooses one of its stored draws.
_DRAW_NUMBER = "psa_draw"


@dataclass(frozen=True)
class Run:
    """A strategy: the formulas of its totals, and the values that choose it if one engine runs them all."""

    name: str
    cost: str
    effect: str
    inputs: Mapping[Place, Scalar] = field(default_factory=dict)


@dataclass(frozen=True)
class Setup:
    """`inputs` are the base case's. In a PSA, `switches` take values and `pasted` cells those of formulas."""

    runs: tuple[Run, ...]
    comparator: int = 0
    direction: EffectDirection = EffectDirection.MORE
    inputs: Mapping[Place, Scalar] = field(default_factory=dict)
    switches: Mapping[Place, Scalar] = field(default_factory=dict)
    pasted: Mapping[Place, str] = field(default_factory=dict)
    draw_number: Place | None = None


def guessed_setup(guesses: Guesses, labels: Labels) -> Setup:
    selector, names = guesses.totals.selector, [each.name for each in guesses.strategies]
    draw_number = labels.survey.named.get(_DRAW_NUMBER)
    unit = guesses.totals.cost_factor
    usual = EffectDirection.LESS if guesses.effect == "DALY" else EffectDirection.MORE
    return Setup(
        tuple(
            Run(
                each.name, f"{each.cost}{unit}", str(each.effect), {selector: each.choice} if selector else {}
            )
            for each in guesses.strategies
        ),
        names.index(guesses.totals.comparator) if guesses.totals.comparator in names else 0,
        guesses.totals.direction or usual,
        {each.place: each.value for each in guesses.inputs if each.value is not None},
        {
            e.place: e.psa_value
            for e in guesses.having(InputRole.SWITCH)
            if not isinstance(e.psa_value, Place)
        },
        {each.place: str(each.psa_value) for each in guesses.inputs if isinstance(each.psa_value, Place)},
        draw_number,
    )


def companion_setup(model: SpreadsheetModel, labels: Labels) -> Setup:
    def values(formulas: Mapping[str, Formula], strategy: int | None = None) -> dict[Place, Scalar]:
        return {
            cell.place: each.tree.value
            if isinstance(each.tree, Literal)
            else Evaluator(model).number(each, strategy)
            for key, each in formulas.items()
            if (cell := model.cells.get(key)) and each.tree != cell.content.tree
        }

    def text(formula: Formula) -> str:
        tree = formula.tree
        is_cell = isinstance(tree, Link) and tree.key == str(model.workings[tree.key].place)
        return (
            tree.key
            if is_cell and isinstance(tree, Link)
            else with_apostrophes(formula.text, labels.survey.book.sheet_names())
        )

    pasted = model.psa_values.keys() & model.cells.keys() - model.switches.keys()
    totals = zip(model.strategies, model.costs, model.effects, strict=True)
    return Setup(
        tuple(
            Run(strategy.name, text(cost), text(effect), values(strategy.overrides, index))
            for index, (strategy, cost, effect) in enumerate(totals)
        ),
        model.settings.comparator,
        effect_direction(model, [1.0]),
        values({key: each.value for key, each in model.parameters.items()}),
        values(model.switches),
        {model.cells[key].place: text(model.psa_values[key]) for key in sorted(pasted)},
        labels.survey.named.get(_DRAW_NUMBER),
    )
