"""The price bound of a uniform line: how many lots it takes to fill a span, were lots free to overlap.

Time runs as in `exclusion`. Each moment of the line pays a reward that never rises with time, and each lot
costs 1. A plan's lots cover the span exactly, so they collect all the reward, and no product nets more than
it could alone. So lots >= all the reward - what the products net alone, whatever the reward.

The reward is a step function on a grid. A product's net is then convex in each start inside a cell, so the
best path over grid points is the best of all, and interpolating between them never understates a net.
"""

import math
from typing import NamedTuple

import numpy as np

from lotplan_solver.kernel import Floats, Ints, kernel, lean_kernel, subroutine
from lotplan_solver.uniform.ledger import Ledger

MOMENTUM = 0.75
MOST_CORRECTION = 40.0
# Grid points to a kernel call, and the work of one.
STEP_POINTS = 100_000
POINT_WORK = 0.04

# One product's view of the grid: the rewards; for each number of cells that a lot's stock covers, the cells
# back to the one where the lot ends, and how far into that; and its nets.
Lots = tuple[Floats, Ints, Floats, Floats]


class Valuation(NamedTuple):
    """One reward, and what follows from it. Point i of the grid is at `expm1(i * step) / slope`."""

    slope: float
    step: float
    times: Floats
    rewards: Floats  # all that is paid after each point
    nets: Floats  # for each product and point: the most it can net once it has a lot starting there
    dues: Floats  # and when its next lot then starts at best
    margin: float  # in lots, for rounding error

    def lots_needed(self) -> Floats:
        """To reach the last point from idle time that ends at each point."""
        needed: Floats = self.rewards - self.nets[:, 0].sum() - self.margin
        return needed


