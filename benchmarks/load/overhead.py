"""What a small solve costs beside the cheapest call that gRPC can make, with logs and metrics on."""

from statistics import median

from grpc_health.v1 import health_pb2, health_pb2_grpc

from benchmarks.load.common import Row, timed
from lotplan.v1 import planner_pb2_grpc
from tests.support.calls import quick
from tests.support.servers import start_server


def check(scale):
    with start_server() as server, server.channel() as channel:
        solve, request = planner_pb2_grpc.PlannerServiceStub(channel).Solve, quick()
        health, question = health_pb2_grpc.HealthStub(channel).Check, health_pb2.HealthCheckRequest()
        pairs = [
            (timed(solve, request, timeout=30)[1], timed(health, question, timeout=30)[1])
            for _ in range(round(2000 * scale))
        ]
    solving, checking = (1000 * median(times) for times in zip(*pairs, strict=True))
    yield Row(
        "The paper's example takes at most 5 times as long as `Health.Check`",
        f"medians of {solving:.2f} ms and {checking:.2f} ms on one channel: {solving / checking:.1f} times",
        solving <= 5 * checking,
    )
