"""A server whose workers are all taken."""

import json
import threading
from concurrent.futures import ThreadPoolExecutor

import pytest
from grpc import StatusCode
from grpc_health.v1 import health_pb2, health_pb2_grpc
from grpc_reflection.v1alpha import reflection_pb2, reflection_pb2_grpc

from lotplan.v1 import planner_pb2 as pb
from lotplan_server import answers
from lotplan_server.reception import CALLS_IN_TRANSIT
from lotplan_server.standard_services import SILENT_CALLS
from tests.support.calls import METHODS, SERVICE, call, endless, finish, for_method, health, quick, start
from tests.support.embedded import embed_server
from tests.support.servers import wait_until


@pytest.fixture
def one_worker():
    with embed_server("--workers", 1, "--queue", 1) as server, server.channel() as channel:
        yield server, channel


@pytest.fixture
def silence():
    """Makes request streams that send nothing until the test ends."""
    ended = threading.Event()
    yield lambda: iter(ended.wait, True)
    ended.set()


def fill(server, channel, waiting=1):
    calls = [start(channel, "Solve", endless())]
    server.wait_for_solves(running=1)
    calls += [start(channel, "Solve", quick()) for _ in range(waiting)]
    server.wait_for_solves(running=1, waiting=waiting)
    return calls


@pytest.mark.parametrize("method", METHODS)
def test_past_the_queue_a_call_is_refused_with_a_delay_in_both_forms(one_worker, method):
    server, channel = one_worker
    running, waiting = fill(server, channel)
    refused = call(channel, method, for_method(method, quick()))
    assert (refused.code, refused.responses) == (StatusCode.RESOURCE_EXHAUSTED, [])
    assert int(refused.trailers["grpc-retry-pushback-ms"]) == refused.retry_milliseconds > 0
    assert refused.trailers["x-request-id"]
    assert server.metric("lotplan_calls_refused_total", reason="queue_full") == 1
    running.cancel()
    assert finish(waiting).result.plan.lots


@pytest.mark.parametrize("method", METHODS)
def test_a_bad_request_does_not_wait_for_a_worker(one_worker, method):
    server, channel = one_worker
    _held = fill(server, channel)
    assert call(channel, method, b"").code is StatusCode.INVALID_ARGUMENT


@pytest.mark.parametrize("method", METHODS)
def test_grpc_itself_can_retry_a_refusal(method):
    """It would not if the server had sent headers first."""
    policy = {"maxAttempts": 5, "initialBackoff": "1s", "maxBackoff": "1s", "backoffMultiplier": 1}
    policy["retryableStatusCodes"] = ["RESOURCE_EXHAUSTED"]
    config = json.dumps({"methodConfig": [{"name": [{"service": SERVICE}], "retryPolicy": policy}]})
    with (
        embed_server("--workers", 1, "--queue", 0) as server,
        server.channel(("grpc.service_config", config)) as channel,
        ThreadPoolExecutor(1) as pool,
    ):
        (running,) = fill(server, channel, waiting=0)
        retried = pool.submit(call, channel, method, for_method(method, quick()))
        wait_until(lambda: server.log(reason="queue_full"))
        running.cancel()
        assert retried.result().code is StatusCode.OK


def test_waiting_counts_against_the_deadline(one_worker):
    server, channel = one_worker
    _held = fill(server, channel, waiting=0)
    refused = call(channel, "Solve", quick(), timeout=2)
    assert refused.code is StatusCode.RESOURCE_EXHAUSTED
    assert refused.retry_milliseconds > 0
    assert server.metric("lotplan_calls_refused_total", reason="queue_timeout") == 1


def test_a_call_cancelled_in_the_queue_frees_its_place_and_never_runs(one_worker):
    server, channel = one_worker
    _running, waiting = fill(server, channel)
    waiting.cancel()
    server.wait_for_solves(running=1, waiting=0)
    wait_until(lambda: server.log(code="CANCELLED"))
    assert server.metric("lotplan_solves_total") == 0


def test_health_and_metrics_answer_through_a_flood(one_worker, silence):
    server, channel = one_worker
    _held = fill(server, channel)
    reflection = reflection_pb2_grpc.ServerReflectionStub(channel)
    _idle = [reflection.ServerReflectionInfo(silence()) for _ in range(20)]
    flood = [start(channel, "Solve", quick()) for _ in range(100)]
    assert health(channel) == "SERVING"
    assert {finish(each).code for each in flood} == {StatusCode.RESOURCE_EXHAUSTED}
    assert server.metric("lotplan_calls_refused_total") == 100


