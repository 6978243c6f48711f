"""Deadlines, retries, errors and streams of both clients, against a scripted server."""

import asyncio
import math
import pickle
import signal
import socket
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from datetime import timedelta

import grpc
import pytest
from google.rpc import error_details_pb2
from grpc import StatusCode

import lotplan
from lotplan import AsyncClient, Client, FieldViolation, RetryPolicy
from lotplan._read_ahead import BACKLOG, _Backlog
from lotplan.v1 import planner_pb2 as pb
from tests.client.scripted import (
    HANG,
    PATIENCE,
    Failure,
    ScriptedServer,
    busy,
    failure_with_details,
    progress,
)

ANSWER = pb.SolveResponse(lower_bound=7)
RESULT = pb.SolveStreamResponse(result=ANSWER)
UNAVAILABLE = Failure(StatusCode.UNAVAILABLE)
QUICKLY = RetryPolicy(max_attempts=3, initial_backoff=0.001)


@pytest.fixture
def scripted():
    with ScriptedServer() as server:
        yield server


@pytest.fixture
def client(connect, scripted):
    return connect(scripted.address, retry=QUICKLY)


@pytest.mark.parametrize(
    ("failure", "kind"),
    [
        (Failure(StatusCode.INVALID_ARGUMENT), lotplan.InvalidRequest),
        (Failure(StatusCode.UNAUTHENTICATED), lotplan.AccessDenied),
        (Failure(StatusCode.PERMISSION_DENIED), lotplan.AccessDenied),
        (Failure(StatusCode.RESOURCE_EXHAUSTED), lotplan.MessageTooLarge),
        (Failure(StatusCode.DEADLINE_EXCEEDED), lotplan.DeadlineExceeded),
        (Failure(StatusCode.UNKNOWN), lotplan.ServerError),
        (Failure(StatusCode.UNIMPLEMENTED), lotplan.ServerError),
        (Failure(StatusCode.INTERNAL, trailers=(("grpc-status-details-bin", b"\xff"),)), lotplan.ServerError),
    ],
)
def test_a_lasting_failure_is_raised_at_once_as_its_own_error(scripted, client, failure, kind):
    scripted.script = [failure] * 3
    for call in (client.solve, client.evaluate, lambda *a, **k: list(client.solve_stream(*a, **k))):
        with pytest.raises(kind, match="scripted") as caught:
            call({}, request_id="order-17")
        assert isinstance(caught.value, lotplan.LotplanError)
        assert caught.value.request_id == "order-17"
        assert caught.value.__cause__.code() == failure.code
    assert len(scripted.attempts) == 3


def test_violations_are_data_and_cross_processes(scripted, client):
    faults = [
        {"field": "problem.products[0].id", "description": "비어 있음"},
        {"field": "b", "description": "c"},
    ]
    details = error_details_pb2.ErrorInfo(), error_details_pb2.BadRequest(field_violations=faults)
    scripted.script = [failure_with_details(StatusCode.INVALID_ARGUMENT, *details)]
    with pytest.raises(lotplan.InvalidRequest) as caught:
        client.solve({}, request_id="x")
    copied = pickle.loads(pickle.dumps(caught.value))
    assert copied.violations == tuple(FieldViolation(**fault) for fault in faults)
    assert (str(copied), copied.request_id) == ("problem.products[0].id: 비어 있음\nb: c", "x")


@pytest.mark.parametrize(
    "failure",
    [
        UNAVAILABLE,
        Failure(StatusCode.CANCELLED),
        Failure(StatusCode.UNKNOWN, "Stream removed"),
        Failure(StatusCode.INTERNAL, "Received RST_STREAM with error code 2"),
    ],
)
def test_transient_failures_are_retried_under_one_id(scripted, client, failure):
    scripted.script = [failure, busy(1), ANSWER]
    assert client.solve({}) == ANSWER
    assert len(scripted.attempts) == 3
    assert len({attempt.metadata["x-request-id"] for attempt in scripted.attempts}) == 1


def test_the_last_failure_is_raised_when_attempts_run_out(scripted, client):
    scripted.script = [UNAVAILABLE, UNAVAILABLE, busy(2), ANSWER]
    with pytest.raises(lotplan.ServerBusy) as caught:
        client.solve({})
    assert caught.value.retry_delay == 0.002


@pytest.mark.parametrize(
    "refusal",
    [busy(900_000), Failure(StatusCode.RESOURCE_EXHAUSTED, trailers=(("grpc-retry-pushback-ms", "900000"),))],
)
def test_a_delay_past_the_deadline_is_not_waited_for(scripted, client, refusal):
    scripted.script = [refusal, ANSWER]
    with pytest.raises(lotplan.ServerBusy) as caught:
        client.solve({})
    assert caught.value.retry_delay == 900


