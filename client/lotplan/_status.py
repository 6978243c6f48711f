"""Turns a gRPC status and its details into one of our errors."""

import re
from collections.abc import Mapping
from typing import Any

import grpc
from google.protobuf.message import DecodeError
from google.rpc import error_details_pb2, status_pb2

from lotplan import _errors as errors

_ERRORS: dict[grpc.StatusCode, type[errors.LotplanError]] = {
    # Not by us, for a caller that cancels gets no status: a proxy or a server gave the call up.
    grpc.StatusCode.CANCELLED: errors.ServerUnavailable,
    grpc.StatusCode.DEADLINE_EXCEEDED: errors.DeadlineExceeded,
    grpc.StatusCode.PERMISSION_DENIED: errors.AccessDenied,
    grpc.StatusCode.UNAUTHENTICATED: errors.AccessDenied,
    grpc.StatusCode.UNAVAILABLE: errors.ServerUnavailable,
}

# When a replica dies behind a proxy, gRPC makes up UNKNOWN or INTERNAL; only its wording tells.
_BROKEN_STREAM = re.compile("Stream removed|Received RST_STREAM")


def error_from(failure: Any, address: str) -> errors.LotplanError:
    """`failure` is a `grpc.RpcError` of either the blocking or the asyncio kind."""
    code, text = failure.code(), failure.details() or ""
    trailers = {key: value for key, value in failure.trailing_metadata() or ()}  # noqa: C416
    violations, delay = _details(trailers)
    if delay is None:
        delay = _pushback(trailers)

    if code == grpc.StatusCode.INVALID_ARGUMENT:
        return errors.InvalidRequest(violations or [errors.FieldViolation("", text)])
    if code == grpc.StatusCode.RESOURCE_EXHAUSTED:
        kind: type[errors.LotplanError] = errors.MessageTooLarge if delay is None else errors.ServerBusy
    elif code not in _ERRORS and _BROKEN_STREAM.match(text):
        kind = errors.ServerUnavailable
    else:
        kind = _ERRORS.get(code, errors.ServerError)
    error = kind(f"{address}: {code.name}: {text}")
    error.retry_delay = delay
    return error


def _details(trailers: Mapping[str, Any]) -> tuple[list[errors.FieldViolation], float | None]:
    bad_request, retry, delay = error_details_pb2.BadRequest(), error_details_pb2.RetryInfo(), None
    try:
        for detail in status_pb2.Status.FromString(trailers.get("grpc-status-details-bin", b"")).details:
            if detail.Is(bad_request.DESCRIPTOR):
                detail.Unpack(bad_request)
            elif detail.Unpack(retry):
                delay = max(0.0, retry.retry_delay.ToNanoseconds() / 1e9)
    except DecodeError:
        return [], None  # a proxy mangled them; the status still stands
    return [errors.FieldViolation(v.field, v.description) for v in bad_request.field_violations], delay


def _pushback(trailers: Mapping[str, Any]) -> float | None:
    milliseconds = trailers.get("grpc-retry-pushback-ms", "")
    return int(milliseconds) / 1000 if milliseconds.isdecimal() else None
