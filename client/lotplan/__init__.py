"""The client of the lotplan planning service. The messages are in `lotplan.v1.planner_pb2`."""

from importlib import import_module
from typing import TYPE_CHECKING

from lotplan._errors import (
    AccessDenied,
    Cancelled,
    DeadlineExceeded,
    FieldViolation,
    InvalidRequest,
    LotplanError,
    MessageTooLarge,
    ServerBusy,
    ServerError,
    ServerUnavailable,
)
from lotplan._retry import RetryPolicy

if TYPE_CHECKING:
    from lotplan._async_client import AsyncClient
    from lotplan._client import Client
else:
    # The clients load on first use, so that a program that plans in process never pays for grpc.
    _LAZY = {"AsyncClient": "lotplan._async_client", "Client": "lotplan._client"}

    def __getattr__(name):
        if name not in _LAZY:
            raise AttributeError(f"module 'lotplan' has no attribute {name!r}")
        globals()[name] = getattr(import_module(_LAZY[name]), name)
        return globals()[name]

    def __dir__():
        return sorted({*globals(), *_LAZY})


__all__ = [
    "AccessDenied",
    "AsyncClient",
    "Cancelled",
    "Client",
    "DeadlineExceeded",
    "FieldViolation",
    "InvalidRequest",
    "LotplanError",
    "MessageTooLarge",
    "RetryPolicy",
    "ServerBusy",
    "ServerError",
    "ServerUnavailable",
]
