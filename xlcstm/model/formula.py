"""A numeric input, as the analyst wrote it and as the engine reads it."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

from xlcstm.errors import Place
from xlcstm.formula.patterns import ArrayElement, Pattern, leaves_of
from xlcstm.formula.tree import Literal, Node


class Compiled(dict[str, Any]):
    """What the engine has compiled, which all versions of a model share. It is not pickled."""

    def __reduce__(self) -> tuple[Any, ...]:
        return Compiled, ()


@dataclass(frozen=True)
class Formula:
    """A cell's value as a formula, with its place.

    `tree` is linked. `label` is what the analyst calls it: a defined name, or the text beside the cell.
    """

    tree: Node
    place: Place
    text: str = ""
    label: str = ""
    # For a range: the text above each of its columns.
    headings: tuple[str, ...] = ()

    @classmethod
    def of_number(cls, number: float, place: Place) -> "Formula":
        return cls(Literal(float(number)), place, f"{number:.15g}")

    @cached_property
    def leaves(self) -> tuple[Node, ...]:
        """The tree's constants, names, links and refusals."""
        return leaves_of(self.tree)

    @cached_property
    def compiled(self) -> Compiled:
        return Compiled()

    @cached_property
    def pattern(self) -> Pattern | ArrayElement:
        return Pattern(self.tree)


class Copy(Formula):
    """One of many formulas with the same pattern. Its tree is made only if it is asked for."""

    @classmethod
    def of(
        cls, pattern: Pattern | ArrayElement, leaves: tuple[Node, ...], place: Place, text: str, label: str
    ) -> "Copy":
        copy = object.__new__(cls)
        fields = {"pattern": pattern, "leaves": leaves, "place": place, "text": text, "label": label}
        object.__setattr__(copy, "__dict__", fields)
        return copy

    def __getattr__(self, name: str) -> Node:
        if name != "tree":
            raise AttributeError(name)
        tree = self.__dict__[name] = self.pattern.tree(self.leaves)
        return tree
