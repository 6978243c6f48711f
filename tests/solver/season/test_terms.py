"""Each row of due_dates.csv names the public test or page that states its due date.

Its bank holidays were filled in, and the roll of its first four rows was inferred.
"""

import csv
from datetime import date, timedelta
from itertools import product
from pathlib import Path

import pytest

from lotplan_solver.season.terms import PaymentTerms, Roll

PUBLIC = list(csv.DictReader(Path(__file__).with_name("due_dates.csv").read_text().splitlines()))


def test_no_public_due_date_is_missing():
    assert len(PUBLIC) == 26


@pytest.mark.parametrize("row", PUBLIC, ids=lambda row: f"{row['bought']}-{row['due']}")
def test_public_due_date(row):
    terms = PaymentTerms(
        closing_day=int(row["closingDay"]),
        pay_day=int(row["payDay"]),
        months_after=int(row["monthsAfter"]),
        days_after=int(row["daysAfter"]),
        roll=Roll[row["roll"].removeprefix("ROLL_") or "NONE"],
        bank_holidays=frozenset(map(date.fromisoformat, row["bankHolidays"].split())),
    )
    assert terms.due_date(terms.closing_date(date.fromisoformat(row["bought"]))).isoformat() == row["due"]


@pytest.mark.parametrize("closing_day", [1, 20, 28, 29, 30, 31])
def test_the_last_closing_is_the_nearest_earlier_day_that_closes(closing_day):
    terms = PaymentTerms(closing_day, 31)
    for day in (date(2027, 12, 1) + timedelta(n) for n in range(130)):
        earlier = (day - timedelta(n) for n in range(1, 40))
        assert terms.last_closing_before(day) == next(x for x in earlier if terms.closing_date(x) == x)


def test_terms_are_impossible_exactly_when_some_month_is_due_before_it_closes():
    months = [date(2028, month, 1) for month in range(1, 13)]
    for closing_day, pay_day, days_after in product(
        [1, 20, 28, 30, 31], [1, 19, 20, 28, 30, 31], [0, 1, 3, 30]
    ):
        terms = PaymentTerms(closing_day, pay_day, days_after=days_after)
        early = any(terms.due_date(closed) < closed for closed in map(terms.closing_date, months))
        assert terms.due_before_closing == early
