import subprocess

import pytest

from lotplan import AccessDenied, RetryPolicy, ServerUnavailable
from tests.support.certificates import issue
from tests.support.programs import need
from tests.support.servers import start_server

ONCE = RetryPolicy(max_attempts=1)


@pytest.fixture(scope="module")
def guarded(tmp_path_factory):
    """A server that wants a client certificate and a token; its authority; and a caller's identity."""
    folder, openssl = tmp_path_factory.mktemp("tls"), need("openssl")
    authority = issue(openssl, folder, "authority")
    own, caller = (issue(openssl, folder, name, authority) for name in ("server", "caller"))
    (folder / "token").write_text("s3cret\n")
    tls = ["--tls-cert", own.cert, "--tls-key", own.key, "--tls-client-ca", authority.cert]
    with start_server(*tls, "--token-file", folder / "token") as server:
        yield server.address, authority.cert, caller


def test_certificates_may_be_files_bytes_or_text(connect, guarded, worked_example):
    address, authority, caller = guarded
    for tls, client_cert in [
        (authority, (caller.cert, str(caller.key))),
        (authority.read_bytes(), (caller.cert.read_bytes(), caller.key.read_bytes())),
        (authority.read_text(), caller.key.read_text() + caller.cert.read_text()),
    ]:
        client = connect(address, tls=tls, client_cert=client_cert, token="s3cret")
        assert client.solve(worked_example).HasField("plan")
        assert list(client.solve_stream(worked_example))[-1].result.HasField("plan")
        assert client.evaluate(worked_example).violations


@pytest.mark.parametrize(
    ("change", "error"),
    [
        ({"token": None}, AccessDenied),
        ({"token": "wrong"}, AccessDenied),
        ({"client_cert": None}, ServerUnavailable),
        ({"tls": True}, ServerUnavailable),  # no public authority vouches for this server
        ({"tls": False, "client_cert": None}, ServerUnavailable),
    ],
)
def test_each_argument_is_needed(connect, guarded, worked_example, change, error):
    address, authority, caller = guarded
    settings = {"tls": authority, "client_cert": caller, "token": "s3cret"} | change
    with pytest.raises(error):
        connect(address, retry=ONCE, **settings).solve(worked_example)


def test_unusable_certificates_are_no_outage(connect, guarded, tmp_path):
    address, authority, caller = guarded
    encrypted, damaged = tmp_path / "encrypted.key", authority.read_text().replace("\nMII", "\nXII")
    command = ["pkey", "-in", caller.key, "-aes128", "-passout", "pass:s3cret", "-out", encrypted]
    subprocess.run([need("openssl"), *command], check=True)
    for settings, complaint in [
        ({"client_cert": (caller.cert, encrypted)}, "an encrypted key"),
        ({"client_cert": (authority, caller.key)}, "no key that belongs to"),
        ({"tls": damaged}, "a damaged certificate"),
    ]:
        with pytest.raises(ValueError, match=complaint):
            connect(address, **settings)
