"""The health service, with watchers that come and go."""

import threading

import grpc
import pytest
from grpc_health.v1 import health_pb2, health_pb2_grpc

from tests.support.calls import health
from tests.support.embedded import embed_server
from tests.support.servers import start_server

Answer = health_pb2.HealthCheckResponse


def watch(channel, service=""):
    request = health_pb2.HealthCheckRequest(service=service)
    return health_pb2_grpc.HealthStub(channel).Watch(request, timeout=30)


def test_watchers_that_leave_while_others_are_answered_never_freeze_the_server():
    with start_server() as server, server.channel() as channel:
        answered = []

        def come_and_go():
            for _ in range(100):
                watcher = watch(channel)
                answered.append(next(watcher).status)
                watcher.cancel()

        callers = [threading.Thread(target=come_and_go) for _ in range(8)]
        for caller in callers:
            caller.start()
        for caller in callers:
            caller.join()
        assert answered == [Answer.SERVING] * 800
        assert health(channel) == "SERVING"


def test_watchers_that_leave_at_shutdown_neither_delay_it_nor_silence_the_rest():
    with start_server() as server, server.channel() as channel:
        watchers = [watch(channel) for _ in range(200)]
        assert {next(each).status for each in watchers} == {Answer.SERVING}
        staying, leaving = watchers[:20], watchers[20:]
        server.process.terminate()
        assert next(staying[0]).status == Answer.NOT_SERVING
        for watcher in leaving:
            watcher.cancel()
        assert {next(each).status for each in staying[1:]} == {Answer.NOT_SERVING}
        assert server.process.wait(60) == 0


def test_an_unknown_service_is_answered_as_the_health_protocol_says():
    with embed_server() as server, server.channel() as channel:
        assert next(watch(channel, "no.such.Service")).status == Answer.SERVICE_UNKNOWN
        with pytest.raises(grpc.RpcError) as refusal:
            health_pb2_grpc.HealthStub(channel).Check(
                health_pb2.HealthCheckRequest(service="no.such.Service")
            )
        assert refusal.value.code() is grpc.StatusCode.NOT_FOUND
