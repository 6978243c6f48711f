"""Seasons from request to response, held to a simulation that knows dates and nothing of pieces."""

import random
from collections import Counter
from datetime import UTC, date, datetime, timedelta
from itertools import count, pairwise
from zoneinfo import ZoneInfo

import pytest

from lotplan.v1 import planner_pb2 as pb
from lotplan_server import Planner
from tests.server.messages.samples import JULY, changed

HOUR, DAY = timedelta(hours=1), timedelta(days=1)


class Plant:
    """A random season whose shifts start on the hour, with each working hour listed."""

    def __init__(self, seed):
        self.dice = dice = random.Random(seed)
        self.zone = ZoneInfo(dice.choice(["Europe/Paris", "America/New_York", "Asia/Seoul"]))
        self.first = date(2028, dice.choice([2, 3, 9, 10]), dice.randint(1, 28))
        self.lasts = sorted(self.first + DAY * n for n in dice.sample(range(9, 90, 9), dice.randint(1, 3)))
        self.start, self.length = dice.choice([(8, 8), (22, 8), (6, 16)])
        self.holiday, self.rate = self.first + DAY * dice.randint(0, 30), dice.uniform(0.01, 0.2)
        self.terms = {
            "closing_day": dice.choice([5, 20, 30, 31]),
            "months_after": dice.randint(1, 3),
            "pay_day": dice.choice([10, 31]),
            "days_after": dice.choice([0, 45]),
            "roll": dice.choice(["ROLL_UNSPECIFIED", "ROLL_PRECEDING", "ROLL_FOLLOWING"]),
        }
        self.products = [
            {
                "id": name,
                "demand": [dice.randint(20, 60) for _ in self.lasts],
                "units_per_hour": dice.choice([2, 5]),
                "material_cost": dice.randint(10, 900),
                "opening_stock": dice.choice([0, 5]),
                "setup_cost": 9,
            }
            for name in "AB"
        ]
        days = (self.first + DAY * n for n in range((self.lasts[-1] - self.first).days + 1))
        self.hours = [(hour, day) for day in days for hour in self._hours_of(day)]

    def _hours_of(self, day):
        start = datetime(day.year, day.month, day.day, self.start, tzinfo=self.zone)
        hour, end = start.astimezone(UTC), (start + HOUR * self.length).astimezone(UTC)
        while hour < end and day != self.holiday and day.weekday() != 2:
            yield hour
            hour += HOUR

    def problem(self):
        end = (self.start + self.length) % 24
        season = {
            "first_day": str(self.first),
            "periods": [{"last_day": str(day)} for day in self.lasts],
            "time_zone": self.zone.key,
            "shifts": [
                {"weekdays": [1, 2, 4, 5, 6, 7], "start": f"{self.start:02}:00", "end": f"{end:02}:00"}
            ],
            "holidays": [str(self.holiday)],
            "payment_terms": self.terms,
            "annual_interest_rate": self.rate,
        }
        return {"season": season, "products": self.products, "max_prebuild_hours": 1000}

    def valid_plan(self, planner):
        while True:
            starts = sorted(self.dice.sample(range(len(self.hours)), 4))
            lots, prebuilds = [], []
            for start, product in zip(starts, self.products * 2, strict=True):
                moment = self.hours[start][0] + HOUR * self.dice.random()
                lots.append(
                    {"product_id": product["id"], "quantity": self.dice.uniform(1, 7), "start_time": moment}
                )
            for product in self.products:
                made = sum(lot["quantity"] for lot in lots if lot["product_id"] == product["id"])
                rest = sum(product["demand"]) - product["opening_stock"] - made
                prebuilds.append({"product_id": product["id"], "quantity": rest})
            response = planner.evaluate(self.problem(), lots, prebuilds=prebuilds)
            if not response.violations:
                sent = [lot["start_time"] for lot in lots]
                assert [lot.start_time.ToDatetime(UTC) for lot in response.plan.lots] == sent
                return response.plan

    def cash_flows(self, plan):
        """What is paid on each due date, from the lots' timestamps alone."""
        products, flows = {product["id"]: product for product in self.products}, Counter()
        earlier = (self.first - DAY * n for n in count(1))
        last_closing = next(day for day in earlier if is_day(day, self.terms["closing_day"]))
        for prebuild in plan.prebuilds:
            flows[self.due(last_closing)] += (
                prebuild.quantity * products[prebuild.product_id]["material_cost"]
            )
        for lot in plan.lots:
            start, end, product = (
                lot.start_time.ToDatetime(UTC),
                lot.end_time.ToDatetime(UTC),
                products[lot.product_id],
            )
            for hour, day in self.hours:
                if (worked := (min(end, hour + HOUR) - max(start, hour)) / HOUR) > 0:
                    flows[self.due(day)] += worked * product["units_per_hour"] * product["material_cost"]
        return flows

    def due(self, day):
        while not is_day(day, self.terms["closing_day"]):
            day += DAY
        month = day.year * 12 + day.month + self.terms["months_after"]
        while not (day.year * 12 + day.month == month and is_day(day, self.terms["pay_day"])):
            day += DAY
        day += DAY * self.terms["days_after"]
        while self.terms["roll"] != "ROLL_UNSPECIFIED" and day.weekday() > 4:
            day += DAY if self.terms["roll"] == "ROLL_FOLLOWING" else -DAY
        return day

    def cost_of_money(self, plan):
        """Simple interest on every payment, from its due date to one far day."""
        far = date(2030, 1, 1)
        return sum(
            amount * self.rate * (far - due).days / 365 for due, amount in self.cash_flows(plan).items()
        )


