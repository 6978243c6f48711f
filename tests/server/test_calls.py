"""Deadlines, cancellation, streams, request ids and the log."""

import json
import math
import re
import time

import pytest
from grpc import RpcError, StatusCode

from lotplan.v1 import planner_pb2 as pb
from lotplan_server import answers
from lotplan_server.call import search_seconds
from tests.support.calls import METHODS, call, endless, finish, for_method, quick, start
from tests.support.embedded import embed_server
from tests.support.servers import wait_until

Response = pb.SolveResponse
SOLVING = ("Solve", "SolveStream")


@pytest.fixture
def channel(server):
    with server.channel() as opened:
        yield opened


@pytest.mark.parametrize("reported", [None, 9.2e18])
def test_no_deadline_is_none(reported):
    assert search_seconds(reported) == math.inf


@pytest.mark.parametrize("remaining", [0.001, 0.1, 1, 10, 50.1, 600, 86_400])
def test_the_search_gets_most_but_not_all_of_a_deadline(remaining):
    assert max(remaining / 2, 0.9 * remaining - 1) <= search_seconds(remaining) < remaining / (1.01 * 1.03)


@pytest.mark.parametrize("method", SOLVING)
def test_a_deadline_gets_the_best_plan_so_far(channel, method):
    result = call(channel, method, endless(), timeout=3).result
    assert (result.status, result.stop_reason) == (Response.STATUS_FEASIBLE, Response.STOP_REASON_DEADLINE)
    assert result.plan.lots


@pytest.mark.parametrize("method", SOLVING)
def test_a_cancelled_call_frees_its_worker(server, channel, method):
    before = server.metric("lotplan_solves_total", stop_reason="cancelled")
    started = start(channel, method, endless(), metadata=[("x-request-id", f"cancel-{method}")])
    server.wait_for_solves(running=1)
    started.cancel()
    server.wait_for_solves(running=0)
    assert server.wait_for_log(request_id=f"cancel-{method}")["code"] == "CANCELLED"
    wait_until(lambda: server.metric("lotplan_solves_total", stop_reason="cancelled") == before + 1)


def test_a_closed_connection_frees_its_worker(server):
    with server.channel() as channel:
        _held = start(channel, "Solve", endless())
        server.wait_for_solves(running=1)
    server.wait_for_solves(running=0)


def test_a_stream_ends_with_what_solve_returns(channel):
    streamed = call(channel, "SolveStream", quick())
    assert [each.WhichOneof("event") for each in streamed.responses[:-1]].count("result") == 0
    assert streamed.result.plan == call(channel, "Solve", quick()).result.plan
    assert streamed.result.plan.cost.total == pytest.approx(277.949, abs=1e-3)


def test_progress_carries_a_plan_exactly_when_it_is_better(channel):
    stream, best, plain = start(channel, "SolveStream", endless()), math.inf, 0
    for progress in (each.progress for each in stream if each.progress.HasField("best_cost")):
        assert progress.lower_bound <= progress.best_cost <= best * (1 + 1e-9)
        assert progress.HasField("plan") == (progress.best_cost < best)
        if progress.HasField("plan"):
            assert progress.plan.cost.total == pytest.approx(progress.best_cost)
        best, plain = progress.best_cost, plain + (not progress.HasField("plan"))
        if plain == 3:
            break
    assert stream.cancel()


def test_a_plan_that_there_is_no_time_to_write_is_left_to_the_result(monkeypatch):
    monkeypatch.setattr("lotplan_server.servicer.seconds_to_write", lambda _: 60)
    with embed_server() as server, server.channel() as channel:
        outcome = call(channel, "SolveStream", endless(seconds=0.5))
    assert outcome.result.plan.lots
    assert not any(each.progress.HasField("best_cost") for each in outcome.responses)


def bulky(seconds):
    """Each of its plans is far larger than a client's window, so an unread stream blocks its sender."""
    request = endless(seconds)
    for product in request.problem.products:
        product.id += "." * 900
    return request


def test_a_reader_that_stops_holds_no_worker_and_still_gets_its_result(monkeypatch):
    monkeypatch.setattr("lotplan_server.feed.FLUSH_SECONDS", 0)  # a quick machine reads again within it
    with embed_server("--workers", 1) as server, server.channel(("grpc.http2.bdp_probe", 0)) as channel:
        unread = start(channel, "SolveStream", bulky(seconds=1))
        wait_until(lambda: server.metric("lotplan_solves_total", stop_reason="time_limit") == 1)
        assert not server.log(event="call"), "the sender was meant to be blocked"
        # Streams share one search thread here, so after this one the first one's feed has ended.
        assert call(channel, "SolveStream", quick()).code is StatusCode.OK
        outcome = finish(unread)
        assert outcome.result.plan.lots
        assert sum(each.progress.HasField("plan") for each in outcome.responses) <= 2


