"""Checks of the arguments that are no part of a request."""

# The server logs a call under an id of its own if ours is longer.
_MAX_REQUEST_ID_LENGTH = 128


def require(argument: str, value: object, kind: type, expected: str) -> None:
    if not isinstance(value, kind):
        raise TypeError(f"{argument} is of type {type(value).__name__}; it must be {expected}")


def header(argument: str, value: str) -> str:
    """The value is not shown in the error, because it may be a secret."""
    require(argument, value, str, "text")
    value = value.strip()  # one read from a file ends in a newline
    if not (value and value.isascii() and value.isprintable()):
        raise ValueError(f"{argument} must be printable ASCII, and not empty")
    return value


def checked_request_id(value: str) -> str:
    if len(value := header("request_id", value)) > _MAX_REQUEST_ID_LENGTH:
        raise ValueError(f"request_id must have at most {_MAX_REQUEST_ID_LENGTH} characters")
    return value
