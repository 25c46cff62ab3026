"""What is guessed about a hand-built model."""

from dataclasses import dataclass
from enum import Enum, StrEnum, auto

from xlcstm.errors import Place
from xlcstm.formula.tree import Scalar
from xlcstm.model import EffectDirection
from xlcstm.names import QALY
from xlcstm.reader.tables.companion.landmarks import Landmark


class Confidence(StrEnum):
    HIGH = "sure"
    MEDIUM = "likely"
    LOW = "unsure"


@dataclass(frozen=True)
class GuessedStrategy:
    """A strategy and its totals. `choice` is the selector's value, where one engine runs them all."""

    name: str
    cost: Place
    effect: Place
    choice: Scalar = None
    # The totals that a macro pasted for it.
    pasted: tuple[float | None, ...] = ()


@dataclass(frozen=True)
class GuessedTotals:
    """Cells that may be the strategies' totals, and the evidence for and against them."""

    strategies: tuple[GuessedStrategy, ...] = ()
    comparator: str = ""
    effect: str = QALY
    evidence: tuple[str, ...] = ()
    confidence: Confidence = Confidence.LOW
    selector: Place | None = None
    # Empty leaves it to the effect's name.
    direction: EffectDirection | None = None
    # What the costs must be multiplied by, if their label says that they are in thousands or millions.
    cost_unit: float = 1.0
    # The model's own ICER, and the weight that it gives to QALYs.
    icer: Place | None = None
    severity_weight: float | None = None
    # Why they may not give the model's own ICER.
    warnings: tuple[str, ...] = ()

    @property
    def cost_factor(self) -> str:
        """What follows a cost's cell in its formula."""
        return f"*{self.cost_unit:.10g}" * (self.cost_unit != 1)

    @property
    def cells(self) -> list[Place]:
        return [place for each in self.strategies for place in (each.cost, each.effect)]


class InputRole(Enum):
    # It turns draws on and off.
    SWITCH = auto()
    # It chooses the strategy that the model runs.
    SELECTOR = auto()
    # A formula that gives a draw while the switch is on.
    DRAWN = auto()
    # A number over which a macro pastes draws.
    PASTED = auto()
    # A number that the model does not draw.
    FIXED = auto()


@dataclass(frozen=True)
class GuessedInput:
    """A row of the companion's Parameters. A `value` of None keeps what the cell holds."""

    name: str
    place: Place
    label: str
    role: InputRole
    value: Scalar = None
    psa_value: Scalar | Place = None
    low: float | None = None
    high: float | None = None
    note: str = ""
    # Its value in the base case, once the companion has been tried.
    base: float | None = None


@dataclass(frozen=True)
class Found:
    """A setting, and the cell that shows it."""

    value: float | str
    place: Place
    confidence: Confidence
    # Whether the companion refers to the cell, and so follows a change of it.
    is_followed: bool = False


@dataclass(frozen=True)
class Guesses:
    """The best guesses, the runners-up, and `warnings` of what the analyst must settle."""

    totals: GuessedTotals
    other_totals: tuple[GuessedTotals, ...] = ()
    inputs: tuple[GuessedInput, ...] = ()
    psa_confidence: Confidence = Confidence.LOW
    other_switches: tuple[Place, ...] = ()
    landmarks: tuple[Landmark, ...] = ()
    wtp: Found | None = None
    currency: Found | None = None
    warnings: tuple[str, ...] = ()
    # Each strategy's cost and effect, once the companion has been tried and has run.
    base_case: tuple[tuple[float, float], ...] = ()

    @property
    def strategies(self) -> tuple[GuessedStrategy, ...]:
        return self.totals.strategies

    @property
    def effect(self) -> str:
        return self.totals.effect

    @property
    def confidence(self) -> Confidence:
        return self.totals.confidence

    def having(self, *roles: InputRole) -> list[GuessedInput]:
        return [each for each in self.inputs if each.role in roles]
