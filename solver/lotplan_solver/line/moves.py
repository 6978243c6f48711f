"""A sequence as a list of runs, and the small changes that the local search tries on it."""

from typing import NamedTuple

import numpy as np

from lotplan_solver.kernel import Ints, lean_kernel, subroutine
from lotplan_solver.line.dice import Dice, below, share
from lotplan_solver.line.model import FREE, KIND, PERIOD, PRODUCT, SLOT, Line

# A run's row has a piece's columns; its period is the one in which it starts.
NO_SLOT = -1
# A period's row: whether the run before carries on into it; that run's product; which of two slots it has.
CARRIES, CARRIED, SIDE = range(3)
# The most runs that one move adds.
GROWTH = 2


class Runs(NamedTuple):
    """What follows the head: the pieces for the line's first state and the fixed lots, which stay."""

    head: Ints
    runs: Ints
    periods: Ints
    count: Ints  # [1]


def new_runs(line: Line, head: Ints, room: int) -> Runs:
    return Runs(
        head, np.zeros((room, 4), np.int64), np.ones((len(line.hours), 3), np.int64), np.zeros(1, np.int64)
    )


def slots_needed(runs: Runs) -> int:
    # Twice each, so that a new piece never has the slot of one in the sequence before.
    return len(runs.head) + 2 * len(runs.periods) + 2 * len(runs.runs)


@subroutine
def copy_runs(source: Runs, target: Runs) -> None:
    target.count[0] = source.count[0]
    for i in range(source.count[0]):
        for column in range(4):
            target.runs[i, column] = source.runs[i, column]
    for k in range(len(source.periods)):
        for column in range(3):
            target.periods[k, column] = source.periods[k, column]


@subroutine
def _remove(runs: Runs, position: int) -> None:
    runs.count[0] -= 1
    for i in range(position, runs.count[0]):
        for column in range(4):
            runs.runs[i, column] = runs.runs[i + 1, column]


@subroutine
def _insert(line: Line, runs: Runs, position: int, product: int, dice: Dice) -> None:
    """Adds a run, in any period that the runs around it allow."""
    table, count = runs.runs, runs.count[0]
    earliest = table[position - 1, PERIOD] if position else runs.head[-1, PERIOD]
    latest = table[position, PERIOD] if position < count else line.last_working
    for i in range(count, position, -1):
        for column in range(4):
            table[i, column] = table[i - 1, column]
    table[position, PERIOD] = line.next_working[earliest + below(dice, latest - earliest + 1)]
    table[position, PRODUCT], table[position, SLOT] = product, NO_SLOT
    runs.count[0] += 1


@subroutine
def _near(dice: Dice, position: int, count: int) -> int:
    """Another of `count` positions: mostly a close one."""
    distance = int(float(count) ** (share(dice) ** 1.5))
    other = position + distance if share(dice) < 0.5 else position - distance
    return other if 0 <= other < count else min(max(2 * position - other, 0), count - 1)


@subroutine
def _reverse(table: Ints, first: int, last: int) -> None:
    """Reverses the products of some runs. The periods stay where they are."""
    while first < last:
        table[first, PRODUCT], table[last, PRODUCT] = table[last, PRODUCT], table[first, PRODUCT]
        table[first, SLOT] = table[last, SLOT] = NO_SLOT
        first, last = first + 1, last - 1


@subroutine
def _cross_an_edge(line: Line, runs: Runs, dice: Dice) -> None:
    """Moves the start of a period past a run next to it, or between a set-up and a lot."""
    table, count, k = runs.runs, runs.count[0], 1 + below(dice, len(line.hours) - 1)
    first = 0
    while first < count and table[first, PERIOD] < k:
        first += 1
    choice = share(dice)
    if choice < 0.3:
        runs.periods[k, CARRIES] ^= 1
    elif choice < 0.65 and first > 0 and k <= line.last_working:
        table[first - 1, PERIOD], table[first - 1, SLOT] = line.next_working[k], NO_SLOT
        runs.periods[k, CARRIES] = below(dice, 2)
    elif first < count and line.window[k - 1] >= 0 and k > runs.head[-1, PERIOD]:
        runs.periods[table[first, PERIOD], CARRIES] = 1
        table[first, PERIOD], table[first, SLOT] = k - 1, NO_SLOT


