"""A hand-built model: the cells of another workbook, and the companion that says which are the totals."""

from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass, field, replace
from pathlib import Path
from typing import ClassVar, Self

from xlcstm.errors import Place
from xlcstm.formula.tree import BuiltIn, Link, Literal, Variable
from xlcstm.model.formula import Compiled, Formula
from xlcstm.model.problem import DecisionProblem

# How the keys of workings start: those of the companion's own cells, and those of each RAND().
COMPANION = "[companion]"
RANDOM = "RAND()"
RANDOM_CAUSE = "The totals depend on RAND() here, outside a PSA."
# The checks that only this type has.
SAVED_TOTALS, PASTED_VALUES = "Saved totals", "Pasted values"


@dataclass(frozen=True)
class InputCell:
    """A parameter's cell in the model file. `content` is what the file has there."""

    place: Place
    content: Formula
    holds_text: bool = False


@dataclass(frozen=True, eq=False, repr=False)
class SpreadsheetModel(DecisionProblem):
    """A model whose totals are worked out by the formulas of a hand-built file, which are its workings.

    `costs` and `effects` are by strategy. `cells`, `psa_values` and `groups` are by parameter.
    """

    has_file_scale: ClassVar[bool] = True

    costs: tuple[Formula, ...]
    effects: tuple[Formula, ...]
    _: KW_ONLY
    file: Path
    file_as_written: Path = Path()
    cells: Mapping[str, InputCell] = field(default_factory=dict)
    psa_values: Mapping[str, Formula] = field(default_factory=dict)
    groups: Mapping[str, str] = field(default_factory=dict)
    # The keys of the RAND() calls that a PSA draws.
    randoms: tuple[str, ...] = ()
    # Whether the PSA values are in their cells.
    is_in_psa: bool = False
    # Whether the totals were found to be those saved in the file.
    is_reproduced: bool = False
    compiled: Compiled = field(default_factory=Compiled)

    def __repr__(self) -> str:
        return f"<Model of {len(self.strategies)} strategies in {self.file.name}>"

    @property
    def own_draws(self) -> tuple[str, ...]:
        return self.randoms

    @property
    def switches(self) -> dict[str, Formula]:
        """The PSA values that are typed settings, and not draws."""
        return {key: each for key, each in self.psa_values.items() if isinstance(each.tree, Literal)}

    def in_psa(self) -> Self:
        return replace(self, is_in_psa=True)

    def own_inputs(self) -> Mapping[str, Formula | str]:
        names = self.strategy_names
        return {
            **{f"cost of {name}": each for name, each in zip(names, self.costs, strict=True)},
            **{f"effect of {name}": each for name, each in zip(names, self.effects, strict=True)},
            **{f"PSA value of {key}": each for key, each in self.psa_values.items()},
            **{f"group of {key}": each for key, each in self.groups.items()},
            # A RAND() is seeded by its cell, so moving it changes the draws.
            "draws": "\n".join(self.randoms),
        }

    def meanings(self, node: Variable | BuiltIn | Link) -> list[Formula]:
        in_psa = self.psa_values.get(node.key) if isinstance(node, Variable) else None
        return [*super().meanings(node), *([in_psa] if in_psa else [])]

    def labels(self) -> set[str]:
        return {*super().labels(), *self.groups.values()}
