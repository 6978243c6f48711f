"""TLS, mutual TLS and bearer tokens. Every file is read and checked once, at start."""

import base64
import hashlib
import re
import ssl
from pathlib import Path

import grpc

from lotplan_server.settings import CannotStart, Settings


class Tokens:
    """The bearer tokens that are accepted. A file may list several, so that one can replace another."""

    def __init__(self, path: Path) -> None:
        tokens = [line.strip() for line in _read(path, "--token-file").splitlines() if line.strip()]
        if not tokens:
            raise CannotStart(f"--token-file: {path} holds no token")
        if not all(re.fullmatch(rb"[!-~]+", token) for token in tokens):
            raise CannotStart(f"--token-file: each line of {path} must be visible ASCII, without spaces")
        # Digests are compared, so the time that a comparison takes says nothing about a token.
        self._digests = {hashlib.sha256(token).digest() for token in tokens}

    def accept(self, authorization: str) -> bool:
        scheme, _, token = authorization.partition(" ")
        digest = hashlib.sha256(token.strip().encode(errors="replace")).digest()
        return scheme.lower() == "bearer" and digest in self._digests


def server_credentials(settings: Settings) -> grpc.ServerCredentials | None:
    """None means plain text."""
    cert, key, client_ca = settings.tls_cert, settings.tls_key, settings.tls_client_ca
    if not (cert or key or client_ca):
        return None
    if not (cert and key):
        raise CannotStart("TLS needs both --tls-cert and --tls-key")
    pair = _read(key, "--tls-key"), _read(cert, "--tls-cert")
    authority = _read(client_ca, "--tls-client-ca") if client_ca else None
    _check_pem_files(cert, key, client_ca)
    if _is_edwards_key(pair[0]):
        raise CannotStart(
            f"--tls-key: {key} is an EdDSA key, which gRPC cannot use; give an RSA or ECDSA one"
        )
    return grpc.ssl_server_credentials([pair], authority, require_client_auth=authority is not None)


def _check_pem_files(cert: Path, key: Path, client_ca: Path | None) -> None:
    """gRPC would report each of these faults as a failure to bind the port."""
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    try:
        context.load_cert_chain(cert, key, password="")
    except ssl.SSLError as error:
        raise CannotStart(
            f"--tls-cert and --tls-key: {cert} and {key} must be a PEM certificate and its unencrypted key"
        ) from error
    if client_ca:
        try:
            context.load_verify_locations(client_ca)
        except ssl.SSLError as error:
            raise CannotStart(f"--tls-client-ca: {client_ca} holds no PEM certificate") from error


def _is_edwards_key(pem: bytes) -> bool:
    """By the algorithm's identifier near the start of the key: 1.3.101.112 is Ed25519, and 113 is Ed448."""
    found = re.search(rb"BEGIN PRIVATE KEY-----\s+([A-Za-z0-9+/]{24})", pem)
    return bool(found and re.search(rb"\x06\x03\x2b\x65[\x70\x71]", base64.b64decode(found[1])))


def _read(path: Path, flag: str) -> bytes:
    try:
        return path.read_bytes()
    except OSError as error:
        # Without the path: by mistake, the setting may hold the secret itself.
        raise CannotStart(f"{flag}: the file cannot be read: {error.strerror}") from None
