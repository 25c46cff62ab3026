"""The base case of a hand-built model."""

from dataclasses import dataclass
from typing import ClassVar

from xlcstm.analysis.cases.decision import BaseCase
from xlcstm.analysis.checks.topics import INPUT_CHECKS
from xlcstm.model.spreadsheet import PASTED_VALUES, SAVED_TOTALS, SpreadsheetModel


@dataclass(frozen=True, eq=False, repr=False)
class SpreadsheetCase(BaseCase):
    """A base case whose totals come from a hand-built file. It has no trace of ours."""

    model: SpreadsheetModel

    checked: ClassVar = {
        SAVED_TOTALS: "With no input changed, the totals are the saved ones, and give any Model ICER.",
        PASTED_VALUES: "No total is a typed number, or rests on a block of numbers that look pasted.",
        **INPUT_CHECKS,
    }
