"""A certificate authority, and certificates signed by it, made with openssl."""

import subprocess
from pathlib import Path
from typing import NamedTuple


class Certificates(NamedTuple):
    """PEM files. The server's certificate is for 127.0.0.1 and localhost; keys are PKCS #8."""

    ca: Path
    server_cert: Path
    server_key: Path
    client_cert: Path
    client_key: Path


def make_certificates(folder: Path) -> Certificates:
    """Each call makes a new authority, so a second call gives certificates nobody trusts."""
    folder.mkdir(parents=True, exist_ok=True)
    signed = ["-CA", "ca.pem", "-CAkey", "ca.key"]
    leaf = "basicConstraints=critical,CA:FALSE"
    _issue(folder, "ca", [], "keyUsage=critical,keyCertSign")
    _issue(folder, "server", signed, leaf, "subjectAltName=IP:127.0.0.1,DNS:localhost")
    _issue(folder, "client", signed, leaf)
    names = ("ca.pem", "server.pem", "server.key", "client.pem", "client.key")
    return Certificates(*(folder / name for name in names))


def encrypt_key(key: Path, password: str) -> Path:
    """A copy of the key that needs the password."""
    locked = key.with_suffix(".locked.key")
    options = ["-in", key.name, "-out", locked.name, "-passout", f"pass:{password}"]
    _openssl(key.parent, "pkcs8", "-topk8", *options)
    return locked


def _issue(folder: Path, name: str, signer: list[str], *extensions: str) -> None:
    _openssl(
        folder,
        *("req", "-x509", "-days", "2", "-subj", f"/CN={name}", *signer),
        *("-newkey", "ec", "-pkeyopt", "ec_paramgen_curve:P-256", "-nodes"),
        *("-keyout", f"{name}.key", "-out", f"{name}.pem"),
        *(word for extension in extensions for word in ("-addext", extension)),
    )


def _openssl(folder: Path, *arguments: str) -> None:
    subprocess.run(["openssl", *arguments], cwd=folder, check=True, capture_output=True)
