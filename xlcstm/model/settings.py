"""The Settings sheet."""

from dataclasses import KW_ONLY, dataclass
from enum import StrEnum

from xlcstm.errors import Place
from xlcstm.model.formula import Formula
from xlcstm.names import QALY

# NICE's weights, each with the absolute and the proportional shortfall from which it applies.
SEVERITY_BANDS = ((1.7, 18, 0.95), (1.2, 12, 0.85))


class ModelType(StrEnum):
    COHORT = "cohort"
    PARTITIONED = "partitioned survival"
    SPREADSHEET = "spreadsheet"


class Discounting(StrEnum):
    ANNUAL = "annual"
    PER_CYCLE = "per cycle"
    YEARLY_STEPS = "yearly steps"
    CONTINUOUS = "continuous"
    CHAINED = "chained"


class Correction(StrEnum):
    START = "start"
    END = "end"
    ALL_ROWS = "all rows"
    HALF_CYCLE = "half-cycle"
    LIFE_TABLE = "life-table"
    SIMPSON = "Simpson"
    SIMPSON_DARTH = "Simpson (DARTH)"


class TransitionTiming(StrEnum):
    END = "end"
    START = "start"
    DARTH = "DARTH"


class EffectDirection(StrEnum):
    MORE = "more is better"
    LESS = "less is better"


class InvalidDraws(StrEnum):
    DROP = "drop"
    STOP = "stop"


@dataclass(frozen=True)
class DecisionSettings:
    """The settings of every model type. Numbers stay formulas, so that a varied parameter reaches them."""

    wtp: Formula
    _: KW_ONLY
    wtp_maximum: Formula | None = None
    wtp_step: Formula | None = None
    population: Formula | None = None
    decision_years: Formula | None = None
    general_qalys: Formula | None = None
    severity_weight: Formula | None = None
    effect: str = QALY
    # None leaves it to the effect's name and totals.
    effect_direction: EffectDirection | None = None
    # The cells that give these two, on Settings or in a scenario.
    effect_place: Place | None = None
    effect_direction_place: Place | None = None
    # An index of the model's strategies.
    comparator: int = 0
    draws: int = 1000
    seed: int = 1
    invalid_draws: InvalidDraws = InvalidDraws.DROP
    probabilistic_scenarios: bool = False
    # Keys of parameters.
    two_way: tuple[str, str] | None = None
    use_calibration: bool = False
    use_calibration_place: Place | None = None
    title: str = ""
    currency: str = ""


@dataclass(frozen=True)
class Settings(DecisionSettings):
    """The settings of a model with states. Durations are in years."""

    time_horizon: Formula
    cycle_length: Formula
    start_age: Formula
    discount_costs: Formula
    discount_effects: Formula
    discounting: Discounting = Discounting.ANNUAL
    correction: Correction = Correction.HALF_CYCLE
    transition_rewards: TransitionTiming = TransitionTiming.END
