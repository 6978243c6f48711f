"""Each product's cheapest plan when it has the line to itself and pays for the time it takes.

The plan is a shortest path over the product's nodes, a stage at a time. A *piece* is what one run makes
in one stage. It starts either late, after a set-up, or at the stage's first hour on a line that is
ready; and it either releases the line or holds it into the next stage.
docs/method-bound.md shows why no real plan of the product is cheaper.
"""

import math
from typing import NamedTuple

import numpy as np

from lotplan_solver.kernel import Floats, Ints, kernel
from lotplan_solver.price.grid import Grid

# A start is numbered 2 * (its node) + (one of these).
READY, LATE = 0, 1
NONE = -1


class Paths(NamedTuple):
    """The cheapest plan of each product, a row each."""

    priced: Floats  # its cost, with what it pays for its usage
    usage: Floats  # of each row of the grid
    starts: Floats  # the hours at which its lots start, ended by a NaN


class _Product(NamedTuple):
    made: Floats
    run_out: Floats
    step: float  # the most made between two nodes
    quickest: float  # set-up, in hours
    slowest: float
    ways: Ints  # by cell: the best changeover if its hours beyond the quickest are bought there
    setups: Floats  # and what it then costs


class _Stage(NamedTuple):
    start: float
    end: float
    first_cell: int
    last_cell: int
    density: float  # cells to an hour
    interest: float  # on an hour made in it


class _Starts(NamedTuple):
    """A piece that makes up to the amount q ends at `anchor + q`, and adds its cost to `value`."""

    value: Floats
    anchor: Floats


class _Trail(NamedTuple):
    """How each node was best reached, by stage and node."""

    released_by: Ints  # a start
    held_by: Ints  # a start
    set_up_before: Ints  # 1 if the line was ready through a set-up, 0 if through being held


def empty_paths(grid: Grid) -> Paths:
    count = len(grid.before)
    lots = int(np.diff(grid.first_nodes).max()) + 2 * len(grid.edges)
    return Paths(np.zeros(count), np.zeros((count, grid.rows.count)), np.zeros((count, lots)))


@kernel
def find_paths(grid: Grid, prices: Floats, first: int, most_work: float, paths: Paths) -> tuple[int, float]:
    """Prices products from `first` on, for about `most_work`. Returns the next product and the work."""
    rows, stages = grid.rows, len(grid.edges) - 1
    # The price of the hours up to t, inside a cell, is offsets[cell] + prices[cell] * t.
    offsets, paid = np.empty(rows.carries), 0.0
    for cell in range(rows.carries):
        offsets[cell] = paid - prices[cell] * grid.knots[cell]
        paid += prices[cell] * grid.supply[cell]
    index, work = first, 0.0
    while index < len(grid.before) and work < most_work:
        product = _product(grid, prices, index)
        made, count = product.made, len(product.made)
        # The least cost of each node with the line released, and with it held into the next stage.
        released, held = np.empty(count), np.empty(count)
        for node in range(count):
            cost = (grid.interest[index, 0] + prices[rows.prebuild]) * made[node]
            released[node] = cost if node < grid.prebuild_nodes[index] else math.inf
            held[node] = released[node] if index == grid.initial else math.inf
        starts = _Starts(np.empty(2 * count), np.empty(2 * count))
        marks = np.empty((3, stages, count), np.int64)
        trail = _Trail(marks[0], marks[1], marks[2])
        alive = 0  # the first node that lasts until the stage starts
        for number in range(stages):
            stage = _stage(grid, index, number)
            setup, carry = math.inf, 0.0
            if number:
                setup = product.setups[stage.first_cell - 1] + product.quickest * prices[stage.first_cell - 1]
                carry = prices[rows.carries + number]
            entry = carry - _paid(stage, offsets, prices, stage.start)
            while product.run_out[alive] < stage.start:
                alive += 1
            for node in range(alive, count):
                trail.set_up_before[number, node] = released[node] + setup < held[node]
                ready = min(held[node], released[node] + setup)
                starts.value[2 * node + READY] = ready + entry - stage.interest * made[node]
                starts.anchor[2 * node + READY] = stage.start - made[node]
            shortest = grid.shortest_runs[index] - product.step * (1 + 1e-9)
            _release(
                product, stage, offsets, prices, alive, shortest, starts, released, trail.released_by[number]
            )
            if number < stages - 1:
                _hold(product, stage, offsets, prices, alive, starts, held, trail.held_by[number])
            work += 0.3 + (0.1 if stages == 1 else 0.13) * (count - alive)
        paths.priced[index] = released[-1]
        if released[-1] < math.inf:
            _trace(grid, prices, index, product, trail, paths)
        work += 2 + rows.carries * (0.01 + 0.002 * grid.before.shape[1])
        index += 1
    return index, work


