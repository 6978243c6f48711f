"""A problem as the price bound sees it: amounts in line hours, and a clock that skips stopped periods."""

import math
from collections.abc import Iterator
from itertools import chain
from typing import NamedTuple

import numpy as np

from lotplan_solver.kernel import Floats, Ints
from lotplan_solver.problem import Options, Problem, Product


class Need(NamedTuple):
    """The least that a product must have made by each hour: a polyline that rises at most 1 an hour."""

    hours: Floats
    made: Floats


class Changeovers(NamedTuple):
    """The ways to set up each product, a row each, quickest first."""

    before: Ints  # the product that is left; one past the last product is the line as it starts
    cost: Floats  # infinite where there is no such changeover
    hours: Floats


class Workload:
    """Only the products that need making are here, and `products` has their positions in the problem."""

    def __init__(self, problem: Problem, options: Options) -> None:
        self.products = [index for index, product in enumerate(problem.products) if product.required]
        products = [problem.products[index] for index in self.products]
        periods = problem.periods
        self.clock_edges = np.array(problem.edges)
        self.edges = np.cumsum([0.0, *(0.0 if period.stopped else period.hours for period in periods)])
        self.horizon = float(self.edges[-1])
        self.rates = np.array([period.interest_rate for period in periods], float)
        speeds = np.array([product.units_per_hour for product in products], float)
        self.values = speeds * [product.material_cost for product in products]  # of a line hour
        self.shortest_runs = np.array([product.min_lot for product in products]) / speeds
        # Hours of each product that the arithmetic cannot tell from none.
        amounts = np.array([product.opening_stock + product.required for product in products])
        self.rounding = 1e-12 * (amounts / speeds + self.horizon)
        self.changeovers = _changeovers(problem, self.products)
        self.initial = next(
            (row for row, at in enumerate(self.products) if at == problem.initial_product), -1
        )
        self.prebuild_cap = problem.max_prebuild_hours
        self.fewest_setups, self.most_setups = options.fewest_setups, options.most_setups
        self.needs: list[Need] = []
        self.shipped_interest = 0.0  # what shipping takes off the interest on all that has been made
        self._unread = products
        self._guarded = np.array([not period.use_safety_stock for period in periods])

    def read_demand(self) -> Iterator[float]:
        """Fills in `needs` and `shipped_interest` a product at a time, and yields the work of each."""
        for product in self._unread:
            short = np.cumsum([0.0, *product.demand]) - product.opening_stock
            self.needs.append(_need(product, self.edges, short, self._guarded * product.safety_stock))
            self.shipped_interest += product.material_cost * float(np.sum(self.rates * short[:-1].clip(0)))
            yield 150 + 0.5 * len(short)

    def clock_hours(self, open_hours: Floats) -> Floats:
        """The problem's own hours, with the stopped periods put back."""
        period = np.searchsorted(self.edges[:-1], open_hours, side="right") - 1
        hours: Floats = self.clock_edges[period] + open_hours - self.edges[period]
        return hours


def _need(product: Product, edges: Floats, short: Floats, floors: Floats) -> Need:
    """`short` is what has shipped by each edge beyond the opening stock, and `floors` has one a period."""
    # Each period has its own two ends, since the floor can jump between periods.
    hours = np.repeat(edges, 2)
    units = np.concatenate([[0.0], np.column_stack([short[:-1] + floors, short[1:] + floors]).ravel(), [0.0]])
    units[-1] = product.required
    hours, made = _running_maximum(hours, units / product.units_per_hour)
    # A product gains at most an hour in an hour, so a steep need reaches back in time.
    backwards, lead = _running_maximum(-hours[::-1], (made - hours)[::-1])
    hours = np.unique(-backwards)
    lead = lead[np.searchsorted(backwards, -hours, side="right") - 1]
    made = np.clip(lead + hours, 0, product.required / product.units_per_hour)
    return Need(hours, np.maximum.accumulate(made))


def _running_maximum(x: Floats, y: Floats) -> tuple[Floats, Floats]:
    """The highest that a polyline has been, with a new corner wherever it climbs past its record."""
    record = np.maximum.accumulate(y)
    at = np.flatnonzero((y[:-1] < record[:-1]) & (y[1:] > record[:-1]))
    share = (record[at] - y[at]) / (y[at + 1] - y[at])
    corners = np.minimum(x[at] + share * (x[at + 1] - x[at]), x[at + 1])
    return np.insert(x, at + 1, corners), np.insert(record, at + 1, record[at])


def _changeovers(problem: Problem, positions: list[int]) -> Changeovers:
    count = len(positions)
    own = np.array([problem.changeover(None, position) for position in positions], float).reshape(count, 1, 2)
    if not problem.changeovers:
        return Changeovers(np.full((count, 1), count), own[:, :, 0].copy(), own[:, :, 1].copy())
    table = np.empty((len(problem.products), len(problem.products) + 1, 2))
    table[positions] = own
    left, reached = np.fromiter(chain.from_iterable(problem.changeovers), np.int64).reshape(-1, 2).T
    table[reached, left] = np.fromiter(chain.from_iterable(problem.changeovers.values()), float).reshape(
        -1, 2
    )
    table[positions, positions] = math.inf
    start = -1 if problem.initial_product is None else problem.initial_product
    table = table[np.ix_(positions, [*positions, start])]
    before = np.argsort(table[:, :, 1], axis=1, kind="stable")
    cost, hours = (np.take_along_axis(table[:, :, part], before, axis=1) for part in range(2))
    # The missing ones sort last, and take the hours of the slowest that exists.
    return Changeovers(before, cost, np.maximum.accumulate(np.where(np.isfinite(cost), hours, 0.0), axis=1))
