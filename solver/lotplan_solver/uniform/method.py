"""The default method for a uniform line."""

from lotplan_solver.search import Search
from lotplan_solver.uniform.model import UniformLine
from lotplan_solver.uniform.published import levels
from lotplan_solver.uniform.trivial import settle_trivial


def solve_uniform(search: Search) -> None:
    line = UniformLine(search.problem)
    if settle_trivial(search, line):
        return
    fewest, most = max(1, search.options.fewest_setups), search.options.most_setups
    search.offer(line.draft(line.lengthened([], fewest)))
    search.raise_bound(line.cost(fewest))
    for setups, survivors in enumerate(levels(line, search), start=1):
        if setups >= fewest:
            order, excess = survivors.best(line)
            search.offer(line.draft(order))
            line.note_tradeoff(search, setups, excess, proved=True)
            search.raise_bound(search.cost if setups == most else min(search.cost, line.cost(setups + 1)))


def warm_up() -> None:
    """Compiles every kernel of this method."""
