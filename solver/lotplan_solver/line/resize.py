"""The best quantities, times and pre-build for a planner's own order of lots."""

from collections.abc import Sequence

from lotplan_solver.highs import Outcome
from lotplan_solver.limits import Limits
from lotplan_solver.line.drafts import draft_of
from lotplan_solver.line.model import scale
from lotplan_solver.line.ordered import OrderedLot, OrderedProgram
from lotplan_solver.plan import Draft
from lotplan_solver.problem import Options, Problem
from lotplan_solver.replay import replay

GAP = 1e-6


def resize(problem: Problem, order: Sequence[int], limits: Limits) -> tuple[Draft | None, bool]:
    """A valid draft with exactly these lots, and whether it is proved the best, or that none exists."""
    needed = {number for number, product in enumerate(problem.products) if product.required}
    promised = [lot.product for lot in problem.fixed_lots]
    if not needed.issuperset(order) or list(order[: len(promised)]) != promised or (needed and not order):
        return None, True
    if not needed:
        draft = Draft([0.0] * len(problem.products), [])
        return None if replay(problem, draft)[1] else draft, True
    model = scale(problem, Options())
    line, position = model.line, {number: p for p, number in enumerate(model.products)}
    first, last, fixed = int(line.next_working[0]), line.last_working, line.fixed_amount.tolist()
    lots = [
        OrderedLot(position[number], first, last, last, fixed[j] if j < len(fixed) else None, anywhere=True)
        for j, number in enumerate(order)
    ]
    bound = 0.0
    for margin in (0.0, 1.0) if model.has_multiples else (0.0,):
        program = OrderedProgram(model, lots, whole=True, margin=margin)
        outcome = program.solve(limits)
        if not margin:
            if outcome is Outcome.INFEASIBLE:
                return None, True
            bound = program.bound * model.money
        if sized := program.sized_lots():
            draft = draft_of(model, sized, tidy=False)
            plan, violations = replay(problem, draft)
            if not violations:
                return draft, plan.cost - bound <= GAP * plan.cost
    return None, False