def test_a_reader_that_never_returns_is_cut_off_once_its_search_is_over():
    with (
        embed_server("--stall-timeout", 0.1) as server,
        server.channel(("grpc.http2.bdp_probe", 0)) as channel,
    ):
        _unread = start(channel, "SolveStream", bulky(seconds=1))
        wait_until(lambda: server.log(event="call") or server.metric("lotplan_solves_total"))
        (line,) = wait_until(lambda: server.server.cancel_stalled_calls() or server.log(event="call"))
        assert (line["stalled"], line["stop_reason"], line["code"]) == (True, "time_limit", "CANCELLED")


def test_a_solve_outlives_its_connections_maximum_age():
    with embed_server("--max-connection-age", 1) as server, server.channel() as channel:
        stream = start(channel, "SolveStream", endless(), metadata=[("x-request-id", "old")])
        server.wait_for_solves(running=1)

        def peers():
            call(channel, "Solve", quick())
            return {line["peer"] for line in server.log(event="call")}

        wait_until(lambda: len(peers()) > 1, what="the client to reconnect")
        reconnected = time.monotonic()
        while time.monotonic() < reconnected + 0.5:
            assert next(stream).HasField("progress")
        assert not server.log(request_id="old")


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("code", [StatusCode.OK, StatusCode.INVALID_ARGUMENT])
def test_a_call_has_one_log_line_under_the_id_that_its_caller_set(server, channel, method, code):
    request, name = quick(), f'{method} {code.name} "quoted" \\n'
    request.problem.products[0].id = "secret recipe"
    if code is StatusCode.INVALID_ARGUMENT:
        request.problem.products[1].id = "secret recipe"
    outcome = call(channel, method, for_method(method, request), metadata=[("x-request-id", name)])
    assert (outcome.code, outcome.trailers["x-request-id"]) == (code, name)
    (line,) = server.log(request_id=name)
    assert (line["event"], line["method"], line["code"]) == ("call", method, code.name)
    assert "secret" not in server.log_path.read_text()
    assert all(json.loads(line)["time"] for line in server.log_path.read_text().splitlines())


@pytest.mark.parametrize("metadata", [[], [("x-request-id", "")], [("x-request-id", "x" * 129)]])
def test_a_call_without_a_usable_id_is_given_one(server, channel, metadata):
    given = call(channel, "Solve", quick(), metadata=metadata).trailers["x-request-id"]
    assert re.fullmatch("[0-9a-f]{32}", given)
    assert server.log(request_id=given, status="optimal", stop_reason="proof")


@pytest.mark.parametrize("method", METHODS)
def test_a_bug_is_logged_and_the_caller_gets_only_an_id(monkeypatch, method):
    def broken(*_, **__):
        raise KeyError("secret recipe")

    with embed_server("--workers", 1) as server, server.channel() as channel:
        monkeypatch.setattr(answers.EvaluateJob if method == "Evaluate" else answers.SolveJob, "run", broken)
        outcome = call(channel, method, for_method(method, quick()))
        (line,) = server.log(level="error", error="KeyError")
        assert outcome.code is StatusCode.INTERNAL
        assert line["request_id"] in outcome.message
        assert "in broken" in line["traceback"][-1]
        assert "secret" not in f"{outcome} {line}"
        assert server.metric("lotplan_solves_running") == 0


def test_a_stream_that_fails_stops_its_search(monkeypatch):
    with embed_server() as server, server.channel() as channel:
        monkeypatch.setattr(answers.SolveJob, "progress_message", None)
        assert call(channel, "SolveStream", endless()).code is StatusCode.INTERNAL
        server.wait_for_solves(running=0)


def test_a_caller_that_leaves_before_sending_is_not_counted_as_a_bad_request(monkeypatch):
    def ends_and_then_is_cancelled(state):
        if hasattr(state, "ended"):
            raise RpcError
        state.ended = True
        raise StopIteration

    monkeypatch.setattr("grpc._server._RequestIterator._next", ends_and_then_is_cancelled)
    with embed_server() as server, server.channel() as channel:
        call(channel, "Solve", quick())
        assert [line["code"] for line in server.log(event="call")] == ["CANCELLED"]
