"""Real lines: a local search, a proof and the price bound take turns, each for a count of work."""

from dataclasses import replace
from functools import cache, partial

from lotplan_solver.limits import Limits, Portion
from lotplan_solver.line.diagnosis import evident_infeasibility, explain
from lotplan_solver.line.local import LocalSearch
from lotplan_solver.line.model import scale
from lotplan_solver.line.proof import Proof
from lotplan_solver.plan import Draft, DraftLot, Plan
from lotplan_solver.price.pricing import Pricing
from lotplan_solver.problem import Options, Period, Problem, Product
from lotplan_solver.replay import replay
from lotplan_solver.search import Search

# A small line is proved within this much work, before the price bound would be ready.
OPENING_WORK = 40_000
ROUND_WORK = 40_000
# A proof is in reach where the best plan is among about this many sequences.
PROVABLE = 1e9
CURE_WORK = 100_000


def solve_line(search: Search) -> None:
    with search.limits.paused():
        warm_up()
    problem, options = search.problem, search.options
    cause = evident_infeasibility(problem, options)
    if cause or _none_exists(search):
        search.infeasibility = explain(problem, options, cause, partial(_find_plan, search.limits))


@cache
def warm_up() -> None:
    """Compiles or loads the kernels."""
    products = (Product("A", (2.0,), 1.0, 1.0, 1.0), Product("B", (3.0,), 1.0, 2.0, 1.0))
    search = Search(Problem(products, (Period(6.0, 1.0),)), Options(), Limits())
    model = scale(search.problem, search.options)
    LocalSearch(search, model).advance(2_000)
    Proof(search, model).advance(1)


def _none_exists(search: Search, *, with_bound: bool = True) -> bool:
    """Searches for the best plan. Says whether it proved that there is none."""
    if not search.counts.products:
        search.offer(Draft([0.0] * len(search.problem.products), []))
        return False
    model = scale(search.problem, search.options)
    local, proof = LocalSearch(search, model), Proof(search, model)
    local.advance(1)
    proof.advance(OPENING_WORK if _provable(search) else 1)
    with Pricing(search) as pricing:
        rounds = 0
        while not proof.complete and search.going():
            rounds += 1
            provable = not proof.finished and _provable(search)
            local.advance(ROUND_WORK * (0.25 if provable and rounds > 3 else 1))
            proof.advance(ROUND_WORK * (1 if provable else 0.01))
            if with_bound and not pricing.finished and search.going():
                pricing.advance(ROUND_WORK * (0.25 if provable else 0.6))
                if pricing.finished or rounds in (2, 8, 32):
                    local.hint(pricing.suggestions())
    proof.close()
    return proof.found_none and not search.plan


def _provable(search: Search) -> bool:
    setups = search.plan.setup_count if search.plan else search.counts.products
    return search.counts.possible_with(setups) <= PROVABLE


def _find_plan(
    limits: Limits, problem: Problem, options: Options, *, least_prebuild: bool = False
) -> Plan | None:
    """A quick search for any plan, or for one with little pre-build, to show that a cure works."""
    size = len(problem.products) * len(problem.periods)
    searched = _costing_prebuild_hours(problem) if least_prebuild else problem
    gap = 1e-3 if least_prebuild else 1.0
    search = Search(searched, replace(options, relative_gap=gap), Portion(limits, CURE_WORK + 300 * size))
    _none_exists(search, with_bound=False)
    if not search.plan:
        return None
    lots = [DraftLot(lot.product, lot.quantity, lot.start_hour) for lot in search.plan.lots]
    return replay(problem, Draft(search.plan.prebuilds, lots))[0]


def _costing_prebuild_hours(problem: Problem) -> Problem:
    """The same rules, where an hour of pre-build costs 1 and a set-up just enough to keep plans short."""
    setup_cost = 2e-3 * problem.periods[0].hours / len(problem.products)
    return replace(
        problem,
        products=tuple(
            replace(p, material_cost=1 / p.units_per_hour, setup_cost=setup_cost) for p in problem.products
        ),
        periods=tuple(
            period._replace(interest_rate=float(k == 0)) for k, period in enumerate(problem.periods)
        ),
        changeovers={pair: rule._replace(cost=setup_cost) for pair, rule in problem.changeovers.items()},
    )
