"""What the checks share."""

import re
import sys
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import NamedTuple, TypeVar

from lotplan.v1 import planner_pb2 as pb
from lotplan_server import Planner
from tests.support.programs import find
from tests.support.servers import ServerProcess

# One case for each general method. Neither is proved in seconds, so each runs until it is stopped.
LONG_CASES = ("uniform-large/m50-load-1.15", "line-large/m20-half-year")

Value = TypeVar("Value")


class Row(NamedTuple):
    promise: str
    measured: str
    kept: bool


def program(name: str) -> str:
    return find(name) or sys.exit(f"{name} is not installed")


def timed(function: Callable[..., Value], *arguments: object, **options: object) -> tuple[Value, float]:
    began = time.perf_counter()
    return function(*arguments, **options), time.perf_counter() - began


def in_parallel(callers: int, function: Callable[[int], list[Value]]) -> list[Value]:
    """Joins the lists that `function(caller's number)` returns on so many threads."""
    with ThreadPoolExecutor(callers) as pool:
        return [item for items in pool.map(function, range(callers)) for item in items]


def has_valid_plan(request: pb.SolveRequest, response: pb.SolveResponse) -> bool:
    """Replays the plan as it arrived."""
    with Planner() as planner:
        return response.HasField("plan") and not planner.evaluate(request.problem, response.plan).violations


def mebibytes(server: ServerProcess, name: str) -> float:
    """A figure of the server's process, such as VmRSS."""
    status = Path(f"/proc/{server.process.pid}/status").read_text()
    return int(re.search(rf"{name}:\s*(\d+) kB", status)[1]) / 1024
