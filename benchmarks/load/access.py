"""Callers that lack the certificate or the token."""

import tempfile
from collections.abc import Iterator
from pathlib import Path

from grpc import StatusCode

from benchmarks.load.common import Row, program
from tests.support.calls import METHODS, call, for_method, quick
from tests.support.certificates import Identity, issue, tls_channel
from tests.support.servers import start_server


def check(scale: float) -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as scratch:
        folder, openssl = Path(scratch), program("openssl")
        authority, other = issue(openssl, folder, "authority"), issue(openssl, folder, "other")
        own, caller = issue(openssl, folder, "server", authority), issue(openssl, folder, "caller", authority)
        stranger = issue(openssl, folder, "stranger", other)
        (folder / "token").write_text("right")
        flags = ["--tls-cert", own.cert, "--tls-key", own.key, "--tls-client-ca", authority.cert]
        with start_server(*flags, "--token-file", folder / "token") as server:

            def count(code: StatusCode, identity: Identity | None, token: str | None) -> int:
                metadata = [("authorization", f"Bearer {token}")] if token else []
                with tls_channel(server.address, authority, identity) as channel:
                    return sum(
                        call(channel, method, for_method(method, quick()), metadata=metadata, timeout=30).code
                        is code
                        for method in METHODS
                    )

            refused = sum(count(StatusCode.UNAVAILABLE, identity, "right") for identity in (None, stranger))
            refused += sum(count(StatusCode.UNAUTHENTICATED, caller, token) for token in (None, "wrong"))
            served = count(StatusCode.OK, caller, "right")
    yield Row(
        "A missing or wrong certificate or token is refused on each planning method",
        f"{refused} of {4 * len(METHODS)} refused; with both right, {served} of {len(METHODS)} served",
        (refused, served) == (4 * len(METHODS), len(METHODS)),
    )
