"""Which failures are tried again, and after how long."""

import math
import random
from dataclasses import dataclass

from lotplan._errors import LotplanError, ServerBusy, ServerUnavailable

TRANSIENT = (ServerUnavailable, ServerBusy)
_JITTER = 0.2


@dataclass(frozen=True, kw_only=True)
class RetryPolicy:
    """Retries `ServerUnavailable` and `ServerBusy` only, inside the call's one deadline.

    `RetryPolicy(max_attempts=1)` never retries. Backoffs are in seconds.
    """

    max_attempts: int = 5
    initial_backoff: float = 0.25
    max_backoff: float = 5.0
    backoff_multiplier: float = 2.0

    def __post_init__(self) -> None:
        if self.max_attempts < 1:
            raise ValueError(f"max_attempts is {self.max_attempts}; it must be 1 or more")
        if not 0 <= self.initial_backoff <= self.max_backoff < math.inf:
            raise ValueError("initial_backoff must be from 0 to max_backoff, which must be finite")
        if not self.backoff_multiplier >= 1:
            raise ValueError(f"backoff_multiplier is {self.backoff_multiplier}; it must be 1 or more")

    def delay(self, error: LotplanError, attempts: int) -> float | None:
        """Seconds to wait after `error` ended the last of so many attempts, or None to give up."""
        if not isinstance(error, TRANSIENT) or attempts >= self.max_attempts:
            return None
        try:
            backoff = self.initial_backoff * float(self.backoff_multiplier) ** (attempts - 1)
        except OverflowError:
            backoff = self.max_backoff
        # Waits are randomised, or callers that were refused together would come back together.
        own = min(backoff, self.max_backoff) * random.uniform(1 - _JITTER, 1)
        return max(own, (error.retry_delay or 0) * random.uniform(1, 1 + _JITTER))
