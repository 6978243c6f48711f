"""Valid requests as dicts, and a way to change one field of them."""

import copy
import re

from google.protobuf.json_format import ParseDict

from lotplan.v1 import planner_pb2 as pb

WEEKDAYS = [f"WEEKDAY_{day}" for day in ("MONDAY", "TUESDAY", "WEDNESDAY", "THURSDAY", "FRIDAY")]
ABSENT = object()

PAPER = {
    "problem": {
        "periods": [{"hours": 800, "interest_rate": 0.01}],
        "products": [
            {"id": name, "demand": [units], "material_cost": 100, "setup_cost": 17}
            for name, units in (("A", 200), ("B", 300), ("C", 400))
        ],
    }
}

# 176 working hours and one closing day: a uniform line.
JULY = {
    "problem": {
        "season": {
            "first_day": "2027-07-01",
            "periods": [{"last_day": "2027-07-31"}],
            "time_zone": "Asia/Seoul",
            "shifts": [{"weekdays": WEEKDAYS, "start": "08:00", "end": "16:00"}],
            "payment_terms": {"closing_day": 31, "months_after": 1, "pay_day": 10},
            "annual_interest_rate": 0.06,
        },
        "max_prebuild_hours": 1000,
        "products": [
            {"id": name, "demand": [units], "material_cost": 1000, "setup_cost": 20}
            for name, units in (("A", 60), ("B", 100))
        ],
    }
}


def changed(request, changes):
    """`changes` maps paths such as `problem.products[0].id` to values. A list grows by one at its end."""
    request = copy.deepcopy(request)
    for path, value in changes.items():
        *parents, last = (int(x) if x.isdigit() else x for x in re.findall(r"\w+", path))
        node = request
        for key in parents:
            node = node[key] if isinstance(key, int) else node.setdefault(key, {})
        if value is ABSENT:
            del node[last]
        elif isinstance(last, int):
            node[last : last + 1] = [value]
        else:
            node[last] = copy.deepcopy(value)
    return request


def solve_request(request, changes=None):
    return ParseDict(changed(request, changes or {}), pb.SolveRequest())


def evaluate_request(request, changes=None):
    return ParseDict(changed(request, changes or {}), pb.EvaluateRequest())