@kernel
def _product(grid: Grid, prices: Floats, index: int) -> _Product:
    rows, first, end = grid.rows, grid.first_nodes[index], grid.first_nodes[index + 1]
    step = 0.0
    for node in range(first + 1, end):
        step = max(step, grid.made[node] - grid.made[node - 1])
    hours = grid.setup_hours[index]
    counting = prices[rows.most_setups] - prices[rows.fewest_setups] - prices[rows.leaving + index]
    ways, setups = np.empty(rows.carries, np.int64), np.empty(rows.carries)
    for way in range(len(hours)):
        fixed = grid.setup_cost[index, way] + prices[rows.leaving + grid.before[index, way]] + counting
        for cell in range(rows.carries):
            cost = fixed + (hours[way] - hours[0]) * prices[cell]
            if way == 0 or cost < setups[cell]:
                ways[cell], setups[cell] = way, cost
    return _Product(grid.made[first:end], grid.run_out[first:end], step, hours[0], hours[-1], ways, setups)


@kernel
def _stage(grid: Grid, index: int, number: int) -> _Stage:
    first, last = grid.first_cells[number], grid.first_cells[number + 1] - 1
    start, end = grid.edges[number], grid.edges[number + 1]
    return _Stage(start, end, first, last, 1 / grid.supply[first], grid.interest[index, number + 1])


@kernel
def _cell(stage: _Stage, hour: float) -> int:
    """Hours outside the stage belong to its first or last cell."""
    within = min(max(0.0, (hour - stage.start) * stage.density), float(stage.last_cell - stage.first_cell))
    return stage.first_cell + int(within)


@kernel
def _paid(stage: _Stage, offsets: Floats, prices: Floats, hour: float) -> float:
    """The price of all hours up to this one: a concave function."""
    cell = _cell(stage, hour)
    return float(offsets[cell] + prices[cell] * hour)


@kernel
def _extra_cell(
    stage: _Stage, prices: Floats, run_out: Floats, node: int, quickest: float, slowest: float
) -> int:
    """The cheapest cell that a slow changeover can reach into, if its piece is rounded to this node."""
    cell = _cell(stage, run_out[min(node + 1, len(run_out) - 1)] - quickest)
    reaches_back = stage.first_cell > 0 and run_out[max(0, node - 1)] - slowest < stage.start
    return stage.first_cell - 1 if reaches_back and prices[stage.first_cell - 1] < prices[cell] else cell


@kernel
def _release(
    product: _Product,
    stage: _Stage,
    offsets: Floats,
    prices: Floats,
    alive: int,
    shortest: float,
    starts: _Starts,
    released: Floats,
    released_by: Ints,
) -> None:
    """Lowers `released` by the pieces that end in this stage, and fills in the late starts.

    The costs of two starts cross at most once as the piece grows, since they are shifts of one concave
    function. So a Li Chao tree finds the best: each node keeps the best start for itself, and passes
    the other on to the side where it may still win.
    """
    made, run_out, (value, anchor) = product.made, product.run_out, starts
    count, last_price = len(made), prices[stage.last_cell]
    tree, tree_cost = np.empty(count, np.int64), np.empty(count)
    for node in range(alive, count):
        tree[node], tree_cost[node] = NONE, math.inf
    waiting, best = alive, NONE  # the next late start to enter the tree; the winner at the last node
    for node in range(alive, count):
        least = (
            math.inf
            if best == NONE
            else value[best] + _paid(stage, offsets, prices, anchor[best] + made[node])
        )
        new = 2 * node + READY
        while new != NONE:
            # A start that beats the last winner neither here nor in the long run never does.
            if value[new] < math.inf and (
                value[new] + _paid(stage, offsets, prices, anchor[new] + made[node]) < least
                or value[new] - value[best] < last_price * (anchor[best] - anchor[new])
            ):
                low, high = alive, count
                while new != NONE and low < high:
                    middle = (low + high) >> 1
                    if middle >= node:
                        cost = value[new] + _paid(stage, offsets, prices, anchor[new] + made[middle])
                        if cost < tree_cost[middle]:
                            new, tree[middle], tree_cost[middle] = tree[middle], new, cost
                    if middle < node or anchor[new] > anchor[tree[middle]]:
                        low = middle + 1
                    else:
                        high = middle
            new = NONE
            if waiting < node and made[node] - made[waiting] >= shortest:
                new, waiting = 2 * waiting + LATE, waiting + 1

        low, high = alive, count
        while low < high:
            middle = (low + high) >> 1
            other = tree[middle]
            if other != NONE:
                cost = value[other] + _paid(stage, offsets, prices, anchor[other] + made[node])
                if cost < least:
                    best, least = other, cost
            low, high = (middle + 1, high) if middle < node else (low, middle if middle > node else low)
        cost = least + stage.interest * made[node]
        released_by[node] = best if cost < released[node] else NONE
        released[node] = min(released[node], cost)

        hour = min(run_out[node], stage.end)
        begin = hour - product.quickest
        cell = stage.first_cell - 1 if begin < stage.start else _cell(stage, begin)
        setup = math.inf
        if cell >= 0:
            extra = _extra_cell(stage, prices, run_out, node, product.quickest, product.slowest)
            setup = product.setups[extra] - offsets[cell] - prices[cell] * begin
        value[2 * node + LATE] = released[node] + setup - stage.interest * made[node]
        anchor[2 * node + LATE] = hour - made[node]


