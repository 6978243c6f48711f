"""What a line must make. Products are named by their position, and time is in working hours."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from itertools import accumulate
from typing import NamedTuple

# Below this many units, a need is rounding error.
NEGLIGIBLE_UNITS = 1e-9


@dataclass(frozen=True, slots=True)
class Product:
    id: str
    demand: tuple[float, ...]
    units_per_hour: float = 1.0
    material_cost: float = 0.0
    setup_cost: float = 0.0
    setup_hours: float = 0.0
    opening_stock: float = 0.0
    safety_stock: float = 0.0
    ending_stock: float | None = None
    min_lot: float = 0.0
    lot_multiple: float = 0.0
    # A long plan asks for it tens of thousands of times.
    setup: "Changeover" = field(init=False, repr=False, compare=False)

    def __post_init__(self) -> None:
        object.__setattr__(self, "setup", Changeover(self.setup_cost, self.setup_hours))

    @property
    def needed(self) -> float:
        """Units that demand and stock call for, before the rules on lots; negative with a surplus."""
        ending = self.safety_stock if self.ending_stock is None else self.ending_stock
        return sum(self.demand) + ending - self.opening_stock

    @property
    def required(self) -> float:
        """Units that every plan makes, pre-build included."""
        needed = self.needed
        if needed <= NEGLIGIBLE_UNITS:
            return 0.0
        total, step = max(needed, self.min_lot), self.lot_multiple
        return math.ceil(total / step - 1e-9) * step if step else total


class Period(NamedTuple):
    hours: float
    interest_rate: float = 0.0
    stopped: bool = False
    use_safety_stock: bool = False


class Changeover(NamedTuple):
    cost: float
    hours: float


class FixedLot(NamedTuple):
    product: int
    quantity: float


@dataclass(frozen=True, slots=True)
class Problem:
    """A problem that has passed the server's checks. A season has become `periods` by now."""

    products: tuple[Product, ...]
    periods: tuple[Period, ...]
    changeovers: Mapping[tuple[int, int], Changeover] = field(default_factory=dict)
    initial_product: int | None = None
    max_prebuild_hours: float = math.inf
    fixed_lots: tuple[FixedLot, ...] = ()

    @property
    def edges(self) -> list[float]:
        """The hour at which each period starts, and then the horizon."""
        return [0.0, *accumulate(period.hours for period in self.periods)]

    def changeover(self, before: int | None, after: int) -> Changeover:
        """The set-up between two different products; `before` is None on a line set up for nothing."""
        if before is not None and (listed := self.changeovers.get((before, after))) is not None:
            return listed
        return self.products[after].setup


@dataclass(frozen=True, slots=True)
class Options:
    """Which plans count, and how close to the best is close enough."""

    relative_gap: float = 1e-6
    setup_count: int | None = None
    max_setups: int | None = None
    published: bool = False

    @property
    def fewest_setups(self) -> int:
        return self.setup_count or 0

    @property
    def most_setups(self) -> int | None:
        return min((n for n in (self.setup_count, self.max_setups) if n is not None), default=None)