def test_the_servers_delay_is_waited_for(scripted, client):
    scripted.script = [busy(300), ANSWER]
    client.solve({})
    assert scripted.attempts[1].moment - scripted.attempts[0].moment >= 0.3


@pytest.mark.parametrize(
    ("keywords", "seconds"),
    [
        ({}, 40),
        ({"time_limit": 100}, 130),
        ({"time_limit": -100}, 30),
        ({"time_limit": 100, "timeout": timedelta(seconds=70)}, 70),
    ],
)
def test_the_deadline_follows_from_the_time_limit(scripted, client, keywords, seconds):
    scripted.script = [ANSWER, pb.EvaluateResponse(), RESULT]
    client.solve({}, **keywords)
    client.evaluate({}, **keywords)
    list(client.solve_stream({}, **keywords))
    assert all(seconds - 9 < attempt.time_left < seconds * 1.05 for attempt in scripted.attempts)


@pytest.mark.parametrize("timeout", [math.inf, 1e30])
def test_a_call_may_have_no_deadline(scripted, client, timeout):
    scripted.script = [ANSWER]
    assert client.solve({}, timeout=timeout) == ANSWER
    assert scripted.attempts[0].time_left > 1e9


@pytest.mark.parametrize("timeout", [0.05, 0, -1])
def test_a_silent_server_runs_into_the_deadline(scripted, client, timeout):
    scripted.script = [HANG]
    with pytest.raises(lotplan.DeadlineExceeded):
        client.solve({}, timeout=timeout)


def test_an_absent_server_is_named(connect):
    with socket.socket() as reserved:
        reserved.bind(("127.0.0.1", 0))
        address = f"127.0.0.1:{reserved.getsockname()[1]}"
        with pytest.raises(lotplan.ServerUnavailable, match=address):
            connect(address, retry=QUICKLY).solve({})


def test_messages_may_pass_grpcs_default_limit_but_not_ours(scripted, client):
    scripted.script = [pb.SolveResponse(notices=[{"message": "x" * mib * 2**20}]) for mib in (5, 33)]
    assert client.solve({}).ByteSize() > 5 * 2**20
    with pytest.raises(lotplan.MessageTooLarge):
        client.solve({})
    with pytest.raises(lotplan.MessageTooLarge):
        client.solve({"initial_product_id": "x" * 33 * 2**20})
    assert len(scripted.attempts) == 2


def test_a_token_function_is_asked_before_each_attempt(scripted, connect):
    scripted.script = [UNAVAILABLE, ANSWER]
    connect(scripted.address, token=iter(["old\n", "new"]).__next__, retry=QUICKLY).solve({})
    assert [attempt.metadata["authorization"] for attempt in scripted.attempts] == [
        "Bearer old",
        "Bearer new",
    ]


@pytest.mark.parametrize(
    ("keywords", "words"),
    [
        ({"address": ""}, "HOST:PORT"),
        ({"address": "http://localhost"}, "HOST:PORT"),
        ({"token": "sec\nret"}, "^token must be printable ASCII, and not empty$"),
        ({"token": ""}, "token"),
        ({"tls": ""}, "tls: the data holds no PEM certificate"),
        ({"client_cert": [b"CERTIFICATE-----", b"junk"]}, "client_cert: the data holds no PEM private key"),
        ({"tls": b"junk"}, "tls: the data holds no PEM certificate"),
        ({"client_cert": b"-----BEGIN CERTIFICATE-----"}, "client_cert: the data holds no PEM private key"),
    ],
)
def test_bad_settings_are_refused_before_any_call(scripted, connect, keywords, words):
    with pytest.raises(ValueError, match=words):
        connect(**{"address": scripted.address} | keywords)


async def fetch_token():
    return "secret"


@pytest.mark.parametrize(
    "setting", [{"address": None}, {"retry": False}, {"retry": 3}, {"token": b"abc"}, {"token": fetch_token}]
)
def test_a_setting_of_the_wrong_type_is_named(scripted, connect, setting):
    with pytest.raises(TypeError, match=f"^{next(iter(setting))} is "):
        connect(**{"address": scripted.address} | setting)


@pytest.mark.parametrize(
    ("keyword", "error"),
    [
        ({"timeout": "5s"}, TypeError),
        ({"timeout": False}, TypeError),
        ({"request_id": 7}, TypeError),
        ({"request_id": "x" * 129}, ValueError),
    ],
)
def test_a_bad_keyword_of_a_call_is_named_and_nothing_is_sent(scripted, client, keyword, error):
    with pytest.raises(error, match=f"^{next(iter(keyword))} "):
        client.solve({}, **keyword)
    assert not scripted.attempts


def test_an_async_client_says_that_it_belongs_to_one_loop(scripted):
    scripted.script = [ANSWER]
    client = AsyncClient(scripted.address)
    with asyncio.Runner() as first:
        first.run(client.solve({}))
        with pytest.raises(RuntimeError, match="make one for each loop"):
            asyncio.run(client.solve({}))
        first.run(client.close())