@pytest.mark.parametrize(
    "method",
    [
        "grpc.health.v1.Health/Check",
        "grpc.health.v1.Health/Watch",
        "grpc.reflection.v1.ServerReflection/ServerReflectionInfo",
    ],
)
def test_silent_callers_starve_neither_health_nor_reflection(one_worker, silence, method):
    _, channel = one_worker
    silent = [channel.stream_stream(f"/{method}")(silence()) for _ in range(3 * SILENT_CALLS)]
    wait_until(lambda: sum(not each.done() for each in silent) == SILENT_CALLS)
    assert health(channel) == "SERVING"
    question = reflection_pb2.ServerReflectionRequest(list_services="")
    reflection = reflection_pb2_grpc.ServerReflectionStub(channel)
    (answer,) = reflection.ServerReflectionInfo(iter([question]), timeout=60)
    assert answer.list_services_response.service


def test_a_burst_of_health_checks_is_answered_in_full(one_worker, monkeypatch):
    monkeypatch.setattr("lotplan_server.standard_services.PATIENCE_SECONDS", 60)  # for a busy machine
    check = health_pb2_grpc.HealthStub(one_worker[1]).Check
    burst = [check.future(health_pb2.HealthCheckRequest(), timeout=60) for _ in range(10 * SILENT_CALLS)]
    assert {each.code() for each in burst} == {StatusCode.OK}


def test_watchers_hold_no_thread_and_are_all_told_of_a_change(monkeypatch):
    monkeypatch.setattr("lotplan_server.standard_services.PATIENCE_SECONDS", 60)
    with embed_server(ready=False) as server, server.channel() as channel:
        watch, answer = health_pb2_grpc.HealthStub(channel).Watch, health_pb2.HealthCheckResponse
        watchers = [watch(health_pb2.HealthCheckRequest(), timeout=60) for _ in range(3 * SILENT_CALLS)]
        assert {next(each).status for each in watchers} == {answer.NOT_SERVING}
        server.server.open()
        assert {next(each).status for each in watchers} == {answer.SERVING}


def test_a_lone_solve_is_lent_the_idle_core(monkeypatch):
    lent, run = [], answers.SolveJob.run

    def borrow(job, limits, on_progress, **_):
        with limits.spare_core() as may_use:
            lent.append(may_use())
        return run(job, limits, on_progress)

    monkeypatch.setattr("lotplan_server.server.usable_cores", lambda: 2)
    with embed_server() as server, server.channel() as channel:
        monkeypatch.setattr(answers.SolveJob, "run", borrow)
        call(channel, "Solve", quick())
        _held = fill(server, channel, waiting=0)
        wait_until(lambda: len(lent) == 2)
        call(channel, "Solve", quick())
    assert lent == [True, True, False]


def test_large_requests_await_their_check_within_a_budget_and_small_ones_pass_them(one_worker, monkeypatch):
    server, channel = one_worker
    checking, go_on, check = threading.Event(), threading.Event(), answers.check_evaluate

    def slow_check(*arguments, **options):
        checking.set()
        go_on.wait(60)
        return check(*arguments, **options)

    large = pb.EvaluateRequest(problem=quick().problem, lots=[{"product_id": "A", "id": "x" * 1000}] * 200)
    monkeypatch.setattr(answers, "check_evaluate", slow_check)
    monkeypatch.setattr("lotplan_server.reception.UNCHECKED_BYTES", 1.5 * large.ByteSize())
    first = start(channel, "Evaluate", large)
    assert checking.wait(60)
    assert call(channel, "Evaluate", large).retry_milliseconds > 0
    assert call(channel, "Solve", quick()).code is StatusCode.OK
    go_on.set()
    assert finish(first).code is call(channel, "Evaluate", large).code is StatusCode.OK
    assert server.metric("lotplan_calls_refused_total", reason="too_many_calls") == 1


def test_callers_that_never_send_are_bounded_and_then_cut_off(silence):
    with embed_server("--workers", 1, "--queue", 0, "--stall-timeout", 0.1) as server:
        channel, places = server.channel(), 1 + CALLS_IN_TRANSIT
        silent = [channel.stream_unary(f"/{SERVICE}/Solve").future(silence()) for _ in range(places + 5)]
        wait_until(lambda: len(server.log(reason="too_many_calls")) == 5)
        assert health(channel) == "SERVING"
        wait_until(lambda: server.server.cancel_stalled_calls() or all(each.done() for each in silent))
        wait_until(lambda: len(server.log(stalled=True)) == places)
        assert call(channel, "Solve", quick()).code is StatusCode.OK
