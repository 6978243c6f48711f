"""One JSON object a line, on standard error.

It bypasses `logging`, whose records would cost more than all the other bookkeeping of a call.
"""

import json
import logging
import select
import sys
import threading
import traceback
from datetime import UTC, datetime

_encode = json.JSONEncoder(separators=(",", ":")).encode
_LEVELS = {"info": logging.INFO, "warning": logging.WARNING, "error": logging.ERROR}
# A reader that takes no line for this long has stalled, and calls no longer wait for it.
PATIENCE_SECONDS = 0.25
# So that a line fits in the 4 KiB that a writable pipe is sure to take.
MOST_FRAMES = 16


class Log:
    def __init__(self, level: str) -> None:
        self._threshold = _LEVELS[level]
        self._lock = threading.Lock()
        self._dropped = 0

    def write(self, level: str, event: str, **fields: object) -> None:
        if _LEVELS[level] < self._threshold:
            return
        line = _line(level, event, fields)
        with self._lock:
            if not _is_writable(0 if self._dropped else PATIENCE_SECONDS):
                self._dropped += 1
                return
            if self._dropped:
                line, self._dropped = _line("warning", "lines_dropped", {"count": self._dropped}) + line, 0
            try:
                sys.stderr.write(line)
            except OSError:
                return  # a full disk or a closed pipe must not fail the call

    def capture_libraries(self) -> None:
        """Turns the warnings of Python libraries into lines of this log."""
        logging.captureWarnings(True)
        logging.basicConfig(handlers=[_Forwarder(self)], level=logging.WARNING, force=True)


def _line(level: str, event: str, fields: dict[str, object]) -> str:
    return _encode({"time": datetime.now(UTC).isoformat(), "level": level, "event": event, **fields}) + "\n"


def _is_writable(within_seconds: float) -> bool:
    try:
        return bool(select.select([], [sys.stderr], [], within_seconds)[1])
    except (OSError, ValueError):  # Windows cannot tell
        return True


class _Forwarder(logging.Handler):
    def __init__(self, log: Log) -> None:
        super().__init__()
        self._log = log

    def emit(self, record: logging.LogRecord) -> None:
        level = "error" if record.levelno >= logging.ERROR else "warning"
        # gRPC fills its templates with what a caller sent, such as a token that it cannot decode.
        message = str(record.msg) if record.name.startswith("grpc") else record.getMessage()
        self._log.write(level, "library", logger=record.name, message=message)


def describe(error: BaseException) -> dict[str, object]:
    """An exception's type and place. Its text is left out, because it may quote the request."""
    frames = traceback.extract_tb(error.__traceback__, -MOST_FRAMES)
    return {
        "error": type(error).__name__,
        "traceback": [f"{frame.filename}:{frame.lineno} in {frame.name}" for frame in frames],
    }
