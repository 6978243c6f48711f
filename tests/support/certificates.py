"""Throwaway certificates for loopback, made by openssl."""

import subprocess
from pathlib import Path
from typing import NamedTuple

import grpc

from tests.support.servers import CHANNEL_OPTIONS


class Identity(NamedTuple):
    cert: Path
    key: Path


def issue(openssl, folder, name, authority=None):
    """An authority's own certificate, or one for 127.0.0.1 that `authority` signs."""
    identity = Identity(folder / f"{name}.crt", folder / f"{name}.key")
    command = [openssl, "req", "-x509", "-nodes", "-days", "2", "-subj", f"/CN={name}"]
    command += ["-newkey", "ec", "-pkeyopt", "ec_paramgen_curve:prime256v1"]
    if authority:
        command += ["-CA", authority.cert, "-CAkey", authority.key]
        command += ["-addext", "subjectAltName=IP:127.0.0.1", "-addext", "basicConstraints=CA:FALSE"]
    subprocess.run(
        [*command, "-out", identity.cert, "-keyout", identity.key], check=True, capture_output=True
    )
    return identity


def tls_channel(address, authority, identity=None):
    pair = (identity.key.read_bytes(), identity.cert.read_bytes()) if identity else ()
    credentials = grpc.ssl_channel_credentials(authority.cert.read_bytes(), *pair)
    return grpc.secure_channel(address, credentials, CHANNEL_OPTIONS)
