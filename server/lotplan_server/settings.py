"""What an operator chooses. `lotplan serve` holds the defaults and the range of each value."""

import ipaddress
from dataclasses import dataclass
from pathlib import Path


class CannotStart(Exception):
    """A setting cannot be used. The message names its flag and says why."""


@dataclass(frozen=True, slots=True, kw_only=True)
class Settings:
    host: str
    port: int
    metrics_host: str | None  # None: the same as `host`
    metrics_port: int
    workers: int | None  # None: one for each usable core
    queue: int | None  # None: in proportion to the workers
    max_time_limit: float
    solve_memory_mib: int
    stall_timeout: float
    max_connection_age: float | None
    tls_cert: Path | None
    tls_key: Path | None
    tls_client_ca: Path | None
    token_file: Path | None
    log_level: str


def is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"


def address(host: str, port: int) -> str:
    return f"[{host}]:{port}" if ":" in host else f"{host}:{port}"
