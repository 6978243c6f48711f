"""Which grids to try, from coarse to fine, so that a problem of any size gets a bound early."""

from collections.abc import Iterator

from lotplan_solver.price.grid import Fineness, interest_edges
from lotplan_solver.price.workload import Workload

# Work to price every product once: on the first grid, and on any.
FIRST_ROUND_WORK, MOST_ROUND_WORK = 4_000, 500_000
# Cells to a stage, and nodes to a cell. A line that is held over an edge needs the finer nodes.
ONE_STAGE = ((16, 1), (48, 1), (144, 1), (432, 1))
SEVERAL_STAGES = ((6, 1), (16, 1), (40, 2), (100, 3))


def schedule(workload: Workload) -> Iterator[Fineness]:
    """Where all the stages would cost too much, the first grids leave some of their edges out."""

    def round_work(fineness: Fineness) -> float:
        nodes = fineness.cells * fineness.nodes + 2 * fineness.stages
        return 0.13 * len(workload.products) * nodes * (fineness.stages + 1) / 2

    def grids(stages: int) -> list[Fineness]:
        levels = SEVERAL_STAGES if stages > 1 else ONE_STAGE
        return [Fineness(stages, cells * stages, nodes) for cells, nodes in levels]

    counts = [len(interest_edges(workload)) + 1]
    while counts[0] > 1 and round_work(grids(counts[0])[0]) > FIRST_ROUND_WORK:
        counts.insert(0, (counts[0] + 2) // 3)
    counts[1:] = [stages for stages in counts[1:] if round_work(grids(stages)[0]) <= MOST_ROUND_WORK]
    yield from (grids(stages)[0] for stages in counts)
    yield from (fineness for fineness in grids(counts[-1])[1:] if round_work(fineness) <= MOST_ROUND_WORK)
