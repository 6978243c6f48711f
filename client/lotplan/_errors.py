"""The one family of errors. Where gRPC reported the failure, its error is the `__cause__`."""

from collections.abc import Sequence
from dataclasses import dataclass


class LotplanError(Exception):
    """A call failed. A problem that has no plan is an answer, not an error."""

    request_id: str | None = None
    """The call's id in the server's log. None if the request was never sent."""

    retry_delay: float | None = None
    """Seconds that the server asked the caller to wait before trying again, if it did."""


@dataclass(frozen=True)
class FieldViolation:
    """One fault of a request."""

    field: str
    """Its path in the request, such as `problem.products[2].units_per_hour`."""

    description: str
    """What is wrong, and what is allowed."""

    def __str__(self) -> str:
        return f"{self.field}: {self.description}" if self.field else self.description


class InvalidRequest(LotplanError):
    """The request has faults; `violations` holds the first 20."""

    def __init__(self, violations: Sequence[FieldViolation]) -> None:
        self.violations = tuple(violations)
        super().__init__(self.violations)

    def __str__(self) -> str:
        return "\n".join(map(str, self.violations))


class ServerUnavailable(LotplanError):
    """No server could be reached, or it went away during the call. Transient."""


class ServerBusy(LotplanError):
    """The server's queue is full. Transient; see `retry_delay`."""


class DeadlineExceeded(LotplanError):
    """The call's `timeout` ran out before an answer came."""


class AccessDenied(LotplanError):
    """The server refused the token, or wanted one."""


class MessageTooLarge(LotplanError):
    """The request or its answer is over the message limit."""


class Cancelled(LotplanError):
    """The client was closed, before the call or during it."""


class ServerError(LotplanError):
    """The server failed, or is not one that has this method. Quote `request_id` to its operator."""