@subroutine
def change(line: Line, runs: Runs, dice: Dice, most_runs: int) -> None:
    """Makes one random move."""
    table, count, products = runs.runs, runs.count[0], len(line.total)
    choice, at, other = share(dice), below(dice, count), below(dice, products)
    product, roomy = table[at, PRODUCT], count + GROWTH <= most_runs
    if count == 0 or (choice < 0.14 and roomy):
        _insert(line, runs, below(dice, count + 1), other, dice)
    elif choice < 0.17 and roomy:  # break a run in two with another product
        _insert(line, runs, at + 1, product, dice)
        _insert(line, runs, at + 1, other, dice)
    elif choice < 0.24:
        _remove(runs, at)
    elif choice < 0.54:  # move a run
        _remove(runs, at)
        _insert(line, runs, _near(dice, at, count), product, dice)
    elif choice < 0.62:  # give up a run for a new one elsewhere
        _remove(runs, at)
        _insert(line, runs, _near(dice, at, count), other, dice)
    elif choice < 0.68:
        table[at, PRODUCT], table[at, SLOT] = other, NO_SLOT
    elif choice < 0.78:  # swap two runs
        to = _near(dice, at, count)
        table[at, PRODUCT], table[to, PRODUCT] = table[to, PRODUCT], product
        table[at, SLOT] = table[to, SLOT] = NO_SLOT
    elif choice < 0.81:
        _reverse(table, at, min(count - 1, at + 2 + below(dice, 3)))
    elif choice < 0.86 and at + 1 < count:  # move two runs together
        second = table[at + 1, PRODUCT]
        _remove(runs, at)
        _remove(runs, at)
        to = _near(dice, at, count - 1)
        _insert(line, runs, to, product, dice)
        _insert(line, runs, to + 1, second, dice)
    elif choice < 0.94 or len(line.hours) == 1:
        _regroup(line, runs, at, dice, roomy)
    else:
        _cross_an_edge(line, runs, dice)


@subroutine
def _regroup(line: Line, runs: Runs, at: int, dice: Dice, roomy: bool) -> None:
    """Puts two runs of a product in the place of one, or one in the place of two."""
    table, product = runs.runs, runs.runs[at, PRODUCT]
    _remove(runs, at)
    before, after = at, at
    while after < runs.count[0] and table[after, PRODUCT] != product:
        after += 1
    while before > 0 and table[before - 1, PRODUCT] != product:
        before -= 1
    if share(dice) < 0.5 and roomy:
        _insert(line, runs, at + below(dice, (after - at) // 2 + 2 if after > at else 1), product, dice)
        _insert(line, runs, at - below(dice, (at - before + 1) // 2 + 1), product, dice)
    else:
        if after < runs.count[0]:
            _remove(runs, after)
        _insert(line, runs, at + below(dice, after - at + 1), product, dice)


@subroutine
def _join_neighbours(runs: Runs) -> None:
    """Makes one run of neighbours with the same product."""
    table, head, i = runs.runs, runs.head, 0
    while i < runs.count[0]:
        before = table[i - 1, PRODUCT] if i else head[-1, PRODUCT] if head[-1, KIND] == FREE else -1
        if table[i, PRODUCT] == before:
            if table[i, PERIOD] > (table[i - 1, PERIOD] if i else head[-1, PERIOD]):
                runs.periods[table[i, PERIOD], CARRIES] = 1
            _remove(runs, i)
        else:
            i += 1


@subroutine
def _give_slots(runs: Runs, before: Runs, taken: Ints) -> None:
    slot = len(runs.head) + 2 * len(runs.periods)
    for i in range(before.count[0]):
        taken[before.runs[i, SLOT]] = 1
    for i in range(runs.count[0]):
        if runs.runs[i, SLOT] == NO_SLOT:
            while taken[slot]:
                slot += 1
            runs.runs[i, SLOT] = slot
            slot += 1
    for i in range(before.count[0]):
        taken[before.runs[i, SLOT]] = 0


@subroutine
def _put(pieces: Ints, j: int, product: int, period: int, kind: int, slot: int) -> int:
    pieces[j, PRODUCT], pieces[j, PERIOD], pieces[j, KIND], pieces[j, SLOT] = product, period, kind, slot
    return j + 1


@subroutine
def to_pieces(line: Line, runs: Runs, before: Runs, taken: Ints, pieces: Ints) -> int:
    """Tidies changed runs and cuts them into pieces. Pieces that `before` has too keep their slots."""
    _join_neighbours(runs)
    _give_slots(runs, before, taken)
    table, head, periods, count = runs.runs, runs.head, runs.periods, 0
    for j in range(len(head)):
        count = _put(pieces, count, head[j, PRODUCT], head[j, PERIOD], head[j, KIND], j)
    for i in range(runs.count[0] + 1):
        product, last = pieces[count - 1, PRODUCT], i == runs.count[0]
        until = line.last_working if last else table[i, PERIOD]
        setup = 0.0 if last else line.setup_hours[product, table[i, PRODUCT]]
        k = line.next_working[pieces[count - 1, PERIOD] + 1]
        while k <= until and pieces[count - 1, KIND] == FREE:
            crossed = line.window[k] == line.window[until] < k and line.edges[until] - line.edges[k] < setup
            if crossed and not periods[until, CARRIES]:
                break
            if periods[k, CARRIED] != product:
                periods[k, CARRIED], periods[k, SIDE] = product, 1 - periods[k, SIDE]
            count = _put(pieces, count, product, k, FREE, len(head) + 2 * k + periods[k, SIDE])
            k = line.next_working[k + 1]
        if not last:
            count = _put(pieces, count, table[i, PRODUCT], until, FREE, table[i, SLOT])
    return count


@lean_kernel
def cut_into_pieces(line: Line, runs: Runs, before: Runs, taken: Ints, pieces: Ints) -> int:
    """`to_pieces`, for Python to call."""
    return to_pieces(line, runs, before, taken, pieces)