def is_day(day, day_of_month):
    return day.day == day_of_month or (day.day < day_of_month and (day + DAY).day == 1)


@pytest.mark.parametrize("seed", range(40))
def test_interest_differs_between_plans_as_it_does_on_their_dated_cash_flows(seed):
    plant = Plant(seed)
    plans = [plant.valid_plan(Planner()) for _ in range(3)]
    for one, other in pairwise(plans):
        difference = plant.cost_of_money(one) - plant.cost_of_money(other)
        assert one.cost.interest - other.cost.interest == pytest.approx(difference, abs=1e-5)


@pytest.mark.parametrize("seed", range(40))
def test_payments_and_periods_reconcile_with_the_lots(seed):
    plant = Plant(seed)
    plan = plant.valid_plan(Planner())
    assert {date.fromisoformat(x.due_date): x.amount for x in plan.payments} == pytest.approx(
        plant.cash_flows(plan)
    )
    assert all(plant.due(date.fromisoformat(x.closing_date)).isoformat() == x.due_date for x in plan.payments)

    assert [x.end_hour for x in plan.periods] == [
        sum(day <= last for _, day in plant.hours) for last in plant.lasts
    ]
    assert sum(x.interest for x in plan.periods) == pytest.approx(plan.cost.interest)
    for index, product in enumerate(plant.products):
        stock = product["opening_stock"] + plan.prebuilds[index].quantity
        for period, demand in zip(plan.periods, product["demand"], strict=True):
            row = period.products[index]
            stock += row.made - demand
            assert (row.shipped, row.left) == pytest.approx((demand, stock), abs=1e-9)


def test_a_season_that_comes_down_to_a_uniform_line_takes_the_fast_path():
    halves = {
        "problem.season.periods": [{"last_day": "2027-07-15"}, {"last_day": "2027-07-31"}],
        "problem.products[0].demand": [30, 30],
        "problem.products[1].demand": [50, 50],
    }
    whole, halved = Planner().solve(JULY), Planner().solve(changed(JULY, halves))
    assert halved.status == pb.SolveResponse.STATUS_OPTIMAL
    assert halved.plan.lots == whole.plan.lots
    assert halved.search.generated == whole.search.generated
    assert len(halved.plan.periods) == 2
    assert Planner().solve(changed(JULY, halves), method="published").HasField("plan")


def test_a_solved_plan_is_valid_by_its_timestamps_alone():
    plan = Planner().solve(JULY).plan
    lots = [
        pb.ProposedLot(product_id=x.product_id, quantity=x.quantity, start_time=x.start_time)
        for x in plan.lots
    ]
    response = Planner().evaluate(JULY, lots, prebuilds=plan.prebuilds)
    assert not response.violations
    assert response.plan.cost.total == pytest.approx(plan.cost.total)
