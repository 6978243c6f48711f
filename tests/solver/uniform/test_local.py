import random

import numpy as np
import pytest

from lotplan_solver.uniform import local
from tests.solver.uniform.references import least_prebuilds, random_demands, solved, uniform


def span_of(shares, order):
    made = np.zeros(len(shares))
    for product in order:
        made[product] = shares[product] / (1 - shares[product]) * (1 + made.sum() - made[product])
    return 1 + made.sum()


@pytest.mark.parametrize("seed", range(20))
def test_sweeps_only_gain_and_end_where_no_other_product_suits_a_lot_better(seed):
    shares = np.array(random_demands(seed, 3 + seed % 6)) / 720
    order = np.array(random.Random(seed).choices(range(len(shares)), k=15))
    for _ in range(40):
        before = span_of(shares, order)
        span, _ = local._settle(shares / (1 - shares), order, 1, 0.0, np.inf)
        assert span == pytest.approx(span_of(shares, order), rel=1e-12)
        assert span >= before * (1 - 1e-12)

    for lot, product in np.ndindex(len(order), len(shares)):
        assert span_of(shares, [*order[:lot], product, *order[lot + 1 :]]) <= span * (1 + 1e-9)


def test_unproved_tradeoffs_are_close_and_go_past_the_best_count():
    demands = random_demands(1, 7, load=1.1)
    result = solved(uniform(demands, setup_cost=8))

    assert [row.setup_count for row in result.tradeoffs] == list(range(1, len(result.tradeoffs) + 1))
    assert len(result.tradeoffs) > result.plan.setup_count
    for row, least in zip(result.tradeoffs, least_prebuilds(demands, 720, 7).values(), strict=False):
        assert row.prebuild_hours == pytest.approx(least, rel=0.01)
