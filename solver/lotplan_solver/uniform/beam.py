"""Grows sequences one lot at a time under the price bound. While no level is cut to size, that is a proof."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from lotplan_solver.kernel import Floats, Ints, kernel, lean_kernel, subroutine
from lotplan_solver.uniform.ledger import Ledger
from lotplan_solver.uniform.prices import Valuation

# Sequences times products to a kernel call.
STEP_SIZE = 100_000
# Exclusion looks only at this many sequences whose last lots are the same: the likely winners.
RIVALS = 16
# What a sequence knows of each product: when its front lot starts, and the valuation's figures for that.
START, NET, DUE = range(3)


class Rows(NamedTuple):
    """The sequences of one level. `exclusion` explains starts and spans."""

    states: Floats  # by row, product and the three columns above
    spans: Floats
    links: NDArray[np.int32]  # the row that each extends, and its front product
    keys: Ints  # a hash of the last lots

    @classmethod
    def empty(cls, size: int, products: int) -> "Rows":
        links, keys = np.empty((size, 2), np.int32), np.empty(size, np.int64)
        return cls(np.empty((size, products, 3)), np.empty(size), links, keys)


class Outcome(NamedTuple):
    order: list[int]  # the best sequence; empty if the bound dropped them all
    span: float
    complete: bool  # none is longer than both this span and the valuation's


def bytes_per_width(products: int, setups: int) -> int:
    """Two levels, the links of all, and the candidates."""
    return 2 * (24 * products + 24) + 8 * setups + 128


class Beam:
    """One pass that keeps at most `width` sequences of each length."""

    def __init__(self, ledger: Ledger, valuation: Valuation, width: int) -> None:
        self._ledger = ledger
        self._valuation = valuation
        self._width = width
        self._complete = True
        shares = ledger.line.shares
        self._shares = np.array(shares)
        self._batch = max(1, min(STEP_SIZE, ledger.search.limits.memory_bytes // 256) // len(shares))
        # Products with equal shares are interchangeable, so each need only enter after its twin.
        latest: dict[float, int] = {}
        self._twins = np.empty(len(shares), np.int64)
        for product, share in enumerate(shares):
            self._twins[product], latest[share] = latest.get(share, -1), product

    def run(self, setups: int) -> Outcome | None:
        """None if the search ended first."""
        rows, valuation = Rows.empty(1, len(self._shares)), self._valuation
        rows.states[0].T[:] = np.zeros(len(self._shares)), valuation.nets[:, 0], valuation.dues[:, 0]
        rows.spans[0], rows.links[0], rows.keys[0] = 1.0, -1, 0
        history = []
        for depth in range(1, setups + 1):
            longer = self._extend(rows, depth, setups)
            if longer is None:
                return None
            rows = longer
            if not len(rows.spans):
                return Outcome([], 0.0, self._complete)
            history.append(rows.links)

        order, row = [], int(rows.spans.argmax())
        for links in reversed(history):
            row, product = links[row].tolist()
            order.append(product)
        return Outcome(order, float(rows.spans.max()), self._complete)

    def _extend(self, rows: Rows, depth: int, setups: int) -> Rows | None:
        search, valuation, shares = self._ledger.search, self._valuation, self._shares
        parents, products = len(rows.spans), len(shares)
        # A beam that has been cut proves nothing, and does better to finish a plan than to die out.
        allowed = setups - depth + valuation.margin if self._complete else math.inf
        room = min(2 * self._width + self._batch * products, parents * products)
        ranks, children, tally = np.empty(room), np.empty(room, np.int64), np.zeros(3, np.int64)
        worst_rank = math.inf
        for first in range(0, parents, self._batch):
            last = min(first + self._batch, parents)
            _rank(
                shares, self._twins, valuation, rows, first, last, allowed, worst_rank, ranks, children, tally
            )
            listed = tally[0]
            if listed > (self._width if last == parents else 2 * self._width):
                worst_rank, tally[0] = self._cut(ranks[:listed], children[:listed]), self._width
            if not search.going(8 + (last - first) * products / 50):
                return None
        listed, generated, bounded = tally.tolist()

        longer, kept = Rows.empty(listed, products), 0
        buckets, chain = np.full(listed + 1, -1), np.empty(listed, np.int64)
        for first in range(0, listed, self._batch):
            some = children[first : min(first + self._batch, listed)]
            kept = _build(shares, valuation, rows, some, longer, kept, buckets, chain)
            if not search.going(8 + len(some) * (products + 20) / 200):
                return None
        excluded = listed - kept
        self._ledger.take_counts(depth, generated, excluded, bounded, generated - excluded - bounded)
        return Rows(longer.states[:kept], longer.spans[:kept], longer.links[:kept], longer.keys[:kept])

    def _cut(self, ranks: Floats, children: Ints) -> float:
        """Moves the most promising to the front, and returns the worst rank among them."""
        self._complete = False
        worst = float(np.partition(ranks, self._width - 1)[self._width - 1])
        best = np.concatenate([np.flatnonzero(ranks < worst), np.flatnonzero(ranks == worst)])[: self._width]
        ranks[: self._width], children[: self._width] = ranks[best], children[best]
        return worst


@subroutine
def _locate(times: Floats, slope: float, step: float, time: float) -> tuple[int, float]:
    """The cell that holds a time, and how far into it that is."""
    if time >= times[-1]:
        return len(times) - 2, 1.0
    cell = min(int(math.log1p(slope * time) / step), len(times) - 2)
    return cell, (time - times[cell]) / (times[cell + 1] - times[cell])


@kernel
def _rank(
    shares: Floats,
    twins: Ints,
    valuation: Valuation,
    rows: Rows,
    first: int,
    last: int,
    allowed: float,
    worst_rank: float,
    ranks: Floats,
    children: Ints,
    tally: Ints,
) -> None:
    """Lists the sequences one lot longer that need at most `allowed` further lots.

    `tally` counts those listed, generated and bounded. A rank is the lots needed, plus a guess at what
    overdue products will add: without it, a cut beam fills with sequences that put a product off.
    """
    slope, step, times, rewards, nets, _, _ = valuation
    states, products = rows.states, len(shares)
    needs, overdue = np.empty(products), np.empty(products)
    for row in range(first, last):
        span, all_nets, all_overdue = rows.spans[row], 0.0, 0.0
        cell, part = _locate(times, slope, step, span)
        reward_left = rewards[cell] + part * (rewards[cell + 1] - rewards[cell])
        for product, share in enumerate(shares):
            start = span + share / (1 - share) * (span - states[row, product, START])
            cell, part = _locate(times, slope, step, start)
            here, there = rewards[cell] - nets[product, cell], rewards[cell + 1] - nets[product, cell + 1]
            net = states[row, product, NET]
            needs[product] = here + part * (there - here) + net
            overdue[product] = min(needs[product] + 1 - reward_left, net) * (
                start > states[row, product, DUE]
            )
            all_nets += net
            all_overdue += overdue[product]

        for product, twin in enumerate(twins):
            if product == rows.links[row, 1] or (twin >= 0 and states[row, twin, START] == 0):
                continue
            need = needs[product] - all_nets
            rank = need + all_overdue - overdue[product]
            tally[1] += 1
            if need > allowed:
                tally[2] += 1
            elif rank <= worst_rank:
                ranks[tally[0]], children[tally[0]] = rank, row * products + product
                tally[0] += 1


@lean_kernel
def _build(
    shares: Floats,
    valuation: Valuation,
    rows: Rows,
    children: Ints,
    longer: Rows,
    kept: int,
    buckets: Ints,
    chain: Ints,
) -> int:
    """Adds to `longer` each child that no earlier one excludes. It replaces one that it excludes."""
    slope, step, times, _, nets, dues, _ = valuation
    parents, states, products = rows.states, longer.states, len(shares)
    forgetting = max(1, 62 // products)  # a lot is shifted out of the key after about one round
    for child in children:
        row, front = child // products, child % products
        span, share = rows.spans[row], shares[front]
        span += share / (1 - share) * (span - parents[row, front, START])
        key = (rows.keys[row] << forgetting) + (front + 1) * 0x2545F4914F6CDD1D

        bucket = key % len(buckets)
        place, rival = kept, buckets[bucket]
        for _ in range(RIVALS):
            if rival < 0 or place != kept:
                break
            if longer.keys[rival] == key:
                wins = loses = True
                for product in range(products):
                    start = span if product == front else parents[row, product, START]
                    wins &= start >= states[rival, product, START]
                    loses &= start <= states[rival, product, START]
                place = -1 if loses else rival if wins else kept
            rival = chain[rival]
        if place < 0:
            continue
        if place == kept:
            chain[kept], buckets[bucket] = buckets[bucket], kept
            kept += 1

        for product in range(products):
            for column in range(3):
                states[place, product, column] = parents[row, product, column]
        cell, part = _locate(times, slope, step, span)
        states[place, front, START] = span
        states[place, front, NET] = nets[front, cell] + part * (nets[front, cell + 1] - nets[front, cell])
        states[place, front, DUE] = dues[front, cell]
        longer.spans[place], longer.keys[place] = span, key
        longer.links[place, 0], longer.links[place, 1] = row, front
    return kept
