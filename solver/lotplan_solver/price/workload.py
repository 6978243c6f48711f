"""A problem as the price bound sees it: amounts in line hours, and a clock that skips stopped periods."""

import math
from collections.abc import Iterator
from itertools import chain
from typing import NamedTuple

import numpy as np

from lotplan_solver.kernel import Floats, Ints
from lotplan_solver.price.need import Need, need_of
from lotplan_solver.problem import Options, Problem


class Changeovers(NamedTuple):
    """The ways to set up each product, a row each, quickest first. Without a matrix there is one."""

    before: Ints  # the product that is left
    cost: Floats  # infinite where there is no such changeover
    hours: Floats


class Workload:
    """Only the products that need making are here, and `products` has their positions in the problem.

    The number after the last product stands for the bare line: one set up for none of them.
    """

    def __init__(self, problem: Problem, options: Options) -> None:
        self.products = [index for index, product in enumerate(problem.products) if product.required]
        products, periods = [problem.products[index] for index in self.products], problem.periods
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
        self.has_matrix = bool(problem.changeovers)
        rows = (row for row, index in enumerate(self.products) if index == problem.initial_product)
        self.initial = next(rows, len(products))
        self.prebuild_cap = problem.max_prebuild_hours
        self.fewest_setups, self.most_setups = options.fewest_setups, options.most_setups
        self.needs: list[Need] = []
        self.shipped_interest = 0.0  # what shipping takes off the interest on all that has been made
        self._problem = problem

    def read_demand(self) -> Iterator[float]:
        """Fills in `needs` and `shipped_interest` a product at a time, and yields the work of each."""
        guarded = np.array([not period.use_safety_stock for period in self._problem.periods])
        for index in self.products:
            product = self._problem.products[index]
            short = np.cumsum([0.0, *product.demand]) - product.opening_stock
            self.needs.append(need_of(product, self.edges, short, guarded * product.safety_stock))
            self.shipped_interest += product.material_cost * float(np.sum(self.rates * short[:-1].clip(0)))
            yield 150 + 0.5 * len(short)

    def most_runs(self, cost: float) -> tuple[float, float]:
        """A number of set-ups, and a cost of at least `cost` that every plan with more of them reaches."""
        between = (self.changeovers.before < len(self.products)) & np.isfinite(self.changeovers.cost)
        cheapest = float(self.changeovers.cost[between].min(initial=math.inf))
        quickest = float(self.changeovers.hours[between].min(initial=math.inf))
        fitting = 2 + self.horizon / quickest if quickest else math.inf
        possible = min(fitting, math.inf if self.most_setups is None else float(self.most_setups))
        affordable = 2 + cost // cheapest if cheapest else math.inf
        return (possible, math.inf) if possible <= affordable else (affordable, affordable * cheapest)

    def clock_hours(self, open_hours: Floats) -> Floats:
        """The problem's own hours, with the stopped periods put back."""
        period = np.searchsorted(self.edges[:-1], open_hours, side="right") - 1
        hours: Floats = np.array(self._problem.edges)[period] + open_hours - self.edges[period]
        return hours


def _changeovers(problem: Problem, positions: list[int]) -> Changeovers:
    count, listed, initial = len(positions), problem.changeovers, problem.initial_product
    own = np.array([problem.changeover(None, position) for position in positions], float).reshape(count, 1, 2)
    if not listed:
        return Changeovers(np.full((count, 1), count), own[:, :, 0].copy(), own[:, :, 1].copy())
    table = np.empty((len(problem.products), len(problem.products) + 1, 2))
    table[positions] = own
    left, reached = np.fromiter(chain.from_iterable(listed), np.int64).reshape(-1, 2).T
    table[reached, left] = np.fromiter(chain.from_iterable(listed.values()), float).reshape(-1, 2)
    table[positions, positions] = math.inf
    table = table[np.ix_(positions, [*positions, -1 if initial is None else initial])]
    if initial in positions:
        table[:, -1] = math.inf
    before = np.argsort(table[:, :, 1], axis=1, kind="stable")
    cost, hours = (np.take_along_axis(table[:, :, part], before, axis=1) for part in range(2))
    # The missing ones sort last, and take the hours of the slowest that exists.
    return Changeovers(before, cost, np.maximum.accumulate(np.where(np.isfinite(cost), hours, 0.0), axis=1))