def test_a_stream_that_dies_midway_restarts_without_a_setback(scripted, client):
    scripted.script = [
        UNAVAILABLE,
        [progress(), progress(9), progress(8), UNAVAILABLE],
        [progress(), progress(9), progress(8), progress(7), RESULT],
    ]
    assert list(client.solve_stream({})) == [*map(progress, (None, 9, 8, 8, 7)), RESULT]


@pytest.mark.parametrize("ending", [[], [Failure(StatusCode.INTERNAL)]])
def test_a_stream_never_ends_quietly_without_a_result(scripted, client, ending):
    scripted.script = [[progress(9), *ending]]
    stream = client.solve_stream({})
    assert next(stream) == progress(9)
    with pytest.raises(lotplan.ServerError):
        next(stream)


def test_a_failure_after_the_result_does_not_lose_it(scripted, client):
    scripted.script = [[RESULT, UNAVAILABLE]]
    assert list(client.solve_stream({})) == [RESULT]


def test_closing_a_stream_cancels_its_call(scripted, client):
    scripted.script = [[progress(9), HANG]]
    stream = client.solve_stream({})
    next(stream)
    assert scripted.hanging.wait(PATIENCE)
    stream.close()
    assert scripted.cancelled.wait(20)


@pytest.mark.parametrize("streaming", [False, True])
def test_closing_a_client_ends_its_calls_and_refuses_more(scripted, client, streaming):
    def call():
        return list(client.solve_stream({})) if streaming else client.solve({})

    scripted.script = [HANG]
    with ThreadPoolExecutor(1) as pool:
        running = pool.submit(call)
        assert scripted.hanging.wait(PATIENCE)
        client.close()
        assert isinstance(running.exception(), lotplan.Cancelled)
    client.close()
    with pytest.raises(lotplan.Cancelled, match="closed"):
        call()


def test_cancelling_a_task_cancels_its_call(scripted):
    async def main():
        async with AsyncClient(scripted.address) as client:
            task = asyncio.create_task(client.solve({}))
            assert await asyncio.to_thread(scripted.hanging.wait, PATIENCE)
            task.cancel()
            with pytest.raises(asyncio.CancelledError):
                await task
            assert await asyncio.to_thread(scripted.cancelled.wait, 20)

    scripted.script = [HANG]
    asyncio.run(main())


def test_ctrl_c_cancels_the_call_of_a_program_that_lives_on(scripted):
    notebook = f"""
import signal, lotplan
signal.signal(signal.SIGINT, signal.default_int_handler)
client = lotplan.Client({scripted.address!r})
try:
    client.solve({{}}, timeout=600)
except KeyboardInterrupt as error:
    input()
"""
    scripted.script = [HANG]
    with subprocess.Popen([sys.executable, "-c", notebook], stdin=subprocess.PIPE) as process:
        try:
            assert scripted.hanging.wait(PATIENCE)
            process.send_signal(signal.SIGINT)
            assert scripted.cancelled.wait(20)
            assert process.poll() is None
        finally:
            process.kill()


def test_calls_are_spread_over_the_replicas(connect):
    with ScriptedServer() as one, ScriptedServer() as other:
        one.script, other.script = [ANSWER] * 1000, [ANSWER] * 1000
        client = connect(f"ipv4:{one.address},{other.address}")
        for _ in range(1000):
            client.solve({})
            if one.attempts and other.attempts:
                break
        assert one.attempts
        assert other.attempts


def test_channel_options_win_over_the_clients_own(scripted):
    scripted.script = [ANSWER]
    options = {"grpc.max_receive_message_length": 1}
    with (
        Client(scripted.address, channel_options=options) as client,
        pytest.raises(lotplan.MessageTooLarge) as e,
    ):
        client.solve({})
    assert isinstance(e.value.__cause__, grpc.RpcError)


def test_a_slow_reader_gets_the_newest_progress_its_plan_and_the_result(scripted, client, monkeypatch):
    arrived, add = threading.Event(), _Backlog.add

    def watched_add(backlog, message):
        add(backlog, message)
        if message.HasField("result"):
            arrived.set()

    monkeypatch.setattr(_Backlog, "add", watched_add)
    reports = [progress(100 - n) for n in range(3 * BACKLOG)]
    reports[5].progress.plan.cost.total = 95
    scripted.script = [[*reports, RESULT]]
    stream = client.solve_stream({})
    first = next(stream)
    assert arrived.wait(PATIENCE), "nobody asked for the result, and it was read all the same"
    messages = [first, *stream]
    assert len(messages) <= BACKLOG + 1
    assert messages[-2:] == [reports[-1], RESULT]
    assert [m.progress.plan.cost.total for m in messages if m.progress.HasField("plan")] == [95]
