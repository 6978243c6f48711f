"""A plant that works in dates gets answers in dates, and may send them back as it would write them."""

from datetime import datetime, timedelta

import pytest

from lotplan.v1 import planner_pb2 as pb
from lotplan_server import Planner
from tests.server.messages.samples import ABSENT, changed
from tests.server.test_examples import example


def written(plan, step, shift):
    """The lots with their starts cut to `step` seconds, after `shift` seconds are added."""
    lots = [pb.ProposedLot(product_id=lot.product_id, quantity=lot.quantity) for lot in plan.lots]
    for lot, solved in zip(lots, plan.lots, strict=True):
        lot.start_time.seconds = int((solved.start_time.ToMicroseconds() / 1e6 + shift) // step * step)
    return lots


@pytest.mark.parametrize("name", ["season.json", "season-replan.json"])
@pytest.mark.parametrize(("step", "shift"), [(1, 0), (1, 0.5), (60, 0), (60, 30)])
def test_a_solved_plan_with_rounded_times_is_still_valid(name, step, shift):
    request = changed(example(name), {"problem.products[0].unitsPerHour": 21.7})
    plan = Planner().solve(request).plan
    response = Planner().evaluate(request["problem"], written(plan, step, shift))
    assert not response.violations
    assert response.plan.cost.total == pytest.approx(plan.cost.total, rel=1e-3)


@pytest.mark.parametrize(("seconds", "busy"), [(0, False), (60, False), (120, True), (35, True)])
def test_a_start_moves_no_further_than_rounding_explains(seconds, busy):
    # The first lot ends at 10:00:30.
    problem = changed(example("season.json"), {"problem.products[0].unitsPerHour": 120})["problem"]
    problem["initialProductId"] = "wall"
    start = datetime.fromisoformat("2027-06-01T10:01:00+09:00") - timedelta(seconds=seconds)
    lots = [
        {"productId": "wall", "quantity": 241},
        {"productId": "wall", "quantity": 100, "startTime": start.isoformat()},
    ]
    codes = [violation.code for violation in Planner().evaluate(problem, lots).violations]
    assert (pb.Violation.CODE_LINE_BUSY in codes) == busy


@pytest.mark.parametrize("name", ["wall", "rush hour 3"])
def test_the_cause_gives_each_hour_its_local_time(name):
    changes = {"problem.products[0].id": name, "problem.fixedLots[1].productId": name}
    request = changed(example("season-replan.json"), {"problem.season.extraShifts": ABSENT, **changes})
    cause = Planner().solve(request).infeasibility.cause
    assert repr(name) in cause
    assert "hour 49.52 (Wed 2027-07-14 09:31)" in cause
    assert "hour 51 (Wed 2027-07-14 11:00)" in cause