class Prices:
    """Looks for the reward that proves most, by multiplicative steps on its drop at each grid point."""

    def __init__(self, ledger: Ledger, like: "Prices | None" = None) -> None:
        self._ledger = ledger
        self._shares = np.array(ledger.line.shares)
        # The logarithm of each drop, against the first guess. It carries over to another span or grid.
        self._correction: Floats = like._correction if like else np.zeros(3)
        self._steps: int = like._steps // 2 if like else 0

    def fit(self, setups: int, cells: int, steps: int) -> Valuation | None:
        """Improves the reward for plans with this many set-ups, and gives the ledger its bounds.

        None if the search is over, or those plans are ruled out.
        """
        ledger, line = self._ledger, self._ledger.line
        target = ledger.target(setups)
        span = 1 / (target + line.spare)
        # Lots grow with the backlog, which grows with time at this slope. So do the cells.
        slope = math.copysign(max(abs(line.load - 1), 1e-9 / span), line.load - 1)
        step = math.log1p(slope * span) / cells
        points = step * np.arange(cells + 1)
        times, backlog = np.expm1(points) / slope, np.exp(points)
        behind = -np.expm1(-points) / step
        widths = backlog[:-1] * (math.expm1(step) / slope)
        guess = self._first_guess(times, widths, backlog)
        nets, dues = np.empty((2, len(self._shares), cells + 1))

        self._correction = average = self._on_grid(cells)
        correction = average.copy()
        drift, rewards = np.zeros((2, cells + 1))
        # The last valuation is of the steps' recent average, which proves more than any one of them.
        for taken in range(steps + 1):
            _fill_rewards(guess, correction if taken < steps else average, widths, rewards)
            waiting = self._value(times, behind, rewards, nets, dues)
            if waiting is None:
                return None
            if taken < steps:
                self._steps += 1
                weight = 4 / (min(self._steps, taken + 1 + self._steps // 2) + 3)
                _step(correction, average, drift, waiting, backlog, self._steps**-0.5, weight)

        margin = 1e-9 + 1e-14 * (setups + len(nets)) * float(rewards[0])
        valuation = Valuation(slope, step, times, rewards, nets, dues, margin)
        # Plans scale: more idle time before the same span is a plan with more excess.
        idle = np.interp(-np.arange(len(ledger.bound)), -valuation.lots_needed(), times)
        ledger.take_bounds(target + (idle - 1) / span)
        return valuation if ledger.going(cells / 20) and setups in ledger.open_counts() else None

    def _first_guess(self, times: Floats, widths: Floats, backlog: Floats) -> Floats:
        """The drops at which economic lot sizes leave just the backlog that the line must have."""
        scale = np.sqrt(self._shares * (1 - self._shares)).sum() ** 2 / 2
        drops: Floats = scale * np.append(0.0, widths) / backlog**2 * (times >= 1)
        drops[-1] = 0.8 * scale / (backlog[-1] * self._ledger.line.load)
        return drops

    def _on_grid(self, cells: int) -> Floats:
        inner = self._correction[:-1]
        moved = np.interp(np.linspace(0, 1, cells), np.linspace(0, 1, len(inner)), inner)
        return np.append(moved, self._correction[-1])

    def _value(
        self, times: Floats, behind: Floats, rewards: Floats, nets: Floats, dues: Floats
    ) -> Floats | None:
        """Fills `nets`, and returns the backlog that the best paths leave at each point."""
        waiting = np.zeros(len(times))
        batch = max(1, STEP_POINTS // len(times))
        for first in range(0, len(nets), batch):
            some = slice(first, first + batch)
            _best_paths(self._shares[some], times, behind, rewards, nets[some], dues[some], waiting)
            if not self._ledger.search.going(5 + POINT_WORK * nets[some].size):
                return None
        return waiting


@lean_kernel
def _fill_rewards(guess: Floats, correction: Floats, widths: Floats, rewards: Floats) -> None:
    rate = 0.0
    for cell in range(len(widths) - 1, -1, -1):
        rate += guess[cell + 1] * math.exp(correction[cell + 1])
        rewards[cell] = rewards[cell + 1] + rate * widths[cell]


@lean_kernel
def _step(
    correction: Floats,
    average: Floats,
    drift: Floats,
    waiting: Floats,
    backlog: Floats,
    size: float,
    weight: float,
) -> None:
    """Where the products leave too much backlog, a steeper drop draws their lots earlier."""
    for point in range(len(drift)):
        surplus = min(waiting[point] / backlog[point] - 1, 1.0)
        drift[point] = MOMENTUM * drift[point] + (1 - MOMENTUM) * surplus
        correction[point] = min(
            max(correction[point] + size * drift[point], -MOST_CORRECTION), MOST_CORRECTION
        )
        average[point] += weight * (correction[point] - average[point])


@kernel
def _best_paths(
    shares: Floats,
    times: Floats,
    behind: Floats,
    rewards: Floats,
    nets: Floats,
    dues: Floats,
    waiting: Floats,
) -> None:
    """Each product's best lots from each point. `behind[k]` is how far back k cells reach, in any unit."""
    points = len(times)
    scratch, parts = np.empty((4, points), np.int64), np.empty(points)
    cells_back, successors = scratch[0], scratch[1]
    for product, share in enumerate(shares):
        # The grid is geometric, so where a lot ends depends only on how many cells its stock covers.
        back = 1
        for covered in range(1, points):
            while behind[back] < share * behind[covered]:
                back += 1
            cells_back[covered] = back
            parts[covered] = (behind[back] - share * behind[covered]) / (behind[back] - behind[back - 1])
        _best_path((rewards, cells_back, parts, nets[product]), successors, scratch[2], scratch[3])
        for point, following in enumerate(successors):
            dues[product, point] = times[following] if following < points else math.inf

        point = 0
        while point < points:
            following = successors[point]
            for passed in range(point + 1, following):
                owed = share * (times[passed] - times[point])
                if following < points:
                    owed = min(owed, (1 - share) * (times[following] - times[passed]))
                waiting[passed] += owed
            point = following


@subroutine
def _net(lots: Lots, point: int, successor: int) -> float:
    """What a product nets from a point on, if its next lot starts at `successor`."""
    rewards, cells_back, parts, nets = lots
    # Unsigned indices spare the test for a negative one, in the loop where this search spends its time.
    start, covered = np.uint64(successor), np.uint64(successor - point)
    end, part = np.uint64(successor - cells_back[covered]), parts[covered]
    paid = rewards[end] + part * (rewards[end + np.uint64(1)] - rewards[end]) - rewards[start]
    net: float = paid - 1 + nets[start]
    return net


@subroutine
def _best_path(lots: Lots, successors: Ints, queue: Ints, tops: Ints) -> None:
    """Fills the nets. The best successor never rises as the point falls (the Monge property).

    So a queue holds them all: `queue[k]` is the best for the points from `tops[k]` down to the next top.
    """
    nets, points = lots[3], len(successors)
    nets[points - 1], successors[points - 1] = 0.0, points
    head = tail = 0
    for point in range(points - 2, -1, -1):
        newest, top = point + 1, point
        while tail > head:
            rival, loses_at = queue[tail - 1], min(tops[tail - 1], point)
            if _net(lots, loses_at, newest) < _net(lots, loses_at, rival):
                top = _first_win(lots, newest, rival, loses_at)
                break
            tail -= 1
        if top >= 0:
            queue[tail], tops[tail] = newest, top
            tail += 1
        while tail - head > 1 and tops[head + 1] >= point:
            head += 1
        best = _net(lots, point, queue[head])
        nets[point], successors[point] = (best, queue[head]) if best > 0 else (0.0, points)


@subroutine
def _first_win(lots: Lots, newest: int, rival: int, loses_at: int) -> int:
    """The highest point at which `newest` is as good as `rival`, or -1. It is mostly just below `loses_at`."""
    wins_at, stride = -1, 1
    while loses_at - wins_at > 1:
        probe = max(loses_at - stride, (loses_at + wins_at) // 2)
        if _net(lots, probe, newest) < _net(lots, probe, rival):
            loses_at, stride = probe, 2 * stride
        else:
            wins_at = probe
    return wins_at
