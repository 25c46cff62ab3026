"""What an audit finds, and the order in which a reviewer should read it."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from enum import IntEnum, StrEnum
from typing import SupportsFloat

from xlcstm.audit.spans import CellSpan

# A correction that moves an ICER by this share of itself is of high priority.
MATERIAL = 0.01
# Shares of a cohort: what rounding explains, and what is of high priority.
ROUNDING_SHARE, MATERIAL_SHARE = 1e-6, 1e-3


def shown(value: SupportsFloat) -> str:
    """A number in a finding, with more digits for one that is nearly round, as a cohort is."""
    number = float(value)
    if 1e4 <= abs(number) < 1e15:
        return f"{number:,.0f}"
    return f"{number:,.7g}" if float(f"{number:.3g}") == float(f"{number:.1g}") else f"{number:,.5g}"


class AuditKind(StrEnum):
    """The checks, behaviour first. The values are public, in JSON."""

    STALE_VALUES = "stale values"
    TRACE_SUM = "trace sum"
    DISCOUNTING = "discounting"
    OFF_CENTRE = "off centre"
    ERROR_VALUE = "error value"
    NO_DISCOUNTING = "no discounting"
    UTILITIES_OF_1 = "utilities of 1"
    EQUAL_STRATEGIES = "equal strategies"
    NO_DEATHS = "no deaths"
    STALE_PSA = "stale PSA"
    UNUSED_INPUT = "unused input"
    BYPASSED_INPUT = "bypassed input"
    WARNING = "warning"
    TYPED_OVER = "typed over"
    BROKEN_PATTERN = "broken pattern"
    SHORT_SUM = "short sum"
    TYPED_INPUT = "typed input"
    EMPTY_REFERENCE = "empty reference"


class Priority(IntEnum):
    HIGH = 0
    MEDIUM = 1
    LOW = 2


@dataclass(frozen=True)
class IcerEffect:
    """The ICER against the comparator that a correction moves most. Text stands where a ratio would mislead.

    `change` is the share by which the ratio of increments moves, and None if there is no such share.
    """

    comparison: str
    before: float | str
    after: float | str
    change: float | None

    @property
    def size(self) -> float:
        return float("inf") if self.change is None else abs(self.change)


@dataclass(frozen=True)
class AuditFinding:
    """One fault, in all the cells that share it. `correction` has the formulas that the cells should hold."""

    kind: AuditKind
    priority: Priority
    cells: tuple[CellSpan, ...]
    text: str
    correction: Mapping[CellSpan, str] = field(default_factory=dict)
    effect: IcerEffect | None = None

    @property
    def rank(self) -> tuple[Priority, bool, float, int]:
        """Within a priority, behaviour leads, and then what moves the ICER most."""
        order = list(AuditKind).index(self.kind)
        is_structural = order >= list(AuditKind).index(AuditKind.TYPED_OVER)
        return self.priority, is_structural, -self.effect.size if self.effect else 0, order

    def as_dict(self) -> dict[str, object]:
        return {
            "kind": self.kind.value,
            "cells": [str(span) for span in self.cells],
            "text": self.text,
            "priority": self.priority.name.lower(),
            "icer": vars(self.effect) if self.effect else None,
        }


class NotApplicableError(Exception):
    """A check cannot be made of this model. The message is a sentence that says why."""


@dataclass(frozen=True)
class Audit:
    """The findings, worst first. `checks` has each check: empty if it was made, or else why it was not."""

    findings: tuple[AuditFinding, ...]
    checks: Mapping[AuditKind, str]
    # What a reader must know to judge the findings, such as totals that were guessed.
    notes: tuple[str, ...] = ()

    def as_dict(self) -> dict[str, object]:
        return {
            "findings": [each.as_dict() for each in self.findings],
            "not_checked": {kind.value: why for kind, why in self.checks.items() if why},
            "notes": list(self.notes),
        }
