"""Writes a search's counts.

The possible sequences are counted in decimal, because they can run to tens of thousands of digits:
Python refuses to print so long an `int`, and would be slow to.
"""

import math
from collections.abc import Iterator
from decimal import MAX_EMAX, MAX_PREC, Context, Decimal

from lotplan.v1 import planner_pb2 as pb
from lotplan_server.messages.times import NANOS_A_SECOND
from lotplan_solver.counts import Counts
from lotplan_solver.result import Progress

# The levels' exact counts stop after this many digits in all, so that the response stays a modest size.
MOST_LEVEL_DIGITS = 2_000_000

_EXACT = Context(prec=MAX_PREC, Emax=MAX_EMAX)


def write_counts(message: pb.SearchCounts, progress: Progress, *, with_levels: bool) -> None:
    counts = progress.counts
    total, digits = Decimal(0), 0.0
    add_level = message.levels.add
    for setups, possible, log10 in _possible_by_level(counts):
        total = _EXACT.add(total, possible)
        if with_levels:
            level, row = counts.levels[setups], add_level()
            row.setup_count, row.generated, row.survivors = setups, level.generated, level.survivors
            row.possible_sequences_log10 = log10
            if (digits := digits + log10) <= MOST_LEVEL_DIGITS:
                row.possible_sequences = str(possible)
            _write_pruned(row, level.pruned)

    message.possible_sequences = text = str(total)
    leading = text[:17]
    message.possible_sequences_log10 = math.log10(int(leading) or 1) + (len(text) - len(leading))
    message.generated, message.kept, message.work = counts.generated, counts.kept, progress.work
    _write_pruned(message, counts.pruned)
    elapsed = message.elapsed
    elapsed.seconds, elapsed.nanos = divmod(round(progress.seconds * NANOS_A_SECOND), NANOS_A_SECOND)


def _possible_by_level(counts: Counts) -> Iterator[tuple[int, Decimal, float]]:
    """`Counts.possible_with` for each level searched, each from the one before, and its logarithm."""
    first, choices = counts.first_setups, max(0, counts.products - 1)
    first_log, choice_log = math.log10(first or 1), math.log10(choices or 1)
    possible, reached = Decimal(first), 1
    for setups in sorted(counts.levels):
        if setups == 0:
            yield 0, Decimal(counts.possible_with(0)), 0.0
        else:
            possible, reached = _EXACT.multiply(possible, choices ** (setups - reached)), setups
            yield setups, possible, first_log + (setups - 1) * choice_log if possible else 0.0


def _write_pruned(message: pb.SearchCounts | pb.SearchLevel, pruned: dict[str, int]) -> None:
    for rule, count in pruned.items():
        if count:
            entry = message.pruned.add()
            entry.rule, entry.count = rule, count
