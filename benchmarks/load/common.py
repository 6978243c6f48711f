"""What the checks share."""

import re
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import NamedTuple

from lotplan_server import Planner
from tests.support.programs import find

# One case for each general method. Neither is proved in seconds, so each runs until it is stopped.
LONG_CASES = ("uniform-large/m50-load-1.15", "line-large/m20-half-year")


class Row(NamedTuple):
    promise: str
    measured: str
    kept: bool


def program(name):
    return find(name) or sys.exit(f"{name} is not installed")


def timed(function, *arguments, **options):
    began = time.perf_counter()
    return function(*arguments, **options), time.perf_counter() - began


def in_parallel(callers, function):
    """Joins the lists that `function(caller's number)` returns on so many threads."""
    with ThreadPoolExecutor(callers) as pool:
        return [item for items in pool.map(function, range(callers)) for item in items]


def has_valid_plan(request, response):
    """Replays the plan as it arrived."""
    with Planner() as planner:
        return response.HasField("plan") and not planner.evaluate(request.problem, response.plan).violations


def mebibytes(server, name):
    """A figure of the server's process, such as VmRSS."""
    status = Path(f"/proc/{server.process.pid}/status").read_text()
    return int(re.search(rf"{name}:\s*(\d+) kB", status)[1]) / 1024
