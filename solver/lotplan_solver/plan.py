"""A draft is what a method or a planner proposes. The replay makes it a plan: timed, costed and checked."""

from collections.abc import Sequence
from enum import Enum, auto
from typing import NamedTuple


class DraftLot(NamedTuple):
    product: int
    quantity: float
    start_hour: float | None = None  # of production; None is as early as the line is free


class Draft(NamedTuple):
    prebuilds: Sequence[float]  # units, one entry a product
    lots: Sequence[DraftLot]


class Setup(NamedTuple):
    start_hour: float
    end_hour: float
    cost: float


class Lot(NamedTuple):
    product: int
    quantity: float
    start_hour: float
    end_hour: float
    setup: Setup | None


class Plan(NamedTuple):
    prebuilds: Sequence[float]  # units, one entry a product
    lots: Sequence[Lot]
    setup_cost: float
    interest: float
    setup_count: int
    prebuild_hours: float

    @property
    def cost(self) -> float:
        return self.setup_cost + self.interest


class Rule(Enum):
    """What a plan can do wrong. The contract's `Violation.Code` gives the unit of each amount."""

    STOCK_OUT = auto()
    LINE_BUSY = auto()
    LINE_STOPPED = auto()
    PAST_HORIZON = auto()
    TOO_LITTLE_MADE = auto()
    TOO_MUCH_MADE = auto()
    UNDER_MIN_LOT = auto()
    NOT_A_MULTIPLE = auto()
    PREBUILD_OVER_LIMIT = auto()
    FIXED_LOT_CHANGED = auto()
    LOT_NOT_NEEDED = auto()
    NO_LOT = auto()


class Violation(NamedTuple):
    rule: Rule
    amount: float
    product: int | None = None
    lot: int | None = None
    hour: float | None = None
