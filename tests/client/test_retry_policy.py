import json
import math
from pathlib import Path

import grpc
import pytest

import lotplan
from lotplan import RetryPolicy, ServerBusy, ServerUnavailable, _channel
from lotplan._call import Call, Settings
from lotplan.v1 import planner_pb2 as pb

SERVICE_CONFIG = json.loads((Path(__file__).parents[2] / "proto/service_config.json").read_text())


class Unavailable(grpc.RpcError):
    def code(self):
        return grpc.StatusCode.UNAVAILABLE

    def details(self):
        return "gone"

    def trailing_metadata(self):
        return None


def test_waits_grow_are_randomised_and_have_a_cap():
    policy = RetryPolicy(max_attempts=10_000, initial_backoff=1, max_backoff=5)
    for attempts, longest in [(1, 1), (2, 2), (3, 4), (4, 5), (9_999, 5)]:
        delays = {policy.delay(ServerUnavailable(), attempts) for _ in range(50)}
        assert len(delays) > 1
        assert all(0.8 * longest <= delay <= longest for delay in delays)
    assert policy.delay(ServerUnavailable(), 10_000) is None


def test_waits_grow_even_if_the_server_keeps_asking_for_a_short_one():
    error = ServerBusy()
    error.retry_delay = 0.1
    assert 1.6 <= RetryPolicy().delay(error, 4) <= 2


def test_the_servers_delay_is_never_cut_short():
    error = ServerBusy()
    error.retry_delay = 60
    assert all(60 <= RetryPolicy().delay(error, 1) <= 72 for _ in range(50))


@pytest.mark.parametrize(
    "name", ["AccessDenied", "Cancelled", "DeadlineExceeded", "MessageTooLarge", "ServerError"]
)
def test_only_what_is_transient_is_retried(name):
    assert RetryPolicy().delay(getattr(lotplan, name)(), 1) is None


@pytest.mark.parametrize(
    "setting",
    [
        {"max_attempts": 0},
        {"initial_backoff": -1},
        {"max_backoff": math.inf},
        {"backoff_multiplier": math.nan},
    ],
)
def test_a_senseless_policy_is_refused(setting):
    with pytest.raises(ValueError, match=next(iter(setting))):
        RetryPolicy(**setting)


def test_attempts_share_one_deadline():
    now = 100.0
    settings = Settings(
        "planner:1", None, RetryPolicy(initial_backoff=2), is_closed=lambda: False, clock=lambda: now
    )
    call = Call(settings, pb.SolveRequest(), timeout=10, request_id=None)
    now += 4
    assert 1.6 <= call.delay_or_raise(Unavailable()) <= 2
    assert call.time_left() == 6
    now += 3
    with pytest.raises(ServerUnavailable):  # the next wait, over 3 s, would pass the deadline
        call.delay_or_raise(Unavailable())


def test_the_defaults_are_those_of_the_published_service_config():
    policy = RetryPolicy()
    (methods,) = SERVICE_CONFIG["methodConfig"]
    assert methods["name"] == [{"service": pb.DESCRIPTOR.services_by_name["PlannerService"].full_name}]
    assert methods["retryPolicy"] == {
        "maxAttempts": policy.max_attempts,
        "initialBackoff": f"{policy.initial_backoff:g}s",
        "maxBackoff": f"{policy.max_backoff:g}s",
        "backoffMultiplier": policy.backoff_multiplier,
        "retryableStatusCodes": ["UNAVAILABLE", "RESOURCE_EXHAUSTED"],
    }
    assert _channel.BALANCING.items() <= SERVICE_CONFIG.items()
