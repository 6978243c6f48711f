"""Whatever a request holds, it gets `InvalidRequest` or an answer, and an answer's numbers are finite."""

import math
import random
from contextlib import suppress

import pytest
from google.protobuf.descriptor import FieldDescriptor
from google.protobuf.message import DecodeError, Message
from hypothesis import given, settings
from hypothesis import strategies as st

from lotplan import InvalidRequest
from lotplan.v1 import planner_pb2 as pb
from lotplan_server import Planner
from tests.server.messages.samples import JULY, PAPER, changed, evaluate_request, solve_request

SEEDED = settings(derandomize=True, database=None, deadline=None, max_examples=250)
WORK = 2_000

SPAN = {"start": "2027-07-03T00:00:00Z", "end": "2027-07-03T05:00:00Z"}
RICH = changed(
    JULY,
    {
        "problem.season.downtime": [{"start": "2027-07-06T00:00:00Z", "end": "2027-07-06T02:00:00Z"}],
        "problem.season.extra_shifts": [SPAN],
        "problem.season.holidays": ["2027-07-05"],
        "problem.season.payment_terms.roll": 1,
        "problem.season.payment_terms.bank_holidays": ["2027-08-10"],
        "problem.changeovers": [{"from_product_id": "A", "to_product_id": "B", "hours": 1}],
        "problem.fixed_lots": [{"product_id": "A", "quantity": 10}],
    },
)
PLAN = {
    "prebuilds": [{"product_id": "A", "quantity": 50}],
    "lots": [{"product_id": "A", "quantity": 10}, {"product_id": "B", "quantity": 100, "start_hour": 30}],
}
TEXTS = ["", "A", "B", "UTC", "Pacific/Apia", "00:00", "23:59", "1900-01-01", "2027-07-31", "2999-12-31"]
VALUES = {
    FieldDescriptor.CPPTYPE_DOUBLE: st.floats()
    | st.sampled_from([0, 1e-18, 1e-9, 1e-6, 1, 1e12, 1e15, 1e18]),
    FieldDescriptor.CPPTYPE_INT32: st.integers(-(2**31), 2**31 - 1) | st.integers(0, 32),
    FieldDescriptor.CPPTYPE_INT64: st.integers(-(2**63), 2**63 - 1) | st.integers(-(10**11), 3 * 10**11),
    FieldDescriptor.CPPTYPE_ENUM: st.integers(-1, 8),
    FieldDescriptor.CPPTYPE_BOOL: st.booleans(),
    FieldDescriptor.CPPTYPE_STRING: st.sampled_from(TEXTS) | st.text(max_size=12),
}


def messages_in(message):
    yield message
    for field, value in message.ListFields():
        for inner in ([value] if isinstance(value, Message) else value) if field.message_type else ():
            yield from messages_in(inner)


def spoil(request, draw):
    message = draw(st.sampled_from(list(messages_in(request))))
    field = draw(st.sampled_from(list(message.DESCRIPTOR.fields)))
    value = getattr(message, field.name)
    if field.message_type:
        if isinstance(value, Message) and not message.HasField(field.name):
            value.SetInParent()
        else:
            message.ClearField(field.name)
    elif hasattr(value, "append"):
        value[-1:] = [draw(VALUES[field.cpp_type])]
    else:
        setattr(message, field.name, draw(VALUES[field.cpp_type]))


def answer(request):
    if isinstance(request, pb.EvaluateRequest):
        response = Planner().evaluate(request)
    else:
        response = Planner().solve(request, work_limit=WORK)
        if response.HasField("plan"):
            assert not Planner().evaluate(request.problem, response.plan).violations
    for message in messages_in(response):
        assert all(math.isfinite(value) for _, value in message.ListFields() if isinstance(value, float))
    return response


def samples():
    solves = [solve_request(sample, {"options.relative_gap": 0.01}) for sample in (PAPER, JULY, RICH)]
    return solves + [evaluate_request(sample, PLAN) for sample in (PAPER, RICH)]


@SEEDED
@given(st.integers(0, 4), st.integers(1, 3), st.data())
def test_spoiled_fields(sample, count, data):
    request = samples()[sample]
    for _ in range(count):
        spoil(request, data.draw)
    with suppress(InvalidRequest):
        answer(request)


@SEEDED
@given(
    st.integers(0, 4), st.lists(st.tuples(st.integers(0, 999), st.integers(0, 255)), min_size=1, max_size=3)
)
def test_spoiled_bytes(sample, changes):
    request = samples()[sample]
    data = bytearray(request.SerializeToString())
    for position, byte in changes:
        data[position % len(data)] = byte
    with suppress(DecodeError, InvalidRequest):
        answer(type(request).FromString(bytes(data)))


def far_apart(seed):
    """A problem in range whose amounts have nothing to do with one another."""
    dice = random.Random(seed)

    def amount(chance=1.0):
        return dice.choice([1e-9, 1e-6, 1e-3, 1, 7, 1e3, 1e6, 1e12, 1e15]) if dice.random() < chance else 0

    hours = sorted(amount() for _ in range(dice.choice([1, 1, 2, 3])))
    periods = [
        {"hours": x, "interest_rate": min(1, amount(0.8)), "stopped": dice.random() < 0.1} for x in hours
    ]
    rare = ("setup_hours", "opening_stock", "safety_stock", "min_lot", "lot_multiple")
    products = [
        {
            "id": name,
            "demand": [amount(0.9) for _ in hours],
            "units_per_hour": amount(),
            "setup_cost": amount(),
        }
        | {"material_cost": amount(0.9)}
        | {field: amount(0.1) for field in rare}
        for name in "ABC"[: dice.randint(1, 3)]
    ]
    return solve_request({"problem": {"periods": periods, "products": products}})


@pytest.mark.parametrize("seeds", [range(n, n + 25) for n in range(0, 100, 25)], ids=str)
def test_amounts_far_apart(seeds):
    answered = 0
    for seed in seeds:
        with suppress(InvalidRequest):
            answered += answer(far_apart(seed)).status != pb.SolveResponse.STATUS_UNSPECIFIED
    assert answered > len(seeds) / 2
