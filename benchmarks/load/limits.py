"""Requests past each stated limit, and requests with extreme values, on a server with capped memory."""

import datetime
import resource
from collections import Counter
from collections.abc import Iterator
from pathlib import Path

from google.protobuf.message import Message
from grpc import Channel, Compression, StatusCode

from benchmarks.load.common import Row, in_parallel, mebibytes, timed
from lotplan.v1 import planner_pb2 as pb
from tests.support.calls import METHODS, call, case, field, quick
from tests.support.mangling import damaged_bytes, mangled_request
from tests.support.servers import ServerProcess, start_server

MIB = 1 << 20
CAP_MIB = 1024


def check(scale: float) -> Iterator[Row]:
    with start_server("--workers", 2, "--queue", 4) as server, server.channel() as channel:
        cap = round(mebibytes(server, "VmData") + CAP_MIB) * MIB
        resource.prlimit(server.process.pid, resource.RLIMIT_DATA, (cap, cap))
        yield _past_limits(server, channel)
        yield _flood(server)
    with start_server() as server, server.channel() as channel:
        yield _extremes(channel, round(500 * scale))


def _past_limits(server: ServerProcess, channel: Channel) -> Row:
    start_mib, seconds, wrong = _reset_peak(server), {}, []
    for name, method, request, code in _oversized():
        compression = Compression.Gzip if "gzip" in name else None
        outcome, seconds[name] = timed(call, channel, method, request, timeout=30, compression=compression)
        if outcome.code is not code or outcome.retry_milliseconds:
            wrong.append(f"; {name} got {outcome.code.name}")
    slowest = max(seconds, key=seconds.get)
    return Row(
        f"A request past a limit is refused within 1 s, with {CAP_MIB:,} MiB to spare",
        f"{len(seconds)} kinds; the slowest ({slowest}) took {seconds[slowest]:.2f} s; "
        f"memory rose by {mebibytes(server, 'VmHWM') - start_mib:.0f} MiB at most" + "".join(wrong),
        not wrong and seconds[slowest] < 1,
    )


def _flood(server: ServerProcess, callers: int = 30) -> Row:
    start_mib, request = _reset_peak(server), _filled(1, b"")

    def caller(_: int) -> list[StatusCode]:
        with server.channel() as channel:
            return [call(channel, "Solve", request, timeout=60).code]

    codes = set(in_parallel(callers, caller))
    return Row(
        f"So are {callers} such requests of 32 MiB at once, under the same cap (not timed)",
        f"memory rose by {mebibytes(server, 'VmHWM') - start_mib:.0f} MiB at most",
        codes <= {StatusCode.INVALID_ARGUMENT, StatusCode.RESOURCE_EXHAUSTED} and server.is_ready(),
    )


def _extremes(channel: Channel, seeds: int) -> Row:
    codes = Counter(
        call(channel, method, make(method, seed), timeout=60).code.name
        for method in METHODS
        for make in (mangled_request, damaged_bytes)
        for seed in range(seeds)
    )
    return Row(
        "Malformed and extreme requests never get `INTERNAL` or `UNKNOWN`",
        ", ".join(f"{count:,} {code}" for code, count in codes.most_common()),
        set(codes) == {"OK", "INVALID_ARGUMENT"},
    )


def _reset_peak(server: ServerProcess) -> float:
    Path(f"/proc/{server.process.pid}/clear_refs").write_text("5")
    return mebibytes(server, "VmRSS")


def _filled(number: int, payload: bytes) -> bytes:
    """A problem that repeats one field for all but the last of 32 MiB."""
    entry = field(number, payload)
    return field(1, entry * ((32 * MIB - 16) // len(entry)))


def _grid(products: int, periods: int) -> pb.SolveRequest:
    return pb.SolveRequest(
        problem=pb.Problem(
            products=[pb.Product(id=str(n), demand=[1] * periods, setup_cost=1) for n in range(products)],
            periods=[pb.DemandPeriod(hours=1000)] * periods,
        )
    )


def _oversized() -> Iterator[tuple[str, str, Message | bytes, StatusCode]]:
    stops, ages = case("dated/month-end-closing"), case("dated/month-end-closing")
    first = datetime.datetime.fromisoformat(stops.problem.season.first_day)
    for minutes in range(0, 40_000, 4):
        begin = first + datetime.timedelta(minutes=minutes)
        stops.problem.season.downtime.add(start=begin, end=begin + datetime.timedelta(minutes=2))
    ages.problem.season.periods[-1].last_day = "9000-12-31"
    problem, lot = quick().problem, pb.ProposedLot(product_id="A", quantity=1)
    fixed = quick()
    fixed.problem.fixed_lots.extend([pb.FixedLot(product_id="A", quantity=0.1)] * 1001)
    for name, request in {
        "501 products": _grid(501, 240),
        "241 periods": _grid(500, 241),
        "thousands of stops in a season": stops,
        "a season of 7,000 years": ages,
        "a time limit of 601 s": case("uniform/paper-example", seconds=601),
        "10,001 set-ups": pb.SolveRequest(problem=problem, options={"setup_count": 10_001}),
        "1,001 fixed lots": fixed,
        "32 MiB of empty products": _filled(1, b""),
        "32 MiB of products with demand": _filled(1, field(2, bytes(1920))),
        "32 MiB of unknown fields": _filled(15, b""),
        "32 MiB of one product's demand": _filled(1, field(2, bytes(31 * MIB))),
        "32 MiB of weekdays": _filled(3, field(4, field(1, b"\1" * (31 * MIB)))),
        "490,000 empty changeovers": quick().SerializeToString() + field(1, field(4, b"") * 490_000),
    }.items():
        yield name, "Solve", request, StatusCode.INVALID_ARGUMENT
    lots = pb.EvaluateRequest(problem=problem, lots=[lot] * 100_001)
    yield "100,001 lots", "Evaluate", lots, StatusCode.INVALID_ARGUMENT
    yield "33 MiB", "SolveStream", bytes(33 * MIB), StatusCode.RESOURCE_EXHAUSTED
    yield "64 MiB packed small by gzip", "Solve", bytes(64 * MIB), StatusCode.RESOURCE_EXHAUSTED
