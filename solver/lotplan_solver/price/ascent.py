"""Raises the price bound: the best prices on a coarse grid are where the next, finer grid starts."""

import math
import random
from collections.abc import Generator, Iterator

import numpy as np

from lotplan_solver.kernel import Floats
from lotplan_solver.price.bundle import Bundle, bytes_for, empty_bundle, propose
from lotplan_solver.price.grid import Grid, build_grid
from lotplan_solver.price.paths import empty_paths, find_paths
from lotplan_solver.price.schedule import schedule
from lotplan_solver.price.workload import Workload
from lotplan_solver.problem import Options, Problem

Suggestion = list[tuple[int, float]]

SLICE_WORK = 3_000.0
# Python's part of one round: new paths, then new prices.
ROUND_WORK = 60
SWEEPS = 10
MOST_ROUNDS = 400
# A grid is done when this many rounds have gained less than this share of the bound.
PATIENCE, LITTLE = 20, 2e-4
# The bound is a difference of sums. This share of their size is taken off for rounding.
ROUNDING = 1e-11
SUGGESTIONS = 4


class Ascent:
    """Knows no clock and no thread, so equal work gives an equal bound."""

    def __init__(self, problem: Problem, options: Options, memory_bytes: float) -> None:
        self.bound = 0.0
        self.suggestions: list[Suggestion] = []
        self._problem = problem
        self._options = options
        self._memory_bytes = memory_bytes
        self._stride = 0.5

    def steps(self) -> Iterator[float]:
        """Yields the work of each step, a few milliseconds at most, until more would not help."""
        workload = Workload(self._problem, self._options)
        yield 200 + 0.3 * workload.changeovers.cost.size
        if not workload.products or not workload.horizon:
            return
        yield from workload.read_demand()
        coarser: tuple[Grid, Floats] | None = None
        for fineness in schedule(workload):
            grid = yield from build_grid(workload, fineness)
            if bytes_for(grid) > self._memory_bytes:
                return
            start = _refined(*coarser, grid) if coarser else np.zeros(grid.rows.count)
            prices = yield from self._climb(workload, grid, start)
            if prices is None:
                return
            coarser = grid, prices

    def _climb(self, workload: Workload, grid: Grid, prices: Floats) -> Generator[float, None, Floats | None]:
        """Returns the best prices on this grid, or None if they have no limit because no plan exists."""
        paths = empty_paths(grid)
        bundle, steps = empty_bundle(grid, paths), _steps(workload, grid)
        centre, best, hoped, misses = prices.copy(), -math.inf, math.inf, 0
        history: list[float] = []
        self._stride = min(max(self._stride / 4, 0.01), 0.5)
        while len(history) < MOST_ROUNDS:
            product = 0
            while product < len(paths.priced):
                product, work = find_paths(grid, prices, product, SLICE_WORK, paths)
                yield work
            value = float(paths.priced.sum() - (prices * grid.supply).sum())
            if not math.isfinite(value) or self._stride > 1e12:
                return None
            if value > best:
                self._stride *= 1.5 if value - best > 0.5 * (hoped - best) else 1
                centre, best, misses = prices.copy(), value, 0
                size = paths.priced.sum() + np.abs(prices * grid.supply).sum() + workload.shipped_interest
                self.bound = max(self.bound, float(value + grid.fixed_interest - ROUNDING * size))
            elif (misses := misses + 1) >= 3 and best - value > hoped - best:
                self._stride, misses = self._stride * 0.7, 0
            history.append(best)
            hoped, work = propose(grid, bundle, paths, prices, centre, self._stride * steps, SWEEPS)
            yield work + ROUND_WORK
            little = LITTLE * abs(best + grid.fixed_interest)
            if len(history) > PATIENCE and max(best, hoped - little) - history[-PATIENCE] <= little:
                break
        self.suggestions = _suggestions(workload, bundle)
        return centre


def _steps(workload: Workload, grid: Grid) -> Floats:
    """How far each price moves for a unit overdrawn, in the problem's own scale; 0 for a row not in use."""
    rows, products, horizon = grid.rows, len(workload.products), workload.horizon
    interest = float(grid.interest[:, 0].mean()) / (len(grid.edges) - 1)
    costs = grid.setup_cost.min(axis=1)
    setup = float(costs[np.isfinite(costs)].sum()) / products
    hourly = interest + setup * products / horizon or 1 / horizon
    setup += hourly * max(float(grid.setup_hours[:, 0].mean()), horizon / products / 100)
    steps = np.zeros(rows.count)
    steps[: rows.carries] = hourly / grid.supply[: rows.carries]
    steps[rows.carries + 1 : rows.prebuild] = setup
    steps[rows.prebuild] = 10 * hourly / horizon if 0 < workload.prebuild_cap < math.inf else 0
    steps[rows.most_setups] = setup / products if workload.most_setups is not None else 0
    steps[rows.fewest_setups] = setup / products if workload.fewest_setups else 0
    steps[rows.leaving :] = setup if grid.before.shape[1] > 1 else 0
    return steps


def _refined(coarse: Grid, prices: Floats, fine: Grid) -> Floats:
    """Prices for a finer grid that follow those of a coarser one, and never rise within a stage."""
    refined = np.zeros(fine.rows.count)
    refined[fine.rows.prebuild :] = prices[coarse.rows.prebuild :]
    known, wanted = ((grid.knots[:-1] + grid.knots[1:]) / 2 for grid in (coarse, fine))
    for stage, start in enumerate(fine.edges[:-1]):
        old = np.searchsorted(coarse.edges, start, side="right") - 1
        before, after = slice(*coarse.first_cells[old : old + 2]), slice(*fine.first_cells[stage : stage + 2])
        refined[after] = np.minimum.accumulate(
            np.interp(wanted[after], known[before], prices[before]).clip(0)
        )
        if coarse.edges[old] == start:
            refined[fine.rows.carries + stage] = prices[coarse.rows.carries + old]
    return refined


def _suggestions(workload: Workload, bundle: Bundle) -> list[Suggestion]:
    """Each product's heaviest path together, and then paths drawn by their weights."""
    dice, suggestions = random.Random(0), []
    weights, slots = bundle.weights.clip(0), range(bundle.weights.shape[1])
    for number in range(SUGGESTIONS):
        lots: list[tuple[float, int]] = []
        for row, product in enumerate(workload.products):
            slot = dice.choices(slots, weights[row].tolist())[0] if number else int(weights[row].argmax())
            starts = bundle.starts[row, slot]
            lots += [(hour, product) for hour in starts[: np.isnan(starts).argmax()].tolist()]
        lots.sort()
        hours = workload.clock_hours(np.array([hour for hour, _ in lots])).tolist()
        suggestion = [(product, hour) for (_, product), hour in zip(lots, hours, strict=True)]
        if suggestion and suggestion not in suggestions:
            suggestions.append(suggestion)
    return suggestions