@kernel
def _leeway(stage: _Stage, made: Floats, run_out: Floats, start: int, step: float, slowest: float) -> float:
    """How long before the stage's end a piece that holds the line may end, through rounding alone."""
    node = start >> 1
    if start & 1 == READY:
        return step + slowest
    following = min(node + 1, len(made) - 1)
    delay = min(run_out[following], stage.end) - min(run_out[node], stage.end)
    return float(step + max(0.0, delay - made[following] + made[node]))


@kernel
def _hold(
    product: _Product,
    stage: _Stage,
    offsets: Floats,
    prices: Floats,
    alive: int,
    starts: _Starts,
    held: Floats,
    held_by: Ints,
) -> None:
    """Sets `held` by the pieces that keep the line to the stage's end.

    A start's cost is flat while its piece ends early, and from some node on it grows with the piece.
    """
    made, run_out, (value, anchor) = product.made, product.run_out, starts
    count, price = len(made), prices[stage.last_cell]
    # The best start whose cost is flat up to a node, and the best whose cost grows from it on.
    costs, owners = np.empty((2, count + 1)), np.empty((2, count + 1), np.int64)
    for node in range(alive, count + 1):
        costs[0, node] = costs[1, node] = math.inf
    for kind in (READY, LATE):
        turn = alive
        for node in range(alive, count):
            start = 2 * node + kind
            leeway = _leeway(stage, made, run_out, start, product.step, product.slowest)
            filling = stage.end - leeway - anchor[start]
            turn = max(turn, node)
            while turn < count and made[turn] < filling:
                turn += 1
            while turn > node and made[turn - 1] >= filling:
                turn -= 1
            flat, growing = value[start] - price * leeway, value[start] + price * (anchor[start] - stage.end)
            if turn > node and flat < costs[0, turn - 1]:
                costs[0, turn - 1], owners[0, turn - 1] = flat, start
            if growing < costs[1, turn]:
                costs[1, turn], owners[1, turn] = growing, start
    for node in range(count - 2, alive - 1, -1):
        if costs[0, node + 1] < costs[0, node]:
            costs[0, node], owners[0, node] = costs[0, node + 1], owners[0, node + 1]
    whole_stage = _paid(stage, offsets, prices, stage.end)
    for node in range(alive, count):
        if costs[1, node] < costs[1, node + 1]:
            costs[1, node + 1], owners[1, node + 1] = costs[1, node], owners[1, node]
        flat, growing = costs[0, node], costs[1, node] + price * made[node]
        held[node] = min(flat, growing) + whole_stage + stage.interest * made[node]
        held_by[node] = owners[0, node] if flat < growing else owners[1, node]


@kernel
def _trace(grid: Grid, prices: Floats, index: int, product: _Product, trail: _Trail, paths: Paths) -> None:
    """Follows the trail back from the product's total, and writes down what the path uses."""
    rows, made, run_out, usage = grid.rows, product.made, product.run_out, paths.usage[index]
    for row in range(rows.count):
        usage[row] = 0.0
    node, number, holds, lots = len(made) - 1, len(grid.edges) - 2, False, 0
    while number >= 0:
        start = trail.held_by[number, node] if holds else trail.released_by[number, node]
        if start == NONE:
            number -= 1
            continue
        stage, source, late = _stage(grid, index, number), start >> 1, start & 1 == LATE
        hour = min(run_out[source], stage.end) if late else stage.start
        end = hour + made[node] - made[source]
        if end > hour:
            paths.starts[index, lots] = max(stage.start, min(hour, stage.end - (end - hour)))
            lots += 1
        if holds:
            end = max(end, stage.end - _leeway(stage, made, run_out, start, product.step, product.slowest))
        begin = hour - product.quickest if late else hour
        paid_until = stage.end if holds else min(end, stage.end)
        for cell in range(max(0, _cell(stage, begin) - 1), _cell(stage, paid_until) + 1):
            usage[cell] += max(0.0, min(paid_until, grid.knots[cell + 1]) - max(begin, grid.knots[cell]))
        usage[stage.last_cell] += end - paid_until

        node, holds, extra = source, False, NONE
        if late:
            extra = _extra_cell(stage, prices, run_out, node, product.quickest, product.slowest)
        else:
            if number:
                usage[rows.carries + number] += 1
                holds = not trail.set_up_before[number, node]
                if not holds:
                    extra = stage.first_cell - 1
                    usage[extra] += product.quickest
            number -= 1
        if extra != NONE:
            way = product.ways[extra]
            usage[extra] += grid.setup_hours[index, way] - product.quickest
            usage[rows.leaving + grid.before[index, way]] += 1
            usage[rows.leaving + index] -= 1
            usage[rows.most_setups] += 1
            usage[rows.fewest_setups] -= 1
    usage[rows.prebuild] = made[node]
    paths.starts[index, lots] = math.nan
