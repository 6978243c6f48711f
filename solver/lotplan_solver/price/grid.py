"""The cells of time that carry a price, and the run-out times at which a product's lots may end."""

import math
from collections.abc import Generator
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from lotplan_solver.kernel import Floats, Ints
from lotplan_solver.price.workload import Need, Workload


class Rows(NamedTuple):
    """Where each kind of multiplier stands in the vector of prices. The cells of time come first."""

    carries: int  # one for each stage: only one run is under way as it starts
    prebuild: int
    most_setups: int
    fewest_setups: int
    leaving: int  # one for each product and one for the start: it is left no more often than reached
    count: int


class Grid(NamedTuple):
    """A stage is the time between two edges that bear interest. A node is an amount made so far."""

    edges: Floats  # of the stages
    first_cells: Ints  # of each stage, and then the number of cells
    knots: Floats  # the edges of the cells; those of a stage are evenly spaced, but for its last
    first_nodes: Ints  # of each product, and then the number of nodes
    made: Floats  # at each node
    run_out: Floats  # the hour until which that much lasts
    interest: Floats  # by product: on an hour pre-built, then on an hour made in each stage
    prebuild_nodes: Ints  # how many of each product's nodes the pre-build can reach
    shortest_runs: Floats
    before: Ints  # these three as in `Changeovers`
    setup_cost: Floats
    setup_hours: Floats
    initial: int
    rows: Rows
    supply: Floats  # the right-hand side of each row
    fixed_interest: float  # at the edges that start no stage, less what shipping takes off


class Fineness(NamedTuple):
    stages: int  # at most
    cells: int  # over the horizon
    nodes: int  # of each product, to a cell


def build_grid(workload: Workload, fineness: Fineness) -> Generator[float, None, Grid]:
    """Yields its work as it goes."""
    changeovers = workload.changeovers
    edges, longest_setup = _stages(workload, fineness.stages)
    setup_hours = np.minimum(changeovers.hours, longest_setup)
    first_cells, knots, lattice = _cells(edges, fineness, longest_setup)
    starts = workload.edges[:-1]
    counted = np.isin(starts, edges[:-1])
    rates = np.bincount(np.searchsorted(edges, starts[counted]), workload.rates[counted], len(edges))
    rows, supply = _rows(workload, knots, len(edges) - 1)
    yield 300
    nodes, prebuild_nodes, least_interest = [], [], 0.0
    for product, need in enumerate(workload.needs):
        # A set-up that starts on a knot ends on a node: between nodes, its price is linear.
        nodes.append(_nodes(need, np.concatenate([edges, lattice + setup_hours[product, 0]])))
        prebuild_nodes.append(_reach(nodes[-1].made, workload.prebuild_cap, workload.rounding[product]))
        least = workload.rates[~counted] * np.interp(starts[~counted], *need)
        least_interest += workload.values[product] * least.sum()
        yield 60 + 0.1 * (len(lattice) + len(need.hours))
    return Grid(
        edges=edges,
        first_cells=first_cells,
        knots=knots,
        first_nodes=np.cumsum([0, *(len(node.made) for node in nodes)]),
        made=np.concatenate([node.made for node in nodes]),
        run_out=np.concatenate([node.hours for node in nodes]),
        interest=np.outer(workload.values, np.cumsum(rates[::-1])[::-1]),
        prebuild_nodes=np.array(prebuild_nodes, dtype=np.int64),
        shortest_runs=workload.shortest_runs,
        before=changeovers.before,
        setup_cost=changeovers.cost,
        setup_hours=setup_hours,
        initial=workload.initial,
        rows=rows,
        supply=supply,
        fixed_interest=float(least_interest - workload.shipped_interest),
    )


def interest_edges(workload: Workload) -> Floats:
    """The hours inside the horizon at which stock bears interest."""
    starts = workload.edges[:-1]
    return np.unique(starts[(workload.rates > 0) & (starts > 0) & (starts < workload.horizon)])


def _stages(workload: Workload, most: int) -> tuple[Floats, float]:
    """The stages' edges, and the hours to which a set-up is cut so that it fits in any stage's last cell."""
    horizon, bearing = workload.horizon, interest_edges(workload)
    if len(bearing) >= most:
        bearing = bearing[np.arange(1, most) * (len(bearing) + 1) // most - 1]
    if not len(bearing):
        return np.array([0.0, horizon]), math.inf
    longest_setup = min(float(workload.changeovers.hours.max()), horizon / (len(bearing) + 1) / 4)
    edges = [0.0]
    for edge in bearing:
        if edge - edges[-1] >= longest_setup:
            edges.append(edge)
    return np.array([*edges, horizon]), longest_setup


def _cells(edges: Floats, fineness: Fineness, longest_setup: float) -> tuple[Ints, Floats, Floats]:
    """Each stage's first cell, the knots, and the finer lattice of hours that the nodes follow."""
    stages, lattices = [], []
    for start, end in pairwise(edges):
        count = fineness.nodes * max(1, round(fineness.cells * (end - start) / edges[-1]))
        lattices.append(start + (end - start) / count * np.arange(count))
        knots = lattices[-1][:: fineness.nodes]
        stages.append(knots[: max(1, np.sum(end - knots >= longest_setup))] if end < edges[-1] else knots)
    return np.cumsum([0, *map(len, stages)]), np.concatenate([*stages, edges[-1:]]), np.concatenate(lattices)


def _nodes(need: Need, hours: Floats) -> Need:
    """A polyline with a corner at each of `hours`, equal to the need if that has few corners of its own."""
    hours = hours[hours <= need.hours[-1]]
    if len(need.hours) <= 2 * len(hours):
        hours = np.union1d(hours, need.hours)
        made = np.interp(hours, *need)
    else:
        hours, made = _under(need, hours)
    made = np.maximum.accumulate(made)
    rises = np.diff(made) > 0
    wanted = np.concatenate([rises, [True]]) | np.concatenate([[False], rises])
    return Need(hours[wanted], made[wanted])


def _under(need: Need, hours: Floats) -> Need:
    """A polyline that is nowhere above the need, and asks for the same total."""
    first_run_out = need.hours[np.searchsorted(need.made, need.made[0], side="right") - 1]
    hours = np.union1d(hours, [first_run_out])
    made = np.interp(hours, *need)
    slopes = np.diff(made) / np.diff(hours)
    left = np.searchsorted(hours, need.hours[1:]) - 1
    np.minimum.at(slopes, left, (need.made[1:] - made[left]) / (need.hours[1:] - hours[left]))
    made[1:] = np.minimum(made[1:], made[:-1] + slopes * np.diff(hours))
    return Need(np.append(hours, hours[-1]), np.append(made, need.made[-1]))


def _reach(made: Floats, cap: float, rounding: float) -> int:
    """How many nodes a pre-build within the cap may be rounded to."""
    within = int(np.searchsorted(made, cap + rounding, side="right"))
    return max(within, min(len(made), int(np.searchsorted(made, cap)) + 1))


def _rows(workload: Workload, knots: Floats, stages: int) -> tuple[Rows, Floats]:
    cap = workload.prebuild_cap
    parts = [
        np.diff(knots),
        np.ones(stages),
        np.array([cap if cap < math.inf else 0.0]),
        np.array([workload.most_setups or 0]),
        np.array([-workload.fewest_setups]),
        np.append(np.zeros(len(workload.products)), 1.0),
    ]
    return Rows(*np.cumsum([len(part) for part in parts]).tolist()), np.concatenate(parts)
